//! The default on published engineering problems.

use rosa_models::Case;
use rosa_study::{Overrides, Session, Study, StudyResult};

use super::Suite;
use crate::Fallible;
use crate::runs::{
    Effort, bundled, index_values, log_error, over_seeds, probabilities, repeat, rmse,
};
use crate::sheet::Sheet;

pub(super) const SUITES: &[Suite] = &[("engineering", engineering)];

macro_rules! study {
    ($name:literal) => {
        ($name, include_str!(concat!("../../engineering/", $name, ".toml")))
    };
}

/// A study with its probability, by quadrature, convolution or a long importance sample; its
/// calls; and the largest error that is allowed.
type Target = ((&'static str, &'static str), f64, u64, Option<f64>);

/// The quick form runs the first three.
const TARGETS: [Target; 8] = [
    (study!("truss-23"), 1.51817e-3, 1000, Some(0.01)),
    (study!("camel"), 3.69132e-5, 1000, Some(0.01)),
    (study!("quadratic-500"), 6.62061e-6, 6636, Some(0.03)),
    (study!("two-dof-27"), 3.80531e-7, 1000, Some(0.01)),
    (study!("rastrigin"), 7.29783e-2, 2000, None),
    (study!("lognormal-100"), 1.73491e-3, 2000, None),
    // The limits are the errors of plain subset simulation.
    (study!("cubic-100"), 3.61263e-4, 2000, Some(0.27)),
    (study!("cubic-100"), 3.61263e-4, 20_000, Some(0.08)),
];

/// Bundled studies, with the largest RMSE of their target Shapley effects from 1,000 calls in all.
const EFFECTS: [(&str, f64); 2] = [("beam", 0.002), ("fire-spread", 0.006)];

fn engineering(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    sheet.say("The root mean square of ln(estimate / truth).");
    for ((name, text), truth, calls, limit) in
        TARGETS.into_iter().take(effort.pick(3, TARGETS.len()))
    {
        let overrides = Overrides::default().analyses(&["none"]).budget(calls);
        let error = log_error(&probabilities(&repeat(text, &overrides, effort.pick(2, 8))?), truth);
        let label = format!("{name}, {calls} calls");
        match limit {
            Some(limit) => sheet.at_most(&label, None, error, limit),
            None => sheet.show(&label, None, None, &[error]),
        }
    }
    for (name, limit) in EFFECTS.into_iter().filter(|_| effort.full) {
        let overrides = Overrides::default().analyses(&["target_shapley"]).budget(1000);
        let found = index_values(&repeat(bundled(name)?, &overrides, 16)?, "target_shapley")?;
        let error = rmse(&found, Case::named(name)?.index("target_shapley").ok_or("no effects")?);
        sheet.at_most(&format!("{name}, 1000 calls: target Shapley RMSE"), None, error, limit);
    }
    for (calls, seeds) in [(2000, 100), (20_000, 20)].into_iter().filter(|_| effort.full) {
        for (label, plain) in [("the default", false), ("subset simulation", true)] {
            let results = over_seeds(seeds, |seed| first_passage(calls, plain, seed))?;
            let error = log_error(&probabilities(&results), 3.50098e-5);
            sheet.show(&format!("linear-1501, {calls} calls: {label}"), None, None, &[error]);
        }
    }
    Ok(())
}

/// The peak displacement of a linear oscillator under 30 s of white noise (Au and Beck, 2001), by
/// the default or by `plain` subset simulation with levels of a tenth, sized for the six that the
/// true probability may need.
fn first_passage(calls: u64, plain: bool, seed: u64) -> Fallible<StudyResult> {
    let noise =
        serde_json::json!([{ "name": "x", "law": "normal", "mean": 0, "sd": 1, "count": 1501 }]);
    let sampling = match plain {
        true => serde_json::json!({ "method": "smc", "particles": calls / 6, "drop_share": 0.9 }),
        false => serde_json::json!({}),
    };
    let study = Study::builder()
        .merge(serde_json::json!({ "input": noise, "sampling": sampling, "analyses": [] }))
        .model(peak_displacement)
        .set("event.above", 2.1)
        .overrides(&Overrides::default().budget(calls).seed(seed));
    Ok(study.build()?.run(&Session::default())?.result().clone())
}

/// The exact response to a force that is held over each step, as a recursion of the second order.
fn peak_displacement(noise: &[f64]) -> f64 {
    let (frequency, damping, step) = (7.85f64, 0.02f64, 0.02);
    let (rate, damped) = (damping * frequency, frequency * (1.0 - damping * damping).sqrt());
    let settled = |time: f64| {
        let swing = (damped * time).cos() + rate / damped * (damped * time).sin();
        (1.0 - (-rate * time).exp() * swing) / frequency.powi(2)
            * (std::f64::consts::TAU / step).sqrt()
    };
    let decay = (-rate * step).exp();
    let (turn, first) = (2.0 * decay * (damped * step).cos(), settled(step));
    let second = settled(2.0 * step) - first - turn * first;
    let (mut last, mut force, mut peak) = ([0.0; 2], 0.0, 0f64);
    for &next in &noise[..noise.len() - 1] {
        last = [turn * last[0] - decay * decay * last[1] + first * next + second * force, last[0]];
        (force, peak) = (next, peak.max(last[0].abs()));
    }
    peak
}
