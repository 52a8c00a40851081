//! The surrogate's design points: the likeliest point of each failure mode, or of each cut set of a
//! system.
//!
//! Markov chains and weighted draws meet many modes unevenly, and a density that is fitted to them
//! alone loses some. One failing point of a mode is enough to find its design point.

use rosa_prob::standard_normal::cdf;
use rosa_prob::{Error, Points, Problem};

use super::splitting::Margins;
use crate::linalg::{across, add_scaled, dot, unit};

// All found by experiment.
const MOST_DESIGN_POINTS: usize = 128;
/// The search ends after so many starts in a row that led to no new design point that matters.
const PATIENCE: usize = 10;
/// One matters if it stands for this share of the probability. A limit state that curves round the
/// origin has endless ones that do not.
pub(super) const MATERIAL: f64 = 4e-3;
/// Below this share it is not even kept.
const NEGLIGIBLE: f64 = 3e-4;
/// Two that are nearer than this, in standard deviations, are the same.
const APART: f64 = 1.0;
/// The most tangent planes that are taken from one start.
const MOST_PLANES: usize = 6;
/// A plane replaces one whose normal has this cosine with its own. Any other makes a corner with it.
const SAME_FACE: f64 = 0.9;
/// A design point is found once the surrogate fails this share further out.
const TOLERANCE: f64 = 0.02;
/// The limit state is located along a line by so many grids in turn, each of the second number of
/// points. They leave less than a [`STEP`] open.
const GRIDS: (usize, usize) = (3, 16);
/// The step of the differences, which is short so that they seldom reach round a corner.
const STEP: f64 = 0.02;
/// The sweeps of Hildreth's (1957) method, which finds the nearest point behind several planes.
const SWEEPS: usize = 40;

/// The points whose product with the unit `normal` exceeds `distance`.
#[derive(Debug, Clone)]
pub(super) struct HalfSpace {
    pub(super) normal: Vec<f64>,
    pub(super) distance: f64,
}

/// A design point, with the tangent planes of the limit state that meet there: one for a failure mode,
/// and one for each mode of a cut set.
#[derive(Debug)]
pub(super) struct DesignPoint {
    point: Vec<f64>,
    faces: Vec<HalfSpace>,
}

impl DesignPoint {
    /// The point nearest the origin that lies in all `faces`, with those that hold it back.
    fn behind(faces: &[HalfSpace]) -> Self {
        let (mut point, mut forces) = (vec![0.0; faces[0].normal.len()], vec![0.0; faces.len()]);
        for _ in 0..SWEEPS {
            for (face, force) in faces.iter().zip(&mut forces) {
                let push = (face.distance - dot(&face.normal, &point)).max(-*force);
                add_scaled(&mut point, push, &face.normal);
                *force += push;
            }
        }
        let active = faces.iter().zip(forces).filter(|own| own.1 > 0.0);
        Self { point, faces: active.map(|own| own.0.clone()).collect() }
    }

    /// Half spaces at right angles to each other, whose corner is this point. They stand in for its faces.
    pub(super) fn square_faces(&self) -> Vec<HalfSpace> {
        let mut square: Vec<HalfSpace> = Vec::new();
        for face in &self.faces {
            let rest = across(&face.normal, square.iter().map(|own| &own.normal[..]));
            let half_space =
                |normal: Vec<f64>| HalfSpace { distance: dot(&normal, &self.point), normal };
            square.extend(unit(rest).map(half_space));
        }
        square
    }

    /// The probability behind it, to the first order.
    pub(super) fn probability(&self) -> f64 {
        self.square_faces().iter().map(|face| cdf(-face.distance)).product()
    }

    fn holds(&self, point: &[f64]) -> bool {
        self.faces.iter().all(|face| dot(&face.normal, point) > face.distance)
    }

    fn is_near(&self, other: &Self) -> bool {
        let gaps = self.point.iter().zip(&other.point).map(|(a, b)| (a - b) * (a - b));
        gaps.sum::<f64>() < APART * APART
    }
}

/// The design points of the regions that the failing `starts` lie in, as far as they matter beside
/// this `probability`. Starts are taken in their order.
pub(super) fn find<'a>(
    problem: &Problem<'_>,
    margins: &Margins<'_>,
    starts: impl Iterator<Item = &'a [f64]>,
    probability: f64,
) -> Result<Vec<DesignPoint>, Error> {
    let (mut found, mut idle) = (Vec::<DesignPoint>::new(), 0);
    for start in starts {
        if idle == PATIENCE || found.len() == MOST_DESIGN_POINTS {
            break;
        }
        if found.iter().any(|known| known.holds(start)) {
            continue;
        }
        problem.poll("searching the surrogate")?;
        let new = descend(margins, start).filter(|new| {
            new.probability() > NEGLIGIBLE * probability
                && !found.iter().any(|own| own.is_near(new))
        });
        let matters = new.as_ref().is_some_and(|new| new.probability() > MATERIAL * probability);
        idle = if matters { 0 } else { idle + 1 };
        found.extend(new);
    }
    Ok(found)
}

/// The design point of the region around `start`, by supporting planes (Veinott, 1967). The line from
/// the last guess to the start crosses the limit state, the tangent plane there joins the earlier
/// ones, and the next guess is the nearest point behind them all. `None` if no guess reaches failure.
fn descend(margins: &Margins<'_>, start: &[f64]) -> Option<DesignPoint> {
    let (mut guess, mut faces) = (vec![0.0; start.len()], Vec::<HalfSpace>::new());
    let mut inside = start.to_vec();
    let mut best = None;
    for _ in 0..MOST_PLANES {
        let touched = crossing(margins, &guess, &inside);
        let Some(normal) = normal_at(margins, &touched, STEP) else { break };
        faces.retain(|face| dot(&face.normal, &normal) < SAME_FACE);
        faces.push(HalfSpace { distance: dot(&normal, &touched), normal });
        let next = DesignPoint::behind(&faces);
        let scaled = |factor: f64| next.point.iter().map(move |x| factor * x);
        let ends = scaled(1.0 - TOLERANCE).chain(scaled(1.0 + TOLERANCE)).collect();
        let ends = margins.at(&Points::from_rows(start.len(), ends).ok()?);
        guess.clone_from(&next.point);
        match (ends[0] > 0.0, ends[1] > 0.0) {
            _ if next.faces.is_empty() => break,
            (false, true) => return Some(next),
            (false, false) => {}
            // The limit state curves towards the origin, so the guess is a better start.
            (true, _) => {
                inside = std::mem::replace(&mut guess, vec![0.0; start.len()]);
                faces.clear();
                best = Some(next);
            }
        }
    }
    best
}

/// Where the line from a `safe` point to a `failing` one first reaches failure.
fn crossing(margins: &Margins<'_>, safe: &[f64], failing: &[f64]) -> Vec<f64> {
    let at =
        |share: f64| safe.iter().zip(failing).map(move |(from, to)| from + share * (to - from));
    let (mut low, mut width, (grids, count)) = (0.0, 1.0, GRIDS);
    for _ in 0..grids {
        width /= count as f64;
        let mut grid = Points::new(safe.len());
        (1..count).for_each(|k| grid.push(&at(low + k as f64 * width).collect::<Vec<_>>()));
        low += width * margins.at(&grid).iter().take_while(|&&margin| margin <= 0.0).count() as f64;
    }
    at(low + 0.5 * width).collect()
}

/// The unit gradient of the margin, by central differences of this `step`. `None` where it is flat.
pub(super) fn normal_at(margins: &Margins<'_>, point: &[f64], step: f64) -> Option<Vec<f64>> {
    /// The inputs whose differences are taken at once, which bounds the memory.
    const AT_ONCE: usize = 256;
    let (dimension, mut gradient) = (point.len(), Vec::with_capacity(point.len()));
    for from in (0..dimension).step_by(AT_ONCE) {
        let count = 2 * AT_ONCE.min(dimension - from);
        let moved = Points::from_blocks(dimension, count, |first, rows| {
            for (row, index) in rows.chunks_exact_mut(dimension).zip(first..) {
                row.copy_from_slice(point);
                row[from + index / 2] += [step, -step][index % 2];
            }
        });
        gradient.extend(margins.at(&moved).chunks_exact(2).map(|pair| pair[0] - pair[1]));
    }
    unit(gradient)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_corner_of_two_faces_leaves_out_a_third_that_it_meets() {
        let face = |normal: [f64; 2], distance| HalfSpace { normal: normal.to_vec(), distance };
        let faces = [face([1.0, 0.0], 2.0), face([0.6, 0.8], 1.0), face([-0.6, 0.8], 1.2)];
        let found = DesignPoint::behind(&faces);
        // The first and the last cross at (2, 3).
        assert!((found.point[0] - 2.0).hypot(found.point[1] - 3.0) < 1e-9, "{found:?}");
        assert_eq!(found.faces.len(), 2);
    }
}
