//! The `[model]` table, and the kinds of model that it can state.

mod builtin;
mod code;
mod external;
mod formula;
mod kind;
mod opened;
mod record;
pub(crate) mod repeats;
mod selection;
pub(crate) mod wrapper;

use std::sync::Arc;

use rosa_prob::OnFailure;

pub(crate) use self::code::Code;
pub use self::code::Outputs;
use self::kind::{Kind, Request};
pub(crate) use self::kind::{Opening, StatedModel};
pub(crate) use self::opened::{EarlierCalls, Opened};
use crate::Error;
use crate::document::Section;
use crate::inputs::Inputs;
use crate::parameters::Parameters;
use crate::signature::Signature;

/// To offer a kind of model in study files, add its file here.
const KINDS: &[&[Kind]] = &[formula::KINDS, builtin::KINDS, external::KINDS];

/// The keys that every kind of model has.
const COMMON_KEYS: [&str; 9] = [
    "outputs",
    "output",
    "define",
    "crash_value",
    "on_failure",
    "on_crash",
    "parameters",
    "retry_failed",
    "accept_change",
];

const POLICIES: [(&str, OnFailure); 3] =
    [("stop", OnFailure::Stop), ("failure", OnFailure::Failure), ("safe", OnFailure::Safe)];

/// What `[model]` says.
pub(crate) struct Described {
    /// `None` for a study that serves only tables of runs.
    pub(crate) source: Option<Arc<dyn StatedModel>>,
    pub(crate) signature: Signature,
    pub(crate) on_failure: OnFailure,
}

/// Reads `[model]`. `code` is the model that a program gave, if any.
pub(crate) fn read(
    section: &Section<'_>,
    code: Option<&Code>,
    inputs: &Inputs,
    parameters: &Parameters,
) -> Result<Described, Error> {
    let kinds: Vec<&Kind> = KINDS.iter().copied().flatten().collect();
    let names: Vec<&str> = kinds.iter().map(|kind| kind.name).collect();
    let mut keys = [&names[..], &COMMON_KEYS].concat();
    for key in kinds.iter().flat_map(|kind| kind.keys) {
        if !keys.contains(key) {
            keys.push(key);
        }
    }
    section.allow(&keys)?;
    let policy = section.spelling(["on_failure", "on_crash"])?;
    let on_failure = section.choice(policy, &POLICIES)?.unwrap_or_default();
    let signature = Signature::read(section, inputs, parameters)?;
    let request = &Request { signature: &signature };
    let states_formulas =
        section.is_table("outputs") && !names.iter().any(|name| section.has(name));
    let mut given: Vec<&str> = section.keys().filter(|key| !COMMON_KEYS.contains(key)).collect();
    let source = if let Some(code) = code {
        section.refuse(&given, "a model that the program gives")?;
        Some(code.bind(section, request)?)
    } else if given.is_empty() && !states_formulas {
        None
    } else {
        let name = if states_formulas { "formula" } else { section.one_of(&names)? };
        let kind = kinds[section.position(name, "model", name, &names)?];
        given.retain(|key| *key != name && !kind.keys.contains(key));
        section.refuse(&given, format_args!("`{name}`"))?;
        Some((kind.read)(section, request)?)
    };
    Ok(Described { source, signature, on_failure })
}
