//! A sparse expansion of the output in orthonormal functions of one input or two (RS-HDMR).
//!
//! It is fitted to the changes of the output within rows. Such a change holds no effect of the
//! inputs that stayed, so a weak input is not drowned by the strong ones.

use rayon::prelude::*;
use rosa_prob::JointLaw;
use rosa_prob::linalg::dot;

use super::basis::Basis;
use super::design::Design;

/// Each fold of replicates gets the expansion that is fitted to the others.
const FOLDS: usize = 4;
/// The most rows that the fits read, and that are tabulated at once.
const MOST_ROWS: usize = 4096;
/// The most scores in those rows, which bounds memory where a few groups hold many inputs.
const MOST_SCORES: usize = 1 << 18;
/// Pairs are formed among this many inputs, from this many functions of each.
const PAIRED_INPUTS: usize = 10;
const PAIRED_FUNCTIONS: usize = 5;
/// The squared ratio to its standard error that a coefficient must pass: one input, two inputs.
const THRESHOLDS: [f64; 2] = [4.0, 10.0];
/// An input gets at most one function for so many rows, and the fit tries at most so many products
/// of two functions. Found by experiment.
const ROWS_PER_FUNCTION: usize = 6;
const MOST_PRODUCTS: usize = 600;
/// The passes of one round of the descent. The first visits every term, and the others only those
/// with a coefficient. Found by experiment.
const PASSES_PER_ROUND: usize = 3;
/// The rounds before pairs are chosen, and those on the final terms. Found by experiment.
const FIRST_ROUNDS: usize = 1;
const FINAL_ROUNDS: usize = 2;

/// For A and B, each input and each of its functions, the values in some rows.
struct BasisValues([Vec<Vec<Vec<f64>>>; 2]);

impl BasisValues {
    fn new(bases: &[Basis<'_>], design: &Design, rows: &[usize]) -> Self {
        Self([0, bases.len()].map(|offset| {
            let scores =
                |input| rows.iter().map(move |&row| design.scores.row(row)[offset + input]);
            bases.iter().enumerate().map(|(input, basis)| basis.columns(scores(input))).collect()
        }))
    }
}

/// A coefficient times a product of functions, each given as `(input, function)`.
struct Term {
    parts: Vec<(usize, usize)>,
    coefficient: f64,
    /// The factors that hold one of its inputs.
    touched: Vec<usize>,
}

impl Term {
    fn new(parts: Vec<(usize, usize)>, design: &Design) -> Self {
        let touches =
            |&factor: &usize| parts.iter().any(|part| design.factors[factor].contains(&part.0));
        Self {
            touched: (0..design.factors.len()).filter(touches).collect(),
            parts,
            coefficient: 0.0,
        }
    }

    /// The product in each row, with the inputs for which `from_b` holds taken from B.
    fn values(&self, table: &BasisValues, from_b: impl Fn(usize) -> bool) -> Vec<f64> {
        let column = |&(input, function): &(usize, usize)| {
            &table.0[usize::from(from_b(input))][input][function]
        };
        let mut values = column(&self.parts[0]).clone();
        for part in &self.parts[1..] {
            values.iter_mut().zip(column(part)).for_each(|(value, other)| *value *= other);
        }
        values
    }

    /// For each touched factor, the product's change from A to the hybrid.
    fn changes(&self, table: &BasisValues, design: &Design) -> Vec<Vec<f64>> {
        let at_a = self.values(table, |_| false);
        let change = |&factor: &usize| {
            let mut values = self.values(table, |input| design.factors[factor].contains(&input));
            values.iter_mut().zip(&at_a).for_each(|(value, at_a)| *value -= at_a);
            values
        };
        self.touched.iter().map(change).collect()
    }

    /// Fits the coefficient to the `residuals` and updates them. It is shrunk by its own noise.
    fn refit(&mut self, table: &BasisValues, design: &Design, residuals: &mut [Vec<f64>]) {
        let changes = self.changes(table, design);
        let mut rows = vec![(0.0, 0.0); changes[0].len()];
        for (change, &factor) in changes.iter().zip(&self.touched) {
            for ((row, x), residual) in rows.iter_mut().zip(change).zip(&residuals[factor]) {
                *row = (row.0 + x * residual, row.1 + x * x);
            }
        }
        let (product, size) =
            rows.iter().fold((0.0, 0.0), |sum, row| (sum.0 + row.0, sum.1 + row.1));
        let step = product / size;
        let noise: f64 = rows.iter().map(|row| ((row.0 - step * row.1) / size).powi(2)).sum();
        let fitted = self.coefficient + step;
        let kept = 1.0 - THRESHOLDS[self.parts.len() - 1] * noise / (fitted * fitted);
        let coefficient = if kept > 0.0 { fitted * kept.sqrt() } else { 0.0 };
        let step = coefficient - std::mem::replace(&mut self.coefficient, coefficient);
        for (change, &factor) in changes.iter().zip(&self.touched).filter(|_| step != 0.0) {
            residuals[factor]
                .iter_mut()
                .zip(change)
                .for_each(|(residual, x)| *residual -= step * x);
        }
    }
}

/// Coordinate descent on the changes in `rows`: main effects first, then pairs among the inputs
/// that those explain least.
fn fit(bases: &[Basis<'_>], design: &Design, rows: &[usize], pairs: bool) -> Vec<Term> {
    let table = BasisValues::new(bases, design, rows);
    let outputs = |row: usize| &design.outputs[row * design.width()..];
    let mut residuals: Vec<Vec<f64>> = (0..design.factors.len())
        .map(|factor| rows.iter().map(|&row| outputs(row)[2 + factor] - outputs(row)[0]).collect())
        .collect();
    let functions = |input: usize, most: usize| {
        bases[input].len().min(most).min(rows.len() / ROWS_PER_FUNCTION)
    };
    let mut terms: Vec<Term> = (0..bases.len())
        .flat_map(|input| (0..functions(input, usize::MAX)).map(move |k| vec![(input, k)]))
        .map(|parts| Term::new(parts, design))
        .filter(|term| !term.touched.is_empty())
        .collect();
    let descend = |terms: &mut [Term], residuals: &mut [Vec<f64>], rounds: usize| {
        for pass in 0..PASSES_PER_ROUND * rounds {
            let active = terms
                .iter_mut()
                .filter(|term| pass % PASSES_PER_ROUND == 0 || term.coefficient != 0.0);
            active.for_each(|term| term.refit(&table, design, residuals));
        }
    };
    descend(&mut terms, &mut residuals, if pairs { FIRST_ROUNDS } else { FINAL_ROUNDS });
    if pairs {
        let left: Vec<f64> = residuals.iter().map(|residuals| dot(residuals, residuals)).collect();
        let of_input = |input: usize| {
            let factor = design.factors.iter().position(|factor| factor.contains(&input))?;
            Some((left[factor], input))
        };
        let mut inputs: Vec<(f64, usize)> = (0..bases.len()).filter_map(of_input).collect();
        inputs.sort_by(|a, b| b.0.total_cmp(&a.0));
        inputs.truncate(PAIRED_INPUTS);
        let mut candidates = Vec::new();
        for (place, &(_, first)) in inputs.iter().enumerate() {
            for &(_, second) in &inputs[..place] {
                for k in 0..functions(first, PAIRED_FUNCTIONS) {
                    let seconds = 0..functions(second, PAIRED_FUNCTIONS);
                    candidates.extend(seconds.map(|l| vec![(first, k), (second, l)]));
                }
            }
        }
        candidates.sort_by_key(|parts| parts[0].1 + parts[1].1);
        candidates.truncate(rows.len().min(MOST_PRODUCTS));
        terms.extend(candidates.into_iter().map(|parts| Term::new(parts, design)));
        descend(&mut terms, &mut residuals, FINAL_ROUNDS);
    }
    terms.retain(|term| term.coefficient != 0.0);
    terms
}

/// The exact variance of an expansion, and its first-order and total part for each factor.
pub(super) struct Variances {
    pub(super) whole: f64,
    pub(super) parts: Vec<[f64; 2]>,
}

/// Expansions at every call of a design, each at the rows that it was not fitted to.
pub(super) struct CrossFitted {
    /// Laid out as the design's outputs. Their exact mean is zero.
    pub(super) outputs: Vec<f64>,
    variances: Vec<Variances>,
}

impl CrossFitted {
    pub(super) fn fit(law: &JointLaw, design: &Design, pairs: bool) -> Self {
        let bases: Vec<Basis<'_>> = law.laws().par_iter().map(Basis::new).collect();
        let (length, replicates) = (design.replicate_rows, design.replicates());
        let most_rows = MOST_ROWS.min(MOST_SCORES / bases.len()).max(replicates);
        let read = length.min(1 << (most_rows / replicates).ilog2());
        let fit_without = |fold: usize| {
            let others = (0..replicates).filter(|replicate| replicate % FOLDS != fold);
            let rows: Vec<usize> =
                others.flat_map(|other| other * length..other * length + read).collect();
            fit(&bases, design, &rows, pairs)
        };
        let fits: Vec<Vec<Term>> = (0..FOLDS).into_par_iter().map(fit_without).collect();
        let (width, mut outputs) = (design.width(), vec![0.0; design.outputs.len()]);
        outputs.par_chunks_mut(length * width).enumerate().for_each(|(replicate, outputs)| {
            for (chunk, outputs) in outputs.chunks_mut(most_rows * width).enumerate() {
                let first = replicate * length + chunk * most_rows;
                let rows: Vec<usize> = (first..first + outputs.len() / width).collect();
                evaluate(
                    &fits[replicate % FOLDS],
                    &BasisValues::new(&bases, design, &rows),
                    design,
                    outputs,
                );
            }
        });
        Self { outputs, variances: fits.iter().map(|terms| variances(terms, design)).collect() }
    }

    /// The variances of the expansion that a replicate's rows hold.
    pub(super) fn variances(&self, replicate: usize) -> &Variances {
        &self.variances[replicate % FOLDS]
    }
}

fn evaluate(terms: &[Term], table: &BasisValues, design: &Design, outputs: &mut [f64]) {
    for term in terms {
        let ends = [term.values(table, |_| false), term.values(table, |_| true)];
        let columns = [0, 1].into_iter().chain(term.touched.iter().map(|factor| 2 + factor));
        for (column, values) in columns.zip(ends.into_iter().chain(term.changes(table, design))) {
            let rows = outputs.chunks_exact_mut(design.width());
            rows.zip(values).for_each(|(row, value)| row[column] += term.coefficient * value);
        }
    }
    for row in outputs.chunks_exact_mut(design.width()) {
        let at_a = row[0];
        row[2..].iter_mut().for_each(|change| *change += at_a);
    }
}

fn variances(terms: &[Term], design: &Design) -> Variances {
    let mut variances = Variances { whole: 0.0, parts: vec![[0.0; 2]; design.factors.len()] };
    for term in terms {
        let variance = term.coefficient * term.coefficient;
        variances.whole += variance;
        for &factor in &term.touched {
            let within = term.parts.iter().all(|part| design.factors[factor].contains(&part.0));
            variances.parts[factor][0] += if within { variance } else { 0.0 };
            variances.parts[factor][1] += variance;
        }
    }
    variances
}
