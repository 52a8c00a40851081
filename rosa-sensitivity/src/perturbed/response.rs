//! How a quantity responds to one perturbed distribution.

use rosa_prob::Estimate;

/// Fewer effective points than this make a response thin.
pub(super) const LEAST_POINTS: f64 = 20.0;
/// So do fewer effective independent groups than this.
pub(super) const LEAST_GROUPS: f64 = 3.5;

/// A probability, quantile or superquantile under a perturbed distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The quantity under the perturbed distribution.
    pub value: Estimate,
    /// That, less the quantity under the original distribution.
    pub change: Estimate,
    /// The perturbed-law index: r − 1 if the ratio r of the two is above one, else 1 − 1/r. So +1
    /// is a doubling and −1 a halving. `None` unless both are clearly above zero.
    pub index: Option<Estimate>,
    /// The effective number of reweighted points that the value rests on.
    pub effective_points: f64,
    /// Whether so few points or groups carry the weight, or so much of it may lie beyond the
    /// sample, that neither the value nor its interval can be trusted.
    /// Do not draw or quote a thin response as fact.
    pub thin: bool,
}

pub(super) fn is_thin(effective_points: f64, effective_groups: f64) -> bool {
    effective_points < LEAST_POINTS || effective_groups < LEAST_GROUPS
}

/// An estimate through a rising function.
pub(super) fn mapped(estimate: Estimate, map: impl Fn(f64) -> f64) -> Estimate {
    Estimate::new(map(estimate.value), map(estimate.low), map(estimate.high))
}

pub(super) fn is_finite(estimate: Estimate) -> bool {
    [estimate.value, estimate.low, estimate.high].iter().all(|end| end.is_finite())
}

/// The perturbed-law index, from the logarithm of the ratio.
pub(super) fn index(log_ratio: Estimate) -> Option<Estimate> {
    Some(mapped(log_ratio, |x| x.abs().exp_m1().copysign(x))).filter(|&index| is_finite(index))
}
