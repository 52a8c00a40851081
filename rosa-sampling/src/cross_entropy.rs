//! Importance sampling from a density adapted by cross-entropy.

use std::mem;

use rosa_prob::{Error, Level, Points, Problem, Run, Seed, log_sum_exp};

use crate::allowance::{Allowance, DEFAULT_CALLS, Precision};
use crate::monte_carlo::after_failed_climb;
use crate::particles::next_floor;
use crate::proposal::{Component, Proposal, Region, WeightedPoints};
use crate::rare_side;
use crate::region_search::include;
use crate::sampler::Sampler;
use crate::slope_check::{self, SlopeCheck};
use crate::vector::cosine;
use crate::weighted_sums::{Dependence, WeightedSums};

/// Derived: below one half, a variance along the failure direction gives weights of infinite
/// variance, and near it a very large one.
const LEAST_VARIANCE: f64 = 0.65;

// The rest is by experiment.
/// The share of a mixture that is the inputs' own distribution, which bounds the weights.
const DEFENSIVE_SHARE: f64 = 0.05;
/// The share that the regions get equally at least, and that of one Gaussian over all of them.
const EVEN_SHARE: f64 = 0.3;
const WHOLE_SHARE: f64 = 0.3;
/// A level takes one in this many of all calls, and at most one in the second number of those left.
const LEVEL_DIVISOR: usize = 12;
const LEFT_DIVISOR: usize = 6;
const LEVEL_SIZE: (usize, usize) = (50, 20_000);
const FEWEST_CALLS: usize = 200;
/// The first density that reaches failure was fitted to few failures, so it is fitted once more.
const FITS_TO_FAILURES: usize = 2;
/// A level has stalled if it keeps this share of the last one's probability. So many end the levels.
const STALLED: f64 = 0.6;
const MOST_STALLS: usize = 3;
/// The failures that are enough to fit to: one in this many draws and at least the second number,
/// or the third after a stall.
const FAILURES_DIVISOR: usize = 50;
const ENOUGH_FAILURES: usize = 30;
const ENOUGH_AFTER_A_STALL: usize = 3;
/// While all draws give one output, the variances grow by this factor, up to the second.
const WIDENING: (f64, f64) = (1.6, 9.0);
/// The first level's estimate of the failure probability may be too low by this factor.
const FIRST_ESTIMATE_FACTOR: f64 = 1.5;
/// Regions whose directions have a larger cosine are one.
const SAME_DIRECTION: f64 = 0.7;
/// A density covers a failure thinly if it would weigh this many times a typical one.
const THIN: f64 = 30.0;

/// The cross-entropy method (Rubinstein and Kroese, 2004), with one Gaussian or a mixture.
///
/// Each level draws from the density so far, and fits the next to the draws nearest to failure.
/// Independent draws from the last density g give the estimate, the mean of
/// 1{failure}·f/g, so it is unbiased. A level costs a twelfth of the calls, and lowers the
/// probability by a factor of ten or more. Unlike in the
/// textbook form, variances have a floor and only directions that stand out from the noise are
/// adapted. It follows the slope of the output. Unless `level_size` is set, probes also look for a
/// likelier region elsewhere, and if there is one, [`Auto`](crate::Auto) takes over with a warning.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem, standard_normal};
/// use rosa_sampling::CrossEntropy;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1];
/// let problem = Problem::new(law, &model, Event::above(4.0)?);
/// let run = CrossEntropy::default().calls(5000).run(&problem, 0)?;
/// // The output is standard normal, so p = Φ(−4). The standard error is about 4%.
/// let ratio = run.probability()?.value / standard_normal::cdf(-4.0);
/// assert!(ratio.ln().abs() < 0.2);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct CrossEntropy {
    calls: usize,
    precision: Precision,
    level_size: Option<usize>,
    elite_share: f64,
    components: usize,
    sample_size: Option<usize>,
}

impl Default for CrossEntropy {
    fn default() -> Self {
        Self {
            calls: DEFAULT_CALLS,
            precision: Precision::default(),
            level_size: None,
            elite_share: 0.1,
            components: 16,
            sample_size: None,
        }
    }
}

impl CrossEntropy {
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

    /// The draws of each level; by default a twelfth of the calls, and fewer as they run out.
    #[must_use]
    pub fn level_size(self, level_size: usize) -> Self {
        Self { level_size: Some(level_size), ..self }
    }

    /// The share of a level's draws that the next density is fitted to; 0.1 by default.
    #[must_use]
    pub fn elite_share(self, elite_share: f64) -> Self {
        Self { elite_share, ..self }
    }

    /// The most regions that get a Gaussian each, 16 by default; the data choose how many are used.
    /// With 1 it is a single Gaussian. A mixture also holds 5% of the inputs' own distribution,
    /// and from three regions on, one Gaussian over all of them.
    #[must_use]
    pub fn components(self, components: usize) -> Self {
        Self { components, ..self }
    }

    /// The draws of the final sample; by default all calls that the levels leave.
    #[must_use]
    pub fn sample_size(self, sample_size: usize) -> Self {
        Self { sample_size: Some(sample_size), ..self }
    }

    /// Runs the sampler.
    ///
    /// # Errors
    /// If a setting is invalid, the calls do not cover two levels, or the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<Run, Error> {
        let allowance = Allowance::of(self, problem, self.calls)?;
        let seed = Seed::new(seed, "cross-entropy");
        let (mut levels, mut plain_draws) = (Vec::new(), 0);
        let mut proposal = Proposal::own_law(problem.dimension());
        let (mut widening, mut arrivals, mut stalls, mut doubted) = (1.0, 0, 0, false);
        let (mut regions, mut new_regions, mut probes) = (Vec::new(), Vec::new(), None);
        let mut met = Points::new(problem.dimension());
        for round in 0.. {
            let size = self.level_size.unwrap_or_else(|| level_size(&allowance));
            if arrivals == FITS_TO_FAILURES || stalls == MOST_STALLS || allowance.left() < 2 * size
            {
                break;
            }
            let batch = proposal.widened(widening).explore(problem, size, seed.child(round))?;
            if round == 0 && batch.margins.iter().all(|&margin| margin <= 0.0) {
                plain_draws = size;
            }
            // A thin region never holds the elite's share of a density with floored variances.
            let failures = batch.margins.iter().filter(|&&margin| margin > 0.0).count();
            let share = if round == 0 { failures as f64 / size as f64 } else { 0.0 };
            if let Some(run) = rare_side::by_complement(self, &allowance, share, seed)? {
                return Ok(run);
            }
            let enough = failures
                >= if stalls > 0 {
                    ENOUGH_AFTER_A_STALL
                } else {
                    (size / FAILURES_DIVISOR).max(ENOUGH_FAILURES)
                };
            let floor = if enough { 0.0 } else { next_floor(&batch.margins, self.elite_share) };
            let elite = batch.beyond(floor);
            if elite.points.is_empty() {
                // Every draw gave the same output: look further out.
                widening = (WIDENING.0 * widening).min(WIDENING.1);
                continue;
            }
            if elite.points.len() == size && round == 0 {
                break;
            }
            let probability = log_sum_exp(&elite.log_weights).exp();
            stalls += usize::from(
                levels.last().is_some_and(|last: &Level| probability > STALLED * last.probability),
            );
            levels.push(Level::new(floor, probability, allowance.spent()));
            let earlier = regions;
            regions = elite.regions(self.components, &earlier, seed.child(round).named("fit"));
            keep_missed(&mut regions, &earlier);
            arrivals += usize::from(floor == 0.0);
            // Probes check the first failures, and once a climb that is slow to reach any.
            let slow = arrivals == 0 && (stalls > 0 || allowance.spent() > allowance.total() / 3);
            let first = arrivals == 1 && floor == 0.0;
            if self.level_size.is_none() && (first || (slow && !mem::replace(&mut doubted, true))) {
                let at_most = first.then_some(FIRST_ESTIMATE_FACTOR * probability);
                match slope_check::of_points(&allowance, elite.points.clone(), at_most, seed)? {
                    SlopeCheck::Passed(warning, found) => (probes, new_regions) = (warning, found),
                    SlopeCheck::TookOver(run) => return Ok(*run),
                }
            }
            include(&mut regions, &new_regions);
            regions.truncate(self.components);
            if floor == 0.0 {
                met.push(elite.points.as_slice());
                let density = self.density(&regions, &elite, seed);
                include(&mut regions, &thinly_covered(&met, &density, probability));
                regions.truncate(self.components);
            }
            (proposal, widening) = (self.density(&regions, &elite, seed), 1.0);
        }
        let adaptation = allowance.spent();
        let stage = allowance.part(self.sample_size.unwrap_or(usize::MAX));
        let sums = WeightedSums::new(problem.dimension(), Dependence::Independent).collect(
            &stage,
            self.precision,
            |from, to| {
                let (innovations, log_ratios) =
                    proposal.draw(to - from, seed.named("final").child(from));
                (problem.law().correlate(innovations), log_ratios)
            },
        )?;
        if sums.failures() == 0 {
            return after_failed_climb(&allowance, plain_draws, levels, seed);
        }
        Ok(sums
            .into_run("cross-entropy", self.precision)
            .with_density(proposal.over_scores(problem.law()))
            .with_levels(levels)
            .with_warnings(probes)
            .with_stage("adaptation", adaptation)
            .with_stage("sampling", stage.spent()))
    }

    fn density(&self, regions: &[Region], elite: &WeightedPoints, seed: Seed) -> Proposal {
        let floored = |region: &Region| {
            region.component.with_variances(|variance| variance.max(LEAST_VARIANCE))
        };
        let least = EVEN_SHARE / regions.len() as f64;
        let mut parts: Vec<_> =
            regions.iter().map(|region| (region.mass.max(least), floored(region))).collect();
        // One Gaussian over several regions reaches whatever lies between them. It is narrow where
        // a region is still unknown, so no direction may be narrower than the usual one.
        if regions.len() > 2 {
            for whole in elite.regions(1, &[], seed) {
                let least = whole.component.usual_variance().max(LEAST_VARIANCE);
                parts.push((
                    WHOLE_SHARE,
                    whole.component.with_variances(|variance| variance.max(least)),
                ));
            }
        }
        if self.components > 1 {
            parts.push((DEFENSIVE_SHARE, Component::unit(vec![0.0; elite.points.dimension()])));
        }
        Proposal::new(parts)
    }
}

impl Sampler for CrossEntropy {
    fn check(&self, _: usize) -> Result<(), Error> {
        let share = self.elite_share;
        Error::require(share > 0.0 && share < 1.0, "elite_share", share, "above 0 and below 1")?;
        Error::require(self.components >= 1, "components", self.components, "at least 1")?;
        for (name, size) in [("level_size", self.level_size), ("sample_size", self.sample_size)] {
            size.map_or(Ok(()), |size| Error::require(size >= 20, name, size, "at least 20"))?;
        }
        self.precision.check()
    }

    fn fewest_calls(&self, _: usize) -> usize {
        self.level_size.map_or(FEWEST_CALLS, |size| size.saturating_mul(2))
    }

    fn sample(&self, problem: &Problem<'_>, calls: usize, seed: u64) -> Result<Run, Error> {
        self.clone().calls(calls).run(problem, seed)
    }
}

/// The draws of the next level.
fn level_size(allowance: &Allowance<'_>) -> usize {
    let usual = (allowance.total() / LEVEL_DIVISOR).clamp(LEVEL_SIZE.0, LEVEL_SIZE.1);
    let most = allowance.left() / LEFT_DIVISOR;
    allowance.filled(usual, most).min(most).max(LEVEL_SIZE.0)
}

/// Those of `failures` that `density` covers thinly, where `probability` is that of failure. A fit
/// passes over a region of one or two points. The final draws would then miss it in many runs, and
/// their spread would not show that.
fn thinly_covered(failures: &Points, density: &Proposal, probability: f64) -> Vec<Vec<f64>> {
    let weighed = failures.rows().zip(density.log_ratios(failures));
    weighed.filter(|own| own.1 > (THIN * probability).ln()).map(|own| own.0.to_vec()).collect()
}

/// Carries on, for one more level, each of several `earlier` regions that has no heir in its
/// direction. A small elite often misses one region of many by chance.
fn keep_missed(regions: &mut Vec<Region>, earlier: &[Region]) {
    for region in earlier.iter().filter(|region| earlier.len() > 1 && region.mass > 0.0) {
        let is_heir =
            |heir: &Region| cosine(&region.component.mean, &heir.component.mean) > SAME_DIRECTION;
        if !regions.iter().any(is_heir) {
            regions.push(Region { mass: 0.0, component: region.component.clone() });
        }
    }
}
