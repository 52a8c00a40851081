//! A large weighted sample with what the surrogate says of each point. It costs no model call.

use rosa_prob::{Error, Estimate, Points, Problem, Seed};

use super::mixture::{Mixture, REPLICATES};
use super::splitting;
use crate::surrogate::{Belief, Surrogate};

/// Safe points count in full until the probability beyond them is this many times that of
/// failure. Found by experiment.
const RELEVANT: f64 = 4.0;
/// Subset simulation makes this many particles for each that a pool keeps. Found by experiment.
const THINNING: usize = 5;
/// The most points that are evaluated at once.
const POINTS_AT_ONCE: usize = 1 << 15;
/// The most input values that they may hold.
const VALUES_AT_ONCE: usize = 1 << 20;
/// The points from which the probability beyond each margin is read.
const LEVEL_POINTS: usize = 8192;

#[derive(Debug, Clone)]
pub(crate) struct Pool {
    pub(crate) innovations: Points,
    /// Absolute weights: their sum over a set of points estimates its probability.
    pub(crate) weights: Vec<f64>,
    pub(crate) beliefs: Vec<Belief>,
    /// Each point's replicate.
    pub(crate) groups: Vec<usize>,
    /// For each point a number that is uniform on (0, 1), whatever the point. Those with small
    /// numbers are as evenly spread as all are.
    pub(crate) ranks: Vec<f64>,
}

impl Pool {
    /// At least `count` draws of `mixture`.
    pub(crate) fn draw(
        problem: &Problem<'_>,
        surrogate: &Surrogate,
        mixture: &Mixture,
        count: usize,
        seed: Seed,
    ) -> Result<Self, Error> {
        let each = count.div_ceil(REPLICATES);
        let count = each * REPLICATES;
        let (innovations, mut stream) = (mixture.draw(count, seed), seed.named("ranks").stream());
        let offsets: [f64; REPLICATES] = std::array::from_fn(|_| stream.uniform());
        let rank =
            |row: usize| ((row / REPLICATES) as f64 + offsets[row % REPLICATES]) / each as f64;
        Ok(Self {
            weights: mixture.ratios(&innovations).into_iter().map(|w| w / count as f64).collect(),
            beliefs: beliefs(problem, surrogate, &innovations)?,
            groups: (0..count).map(|row| row % REPLICATES).collect(),
            ranks: (0..count).map(rank).collect(),
            innovations,
        })
    }

    /// About `count` particles of independent subset simulations of the surrogate,
    /// for a failure region of this `probability` that no mixture suits.
    pub(crate) fn split(
        problem: &Problem<'_>,
        surrogate: &Surrogate,
        probability: f64,
        count: usize,
        seed: Seed,
    ) -> Result<Self, Error> {
        let mut innovations = Points::new(surrogate.law().dimension());
        let (mut weights, mut groups) = (Vec::new(), Vec::new());
        let particles = splitting::particles_for(THINNING * count / REPLICATES, probability);
        for group in 0..REPLICATES {
            problem.poll("sampling the surrogate")?;
            let run = splitting::climb(surrogate, particles, seed.child(group))?;
            for side in [false, true] {
                let sample = run.sample().filter(|row| run.sample().failed()[row] == side);
                let weight = |row: usize| sample.log_weights()[row].exp() / REPLICATES as f64;
                let kept: Vec<usize> = (0..sample.len()).step_by(THINNING).collect();
                let share = kept.iter().copied().map(weight).sum::<f64>()
                    / (0..sample.len()).map(weight).sum::<f64>();
                innovations.push(sample.scores().select(&kept).as_slice());
                weights.extend(kept.into_iter().map(|row| weight(row) / share));
            }
            groups.resize(weights.len(), group);
        }
        let mut stream = seed.named("ranks").stream();
        Ok(Self {
            beliefs: beliefs(problem, surrogate, &innovations)?,
            ranks: weights.iter().map(|_| stream.uniform()).collect(),
            innovations,
            weights,
            groups,
        })
    }

    /// The given rows, with their weights unchanged.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self {
            innovations: self.innovations.select(rows),
            weights: rows.iter().map(|&row| self.weights[row]).collect(),
            beliefs: rows.iter().map(|&row| self.beliefs[row]).collect(),
            groups: rows.iter().map(|&row| self.groups[row]).collect(),
            ranks: rows.iter().map(|&row| self.ranks[row]).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    /// The weight of the points for whose row `counts` holds.
    pub(crate) fn mass(&self, counts: impl Fn(usize) -> bool) -> f64 {
        (0..self.len()).filter(|&row| counts(row)).map(|row| self.weights[row]).sum()
    }

    /// The same from each replicate alone.
    pub(crate) fn replicates(&self, counts: impl Fn(usize) -> bool) -> [f64; REPLICATES] {
        let mut masses = [0.0; REPLICATES];
        for row in (0..self.len()).filter(|&row| counts(row)) {
            masses[self.groups[row]] += self.weights[row] * REPLICATES as f64;
        }
        masses
    }

    /// The surrogate's own probability of the rare side.
    pub(crate) fn probability(&self) -> Estimate {
        Estimate::from_replicates(&self.replicates(|row| self.beliefs[row].fails()))
    }

    /// The weights, shrunk on the safe side so that each factor of ten in probability beyond
    /// `reference` counts about half as much as the one before. Otherwise the faintest doubt about the bulk of the inputs would
    /// outweigh a rare failure.
    pub(crate) fn relevance(&self, reference: f64) -> Vec<f64> {
        // An odd stride takes from every replicate.
        let stride = (self.len() / LEVEL_POINTS) | 1;
        let rows = (0..self.len()).step_by(stride);
        let mut levels: Vec<(f64, f64)> =
            rows.map(|row| (self.beliefs[row].margin, self.weights[row] * stride as f64)).collect();
        levels.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        (1..levels.len()).for_each(|k| levels[k].1 += levels[k - 1].1);
        let shrunk = |(&weight, belief): (&f64, &Belief)| {
            if belief.fails() {
                return weight;
            }
            let place = levels.partition_point(|level| level.0 >= belief.margin);
            let beyond = levels[place.saturating_sub(1)].1.max(weight);
            let share = (RELEVANT * reference / beyond).min(1.0);
            weight * share * share.sqrt().sqrt()
        };
        self.weights.iter().zip(&self.beliefs).map(shrunk).collect()
    }
}

/// What the surrogate says of each of `innovations`, a part at a time, so that the user can stop it.
fn beliefs(
    problem: &Problem<'_>,
    surrogate: &Surrogate,
    innovations: &Points,
) -> Result<Vec<Belief>, Error> {
    let (dimension, mut beliefs) = (innovations.dimension(), Vec::with_capacity(innovations.len()));
    for part in innovations
        .as_slice()
        .chunks(POINTS_AT_ONCE.min(VALUES_AT_ONCE / dimension).max(1) * dimension)
    {
        problem.poll("sampling the surrogate")?;
        beliefs.extend(
            surrogate
                .beliefs(&surrogate.law().correlate(Points::from_rows(dimension, part.to_vec())?)),
        );
    }
    Ok(beliefs)
}
