//! What each sampler must do alike.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rosa_prob::{
    Error, Estimate, Event, Gaussian, GaussianCopula, JointLaw, Law, Model, Problem, Run,
    standard_normal,
};
use rosa_sampling::{Auto, CrossEntropy, Form, Importance, MonteCarlo, MovingParticles, Smc};

use crate::{assert_finds, normals, tail};

type Sampler = fn(&Problem<'_>, usize, u64) -> Result<Run, Error>;

const ADAPTIVE: [Sampler; 6] = [
    |problem, calls, seed| Auto::default().calls(calls).run(problem, seed),
    |problem, calls, seed| CrossEntropy::default().calls(calls).run(problem, seed),
    |problem, calls, seed| CrossEntropy::default().components(1).calls(calls).run(problem, seed),
    |problem, calls, seed| Smc::default().calls(calls).run(problem, seed),
    |problem, calls, seed| Smc::default().moves(3).calls(calls).run(problem, seed),
    |problem, calls, seed| MovingParticles::default().calls(calls).run(problem, seed),
];

/// These two suit two inputs and a failure that is not too rare.
const FIXED: [Sampler; 2] = [
    |problem, calls, seed| MonteCarlo::default().calls(calls).run(problem, seed),
    |problem, calls, seed| {
        let density = Gaussian::new(vec![1.5, 1.5], vec![1.5, 0.0, 0.0, 1.5])?;
        Importance::new(density).calls(calls).run(problem, seed)
    },
];

fn all() -> impl Iterator<Item = Sampler> {
    ADAPTIVE.into_iter().chain(FIXED)
}

fn sum(x: &[f64]) -> f64 {
    x.iter().sum()
}

#[test]
fn the_probability_and_the_mean_failure_are_unbiased_with_correlated_inputs() {
    // The sum has variance 3, and given failure its mean is that of a truncated normal.
    let copula = Arc::new(GaussianCopula::new(2, &[(0, 1, 0.5)]).unwrap());
    let law = JointLaw::new(vec![Law::normal(0.0, 1.0).unwrap(); 2], copula).unwrap();
    let (sd, index) = (3f64.sqrt(), 2.4);
    let mean_failure = sd * standard_normal::log_pdf(index).exp() / tail(index);
    let problem = Problem::new(law, &sum, Event::above(index * sd).unwrap());
    for sampler in all() {
        let runs: Vec<Run> = (0..40).map(|seed| sampler(&problem, 6000, seed).unwrap()).collect();
        let mean_output = |run: &Run| {
            let failures = run.sample().failures();
            failures
                .shares()
                .iter()
                .zip(failures.scores().rows())
                .map(|(share, row)| share * sum(row))
                .sum()
        };
        let probabilities: Vec<f64> =
            runs.iter().map(|run| run.probability().unwrap().value).collect();
        for (values, truth) in
            [(probabilities, tail(index)), (runs.iter().map(mean_output).collect(), mean_failure)]
        {
            // Twice the 95% half-width is four standard errors.
            let mean = Estimate::from_replicates(&values);
            assert!(
                (mean.value - truth).abs() < mean.high - mean.low,
                "{}: {mean:?}",
                runs[0].method()
            );
        }
        // At a true coverage of 95%, fewer than 32 of 40 has a chance of about 1e-4.
        let held = runs.iter().filter(|run| run.probability().unwrap().covers(tail(index))).count();
        assert!(held >= 32, "{}: {held} of 40", runs[0].method());
    }
}

#[test]
fn the_failures_weigh_as_much_as_the_probability() {
    for sampler in all() {
        let run = sampler(&normals(2, &sum, 3.0), 5000, 0).unwrap();
        let weight = rosa_prob::log_sum_exp(run.sample().failures().log_weights()).exp();
        assert!((weight / run.probability().unwrap().value - 1.0).abs() < 1e-9, "{}", run.method());
    }
}

#[test]
fn a_probability_of_1e_15_is_reached() {
    for sampler in ADAPTIVE {
        let run = sampler(&normals(2, &sum, 7.94 * 2f64.sqrt()), 200_000, 0).unwrap();
        assert_finds(&run, tail(7.94), 6.0);
    }
}

#[test]
fn steps_and_plateaus_do_not_distort_the_probability() {
    let steps = |x: &[f64]| x[0].floor();
    let plateau = |x: &[f64]| (x[0] - 2.5).max(0.0);
    let capped = |x: &[f64]| x[0].min(3.6);
    for sampler in ADAPTIVE {
        assert_finds(&sampler(&normals(2, &steps, 3.5), 50_000, 0).unwrap(), tail(4.0), 3.0);
        assert_finds(&sampler(&normals(2, &plateau, 1.0), 50_000, 0).unwrap(), tail(3.5), 3.0);
        assert_finds(&sampler(&normals(2, &capped, 3.5), 50_000, 0).unwrap(), tail(3.5), 3.0);
    }
}

#[test]
fn a_hidden_failure_is_found_or_bounded_from_above() {
    // The slope leads to x0 = ∞, where nothing fails; failure is a cliff in x1.
    let cliff = |x: &[f64]| if x[1] > 4.5 { 2.0 } else { x[0].tanh() };
    for sampler in all() {
        let run = sampler(&normals(2, &cliff, 1.5), 4000, 0).unwrap();
        match run.probability() {
            Err(Error::NoFailure { bound, .. }) => {
                assert!(bound > tail(4.5) && bound < 0.2, "{bound}")
            }
            _ => assert_finds(&run, tail(4.5), f64::INFINITY),
        }
    }
}

#[test]
fn a_slope_towards_the_lesser_of_two_regions_does_not_mislead() {
    let model = |x: &[f64]| if x[0] > 4.0 { 9.0 } else { x[1] };
    for sampler in ADAPTIVE {
        let run = sampler(&normals(3, &model, 5.5), 20_000, 0).unwrap();
        assert_finds(&run, tail(4.0) + tail(5.5), 20.0);
    }
}

#[test]
fn cross_entropy_keeps_a_lesser_region_that_a_level_met() {
    let mut met = 0;
    for seed in 0..40 {
        // The first input's region has 4% of the probability, and about two of the first draws.
        let is_lesser = Mutex::new(Vec::new());
        let model = |x: &[f64]| {
            is_lesser.lock().unwrap().push(x[0] > 3.0 && x[1] < 1.0 && x[2] < 1.0);
            (x[0] - 3.0).max(x[1] - 2.5).max(x[2] - 2.0)
        };
        let run = CrossEntropy::default().run(&normals(3, &model, 0.0), seed).unwrap();
        let is_lesser = is_lesser.lock().unwrap();
        let (levels, sample) = is_lesser.split_at(run.stages()[0].1);
        if levels.contains(&true) {
            // With so many draws, the region's own probability is known to about a third.
            let drawn = sample.iter().filter(|&&lesser| lesser).count();
            assert!(drawn >= 10, "seed {seed}: {drawn}");
            met += 1;
        }
    }
    assert!(met >= 20, "{met}");
}

#[test]
fn a_slope_too_long_for_the_pilot_does_not_mislead() {
    let model = |x: &[f64]| if x[0] > 3.7 { 99.0 } else { x[1] + x[2] };
    for sampler in ADAPTIVE {
        let run = sampler(&normals(4, &model, 14.0), 20_000, 0).unwrap();
        assert_finds(&run, tail(3.7), 20.0);
    }
}

#[test]
fn the_result_does_not_depend_on_the_units_of_the_output() {
    let tiny = |x: &[f64]| sum(x) * 2f64.powi(-80);
    for sampler in all() {
        let usual = sampler(&normals(2, &sum, 3.5), 3000, 0).unwrap();
        let scaled = sampler(&normals(2, &tiny, 3.5 * 2f64.powi(-80)), 3000, 0).unwrap();
        assert_eq!(usual.probability(), scaled.probability());
    }
}

#[test]
fn the_sample_is_the_same_on_any_number_of_threads() {
    for sampler in all() {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| sampler(&normals(2, &sum, 3.5), 8000, 7).unwrap())
        };
        assert_eq!(on(1).sample(), on(3).sample());
    }
}

#[test]
fn smc_ends_at_failure_if_its_calls_run_out_within_reach_of_it() {
    // The calls pay for the plain draws and one level, in which about 50 of 1,000 particles fail.
    let (model, truth) = (|x: &[f64]| x[0], 0.01);
    let law = JointLaw::independent(vec![Law::normal(0.0, 1.0).unwrap()]).unwrap();
    let threshold = -rosa_prob::standard_normal::quantile(truth);
    let problem = Problem::new(law, &model, Event::above(threshold).unwrap());
    let run = Smc::default().particles(1000).calls(2000).run(&problem, 0).unwrap();
    let found = run.probability().unwrap();
    assert_eq!(run.method(), "smc");
    assert!((found.value - truth).abs() < found.high - found.low, "{found:?}");
}

#[test]
fn smc_makes_the_calls_that_the_paper_counts() {
    let smc = Smc::default()
        .particles(500)
        .drop_share(0.3935)
        .moves(3)
        .step(0.5)
        .sample_size(3000)
        .sample_moves(5);
    let run = smc.calls(100_000).run(&normals(1, &sum, 3.0), 0).unwrap();
    assert_eq!(run.calls(), 500 * (1 + (run.levels().len() - 1) * 3) + 3000 * 5);
    assert_eq!(run.sample().failures().len(), 3000);
}

#[test]
fn a_precision_ends_the_run_early_or_is_reported_as_missed() {
    let problem = normals(2, &sum, 3.0);
    for run in [
        MonteCarlo::default().calls(10_000_000).precision(0.05).run(&problem, 0).unwrap(),
        CrossEntropy::default().calls(10_000_000).precision(0.05).run(&problem, 0).unwrap(),
        Auto::default().calls(10_000_000).precision(0.05).run(&problem, 0).unwrap(),
    ] {
        let estimate = run.probability().unwrap();
        assert!(
            estimate.high <= 1.05 * estimate.value && run.calls() < 200_000,
            "{}",
            run.method()
        );
    }
    let short = MonteCarlo::default().precision(0.001).run(&problem, 0).unwrap();
    assert!(short.warnings().iter().any(|warning| warning.code == "precision-not-reached"));
}

#[test]
fn a_density_that_is_too_narrow_is_reported() {
    let narrow = Gaussian::new(
        vec![4.0, 0.0, 0.0, 0.0],
        (0..16).map(|k| if k % 5 == 0 { 0.15 } else { 0.0 }).collect(),
    );
    let run = Importance::new(narrow.unwrap()).run(&normals(4, &|x: &[f64]| x[0], 3.0), 0).unwrap();
    assert!(run.warnings().iter().any(|warning| warning.code == "heavy-tailed-weights"));
}

#[test]
fn chains_that_do_not_move_are_reported() {
    let run = Smc::default().step(1.0).run(&normals(2, &sum, 5.0), 0).unwrap();
    assert!(
        run.warnings()
            .iter()
            .any(|warning| ["chains-stuck", "search-unfinished"].contains(&warning.code))
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_sampler_exceeds_its_calls_or_panics(calls in 1usize..2500, threshold in -6.0..14.0, shape in 0..5, seed: u64) {
        let made = AtomicUsize::new(0);
        let model = |x: &[f64]| {
            made.fetch_add(1, Ordering::Relaxed);
            [sum(x), sum(x).round(), 1.0, x[0] * x[1], if x[0] > 1.0 { f64::INFINITY } else { f64::NEG_INFINITY }][shape as usize]
        };
        for sampler in all() {
            let result = sampler(&normals(2, &model, threshold), calls, seed);
            let made = made.swap(0, Ordering::Relaxed);
            match result {
                Ok(run) => {
                    prop_assert!(made <= calls && run.calls() == made);
                    if let Ok(estimate) = run.probability() {
                        prop_assert!(estimate.low <= estimate.value && estimate.value <= estimate.high, "{estimate:?}");
                    }
                }
                Err(error) => prop_assert!(matches!(error, Error::Budget { .. }) && made == 0, "{error}"),
            }
        }
    }
}

#[test]
fn levels_too_large_for_one_tranche_keep_their_weights_and_their_budget() {
    let steps = |x: &[f64]| sum(x).floor();
    let cases: [(&dyn Model, f64); 2] = [(&sum, 5.0), (&steps, 4.5)];
    for (model, threshold) in cases {
        let problem = normals(2, model, threshold).budget(900_000);
        let run = Smc::default().calls(900_000).run(&problem, 0).unwrap();
        assert_finds(&run, tail(5.0 / 2f64.sqrt()), 1.15);
        let total: f64 = run.sample().log_weights().iter().map(|weight| weight.exp()).sum();
        assert!((total - 1.0).abs() < 1e-9, "{total}");
        assert_eq!(run.calls(), problem.calls());
    }
}

#[test]
fn a_probability_near_one_is_found_as_its_rare_complement() {
    let form: Sampler =
        |problem, calls, seed| Ok(Form::default().calls(calls).run(problem, seed)?.run().clone());
    let in_band =
        |limit: f64| normals(2, &sum, 0.0).with_event(Event::between(-limit, limit).unwrap());
    for sampler in ADAPTIVE.into_iter().chain([form]) {
        let limit = 4.0 * 2f64.sqrt();
        for (problem, safe) in
            [(normals(2, &sum, -limit), tail(4.0)), (in_band(limit), 2.0 * tail(4.0))]
        {
            let run = sampler(&problem, 30_000, 0).unwrap();
            assert!(run.probability().unwrap().value > 0.999 && run.calls() == problem.calls());
            assert_finds(&run.complement(), safe, 6.0);
        }
    }
}

#[test]
fn the_states_of_chains_count_by_their_lineage() {
    // The spread of ln p over runs is what a count of independent failures must foretell.
    let problem = normals(10, &sum, 4.5 * 10f64.sqrt());
    let runs: Vec<Run> =
        (0..60).map(|seed| Smc::default().calls(6000).run(&problem, seed).unwrap()).collect();
    let mean = |of: &dyn Fn(&Run) -> f64| runs.iter().map(of).sum::<f64>() / 60.0;
    let seen = mean(&|run| (run.probability().unwrap().value / tail(4.5)).ln().powi(2));
    // A variance from 60 runs has a standard error of 18%.
    let ratio = seen / mean(&|run| 1.0 / run.effective_failures());
    assert!(ratio.ln().abs() < 4.0 * 0.18, "{ratio}");
}
