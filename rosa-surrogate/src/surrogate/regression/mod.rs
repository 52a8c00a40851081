//! A polynomial for many inputs: whole blocks of terms where all inputs matter a little, single
//! terms where a few matter much, and powers of the few sums of inputs along which the model bends.

mod forward;
mod ridge;

use std::borrow::Cow;

use rayon::prelude::*;
use rosa_prob::{Error, Points, Seed};

use self::forward::{EXACT, ForwardSelection, Solver, Step, Term, solve_centred, value};
use super::coordinates::Coordinates;
use super::training::Training;
use crate::linalg::dot;
use crate::process::spread;
use crate::warp::Warp;

// All found by experiment.
/// One row in this many is held out, to judge each set of terms.
const HELD_OUT: usize = 6;
/// The reliability index up to which failures count as part of the bulk.
const FARTHEST_INDEX: f64 = 8.0;

#[derive(Debug, Clone)]
pub(super) struct Regression {
    constant: f64,
    slopes: Vec<f64>,
    /// The other terms. Inputs past the last stand for the projections on `directions`.
    curved: Vec<(Term, f64)>,
    directions: Vec<Vec<f64>>,
    /// The root mean square error on the rows that were held out.
    pub(super) error: f64,
    /// The share of the variance that this error amounts to.
    pub(super) unexplained: f64,
    rows: usize,
    /// The terms of single inputs, from which the next fit starts.
    terms: Vec<Term>,
}

impl Regression {
    pub(super) fn values(&self, points: &Points) -> Vec<f64> {
        let points = projected(points, &self.directions);
        let at = |point: &[f64]| {
            let curved = self.curved.iter().map(|(term, factor)| factor * value(term, point));
            self.constant + dot(&self.slopes, point) + curved.sum::<f64>()
        };
        points.as_slice().par_chunks(points.dimension()).with_min_len(64).map(at).collect()
    }

    /// Another polynomial that the errors allow: they are put down to the constant and the slopes.
    pub(super) fn draw(&self, widening: f64, seed: Seed) -> Self {
        let (mut stream, mut drawn) = (seed.stream(), self.clone());
        let sd = widening * self.error / (self.rows as f64).sqrt();
        drawn.slopes.iter_mut().for_each(|slope| *slope += sd * stream.normal());
        drawn.constant += 0.25 * widening * self.error * stream.normal();
        drawn
    }

    /// The best polynomial, with the coordinates and the warp that it is for. The terms and the
    /// directions of an `earlier` one are tried first.
    pub(super) fn fit(
        training: &Training<'_>,
        earlier: Option<&Self>,
    ) -> Result<Option<(Self, Coordinates, Warp)>, Error> {
        let outputs: Vec<f64> = training.observations.iter().map(|seen| seen.value).collect();
        let rows = in_the_bulk(training.points.get(Coordinates::Scores));
        let (trial, fitted): (Vec<usize>, Vec<usize>) =
            rows.iter().partition(|&row| row % HELD_OUT == 1);
        let [trial, fitted] =
            [&trial, &fitted].map(|own| if own.is_empty() { &rows[..] } else { own });
        let mut best: Option<(Step, Coordinates, ForwardSelection<'_>)> = None;
        for &coordinates in training.points.choices() {
            let points = training.points.get(coordinates);
            let search = ForwardSelection { training, points, outputs: &outputs, fitted, trial };
            let found = search.run(earlier.map(|earlier| earlier.terms.clone()))?;
            let is_better =
                |found: &Step| best.as_ref().is_none_or(|best| found.evidence > best.0.evidence);
            if let Some(found) = found.filter(is_better) {
                best = Some((found, coordinates, search));
            }
            if best.as_ref().is_some_and(|best| best.0.unexplained < EXACT) {
                break;
            }
        }
        let Some((plain, coordinates, search)) = best else { return Ok(None) };
        let terms = plain.terms.clone();
        let (step, directions) =
            ridge::bend(search, plain, earlier.map_or(&[], |own| &own.directions))?;
        let values = search.warped(&step.warp, &rows);
        let solver = Solver::new(&projected(search.points, &directions), &rows, &step.terms);
        let coefficients =
            solver.map_or(step.coefficients, |solver| solve_centred(&solver, &values));
        let mut regression = Self {
            constant: coefficients[0],
            slopes: vec![0.0; search.points.dimension()],
            curved: Vec::new(),
            error: step.unexplained.max(1e-14).sqrt() * spread(&search.warped(&step.warp, trial)).1,
            unexplained: step.unexplained,
            rows: rows.len(),
            directions,
            terms,
        };
        for (term, coefficient) in step.terms.into_iter().zip(coefficients).skip(1) {
            match term {
                [(input, 1), (_, 0)] => regression.slopes[input] = coefficient,
                _ => regression.curved.push((term, coefficient)),
            }
        }
        Ok(Some((regression, coordinates, step.warp)))
    }
}

fn projected<'a>(points: &'a Points, directions: &[Vec<f64>]) -> Cow<'a, Points> {
    if directions.is_empty() {
        Cow::Borrowed(points)
    } else {
        Cow::Owned(ridge::projected(points, directions))
    }
}

/// The rows that a draw of the inputs or a failure could be, unless those are the fewer. A far
/// probe would outweigh them all in a polynomial.
fn in_the_bulk(scores: &Points) -> Vec<usize> {
    let dimension = scores.dimension() as f64;
    let reach = dimension + 5.0 * (2.0 * dimension).sqrt() + FARTHEST_INDEX.powi(2);
    let is_near = |row: &usize| dot(scores.row(*row), scores.row(*row)) < reach;
    let rows: Vec<usize> = (0..scores.len()).filter(is_near).collect();
    if 3 * rows.len() > scores.len() { rows } else { (0..scores.len()).collect() }
}
