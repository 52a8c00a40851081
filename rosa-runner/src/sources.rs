//! The files that a command is made of: their part in its identity, and a watch for changes.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::cannot;
use crate::hash;
use crate::journal::{Identity, Journal};

const SCRIPT_ENDINGS: [&str; 18] = [
    "py", "r", "jl", "m", "sh", "bash", "pl", "rb", "js", "lua", "tcl", "awk", "jar", "bat", "cmd",
    "ps1", "sce", "exe",
];

type Stamp = Option<(u64, Option<SystemTime>)>;

fn stamp(path: &Path) -> Stamp {
    fs::metadata(path).ok().map(|file| (file.len(), file.modified().ok()))
}

#[derive(Debug)]
struct WatchedFile {
    name: String,
    path: PathBuf,
    stamp: Stamp,
    hash: String,
}

impl WatchedFile {
    fn read(name: &str, path: &Path) -> Result<Self, String> {
        let stamp = stamp(path);
        let hash = hash::of_file(path).map_err(cannot("read", path))?;
        Ok(Self { name: name.to_owned(), path: path.to_owned(), stamp, hash })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Sources {
    /// Programs, scripts and listed files, which must not change.
    fixed: Vec<WatchedFile>,
    /// Other files that the arguments name. The model may read them, or write its log there.
    data: Vec<WatchedFile>,
}

impl Sources {
    pub(crate) fn add_fixed(&mut self, name: &str, path: &Path) -> Result<(), String> {
        self.fixed.push(WatchedFile::read(name, path)?);
        Ok(())
    }

    /// Adds the files that an argument names: as a whole, after `=`, among the words of a shell
    /// line, or as a Python module.
    pub(crate) fn add_named_in(&mut self, argument: &str, base: &Path) -> Result<(), String> {
        let words = argument.split(|c: char| c.is_whitespace() || "=<;'\"()".contains(c));
        let module = format!("{argument}.py");
        for name in words.take(1000).chain([argument, &module]) {
            let path = base.join(name);
            let known = self.fixed.iter().chain(&self.data).any(|source| source.name == name);
            let is_log = name.ends_with(".log");
            if known
                || is_log
                || !fs::metadata(&path).is_ok_and(|file| file.is_file() && file.len() > 0)
            {
                continue;
            }
            let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
            let list = if SCRIPT_ENDINGS.contains(&ending.as_str()) {
                &mut self.fixed
            } else {
                &mut self.data
            };
            list.push(WatchedFile::read(name, &path)?);
        }
        Ok(())
    }

    pub(crate) fn describe(&self, identity: &mut Identity) {
        for source in &self.fixed {
            identity.add(format!("file {}", source.name), &source.hash);
        }
        for source in &self.data {
            identity.add_data(&source.name, source.hash.clone());
        }
    }

    /// A data file that changes before the very first call has ended is one that the model writes.
    pub(crate) fn note_logs(&mut self, journal: &mut Journal) -> Result<(), String> {
        if journal.len() > 0 {
            return Ok(());
        }
        let mut changed = self.data.extract_if(.., |source| stamp(&source.path) != source.stamp);
        changed.try_for_each(|source| journal.mark_written(&source.name))
    }

    /// Keeps the outputs of two versions of a model out of one journal.
    pub(crate) fn check_unchanged(&mut self) -> Result<(), String> {
        for source in &mut self.fixed {
            let now = stamp(&source.path);
            if now != source.stamp
                && hash::of_file(&source.path).ok().as_ref() != Some(&source.hash)
            {
                return Err(format!(
                    "{} changed while the model was in use, so later outputs would be another \
                     model's. Restore it and run the same command again",
                    source.path.display()
                ));
            }
            source.stamp = now;
        }
        Ok(())
    }
}
