//! Importance sampling from a density that the caller gives.

use rayon::prelude::*;
use rosa_prob::{Error, GaussianMixture, Problem, Run, Seed};

use crate::allowance::{Allowance, DEFAULT_CALLS, Precision};
use crate::monte_carlo::after_failed_climb;
use crate::sampler::Sampler;
use crate::weighted_sums::{Dependence, WeightedSums};

/// Independent draws from a given density g of the normal scores, weighted by f/g.
///
/// The estimate is the mean of 1{failure}·f/g over the draws, one call each (Rubinstein and Kroese,
/// 2004). It is unbiased, but its confidence interval holds only if g covers every failure region
/// and is not much narrower than f. The weights are checked for a heavy tail.
///
/// ```
/// use rosa_prob::{Event, Gaussian, JointLaw, Law, Problem, standard_normal};
/// use rosa_sampling::Importance;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1];
/// let problem = Problem::new(law, &model, Event::above(4.0)?);
/// let at_design_point = Gaussian::new(vec![2.4, 3.2], vec![1.0, 0.0, 0.0, 1.0])?;
/// let run = Importance::new(at_design_point).calls(2000).run(&problem, 0)?;
/// // The output is standard normal, so p = Φ(−4). The standard error is 5%.
/// let ratio = run.probability()?.value / standard_normal::cdf(-4.0);
/// assert!(ratio.ln().abs() < 0.2);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Importance {
    density: GaussianMixture,
    calls: usize,
    precision: Precision,
}

impl Importance {
    /// Sampling from `density`, a distribution of the correlated normal scores.
    pub fn new(density: impl Into<GaussianMixture>) -> Self {
        Self { density: density.into(), calls: DEFAULT_CALLS, precision: Precision::default() }
    }

    /// The most model calls; 20,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Stops once the interval lies within this share of the estimate on both sides.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision: Precision(Some(precision)), ..self }
    }

    /// Runs the sampler. If the first half of the draws holds no failure, the rest are plain
    /// draws, because only those can bound the probability.
    ///
    /// # Errors
    /// If a setting is invalid, fewer than 4 calls are left, or the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<Run, Error> {
        let allowance = Allowance::of(self, problem, self.calls)?;
        let (dimension, seed) = (problem.dimension(), Seed::new(seed, "importance"));
        let sums = WeightedSums::new(dimension, Dependence::Independent).collect(
            &allowance,
            self.precision,
            |from, to| {
                let scores = self.density.draw(to - from, seed.child(from));
                let log_ratio =
                    |row| problem.law().copula().log_pdf(row) - self.density.log_pdf(row);
                let log_ratios = scores.as_slice().par_chunks(dimension).map(log_ratio).collect();
                (scores, log_ratios)
            },
        )?;
        if sums.failures() == 0 {
            return after_failed_climb(&allowance, 0, Vec::new(), seed);
        }
        Ok(sums
            .into_run("importance", self.precision)
            .with_density(Some(self.density.clone()))
            .with_stage("sampling", allowance.spent()))
    }
}

impl Sampler for Importance {
    fn check(&self, dimension: usize) -> Result<(), Error> {
        self.precision.check()?;
        let found = self.density.dimension();
        let requirement = format_args!("the number of random inputs, {dimension}");
        Error::require(found == dimension, "the density's dimension", found, requirement)
    }

    fn fewest_calls(&self, _: usize) -> usize {
        4
    }

    fn sample(&self, problem: &Problem<'_>, calls: usize, seed: u64) -> Result<Run, Error> {
        self.clone().calls(calls).run(problem, seed)
    }
}
