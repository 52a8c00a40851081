//! The type [`Law`]: tails, scores, moments and states of any distribution of one input.

use std::fmt;

use super::distribution::{Distribution, Nature};
use super::family::Family;
use super::kind::Kind;
use super::quadrature::{self, State};
use crate::Error;
use crate::error::{finite, positive};
use crate::special::{Tails, log_add};

/// [`Law::states`] leaves out those beyond this score, where a tail is 8e-24.
const LISTED_SCORE: f64 = 10.0;

/// The probability distribution of one input: continuous, discrete, or a mixture.
///
/// Both tails are computed in log space and keep their relative accuracy, to 1e-12 wherever a
/// closed form exists. The *normal score* of a value x is Φ⁻¹(F(x)). A value with a probability of
/// its own is a [`State`], and has a whole range of scores: a discrete input is a standard normal
/// variable cut into states, so every sampler and copula applies to it.
///
/// ```
/// use rosa_prob::Law;
///
/// let far_out = Law::normal(0.0, 1.0)?.truncated(12.0, 40.0)?;
/// assert!((far_out.survival(12.6) / 5.9428e-4 - 1.0).abs() < 1e-4);
///
/// // A defect in one part of 1,000 is the scores above Φ⁻¹(0.999) = 3.09.
/// let defect = Law::bernoulli(0.001)?;
/// assert_eq!((defect.value_at_score(3.0), defect.value_at_score(3.1)), (0.0, 1.0));
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[doc(alias = "Distribution", alias = "Marginal")]
#[derive(Clone)]
pub struct Law {
    pub(super) kind: Kind,
    pub(super) recipe: Recipe,
    pub(super) characteristic: Option<f64>,
}

/// How a distribution was stated, so that it can be made again with one parameter moved.
#[derive(Clone, Default)]
pub(super) struct Recipe {
    pub(super) names: &'static [&'static str],
    pub(super) values: [f64; 4],
    pub(super) constructor: Option<Constructor>,
    /// What was done to the constructor's distribution, in order.
    pub(super) steps: Vec<Step>,
}

pub(super) type Constructor = fn([f64; 4]) -> Result<Law, Error>;

#[derive(Clone, Copy)]
pub(super) enum Step {
    Shift(f64),
    Truncate(f64, f64),
    Maximum(f64),
}

/// Equal distributions are equal however they were stated.
impl PartialEq for Law {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl fmt::Debug for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Law").field(&self.kind).finish()
    }
}

impl Law {
    pub(super) fn of(kind: Kind) -> Self {
        Self { kind, recipe: Recipe::default(), characteristic: None }
    }

    /// Records that `constructor` makes this distribution from `values`, the first of which are
    /// the parameters called `names`.
    pub(super) fn stated(
        mut self,
        names: &'static [&'static str],
        values: &[f64],
        constructor: Constructor,
    ) -> Self {
        self.recipe = Recipe { names, constructor: Some(constructor), ..Recipe::default() };
        self.recipe.values[..values.len()].copy_from_slice(values);
        self
    }

    fn after(mut self, step: Step, kind: Kind) -> Self {
        self.recipe.steps.push(step);
        Self { kind, ..self }
    }

    fn distribution(&self) -> &dyn Distribution {
        self.kind.as_ref()
    }

    /// This distribution given that it lies between `lower` and `upper`, both included. Either may
    /// be infinite.
    ///
    /// # Errors
    /// If it has no probability there.
    pub fn truncated(self, lower: f64, upper: f64) -> Result<Self, Error> {
        Error::require(!lower.is_nan(), "lower", lower, "a number")?;
        Error::require(upper > lower, "upper", upper, format_args!("above lower ({lower})"))?;
        if (lower, upper) == (f64::NEG_INFINITY, f64::INFINITY) {
            return Ok(self);
        }
        if let Some((_, part)) = self.kind.part(lower, upper)? {
            return Ok(self.after(Step::Truncate(lower, upper), part));
        }
        let (min, max) = self.support();
        let below = format_args!("below the distribution's largest value, {max}");
        Error::require(lower < max, "lower", lower, below)?;
        let above = format_args!("above the distribution's smallest value, {min}");
        Error::require(upper > min, "upper", upper, above)?;
        let some = if self.is_continuous() { "a probability above exp(-1e6)" } else { "a value" };
        Err(Error::invalid(
            "the range from lower to upper",
            format_args!("[{lower}, {upper}]"),
            format_args!("one where the distribution has {some}"),
        ))
    }

    /// The distribution of `location` + X. A characteristic value moves with it.
    ///
    /// # Errors
    /// Unless `location` is finite.
    pub fn shifted(mut self, location: f64) -> Result<Self, Error> {
        finite("location", location)?;
        self.characteristic = self.characteristic.map(|value| value + location);
        let kind = self.kind.clone().shifted(location)?;
        Ok(self.after(Step::Shift(location), kind))
    }

    /// The distribution of the largest of `count` independent draws: its cdf is F(x)^`count`. The
    /// count need not be whole. A characteristic value stays that of one draw.
    ///
    /// ```
    /// // The load that one year in 50 exceeds comes within 50 years with the chance 1 − 0.98⁵⁰.
    /// let annual = rosa_prob::Law::gumbel_from_moments(1.0, 0.3)?;
    /// let load = annual.quantile(0.98);
    /// assert!((annual.maximum_of(50.0)?.survival(load) - 0.6358).abs() < 1e-4);
    /// # Ok::<(), rosa_prob::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `count` is finite and positive.
    pub fn maximum_of(self, count: f64) -> Result<Self, Error> {
        positive("maximum_of", count)?;
        let kind = self.kind.clone().maximum_of(count);
        Ok(self.after(Step::Maximum(count), kind))
    }

    /// The smallest and the largest value, which may be infinite. They are equal for a constant.
    pub fn support(&self) -> (f64, f64) {
        self.distribution().support()
    }

    /// Whether all of the probability is in [`states`](Self::states).
    pub fn is_discrete(&self) -> bool {
        self.distribution().nature() == Nature::Discrete
    }

    /// Whether no single value has a probability. A mixture may be neither this nor discrete.
    pub fn is_continuous(&self) -> bool {
        matches!(self.distribution().nature(), Nature::Smooth | Nature::Continuous)
    }

    /// The values that have a probability of their own, rising. Those in a tail of under 1e-23 are
    /// left out, and none is listed for counts that spread over more than 100,000.
    pub fn states(&self) -> Vec<State> {
        let mut states = quadrature::states(self.distribution());
        states.retain(|state| state.low_score < LISTED_SCORE && state.high_score > -LISTED_SCORE);
        states
    }

    /// The logarithm of the density; −∞ outside the support. At a state it is the logarithm of the
    /// state's probability, and at a constant ∞.
    pub fn log_pdf(&self, x: f64) -> f64 {
        let (min, max) = self.support();
        match x {
            _ if x.is_nan() => x,
            _ if x < min || x > max || x.is_infinite() => f64::NEG_INFINITY,
            _ if min == max => f64::INFINITY,
            _ => match self.distribution().log_mass(x) {
                f64::NEG_INFINITY => self.distribution().log_density(x),
                log_mass => log_mass,
            },
        }
    }

    /// P(X ≤ x).
    pub fn cdf(&self, x: f64) -> f64 {
        self.tails(x).lower.exp()
    }

    /// P(X > x), accurate where it is small.
    pub fn survival(&self, x: f64) -> f64 {
        self.tails(x).upper.exp()
    }

    /// The smallest x with P(X ≤ x) ≥ `probability`; NaN outside [0, 1]. For the far upper tail,
    /// use [`value_at_score`](Self::value_at_score).
    pub fn quantile(&self, probability: f64) -> f64 {
        if !(0.0..=1.0).contains(&probability) {
            return f64::NAN;
        }
        self.distribution().value(Tails { lower: probability.ln(), upper: (-probability).ln_1p() })
    }

    /// The normal score of `x`. It is infinite beyond the support, and at an end that is no state.
    /// A state gets the score that halves its probability.
    pub fn score(&self, x: f64) -> f64 {
        match self.kind {
            Kind::Family(Family::Normal { mean, sd }) => (x - mean) / sd,
            Kind::Family(Family::Lognormal { log_mean, log_sd }) if x > 0.0 => {
                (x.ln() - log_mean) / log_sd
            }
            _ if self.is_continuous() || x.is_nan() => self.tails(x).score(),
            _ if self.support().0 == self.support().1 => self.tails(x).score(),
            _ => {
                let (before, after) = (self.distribution().tails_before(x), self.tails(x));
                let mean = |a: f64, b: f64| log_add(a, b) - std::f64::consts::LN_2;
                let (lower, upper) =
                    (mean(before.lower, after.lower), mean(before.upper, after.upper));
                Tails::from_smaller(lower, upper).score()
            }
        }
    }

    /// The least and the greatest score that give `x`. They differ only at a state.
    pub fn score_range(&self, x: f64) -> (f64, f64) {
        if self.is_continuous() || x.is_nan() {
            let score = self.score(x);
            return (score, score);
        }
        (self.distribution().tails_before(x).score(), self.tails(x).score())
    }

    /// The value whose normal score is `score`.
    #[inline]
    pub fn value_at_score(&self, score: f64) -> f64 {
        match &self.kind {
            Kind::Family(Family::Normal { mean, sd }) => mean + sd * score,
            Kind::Family(Family::Lognormal { log_mean, log_sd }) => {
                crate::exp::of(log_mean + log_sd * score)
            }
            _ if score.is_nan() => score,
            Kind::Spline(spline) => spline.value_at_score(score),
            _ => self.distribution().value(Tails::from_score(score)),
        }
    }

    /// [`value_at_score`](Self::value_at_score) in place, in loops that vectorise.
    pub(crate) fn to_values(&self, scores: &mut [f64]) {
        match self.kind {
            Kind::Family(Family::Normal { mean, sd }) => {
                scores.iter_mut().for_each(|score| *score = mean + sd * *score);
            }
            Kind::Family(Family::Lognormal { log_mean, log_sd }) => {
                scores.iter_mut().for_each(|score| *score = log_mean + log_sd * *score);
                crate::exp::of_each(scores);
            }
            _ => scores.iter_mut().for_each(|score| *score = self.value_at_score(*score)),
        }
    }

    /// The mean, if it exists.
    pub fn mean(&self) -> Option<f64> {
        Some(self.distribution().moments().0).filter(|mean| mean.is_finite())
    }

    /// The standard deviation, if it exists.
    pub fn sd(&self) -> Option<f64> {
        Some(self.distribution().moments().1).filter(|sd| sd.is_finite())
    }

    /// Whether the value is a smooth function of the score, as [`quadrature`](Self::quadrature)
    /// needs.
    pub(crate) fn is_smooth(&self) -> bool {
        self.distribution().nature() == Nature::Smooth
    }

    /// Nodes `(score, weight, value)` of the trapezoid rule over the normal score.
    pub(crate) fn quadrature(&self) -> Vec<(f64, f64, f64)> {
        quadrature::trapezoid(|score| self.value_at_score(score))
    }

    /// The states, and narrow cells that stand for the density.
    pub(crate) fn staircase(&self) -> Vec<State> {
        quadrature::staircase(self.distribution())
    }

    fn tails(&self, x: f64) -> Tails {
        if x.is_nan() { Tails { lower: x, upper: x } } else { self.distribution().tails(x) }
    }
}
