//! Local jobs that a signal reaches: their results are not trusted, and their ends are not crashes.

use std::time::Duration;

use rosa_prob::Model;
use rosa_runner::Calls;

use crate::stage::{Stage, counting, graceful, has_ended, wait_until};
use crate::{assert_says, column, shown};

fn kill(arguments: &str) {
    std::process::Command::new("sh").args(["-c", &format!("kill {arguments}")]).status().unwrap();
}

/// Waits for the call at `x` to start. Returns its solver's process, and its job's process group.
fn solver(stage: &Stage, x: i32) -> (String, String) {
    let first_word = |path| Some(std::fs::read_to_string(path).ok()?.split_once(' ')?.0.to_owned());
    wait_until(|| first_word(stage.path(&format!("solver{x}"))).is_some());
    let newest = stage.folders("running").into_iter().max().unwrap();
    (
        first_word(stage.path(&format!("solver{x}"))).unwrap(),
        first_word(newest.join("rosa-process.txt")).unwrap(),
    )
}

/// The call at 1 takes long the first time. The call before it shows rosa that calls take a while.
fn slow_once() -> Stage {
    Stage::new(&graceful(r#"$([ $x = 1 ] && mkdir "$here/once" && echo 600 || echo 0.6)"#))
}

/// As when an allocation ends: one process after another gets the signal, the solver first.
#[test]
fn a_solver_that_ends_well_on_a_signal_is_not_believed() {
    for (form, rows) in [(Stage::per_run as fn(&Stage) -> _, 0..2), (Stage::batch, 0..3)] {
        let stage = slow_once();
        let model = stage.open(&form(&stage), &counting());
        std::thread::scope(|scope| {
            let run = scope.spawn(|| model.evaluate(&column(rows.clone())));
            let (solver, group) = solver(&stage, 1);
            kill(&format!("{solver}; sleep 0.02; kill -s TERM -- -{group}"));
            let outputs = run.join().unwrap().unwrap();
            assert_eq!(outputs, rows.clone().map(f64::from).collect::<Vec<_>>());
        });
        assert!(stage.folders("failed").is_empty());
    }
}

/// rosa kills what is left of a job once its shell is gone, perhaps before the witness has its turn.
#[test]
fn nor_when_the_signal_never_reaches_the_witness() {
    let stage = slow_once();
    let model = stage.open(&stage.batch(), &counting());
    std::thread::scope(|scope| {
        let run = scope.spawn(|| model.evaluate(&column(0..3)));
        let (first, shell) = solver(&stage, 1);
        kill(&first);
        solver(&stage, 2);
        kill(&shell);
        assert_eq!(shown(&run.join().unwrap().unwrap()), "0 1 2");
    });
}

#[test]
fn what_a_solver_prints_when_rosa_ends_it_is_not_believed() {
    for form in [Stage::per_run, Stage::batch] {
        let stage = slow_once();
        let has_started = || stage.path("solver1").exists();
        assert!(
            stage
                .interrupt(&form(&stage), &counting(), &column(0..3), has_started)
                .is_interrupted()
        );
        let outputs = stage.open(&form(&stage), &counting()).evaluate(&column(0..3)).unwrap();
        assert_eq!((shown(&outputs), stage.calls()), ("0 1 2".into(), vec![0, 1, 1, 2]));
    }
}

#[test]
fn nor_is_what_it_prints_at_its_time_limit() {
    for form in [Stage::per_run, Stage::batch] {
        let stage = Stage::new(&graceful("$((x == 1 ? 600 : 0))"));
        let model = stage.open(&form(&stage), &counting().timeout(Duration::from_secs(1)));
        assert_eq!(shown(&model.evaluate(&column(0..3)).unwrap()), "0 NaN 2");
    }
}

#[test]
fn a_job_that_dies_an_instant_before_rosa_is_no_failed_call() {
    for on_signal in ["-", "'exit 1'"] {
        let stage = Stage::new(&format!(
            r#"trap {on_signal} TERM; echo "$$ " >"$here/solver$x"
            [ $x = 1 ] && mkdir "$here/once" && {{ sleep 600 & echo $! >"$here/helper"; wait; }}; sleep 0.3; echo $x"#
        ));
        let kill_the_job = || {
            let (solver, _) = solver(&stage, 1);
            wait_until(|| std::fs::read(stage.path("helper")).is_ok_and(|id| !id.is_empty()));
            kill(&format!(
                "{solver} $(cat \"{}\")",
                stage.path("helper").to_str().unwrap().replace('$', "\\$")
            ));
            wait_until(|| has_ended(&stage.path("solver1")));
            std::thread::sleep(Duration::from_millis(100));
            true
        };
        assert!(
            stage
                .interrupt(&stage.per_run(), &counting(), &column(0..2), kill_the_job)
                .is_interrupted()
        );
        assert_eq!(
            stage.open(&stage.per_run(), &counting()).evaluate(&column(0..2)).unwrap(),
            [0.0, 1.0]
        );
    }
}

#[test]
fn a_call_that_is_killed_every_time_is_a_crash() {
    let stage = Stage::new("kill -KILL $$");
    let error = stage.open(&stage.per_run(), &Calls::default()).evaluate(&column([4])).unwrap_err();
    assert_says(error, "signal 9");
    assert_eq!(stage.calls(), [4, 4]);
}
