//! `report.html`, from `--out` and from `rosa report`. `.ci/browser` runs the ignored tests.

use std::fs::File;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::Scratch;

const TITLE: &str = "=1+1 </title><b>bold</b> & <script>document.title = 'changed'</script>";
const NAMES: [&str; 2] = ["=SUM(A1,A2)", "<img src=\"x.png\">"];

/// A study whose title and names look like markup and like a spreadsheet's formulas.
fn with_markup() -> String {
    let [first, second] = NAMES;
    format!(
        "title = {TITLE:?}
         input = [
           {{ name = {first:?}, law = 'normal', mean = 0, sd = 2 }},
           {{ name = {second:?}, law = 'normal', mean = 0, sd = 1 }},
         ]
         model.formula = '`{first}` + `{second}`'
         event.above = 6
         sampling.budget = 4000"
    )
}

/// Runs `study` into the folder `out`, and checks the exit code.
fn run(study: &str, code: i32) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("study.toml", study);
    scratch.rosa(&["run", "study.toml", "--out", "out"]).assert_ends(code, &[]);
    scratch
}

fn one_input(law: &str, event: &str) -> String {
    format!("input = [{{ name = 'x', {law} }}]\nmodel.formula = 'x'\nevent = {{ {event} }}")
}

#[test]
fn report_draws_the_same_page_again() {
    let scratch = run(&with_markup(), 0);
    let page = scratch.read("out/report.html");
    scratch.rosa(&["report", "out/result.json", "--out", "again"]).assert_ends(0, &["report.html"]);
    assert!(scratch.read("again/report.html") == page);
    std::fs::remove_file(scratch.path("out/report.html")).unwrap();
    scratch.rosa(&["report", "out/result.json"]).assert_ends(0, &[]);
    assert!(scratch.read("out/report.html") == page);
}

#[test]
fn titles_and_names_stay_text() {
    let scratch = run(&with_markup(), 0);
    let page = scratch.read("out/report.html");
    assert!(page.contains("<h1>=1+1 &lt;/title&gt;&lt;b&gt;bold&lt;/b&gt; &amp; &lt;script&gt;"));
    assert!(page.contains("<h4>&lt;img src=&quot;x.png&quot;&gt;</h4>"));
    assert!(!page.contains("<script") && !page.contains("<img"));
    assert!(scratch.read("out/indices.csv").contains(",\"'=SUM(A1,A2)\","));
    assert!(
        scratch
            .read("out/samples.csv")
            .starts_with("\"'=SUM(A1,A2)\",\"<img src=\"\"x.png\"\">\",y")
    );

    let again = ["analyze", "study.toml", "out/samples.csv", "--analyses", "none", "--out", "data"];
    scratch.rosa(&again).assert_ends(0, &[]);
    assert!(scratch.read("data/report.html").contains("<h4>=SUM(A1,A2)</h4>"));
}

#[test]
fn a_bound_has_a_page_too() {
    let scratch = run(&one_input("law = 'uniform', min = 0, max = 1", "above = 2"), 4);
    assert!(scratch.read("out/report.html").contains("only an upper bound"));
}

#[test]
fn a_page_that_cannot_be_written_is_an_error_and_the_result_is_kept() {
    let scratch = Scratch::new();
    scratch.write("study.toml", with_markup());
    std::fs::create_dir_all(scratch.path("out/report.html")).unwrap();
    scratch.rosa(&["run", "study.toml", "--out", "out"]).assert_ends(2, &["report.html"]);
    assert!(scratch.path("out/result.json").is_file());
}

/// Opens the file `name` in headless Chromium, and returns what that prints.
fn chromium(scratch: &Scratch, action: &str, name: &str) -> String {
    let mut command = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", action]);
    command.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // Chromium does not start as root with its sandbox.
    #[cfg(unix)]
    command.args((scratch.folder().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    command.arg(format!("--user-data-dir={}", scratch.path("profile").display()));
    command.arg(format!("file://{}", scratch.path(name).display())).current_dir(scratch.folder());
    command.stdout(File::create(scratch.path("printed")).unwrap()).stderr(Stdio::null());
    let (mut child, start) = (command.spawn().expect("Chromium: see .ci/browser"), Instant::now());
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > Duration::from_secs(300) {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    assert!(child.wait().unwrap().success(), "Chromium failed on {name}");
    scratch.read("printed")
}

/// Lays a page out in frames of a phone's and a desk's width, and lists what is wrong in each.
const INSPECTOR: &str = r#"<script>
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, faults = [];
    const all = (selector, within = page) => [...within.querySelectorAll(selector)];
    const box = element => element.getBoundingClientRect();
    all("details").forEach(fold => fold.open = true);
    const width = page.documentElement.clientWidth;
    if (page.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
    for (const element of all("script, img, link, iframe, object, [src], [href]:not([href^='#'])"))
      faults.push("foreign element " + element.tagName);
    for (const chart of all("svg:not(svg svg)")) {
      if (box(chart).width < 60 || box(chart).height < 14) faults.push("a chart is too small");
      const labels = all("text", chart).map(label => [label.textContent, box(label)]);
      labels.forEach(([text, a], place) => {
        if (a.left < 0 || a.right > width) faults.push(`label ${text} is off the page`);
        if (a.height < 10) faults.push(`label ${text} is too small`);
        for (const [other, b] of labels.slice(place + 1))
          if (a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom)
            faults.push(`labels ${text} and ${other} collide`);
      });
    }
    const texts = selector => all(selector).map(element => element.textContent);
    return { width, faults: [...new Set(faults)], title: page.title, heading: texts("h1")[0],
      names: texts(".laws tbody th"), figures: all("figure").length };
  });
  const bytes = new TextEncoder().encode(JSON.stringify(found));
  document.body.textContent = `FOUND[${bytes}]FOUND`;
};
</script>"#;

/// Checks the layout of `out/report.html`, and returns what the browser shows of it.
fn inspect(scratch: &Scratch) -> Value {
    let page = scratch.read("out/report.html").replace('&', "&amp;").replace('"', "&quot;");
    let frames =
        [360, 1200].map(|width| format!("<iframe width={width} srcdoc=\"{page}\"></iframe>"));
    let frames = frames.concat();
    scratch.write(
        "frames.html",
        format!("<!DOCTYPE html><meta charset=utf-8><body>{INSPECTOR}{frames}"),
    );
    let printed = chromium(scratch, "--dump-dom", "frames.html");
    let bytes: Vec<u8> = serde_json::from_str(printed.split("FOUND").nth(1).unwrap()).unwrap();
    let found: [Value; 2] = serde_json::from_slice(&bytes).unwrap();
    found
        .iter()
        .for_each(|found| assert_eq!(found["faults"], json!([]), "at {} px", found["width"]));
    found[0].clone()
}

#[test]
#[ignore = "needs Chromium: run .ci/browser"]
fn in_a_browser_the_bundled_studies_fit_a_phone_a_desk_and_paper() {
    for name in ["beam", "fire-spread"] {
        let scratch = run(&Scratch::new().rosa(&["example", name]).stdout, 0);
        let figures = inspect(&scratch)["figures"].as_u64().unwrap() as usize;
        assert!(figures >= 8, "{name}");
        chromium(&scratch, "--print-to-pdf=report.pdf", "out/report.html");
        let pdf = std::fs::read(scratch.path("report.pdf")).unwrap();
        let sheets = String::from_utf8_lossy(&pdf).matches("/Type /Page\n").count();
        assert!((2..figures).contains(&sheets), "{name} takes {sheets} sheets");
    }
}

#[test]
#[ignore = "needs Chromium: run .ci/browser"]
fn in_a_browser_one_input_fits_in_any_unit() {
    inspect(&run(
        &one_input("law = 'normal', mean = -1.6e-19, sd = 1e-21", "below = -1.68e-19"),
        0,
    ));
    inspect(&run(&one_input("law = 'normal', mean = 2e11, sd = 1", "above = 200000000003"), 0));
}

#[test]
#[ignore = "needs Chromium: run .ci/browser"]
fn in_a_browser_a_hundred_long_names_fit() {
    let names: Vec<String> =
        (0..100).map(|k| format!("{}{k}", "wall_thickness_".repeat(k % 9 + 1))).collect();
    let law = |name| format!("{{ name = '{name}', law = 'normal', mean = 0, sd = 1 }}");
    let study = format!(
        "input = [{}]\nmodel.formula = '5 * {}'\nevent.above = 30",
        names.iter().map(law).collect::<Vec<_>>().join(", "),
        names.join(" + ")
    );
    assert_eq!(inspect(&run(&study, 0))["names"], json!(names));
}

#[test]
#[ignore = "needs Chromium: run .ci/browser"]
fn in_a_browser_markup_shows_as_text() {
    let found = inspect(&run(&with_markup(), 0));
    assert_eq!([&found["title"], &found["heading"]], [TITLE, TITLE]);
    assert_eq!(found["names"], json!(NAMES));
}
