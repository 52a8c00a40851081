//! The forward selection of a polynomial's terms, judged on rows that are held out.

use faer::Mat;
use rosa_prob::{Error, Points};

use crate::linalg::{add_scaled, columns, dot, gram, product};
use crate::process::{Factor, spread};
use crate::surrogate::training::Training;
use crate::warp::Warp;

// All found by experiment.
/// The most terms of a fit with fewer terms than rows: its time grows as their square.
pub(super) const MOST_TERMS: usize = 2600;
/// A larger set of terms is taken if it leaves at most this share of the held-out squared error.
const GAIN: f64 = 0.93;
/// The most inputs whose products with each other are candidates.
const INTERACTING: usize = 24;
const MOST_STEPS: usize = 14;
/// A share of the variance that is as good as none.
pub(super) const EXACT: f64 = 1e-9;

/// A product of Hermite polynomials of up to two inputs, each as its input and its degree.
pub(super) type Term = [(usize, u8); 2];

pub(super) fn single(input: usize, degree: u8) -> Term {
    [(input, degree), (input, 0)]
}

#[inline]
pub(super) fn value(term: &Term, point: &[f64]) -> f64 {
    let hermite = |&(input, degree): &(usize, u8)| match (degree, point[input]) {
        (0, _) => 1.0,
        (1, x) => x,
        (2, x) => (x * x - 1.0) * std::f64::consts::FRAC_1_SQRT_2,
        (_, x) => x * (x * x - 3.0) / 6f64.sqrt(),
    };
    hermite(&term[0]) * hermite(&term[1])
}

/// The forward selection of terms.
#[derive(Clone, Copy)]
pub(super) struct ForwardSelection<'a> {
    pub(super) training: &'a Training<'a>,
    pub(super) points: &'a Points,
    pub(super) outputs: &'a [f64],
    pub(super) fitted: &'a [usize],
    pub(super) trial: &'a [usize],
}

/// One set of terms, fitted under its best warp.
pub(super) struct Step {
    pub(super) terms: Vec<Term>,
    pub(super) warp: Warp,
    pub(super) coefficients: Vec<f64>,
    /// Of the fitted rows.
    pub(super) residuals: Vec<f64>,
    /// The log likelihood of the trial rows, and the share of their variance that is missed.
    pub(super) evidence: f64,
    pub(super) unexplained: f64,
}

/// Least squares on a table of terms, one row a column. With too few rows it is the solution of
/// least length.
pub(super) struct Solver {
    table: Mat<f64>,
    factor: Factor,
}

impl Solver {
    pub(super) fn new(points: &Points, rows: &[usize], terms: &[Term]) -> Option<Self> {
        let table = Mat::from_fn(terms.len(), rows.len(), |term, row| {
            value(&terms[term], points.row(rows[row]))
        });
        let is_short = rows.len() < terms.len();
        let products = gram(if is_short { table.as_ref() } else { table.transpose() });
        // Near as many terms as rows, a fit without a ridge magnifies any misfit.
        let (few, many) = (products.nrows() as f64, terms.len().max(rows.len()) as f64);
        let ridge = many * if few > 0.97 * many { 1e-3 } else { 1e-11 };
        let factor = Factor::new(products, &vec![ridge; few as usize])?;
        Some(Self { table, factor })
    }

    pub(super) fn solve(&self, values: &[f64]) -> Vec<f64> {
        let across = |values: &[f64]| {
            product(self.table.as_ref(), columns(values, values.len())).col_as_slice(0).to_vec()
        };
        match self.table.ncols() < self.table.nrows() {
            true => across(&self.factor.solve(values)),
            false => self.factor.solve(&across(values)),
        }
    }
}

impl ForwardSelection<'_> {
    pub(super) fn run(&self, earlier: Option<Vec<Term>>) -> Result<Option<Step>, Error> {
        let inputs = self.points.dimension();
        let Some(mut best) = self.step(vec![single(0, 0)], None)? else { return Ok(None) };
        let again = earlier.map(|terms| self.step(terms, Some(&best))).transpose()?.flatten();
        best = again.filter(|again| again.evidence > best.evidence).unwrap_or(best);
        // Blocks are also tried together, because one alone may add more noise than it explains.
        let mut blocks: Vec<&[u8]> = vec![&[1], &[2], &[3], &[1, 2], &[1, 2, 3]];
        for _ in 0..MOST_STEPS {
            if best.unexplained < EXACT {
                break;
            }
            let least = self.hurdle(&best);
            let mut next = self.step(self.with_significant(&best), Some(&best))?;
            let stalls = next.as_ref().is_none_or(|next| next.unexplained > 0.5 * best.unexplained);
            let mut taken = None;
            for &degrees in blocks.iter().filter(|_| stalls) {
                let block = degrees
                    .iter()
                    .flat_map(|&degree| (0..inputs).map(move |input| single(input, degree)));
                let terms = joined(&best.terms, block);
                let affordable = terms.len().min(self.fitted.len()) <= MOST_TERMS
                    && (degrees == [1] || terms.len() < self.fitted.len());
                let block = if affordable { self.step(terms, Some(&best))? } else { None };
                let to_beat = next.as_ref().map_or(least, |next| next.evidence.max(least));
                if block.as_ref().is_some_and(|block| block.evidence > to_beat) {
                    (next, taken) = (block, Some(degrees));
                    break;
                }
            }
            blocks.retain(|&degrees| Some(degrees) != taken);
            match next.filter(|next| next.evidence > least) {
                Some(next) => best = next,
                None => break,
            }
        }
        Ok(Some(best))
    }

    /// The evidence that a larger set of terms must have to replace `step`.
    pub(super) fn hurdle(&self, step: &Step) -> f64 {
        step.evidence - 0.5 * GAIN.ln() * self.trial.len() as f64
    }

    /// The terms of `step`, and the candidates that follow its residuals more than chance would.
    fn with_significant(&self, step: &Step) -> Vec<Term> {
        let inputs = self.points.dimension();
        let mut leading: Vec<(&Term, &f64)> =
            step.terms.iter().zip(&step.coefficients).skip(1).collect();
        leading.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let mut active: Vec<usize> = Vec::new();
        for (input, _) in leading.into_iter().flat_map(|(term, _)| *term) {
            if active.len() < INTERACTING && !active.contains(&input) {
                active.push(input);
            }
        }
        let pairs = active.iter().flat_map(|&a| active.iter().map(move |&b| (a, b)));
        let products = pairs.filter(|(a, b)| a < b).flat_map(|(a, b)| {
            [(1, 1), (2, 1), (1, 2)].map(|(first, second)| [(a, first), (b, second)])
        });
        let singles =
            (1..=3).flat_map(|degree| (0..inputs).map(move |input| single(input, degree)));
        let candidates: Vec<Term> = singles.chain(products).collect();
        let (mut sums, mut squares) = (vec![0.0; candidates.len()], vec![0.0; candidates.len()]);
        for (&row, residual) in self.fitted.iter().zip(&step.residuals) {
            let point = self.points.row(row);
            for ((sum, square), term) in sums.iter_mut().zip(&mut squares).zip(&candidates) {
                let value = value(term, point);
                (*sum, *square) = (*sum + value * residual, *square + value * value);
            }
        }
        let variance = dot(&step.residuals, &step.residuals) / self.fitted.len() as f64;
        let strength = |k: usize| sums[k] * sums[k] / (squares[k] * variance);
        let by_chance = 2.0 * (candidates.len() as f64).ln();
        let mut chosen: Vec<usize> =
            (0..candidates.len()).filter(|&k| strength(k) > by_chance).collect();
        chosen.sort_by(|&a, &b| strength(b).total_cmp(&strength(a)));
        chosen.truncate(self.fitted.len().saturating_sub(step.terms.len()) / 4);
        joined(&step.terms, chosen.into_iter().map(|k| candidates[k]))
    }

    /// `None` if the terms are no more than those of `before`.
    pub(super) fn step(
        &self,
        terms: Vec<Term>,
        before: Option<&Step>,
    ) -> Result<Option<Step>, Error> {
        self.training.problem.poll("fitting the surrogate")?;
        let is_new = before.is_none_or(|before| before.terms.len() < terms.len());
        let Some(solver) = is_new.then(|| Solver::new(self.points, self.fitted, &terms)).flatten()
        else {
            return Ok(None);
        };
        let trial = Mat::from_fn(terms.len(), self.trial.len(), |term, row| {
            value(&terms[term], self.points.row(self.trial[row]))
        });
        let solve = |warp: &Warp| {
            let (fitted, seen) = (self.warped(warp, self.fitted), self.warped(warp, self.trial));
            let coefficients = solve_centred(&solver, &fitted);
            let misses = misses(&trial, &coefficients, &seen);
            let squared = dot(&misses, &misses) / seen.len() as f64;
            let unexplained = squared / spread(&seen).1.powi(2).max(f64::MIN_POSITIVE);
            let slopes: f64 = self.trial.iter().map(|&row| warp.log_slope(self.outputs[row])).sum();
            let evidence = slopes - 0.5 * seen.len() as f64 * squared.max(f64::MIN_POSITIVE).ln();
            (coefficients, evidence, unexplained)
        };
        let Training { linear, thresholds, .. } = self.training;
        // A warp is worth a search only once the terms explain much.
        let warp = match (0.01 * EXACT..0.5).contains(&solve(linear).2) {
            true => linear.likeliest(self.outputs, thresholds, &|warp| solve(warp).1)[0],
            false => *linear,
        };
        let (coefficients, evidence, unexplained) = solve(&warp);
        let residuals = misses(&solver.table, &coefficients, &self.warped(&warp, self.fitted));
        Ok(Some(Step { terms, warp, coefficients, residuals, evidence, unexplained }))
    }

    pub(super) fn warped(&self, warp: &Warp, rows: &[usize]) -> Vec<f64> {
        rows.iter().map(|&row| warp.apply(self.outputs[row])).collect()
    }
}

/// The coefficients for `values`, whose mean goes to the first term, the constant.
pub(super) fn solve_centred(solver: &Solver, values: &[f64]) -> Vec<f64> {
    let mean = spread(values).0;
    let mut coefficients =
        solver.solve(&values.iter().map(|value| value - mean).collect::<Vec<_>>());
    coefficients[0] += mean;
    coefficients
}

fn misses(table: &Mat<f64>, coefficients: &[f64], values: &[f64]) -> Vec<f64> {
    let mut misses = values.to_vec();
    let fitted = product(table.transpose(), columns(coefficients, coefficients.len()));
    add_scaled(&mut misses, -1.0, fitted.col_as_slice(0));
    misses
}

pub(super) fn joined(terms: &[Term], more: impl Iterator<Item = Term>) -> Vec<Term> {
    let known: std::collections::HashSet<&Term> = terms.iter().collect();
    terms.iter().copied().chain(more.filter(|term| !known.contains(term))).collect()
}
