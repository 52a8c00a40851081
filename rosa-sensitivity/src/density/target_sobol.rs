//! Target Sobol' indices from ratios of densities.

use rosa_prob::{Error, Estimate, JointLaw, Run, Seed, Warning};

use super::kernel_totals::survival;
use super::points::WeightedPoints;
use super::scheme::product;
use super::{DensityScheme, Divergence, TargetEta};
use crate::Indices;
use crate::numerics::UNSEEN_POINTS;

/// Kernels that keep less than this of a known mean of 1 leave the total indices rough.
const SHARP_ENOUGH: f64 = 0.85;
/// With less than this they say nothing.
const LEAST_KEPT: f64 = 0.1;
/// Beyond this many inputs kernels always keep less, and their work grows with the cube of the
/// number.
const MOST_INPUTS: usize = 100;
/// How fast an input's influence takes the kernels' loss away. The power is empirical: it sets the
/// value only, and the interval spans more than both no correction and the whole.
const SOFTENING: i32 = 6;

/// The Sobol' indices of the failure's indicator, from the failure sample alone (Perrin, 2022).
///
/// **Formula.** The first-order index is p/(1 − p) times the chi-square divergence of the input's
/// distribution given failure from its own. The total index is 1 less the same for all other inputs
/// together, by kernel densities.
///
/// **Assumptions.** Total indices of three or more inputs need a Gaussian copula, and kernels
/// smooth more with each input, so past about ten they give none. Where calls can be made,
/// [`Walk`](crate::Walk) gives both indices without bias.
///
/// **Cost.** No model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::DensitySobol;
///
/// // Both inputs must be positive. Knowing one leaves a chance of ½ or 0, a variance of 1/16, which
/// // is a third of the indicator's 3/16.
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| x[0].min(x[1]);
/// let run = MonteCarlo::default().run(&Problem::new(law.clone(), &model, Event::above(0.0)?), 0)?;
/// let first = DensitySobol::default().run(&law, &run, 0)?.first.values;
/// assert!((first[0].value - 1.0 / 3.0).abs() < 0.03);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct DensitySobol {
    scheme: DensityScheme,
    total: bool,
}

impl Default for DensitySobol {
    fn default() -> Self {
        Self { scheme: DensityScheme::default(), total: true }
    }
}

/// The result of [`DensitySobol`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DensitySobolIndices {
    /// The share of the indicator's variance that each input explains alone.
    pub first: Indices,
    /// The share that all other inputs together leave unexplained, if asked for.
    pub total: Option<Indices>,
}

impl DensitySobol {
    /// How the density of one input is estimated; by cross-fitting by default.
    #[must_use]
    pub fn scheme(self, scheme: DensityScheme) -> Self {
        Self { scheme, ..self }
    }

    /// Whether to estimate the total indices, as by default. They take most of the time.
    #[must_use]
    pub fn total(self, total: bool) -> Self {
        Self { total, ..self }
    }

    /// Checks the settings against the inputs' distribution, with no run.
    ///
    /// # Errors
    /// [`Error::NotApplicable`] if total indices of three or more inputs are asked of a copula that
    /// is not Gaussian, or those of over 100 inputs are.
    pub fn check(&self, law: &JointLaw) -> Result<(), Error> {
        if self.total && law.dimension() > MOST_INPUTS {
            let message = format!(
                "kernel densities of over {MOST_INPUTS} inputs give no total indices: use the walk"
            );
            return Err(Error::NotApplicable(message));
        }
        if self.total && law.dimension() > 2 && !law.copula().is_gaussian() {
            let message =
                "total indices from kernel densities need independent inputs or a Gaussian copula";
            return Err(Error::NotApplicable(message.into()));
        }
        Ok(())
    }

    /// Estimates the indices of a run on inputs with this distribution, with no model call.
    ///
    /// # Errors
    /// If no point or every point failed, the failed points are too few or all in one group, or
    /// total indices are asked of a copula that is not Gaussian.
    pub fn run(&self, law: &JointLaw, run: &Run, seed: u64) -> Result<DensitySobolIndices, Error> {
        let (probability, sample) = (run.probability()?, run.sample());
        let inputs = sample.scores().dimension();
        crate::sample::check_dimension(law, sample)?;
        if probability.high >= 1.0 {
            let message = "failure may be certain, so its indicator has no variance to share out";
            return Err(Error::NotApplicable(message.into()));
        }
        let points = WeightedPoints::of_failures(sample)?;
        self.check(law)?;

        // The ratio of densities is P(F | Xᵢ)/p.
        let chi_square = TargetEta::default().scheme(self.scheme).divergence(Divergence::ChiSquare);
        let mut first = chi_square.run_bounded(&points, sample, 1.0 / probability.value)?;
        let odds = |p: f64| p / (1.0 - p);
        let odds =
            Estimate::new(odds(probability.value), odds(probability.low), odds(probability.high));
        for index in &mut first.values {
            *index = product(*index, odds);
            // Beyond the farthest point, the input alone may make failure certain.
            index.high += index.value.min(UNSEEN_POINTS / points.effective_points);
        }

        let complement =
            |index: &Estimate| Estimate::new(1.0 - index.value, 1.0 - index.high, 1.0 - index.low);
        let total = match inputs {
            _ if !self.total => None,
            1 => {
                Some(Indices { values: vec![Estimate::exact(1.0)], calls: 0, warnings: Vec::new() })
            }
            2 => Some(Indices {
                values: first.values.iter().rev().map(complement).collect(),
                ..first.clone()
            }),
            _ => Some(by_kernels(&points, law, run, Seed::new(seed, "density-sobol"))?),
        };
        Ok(DensitySobolIndices { first, total })
    }
}

fn by_kernels(
    points: &WeightedPoints,
    law: &JointLaw,
    run: &Run,
    seed: Seed,
) -> Result<Indices, Error> {
    let probability = run.probability()?;
    let survival = survival(points, run.sample(), law, probability.value, seed)?;
    let kept = survival.intact;
    if kept < LEAST_KEPT {
        return Err(Error::NotApplicable(format!(
            "kernel densities of {} inputs recover only {:.0}% of a known value on this sample, too \
             little to give total indices: use more failure points, or the walk",
            law.dimension(),
            100.0 * kept
        )));
    }
    // Every chance is proportional to the estimate of the probability.
    let doubt = (probability.high - probability.low) / (2.0 * probability.value);
    let index = |&(raw, error): &(f64, f64)| {
        // Kernels blur most at the sharp edge of the failure region. An idle input leaves that edge
        // as it is, and `kept` is then the whole loss; an input that matters has softened it.
        let sharpness = (raw / kept).min(1.0);
        let chance = raw / (1.0 - (1.0 - kept) * sharpness.powi(SOFTENING));
        let noise = error / kept.min(1.0);
        let margin = Estimate::from_error(0.0, noise, points.dof()).high.hypot(raw * doubt);
        // The kernels' tails can also overshoot, where the inputs' own density is small.
        let (least, most) = (raw * kept.sqrt().min(1.0 / kept), raw.max(raw / kept));
        let total = |chance: f64| (1.0 - chance) / (1.0 - probability.value);
        let value = total(chance);
        Estimate::new(
            value,
            total(most + margin).max(0.0).min(value),
            total(least - margin).min(1.0).max(value),
        )
    };
    let mut warnings = points.warnings();
    if kept < SHARP_ENOUGH {
        let message = format!(
            "Kernel densities of {} inputs recover {:.0}% of a known value on this sample. The total \
             indices are corrected for that, but only roughly, and their intervals are wide. Where \
             the model can be called, the walk gives them without bias.",
            law.dimension(),
            100.0 * kept
        );
        warnings.push(Warning::new("blurred-kernels", message));
    }
    Ok(Indices { values: survival.without.iter().map(index).collect(), calls: 0, warnings })
}
