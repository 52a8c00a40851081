//! The result of the default estimator.

use std::sync::Arc;

use rosa_prob::{Error, Estimate, Points, Problem, Run, Seed};

use crate::check::CheckSummary;
use crate::learning::Calls;
use crate::search::Search;
use crate::surrogate::Surrogate;
use crate::verdict;

/// What [`LearnAndCheck`](crate::LearnAndCheck) found.
#[derive(Debug, Clone)]
pub struct LearnedRun {
    pub(super) run: Run,
    pub(super) learnt: Option<(Surrogate, Arc<Search>)>,
    pub(super) check: Option<CheckSummary>,
    pub(super) largest_missed: Option<f64>,
    pub(super) calls: Option<Calls>,
}

impl LearnedRun {
    /// The probability with its sample. Its [`method`](Run::method) is `importance` if the model
    /// checked the surrogate, and the sample then holds the model's own calls. It is `kriging` if
    /// both are the surrogate's. Otherwise it names the sampler that took over.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The stand-in for the model, unless a sampler took over.
    pub fn surrogate(&self) -> Option<&Surrogate> {
        self.learnt.as_ref().map(|learnt| &learnt.0)
    }

    /// A large weighted sample of the [surrogate](Self::surrogate), which costs no model call.
    ///
    /// # Errors
    /// If there is no surrogate.
    pub fn surrogate_run(&self, problem: &Problem<'_>, seed: u64) -> Result<Run, Error> {
        let Some((surrogate, search)) = &self.learnt else {
            return Err(Error::NotApplicable("no surrogate suits this model".into()));
        };
        let sample =
            verdict::surrogate_sample(problem, surrogate, search, Seed::new(seed, "sample"))?;
        let probability = sample.failures().log_weights().iter().map(|log| log.exp()).sum();
        Ok(verdict::of_failure(
            Run::from_estimate("kriging", sample, Estimate::exact(probability)),
            surrogate,
        ))
    }

    /// If the probability is the surrogate's, the scores and all outputs of the calls that it was
    /// learnt from, earlier ones included.
    pub fn evaluations(&self) -> Option<(&Points, &Points)> {
        self.calls.as_ref().map(|calls| (&calls.scores, &calls.outputs))
    }

    /// The check, if the calls allowed one.
    pub fn check_summary(&self) -> Option<CheckSummary> {
        self.check
    }

    /// How large a failure region could still have been missed: the probes would have met, with a
    /// chance of 95%, any likelier region that lies behind a flat limit state in a new direction.
    /// `None` where the calls support no such figure. It says nothing of bounded regions.
    pub fn largest_missed(&self) -> Option<f64> {
        self.largest_missed
    }

    pub(super) fn of_sampler(run: Run) -> Self {
        Self { run, learnt: None, check: None, largest_missed: None, calls: None }
    }
}
