//! From a command's settings to a simulator.

use std::path::Path;

use rosa_prob::Points;

use super::resolve::{Resolved, resolve};
use super::settings::Command;
use crate::backend::Backend;
use crate::calls::Calls;
use crate::dispatcher::Dispatcher;
use crate::error::{SetupError, cannot};
use crate::job::folder::Folders;
use crate::job::local::Local;
use crate::journal::Journal;
use crate::simulator::Simulator;
use crate::slurm::Cluster;

impl Command {
    /// Checks the settings and the files as [`open`](Self::open) does, but writes nothing.
    ///
    /// # Errors
    /// A setting is wrong, or a file cannot be read.
    pub fn check(&self, names: &[impl AsRef<str>], calls: &Calls) -> Result<(), SetupError> {
        resolve(self, names, calls).map(drop)
    }

    /// A warning for each placeholder whose field rounds away more than 0.2% of its value's spread.
    ///
    /// `sample` holds a hundred or more typical calls, with the [columns](Simulator::inputs) that
    /// the simulator takes.
    ///
    /// Only for rosa's own crates: not part of the promise.
    ///
    /// # Errors
    /// A setting is wrong, a file cannot be read, or the sample has other columns.
    #[doc(hidden)]
    pub fn narrow_fields(
        &self,
        names: &[impl AsRef<str>],
        sample: &Points,
    ) -> Result<Vec<String>, SetupError> {
        let program = resolve(self, names, &Calls::default())?.program;
        let (given, wanted) = (sample.dimension(), program.columns.len());
        if given != wanted {
            return Err(SetupError::new(format!("the sample has {given} columns, not {wanted}")));
        }
        let mut warnings = Vec::new();
        for (name, template) in program.templates() {
            let placed = |(line, why)| format!("In {}, line {line}, {why}", name.display());
            warnings.extend(template.coarse_fields(sample).into_iter().map(placed));
        }
        let in_words = program.words.iter().flat_map(|word| word.coarse_fields(sample));
        warnings.extend(in_words.map(|(_, why)| format!("In the command, {why}")));
        Ok(warnings)
    }

    /// Opens the model, whose inputs are `names`. `folder` holds its journal, the jobs under way in
    /// `running/`, and those that failed in `failed/`.
    ///
    /// # Errors
    /// A setting is wrong, a file cannot be read, or the journal is another model's or in use.
    pub fn open(
        &self,
        names: &[impl AsRef<str>],
        folder: impl AsRef<Path>,
        calls: &Calls,
    ) -> Result<Simulator, SetupError> {
        let Resolved { program, identity, sources, notes } = resolve(self, names, calls)?;
        let folder = folder.as_ref();
        let out =
            std::path::absolute(folder).map_err(cannot("find", folder)).map_err(SetupError::new)?;
        let has_jobs = |journal: &str| !Folders::new(&out, journal).existing().is_empty();
        let mut journal =
            Journal::open(folder, identity, program.outputs.clone(), calls, has_jobs)?;
        journal.notes.extend(notes);
        if !program.is_batch() && !journal.identity().short_numbers && journal.len() > 0 {
            journal.notes.push(
                "this journal was started by a rosa that wrote numbers of up to 24 characters. If \
                 your solver reads only 20, as CalculiX does, its outputs may be wrong: use a new \
                 output folder"
                    .into(),
            );
        }
        let folders = Folders::new(&out, journal.id());
        let left = folders.existing().len();
        if left > 0 {
            journal.notes.push(format!(
                "jobs left by an earlier run: {left}. Those that finished are collected, and \
                 those still running are waited for"
            ));
        }
        let columns = program.columns.clone();
        let backend: Box<dyn Backend> = match &self.slurm {
            Some(slurm) => Box::new(Cluster::new(slurm, program, folders)),
            None => Box::new(Local::new(program, folders)),
        };
        Ok(Simulator::new(Dispatcher::new(backend, sources), journal, columns, calls))
    }
}
