//! The first stage: a draft is read, once, into a typed description.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rosa_prob::{Event, GaussianMixture, JointLaw, OnFailure, Warning};

use crate::analysis::{self, Selected};
use crate::document::{Place, Section};
use crate::draft::Draft;
use crate::event::{self, Criterion};
use crate::inputs::Inputs;
use crate::method::{self, Sampling};
use crate::model::{self, StatedModel};
use crate::parameters::Parameters;
use crate::setting::Setting;
use crate::signature::Signature;
use crate::{Error, correlation, details, groups, rounding};

const MOST_CALLS: u64 = 1_000_000_000_000;

/// The top-level keys of a study.
const KEYS: &[&str] = &[
    "title",
    "parameters",
    "input",
    "correlation",
    "groups",
    "model",
    "event",
    "sampling",
    "analyses",
    "analysis",
];

/// Inputs with their distributions, a model, a failure event, and what to estimate.
///
/// [`Study::builder`] makes one in code, and [`Study::read`] from a file.
#[derive(Clone)]
pub struct Study {
    /// What it was described from. Only a new description starts from this.
    draft: Draft,
    pub(crate) path: PathBuf,
    /// The study as a result keeps it.
    pub(crate) as_stored: serde_json::Value,
    pub(crate) places: Places,
    pub(crate) title: Option<String>,
    pub(crate) parameters: Parameters,
    pub(crate) inputs: Inputs,
    pub(crate) law: JointLaw,
    /// The `correlation` entries in words.
    pub(crate) dependence: Vec<String>,
    /// What the study's text alone gives cause to warn of.
    pub(crate) hints: Vec<Warning>,
    pub(crate) model: Option<Arc<dyn StatedModel>>,
    pub(crate) signature: Signature,
    pub(crate) on_failure: OnFailure,
    pub(crate) failure: Criterion,
    /// The event that estimators see. For a system it is a margin above zero.
    pub(crate) event: Option<Event>,
    pub(crate) budget: usize,
    pub(crate) seed: u64,
    /// The importance density of the stored run that the study was read from.
    pub(crate) stored_density: Option<GaussianMixture>,
    // A fault in one of these counts only once the part is used: a table of runs needs no method.
    sampling: Result<Sampling, Error>,
    density: Result<Option<GaussianMixture>, Error>,
    analyses: Result<Vec<Selected>, Error>,
}

/// Where the study's tables stand, for the errors of later stages.
#[derive(Debug, Clone)]
pub(crate) struct Places {
    pub(crate) root: Place,
    pub(crate) sampling: Place,
}

impl Study {
    pub(crate) fn describe(mut draft: Draft) -> Result<Self, Error> {
        draft.settle()?;
        let file = draft.path.display().to_string();
        let root = Section::root(&file, &draft.document)?;
        root.allow(KEYS)?;
        let parameters = Parameters::read(&root, draft.varied.clone())?;
        let folder = draft.path.parent().unwrap_or(Path::new(""));
        let mut inputs = Inputs::read(&root, &parameters, &draft.laws, folder)?;
        inputs.groups = groups::read(&root, &inputs)?;
        let dependence = correlation::read(&root, &inputs, &parameters, folder)?;
        let (law, mut as_stored) = (dependence.law, draft.document.to_json());
        let inlined = inputs.inlined.drain(..).chain(dependence.inlined);
        inlined.for_each(|inlined| inlined.apply(&mut as_stored));
        let model = model::read(&root.table("model")?, draft.code.as_ref(), &inputs, &parameters)?;
        let mut signature = model.signature;
        if model.source.is_none() && !signature.has_named_outputs {
            event::infer_outputs(&root, &mut signature)?;
        }
        let failure = event::read(&root, &signature)?;
        let event = failure.event;

        let sampling = root.table("sampling")?;
        method::check_keys(&sampling)?;
        let budget = read_budget(&sampling)?;
        let setting = Setting { inputs: &inputs, law: &law, event, failure: &failure, budget };
        let density = method::density::read(&sampling, &law);
        let analyses = analysis::read(&root, setting);
        let probability_only = analyses.as_ref().is_ok_and(Vec::is_empty);
        let needs_plain_sample =
            analyses.iter().flatten().any(|selected| selected.analysis.needs_plain_sample());
        let request =
            method::Request { setting, density: &density, probability_only, needs_plain_sample };
        Ok(Self {
            path: draft.path.clone(),
            as_stored,
            dependence: dependence.descriptions,
            hints: [
                details::location_warnings(&inputs),
                rounding::warnings(&root.table("model")?, &inputs, &parameters),
            ]
            .concat(),
            places: Places { root: root.place(), sampling: sampling.place() },
            seed: sampling.required("seed", Section::whole)?,
            title: root.text("title")?.map(String::from),
            sampling: method::read(&sampling, &request),
            stored_density: draft.stored_density.clone(),
            model: model.source,
            on_failure: model.on_failure,
            parameters,
            signature,
            failure,
            inputs,
            law,
            event,
            budget,
            density,
            analyses,
            draft,
        })
    }

    /// The title, if the study has one.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// The cap on all model calls of a run.
    pub fn budget(&self) -> usize {
        self.budget
    }

    /// The names of the model's columns: all inputs in order, then the parameters.
    pub fn arguments(&self) -> &[String] {
        &self.signature.arguments
    }

    /// The names of the model's outputs. One that the study does not name is `y`.
    pub fn outputs(&self) -> &[String] {
        &self.signature.outputs
    }

    /// Whether the model runs outside rosa. Such a run should be stopped through
    /// [`Session::cancel`](crate::Session::cancel), which ends its processes and jobs too.
    pub fn has_external_model(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.is_external())
    }

    /// A draft from which to describe a variant of the study.
    pub(crate) fn to_draft(&self) -> Draft {
        self.draft.clone()
    }

    pub(crate) fn setting(&self) -> Setting<'_> {
        Setting {
            inputs: &self.inputs,
            law: &self.law,
            event: self.event,
            failure: &self.failure,
            budget: self.budget,
        }
    }

    pub(crate) fn sampling(&self) -> Result<&Sampling, Error> {
        self.sampling.as_ref().map_err(Error::clone)
    }

    pub(crate) fn analyses(&self) -> Result<&[Selected], Error> {
        self.analyses.as_deref().map_err(Error::clone)
    }

    /// What `density` in `[sampling]` states.
    pub(crate) fn stated_density(&self) -> Result<Option<GaussianMixture>, Error> {
        self.density.clone()
    }
}

impl std::fmt::Debug for Study {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Study").field(&self.path).field(&self.as_stored).finish()
    }
}

fn read_budget(sampling: &Section<'_>) -> Result<usize, Error> {
    let budget = sampling.required("budget", Section::whole)?;
    usize::try_from(budget).ok().filter(|_| (1..=MOST_CALLS).contains(&budget)).ok_or_else(|| {
        let message = format_args!("budget is {budget}, but must be from 1 to 1e12 calls");
        sampling.error("budget", message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signature::Value;

    #[test]
    fn a_varied_parameter_is_the_first_input_and_keeps_its_column_in_the_model() {
        let text = r#"
            parameters = { depth = 1, limit = 5 }
            input = [{ name = "load", law = "normal", mean = 0, sd = 1 }]
            model = { formula = "load / depth" }
            event = { above = "limit * depth" }"#;
        let mut draft = Draft::parse(text.as_bytes(), "study".as_ref()).unwrap();
        draft.vary("depth", 2.0, 4.0).unwrap();
        let study = Study::describe(draft).unwrap();
        assert_eq!(study.law.laws()[0].support(), (2.0, 4.0));
        assert_eq!(study.arguments(), ["load", "depth", "limit"]);
        assert_eq!(study.signature.values, [Value::Random(1), Value::Random(0), Value::Fixed(5.0)]);
        let row =
            |values: &[f64]| rosa_prob::Points::from_rows(values.len(), values.into()).unwrap();
        assert_eq!(study.failure.responses(&row(&[6.0, 3.0, 5.0]), &row(&[2.0])), row(&[-13.0]));
    }
}
