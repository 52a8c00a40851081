//! The one gate between estimators and a model.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::{Error, Event, JointLaw, Model, ModelError, OnFailure, Points, System};

/// The most input values held in memory, so that a run of any length fits.
const RECORDED_VALUES: usize = 1 << 18;

/// A distribution, a model and an event.
///
/// Every model call goes through a problem, which counts it, holds it to the budget, records it
/// and applies the policy for crashed calls. Estimators pass normal scores; the model gets
/// physical values.
///
/// Estimators measure their calls on its one count, so run them one after another. To run several
/// at once, give each its own problem.
pub struct Problem<'a> {
    law: JointLaw,
    model: &'a dyn Model,
    event: Option<Event>,
    system: Option<System>,
    /// The unit of each comparison of the system, from the first batch.
    scales: Arc<OnceLock<Vec<f64>>>,
    on_failure: OnFailure,
    budget: usize,
    batch: Option<usize>,
    ledger: Arc<Mutex<Ledger>>,
}

struct Ledger {
    calls: usize,
    rounds: usize,
    crashed: usize,
    scores: Points,
    outputs: Vec<f64>,
}

impl<'a> Problem<'a> {
    /// A problem with no cap on its calls, which stops at a crashed call. `event` is an
    /// [`Event`], or `None` for analyses of the output as a whole.
    pub fn new(law: JointLaw, model: &'a dyn Model, event: impl Into<Option<Event>>) -> Self {
        let scores = Points::new(law.dimension());
        Self {
            law,
            model,
            event: event.into(),
            system: None,
            scales: Arc::default(),
            on_failure: OnFailure::Stop,
            budget: usize::MAX,
            batch: None,
            ledger: Arc::new(Mutex::new(Ledger {
                calls: 0,
                rounds: 0,
                crashed: 0,
                scores,
                outputs: Vec::new(),
            })),
        }
    }

    /// A problem whose failure is a [`System`] of comparisons of the model's outputs.
    ///
    /// To an estimator of one output, that output is the system's [margin](System::margin) and the
    /// event is that it lies above zero. Each comparison is measured in its own spread over the
    /// first batch of calls, so the outputs' units do not matter.
    ///
    /// # Errors
    /// If the system compares an output that the model does not have.
    pub fn of_system(law: JointLaw, model: &'a dyn Model, system: System) -> Result<Self, Error> {
        let (count, compared) = (model.output_count(), system.comparisons().iter());
        let last = compared.map(|&(output, _)| output).max().unwrap_or(0);
        let requirement = format_args!("below the model's number of outputs, {count}");
        Error::require(last < count, "the index of a compared output", last, requirement)?;
        Ok(Self { system: Some(system), ..Self::new(law, model, Event::above(0.0)?) })
    }

    /// Sets a hard cap on the calls of all estimators together.
    #[must_use]
    pub fn budget(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    /// Sets how many calls can run at once, at least one. Estimators then take fewer, fuller
    /// rounds where they can; a round may still hold more calls than this.
    #[must_use]
    pub fn batch(self, batch: usize) -> Self {
        Self { batch: Some(batch.max(1)), ..self }
    }

    /// Sets how a crashed or NaN call counts.
    #[must_use]
    pub fn on_failure(self, on_failure: OnFailure) -> Self {
        Self { on_failure, ..self }
    }

    /// The same problem with another event on the same output, which for a system is its margin.
    /// Both count their calls together, against one budget.
    #[must_use]
    pub fn with_event(&self, event: Event) -> Self {
        Self {
            law: self.law.clone(),
            event: Some(event),
            system: self.system.clone(),
            scales: Arc::clone(&self.scales),
            ledger: Arc::clone(&self.ledger),
            ..*self
        }
    }

    /// The problem whose failures are this one's safe calls, crashed ones included; `None` if there
    /// is no event. Where failure is nearly certain, that is the rare event to estimate. Both count
    /// their calls together, and [`Run::complement`](crate::Run::complement) turns a result back.
    pub fn complement(&self) -> Option<Self> {
        let on_failure = match self.on_failure {
            OnFailure::Failure => OnFailure::Safe,
            OnFailure::Safe => OnFailure::Failure,
            OnFailure::Stop => OnFailure::Stop,
        };
        Some(self.with_event(self.event?.complement()).on_failure(on_failure))
    }

    /// The distribution of the inputs.
    pub fn law(&self) -> &JointLaw {
        &self.law
    }

    /// The number of inputs.
    pub fn dimension(&self) -> usize {
        self.law.dimension()
    }

    /// The outputs that count as failure.
    pub fn event(&self) -> Option<Event> {
        self.event
    }

    /// The system, if the problem was made [of one](Self::of_system).
    pub fn system(&self) -> Option<&System> {
        self.system.as_ref()
    }

    /// The number of the model's outputs.
    pub fn output_count(&self) -> usize {
        self.model.output_count()
    }

    /// How a crashed or NaN call counts.
    pub fn policy(&self) -> OnFailure {
        self.on_failure
    }

    /// The calls made so far.
    pub fn calls(&self) -> usize {
        self.ledger().calls
    }

    /// The calls that can run at once, if that was [set](Self::batch).
    pub fn batch_size(&self) -> Option<usize> {
        self.batch
    }

    /// The batches so far. Each had to wait for the one before, as for a cluster's queue.
    pub fn rounds(&self) -> usize {
        self.ledger().rounds
    }

    /// The calls that the budget still allows.
    pub fn remaining(&self) -> usize {
        self.budget.saturating_sub(self.calls())
    }

    /// The calls so far that crashed or gave NaN.
    pub fn crashed_calls(&self) -> usize {
        self.ledger().crashed
    }

    /// The scores and outputs of the calls so far, in order. Recording ends at 262,144 scores.
    pub fn evaluations(&self) -> (Points, Vec<f64>) {
        let ledger = self.ledger();
        (ledger.scores.clone(), ledger.outputs.clone())
    }

    /// How far `output` lies inside the event: positive exactly when it counts as failure, and
    /// never NaN. A crashed call lies infinitely far, on the side that the policy gives it.
    #[inline]
    pub fn margin(&self, output: f64) -> f64 {
        match self.event {
            Some(event) if !output.is_nan() => event.margin(output),
            Some(_) if self.on_failure == OnFailure::Failure => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    /// Whether `output` counts as failure.
    #[inline]
    pub fn fails(&self, output: f64) -> bool {
        self.margin(output) > 0.0
    }

    /// Calls the model once for each row of normal scores. NaN comes back only if the policy
    /// says how it counts.
    ///
    /// # Errors
    /// [`Error::Budget`], before any call, if the batch does not fit. [`Error::Model`] if the
    /// model fails, or gives NaN under [`OnFailure::Stop`].
    pub fn evaluate(&self, scores: &Points) -> Result<Vec<f64>, Error> {
        if self.system.is_some() {
            return Ok(self.reduce(&self.evaluate_all(scores)?));
        }
        let outputs = self.call(scores, |inputs| self.model.evaluate(inputs))?;
        self.record(scores, &outputs, true)?;
        Ok(outputs)
    }

    /// As [`evaluate`](Self::evaluate), for exploratory calls that enter no estimate: NaN comes
    /// back under every policy, and the caller must report it.
    ///
    /// # Errors
    /// If the batch does not fit the budget, or the model cannot go on.
    pub fn probe(&self, scores: &Points) -> Result<Vec<f64>, Error> {
        if self.system.is_some() {
            return Ok(self.reduce(&self.probe_all(scores)?));
        }
        let outputs = self.call(scores, |inputs| self.model.probe(inputs))?;
        self.record(scores, &outputs, false)?;
        Ok(outputs)
    }

    /// As [`evaluate`](Self::evaluate), with a row of all the model's outputs for each call.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate).
    pub fn evaluate_all(&self, scores: &Points) -> Result<Points, Error> {
        self.call_all(scores, true, |inputs| self.model.evaluate_all(inputs))
    }

    /// As [`probe`](Self::probe), with a row of all the model's outputs for each call.
    ///
    /// # Errors
    /// As [`probe`](Self::probe).
    pub fn probe_all(&self, scores: &Points) -> Result<Points, Error> {
        self.call_all(scores, false, |inputs| self.model.probe_all(inputs))
    }

    /// What [`evaluate`](Self::evaluate) gives for calls with these rows of all outputs: the first
    /// output, or the system's margin.
    pub fn reduce(&self, outputs: &Points) -> Vec<f64> {
        match &self.system {
            Some(system) if !outputs.is_empty() => {
                let scales = self.scales.get_or_init(|| system.scales(outputs));
                outputs.rows().map(|row| system.margin(row, scales)).collect()
            }
            _ => outputs.rows().map(|row| row[0]).collect(),
        }
    }

    /// Tells the model that an estimator is computing, and what; see [`Model::poll`].
    ///
    /// # Errors
    /// If the user stopped the work.
    pub fn poll(&self, activity: &str) -> Result<(), Error> {
        Ok(self.model.poll(activity)?)
    }

    fn call_all(
        &self,
        scores: &Points,
        estimating: bool,
        model: impl FnOnce(&Points) -> Result<Points, ModelError>,
    ) -> Result<Points, Error> {
        let width = self.output_count();
        let outputs = self.call(scores, |inputs| model(inputs).map(Some))?;
        let outputs = outputs.unwrap_or_else(|| Points::new(width));
        if outputs.dimension() != width {
            let message = format!("the model gave {} of its {width} outputs", outputs.dimension());
            return Err(ModelError::new(message).into());
        }
        self.record(scores, &self.reduce(&outputs), estimating)?;
        Ok(outputs)
    }

    /// Counts a batch and makes it. An empty one does not reach the model.
    fn call<T: Default>(
        &self,
        scores: &Points,
        model: impl FnOnce(&Points) -> Result<T, ModelError>,
    ) -> Result<T, Error> {
        let (dimension, count) = (self.dimension(), scores.len());
        Error::require(
            scores.dimension() == dimension,
            "the dimension of the points",
            scores.dimension(),
            format_args!("the distribution's, {dimension}"),
        )?;
        if count == 0 {
            return Ok(T::default());
        }
        let values = self.law.try_to_values(scores)?;
        {
            let mut ledger = self.ledger();
            Error::require_calls(count, self.budget.saturating_sub(ledger.calls))?;
            ledger.calls += count;
            ledger.rounds += 1;
        }
        Ok(model(&values)?)
    }

    /// Records a batch. If it enters an estimate, the policy for crashed calls applies.
    fn record(&self, scores: &Points, outputs: &[f64], estimating: bool) -> Result<(), Error> {
        let (dimension, count) = (self.dimension(), scores.len());
        if outputs.len() != count {
            let message = format!("the model gave {} outputs for {count} rows", outputs.len());
            return Err(ModelError::new(message).into());
        }
        let mut ledger = self.ledger();
        ledger.crashed += outputs.iter().filter(|output| output.is_nan()).count();
        let kept = count.min(RECORDED_VALUES / dimension - ledger.outputs.len());
        ledger.scores.push(&scores.as_slice()[..kept * dimension]);
        ledger.outputs.extend_from_slice(&outputs[..kept]);
        if estimating
            && self.on_failure == OnFailure::Stop
            && let Some(row) = outputs.iter().position(|output| output.is_nan())
        {
            let inputs = self.law.to_values(&scores.select(&[row]));
            let error = ModelError::new("the model returned NaN (not a number)");
            return Err(error.at(inputs.row(0)).into());
        }
        Ok(())
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for Problem<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("law", &self.law)
            .field("event", &self.event)
            .field("calls", &self.calls())
            .finish_non_exhaustive()
    }
}
