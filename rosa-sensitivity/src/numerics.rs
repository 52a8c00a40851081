//! Small steps that several estimators take.

use rosa_prob::standard_normal;

/// So many points' worth of a distribution may lie where a sample has none. Derived: a share of 3/n
/// escapes n draws with a chance of 5%.
pub(crate) const UNSEEN_POINTS: f64 = 3.0;
/// The width of a 95% confidence interval, in standard errors. Derived: twice 1.96, rounded up.
pub(crate) const ERRORS_PER_INTERVAL: f64 = 4.0;

/// `target += factor · source`, over the shorter of the two.
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// The standard normal mass between two scores, from the nearer tail.
pub(crate) fn normal_mass(from: f64, to: f64) -> f64 {
    let (from, to) = if from > 0.0 { (-to, -from) } else { (from, to) };
    (standard_normal::cdf(to) - standard_normal::cdf(from)).max(0.0)
}

/// A quantile of the finite values; 0 if there is none.
pub(crate) fn quantile(values: impl Iterator<Item = f64>, level: f64) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values.get((level * values.len() as f64) as usize).copied().unwrap_or(0.0)
}
