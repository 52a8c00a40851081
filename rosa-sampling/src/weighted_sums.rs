//! The running sums of an importance sample, and the run that they become.

use rosa_prob::{Error, Evidence, Points, Problem, Run, Sample};

use crate::allowance::{Allowance, Precision};
use crate::sample_checks;
use crate::stored_sample::StoredSample;

/// Derived: with this many independent quasi-random replicates, Student's factor is within 9% of the
/// normal one. More would make each less even.
pub(crate) const REPLICATES: usize = 16;
/// By experiment: with fewer failures, the interval is too unsure to stop at a precision.
const FAILURES_TO_STOP: usize = 100;

/// How the draws of a sample depend on each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dependence {
    Independent,
    /// Draw k belongs to replicate k mod [`REPLICATES`].
    Replicated,
}

/// A sum of weights that are given by their logarithms, with the sums of their powers.
#[derive(Debug, Default)]
struct Sums {
    /// The largest log weight so far, which is the unit of the sums.
    log_unit: Option<f64>,
    count: usize,
    by_replicate: [f64; REPLICATES],
    squares: f64,
    fourths: f64,
}

impl Sums {
    fn add(&mut self, log_weight: f64, replicate: usize) {
        let unit = self.log_unit.get_or_insert(log_weight);
        if log_weight > *unit {
            let factor = (*unit - log_weight).exp();
            self.by_replicate.iter_mut().for_each(|sum| *sum *= factor);
            self.squares *= factor.powi(2);
            self.fourths *= factor.powi(4);
            *unit = log_weight;
        }
        let weight = (log_weight - *unit).exp();
        self.count += 1;
        self.by_replicate[replicate] += weight;
        self.squares += weight.powi(2);
        self.fourths += weight.powi(4);
    }

    fn total(&self) -> f64 {
        self.by_replicate.iter().sum()
    }

    fn log_mean(&self, draws: usize) -> f64 {
        self.log_unit.unwrap_or(0.0) + (self.total() / draws as f64).ln()
    }
}

/// An importance sample while it grows: the sums of its weights, and some of its points.
#[derive(Debug)]
pub(crate) struct WeightedSums {
    design: Dependence,
    stored: StoredSample,
    draws: usize,
    safe: Sums,
    failed: Sums,
}

impl WeightedSums {
    pub(crate) fn new(dimension: usize, design: Dependence) -> Self {
        Self {
            design,
            stored: StoredSample::new(dimension),
            draws: 0,
            safe: Sums::default(),
            failed: Sums::default(),
        }
    }

    /// Spends the allowance, or less once `precision` is met; independent draws also end halfway
    /// if none has failed. `draw(from, to)` gives the scores and the log likelihood ratios of
    /// those draws, counted from the start of this stage.
    pub(crate) fn collect(
        mut self,
        allowance: &Allowance<'_>,
        precision: Precision,
        draw: impl Fn(usize, usize) -> (Points, Vec<f64>),
    ) -> Result<Self, Error> {
        let unit = if self.design == Dependence::Replicated { REPLICATES } else { 1 };
        let (most, mut done) = (allowance.left() / unit * unit, 0);
        while done < most
            && (self.failed.count < FAILURES_TO_STOP || !precision.is_met(&self.evidence()))
        {
            let mut until = precision.next_look(allowance, done, most) / unit * unit;
            if self.failed.count == 0 && self.design == Dependence::Independent {
                if done >= most.div_ceil(2) {
                    break;
                }
                until = until.min(most.div_ceil(2));
            }
            let (scores, log_ratios) = draw(done, until);
            self.add(allowance.problem, &scores, &log_ratios)?;
            done = until;
        }
        Ok(self)
    }

    /// The points kept so far, whose log weights are their log likelihood ratios.
    pub(crate) fn kept(&self) -> &Sample {
        self.stored.kept()
    }

    fn add(
        &mut self,
        problem: &Problem<'_>,
        scores: &Points,
        log_ratios: &[f64],
    ) -> Result<(), Error> {
        for ((row, output), &log_ratio) in
            scores.rows().zip(problem.evaluate(scores)?).zip(log_ratios)
        {
            let (failed, replicate) = (problem.fails(output), self.draws % REPLICATES);
            let group = if self.design == Dependence::Replicated { replicate } else { self.draws };
            self.draws += 1;
            if log_ratio > f64::NEG_INFINITY {
                if failed { &mut self.failed } else { &mut self.safe }.add(log_ratio, replicate);
                self.stored.offer(row, output, failed, log_ratio, group);
            }
        }
        Ok(())
    }

    pub(crate) fn failures(&self) -> usize {
        self.failed.count
    }

    pub(crate) fn evidence(&self) -> Evidence {
        let (sums, draws) = (&self.failed, self.draws as f64);
        let total = sums.total();
        // Satterthwaite's rule: a variance that rests on a few large weights is itself uncertain.
        let dof = 2.0 * sums.squares.powi(2) / sums.fourths;
        let (variance, dof) = match self.design {
            Dependence::Independent => (sums.squares - total * total / draws, dof),
            Dependence::Replicated => {
                let count = REPLICATES as f64;
                let squares: f64 =
                    sums.by_replicate.iter().map(|sum| (sum - total / count).powi(2)).sum();
                (squares * count / (count - 1.0), dof.min(count - 1.0))
            }
        };
        // Replicates can agree exactly, but no estimate is finer than one of its points.
        let finest = sums.squares / sums.count as f64 * 2.0;
        Evidence::Approximate {
            value: sums.log_mean(self.draws).exp().min(1.0),
            relative_error: variance.max(finest).sqrt() / total,
            dof,
        }
    }

    /// The run of a sample with at least one failure.
    pub(crate) fn into_run(self, method: &'static str, precision: Precision) -> Run {
        let evidence = self.evidence();
        let groups = if self.design == Dependence::Replicated { REPLICATES } else { self.draws };
        let (safe, failed) = (self.safe.log_mean(self.draws), self.failed.log_mean(self.draws));
        let sample = self.stored.finish(safe, failed.min(0.0), groups);
        let warnings = sample_checks::of_weights(sample.failures().log_weights());
        Run::new(method, sample, evidence)
            .with_warnings(warnings)
            .with_warnings(precision.warning(&evidence))
    }
}
