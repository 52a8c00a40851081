//! A distribution, changed as little as possible to meet constraints on its moments.

use std::fmt;
use std::sync::Arc;

use rosa_prob::{Error, Law};

use super::family;
use super::grid::REACH;

/// How a perturbed distribution was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The closest distribution in Kullback-Leibler divergence: a tilt of the input's value.
    Closest,
    /// The normal score is shifted and scaled until the input has the stated moments. Normal and
    /// lognormal distributions stay in their family. It stands in where there is no closest
    /// distribution, as for a rise of a lognormal mean, or where that distribution is a lump more
    /// than four scores out.
    TiltedScore,
    /// The input has no variance, so the shifts are those of the mean and sd of its normal score.
    ShiftedScore,
    /// The distribution's own family, with other parameters: see [`PerturbedLaw::in_family`].
    Family,
}

/// The requirement that a function of an input, ψ, has a given mean.
#[derive(Clone)]
pub struct MomentConstraint {
    pub(super) function: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    pub(super) mean: f64,
}

impl MomentConstraint {
    /// Requires that `function` has this `mean`. An indicator function fixes a probability.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static, mean: f64) -> Self {
        Self { function: Arc::new(function), mean }
    }
}

impl fmt::Debug for MomentConstraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MomentConstraint").field("mean", &self.mean).finish_non_exhaustive()
    }
}

#[derive(Debug, Clone)]
pub(super) enum Exponent {
    /// A quadratic in the value, standardised by a mean and sd.
    Value([f64; 2], (f64, f64)),
    /// A quadratic in the score.
    Score([f64; 2]),
    /// Each function's factor, and the mean and sd that standardise it.
    General(Vec<(MomentConstraint, f64, (f64, f64))>),
    /// The logarithm of the density of the first distribution, less that of the second.
    Ratio(Box<[Law; 2]>),
}

fn quadratic([linear, square]: [f64; 2], x: f64) -> f64 {
    if square == 0.0 { linear * x } else { x * (linear + square * x) }
}

/// An input's distribution times a factor exp(λ·ψ − A(λ)), which gives it other moments on the same
/// support (Lemaître et al., 2015).
///
/// ```
/// use rosa_prob::Law;
/// use rosa_sensitivity::{MomentConstraint, PerturbedLaw};
///
/// // The closest distribution to a uniform one that has 30% of its mass in the top tenth.
/// let top = MomentConstraint::new(|x| f64::from(x > 0.9), 0.3);
/// let law = PerturbedLaw::closest(&Law::uniform(0.0, 1.0)?, &[top])?;
/// assert!((law.log_pdf(0.95).exp() - 3.0).abs() < 0.01);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct PerturbedLaw {
    pub(super) law: Law,
    pub(super) basis: Basis,
    pub(super) exponent: Exponent,
    pub(super) log_normaliser: f64,
    pub(super) moments: Option<(f64, f64)>,
}

impl PerturbedLaw {
    /// The member of `law`'s own family whose mean has moved by `mean_shift` standard deviations,
    /// and whose standard deviation is 1 + `sd_shift` times the original. That is the distribution
    /// that a study has once those moments are written into it. In a family of one parameter,
    /// `sd_shift` must be 0, and the standard deviation follows the mean.
    ///
    /// # Errors
    /// If no member with the same support has these moments. A sample cannot be reweighted to
    /// another support, as that of a shifted uniform distribution is.
    pub fn in_family(law: &Law, mean_shift: f64, sd_shift: f64) -> Result<Self, Error> {
        let member = family::member(law, mean_shift, sd_shift).ok_or_else(|| {
            let shift = format_args!("{mean_shift} of the mean and {sd_shift} of the sd");
            Error::invalid(
                "the shift",
                shift,
                "one that the distribution's family can meet on the same support",
            )
        })?;
        Ok(Self { moments: member.mean().zip(member.sd()), ..Self::replacing(law, member) })
    }

    /// `other` in the place of `law`, which has the same support.
    pub(super) fn replacing(law: &Law, other: Law) -> Self {
        let exponent = Exponent::Ratio(Box::new([other, law.clone()]));
        Self {
            law: law.clone(),
            basis: Basis::Family,
            exponent,
            log_normaliser: 0.0,
            moments: None,
        }
    }

    /// The distribution itself, if it came from [`in_family`](Self::in_family).
    pub fn family_member(&self) -> Option<&Law> {
        let Exponent::Ratio(laws) = &self.exponent else { return None };
        Some(&laws[0])
    }

    /// How the distribution was made.
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The distribution before the perturbation.
    pub fn original(&self) -> &Law {
        &self.law
    }

    /// The mean, if the original distribution has a variance.
    pub fn mean(&self) -> Option<f64> {
        self.moments.map(|moments| moments.0)
    }

    /// The standard deviation, if the original distribution has one.
    pub fn sd(&self) -> Option<f64> {
        self.moments.map(|moments| moments.1)
    }

    /// The logarithm of the density; −∞ outside the support.
    pub fn log_pdf(&self, x: f64) -> f64 {
        match self.law.log_pdf(x) {
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            original => original + self.log_ratio(self.law.score(x).clamp(-REACH, REACH), x),
        }
    }

    /// The logarithm of the ratio to the original density, at a value and its original score.
    #[inline]
    pub(super) fn log_ratio(&self, score: f64, value: f64) -> f64 {
        self.exponent.at(score, value) - self.log_normaliser
    }

    /// The mean and sd of the original score, if it is still normal under this distribution.
    pub(super) fn score_law(&self) -> Option<(f64, f64)> {
        let Exponent::Score([linear, square]) = self.exponent else { return None };
        let variance = 1.0 / (1.0 - 2.0 * square);
        Some((linear * variance, variance.sqrt()))
    }
}

impl Exponent {
    #[inline]
    pub(super) fn at(&self, score: f64, value: f64) -> f64 {
        match self {
            Self::Value(factors, (mean, sd)) => quadratic(*factors, (value - mean) / sd),
            Self::Score(factors) => quadratic(*factors, score),
            Self::General(terms) => (terms.iter())
                .map(|(term, factor, (mean, sd))| factor * ((term.function)(value) - mean) / sd)
                .sum(),
            // Both densities are 0, or infinite, at a value that has rounded to the support's end.
            Self::Ratio(laws) => Some(laws[0].log_pdf(value) - laws[1].log_pdf(value))
                .filter(|log_ratio| !log_ratio.is_nan())
                .unwrap_or(0.0),
        }
    }
}
