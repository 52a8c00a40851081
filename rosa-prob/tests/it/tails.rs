//! Tails, quantiles and scores to 1e-12 relative, far out on both sides.

use std::f64::consts::{FRAC_2_PI, LN_2, PI, TAU};

use rosa_prob::{Law, standard_normal};

use crate::assert_close;

const EXACT: f64 = 1e-12;

/// ln P(Z > z) for z ≥ 1, by Laplace's continued fraction, which shares nothing with erfc.
pub(crate) fn log_normal_tail(z: f64) -> f64 {
    let fraction = (1..2000).rev().fold(z, |rest, k| z + f64::from(k) / rest);
    -0.5 * z * z - (TAU.sqrt() * fraction).ln()
}

fn normal_tail(z: f64) -> f64 {
    log_normal_tail(z).exp()
}

/// Checks a distribution at points where `exact` gives its lower tail.
#[track_caller]
pub(crate) fn lower(law: &Law, points: &[f64], exact: impl Fn(f64) -> f64) {
    for &x in points {
        let (tail, at) = (exact(x), (law, x));
        assert!(tail > 0.0, "{at:?} is too far out for the reference");
        assert_close(law.cdf(x), tail, EXACT, ("cdf", at));
        assert_close(law.quantile(tail), x, EXACT, ("quantile", at));
        scores(law, x, standard_normal::quantile(tail));
    }
}

/// Checks a distribution at points where `exact` gives its upper tail.
#[track_caller]
pub(crate) fn upper(law: &Law, points: &[f64], exact: impl Fn(f64) -> f64) {
    for &x in points {
        let (tail, at) = (exact(x), (law, x));
        assert!(tail > 0.0, "{at:?} is too far out for the reference");
        assert_close(law.survival(x), tail, EXACT, ("survival", at));
        scores(law, x, -standard_normal::quantile(tail));
    }
}

#[track_caller]
fn scores(law: &Law, x: f64, score: f64) {
    assert_close(law.score(x), score, EXACT, ("score", law, x));
    assert_close(law.value_at_score(score), x, EXACT, ("value_at_score", law, x));
}

#[test]
fn the_standard_normal_holds_past_underflow() {
    for z in [1.0, 2.5, 6.0, 12.0, 25.0, 36.9, 37.1, 40.0, 1e3, 1e8] {
        let log_tail = log_normal_tail(z);
        assert_close(standard_normal::log_cdf(-z), log_tail, 1e-14, z);
        assert_close(standard_normal::quantile_of_log(log_tail), -z, 1e-14, z);
        if z < 38.0 {
            assert_close(standard_normal::cdf(-z), log_tail.exp(), EXACT, z);
            assert_close(standard_normal::quantile(log_tail.exp()), -z, 1e-14, z);
            let near_zero = (-log_tail.exp()).ln_1p();
            assert_close(standard_normal::log_cdf(z), near_zero, EXACT, z);
            assert_close(standard_normal::quantile_of_log(near_zero), z, 1e-14, z);
        }
    }
    assert_eq!([0.0, 1.0].map(standard_normal::quantile), [f64::NEG_INFINITY, f64::INFINITY]);
    assert!([f64::NAN, -0.1, 1.1].map(standard_normal::quantile).iter().all(|z| z.is_nan()));
}

#[test]
fn normal_and_lognormal() {
    let law = Law::normal(3.0, 2.0).unwrap();
    lower(&law, &[1.0, -9.0, -40.0, -69.0], |x| normal_tail((3.0 - x) / 2.0));
    upper(&law, &[5.0, 15.0, 46.0, 75.0], |x| normal_tail((x - 3.0) / 2.0));
    let law = Law::lognormal(1.0, 2.0).unwrap();
    lower(&law, &[0.1, 1e-6, 1e-30], |x| normal_tail((1.0 - x.ln()) / 2.0));
    upper(&law, &[30.0, 1e8, 1e30], |x| normal_tail((x.ln() - 1.0) / 2.0));
}

#[test]
fn bounded_laws() {
    // A bound at zero lets a point come far nearer to it than rounding allows elsewhere.
    let (near, below) = ([1e-140, 1e-17, 0.3], [-1e-140, -1e-17, -0.3]);
    lower(&Law::uniform(0.0, 4.0).unwrap(), &near, |x| x / 4.0);
    upper(&Law::uniform(-4.0, 0.0).unwrap(), &below, |x| -x / 4.0);
    lower(&Law::triangular(0.0, 1.0, 4.0).unwrap(), &near, |x| x * x / 4.0);
    upper(&Law::triangular(-4.0, -3.0, 0.0).unwrap(), &below, |x| x * x / 12.0);
    lower(&Law::triangular(0.0, 0.0, 4.0).unwrap(), &near, |x| x * (8.0 - x) / 16.0);
    upper(&Law::triangular(-4.0, 0.0, 0.0).unwrap(), &below, |x| -x * (8.0 + x) / 16.0);
    let past_mode = |x: f64| 1.0 - (4.0 - x).powi(2) / 12.0;
    lower(&Law::triangular(0.0, 1.0, 4.0).unwrap(), &[1.0, 1.3, 3.0], past_mode);
    let law = Law::loguniform(1.0, 1024.0).unwrap();
    lower(&law, &[1.0 + 1e-14, 1.5, 20.0], |x| (x - 1.0).ln_1p() / (10.0 * LN_2));
    upper(&law, &[1024.0 - 1e-11, 50.0], |x| ((1024.0 - x) / x).ln_1p() / (10.0 * LN_2));
}

#[test]
fn extreme_value_laws() {
    let (thin, thick) = ([0.5, -4.0, -9.5], [5.0, 60.0, 90.0, 1300.0]);
    let hazard = |x: f64| ((3.0 - x) / 2.0).exp();
    let law = Law::gumbel(3.0, 2.0).unwrap();
    lower(&law, &thin, |x| (-hazard(x)).exp());
    upper(&law, &thick, |x| -(-hazard(x)).exp_m1());
    let law = Law::gumbel_min(-3.0, 2.0).unwrap();
    upper(&law, &thin.map(|x| -x), |x| (-hazard(-x)).exp());
    lower(&law, &thick.map(|x| -x), |x| -(-hazard(-x)).exp_m1());

    for (shape, far) in [(0.5, 7e5), (2.0, 50.0), (12.0, 3.3)] {
        let (law, hazard) = (Law::weibull(shape, 2.0).unwrap(), |x: f64| (x / 2.0).powf(shape));
        lower(&law, &[1e-20, 1e-3, 0.7], |x| -(-hazard(x)).exp_m1());
        upper(&law, &[2.5, far], |x| (-hazard(x)).exp());
    }
    let law = Law::exponential(4.0).unwrap();
    lower(&law, &[1e-300, 1e-15, 0.1], |x| -(-4.0 * x).exp_m1());
    upper(&law, &[0.5, 10.0, 170.0], |x| (-4.0 * x).exp());
}

/// The chance that a Poisson count of this mean lies in `counts`.
pub(crate) fn poisson(mean: f64, counts: std::ops::Range<u32>) -> f64 {
    let mass = |count| (1..=count).fold((-mean).exp(), |mass, k| mass * mean / f64::from(k));
    counts.map(mass).sum()
}

/// The chance that the successes in `draws` lie in `counts`.
pub(crate) fn binomial(draws: f64, chance: f64, counts: std::ops::Range<u32>) -> f64 {
    let none = (draws * (-chance).ln_1p()).exp();
    let next = |mass: f64, k: f64| mass * (draws - k + 1.0) / k * chance / (1.0 - chance);
    counts.map(|count| (1..=count).map(f64::from).fold(none, next)).sum()
}

#[test]
fn gamma() {
    let law = Law::gamma(0.5, 2.0).unwrap();
    lower(&law, &[1e-200, 1e-30, 1e-6, 0.2], |x| libm::erf((x / 2.0).sqrt()));
    upper(&law, &[1.0, 2.9, 3.1, 80.0, 1300.0], |x| 2.0 * normal_tail(x.sqrt()));
    for (shape, near) in [(1, 1e-290), (3, 1e-90), (40, 1e-5)] {
        let (law, middle) = (Law::gamma(shape.into(), 1.0).unwrap(), f64::from(shape));
        lower(&law, &[near, 0.01, 0.6 * middle], |x| poisson(x, shape..300));
        upper(&law, &[middle + 0.5, middle + 2.0, 100.0, 650.0], |x| poisson(x, 0..shape));
    }
}

#[test]
fn beta() {
    let arcsine = |x: f64| FRAC_2_PI * x.abs().sqrt().asin();
    lower(&Law::beta(0.5, 0.5, 0.0, 1.0).unwrap(), &[1e-250, 1e-30, 1e-8, 0.3], arcsine);
    upper(&Law::beta(0.5, 0.5, -1.0, 0.0).unwrap(), &[-1e-250, -1e-30, -1e-8, -0.3], arcsine);
    let law = Law::beta(4.0, 7.0, 0.0, 1.0).unwrap();
    lower(&law, &[1e-70, 1e-4, 0.3], |x| binomial(10.0, x, 4..11));
    upper(&law, &[0.4, 0.9, 1.0 - 1e-12], |x| binomial(10.0, x, 0..4));
}

/// The distribution behind the exact bound on a probability of a few failures in very many draws.
#[test]
fn beta_with_one_huge_shape() {
    for size in [1e4, 1e8, 1e12] {
        let law = Law::beta(3.0, size, 0.0, 1.0).unwrap();
        lower(&law, &[1e-60, 1e-3, 2.0].map(|x| x / size), |x| binomial(size + 2.0, x, 3..60));
        let far = [3.5, 4.5, 8.0, 40.0, 500.0].map(|x| x / size);
        upper(&law, &far, |x| binomial(size + 2.0, x, 0..3));
    }
}

/// Edgeworth's series with its first term, whose remainder is of the order of one over the shape.
#[test]
fn huge_shapes_are_nearly_normal() {
    let (shape, other) = (1e10f64, 3e10f64);
    let beta_skew = 2.0 * (other - shape) / (shape * other * (shape + other)).sqrt();
    let laws = [(Law::gamma(shape, 1.0), 2e-5), (Law::beta(shape, other, 0.0, 1.0), beta_skew)];
    for (law, skew) in laws.map(|(law, skew)| (law.unwrap(), skew)) {
        for z in [-3.0, 0.0, 2.0] {
            let x = law.mean().unwrap() + z * law.sd().unwrap();
            let bend = skew / 6.0 * (z * z - 1.0) * standard_normal::log_pdf(z).exp();
            assert_close(law.cdf(x), standard_normal::cdf(z) - bend, 2e-8, (&law, z));
            assert_close(law.quantile(standard_normal::cdf(z) - bend), x, EXACT, (&law, z));
        }
    }
}

#[test]
fn student() {
    let cauchy = |x: f64| (1.0 / x.abs()).atan() / PI;
    let two = |x: f64| 1.0 / ((2.0 + x * x).sqrt() * ((2.0 + x * x).sqrt() + x.abs()));
    for (dof, far) in [(1.0, 1e280), (2.0, 1e140)] {
        let tail = |x| if dof == 1.0 { cauchy(x) } else { two(x) };
        let (law, points) = (Law::student(dof, 0.0, 1.0).unwrap(), [0.1, 1.0, 30.0, 1e15, far]);
        upper(&law, &points, tail);
        lower(&law, &points.map(|x| -x), tail);
    }
    // Fisher's expansion, whose next term is below 1e-15 of the tail here.
    let many = 1e11;
    let fisher = |x: f64| {
        normal_tail(x) + (-0.5 * x * x).exp() * (x.powi(3) + x) / (4.0 * many * TAU.sqrt())
    };
    upper(&Law::student(many, 0.0, 1.0).unwrap(), &[1.0, 2.0, 6.0], fisher);
}
