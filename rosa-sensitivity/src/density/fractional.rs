//! The scheme of Derennes, Morio and Simatos: three fractional moments for a density, three by
//! three for a copula, and the divergence of the fitted density itself.

use rosa_maxent::{CopulaFit, DensityFit};
use rosa_prob::{Error, standard_normal};

use super::Divergence;
use super::points::WeightedPoints;
use crate::numerics::normal_mass;
use crate::sample::LARGEST_SCORE;

/// The paper gives the number of exponents, not their values.
const EXPONENTS: [f64; 3] = [0.5, 1.0, 1.5];
/// Points of the midpoint rule on each axis of a copula, and for a density.
const SQUARE_POINTS: u32 = 200;
const LINE_POINTS: u32 = 2000;
/// The miss in its moments at which a copula's fit stops. Found by experiment.
const FIT_TOLERANCE: f64 = 1e-4;

/// The divergence of the distribution of the points' `scores` from the standard normal
/// distribution. `largest_ratio` is a known bound on the ratio of their densities, which a fit's
/// tails can exceed.
pub(super) fn shift(
    points: &WeightedPoints,
    scores: &[f64],
    divergence: &Divergence,
    largest_ratio: f64,
) -> Result<f64, Error> {
    let scores: Vec<f64> = scores.iter().map(|z| z.clamp(-LARGEST_SCORE, LARGEST_SCORE)).collect();
    let fit = DensityFit::default().exponents(EXPONENTS);
    let density = fit.run(&scores, Some(&points.shares())).map_err(refusal)?;
    let (lower, upper) = density.support();
    let width = (upper - lower) / f64::from(LINE_POINTS);
    let term = |t: f64| {
        let score = lower + (upper - lower) * t;
        let normal = standard_normal::log_pdf(score.clamp(-LARGEST_SCORE, LARGEST_SCORE));
        width
            * normal.exp()
            * divergence.phi((density.log_pdf(score) - normal).exp().min(largest_ratio))
    };
    let outside = normal_mass(f64::NEG_INFINITY, lower) + normal_mass(upper, f64::INFINITY);
    Ok(midpoints(LINE_POINTS).map(term).sum::<f64>() + outside * divergence.phi(0.0))
}

/// The divergence of the distribution of two ranks from independence.
pub(super) fn dependence(
    points: &WeightedPoints,
    inputs: &[f64],
    outputs: &[f64],
    divergence: &Divergence,
) -> Result<f64, Error> {
    let fit = CopulaFit::default().exponents(EXPONENTS).margins(false).tolerance(FIT_TOLERANCE);
    let copula = fit.run(inputs, outputs, Some(&points.shares())).map_err(refusal)?;
    let axis: Vec<f64> = midpoints(SQUARE_POINTS).collect();
    let densities = copula.pdf_grid(&axis, &axis);
    Ok(densities.iter().map(|&density| divergence.phi(density)).sum::<f64>()
        / densities.len() as f64)
}

fn midpoints(count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| (f64::from(k) + 0.5) / f64::from(count))
}

fn refusal(error: rosa_maxent::Error) -> Error {
    let cause = match error {
        rosa_maxent::Error::Invalid { .. } => error.to_string(),
        _ => "no density has its moments, as when one input alone sets the output".to_owned(),
    };
    Error::NotApplicable(format!(
        "the fractional-moments scheme cannot fit this sample: {cause}. Use the cross-fit scheme"
    ))
}
