//! What a user gets with no tuning, and what each sampler gives on the beam.

use rosa_models::Case;
use rosa_study::Overrides;

use super::Suite;
use crate::Fallible;
use crate::problems::{self, correlated_blocks};
use crate::runs::{
    Effort, bundled, column, index_values, log_error, mean, probabilities, repeat, rmse,
    root_mean_square,
};
use crate::sheet::Sheet;

pub(super) const SUITES: &[Suite] =
    &[("defaults", defaults), ("samplers", samplers), ("probability", probability)];

/// Each study with the least error that Demange-Chryst, Bachoc and Morio reach, and our target.
const TARGETS: [(&str, Option<f64>, f64); 7] = [
    ("gaussian-linear", Some(0.0078), 0.0015),
    ("beam", Some(0.010), 0.002),
    ("fire-spread", Some(0.032), 0.004),
    ("oscillator", None, 0.005),
    ("switch", None, 0.005),
    ("parabola", None, 0.005),
    ("product", None, 0.005),
];

/// The beam's effects in the table of Demange-Chryst, Bachoc and Morio.
const PUBLISHED_BEAM: [f64; 6] = [0.146, 0.001, 0.103, 0.282, 0.254, 0.214];

fn defaults(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    let overrides = Overrides::default().analyses(&["target_shapley"]);
    sheet
        .say("Default settings, 20,000 calls in all. The paper's errors leave out its adaptation.");
    for (name, paper, target) in TARGETS {
        let (case, results) =
            (Case::named(name)?, repeat(bundled(name)?, &overrides, effort.pick(4, 50))?);
        let (truth, estimates) =
            (case.probability().ok_or("no probability")?, probabilities(&results));
        sheet.agrees(&format!("{name}: probability"), None, truth, &estimates, 0.002 * truth);
        let error = root_mean_square(estimates.iter().map(|estimate| estimate / truth - 1.0));
        sheet.at_most(&format!("{name}: its relative RMSE"), None, error, 0.08);
        let error = rmse(
            &index_values(&results, "target_shapley")?,
            case.index("target_shapley").ok_or("no effects")?,
        );
        sheet.at_most(&format!("{name}: target Shapley RMSE"), paper, error, target);
    }
    let (text, exact) = correlated_blocks()?;
    let results = repeat(&text, &overrides.budget(100_000), effort.pick(1, 20))?;
    let error = rmse(&index_values(&results, "target_shapley")?, &exact);
    sheet.at_most("50 correlated inputs, 100,000 calls: target Shapley RMSE", None, error, 0.005);
    Ok(())
}

fn samplers(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    let case = Case::named("beam")?;
    let (truth, effects) = (
        case.probability().ok_or("no probability")?,
        case.index("target_shapley").ok_or("no effects")?,
    );
    for method in ["monte-carlo", "importance", "cross-entropy", "smc", "moving-particles"] {
        // The importance density is the inputs' distribution moved to about the mean of the
        // failures.
        let density = if method == "importance" {
            "density = [{ mean = [0.7, 0, -0.6, -1.5, 2, 0.8] }]"
        } else {
            ""
        };
        let text = format!("{}\n[sampling]\nmethod = \"{method}\"\n{density}", bundled("beam")?);
        let results = repeat(
            &text,
            &Overrides::default().analyses(&["target_shapley"]),
            effort.pick(10, 200),
        )?;
        sheet.say(&format!("The beam by {method}, 20,000 calls in all"));
        // Splitting and self-normalised weights have a bias of the order of one over the sample size.
        sheet.agrees("probability", None, truth, &probabilities(&results), 0.005 * truth);
        let values = index_values(&results, "target_shapley")?;
        for (input, name) in case.inputs().iter().enumerate() {
            sheet.agrees(
                name,
                Some(PUBLISHED_BEAM[input]),
                effects[input],
                &column(&values, input),
                0.002,
            );
        }
    }
    Ok(())
}

fn probability(sheet: &mut Sheet, effort: Effort) -> Fallible<()> {
    let error = |problem: &problems::Problem| -> Fallible<f64> {
        let results =
            repeat(&problem.text, &Overrides::default().analyses(&["none"]), effort.pick(1, 30))?;
        Ok(log_error(&probabilities(&results), problem.probability))
    };
    sheet.say("RMS of ln(estimate / truth) at 20,000 calls. Under `paper`: the better of OpenTURNS 1.28's two methods.");
    let mut log_gains = Vec::new();
    for (problem, recorded) in problems::challenge() {
        let ours = error(&problem)?;
        sheet.at_most(&problem.name, Some(recorded), ours, recorded);
        log_gains.push((recorded / ours).ln());
    }
    sheet.at_least("geometric mean of the gains", None, mean(&log_gains).exp(), 5.0);
    sheet.say("The same on problems with a closed form or a quadrature.");
    for problem in problems::constructed()? {
        sheet.at_most(&problem.name, None, error(&problem)?, 0.08);
    }
    Ok(())
}
