//! A compiled formula as a model.

use rayon::prelude::*;
use rosa_prob::{Model, ModelError, Points};

use super::machine::{BLOCK, Bytecode};
use super::parser;

/// Row-instructions in one piece of parallel work: about ten microseconds.
const WORK_PER_TASK: usize = 1 << 15;

/// A formula of named inputs, compiled to run on blocks of rows.
///
/// Formulas follow mathematics: `-x^2` is −(x²), `2^3^2` is 512, `1/2` is 0.5 and `log` is natural.
///
/// | Kind | Forms |
/// |---|---|
/// | Arithmetic | `+ - * / ^` (or `**`), `pi` |
/// | Conditions, worth 1 or 0 | `< <= > >= == !=`, `and`, `or` |
/// | Choice | `if(c, a, b)`, `min(a, b, …)`, `max(a, b, …)` |
/// | One argument | `abs sign floor ceil round sqrt cbrt exp log ln log2 log10` |
/// | Trigonometry, in radians | `sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh` |
/// | Two arguments | `pow atan2 hypot` |
/// | Series | `sum mean prod min max sumsq dot cumsum index` |
///
/// With inputs named `x_1`, `x_2`, …, the name `x` is their series. Operations apply to it term by
/// term, until a function such as `sum` makes one number of it: `sum(x^2 / index(x))`.
/// A [`Scope`](crate::Scope) adds parameters, defined quantities and several outputs.
///
/// NaN passes through every operation, comparisons included, so an undefined value is never taken
/// for a number. Only what is not chosen is ignored: the other branch of `if`, and the right side
/// of an `and` or `or` that its left side settles.
#[derive(Debug, Clone)]
pub struct Formula {
    pub(super) program: Bytecode,
    pub(super) dimension: usize,
    /// The inputs that it names, in order.
    pub(super) columns: Vec<usize>,
    pub(super) names: Vec<String>,
}

impl Formula {
    /// The longest formula accepted, in bytes.
    pub const MAX_LENGTH: usize = parser::MAX_LENGTH;
    /// The deepest nesting accepted, of brackets, calls, signs and powers.
    pub const MAX_DEPTH: usize = parser::MAX_DEPTH;

    /// Whether the formula names the input in column `input`, itself or through a defined quantity.
    pub fn uses(&self, input: usize) -> bool {
        self.columns.binary_search(&input).is_ok()
    }

    /// The columns of the inputs that it [uses](Self::uses), in order.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The inputs, parameters and defined quantities that it uses, in the order of its scope.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The first output for one row of inputs. The row may end after the last column that is used.
    ///
    /// # Panics
    /// If the row lacks one of the [`columns`](Self::columns).
    pub fn value(&self, row: &[f64]) -> f64 {
        self.program.run_row(row)
    }

    /// Every output for one row of inputs.
    pub(crate) fn values(&self, row: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.output_count()];
        self.program.run(row, row.len(), &mut outputs);
        outputs
    }

    /// Every output, row by row.
    fn run(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        let (dimension, count) = (self.dimension, self.output_count());
        if inputs.dimension() != dimension {
            return Err(ModelError::new(format!(
                "the formula has {dimension} inputs, but the points have {} columns",
                inputs.dimension()
            )));
        }
        let values = inputs.as_slice();
        let mut outputs = vec![0.0; inputs.len() * count];
        let rows = (WORK_PER_TASK / self.program.cost()).max(4 * BLOCK) / BLOCK * BLOCK;
        if inputs.len() <= rows {
            self.program.run(values, dimension, &mut outputs);
        } else {
            let pieces = outputs.par_chunks_mut(rows * count).enumerate();
            pieces.for_each(|(piece, outputs)| {
                let values = &values[piece * rows * dimension..];
                self.program.run(values, dimension, outputs);
            });
        }
        Ok(outputs)
    }
}

impl Model for Formula {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        let outputs = self.run(inputs)?;
        Ok(match self.output_count() {
            1 => outputs,
            count => outputs.into_iter().step_by(count).collect(),
        })
    }

    fn output_count(&self) -> usize {
        self.program.results.len()
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        Points::from_rows(self.output_count(), self.run(inputs)?)
            .map_err(|error| ModelError::new(error.to_string()))
    }
}
