//! `target_eta` and `conditional_delta`, under failure or under a weight of the output.

use std::borrow::Cow;

use rosa_prob::{Model, Points, Sample};
use rosa_runner::Formula;
use rosa_sampling::TemperedSmc;
use rosa_sensitivity::{ConditionalDelta, TargetEta, marginal_sample, tilt};

use super::measure::{Measure, read_calls};
use crate::analysis::{Analysis, Context, Demand, IndexLabel, Request};
use crate::document::Section;
use crate::{Error, StudyResult};

const ETA: IndexLabel = IndexLabel {
    key: "target_eta",
    title: "Target eta",
    meaning: "Each number is how far that input's distribution among the failures is from its usual one",
};
const WEIGHTED_ETA: IndexLabel = IndexLabel {
    title: "Target eta under the weight",
    meaning: "Each number is how far the weight of the output moves that input's distribution",
    ..ETA
};
const UNNORMALISED: IndexLabel = IndexLabel {
    key: "target_eta_unnormalised",
    title: "Target eta, unnormalised",
    meaning: "Each number is how much the failure probability would change, on average, if that \
              input's value became known.",
};
const DELTA: IndexLabel = IndexLabel {
    key: "conditional_delta",
    title: "Conditional delta",
    meaning: "Each number is how much that input sets the size of the output once the system has failed",
};
const WEIGHTED_DELTA: IndexLabel = IndexLabel {
    title: "Conditional delta under the weight",
    meaning: "Each number is how much that input sets the size of the output, with each outcome \
              counted by its weight",
    ..DELTA
};

enum Index {
    Eta { unnormalised: bool },
    Delta,
}

struct UnderFailure {
    index: Index,
    measure: Measure,
    /// A function of `y` in place of the event's indicator.
    weight: Option<Formula>,
    /// The calls of a tempered sampler; without them the run's sample is reweighted.
    calls: Option<usize>,
    named: bool,
}

pub(super) fn read_eta(
    section: &Section<'_>,
    request: &Request<'_>,
) -> Result<Box<dyn Analysis>, Error> {
    section.allow(&["estimator", "divergence", "weight", "calls", "unnormalised"])?;
    let unnormalised = section.flag("unnormalised")?.unwrap_or(false);
    let analysis = read(section, request, Index::Eta { unnormalised })?;
    if unnormalised && (analysis.weight.is_some() || !analysis.measure.is_total_variation()) {
        let message = "unnormalised is defined only for total variation and with no weight";
        return Err(section.error("unnormalised", message));
    }
    Ok(Box::new(analysis))
}

pub(super) fn read_delta(
    section: &Section<'_>,
    request: &Request<'_>,
) -> Result<Box<dyn Analysis>, Error> {
    section.allow(&["estimator", "divergence", "weight", "calls"])?;
    Ok(Box::new(read(section, request, Index::Delta)?))
}

fn read(section: &Section<'_>, request: &Request<'_>, index: Index) -> Result<UnderFailure, Error> {
    let weight = section.text("weight")?.map(|text| Formula::parse(text, &["y"])).transpose();
    let weight =
        weight.map_err(|error| section.error("weight", format_args!("weight: {error}")))?;
    if weight.is_none() {
        section.refuse(&["calls"], "no `weight`")?;
    }
    Ok(UnderFailure {
        index,
        measure: Measure::read(section)?,
        weight,
        calls: read_calls(section)?,
        named: request.named,
    })
}

impl UnderFailure {
    /// A sample whose failed points have the distribution that the index is about.
    fn sample<'a>(
        &self,
        context: &Context<'a>,
        result: &mut StudyResult,
    ) -> Result<Cow<'a, Sample>, rosa_prob::Error> {
        let Some(weight) = &self.weight else { return Ok(Cow::Borrowed(context.run.sample())) };
        let log_weight = |output: f64| {
            let weights =
                Points::from_rows(1, vec![output]).ok().and_then(|y| weight.evaluate(&y).ok());
            weights.map_or(f64::NAN, |weights| weights[0].ln())
        };
        let tilted = if self.calls.is_some() && !context.is_table() {
            let tempered = TemperedSmc::default().calls(context.calls).run(
                context.model()?,
                log_weight,
                context.seed,
            );
            tempered.map(|tempered| {
                result.warn(&tempered.warnings);
                tempered.sample
            })
        } else {
            tilt(context.run.sample(), log_weight)
        };
        // The calls are paid for by now, so a weight that is undefined must not end the run.
        tilted.map(Cow::Owned).map_err(|error| match error {
            rosa_prob::Error::Invalid { .. } => rosa_prob::Error::NotApplicable(format!(
                "`weight` must be finite and at least 0 for every output; {error}"
            )),
            error => error,
        })
    }
}

impl Analysis for UnderFailure {
    fn demand(&self) -> Demand {
        self.calls.map_or(Demand::None, Demand::Calls)
    }

    fn reads_output(&self) -> bool {
        matches!(self.index, Index::Delta) || self.weight.is_some()
    }

    fn run(&self, context: &Context<'_>, result: &mut StudyResult) -> Result<(), rosa_prob::Error> {
        let columns = context.screened(self.named);
        let sample = marginal_sample(context.law, &*self.sample(context, result)?, &columns)?;
        let (scheme, divergence) = (self.measure.scheme, self.measure.divergence.clone());
        let weighted = self.weight.is_some();
        match self.index {
            Index::Delta => {
                let indices = ConditionalDelta::default()
                    .scheme(scheme)
                    .divergence(divergence)
                    .run(&sample)?;
                self.measure.report(
                    context,
                    result,
                    if weighted { WEIGHTED_DELTA } else { DELTA },
                    &columns,
                    &indices,
                )
            }
            Index::Eta { unnormalised } => {
                let indices =
                    TargetEta::default().scheme(scheme).divergence(divergence).run(&sample)?;
                self.measure.report(
                    context,
                    result,
                    if weighted { WEIGHTED_ETA } else { ETA },
                    &columns,
                    &indices,
                )?;
                if unnormalised {
                    let indices = TargetEta::unnormalised(&indices, context.run.probability()?);
                    context.report_some(result, UNNORMALISED, scheme.name(), &columns, &indices)?;
                }
                Ok(())
            }
        }
    }
}
