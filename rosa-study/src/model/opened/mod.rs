//! The model as the libraries see it.

mod journalled;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rosa_prob::{Model, ModelError, OnCrash, Points, Warning};

pub(crate) use self::journalled::EarlierCalls;
use self::journalled::{AnsweredLater, Journalled};
use super::kind::{Opening, Reached, StatedModel};
use super::record::Record;
use crate::event::Criterion;
use crate::signature::Signature;
use crate::{Error, Session};

/// An opened model, from the random inputs to the responses of the failure criterion. It fills in
/// constants and parameters, reports progress and notices a cancelled session. An external model
/// holds its folder's lock while this lives.
pub(crate) struct Opened {
    model: Arc<dyn Model + Send>,
    /// The same model, if it has a journal.
    journalled: Option<Arc<Journalled>>,
    /// What is wrong with the model's set-up.
    pub(crate) warnings: Vec<Warning>,
    trace: Arc<Mutex<Vec<String>>>,
    signature: Signature,
    failure: Criterion,
    on_crash: OnCrash,
    session: Session,
    calls: AtomicUsize,
    is_formula: bool,
    /// `None` where the estimators keep the only output themselves, or it is computed again.
    record: Option<Mutex<Record>>,
}

impl Opened {
    pub(crate) fn new(source: &dyn StatedModel, opening: &Opening<'_>) -> Result<Self, Error> {
        let (outputs, is_formula) = (opening.signature.outputs.len(), source.is_formula());
        let keeps = !is_formula && !opening.failure.is_plain(outputs);
        let (reached, mut journalled) = (Journalled::reach(source, opening)?, None);
        let (model, warnings) = match reached {
            Reached::Model(model) => (model, Vec::new()),
            Reached::Simulator(simulator, warnings) => {
                let model = journalled.insert(Arc::new(Journalled::new(*simulator, opening)));
                (Arc::clone(model) as Arc<dyn Model + Send>, warnings)
            }
        };
        // A run shows them with its result too, but by then the calls are paid for.
        warnings
            .iter()
            .filter(|_| !opening.checking)
            .for_each(|warning| opening.session.note(&warning.message));
        Ok(Self {
            model,
            journalled,
            warnings,
            trace: Arc::clone(&opening.trace),
            signature: opening.signature.clone(),
            failure: opening.failure.clone(),
            on_crash: opening.on_failure,
            session: opening.session.clone(),
            calls: AtomicUsize::new(0),
            is_formula,
            record: keeps.then(|| Mutex::new(Record::new(outputs))),
        })
    }

    /// The model of a study whose calls are asked for, and answered later.
    pub(crate) fn answered_later(opening: &Opening<'_>) -> Result<Self, Error> {
        Self::new(&AnsweredLater, opening)
    }

    /// Of a check: what the model was given and what was read back, line by line.
    pub(crate) fn trace(&self) -> Vec<String> {
        self.trace.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The same model, if it has a journal.
    pub(crate) fn journal(&self) -> Option<&Journalled> {
        self.journalled.as_deref()
    }

    /// The journal's calls from before the run that `key` identifies first started, and their
    /// responses. `None` for a model with no journal.
    pub(crate) fn earlier_calls(&self, key: &str) -> Result<Option<(EarlierCalls, Points)>, Error> {
        let Some(journalled) = &self.journalled else { return Ok(None) };
        let earlier = journalled.earlier_calls(key, &self.signature)?;
        if let Some(record) = &self.record {
            record
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .add(&earlier.values, &earlier.outputs);
        }
        let responses =
            self.failure.responses(&self.signature.rows(&earlier.values), &earlier.outputs);
        Ok(Some((earlier, responses)))
    }

    /// All outputs of calls that were made at these values of the random inputs, at no new call.
    pub(crate) fn recall(&self, random: &Points) -> Option<Points> {
        if self.is_formula {
            return self.outputs(&self.signature.rows(random), false).ok();
        }
        self.record.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner).find(random)
    }

    /// The model's outputs, with NaN for all those of a call that `crash_value` marks.
    fn outputs(&self, arguments: &Points, exploring: bool) -> Result<Points, ModelError> {
        let mut outputs = match exploring {
            true => self.model.probe_all(arguments)?,
            false => self.model.evaluate_all(arguments)?,
        };
        let (found, due) =
            ((outputs.len(), outputs.dimension()), (arguments.len(), self.signature.outputs.len()));
        if found != due {
            return Err(ModelError::new(format!(
                "the model gave {} rows of {} outputs, where {} rows of {} were due",
                found.0, found.1, due.0, due.1
            )));
        }
        if let Some(marker) = self.signature.crash_value {
            let rows = outputs.as_mut_slice().chunks_exact_mut(due.1);
            rows.filter(|row| row.contains(&marker)).for_each(|row| row.fill(f64::NAN));
        }
        Ok(outputs)
    }

    fn responses(&self, random: &Points, exploring: bool) -> Result<Points, ModelError> {
        self.require_wanted()?;
        let arguments = self.signature.rows(random);
        // An error names its call as the estimators do, by the random inputs.
        let outputs = self.outputs(&arguments, exploring).map_err(|error| {
            match arguments.rows().position(|row| Some(row) == error.inputs()) {
                Some(row) => error.at(random.row(row)),
                None => error,
            }
        })?;
        if let Some(record) = &self.record {
            record.lock().unwrap_or_else(PoisonError::into_inner).add(random, &outputs);
        }
        let calls = self.calls.fetch_add(random.len(), Ordering::Relaxed) + random.len();
        self.session.progress.iter().for_each(|progress| progress(calls));
        if self.failure.is_plain(outputs.dimension()) {
            return Ok(outputs);
        }
        let responses = self.failure.responses(&arguments, &outputs);
        // The estimators would stop at this NaN too, but take it for the model's.
        if !exploring
            && self.on_crash == OnCrash::Stop
            && let Some((row, comparison)) =
                self.failure.undefined(&responses, &outputs, self.signature.arguments.len())
        {
            let message = format!(
                "the event's `{comparison:.200}` gives NaN (not a number), though the model's call \
                 succeeded"
            );
            return Err(ModelError::new(message).at(random.row(row)));
        }
        Ok(responses)
    }

    fn require_wanted(&self) -> Result<(), ModelError> {
        if self.session.cancel.load(Ordering::Relaxed) {
            Err(ModelError::interrupted())
        } else {
            Ok(())
        }
    }
}

fn first_column(points: &Points) -> Vec<f64> {
    points.rows().map(|row| row[0]).collect()
}

impl Model for Opened {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(first_column(&self.responses(inputs, false)?))
    }

    fn probe(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(first_column(&self.responses(inputs, true)?))
    }

    fn output_count(&self) -> usize {
        self.failure.responses.len()
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.responses(inputs, false)
    }

    fn probe_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.responses(inputs, true)
    }

    fn poll(&self, activity: &str) -> Result<(), ModelError> {
        self.require_wanted()?;
        self.session.activity.iter().for_each(|show| show(activity));
        self.model.poll(activity)
    }
}
