//! The worst cases in a result.

use serde::{Deserialize, Serialize};

use super::interval::Interval;

/// The worst case when each mean may be off by `delta` standard deviations, and each standard
/// deviation by the share `delta`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RobustnessResult {
    /// The amplitude, as given or as solved for.
    pub delta: f64,
    /// The worst probability with all distributions perturbed.
    pub worst: Interval,
    /// That, over the probability under the stated distributions.
    pub ratio: Interval,
    /// The effective number of failures behind it.
    pub effective_points: f64,
    /// Whether they are too few for any of these figures to be quoted as fact.
    pub thin: bool,
    /// Each input, in the study's order.
    pub values: Vec<InputRobustness>,
    /// What a reader of the figures must know, in plain sentences.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// One input's part in the worst case.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InputRobustness {
    /// The input's name.
    pub input: String,
    /// The share of the worst rise that this distribution gives alone.
    pub individual: Interval,
    /// The share of the worst rise that goes if this distribution is known to be right.
    pub total: Interval,
    /// The worst probability with only this distribution perturbed.
    pub worst_alone: Interval,
    /// The worst probability with all distributions but this one perturbed.
    pub worst_without: Interval,
    /// Its distribution in the worst case; null for a constant.
    pub law: Option<WorstLaw>,
}

/// An input's distribution in the worst case, beside the stated one. Moments are null for a
/// distribution with no variance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorstLaw {
    /// The shift of the mean, in standard deviations.
    pub mean_shift: f64,
    /// The relative shift of the standard deviation.
    pub sd_shift: f64,
    /// The mean in the worst case.
    pub mean: Option<f64>,
    /// The standard deviation in the worst case.
    pub sd: Option<f64>,
    /// The mean of the stated distribution.
    pub stated_mean: Option<f64>,
    /// The standard deviation of the stated distribution.
    pub stated_sd: Option<f64>,
    /// Both densities, by rising value, over all but 0.1% of the stated distribution. Empty for a
    /// discrete input, and for the minor ones among very many.
    pub density: Vec<DensityPoint>,
}

/// Two densities at one value of an input.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DensityPoint {
    /// The value.
    pub x: f64,
    /// The density of the stated distribution.
    pub stated: f64,
    /// The density of the worst-case distribution.
    pub worst: f64,
}
