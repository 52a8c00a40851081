//! The reliability run as the estimators see it: its probability, and its points to pick from.

use rosa_prob::linalg::effective_size;
use rosa_prob::{Error, Evidence, Folds, Run, Sample, Stream, Warning, log_sum_exp};

use super::plan::Outer;
use crate::numerics::ERRORS_PER_INTERVAL;

/// The most independent parts between which a variance is measured.
pub(super) const FOLDS: usize = 200;

/// Fewer effective failures than this make the intervals themselves unreliable.
const FEW_FAILURES: f64 = 50.0;

pub(super) struct ImportanceSample<'a> {
    pub sample: &'a Sample,
    /// The logarithm of p̂, the mean of ψ.
    pub log_probability: f64,
    /// The variance of p̂ over its square.
    pub relative_variance: f64,
    /// Each point's part of p̂, which is 0 for a safe one.
    pub failure_shares: Vec<f64>,
    pub folds: Folds,
}

impl<'a> ImportanceSample<'a> {
    pub(super) fn new(run: &'a Run, dimension: usize) -> Result<Self, Error> {
        let estimate = run.probability()?;
        let sample = run.sample();
        let found = sample.scores().dimension();
        Error::require(
            found == dimension,
            "the dimension of the run",
            found,
            format_args!("the distribution's, {dimension}"),
        )?;
        let weighted = sample.log_weights().iter().zip(sample.failed());
        let terms: Vec<f64> = weighted
            .map(|(&weight, &failed)| if failed { weight } else { f64::NEG_INFINITY })
            .collect();
        let log_probability = log_sum_exp(&terms);
        if !(log_probability.is_finite()
            && log_probability < 0.0
            && sample.failed().contains(&false))
        {
            return Err(Error::NotApplicable(
                "these estimators need a sample that holds both failed and safe points, and a \
                 failure probability below 1"
                    .into(),
            ));
        }
        let groups = sample.group_count();
        Error::require(groups > 1, "the number of independent groups", groups, "at least 2")?;
        let failure_shares: Vec<f64> = terms.iter().map(|t| (t - log_probability).exp()).collect();
        let relative_variance = match run.evidence() {
            Some(Evidence::Binomial { failures, draws }) => {
                (draws - failures) as f64 / (failures as f64 * (draws - 1) as f64)
            }
            Some(Evidence::Approximate { relative_error, .. }) => relative_error.powi(2),
            _ => ((estimate.high - estimate.low) / (ERRORS_PER_INTERVAL * estimate.value)).powi(2),
        };
        Ok(Self {
            sample,
            log_probability,
            relative_variance,
            failure_shares,
            folds: sample.folds(FOLDS),
        })
    }

    /// The logarithm of f/g at a point, if the points are the draws of one density g.
    pub(super) fn log_ratio(&self, row: usize) -> f64 {
        self.sample.log_weights()[row] + (self.sample.len() as f64).ln()
    }

    /// The logarithm of ψ, which is f/g at a failed point and 0 at a safe one.
    pub(super) fn log_psi(&self, row: usize) -> f64 {
        if self.sample.failed()[row] { self.log_ratio(row) } else { f64::NEG_INFINITY }
    }

    /// The share of the points that failed, whatever their weight.
    pub(super) fn failed_fraction(&self) -> f64 {
        self.sample.failed().iter().filter(|&&failed| failed).count() as f64
            / self.sample.len() as f64
    }

    /// Each point's chance of being picked as an outer point.
    ///
    /// The paper picks uniformly. With two inner points a safe outer point adds nothing, so the
    /// picks go to failures, by weight. With more, it adds the pairs among the others, and half of
    /// the picks stay uniform. Either way the mean is the same, with less variance.
    pub(super) fn chances(&self, inner_points: usize) -> Vec<f64> {
        let uniform = if inner_points > 2 { 0.5 } else { 0.0 };
        let floor = uniform / self.sample.len() as f64;
        self.failure_shares.iter().map(|share| floor + (1.0 - uniform) * share).collect()
    }

    /// `count` outer points. A row that is picked again comes again, right after itself.
    pub(super) fn pick(&self, chances: &[f64], count: usize, stream: &mut Stream) -> Vec<Outer> {
        let outer = |row: usize| Outer {
            row,
            share: 1.0 / count as f64,
            log_factor: -(chances[row] * chances.len() as f64).ln(),
            fold: self.folds.of_point()[row],
        };
        stream.resample(chances, count).into_iter().map(outer).collect()
    }

    pub(super) fn warning(&self) -> Option<Warning> {
        let effective = effective_size(&self.failure_shares);
        let message = format!(
            "The target Shapley effects rest on the equivalent of {effective:.0} failures. Their \
             intervals may be too narrow, and their ranking is unsure. Use a sample with more failures."
        );
        (effective < FEW_FAILURES).then(|| Warning::new("few-effective-samples", message))
    }
}
