//! The choice of warp, degree and terms by cross-validation.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use rosa_prob::{Event, Points};

use super::dictionary::{Dictionary, favour};
use super::horner::{Monomial, Standardisation};
use super::path::GreedyOrder;
use crate::linalg::{columns, dot, product};
use crate::warp::{Transform, Warp, positive_quantile};

/// The times that the dictionary grows.
const ROUNDS: usize = 6;
/// The share of the rows that count as near the threshold.
const NEAR: f64 = 0.3;
/// The weight of a row far from the threshold, against one for a row on it.
const FAR_WEIGHT: f64 = 0.03;
/// A simpler fit is kept unless a richer one divides the cross-validated loss by this.
const WORTHWHILE: f64 = 1.08;
/// A loss for each row that is not worth a further term.
const NEGLIGIBLE: f64 = 2e-4;
/// A share of the sum of squares so small that the dictionary need not grow.
const AMPLE: f64 = 1e-6;
/// The extra loss of a row that is put far on the wrong side.
const GROSS: f64 = 10.0;
const GAPS: [f64; 6] = [2e-4, 3e-3, 0.04, 0.25, 1.0, 4.0];
const WIDTHS: [f64; 2] = [0.3, 1.5];

pub(super) type Terms = Vec<(Monomial, f64)>;

/// The chosen fit, and the same choice fitted without each fold in turn.
pub(super) struct Choice {
    pub(super) axes: Vec<Standardisation>,
    pub(super) warp: Warp,
    pub(super) terms: Terms,
    pub(super) without_fold: Vec<Terms>,
}

pub(super) struct CrossValidation<'a> {
    outputs: &'a [f64],
    event: Event,
    folds: &'a [Range<usize>],
    /// The distance from the threshold within which a row is near.
    near: f64,
    roots: Vec<f64>,
    axes: Vec<Standardisation>,
    dictionary: Dictionary,
    degree: usize,
    terms: usize,
}

/// Warped and weighted outputs, with their inner products with the terms.
struct Targets {
    values: Mat<f64>,
    moments: Vec<Mat<f64>>,
}

impl<'a> CrossValidation<'a> {
    /// A search on finite rows that are sorted into `folds`.
    pub(super) fn new(
        scores: &Points,
        outputs: &'a [f64],
        event: Event,
        folds: &'a [Range<usize>],
        (degree, terms): (usize, usize),
    ) -> Self {
        let distances = || outputs.iter().map(|&output| event.margin(output).abs());
        let near = positive_quantile(distances(), NEAR);
        let weights: Vec<f64> =
            distances().map(|d| FAR_WEIGHT + 1.0 / (1.0 + (d / near).powi(2))).collect();
        let total: f64 = weights.iter().sum();
        let mut inputs = Vec::with_capacity(scores.as_slice().len());
        let axes = (0..scores.dimension())
            .map(|input| {
                let column: Vec<f64> = scores.rows().map(|row| row[input]).collect();
                let centre = dot(&column, &weights) / total;
                let squares: Vec<f64> = column.iter().map(|z| (z - centre).powi(2)).collect();
                let varies = column.iter().any(|&score| score != column[0]);
                let factor = if varies { (total / dot(&squares, &weights)).sqrt() } else { 0.0 };
                let axis = Standardisation { centre, factor };
                inputs.extend(column.iter().map(|&score| axis.reduce(score)));
                axis
            })
            .collect();
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let dictionary = Dictionary::linear(inputs, &roots, folds);
        let terms = terms.min(outputs.len() / 2).max(1);
        Self { outputs, event, folds, near, roots, axes, dictionary, degree, terms }
    }

    pub(super) fn run(mut self) -> Choice {
        let all = self.folds.len();
        let linear = Warp::linear(self.outputs, self.event);
        let batch = (self.terms * 8).div_ceil(5 * ROUNDS).max(2 * self.axes.len()).max(8);
        let (mut warp, mut before) = (linear, f64::INFINITY);
        for round in 0..=ROUNDS {
            let mut offers = match round {
                0 | 1 => linear.family(self.outputs, &GAPS, &WIDTHS),
                2 | 4 => linear.family(self.outputs, &[], &WIDTHS),
                _ => vec![linear],
            };
            if let Transform::BoxCox { edge, .. } = warp.shape {
                offers.retain(
                    |w| !matches!(w.shape, Transform::BoxCox { edge: other, .. } if other * edge < 0.0),
                );
            }
            if warp.shape != Transform::Linear {
                if matches!(round, 1 | 2 | 4) {
                    let step = 1.0 + 1.0 / round as f64;
                    offers.extend([warp.stretched(step), warp.stretched(step.recip())]);
                }
                offers.push(warp);
            }
            let targets = self.targets(&offers);
            let mut current = offers.iter().rposition(|offer| *offer == warp).unwrap_or(0);
            let plain = (current == 0 || round <= 3)
                .then(|| self.path(&targets, 0, all, self.degree, self.terms));
            if let Some(path) = plain.as_ref().filter(|path| path.is_exact()) {
                return self.exact(linear, &targets, path);
            }
            if offers.len() > 2 {
                current = self.best_warp(&offers, &targets, current);
            }
            let changed = offers[current] != warp;
            warp = offers[current];
            if round == ROUNDS {
                break;
            }
            let path = plain
                .filter(|_| current == 0)
                .unwrap_or_else(|| self.path(&targets, current, all, self.degree, self.terms));
            if round > 2 && !changed && (path.left > 0.97 * before || path.left < AMPLE) {
                break;
            }
            before = path.left;
            let fit = path.solve(usize::MAX, targets.moments[all].col_as_slice(current));
            let target = targets.values.col_as_slice(current);
            if !self.dictionary.grow(target, &fit, batch, self.degree) {
                break;
            }
        }
        self.best_size(warp)
    }

    fn targets(&self, warps: &[Warp]) -> Targets {
        let mut values = Mat::zeros(self.outputs.len(), warps.len());
        for (column, warp) in warps.iter().enumerate() {
            let rows = self.outputs.iter().zip(&self.roots);
            for (value, (&output, root)) in values.col_as_slice_mut(column).iter_mut().zip(rows) {
                *value = root * warp.apply(output);
            }
        }
        Targets { moments: self.dictionary.moments(values.as_ref()), values }
    }

    fn path(
        &self,
        targets: &Targets,
        at: usize,
        fold: usize,
        degree: usize,
        most: usize,
    ) -> GreedyOrder {
        let favours: Vec<f64> = (self.dictionary.terms.iter())
            .map(|term| if term.len() <= degree { favour(term.len()) } else { 0.0 })
            .collect();
        let squares = self.dictionary.squares(targets.values.col_as_slice(at), fold);
        let moments = targets.moments[fold].col_as_slice(at);
        GreedyOrder::select(self.dictionary.gram(fold), moments, squares, &favours, most)
    }

    /// A smooth count of misclassified rows for each of `warps`. `fits` gives, for a fold, the
    /// coefficients that go with each warp when that fold is left out.
    fn losses(&self, warps: &[Warp], fits: impl Fn(usize) -> Vec<f64> + Sync) -> Vec<f64> {
        let side = |output: f64| {
            let margin = (self.event.margin(output) / self.near).clamp(-1e8, 1e8);
            margin / (0.25 + margin * margin).sqrt()
        };
        let by_fold: Vec<Vec<f64>> = (self.folds.par_iter().enumerate())
            .map(|(fold, rows)| {
                let values = self.dictionary.matrix().subrows(rows.start, rows.len());
                let predicted = product(values, columns(&fits(fold), self.dictionary.len()));
                let sides: Vec<f64> = self.outputs[rows.clone()].iter().map(|&y| side(y)).collect();
                let loss = |(column, warp): (usize, &Warp)| {
                    let rows = predicted.col_as_slice(column).iter().zip(&self.roots[rows.clone()]);
                    let guesses = rows.map(|(value, root)| side(warp.invert(value / root)));
                    let errors = guesses.zip(&sides).map(|(guess, side)| (guess - side).abs());
                    errors.map(|error| error + GROSS * (error - 1.0).max(0.0)).sum()
                };
                warps.iter().enumerate().map(loss).collect()
            })
            .collect();
        (0..warps.len()).map(|column| by_fold.iter().map(|losses| losses[column]).sum()).collect()
    }

    fn best_warp(&self, offers: &[Warp], targets: &Targets, current: usize) -> usize {
        let most = self.terms.min(self.outputs.len() / 4).max(2);
        let mut losses = self.losses(offers, |fold| {
            let path = self.path(targets, current, fold, self.degree, most);
            let moments = &targets.moments[fold];
            (0..offers.len()).flat_map(|at| path.solve(most, moments.col_as_slice(at))).collect()
        });
        losses[0] /= WORTHWHILE;
        (0..offers.len()).min_by(|&a, &b| losses[a].total_cmp(&losses[b])).unwrap_or(0)
    }

    fn best_size(&self, warp: Warp) -> Choice {
        let targets = self.targets(&[warp]);
        let most = self.terms.min(self.dictionary.len());
        let degrees = [self.degree.min(2), self.degree];
        let mut sizes: Vec<usize> =
            std::iter::successors(Some(most), |&size| (size > 2).then_some(size * 3 / 4)).collect();
        sizes.reverse();
        let paths: Vec<[GreedyOrder; 2]> = (0..=self.folds.len())
            .into_par_iter()
            .map(|fold| degrees.map(|degree| self.path(&targets, 0, fold, degree, most)))
            .collect();
        let offers: Vec<(usize, usize)> =
            (0..2).flat_map(|path| sizes.iter().map(move |&size| (path, size))).collect();
        let fit = |fold: usize, (path, size): (usize, usize)| {
            paths[fold][path].solve(size, targets.moments[fold].col_as_slice(0))
        };
        let losses = self.losses(&vec![warp; offers.len()], |fold| {
            offers.iter().flat_map(|&offer| fit(fold, offer)).collect()
        });
        let least = losses.iter().copied().fold(f64::INFINITY, f64::min);
        let slack = NEGLIGIBLE * self.outputs.len() as f64;
        let best = losses.iter().position(|&loss| loss <= WORTHWHILE * least + slack).unwrap_or(0);
        self.choice(warp, |fold| fit(fold, offers[best]))
    }

    /// The exact fit, without the terms that were picked on the way and turned out needless.
    fn exact(&self, warp: Warp, targets: &Targets, path: &GreedyOrder) -> Choice {
        let all = self.folds.len();
        let target = targets.values.col_as_slice(0);
        let fit = path.solve(usize::MAX, targets.moments[all].col_as_slice(0));
        let (gram, squares) = (self.dictionary.gram(all), self.dictionary.squares(target, all));
        let needed: Vec<f64> = (fit.iter().enumerate())
            .map(|(term, value)| f64::from(value * value * gram[term][term] > 1e-16 * squares))
            .collect();
        self.choice(warp, |fold| {
            let moments = targets.moments[fold].col_as_slice(0);
            let squares = self.dictionary.squares(target, fold);
            GreedyOrder::select(self.dictionary.gram(fold), moments, squares, &needed, usize::MAX)
                .solve(usize::MAX, moments)
        })
    }

    fn choice(&self, warp: Warp, fit: impl Fn(usize) -> Vec<f64>) -> Choice {
        let terms = |fold: usize| -> Terms {
            let all = self.dictionary.terms.iter().zip(fit(fold));
            all.filter(|(_, value)| *value != 0.0).map(|(t, value)| (t.clone(), value)).collect()
        };
        Choice {
            axes: self.axes.clone(),
            warp,
            terms: terms(self.folds.len()),
            without_fold: (0..self.folds.len()).map(terms).collect(),
        }
    }
}
