//! The `[model]` keys of a simulator that runs outside rosa.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rosa_prob::{Points, Seed, Warning};
use rosa_runner::{Calls, Command, Output, Reduce, SetupError, Simulator, Slurm, UmBridge};
use serde_json::Value as Json;

use super::kind::{Kind, Opening, Reached, Request, StatedModel};
use crate::Error;
use crate::document::{Place, Section};
use crate::signature::Signature;

pub(super) const KINDS: &[Kind] = &[
    Kind {
        name: "command",
        keys: &[
            "templates",
            "files",
            "output_file",
            "output_pattern",
            "reduce",
            "header",
            "rows_per_job",
            "keep_runs",
            "slurm",
            "jobs",
            "timeout",
            "retries",
        ],
        read: command,
    },
    Kind {
        name: "umbridge",
        keys: &["name", "config", "output_index", "jobs", "timeout", "retries"],
        read: server,
    },
];

const REDUCTIONS: [(&str, Reduce); 6] = [
    ("max", Reduce::Max),
    ("min", Reduce::Min),
    ("absmax", Reduce::AbsMax),
    ("first", Reduce::First),
    ("last", Reduce::Last),
    ("sum", Reduce::Sum),
];
/// The draws on which the fields of a deck are tried. They give a quartile range within about 10%.
const TRIED_DRAWS: usize = 200;

struct External {
    backend: Backend,
    calls: Calls,
    jobs: Option<usize>,
    place: Place,
}

enum Backend {
    Command(Box<Command>),
    Server(UmBridge),
}

fn command(section: &Section<'_>, request: &Request<'_>) -> Result<Arc<dyn StatedModel>, Error> {
    let (signature, calls) = (request.signature, read_calls(section, request)?);
    let mut command = read_outputs(section, signature, read_command(section)?)?;
    command = command.parameters(&signature.arguments[signature.input_count..]);
    command =
        signature.defined.iter().fold(command, |command, (name, text)| command.define(name, text));
    let backend = Backend::Command(Box::new(command));
    Ok(Arc::new(External { backend, calls, jobs: section.count("jobs")?, place: section.place() }))
}

fn server(section: &Section<'_>, request: &Request<'_>) -> Result<Arc<dyn StatedModel>, Error> {
    if section.is_table("outputs") {
        let message =
            "a server gives its outputs in order, so `outputs` must be a list of their names";
        return Err(section.error("outputs", message));
    }
    let calls = read_calls(section, request)?;
    let server = read_server(section)?.outputs(&request.signature.outputs);
    server
        .check(&request.signature.arguments, &calls)
        .map_err(|error| section.error(error.setting().unwrap_or("umbridge"), &error))?;
    Ok(Arc::new(External {
        backend: Backend::Server(server),
        calls,
        jobs: section.count("jobs")?,
        place: section.place(),
    }))
}

impl StatedModel for External {
    fn is_external(&self) -> bool {
        true
    }

    fn jobs(&self) -> Option<usize> {
        self.jobs
    }

    fn open(&self, opening: &Opening<'_>) -> Result<Reached, Error> {
        let (folder, calls) = (opening.journal_folder(), opening.calls(&self.calls));
        let opened = match &self.backend {
            Backend::Command(command) => open_command(command, opening, &folder, &calls),
            Backend::Server(server) => server
                .open(&opening.passed_names(), &folder, &calls)
                .map(|simulator| Reached::Simulator(Box::new(simulator), Vec::new())),
        };
        // A fault of setting up is shown at the line of the key to blame.
        opened.map_err(|error| match error.setting().filter(|key| self.place.names(key)) {
            Some(key) => self.place.error(key, error),
            None => Error::input(error.to_string()),
        })
    }
}

fn open_command(
    command: &Command,
    opening: &Opening<'_>,
    folder: &Path,
    calls: &Calls,
) -> Result<Reached, SetupError> {
    let passed = opening.passed_names();
    let (inputs, parameters) = passed.split_at(opening.signature.input_count);
    let command = command.clone().directory(opening.base()).batch_parameters(parameters.to_vec());
    let simulator = command.open(inputs, folder, calls)?;
    let narrow = command.narrow_fields(inputs, &typical_calls(opening, &simulator))?;
    let warning = |message| Warning::new("narrow-field", format!("{message}."));
    Ok(Reached::Simulator(Box::new(simulator), narrow.into_iter().map(warning).collect()))
}

/// Draws of the simulator's columns. They do not depend on the study's seed.
fn typical_calls(opening: &Opening<'_>, simulator: &Simulator) -> Points {
    // Independent scores will do: only the spread of each field matters.
    let scores =
        Points::standard_normal(opening.law.dimension(), TRIED_DRAWS, Seed::new(0, "fields"));
    let values = opening.law.to_values(&scores);
    let columns = opening.signature.columns_of(simulator.inputs());
    super::selection::take_columns(&opening.signature.rows(&values), &columns)
}

/// Adds the outputs: their names, and for single runs their sources.
fn read_outputs(
    section: &Section<'_>,
    signature: &Signature,
    command: Command,
) -> Result<Command, Error> {
    let mut command =
        section.choice("reduce", &REDUCTIONS)?.into_iter().fold(command, Command::reduce);
    if !section.is_table("outputs") {
        return Ok(command.outputs(&signature.outputs));
    }
    let outputs = section.table("outputs")?;
    for name in outputs.keys() {
        if outputs.is_text(name) {
            let message = format_args!(
                "with a command, an output says where it is found: {name} = {{ file = \"…\", \
                 pattern = \"…\" }}. A formula of the outputs can stand in `fails`"
            );
            return Err(outputs.error(name, message));
        }
        let own = outputs.table(name)?;
        own.allow(&["file", "pattern", "reduce"])?;
        let mut output = own.text("file")?.into_iter().fold(Output::default(), Output::file);
        output = own.text("pattern")?.into_iter().fold(output, Output::pattern);
        output = own.choice("reduce", &REDUCTIONS)?.into_iter().fold(output, Output::reduce);
        command = command.output(name, output);
    }
    Ok(command)
}

fn read_command(section: &Section<'_>) -> Result<Command, Error> {
    if let Some(Json::String(line)) = section.json("command") {
        let words: Vec<&str> = line.split_whitespace().take(20).collect();
        return Err(section.error(
            "command",
            format_args!("no shell reads the command, so it must be a list, such as {words:?}"),
        ));
    }
    let mut command = Command::new(section.required("command", Section::texts)?);
    if let Some(Json::Object(_)) = section.json("templates") {
        let table = section.table("templates")?;
        for name in table.keys() {
            command = command.template_as(table.required(name, Section::text)?, name);
        }
    } else {
        command =
            section.texts("templates")?.into_iter().flatten().fold(command, Command::template);
    }
    command = section.texts("files")?.into_iter().flatten().fold(command, Command::file);
    command = section.text("output_file")?.into_iter().fold(command, Command::output_file);
    command = section.text("output_pattern")?.into_iter().fold(command, Command::output_pattern);
    command = section.flag("header")?.into_iter().fold(command, Command::header);
    command = section.count("rows_per_job")?.into_iter().fold(command, Command::rows_per_job);
    command = section.flag("keep_runs")?.into_iter().fold(command, Command::keep_runs);
    let options = match section.json("slurm") {
        Some(Json::Bool(wanted)) => wanted.then(Vec::new),
        _ => section.texts("slurm")?,
    };
    Ok(options
        .map(|options| Slurm::default().options(options))
        .into_iter()
        .fold(command, Command::slurm))
}

fn read_server(section: &Section<'_>) -> Result<UmBridge, Error> {
    let mut server = UmBridge::new(section.required("umbridge", Section::text)?);
    server = section.text("name")?.into_iter().fold(server, UmBridge::name);
    server = section.count("output_index")?.into_iter().fold(server, UmBridge::output_index);
    // Refuses what is not a table.
    section.table("config")?;
    Ok(section
        .json("config")
        .map(|config| config.to_string())
        .into_iter()
        .fold(server, UmBridge::config))
}

fn read_calls(section: &Section<'_>, request: &Request<'_>) -> Result<Calls, Error> {
    let retries =
        section.whole("retries")?.map(|retries| u32::try_from(retries).unwrap_or(u32::MAX));
    let mut calls = retries.into_iter().fold(request.signature.calls.clone(), Calls::retries);
    calls = section.count("jobs")?.into_iter().fold(calls, Calls::jobs);
    Ok(read_timeout(section)?.into_iter().fold(calls, Calls::timeout))
}

fn read_timeout(section: &Section<'_>) -> Result<Option<Duration>, Error> {
    let Some(given) = section.json("timeout") else { return Ok(None) };
    let seconds = given.as_f64().or_else(|| seconds_in(given.as_str()?));
    let timeout = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    timeout.map(Some).ok_or_else(|| {
        let shown = if given.is_null() { "not finite".into() } else { given.to_string() };
        section.error(
            "timeout",
            format_args!(
                "timeout is {shown:.60}, but must be \
             a number of seconds, or a time such as \"90s\", \"10m\", \"2h\" or \"1d\""
            ),
        )
    })
}

fn seconds_in(text: &str) -> Option<f64> {
    let units =
        [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    units.iter().find_map(|(unit, seconds)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * seconds)
    })
}

#[test]
fn times_have_units() {
    assert_eq!(
        ["250ms", "90s", "10m", "10 min", "1.5h", "1d"].map(seconds_in),
        [0.25, 90.0, 600.0, 600.0, 5400.0, 86_400.0].map(Some)
    );
    assert_eq!(["", "10", "1:30:00", "h"].map(seconds_in), [None; 4]);
}
