//! Active learning and its bound, against probabilities that are known in closed form.

use rosa_prob::standard_normal::cdf;
use rosa_prob::{Error, Event, JointLaw, Law, Model, OnFailure, Points, Problem};
use rosa_surrogate::{Kriging, KrigingRun, PathBound};

fn problem(dimension: usize, model: &dyn Model, threshold: f64) -> Problem<'_> {
    let law = JointLaw::independent(vec![Law::normal(0.0, 1.0).unwrap(); dimension]).unwrap();
    Problem::new(law, model, Event::above(threshold).unwrap())
}

fn learn(problem: &Problem<'_>, calls: usize) -> KrigingRun {
    let found = Kriging::default().calls(calls).batch(calls / 8).run(problem, 0).unwrap();
    assert_eq!((found.run().calls(), problem.calls()), (calls, calls));
    found
}

fn warns(found: &KrigingRun, code: &str) -> bool {
    found.run().warnings().iter().any(|warning| warning.code == code)
}

/// The estimate must be within `share` of the truth, and the interval, doubled to about four
/// standard errors, must hold it.
#[track_caller]
fn assert_finds(found: &KrigingRun, truth: f64, share: f64) {
    let estimate = found.run().probability().unwrap();
    let doubled = 2.0 * estimate.low - estimate.value..2.0 * estimate.high - estimate.value;
    let close = (estimate.value / truth - 1.0).abs() < share;
    assert!(close && doubled.contains(&truth), "{estimate:?} for {truth}");
}

#[test]
fn three_failure_regions_are_found_and_bounded() {
    let model = |x: &[f64]| x[0].abs().max(x[1] + 0.2);
    let found = learn(&problem(2, &model, 3.5), 96);
    let truth = 1.0 - (1.0 - 2.0 * cdf(-3.5)) * cdf(3.3);
    assert_finds(&found, truth, 0.1);
    let bound = PathBound::default().particles(40).run(found.surrogate(), 0).unwrap();
    assert_eq!((bound.rank, bound.estimates.len()), (45, 45));
    assert!(bound.value > truth && bound.estimates[0] < truth, "{bound:?}");
}

#[test]
fn the_surrogate_takes_physical_values_in_any_unit_and_a_band() {
    let laws = vec![Law::lognormal(-40.0, 0.3).unwrap(), Law::lognormal(3.0, 0.4).unwrap()];
    let (model, median) = (|x: &[f64]| x[0] * x[1], (-37f64).exp());
    let band = Event::between(median * 2f64.exp(), median * 2.1f64.exp()).unwrap();
    let found = learn(&Problem::new(JointLaw::independent(laws).unwrap(), &model, band), 40);
    assert_finds(&found, cdf(-4.0) - cdf(-4.2), 0.1);
    let point = Points::from_rows(2, vec![(-39.3f64).exp(), 4.3f64.exp()]).unwrap();
    for stand_in in [found.surrogate().clone(), found.surrogate().path(0)] {
        let output = stand_in.evaluate(&point).unwrap()[0];
        assert!((output / model(point.row(0)) - 1.0).abs() < 0.02);
    }
}

#[test]
fn steps_and_plateaus_at_the_threshold_are_read_as_intervals() {
    let steps = |x: &[f64]| (0.6 * x[0] + 0.8 * x[1]).floor();
    let found = learn(&problem(2, &steps, 2.0), 64);
    assert_finds(&found, cdf(-3.0), 0.1);
    assert!(found.run().sample().failures().outputs().iter().all(|&y| y >= 3.0 && y == y.floor()));
    let plateau = |x: &[f64]| (0.6 * x[0] + 0.8 * x[1] - 3.0).max(0.0);
    assert_finds(&learn(&problem(2, &plateau, 0.0), 80), cdf(-3.0), 0.1);
}

#[test]
fn a_jump_into_failure_is_located_and_named() {
    let model = |x: &[f64]| x[0] + if x[0] > 3.0 { 2.0 + 5.0 * x[1].abs() } else { 0.0 };
    let found = learn(&problem(2, &model, 3.0), 64);
    assert_finds(&found, cdf(-3.0), 0.1);
    assert!(warns(&found, "surrogate-jump"));
}

#[test]
fn crashes_count_as_the_policy_says() {
    let model = |x: &[f64]| if x[1] > 0.5 { f64::NAN } else { x[0] };
    let with = |policy| problem(2, &model, 1.5).on_failure(policy);
    assert_finds(&learn(&with(OnFailure::Failure), 48), 1.0 - cdf(0.5) * cdf(1.5), 0.1);
    assert_finds(&learn(&with(OnFailure::Safe), 48), cdf(0.5) * cdf(-1.5), 0.1);
    let Err(Error::Model(error)) = Kriging::default().run(&with(OnFailure::Stop), 0) else {
        panic!("a crash in the bulk must stop the run");
    };
    assert!(error.inputs().unwrap()[1] > 0.5);
}

#[test]
fn a_crash_far_from_all_that_matters_is_reported_and_does_not_stop_the_run() {
    let model = |x: &[f64]| if x[0] < -2.8 { f64::NAN } else { x[0] + 0.0 * x[1] };
    let found = learn(&problem(2, &model, 3.0), 40);
    assert_finds(&found, cdf(-3.0), 0.1);
    assert!(warns(&found, "crashed-probes"));
}

#[test]
fn a_model_too_rough_for_the_calls_gets_a_warning_and_a_wide_interval() {
    let model = |x: &[f64]| x.iter().copied().fold(f64::MIN, f64::max);
    let found = learn(&problem(8, &model, 3.0), 56);
    assert!(found.run().probability().unwrap().covers(1.0 - cdf(3.0).powi(8)));
    assert!(warns(&found, "surrogate-misfit") && warns(&found, "surrogate-unsettled"));
}

/// Of four runs, none may be over twice off with neither a warning nor an interval that covers.
#[track_caller]
fn assert_never_misleads(dimension: usize, model: &dyn Model, calls: usize, truth: f64) {
    for seed in 0..4 {
        let found = Kriging::default().calls(calls).run(&problem(dimension, model, 0.0), seed);
        let found = found.unwrap();
        let estimate = found.run().probability().unwrap();
        let is_near = (estimate.value / truth).ln().abs() < 2f64.ln();
        let doubts = ["surrogate-misfit", "surrogate-outliers", "surrogate-unsettled"];
        let warned = doubts.iter().any(|code| warns(&found, code));
        assert!(is_near || estimate.covers(truth) || warned, "{estimate:?} for {truth}");
    }
}

#[test]
fn a_steep_second_mode_that_few_calls_meet_is_mapped_or_named() {
    let model = |x: &[f64]| {
        f64::max((x[0] + x[1]) / 2f64.sqrt() - 4.5, 8.0 * (x[2..].iter().sum::<f64>() / 2.0 - 3.5))
    };
    assert_never_misleads(6, &model, 100, cdf(-4.5) + cdf(-3.5));
}

#[test]
fn a_gentle_slope_is_followed_to_where_it_steepens() {
    let model = |x: &[f64]| {
        let along = x[..16].iter().sum::<f64>() / 4.0;
        f64::max(0.1 * along - 0.85, 3.0 * (along - 4.0)).max(x[19] - 5.0)
    };
    assert_never_misleads(20, &model, 120, cdf(-4.0) + cdf(-5.0));
}

#[test]
fn without_a_failed_call_there_is_only_a_bound() {
    let bound = |model: &dyn Model, calls| match learn(&problem(2, model, 2.0), calls)
        .run()
        .probability()
    {
        Err(Error::NoFailure { bound, .. }) => bound,
        other => panic!("{other:?}"),
    };
    // Enough calls for some tens of probes; plain draws would give a bound of 0.04.
    assert!(bound(&|x: &[f64]| x[0].tanh(), 100) < 0.01);
    // A constant output is no evidence beyond that of the few plain draws.
    assert!(bound(&|_: &[f64]| 0.0, 32) > 0.5);
}

#[test]
fn without_an_event_the_surrogate_follows_the_bulk() {
    let (law, model) = (Law::uniform(0.0, 1.0).unwrap(), |x: &[f64]| x[0] * x[1].exp());
    let problem = Problem::new(JointLaw::independent(vec![law; 2]).unwrap(), &model, None);
    let found = learn(&problem, 32);
    let sample = found.run().sample();
    let mean: f64 = sample.outputs().iter().zip(sample.shares()).map(|(y, share)| y * share).sum();
    // The output's standard deviation is 0.57.
    let error = 0.57 / sample.effective_size().sqrt();
    assert!((mean - 0.5 * 1f64.exp_m1()).abs() < 4.0 * error, "{mean}");
}

#[test]
fn the_rank_is_the_binomial_quantile_and_too_few_paths_are_refused() {
    let rank = |paths| PathBound::default().paths(paths).rank();
    assert_eq!((rank(45), rank(100)), (Ok((45, 45)), Ok((99, 100))));
    assert!(rank(44).unwrap_err().to_string().contains("paths is 44, but must be at least 45"));
    // The binomial distribution by repeated convolution.
    let mut law = vec![1.0];
    for paths in 1..=400 {
        let at = |count: usize| law.get(count).copied().unwrap_or(0.0);
        law = (0..=paths).map(|k| 0.15 * at(k) + 0.85 * at(k.wrapping_sub(1))).collect();
        let least = (1..=paths).find(|&j| law[..j].iter().sum::<f64>() >= 0.95);
        let settings = PathBound::default().surrogate_risk(0.3).sampling_risk(0.05).paths(paths);
        assert_eq!(settings.rank().ok().map(|found| found.0), least);
    }
}

#[test]
fn a_precision_ends_the_run_early() {
    let model = |x: &[f64]| x[0] - x[1];
    let problem = problem(2, &model, 4.0);
    let found = Kriging::default().precision(0.1).batch(4).run(&problem, 0).unwrap();
    assert_finds(&found, cdf(-8f64.sqrt()), 0.1);
    assert!(problem.calls() < 100, "{}", problem.calls());
}
