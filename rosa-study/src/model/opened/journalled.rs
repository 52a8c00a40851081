//! A model whose calls are kept in a journal.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use rosa_prob::{Model, ModelError, OnFailure, Points};
use rosa_runner::{AskAndTell, InProcess, SetupError, Simulator};

use crate::model::kind::{Opening, Reached, StatedModel};
use crate::model::selection::Selection;
use crate::signature::{Signature, Value};
use crate::{Error, Session};

/// A simulator as a model of all the study's arguments.
pub(crate) struct Journalled {
    model: Selection,
    simulator: Arc<Simulator>,
    /// Dropped after the simulator, which holds the journal open.
    trial: Option<Trial>,
}

/// The calls that a journal held when a run first started, at the study's present constants and
/// parameters.
pub(crate) struct EarlierCalls {
    /// The random inputs. A varied parameter that does not reach the model is NaN. The calls of each
    /// earlier run are sorted, so the order in which they happened to end leaves no trace.
    pub(crate) values: Points,
    /// All outputs. Crashed calls, with NaN, are here only if the study counts them.
    pub(crate) outputs: Points,
    /// The key of each earlier run, oldest first, with the number of these calls that it started from.
    pub(crate) runs: Vec<(String, usize)>,
}

/// The model of a study whose calls are asked for, and answered later.
pub(super) struct AnsweredLater;

fn refusal(error: SetupError) -> Error {
    Error::input(error.to_string())
}

impl StatedModel for AnsweredLater {
    fn open(&self, opening: &Opening<'_>) -> Result<Reached, Error> {
        let model = AskAndTell::default().outputs(&opening.signature.outputs);
        let calls = opening.calls(&opening.signature.calls);
        let simulator = model.open(&opening.passed_names(), opening.journal_folder(), &calls);
        Ok(Reached::Simulator(Box::new(simulator.map_err(refusal)?), Vec::new()))
    }
}

impl Journalled {
    /// Opens `source`. A program's own model gets a journal if the session identifies it.
    pub(super) fn reach(source: &dyn StatedModel, opening: &Opening<'_>) -> Result<Reached, Error> {
        if opening.checking && source.is_external() {
            let _ = fs::remove_file(opening.journal_folder().join(Simulator::JOURNAL));
        }
        let identity = opening.session.model_identity.as_ref();
        let identity = identity.filter(|_| !opening.checking && !source.is_formula());
        let (model, identity) = match (source.open(opening)?, identity) {
            (Reached::Model(model), Some(identity)) => (model, identity),
            (reached, _) => return Ok(reached),
        };
        // A parameter that the model ignores is no part of a call. Any column can stand for it.
        let signature = opening.signature;
        let is_kept = |&column: &usize| column < signature.input_count || !source.ignores(column);
        let kept: Vec<usize> = (0..signature.arguments.len()).filter(is_kept).collect();
        let places =
            (0..signature.arguments.len()).map(|column| kept.binary_search(&column).unwrap_or(0));
        let model = InProcess::new(Arc::new(Selection::new(model, places.collect())), identity);
        let names: Vec<&String> = kept.iter().map(|&column| &signature.arguments[column]).collect();
        let calls = opening.calls(&signature.calls);
        let simulator =
            model.outputs(&signature.outputs).open(&names, opening.journal_folder(), &calls);
        Ok(Reached::Simulator(Box::new(simulator.map_err(refusal)?), Vec::new()))
    }

    pub(super) fn new(simulator: Simulator, opening: &Opening<'_>) -> Self {
        let (session, folder) = (opening.session, opening.journal_folder());
        if !opening.checking && session.folder.is_none() {
            session.note(&format!("the journal of calls is in {}", folder.display()));
        }
        simulator.notes().iter().for_each(|note| session.note(note));
        let (columns, simulator) =
            (opening.signature.columns_of(simulator.inputs()), Arc::new(simulator));
        let counts_crashes = opening.on_failure != OnFailure::Stop;
        let trial =
            opening.checking.then(|| Trial { folder, counts_crashes, session: session.clone() });
        Self { model: Selection::new(simulator.clone(), columns), simulator, trial }
    }

    /// Whether the journal holds calls, and no run has left a mark in it.
    pub(crate) fn has_only_unmarked_calls(&self) -> bool {
        self.simulator.marks().is_empty() && !self.simulator.finished().0.is_empty()
    }

    /// Whether the input or parameter of this name is part of a call.
    pub(crate) fn takes(&self, name: &str) -> bool {
        self.simulator.inputs().iter().any(|own| own == name)
    }

    /// Notes for good where the run that `key` identifies first started.
    pub(crate) fn mark(&self, key: &str) -> Result<(), Error> {
        self.simulator.mark(key).map(drop).map_err(refusal)
    }

    pub(super) fn earlier_calls(
        &self,
        key: &str,
        signature: &Signature,
    ) -> Result<EarlierCalls, Error> {
        self.mark(key)?;
        let (inputs, outputs) = self.simulator.finished();
        let columns = signature.columns_of(self.simulator.inputs());
        let sources: Vec<Value> = columns.iter().map(|&column| signature.values[column]).collect();
        let fits = |&row: &usize| {
            let mut cells = inputs.row(row).iter().zip(&sources);
            cells.all(|(&value, source)| !matches!(*source, Value::Fixed(fixed) if fixed != value))
        };
        let (mut rows, mut runs, mut start) = (Vec::new(), Vec::new(), 0);
        for (mark, end) in self.simulator.marks() {
            let mut own: Vec<usize> = (start..end).filter(fits).collect();
            own.sort_by_cached_key(|&row| {
                inputs.row(row).iter().map(|x| x.to_bits()).collect::<Vec<_>>()
            });
            rows.extend(own);
            if mark == key {
                break;
            }
            runs.push((mark, rows.len()));
            start = end;
        }
        let dimension =
            signature.values.iter().filter(|value| matches!(value, Value::Random(_))).count();
        let values = Points::from_blocks(dimension, rows.len(), |first, block| {
            block.fill(f64::NAN);
            for (random, &row) in block.chunks_exact_mut(dimension).zip(&rows[first..]) {
                for (&value, source) in inputs.row(row).iter().zip(&sources) {
                    if let Value::Random(column) = *source {
                        random[column] = value;
                    }
                }
            }
        });
        Ok(EarlierCalls { values, outputs: outputs.select(&rows), runs })
    }
}

impl Model for Journalled {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(self.evaluate_all(inputs)?.rows().map(|row| row[0]).collect())
    }

    fn output_count(&self) -> usize {
        self.model.output_count()
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        match (self.model.evaluate_all(inputs), &self.trial) {
            // A check says why its call failed, even where a run would only count that.
            (Err(error), Some(trial)) if trial.counts_crashes && error.inputs().is_some() => {
                trial.session.note(&format!("the call failed: {}", error.message()));
                self.model.probe_all(inputs)
            }
            (outputs, _) => outputs,
        }
    }

    fn probe_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.model.probe_all(inputs)
    }

    fn poll(&self, activity: &str) -> Result<(), ModelError> {
        self.model.poll(activity)
    }
}

/// The folder of a check's own journal.
struct Trial {
    folder: PathBuf,
    counts_crashes: bool,
    session: Session,
}

impl Drop for Trial {
    /// Leaves nothing behind but the files of a failed call, and those that `keep_runs` asks for.
    fn drop(&mut self) {
        let _ = fs::remove_file(self.folder.join(Simulator::JOURNAL));
        if self.folder.join("finished").exists() {
            self.session.note(&format!("the call's files are kept in {}", self.folder.display()));
        }
        let _ = self.folder.ancestors().take(2).try_for_each(fs::remove_dir);
    }
}
