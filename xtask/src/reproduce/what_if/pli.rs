//! Perturbed-law indices against closed forms, and against fresh runs under the perturbed
//! distribution.

use rosa_models::GaussianLinear;
use rosa_prob::standard_normal::{cdf, log_pdf, quantile};
use rosa_prob::{Event, JointLaw, Law, Problem, Run};
use rosa_sampling::{Auto, MonteCarlo, Smc};
use rosa_sensitivity::{CdfEstimator, Moment, Pli, QuantileInterval, Quantity, Response};
use rosa_study::{Overrides, StudyResult};

use super::share;
use crate::Fallible;
use crate::runs::{Effort, bundled, by_sampler, over_seeds, repeat, root_mean_square};
use crate::sheet::Sheet;

/// The Gaussian linear case: the output's variance, and its covariance with each input.
const VARIANCE: f64 = 2.4;
const COVARIANCES: [f64; 3] = [1.0, 0.7, 0.7];
const THRESHOLD: f64 = 4.0;

pub(super) fn run(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    gaussian_linear(sheet, effort)?;
    nine_uniform(sheet, effort)
}

/// The exact quantity when the output is normal with this mean and variance.
fn exact(quantity: Quantity, mean: f64, variance: f64) -> f64 {
    match quantity {
        Quantity::Quantile(level) => mean + variance.sqrt() * quantile(level),
        Quantity::Superquantile(level) => {
            mean + variance.sqrt() * log_pdf(quantile(level)).exp() / (1.0 - level)
        }
        _ => cdf((mean - THRESHOLD) / variance.sqrt()),
    }
}

/// Every point of the default curves with a shift, over all runs, and its exact value.
fn responses(
    settings: &Pli,
    quantity: Quantity,
    law: &JointLaw,
    runs: &[Run],
) -> Fallible<Vec<(Response, f64)>> {
    let mut responses = Vec::new();
    for (seed, run) in (0..).zip(runs) {
        for curve in settings.clone().quantity(quantity).run(law, run, seed)?.curves {
            let covariance = COVARIANCES[curve.input];
            for point in curve.points.iter().filter(|point| point.shift != 0.0) {
                let truth = match (curve.moment, point.shift) {
                    (Moment::Mean, shift) => exact(quantity, shift, VARIANCE),
                    (_, shift) => {
                        exact(quantity, 0.0, VARIANCE + shift * (2.0 * covariance + shift))
                    }
                };
                responses.push((point.response, truth));
            }
        }
    }
    Ok(responses)
}

fn gaussian_linear(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    let case = GaussianLinear::new(vec![1.0; 3], &[(1, 2, -0.3)], THRESHOLD)?.case()?;
    let (law, count) = (case.problem().law().clone(), effort.pick(40, 200));
    let aimed =
        over_seeds(count, |seed| Ok(Auto::default().calls(10_000).run(&case.problem(), seed)?))?;
    let chains =
        over_seeds(count, |seed| Ok(Smc::default().calls(10_000).run(&case.problem(), seed)?))?;
    let plain = over_seeds(count, |seed| {
        Ok(MonteCarlo::default().calls(1000).run(&case.problem(), seed)?)
    })?;
    sheet.say(
        "Gaussian linear case against its closed forms, over the default curves of all three \
         inputs. Errors are relative. Points that are marked thin are left out, and counted.",
    );
    let (usual, high, beyond) =
        (Pli::default, Quantity::Quantile(0.95), Quantity::Superquantile(0.95));
    let (bootstrap, leave_out) = (QuantileInterval::Bootstrap, QuantileInterval::LeaveOneOut);
    for (label, settings, quantity, runs, least) in [
        ("probability, importance, 10,000 calls", usual(), Quantity::Probability, &aimed, 0.88),
        ("probability, smc, 10,000 calls", usual(), Quantity::Probability, &chains, 0.85),
        (
            "99.9% quantile, importance, tail cdf",
            usual().cdf(CdfEstimator::Tail),
            Quantity::Quantile(0.999),
            &aimed,
            0.88,
        ),
        ("95% quantile, 1,000 draws, kernel", usual(), high, &plain, 0.85),
        ("95% quantile, plain cdf", usual().cdf(CdfEstimator::Plain), high, &plain, 0.85),
        ("95% quantile, bootstrap", usual().interval(bootstrap), high, &plain, 0.85),
        ("95% quantile, leave-one-out", usual().interval(leave_out), high, &plain, 0.65),
        ("95% superquantile, 1,000 draws", usual(), beyond, &plain, 0.85),
    ] {
        let all = responses(&settings, quantity, &law, runs)?;
        let kept = || all.iter().filter(|pair| !pair.0.thin);
        let error = root_mean_square(kept().map(|(found, truth)| found.value.value / truth - 1.0));
        sheet.show(&format!("{label}: RMSE"), None, None, &[error]);
        sheet.show(
            &format!("{label}: thin"),
            None,
            None,
            &[share(all.iter().map(|pair| pair.0.thin))],
        );
        let held = share(kept().map(|(found, truth)| found.value.covers(*truth)));
        sheet.at_least(&format!("{label}: coverage"), None, held, least);
    }
    for (label, quantity) in [
        ("probability", Quantity::Probability),
        ("95% quantile", high),
        ("95% superquantile", beyond),
    ] {
        let settings = usual().quantity(quantity).mean_shifts([0.5]).sd_shifts([]);
        let index = |run: &Run| -> Fallible<f64> {
            let index = settings.run(&law, run, 0)?.curves[1].points[0].response.index;
            Ok(index.ok_or("no index")?.value)
        };
        let found: Vec<f64> = aimed.iter().map(index).collect::<Fallible<_>>()?;
        let truth = exact(quantity, 0.5, VARIANCE) / exact(quantity, 0.0, VARIANCE) - 1.0;
        sheet.agrees(
            &format!("index of the {label}, x2 + 0.5 sd, importance"),
            None,
            truth,
            &found,
            0.0,
        );
    }
    Ok(())
}

/// The model of the bundled study `nine-uniform`, from each input's place between its bounds.
fn peak(places: [f64; 9]) -> f64 {
    let lows = [42e3, 480.0, 35.0, 420.0, 0.008, 1.0, 280.0, 100.0, 7700.0];
    let highs = [48e3, 520.0, 85.0, 600.0, 0.012, 1.4, 310.0, 130.0, 8000.0];
    let [power, capacity, transfer, delay, thickness, area, initial, coolant, density] =
        std::array::from_fn(|k| lows[k] + places[k] * (highs[k] - lows[k]));
    let rate = transfer * area / (density * capacity * thickness);
    initial - (coolant + power / (transfer * area) - initial) * (-rate * delay).exp_m1()
}

/// That model when one input has the closest distribution with its mean shifted: a truncated
/// exponential, drawn here by its inverse cdf and not by any code of the estimator.
fn peak_with_shift(input: usize, shift: f64) -> impl Fn(&[f64]) -> f64 + Sync {
    let (mut low, mut high) = if shift > 0.0 { (1e-3, 50.0) } else { (-50.0, -1e-3) };
    for _ in 0..60 {
        let rate: f64 = 0.5 * (low + high);
        let mean = -1.0 / (-rate).exp_m1() - 1.0 / rate;
        *(if mean < 0.5 + shift / 12_f64.sqrt() { &mut low } else { &mut high }) = rate;
    }
    move |u| {
        peak(std::array::from_fn(|k| {
            if k == input { (u[k] * low.exp_m1()).ln_1p() / low } else { u[k] }
        }))
    }
}

fn nine_uniform(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    const HOT: f64 = 780.0;
    let (text, count) = (bundled("nine-uniform")?, effort.pick(20, 200));
    let quantiles = repeat(text, &Overrides::default(), count)?;
    let (model, _) = text.split_once("[sampling]").ok_or("no sampling table")?;
    let rare = format!("{model}[event]\nabove = {HOT}\n[analysis.pli]\nmean_shifts = [-0.5, 0.5]");
    let probabilities = repeat(&rare, &by_sampler().analyses(&["pli"]), count)?;
    let law = JointLaw::independent(vec![Law::uniform(0.0, 1.0)?; 9])?;
    sheet.say(
        "Nine uniform inputs against a fresh run under each perturbed law: the 95% quantile at the \
         settings of Sueur, Iooss and Delage, and a rare event at 20,000 calls.",
    );
    // The shift of the point nearest to `shift`, and each result's value there.
    let at = |results: &[StudyResult], name: &str, shift: f64| -> Fallible<(f64, Vec<f64>)> {
        let point = |result: &StudyResult| {
            let curve =
                result.what_if.pli.as_ref()?.curves.iter().find(|curve| curve.input == name)?;
            let point = curve.points.iter().find(|point| (point.shift - shift).abs() < 0.011)?;
            Some((point.shift, point.perturbed.value))
        };
        let points: Vec<(f64, f64)> =
            results.iter().map(point).collect::<Option<_>>().ok_or("no point")?;
        Ok((points[0].0, points.iter().map(|point| point.1).collect()))
    };
    for (input, name) in [(2, "transfer"), (3, "delay"), (8, "density")] {
        for wanted in [-0.5, 0.5] {
            let (shift, found) = at(&quantiles, name, wanted)?;
            let model = peak_with_shift(input, shift);
            let draws = law.to_values(&law.draw_scores(200_000, rosa_prob::Seed::new(0, "fresh")));
            let mut outputs: Vec<f64> = draws.rows().map(&model).collect();
            let fresh = *outputs.select_nth_unstable_by(190_000, f64::total_cmp).1;
            // The fresh quantile has a standard error near 0.25.
            sheet.agrees(&format!("quantile, {name} {shift:+.3} sd"), None, fresh, &found, 1.0);

            let (shift, found) = at(&probabilities, name, wanted)?;
            let model = peak_with_shift(input, shift);
            let problem = Problem::new(law.clone(), &model, Event::above(HOT)?);
            let fresh = Auto::default().calls(100_000).run(&problem, 0)?.probability()?;
            let label = format!("probability, {name} {shift:+.1} sd");
            sheet.agrees(&label, None, fresh.value, &found, fresh.high - fresh.low);
        }
    }
    Ok(())
}
