//! `rosa run`, `check`, `example` and `completions`.

use std::process::Stdio;

use crate::support::Scratch;

#[test]
fn the_table_ranks_the_inputs_of_the_beam() {
    let finished = Scratch::with_example("beam", "").rosa(&[
        "run",
        "study.toml",
        "--analyses",
        "target_shapley",
    ]);
    finished.assert_ends(0, &[]);
    let ranked: Vec<&str> = finished
        .stdout
        .lines()
        .filter(|line| line.contains('█'))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert_eq!(ranked, ["lx", "ly", "L", "Fx", "E"]);
    assert_eq!(finished.stderr, "");
}

#[test]
fn the_same_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let scratch = Scratch::with_example("beam", "");
    let run = |threads, seed| {
        scratch
            .rosa(&[
                "run",
                "study.toml",
                "--json",
                "--threads",
                threads,
                "--seed",
                seed,
                "--out",
                threads,
            ])
            .stdout
    };
    let (one, five) = (run("1", "3"), run("5", "3"));
    assert_eq!(one, five);
    assert_eq!(one, scratch.read("1/result.json"));
    for file in ["samples.csv", "indices.csv"] {
        assert_eq!(scratch.read(&format!("1/{file}")), scratch.read(&format!("5/{file}")));
    }
    assert_ne!(one, run("2", "4"));
}

#[test]
fn flags_override_the_study() {
    let scratch =
        Scratch::with_example("beam", "[sampling]\nmethod = \"smc\"\nbudget = 9000\nseed = 1\n");
    let result = scratch.result(&[
        "run",
        "study.toml",
        "--method",
        "monte-carlo",
        "--budget",
        "2e3",
        "--seed",
        "5",
        "--analyses",
        "none",
    ]);
    assert_eq!(
        (&result["format"], &result["seed"], &result["calls"]["total"]),
        (&1.into(), &5.into(), &2000.into())
    );
    assert_eq!(result["probability"]["method"], "monte-carlo");
    assert_eq!(result["indices"], serde_json::json!({}));
}

#[test]
fn each_kind_of_ending_has_its_exit_code() {
    let scratch = Scratch::new();
    let run = |formula: &str, more: &[&str]| {
        let input = "input = [{ name = \"depth\", law = \"uniform\", min = 0, max = 1 }]";
        scratch.write(
            "study.toml",
            format!("{input}\nmodel = {{ formula = \"{formula}\" }}\nevent = {{ above = 2 }}"),
        );
        scratch.rosa(&[&["run", "study.toml", "--json"], more].concat())
    };
    run("3 * depth", &[]).assert_ends(0, &[]);
    run("3 * dept", &[]).assert_ends(2, &["study.toml, line 2", "depth"]);
    run("depth", &["--method", "smk"]).assert_ends(2, &["--method", "`smc`"]);
    run("depth", &["--budget", "0"]).assert_ends(2, &["--budget"]);
    run("depth", &["--out", "study.toml"]).assert_ends(2, &["cannot write"]);
    run("sqrt(0.5 - depth)", &[]).assert_ends(3, &["NaN", "depth = 0."]);
    let unreached = run("depth", &[]);
    unreached.assert_ends(4, &["upper bound"]);
    assert!(unreached.json()["probability"]["value"].is_null());
    scratch.rosa(&["run", "missing.toml"]).assert_ends(2, &["missing.toml"]);
}

#[test]
fn check_shows_each_law_and_the_one_call() {
    let finished = Scratch::with_example("product", "").rosa(&["check", "study.toml"]);
    finished.assert_ends(0, &[]);
    // 1.645 is the normal distribution's 95% quantile, and 250 − 1·5·10 the output at the medians.
    assert!(
        finished.stdout.contains("1.645") && finished.stdout.contains("gives 200"),
        "{}",
        finished.stdout
    );
}

#[test]
fn examples_are_listed_and_a_misspelt_one_is_answered() {
    let scratch = Scratch::new();
    assert!(scratch.rosa(&["example"]).stdout.contains("cantilever"));
    scratch.rosa(&["example", "bean"]).assert_ends(2, &["beam"]);
}

#[test]
fn every_command_has_an_example_in_its_help_and_completes() {
    let scratch = Scratch::new();
    let script = scratch.rosa(&["completions", "bash"]).stdout;
    for command in ["run", "analyze", "check", "example", "report", "completions"] {
        assert!(
            scratch
                .rosa(&[command, "--help"])
                .stdout
                .contains(&format!("Example:\n  rosa {command}"))
        );
        assert!(script.contains(command));
    }
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let scratch = Scratch::with_example("beam", "");
    let mut child = scratch
        .command(&["run", "study.toml", "--analyses", "none"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
