//! Double Monte Carlo and pick-freeze with nearest neighbours in place of model calls.

use rayon::prelude::*;
use rosa_knn::{Index, Neighbours, Search};
use rosa_prob::{Error, JointLaw, Run, Seed};

use super::density::Density;
use super::importance_sample::ImportanceSample;
use super::neighbour_bias::NeighbourBias;
use super::plan::{Aggregation, Outer, Plan, SubsetBatch, allocate, subset_count};
use super::tally::{self, Noise, pair_mean};
use super::{metric, sampling_density};
use crate::Indices;

/// Up to this many inputs each subset has its own tree, and so its own outer points at no cost.
/// Beyond, all subsets are searched at once around the same points.
const SEPARATE_SEARCHES: usize = 6;

/// The most pairs of a subset and an outer point, which bounds memory.
const MOST_SEARCHES: usize = 20_000_000;
/// The default outer points: where each subset has its own tree, and where not. Found by
/// experiment.
const OUTER_POINTS: [usize; 2] = [20_000, 1000];
/// Subsets count as at least so many. Derived: that leaves at most a million outer points.
const FEWEST_COUNTED_SUBSETS: usize = 20;

/// Target Shapley effects from a finished run, with no model call, by the nearest-neighbour
/// estimators of Demange-Chryst, Bachoc and Morio (2022).
///
/// **Formula.** That of [`ShapleyGivenModel`](crate::ShapleyGivenModel). The points nearest to an
/// outer point in a subset of the inputs stand in for draws that share those inputs exactly.
///
/// **Assumptions.** The neighbours are close, and the inputs are not grouped.
/// The estimate is **biased**: the effects are drawn towards equal shares, the more
/// so the more inputs and the fewer points there are. Part of the bias is measured and taken out.
/// Each interval is the 95% interval of the sampling error, widened by an allowance for the rest.
/// The allowance is a gauge, not a bound.
///
/// **Cost.** No model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::ShapleyGivenData;
///
/// // Two inputs in the same role have half of the effect each.
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| x[0] + x[1];
/// let problem = Problem::new(law, &model, Event::above(2.0)?);
/// let run = MonteCarlo::default().run(&problem, 0)?;
/// let effects = ShapleyGivenData::default().run(problem.law(), &run, 0)?.values;
/// assert!((effects[0].value - 0.5).abs() < 0.04);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct ShapleyGivenData {
    inner_points: usize,
    aggregation: Aggregation,
    outer_points: Option<usize>,
    standardise: bool,
}

impl Default for ShapleyGivenData {
    /// Pick-freeze.
    fn default() -> Self {
        Self {
            inner_points: 2,
            aggregation: Aggregation::Automatic,
            outer_points: None,
            standardise: true,
        }
    }
}

fn search_error(error: rosa_knn::Error) -> Error {
    Error::NotApplicable(format!("the search for neighbours failed: {error}"))
}

impl ShapleyGivenData {
    /// Sets the size of the inner loop, N_I: the outer point and its N_I − 1 neighbours. Three or
    /// more make double Monte Carlo. Two, the default, make pick-freeze.
    #[must_use]
    pub fn inner_points(self, inner_points: usize) -> Self {
        Self { inner_points, ..self }
    }

    /// Sets how the subsets are combined.
    #[must_use]
    pub fn aggregation(self, aggregation: Aggregation) -> Self {
        Self { aggregation, ..self }
    }

    /// Sets the mean number of outer points of a subset, N_O, or the number of permutations, which
    /// have one each. The default is 20,000 for up to 6 inputs and 1,000 for more.
    #[must_use]
    pub fn outer_points(self, outer_points: usize) -> Self {
        Self { outer_points: Some(outer_points), ..self }
    }

    /// Sets whether distances are measured in standardised normal scores (the default, after the
    /// paper's Appendix G), with more weight on inputs whose distribution failure moves, or in the
    /// inputs' own units.
    #[must_use]
    pub fn standardise(self, standardise: bool) -> Self {
        Self { standardise, ..self }
    }

    /// Checks the settings against the inputs' distribution, as a run does first.
    ///
    /// # Errors
    /// If one is invalid.
    pub fn check(&self, law: &JointLaw) -> Result<(), Error> {
        let dimension = law.dimension();
        super::check_inner_points(self.inner_points)?;
        self.aggregation.check(dimension)?;
        let by_subsets = self.aggregation.takes_subsets(dimension, usize::MAX);
        let most = MOST_SEARCHES
            / if by_subsets { subset_count(dimension) } else { dimension }
                .max(FEWEST_COUNTED_SUBSETS);
        let (count, range) =
            (self.outer_count(dimension), format_args!("from 2 to {most} with {dimension} inputs"));
        Error::require((2..=most).contains(&count), "outer_points", count, range)
    }

    fn outer_count(&self, dimension: usize) -> usize {
        self.outer_points.unwrap_or(if dimension <= SEPARATE_SEARCHES {
            OUTER_POINTS[0]
        } else {
            OUTER_POINTS[1]
        })
    }

    /// Estimates the effects. If neither the inputs' distribution nor the run's importance density
    /// explains its weights, a Gaussian mixture is fitted to its points, and a warning says so.
    ///
    /// # Errors
    /// If a setting is invalid, or the run does not hold both failed and safe points.
    pub fn run(&self, law: &JointLaw, run: &Run, seed: u64) -> Result<Indices, Error> {
        let (seed, dimension) = (Seed::new(seed, "shapley-given-data"), law.dimension());
        self.check(law)?;
        let draws = ImportanceSample::new(run, dimension)?;
        if dimension == 1 {
            return Ok(super::single_input());
        }
        let plan = self.plan(&draws, self.outer_count(dimension), seed.named("plan"));
        let mut warnings = Vec::from_iter(draws.warning());
        let mixture =
            sampling_density::density(law, run, &draws, seed.named("fit"), &mut warnings)?;
        let density = Density::new(law, mixture.as_ref())?;
        let index = self.index(law, &draws, seed.named("ties"))?;

        let count = self.inner_points - 1;
        let rows = |block: &SubsetBatch| -> Vec<usize> {
            block.outer.iter().map(|outer| outer.row).collect()
        };
        let shared = match plan.by_subsets && dimension > SEPARATE_SEARCHES {
            true => {
                index.nearest_in_subsets(&rows(&plan.blocks[0]), count).map_err(search_error)?
            }
            false => Vec::new(),
        };
        let block_terms = |(at, block): (usize, &SubsetBatch)| {
            if let Some(found) = shared.get(at) {
                return terms(block, found, &draws, density);
            }
            let inputs = &block.order[..block.sizes.end - 1];
            let found = match plan.by_subsets {
                true => index.nearest(inputs, &rows(block), count),
                false => index.nearest_along(inputs, block.outer[0].row, count),
            };
            terms(block, &found.map_err(search_error)?, &draws, density)
        };
        let terms: Vec<_> =
            plan.blocks.par_iter().enumerate().map(block_terms).collect::<Result<_, _>>()?;

        // Two points that are each other's neighbours give one term twice, in different folds.
        let noise = Noise { hit: 1.0, picked_by_weight: count == 1, inflation: 2.0 };
        let effects = tally::effects(&plan, &terms, &draws, &noise);
        warnings.extend(tally::noise_warning(&effects, "Use a sample with more failures."));
        let bias =
            NeighbourBias::measure(&index, &draws, seed.named("bias")).map_err(search_error)?;
        warnings.extend(bias.warning(&effects));
        let values = effects.iter().map(|&effect| bias.correct(effect)).collect();
        Ok(Indices { values, calls: 0, warnings })
    }

    fn plan(&self, draws: &ImportanceSample, count: usize, seed: Seed) -> Plan {
        let dimension = draws.sample.scores().dimension();
        let separate = dimension <= SEPARATE_SEARCHES;
        let (chances, mut stream) = (draws.chances(self.inner_points), seed.stream());
        if !self.aggregation.takes_subsets(dimension, usize::MAX) {
            let outer = draws.pick(&chances, count, &mut stream);
            return Plan::orders(dimension, outer, &mut stream);
        }
        // A row has the same neighbours each time that it is picked, so one search serves.
        let mut pick = |count: usize| -> Vec<Outer> {
            let merge =
                |same: &[Outer]| Outer { share: same[0].share * same.len() as f64, ..same[0] };
            draws
                .pick(&chances, count, &mut stream)
                .chunk_by(|a, b| a.row == b.row)
                .map(merge)
                .collect()
        };
        if separate {
            let counts = allocate(dimension, count * subset_count(dimension));
            return Plan::subsets(dimension, |size| pick(counts[size]));
        }
        let shared = pick(count);
        Plan::subsets(dimension, |_| shared.clone())
    }

    fn index(&self, law: &JointLaw, draws: &ImportanceSample, seed: Seed) -> Result<Index, Error> {
        let sample = draws.sample;
        let points = if self.standardise {
            metric::standardised(draws)
        } else {
            law.to_values(sample.scores())
        };
        // A chain's next state shares its point's fate in all inputs, not just the frozen ones.
        let groups = sample.groups().iter().map(|&group| group as u64);
        let search = Search::default().seed(seed.value()).groups(groups);
        search.build(points.as_slice(), law.dimension()).map_err(search_error)
    }
}

/// A block's terms, from the neighbours of each of its subsets and outer points.
///
/// The paper divides by w_u at the outer point. Here each neighbour is divided by w_u at itself,
/// which leaves the ratio of its conditional densities and takes away a source of noise.
fn terms(
    block: &SubsetBatch,
    found: &Neighbours,
    draws: &ImportanceSample,
    density: Density,
) -> Result<Vec<f64>, Error> {
    let (sample, mut terms, mut logs) = (draws.sample, Vec::new(), Vec::new());
    for size in block.sizes.clone() {
        let ratio = density.marginal_ratio(&block.order[..size])?;
        let neighbour = |row: usize| match draws.log_psi(row) {
            f64::NEG_INFINITY => (f64::NEG_INFINITY, f64::NEG_INFINITY),
            log_psi => (log_psi, log_psi - ratio.log_at(sample.scores().row(row))),
        };
        for outer in &block.outer {
            logs.clear();
            logs.push((draws.log_psi(outer.row), f64::NEG_INFINITY));
            logs.extend(found.of(terms.len()).map(neighbour));
            terms.push(pair_mean(&logs, outer.log_factor - draws.log_probability));
        }
    }
    Ok(terms)
}
