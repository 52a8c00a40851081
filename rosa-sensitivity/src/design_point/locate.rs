//! The design point of one region, as normal scores with their margins of error.

use std::collections::BTreeMap;
use std::sync::Arc;

use rosa_prob::{Copula, Error, Estimate, JointLaw, Sample, standard_normal};

use super::points::{Centre, Point, norm, weight};
use super::surface::{Surface, SurfaceTerms};
use super::tuning::{
    BIAS_PER_MOVE, FEWEST_IN_STATE, FOLDS, INSET, LEADING_STATE, LEAST_MARGIN, MOST_EXTRAPOLATION,
    MOST_OVERESTIMATE, MOST_RESIDUAL, POOR_FACTOR, POOR_MEAN, REGION_DEPTH,
};
use super::{finite_scores, jackknife_margin};
use crate::numerics::normal_mass;

pub(super) struct Location {
    pub(super) scores: Vec<f64>,
    /// The half width of each score's confidence interval.
    pub(super) margins: Vec<f64>,
    /// The distance from the origin of the innovations.
    pub(super) distance: f64,
    pub(super) on_limit_state: bool,
    pub(super) is_poor: bool,
}

/// A discrete input that is held at one state.
struct Held {
    input: usize,
    /// The state's range of latent scores.
    range: (f64, f64),
}

impl Held {
    fn holds(&self, sample: &Sample, point: &Point) -> bool {
        (self.range.0..=self.range.1).contains(&sample.scores().row(point.row)[self.input])
    }

    /// The likeliest score within the state.
    fn score(&self) -> f64 {
        let inset = INSET.min(0.5 * (self.range.1 - self.range.0));
        0f64.max(self.range.0 + inset).min(self.range.1 - inset)
    }
}

/// The space of the inputs that are not held: their innovations, given the held ones.
struct FreeSpace {
    held: Vec<Held>,
    /// All inputs, the held ones first, and their copula in that order.
    order: Vec<usize>,
    copula: Arc<dyn Copula>,
    held_innovations: Vec<f64>,
}

impl FreeSpace {
    /// The output is flat within a state, so no surface fits across states. Each discrete input is
    /// held at the state of most of the `failures`, and the others are dropped from them.
    fn new(law: &JointLaw, sample: &Sample, failures: &mut Vec<&Point>) -> Result<Self, Error> {
        let (mut held, mut free) = (Vec::new(), Vec::new());
        for (input, own) in law.laws().iter().enumerate() {
            let mut states = BTreeMap::new();
            for point in
                failures.iter().filter(|_| !own.is_continuous() && !law.is_conditional(input))
            {
                let value = own.value_at_score(sample.scores().row(point.row)[input]);
                let (weight, count) = states.entry(value.to_bits()).or_insert((0.0, 0));
                (*weight, *count) = (*weight + point.weight, *count + 1);
            }
            let leading = states.into_iter().max_by(|a, b| f64::total_cmp(&a.1.0, &b.1.0)).filter(
                |(_, state)| {
                    state.0 >= LEADING_STATE * weight(failures)
                        && state.1 >= FEWEST_IN_STATE.min(failures.len())
                },
            );
            match leading
                .map(|state| own.score_range(f64::from_bits(state.0)))
                .filter(|range| range.0 < range.1)
            {
                Some(range) => {
                    let state = Held { input, range };
                    failures.retain(|point| state.holds(sample, point));
                    held.push(state);
                }
                None => free.push(input),
            }
        }
        let order: Vec<usize> = held.iter().map(|state| state.input).chain(free).collect();
        let mut space = Self {
            copula: law.copula().marginal(&order)?,
            held,
            order,
            held_innovations: Vec::new(),
        };
        space.held_innovations = space.all_innovations(&vec![0.0; law.dimension()]);
        space.held_innovations.truncate(space.held.len());
        Ok(space)
    }

    fn all_innovations(&self, scores: &[f64]) -> Vec<f64> {
        let mut ordered: Vec<f64> = self.order.iter().map(|&input| scores[input]).collect();
        ordered.iter_mut().zip(&self.held).for_each(|(score, state)| *score = state.score());
        let mut innovations = vec![0.0; ordered.len()];
        self.copula.decorrelate(&ordered, &mut innovations);
        innovations
    }

    /// The points that have the held states, with their free innovations.
    fn project(&self, sample: &Sample, points: &[&Point]) -> Vec<Point> {
        let project = |point: &&Point| {
            let mut innovations = self.all_innovations(&finite_scores(sample, point.row));
            Point { innovations: innovations.split_off(self.held.len()), ..**point }
        };
        points
            .iter()
            .filter(|point| self.held.iter().all(|state| state.holds(sample, point)))
            .map(project)
            .collect()
    }

    fn scores(&self, free: &[f64]) -> Vec<f64> {
        let [mut ordered, mut scores] = [(); 2].map(|()| vec![0.0; self.order.len()]);
        self.copula.correlate(&[&self.held_innovations, free].concat(), &mut ordered);
        self.order.iter().zip(ordered).for_each(|(&input, score)| scores[input] = score);
        self.held.iter().for_each(|state| scores[state.input] = state.score());
        scores
    }

    /// The probability of the held states, as if they were independent.
    fn probability(&self) -> f64 {
        self.held.iter().map(|state| normal_mass(state.range.0, state.range.1)).product()
    }
}

/// A design point among the free innovations.
struct Found {
    point: Vec<f64>,
    distance: f64,
    /// The same without each fold, and a margin for the error that those do not show.
    without_each: Vec<Vec<f64>>,
    margin: f64,
    on_limit_state: bool,
    is_poor: bool,
}

/// The design point of the region of `failures`, when all failures have `probability`.
pub(super) fn locate(
    law: &JointLaw,
    sample: &Sample,
    mut failures: Vec<&Point>,
    safe: &[Point],
    probability: Estimate,
) -> Result<Location, Error> {
    let centre = Centre::new(&failures);
    let (reach, least) = (centre.reach(), centre.length() - REGION_DEPTH);
    let safe: Vec<&Point> = safe.iter().filter(|point| reach(point) > least).collect();
    let space = FreeSpace::new(law, sample, &mut failures)?;
    let (failures, safe) = (space.project(sample, &failures), space.project(sample, &safe));
    let (failures, safe): (Vec<&Point>, Vec<&Point>) =
        (failures.iter().collect(), safe.iter().collect());

    // The chance of failing in this region, given the held states.
    let share = weight(&failures) / space.probability();
    let chance =
        Estimate::new(share * probability.value, share * probability.low, share * probability.high);
    let free = law.dimension() - space.held.len();
    let found = if free == 0 || (chance.value > 0.5 && !space.held.is_empty()) {
        // The states alone bring failure, with the other inputs at their medians.
        let point = vec![0.0; free];
        Found {
            point,
            distance: 0.0,
            without_each: Vec::new(),
            margin: 0.0,
            on_limit_state: true,
            is_poor: false,
        }
    } else {
        on_surface(&failures, &safe, chance.value).unwrap_or_else(|| along_mean(&failures, chance))
    };
    let without_each: Vec<Vec<f64>> =
        found.without_each.iter().map(|point| space.scores(point)).collect();
    let margin = |input: usize| {
        jackknife_margin(&without_each.iter().map(|scores| scores[input]).collect::<Vec<_>>())
            .hypot(found.margin)
    };
    let mut margins: Vec<f64> =
        (0..law.dimension()).map(|input| margin(input).max(LEAST_MARGIN)).collect();
    space.held.iter().for_each(|state| margins[state.input] = 0.0);
    Ok(Location {
        scores: space.scores(&found.point),
        margins,
        distance: found.distance.hypot(norm(&space.held_innovations)),
        on_limit_state: found.on_limit_state,
        is_poor: found.is_poor,
    })
}

/// The folds that hold a point.
fn folds(points: &[&Point]) -> Vec<usize> {
    (0..FOLDS).filter(|&fold| points.iter().any(|point| point.fold == fold)).collect()
}

/// The nearest point of the fitted limit state, if the outputs locate that.
fn on_surface(failures: &[&Point], safe: &[&Point], chance: f64) -> Option<Found> {
    let surface = Surface::fit(failures, safe, SurfaceTerms::Quadric).filter(|fit| {
        fit.residual() <= MOST_RESIDUAL && fit.extrapolation() <= MOST_EXTRAPOLATION
    })?;
    let (point, folds) = (surface.design_point(), folds(&[failures, safe].concat()));
    let distance = norm(&point);
    let moves = surface
        .local_design_point()?
        .into_iter()
        .zip(&point)
        .map(|(local, own)| (local - own).abs());
    let bias = BIAS_PER_MOVE * moves.fold(0.0, f64::max);
    Some(Found {
        without_each: folds
            .into_iter()
            .map(|fold| surface.design_point_without(fold))
            .collect::<Option<_>>()?,
        margin: bias.max(2.0 * surface.residual()),
        on_limit_state: true,
        is_poor: (standard_normal::log_cdf(-distance) - chance.ln()).abs() > POOR_FACTOR.ln(),
        point,
        distance,
    })
}

/// The design point of the plane that has the region's probability and the direction of its mean.
fn along_mean(failures: &[&Point], chance: Estimate) -> Found {
    let index = |chance: f64| -standard_normal::quantile(chance.clamp(f64::MIN_POSITIVE, 0.5));
    let (centre, distance) = (Centre::new(failures), index(chance.value));
    // The mean of the failures behind that plane.
    let expected = (standard_normal::log_pdf(distance) - standard_normal::log_cdf(-distance)).exp();
    let (length, seen) = (centre.length(), norm(&centre.mean(None)));
    let is_poor = (length - expected).abs() > POOR_MEAN;
    let scale = distance / if is_poor { seen.max(f64::MIN_POSITIVE) } else { length };
    let point =
        |without| centre.mean(without).iter().map(|entry| scale * entry).collect::<Vec<_>>();
    let folds = folds(failures);
    let spread = (index(chance.high) - distance)
        .abs()
        .max((index(chance.low.max(chance.value / MOST_OVERESTIMATE)) - distance).abs());
    Found {
        point: point(None),
        distance,
        // One fold shows no spread, and each score of one point has a standard deviation near 1.
        margin: if folds.len() > 1 { spread.hypot(length - expected) } else { 2.0 },
        without_each: folds.into_iter().map(|fold| point(Some(fold))).collect(),
        on_limit_state: false,
        is_poor,
    }
}
