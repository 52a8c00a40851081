//! What the default does with dozens of inputs or more: a process, a polynomial, or a sampler.

use rosa_prob::Points;
use rosa_prob::standard_normal::{cdf, log_pdf};
use rosa_surrogate::LearnAndCheck;

use crate::learn_and_check::{assert_holds, problem, run, run_with_seed};

/// Three independent standard normal sums, each of all the inputs, whose number is a multiple of four.
fn sums(x: &[f64]) -> [f64; 3] {
    [1, 2, 3].map(|mask: usize| {
        let signed = |(i, x): (usize, &f64)| if (i & mask).count_ones() == 1 { -x } else { *x };
        x.iter().enumerate().map(signed).sum::<f64>() / (x.len() as f64).sqrt()
    })
}

fn weakest_link(x: &[f64]) -> f64 {
    x.iter().fold(f64::NEG_INFINITY, |worst, &x| x.max(worst)) - 4.5
}

#[test]
fn many_inputs_get_a_polynomial_or_subset_simulation() {
    let plane = |x: &[f64]| x.iter().sum::<f64>() / 10.0 - 3.5;
    let found = run(&problem(100, &plane), 1000);
    assert_holds(found.run().probability().unwrap(), cdf(-3.5), 0.03);
    let peak = |x: &[f64]| x.iter().fold(0.0, |peak, x| x.abs().max(peak)) - 4.3;
    let found = run(&problem(100, &peak), 2000);
    assert_eq!((found.run().method(), found.surrogate().is_none()), ("smc", true));
    let truth = 1.0 - (1.0 - 2.0 * cdf(-4.3)).powi(100);
    assert_holds(found.run().probability().unwrap(), truth, 3.0);
}

#[test]
fn a_process_gets_the_calls_to_find_a_few_sums_of_all_inputs() {
    let model = |x: &[f64]| sums(x).into_iter().fold(f64::NEG_INFINITY, f64::max) - 3.7;
    for seed in 0..3 {
        let found = run_with_seed(&problem(40, &model), 1000, seed);
        assert_holds(found.run().probability().unwrap(), 1.0 - cdf(3.7).powi(3), 0.05);
    }
}

#[test]
fn a_process_is_taken_where_a_few_of_many_inputs_act_as_no_polynomial() {
    let model = |x: &[f64]| x[7] + 0.6 * (2.0 * x[50]).sin() - 3.8;
    let given = |z: f64| 0.01 * log_pdf(z).exp() * cdf(0.6 * (2.0 * z).sin() - 3.8);
    let truth = (-800..=800).map(|step| given(0.01 * f64::from(step))).sum();
    assert_holds(run(&problem(80, &model), 600).run().probability().unwrap(), truth, 0.05);
}

#[test]
fn a_large_budget_goes_to_a_sampler_if_the_process_maps_only_some_of_many_regions() {
    for seed in 0..2 {
        let found = run_with_seed(&problem(22, &weakest_link), 20_000, seed);
        assert_holds(found.run().probability().unwrap(), 1.0 - cdf(4.5).powi(22), 0.25);
    }
}

#[test]
fn a_bound_says_so_if_exploring_calls_failed() {
    // Failure is eleven standard deviations away, where subset simulation cannot climb with so few calls.
    let model = |x: &[f64]| x.iter().map(|x| (40.0 * x).sin()).sum::<f64>() - 80.0;
    let far = Points::from_rows(100, vec![std::f64::consts::FRAC_PI_2 / 40.0; 100]).unwrap();
    let outputs = Points::from_rows(1, vec![model(far.row(0))]).unwrap();
    for (estimator, has_failed) in [
        (LearnAndCheck::default(), false),
        (LearnAndCheck::default().start_from(far, outputs), true),
    ] {
        let found = estimator.calls(500).run(&problem(100, &model), 0).unwrap();
        assert!(found.run().probability().is_err());
        let warns = found.run().warnings().iter().any(|own| own.code == "failures-unweighed");
        assert_eq!(warns, has_failed, "{:?}", found.run().warnings());
    }
}
