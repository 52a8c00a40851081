//! Problems whose answers are known: the public challenge set, and constructed ones.

use rosa_models::{Case, GaussianLinear};
use rosa_prob::{Law, standard_normal};

use crate::Fallible;
use crate::runs::bundled;

pub(crate) struct Problem {
    pub(crate) name: String,
    /// The study file.
    pub(crate) text: String,
    pub(crate) probability: f64,
}

/// The RP reliability benchmarks as otbenchmark lists them. Several probabilities are by
/// quadrature, as the published ones are up to 2% off. With each goes the error of the better of
/// OpenTURNS 1.28's subset simulation and cross-entropy at 20,000 calls over 20 seeds, where each
/// was told the true number of levels.
pub(crate) fn challenge() -> Vec<(Problem, f64)> {
    macro_rules! public {
        ($name:literal, $probability:expr, $error:expr) => {{
            let text = include_str!(concat!("../challenge/", $name, ".toml")).into();
            (Problem { name: $name.into(), text, probability: $probability }, $error)
        }};
    }
    vec![
        public!("rp8", 0.00078979, 0.0253),
        public!("rp22", 0.0042073, 0.0258),
        public!("rp28", 1.4533e-07, 0.177),
        public!("rp31", 0.0032267, 0.0887),
        public!("rp38", 0.0080593, 0.0213),
        public!("rp54", 0.0009906, 0.0313),
        public!("rp55", 0.56001, 0.0066),
        public!("rp63", 0.00037694, 0.0669),
        public!("rp75", 0.0098193, 0.0687),
        public!("rp107", 2.8665e-07, 0.0498),
        public!("rp110", 3.1958e-05, 1.72),
        public!("four-branch", 0.0022228, 0.114),
        public!("resistance-load", 0.07865, 0.0169),
        public!("axial-bar", 0.029198, 0.0207),
    ]
}

/// The bundled studies that have reference values of their indices.
pub(crate) fn references() -> Fallible<Vec<(Problem, Case)>> {
    let names =
        ["gaussian-linear", "beam", "fire-spread", "oscillator", "switch", "parabola", "product"];
    let load = |name: &str| {
        let case = Case::named(name)?;
        let probability = case.probability().ok_or("no probability")?;
        Ok((Problem { name: name.into(), text: bundled(name)?.into(), probability }, case))
    };
    names.into_iter().map(load).collect()
}

const NORMAL: &str = "law = \"normal\", mean = 0, sd = 1";

fn study(inputs: usize, law: &str, formula: &str, threshold: f64) -> String {
    let inputs: String =
        (1..=inputs).map(|i| format!("  {{ name = \"x{i}\", {law} }},\n")).collect();
    format!(
        "input = [\n{inputs}]\nmodel = {{ formula = \"{formula}\" }}\nevent = {{ above = {threshold} }}\n"
    )
}

/// `term` for each input of a range, with `#` as its number, joined by `between`.
fn each(inputs: std::ops::RangeInclusive<usize>, term: &str, between: &str) -> String {
    inputs.map(|i| term.replace('#', &i.to_string())).collect::<Vec<_>>().join(between)
}

/// The mean of `h` under the standard normal distribution, by the trapezoid rule.
fn normal_mean(h: impl Fn(f64) -> f64) -> f64 {
    (-2000..=2000)
        .map(|k| f64::from(k) / 200.0)
        .map(|z| standard_normal::log_pdf(z).exp() * h(z) / 200.0)
        .sum()
}

/// Curved, disjoint, non-smooth, high-dimensional and skewed problems.
pub(crate) fn constructed() -> Fallible<Vec<Problem>> {
    let tail = |score: f64| standard_normal::cdf(-score);
    let chi_square = |dof: f64| Law::gamma(dof / 2.0, 2.0);
    let (five, between) = (chi_square(5.0)?, |low: f64, high: f64| tail(low) - tail(high));
    let sum = |inputs| each(inputs, "x#", " + ");
    let decay = (1..=30).map(|i| f64::from(i).powi(-2)).sum::<f64>().sqrt();
    let two_slopes = |steep: String, gentle: String| {
        format!(
            "max(if({steep} < 3.4, 0.1 * {steep} - 0.84, {steep} - 3.9), if({gentle} < 2, {gentle} - 2.3, 0.1 * {gentle} - 0.5))"
        )
    };
    let either = tail(3.9) + tail(5.0) * (1.0 - tail(3.9));
    let problems = [
        ("ring", 2, NORMAL, "x1^2 + x2^2".into(), 20.0, chi_square(2.0)?.survival(20.0)),
        ("sphere-8", 8, NORMAL, each(1..=8, "x#^2", " + "), 35.0, chi_square(8.0)?.survival(35.0)),
        (
            "wavy",
            2,
            NORMAL,
            "x2 - sin(3 * x1)".into(),
            4.5,
            normal_mean(|z| tail(4.5 + (3.0 * z).sin())),
        ),
        (
            "bowl-6",
            6,
            NORMAL,
            format!("x1 + 0.12 * ({})", each(2..=6, "x#^2", " + ")),
            5.0,
            normal_mean(|z| five.survival((5.0 - z) / 0.12)),
        ),
        (
            "series-12",
            12,
            NORMAL,
            format!("max({})", each(1..=12, "x#", ", ")),
            4.2,
            1.0 - (1.0 - tail(4.2)).powi(12),
        ),
        (
            "parallel-4",
            4,
            NORMAL,
            format!("min({})", each(1..=4, "x#", ", ")),
            1.7,
            tail(1.7).powi(4),
        ),
        (
            "two-sided-20",
            20,
            NORMAL,
            format!("abs({})", sum(1..=20)),
            18.0,
            2.0 * tail(18.0 / 20f64.sqrt()),
        ),
        (
            "island",
            3,
            NORMAL,
            "-max(abs(x1 - 3), abs(x2 + 2))".into(),
            -0.2,
            between(2.8, 3.2) * between(1.8, 2.2),
        ),
        (
            "misleading-10",
            10,
            NORMAL,
            two_slopes(format!("({}) / 2", sum(1..=4)), format!("({}) / 2", sum(5..=8))),
            0.0,
            either,
        ),
        (
            "misleading-40",
            40,
            NORMAL,
            two_slopes(format!("({}) / 4", sum(1..=16)), "x40".into()),
            0.0,
            either,
        ),
        (
            "yes-or-no",
            3,
            NORMAL,
            format!("if({} > 8, 1, 0)", sum(1..=3)),
            0.5,
            tail(8.0 / 3f64.sqrt()),
        ),
        ("staircase-5", 5, NORMAL, format!("floor({})", sum(1..=5)), 8.5, tail(9.0 / 5f64.sqrt())),
        ("plane-200", 200, NORMAL, sum(1..=200), 50.0, tail(50.0 / 200f64.sqrt())),
        ("remote-5", 5, NORMAL, sum(1..=5), 17.75, tail(17.75 / 5f64.sqrt())),
        (
            "lognormal-30",
            30,
            "law = \"lognormal\", log_mean = 0, log_sd = 1",
            each(1..=30, "x#^(1/#)", " * "),
            300.0,
            tail(300f64.ln() / decay),
        ),
        (
            "exponential-10",
            10,
            "law = \"exponential\", rate = 1",
            sum(1..=10),
            30.0,
            Law::gamma(10.0, 1.0)?.survival(30.0),
        ),
        (
            "cauchy-3",
            3,
            "law = \"student\", dof = 1",
            sum(1..=3),
            3e4,
            Law::student(1.0, 0.0, 3.0)?.survival(3e4),
        ),
        (
            "weakest-link-5",
            5,
            "law = \"weibull\", shape = 3, scale = 1",
            format!("-min({})", each(1..=5, "x#", ", ")),
            -0.02,
            -(-5.0 * 0.02f64.powi(3)).exp_m1(),
        ),
    ];
    let problem =
        |(name, inputs, law, formula, threshold, probability): (&str, _, _, String, _, _)| {
            Problem {
                name: name.into(),
                text: study(inputs, law, &formula, threshold),
                probability,
            }
        };
    Ok(problems.into_iter().map(problem).collect())
}

/// A Gaussian linear study of 50 inputs in five blocks, and its exact target Shapley effects.
///
/// Inputs of one block are exchangeable, so a subset's index depends only on how many of each
/// block it holds, and the sum over 2^50 subsets becomes one over those counts.
pub(crate) fn correlated_blocks() -> Fallible<(String, Vec<f64>)> {
    // The size of each block, its inputs' coefficient, and their correlation.
    const BLOCKS: [(usize, f64, f64); 5] =
        [(2, 4.0, -0.3), (3, 2.0, 0.6), (5, 1.0, 0.4), (15, 0.3, 0.3), (25, 0.05, 0.5)];
    const THRESHOLD: f64 = 33.0;
    let (mut coefficients, mut pairs, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
    for (block, (size, coefficient, correlation)) in BLOCKS.into_iter().enumerate() {
        let members = coefficients.len()..coefficients.len() + size;
        pairs.extend(
            members.clone().flat_map(|i| (members.start..i).map(move |j| (j, i, correlation))),
        );
        coefficients.extend(vec![coefficient; size]);
        blocks.extend(vec![block; size]);
    }
    let exact = GaussianLinear::new(coefficients.clone(), &pairs, THRESHOLD)?;
    let counts = |mut code: usize| {
        BLOCKS.map(|block| {
            let count = code % (block.0 + 1);
            code /= block.0 + 1;
            count
        })
    };
    let first_of = |block: usize| blocks.partition_point(|&other| other < block);
    let subset = |code| {
        (0..BLOCKS.len())
            .flat_map(|block| (0..counts(code)[block]).map(move |k| first_of(block) + k))
            .collect::<Vec<_>>()
    };
    let codes = BLOCKS.iter().map(|block| block.0 + 1).product();
    let closed =
        (0..codes).map(|code| exact.closed_index(&subset(code))).collect::<Result<Vec<_>, _>>()?;
    let choose = |n: usize, k: usize| {
        (0..k).map(|i| (n as f64 - i as f64) / (i + 1) as f64).product::<f64>()
    };
    let effect = |own: usize| -> f64 {
        let stride: usize = BLOCKS[..own].iter().map(|block| block.0 + 1).product();
        let term = |code: usize| {
            let ways: f64 = (0..BLOCKS.len())
                .map(|block| {
                    choose(BLOCKS[block].0 - usize::from(block == own), counts(code)[block])
                })
                .product();
            ways * (closed[code + stride] - closed[code])
                / choose(blocks.len() - 1, counts(code).iter().sum())
        };
        (0..codes).filter(|&code| counts(code)[own] < BLOCKS[own].0).map(term).sum::<f64>()
            / blocks.len() as f64
    };
    let terms: Vec<String> = coefficients
        .iter()
        .zip(1..)
        .map(|(coefficient, i)| format!("{coefficient} * x{i}"))
        .collect();
    let entries: String = pairs
        .iter()
        .map(|(i, j, rho)| {
            format!("  {{ between = [\"x{}\", \"x{}\"], copula = {rho} }},\n", i + 1, j + 1)
        })
        .collect();
    let text = study(blocks.len(), NORMAL, &terms.join(" + "), THRESHOLD)
        + &format!("correlation = [\n{entries}]\n");
    let effects: Vec<f64> = (0..BLOCKS.len()).map(effect).collect();
    Ok((text, blocks.iter().map(|&block| effects[block]).collect()))
}
