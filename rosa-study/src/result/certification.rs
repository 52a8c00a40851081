//! The certification in a result.

use serde::{Deserialize, Serialize};

/// Whether the failure probability is shown to be at most a limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CertificationResult {
    /// The answer.
    pub verdict: Verdict,
    /// The largest acceptable probability.
    pub limit: f64,
    /// The same as the least acceptable reliability index.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beta: Option<f64>,
    /// The accepted chance of a false certification.
    pub risk: f64,
    /// The bound that the probability exceeds with at most that chance.
    pub upper: f64,
    /// The same from below.
    pub lower: f64,
    /// What the bounds rest on.
    pub bound: BoundKind,
    /// For an open case, about how many calls of the sampler would settle it.
    pub calls_to_settle: Option<usize>,
    /// What the answer depends on, in plain sentences.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// The answer of a certification.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// The upper bound is at most the limit.
    Certified,
    /// The run does not settle the question.
    NotCertified,
    /// The lower bound is above the limit.
    AboveLimit,
}

/// What the bounds of a certification rest on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BoundKind {
    /// The binomial distribution of independent draws.
    ExactBinomial,
    /// The Poisson distribution of moving particles, which is exact if each move forgets its start.
    ExactPoisson,
    /// Margins that hold as the draws or particles grow many.
    Asymptotic,
    /// The estimate's own standard error, or an exact distribution whose conditions the run did not
    /// meet.
    Approximate,
}
