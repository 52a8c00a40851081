//! What the dispatcher asks of a place where calls run: this machine, a cluster or a server.

use std::path::PathBuf;

use crate::outputs::Answer;

/// Rows that go out together, as one process or one request.
#[derive(Debug, Clone, Default)]
pub(crate) struct Task {
    pub(crate) rows: Vec<Vec<f64>>,
    pub(crate) history: History,
    /// Started by an earlier process.
    pub(crate) adopted: bool,
}

/// How the earlier attempts at a task's rows ended.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct History {
    /// Attempts that used up a retry.
    pub(crate) failures: u32,
    /// Attempts in a row that the scheduler ended before they had answered any row.
    pub(crate) evictions: u32,
    pub(crate) was_killed: bool,
}

/// Why the rows after a task's answers have none.
#[derive(Debug, Clone)]
pub(crate) enum Shortfall {
    /// Through no fault of theirs. They cost no attempt.
    NotRun,
    /// The scheduler took the job away: preempted, cancelled, or on a node that failed. That costs
    /// no retry, and never counts as a failed call.
    Evicted(String),
    /// A signal from outside ended it. That is a crash only if it happens again.
    Killed(String),
    /// One of them crashed the model.
    Crashed(String),
    /// The model could not be reached. That is worth a retry, but never counts as a failed call.
    Unreachable(String),
    /// No call can work until the user acts.
    Fatal(String),
}

/// How a task ended.
#[derive(Debug)]
pub(crate) struct Report {
    pub(crate) task: Task,
    /// For the first rows, or all of them.
    pub(crate) answers: Vec<Answer>,
    pub(crate) shortfall: Option<Shortfall>,
    /// The job's folder, which stays until the journal holds its answers.
    pub(crate) folder: Option<PathBuf>,
}

/// What a model asks of its tasks, wherever they run.
pub(crate) trait TaskRules {
    /// The rows to put in one task, when `rows` are to be shared among `jobs`.
    fn rows_per_task(&self, rows: usize, jobs: usize) -> usize;

    /// Whether two rows can be in one task.
    fn can_share(&self, _row: &[f64], _other: &[f64]) -> bool {
        true
    }

    /// Whether the folders of tasks that succeeded are kept.
    fn keeps_runs(&self) -> bool {
        false
    }
}

pub(crate) trait Backend: Send {
    /// The tasks at once, and the further attempts after a crash, unless the user sets them.
    fn default_jobs_and_retries(&self) -> (usize, u32);

    /// What the model asks of its tasks.
    fn rules(&self) -> &dyn TaskRules;

    /// Takes over what an earlier process left.
    fn adopt(&mut self) {}

    /// The tasks that have started and not yet been reported.
    fn tasks(&self) -> Vec<&Task>;

    /// How many of those tasks take one of the `jobs` places.
    fn places_taken(&self) -> usize {
        self.tasks().len()
    }

    /// The rows that those tasks are known to have finished.
    fn rows_printed(&self) -> usize {
        0
    }

    /// How many free places are worth waiting for before more tasks start.
    fn smallest_start(&self, _jobs: usize) -> usize {
        1
    }

    /// Starts tasks. With `watch_for_nan`, a task of many rows may end at its first NaN.
    fn start(&mut self, tasks: Vec<Task>, watch_for_nan: bool) -> Result<(), String>;

    /// Waits a short while for tasks to end.
    fn wait(&mut self) -> Result<Vec<Report>, String>;

    /// Ends the tasks whose ending loses next to no work.
    fn wind_down(&mut self) {}

    /// Ends every task, and reports what finished. An error says what may still be running.
    fn interrupt(&mut self) -> Result<Vec<Report>, String>;
}
