//! The default estimator and sweeps, against probabilities that are known in closed form.

use rosa_prob::standard_normal::{cdf, quantile};
use rosa_prob::{Estimate, Event, JointLaw, Law, Model, ModelError, Points, Problem, Seed, System};
use rosa_surrogate::{LearnAndCheck, LearnedRun, Sweep};

pub(crate) fn normals(dimension: usize) -> JointLaw {
    JointLaw::independent(vec![Law::normal(0.0, 1.0).unwrap(); dimension]).unwrap()
}

pub(crate) fn problem(dimension: usize, model: &dyn Model) -> Problem<'_> {
    Problem::new(normals(dimension), model, Event::above(0.0).unwrap())
}

pub(crate) fn run(problem: &Problem<'_>, calls: usize) -> LearnedRun {
    run_with_seed(problem, calls, 0)
}

pub(crate) fn run_with_seed(problem: &Problem<'_>, calls: usize, seed: u64) -> LearnedRun {
    let found = LearnAndCheck::default().calls(calls).run(problem, seed).unwrap();
    assert!(problem.calls() <= calls);
    assert_eq!(found.run().calls(), problem.calls());
    found
}

/// The interval, doubled to about four standard errors, must hold the truth, and must itself lie
/// within `share` of it.
#[track_caller]
pub(crate) fn assert_holds(found: Estimate, truth: f64, share: f64) {
    let doubled = 2.0 * found.low - found.value..=2.0 * found.high - found.value;
    let is_tight = found.high - found.low < 2.0 * share * truth;
    assert!(doubled.contains(&truth) && is_tight, "{found:?} for {truth}");
}

#[test]
fn a_check_gives_a_sample_of_the_models_own_calls() {
    let model = |x: &[f64]| (0.6 * x[0] + 0.8 * x[1]).exp() - 4f64.exp();
    let found = run(&problem(3, &model), 600);
    assert_holds(found.run().probability().unwrap(), cdf(-4.0), 0.03);
    let sample = found.run().sample();
    assert_eq!(
        (found.run().method(), found.check_summary().unwrap().calls),
        ("importance", sample.len())
    );
    assert!(sample.scores().rows().zip(sample.outputs()).all(|(x, &y)| model(x) == y));
    // Given failure, the mean of the direction of failure is φ(4)/Φ(−4).
    let failures = sample.failures();
    let along = failures.scores().rows().map(|x| 0.6 * x[0] + 0.8 * x[1]);
    let mean: f64 = along.zip(failures.shares()).map(|(along, share)| along * share).sum();
    assert!((mean - 4.2256).abs() < 4.0 * 0.216 / failures.effective_size().sqrt(), "{mean}");
    assert!(found.largest_missed().unwrap() < cdf(-4.0));
}

#[test]
fn the_check_corrects_a_surrogate_that_learnt_another_model() {
    // The earlier calls are of a model that fails a third less often.
    let scores = Points::standard_normal(2, 200, Seed::new(0, "earlier"));
    let scores = scores.map_rows(|from, to| to.copy_from_slice(&[3.0 + 0.3 * from[0], from[1]]));
    let outputs = Points::from_column(scores.rows().map(|x| x[0] - 3.12).collect());
    let model = |x: &[f64]| x[0] - 3.0;
    let estimator = LearnAndCheck::default().calls(700).start_from(scores, outputs);
    let found = estimator.run(&problem(2, &model), 0).unwrap();
    assert!(found.check_summary().unwrap().disagreements > 0);
    assert_holds(found.run().probability().unwrap(), cdf(-3.0), 0.3);
}

#[test]
fn a_steep_mode_that_no_slope_leads_to_is_found() {
    let sum = |x: &[f64]| x.iter().sum::<f64>() / (x.len() as f64).sqrt();
    let plane = |x: &[f64]| f64::max(0.01 * (x[0] - 4.3), 50.0 * (sum(&x[1..]) - 4.0));
    let bent = |x: &[f64]| {
        f64::max(
            (0.2 * (sum(&x[..4]) - 4.3)).exp_m1(),
            1e4 * (0.15 * (sum(&x[4..]) - 4.0)).exp_m1(),
        )
    };
    let truth = 1.0 - cdf(4.3) * cdf(4.0);
    for (model, seed) in [(&plane as &dyn Model, 0), (&plane, 1), (&bent, 0), (&bent, 1)] {
        let found = run_with_seed(&problem(10, model), 600, seed);
        assert_holds(found.run().probability().unwrap(), truth, 0.05);
    }
}

#[test]
fn the_length_of_a_vector_is_learnt_as_its_square() {
    let model = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>().sqrt() - 7.0;
    let found = run(&problem(16, &model), 200);
    assert_eq!(found.surrogate().unwrap().warp(), "power");
    let chi_squared = Law::gamma(8.0, 2.0).unwrap();
    assert_holds(found.run().probability().unwrap(), chi_squared.survival(49.0), 0.05);
}

struct Modes;

impl Model for Modes {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(inputs.rows().map(|x| x[0]).collect())
    }

    fn output_count(&self) -> usize {
        3
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        Ok(inputs.map_rows(|x, y| y.copy_from_slice(&[x[0], 1e9 * x[1], 1e-9 * x[2].exp()])))
    }
}

#[test]
fn each_output_of_a_system_has_its_own_surrogate() {
    let thresholds = [3.0, 3e9, 1e-9 * 3f64.exp()].into_iter().enumerate();
    let modes = thresholds.map(|(output, at)| System::compare(output, Event::above(at).unwrap()));
    let system = System::at_least(2, modes.collect()).unwrap();
    let found = run(&Problem::of_system(normals(3), &Modes, system).unwrap(), 60);
    let each = cdf(-3.0);
    assert_holds(found.run().probability().unwrap(), each * each * (3.0 - 2.0 * each), 0.03);
    assert!(found.check_summary().is_none());
}

#[test]
fn a_rare_state_in_the_middle_of_the_order_is_found() {
    let values: Vec<f64> = (0..200).map(f64::from).collect();
    let states = Law::discrete(&values, &[0.005; 200]).unwrap();
    let law = JointLaw::independent(vec![Law::normal(0.0, 1.0).unwrap(), states]).unwrap();
    let model = |x: &[f64]| x[0] - if x[1] == 130.0 { 1.0 } else { 4.5 };
    let found = run(&Problem::new(law.clone(), &model, Event::above(0.0).unwrap()), 800);
    assert_holds(found.run().probability().unwrap(), 0.005 * cdf(-1.0) + 0.995 * cdf(-4.5), 0.05);
    let values = law.to_values(found.run().sample().scores());
    assert!(values.rows().zip(found.run().sample().outputs()).all(|(x, &y)| model(x) == y));
}

#[test]
fn a_probability_near_one_keeps_the_digits_of_its_complement() {
    let found = run(&problem(2, &|x: &[f64]| x[0] + 4.0), 500);
    assert_holds(found.run().clone().complement().probability().unwrap(), cdf(-4.0), 0.03);
}

#[test]
fn a_batch_makes_few_rounds_and_a_precision_few_calls() {
    let model = |x: &[f64]| x[0] - 3.0 + 0.3 * (2.0 * x[1]).sin();
    let batched = problem(4, &model).batch(100);
    run(&batched, 300);
    assert!(batched.rounds() <= 5, "{}", batched.rounds());
    let problem = problem(4, &model);
    let found = LearnAndCheck::default().calls(20_000).precision(0.05).run(&problem, 0).unwrap();
    let estimate = found.run().probability().unwrap();
    assert!(estimate.high < 1.05 * estimate.value && problem.calls() < 1000, "{}", problem.calls());
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let model = |x: &[f64]| x[0] * x[1] - 5.0;
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(&problem(2, &model), 400))
    });
    assert_eq!(one.run().sample(), three.run().sample());
    assert_eq!(one.run().probability(), three.run().probability());
}

fn swept(model: &dyn Model) -> Problem<'_> {
    let laws = [Law::uniform(1.0, 5.0), Law::normal(0.0, 1.0), Law::normal(0.0, 1.0)];
    let law = JointLaw::independent(laws.map(Result::unwrap).to_vec()).unwrap();
    Problem::new(law, model, Event::above(0.0).unwrap())
}

#[test]
fn a_sweep_calls_only_its_values_and_gives_each_point() {
    let values = [5.0, 1.0, 2.0, 3.5];
    let model = |x: &[f64]| {
        assert!(values.iter().any(|value| (value - x[0]).abs() < 1e-12), "{}", x[0]);
        (0.6 * x[1] + 0.8 * x[2]).exp() - x[0].exp()
    };
    let curve = Sweep::default().calls(500).run(&swept(&model), &values, 0).unwrap();
    assert!(curve.check_summary().is_some() && curve.points().is_sorted_by_key(|point| point.at));
    for point in curve.points() {
        assert_holds(point.probability.unwrap(), cdf(-point.at), 0.1);
    }
    assert!(Sweep::default().run(&swept(&model), &[2.0, 6.0], 0).is_err());
}

#[test]
fn a_solve_gives_every_crossing_or_none() {
    let model = |x: &[f64]| x[1] - 4.0 + (x[0] - 3.0).powi(2) / 2.0;
    let curve = Sweep::default().calls(60).solve(&swept(&model), cdf(-3.5), 0).unwrap();
    let crossings = curve.crossings(cdf(-3.5));
    assert_eq!(crossings.len(), 2);
    assert!(crossings[0].covers(2.0) && crossings[1].covers(4.0), "{crossings:?}");
    assert!(curve.crossings(1e-6).is_empty());
    let line = |x: &[f64]| x[1] - x[0];
    let curve = Sweep::default().calls(60).solve(&swept(&line), 1e-4, 0).unwrap();
    assert_holds(curve.crossings(1e-4)[0], -quantile(1e-4), 0.01);
}
