//! From each outer point's term to the effects and their standard errors.
//!
//! Every estimator here estimates k_u = E[P(F | X_u)²] / p for each subset u. The effects are the
//! Shapley values of k, which runs from p for no input to 1 for all, divided by 1 − p.

use rosa_prob::{Estimate, Warning};

use super::importance_sample::{FOLDS, ImportanceSample};
use super::plan::{Outer, Plan, coefficients};

/// An effect with a wider margin gets a warning.
const WIDEST_MARGIN: f64 = 0.1;

/// The mean of `a[i] * b[j]` over the pairs of inner points with i < j, from the logarithms of `a`
/// and `b`, times `exp(log_scale)`.
///
/// With ψ for both it equals m² − (s − m²)/(N − 1), the square of the inner mean with its bias
/// removed, and for two points it is the pick-freeze product.
pub(super) fn pair_mean(logs: &[(f64, f64)], log_scale: f64) -> f64 {
    let largest = logs.iter().fold(f64::NEG_INFINITY, |most, pair| most.max(pair.0));
    if largest == f64::NEG_INFINITY {
        return 0.0;
    }
    let (mut earlier, mut pairs) = (0.0, 0.0);
    for (a, b) in logs {
        if earlier > 0.0 {
            pairs += earlier * (b + largest + log_scale).exp();
        }
        earlier += (a - largest).exp();
    }
    pairs / (logs.len() * (logs.len() - 1) / 2) as f64
}

/// What the interval must know about the way the terms were made.
pub(super) struct Noise {
    /// The term of an outer point whose inner points all fail, roughly.
    pub hit: f64,
    /// Whether the outer points are failures picked by weight, so that the error of p̂ cancels.
    pub picked_by_weight: bool,
    /// A factor on the variance, for dependence between terms that the folds do not show.
    pub inflation: f64,
}

/// Sums over the terms: each input's value, and each fold's part in its error.
struct Sums {
    values: Vec<f64>,
    errors: Vec<Vec<f64>>,
    folds: usize,
}

impl Sums {
    /// Adds the mean of one term for each outer point to some inputs, each with a coefficient.
    fn add(&mut self, outer: &[Outer], terms: &[f64], targets: &[(usize, f64)]) {
        let mean: f64 = outer.iter().zip(terms).map(|(point, term)| point.share * term).sum();
        // Deviations from their own mean understate the spread of few points.
        let count = outer.len().min(self.folds).max(2) as f64;
        let widening = (count / (count - 1.0)).sqrt();
        for &(input, coefficient) in targets {
            self.values[input] += coefficient * mean;
            for (point, term) in outer.iter().zip(terms) {
                self.errors[input][point.fold] +=
                    coefficient * widening * point.share * (term - mean);
            }
        }
    }
}

/// The effects, from each block's terms: one for each of its subsets and outer points.
pub(super) fn effects(
    plan: &Plan,
    terms: &[Vec<f64>],
    draws: &ImportanceSample,
    noise: &Noise,
) -> Vec<Estimate> {
    let (dimension, probability) = (plan.dimension, draws.log_probability.exp());
    let even = 1.0 / dimension as f64;
    // The unbiased estimate of p², over p̂.
    let empty = probability * (1.0 - draws.relative_variance);
    let points = plan.blocks.iter().flat_map(|block| &block.outer);
    let mut used = [false; FOLDS];
    points.for_each(|point| used[point.fold] = true);
    let folds = used.iter().filter(|&&used| used).count();
    let mut sums =
        Sums { values: vec![0.0; dimension], errors: vec![vec![0.0; FOLDS]; dimension], folds };

    if plan.by_subsets {
        sums.values.fill((1.0 - empty) * even);
        for (block, terms) in plan.blocks.iter().zip(terms) {
            let size = block.sizes.start;
            let (member, outsider) = coefficients(dimension, size);
            let target = |(place, &input)| (input, if place < size { member } else { outsider });
            sums.add(
                &block.outer,
                terms,
                &block.order.iter().enumerate().map(target).collect::<Vec<_>>(),
            );
        }
    } else {
        let mut gains = vec![Vec::new(); dimension];
        for (block, terms) in plan.blocks.iter().zip(terms) {
            let steps = [&[empty], &terms[..], &[1.0]].concat();
            for (&input, step) in block.order.iter().zip(steps.windows(2)) {
                gains[input].push(step[1] - step[0]);
            }
        }
        let outer: Vec<Outer> = plan.blocks.iter().map(|block| block.outer[0]).collect();
        for (input, gains) in gains.iter().enumerate() {
            sums.add(&outer, gains, &[(input, 1.0)]);
        }
    }

    // Terms that all came out 0 show no spread, so allow for one more hit than was seen.
    let first = plan.blocks.first().map_or(&[][..], |block| &block.outer);
    let least_share = first.iter().map(|point| point.share).fold(1.0, f64::min);
    let unseen = noise.hit * least_share * if plan.by_subsets { even } else { 1.0 };
    let slope = if noise.picked_by_weight { probability } else { 1.0 - 2.0 * probability };
    let effect = |(value, errors): (&f64, &Vec<f64>)| {
        let value = value / (1.0 - empty);
        let squares: f64 = errors.iter().map(|error| error.powi(2)).sum();
        let from_probability = ((value - even) * slope).powi(2) * draws.relative_variance;
        let variance = noise.inflation * squares + unseen.powi(2) + from_probability;
        // Satterthwaite's degrees of freedom, which fall when a few folds hold the variance.
        let fourths: f64 = errors.iter().map(|error| error.powi(4)).sum();
        let dof = (3.0 * variance.powi(2) / fourths).min(folds as f64 - 1.0);
        Estimate::from_error(value, variance.sqrt() / (1.0 - empty), dof)
    };
    sums.values.iter().zip(&sums.errors).map(effect).collect()
}

/// Says so when the intervals are too wide to rank the inputs.
pub(super) fn noise_warning(effects: &[Estimate], advice: &str) -> Option<Warning> {
    let widest = effects.iter().map(|effect| (effect.high - effect.low) / 2.0).fold(0.0, f64::max);
    let message = format!(
        "A target Shapley effect is known only to ±{widest:.2}. Values outside 0 to 1 are noise, \
         and the ranking is unsure. {advice}"
    );
    (widest > WIDEST_MARGIN).then(|| Warning::new("noisy-effects", message))
}

#[cfg(test)]
mod tests {
    use super::pair_mean;

    #[test]
    fn the_pair_mean_is_the_corrected_square_of_the_inner_mean() {
        let psi = [0.3, 0.0, 1.7, 0.9];
        let mean = psi.iter().sum::<f64>() / 4.0;
        let mean_square = psi.iter().map(|x| x * x).sum::<f64>() / 4.0;
        let paper = mean * mean - (mean_square - mean * mean) / 3.0;
        // The shift takes every product below the smallest number.
        let logs = psi.map(|x| (x.ln() - 600.0, x.ln() - 600.0));
        assert!((pair_mean(&logs, 1200.0) / paper - 1.0).abs() < 1e-12);
        assert_eq!(pair_mean(&logs[..2], 1200.0), 0.0);
    }
}
