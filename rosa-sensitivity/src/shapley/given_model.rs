//! Double Monte Carlo and pick-freeze with new model calls.

use rayon::prelude::*;
use rosa_prob::{Error, JointLaw, Points, Problem, Run, Seed};

use super::density::Density;
use super::importance_sample::{FOLDS, ImportanceSample};
use super::plan::{Aggregation, Outer, Plan, SubsetBatch, allocate, subset_count};
use super::tally::{self, Noise, pair_mean};
use crate::Indices;

/// Target Shapley effects from new model calls, by the importance-sampling estimators of
/// Demange-Chryst, Bachoc and Morio (2022).
///
/// **Formula.** Shapley's formula on Var(P(F | Xᵤ)) for each subset u. The inner points of an outer
/// point share the inputs in u, and draw the others from the run's importance density g, or from
/// the inputs' distribution if the run has none. With ψ = 1_F·f/g, the mean over pairs of inner
/// points of ψ·ψ′·gᵤ/fᵤ estimates E[P(F | Xᵤ)²] without bias.
///
/// **Assumptions.** The terms are ratios of densities and can have heavy tails, so
/// [`Walk`](crate::Walk) is more precise for the same calls. Only that one takes groups.
///
/// **Cost.** For each subset and outer point, one call less than there are inner points.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::ShapleyGivenModel;
///
/// // Two inputs in the same role have half of the effect each.
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| x[0] + x[1];
/// let problem = Problem::new(law, &model, Event::above(2.0)?);
/// let run = MonteCarlo::default().run(&problem, 0)?;
/// let effects = ShapleyGivenModel::default().run(&problem, &run, 0)?.values;
/// assert!((effects[0].value - 0.5).abs() < 0.04);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct ShapleyGivenModel {
    inner_points: usize,
    aggregation: Aggregation,
    reuse: bool,
    calls: usize,
}

impl Default for ShapleyGivenModel {
    /// Pick-freeze.
    fn default() -> Self {
        Self { inner_points: 2, aggregation: Aggregation::Automatic, reuse: true, calls: 10_000 }
    }
}

impl ShapleyGivenModel {
    /// Sets the size of the inner loop, N_I. Three or more make double Monte Carlo with its bias
    /// correction. Two, the default, make pick-freeze: for two points the formulas coincide.
    #[must_use]
    pub fn inner_points(self, inner_points: usize) -> Self {
        Self { inner_points, ..self }
    }

    /// Sets how the subsets are combined.
    #[must_use]
    pub fn aggregation(self, aggregation: Aggregation) -> Self {
        Self { aggregation, ..self }
    }

    /// Sets whether the first inner point comes from the run, which saves a call for each outer
    /// point (the paper's Appendix I). On by default.
    #[must_use]
    pub fn reuse(self, reuse: bool) -> Self {
        Self { reuse, ..self }
    }

    /// Sets the most calls to make: 10,000 by default, and never more than the budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Checks the settings against the inputs' distribution, as a run does first.
    ///
    /// # Errors
    /// If one is invalid.
    pub fn check(&self, law: &JointLaw) -> Result<(), Error> {
        super::check_inner_points(self.inner_points)?;
        self.aggregation.check(law.dimension())
    }

    /// Estimates the effects. `run` gives the probability, the density and the points to reuse.
    ///
    /// # Errors
    /// If a setting is invalid, the calls are too few, the model fails, or the run does not hold
    /// both failed and safe points.
    pub fn run(&self, problem: &Problem, run: &Run, seed: u64) -> Result<Indices, Error> {
        let seed = Seed::new(seed, "shapley-given-model");
        self.check(problem.law())?;
        let reliability = ImportanceSample::new(run, problem.dimension())?;
        if problem.dimension() == 1 {
            return Ok(super::single_input());
        }
        if problem.event().is_none() {
            return Err(Error::NotApplicable("target Shapley effects need a failure event".into()));
        }
        let density = Density::new(problem.law(), run.density())?;
        let plan =
            self.plan(&reliability, self.calls.min(problem.remaining()), seed.named("plan"))?;

        let draw = |(at, block)| self.draw(block, &reliability, density, seed.child(at));
        let draws: Vec<Points> =
            plan.blocks.par_iter().enumerate().map(draw).collect::<Result<_, _>>()?;
        let mut batch = Points::new(plan.dimension);
        draws.iter().for_each(|points| batch.push(points.as_slice()));
        let mut failed = problem.evaluate(&batch)?.into_iter().map(|output| problem.fails(output));
        let failed: Vec<Vec<bool>> =
            draws.iter().map(|points| failed.by_ref().take(points.len()).collect()).collect();

        let terms = (&plan.blocks, &draws, &failed).into_par_iter();
        let terms = terms.map(|(block, points, failed)| {
            self.terms(block, points, failed, &reliability, density)
        });
        let terms: Vec<_> = terms.collect::<Result<_, _>>()?;
        let noise = Noise {
            hit: match (self.reuse, run.density()) {
                (true, _) => 1.0,
                (false, Some(_)) => 1.0 / reliability.failed_fraction(),
                (false, None) => (-reliability.log_probability).exp(),
            },
            picked_by_weight: self.reuse && self.inner_points == 2,
            inflation: 1.0,
        };
        let effects = tally::effects(&plan, &terms, &reliability, &noise);
        let noisy = tally::noise_warning(&effects, "Allow more calls, or use the walk estimator.");
        let warnings = reliability.warning().into_iter().chain(noisy).collect();
        Ok(Indices { values: effects, calls: batch.len(), warnings })
    }

    /// The calls that one subset costs at one outer point.
    fn cost(&self) -> usize {
        self.inner_points - usize::from(self.reuse)
    }

    fn plan(
        &self,
        reliability: &ImportanceSample,
        calls: usize,
        seed: Seed,
    ) -> Result<Plan, Error> {
        let (dimension, terms) = (reliability.sample.scores().dimension(), calls / self.cost());
        let (chances, mut stream, mut drawn) =
            (reliability.chances(self.inner_points), seed.stream(), 0);
        let mut outer = |count: usize| match self.reuse {
            true => reliability.pick(&chances, count, &mut stream),
            false => {
                let share = 1.0 / count as f64;
                drawn += count;
                (drawn - count..drawn)
                    .map(|at| Outer { row: 0, share, log_factor: 0.0, fold: at % FOLDS })
                    .collect()
            }
        };
        if self.aggregation.takes_subsets(dimension, terms / 2) {
            Error::require_calls(2 * subset_count(dimension) * self.cost(), calls)?;
            let counts = allocate(dimension, terms);
            Ok(Plan::subsets(dimension, |size| outer(counts[size])))
        } else {
            Error::require_calls(2 * (dimension - 1) * self.cost(), calls)?;
            let outer = outer(terms / (dimension - 1));
            Ok(Plan::orders(dimension, outer, &mut stream))
        }
    }

    /// The new points of a block: [`cost`](Self::cost) for each subset and outer point.
    fn draw(
        &self,
        block: &SubsetBatch,
        reliability: &ImportanceSample,
        density: Density,
        seed: Seed,
    ) -> Result<Points, Error> {
        let (mut points, mut stream) = (Points::new(block.order.len()), seed.stream());
        for size in block.sizes.clone() {
            let conditional = density.conditional(&block.order, size)?;
            let fresh = (!self.reuse).then(|| density.draw(block.outer.len(), seed.child(size)));
            for (at, outer) in block.outer.iter().enumerate() {
                let first = match &fresh {
                    Some(fresh) => {
                        points.push(fresh.row(at));
                        fresh.row(at)
                    }
                    None => reliability.sample.scores().row(outer.row),
                };
                for _ in 1..self.inner_points {
                    points.push(&conditional.redraw(first, &mut stream));
                }
            }
        }
        Ok(points)
    }

    fn terms(
        &self,
        block: &SubsetBatch,
        points: &Points,
        failed: &[bool],
        reliability: &ImportanceSample,
        density: Density,
    ) -> Result<Vec<f64>, Error> {
        let (mut terms, mut logs) = (Vec::new(), Vec::new());
        for size in block.sizes.clone() {
            let ratio = density.marginal_ratio(&block.order[..size])?;
            for outer in &block.outer {
                let first = terms.len() * self.cost();
                let log_psi = |at: usize| match failed[at] {
                    true => density.log_ratio(points.row(at)),
                    false => f64::NEG_INFINITY,
                };
                let mut log_scale = -reliability.log_probability - ratio.log_at(points.row(first));
                logs.clear();
                if self.reuse {
                    // A run's weights make its points stand for f. Over f/g they stand for g.
                    let log_ratio = density.log_ratio(reliability.sample.scores().row(outer.row));
                    log_scale += outer.log_factor + reliability.log_ratio(outer.row) - log_ratio;
                    let own = if reliability.sample.failed()[outer.row] {
                        log_ratio
                    } else {
                        f64::NEG_INFINITY
                    };
                    logs.push((own, own));
                }
                logs.extend((first..first + self.cost()).map(log_psi).map(|psi| (psi, psi)));
                terms.push(pair_mean(&logs, log_scale));
            }
        }
        Ok(terms)
    }
}
