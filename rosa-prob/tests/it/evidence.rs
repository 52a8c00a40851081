//! The exact bounds on a probability, against direct sums of the binomial and Poisson
//! distributions.

use rosa_prob::Evidence;

use crate::assert_close;
use crate::tails::{binomial, poisson};

const RISKS: [f64; 3] = [0.2, 0.025, 1e-9];

#[test]
fn a_binomial_bound_leaves_exactly_its_risk() {
    for (failures, draws) in [(1, 30), (7, 50), (60, 1000), (2, 100_000_001), (25, 1_000_000_000)] {
        let evidence = Evidence::Binomial { failures: failures as usize, draws: draws as usize };
        for risk in RISKS {
            let (low, high) = (evidence.lower_bound(risk), evidence.upper_bound(risk));
            let at_most = binomial(draws.into(), high, 0..failures + 1);
            let at_least = binomial(draws.into(), low, failures..(draws + 1).min(400));
            assert_close(at_most, risk, 1e-11, evidence);
            assert_close(at_least, risk, 1e-11, evidence);
        }
    }
}

#[test]
fn no_failure_or_no_safe_draw_gives_a_one_sided_interval() {
    for draws in [1, 300, 1_000_000_000] {
        let log_root = 0.025f64.ln() / draws as f64;
        let none = Evidence::Binomial { failures: 0, draws }.estimate();
        assert_eq!((none.value, none.low), (0.0, 0.0));
        assert_close(none.high, -log_root.exp_m1(), 1e-12, draws);
        let all = Evidence::Binomial { failures: draws, draws }.estimate();
        assert_eq!((all.value, all.high), (1.0, 1.0));
        assert_close(all.low, log_root.exp(), 1e-12, draws);
    }
}

#[test]
fn a_poisson_bound_leaves_exactly_its_risk() {
    for (particles, moves) in [(10, 1), (10, 140), (100, 300)] {
        let evidence = Evidence::Poisson { particles, moves: moves as usize };
        let mean = |probability: f64| -(particles as f64) * probability.ln();
        for risk in RISKS {
            let (low, high) = (evidence.lower_bound(risk), evidence.upper_bound(risk));
            assert_close(poisson(mean(low), 0..moves + 1), risk, 1e-11, evidence);
            // A bound of 1 - 1e-10 keeps six digits of its distance from one.
            let rounding = f64::EPSILON / (1.0 - high);
            assert_close(poisson(mean(high), moves..900), risk, 1e-11 + rounding, evidence);
        }
    }
    assert_eq!(Evidence::Poisson { particles: 10, moves: 0 }.upper_bound(0.05), 1.0);
}

#[test]
fn the_poisson_estimate_is_unbiased() {
    let (particles, truth) = (20, 1e-3f64);
    let term = |moves: u32| {
        let estimate = Evidence::Poisson { particles, moves: moves as usize }.estimate();
        estimate.value * poisson(-(particles as f64) * truth.ln(), moves..moves + 1)
    };
    assert_close((0..400).map(term).sum(), truth, 1e-11, "the mean");
}

#[test]
fn an_approximate_interval_is_students_on_the_logarithm() {
    // Student's 97.5% point with two degrees of freedom has a closed form.
    let factor = (0.1 * 0.95 * (2.0 / (1.0 - 0.95 * 0.95f64)).sqrt()).exp();
    let estimate =
        |value| Evidence::Approximate { value, relative_error: 0.1, dof: 2.0 }.estimate();
    assert_close(estimate(1e-9).low, 1e-9 / factor, 1e-12, "low");
    assert_close(estimate(1e-9).high, 1e-9 * factor, 1e-12, "high");
    assert_eq!(estimate(0.9).high, 1.0);
}
