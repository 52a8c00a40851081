//! The estimators against the Gaussian linear case, whose effects follow from quadrature.

use std::sync::Arc;

use rosa_prob::standard_normal::{cdf, log_pdf};
use rosa_prob::{
    Event, Gaussian, GaussianCopula, GaussianMixture, JointLaw, Law, Problem, Run, Sample, Seed,
};

use super::*;

const THRESHOLD: f64 = 4.0;

/// y = 2·x1 + x2 + x3 + 0·x4 + …, with x2 and x3 correlated. x3 comes in units of a thousandth.
fn output(x: &[f64]) -> f64 {
    2.0 * x[0] + x[1] + x[2] / 1000.0
}

fn problem(dimension: usize) -> Problem<'static> {
    let laws = (0..dimension).map(|i| Law::normal(0.0, if i == 2 { 1000.0 } else { 1.0 }).unwrap());
    let copula = GaussianCopula::new(dimension, &[(1, 2, -0.3)]).unwrap();
    let law = JointLaw::new(laws.collect(), Arc::new(copula)).unwrap();
    Problem::new(law, &output, Event::above(THRESHOLD).unwrap())
}

/// The probability and the effects, by averaging over the six orders of the inputs that matter.
fn truth(dimension: usize) -> (f64, Vec<f64>) {
    let variance: f64 = 5.4;
    let probability = cdf(-THRESHOLD / variance.sqrt());
    // E[P(F | X_u)²], from the variance of y that the subset explains.
    let square = |mask: usize| {
        let explained: f64 = 4.0 * (mask & 1) as f64 + [0.0, 0.49, 0.49, 1.4][mask >> 1];
        let chance =
            |z: f64| cdf((explained.sqrt() * z - THRESHOLD) / (variance - explained).sqrt());
        let nodes = (-800..=800).map(|k| f64::from(k) / 100.0);
        if mask == 7 {
            probability
        } else {
            nodes.map(|z| chance(z).powi(2) * log_pdf(z).exp() / 100.0).sum()
        }
    };
    let mut effects = vec![0.0; dimension];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let mut mask = 0;
        for input in order {
            effects[input] += (square(mask | 1 << input) - square(mask))
                / (6.0 * probability * (1.0 - probability));
            mask |= 1 << input;
        }
    }
    (probability, effects)
}

/// Unit normal distributions, shifted towards failure by each of `shifts`.
fn mixture(dimension: usize, shifts: &[f64]) -> GaussianMixture {
    let component = |&shift: &f64| {
        let mean = (0..dimension).map(|i| shift * [1.6, 0.55, 0.55].get(i).unwrap_or(&0.0));
        let identity = (0..dimension * dimension).map(|k| f64::from(k % (dimension + 1) == 0));
        (1.0, Gaussian::new(mean.collect(), identity.collect()).unwrap())
    };
    GaussianMixture::new(shifts.iter().map(component).collect()).unwrap()
}

/// Independent draws from `density`, or from the inputs' distribution, each written `copies` times.
fn sample(
    problem: &Problem,
    density: Option<GaussianMixture>,
    count: usize,
    copies: usize,
    seed: u64,
) -> Run {
    let draws = density::Density::new(problem.law(), density.as_ref()).unwrap();
    let points = draws.draw(count, Seed::new(seed, "sample"));
    let mut sample = Sample::new(problem.dimension(), count);
    for (row, (point, output)) in points.rows().zip(problem.evaluate(&points).unwrap()).enumerate()
    {
        let log_weight = draws.log_ratio(point) - ((count * copies) as f64).ln();
        (0..copies)
            .for_each(|_| sample.push(point, output, problem.fails(output), log_weight, row));
    }
    let psi = |row: usize| {
        f64::from(sample.failed()[row]) * sample.log_weights()[row].exp() * (count * copies) as f64
    };
    let psi: Vec<f64> = (0..count).map(|draw| psi(draw * copies)).collect();
    Run::from_estimate("importance", sample, Estimate::from_replicates(&psi)).with_density(density)
}

fn has(indices: &Indices, code: &str) -> bool {
    indices.warnings.iter().any(|warning| warning.code == code)
}

fn error(indices: &Indices) -> f64 {
    let truth = truth(indices.values.len()).1;
    indices.values.iter().zip(truth).map(|(e, t)| (e.value - t).abs()).fold(0.0, f64::max)
}

/// An effect times the estimated variance of the indicator is linear in the subsets' estimates, so
/// it has no bias. Each mean must lie within four standard errors, and the intervals must cover.
#[test]
fn every_given_model_variant_is_unbiased_and_covers() {
    const RUNS: u64 = 40;
    let (problem, (probability, effects)) = (problem(3), truth(3));
    let (mut covered, mut intervals) = (0, 0);
    for (shifts, known) in [(&[][..], true), (&[1.0], true), (&[0.6, 1.3], true), (&[0.6], false)] {
        let density = (!shifts.is_empty()).then(|| mixture(3, shifts));
        let run = |seed| {
            sample(&problem, density.clone(), 1500, 1, seed)
                .with_density(density.clone().filter(|_| known))
        };
        let runs: Vec<Run> = (0..RUNS).map(run).collect();
        for variant in 0..8 {
            let estimator = ShapleyGivenModel::default()
                .inner_points(2 + variant % 2)
                .reuse(variant & 2 == 0)
                .aggregation([Aggregation::Subsets, Aggregation::Permutations][variant / 4])
                .calls(1000);
            let mut shares = vec![Vec::new(); 3];
            for (seed, run) in (0..).zip(&runs) {
                let draws = importance_sample::ImportanceSample::new(run, 3).unwrap();
                let p = draws.log_probability.exp();
                let variance = p - p * p * (1.0 - draws.relative_variance);
                let found = estimator.run(&problem, run, seed).unwrap();
                for (input, effect) in found.values.iter().enumerate() {
                    shares[input]
                        .push(effect.value * variance / (probability * (1.0 - probability)));
                    covered += usize::from(effect.covers(effects[input]));
                    intervals += 1;
                }
            }
            for (shares, truth) in shares.iter().zip(&effects) {
                let mean = Estimate::from_replicates(shares);
                assert!(
                    (mean.value - truth).abs() < mean.high - mean.low,
                    "{estimator:?} {shifts:?}: {mean:?}, {truth}"
                );
            }
        }
    }
    // The variants share their runs, so count 500 independent intervals: 95% less three errors.
    assert!(covered as f64 > 0.92 * f64::from(intervals), "{covered} of {intervals}");
}

#[test]
fn calls_stay_within_the_limit_and_reuse_buys_more_points() {
    let problem = problem(3);
    let run = sample(&problem, Some(mixture(3, &[1.0])), 4000, 1, 0);
    let width = |reuse| {
        let before = problem.calls();
        let found =
            ShapleyGivenModel::default().reuse(reuse).calls(3000).run(&problem, &run, 0).unwrap();
        assert_eq!(found.calls, problem.calls() - before);
        assert!((2980..=3000).contains(&found.calls));
        found.values[0].high - found.values[0].low
    };
    assert!(width(true) < width(false));
    let starved = ShapleyGivenModel::default().calls(3).run(&problem, &run, 0);
    assert!(matches!(starved, Err(Error::Budget { needed: 4, .. })));
}

#[test]
fn many_inputs_take_permutations() {
    let problem = problem(20);
    let run = sample(&problem, Some(mixture(20, &[1.0])), 4000, 1, 0);
    let found = ShapleyGivenModel::default().run(&problem, &run, 0).unwrap();
    for (effect, truth) in found.values.iter().zip(truth(20).1) {
        assert!((effect.value - truth).abs() < effect.high - effect.low, "{effect:?}, {truth}");
    }
    assert!((found.values.iter().map(|e| e.value).sum::<f64>() - 1.0).abs() < 1e-9);
    let subsets = ShapleyGivenModel::default().aggregation(Aggregation::Subsets);
    assert!(subsets.run(&problem, &run, 0).unwrap_err().to_string().contains("subsets allow 14"));
}

#[test]
fn every_given_data_variant_covers_the_truth_without_a_call() {
    let problem = problem(3);
    for shifts in [&[][..], &[1.0], &[0.6, 1.3]] {
        let run = sample(&problem, (!shifts.is_empty()).then(|| mixture(3, shifts)), 10_000, 1, 1);
        for (variant, run) in (0..8).zip([run.clone(), run.with_density(None)].iter().cycle()) {
            let estimator = ShapleyGivenData::default()
                .inner_points(2 + variant / 2 % 2)
                .aggregation([Aggregation::Subsets, Aggregation::Permutations][variant / 4])
                .outer_points(2000);
            let found = estimator.run(problem.law(), run, 0).unwrap();
            for (effect, truth) in found.values.iter().zip(truth(3).1) {
                // An input that took an even share would be 0.18 or more away.
                assert!(
                    effect.covers(truth) && effect.high - effect.low < 0.36,
                    "{estimator:?} {shifts:?}: {effect:?}, {truth}"
                );
            }
            assert_eq!(found.calls, 0);
            assert_eq!(
                has(&found, "fitted-density"),
                run.density().is_none() && !shifts.is_empty()
            );
        }
    }
}

#[test]
fn a_density_that_the_weights_contradict_is_replaced() {
    let problem = problem(3);
    let run = sample(&problem, Some(mixture(3, &[1.0])), 3000, 1, 0);
    let found = |density| {
        let run = run.clone().with_density(density);
        ShapleyGivenData::default().run(problem.law(), &run, 0).unwrap()
    };
    let wrong = found(Some(mixture(3, &[0.5])));
    assert_eq!(wrong.values, found(None).values);
    assert!(wrong.warnings.iter().any(|warning| warning.message.contains("does not match")));
}

#[test]
fn idle_inputs_bias_the_neighbours_and_the_result_says_so() {
    let problem = problem(8);
    let run = sample(&problem, Some(mixture(8, &[1.0])), 3000, 1, 0);
    let found = ShapleyGivenData::default().outer_points(500).run(problem.law(), &run, 0).unwrap();
    assert!(has(&found, "neighbour-bias"));
    assert!(
        found.values.iter().zip(truth(8).1).all(|(effect, truth)| effect.covers(truth)),
        "{found:?}"
    );
}

#[test]
fn standardising_undoes_unequal_units() {
    // In its own units the third input hides the others, and the more of them the more it hides.
    let problem = problem(5);
    let run = sample(&problem, Some(mixture(5, &[1.0])), 5000, 1, 0);
    let found =
        |on| ShapleyGivenData::default().standardise(on).run(problem.law(), &run, 0).unwrap();
    let errors = [true, false].map(|on| error(&found(on)));
    assert!(errors[0] < errors[1], "{errors:?}");
}

#[test]
fn copies_of_a_point_are_not_its_neighbours() {
    let problem = problem(3);
    let found = |copies| {
        let run = sample(&problem, Some(mixture(3, &[1.0])), 2000, copies, 0);
        ShapleyGivenData::default().run(problem.law(), &run, 0).unwrap().values
    };
    for (once, thrice) in found(1).iter().zip(found(3)) {
        assert!((once.value - thrice.value).abs() < 0.1 * (once.high - once.low));
    }
}

#[test]
fn a_few_failures_give_warnings_and_wide_intervals() {
    let problem = problem(3);
    let run = sample(&problem, None, 100, 1, 0);
    let found = ShapleyGivenData::default().run(problem.law(), &run, 0).unwrap();
    assert!(has(&found, "few-effective-samples") && has(&found, "noisy-effects"));
    let found = ShapleyGivenModel::default().reuse(false).calls(24).run(&problem, &run, 0).unwrap();
    assert!(found.values.iter().zip(truth(3).1).all(|(effect, truth)| effect.covers(truth)));
}

#[test]
fn runs_that_cannot_serve_are_refused() {
    let problem = problem(3);
    let run = sample(&problem, Some(mixture(3, &[1.0])), 500, 1, 0);
    let refusal =
        |run: &Run| ShapleyGivenModel::default().run(&problem, run, 0).unwrap_err().to_string();
    let failures = Run::from_estimate("smc", run.sample().failures(), Estimate::exact(0.04));
    assert!(refusal(&failures).contains("both failed and safe"));
    let single = ShapleyGivenData::default().inner_points(1).run(problem.law(), &run, 0);
    assert!(single.unwrap_err().to_string().contains("inner_points is 1"));
}
