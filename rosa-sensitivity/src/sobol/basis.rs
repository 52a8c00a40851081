//! Orthonormal functions of one input.
//!
//! They span the Legendre polynomials of the input's cdf value, as in RS-HDMR, and the input and
//! its square. Those two come first: a smooth model of an input with tails is near to them, and
//! far from any short series in the cdf value. For a uniform input they add nothing.

use rosa_prob::linalg::dot;
use rosa_prob::{Law, standard_normal};

const LEGENDRE: usize = 12;
const RAW: usize = LEGENDRE + 3;
/// The step of the trapezoid rule over the normal score, and its last node.
const STEP: f64 = 0.025;
const LAST: i32 = 400;
/// A value whose kurtosis is above this gives way to its normal score, whose powers are tame.
const MOST_KURTOSIS: f64 = 30.0;
/// A function is kept if the earlier ones leave more than this share of its mean square. Found by
/// experiment.
const LEAST_NEW: f64 = 1e-3;

pub(super) struct Basis<'a> {
    /// The distribution with its mean and sd, unless the score stands in for the value.
    value: Option<(&'a Law, f64, f64)>,
    /// Each function as a sum of the raw ones. All have mean zero.
    functions: Vec<[f64; RAW]>,
}

impl<'a> Basis<'a> {
    pub(super) fn new(law: &'a Law) -> Self {
        let scores: Vec<f64> = (-LAST..=LAST).map(|node| STEP * f64::from(node)).collect();
        let weights: Vec<f64> =
            scores.iter().map(|&z| STEP * standard_normal::log_pdf(z).exp()).collect();
        let mean_product = |a: &[f64], b: &[f64]| -> f64 {
            weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * a * b).sum()
        };
        // The trapezoid rule does not integrate the steps of a discrete input exactly enough.
        let value = law
            .mean()
            .zip(law.sd())
            .filter(|_| law.is_continuous())
            .map(|(mean, sd)| (law, mean, sd));
        let mut basis = Self { value, functions: Vec::new() };
        let mut raw: Vec<[f64; RAW]> = scores.iter().map(|&score| basis.raw(score)).collect();
        let kurtosis: f64 =
            weights.iter().zip(&raw).map(|(weight, raw)| weight * raw[2] * raw[2]).sum();
        if !(0.0..MOST_KURTOSIS).contains(&kurtosis) {
            basis.value = None;
            raw = scores.iter().map(|&score| basis.raw(score)).collect();
        }
        // Gram-Schmidt, which drops a function that the earlier ones all but span.
        let mut kept: Vec<(Vec<f64>, [f64; RAW])> = Vec::new();
        for index in 0..RAW {
            let mut values: Vec<f64> = raw.iter().map(|raw| raw[index]).collect();
            let mut parts: [f64; RAW] = std::array::from_fn(|part| f64::from(part == index));
            let before = mean_product(&values, &values);
            for (earlier, earlier_parts) in &kept {
                let overlap = mean_product(&values, earlier);
                values.iter_mut().zip(earlier).for_each(|(to, from)| *to -= overlap * from);
                parts.iter_mut().zip(earlier_parts).for_each(|(to, from)| *to -= overlap * from);
            }
            let left = mean_product(&values, &values);
            if left > LEAST_NEW * before {
                values.iter_mut().chain(&mut parts).for_each(|value| *value /= left.sqrt());
                kept.push((values, parts));
            }
        }
        basis.functions = kept.into_iter().skip(1).map(|function| function.1).collect();
        basis
    }

    /// One, the standardised value, its square, and the Legendre polynomials from degree one.
    fn raw(&self, score: f64) -> [f64; RAW] {
        let t = self.value.map_or(score, |(law, mean, sd)| (law.value_at_score(score) - mean) / sd);
        let u = 2.0 * standard_normal::cdf(score) - 1.0;
        let mut raw = [1.0; RAW];
        (raw[1], raw[2]) = (t, t * t);
        let (mut previous, mut current) = (1.0, u);
        for (degree, slot) in (1..).map(f64::from).zip(&mut raw[3..]) {
            *slot = current;
            let next = ((2.0 * degree + 1.0) * u * current - degree * previous) / (degree + 1.0);
            (previous, current) = (current, next);
        }
        raw
    }

    pub(super) fn len(&self) -> usize {
        self.functions.len()
    }

    /// Each function's values at `scores`.
    pub(super) fn columns(&self, scores: impl Iterator<Item = f64>) -> Vec<Vec<f64>> {
        let raw: Vec<[f64; RAW]> = scores.map(|score| self.raw(score)).collect();
        let column = |parts: &[f64; RAW]| raw.iter().map(|raw| dot(raw, parts)).collect();
        self.functions.iter().map(column).collect()
    }
}
