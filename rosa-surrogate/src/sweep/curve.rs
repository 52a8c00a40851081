//! The failure probability against a parameter, and where it meets a target.

use rosa_prob::{Estimate, Warning};

use crate::check::CheckSummary;
use crate::search::reliability_index;

/// A reliability index beyond this, or a probability of zero or one, counts as this.
const FARTHEST_INDEX: f64 = 12.0;

/// What a [`Sweep`](crate::Sweep) found.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    pub(super) points: Vec<CurvePoint>,
    pub(super) check: Option<CheckSummary>,
    pub(super) warnings: Vec<Warning>,
    pub(super) stages: Vec<(&'static str, usize)>,
}

/// The failure probability at one value of the parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The parameter's value.
    pub at: f64,
    /// The probability, unless no failure was found.
    pub probability: Option<Estimate>,
    /// The upper end of its interval or, without an estimate, a bound that rests on the surrogate.
    pub high: f64,
}

impl Curve {
    /// The points, by rising value of the parameter.
    pub fn points(&self) -> &[CurvePoint] {
        &self.points
    }

    /// The check of the whole curve, if the calls allowed one; otherwise the curve is the
    /// surrogate's alone. Its `uncorrected` probability is a mean over the points.
    pub fn check_summary(&self) -> Option<CheckSummary> {
        self.check
    }

    /// What the intervals cannot show.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The name and the model calls of each stage.
    pub fn stages(&self) -> &[(&'static str, usize)] {
        &self.stages
    }

    /// The values of the parameter at which the curve crosses `probability`, in rising order. The
    /// reliability index is taken as linear between points. Each interval is the stretch around the
    /// crossing in which the band of the points' intervals holds the target.
    pub fn crossings(&self, probability: f64) -> Vec<Estimate> {
        crossings(&self.points, probability)
    }
}

pub(super) fn crossings(points: &[CurvePoint], probability: f64) -> Vec<Estimate> {
    let index =
        |probability: f64| reliability_index(probability).clamp(-FARTHEST_INDEX, FARTHEST_INDEX);
    // The excess over the target of the estimate, of the band's lower end, and of its upper end.
    let excess = |point: &CurvePoint| {
        let found = point.probability.unwrap_or(Estimate::new(0.0, 0.0, point.high));
        [found.value, found.high, found.low].map(|own| index(own) - index(probability))
    };
    let excesses: Vec<[f64; 3]> = points.iter().map(excess).collect();
    let zero = |(a, b): (usize, usize), line: usize| {
        let share = excesses[a][line] / (excesses[a][line] - excesses[b][line]);
        points[a].at + share.clamp(0.0, 1.0) * (points[b].at - points[a].at)
    };
    // The line of the band that has left the target at a point, if one has.
    let left =
        |k: usize| (excesses[k][1] > 0.0).then_some(1).or((excesses[k][2] < 0.0).then_some(2));
    let crosses = |&k: &usize| (excesses[k - 1][0] > 0.0) != (excesses[k][0] > 0.0);
    let around = |k: usize| {
        let before = (0..k).rev().find_map(|j| Some(zero((j, j + 1), left(j)?)));
        let after = (k..points.len()).find_map(|j| Some(zero((j - 1, j), left(j)?)));
        let (low, high) =
            (before.unwrap_or(points[0].at), after.unwrap_or(points[points.len() - 1].at));
        Estimate::new(zero((k - 1, k), 0), low, high)
    };
    let mut found: Vec<Estimate> = (1..points.len()).filter(crosses).map(around).collect();
    // Noise can cross several times within one stretch.
    found.dedup_by(|later, earlier| later.low == earlier.low && later.high == earlier.high);
    found
}
