//! Sentences on what a run started from, and on the surrogate that it learnt.

use rosa_study::{EarlierSource, StudyResult};

use crate::words::{count, number, plural, printable, rounded_up};

/// The words that follow the number of calls, unless those were one batch.
pub(crate) fn rounds(result: &StudyResult) -> String {
    match result.calls.rounds {
        0 | 1 => String::new(),
        rounds => format!(" in {} rounds", count(rounds)),
    }
}

pub(crate) fn started_from(result: &StudyResult) -> Option<String> {
    let source = |source: &EarlierSource| {
        let place = source.table.as_deref().map_or("the folder's journal".into(), printable);
        let outside = match source.outside {
            0 => String::new(),
            more => format!(" ({} more lie beyond the range of an input)", count(more)),
        };
        format!("{} in {place}{outside}", plural(source.calls, "earlier call"))
    };
    let sources: Vec<String> = result.calls.started_from.iter().map(source).collect();
    (!sources.is_empty()).then(|| format!("Started from {}.", sources.join(" and ")))
}

pub(crate) fn check(result: &StudyResult) -> Option<String> {
    let found = result.approximation.surrogate.as_ref()?;
    Some(format!(
        "A surrogate gave {}; {} checked it and corrected that, with {}.",
        number(found.uncorrected?, 4),
        plural(found.checks, "call"),
        plural(found.disagreements, "disagreement"),
    ))
}

pub(crate) fn largest_missed(result: &StudyResult) -> Option<String> {
    Some(format!(
        "A further region behind a flat limit state, in a new direction and with a probability above \
         {}, would have been met with a chance of 95%. That says nothing of bounded regions.",
        rounded_up(result.approximation.surrogate.as_ref()?.largest_missed?, 2)
    ))
}

pub(crate) fn fit(result: &StudyResult) -> Option<String> {
    let found = result.approximation.surrogate.as_ref()?;
    let output = match &*found.warp {
        "none" => "the output".into(),
        "power" => "a power of the output".into(),
        warp => format!("the {} of the output", printable(warp)),
    };
    Some(format!(
        "The surrogate gives {output} from the inputs' {}. Predicting each call from the others, it \
         explains {}% of the variance.",
        printable(&found.coordinates.replace('-', " ")),
        (1e3 * found.explained.clamp(0.0, 1.0)).floor() / 10.0
    ))
}

/// Which figures are the surrogate's, beside a probability that is not.
pub(crate) fn figures(result: &StudyResult) -> Option<String> {
    let found = result.approximation.surrogate.as_ref()?;
    // The picture of the failures has no interval, and is flagged where it is drawn.
    let keys = found.figures.iter().filter(|key| *key != "failures");
    let keys: Vec<String> = keys.map(|key| printable(key)).collect();
    (!keys.is_empty() && !result.rests_on_surrogate("probability")).then(|| {
        format!("From the surrogate, with intervals widened for its error: {}.", keys.join(", "))
    })
}
