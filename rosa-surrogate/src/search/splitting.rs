//! Markov chains on the surrogate: subset simulation towards failure, and chains that settle in it.

use rosa_prob::{Error, Event, JointLaw, Law, Model, ModelError, Points, Problem, Run, Seed};
use rosa_sampling::Smc;

use crate::linalg::add_scaled;
use crate::surrogate::Surrogate;

/// The share of its particles that a level of [`Smc`] keeps by default.
const KEPT: f64 = 0.2;
/// A climb ends after this many levels, near a probability of 1e-40.
const MOST_LEVELS: usize = 58;
/// The steps of a settling chain. Found by experiment.
const SETTLING_STEPS: usize = 24;
/// The share of them that it aims to accept. Found by experiment.
const ACCEPTANCE: f64 = 0.35;
/// The places that are tried along a ray.
const RAY_STEPS: usize = 12;

/// A surrogate's margin as a model of the independent innovations.
pub(crate) struct Margins<'a> {
    pub(crate) surrogate: &'a Surrogate,
    pub(crate) scattered: bool,
}

impl Margins<'_> {
    pub(crate) fn problem(&self) -> Result<Problem<'_>, Error> {
        let normals = vec![Law::normal(0.0, 1.0)?; self.surrogate.law().dimension()];
        Ok(Problem::new(JointLaw::independent(normals)?, self, Event::above(0.0)?))
    }

    pub(super) fn at(&self, innovations: &Points) -> Vec<f64> {
        self.surrogate.margins(&self.surrogate.law().correlated(innovations), self.scattered)
    }
}

impl Model for Margins<'_> {
    fn evaluate(&self, innovations: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(self.at(innovations))
    }
}

/// The particles with which a climb to `probability` takes about so many `steps`.
pub(super) fn particles_for(steps: usize, probability: f64) -> usize {
    let levels = (probability.ln() / KEPT.ln()).clamp(1.0, MOST_LEVELS as f64);
    ((steps as f64 / (levels + 1.5)) as usize).max(100)
}

/// Subset simulation of the surrogate. The run's scores are innovations.
pub(super) fn climb(surrogate: &Surrogate, particles: usize, seed: Seed) -> Result<Run, Error> {
    let margins = Margins { surrogate, scattered: false };
    let sampler = Smc::default().particles(particles).calls(particles * MOST_LEVELS);
    sampler.sample_size(particles).sample_moves(2).run(&margins.problem()?, seed.value())
}

/// Moves each of `points` along its ray, to the nearest place to the origin that `is_inside` a set.
pub(super) fn pull_in(mut points: Points, is_inside: impl Fn(&Points) -> Vec<bool>) -> Points {
    let (dimension, given) = (points.dimension(), points.clone());
    for step in (1..RAY_STEPS).rev() {
        let share = step as f64 / RAY_STEPS as f64;
        let moved = given.map_rows(|from, to| add_scaled(to, share, from));
        let rows = points.as_mut_slice().chunks_exact_mut(dimension).zip(moved.rows());
        for ((point, moved), _) in rows.zip(is_inside(&moved)).filter(|own| own.1) {
            point.copy_from_slice(moved);
        }
    }
    points
}

/// Moves each of `points` by Crank-Nicolson steps within the set that `is_inside` tells, so that it
/// sinks to the likeliest part of its own region.
pub(super) fn settle(
    mut points: Points,
    is_inside: impl Fn(&Points) -> Vec<bool>,
    seed: Seed,
) -> Points {
    let (dimension, mut steps) = (points.dimension(), vec![0.3f64; points.len()]);
    for sweep in (0..SETTLING_STEPS).filter(|_| !steps.is_empty()).collect::<Vec<_>>() {
        let mut moved = Points::standard_normal(dimension, points.len(), seed.child(sweep));
        let rows = moved.as_mut_slice().chunks_exact_mut(dimension).zip(points.rows());
        for ((to, from), step) in rows.zip(&steps) {
            let kept = (1.0 - step * step).sqrt();
            to.iter_mut().zip(from).for_each(|(to, from)| *to = kept * from + step * *to);
        }
        let rows = points.as_mut_slice().chunks_exact_mut(dimension).zip(moved.rows());
        for (((point, moved), step), accepted) in rows.zip(&mut steps).zip(is_inside(&moved)) {
            if accepted {
                point.copy_from_slice(moved);
            }
            *step = (*step * (0.7 * (f64::from(accepted) - ACCEPTANCE)).exp()).min(0.7);
        }
    }
    points
}
