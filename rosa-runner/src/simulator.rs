//! A model behind a journal.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rosa_prob::{Model, ModelError, Points};

use crate::caller::{Batch, Caller};
use crate::calls::Calls;
use crate::error::SetupError;
use crate::journal::{Journal, key};

/// An opened [`Command`](crate::Command), [`UmBridge`](crate::UmBridge),
/// [`InProcess`](crate::InProcess) or [`AskAndTell`](crate::AskAndTell), ready for calls.
///
/// Each finished call is saved in a journal, and a call whose inputs are already there, to the
/// last bit, is not made again. A deterministic run that was stopped thus resumes by starting
/// over. The journal stays locked until the simulator is dropped.
pub struct Simulator {
    state: Mutex<State>,
    calls: Calls,
    inputs: Vec<String>,
    output_count: usize,
    notes: Vec<String>,
}

// All that a call changes lies behind the mutex, and `calls` only holds settings and callbacks.
impl std::panic::UnwindSafe for Simulator {}
impl std::panic::RefUnwindSafe for Simulator {}

struct State {
    caller: Box<dyn Caller>,
    journal: Journal,
    /// Rows asked for so far.
    asked: usize,
}

/// The names as owned text, if there is at least one and no two are equal.
pub(crate) fn checked_names(names: &[impl AsRef<str>]) -> Result<Vec<String>, SetupError> {
    let mut seen = HashSet::new();
    if let Some(twice) = names.iter().map(AsRef::as_ref).find(|name| !seen.insert(*name)) {
        return Err(SetupError::new(format!("two inputs are named `{twice}`")));
    }
    if names.is_empty() {
        return Err(SetupError::new("a model needs at least one input"));
    }
    Ok(names.iter().map(|name| name.as_ref().to_owned()).collect())
}

impl Simulator {
    /// The name of the journal in a simulator's folder.
    pub const JOURNAL: &str = Journal::FILE;

    pub(crate) fn new(
        caller: impl Caller + 'static,
        mut journal: Journal,
        inputs: Vec<String>,
        calls: &Calls,
    ) -> Self {
        if calls.retry_failed || journal.is_hopeless() {
            journal.forget_failures();
        }
        let (mut notes, failures) = (std::mem::take(&mut journal.notes), journal.failures());
        if journal.len() > 0 {
            notes.push(format!(
                "finished calls in the journal: {}. They are not made again",
                journal.len() - failures
            ));
        }
        if failures > 0 && !calls.stop_on_failure {
            notes.push(format!(
                "failed calls in the journal: {failures}. They count as failed again; if their \
                 cause is mended, set retry_failed = true"
            ));
        }
        let output_count = journal.outputs().count();
        let state = Mutex::new(State { caller: Box::new(caller), journal, asked: 0 });
        Self { state, calls: calls.clone(), inputs, output_count, notes }
    }

    /// What the user should hear before the first call: what the journal holds, and doubts about
    /// the set-up. It differs between a run and its resumption, so it belongs in no result.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The columns of the points that it takes: the inputs that it was opened with, then the
    /// [parameters](crate::Command::parameters) that reach the model.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// The inputs and all the outputs of the finished calls, each once, in the journal's order.
    ///
    /// The list only grows at its end. A failed call is in it, with NaN, only if it stands: that
    /// is, without [`Calls::stop_on_failure`]. Calls that ran at once are in the order in which
    /// they ended, so sort them before they enter a result that must be reproducible.
    pub fn finished(&self) -> (Points, Points) {
        self.state().journal.finished(!self.calls.stop_on_failure)
    }

    /// How many calls were [`finished`](Self::finished) when `key` was first marked in this folder.
    ///
    /// A run that builds on earlier calls marks a text that identifies it. If it is killed, it then
    /// finds the same earlier calls again, and not its own among them.
    ///
    /// Only for rosa's own crates: not part of the promise.
    ///
    /// # Errors
    /// A new mark cannot be saved.
    #[doc(hidden)]
    pub fn mark(&self, key: &str) -> Result<usize, SetupError> {
        let journal = &mut self.state().journal;
        let line = journal.mark(key).map_err(SetupError::new)?;
        Ok(journal.finished_before(line, !self.calls.stop_on_failure))
    }

    /// Every key that was [marked](Self::mark), with its count of calls, oldest first.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn marks(&self) -> Vec<(String, usize)> {
        let journal = &self.state().journal;
        let count = |line| journal.finished_before(line, !self.calls.stop_on_failure);
        journal.marks().iter().map(|(key, line)| (key.clone(), count(*line))).collect()
    }

    /// A panic of the model leaves the journal sound: it holds whole calls only.
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn call(&self, inputs: &Points, is_probe: bool) -> Result<Points, ModelError> {
        if inputs.dimension() != self.inputs.len() {
            let (names, columns) = (self.inputs.len(), inputs.dimension());
            return Err(ModelError::new(format!(
                "the model has {names} inputs, but the points have {columns} columns"
            )));
        }
        let State { caller, journal, asked } = &mut *self.state();
        *asked += inputs.len();
        let stop_on_failure = !is_probe && self.calls.stop_on_failure;
        let mut seen = HashSet::new();
        let is_missing = |row: &&[f64]| {
            let stands = |values| !(stop_on_failure && journal.outputs().show_crash(values));
            !journal.get(row).is_some_and(stands) && seen.insert(key(row))
        };
        let rows: Vec<&[f64]> = inputs.rows().filter(is_missing).collect();
        if !rows.is_empty() || self.calls.is_cancelled() {
            let calls = &self.calls;
            let batch = Batch { rows: &rows, stop_on_failure, is_probe, goal: *asked, calls };
            caller.call(&batch, journal)?;
        }
        let mut outputs = Vec::with_capacity(inputs.len() * self.output_count);
        for row in inputs.rows() {
            let unanswered = || ModelError::new("a call was left unanswered").at(row);
            outputs.extend(journal.outputs().shown(journal.get(row).ok_or_else(unanswered)?));
        }
        Points::from_rows(self.output_count, outputs).map_err(ModelError::from_source)
    }
}

fn first_column(outputs: Points) -> Vec<f64> {
    outputs.rows().map(|row| row[0]).collect()
}

impl Model for Simulator {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        self.evaluate_all(inputs).map(first_column)
    }

    fn probe(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        self.probe_all(inputs).map(first_column)
    }

    fn output_count(&self) -> usize {
        self.output_count
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.call(inputs, false)
    }

    fn probe_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.call(inputs, true)
    }

    fn poll(&self, activity: &str) -> Result<(), ModelError> {
        if self.calls.is_cancelled() {
            Err(ModelError::interrupted())
        } else {
            self.state().caller.poll(activity)
        }
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("notes", &self.notes).finish_non_exhaustive()
    }
}
