//! `rosa ask` and `rosa tell`, against the same study run directly.

use serde_json::Value;

use crate::support::Scratch;

const STUDY: &str = r#"parameters = { depth = 2, limit = 5.5, spread = 1 }
input = [
  { name = "a", law = "normal", mean = 0, sd = "spread" },
  { name = "b", law = "normal", mean = 1, sd = 1 },
]
[event]
fails = "total > limit or gap < -4.5"
[sampling]
budget = 120
batch = 40
"#;
const MODEL: &str = "[model]\noutputs = { total = 'a * depth + b', gap = 'a - b' }\n";

fn study(more: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("study.toml", format!("{STUDY}{more}"));
    scratch
}

fn ask(scratch: &Scratch, flags: &[&str]) -> Vec<Vec<f64>> {
    let asked = scratch.rosa(&[&["ask", "study.toml", "--out", "out"], flags].concat());
    asked.assert_ends(0, &[]);
    assert!(asked.stdout.starts_with("id,a,b,depth\n"), "{}", asked.stdout);
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    asked.stdout.lines().skip(1).map(row).collect()
}

fn tell(scratch: &Scratch, table: &str) -> crate::support::Finished {
    scratch.write("answers.csv", table);
    scratch.rosa(&["tell", "study.toml", "answers.csv", "--out", "out"])
}

/// As a spreadsheet in France would save them: sorted by `a`, with the inputs rounded.
fn answers(calls: &[Vec<f64>]) -> String {
    let mut calls = calls.to_vec();
    calls.sort_by(|x, y| x[1].total_cmp(&y[1]));
    let row = |call: &Vec<f64>| {
        let [id, a, b, depth] = call[..] else { panic!() };
        format!("{:e};{a:.2};{b:.1};{id};{:e}\r\n", a - b, a * depth + b).replace('.', ",")
    };
    format!("Rig 4\r\ngap;a;b;ID;total [MPa]\r\n{}", calls.iter().map(row).collect::<String>())
}

#[test]
fn answers_in_parts_give_the_result_of_a_direct_run() {
    for flags in [&[][..], &["--method=smc", "--budget=1500", "--seed=3", "--analyses=none"]] {
        let (scratch, run) = (study(""), [&["run", "study.toml", "--out", "out"], flags].concat());
        let mut calls = ask(&scratch, flags);
        scratch
            .rosa(&run)
            .assert_ends(2, &["waiting for the answers to", "`rosa ask`", "`rosa tell`"]);
        let (first, rest) = calls.split_at(calls.len() / 2);
        tell(&scratch, &answers(first)).assert_ends(0, &[]);
        assert_eq!(ask(&scratch, flags), rest);
        while !calls.is_empty() {
            tell(&scratch, &answers(&calls)).assert_ends(0, &[]);
            calls = ask(&scratch, flags);
        }
        let results = [scratch.result(&run), study(MODEL).result(&run)].map(|mut result| {
            result["study"] = Value::Null;
            result
        });
        assert!(results[0]["probability"]["value"].is_f64());
        assert_eq!(results[0], results[1]);
    }
}

#[test]
fn answers_give_the_result_of_a_direct_sweep_or_solve() {
    for question in [
        &["sweep", "--parameter=depth", "--values=1,1.5,2"][..],
        &["sweep", "--parameter=spread", "--values=0.7,1", "--budget=500"],
        &["solve", "--parameter=limit", "--between=4,9", "--beta=2.2"],
    ] {
        let (scratch, command) = (study(""), [question, &["study.toml", "--out=out"]].concat());
        let mut finished = scratch.rosa(&command);
        while finished.code != 0 {
            finished.assert_ends(2, &["waiting for the answers to", "`rosa ask --unanswered`"]);
            let calls = ask(&scratch, &["--unanswered"]);
            assert!(!calls.is_empty());
            tell(&scratch, &answers(&calls)).assert_ends(0, &[]);
            finished = scratch.rosa(&command);
        }
        let [told, direct] = [scratch.result(&command), study(MODEL).result(&command)];
        assert!(told["sweep"]["points"][0]["probability"]["value"].is_f64());
        for key in ["sweep", "solution", "calls", "warnings"] {
            assert_eq!(told[key], direct[key], "{key}");
        }
    }
}

#[test]
fn a_wrong_table_is_refused_whole_and_a_blank_is_no_answer() {
    let (scratch, flags) = (study(""), ["--method=monte-carlo", "--budget=4", "--analyses=none"]);
    tell(&scratch, "id,total,gap\n1,0,0").assert_ends(2, &["no call was asked for"]);
    let calls = ask(&scratch, &flags);
    tell(&scratch, "id,total,gap\n1,1.5,2\n2,,\n3,7,\n")
        .assert_ends(0, &["recorded: 1", "empty cell: 2"]);
    for (table, words) in [
        ("id,total,gap\n2,0,0\n9,0,0", "line 3: id 9 is unknown"),
        ("id,total,gap\n2,0,0\n2.5,0,0", "id 2.5 is unknown"),
        ("id,total,gap\n2,0,0\n1,1.6,2", "id 1 already has the answer 1.5 2.0"),
        ("id,total,gap,a\n2,0,0,17.25", "a column sorted alone"),
        ("id,total\n2,0", "gap"),
    ] {
        tell(&scratch, table).assert_ends(2, &[words]);
        assert_eq!(ask(&scratch, &flags), calls[1..]);
    }
    tell(&scratch, "id,total,gap\n2,nan,\n3,0,0\n4,0,0").assert_ends(0, &[]);
    let run = [&["run", "study.toml", "--out=out"], &flags[..]].concat();
    scratch.rosa(&run).assert_ends(3, &["id 2 was told as failed"]);
    tell(&scratch, "id,total,gap\n2,9,0").assert_ends(0, &[]);
    assert_eq!(scratch.result(&run)["probability"]["value"], 0.25);

    // The event's parameter is no part of a call, and the model's is.
    assert!(ask(&scratch, &[&flags[..], &["--set", "limit=1"]].concat()).is_empty());
    assert_eq!(ask(&scratch, &[&flags[..], &["--set", "depth=3"]].concat())[0][0], 5.0);
    assert!(ask(&scratch, &["--unanswered"]).iter().map(|call| call[0]).eq([5.0, 6.0, 7.0, 8.0]));
}
