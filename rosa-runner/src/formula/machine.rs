//! Runs a compiled formula. Each register holds one value for each row of a block.

use super::operations::{Binary, Column, Unary, choose};

/// Rows in a block: enough to hide the cost of dispatch, few enough to stay in the first cache.
pub(super) const BLOCK: usize = 128;

#[derive(Debug, Clone, Copy)]
pub(super) enum Operand {
    Register(usize),
    Constant(f64),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Step {
    /// Copies a column of the inputs.
    Load(usize),
    Fill(f64),
    Unary(Unary, usize),
    Binary(Binary, Operand, Operand),
    Choose([usize; 3]),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Bytecode {
    /// Each step with the register that it writes, which is never one that it reads.
    pub(super) steps: Vec<(Step, usize)>,
    pub(super) registers: usize,
    /// The register of each output.
    pub(super) results: Vec<usize>,
}

/// One block of the inputs, row by row.
struct Rows<'a> {
    values: &'a [f64],
    dimension: usize,
    count: usize,
}

impl Bytecode {
    /// Passes over a block. At least 1.
    pub(super) fn cost(&self) -> usize {
        self.steps.len() + self.results.len()
    }

    /// Fills the row-major `outputs` from the first rows of the row-major `values`.
    pub(super) fn run(&self, values: &[f64], dimension: usize, outputs: &mut [f64]) {
        let results = self.results.len();
        let mut memory = vec![0.0; self.registers * (outputs.len() / results).min(BLOCK)];
        for (block, outputs) in outputs.chunks_mut(BLOCK * results).enumerate() {
            let count = outputs.len() / results;
            let values = &values[block * BLOCK * dimension..][..count * dimension];
            self.run_block(&Rows { values, dimension, count }, &mut memory);
            for (place, register) in self.results.iter().enumerate() {
                let column = &memory[register * count..][..count];
                if results == 1 {
                    outputs.copy_from_slice(column);
                } else {
                    let cells = outputs[place..].iter_mut().step_by(results);
                    cells.zip(column).for_each(|(cell, &value)| *cell = value);
                }
            }
        }
    }

    /// The first output for one row. A short formula needs no allocation.
    pub(super) fn run_row(&self, row: &[f64]) -> f64 {
        let (mut small, mut large) = ([0.0; 16], Vec::new());
        let memory = small.get_mut(..self.registers).unwrap_or_else(|| {
            large.resize(self.registers, 0.0);
            &mut large
        });
        self.run_block(&Rows { values: row, dimension: row.len(), count: 1 }, memory);
        memory[self.results[0]]
    }

    fn run_block(&self, rows: &Rows<'_>, memory: &mut [f64]) {
        for &(step, target) in &self.steps {
            execute(step, target, memory, rows);
        }
    }
}

/// Copies a column of `rows`, four rows a turn: the loop itself costs more than the copying.
fn load(register: &mut [f64], rows: &[f64], dimension: usize, column: usize) {
    let (fours, rest) = register.as_chunks_mut::<4>();
    let turns = rows.chunks_exact(4 * dimension);
    for (value, row) in rest.iter_mut().zip(turns.remainder().chunks_exact(dimension)) {
        *value = row[column];
    }
    for (four, rows) in fours.iter_mut().zip(turns) {
        *four = [0, 1, 2, 3].map(|row| rows[row * dimension + column]);
    }
}

fn execute(step: Step, target: usize, memory: &mut [f64], rows: &Rows<'_>) {
    let width = rows.count;
    let (below, rest) = memory.split_at_mut(target * width);
    let (out, above) = rest.split_at_mut(width);
    let read = |register: usize| match register.checked_sub(target + 1) {
        Some(distance) => &above[distance * width..][..width],
        None => &below[register * width..][..width],
    };
    let column = |operand| match operand {
        Operand::Register(register) => Column::Values(read(register)),
        Operand::Constant(value) => Column::Constant(value),
    };
    match step {
        Step::Load(column) => load(out, rows.values, rows.dimension, column),
        Step::Fill(value) => out.fill(value),
        Step::Unary(f, x) => f(out, read(x)),
        Step::Binary(f, a, b) => f(out, column(a), column(b)),
        Step::Choose([condition, yes, no]) => choose(out, read(condition), read(yes), read(no)),
    }
}
