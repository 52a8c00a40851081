//! The calls of a Sobol' analysis: two independent points a row, and their hybrids.

use rosa_prob::{Error, Points, Problem, Seed, SobolSequence};

use super::SobolPoints;

pub(super) const LEAST_ROWS: usize = 16;
/// Every output is kept, so the calls are capped. The errors are then near 1e-4 or below.
const MOST_CALLS: usize = 10_000_000;
/// The most scores in one batch.
const BATCH_SCORES: usize = 1 << 22;
/// Scrambled points come in at least so many replicates, and under twice as many. Derived: the size
/// of each is a power of two, and their spread has seven degrees of freedom or more.
const FEWEST_REPLICATES: usize = 8;
/// Random points come in at most so many, which are plenty for a variance.
const RANDOM_REPLICATES: usize = 64;

pub(super) struct Design {
    /// The sets of inputs that get indices: each input, and then the groups.
    pub(super) factors: Vec<Vec<usize>>,
    /// Each row's two points, A and then B.
    pub(super) scores: Points,
    /// Each row's outputs at A, at B, and for each factor at A with that factor taken from B. They
    /// are shifted and scaled to about unit size.
    pub(super) outputs: Vec<f64>,
    /// The rows of each independent replicate, which follow each other.
    pub(super) replicate_rows: usize,
}

impl Design {
    pub(super) fn new(
        problem: &Problem<'_>,
        factors: Vec<Vec<usize>>,
        calls: usize,
        points: SobolPoints,
        seed: Seed,
    ) -> Result<Self, Error> {
        let (dimension, width) = (problem.dimension(), factors.len() + 2);
        let most = (calls.min(MOST_CALLS) / width).max(LEAST_ROWS);
        let replicate_rows = match points {
            SobolPoints::Scrambled => 1 << (most / FEWEST_REPLICATES).ilog2(),
            SobolPoints::Random => most.div_ceil(RANDOM_REPLICATES),
        };
        let rows = most - most % replicate_rows;
        let scores = match points {
            SobolPoints::Random => Points::standard_normal(2 * dimension, rows, seed),
            SobolPoints::Scrambled => {
                let sequence = |replicate| SobolSequence::new(2 * dimension, seed.child(replicate));
                let sequences: Vec<_> = (0..rows / replicate_rows).map(sequence).collect();
                Points::from_blocks(2 * dimension, rows, |first, block| {
                    for (row, point) in (first..).zip(block.chunks_exact_mut(2 * dimension)) {
                        sequences[row / replicate_rows]
                            .normal((row % replicate_rows) as u32, point);
                    }
                })
            }
        };
        let mut outputs = Vec::with_capacity(rows * width);
        let batch_rows = (BATCH_SCORES / (width * dimension)).max(1);
        for part in scores.as_slice().chunks(batch_rows * 2 * dimension) {
            let (mut batch, mut hybrid) = (Points::new(dimension), vec![0.0; dimension]);
            for row in part.chunks_exact(2 * dimension) {
                batch.push(row);
                for factor in &factors {
                    hybrid.copy_from_slice(&row[..dimension]);
                    factor.iter().for_each(|&input| hybrid[input] = row[dimension + input]);
                    batch.push(&hybrid);
                }
            }
            outputs.extend(problem.evaluate(&batch)?);
            check_finite(&outputs)?;
        }
        let outputs = standardised(outputs, width)?;
        Ok(Self { factors, scores, outputs, replicate_rows })
    }

    /// The calls of one row.
    pub(super) fn width(&self) -> usize {
        self.factors.len() + 2
    }

    pub(super) fn replicates(&self) -> usize {
        self.scores.len() / self.replicate_rows
    }
}

fn check_finite(outputs: &[f64]) -> Result<(), Error> {
    let lost = outputs.iter().filter(|output: &&f64| !output.is_finite()).count();
    if lost > 0 {
        return Err(Error::NotApplicable(format!(
            "{lost} of {} calls crashed or gave an infinite output, so the output has no \
                     variance to share out; make the model return a number there, or narrow the distributions",
            outputs.len()
        )));
    }
    Ok(())
}

/// The outputs of rows of `width` calls, shifted and scaled to about unit size.
pub(super) fn standardised(mut outputs: Vec<f64>, width: usize) -> Result<Vec<f64>, Error> {
    check_finite(&outputs)?;
    let origin = outputs[0];
    let size = outputs.iter().fold(0.0, |size: f64, y| size.max((0.5 * y - 0.5 * origin).abs()));
    outputs.iter_mut().for_each(|y| *y = (0.5 * *y - 0.5 * origin) / size);
    if size == 0.0 || outputs.chunks_exact(width).all(|row| row[0] == 0.0 && row[1] == 0.0) {
        return Err(Error::NotApplicable(format!(
            "the output is {origin} at each of {} independent points, so it has no variance to \
                 share out",
            2 * outputs.len() / width
        )));
    }
    Ok(outputs)
}
