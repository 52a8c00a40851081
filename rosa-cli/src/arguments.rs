//! The command line.

use std::path::PathBuf;

use crate::sweep::{Solving, Sweeping};
use clap::{Args, Parser, Subcommand};

use crate::ask_and_tell::{Asking, Listing, Telling};
use crate::flags::{Parameters, whole_number};

/// How likely a rare failure is, which inputs cause it, and how far the answer moves if an
/// input's distribution is wrong.
#[derive(Debug, Parser)]
#[command(
    name = "rosa",
    version,
    after_help = "\
Example:
  rosa example beam > beam.toml
  rosa run beam.toml

Exit codes:
  0    a result
  2    bad arguments, study or data; or calls wait for `rosa tell`
  3    the model failed or returned a non-number
  4    no failure was reached; the result holds an upper bound
  130  interrupted; the same command resumes from the journal"
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Run a study: the failure probability, and which inputs cause it
    #[command(after_help = "Example:\n  rosa run beam.toml --budget 50000 --out beam-run")]
    Run(Running),
    /// The failure probability against a parameter or the threshold, from one budget
    #[command(after_help = concat!(
        "Example:\n  rosa sweep joist.toml --parameter depth --from 0.2 --to 0.4 --count 9\n\n",
        "One surrogate serves all values, whatever the method, and no analysis is run."
    ))]
    Sweep {
        #[command(flatten)]
        sweeping: Sweeping,
        #[command(flatten)]
        running: Running,
    },
    /// The value of a parameter that meets a target reliability index or probability
    #[command(after_help = concat!(
        "Example:\n  rosa solve joist.toml --parameter depth --between 0.2,0.4 --beta 3.8\n\n",
        "One surrogate serves all values, whatever the method, and no analysis is run."
    ))]
    Solve {
        #[command(flatten)]
        solving: Solving,
        #[command(flatten)]
        running: Running,
    },
    /// Analyse a table of runs that are already made; calls no model
    #[command(
        after_help = "Example:\n  rosa analyze beam.toml runs.csv --output-column displacement"
    )]
    Analyze {
        /// The study file, or the result.json of the run that made the table
        study: PathBuf,
        /// The table: a column for each input, the output, and optionally weight and group
        data: PathBuf,
        /// The column that holds the output [default: y]
        #[arg(long, value_name = "NAME")]
        output_column: Option<String>,
        /// The sheet of an .xlsx workbook [default: the one that holds the study's names]
        #[arg(long, value_name = "NAME")]
        sheet: Option<String>,
        /// Answer from a surrogate of the rows, which may then be of any design
        #[arg(long, value_name = "NAME", value_parser = ["kriging"])]
        method: Option<String>,
        #[command(flatten)]
        common: Common,
    },
    /// Validate a study, show it as rosa understood it, and try its model
    #[command(after_help = "Example:\n  rosa check beam.toml")]
    Check {
        /// The study file
        study: PathBuf,
        #[command(flatten)]
        parameters: Parameters,
    },
    /// Print the next calls as CSV, for a model that rosa cannot start; only the header once done
    #[command(after_help = "Example:\n  rosa ask rig.toml --out rig > calls.csv")]
    Ask(Listing),
    /// Record the outputs of calls that `ask` listed, in any order and in parts
    #[command(after_help = "Example:\n  rosa tell rig.toml answers.csv --out rig")]
    Tell {
        #[command(flatten)]
        asking: Asking,
        #[command(flatten)]
        answers: Telling,
    },
    /// List the bundled studies, or print one
    #[command(after_help = "Example:\n  rosa example beam > beam.toml")]
    Example {
        /// The study to print
        #[arg(value_parser = rosa_study::bundled_studies().iter().map(|study| study.0).collect::<Vec<_>>())]
        name: Option<String>,
    },
    /// Print the tables and write report.html again, from a stored result
    #[command(after_help = "Example:\n  rosa report beam-run/result.json")]
    Report {
        /// A result.json
        result: PathBuf,
        /// The folder for report.html [default: the result's folder]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Print a script that makes a shell complete rosa's commands and flags
    #[command(
        after_help = "Example:\n  rosa completions bash > ~/.local/share/bash-completion/completions/rosa"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// A study, with the flags of every command that calls its model for a result.
#[derive(Debug, Args)]
pub(crate) struct Running {
    /// The study file, or a result.json to run again
    pub(crate) study: PathBuf,
    /// The cap on all model calls, such as 20000 or 1e6
    #[arg(long, value_name = "CALLS", value_parser = whole_number)]
    pub(crate) budget: Option<u64>,
    /// auto, monte-carlo, importance, cross-entropy, smc, moving-particles, form or kriging
    #[arg(long, value_name = "NAME")]
    pub(crate) method: Option<String>,
    #[command(flatten)]
    pub(crate) common: Common,
}

/// The flags of every command that gives a result.
#[derive(Debug, Args)]
pub(crate) struct Common {
    /// The seed; the same seed gives the same result
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// The analyses to run, or none: target_shapley, target_sobol, target_eta, conditional_delta,
    /// delta, component_drivers, sobol, design_points, derivatives, value_of_information, pli,
    /// robustness, certification
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(crate) analyses: Option<Vec<String>>,
    #[command(flatten)]
    pub(crate) parameters: Parameters,
    /// The number of threads; it does not change the result [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// The folder for result.json, report.html and the CSV files
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Print the result as JSON instead of tables
    #[arg(long)]
    pub(crate) json: bool,
}
