//! A study, and everything that can be done with one.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use rosa_study::{Error, Overrides, Session, TableOptions, Target};
use serde_json::Value;

use crate::error::{exception, refusal};
use crate::floats;
use crate::law::Law;
use crate::outcome::{Outcome, Table, table};
use crate::worker::{Host, Link};

/// A described study. A Python function joins it only for the length of a run.
#[pyclass(frozen, module = "rosa._rosa")]
pub(crate) struct Study(Arc<rosa_study::Study>);

fn parse(json: &str) -> PyResult<Value> {
    serde_json::from_str(json).map_err(refusal)
}

fn options(output_column: Option<String>, sheet: Option<String>) -> TableOptions {
    let options = sheet.into_iter().fold(TableOptions::default(), TableOptions::sheet);
    output_column.into_iter().fold(options, TableOptions::output_column)
}

impl Study {
    fn described(
        py: Python<'_>,
        describe: impl FnOnce() -> Result<rosa_study::Study, Error> + Send + 'static,
    ) -> PyResult<Self> {
        let study = Host::default().perform(py, false, |_| describe())?;
        study.map(|study| Self(Arc::new(study))).map_err(refusal)
    }

    /// Does `work` on the study, with the host's function as its model if there is one.
    fn perform<T: Send + 'static>(
        &self,
        py: Python<'_>,
        host: &Host<'_>,
        work: impl FnOnce(&rosa_study::Study, &Session) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        // A folder that takes no files must show before a call is paid for.
        host.folder.as_deref().map(rosa_cli::prepare).transpose().map_err(refusal)?;
        let (study, arguments) = (Arc::clone(&self.0), host.arguments.clone());
        let outputs = host.outputs.clone();
        let work = move |link: &Link| match arguments {
            Some(arguments) => {
                let model = link.model(study.outputs().len());
                let mut builder = study.to_builder().model_of(&arguments, model);
                if let Some(outputs) = outputs {
                    builder = builder.set("model.outputs", outputs);
                }
                work(&builder.build()?, &link.session)
            }
            None => work(&study, &link.session),
        };
        let has_folder = host.folder.is_some() || self.0.has_external_model();
        host.perform(py, has_folder, work)?.map_err(|error| exception(&error, self.0.arguments()))
    }
}

#[pymethods]
impl Study {
    /// From a study's keys as JSON, and the distributions of the inputs whose `law` is `object`.
    #[new]
    fn new(py: Python<'_>, keys: &str, laws: Vec<(String, Py<Law>)>) -> PyResult<Self> {
        let with = |builder: rosa_study::StudyBuilder, (name, law): &(String, Py<Law>)| {
            builder.input_with(name, law.get().0.clone())
        };
        // The keys list those inputs too, each in its place.
        let builder = laws.iter().fold(rosa_study::Study::builder(), with);
        let builder = builder.set("input", Value::Array(Vec::new())).merge(parse(keys)?);
        Self::described(py, || builder.build())
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Self::described(py, move || rosa_study::Study::read(&path, &Overrides::default()))
    }

    /// The variant with these further keys.
    fn merged(&self, py: Python<'_>, keys: &str) -> PyResult<Self> {
        let builder = self.0.to_builder().merge(parse(keys)?);
        Self::described(py, || builder.build())
    }

    fn json(&self) -> String {
        self.0.keys().to_string()
    }

    fn arguments(&self) -> &[String] {
        self.0.arguments()
    }

    fn outputs(&self) -> &[String] {
        self.0.outputs()
    }

    fn budget(&self) -> usize {
        self.0.budget()
    }

    fn run(&self, py: Python<'_>, session: Host<'_>) -> PyResult<Outcome> {
        self.perform(py, &session, |study, session| study.run(session).map(Outcome::new))
    }

    fn sweep(
        &self,
        py: Python<'_>,
        session: Host<'_>,
        parameter: String,
        values: Vec<f64>,
    ) -> PyResult<Outcome> {
        self.perform(py, &session, move |study, session| {
            study.sweep(&parameter, &values, session).map(Outcome::new)
        })
    }

    fn solve(
        &self,
        py: Python<'_>,
        session: Host<'_>,
        parameter: String,
        between: [f64; 2],
        beta: Option<f64>,
        probability: Option<f64>,
    ) -> PyResult<Outcome> {
        let target = beta.map(Target::Beta).xor(probability.map(Target::Probability));
        let target = target.ok_or_else(|| refusal("give one target: `beta` or `probability`"))?;
        self.perform(py, &session, move |study, session| {
            study.solve(&parameter, between, target, session).map(Outcome::new)
        })
    }

    /// The tables of `rosa check`, and the code and the message of each warning.
    fn check(&self, py: Python<'_>, session: Host<'_>) -> PyResult<(String, Vec<[String; 2]>)> {
        let check = self.perform(py, &session, |study, session| study.check(session))?;
        let tables = rosa_report::check_tables(&check);
        Ok((tables, check.warnings.into_iter().map(|own| [own.code, own.message]).collect()))
    }

    fn analyze_file(
        &self,
        py: Python<'_>,
        session: Host<'_>,
        path: PathBuf,
        output_column: Option<String>,
        sheet: Option<String>,
        kriging: bool,
    ) -> PyResult<Outcome> {
        let options = options(output_column, sheet).kriging(kriging);
        self.perform(py, &session, move |study, _| study.analyze(&path, &options).map(Outcome::new))
    }

    fn analyze_columns(
        &self,
        py: Python<'_>,
        session: Host<'_>,
        columns: Vec<(String, Bound<'_, PyAny>)>,
        output_column: Option<String>,
        kriging: bool,
    ) -> PyResult<Outcome> {
        let options = options(output_column, None).kriging(kriging);
        let copied =
            columns.into_iter().map(|(name, array)| Ok((name, floats::from_array(&array)?)));
        let columns: Vec<(String, Vec<f64>)> = copied.collect::<PyResult<_>>()?;
        self.perform(py, &session, move |study, _| {
            let columns: Vec<_> = columns.iter().map(|(name, all)| (&name[..], &all[..])).collect();
            study.analyze_columns(&columns, &options).map(Outcome::new)
        })
    }

    fn ask<'py>(&self, py: Python<'py>, session: Host<'_>) -> PyResult<Table<'py>> {
        table(py, self.perform(py, &session, |study, session| study.ask(session))?)
    }

    fn unanswered<'py>(&self, py: Python<'py>, session: Host<'_>) -> PyResult<Table<'py>> {
        table(py, self.perform(py, &session, |study, session| study.unanswered(session))?)
    }

    /// The numbers of answers that were new, of blank rows, and of calls that still have no answer.
    fn tell(
        &self,
        py: Python<'_>,
        session: Host<'_>,
        path: PathBuf,
        output_column: Option<String>,
        sheet: Option<String>,
    ) -> PyResult<(usize, usize, usize)> {
        let options = options(output_column, sheet);
        let tell =
            move |study: &rosa_study::Study, session: &_| study.tell(session, &path, &options);
        self.perform(py, &session, tell).map(|told| (told.recorded, told.blank, told.unanswered))
    }
}
