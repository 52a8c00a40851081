//! Truncated distributions: far in the parent's tail, right beside a bound, and on a narrow range.

use rosa_prob::Law;

use crate::tails::{log_normal_tail, lower, upper};
use crate::{assert_close, families, integral};

const FAR: f64 = f64::INFINITY;

#[test]
fn a_normal_law_cut_where_its_tail_underflows() {
    for cut in [12.0, 45.0] {
        let ratio = |x: f64| (log_normal_tail(x.abs()) - log_normal_tail(cut)).exp();
        let points = [0.1, 0.6, 8.0].map(|past| cut + past);
        let normal = Law::normal(0.0, 1.0).unwrap();
        upper(&normal.clone().truncated(cut, FAR).unwrap(), &points, ratio);
        lower(&normal.truncated(-FAR, -cut).unwrap(), &points.map(|x| -x), ratio);
    }
}

#[test]
fn an_exponential_law_forgets_its_lower_bound() {
    for cut in [0.5, 30.0, 500.0] {
        let law = Law::exponential(1.0).unwrap().truncated(cut, FAR).unwrap();
        lower(&law, &[1e-12, 1e-6, 0.01, 0.3].map(|past| cut + past), |x| -(cut - x).exp_m1());
        upper(&law, &[1.0, 40.0].map(|past| cut + past), |x| (cut - x).exp());
        assert_close(law.mean().unwrap(), cut + 1.0, 1e-12, cut);
        assert_close(law.sd().unwrap(), 1.0, 1e-10, cut);
    }
}

#[test]
fn a_half_normal_law_is_exact_beside_zero() {
    let (normal, near) = (Law::normal(0.0, 1.0).unwrap(), [1e-200, 1e-17, 1e-5, 0.02, 0.03, 0.5]);
    let tail = |x: f64| libm::erf(x.abs() / std::f64::consts::SQRT_2);
    lower(&normal.clone().truncated(0.0, FAR).unwrap(), &near, tail);
    upper(&normal.truncated(-FAR, 0.0).unwrap(), &near.map(|x| -x), tail);
}

#[test]
fn every_family_has_its_parents_density_on_a_range_of_any_width() {
    for parent in families(1.0) {
        for (from, to) in [(-1.0, 2.0), (-0.2, -0.2 + 1e-7), (4.0, 4.5)] {
            let (from, to) = (parent.value_at_score(from), parent.value_at_score(to));
            let law = parent.clone().truncated(from, to).unwrap();
            // Simpson's rule on many cells, which also bears the triangle's corner.
            let mass = |end: f64| {
                let density = |k: f64| parent.log_pdf(from + (end - from) * k / 20_000.0).exp();
                let cell = |k: f64| density(k) + 4.0 * density(k + 0.5) + density(k + 1.0);
                (0..20_000).map(f64::from).map(cell).sum::<f64>() * (end - from) / 120_000.0
            };
            let (x, whole) = (from + 0.3 * (to - from), mass(to));
            let share = mass(x) / whole;
            assert_close(law.cdf(x), share, 1e-8, &law);
            assert_close(law.quantile(share), x, 1e-8, &law);
            assert_close(law.log_pdf(x).exp(), parent.log_pdf(x).exp() / whole, 1e-8, &law);
            assert_eq!([0.0, 1.0].map(|end| law.quantile(end)), [from, to], "{law:?}");
            assert_eq!(law.log_pdf(to.next_up()), -FAR);
        }
    }
}

/// A triangle's corner, and a density that changes fast where its tail is large.
#[test]
fn a_narrow_range_may_hold_a_corner_or_touch_a_pole() {
    let law = Law::triangular(-1.0, 0.0, 1.0).unwrap().truncated(-0.001, 0.004).unwrap();
    let mass = |x: f64| x - 0.5 * x * x.abs() + 0.001 - 0.5e-6;
    lower(&law, &[-0.0005, 0.0002, 0.001], |x| mass(x) / mass(0.004));

    let law = Law::beta(0.001, 1.0, 0.0, 1.0).unwrap().truncated(1e-200, 1e-198).unwrap();
    let mass = |x: f64| (0.001 * (x / 1e-200).ln()).exp_m1();
    for x in [1.5e-200, 3e-200, 5e-199] {
        assert_close(law.cdf(x), mass(x) / mass(1e-198), 1e-10, x);
        assert_close(law.quantile(mass(x) / mass(1e-198)), x, 1e-10, x);
    }
}

#[test]
fn a_heavy_tail_has_moments_only_once_it_is_cut_off() {
    let cauchy = Law::student(1.0, 0.0, 1.0).unwrap();
    let half = cauchy.clone().truncated(0.0, FAR).unwrap();
    assert_eq!((half.mean(), half.sd()), (None, None));
    let law = cauchy.truncated(0.0, 5.0).unwrap();
    let mean = 0.5 * 26f64.ln() / 5f64.atan();
    let variance = integral(0.0, 5.0, |x| (x - mean).powi(2) / (1.0 + x * x)) / 5f64.atan();
    assert_close(law.mean().unwrap(), mean, 1e-10, "mean");
    assert_close(law.sd().unwrap(), variance.sqrt(), 1e-10, "sd");
}

#[test]
fn two_cuts_are_their_intersection_and_an_empty_one_is_refused() {
    let cut = |law: &Law, from, to| law.clone().truncated(from, to);
    let (normal, unit) = (Law::normal(0.0, 1.0).unwrap(), Law::uniform(0.0, 1.0).unwrap());
    assert_eq!(cut(&cut(&normal, 1.0, 9.0).unwrap(), 0.0, 2.0), cut(&normal, 1.0, 2.0));
    assert_eq!(cut(&unit, -1.0, FAR).unwrap(), unit);
    for (refused, words) in [
        (cut(&normal, 2.0, 1.0), "upper is 1, but must be above lower (2)"),
        (cut(&normal, f64::NAN, 1.0), "lower is NaN"),
        (cut(&normal, 0.0, f64::NAN), "upper is NaN"),
        (cut(&normal, 1e4, FAR), "a probability above"),
        (cut(&unit, 1.0, 2.0), "lower is 1"),
        (cut(&unit, -2.0, 0.0), "upper is 0"),
        (cut(&Law::constant(3.0).unwrap(), 4.0, 5.0), "lower is 4"),
    ] {
        let message = refused.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
