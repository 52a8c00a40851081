//! A result as text for a terminal.

mod approximate;
mod check;
mod design;
mod indices;
mod layout;
mod sweep;
mod what_if;

use rosa_study::StudyResult;

pub use self::check::check_tables;
use self::layout::paragraph;
use crate::learning;
use crate::words::{self, plural, printable};

/// The result as text. First comes the answer: the probability and the reliability index, the codes
/// of any warnings, the failure modes, and one table of inputs. The other analyses follow.
pub fn tables(result: &StudyResult) -> String {
    tables_in_parts(result).concat()
}

/// [`tables`], cut where the warnings' messages belong: after the probability.
///
/// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub fn tables_in_parts(result: &StudyResult) -> [String; 2] {
    let mut head: Vec<String> = result.title.iter().map(|title| printable(title)).collect();
    head.push(answer(result).join("\n"));

    let (leading, others) = indices::sections(result);
    let mut sections: Vec<String> = design::modes(result).into_iter().chain(leading).collect();
    sections.extend(sweep::section(result));
    sections.extend(approximate::sections(result));
    sections.extend(indices::drivers(result));
    sections.extend(design::sections(result));
    sections.extend(others);
    sections.extend(what_if::sections(result));
    let skipped = result.skipped.iter();
    let skipped = skipped
        .map(|skipped| paragraph(&format!("Left out: {}: {}.", skipped.analysis, skipped.reason)));
    sections.extend(Some(skipped.collect::<Vec<_>>().join("\n")).filter(|text| !text.is_empty()));
    [head.join("\n\n") + "\n", sections.iter().map(|section| format!("\n{section}\n")).collect()]
}

fn answer(result: &StudyResult) -> Vec<String> {
    let calls = match result.calls.total {
        0 => "no model call".into(),
        calls => plural(calls, "model call") + &learning::rounds(result),
    };
    let mut lines = Vec::new();
    if let Some(probability) = &result.probability {
        let (event, figures) = (words::event(probability), words::probability(probability));
        lines.push(format!("Probability of failure ({event}): {figures}"));
        lines.extend(
            words::reliability_index(probability).map(|beta| format!("Reliability index: {beta}")),
        );
        let approximate =
            if result.rests_on_surrogate("probability") { " (an approximation)" } else { "" };
        lines.push(format!(
            "Method: {}{approximate}; {calls}; seed {}",
            printable(&probability.method),
            result.seed
        ));
    } else if let Some(sweep) = &result.sweep {
        lines.extend(sweep::answer(result, sweep, &calls));
    } else {
        lines.push(format!("No failure event; {calls}; seed {}", result.seed));
    }
    let learnt =
        [learning::started_from(result), learning::check(result), learning::figures(result)];
    let learnt: Vec<String> = learnt.into_iter().flatten().collect();
    lines.extend((!learnt.is_empty()).then(|| paragraph(&learnt.join(" "))));
    lines.extend(what_if::verdict(result));
    let mut codes: Vec<&str> = result.warnings.iter().map(|warning| &*warning.code).collect();
    codes.dedup();
    lines
        .extend((!codes.is_empty()).then(|| paragraph(&format!("Warnings: {}", codes.join(", ")))));
    lines
}
