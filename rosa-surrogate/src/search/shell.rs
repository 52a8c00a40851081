//! Points far out in all directions, which meet a failure region that no slope leads to.

use rosa_prob::{Law, Points, Seed, SobolSequence};

use crate::linalg::dot;

// All found by experiment.
/// The shell aims this far beyond the reliability index, where a region holds about a twentieth of
/// the probability.
const BEYOND: f64 = 0.8;
/// No input goes further beyond the reliability index than this.
const FARTHEST: f64 = 2.5;
/// A flat limit state at the distance aimed at lies √this standard deviations out along any
/// direction of the shell, so that about a tenth of its points fall beyond it.
const THINNING: f64 = 1.7;
/// The inner radius, as a share of that which the above gives. Inner points can meet bounded
/// regions.
const INNER: f64 = 0.55;
/// The outer radius, in the same unit.
const OUTER: f64 = 1.2;
/// Beyond this share of the outer radius, a point counts for less.
const TELLING: f64 = 0.62;

/// A spherical shell of innovations around the origin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shell {
    dimension: usize,
    radii: (f64, f64),
    /// The largest size of one coordinate.
    pub(crate) farthest: f64,
}

impl Shell {
    /// The shell that looks for regions as likely as one of this reliability `index`.
    pub(crate) fn new(dimension: usize, index: f64) -> Self {
        let index = index.max(2.0);
        let radius = (index + BEYOND) * (1.0 + (dimension - 1) as f64 / THINNING).sqrt();
        Self { dimension, radii: (INNER * radius, OUTER * radius), farthest: index + FARTHEST }
    }

    /// The same with its inner radius moved in to the bulk of the inputs.
    pub(crate) fn filled(self) -> Self {
        let bulk = (self.dimension as f64).sqrt();
        Self { radii: (bulk, self.radii.1), ..self }
    }

    /// How much an odd output at `point` says of regions that matter, from 0 to 1. Far out most
    /// models behave oddly, with no bearing on the probability.
    pub(crate) fn weight(&self, point: &[f64]) -> f64 {
        ((TELLING * self.radii.1).powi(2) / dot(point, point)).min(1.0).powi(2)
    }

    /// Brings `point` within the outer radius, and its coordinates within their limit.
    pub(crate) fn confine(&self, point: &mut [f64]) {
        let factor = (self.radii.1 / dot(point, point).sqrt()).min(1.0);
        point.iter_mut().for_each(|x| *x = (factor * *x).clamp(-self.farthest, self.farthest));
    }

    /// Evenly spread points.
    pub(crate) fn draw(&self, count: usize, seed: Seed) -> Points {
        let sequence = SobolSequence::new(1 + self.dimension, seed);
        Points::from_blocks(self.dimension, count, |first, rows| {
            let mut normals = vec![0.0; 1 + self.dimension];
            for (row, index) in rows.chunks_exact_mut(self.dimension).zip(first..) {
                sequence.normal(index as u32, &mut normals);
                let (direction, share) = normals.split_at(self.dimension);
                let share = rosa_prob::standard_normal::cdf(share[0]);
                let radius = self.radii.0 + share * (self.radii.1 - self.radii.0);
                let factor = radius / dot(direction, direction).sqrt();
                for (to, from) in row.iter_mut().zip(direction) {
                    *to = (factor * from).clamp(-self.farthest, self.farthest);
                }
            }
        })
    }
}

/// The chance that a point at `radius`, in a random direction, lies beyond a plane at `distance`.
pub(crate) fn beyond_plane(dimension: usize, radius: f64, distance: f64) -> f64 {
    let half = 0.5 * (dimension - 1) as f64;
    match Law::beta(half, half, -1.0, 1.0) {
        _ if distance >= radius => 0.0,
        Ok(cosine) => cosine.survival(distance / radius),
        Err(_) => 0.5,
    }
}
