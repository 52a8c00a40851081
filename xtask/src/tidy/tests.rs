//! The workspace is tidy, and each kind of fault is caught in a small one.

use super::*;

#[test]
fn the_workspace_is_tidy() {
    let faults = faults(&read(root()).unwrap()).unwrap();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

const MANIFEST: &str = "rosa-knn/Cargo.toml";
const CODE: &str = "rosa-knn/src/lib.rs";

/// The faults of a tidy workspace after these files are written.
fn after(changes: &[(&str, &str)]) -> Vec<String> {
    let tidy = [
        ("Cargo.toml", "[workspace]"),
        (MANIFEST, ""),
        (CODE, "//! Neighbours."),
        ("rosa-knn/LICENSE-MIT", ""),
        ("rosa-knn/LICENSE-APACHE", ""),
        ("docs/page.md", "# A page\n## The `run`, again\n# A page\n```\n# comment\n```"),
    ];
    let files = tidy.iter().chain(changes).map(|&(path, text)| (path.into(), text.into()));
    faults(&files.collect()).unwrap()
}

#[track_caller]
fn assert_caught(changes: &[(&str, &str)], words: &str) {
    let faults = after(changes);
    assert!(matches!(&faults[..], [fault] if fault.contains(words)), "{changes:?}: {faults:?}");
}

#[test]
fn only_tests_may_cross_layers() {
    let code = (CODE, "//! Doc.\nuse rosa_prob::Law;");
    for manifest in [
        "[dependencies]\nrosa-prob = '1'",
        "[target.'cfg(unix)'.dependencies]\nrosa-prob = '1'",
        "[dependencies]\nrosa_prob = { package = 'rosa-prob' }",
    ] {
        assert_caught(&[(MANIFEST, manifest), code], "rosa-knn depends on rosa-prob");
    }
    assert_eq!(after(&[(MANIFEST, "[dev-dependencies]\nrosa-prob = '1'"), code]), [""; 0]);
}

#[test]
fn a_new_crate_needs_a_layer_and_the_licences() {
    let faults = after(&[("rosa-new/Cargo.toml", "")]);
    assert_eq!(faults.len(), 3);
    assert!(faults[0].contains("no layer") && faults[1].contains("rosa-new/LICENSE-MIT"));
}

#[test]
fn a_module_needs_a_doc() {
    for code in ["", "//!\n", "// Not a doc.", "fn first() {}\n//! Late."] {
        assert_caught(&[("rosa-knn/tests/it/main.rs", code)], "no module doc");
    }
}

#[test]
fn a_module_is_declared() {
    for path in ["rosa-knn/src/tree.rs", "rosa-knn/src/tree/mod.rs"] {
        assert_caught(&[(path, "//! A tree.")], "never compiled");
        assert_eq!(after(&[(path, "//! A tree."), (CODE, "//! Doc.\nmod tree;")]), [""; 0]);
    }
}

#[test]
fn numerical_crates_do_no_input_or_output() {
    for (code, words) in [
        ("fn f() { println!(\"x\") }", "lib.rs:2: println!"),
        ("const Q: char = '\"';\nfn f() { dbg!(1) }", "lib.rs:3: dbg!"),
        ("fn f() { std::fs::read(\"x\") }", "std::fs"),
        ("use std::{sync::{Arc, Mutex}, io::Write};", "std::io"),
    ] {
        let code = format!("//! Doc.\n{code}");
        assert_caught(&[(CODE, &code)], words);
        assert_eq!(after(&[("rosa-knn/examples/show.rs", &code)]), [""; 0]);
    }
    let harmless = "//! println!()\nuse std::{fmt, ops};\nfn f(net: u8, print: u8) { \
                    (\"\\\" std::fs\", r#\"\" dbg!\"#, /* std::io */ net) }";
    assert_eq!(after(&[(CODE, harmless)]), [""; 0]);
}

#[test]
fn every_dependency_is_used() {
    let (normal, dev) = ("[dependencies]\nkd-tree = '1'", "[dev-dependencies]\nkd-tree = '1'");
    let test = ("rosa-knn/tests/it.rs", "//! Doc.\nuse kd_tree::Tree;");
    assert_caught(&[(MANIFEST, normal), (CODE, "//! As kd_tree::Tree.")], "kd-tree");
    assert_caught(&[(MANIFEST, normal), test], "kd-tree");
    assert_caught(&[(MANIFEST, dev)], "kd-tree");
    assert_caught(&[("Cargo.toml", "[workspace.dependencies]\nkd-tree = '1'")], "kd-tree");
    assert_eq!(after(&[(MANIFEST, dev), test]), [""; 0]);
}

#[test]
fn links_resolve() {
    for link in ["gone.md", "page.md#gone", "page.md#comment", "#gone", "../../docs", "../rosa-k"] {
        assert_caught(&[("docs/other.md", &format!("\nSee [this]({link})."))], "other.md:2");
    }
    assert_caught(&[("README.md", "[label]: page.md")], "broken link page.md");
    let sound = "# Here\n[a](page.md#the-run-again) [b](../rosa-knn/src) [c](https://example.org)\n\
                 [d](#here) [e](./page.md#a-page-1) `x[0](1)`\n```\n[f](gone)\n```";
    assert_eq!(after(&[("docs/other.md", sound)]), [""; 0]);
}

#[test]
fn a_tree_without_git_is_read_without_its_build_products() {
    let folder = tempfile::tempdir().unwrap();
    for path in [".ci/run", "a/src/lib.rs", "target/made.rs", "env/pyvenv.cfg", "env/lib.md"] {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "text").unwrap();
    }
    let tree = read(folder.path()).unwrap();
    assert_eq!(tree.keys().collect::<Vec<_>>(), [".ci/run", "a/src/lib.rs"]);
    assert_eq!(tree["a/src/lib.rs"], "text");
}

#[test]
fn modules_may_not_import_each_other_in_a_circle() {
    let root = (CODE, "//! Doc.\nmod a;\nmod b;\npub use a::*;\npub use b::B;");
    let b = ("rosa-knn/src/b/mod.rs", "//! Doc.\nuse crate::A;\npub struct B;\nfn make() {}");
    let a = |code| ("rosa-knn/src/a.rs", code);
    assert_eq!(after(&[root, b, a("//! Doc.\npub struct A;")]), [""; 0]);
    for code in [
        "//! Doc.\npub struct A;\nuse crate::{b::{self, B as C}};",
        "//! Doc.\npub struct A(crate::B);",
        "//! Doc.\npub struct A;\nuse super::b;\nfn f() { b::make() }",
    ] {
        assert_caught(&[root, b, a(code)], "rosa-knn: import circle: a -> b -> a");
    }
    let in_tests = "//! Doc.\npub struct A;\n#[cfg(test)]\nmod tests { use crate::B; }";
    assert_eq!(after(&[root, b, a(in_tests)]), [""; 0]);
}

#[test]
fn a_run_may_not_read_the_document() {
    let section = ("rosa-study/src/document/section.rs", "//! Doc.\npub struct Section;");
    let modules = [
        ("rosa-study/src/lib.rs", "//! Doc.\nmod document;\nmod plan;"),
        ("rosa-study/src/document/mod.rs", "//! Doc.\nmod section;"),
    ];
    let plan = ("rosa-study/src/plan.rs", "//! Doc.\nuse crate::document::section::Section;");
    assert_caught(&[section, modules[0], modules[1], plan], "plan.rs: reads the document");
}
