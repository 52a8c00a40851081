//! What a kind of model is: how `[model]` states it, and how a run opens it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rosa_prob::{JointLaw, Model, OnFailure, Warning};
use rosa_runner::{Calls, Simulator};

use crate::document::Section;
use crate::event::Criterion;
use crate::signature::Signature;
use crate::{Error, Session};

type Read = fn(&Section<'_>, &Request<'_>) -> Result<Arc<dyn StatedModel>, Error>;

/// The key of `[model]` that chooses a kind of model, its other keys, and how they make it.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) keys: &'static [&'static str],
    /// It must not touch the disk or start anything: `rosa analyze` reads studies too.
    pub(super) read: Read,
}

/// What reading a model may depend on.
pub(super) struct Request<'a> {
    pub(super) signature: &'a Signature,
}

/// A model that is ready for calls. It gives the signature's outputs.
pub(crate) enum Reached {
    /// It runs in this process, and takes all the signature's arguments.
    Model(Arc<dyn Model + Send>),
    /// It has a journal, and takes the arguments that it names. The warnings are on its set-up.
    Simulator(Box<Simulator>, Vec<Warning>),
}

/// A study's model, before anything is opened.
pub(crate) trait StatedModel: Send + Sync {
    fn open(&self, opening: &Opening<'_>) -> Result<Reached, Error>;

    /// Whether it runs outside rosa.
    fn is_external(&self) -> bool {
        false
    }

    /// The calls that it makes at once, where the study says.
    fn jobs(&self) -> Option<usize> {
        None
    }

    /// Whether it is rosa's own arithmetic, which is cheaper to repeat than to keep.
    fn is_formula(&self) -> bool {
        false
    }

    /// Whether it is known not to depend on this column.
    fn ignores(&self, _column: usize) -> bool {
        false
    }
}

/// What opening a model needs to know.
pub(crate) struct Opening<'a> {
    /// The study file. Paths in it are relative to its folder.
    pub(crate) study_path: &'a Path,
    pub(crate) session: &'a Session,
    pub(crate) signature: &'a Signature,
    pub(crate) failure: &'a Criterion,
    pub(crate) law: &'a JointLaw,
    pub(crate) on_failure: OnFailure,
    /// Whether this is the single call of a check.
    pub(crate) checking: bool,
    /// In a check, gathers what the model was given and what was read back.
    pub(crate) trace: Arc<Mutex<Vec<String>>>,
}

impl Opening<'_> {
    /// Where the study's relative paths start. One that comes through a pipe has no folder.
    pub(super) fn base(&self) -> &Path {
        self.study_path
            .parent()
            .filter(|parent| !parent.starts_with("/dev"))
            .unwrap_or(Path::new(""))
    }

    /// A check has a journal of its own, so that its call is really made, and ties no later run to
    /// today's model.
    pub(crate) fn journal_folder(&self) -> PathBuf {
        let stem = self.study_path.file_stem().unwrap_or_default().to_string_lossy();
        let folder =
            self.session.folder.clone().unwrap_or_else(|| self.base().join(format!("{stem}.rosa")));
        if self.checking { folder.join(format!("check-{}", std::process::id())) } else { folder }
    }

    /// The columns of a model that does not say which it uses: every input, and the parameters that
    /// `[model]` lists. By default those are the ones for which the study has no other use.
    pub(crate) fn passed_names(&self) -> Vec<&str> {
        let signature = self.signature;
        let is_passed = |&(column, name): &(usize, &String)| match &signature.passed {
            _ if column < signature.input_count => true,
            Some(listed) => listed.contains(name),
            None => !signature.used_elsewhere.contains(name) && !self.failure.uses_column(column),
        };
        signature
            .arguments
            .iter()
            .enumerate()
            .filter(is_passed)
            .map(|(_, name)| name.as_str())
            .collect()
    }

    /// The study's settings for calls, completed with those of this run.
    pub(crate) fn calls(&self, stated: &Calls) -> Calls {
        let (signature, session) = (self.signature, self.session.clone());
        let is_unused =
            |&output: &usize| !self.failure.uses_output(output, signature.arguments.len());
        let mut calls = stated
            .clone()
            .cancel(Arc::clone(&session.cancel))
            .stop_on_failure(self.on_failure == OnFailure::Stop || self.checking)
            .unused_outputs((0..signature.outputs.len()).filter(is_unused));
        if let Some(progress) = session.progress.clone() {
            calls = calls.progress(move |calls| progress(calls));
        }
        if self.checking {
            let trace = Arc::clone(&self.trace);
            calls = calls.trace(move |line| {
                trace.lock().unwrap_or_else(PoisonError::into_inner).push(line.into())
            });
        }
        calls.notes(move |note| session.note(note))
    }
}

/// Refuses a model of `count` outputs if the study names another number of them.
pub(super) fn require_outputs(
    section: &Section<'_>,
    request: &Request<'_>,
    count: usize,
) -> Result<(), Error> {
    if section.is_table("outputs") {
        let message =
            "this model computes its own outputs, so `outputs` must be a list of their names";
        return Err(section.error("outputs", message));
    }
    match request.signature.outputs.len() {
        named if named == count => Ok(()),
        named if section.has("outputs") => {
            let message = format_args!("`outputs` has {named} names, but the model gives {count}");
            Err(section.error("outputs", message))
        }
        _ => Err(section.error(
            "",
            format_args!("the model gives {count} outputs: list their names in `outputs`"),
        )),
    }
}
