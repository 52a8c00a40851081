//! Time and memory of the whole `rosa` process. Nothing else should run on the machine.

use rosa_models::Case;
use rosa_study::bundled_studies;
use serde_json::json;

use super::Contest;
use crate::Fallible;
use crate::binary::Cost;
use crate::runs::{bundled, over_seeds};
use crate::sheet::{figure, print_table};

const MILLION: u64 = 1_000_000;
/// Each of rosa's methods with its like in OpenTURNS.
const METHODS: [(&str, &str); 2] = [("monte-carlo", "monte-carlo"), ("smc", "subset")];

pub(super) fn run(contest: &mut Contest) -> Fallible<()> {
    println!(
        "# Speed\n\nEach figure is the least of {} runs. rosa's are those of the whole process; \
         OpenTURNS's leave out starting Python and importing. Times are in seconds.\n",
        repetitions(contest)
    );
    beside_openturns(contest)?;
    two_cores(contest)?;
    bundled_defaults(contest)?;
    many_inputs(contest)?;
    growth(contest)?;
    if contest.scope.effort.full {
        constant_memory(contest)?;
    }
    Ok(())
}

fn repetitions(contest: &Contest) -> u64 {
    contest.scope.repetitions(3, 9)
}

/// The least of each cost over the repetitions, since disturbances only add.
fn least(contest: &Contest, study: &str, flags: &str) -> Fallible<Cost> {
    let mut least = contest.rosa.run(study, flags)?.1;
    for _ in 1..repetitions(contest) {
        let cost = contest.rosa.run(study, flags)?.1;
        least.cpu_seconds = least.cpu_seconds.min(cost.cpu_seconds);
        least.wall_seconds = least.wall_seconds.min(cost.wall_seconds);
        least.megabytes = least.megabytes.min(cost.megabytes);
    }
    Ok(least)
}

fn probability_only(method: &str, calls: u64, threads: u32) -> String {
    format!("--method {method} --budget {calls} --analyses none --threads {threads}")
}

fn beside_openturns(contest: &mut Contest) -> Fallible<()> {
    println!("The beam as a formula, one thread, CPU time for 1,000,000 calls:\n");
    let (beam, probability) = (bundled("beam")?, Case::named("beam")?.probability());
    let mut rows = Vec::new();
    for (method, like) in METHODS {
        let settings = json!({ "method": like, "calls": MILLION, "probability": probability });
        let attempts = contest.rivals.run(beam, settings, repetitions(contest))?;
        // Either side may use some calls more or fewer, so both times are scaled to the million.
        let scaled = |seconds: f64, calls: usize| seconds * MILLION as f64 / calls as f64;
        let finished = attempts.iter().filter(|attempt| !attempt.values.is_empty());
        let theirs = finished.map(|attempt| scaled(attempt.cpu_seconds, attempt.calls));
        let theirs = theirs.reduce(f64::min).ok_or("OpenTURNS did not finish")?;
        let cost = least(contest, beam, &probability_only(method, MILLION, 1))?;
        let ours = scaled(cost.cpu_seconds, cost.calls);
        rows.push(vec![
            method.into(),
            figure(theirs),
            figure(ours),
            format!("{:.1}", theirs / ours),
            contest.verdict(theirs / ours >= 8.0),
        ]);
    }
    print_table(&["method", "OpenTURNS", "rosa", "times faster", "at least 8"], rows);
    Ok(())
}

/// Reports the gain, which has no target: it depends on the machine more than on rosa.
fn two_cores(contest: &Contest) -> Fallible<()> {
    if std::thread::available_parallelism()?.get() < 2 {
        println!("This machine has one core, so two are not timed.\n");
        return Ok(());
    }
    println!("The same by the clock, on one thread and on two:\n");
    let (beam, mut rows) = (bundled("beam")?, Vec::new());
    for calls in [MILLION, 10 * MILLION] {
        for (method, _) in METHODS {
            let clock = |threads| least(contest, beam, &probability_only(method, calls, threads));
            let (one, two) = (clock(1)?.wall_seconds, clock(2)?.wall_seconds);
            let gain = format!("{:.2}", one / two);
            rows.push(vec![method.into(), calls.to_string(), figure(one), figure(two), gain]);
        }
    }
    print_table(&["method", "budget", "one", "two", "times faster"], rows);
    Ok(())
}

fn bundled_defaults(contest: &mut Contest) -> Fallible<()> {
    println!("The bundled studies with their defaults, on one thread:\n");
    let mut rows = Vec::new();
    for &(name, study) in bundled_studies() {
        let Cost { wall_seconds, cpu_seconds, megabytes, .. } =
            least(contest, study, "--threads 1")?;
        rows.push(vec![
            name.into(),
            figure(wall_seconds),
            figure(cpu_seconds),
            format!("{megabytes:.0}"),
            contest.verdict(cpu_seconds <= 1.0),
        ]);
    }
    print_table(&["study", "clock", "CPU", "peak MB", "at most 1 CPU second"], rows);
    Ok(())
}

fn many_inputs(contest: &mut Contest) -> Fallible<()> {
    println!("A sum of 1,000 normal inputs with weights 1/i, with the defaults, in one run:\n");
    let each = |text: fn(u32) -> String| (1..=1000).map(text).collect::<Vec<_>>();
    let inputs = each(|i| format!("{{ name = 'x{i}', law = 'normal', mean = 0, sd = 1 }}"));
    let (inputs, terms) = (inputs.join(", "), each(|i| format!("x{i} / {i}")).join(" + "));
    let study = format!("input = [{inputs}]\nmodel.formula = '{terms}'\nevent.above = 4.5\n");
    let flags = format!("--threads 1 --seed {}", over_seeds(1, Ok)?[0]);
    let (result, Cost { cpu_seconds, megabytes, .. }) = contest.rosa.run(&study, &flags)?;
    let effects = result.indices.get("target_shapley").ok_or("no effects")?;
    let pooled = effects.pooled.as_ref().map_or(&[][..], |pooled| &pooled.inputs);
    let leading = effects.values.iter().filter(|own| !pooled.contains(&own.input));
    let margin = leading.map(|own| 0.5 * (own.high - own.low)).fold(0.0, f64::max);
    let verdict = contest.verdict(cpu_seconds <= 20.0 && megabytes <= 500.0 && margin <= 0.02);
    print_table(
        &["CPU", "peak MB", "widest margin of a leading effect", "at most 20, 500 and 0.02"],
        vec![vec![figure(cpu_seconds), format!("{megabytes:.0}"), figure(margin), verdict]],
    );
    Ok(())
}

fn growth(contest: &mut Contest) -> Fallible<()> {
    println!("The beam at 10 times the calls, one thread:\n");
    let (beam, mut rows) = (bundled("beam")?, Vec::new());
    for (flags, calls) in [
        ("", 20_000),
        ("", 200_000),
        ("--method monte-carlo --analyses none", MILLION),
        ("--method smc --analyses none", 100_000),
    ] {
        let cost = |calls| least(contest, beam, &format!("{flags} --threads 1 --budget {calls}"));
        let (small, large) = (cost(calls)?, cost(10 * calls)?);
        let time = large.cpu_seconds / small.cpu_seconds;
        let memory = large.megabytes / small.megabytes;
        rows.push(vec![
            if flags.is_empty() { "defaults" } else { flags }.into(),
            format!("{} to {}", small.calls, large.calls),
            format!("{} to {}", figure(small.cpu_seconds), figure(large.cpu_seconds)),
            format!("{time:.1}"),
            format!("{:.0} to {:.0}", small.megabytes, large.megabytes),
            format!("{memory:.1}"),
            contest.verdict(time <= 12.0 && memory <= 10.0),
        ]);
    }
    print_table(
        &["run", "calls made", "CPU", "times", "peak MB", "times", "at most 12 and 10"],
        rows,
    );
    Ok(())
}

fn constant_memory(contest: &mut Contest) -> Fallible<()> {
    println!("Monte Carlo on the beam, probability only, two threads, one run each:\n");
    let (beam, mut rows, mut peaks) = (bundled("beam")?, Vec::new(), Vec::new());
    for calls in [100 * MILLION, 1000 * MILLION] {
        let cost = contest.rosa.run(beam, &probability_only("monte-carlo", calls, 2))?.1;
        let (made, peak) = (cost.calls.to_string(), format!("{:.0}", cost.megabytes));
        rows.push(vec![made, figure(cost.wall_seconds), figure(cost.cpu_seconds), peak]);
        peaks.push(cost.megabytes);
    }
    print_table(&["calls", "clock", "CPU", "peak MB"], rows);
    let verdict = contest.verdict(peaks[1] <= 1.2 * peaks[0]);
    println!("Memory is constant, to within a fifth: {verdict}\n");
    Ok(())
}
