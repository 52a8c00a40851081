//! A sparse polynomial in nested form, evaluated on blocks of points.

use rayon::prelude::*;
use rosa_prob::Points;

/// The points evaluated together.
const LANES: usize = 16;
/// The points in one work item.
const TASK_ROWS: usize = 64 * LANES;

type Lanes = [f64; LANES];

/// The inputs that a term multiplies, in rising order and repeated for powers.
pub(super) type Monomial = Vec<usize>;

/// The centre of an input's training values, and the inverse of their spread.
#[derive(Debug, Clone, Copy)]
pub(super) struct Standardisation {
    pub(super) centre: f64,
    pub(super) factor: f64,
}

impl Standardisation {
    #[inline]
    pub(super) fn reduce(&self, score: f64) -> f64 {
        (score - self.centre) * self.factor
    }
}

/// `constant + Σ slope·x + Σ x·inner(x)`: one product and one sum for each term.
#[derive(Debug, Clone, Default)]
struct Node {
    constant: f64,
    slopes: Vec<(usize, f64)>,
    inner: Vec<(usize, Node)>,
}

impl Node {
    fn insert(&mut self, monomial: &[usize], coefficient: f64) {
        let Some((&input, rest)) = monomial.split_first() else {
            self.constant += coefficient;
            return;
        };
        let found = self.inner.iter().position(|(other, _)| *other == input);
        let place = found.unwrap_or_else(|| {
            self.inner.push((input, Self::default()));
            self.inner.len() - 1
        });
        self.inner[place].1.insert(rest, coefficient);
    }

    /// Turns inner nodes that are constants into slopes.
    fn flatten(&mut self) {
        self.inner.retain_mut(|(input, node)| {
            let is_constant = node.inner.is_empty();
            if is_constant {
                self.slopes.push((*input, node.constant));
            }
            node.flatten();
            !is_constant
        });
    }

    fn evaluate(&self, block: &[Lanes]) -> Lanes {
        let mut sum = [self.constant; LANES];
        for &(input, slope) in &self.slopes {
            let x = &block[input];
            for lane in 0..LANES {
                sum[lane] += slope * x[lane];
            }
        }
        for (input, node) in &self.inner {
            let (x, inner) = (&block[*input], node.evaluate(block));
            for lane in 0..LANES {
                sum[lane] += inner[lane] * x[lane];
            }
        }
        sum
    }
}

#[derive(Debug, Clone)]
pub(super) struct Horner {
    axes: Vec<Standardisation>,
    root: Node,
}

impl Horner {
    pub(super) fn new(axes: &[Standardisation], terms: &[(Monomial, f64)]) -> Self {
        let mut root = Node::default();
        terms.iter().for_each(|(monomial, coefficient)| root.insert(monomial, *coefficient));
        root.flatten();
        Self { axes: axes.to_vec(), root }
    }

    pub(super) fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// `finish` of the polynomial's value at each point.
    pub(super) fn evaluate(&self, scores: &Points, finish: impl Fn(f64) -> f64 + Sync) -> Vec<f64> {
        let dimension = self.dimension();
        let mut outputs = vec![0.0; scores.len()];
        let tasks = scores.as_slice().par_chunks(TASK_ROWS * dimension);
        outputs.par_chunks_mut(TASK_ROWS).zip(tasks).for_each(|(outputs, rows)| {
            let mut block = vec![[0.0; LANES]; dimension];
            for (outputs, rows) in outputs.chunks_mut(LANES).zip(rows.chunks(LANES * dimension)) {
                for (lane, row) in (0..LANES).zip(rows.chunks_exact(dimension)) {
                    for ((column, axis), &score) in block.iter_mut().zip(&self.axes).zip(row) {
                        column[lane] = axis.reduce(score);
                    }
                }
                for (output, value) in outputs.iter_mut().zip(self.root.evaluate(&block)) {
                    *output = finish(value);
                }
            }
        });
        outputs
    }
}
