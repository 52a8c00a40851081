//! The failure probability at other thresholds, from one sample.

use rayon::prelude::*;
use rosa_prob::{Estimate, Sample};

/// The most points of a curve, and the probability at which it ends.
const POINTS: usize = 40;
const LARGEST: f64 = 0.6;
/// A point rests on at least this many effective draws.
const FEWEST_DRAWS: f64 = 15.0;
/// The folds of groups that the jackknife leaves out in turn.
const FOLDS: usize = 16;

/// The probability that the output lies above a threshold t, or below it unless `upper_tail`, at
/// rising thresholds.
///
/// Each estimate is Σ wᵢ 1{yᵢ > t}, with a confidence interval from a jackknife over the sample's
/// groups, taken in logarithms. The probabilities are evenly spaced in their logarithm, and reach
/// as far into the tail as 15 effective draws support. A crashed call lies at the end that its
/// policy gave it. It costs no model call.
///
/// ```
/// use rosa_prob::{JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
///
/// let (law, model) = (JointLaw::independent(vec![Law::uniform(0.0, 1.0)?])?, |x: &[f64]| x[0]);
/// let run = MonteCarlo::default().calls(10_000).run(&Problem::new(law, &model, None), 0)?;
///
/// // A uniform output exceeds t with the probability 1 − t. The standard error is at most 0.005.
/// let curve = rosa_auto::exceedance_curve(run.sample(), true);
/// assert!(curve.len() > 10 && curve.iter().all(|(t, p)| (p.value - (1.0 - t)).abs() < 0.025));
/// # Ok::<(), rosa_prob::Error>(())
/// ```
pub fn exceedance_curve(sample: &Sample, upper_tail: bool) -> Vec<(f64, Estimate)> {
    let sign = if upper_tail { 1.0 } else { -1.0 };
    let severity = |row: usize| match sample.outputs()[row] {
        output if output.is_nan() => {
            if sample.failed()[row] {
                f64::INFINITY
            } else {
                f64::NEG_INFINITY
            }
        }
        output => sign * output,
    };
    let sorted = || {
        let mut rows: Vec<(f64, usize)> =
            (0..sample.len()).map(|row| (severity(row), row)).collect();
        rows.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        rows
    };
    let weights = || sample.log_weights().iter().map(|log_weight| log_weight.exp()).collect();
    let (rows, (folds, weights)): (_, (_, Vec<f64>)) =
        rayon::join(sorted, || (sample.folds(FOLDS), weights()));
    let (mut by_fold, mut total, mut squares) = (vec![0.0; folds.count()], 0.0, 0.0);
    let (mut points, mut due, mut step) = (Vec::new(), 0.0, None);
    for pair in rows.windows(2) {
        let weight = weights[pair[0].1];
        by_fold[folds.of_point()[pair[0].1]] += weight;
        (total, squares) = (total + weight, squares + weight * weight);
        if total > LARGEST {
            break;
        }
        if total >= due
            && pair[0].0 > pair[1].0
            && pair[1].0.is_finite()
            && total * total >= FEWEST_DRAWS * squares
        {
            let without = by_fold
                .iter()
                .zip(folds.group_shares())
                .map(|(sum, share)| (total - sum) / (1.0 - share));
            let Estimate { high, .. } = folds.jackknife(total, &without.collect::<Vec<_>>());
            let factor = (high / total - 1.0).exp();
            if factor.is_finite() {
                let high = (total * factor).min(1.0);
                points.push((sign * pair[1].0, Estimate::new(total, total / factor, high)));
            }
            due = total * *step.get_or_insert((LARGEST / total).powf(1.0 / POINTS as f64));
        }
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}
