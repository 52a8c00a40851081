//! `rosa ask` and `rosa tell`.

use std::path::PathBuf;

use clap::Args;
use rosa_study::{Overrides, Session, Study, TableOptions};

use crate::failure::Failure;
use crate::flags::{Parameters, whole_number};
use crate::output;

/// A study, with the flags of `run` that decide which calls it makes.
#[derive(Debug, Args)]
pub(crate) struct Asking {
    /// The study file. It needs no [model]
    study: PathBuf,
    /// The folder that keeps the calls and their answers [default: STUDY.rosa, beside the study]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// As for `run`, which must be given the same
    #[arg(long, value_name = "CALLS", value_parser = whole_number)]
    budget: Option<u64>,
    /// As for `run`, which must be given the same
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    /// As for `run`, which must be given the same
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// As for `run`, which must be given the same
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    analyses: Option<Vec<String>>,
    #[command(flatten)]
    parameters: Parameters,
}

/// Which calls to list.
#[derive(Debug, Args)]
pub(crate) struct Listing {
    #[command(flatten)]
    asking: Asking,
    /// List every call in the folder that has no answer, such as those of a sweep
    #[arg(long)]
    unanswered: bool,
}

/// A table of answers.
#[derive(Debug, Args)]
pub(crate) struct Telling {
    /// The table: a column `id`, and one for each output. Write nan for a call that crashed
    data: PathBuf,
    /// The column that holds the only output [default: the output's name]
    #[arg(long, value_name = "NAME")]
    output_column: Option<String>,
    /// The sheet of a workbook [default: the only one that holds the columns]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl Asking {
    fn read(&self) -> Result<(Study, Session), Failure> {
        let mut overrides =
            self.seed.into_iter().fold(self.parameters.overrides(), Overrides::seed);
        overrides = self.budget.into_iter().fold(overrides, Overrides::budget);
        overrides = self.method.as_deref().into_iter().fold(overrides, Overrides::method);
        if let Some(names) = &self.analyses {
            overrides =
                overrides.analyses(&names.iter().map(|name| name.trim()).collect::<Vec<_>>());
        }
        let session = Session::default().notes(|note| output::tell("note", note));
        Ok((Study::read(&self.study, &overrides)?, self.out.iter().fold(session, Session::folder)))
    }

    pub(crate) fn tell(&self, answers: Telling) -> Result<(), Failure> {
        let (study, session) = self.read()?;
        let options = answers
            .output_column
            .into_iter()
            .fold(TableOptions::default(), TableOptions::output_column);
        let options = answers.sheet.into_iter().fold(options, TableOptions::sheet);
        let told = study.tell(&session, &answers.data, &options)?;
        if told.blank > 0 {
            let note = format!(
                "rows with an empty cell: {}. They are not answered yet; for a call that crashed, write nan",
                told.blank
            );
            output::tell("note", &note);
        }
        let (recorded, unanswered) = (told.recorded, told.unanswered);
        let note = format!(
            "answers recorded: {recorded}. Calls still unanswered: {unanswered}. `rosa ask` lists what a \
             run needs next; for a sweep or a solve, give its command again"
        );
        output::tell("note", &note);
        Ok(())
    }
}

impl Listing {
    /// The next calls, as CSV.
    pub(crate) fn ask(&self) -> Result<String, Failure> {
        let (study, session) = self.asking.read()?;
        let calls = if self.unanswered { study.unanswered(&session) } else { study.ask(&session) }?;
        output::tell(
            "note",
            &match calls.values.len() / calls.columns.len() {
                0 if self.unanswered => "every call that was asked for has its answer".into(),
                0 => "no call is left to make: `rosa run` gives the result".into(),
                count => format!(
                    "calls to make: {count}. Give `rosa tell` a table with the columns {}, {}",
                    calls.columns[0],
                    study.outputs().join(", ")
                ),
            },
        );
        let mut table = Vec::new();
        rosa_report::write_samples(&calls, &mut table)
            .map_err(|error| Failure::input(format!("cannot write the calls: {error}")))?;
        Ok(String::from_utf8_lossy(&table).into_owned())
    }
}
