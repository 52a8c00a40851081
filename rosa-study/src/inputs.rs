//! The `input` entries of a study.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use rosa_prob::Law;

use crate::distribution::{self, EarlierInput, Reader, Stated};
use crate::document::Section;
use crate::inlined::Inlined;
use crate::parameters::Parameters;
use crate::{Error, names};

const MOST_INPUTS: usize = 10_000;
/// The keys of an entry that do not state its distribution.
const OWN_KEYS: &[&str] = &["name", "count"];
/// The `law` of an input whose distribution a program gives as an object.
pub(crate) const GIVEN_LAW: &str = "object";

#[derive(Debug, Clone)]
pub(crate) struct Input {
    pub(crate) name: String,
    /// The distribution's name in the study.
    pub(crate) family: &'static str,
    /// For a [`conditional`](Self::conditional) input, a stand-in that gives none of its values:
    /// its distribution where its parents are at their medians.
    pub(crate) law: Law,
    /// `None` for a distribution that a program gives as an object.
    pub(crate) stated: Option<Arc<Stated>>,
    /// Its value where all scores are zero.
    median: f64,
    /// Its column among the random inputs; `None` for a constant.
    pub(crate) column: Option<usize>,
}

impl Input {
    /// Its statement, if its parameters are formulas of random inputs.
    pub(crate) fn conditional(&self) -> Option<&Arc<Stated>> {
        self.stated.as_ref().filter(|stated| !stated.parents.is_empty())
    }
}

/// All inputs in the study's order. The libraries see the random ones only.
#[derive(Debug, Clone)]
pub(crate) struct Inputs {
    pub(crate) all: Vec<Input>,
    /// Each entry with a `count`: its name, and its inputs' places in `all`.
    pub(crate) series: Vec<(String, Range<usize>)>,
    /// The groups that indices are for, which share no input. Any other input stands alone.
    pub(crate) groups: Vec<Group>,
    /// What the entries take from files.
    pub(crate) inlined: Vec<Inlined>,
}

/// Inputs that get one index together.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    pub(crate) name: String,
    /// Their places among all inputs, rising.
    pub(crate) members: Vec<usize>,
}

fn given_law(entry: &Section<'_>, name: &str, given: &[(String, Law)]) -> Result<Law, Error> {
    entry.allow(&["name", "law", "count"])?;
    let lost = "a program gave its distribution as an object, which a file cannot hold. Run that \
                program again, or state the distribution by its name and parameters";
    let law = given.iter().find(|given| given.0 == name).map(|given| given.1.clone());
    law.ok_or_else(|| entry.error("law", lost))
}

/// How many inputs an entry with `count` stands for.
fn read_count(entry: &Section<'_>, parameters: &Parameters) -> Result<Option<usize>, Error> {
    match parameters.number(entry, "count")? {
        Some(count) if count.fract() != 0.0 || !(1.0..=MOST_INPUTS as f64).contains(&count) => {
            let rule = format_args!("a whole number from 1 to {MOST_INPUTS}");
            Err(entry.error("count", format_args!("count is {count}, but must be {rule}")))
        }
        count => Ok(count.map(|count| count as usize)),
    }
}

/// One entry, with the names of the inputs that it stands for.
struct Entry<'a> {
    section: Section<'a>,
    name: &'a str,
    count: Option<usize>,
    names: Vec<String>,
}

/// The entries, with their names checked.
fn read_entries<'a>(root: &Section<'a>, parameters: &Parameters) -> Result<Vec<Entry<'a>>, Error> {
    let sections = root.tables("input")?;
    let counts = sections.iter().map(|section| read_count(section, parameters));
    let counts: Vec<Option<usize>> = counts.collect::<Result<_, _>>()?;
    let total: usize = counts.iter().map(|count| count.unwrap_or(1)).sum();
    if total > MOST_INPUTS {
        let message = format_args!("there are {total} inputs, and the limit is {MOST_INPUTS}");
        return Err(root.error("input", message));
    }
    let (mut entries, mut taken) = (Vec::new(), HashSet::new());
    for (section, count) in sections.into_iter().zip(counts) {
        if !section.has("name") {
            section.allow(&[OWN_KEYS, &distribution::all_keys()].concat())?;
        }
        let name = section.required("name", Section::text)?;
        names::check(&section, "name", name)?;
        let names: Vec<String> = match count {
            Some(count) => (1..=count).map(|number| format!("{name}_{number}")).collect(),
            None => vec![name.into()],
        };
        for name in names.iter().map(String::as_str).chain(count.map(|_| name)) {
            if !taken.insert(name.to_owned()) {
                return Err(section.error("name", format_args!("two inputs are named `{name}`")));
            }
            if parameters.fixed().any(|parameter| parameter.0 == name) {
                let message = format_args!("`{name}` is both an input and a parameter");
                return Err(section.error("name", message));
            }
        }
        entries.push(Entry {
            section: section.labelled(format!("input `{name}`")),
            name,
            count,
            names,
        });
    }
    Ok(entries)
}

impl Inputs {
    /// `given` are the distributions that a program gives as objects. Paths are relative to `folder`.
    pub(crate) fn read(
        root: &Section<'_>,
        parameters: &Parameters,
        given: &[(String, Law)],
        folder: &Path,
    ) -> Result<Self, Error> {
        let entries = read_entries(root, parameters)?;
        let names: Vec<&str> =
            entries.iter().flat_map(|entry| &entry.names).map(String::as_str).collect();
        let scope = parameters.scope(&names).map_err(|error| root.error("input", error))?;
        let (mut all, mut series, mut inlined) = (Vec::<Input>::new(), Vec::new(), Vec::new());
        let mut random = 0;
        for (number, Entry { section, name, count, names: own }) in entries.iter().enumerate() {
            let (family, stated, mut law) = if section.text("law")? == Some(GIVEN_LAW) {
                (GIVEN_LAW, None, given_law(section, name, given)?)
            } else {
                let (names, used) = ((&names[..], all.len()), BTreeSet::new());
                let mut reader =
                    Reader { scope: &scope, names, folder, used, inlined: &mut inlined };
                let (family, statement) =
                    reader.read(section, OWN_KEYS, &format!("/input/{number}"))?;
                let earlier = |place: usize| {
                    let Input { name, law, median, .. } = &all[place];
                    EarlierInput { name, law, median: *median }
                };
                let stated = Stated::new(statement, &reader.used, earlier);
                let (stated, law) = stated.map_err(|error| section.library_error(&error))?;
                (family, Some(Arc::new(stated)), law)
            };
            let (median, is_constant) =
                (law.value_at_score(0.0), law.support().0 == law.support().1);
            let is_conditional = stated.as_ref().is_some_and(|stated| !stated.parents.is_empty());
            if is_constant && is_conditional {
                // It varies with its parents, so it needs a column, and a stand-in that is random.
                law = Law::normal(median, median.abs().max(1.0)).unwrap_or(law);
            }
            series.extend(count.map(|count| ((*name).to_owned(), all.len()..all.len() + count)));
            for name in own.iter().cloned() {
                let column = (is_conditional || !is_constant).then_some(random);
                random += usize::from(column.is_some());
                all.push(Input {
                    name,
                    family,
                    law: law.clone(),
                    stated: stated.clone(),
                    median,
                    column,
                });
            }
        }
        if random == 0 {
            return Err(
                root.error("input", "the study needs at least one `input` that is not a constant")
            );
        }
        Ok(Self { all, series, groups: Vec::new(), inlined })
    }

    /// The name of each entry, with its first input.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&str, &Input)> {
        self.all.iter().enumerate().filter_map(|(place, input)| {
            let next = self.series.partition_point(|series| series.1.end <= place);
            match self.series.get(next).filter(|series| series.1.contains(&place)) {
                Some((name, places)) => (places.start == place).then_some((name.as_str(), input)),
                None => Some((input.name.as_str(), input)),
            }
        })
    }

    /// Whether the input at `place` depends on the one at `other` through its parameters, or
    /// through those of its parents.
    pub(crate) fn depends_on(&self, place: usize, other: usize) -> bool {
        let mut waiting = BTreeSet::from([place]);
        // Parents come before their children, so the last that waits is never met again.
        while let Some(last) = waiting.pop_last().filter(|&last| last >= other) {
            if last == other {
                return true;
            }
            waiting.extend(self.all[last].conditional().iter().flat_map(|stated| &stated.parents));
        }
        false
    }

    /// The places in `all` that `name` stands for: one input, or those of an entry with `count`.
    /// `key` of `section` gave the name.
    pub(crate) fn find(
        &self,
        section: &Section<'_>,
        key: &str,
        name: &str,
    ) -> Result<Range<usize>, Error> {
        if let Some(place) = self.all.iter().position(|input| input.name == name) {
            return Ok(place..place + 1);
        }
        let mut known: Vec<&str> = self.series.iter().map(|series| series.0.as_str()).collect();
        known.extend(self.names());
        Ok(self.series[section.position(key, "input", name, &known)?].1.clone())
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.all.iter().map(|input| input.name.as_str()).collect()
    }

    /// The random inputs, by column.
    pub(crate) fn random(&self) -> impl Iterator<Item = &Input> {
        self.all.iter().filter(|input| input.column.is_some())
    }

    /// A row of all inputs, from a row of the random ones.
    pub(crate) fn complete<'a>(&'a self, random: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.all
            .iter()
            .map(|input| input.column.map_or(input.law.support().0, |column| random[column]))
    }
}
