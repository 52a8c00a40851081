//! How far an input's normal score is from the standard normal distribution.

use std::rc::Rc;

use rosa_maxent::DensityFit;
use rosa_prob::{Estimate, standard_normal};

use super::Divergence;
use super::histogram::Histogram;
use super::points::WeightedPoints;
use super::selection::{Bandwidths, Selection};
use crate::numerics::normal_mass;
use crate::sample::LARGEST_SCORE;

/// The numbers of moments that compete. Two give a normal distribution.
const ORDERS: [usize; 4] = [2, 3, 4, 6];
/// The cells of the histogram for the maximum-entropy fits: twice the root of the effective sample
/// size, within this range. Found by experiment, as is the range of the finest histogram for
/// kernels.
const SMOOTH_CELLS: [f64; 2] = [48.0, 1024.0];
const FINEST_CELLS: [f64; 2] = [300.0, 20_000.0];
/// The miss in its moments at which a maximum-entropy fit stops, and the most nodes of its
/// quadrature. Found by experiment.
const FIT_TOLERANCE: f64 = 1e-3;
const FIT_NODES: usize = 256;
/// Its support reaches at least to this score on each side. Derived: 3e-7 of an input's
/// distribution lies beyond.
const LEAST_REACH: f64 = 5.0;

/// The cross-fitted divergence of the distribution of the points' `scores` from the standard normal
/// distribution. `largest_ratio` is a known bound on the ratio of their densities.
pub(super) fn shift(
    points: &WeightedPoints,
    scores: &[f64],
    divergence: &Divergence,
    largest_ratio: f64,
) -> Option<Estimate> {
    let bounded = scores.iter().map(|score| score.clamp(-LARGEST_SCORE, LARGEST_SCORE));
    let mut sorted: Vec<_> = bounded.zip(points.members.iter().copied()).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut points = points.clone();
    let scores: Vec<f64>;
    (scores, points.members) = sorted.into_iter().unzip();
    let line = Line { points: &points, scores: &scores };

    let root = points.effective_points.sqrt();
    let edges = line.edges((2.0 * root).clamp(SMOOTH_CELLS[0], SMOOTH_CELLS[1]) as usize);
    let smooth = Rc::new(line.histogram(&edges));
    let (lower, upper) =
        ((scores[0] - 1.0).min(-LEAST_REACH), (scores[scores.len() - 1] + 1.0).max(LEAST_REACH));
    let moments = line.moments(lower, upper);
    let centres: Vec<f64> = cells(&edges).map(|(from, to)| median(from, to)).collect();
    let entropy_ratio = |order: usize, set: usize| {
        let fit = DensityFit::default().exponents((1..=order).map(|power| power as f64));
        let fit = fit.support(0.0, 1.0).tolerance(FIT_TOLERANCE).max_nodes(FIT_NODES);
        let density = fit.run_on_moments(&moments[set][..order]).ok()?;
        let ratio = |&score: &f64| {
            let log_pdf = density.log_pdf((score - lower) / (upper - lower));
            (log_pdf - standard_normal::log_pdf(score)).exp() / (upper - lower)
        };
        Some(centres.iter().map(ratio).collect())
    };

    let mut selection = Selection::new(&points, divergence, largest_ratio);
    selection.try_orders(&smooth, &ORDERS, entropy_ratio);
    let bandwidths = Bandwidths {
        factor: 2.0,
        searched: root,
        finest: (scores.len() as f64).clamp(FINEST_CELLS[0], FINEST_CELLS[1]),
    };
    selection.try_kernels(&bandwidths, |side| line.histogram(&line.edges(side / 2)));
    selection.finish()
}

/// A sample in the order of its scores.
struct Line<'a> {
    points: &'a WeightedPoints,
    scores: &'a [f64],
}

impl Line<'_> {
    /// The edges between cells: the `count`-quantiles of the normal distribution, of the weighted
    /// points and of the bare points. No cell then holds much of either distribution, however far
    /// apart the distributions are, and a tail that the sampler explored is resolved though it
    /// weighs little.
    fn edges(&self, count: usize) -> Vec<f64> {
        let step = 1.0 / count as f64;
        let mut edges: Vec<f64> =
            (1..count).map(|k| standard_normal::quantile(k as f64 * step)).collect();
        let (mut weighted, mut bare) = (0.0, 0.5 * step);
        for (member, pair) in self.points.members.iter().zip(self.scores.windows(2)) {
            weighted += member.share;
            bare += 1.0 / self.scores.len() as f64;
            if weighted >= step || bare >= step {
                edges.push(0.5 * (pair[0] + pair[1]));
                (weighted, bare) = (weighted % step, bare % step);
            }
        }
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        edges
    }

    fn histogram(&self, edges: &[f64]) -> Histogram {
        let mut cell = 0;
        let locate = |score: &f64| {
            while edges.get(cell).is_some_and(|edge| edge < score) {
                cell += 1;
            }
            cell as u32
        };
        let known: Vec<f64> = cells(edges).map(|(from, to)| normal_mass(from, to)).collect();
        Histogram::line(self.points, self.scores.iter().map(locate).collect(), &known)
    }

    /// The moments of the scores mapped to [0, 1], without each fold and then of the whole sample.
    fn moments(&self, lower: f64, upper: f64) -> Vec<Vec<f64>> {
        const TERMS: usize = ORDERS[ORDERS.len() - 1] + 1;
        let folds = self.points.folds();
        let mut sums = vec![[0.0; TERMS]; folds];
        for (member, score) in self.points.members.iter().zip(self.scores) {
            let mut term = member.share;
            for sum in &mut sums[member.fold] {
                *sum += term;
                term *= (score - lower) / (upper - lower);
            }
        }
        let pooled = |without: usize, power: usize| -> f64 {
            (0..folds).filter(|&fold| fold != without).map(|fold| sums[fold][power]).sum()
        };
        let of_set = |set| (1..TERMS).map(|power| pooled(set, power) / pooled(set, 0)).collect();
        (0..=folds).map(of_set).collect()
    }
}

/// The ends of each cell, from −∞ to ∞.
fn cells(edges: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    let inner = edges.iter().copied();
    [f64::NEG_INFINITY].into_iter().chain(inner.clone()).zip(inner.chain([f64::INFINITY]))
}

/// The median of the standard normal distribution between two scores.
fn median(from: f64, to: f64) -> f64 {
    if from > 0.0 {
        return -median(-to, -from);
    }
    let below = 0.5 * (standard_normal::cdf(from) + standard_normal::cdf(to));
    standard_normal::quantile(below).clamp(from, to).max(-LARGEST_SCORE)
}
