//! The errors of a surrogate's predictions, and what they show.

// All found by experiment.
/// An error of this many standard deviations is one that the surrogate calls impossible.
const SURPRISE: f64 = 4.0;
/// The share of the calls that are such surprises on a rough model, with nothing new behind them.
const BY_CHANCE: f64 = 0.02;
/// The share of its predicted safety margin that a near miss lacks.
const NEAR_MISS: f64 = 0.3;
/// No error counts for more standard deviations than this in the widening.
const WIDEST: f64 = 30.0;
/// An error of this share of the spread of the outputs is a rough one.
const ROUGH: f64 = 0.05;
/// A call that lacks this share of its predicted margin may well lie beside a failure region.
pub(crate) const ALARMING: f64 = 0.25;
/// A stray output's error, in spreads of the outputs.
const STRAY: f64 = 2.0;

/// The error of one prediction, on the warped scale.
#[derive(Debug, Clone, Copy)]
pub(super) struct Miss {
    pub(super) size: f64,
    pub(super) sd: f64,
    /// The error as a share of the margin, on the warped scale or on that of the outputs, whichever
    /// is more.
    pub(super) share: f64,
    /// On the scale of the outputs.
    pub(super) predicted: f64,
    /// From the threshold, of the prediction or the output, whichever is nearer.
    pub(super) distance: f64,
    /// The distance of the prediction alone, and whether it lies outside an event that the output
    /// lies nearer to.
    pub(super) foretold: f64,
    pub(super) is_nearer: bool,
    /// Whether the prediction lies inside an event.
    pub(super) is_inside: bool,
    /// Whether the prediction lies on the wrong side of a threshold.
    pub(super) crossed: bool,
}

impl Miss {
    pub(super) fn is_surprise(&self) -> bool {
        self.crossed && self.size > SURPRISE * self.sd
    }

    /// Whether much of the predicted safety margin was missing, and far more than expected.
    pub(super) fn is_near_miss(&self) -> bool {
        self.is_nearer
            && self.size > (NEAR_MISS * self.foretold).max(SURPRISE * self.sd)
            && self.foretold > 2.0 * self.sd
    }

    /// Whether the output lies on the predicted side, and so much deeper there that it would spoil
    /// a fit of this `unit`, as beside a pole of the model.
    pub(super) fn is_stray(&self, unit: f64) -> bool {
        !self.crossed && self.distance == self.foretold && self.size > STRAY * unit
    }

    /// Whether the fit knows the output there only roughly, beside the outputs' spread `unit`.
    pub(super) fn is_rough(&self, unit: f64) -> bool {
        self.size + 0.5 * self.sd > ROUGH * unit
    }

    /// Whether the output itself lies inside an event.
    pub(super) fn has_failed(&self) -> bool {
        self.is_inside != self.crossed
    }

    /// How much a fit gains from this call: its error, beside its distance from the threshold. An
    /// alarming shortfall counts like a call on the limit state.
    pub(super) fn lesson(&self) -> f64 {
        let error = self.size + 0.5 * self.sd;
        let shortfall = if self.is_nearer { self.share / ALARMING } else { 0.0 };
        if self.crossed {
            1.0 + error
        } else {
            (error / (error + self.distance + f64::MIN_POSITIVE)).max(shortfall.min(1.0))
        }
    }
}

/// The typical error over the predicted one, on the half of the calls nearest the threshold. The
/// mean of their sizes is taken, which a few wild errors sway less than that of their squares.
pub(super) fn error_ratio(errors: &[Miss]) -> Option<f64> {
    let mut near: Vec<&Miss> = errors.iter().filter(|miss| miss.sd > 0.0).collect();
    near.sort_by(|a, b| (a.distance / a.sd).total_cmp(&(b.distance / b.sd)));
    near.truncate(near.len().div_ceil(2));
    let total: f64 = near.iter().map(|miss| (miss.size / miss.sd).min(WIDEST)).sum();
    // The mean size of a standard normal error is √(2/π).
    let ratio = total / near.len() as f64 * std::f64::consts::FRAC_PI_2.sqrt();
    (near.len() >= 2).then_some(ratio.max(0.5))
}

/// Whether more of the `errors` are surprises than heavy tails alone would give.
pub(super) fn are_surprising(errors: &[Miss]) -> bool {
    errors.iter().filter(|miss| miss.is_surprise()).count() as f64 > BY_CHANCE * errors.len() as f64
}
