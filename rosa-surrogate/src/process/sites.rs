//! Observations that are intervals, replaced by noisy values (expectation propagation).

use faer::Mat;
use rosa_prob::standard_normal::{log_cdf, log_pdf};

use super::kernel::JITTER;
use super::likelihood::Factor;
use crate::linalg::dot;

/// The share of each update that is taken. All sites move at once, so a whole step overshoots.
const DAMPING: f64 = 0.5;

/// What a call tells of the process: a value, or only an interval that holds it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Observation {
    /// The value, or a typical one inside the interval.
    pub(crate) value: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Observation {
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, low: value, high: value }
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.low >= self.high
    }

    pub(crate) fn map(self, map: impl Fn(f64) -> f64) -> Self {
        let end = |end: f64| if end.is_finite() { map(end) } else { end };
        Self { value: map(self.value), low: end(self.low), high: end(self.high) }
    }
}

/// The logarithm of the mass, the mean and the variance of a standard normal within an interval.
fn truncated(low: f64, high: f64) -> (f64, f64, f64) {
    if low + high > 0.0 {
        let (log_mass, mean, variance) = truncated(-high, -low);
        return (log_mass, -mean, variance);
    }
    if high - low < 1e-3 {
        let middle = 0.5 * (low + high);
        return (log_pdf(middle) + (high - low).ln(), middle, (high - low).powi(2) / 12.0);
    }
    let log_mass = log_cdf(high) + (-(log_cdf(low) - log_cdf(high)).exp()).ln_1p();
    let [(at_low, low_moment), (at_high, high_moment)] = [low, high].map(|end| {
        let density = (log_pdf(end) - log_mass).exp();
        if end.is_finite() { (density, end * density) } else { (0.0, 0.0) }
    });
    let mean = at_low - at_high;
    (log_mass, mean, 1.0 + low_moment - high_moment - mean * mean)
}

/// An upper bound on the log likelihood of `observations`, from the lower triangle of their `prior`
/// covariance: that of the exact ones with the least likely interval. `None` unless there are both.
pub(super) fn greatest_likelihood(prior: &Mat<f64>, observations: &[Observation]) -> Option<f64> {
    let (exact, intervals): (Vec<usize>, Vec<usize>) =
        (0..observations.len()).partition(|&row| observations[row].is_exact());
    if exact.is_empty() || intervals.is_empty() {
        return None;
    }
    let entry = |a: usize, b: usize| prior[(a.max(b), a.min(b))];
    let among = Mat::from_fn(exact.len(), exact.len(), |a, b| entry(exact[a], exact[b]));
    let factor = Factor::new(among, &vec![0.0; exact.len()])?;
    let values: Vec<f64> = exact.iter().map(|&row| observations[row].value).collect();
    let weights = factor.solve(&values);
    let log_chance = |&row: &usize| {
        let cross: Vec<f64> = exact.iter().map(|&other| entry(row, other)).collect();
        let (mean, explained) = (dot(&cross, &weights), dot(&cross, &factor.solve(&cross)));
        let sd = (entry(row, row) - explained).max(JITTER * entry(row, row)).sqrt();
        truncated((observations[row].low - mean) / sd, (observations[row].high - mean) / sd).0
    };
    let least = intervals.iter().map(log_chance).fold(0.0, f64::min);
    Some(least - 0.5 * (dot(&values, &weights) + factor.log_determinant))
}

/// A value and a variance for each observation, which together act on the process as it does.
#[derive(Debug, Clone)]
pub(super) struct Sites {
    pub(super) values: Vec<f64>,
    pub(super) noise: Vec<f64>,
}

impl Sites {
    pub(super) fn new(observations: &[Observation]) -> Self {
        let noise = |seen: &Observation| (seen.high - seen.low).clamp(0.0, 1.0).powi(2);
        Self {
            values: observations.iter().map(|seen| seen.value).collect(),
            noise: observations.iter().map(noise).collect(),
        }
    }

    /// The mean and variance of the process at each input, given all other observations.
    pub(super) fn leave_one_out(&self, factor: &Factor) -> Vec<(f64, f64)> {
        let (weights, precisions) = (factor.solve(&self.values), factor.precisions());
        (0..weights.len())
            .map(|row| {
                let total = precisions[row].recip();
                let variance = (total - self.noise[row]).max(1e-9 * total);
                (self.values[row] - weights[row] * total, variance)
            })
            .collect()
    }

    /// Moves each interval's site so that it gives the moments that the interval would.
    pub(super) fn refine(
        &mut self,
        prior: impl FnOnce() -> Mat<f64>,
        observations: &[Observation],
        sweeps: usize,
    ) -> Option<()> {
        if observations.iter().all(Observation::is_exact) {
            return Some(());
        }
        let prior = prior();
        for _ in 0..sweeps {
            let others = self.leave_one_out(&Factor::new(prior.clone(), &self.noise)?);
            for (row, (seen, (mean, variance))) in observations.iter().zip(others).enumerate() {
                let sd = variance.sqrt();
                let ends = ((seen.low - mean) / sd, (seen.high - mean) / sd);
                if seen.is_exact() || ends.0 >= ends.1 {
                    continue;
                }
                let (_, shift, shrink) = truncated(ends.0, ends.1);
                let shrink = shrink.clamp(1e-4, 1.0 - 1e-4);
                let (old, new) = (self.noise[row].recip(), (1.0 - shrink) / (shrink * variance));
                let (old, new) = ((1.0 - DAMPING) * old, DAMPING * new);
                let target = mean + sd * shift / (1.0 - shrink);
                let value = (old * self.values[row] + new * target) / (old + new);
                if value.is_finite() {
                    (self.values[row], self.noise[row]) = (value, (old + new).recip());
                }
            }
        }
        Some(())
    }

    /// What the log likelihood of the intervals exceeds that of their sites by.
    pub(super) fn correction(&self, observations: &[Observation], others: &[(f64, f64)]) -> f64 {
        let intervals = (0..observations.len()).filter(|&row| !observations[row].is_exact());
        intervals
            .map(|row| {
                let (seen, (mean, variance)) = (observations[row], others[row]);
                let (sd, total) = (variance.sqrt(), (variance + self.noise[row]).sqrt());
                let (log_mass, _, _) = truncated((seen.low - mean) / sd, (seen.high - mean) / sd);
                // The density of the site goes without its constant, as in the likelihood.
                log_mass + 0.5 * ((self.values[row] - mean) / total).powi(2) + total.ln()
            })
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn truncated_moments_match_the_midpoint_rule() {
        for (low, high) in [(-1.0, 0.5), (3.0, f64::INFINITY), (f64::NEG_INFINITY, -9.0)] {
            let (from, to): (f64, f64) = (f64::max(low, -14.0), f64::min(high, 14.0));
            let step = (to - from) / 1e5;
            let moment = |power: i32| -> f64 {
                let nodes = (0..100_000).map(|k| from + (f64::from(k) + 0.5) * step);
                nodes.map(|x| x.powi(power) * log_pdf(x).exp() * step).sum()
            };
            let (log_mass, mean, variance) = truncated(low, high);
            assert!((log_mass - moment(0).ln()).abs() < 1e-6);
            assert!((mean - moment(1) / moment(0)).abs() < 1e-6);
            assert!((variance + mean * mean - moment(2) / moment(0)).abs() < 1e-5);
        }
    }

    #[test]
    fn the_greatest_likelihood_is_exact_for_one_interval() {
        // Given a first value of 2, the second is normal with mean 1.2 and standard deviation 0.8.
        let prior = faer::mat![[1.0, f64::NAN], [0.6, 1.0]];
        let below = Observation { value: 0.0, low: f64::NEG_INFINITY, high: 0.4 };
        let found = greatest_likelihood(&prior, &[Observation::exact(2.0), below]).unwrap();
        assert!((found - (log_cdf(-1.0) - 2.0)).abs() < 1e-12, "{found}");
    }
}
