//! Jansen's formulas, corrected by a control variate, with jackknife intervals over replicates.

use rosa_prob::{Estimate, Warning};

use super::design::Design;
use super::expansion::CrossFitted;

/// With fewer effective rows than this behind the variance, the intervals run short.
const LEAST_EFFECTIVE_ROWS: f64 = 30.0;

/// One row's unbiased estimates of a factor's first-order and total variance. The first is
/// Jansen's D − (B − hybrid)²/2, with (B − A)²/2 for D, so that an inert factor gets exactly zero.
fn parts(row: &[f64], factor: usize) -> [f64; 2] {
    let (a, b, hybrid) = (row[0], row[1], row[2 + factor]);
    [(hybrid - a) * (b - 0.5 * (a + hybrid)), 0.5 * (hybrid - a).powi(2)]
}

fn variance(row: &[f64], mean: f64) -> f64 {
    0.5 * ((row[0] - mean).powi(2) + (row[1] - mean).powi(2))
}

/// Every factor's first-order and total index.
pub(super) fn indices(
    design: &Design,
    surrogate: Option<&CrossFitted>,
) -> (Vec<Estimate>, Vec<Estimate>, Option<Warning>) {
    let (width, count) = (design.width(), design.scores.len());
    let mean_of = |outputs: &[f64]| {
        outputs.chunks_exact(width).map(|row| row[0] + row[1]).sum::<f64>() / (2 * count) as f64
    };
    let mean = mean_of(&design.outputs) - surrogate.map_or(0.0, |fit| mean_of(&fit.outputs));
    let rows = || design.outputs.chunks_exact(width);
    let index = |factor: usize, order: usize| {
        let terms = rows().enumerate().map(|(place, row)| {
            let errors = surrogate.map_or([0.0; 2], |surrogate| {
                let row = &surrogate.outputs[place * width..];
                let exact = surrogate.variances(place / design.replicate_rows);
                [
                    parts(row, factor)[order] - exact.parts[factor][order],
                    variance(row, 0.0) - exact.whole,
                ]
            });
            [parts(row, factor)[order], variance(row, mean), errors[0], errors[1]]
        });
        ratio(&terms.collect::<Vec<_>>(), design.replicate_rows)
    };
    let all = |order: usize| (0..design.factors.len()).map(|factor| index(factor, order)).collect();
    let sum_of = |power: i32| rows().map(|row| variance(row, mean).powi(power)).sum::<f64>();
    let effective = sum_of(1).powi(2) / sum_of(2);
    let warning = (effective < LEAST_EFFECTIVE_ROWS).then(|| {
        let message = format!(
            "The output's variance rests on about {effective:.0} effective rows of {count}, so the \
             Sobol' indices are rough and their intervals may be too narrow. Use more calls; if the \
             output has a heavy tail, study its logarithm or use delta."
        );
        Warning::new("few-effective-samples", message)
    });
    (all(0), all(1), warning)
}

/// The ratio of two means. Each row holds its terms of the numerator and the denominator, and then
/// the surrogate's errors in those two. Their factor is the regression slope that leaves the ratio
/// the least variance, so it falls to zero where the surrogate is of no use.
fn ratio(rows: &[[f64; 4]], replicate_rows: usize) -> Estimate {
    let add = |sum: [f64; 4], row: &[f64; 4]| std::array::from_fn(|k| sum[k] + row[k]);
    let sums: Vec<[f64; 4]> =
        rows.chunks(replicate_rows).map(|rows| rows.iter().fold([0.0; 4], add)).collect();
    let whole = sums.iter().fold([0.0; 4], add);
    let plain = whole[0] / whole[1];
    let mean_control = (whole[2] - plain * whole[3]) / rows.len() as f64;
    let (product, size) = rows.iter().fold((0.0, 0.0), |(product, size), row| {
        let control = row[2] - plain * row[3] - mean_control;
        (product + (row[0] - plain * row[1]) * control, size + control * control)
    });
    let slope = if size > 0.0 { (product / size).clamp(0.0, 1.0) } else { 0.0 };
    let value = |sum: [f64; 4]| (sum[0] - slope * sum[2]) / (sum[1] - slope * sum[3]);
    let without = |sum: &[f64; 4]| value(std::array::from_fn(|k| whole[k] - sum[k]));
    let each: Vec<f64> = sums.iter().map(without).collect();
    let count = each.len() as f64;
    let centre = each.iter().sum::<f64>() / count;
    let squares: f64 = each.iter().map(|value| (value - centre).powi(2)).sum();
    // One replicate may hold all of the variance; nothing is then known of the error.
    let error = if squares.is_finite() { (squares * (count - 1.0) / count).sqrt() } else { 1.0 };
    Estimate::from_error(value(whole), error, count - 1.0)
}
