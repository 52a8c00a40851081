//! What design codes speak of: the reliability index, design points and derivatives.

use rosa_prob::standard_normal;
use serde::{Deserialize, Serialize};

use super::interval::Interval;

/// The generalised reliability index β = −Φ⁻¹(p), with its 95% confidence interval. A number is
/// absent where it would be infinite, or where there is only a bound on p.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReliabilityIndex {
    /// The estimate.
    pub value: Option<f64>,
    /// The lower end of its interval, from the upper end of that of p.
    pub low: Option<f64>,
    /// The upper end of its interval.
    pub high: Option<f64>,
}

impl ReliabilityIndex {
    /// The index of a probability, from its estimate and the ends of its interval.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn of_probability(value: Option<f64>, low: f64, high: f64) -> Self {
        let index =
            |p: f64| Some(0.0 - standard_normal::quantile(p)).filter(|beta| beta.is_finite());
        Self { value: value.and_then(index), low: index(high), high: index(low) }
    }
}

/// The likeliest inputs on the limit state of one failure region. Each `_interval` is the same
/// number with its 95% confidence interval.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DesignPoint {
    /// In a series system, the comparison of `fails` whose region it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// The region's share of the failure probability.
    pub share: f64,
    /// The interval of that share.
    pub share_interval: Interval,
    /// The point's distance from the origin of the standard normal space.
    pub reliability_index: f64,
    /// Whether the point lies on the limit state as fitted to the outputs. If not, it lies on a plane
    /// with the region's probability and mean direction.
    pub on_limit_state: bool,
    /// Whether one point describes the region badly.
    pub poor: bool,
    /// Each input, in the study's order.
    pub inputs: Vec<DesignValue>,
}

/// One input at a design point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DesignValue {
    /// The input's name.
    pub input: String,
    /// Its design value, in its own units.
    pub value: f64,
    /// The lower end of the interval of that value.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// The sensitivity factor of EN 1990, with F(value) = Φ(−αβ): positive for a resistance, and
    /// negative for a load.
    pub alpha: f64,
    /// The interval of α.
    pub alpha_interval: Interval,
    /// The characteristic value over the design value for a resistance, and the inverse for a load.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partial_factor: Option<f64>,
    /// The interval of the partial factor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partial_factor_interval: Option<Interval>,
}

/// How the reliability index moves with one parameter of one input's distribution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Derivative {
    /// The input's name.
    pub input: String,
    /// The parameter's name.
    pub parameter: String,
    /// The parameter's value.
    pub at: f64,
    /// ∂β/∂θ, with the input's other parameters and the copula held.
    pub beta: Interval,
}
