//! A picture of the failure sample that is small enough to store in a result.

use serde::{Deserialize, Serialize};

/// Where the failures lie.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failures {
    /// One for each random input, in the study's order.
    pub histograms: Vec<Histogram>,
    /// The two inputs that lead the first index, if there are two.
    pub scatter: Option<Scatter>,
}

/// An input's distribution beside its distribution given failure, in equal bins.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Histogram {
    /// The input's name.
    pub input: String,
    /// Where the first bin starts.
    pub min: f64,
    /// Where the last bin ends.
    pub max: f64,
    /// Each bin's probability.
    pub law: Vec<f64>,
    /// Each bin's probability given failure.
    pub given_failure: Vec<f64>,
}

/// Points in two inputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scatter {
    /// The two inputs' names.
    pub inputs: [String; 2],
    /// Failure points, drawn by weight.
    pub failed: Vec<[f64; 2]>,
    /// Draws from the inputs' distribution, for comparison. They are not evaluated.
    pub typical: Vec<[f64; 2]>,
}
