//! Turning the outcomes of walks into indices with intervals.

use rosa_prob::Estimate;

use super::route::{Party, Starts};
use super::tuning::FEWEST_WALKS;

/// One step of one walk: where its outcome is credited.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    fold: usize,
    /// The number of inputs that the step keeps.
    kept: usize,
    /// The last kept input, and the first redrawn one.
    last_kept: usize,
    first_redrawn: usize,
}

/// A weighted mean for each input, kept apart by fold.
#[derive(Debug, Clone)]
struct Means {
    sums: Vec<f64>,
    weights: Vec<f64>,
}

/// The sums over walks. Each is linear in the steps' outcomes, so a correction adds like one.
#[derive(Debug, Clone)]
pub(super) struct Credits {
    dimension: usize,
    shapley: Means,
    /// The chance to stay in the event with this input alone kept.
    alone: Means,
    /// The chance to stay in the event with this input alone redrawn.
    without: Means,
    /// The largest weight of one outcome, which is how finely the sums resolve.
    grain: f64,
}

impl Party {
    /// Every step of every walk, in the order of their points.
    pub(super) fn steps<'a>(&'a self, starts: &'a Starts<'_>) -> impl Iterator<Item = Step> + 'a {
        self.rows.iter().flat_map(move |&row| {
            let fold = starts.folds.of_point()[row];
            let step = move |&kept: &usize| Step {
                fold,
                kept,
                last_kept: self.order[kept - 1],
                first_redrawn: self.order[kept],
            };
            starts.steps.iter().map(step)
        })
    }
}

impl Credits {
    pub(super) fn new(starts: &Starts<'_>) -> Self {
        let zeros = vec![0.0; starts.dimension() * starts.folds.count()];
        let means = Means { sums: zeros.clone(), weights: zeros };
        Self {
            dimension: starts.dimension(),
            shapley: means.clone(),
            alone: means.clone(),
            without: means,
            grain: 1.0,
        }
    }

    /// Counts whole walks, with the chance that each of their steps stays in the event.
    pub(super) fn add_walks(
        &mut self,
        starts: &Starts<'_>,
        parties: &[Party],
        outcomes: impl Iterator<Item = f64>,
    ) {
        let dimension = self.dimension;
        let mut walks = vec![0.0; starts.folds.count()];
        for party in parties {
            let (first, last) = (party.order[0], party.order[dimension - 1]);
            for fold in party.rows.iter().map(|&row| starts.folds.of_point()[row]) {
                walks[fold] += 1.0;
                self.alone.weights[fold * dimension + first] += 1.0;
                self.without.weights[fold * dimension + last] += 1.0;
                // With nothing kept the chance is p, and with everything kept it is one.
                self.shapley.sums[fold * dimension + first] -= starts.probability.0;
                self.shapley.sums[fold * dimension + last] += 1.0;
            }
        }
        for (weights, walks) in self.shapley.weights.chunks_mut(dimension).zip(walks) {
            weights.iter_mut().for_each(|weight| *weight += walks);
        }
        let steps = parties.iter().flat_map(|party| party.steps(starts));
        steps
            .zip(outcomes)
            .filter(|pair| pair.1 != 0.0)
            .for_each(|(step, outcome)| self.add(step, outcome));
    }

    /// Adds `amount` to the outcome of a step.
    pub(super) fn add(&mut self, step: Step, amount: f64) {
        let base = step.fold * self.dimension;
        self.shapley.sums[base + step.last_kept] += amount;
        self.shapley.sums[base + step.first_redrawn] -= amount;
        if step.kept == 1 {
            self.alone.sums[base + step.last_kept] += amount;
        }
        if step.kept == self.dimension - 1 {
            self.without.sums[base + step.first_redrawn] += amount;
        }
    }

    pub(super) fn coarsen(&mut self, grain: f64) {
        self.grain = self.grain.max(grain);
    }

    /// Adds other walks, each with the given weight.
    pub(super) fn merge(&mut self, other: &Self, weight: f64) {
        for (own, other) in [
            (&mut self.shapley, &other.shapley),
            (&mut self.alone, &other.alone),
            (&mut self.without, &other.without),
        ] {
            own.sums.iter_mut().zip(&other.sums).for_each(|(own, other)| *own += weight * other);
            own.weights
                .iter_mut()
                .zip(&other.weights)
                .for_each(|(own, other)| *own += weight * other);
        }
        self.coarsen(weight * other.grain);
    }

    pub(super) fn shapley(&self, starts: &Starts<'_>) -> Option<Vec<Estimate>> {
        let even = 1.0 / self.dimension as f64;
        self.estimates(&self.shapley, starts, |mean, _| mean, |value| value - even)
    }

    pub(super) fn first_order(&self, starts: &Starts<'_>) -> Option<Vec<Estimate>> {
        self.estimates(&self.alone, starts, |mean, p| mean - p, |value| 1.0 - value)
    }

    pub(super) fn total(&self, starts: &Starts<'_>) -> Option<Vec<Estimate>> {
        self.estimates(&self.without, starts, |mean, _| 1.0 - mean, |value| value)
    }

    /// Each input's `numerator(mean, p) / (1 − p)`, unless one of them has almost no walks.
    /// `lever(value) / (1 − p)` is how the index moves with p.
    fn estimates(
        &self,
        means: &Means,
        starts: &Starts<'_>,
        numerator: impl Fn(f64, f64) -> f64,
        lever: impl Fn(f64) -> f64,
    ) -> Option<Vec<Estimate>> {
        let ((p, error_of_p), dof) = (starts.probability, starts.folds.dof());
        let estimate = |input: usize| {
            let by_fold =
                || means.sums.iter().zip(&means.weights).skip(input).step_by(self.dimension);
            let weight: f64 = by_fold().map(|fold| fold.1).sum();
            let mean = by_fold().map(|fold| fold.0).sum::<f64>() / weight;
            let spread: f64 = by_fold().map(|(sum, weight)| (sum - mean * weight).powi(2)).sum();
            // Outcomes are rare for a minor input, so having seen none must not read as certainty.
            let unseen = self.grain.max(weight / starts.effective_size);
            let variance = (spread * (dof + 1.0) / dof).max(unseen * unseen) / (weight * weight);
            let value = numerator(mean, p) / (1.0 - p);
            let error = variance.sqrt().hypot(lever(value) * error_of_p) / (1.0 - p);
            (weight >= FEWEST_WALKS as f64).then(|| Estimate::from_error(value, error, dof))
        };
        (0..self.dimension).map(estimate).collect()
    }
}
