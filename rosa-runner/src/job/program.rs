//! A checked command, which lays out the folder of a job and reads it back.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::folder::{self, INPUTS};
use super::output::Reader;
use crate::backend::{Task, TaskRules};
use crate::calls::Calls;
use crate::error::cannot;
use crate::number;
use crate::outputs::Outputs;
use crate::template::Template;
use crate::text::{assignments, excerpt};

/// By default a batch holds no more rows than this, which bounds what a buffering program can lose.
const LARGEST_BATCH: usize = 10_000;
/// A batch may print this many bytes for each output, and [`SPARE_BYTES`] in all, before it is
/// taken for a program that prints its log.
const BYTES_PER_OUTPUT: u64 = 1024;
const SPARE_BYTES: u64 = 1 << 20;
/// Filled lines of one template that a trace shows.
const TRACED_LINES: usize = 40;

#[derive(Debug)]
pub(crate) struct Program {
    /// The program and its arguments.
    pub(crate) words: Vec<Template>,
    pub(crate) form: Form,
    /// The inputs, then the parameters that reach the program.
    pub(crate) columns: Vec<String>,
    /// Whether the inputs' file starts with the line of names.
    pub(crate) has_header: bool,
    pub(crate) outputs: Outputs,
    pub(crate) keeps_runs: bool,
    pub(crate) calls: Calls,
    /// The folder of the first job, which alone is traced.
    pub(crate) first_job: OnceLock<PathBuf>,
}

#[derive(Debug)]
pub(crate) enum Form {
    Batch { base: PathBuf, rows_per_job: Option<usize> },
    PerRun { files: Vec<(PathBuf, Content)>, reader: Reader },
}

/// What goes into a file of a run's folder.
#[derive(Debug)]
pub(crate) enum Content {
    Filled { template: Template, executable: Option<fs::Permissions> },
    Copied(PathBuf),
    Folder,
}

/// What to start for a job.
pub(crate) struct Launch {
    pub(crate) words: Vec<String>,
    pub(crate) directory: PathBuf,
    pub(crate) stdin: Option<PathBuf>,
}

impl Program {
    pub(crate) fn is_batch(&self) -> bool {
        matches!(self.form, Form::Batch { .. })
    }

    /// The most bytes that a batch may print.
    pub(crate) fn flood_limit(&self, rows: usize) -> u64 {
        SPARE_BYTES + BYTES_PER_OUTPUT * (rows * self.outputs.count()) as u64
    }

    /// Each template, with the name that it gets in a run's folder.
    pub(crate) fn templates(&self) -> impl Iterator<Item = (&Path, &Template)> {
        let files = match &self.form {
            Form::PerRun { files, .. } => files.as_slice(),
            Form::Batch { .. } => &[],
        };
        files.iter().filter_map(|(name, content)| match content {
            Content::Filled { template, .. } => Some((name.as_path(), template)),
            _ => None,
        })
    }

    /// Creates the job's folder and fills it.
    pub(crate) fn prepare(&self, folder: &Path, task: &Task) -> Result<Launch, String> {
        let row = &task.rows[0];
        let word = |word: &Template| match word.fill(row) {
            Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).into_owned()),
            Err((_, why)) => Err(self.unfilled("in the command", &why, row)),
        };
        let words: Vec<String> = self.words.iter().map(word).collect::<Result<_, _>>()?;
        self.write_files(folder, task)
            .and_then(|()| folder::check_room(folder))
            .inspect_err(|_| folder::remove(folder))?;
        self.tell_trace(folder, || self.trace(&words, row));
        let (directory, stdin) = match &self.form {
            Form::Batch { base, .. } => (base.clone(), Some(folder.join(INPUTS))),
            Form::PerRun { .. } => (folder.to_owned(), None),
        };
        Ok(Launch { words, directory, stdin })
    }

    pub(super) fn tell_trace<I: IntoIterator<Item = String>>(
        &self,
        job: &Path,
        lines: impl FnOnce() -> I,
    ) {
        if self.first_job.get_or_init(|| job.to_owned()) == job {
            self.calls.tell_trace(lines);
        }
    }

    fn unfilled(&self, place: &str, why: &str, row: &[f64]) -> String {
        format!("{place}: {why}. The call's inputs are {}", assignments(&self.columns, row))
    }

    fn trace(&self, words: &[String], row: &[f64]) -> Vec<String> {
        let mut trace = vec![format!("command: {}", excerpt(&words.join(" "), 400))];
        if self.is_batch() {
            let table = self.table(&[row.to_vec()]);
            trace.extend(table.lines().map(|line| format!("input: {}", excerpt(line, 400))));
        }
        for (name, template) in self.templates() {
            let (name, lines) = (name.display(), template.filled_lines(row));
            let shown = |(number, text): &(_, String)| {
                format!("{name}, line {number}: {}", excerpt(text.trim_end(), 200))
            };
            trace.extend(lines.iter().take(TRACED_LINES).map(shown));
            if lines.len() > TRACED_LINES {
                trace.push(format!("{name}: {} more filled lines", lines.len() - TRACED_LINES));
            }
        }
        trace
    }

    /// The inputs' file: CSV in which every value is exact.
    fn table(&self, rows: &[Vec<f64>]) -> String {
        let mut table = String::new();
        if self.has_header {
            table =
                self.columns.iter().map(|name| csv_cell(name)).collect::<Vec<_>>().join(",") + "\n";
        }
        for row in rows {
            for &value in row {
                number::write(&mut table, value);
                table.push(',');
            }
            table.pop();
            table.push('\n');
        }
        table
    }

    fn write_files(&self, folder: &Path, task: &Task) -> Result<(), String> {
        let failed = cannot("prepare the folder", folder);
        fs::create_dir_all(folder).map_err(&failed)?;
        fs::write(folder.join(INPUTS), self.table(&task.rows)).map_err(&failed)?;
        let Form::PerRun { files, .. } = &self.form else {
            return Ok(());
        };
        for (name, content) in files {
            let (path, row) = (folder.join(name), &task.rows[0]);
            if let Some(parent) = path.parent().filter(|&parent| parent != folder) {
                fs::create_dir_all(parent).map_err(&failed)?;
            }
            let written: io::Result<()> = match content {
                Content::Folder => fs::create_dir_all(path),
                Content::Copied(source) => fs::copy(source, path).map(drop),
                Content::Filled { template, executable } => {
                    let text = template.fill(row).map_err(|(line, why)| {
                        self.unfilled(&format!("{}, line {line}", name.display()), &why, row)
                    })?;
                    let set_mode =
                        |mode: &fs::Permissions| fs::set_permissions(&path, mode.clone());
                    fs::write(&path, text).and_then(|()| executable.iter().try_for_each(set_mode))
                }
            };
            written.map_err(&failed)?;
        }
        Ok(())
    }

    /// The task of a folder that an earlier process left. A folder that shows none is removed.
    pub(crate) fn recover(&self, folder: &Path) -> Option<Task> {
        let read = || {
            let table = fs::read_to_string(folder.join(INPUTS)).ok()?;
            let lines = table.strip_prefix(&self.table(&[]))?.strip_suffix('\n')?.split('\n');
            let row = |line: &str| {
                line.split(',').map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>()
            };
            let rows: Vec<_> = lines.map(row).collect::<Option<_>>()?;
            let fits = rows.iter().all(|row| row.len() == self.columns.len())
                && (self.is_batch() || rows.len() == 1);
            fits.then_some(Task { rows, adopted: true, ..Task::default() })
        };
        read().or_else(|| {
            folder::remove(folder);
            None
        })
    }
}

impl TaskRules for Program {
    fn rows_per_task(&self, rows: usize, jobs: usize) -> usize {
        match self.form {
            Form::PerRun { .. } => 1,
            Form::Batch { rows_per_job: Some(rows), .. } => rows,
            Form::Batch { .. } => rows.div_ceil(jobs * rows.div_ceil(jobs * LARGEST_BATCH).max(1)),
        }
    }

    /// Whether two rows give the same arguments, as those of one batch must.
    fn can_share(&self, row: &[f64], other: &[f64]) -> bool {
        let mut columns = self.words.iter().flat_map(Template::formulas).flat_map(|f| f.columns());
        columns.all(|&column| row[column].to_bits() == other[column].to_bits())
    }

    fn keeps_runs(&self) -> bool {
        self.keeps_runs
    }
}

fn csv_cell(name: &str) -> String {
    if name.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.to_owned()
    }
}
