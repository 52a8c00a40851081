//! Perturbed distributions, curves and worst cases against closed forms and fresh draws.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rosa_models::{Case, GaussianLinear};
use rosa_prob::standard_normal::{cdf, log_pdf, quantile};
use rosa_prob::{
    BlockCopula, CopulaFamily, Error, Estimate, Event, Evidence, JointLaw, Law, OnFailure, Problem,
    Run, Sample, Seed,
};
use rosa_sampling::{Auto, MonteCarlo, Smc};

use super::*;

/// Whether `truth` is within twice the interval, which is four standard errors.
fn agrees(found: Estimate, truth: f64) -> bool {
    let slack = 1e-9 * truth.abs();
    2.0 * found.low - found.value - slack <= truth
        && truth <= 2.0 * found.high - found.value + slack
}

fn normal() -> Law {
    Law::normal(0.0, 1.0).unwrap()
}

fn laws() -> Vec<Law> {
    let laws = [
        Law::normal(3e-12, 1e-12),
        Law::uniform(-2.0, 5.0),
        Law::triangular(0.0, 1.0, 4.0),
        Law::lognormal(1.0, 0.05),
        Law::lognormal(0.0, 0.8),
        Law::lognormal(0.0, 0.5).and_then(|law| law.truncated(0.0, 30.0)),
        Law::gumbel(1e9, 2e7),
        Law::gamma(2.5, 3.0),
        Law::weibull(3.0, 1.0),
        Law::beta(2.0, 5.0, 0.0, 1.0),
        Law::student(6.0, 0.0, 1.0),
    ];
    laws.map(Result::unwrap).to_vec()
}

/// The Gaussian linear case with an inert fourth input; its output's variance is 2.4.
fn linear(threshold: f64) -> Case {
    GaussianLinear::new(vec![1.0, 1.0, 1.0, 0.0], &[(1, 2, -0.3)], threshold)
        .unwrap()
        .case()
        .unwrap()
}

/// The output's mean and sd in that case, with one marginal replaced or the joint density tilted.
fn linear_output(curve: &PliCurve, shift: f64, joint: bool) -> (f64, f64) {
    let (slope, covariance): (f64, f64) =
        [(1.0, 1.0), (1.0, 0.7), (1.0, 0.7), (0.0, 0.0)][curve.input];
    let added = match joint {
        true => covariance.powi(2) * shift * (2.0 + shift),
        false => shift * (2.0 * covariance + shift * slope),
    };
    match curve.moment {
        Moment::Mean => (shift * if joint { covariance } else { slope }, 2.4_f64.sqrt()),
        Moment::Sd => (0.0, (2.4 + added).sqrt()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(150)
    })]

    #[test]
    fn a_shifted_law_has_its_moments(
        law in prop::sample::select(laws()),
        mean_shift in -0.5..0.5,
        sd_shift in prop::option::of(-0.3..0.3),
    ) {
        let (mean, sd) = (law.mean().unwrap(), law.sd().unwrap());
        let shifted = PerturbedLaw::shifted(&law, mean_shift, sd_shift).unwrap();
        let mut moments = [0.0; 3];
        for score in (-1500..1500).map(|node| 0.01 * f64::from(node)) {
            let value = law.value_at_score(score);
            let weight = 0.01 * (log_pdf(score) + shifted.log_ratio(score, value)).exp();
            (0..3).for_each(|power| moments[power] += weight * ((value - mean) / sd).powi(power as i32));
        }
        prop_assert!((moments[0] - 1.0).abs() < 1e-4 && (moments[1] - mean_shift).abs() < 1e-4);
        let spread = (moments[2] - moments[1].powi(2)).sqrt();
        prop_assert!((spread - sd_shift.map_or(shifted.sd().unwrap() / sd, |shift| 1.0 + shift)).abs() < 1e-3);
    }
}

#[test]
fn closest_laws_stay_in_their_exponential_family() {
    let gamma = Law::gamma(4.0, 1.0).unwrap();
    let same = |found: PerturbedLaw, expected: Result<Law, Error>, basis: Basis| {
        assert_eq!(found.basis(), basis);
        for x in [0.5, 2.0, 7.0] {
            assert!((found.log_pdf(x) - expected.as_ref().unwrap().log_pdf(x)).abs() < 1e-7);
        }
    };
    same(
        PerturbedLaw::shifted(&normal(), 1.5, Some(0.5)).unwrap(),
        Law::normal(1.5, 1.5),
        Basis::Closest,
    );
    same(PerturbedLaw::shifted(&gamma, 1.0, None).unwrap(), Law::gamma(4.0, 1.5), Basis::Closest);
    // The mean of ln X for Gamma(2, 3) is 1 - γ + ln 3.
    let log_mean = MomentConstraint::new(f64::ln, 0.422_784_335_098_467 + 3.0_f64.ln());
    let constraints = [MomentConstraint::new(|x| x, 6.0), log_mean];
    same(
        PerturbedLaw::closest(&gamma, &constraints).unwrap(),
        Law::gamma(2.0, 3.0),
        Basis::Closest,
    );
    let lognormal = Law::lognormal_from_moments(2.0, 1.0).unwrap();
    let raised = PerturbedLaw::shifted(&lognormal, 0.5, None).unwrap();
    same(raised, Law::lognormal_from_moments(2.5, 1.25), Basis::TiltedScore);
}

#[test]
fn the_basis_says_where_no_closest_law_exists() {
    let basis = |law: Result<Law, Error>, mean, sd| {
        PerturbedLaw::shifted(&law.unwrap(), mean, sd).unwrap().basis()
    };
    assert_eq!(basis(Law::lognormal(0.0, 0.01), 0.1, None), Basis::TiltedScore);
    assert_eq!(basis(Law::lognormal(0.0, 0.5), -0.5, None), Basis::Closest);
    assert_eq!(basis(Law::gumbel(0.0, 1.0), 2.0, None), Basis::Closest);
    assert_eq!(basis(Law::gumbel(0.0, 1.0), 0.0, Some(0.1)), Basis::TiltedScore);
    assert_eq!(basis(Law::gumbel(0.0, 1.0), 0.0, Some(-0.1)), Basis::Closest);
    assert_eq!(
        basis(Law::lognormal(0.0, 0.5).unwrap().truncated(0.0, 100.0), 0.5, None),
        Basis::TiltedScore
    );
    assert_eq!(basis(Law::student(1.0, 0.0, 1.0), 0.5, None), Basis::ShiftedScore);
}

#[test]
fn shifts_that_no_law_can_meet_are_refused() {
    let uniform = Law::uniform(0.0, 1.0).unwrap();
    assert!(PerturbedLaw::shifted(&uniform, 1.7, None).is_ok());
    for (mean, sd) in [(1.74, None), (0.0, Some(0.74)), (0.0, Some(-1.0)), (f64::NAN, None)] {
        assert!(PerturbedLaw::shifted(&uniform, mean, sd).is_err());
    }
    let mean = |mean| MomentConstraint::new(|x| x, mean);
    assert!(PerturbedLaw::closest(&uniform, &[mean(0.4), mean(0.6)]).is_err());
    assert!(PerturbedLaw::closest(&Law::lognormal(0.0, 0.1).unwrap(), &[mean(1.1)]).is_err());

    let law = JointLaw::independent(vec![uniform, normal()]).unwrap();
    let model = |x: &[f64]| x[0] + x[1];
    let run = MonteCarlo::default()
        .calls(2000)
        .run(&Problem::new(law.clone(), &model, Event::above(1.5).unwrap()), 0)
        .unwrap();
    let curves =
        Pli::default().mean_shifts([0.5, 6.0]).sd_shifts([]).run(&law, &run, 0).unwrap().curves;
    assert_eq!((&curves[0].refused[..], curves[0].points.len()), (&[6.0][..], 1));
    assert_eq!(
        curves[1].points.iter().map(|point| point.response.thin).collect::<Vec<_>>(),
        [false, true]
    );
}

#[test]
fn probability_curves_match_the_gaussian_linear_case() {
    let case = linear(5.0);
    let law = case.problem().law().clone();
    for run in [Auto::default().run(&case.problem(), 0), Smc::default().run(&case.problem(), 0)] {
        let run = run.unwrap();
        let curves = |joint| {
            let found = Pli::default().joint_tilt(joint).run(&law, &run, 0).unwrap();
            found.curves.into_iter().map(move |curve| (curve, joint))
        };
        for (curve, joint) in curves(false).chain(curves(true)) {
            for PliPoint { shift, response, .. } in &curve.points {
                let (mean, sd) = linear_output(&curve, *shift, joint);
                let (truth, nominal) = (cdf((mean - 5.0) / sd), case.probability().unwrap());
                let index =
                    if truth > nominal { truth / nominal - 1.0 } else { 1.0 - nominal / truth };
                assert!(
                    !response.thin && agrees(response.value, truth),
                    "{response:?} for {truth}"
                );
                if *shift == 0.0 {
                    assert_eq!(response.index.unwrap().value, 0.0);
                    assert!(
                        (response.value.high / run.probability().unwrap().high - 1.0).abs() < 1e-12
                    );
                } else {
                    assert!(
                        agrees(response.index.unwrap(), index)
                            && agrees(response.change, truth - nominal)
                    );
                }
            }
        }
    }
}

#[test]
fn quantile_curves_match_the_gaussian_linear_case() {
    let case = linear(4.0);
    let law = case.problem().law().clone();
    let plain = MonteCarlo::default().calls(20_000).run(&case.problem(), 0).unwrap();
    let aimed = Auto::default().run(&case.problem(), 0).unwrap();
    use CdfEstimator::{Plain, SelfNormalised, Tail};
    for (run, level, cdf) in [
        (&plain, 0.9, Plain),
        (&plain, 0.05, SelfNormalised),
        (&aimed, 0.999, Tail),
        (&aimed, 0.99, SelfNormalised),
    ] {
        let score = quantile(level);
        let beyond = log_pdf(score).exp() / if level < 0.5 { -level } else { 1.0 - level };
        for (quantity, factor) in
            [(Quantity::Quantile(level), score), (Quantity::Superquantile(level), beyond)]
        {
            for interval in [QuantileInterval::Kernel, QuantileInterval::Bootstrap] {
                let settings = Pli::default().mean_shifts([-0.4, 0.4]).sd_shifts([-0.2, 0.1]);
                let found = settings
                    .quantity(quantity)
                    .cdf(cdf)
                    .interval(interval)
                    .run(&law, run, 0)
                    .unwrap();
                let nominal = factor * 2.4_f64.sqrt();
                assert!(agrees(found.nominal, nominal));
                for curve in &found.curves {
                    for PliPoint { shift, response, .. } in &curve.points {
                        let (mean, sd) = linear_output(curve, *shift, false);
                        let truth = mean + factor * sd;
                        assert!(
                            agrees(response.value, truth),
                            "{quantity:?} {response:?} for {truth}"
                        );
                        assert!(response.value.high - response.value.low < 0.3);
                        assert_eq!(response.index.is_some(), level > 0.5);
                    }
                }
            }
        }
    }
}

/// A run of equally weighted points, one a group, with the given outputs.
fn run_of(outputs: &[f64]) -> Run {
    let (count, mut stream) = (outputs.len(), Seed::new(0, "scores").stream());
    let mut sample = Sample::new(1, count);
    for (group, &output) in outputs.iter().enumerate() {
        sample.push(&[stream.normal()], output, false, -(count as f64).ln(), group);
    }
    Run::new("test", sample, Evidence::Binomial { failures: 0, draws: count })
}

#[test]
fn leave_one_out_is_the_jackknife_of_the_empirical_quantile() {
    let law = JointLaw::independent(vec![normal()]).unwrap();
    let squares: Vec<f64> = (1..=100).map(|k| f64::from(k * k)).collect();
    let settings = Pli::default().interval(QuantileInterval::LeaveOneOut);
    let found = settings.quantity(Quantity::Quantile(0.9)).run(&law, &run_of(&squares), 0).unwrap();
    // Without one of the lowest 90 the quantile is 91²; without another, it stays 90².
    let error = 181.0 * (0.99 * 100.0 * 0.9 * 0.1_f64).sqrt();
    assert_eq!(found.nominal.value, 8100.0);
    assert!((found.nominal.high - Estimate::from_error(8100.0, error, 10.0).high).abs() < 1e-6);
    assert_eq!(found.warnings[0].code, "leave-one-out");
}

#[test]
fn crashed_and_infinite_outputs_count_at_their_end() {
    let law = JointLaw::independent(vec![normal()]).unwrap();
    let mut outputs: Vec<f64> = (1..=1000).map(f64::from).collect();
    outputs[..10].fill(f64::NAN);
    let run = run_of(&outputs);
    let settings = Pli::default().quantity(Quantity::Quantile(0.9));
    assert!(settings.run(&law, &run, 0).unwrap_err().to_string().contains("10 calls crashed"));
    for (crashed, expected) in [(f64::INFINITY, 910.5), (f64::NEG_INFINITY, 900.5)] {
        let found = settings.clone().crashed_output(crashed).run(&law, &run, 0).unwrap();
        assert!((found.nominal.value - expected).abs() < 0.01);
    }
    let unbounded = settings.quantity(Quantity::Superquantile(0.9)).crashed_output(f64::INFINITY);
    assert!(matches!(unbounded.run(&law, &run, 0), Err(Error::NotApplicable(_))));
    assert!(matches!(Pli::default().run(&law, &run, 0), Err(Error::NoFailure { .. })));
}

#[test]
fn a_law_of_ones_own_gives_its_probability() {
    let law = JointLaw::independent(vec![Law::uniform(0.0, 1.0).unwrap(); 2]).unwrap();
    let model = |x: &[f64]| if x[0] > 0.8 && x[1] > 0.5 { f64::NAN } else { 0.0 };
    let problem = Problem::new(law.clone(), &model, Event::above(1.0).unwrap());
    let run = MonteCarlo::default().run(&problem.on_failure(OnFailure::Failure), 0).unwrap();
    let top = MomentConstraint::new(|x| f64::from(x > 0.9), 0.55);
    let perturbed = PerturbedLaw::closest(&law.laws()[0], &[top]).unwrap();
    let response = Pli::default().under(&law, &run, 0, &perturbed, 0).unwrap();
    assert!(agrees(response.value, 0.5 * (0.55 + 0.05)));
    assert!(Pli::default().under(&law, &run, 2, &perturbed, 0).is_err());
}

#[test]
fn robustness_matches_the_gaussian_linear_case() {
    let case = linear(5.0);
    let run = Auto::default().run(&case.problem(), 0).unwrap();
    let found = Robustness::default().run(case.problem().law(), &run, 0).unwrap();
    let worst = |moved: &dyn Fn(usize) -> bool| {
        let shifts = [0, 1, 2].map(|input| found.delta * f64::from(moved(input)));
        let [a, b, c] = shifts.map(|shift| 1.0 + shift);
        cdf((shifts.iter().sum::<f64>() - 5.0) / (a * a + b * b + c * c - 0.6 * b * c).sqrt())
    };
    let (nominal, all) = (worst(&|_| false), worst(&|_| true));
    assert!((found.ratio.value - 2.0).abs() < 1e-5 && agrees(found.ratio, all / nominal));
    for input in 0..4 {
        let (alone, without) = (worst(&|other| other == input), worst(&|other| other != input));
        assert!(
            agrees(found.worst_alone[input], alone) && agrees(found.worst_without[input], without)
        );
        assert!(agrees(found.individual[input], (alone - nominal) / (all - nominal)));
        assert!(agrees(found.total[input], (all - without) / (all - nominal)));
    }
    assert!((found.laws[1].law.sd().unwrap() - 1.0 - found.delta).abs() < 1e-9);
}

#[test]
fn the_worst_laws_give_the_worst_probability_under_any_copula() {
    let lognormal = |mean, sd| Law::lognormal_from_moments(mean, sd).unwrap();
    let pair = (vec![0, 2], CopulaFamily::Clayton.copula(2, 1.0).unwrap());
    let copula = Arc::new(BlockCopula::new(3, vec![pair]).unwrap());
    let law = JointLaw::new(
        vec![lognormal(5.0, 1.0), lognormal(3.0, 1.0), lognormal(4.0, 0.5)],
        copula.clone(),
    )
    .unwrap();
    let (model, event) = (|x: &[f64]| x[0] + x[2] - x[1], Event::below(1.5).unwrap());
    let run = Auto::default().run(&Problem::new(law.clone(), &model, event), 0).unwrap();
    let found = Robustness::default().delta(0.1).run(&law, &run, 0).unwrap();
    assert_eq!(found.laws.iter().map(|law| law.mean_shift).collect::<Vec<_>>(), [-0.1, 0.1, -0.1]);
    let laws = found
        .laws
        .iter()
        .map(|worst| lognormal(worst.law.mean().unwrap(), worst.law.sd().unwrap()));
    let problem = Problem::new(JointLaw::new(laws.collect(), copula).unwrap(), &model, event);
    let fresh = Auto::default().calls(100_000).run(&problem, 1).unwrap().probability().unwrap();
    assert!(agrees(found.worst, fresh.value), "{:?} for {fresh:?}", found.worst);
}

#[test]
fn many_inert_inputs_do_not_pass_for_a_worst_case() {
    let law = JointLaw::independent(vec![normal(); 60]).unwrap();
    let model = |x: &[f64]| x[0];
    let run = MonteCarlo::default()
        .run(&Problem::new(law.clone(), &model, Event::above(2.3).unwrap()), 0)
        .unwrap();
    let found = Robustness::default().delta(0.1).run(&law, &run, 0).unwrap();
    assert!(agrees(found.ratio, cdf(-2.2 / 1.1) / cdf(-2.3)) && agrees(found.individual[0], 1.0));
    assert!(found.individual[0].value > 0.7, "{:?}", found.individual[0]);
    assert_eq!(found.warnings[0].code, "noisy-worst-case");
}

#[test]
fn bad_settings_are_named() {
    let case = linear(-1.0);
    let run = MonteCarlo::default().calls(500).run(&case.problem(), 0).unwrap();
    let law = case.problem().law().clone();
    let pli = |settings: Pli| settings.run(&law, &run, 0).map(drop);
    for (result, expected) in [
        (pli(Pli::default().quantity(Quantity::Quantile(95.0))), "level is 95"),
        (pli(Pli::default().quantity(Quantity::Quantile(0.9999))), "no point beyond"),
        (pli(Pli::default().sd_shifts([-1.0])), "a shift of the sd is -1"),
        (pli(Pli::default().mean_shifts([]).sd_shifts([])), "number of shifts is 0"),
        (pli(Pli::default().mean_shifts([1e9]).sd_shifts([])), "the list of shifts"),
        (Pli::default().run(&law.marginal(&[0]).unwrap(), &run, 0).map(drop), "dimension"),
        (Robustness::default().delta(1.0).run(&law, &run, 0).map(drop), "delta is 1"),
        (Robustness::default().run(&law, &run, 0).map(drop), "cannot rise 2 times"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
