//! What a sentence says comes true when a reader does it to the study.

use std::path::Path;

use rosa_report::{page, tables};
use rosa_study::{Overrides, Session, Study, StudyResult, Verdict};
use serde_json::json;

use crate::support::{FULL, between, edited, section, with_indices};

/// A resistance and a load that are correlated. `load` is the load's distribution.
fn result(load: &str, more: &str, overrides: Overrides) -> StudyResult {
    let text = format!(
        "input = [{{ name = 'r', law = 'lognormal', mean = 20, sd = 1 }}, {{ name = 's', {load} }}]
         correlation = [{{ between = ['r', 's'], spearman = 0.4 }}]
         model.formula = 'r - s'
         event.below = 4
         {more}"
    );
    let study =
        Study::parse(text.as_bytes(), Path::new("study.toml"), &overrides.method("monte-carlo"));
    study.unwrap().run(&Session::default()).unwrap().result().clone()
}

fn prose(result: &StudyResult) -> String {
    tables(result).split_whitespace().collect::<Vec<_>>().join(" ")
}

fn only(analysis: &str, budget: u64) -> Overrides {
    Overrides::default().analyses(&[analysis]).budget(budget)
}

/// Checks that the probability which follows `lead` in `text` is that of a long run with `load`.
#[track_caller]
fn assert_comes_true(text: &str, lead: &str, load: &str) {
    let stated = between(text, lead, ";")[0].replace("(95% confidence interval", "");
    let numbers: Vec<f64> =
        stated.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    let truth = result(load, "", only("none", 400_000)).probability.unwrap();
    let margin = (numbers[2] - numbers[1]).hypot(truth.high - truth.low);
    assert!((numbers[0] - truth.value.unwrap()).abs() < margin, "{stated}, but {truth:?}");
}

#[test]
fn the_largest_rise_names_parameters_that_give_it() {
    let text = prose(&result("law = 'gumbel', mean = 10, sd = 2", "", only("pli", 50_000)));
    assert_eq!(
        between(&text, "If the mean of s were 1 sd higher (", ")"),
        ["mean = 12, sd = 2"],
        "{text}"
    );
    assert_comes_true(&text, "the probability would be ", "law = 'gumbel', mean = 12, sd = 2");
    assert!(text.contains("writing the new moment into the study gives another number"));
}

#[test]
fn a_shift_that_no_edit_gives_is_not_worded_as_one() {
    let uniform = prose(&result("law = 'uniform', min = 4, max = 17", "", only("pli", 20_000)));
    assert!(uniform.contains("If the distribution of s were reshaped"), "{uniform}");
    let joint = "analysis.pli.dependence = 'joint-tilt'";
    let tilted = result("law = 'normal', mean = 11, sd = 2.5", joint, only("pli", 20_000));
    assert!(page(&tilted).contains("the inputs that depend on it move along"));
}

#[test]
fn the_worst_case_is_reached_with_each_moment_off_as_stated() {
    let stated = result(
        "law = 'normal', mean = 11, sd = 2.5",
        "analysis.robustness.delta = 0.1",
        only("robustness", 50_000),
    );
    let laws: Vec<_> = stated
        .what_if
        .robustness
        .iter()
        .flat_map(|found| &found.values)
        .flat_map(|at| &at.law)
        .collect();
    let text = prose(&stated);
    assert!(text.contains("off by up to 0.1 sd and each sd by up to 10%"), "{text}");
    // The study's own lines with the worst moments of both inputs.
    let moments = |input: usize| json!({ "mean": laws[input].mean, "sd": laws[input].sd });
    let worst = edited(&stated, |result| {
        for input in 0..2 {
            for key in ["mean", "sd"] {
                result["study"]["input"][input][key] = moments(input)[key].clone();
            }
        }
    });
    let study =
        Study::parse(worst.to_json().as_bytes(), Path::new("result.json"), &only("none", 400_000));
    let truth =
        study.unwrap().run(&Session::default()).unwrap().result().probability.clone().unwrap();
    let found = stated.what_if.robustness.unwrap().worst;
    assert!(
        (found.value - truth.value.unwrap()).abs()
            < (found.high - found.low).hypot(truth.high - truth.low)
    );
}

#[test]
fn an_input_that_is_not_varied_has_no_robustness_index() {
    let text = "input = [
          { name = 'height', law = 'normal', mean = 0, sd = 1 },
          { name = 'period', law = 'normal', mean = '0.5 * height', sd = 1 },
        ]
        model.formula = 'height + period'
        event.above = 4";
    let overrides = only("robustness", 20_000).method("monte-carlo");
    let study = Study::parse(text.as_bytes(), Path::new("study.toml"), &overrides).unwrap();
    let outcome = study.run(&Session::default()).unwrap();
    let text = prose(outcome.result());
    assert!(text.contains("period - - - -") && !text.contains("height - -"), "{text}");
    let page = page(outcome.result());
    let bars = between(section(&page, "worst-case"), "<table class=\"bars\"", "</table>");
    assert_eq!(bars.len(), 2);
    assert!(bars.iter().all(|bars| bars.contains("height") && !bars.contains("period")));
}

#[test]
fn the_budget_that_is_said_to_settle_a_certification_does_so_if_the_estimate_stays() {
    let (load, limit) = ("law = 'normal', mean = 11, sd = 2.5", "analysis.certification.limit");
    let first = result(load, &format!("{limit} = 0.5"), Overrides::default().budget(4000));
    let estimate = first.probability.unwrap().value.unwrap();
    let open =
        result(load, &format!("{limit} = {}", 1.1 * estimate), Overrides::default().budget(4000));
    let text = prose(&open);
    let budget: u64 = between(&text, "A budget of about ", " calls, with --analyses certification")
        [0]
    .replace(',', "")
    .parse()
    .unwrap();
    // The estimate moves with the calls, so the limit is kept at the same distance from it.
    let moved = result(load, "", only("none", budget)).probability.unwrap().value.unwrap();
    let verdict = |distance: f64| {
        // A bound's distance goes as one over the root of the failures.
        let more = format!("{limit} = {}", moved * (1.0 + distance * (estimate / moved).sqrt()));
        result(load, &more, only("certification", budget)).what_if.certification.unwrap().verdict
    };
    assert_eq!([verdict(0.11), verdict(0.07)], [Verdict::Certified, Verdict::NotCertified]);
}

#[test]
fn the_largest_of_many_noisy_entries_is_not_shown_as_a_finding() {
    let names: Vec<String> = (0..1000).map(|input| format!("x{input}")).collect();
    // Normal scores with a standard error of 0.01: the largest is 3.3 of those from its truth, 0.
    let noise = |rank: u16| 0.0329 * (1.0 - f64::from(rank).ln_1p() / 6.2);
    let mut rows: Vec<_> = names
        .iter()
        .zip(0..)
        .map(|(name, k)| (&**name, noise(k), noise(k) - 0.02, noise(k) + 0.02))
        .collect();
    let text = prose(&with_indices(&[("target_shapley", &rows)]));
    assert!(text.contains("No input stands out") && !text.contains("x0 "), "{text}");
    rows[500] = ("real", 0.3, 0.28, 0.32);
    let text = prose(&with_indices(&[("target_shapley", &rows)]));
    assert!(text.contains("real 0.300 0.280 to 0.320") && text.contains("and 999 more"), "{text}");
}

#[test]
fn the_first_screen_holds_the_answer() {
    let warning = json!([{ "code": "few-walks", "message": "Raise the budget." }]);
    let text = tables(&edited(&FULL, |result| result["warnings"] = warning));
    let screen: Vec<&str> = text.lines().take(24).collect();
    let place = |start: &str| screen.iter().position(|line| line.starts_with(start)).unwrap();
    let order = [
        "Probability of failure",
        "Reliability index: β = 3.1",
        "Warnings: few-walks",
        "Target Shapley",
        "load matters most",
    ];
    assert!(order.map(place).is_sorted(), "{text}");
    assert!(screen[place("Target Shapley") + 1].contains("design value"));
}
