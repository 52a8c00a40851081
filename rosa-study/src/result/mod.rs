//! The result of a study, as `result.json` stores it. These are plain data: the analyses and
//! `report` fill them in.

mod approximation;
mod certification;
mod components;
mod design;
mod failures;
mod index;
mod interval;
mod pli;
mod probability;
mod robustness;
mod sweep;
mod what_if;

use std::path::Path;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use self::approximation::{
    Approximation, FormInput, FormPoint, FormSummary, KrigingBound, KrigingCall, KrigingSummary,
    SurrogateSummary,
};
pub use self::certification::{BoundKind, CertificationResult, Verdict};
pub use self::components::Component;
pub use self::design::{Derivative, DesignPoint, DesignValue, ReliabilityIndex};
pub use self::failures::{Failures, Histogram, Scatter};
pub use self::index::{IndexTable, IndexValue, PooledInputs};
pub use self::interval::Interval;
pub(crate) use self::interval::finite;
pub use self::pli::{Moment, Perturbation, PliCurve, PliEdit, PliPoint, PliResult, Quantity};
pub use self::probability::{CurvePoint, DensityComponent, Level, Probability};
pub use self::robustness::{DensityPoint, InputRobustness, RobustnessResult, WorstLaw};
pub use self::sweep::{Solution, Sweep, SweepPoint, SweepProbability, SweepTarget};
pub use self::what_if::WhatIf;
use crate::{Error, text};

/// The format that this version writes, and the latest that it reads.
const FORMAT: u32 = 1;
const MOST_BYTES: u64 = 256 << 20;

/// Everything that a run found, and enough to run it again and to redraw its report.
/// Every `low` and `high` is the end of a 95% interval.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StudyResult {
    /// The version of this format.
    pub format: u32,
    /// The version of rosa that made it.
    pub version: String,
    /// The study's title.
    pub title: Option<String>,
    /// The seed.
    pub seed: u64,
    /// The model calls that were made.
    pub calls: Calls,
    /// The failure probability; absent for a study with no event.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability: Option<Probability>,
    /// The curve of a sweep or a solve, which has no `probability` of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
    /// The value that meets a solve's target; absent unless the curve crosses that exactly once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solution: Option<Solution>,
    /// Each comparison of a system's `fails`, in the order of their first mention.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub components: Vec<Component>,
    /// Each index by its key, in the order of the analyses.
    #[serde(default)]
    pub indices: IndexMap<String, IndexTable>,
    /// The `pli`, `robustness`, `certification`, `design_points` and `derivatives` keys.
    #[serde(flatten)]
    pub what_if: WhatIf,
    /// The keys that surrogates and FORM add.
    #[serde(flatten)]
    pub approximation: Approximation,
    /// What the intervals cannot show.
    #[serde(default)]
    pub warnings: Vec<Warning>,
    /// The analyses that did not apply.
    #[serde(default)]
    pub skipped: Vec<Skipped>,
    /// Where the failures lie.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failures: Option<Failures>,
    /// The study, with flags and the main defaults filled in, under the keys of a study file.
    pub study: serde_json::Value,
}

/// The model calls of a run.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calls {
    /// All of them.
    pub total: usize,
    /// Those of each stage of the sampler and of each analysis, in order.
    #[serde(default)]
    pub stages: IndexMap<String, usize>,
    /// Those that crashed or gave no number.
    #[serde(default)]
    pub crashed: usize,
    /// The batches of calls, each of which had to wait for the one before.
    #[serde(default)]
    pub rounds: usize,
    /// The earlier calls that the method started from. They are not part of `total`.
    #[serde(default)]
    pub reused: usize,
    /// Where those came from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub started_from: Vec<EarlierSource>,
}

/// A source of earlier calls.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EarlierSource {
    /// The table, as it was named; `None` for the journal in the run's folder.
    pub table: Option<String>,
    /// The calls that were taken from it.
    pub calls: usize,
    /// Those that were left out, because an input lies beyond the range of its distribution.
    pub outside: usize,
}

/// Trouble that did not stop the run.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name.
    pub code: String,
    /// What was seen, what follows from it, and what to do.
    pub message: String,
}

/// An analysis that was left out.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Its name.
    pub analysis: String,
    /// Why it did not apply.
    pub reason: String,
}

impl Calls {
    pub(crate) fn add(&mut self, stage: &str, calls: usize) {
        if calls > 0 {
            *self.stages.entry(stage.into()).or_default() += calls;
            self.total += calls;
        }
    }
}

impl StudyResult {
    /// A result that has found nothing yet.
    pub(crate) fn new(title: Option<String>, seed: u64, study: serde_json::Value) -> Self {
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            title,
            seed,
            calls: Calls::default(),
            probability: None,
            sweep: None,
            solution: None,
            components: Vec::new(),
            indices: IndexMap::new(),
            what_if: WhatIf::default(),
            approximation: Approximation::default(),
            warnings: Vec::new(),
            skipped: Vec::new(),
            failures: None,
            study,
        }
    }

    /// Adds the warnings that are not there yet.
    pub(crate) fn warn(&mut self, warnings: &[rosa_prob::Warning]) {
        for warning in warnings {
            let warning = Warning { code: warning.code.into(), message: warning.message.clone() };
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// Reads a stored result.
    ///
    /// # Errors
    /// If the file cannot be read, is not a result, or has a later format.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&text::read(path, MOST_BYTES)?, path)
    }

    /// As [`read`](Self::read), from a file's contents. `path` names it in messages.
    ///
    /// # Errors
    /// If the contents are not a result, or have a later format.
    pub fn parse(contents: &[u8], path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let refuse = |cause: String| {
            Error::input(format!("{} is not a result of rosa: {cause}", path.display()))
        };
        let text =
            text::decode(contents).map_err(|line| refuse(format!("line {line} is not text")))?;
        let Header { format } =
            serde_json::from_str(&text).map_err(|error| refuse(error.to_string()))?;
        if format != FORMAT {
            let message = format!(
                "{} has format {format}, and this rosa reads format {FORMAT}: use a later rosa",
                path.display()
            );
            return Err(Error::input(message));
        }
        serde_json::from_str(&text).map_err(|error| refuse(error.to_string()))
    }

    /// The text of `result.json`. Equal results give equal bytes.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a result has only text keys, so it serialises")
            + "\n"
    }

    /// Whether the figures under `key`, such as `probability`, `pli` or `target_eta`, are a
    /// surrogate's, which no model call corrects.
    pub fn rests_on_surrogate(&self, key: &str) -> bool {
        if let Some(sweep) = &self.sweep {
            return sweep.checks == 0 && ["sweep", "solution"].contains(&key);
        }
        match &self.approximation.surrogate {
            Some(surrogate) => surrogate.figures.iter().any(|own| own == key),
            // A stored result of kriging may lack that key, and is the surrogate's throughout.
            None => self.probability.as_ref().is_some_and(|found| found.method == "kriging"),
        }
    }

    /// Says that the figures under `key` are the surrogate's.
    pub(crate) fn label(&mut self, key: &str) {
        self.indices.get_mut(key).into_iter().for_each(|table| table.surrogate = true);
        let figures = self.approximation.surrogate.iter_mut().map(|own| &mut own.figures);
        figures
            .filter(|own| !own.iter().any(|own| own == key))
            .for_each(|own| own.push(key.into()));
    }

    /// Whether there is an event that no call reached, so that the probability is only bounded.
    pub fn is_bound_only(&self) -> bool {
        let is_bound = |point: &SweepPoint| point.probability.value.is_none();
        self.probability.as_ref().is_some_and(|probability| probability.value.is_none())
            || self.sweep.as_ref().is_some_and(|sweep| sweep.points.iter().all(is_bound))
    }
}
