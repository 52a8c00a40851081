//! Several outputs, and failure as a system of comparisons.

use std::path::Path;

use rosa_prob::standard_normal::cdf;
use rosa_study::{Error, Interval, Outcome, Overrides, Session, Study, json};

use crate::{assert_refused, probability_only};

/// Three independent modes with reliability indices 3, 2.5 and 2, in units that differ by 1e9.
const MODES: &str = r#"
input = [
  { name = "a", distribution = "normal", mean = 0, sd = 1 },
  { name = "b", distribution = "normal", mean = 0, sd = 1 },
  { name = "c", distribution = "normal", mean = 0, sd = 1 },
]
[model]
outputs = { stress = "1e9 * (3 - a)", sag = "2.5 - b", crack = "1e-9 * (2 - c)" }
"#;

fn study(fails: &str) -> String {
    format!("{MODES}[event]\nfails = '''{fails}'''\n")
}

fn outcome(text: &str, overrides: &Overrides) -> Result<Outcome, Error> {
    Study::parse(text.as_bytes(), Path::new("study.toml"), overrides)?.run(&Session::default())
}

/// Twice a 95% confidence interval is about four standard errors.
#[track_caller]
fn assert_holds([value, low, high]: [f64; 3], truth: f64, what: &str) {
    let (low, high) = (2.0 * low - value, 2.0 * high - value);
    assert!(
        (low..=high * (1.0 + 1e-9)).contains(&truth),
        "{what}: {truth:e} is not in {low:e} to {high:e}"
    );
}

fn ends(interval: Interval) -> [f64; 3] {
    [interval.value, interval.low, interval.high]
}

#[test]
fn systems_and_their_components_have_the_probabilities_of_enumeration() {
    let own = [cdf(-3.0), cdf(-2.5), cdf(-2.0)];
    // The probability of the states, one bit for each mode, in which `holds` does.
    let sum = |holds: &dyn Fn(u8) -> bool| -> f64 {
        let of_mode = |state: u8, k: usize| if state >> k & 1 == 1 { own[k] } else { 1.0 - own[k] };
        let states = (0..8).filter(|&state| holds(state));
        states.map(|state| (0..3).map(|k| of_mode(state, k)).product::<f64>()).sum()
    };
    for (fails, needed) in [
        ("stress < 0 or sag < 0 or crack < 0", 1),
        ("at_least(2, stress < 0, sag < 0, crack < 0)", 2),
        ("stress < 0 and sag < 0 and crack < 0", 3),
    ] {
        let system = sum(&|state| state.count_ones() >= needed);
        for method in ["auto", "cross-entropy", "smc", "moving-particles", "form"] {
            let what = format!("{fails} by {method}");
            let outcome = outcome(&study(fails), &probability_only().method(method)).unwrap();
            let (result, found) =
                (outcome.result(), outcome.result().probability.as_ref().unwrap());
            assert_holds([found.value.unwrap(), found.low, found.high], system, &what);
            assert_eq!(found.event.as_deref(), Some(fails));
            assert_eq!(result.components.len(), 3, "{what}");
            for (k, component) in result.components.iter().enumerate() {
                let both = sum(&|state| state.count_ones() >= needed && state >> k & 1 == 1);
                assert_holds(ends(component.share), both / system, &what);
                assert!(component.probability.is_some() || needed > 1, "{what}");
                component
                    .probability
                    .into_iter()
                    .for_each(|found| assert_holds(ends(found), own[k], &what));
            }
        }
    }
}

#[test]
fn plain_draws_tell_the_probability_of_a_component_that_is_not_enough_alone() {
    let text = study("sag < 2 and crack < 1e-9");
    let outcome = outcome(&text, &probability_only().method("monte-carlo")).unwrap();
    for (component, truth) in outcome.result().components.iter().zip([cdf(-0.5), cdf(-1.0)]) {
        assert_eq!(ends(component.share), [1.0; 3]);
        assert_holds(ends(component.probability.unwrap()), truth, &component.event);
    }
}

#[test]
fn the_logic_counts_the_rows_that_the_same_logic_in_rust_does() {
    type Truth = fn(f64, f64, f64) -> bool;
    let cases: [(&str, Truth); 9] = [
        ("a > 1 or b > 0 and c > 0", |a, b, c| a > 1.0 || b > 0.0 && c > 0.0),
        ("(a > 1 || b > 0) && c > 0", |a, b, c| (a > 1.0 || b > 0.0) && c > 0.0),
        ("not a < 1 and not (b > 0 or c > 0)", |a, b, c| a >= 1.0 && b <= 0.0 && c <= 0.0),
        ("(a + b) * 2 > (c) # or a < 0\n and 2 > sag", |a, b, c| (a + b) * 2.0 > c && b > 0.5),
        ("0 < a <= 1 or c > b > 1", |a, b, c| 0.0 < a && a <= 1.0 || c > b && b > 1.0),
        ("round(a) == 1 and round(b) != 0", |a, b, _| a.round() == 1.0 && b.round() != 0.0),
        ("round(a) >= 1", |a, _, _| a.round() >= 1.0),
        ("if(a > 0 and b > 0, c, -1) > 0", |a, b, c| a > 0.0 && b > 0.0 && c > 0.0),
        ("at_least(2, max(a, b) > 1, c > 0, not b > 0)", |a, b, c| {
            u8::from(a.max(b) > 1.0) + u8::from(c > 0.0) + u8::from(b <= 0.0) >= 2
        }),
    ];
    for (fails, truth) in cases {
        let overrides = probability_only().method("monte-carlo").budget(1000);
        let outcome = outcome(&study(fails), &overrides).unwrap();
        let sample = outcome.sample();
        assert_eq!(sample.columns, ["a", "b", "c", "stress", "sag", "crack", "weight", "group"]);
        let rows = sample.values.chunks(8);
        assert!(rows.len() == 1000 && rows.clone().all(|row| row[4] == 2.5 - row[1]));
        let failures = rows.filter(|row| truth(row[0], row[1], row[2])).count();
        let found = outcome.result().probability.as_ref().unwrap().value.unwrap();
        assert_eq!((1000.0 * found).round(), failures as f64, "{fails}");
    }
}

#[test]
fn one_comparison_is_the_plain_event_of_its_output() {
    let overrides = Overrides::default().budget(4000).method("importance");
    let alone = MODES.replace("outputs = {", "formula = \"2.5 - b\" #") + "[event]\nbelow = 0";
    let alone = outcome(&alone, &overrides).unwrap();
    for text in [study("0 > sag"), format!("{MODES}output = \"sag\"\n[event]\nbelow = 0")] {
        let found = outcome(&text, &overrides).unwrap();
        let mut probability = found.result().probability.clone().unwrap();
        assert!(probability.event.take().unwrap().contains("sag"));
        assert_eq!(Some(probability), alone.result().probability);
        assert_eq!(found.result().indices, alone.result().indices);
    }
}

#[test]
fn a_closure_of_several_outputs_gives_what_the_formulas_give() {
    let text = study("stress < 0 or sag < 0");
    let overrides = Overrides::default().budget(3000).method("smc");
    let formulas = Study::parse(text.as_bytes(), Path::new("study"), &overrides).unwrap();
    // An output that nothing compares may be undefined.
    let closure = (formulas.to_builder())
        .set("model", json!({ "outputs": ["stress", "sag", "crack"] }))
        .function(["a", "b"], |[a, b]| [1e9 * (3.0 - a), 2.5 - b, f64::NAN]);
    let [formulas, closure] =
        [formulas, closure.build().unwrap()].map(|study| study.run(&Session::default()).unwrap());
    assert_eq!(closure.result().components, formulas.result().components);
    assert_eq!(closure.result().indices, formulas.result().indices);
    assert_eq!(closure.result().calls, formulas.result().calls);
    let [formulas, closure] = [formulas, closure].map(|outcome| outcome.sample().values);
    assert!(
        formulas.chunks(8).zip(closure.chunks(8)).all(|(a, b)| a[..5] == b[..5] && b[5].is_nan())
    );
}

#[test]
fn each_mode_is_driven_by_its_own_input() {
    let text = study("stress < 0 or sag < 0 or crack < -1e-9");
    let outcome = outcome(&text, &Overrides::default().analyses(&["component_drivers"])).unwrap();
    for (component, input) in outcome.result().components.iter().zip(["a", "b", "c"]) {
        let ranked = component.drivers.as_ref().unwrap().ranked();
        // The exact values are one minus the mode's probability, and zero.
        assert!(
            ranked[0].input == input && ranked[0].value > 0.9 && ranked[1].value < 0.1,
            "{ranked:?}"
        );
    }
}

#[test]
fn check_shows_the_event_as_it_was_understood() {
    let text = study("sag<3 or crack<0 and not a>b");
    let study = Study::parse(text.as_bytes(), Path::new("study"), &Overrides::default()).unwrap();
    let check = study.check(&Session::default()).unwrap();
    assert_eq!(check.event.unwrap(), "sag < 3 or (crack < 0 and not (a > b))");
    assert_eq!(Vec::from_iter(check.components.iter().map(|pair| pair.1)), [true, false, false]);
    assert_eq!((&check.outputs[1], check.fails), (&("sag".into(), 2.5), Some(true)));
}

#[test]
fn a_slip_in_a_system_is_named_before_any_call() {
    for (fails, words) in [
        ("sga < 0", "did you mean `sag`"),
        ("sag", "such as `sag < 0`"),
        ("sag = 0", "use <, <="),
        ("sag < 0 or", "a comparison is missing"),
        ("(sag < 0", "never closed"),
        ("sag < 0 > a", "join them"),
        ("3 < sag < 1", "can never hold"),
        ("1 < 2", "no output"),
        ("sag < 1 / 0", "must be finite"),
        ("at_least(3, sag < 0, a > 0)", "count is 3"),
        ("at_least(a, sag < 0, a > 0)", "a whole number"),
        (&format!("{}sag < 0", "not ".repeat(100)), "nests deeper"),
    ] {
        assert_refused(&study(fails), &["line 10", words]);
    }
    assert_refused(&format!("{MODES}[event]\nbelow = 0"), &["3 outputs", "fails = \"stress < 0\""]);
    let hidden = crate::two_normals("model = { formula = 'a + y' }\nevent = { fails = 'y > 3' }");
    assert_refused(&hidden.replace("\"b\"", "\"y\""), &["named `rosa_y`"]);
    assert_refused(&(study("sag < 0") + "below = 0"), &["`below` has no effect"]);
    assert_refused(&study("a < 0").replace("crack =", "c ="), &["`c` is already the name"]);
    assert_refused(&study("a < 0").replace("2.5 - b", "2.5 - bb"), &["line 8", "sag: `bb`"]);
    assert_refused(&(study("sag < 0 or a > 3") + "[analysis.sobol]"), &["size of one output"]);
}

#[test]
fn a_nan_is_blamed_on_the_formula_that_made_it() {
    let overrides = Overrides::default().method("monte-carlo").budget(1000).analyses(&["none"]);
    let message = |text: &str| outcome(text, &overrides).map(drop).unwrap_err().to_string();
    for fails in ["sqrt(a) > sag", "crack < 0 or sqrt(a) > sag"] {
        let message = message(&study(fails));
        assert!(message.contains("the event's `sqrt(a) > sag` gives NaN"), "{message}");
        assert!(message.contains("inputs: a = -"), "{message}");
    }
    let of_model = message(&study("2 * sag < 0").replace("2.5 - b", "sqrt(b)"));
    assert!(of_model.contains("the model returned NaN"), "{of_model}");
    let counted = study("sqrt(a) > sag").replace("[model]", "[model]\non_crash = 'safe'");
    assert!(outcome(&counted, &overrides).unwrap().result().calls.crashed > 0);
}
