//! A curve as a result stores it, and what it says of a target.

use rosa_prob::{Estimate, Warning};
use rosa_surrogate::{Curve, CurvePoint};

use super::axis::Axis;
use crate::wording::{figure, joined};
use crate::{
    Interval, ReliabilityIndex, Solution, StudyResult, Sweep, SweepPoint, SweepProbability,
    SweepTarget,
};

/// Chosen: points further apart than this share of the range do not tell where between them the
/// curve crosses. The estimator's own points around a crossing are four times as close.
const FAR_APART: f64 = 0.05;

pub(super) fn report(axis: &Axis<'_>, curve: &Curve, result: &mut StudyResult) {
    let point = |point: &CurvePoint| {
        let (value, low) = point.probability.map(|found| (found.value, found.low)).unzip();
        let probability = SweepProbability { value, low: low.unwrap_or(0.0), high: point.high };
        let beta = ReliabilityIndex::of_probability(value, probability.low, probability.high);
        SweepPoint { at: axis.question.meant(point.at), probability, beta }
    };
    let mut sweep = Sweep {
        parameter: axis.name.into(),
        event: axis.event(),
        checks: curve.check_summary().map_or(0, |check| check.calls),
        disagreements: curve.check_summary().map_or(0, |check| check.disagreements),
        points: curve.points().iter().map(point).collect(),
        target: None,
    };
    if let Some((probability, beta)) = axis.question.target {
        let crossings = curve.crossings(probability).into_iter();
        let crossings: Vec<Interval> = crossings.map(|own| bracketed(own, &sweep.points)).collect();
        if let [Interval { value, low, high }] = crossings[..] {
            result.solution = Some(Solution { parameter: axis.name.into(), value, low, high });
        }
        let target = SweepTarget { probability, beta, crossings };
        result.warn(warning(axis, &target, &sweep.points).as_slice());
        sweep.target = Some(target);
    }
    result.sweep = Some(sweep);
}

/// A crossing whose interval allows for any course of the curve between points that are far apart.
fn bracketed(crossing: Estimate, points: &[SweepPoint]) -> Interval {
    let Interval { value, low, high } = crossing.into();
    let [first, last] = [points[0].at, points[points.len() - 1].at];
    let next = points.partition_point(|point| point.at < value).clamp(1, points.len() - 1);
    let (before, after) = (points[next - 1].at, points[next].at);
    let (low, high) = match after - before > FAR_APART * (last - first) {
        true => (low.min(before), high.max(after)),
        false => (low, high),
    };
    let [value, low, high] = [value, low, high].map(|own| own.clamp(first, last));
    Interval { value, low, high }
}

fn warning(axis: &Axis<'_>, target: &SweepTarget, points: &[SweepPoint]) -> Option<Warning> {
    let ([first, last], name) = (axis.question.range(), axis.name);
    let shown = |value: f64| {
        figure(value, (5.0 + (value.abs() / (last - first)).log10().max(0.0)) as usize)
    };
    let is_open = |point: &&SweepPoint| {
        (point.probability.low..=point.probability.high).contains(&target.probability)
    };
    match &target.crossings[..] {
        [] => {
            let estimate = |point: &SweepPoint| point.probability.value.unwrap_or(0.0);
            let is_above = estimate(&points[0]) > target.probability;
            let gap = |point: &SweepPoint| (estimate(point) - target.probability).abs();
            let nearest = points.iter().filter(|point| estimate(point) > 0.0);
            let nearest = nearest.min_by(|a, b| gap(a).total_cmp(&gap(b))).map(|point| {
                let (at, found) = (shown(point.at), figure(estimate(point), 3));
                format!(" It comes nearest at {name} = {at}, with {found}.")
            });
            let advice = match points.iter().find(is_open) {
                Some(point) => format!(
                    "At {name} = {} the confidence interval holds the target: raise the budget, or \
                     widen the range.",
                    shown(point.at)
                ),
                None => "Try another range.".into(),
            };
            let message = format!(
                "The failure probability is {} the target of {} at all {} values of {name} that were \
                 tried, from {} to {}, so there is no solution.{} {advice}",
                if is_above { "above" } else { "below" },
                figure(target.probability, 3),
                points.len(),
                shown(first),
                shown(last),
                nearest.unwrap_or_default(),
            );
            Some(Warning::new("no-crossing", message))
        }
        [_] => {
            let end = [&points[0], &points[points.len() - 1]].into_iter().find(is_open)?;
            let message = format!(
                "At {name} = {}, an end of the range, the confidence interval still holds the target. \
                 The solution's interval is cut there, and the true value may lie beyond. Widen the \
                 range, or raise the budget.",
                shown(end.at)
            );
            Some(Warning::new("solution-at-edge", message))
        }
        several => {
            let range = |own: &Interval| format!("{},{}", shown(own.low), shown(own.high));
            let message = format!(
                "The curve crosses the target {} times, near {name} = {}, so there is no one solution. \
                 To find one of them, narrow the range, as with --between {}.",
                several.len(),
                joined(several.iter().map(|own| figure(own.value, 3))),
                range(&several[0]),
            );
            Some(Warning::new("several-crossings", message))
        }
    }
}
