//! The walk estimator against the exact indices of the Gaussian linear case.

use rosa_models::{Case, GaussianLinear};
use rosa_prob::{Error, Estimate, Event, JointLaw, Law, Points, Problem, Run};
use rosa_sampling::{Auto, MonteCarlo, Smc};
use rosa_sensitivity::{Walk, WalkIndices};

use crate::agrees;

fn linear(threshold: f64) -> Case {
    let correlations = [(0, 1, 0.6), (1, 2, -0.4), (0, 3, 0.3)];
    GaussianLinear::new(vec![1.0, -0.5, 2.0, 0.0], &correlations, threshold)
        .unwrap()
        .case()
        .unwrap()
}

/// Over 30 seeds, each index is within four standard errors of the truth, and its intervals
/// mostly hold it. Returns the root-mean-square error of the Shapley effects.
#[track_caller]
fn assert_unbiased(case: &Case, walk: impl Fn(&Problem<'_>, u64) -> WalkIndices) -> f64 {
    assert_intervals_hold(case, true, walk)
}

/// The same for an estimator that need not be `unbiased`.
#[track_caller]
fn assert_intervals_hold(
    case: &Case,
    unbiased: bool,
    walk: impl Fn(&Problem<'_>, u64) -> WalkIndices,
) -> f64 {
    let runs: Vec<_> = (0..30)
        .map(|seed| walk(&case.problem(), seed))
        .map(|walks| [walks.shapley, walks.sobol_first, walks.sobol_total])
        .collect();
    let (mut held, mut tried, mut squares) = (0, 0, 0.0);
    for (index, key) in
        ["target_shapley", "target_sobol_first", "target_sobol_total"].into_iter().enumerate()
    {
        for (input, &truth) in case.index(key).unwrap().iter().enumerate() {
            let estimates: Vec<Estimate> =
                runs.iter().map(|run| run[index].as_ref().unwrap().values[input]).collect();
            let values: Vec<f64> = estimates.iter().map(|estimate| estimate.value).collect();
            // A rare outcome may be missing from every run, so the runs' own errors count too.
            let mean = Estimate::from_replicates(&values);
            let stated = estimates.iter().map(|estimate| estimate.high - estimate.low).sum::<f64>()
                / 30f64.powf(1.5);
            assert!(
                !unbiased || (mean.value - truth).abs() <= (mean.high - mean.low).max(stated),
                "{key}[{input}]: {mean:?}, not {truth}"
            );
            held += estimates.iter().filter(|estimate| estimate.covers(truth)).count();
            tried += estimates.len();
            squares += values
                .iter()
                .filter(|_| index == 0)
                .map(|value| (value - truth).powi(2))
                .sum::<f64>();
        }
    }
    // Even if all of a run's intervals failed together, 95% would give less only once in 2,000.
    assert!(held as f64 >= 0.8 * f64::from(tried as u32), "{held} of {tried}");
    (squares / (tried / 3) as f64).sqrt()
}

fn sampled(problem: &Problem<'_>, seed: u64) -> Run {
    Auto::default().calls(6000).run(problem, seed).unwrap()
}

#[test]
fn plain_walks_are_unbiased_from_weights_chains_and_plain_draws() {
    let walk = Walk::default().calls(3000);
    assert_unbiased(&linear(8.0), |problem, seed| {
        walk.run(problem, &sampled(problem, seed), seed).unwrap()
    });
    assert_unbiased(&linear(8.0), |problem, seed| {
        walk.run(problem, &Smc::default().run(problem, seed).unwrap(), seed).unwrap()
    });
    assert_unbiased(&linear(3.0), |problem, seed| {
        walk.run(problem, &MonteCarlo::default().run(problem, seed).unwrap(), seed).unwrap()
    });
}

#[test]
fn a_likely_failure_is_walked_from_its_safe_points() {
    let error = assert_unbiased(&linear(-5.0), |problem, seed| {
        Walk::default()
            .calls(3000)
            .run(problem, &MonteCarlo::default().run(problem, seed).unwrap(), seed)
            .unwrap()
    });
    // From the failures, dividing by 1 − p = 0.02 would leave errors of about 0.2.
    assert!(error < 0.05, "{error}");
}

#[test]
fn a_wrong_surrogate_leaves_no_bias_and_a_good_one_lowers_the_error() {
    let case = linear(8.0);
    let guided = |slope: f64| {
        assert_unbiased(&case, |problem, seed| {
            let learn = |_: &Points, _: &[f64]| {
                Some(move |z: &[f64]| slope * z[0] - 0.5 * z[1] + 2.0 * z[2])
            };
            Walk::default()
                .calls(1500)
                .run_with_surrogate(problem, &sampled(problem, seed), learn, seed)
                .unwrap()
        })
    };
    let plain = assert_unbiased(&case, |problem, seed| {
        Walk::default().calls(1500).run(problem, &sampled(problem, seed), seed).unwrap()
    });
    assert!(guided(1.0) < 0.5 * plain);
    assert!(guided(1.15) < plain);
    guided(-3.0);
}

#[test]
fn a_ready_surrogate_is_corrected_in_one_batch_or_its_error_is_allowed_for() {
    let case = linear(8.0);
    let guided = |slope: f64, calls: usize| {
        // Few checks are shrunk and none correct nothing, so the intervals must hold the bias.
        assert_intervals_hold(&case, false, |problem, seed| {
            let surrogate = move |z: &[f64]| slope * z[0] - 0.5 * z[1] + 2.0 * z[2];
            let stand_in = Problem::new(problem.law().clone(), &surrogate, problem.event());
            let (run, large) = (sampled(problem, seed), sampled(&stand_in, seed + 100));
            let (rounds, before) = (problem.rounds(), problem.calls());
            let walk = Walk::default().calls(calls).surrogate_steps(30_000);
            let walks =
                walk.run_with_ready_surrogate(problem, &run, &surrogate, &large, seed).unwrap();
            assert_eq!(problem.rounds() - rounds, usize::from(calls > 0));
            assert!(problem.calls() - before <= calls && problem.calls() - before + 1 >= calls);
            walks
        })
    };
    // Plain walks leave 0.4/√33 from 100 calls.
    assert!(guided(1.02, 100) < 0.015);
    guided(1.15, 0);
    guided(1.3, 1000);
}

#[test]
fn plain_walks_take_one_batch_and_learning_adds_one() {
    let case = linear(8.0);
    let problem = case.problem();
    let (run, walk) = (sampled(&problem, 0), Walk::default());
    let before = problem.rounds();
    walk.run(&problem, &run, 0).unwrap();
    assert_eq!(problem.rounds() - before, 1);
    let learn = |_: &Points, _: &[f64]| Some(|z: &[f64]| z[0] - 0.5 * z[1] + 2.0 * z[2]);
    walk.run_with_surrogate(&problem, &run, learn, 0).unwrap();
    assert_eq!(problem.rounds() - before, 3);
}

#[test]
fn a_surrogate_of_values_is_not_given_scores() {
    let laws = vec![Law::normal(10.0, 2.0).unwrap(), Law::normal(0.3, 1.0).unwrap()];
    let (law, event) = (JointLaw::independent(laws).unwrap(), Event::above(22.3).unwrap());
    let of_values = |x: &[f64]| x[0] + 4.0 * x[1];
    let of_scores = |z: &[f64]| 11.2 + 2.0 * z[0] + 4.0 * z[1];
    let run = sampled(&Problem::new(law.clone(), &of_values, event), 0);
    let exact = GaussianLinear::new(vec![2.0, 4.0], &[], 11.1).unwrap().case().unwrap();
    let walk = Walk::default().surrogate_steps(20_000);
    for (surrogate, warnings) in [(&of_scores as &dyn rosa_prob::Model, 0), (&of_values, 1)] {
        let effects =
            walk.run_on_surrogate(&law, event, surrogate, &run, 0).unwrap().shapley.unwrap();
        assert!(agrees(effects.values[0], exact.index("target_shapley").unwrap()[0]));
        assert_eq!(effects.warnings.len(), warnings);
    }
}

#[test]
fn an_idle_input_has_next_to_no_effect() {
    let case = GaussianLinear::new(vec![1.0, 2.0, 0.0], &[], 7.0).unwrap().case().unwrap();
    let problem = case.problem();
    let walks = Walk::default().run(&problem, &sampled(&problem, 0), 0).unwrap();
    // Only a walk that begins with it can credit it, with the chance p of a failure afresh.
    assert!(walks.shapley.unwrap().values[2].value.abs() < 2.0 * case.probability().unwrap());
}

#[test]
fn the_effects_add_up_to_one_within_the_calls_allowed() {
    let case = GaussianLinear::new((1..=120).map(|i| 1.0 / f64::from(i)).collect(), &[], 4.0)
        .unwrap()
        .case()
        .unwrap();
    let problem = case.problem();
    let run = sampled(&problem, 0);
    let effects = Walk::default().calls(5000).run(&problem, &run, 0).unwrap().shapley.unwrap();
    assert!((effects.values.iter().map(|effect| effect.value).sum::<f64>() - 1.0).abs() < 1e-9);
    assert_eq!((effects.calls, problem.calls() - run.calls()), (42 * 119, 42 * 119));
    assert_eq!(effects.warnings[0].code, "few-walks");
    assert!(matches!(Walk::default().calls(200).run(&problem, &run, 0), Err(Error::Budget { .. })));
}

#[test]
fn a_run_with_no_failure_or_no_safe_point_has_no_effects() {
    let walk = |threshold| {
        let case = linear(threshold);
        let run = MonteCarlo::default().calls(100).run(&case.problem(), 0).unwrap();
        Walk::default().run(&case.problem(), &run, 0)
    };
    assert!(matches!(walk(20.0), Err(Error::NoFailure { .. })));
    assert!(matches!(walk(-20.0), Err(Error::NotApplicable(_))));
}
