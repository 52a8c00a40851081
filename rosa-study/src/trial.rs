//! `rosa check`: the study as rosa understood it, and one trial call of its model.

use std::collections::HashSet;
use std::ops::Range;

use rosa_prob::{Law, Points};
use rosa_runner::Formula;

use crate::check::Checked;
use crate::inputs::{Group, Input};
use crate::model::repeats;
use crate::plan::Plan;
use crate::{Error, Session, Study, Warning, details};

/// The probabilities whose quantiles are shown.
const LEVELS: [f64; 5] = [0.001, 0.05, 0.5, 0.95, 0.999];
/// The most unused inputs that are named.
const MOST_UNUSED: usize = 10;

/// What a study means, for its author to confirm.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The study's title.
    pub title: Option<String>,
    /// Each input's distribution, in the study's order.
    pub laws: Vec<LawSummary>,
    /// In sentences: the discrete values, data, characteristic values and dependence of the inputs.
    pub details: Vec<String>,
    /// Each parameter's name and value.
    pub parameters: Vec<(String, f64)>,
    /// Each group's name and inputs. All those of an entry with `count` stand as its one name.
    pub groups: Vec<(String, Vec<String>)>,
    /// Each defined quantity's name and value at the medians; `None` for a series.
    pub defined: Vec<(String, Option<f64>)>,
    /// The outputs that the study names, with their values at the medians. Empty without a model.
    pub outputs: Vec<(String, f64)>,
    /// The event in words, unless it is `above` and `below` on the one unnamed output.
    pub event: Option<String>,
    /// Each comparison of a system, and whether it holds at the medians. Empty without a model.
    pub components: Vec<(String, bool)>,
    /// The first output at the inputs' medians, which is NaN if that call crashed. `None` without a model.
    pub output: Option<f64>,
    /// Whether that output counts as failure. `None` without a model or an event.
    pub fails: Option<bool>,
    /// The analyses that would run.
    pub analyses: Vec<String>,
    /// The cap on model calls.
    pub budget: usize,
    /// Things that are allowed but may not be meant.
    pub remarks: Vec<String>,
    /// For a command: what it was given, with the filled lines of its templates, and where each
    /// output was read.
    pub trace: Vec<String>,
    /// What would put a run's result in doubt.
    pub warnings: Vec<Warning>,
}

/// The main figures of one input's distribution, after any truncation.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LawSummary {
    /// The input's name.
    pub input: String,
    /// For an entry with `count`, the number of inputs that it stands for.
    pub count: Option<usize>,
    /// The distribution's name.
    pub law: String,
    /// The mean, if it exists.
    pub mean: Option<f64>,
    /// The standard deviation, if it exists.
    pub sd: Option<f64>,
    /// Pairs of a probability and its quantile.
    pub quantiles: Vec<(f64, f64)>,
}

impl Study {
    /// Checks every setting, summarises the distributions, and calls the model at their medians: a
    /// formula once, and any other model twice, to see whether it is deterministic. A study without
    /// a model is checked for use on a table.
    ///
    /// # Errors
    /// If a setting is invalid, or the call fails and `on_failure` is `stop`.
    pub fn check(&self, session: &Session) -> Result<Check, Error> {
        let laws = self.law_summaries()?;
        let medians = Points::from_blocks(self.law.dimension(), 1, |_, _| {});
        let values = self.law.to_values(&medians);
        let call = self.model.as_ref().map(|_| self.trial_call(session, &medians)).transpose()?;
        let noise = call.as_ref().map(|call| self.noise(session, &medians, call)).transpose()?;
        let (signature, analyses) = (&self.signature, self.analyses()?);
        let arguments = signature.rows(&values);
        let fails = call.as_ref().filter(|_| self.event.is_some()).map(|call| call.fails);
        let mut remarks = self.unused();
        remarks.extend(call.iter().flat_map(|call| call.warnings.clone()));
        remarks.extend(crate::analysis::ungrouped_remark(&self.inputs, analyses));
        if fails == Some(true) {
            remarks.push(
                "The median inputs already fail: check that [event] points the right way.".into(),
            );
        }
        let named = call.iter().filter(|_| signature.has_named_outputs);
        let outputs = named
            .flat_map(|call| signature.outputs.iter().cloned().zip(call.outputs.iter().copied()));
        let components = call.iter().flat_map(|call| {
            self.failure
                .comparisons
                .iter()
                .map(|own| (own.text.clone(), own.holds(&call.responses)))
        });
        let defined = signature.defined.iter().zip(&signature.definitions);
        let value = |formula: &Option<Formula>| {
            formula.as_ref().map(|formula| formula.value(arguments.row(0)))
        };
        let group = |group: &Group| (group.name.clone(), self.entry_names(&group.members));
        let hints = (self.hints.iter())
            .map(|hint| Warning { code: hint.code.into(), message: hint.message.clone() });
        Ok(Check {
            title: self.title.clone(),
            laws,
            details: [details::of(&self.inputs, &self.law), self.dependence.clone()].concat(),
            parameters: self.parameters.all.clone(),
            groups: self.inputs.groups.iter().map(group).collect(),
            defined: defined.map(|((name, _), formula)| (name.clone(), value(formula))).collect(),
            outputs: outputs.collect(),
            event: self.failure.text.clone(),
            components: components.collect(),
            output: call.as_ref().map(|call| call.outputs[0]),
            fails,
            analyses: analyses.iter().map(|selected| selected.name.into()).collect(),
            budget: self.budget,
            remarks,
            trace: call.iter().flat_map(|call| call.trace.clone()).collect(),
            warnings: noise.into_iter().flatten().chain(hints).collect(),
        })
    }

    fn law_summaries(&self) -> Result<Vec<LawSummary>, Error> {
        let marginals = details::marginals(&self.inputs, &self.law, self.seed);
        let marginals = marginals.map_err(|error| self.worded(&error))?;
        let summary = |((name, input), law): ((&str, &Input), Law)| LawSummary {
            input: name.into(),
            count: self.inputs.series.iter().find(|own| own.0 == name).map(|own| own.1.len()),
            law: input.family.into(),
            mean: law.mean(),
            sd: law.sd(),
            quantiles: LEVELS.map(|level| (level, law.quantile(level))).to_vec(),
        };
        Ok(self.inputs.entries().zip(marginals).map(summary).collect())
    }

    /// The names of the inputs at these rising places, with one name for a whole entry with `count`.
    fn entry_names(&self, mut places: &[usize]) -> Vec<String> {
        let mut names = Vec::new();
        while let Some(&first) = places.first() {
            let is_whole = |own: &Range<usize>| {
                own.start == first && places.get(own.len() - 1) == Some(&(own.end - 1))
            };
            let series = self.inputs.series.iter().find(|series| is_whole(&series.1));
            names.push(series.map_or(&self.inputs.all[first].name, |series| &series.0).clone());
            places = &places[series.map_or(1, |series| series.1.len())..];
        }
        names
    }

    /// A remark for each input that neither the model, the event nor a later input uses.
    fn unused(&self) -> Vec<String> {
        let Some(model) = &self.model else { return Vec::new() };
        let conditionals = self.inputs.entries().filter_map(|entry| entry.1.conditional());
        let parents: HashSet<usize> = conditionals.flat_map(|own| &own.parents).copied().collect();
        let is_unused = |&column: &usize| {
            model.ignores(column) && !self.failure.uses_column(column) && !parents.contains(&column)
        };
        let unused: Vec<usize> = (0..self.signature.input_count).filter(is_unused).collect();
        let (names, what) =
            (self.entry_names(&unused), if model.is_formula() { "formula" } else { "model" });
        let mut remarks: Vec<String> = names
            .iter()
            .take(MOST_UNUSED)
            .map(|name| format!("The {what} does not use `{name}`."))
            .collect();
        let more = names.len() - remarks.len();
        remarks.extend((more > 0).then(|| format!("Nor does it use {more} more inputs.")));
        remarks
    }

    /// The warning, if the `first` call gives other responses when it is made again. Each opening for
    /// a check has a journal of its own, so the call reaches the model.
    fn noise(
        &self,
        session: &Session,
        scores: &Points,
        first: &TrialCall,
    ) -> Result<Option<Warning>, Error> {
        let has_crashed = first.responses.iter().any(|response| response.is_nan());
        if has_crashed || self.model.as_ref().is_none_or(|model| model.is_formula()) {
            return Ok(None);
        }
        let mut silent = session.clone();
        silent.notes = None;
        let mut pairs = first.responses.iter().zip(self.trial_call(&silent, scores)?.responses);
        Ok(pairs.find(|&(&first, second)| repeats::differ(first, second, 0.0)).map(
            |(&first, second)| {
                let warning = repeats::warning(first, second, "made again");
                Warning { code: warning.code.into(), message: warning.message }
            },
        ))
    }

    fn trial_call(&self, session: &Session, scores: &Points) -> Result<TrialCall, Error> {
        Plan::new(Checked::new(self)?)?;
        let model = self.open_model(session, true)?;
        let problem = self.problem(&model)?;
        let responses = problem.evaluate_all(scores).map_err(|error| self.worded(&error))?;
        let outputs = model.recall(&self.law.to_values(scores));
        Ok(TrialCall {
            outputs: outputs.as_ref().unwrap_or(&responses).row(0).to_vec(),
            responses: responses.row(0).to_vec(),
            fails: problem.fails(self.failure.reduce(&responses)[0]),
            warnings: model.warnings.iter().map(|warning| warning.message.clone()).collect(),
            trace: model.trace(),
        })
    }
}

struct TrialCall {
    outputs: Vec<f64>,
    responses: Vec<f64>,
    fails: bool,
    warnings: Vec<String>,
    trace: Vec<String>,
}
