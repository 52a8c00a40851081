//! Between a study and the libraries: its model going in, and their errors coming out.

use rosa_prob::{Model, Problem};
use rosa_runner::{AskAndTell, Waiting};

use crate::model::{Opened, Opening};
use crate::{Error, Session, Study};

/// The most inputs of a call that a message lists.
const MOST_SHOWN: usize = 100;

impl Study {
    pub(crate) fn opening<'a>(&'a self, session: &'a Session, checking: bool) -> Opening<'a> {
        Opening {
            study_path: &self.path,
            session,
            signature: &self.signature,
            failure: &self.failure,
            law: &self.law,
            on_failure: self.on_failure,
            checking,
            trace: Default::default(),
        }
    }

    pub(crate) fn open_model(&self, session: &Session, checking: bool) -> Result<Opened, Error> {
        let opening = self.opening(session, checking);
        // A folder in which calls were asked for goes on with their answers, whatever the model.
        if session.is_asking || (!checking && AskAndTell::is_used_in(opening.journal_folder())) {
            if self.model.is_some() && !session.is_asking {
                session.note("this folder's calls are answered by `rosa tell`, so the study's model is not called");
            }
            return Opened::answered_later(&opening);
        }
        let missing = || {
            let message = "[model] needs one of formula, outputs with their formulas, builtin, \
                 command, umbridge. For a model that rosa cannot start, use `rosa ask` and `rosa tell`";
            self.places.root.error("model", message)
        };
        Opened::new(self.model.as_deref().ok_or_else(missing)?, &opening)
    }

    /// The problem of a model of the failure criterion's responses.
    pub(crate) fn problem<'a>(&self, model: &'a dyn Model) -> Result<Problem<'a>, Error> {
        let Some(system) = self.failure.system.clone() else {
            return Ok(self.reduced_problem(model));
        };
        let problem = Problem::of_system(self.law.clone(), model, system);
        Ok(problem.map_err(|error| self.worded(&error))?.on_failure(self.on_failure))
    }

    /// The problem of a model of the one number to which the responses reduce.
    pub(crate) fn reduced_problem<'a>(&self, model: &'a dyn Model) -> Problem<'a> {
        Problem::new(self.law.clone(), model, self.event).on_failure(self.on_failure)
    }

    /// A library's error in the study's words.
    pub(crate) fn worded(&self, error: &rosa_prob::Error) -> Error {
        let rosa_prob::Error::Model(error) = error else {
            return match error {
                rosa_prob::Error::Budget { .. } => self.places.sampling.error("budget", error),
                _ => self.places.root.error("", error),
            };
        };
        if error.is_interrupted() {
            return Error::of_model(error, "interrupted");
        }
        if Waiting::of(error).is_some() {
            let advice = "`rosa ask`, with the same study and flags, lists them. Record their \
                 outputs with `rosa tell`, then run this command again";
            return Error::of_model(error, format!("the run is {}. {advice}", error.message()));
        }
        let Some(values) = error.inputs() else {
            return Error::of_model(error, error.message());
        };
        let values: Vec<f64> = match values.len() == self.law.dimension() {
            true => self.signature.row(values).collect(),
            false => values.to_vec(),
        };
        let named = self.signature.arguments.iter().zip(&values);
        let mut inputs: Vec<String> =
            named.take(MOST_SHOWN).map(|(name, value)| format!("{name} = {value:?}")).collect();
        inputs.extend(
            (values.len() > MOST_SHOWN).then(|| format!("and {} more", values.len() - MOST_SHOWN)),
        );
        let error = &error.clone().at(&values);
        // The model's own error ends a run under every policy.
        let advice = if std::error::Error::source(error).is_some() {
            ""
        } else {
            "\nMend the cause, truncate a distribution with lower or upper, or say how such calls count with on_failure = \"failure\" or \"safe\" in [model]."
        };
        Error::of_model(
            error,
            format!("{}\n  inputs: {}{advice}", error.message(), inputs.join(", ")),
        )
    }
}
