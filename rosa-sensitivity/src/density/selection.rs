//! Model selection by cross-validation among fits of a density ratio: maximum-entropy fits of
//! rising order, and kernels of falling bandwidth. The best give the index and its confidence
//! interval.

use std::rc::Rc;

use rosa_prob::Estimate;

use super::Divergence;
use super::histogram::Histogram;
use super::points::WeightedPoints;
use super::ratio_fit::{Criterion, RatioFit};

// The tuned numbers. All were found by experiment, on cases with known indices.

/// The side of the coarsest histogram.
const COARSEST: f64 = 24.0;
/// The sd, in cells, of the broadest kernel, and of the kernel on every finer histogram.
const BROADEST: f64 = 4.0;
const NARROWEST: f64 = std::f64::consts::SQRT_2;
/// The narrower kernels that are tried past the best one, to see what that one smooths away.
const LOOKAHEAD: usize = 2;
/// If a fit of this order or less wins, the ratio has no sharp feature.
const SMOOTH_ORDER: usize = 3;
/// The held-out bound must exceed this many half-intervals to rule out 0. More than one, because
/// the same folds chose the fit, and each fold's fit was made from the others.
const DETECTION: f64 = 1.5;
/// The upper end allows for so many points that an edge may have put on the wrong side, for so many
/// more like the one that counts most, and for this share of the gap between the two bounds.
const MISPLACED_POINTS: f64 = 4.0;
const HEAVY_POINTS: f64 = 2.0;
const GAP_SHARE: f64 = 0.3;
/// What smoothing still hides is at most this times what halving the kernel's width has just
/// gained.
const HIDDEN_PER_GAIN: f64 = 1.6;
/// An edge is placed no better than to so many cells, or so many gaps between the points.
const EDGE_CELLS: f64 = 3.0;
const EDGE_GAPS: f64 = 1.5;
/// A histogram is made anew only if it would be finer by this factor, which rounding cannot give.
const LEAST_REFINEMENT: f64 = 1.01;
/// A ratio is cut here. Derived: its square, summed over the points, stays finite.
const LARGEST_RATIO: f64 = 1e100;

/// The kernels to try, from broad to narrow.
pub(super) struct Bandwidths {
    /// How much narrower each kernel is than the one before.
    pub(super) factor: f64,
    /// Every grid up to this side is tried, since a pattern can be too fine for a broad kernel.
    pub(super) searched: f64,
    /// The side of the finest grid.
    pub(super) finest: f64,
}

pub(super) struct Selection<'a> {
    criterion: Criterion<'a>,
    /// The best maximum-entropy fit.
    smooth: Option<RatioFit<'a>>,
    smooth_order: usize,
    /// The kernel fits, from broad to narrow.
    kernels: Vec<RatioFit<'a>>,
    best_kernel: usize,
}

impl<'a> Selection<'a> {
    /// `largest_ratio` is a known bound on the true ratio.
    pub(super) fn new(
        points: &'a WeightedPoints,
        divergence: &'a Divergence,
        largest_ratio: f64,
    ) -> Self {
        // A sample cannot tell a smaller ratio from 0, at which a logarithm would be infinite.
        let least = 1.0 / points.effective_points;
        let criterion = Criterion {
            points,
            divergence,
            least,
            largest: largest_ratio.clamp(1.0, LARGEST_RATIO),
        };
        Self { criterion, smooth: None, smooth_order: 0, kernels: Vec::new(), best_kernel: 0 }
    }

    /// Tries maximum-entropy fits of rising order, until one fails or two in a row bring nothing.
    pub(super) fn try_orders(
        &mut self,
        histogram: &Rc<Histogram>,
        orders: &[usize],
        fit: impl Fn(usize, usize) -> Option<Vec<f64>> + Copy + 'a,
    ) {
        let mut misses = 0;
        for &order in orders {
            let fit = Box::new(move |set| fit(order, set));
            let Some(candidate) = RatioFit::new(self.criterion, Rc::clone(histogram), fit) else {
                return;
            };
            misses += 1;
            if self.smooth.as_ref().is_none_or(|best| candidate.beats(best)) {
                (self.smooth, self.smooth_order, misses) = (Some(candidate), order, 0);
            }
            if misses == 2 {
                return;
            }
        }
    }

    /// Tries ever narrower kernels, each on the `histogram` of some side.
    pub(super) fn try_kernels(
        &mut self,
        bandwidths: &Bandwidths,
        histogram: impl Fn(usize) -> Histogram,
    ) {
        let mut grid = Rc::new(histogram(COARSEST as usize));
        let (mut side, mut width) = (COARSEST, BROADEST);
        loop {
            let laws = Rc::clone(&grid);
            let fit = Box::new(move |set: usize| Some(laws.training[set].kernel_ratio(width)));
            let Some(candidate) = RatioFit::new(self.criterion, Rc::clone(&grid), fit) else {
                return;
            };
            if self.kernels.get(self.best_kernel).is_some_and(|best| candidate.beats(best)) {
                self.best_kernel = self.kernels.len();
            }
            self.kernels.push(candidate);

            let settled = self.kernels.len() > self.best_kernel + LOOKAHEAD;
            width /= bandwidths.factor;
            let refinement = NARROWEST / width;
            if refinement > LEAST_REFINEMENT {
                (side, width) = (side * refinement, NARROWEST);
                if side > bandwidths.finest || (settled && side > bandwidths.searched) {
                    return;
                }
                grid = Rc::new(histogram(side.round() as usize));
            }
        }
    }

    /// The index, or `None` if every fit failed.
    pub(super) fn finish(self) -> Option<Estimate> {
        let Criterion { points, divergence, .. } = self.criterion;
        let kernel = self.kernels.get(self.best_kernel)?;
        let winner = self.smooth.as_ref().filter(|fit| !kernel.beats(fit)).unwrap_or(kernel);
        let bounds = winner.bounds();
        let (error, heaviest) = winner.errors();
        let margin = Estimate::from_error(0.0, error, points.dof()).high;
        let detected = bounds.held_out > DETECTION * margin;

        let smooth = self.smooth_order <= SMOOTH_ORDER && !std::ptr::eq(winner, kernel);
        let (value, reach) = if detected && !smooth {
            self.correct_smoothing(bounds.value())
        } else {
            (bounds.value(), bounds.value())
        };

        // A constant ratio gives the bound 0, so the best bound is never below that.
        let value = value.clamp(0.0, divergence.ceiling());
        let low = if detected { bounds.held_out - margin } else { 0.0 };
        // What only a few points could show: where an edge lies between them, and a tail beyond the
        // one that counts most.
        let unseen_points =
            MISPLACED_POINTS * (1.0 + value) / points.effective_points + HEAVY_POINTS * heaviest;
        let high = reach.max(value)
            + margin.hypot(unseen_points + GAP_SHARE * bounds.gap)
            + bounds.floored;
        Some(Estimate::new(value, low.min(value), high.min(divergence.ceiling())))
    }

    /// Every fit smooths a sharp edge or ridge, and so reads low. Narrower kernels show by how
    /// much: they smooth less, though with more noise. Gives the corrected value, and the most that
    /// the smoothing could hide.
    fn correct_smoothing(&self, value: f64) -> (f64, f64) {
        let last = self.kernels.len() - 1;
        let finer = last.min(self.best_kernel + LOOKAHEAD);
        let fine = self.kernels[finer].bounds();
        let coarse = self.kernels[finer.saturating_sub(LOOKAHEAD)].bounds();
        // The loss falls a little more slowly than the kernel's width. That has halved or more, so
        // at most somewhat more is left than was just gained.
        let gain = (fine.value() - coarse.value()).max(0.0);
        // Nor is an edge placed better than to a cell or two, or to the gaps between the points.
        let spacing = self.criterion.points.effective_points.sqrt().recip();
        let cell =
            (EDGE_CELLS * self.kernels[finer].cell()).max(EDGE_GAPS * spacing) * value.min(1.0);
        let reach = (fine.value() + HIDDEN_PER_GAIN * gain)
            .max(value.max(fine.value()) + fine.ambiguity().max(cell));
        let sharp = if self.best_kernel == last {
            // The bandwidths ended before the gains did.
            fine.value() + (fine.held_out - coarse.held_out).max(0.0)
        } else {
            0.5 * (value + fine.value())
        };
        (value.max(sharp), reach)
    }
}
