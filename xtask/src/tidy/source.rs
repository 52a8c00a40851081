//! Rules for Rust files: each has a module doc and is compiled, and the numerical crates do no I/O.

use super::Tree;

const NUMERICAL: [&str; 8] = [
    "rosa-prob",
    "rosa-knn",
    "rosa-maxent",
    "rosa-sampling",
    "rosa-sensitivity",
    "rosa-models",
    "rosa-surrogate",
    "rosa-auto",
];
const PRINTING: [&str; 5] = ["print", "println", "eprint", "eprintln", "dbg"];
const OUTSIDE: [&str; 6] = ["env", "fs", "io", "net", "os", "process"];

pub(super) fn faults(tree: &Tree) -> Vec<String> {
    let mut faults = Vec::new();
    for (path, text) in tree.iter().filter(|(path, _)| path.ends_with(".rs")) {
        let first = text.lines().next().unwrap_or_default();
        let has_doc = first.strip_prefix("//!").is_some_and(|doc| !doc.trim().is_empty());
        if !has_doc && !first.starts_with("#![doc =") {
            faults.push(format!("{path}:1: no module doc; start with `//!` and the file's job"));
        }
        if is_undeclared(tree, path) {
            faults.push(format!("{path}: no `mod` declares it, so it is never compiled"));
        }
        if path.split_once("/src/").is_some_and(|(name, _)| NUMERICAL.contains(&name)) {
            faults.extend(input_and_output(text).into_iter().map(|(line, what)| {
                format!("{path}:{line}: {what}, but a numerical crate does no I/O or printing")
            }));
        }
    }
    faults
}

/// Whether `path` is a module whose parent does not name it.
fn is_undeclared(tree: &Tree, path: &str) -> bool {
    let module = path.trim_end_matches(".rs").trim_end_matches("/mod");
    let Some((folder, name)) = module.rsplit_once('/') else { return false };
    let parents = ["/lib.rs", "/main.rs", "/mod.rs", ".rs"].map(|end| format!("{folder}{end}"));
    let mut parents = parents.iter().filter_map(|parent| tree.get(parent)).peekable();
    let declares = |text: &String| text.contains(&format!("mod {name};"));
    !["lib", "main"].contains(&name) && parents.peek().is_some() && !parents.any(declares)
}

/// The line and the name of each printing macro, and of each part of `std` that reaches outside.
fn input_and_output(text: &str) -> Vec<(usize, String)> {
    let (tokens, mut found) = (tokens(text), Vec::new());
    // How many braces of a `std::{…}` are open.
    let mut depth = 0;
    for (at, &(line, token)) in tokens.iter().enumerate() {
        let after_std = matches!(tokens[..at], [.., (_, "std"), (_, "::")]);
        match token {
            "{" if after_std || depth > 0 => depth += 1,
            "}" if depth > 0 => depth -= 1,
            _ if (after_std || depth == 1) && OUTSIDE.contains(&token) => {
                found.push((line, format!("std::{token}")));
            }
            _ if PRINTING.contains(&token) && matches!(tokens.get(at + 1), Some((_, "!"))) => {
                found.push((line, format!("{token}!")));
            }
            _ => {}
        }
    }
    found
}

/// The words and punctuation of Rust code with their lines, without comments and literals.
pub(super) fn tokens(text: &str) -> Vec<(usize, &str)> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let (mut rest, mut line, mut tokens) = (text, 1, Vec::new());
    while let Some(first) = rest.chars().next() {
        let skipped = comment_or_literal(rest);
        let length = skipped.unwrap_or_else(|| match first {
            ':' if rest.starts_with("::") => 2,
            _ if is_word(first) => rest.find(|next| !is_word(next)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        });
        if skipped.is_none() && !first.is_whitespace() {
            tokens.push((line, &rest[..length]));
        }
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    tokens
}

/// The length of the comment, string or quoted quote at the start of `text`.
fn comment_or_literal(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| {
        text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
    };
    if text.starts_with("//") {
        return Some(through(2, "\n"));
    }
    if text.starts_with("/*") {
        return Some(through(2, "*/"));
    }
    if let Some(quote) = ["'\"'", "'\\\"'"].into_iter().find(|quote| text.starts_with(quote)) {
        return Some(quote.len());
    }
    if let Some(raw) = text.strip_prefix('r').or_else(|| text.strip_prefix("br")) {
        let body = raw.trim_start_matches('#');
        let end = format!("\"{}", &raw[..raw.len() - body.len()]);
        return body.starts_with('"').then(|| through(text.len() - body.len() + 1, &end));
    }
    let mut escaped = false;
    let close = text.strip_prefix('"')?.find(|character| {
        let closes = character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        closes
    });
    Some(close.map_or(text.len(), |at| at + 2))
}
