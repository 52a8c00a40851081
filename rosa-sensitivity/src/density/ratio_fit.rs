//! One way to fit a density ratio, cross-fitted: what it says of a divergence, and how surely.
//!
//! Any ratio gives a lower bound on a divergence ([`Divergence::tangent`]). Counted on folds that
//! the fit has not seen, the bound reads low, by what the fit gets wrong. Counted on the points
//! that it was fitted to, it reads high by about as much.

use std::rc::Rc;

use rosa_prob::linalg::dot;

use super::Divergence;
use super::histogram::{CellMasses, Histogram};
use super::points::WeightedPoints;
use crate::numerics::add_scaled;

/// The lead that a richer fit needs, in score times points. Derived: one idle parameter gains
/// about ⅔ by chance, and this is three times that.
const PENALTY: f64 = 2.0;
/// How far up the gap the truth lies, if all that a fit found is a real pattern. Derived: the
/// errors of fits to ¾ of the points and to all of them are as 4 to 3.
const TRUTH_IN_GAP: f64 = 4.0 / 7.0;

/// Fits the ratio to one of a histogram's training distributions, by its index. `None` if that
/// fails.
pub(super) type Fit<'a> = Box<dyn Fn(usize) -> Option<Vec<f64>> + 'a>;

/// The sample and the divergence by which all fits are judged.
#[derive(Clone, Copy)]
pub(super) struct Criterion<'a> {
    pub(super) points: &'a WeightedPoints,
    pub(super) divergence: &'a Divergence,
    /// The least and largest ratios allowed.
    pub(super) least: f64,
    pub(super) largest: f64,
}

pub(super) struct RatioFit<'a> {
    criterion: Criterion<'a>,
    histogram: Rc<Histogram>,
    fit: Fit<'a>,
    /// The ratio fitted without each fold.
    ratios: Vec<Vec<f64>>,
    score: f64,
}

/// A fit's bounds on the divergence.
pub(super) struct Bounds {
    /// The bound on held-out folds.
    pub(super) held_out: f64,
    /// How much higher it is on the points of the fit.
    pub(super) gap: f64,
    /// What is lost where the least ratio stands in for 0.
    pub(super) floored: f64,
}

impl Bounds {
    /// The share of the higher bound that holds up on held-out folds.
    fn confirmed_share(&self) -> f64 {
        if self.held_out > 0.0 { self.held_out / (self.held_out + self.gap) } else { 0.0 }
    }

    /// The estimate. It lies above the held-out bound as far as the fit found a real pattern: if
    /// that found only noise, the bound is right as it is.
    pub(super) fn value(&self) -> f64 {
        self.held_out + TRUTH_IN_GAP * self.confirmed_share() * self.gap
    }

    /// How much of what [`value`](Self::value) puts down to noise may be a pattern after all.
    pub(super) fn ambiguity(&self) -> f64 {
        TRUTH_IN_GAP * self.confirmed_share() * (1.0 - self.confirmed_share()) * self.gap
    }
}

impl<'a> RatioFit<'a> {
    pub(super) fn new(
        criterion: Criterion<'a>,
        histogram: Rc<Histogram>,
        fit: Fit<'a>,
    ) -> Option<Self> {
        let mut candidate = Self { criterion, histogram, fit, ratios: Vec::new(), score: 0.0 };
        candidate.ratios = (0..criterion.points.folds())
            .map(|fold| candidate.ratio(fold))
            .collect::<Option<_>>()?;
        candidate.score = candidate.held_out(|ratio| criterion.divergence.selection_tangent(ratio));
        candidate.score.is_finite().then_some(candidate)
    }

    /// Whether this fit predicts held-out folds better than a simpler one, by more than chance.
    pub(super) fn beats(&self, simpler: &Self) -> bool {
        self.score > simpler.score + PENALTY / self.criterion.points.effective_points
    }

    /// The share of an axis that one cell takes, on average.
    pub(super) fn cell(&self) -> f64 {
        1.0 / self.histogram.training[0].columns.len() as f64
    }

    fn ratio(&self, set: usize) -> Option<Vec<f64>> {
        let mut ratios = (self.fit)(set)?;
        let Criterion { least, largest, .. } = self.criterion;
        ratios.iter_mut().for_each(|ratio| *ratio = ratio.clamp(least, largest));
        Some(ratios)
    }

    fn held_out(&self, tangent: impl Fn(f64) -> (f64, f64)) -> f64 {
        let points = self.criterion.points;
        let of_fold = |fold: usize| {
            let coincidence =
                if self.histogram.own_margins { points.coincidence[fold] } else { 0.0 };
            points.fold_shares[fold]
                * bound(&self.histogram.held_out[fold], &self.ratios[fold], coincidence, &tangent)
        };
        (0..points.folds()).map(of_fold).sum()
    }

    pub(super) fn bounds(&self) -> Bounds {
        let Criterion { points, divergence, least, .. } = self.criterion;
        let tangent = |ratio| divergence.tangent(ratio);
        let whole = &self.histogram.training[points.folds()];
        // A fit at the edge of its reach can fail on the whole sample after it worked on the folds.
        let ratios = self.ratio(points.folds()).unwrap_or_else(|| self.ratios[0].clone());
        let coincidence =
            if self.histogram.own_margins { 1.0 / points.effective_points } else { 0.0 };
        let held_out = self.held_out(tangent);
        let gap = (bound(whole, &ratios, coincidence, tangent) - held_out).max(0.0);
        let empty = bound(whole, &ratios, 0.0, |ratio| (0.0, f64::from(ratio == least)));
        let floored = (empty * (divergence.phi(0.0) - tangent(least).1)).max(0.0);
        Bounds { held_out, gap, floored }
    }

    /// The standard error of the held-out bound, and the most that one point raises it.
    pub(super) fn errors(&self) -> (f64, f64) {
        let points = self.criterion.points;
        let by_fold: Vec<Vec<f64>> =
            (0..points.folds()).map(|fold| self.influences(fold)).collect();
        let members = points.members.iter().zip(&self.histogram.cells);
        let influences: Vec<f64> =
            members.map(|(member, &cell)| by_fold[member.fold][cell as usize]).collect();
        // A count that every point agrees on has no spread, yet is good only to a point or so.
        let (below, above) =
            (self.criterion.divergence.tangent(0.5).0, self.criterion.divergence.tangent(2.0).0);
        let error =
            points.standard_error(&influences).hypot((above - below) / points.effective_points);
        let pairs = || points.members.iter().zip(&influences);
        let mean: f64 = pairs().map(|(member, influence)| member.share * influence).sum();
        let lifts = pairs().map(|(member, influence)| member.share * (influence - mean));
        (error, lifts.fold(0.0, f64::max))
    }

    /// The influence of a point in each cell of a fold: through P, and through Q's own margins.
    fn influences(&self, fold: usize) -> Vec<f64> {
        let (cells, ratios) = (&self.histogram.held_out[fold], &self.ratios[fold]);
        let tangent = |ratio| self.criterion.divergence.tangent(ratio);
        let (mut slopes, intercepts): (Vec<f64>, Vec<f64>) =
            ratios.iter().map(|&ratio| tangent(ratio)).unzip();
        if self.histogram.own_margins {
            let side = cells.columns.len();
            let mut by_column = vec![0.0; side];
            for (line, &row) in intercepts.chunks(side).zip(&cells.rows) {
                add_scaled(&mut by_column, row, line);
            }
            for (slopes, line) in slopes.chunks_mut(side).zip(intercepts.chunks(side)) {
                let by_row = dot(line, &cells.columns);
                slopes.iter_mut().zip(&by_column).for_each(|(slope, c)| *slope += by_row + c);
            }
        }
        // Centred on the fold's own bound, so that folds differ only as their bounds do.
        let level = dot(&slopes, &cells.masses);
        let own = bound(cells, ratios, 0.0, tangent);
        slopes.iter().map(|slope| slope - level + own).collect()
    }
}

/// `E_P[slope] + E_Q[intercept]`. A product of a sample's own margins pairs each point with itself,
/// with the chance `coincidence`; those pairs are taken out.
fn bound(
    cells: &CellMasses,
    ratios: &[f64],
    coincidence: f64,
    tangent: impl Fn(f64) -> (f64, f64),
) -> f64 {
    let side = cells.columns.len();
    let (mut slopes, mut paired, mut crossed) = (0.0, 0.0, 0.0);
    for ((masses, ratios), row) in
        cells.masses.chunks(side).zip(ratios.chunks(side)).zip(&cells.rows)
    {
        for ((mass, &ratio), column) in masses.iter().zip(ratios).zip(&cells.columns) {
            let (slope, intercept) = tangent(ratio);
            slopes += mass * slope;
            paired += mass * intercept;
            crossed += row * column * intercept;
        }
    }
    // A fold that is nearly one point has no other pairs to stand on.
    let coincidence = coincidence.min(0.5);
    slopes + (crossed - coincidence * paired) / (1.0 - coincidence)
}
