//! Calls that are made elsewhere, and answered later.

use std::collections::HashMap;
use std::path::Path;

use rosa_prob::{ModelError, Points};

use crate::caller::{Batch, Caller};
use crate::calls::Calls;
use crate::error::SetupError;
use crate::journal::{Identity, Journal, Key, OutputSource, Register, key, read_row, write_row};
use crate::outputs::{Answer, Outputs};
use crate::simulator::{Simulator, checked_names};

/// Beside the journal: the inputs of each call that was ever asked for. Its line is its id.
const ASKED: &str = "asked.txt";
/// An answer that a spreadsheet has since rounded to this many digits, or more, is the same answer.
const FEWEST_DIGITS: usize = 6;

/// A model that rosa cannot start: on another network, behind a licence server, in a laboratory.
///
/// Its simulator answers from the journal. A batch with calls that are not there ends with an
/// error whose source is [`Waiting`], which lists them. Once their [`answers`](Self::answers) are
/// told, the same deterministic run gets one batch further.
///
/// ```
/// use rosa_prob::{Model, Points};
/// use rosa_runner::{AskAndTell, Calls, Waiting};
///
/// let (folder, calls, laboratory) = (tempfile::tempdir()?, Calls::default(), AskAndTell::default());
/// let loads = Points::from_rows(1, vec![2.0, 5.0])?;
/// let run = || laboratory.open(&["load"], folder.path(), &calls).unwrap().evaluate(&loads);
///
/// let error = run().unwrap_err();
/// assert_eq!(Waiting::of(&error).unwrap().ids(), [1, 2]);
/// laboratory.answers(&["load"], folder.path(), &calls)?.tell(&[(2, [0.5]), (1, [0.2])])?;
/// assert_eq!(run()?, [0.2, 0.5]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct AskAndTell {
    outputs: Vec<String>,
}

/// The calls that a run waits for.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("waiting for the answers to {} call(s)", ids.len())]
pub struct Waiting {
    ids: Vec<usize>,
    inputs: Points,
}

/// The calls that were asked for in a folder, open to their answers. It holds the journal's lock.
#[derive(Debug)]
pub struct Answers {
    journal: Journal,
    asked: Asked,
    /// Whether a call that was told as failed may get another answer.
    failures_can_be_mended: bool,
}

#[derive(Debug)]
struct Asked {
    register: Register,
    /// By id, from 1. `None` for a line that is damaged, or of a model with other inputs.
    rows: Vec<Option<Vec<f64>>>,
    ids: HashMap<Key, usize>,
}

impl AskAndTell {
    /// The names of the outputs, in order. By default there is one, `y`.
    pub fn outputs(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.outputs = names.into_iter().map(Into::into).collect();
        self
    }

    /// Whether calls were asked for in `folder`.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn is_used_in(folder: impl AsRef<Path>) -> bool {
        let folder = folder.as_ref();
        folder.join(ASKED).exists() && folder.join(Journal::FILE).exists()
    }

    /// Opens the model, whose inputs are `names`. `folder` holds its journal and the calls' ids.
    ///
    /// # Errors
    /// A setting is wrong, or the journal is another model's or in use.
    pub fn open(
        &self,
        names: &[impl AsRef<str>],
        folder: impl AsRef<Path>,
        calls: &Calls,
    ) -> Result<Simulator, SetupError> {
        let (Answers { journal, asked, .. }, names) =
            self.open_folder(names, folder.as_ref(), calls)?;
        Ok(Simulator::new(asked, journal, names, calls))
    }

    /// Opens `folder` to take answers. The arguments are those of [`open`](Self::open).
    ///
    /// # Errors
    /// A setting is wrong, or the journal is another model's or in use.
    pub fn answers(
        &self,
        names: &[impl AsRef<str>],
        folder: impl AsRef<Path>,
        calls: &Calls,
    ) -> Result<Answers, SetupError> {
        Ok(self.open_folder(names, folder.as_ref(), calls)?.0)
    }

    /// The folder's calls, and the checked names.
    fn open_folder(
        &self,
        names: &[impl AsRef<str>],
        folder: &Path,
        calls: &Calls,
    ) -> Result<(Answers, Vec<String>), SetupError> {
        calls.check()?;
        let names = checked_names(names)?;
        let outputs = Outputs::new(&self.outputs, calls)?;
        let mut identity = Identity::new(&names);
        identity.add("ask and tell", "true");
        identity.set_outputs(outputs.names().iter().map(|name| OutputSource::named(name)));
        let journal =
            Journal::open(folder, identity, outputs, calls, |_| Self::is_used_in(folder))?;
        let asked = Asked::open(&folder.join(ASKED), names.len()).map_err(SetupError::new)?;
        let failures_can_be_mended = calls.stop_on_failure || calls.retry_failed;
        Ok((Answers { journal, asked, failures_can_be_mended }, names))
    }
}

impl Waiting {
    /// The calls that are waited for, if that is why `error` ended a batch.
    pub fn of(error: &ModelError) -> Option<&Self> {
        std::error::Error::source(error)?.downcast_ref()
    }

    /// The id of each call. In one folder, an id always stands for the same inputs.
    pub fn ids(&self) -> &[usize] {
        &self.ids
    }

    /// The inputs of each call.
    pub fn inputs(&self) -> &Points {
        &self.inputs
    }
}

impl Asked {
    fn open(path: &Path, dimension: usize) -> Result<Self, String> {
        let (register, records) = Register::open(path)?;
        let row = |record: Option<String>| read_row(&record?).filter(|row| row.len() == dimension);
        let rows: Vec<_> = records.into_iter().map(row).collect();
        let ids =
            rows.iter().zip(1..).filter_map(|(row, id)| Some((key(row.as_ref()?), id))).collect();
        Ok(Self { register, rows, ids })
    }

    /// The id of each row. New ids are on the disk before anyone sees them.
    fn ids_for(&mut self, rows: &[&[f64]]) -> Result<Vec<usize>, String> {
        let new: Vec<_> = rows.iter().filter(|row| !self.ids.contains_key(&key(row))).collect();
        self.register.append(new.iter().map(|row| write_row(row)))?;
        for row in new {
            self.rows.push(Some(row.to_vec()));
            self.ids.insert(key(row), self.rows.len());
        }
        Ok(rows.iter().map(|row| self.ids[&key(row)]).collect())
    }
}

impl Caller for Asked {
    fn call(&mut self, batch: &Batch<'_>, journal: &mut Journal) -> Result<(), ModelError> {
        if batch.calls.is_cancelled() {
            return Err(ModelError::interrupted());
        }
        let ids = self.ids_for(batch.rows).map_err(ModelError::new)?;
        // A row that has an answer is here only because that answer stops the run.
        if let Some((row, id)) =
            batch.rows.iter().zip(&ids).find(|(row, _)| journal.get(row).is_some())
        {
            let why =
                format!("the call with id {id} was told as failed, and has had no other answer");
            return Err(ModelError::new(why).at(row));
        }
        Err(ModelError::from_source(Waiting { ids, inputs: batch.points(batch.rows) }))
    }
}

impl Answers {
    /// The inputs of the call with this id, if it was asked for.
    pub fn inputs(&self, id: usize) -> Option<&[f64]> {
        self.asked.rows.get(id.checked_sub(1)?)?.as_deref()
    }

    /// The ids of the calls that were asked for and have no answer.
    pub fn unanswered(&self) -> Vec<usize> {
        let is_open =
            |&id: &usize| self.inputs(id).is_some_and(|row| self.journal.get(row).is_none());
        (1..=self.asked.rows.len()).filter(is_open).collect()
    }

    /// Records answers, each an id and its outputs, and returns how many were new. NaN marks a
    /// failed call. An answer may be told again, even rounded to 6 digits; the first stands.
    ///
    /// # Errors
    /// An id is unknown, an answer differs from an earlier one, or the journal cannot be written.
    /// None of these answers is then recorded, and all earlier ones stay.
    pub fn tell(&mut self, answers: &[(usize, impl AsRef<[f64]>)]) -> Result<usize, SetupError> {
        let refuse =
            |why| Err(SetupError::new(format!("{why}. None of these answers is recorded")));
        let outputs = self.journal.outputs();
        let mut told: HashMap<usize, &[f64]> = HashMap::new();
        let (mut rows, mut new): (Vec<Vec<f64>>, Vec<Answer>) = Default::default();
        for (id, values) in answers.iter().map(|(id, values)| (*id, values.as_ref())) {
            let Some(row) = self.inputs(id) else {
                let last = self.asked.rows.len();
                return refuse(format!(
                    "id {id} is unknown: this folder has given {last} ids, from 1"
                ));
            };
            if values.len() != outputs.count() {
                let (given, wanted) = (values.len(), outputs.count());
                return refuse(format!("id {id} has {given} outputs, and the model has {wanted}"));
            }
            let is_mended = |earlier| self.failures_can_be_mended && outputs.show_crash(earlier);
            match told.get(&id).copied().or_else(|| self.journal.get(row)) {
                Some(earlier) if earlier.iter().zip(values).all(|(&a, &b)| is_same(a, b)) => {}
                Some(earlier) if !is_mended(earlier) => {
                    let (earlier, now) = (write_row(earlier), write_row(values));
                    return refuse(format!("id {id} already has the answer {earlier}, not {now}"));
                }
                _ => {
                    told.insert(id, values);
                    rows.push(row.to_vec());
                    new.push(Ok(values.to_vec()));
                }
            }
        }
        self.journal.record(&rows, &new).map_err(SetupError::new)?;
        self.journal.sync().map_err(SetupError::new)?;
        Ok(told.len())
    }
}

/// Whether `again` is `first`, or `first` rounded.
fn is_same(first: f64, again: f64) -> bool {
    let rounded = |digits: usize| format!("{first:.0$e}", digits - 1).parse() == Ok(again);
    first == again || (first.is_nan() && again.is_nan()) || (FEWEST_DIGITS..=16).any(rounded)
}
