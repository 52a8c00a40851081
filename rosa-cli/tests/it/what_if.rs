//! Copulas, perturbed distributions, robustness, certification and Sobol' indices, through the
//! command.

use serde_json::Value;

use crate::support::Scratch;

const UNIFORMS: &str = r#"input = [
  { name = "a", law = "uniform", min = 0, max = 1 },
  { name = "k", law = "constant", value = 1 },
  { name = "b", law = "uniform", min = 0, max = 1 },
  { name = "c", law = "uniform", min = 0, max = 1 },
]
"#;

/// A study of three uniform inputs and a constant.
fn study(correlation: &str, formula: &str, more: &str) -> Scratch {
    let scratch = Scratch::new();
    let text = format!(
        "{UNIFORMS}correlation = [{correlation}]\n[model]\nformula = \"{formula}\"\n{more}"
    );
    scratch.write("study.toml", text);
    scratch
}

/// Checks that `truth` is within twice the interval, which is four standard errors.
#[track_caller]
fn assert_agrees(found: &Value, truth: f64) {
    let [value, low, high] = ["value", "low", "high"].map(|key| found[key].as_f64().unwrap());
    assert!((value - truth).abs() <= high - low + 1e-9, "{found} for {truth}");
    assert!(high - low < 0.5 * truth.abs().max(0.01), "{found} is too wide to tell");
}

#[test]
fn joint_extremes_have_the_probability_of_their_copula() {
    let u: f64 = 1e-3;
    let clayton = |count: f64| (count * u.powi(-2) - count + 1.0).powf(-0.5);
    let gumbel = 2.0 * u - 1.0 + (1.0 - u).powf(2_f64.sqrt());
    let frank = -((-5.0 * u).exp_m1().powi(2) / (-5_f64).exp_m1()).ln_1p() / 5.0;
    for (entry, formula, truth) in [
        (
            r#"between = ["c", "a", "b"], family = "clayton", kendall = 0.5"#,
            "max(a, b, c)",
            clayton(3.0),
        ),
        (
            r#"between = ["a", "c"], family = "clayton", kendall = -0.5, reflect = ["c"]"#,
            "max(a, 1 - c)",
            clayton(2.0),
        ),
        (r#"between = ["a", "b"], family = "gumbel", theta = 2"#, "1 - min(a, b)", gumbel),
        (r#"between = ["b", "c"], family = "frank", theta = -5"#, "max(b, 1 - c)", frank),
        // A Cauchy pair of no correlation: each quadrant of the far tail holds this share.
        (
            r#"between = ["a", "c"], family = "student", dof = 1, kendall = 0"#,
            "max(a, c)",
            u * (1.0 - 0.5_f64.sqrt()),
        ),
    ] {
        let scratch = study(&format!("{{ {entry} }}"), formula, "[event]\nbelow = 1e-3");
        let result = scratch.result(&["run", "study.toml"]);
        assert_agrees(&result["probability"], truth);
        assert!(
            result["indices"]["target_shapley"].is_object() && result["pli"].is_object(),
            "{entry}"
        );
    }
}

#[test]
fn slips_in_copulas_and_analyses_are_named_before_any_call() {
    let pair = |rest: &str| format!(r#"{{ between = ["a", "b"], {rest} }}"#);
    let second = r#", { between = ["b", "c"], family = "student", dof = 5, kendall = 0.1 }"#;
    for (correlation, more, words) in [
        (pair(r#"family = "claiton", kendall = 0.3"#), "", "clayton"),
        (pair(r#"family = "gumbel", spearman = -0.3"#), "", "reflected"),
        (pair(r#"family = "student", kendall = 0.3"#), "", "`dof` is missing"),
        (pair("theta = 2"), "", "`theta` has no effect"),
        (pair(r#"family = "frank", theta = 2, reflect = ["c"]"#), "", "`c`"),
        (pair("kendall = 0.3") + second, "", "share one family"),
        (pair(r#"family = "student", dof = 4, kendall = 0.3"#) + second, "", "must be 4"),
        (pair("kendall = 0.3"), "[analysis.sobol]", "need independent inputs"),
        (String::new(), "[analysis.sobol]\ngroups = [[\"a\", \"z\"]]", "`z`"),
        (String::new(), "[analysis.pli]\nlevel = 0.9", "`level` has no effect"),
        (String::new(), "[analysis.pli]\nsd_shifts = [-1]", "above -1"),
        (String::new(), "[analysis.robustness]\ndelta = 0.1\nratio = 3", "`ratio` has no effect"),
        (String::new(), "[analysis.certification]", "`limit` is missing"),
        (String::new(), "[analysis.certification]\nlimit = 1e-3\nrisk = 0.95", "risk is 0.95"),
    ] {
        // Any call would end the run with exit code 3.
        let scratch = study(&correlation, "sqrt(-1 - a)", &format!("[event]\nabove = 1\n{more}"));
        scratch.rosa(&["run", "study.toml"]).assert_ends(2, &["study.toml, line", words]);
    }
}

#[test]
fn a_table_of_a_runs_samples_gives_the_same_what_if_answers() {
    let more = "[analysis.robustness]\ndelta = 0.05\n[analysis.certification]\nlimit = 1e-3";
    let scratch = Scratch::with_example("product", more);
    let run = scratch.result(&["run", "study.toml", "--out", "out"]);
    let table = scratch.result(&["analyze", "study.toml", "out/samples.csv"]);
    assert!(
        ["pli", "robustness", "certification"]
            .iter()
            .all(|key| run["calls"]["stages"][key].is_null())
    );
    let index = |result: &Value| {
        result["pli"]["curves"][0]["points"][8]["index"]["value"].as_f64().unwrap()
    };
    assert!((index(&run) / index(&table) - 1.0).abs() < 1e-9);
    for result in [&run, &table] {
        assert_agrees(&result["robustness"]["values"][0]["individual"], 0.585);
        assert_agrees(&result["robustness"]["values"][1]["total"], 0.296);
        assert_eq!(result["robustness"]["values"][0]["law"]["mean_shift"], 0.05);
        assert_eq!(result["certification"]["verdict"], "certified");
        assert_eq!(result["certification"]["bound"], "approximate");
    }
    let shown = scratch.rosa(&["report", "out/result.json"]).stdout;
    assert!(
        ["If one distribution is wrong", "robustness indices", ": certified"]
            .iter()
            .all(|words| shown.contains(words))
    );
}

#[test]
fn certification_gives_each_answer_with_or_without_a_failure() {
    for (threshold, limit, sampling, code, verdict, bound) in [
        (2.0, 1e-3, "", 4, "certified", "exact-binomial"),
        (2.0, 1e-5, "", 4, "not-certified", "exact-binomial"),
        (0.9, 1e-2, "", 0, "above-limit", "exact-binomial"),
        (0.9, 0.5, "precision = 0.1", 0, "certified", "approximate"),
    ] {
        let more = format!(
            "[event]\nabove = {threshold}\n[sampling]\nmethod = \"monte-carlo\"\n{sampling}\n\
             [analysis.certification]\nlimit = {limit}"
        );
        let finished = study("", "a", &more).rosa(&["run", "study.toml", "--json"]);
        let found = &finished.json()["certification"];
        assert_eq!(
            (finished.code, &found["verdict"], &found["bound"]),
            (code, &verdict.into(), &bound.into())
        );
        // 0.05 = (1 - 1e-5)^n at n = 299,571.7.
        assert_eq!(
            found["calls_to_settle"].as_u64(),
            (verdict == "not-certified").then_some(299_572)
        );
    }
}

#[test]
fn a_quantile_needs_no_event_and_refused_shifts_are_listed() {
    let more = "on_failure = \"failure\"\n[analysis.pli]\nlevel = 0.9\nmean_shifts = [0, 2]\nsd_shifts = []";
    let result = study("", "if(b < 0.05, sqrt(-k), a)", more).result(&["run", "study.toml"]);
    // The crashed twentieth counts as high.
    assert_agrees(&result["pli"]["nominal"], 0.9 / 0.95);
    assert_eq!(result["pli"]["curves"][0]["refused"][0], 2.0);
    assert_eq!(result["pli"]["curves"][1]["points"][1]["change"]["high"], 0.0);
    assert!(
        result["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .any(|warning| warning["code"] == "refused-shift")
    );
}

#[test]
fn a_default_analysis_that_does_not_apply_is_left_out_with_a_note() {
    let result = study("", "a + b", "[event]\nabove = 0.5").result(&["run", "study.toml"]);
    let note =
        result["skipped"].as_array().unwrap().iter().find(|note| note["analysis"] == "robustness");
    assert!(note.unwrap()["reason"].as_str().unwrap().contains("cannot rise 2 times"));
    assert!(result["robustness"].is_null() && result["pli"].is_object());
}

#[test]
fn sobol_indices_cover_inputs_constants_and_named_groups() {
    let more = "[analysis.sobol]\ngroups = { pair = [\"a\", \"b\"], fixed = [\"k\"] }";
    let result = study("", "12 * k * (a - 0.5) * (b - 0.5) + sqrt(12) * c", more)
        .result(&["run", "study.toml"]);
    let value = |key: &str, row: usize| &result["indices"][key]["values"][row];
    for (row, (first, total)) in
        [(0.0, 0.5), (0.0, 0.0), (0.0, 0.5), (0.5, 0.5)].into_iter().enumerate()
    {
        assert_agrees(value("sobol_first", row), first);
        assert_agrees(value("sobol_total", row), total);
    }
    assert_eq!(value("sobol_group_first", 0)["input"], "pair");
    assert_agrees(value("sobol_group_first", 0), 0.5);
    assert_eq!(value("sobol_group_total", 1)["high"], 0.0);
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    for example in ["ishigami", "nine-uniform"] {
        let scratch = Scratch::with_example(example, "");
        let on = |threads| scratch.result(&["run", "study.toml", "--threads", threads]);
        assert_eq!(on("1"), on("3"));
    }
}
