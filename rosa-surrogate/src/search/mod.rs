//! The search on the surrogate, where calls are free: its failure regions, those that it cannot
//! rule out, and an importance density for both.

mod cluster;
mod design_points;
mod mixture;
mod pool;
mod shell;
mod splitting;

use faer::Mat;
use rosa_prob::linalg::effective_size;
use rosa_prob::{Error, Points, Problem, Seed, standard_normal};

use self::design_points::normal_at;
pub(crate) use self::mixture::{Mixture, REPLICATES};
pub(crate) use self::pool::Pool;
pub(crate) use self::shell::{Shell, beyond_plane};
pub(crate) use self::splitting::Margins;
use crate::linalg::{add_scaled, columns, dot, gram, principal_axes, product};
use crate::surrogate::{Belief, MANY_INPUTS, Surrogate};

// All found by experiment.
/// The particles of the subset simulation that follows the surrogate's slope.
const PARTICLES: usize = 250;
/// The far points that are tried, and the most chains that start from them or from calls.
const FAR_POINTS: usize = 768;
const CHAINS: usize = 80;
/// A point this many standard deviations from failure cannot be ruled out.
const PLAUSIBLE: f64 = 2.0;
/// The draws of the first refit of the density.
const REFIT_DRAWS: usize = 1024;
/// The fewest and the most refits of the density.
const FEWEST_REFITS: usize = 2;
const MOST_REFITS: usize = 3;
/// The density is good once its draws are worth this share of as many ideal ones.
const GOOD_EFFICIENCY: f64 = 0.1;
/// Below this share it is worse than subset simulation.
const LEAST_EFFICIENCY: f64 = 0.008;
/// The further refits before a large pool.
const SHARPENING_REFITS: usize = 2;
/// They are left out if the draws are worth this share of ideal ones.
const SHARP_EFFICIENCY: f64 = 0.25;
/// Before a pool, fresh failures are searched for design points while that finds any that the density
/// lacks, up to so many times.
const MOST_COVERINGS: usize = 4;
/// With this many checks over the efficiency and the squared doubt, the usual pools add a seventh to
/// the variance of the checks.
const POOL_BALANCE: f64 = 1.0 / 200_000.0;
/// The range of a pool's size over the usual one. Only a density that is not sharp gets more than that.
const POOL_FACTORS: (f64, f64) = (0.25, 2.0);
/// A remote region lies this far beyond the reliability index.
const REMOTE_INDEX: f64 = 1.5;
/// Its squared radius also exceeds that of the other innovations by this many standard deviations.
const REMOTE_SCORE: f64 = 2.5;
/// A point that reaches this share of the way to a region's centre lies on its side.
const SAME_SIDE: f64 = 0.6;
/// The most points at which the limit state's normal is taken.
const NORMALS: usize = 96;
/// A direction with less than this share of the squared slope is left out of the density.
const NEGLECTED: f64 = 0.002;

/// What the search found.
#[derive(Debug, Clone)]
pub(crate) struct Search {
    pub(crate) mixture: Mixture,
    /// A small sample of the mixture.
    pub(crate) pilot: Pool,
    /// The surrogate's probability of the rare side; zero if it has none.
    pub(crate) probability: f64,
    /// Typical failures of the surrogate or, if it has none, the points nearest to failure.
    pub(crate) summit: Points,
    /// The share of as many ideal draws that the pilot is worth.
    efficiency: f64,
    /// The reliability index that the far points aimed at.
    index: f64,
}

impl Search {
    /// `known` are innovations at which the model was on the rare side, and `index` is the
    /// reliability index so far.
    pub(crate) fn run(
        problem: &Problem<'_>,
        surrogate: &Surrogate,
        (known, index): (&Points, f64),
        seed: Seed,
    ) -> Result<Self, Error> {
        problem.poll("searching the surrogate")?;
        let dimension = problem.dimension();
        let climb = splitting::climb(surrogate, PARTICLES, seed.named("climb"))?;
        let mut cloud = climb.sample().failures().scores().clone();
        let failures = cloud.clone();
        let by_slope = climb.probability().map_or(0.0, |found| found.value);
        let far = far_points(dimension, index, seed);
        cloud.push(settled(surrogate, known, &far, seed).as_slice());
        let basis = active_subspace(&normals(surrogate, &cloud));
        let mut mixture = Mixture::around(&cloud, basis, index, seed.named("clusters"));
        cover(problem, surrogate, &mut mixture, [&failures, known, &far], by_slope)?;
        let mut refits = 0;
        let (pilot, probability, efficiency) = loop {
            let draws = REFIT_DRAWS * (1 + refits.min(FEWEST_REFITS));
            let pilot = Pool::draw(problem, surrogate, &mixture, draws, seed.child(refits))?;
            let probability = pilot.probability().value;
            let target = target(&pilot, probability.max(by_slope));
            let efficiency = effective_size(&target) / draws as f64;
            if refits == MOST_REFITS || refits >= FEWEST_REFITS && efficiency > GOOD_EFFICIENCY {
                break (
                    pilot,
                    if efficiency > LEAST_EFFICIENCY { probability } else { by_slope },
                    efficiency,
                );
            }
            mixture.refit(&pilot.innovations, &target);
            refits += 1;
        };
        let summit = if failures.is_empty() { summit(surrogate, far) } else { failures };
        Ok(Self { mixture, pilot, probability, summit, efficiency, index })
    }

    /// For each of these `failures`, whether the surrogate has it in a remote region: one whose
    /// likeliest part lies far beyond the reliability `index`, and away from the typical failures.
    pub(crate) fn are_remote(
        &self,
        surrogate: &Surrogate,
        failures: Points,
        index: f64,
        seed: Seed,
    ) -> Vec<bool> {
        let (margins, dimension) =
            (Margins { surrogate, scattered: false }, failures.dimension() as f64);
        let fails =
            |points: &Points| margins.at(points).iter().map(|&margin| margin > 0.0).collect();
        let likeliest = splitting::settle(splitting::pull_in(failures, fails), fails, seed);
        // The squared radius of the other innovations has the chi-squared distribution.
        let reach =
            (index + REMOTE_INDEX).powi(2) + dimension + REMOTE_SCORE * (2.0 * dimension).sqrt();
        let centres = self.mixture.centres();
        let failing: Vec<&[f64]> = centres
            .rows()
            .zip::<Vec<bool>>(fails(&centres))
            .filter(|own| own.1)
            .map(|own| own.0)
            .collect();
        let is_beyond =
            |point: &[f64], centre: &[f64]| dot(point, centre) > SAME_SIDE * dot(centre, centre);
        let is_remote = |point: &[f64]| {
            dot(point, point) > reach && !failing.iter().any(|centre| is_beyond(point, centre))
        };
        likeliest.rows().map(is_remote).collect()
    }

    /// The share of these `failures` that do not lie on the side of the surrogate's typical ones,
    /// as seen along their mean direction.
    pub(crate) fn share_elsewhere(&self, failures: &Points) -> f64 {
        let mut sum = vec![0.0; failures.dimension()];
        self.summit.rows().for_each(|point| add_scaled(&mut sum, 1.0, point));
        let reach = SAME_SIDE * reliability_index(self.probability) * dot(&sum, &sum).sqrt();
        let elsewhere = failures.rows().filter(|point| dot(point, &sum) < reach).count();
        elsewhere as f64 / failures.len().max(1) as f64
    }

    /// The factor on the usual size of the pools for so many `checks` of a surrogate with this `doubt`.
    /// The pools' own error need only be small beside that of the checks.
    pub(crate) fn pool_factor(&self, doubt: f64, checks: usize) -> f64 {
        let most = if self.efficiency < SHARP_EFFICIENCY { POOL_FACTORS.1 } else { 1.0 };
        (POOL_BALANCE * checks as f64 / (self.efficiency * doubt * doubt))
            .min(most)
            .max(POOL_FACTORS.0)
    }

    /// A pool of about `count` points: draws of the mixture, unless a fresh subset simulation finds
    /// failures that it covers too thinly.
    pub(crate) fn pool(
        &self,
        problem: &Problem<'_>,
        surrogate: &Surrogate,
        count: usize,
        seed: Seed,
    ) -> Result<Pool, Error> {
        let (mut mixture, mut coverings) = (self.mixture.clone(), 0);
        let trial = loop {
            let seed = seed.named("trial").child(coverings);
            let trial = splitting::climb(surrogate, PARTICLES, seed)?;
            let far = far_points(problem.dimension(), self.index, seed);
            let failures = trial.sample().failures();
            if coverings == MOST_COVERINGS
                || !cover(
                    problem,
                    surrogate,
                    &mut mixture,
                    [failures.scores(), &far],
                    self.probability,
                )?
            {
                break trial;
            }
            coverings += 1;
        };
        // A pool much larger than the pilot is worth a sharper density.
        let is_blunt = self.efficiency < SHARP_EFFICIENCY || coverings > 0;
        for refit in (0..SHARPENING_REFITS).filter(|_| is_blunt && count > 16 * self.pilot.len()) {
            let seed = seed.named("sharpening").child(refit);
            let pilot = Pool::draw(problem, surrogate, &mixture, count / 16, seed)?;
            mixture.refit(&pilot.innovations, &target(&pilot, self.probability));
        }
        if let Ok(found) = trial.probability() {
            let ratios = mixture.ratios(trial.sample().failures().scores());
            let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
            let probability = found.value.max(self.probability);
            if probability < LEAST_EFFICIENCY * mean {
                return Pool::split(problem, surrogate, probability, count, seed);
            }
        }
        Pool::draw(problem, surrogate, &mixture, count, seed)
    }
}

/// A rough probability of the surrogate's rare side, by subset simulation; zero if it finds none.
pub(crate) fn rough_probability(surrogate: &Surrogate, seed: Seed) -> Result<f64, Error> {
    Ok(splitting::climb(surrogate, PARTICLES, seed)?.probability().map_or(0.0, |found| found.value))
}

/// The reliability index of a probability.
pub(crate) fn reliability_index(probability: f64) -> f64 {
    -standard_normal::quantile(probability)
}

fn far_points(dimension: usize, index: f64, seed: Seed) -> Points {
    Shell::new(dimension, index).draw(FAR_POINTS.min((1 << 18) / dimension), seed)
}

/// Lets `mixture` cover the design points that the failures among the `candidates` lead to. The sets take
/// turns, each from the points that it covers worst. Returns whether it lacked any that matter.
fn cover<const N: usize>(
    problem: &Problem<'_>,
    surrogate: &Surrogate,
    mixture: &mut Mixture,
    candidates: [&Points; N],
    probability: f64,
) -> Result<bool, Error> {
    let margins = Margins { surrogate, scattered: false };
    let mut starts: Vec<(usize, &[f64])> = Vec::new();
    for points in candidates {
        let (ratios, depths) = (mixture.ratios(points), margins.at(points));
        let mut rows: Vec<usize> = (0..points.len()).filter(|&row| depths[row] > 0.0).collect();
        rows.sort_by(|&a, &b| ratios[b].total_cmp(&ratios[a]));
        starts.extend(rows.into_iter().map(|row| points.row(row)).enumerate());
    }
    starts.sort_by_key(|start| start.0);
    let found =
        design_points::find(problem, &margins, starts.iter().map(|own| own.1), probability)?;
    Ok(mixture.cover(&found, probability) > design_points::MATERIAL)
}

/// The weights that the density is fitted to: the surrogate's failures, and beside them the points
/// that it may have on the wrong side, as far as those matter.
fn target(pool: &Pool, probability: f64) -> Vec<f64> {
    let relevance = pool.relevance(probability.max(f64::MIN_POSITIVE));
    let of = |(weight, belief): (f64, &Belief)| match belief.fails() {
        true => weight,
        false => weight * belief.wrong_side().sqrt(),
    };
    relevance.into_iter().zip(&pool.beliefs).map(of).collect()
}

/// Points of the regions that `known` and `far` points lie in, be it of failure or of doubt.
fn settled(surrogate: &Surrogate, known: &Points, far: &Points, seed: Seed) -> Points {
    let beliefs = |points: &Points| surrogate.beliefs(&surrogate.law().correlated(points));
    let chains = CHAINS.min((1 << 15) / far.dimension()).max(8);
    let (mut failing, mut doubtful) = (Points::new(far.dimension()), Points::new(far.dimension()));
    for points in [known, far] {
        let (beliefs, mut stream) = (beliefs(points), seed.named("starts").stream());
        let mut rows: Vec<usize> = (0..points.len()).collect();
        stream.shuffle(&mut rows);
        rows.retain(|&row| beliefs[row].score > -PLAUSIBLE);
        let (fails, safe): (Vec<usize>, Vec<usize>) =
            rows.iter().partition(|&&row| beliefs[row].fails());
        failing.push(points.select(&fails[..fails.len().min(chains)]).as_slice());
        doubtful.push(points.select(&safe[..safe.len().min(chains / 2)]).as_slice());
    }
    let margins = Margins { surrogate, scattered: false };
    let fails = |points: &Points| margins.at(points).iter().map(|&margin| margin > 0.0).collect();
    let may_fail =
        |points: &Points| beliefs(points).iter().map(|at| at.score > -PLAUSIBLE).collect();
    let mut points = splitting::settle(failing, fails, seed.named("failing"));
    points.push(splitting::settle(doubtful, may_fail, seed.named("doubtful")).as_slice());
    points
}

/// The far points that the surrogate puts nearest to failure.
fn summit(surrogate: &Surrogate, far: Points) -> Points {
    let beliefs = surrogate.beliefs(&surrogate.law().correlated(&far));
    let mut rows: Vec<usize> = (0..far.len()).collect();
    rows.sort_by(|&a, &b| beliefs[b].margin.total_cmp(&beliefs[a].margin));
    far.select(&rows[..rows.len().div_ceil(8)])
}

/// The unit gradient of the surrogate's margin at some of `points`. None with so few inputs that all
/// directions are kept anyway.
fn normals(surrogate: &Surrogate, points: &Points) -> Points {
    /// The step of the differences, which is wide enough to cross the steps of a discrete input.
    const STEP: f64 = 0.25;
    let dimension = points.dimension();
    let count = ((1 << 23) / (dimension * dimension)).clamp(4, NORMALS).min(points.len());
    let count = if dimension <= 3 { 0 } else { count };
    let (margins, mut normals) = (Margins { surrogate, scattered: false }, Points::new(dimension));
    let chosen = (0..count).map(|k| points.row(k * points.len() / count));
    chosen.filter_map(|point| normal_at(&margins, point, STEP)).for_each(|own| normals.push(&own));
    normals
}

/// Orthonormal columns that span the `normals`.
fn active_subspace(normals: &Points) -> Mat<f64> {
    let dimension = normals.dimension();
    let whole = || Mat::identity(dimension, dimension.min(MANY_INPUTS));
    let gradients = columns(normals.as_slice(), dimension);
    let Some((squares, mixes)) =
        (gradients.ncols() > 0).then(|| principal_axes(gram(gradients).as_ref())).flatten()
    else {
        return whole();
    };
    let needed =
        squares.iter().take_while(|&&square| square > NEGLECTED * gradients.ncols() as f64);
    let spans = product(gradients, mixes.subcols(0, needed.count().max(1)));
    let mut basis = Mat::zeros(dimension, spans.ncols());
    for (axis, square) in squares.iter().enumerate().take(spans.ncols()) {
        add_scaled(basis.col_as_slice_mut(axis), square.sqrt().recip(), spans.col_as_slice(axis));
    }
    basis
}
