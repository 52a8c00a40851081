//! Building on earlier calls through the command: a folder that release 1 left, and a table.
#![cfg(unix)]

use std::fs;

use serde_json::Value;

use crate::support::Scratch;

/// Φ(−4/√2), the chance that a + b > 4.
const TAIL: f64 = 2.338_867e-3;

/// A study, and in `out` the journal and the result of release 1's run of it, of 40 calls.
fn left_by_release_1() -> Scratch {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("out")).unwrap();
    scratch.write("study.toml", include_str!("../fixtures/release-1/study.toml"));
    scratch.write("model.sh", include_str!("../fixtures/release-1/model.sh"));
    scratch.write("out/journal.txt", include_str!("../fixtures/release-1/journal.txt"));
    scratch.write("out/result.json", include_str!("../fixtures/release-1/result.json"));
    scratch
}

/// The result of a run in `out`, what it printed on standard error, and the calls that it paid for.
fn run(scratch: &Scratch, flags: &[&str]) -> (Value, String, usize) {
    scratch.write("calls", "");
    let mut command =
        scratch.command(&[&["run", "study.toml", "--out=out", "--json"], flags].concat());
    let output = command.env("CALLS", scratch.path("calls")).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{stderr}");
    (serde_json::from_slice(&output.stdout).unwrap(), stderr, scratch.read("calls").lines().count())
}

#[track_caller]
fn assert_right(result: &Value) {
    let [value, low, high] =
        ["value", "low", "high"].map(|key| result["probability"][key].as_f64().unwrap());
    assert!((value - TAIL).abs() < high - low && high - low < 0.1 * TAIL, "{low} {high}");
}

#[test]
fn the_calls_of_release_1_are_not_paid_for_again() {
    let scratch = left_by_release_1();
    let (unchanged, _, paid) = run(&scratch, &[]);
    assert_eq!((paid, &unchanged["calls"]["reused"]), (0, &40.into()));
    assert_eq!(unchanged["kriging"]["calls"].as_array().unwrap().len(), 40);
    assert_right(&unchanged);
    assert_eq!(run(&scratch, &["--budget=80"]).2, 40);
    let tables = scratch.rosa(&["report", "out/result.json"]).stdout;
    assert!(tables.contains("Started from 40 earlier calls in the folder's journal"), "{tables}");
    assert!(scratch.read("out/report.html").contains("Started from 40 earlier calls"));

    let scratch = left_by_release_1();
    scratch.write("study.toml", scratch.read("study.toml").replace("above = 4", "above = 5"));
    assert_eq!(run(&scratch, &[]).2, 20);
}

/// The last digits of the inputs come from the system's mathematical library.
#[test]
#[cfg(target_os = "linux")]
fn samplers_ask_for_the_calls_of_release_1() {
    let scratch = left_by_release_1();
    fs::remove_file(scratch.path("out/result.json")).unwrap();
    scratch.write("study.toml", include_str!("../fixtures/release-1/samplers.toml"));
    scratch.write("out/journal.txt", include_str!("../fixtures/release-1/samplers-journal.txt"));
    assert_eq!(run(&scratch, &["--method=monte-carlo", "--budget=50"]).2, 0);
    assert_eq!(run(&scratch, &["--method=smc", "--budget=250"]).2, 0);
    assert_eq!(run(&scratch, &["--method=cross-entropy", "--budget=240"]).2, 0);
}

#[test]
fn idle_jobs_get_a_hint_that_leads_to_fewer_rounds() {
    let rounds = ["", "batch = 64"].map(|batch| {
        let scratch = left_by_release_1();
        fs::remove_dir_all(scratch.path("out")).unwrap();
        scratch.write(
            "study.toml",
            scratch.read("study.toml").replace("[event]", "jobs = 64\n[event]") + batch,
        );
        let (result, stderr, _) = run(&scratch, &["--method=smc", "--budget=300"]);
        assert_eq!(stderr.contains("With batch = 64"), batch.is_empty(), "{stderr}");
        result["calls"]["rounds"].as_u64().unwrap()
    });
    assert!(rounds[1] < rounds[0], "{rounds:?}");
}

#[test]
fn a_table_that_is_no_sample_is_answered_by_kriging() {
    let scratch = left_by_release_1();
    // A spiral out to a radius of 4, which is far wider than the inputs' distribution.
    let row = |step: u32| {
        let (radius, angle) = (f64::from(step) / 15.0, 2.4 * f64::from(step));
        let (a, b) = (radius * angle.cos(), radius * angle.sin());
        format!("{a},{b},{}\n", a + b)
    };
    scratch.write("runs.csv", format!("a,b,y\n{}", (1..=60).map(row).collect::<String>()));
    let flags = ["--method=kriging", "--analyses=target_shapley"];
    let result = scratch.result(&[&["analyze", "study.toml", "runs.csv"], &flags[..]].concat());
    assert_right(&result);
    assert_eq!(result["indices"]["target_shapley"]["surrogate"], true);
    assert_eq!(result["calls"]["started_from"][0]["table"], "runs.csv");
    scratch
        .rosa(&["analyze", "study.toml", "runs.csv", "--method=smc"])
        .assert_ends(2, &["kriging"]);
}
