//! First-order and total Sobol' indices of the output.

mod basis;
mod design;
mod expansion;
mod given;
mod ratio;
#[cfg(test)]
mod tests;

use rosa_prob::{Error, Estimate, JointLaw, Problem, Seed, Warning};

use self::design::Design;
use self::expansion::CrossFitted;

/// How the indices are estimated from the calls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum SobolEstimator {
    /// Jansen's formulas alone.
    Jansen,
    /// With the inputs' main effects as a control variate (Kucherenko et al., 2014).
    MainEffects,
    /// With the main effects and the interactions of pairs as a control variate.
    #[default]
    ControlVariate,
}

/// How the points are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum SobolPoints {
    /// 8 to 15 independent scrambles of a Sobol' sequence, each a power of two long. Up to a ninth
    /// of the calls may stay unused.
    #[default]
    Scrambled,
    /// Independent draws.
    Random,
}

/// Sobol' indices: the shares of the output's variance that inputs cause alone (first order), and
/// with all their interactions (total).
///
/// **Formula.** Jansen's (1999): with A and B independent points and Aᵢ the first with input i from
/// the second, the total index is E[(f(A) − f(Aᵢ))²]/2 over the variance, and the first-order index
/// 1 − E[(f(B) − f(Aᵢ))²]/2 over it. The control variate is an expansion in orthonormal functions
/// of the inputs (RS-HDMR; Kucherenko et al., 2014), fitted to the same calls. A row is corrected by
/// a fit that did not see it, so a poor fit adds no bias.
///
/// **Assumptions.** The inputs are independent, and the output has a variance.
///
/// **Cost.** Each row of the design costs two calls, and one more for each input and group.
///
/// ```
/// use rosa_prob::{JointLaw, Law, Problem};
/// use rosa_sensitivity::Sobol;
///
/// // The second input acts only through its product with the first.
/// let model = |x: &[f64]| x[0] + x[0] * x[1];
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let indices = Sobol::default().calls(4096).run(&Problem::new(law, &model, None), 0)?;
/// assert!(indices.first[1].value.abs() < 0.01 && (indices.total[1].value - 0.5).abs() < 0.01);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Sobol {
    calls: usize,
    estimator: SobolEstimator,
    points: SobolPoints,
    groups: Vec<Vec<usize>>,
    groups_only: bool,
}

/// The result of [`Sobol`]. Noise can take an index outside [0, 1].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SobolIndices {
    /// Each input's first-order index.
    pub first: Vec<Estimate>,
    /// Each input's total index.
    pub total: Vec<Estimate>,
    /// Each group's first-order index, which holds the interactions within the group.
    pub group_first: Vec<Estimate>,
    /// Each group's total index.
    pub group_total: Vec<Estimate>,
    /// The model calls that were made.
    pub calls: usize,
    /// What the intervals cannot show.
    pub warnings: Vec<Warning>,
}

impl Default for Sobol {
    fn default() -> Self {
        let (estimator, points) = Default::default();
        Self { calls: 20_000, estimator, points, groups: Vec::new(), groups_only: false }
    }
}

impl Sobol {
    /// The most model calls; 20,000 by default, and never more than the problem's budget leaves.
    /// Ten million are the most that are used.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// The estimator; with the control variate by default.
    #[must_use]
    pub fn estimator(self, estimator: SobolEstimator) -> Self {
        Self { estimator, ..self }
    }

    /// The points; scrambled Sobol' points by default.
    #[must_use]
    pub fn points(self, points: SobolPoints) -> Self {
        Self { points, ..self }
    }

    /// Groups of inputs that get indices of their own. They may overlap.
    #[must_use]
    pub fn groups(self, groups: Vec<Vec<usize>>) -> Self {
        Self { groups, ..self }
    }

    /// Leaves out the indices of single inputs, so that the calls grow with the groups alone.
    #[must_use]
    pub fn groups_only(self, groups_only: bool) -> Self {
        Self { groups_only, ..self }
    }

    /// The inputs that get indices of their own, out of `dimension`.
    fn singles(&self, dimension: usize) -> usize {
        if self.groups_only { 0 } else { dimension }
    }

    /// The fewest calls that give indices for `dimension` inputs.
    pub fn least_calls(&self, dimension: usize) -> usize {
        design::LEAST_ROWS * (self.singles(dimension) + self.groups.len() + 2)
    }

    /// Checks the settings against the inputs' distribution, as a run does first. For the calls,
    /// see [`least_calls`](Self::least_calls).
    ///
    /// # Errors
    /// If a group is invalid. [`Error::NotApplicable`] if the inputs are dependent.
    pub fn check(&self, law: &JointLaw) -> Result<(), Error> {
        if !law.copula().is_independent() {
            return Err(Error::NotApplicable(
                "Sobol' indices need independent inputs: with dependent ones the variance has no \
                 split into parts that belong to each. Use delta for the output as a whole, or \
                 target_shapley for a failure; both allow dependence"
                    .into(),
            ));
        }
        let has_factors = !(self.groups_only && self.groups.is_empty());
        Error::require(has_factors, "the number of groups", 0, "at least 1 with groups_only")?;
        self.groups.iter().try_for_each(|group| law.copula().marginal(group).map(drop))
    }

    /// Estimates the indices. The problem's event is not used.
    ///
    /// # Errors
    /// If a group is invalid, the calls are too few, or the model fails. [`Error::NotApplicable`],
    /// before any call, if the inputs are dependent; and after them, if the output is constant,
    /// infinite or not a number.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<SobolIndices, Error> {
        let (law, dimension) = (problem.law(), problem.dimension());
        self.check(law)?;
        let calls = self.calls.min(problem.remaining());
        Error::require_calls(self.least_calls(dimension), calls)?;
        let singles = self.singles(dimension);
        let factors = (0..singles).map(|input| vec![input]).chain(self.groups.clone()).collect();
        let design = Design::new(problem, factors, calls, self.points, Seed::new(seed, "sobol"))?;
        let surrogate = match self.estimator {
            SobolEstimator::Jansen => None,
            estimator => {
                Some(CrossFitted::fit(law, &design, estimator != SobolEstimator::MainEffects))
            }
        };
        let (mut first, mut total, warning) = ratio::indices(&design, surrogate.as_ref());
        Ok(SobolIndices {
            group_first: first.split_off(singles),
            group_total: total.split_off(singles),
            first,
            total,
            calls: design.outputs.len(),
            warnings: warning.into_iter().collect(),
        })
    }
}
