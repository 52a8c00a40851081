//! Gets a batch of calls into the journal: shares out rows, retries, and pins down crashes.

use std::collections::{HashSet, VecDeque};
use std::path::Path;

use rosa_prob::ModelError;

use crate::backend::{Backend, History, Report, Shortfall, Task};
use crate::caller::{Batch, Caller};
use crate::job::folder;
use crate::journal::{Journal, Key, key};
use crate::sources::Sources;

/// A call that the scheduler ends this often in a row stops the run, which might otherwise never
/// end. If each attempt has an even chance, one call in a million gets here.
const MOST_EVICTIONS: u32 = 20;

pub(crate) struct Dispatcher {
    backend: Box<dyn Backend>,
    sources: Sources,
    has_adopted: bool,
}

impl Dispatcher {
    pub(crate) fn new(backend: Box<dyn Backend>, sources: Sources) -> Self {
        Self { backend, sources, has_adopted: false }
    }
}

impl Caller for Dispatcher {
    fn call(&mut self, batch: &Batch<'_>, journal: &mut Journal) -> Result<(), ModelError> {
        if !std::mem::replace(&mut self.has_adopted, true) {
            self.backend.adopt();
        }
        let (jobs, retries) = self.backend.default_jobs_and_retries();
        let round = Round {
            backend: self.backend.as_mut(),
            sources: &mut self.sources,
            journal,
            batch,
            jobs: batch.calls.jobs.unwrap_or(jobs),
            retries: batch.calls.retries.unwrap_or(retries),
            wanted: batch.rows.iter().map(|row| key(row)).collect(),
            queue: VecDeque::new(),
            halt: None,
        };
        round.run()
    }
}

/// The work on one batch.
struct Round<'a> {
    backend: &'a mut dyn Backend,
    sources: &'a mut Sources,
    journal: &'a mut Journal,
    batch: &'a Batch<'a>,
    jobs: usize,
    retries: u32,
    /// Rows that have no answer yet.
    wanted: HashSet<Key>,
    queue: VecDeque<Task>,
    /// Once set, nothing more starts. The calls under way are paid for, so they are waited for.
    halt: Option<ModelError>,
}

impl Round<'_> {
    fn run(mut self) -> Result<(), ModelError> {
        let tasks = self.backend.tasks();
        let under_way: HashSet<Key> =
            tasks.iter().flat_map(|task| &task.rows).map(|row| key(row)).collect();
        let fresh = self.batch.rows.iter().filter(|row| !under_way.contains(&key(row)));
        self.enqueue(fresh.map(|row| row.to_vec()).collect(), History::default());
        let mut told = 0;
        loop {
            let waiting = self.wanted.len().saturating_sub(self.backend.rows_printed());
            if told < self.batch.goal - waiting {
                told = self.batch.goal - waiting;
                self.batch.calls.tell_progress(told);
            }
            if self.batch.calls.is_cancelled() {
                let reports = self.backend.interrupt().map_err(ModelError::new)?;
                reports.into_iter().for_each(|report| self.settle(report));
                return Err(ModelError::interrupted());
            }
            if self.backend.tasks().is_empty() && (self.halt.is_some() || self.queue.is_empty()) {
                return self.halt.map_or(Ok(()), Err);
            }
            if let Err(message) = self.start() {
                self.stop(ModelError::new(message));
            }
            let reports = self.backend.wait().map_err(ModelError::new)?;
            if let Err(message) = self.sources.note_logs(self.journal) {
                self.stop(ModelError::new(message));
            }
            reports.into_iter().for_each(|report| self.settle(report));
        }
    }

    fn enqueue(&mut self, rows: Vec<Vec<f64>>, history: History) {
        let size = self.backend.rules().rows_per_task(rows.len(), self.jobs).max(1);
        let runs = rows.chunk_by(|row, next| self.backend.rules().can_share(row, next));
        let task = |rows: &[Vec<f64>]| Task { rows: rows.to_vec(), history, adopted: false };
        self.queue.extend(runs.flat_map(|run| run.chunks(size)).map(task));
    }

    fn enqueue_first(&mut self, rows: &[Vec<f64>], history: History) {
        if !rows.is_empty() {
            self.queue.push_front(Task { rows: rows.to_vec(), history, adopted: false });
        }
    }

    fn start(&mut self) -> Result<(), String> {
        let count = self.jobs.saturating_sub(self.backend.places_taken()).min(self.queue.len());
        let worthwhile = self.backend.smallest_start(self.jobs).min(self.queue.len()).max(1);
        if self.halt.is_some() || count < worthwhile {
            return Ok(());
        }
        self.sources.check_unchanged()?;
        self.journal.reserve(self.backend.tasks().len() + count)?;
        self.backend.start(self.queue.drain(..count).collect(), self.batch.stop_on_failure)
    }

    fn stop(&mut self, error: ModelError) {
        if self.halt.is_none() {
            self.halt = Some(error);
            self.backend.wind_down();
        }
    }

    fn settle(&mut self, report: Report) {
        if let Err(message) = self.try_settle(report) {
            self.stop(ModelError::new(message));
        }
    }

    /// On an error the job's folder stays where it is, for the next run to collect.
    fn try_settle(&mut self, report: Report) -> Result<(), String> {
        let Report { mut task, answers, shortfall, folder } = report;
        let folder = folder.as_deref();
        if !answers.is_empty() {
            task.history = History::default();
        }
        let (answered, rest) = task.rows.split_at(answers.len());
        self.journal.record(answered, &answers)?;
        let awaited: Vec<bool> = answered.iter().map(|row| self.wanted.remove(&key(row))).collect();
        let rest: Vec<_> =
            rest.iter().filter(|row| self.wanted.contains(&key(row))).cloned().collect();

        if let Some(Shortfall::Fatal(message)) = &shortfall {
            return Err(format!("{message}{}", keep(folder, message).unwrap_or_default()));
        }
        let failure = |(row, answer)| Some((row, self.journal.outputs().failure(answer)?));
        let failed = answers.iter().enumerate().find_map(failure);
        if let Some((row, reason)) = failed.filter(|&(row, _)| awaited[row]) {
            let details = keep(folder, &reason)?;
            self.note_failure(&answered[row], &format!("{reason}{details}"));
        }
        if !rest.is_empty() {
            self.settle_shortfall(&task, rest, shortfall.unwrap_or(Shortfall::NotRun), folder)?;
        }
        match folder {
            Some(folder)
                if self.backend.rules().keeps_runs() && !answers.is_empty() && folder.exists() =>
            {
                folder::keep_finished(folder)?;
            }
            Some(folder) => folder::remove(folder),
            None => {}
        }
        Ok(())
    }

    /// Queues the rows that a task left unanswered, or records the one that failed for good.
    fn settle_shortfall(
        &mut self,
        task: &Task,
        rest: Vec<Vec<f64>>,
        shortfall: Shortfall,
        folder: Option<&Path>,
    ) -> Result<(), String> {
        use Shortfall::{Crashed, Evicted, Killed, Unreachable};
        let history = task.history;
        let may_retry = history.failures < self.retries;
        let retry = History { failures: history.failures + 1, ..history };
        // The user may have mended the cause since an earlier process met it.
        let excused =
            (task.adopted && self.batch.stop_on_failure) || self.batch.calls.is_cancelled();
        match shortfall {
            Evicted(reason) if history.evictions + 1 >= MOST_EVICTIONS => {
                return Err(format!(
                    "one call was ended {MOST_EVICTIONS} times before it could finish. The last \
                     time, {reason}. It does not count as failed: run the same command again"
                ));
            }
            Evicted(_) => {
                self.enqueue(rest, History { evictions: history.evictions + 1, ..history })
            }
            Killed(_) if !history.was_killed => {
                self.enqueue_first(&rest, History { was_killed: true, ..history });
            }
            Unreachable(_) if may_retry => self.enqueue_first(&rest, retry),
            Unreachable(message) => return Err(message),
            Crashed(_) | Killed(_) if task.rows.len() > 1 => {
                // Buffered output dies with its program, so any of these rows may be to blame.
                // Only a row that fails alone is blamed. The first is the likeliest.
                let (first, others) = rest.split_at(1);
                let (left, right) = others.split_at(others.len() / 2);
                let history = History { failures: 0, ..history };
                [right, left, first].into_iter().for_each(|rows| self.enqueue_first(rows, history));
            }
            Crashed(reason) | Killed(reason) if !excused => {
                let details = keep(folder, &reason)?;
                if may_retry {
                    self.enqueue_first(&rest, retry);
                } else {
                    self.journal.record(&rest, &[Err(reason.clone())])?;
                    self.wanted.remove(&key(&rest[0]));
                    let attempts = match history.failures {
                        0 => String::new(),
                        earlier => format!(" (attempt {0} of {0})", earlier + 1),
                    };
                    self.note_failure(&rest[0], &format!("{reason}{attempts}{details}"));
                }
            }
            _ => self.enqueue(rest, history),
        }
        Ok(())
    }

    fn note_failure(&mut self, row: &[f64], reason: &str) {
        if self.batch.stop_on_failure {
            self.stop(ModelError::new(reason).at(row));
        } else if self.journal.is_hopeless() {
            let message = format!(
                "all of the first {} calls failed, so the model itself seems broken: {reason}",
                self.journal.len()
            );
            self.stop(ModelError::new(message).at(row));
        }
    }
}

/// Keeps the folder of a failed job, if it has one, and says where.
fn keep(folder: Option<&Path>, reason: &str) -> Result<String, String> {
    folder.map_or(Ok(String::new()), |folder| folder::keep_failed(folder, reason))
}
