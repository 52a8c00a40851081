//! What surrogates and FORM add to a result.

use serde::{Deserialize, Serialize};

/// What an approximating method adds to the result, under top-level keys of its own.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Approximation {
    /// The surrogate that `auto` or `kriging` learnt, and what rests on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surrogate: Option<SurrogateSummary>,
    /// The calls and the bound of kriging. `auto` has them too if its budget is at most 500, or its
    /// probability is the surrogate's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kriging: Option<KrigingSummary>,
    /// The design points of `method = "form"`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub form: Option<FormSummary>,
}

/// A learnt surrogate, and how it did when the model checked it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SurrogateSummary {
    /// The calls that checked it, on which the probability rests. With 0, that is the surrogate's.
    pub checks: usize,
    /// The checks that it had on the wrong side of the limit state. Most checks go where it is least
    /// sure, so their share is no rate of error.
    pub disagreements: usize,
    /// Its own failure probability, before the checks corrected it.
    pub uncorrected: Option<f64>,
    /// The share of the probability that it may get wrong, which widens the intervals of `figures`.
    pub misclassified: Option<f64>,
    /// The calls that searched for other failure regions would have met, with a chance of 95%, any
    /// likelier region that lies behind a flat limit state in a new direction. It says nothing of
    /// bounded regions. `None` where the calls support no such figure.
    pub largest_missed: Option<f64>,
    /// The smoothness ν of the Matérn kernel; the greatest for a polynomial.
    pub smoothness: f64,
    /// The map of the output: `none`, `log`, `power` or `signed-log`.
    pub warp: String,
    /// What it is a function of: normal `scores` or physical `values`, perhaps `rotated-`.
    pub coordinates: String,
    /// The share of the variance that is predicted when each call is left out in turn.
    pub explained: f64,
    /// The keys of the result, and of its `indices`, whose figures are the surrogate's.
    pub figures: Vec<String>,
}

/// The Gaussian process that stood in for the model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KrigingSummary {
    /// What in the result is an approximation, in words.
    pub note: String,
    /// The upper bound on the probability from posterior paths.
    pub bound: KrigingBound,
    /// The smoothness ν of the Matérn kernel.
    pub smoothness: f64,
    /// The map of the output: `none`, `log`, `power` or `signed-log`.
    pub warp: String,
    /// What the process is a function of: normal `scores`, `rotated-scores` or physical `values`.
    pub coordinates: String,
    /// The share of the variance that is predicted when each call is left out in turn.
    pub explained: f64,
    /// Those predictions' errors near the threshold, over what the process expects.
    pub error_ratio: f64,
    /// The factor by which the process's uncertainty was widened.
    pub widening: f64,
    /// The number of model calls that failed.
    pub failed_calls: usize,
    /// Every model call: earlier ones, those of the run in order, and last its repeats.
    pub calls: Vec<KrigingCall>,
}

/// A bound that, with confidence 1 − β, exceeds the 1 − α quantile of the probability's posterior.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KrigingBound {
    /// The bound.
    pub value: f64,
    /// α.
    pub surrogate_risk: f64,
    /// β.
    pub sampling_risk: f64,
    /// The number of paths, m.
    pub paths: usize,
    /// The rank of the bound among the paths' estimates, j*.
    pub rank: usize,
    /// The particles on each path, Q.
    pub particles: usize,
}

/// One call of the model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KrigingCall {
    /// The inputs' values, in the study's order.
    pub inputs: Vec<f64>,
    /// The output; `None` if it was not a finite number.
    pub output: Option<f64>,
    /// Whether it counts as a failure.
    pub failed: bool,
}

/// What the first-order reliability method found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FormSummary {
    /// What in the result is an approximation, in words.
    pub note: String,
    /// β of the nearest design point; `None` if there is none.
    pub reliability_index: Option<f64>,
    /// The first-order probability, of all design points together.
    pub first_order: Option<f64>,
    /// The second-order probability, where every point has one.
    pub second_order: Option<f64>,
    /// The searches that were made.
    pub starts: usize,
    /// The design points, the nearest first.
    pub design_points: Vec<FormPoint>,
}

/// A point of the limit state that is locally the most likely.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FormPoint {
    /// β, which is negative if the medians fail.
    pub reliability_index: f64,
    /// The first-order probability of this point alone.
    pub first_order: f64,
    /// The same with Breitung's correction, where that applies.
    pub second_order: Option<f64>,
    /// Whether its search converged.
    pub converged: bool,
    /// The principal curvatures; positive ones bend away from the origin.
    pub curvatures: Vec<f64>,
    /// Its coordinates, in the study's order of inputs.
    pub inputs: Vec<FormInput>,
}

/// One input at a design point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FormInput {
    /// The input's name.
    pub input: String,
    /// Its physical value.
    pub value: f64,
    /// Its normal score.
    pub score: f64,
    /// Its part of the unit gradient: positive if more of it leads to failure.
    pub direction: f64,
    /// The square of that.
    pub importance_factor: f64,
}
