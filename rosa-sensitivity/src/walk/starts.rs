//! The points that walks start from: the failures, or the safe points where those are rarer. An
//! event and its complement have the same indices.

use rosa_prob::linalg::effective_size;
use rosa_prob::{Error, JointLaw, Run, Sample, log_sum_exp};

use super::tuning::{FOLDS, MOST_MISCLASSIFIED_STARTS};
use crate::numerics::ERRORS_PER_INTERVAL;

pub(super) struct Start<'a> {
    pub(super) scores: &'a [f64],
    pub(super) fold: usize,
    /// 1, or −1 for a point that takes back what a surrogate wrongly counted.
    pub(super) sign: f64,
}

pub(super) struct Starts<'a> {
    pub(super) points: Vec<Start<'a>>,
    /// Each point's weight, over the total weight of the uncorrected points.
    pub(super) shares: Vec<f64>,
    pub(super) folds: usize,
    /// The degrees of freedom of a variance between the folds.
    pub(super) dof: f64,
    pub(super) effective_size: f64,
    /// Whether the starts are the failures.
    pub(super) failed: bool,
    /// The probability of the starts' event, and its standard error.
    pub(super) probability: (f64, f64),
}

impl<'a> Starts<'a> {
    pub(super) fn new(law: &JointLaw, run: &'a Run) -> Result<Self, Error> {
        let probability = run.probability()?;
        crate::sample::check_dimension(law, run.sample())?;
        let failed = probability.value <= 0.5;
        let value = if failed { probability.value } else { 1.0 - probability.value };
        let error = (probability.high - probability.low) / ERRORS_PER_INTERVAL;
        let starts = Self::of_sample(run.sample(), failed, (value, error)).filter(|_| value > 0.0);
        starts.ok_or_else(|| {
            let message =
                "every point failed, so the failure has no variance to share among the inputs";
            Error::NotApplicable(message.into())
        })
    }

    fn of_sample(sample: &'a Sample, failed: bool, probability: (f64, f64)) -> Option<Self> {
        let rows: Vec<usize> =
            (0..sample.len()).filter(|&row| sample.failed()[row] == failed).collect();
        let log_weights: Vec<f64> = rows.iter().map(|&row| sample.log_weights()[row]).collect();
        let (total, folds) = (log_sum_exp(&log_weights), sample.group_count().clamp(1, FOLDS));
        let shares: Vec<f64> = log_weights.iter().map(|weight| (weight - total).exp()).collect();
        let start = |&row: &usize| Start {
            scores: sample.scores().row(row),
            fold: sample.groups()[row] % folds,
            sign: 1.0,
        };
        let points: Vec<Start<'a>> = rows.iter().map(start).collect();
        let mut fold_shares = vec![0.0; folds];
        points.iter().zip(&shares).for_each(|(point, share)| fold_shares[point.fold] += share);
        total.is_finite().then(|| Self {
            dof: (effective_size(&fold_shares) - 1.0).max(1.0),
            effective_size: effective_size(&shares),
            points,
            shares,
            folds,
            failed,
            probability,
        })
    }

    /// The starts of a surrogate's large sample, corrected by the `wrong` rows of the model's own:
    /// one that the surrogate missed is added, and one that it wrongly counted is taken back. The
    /// signed mixture is the model's failure distribution, with the noise of the few wrong rows
    /// only. `None` if the surrogate is too poor for that to help.
    pub(super) fn guided(
        &self,
        large: &'a Sample,
        own: &'a Sample,
        wrong: &[usize],
    ) -> Option<Self> {
        let mut starts = Self::of_sample(large, self.failed, self.probability)?;
        let counted = large.failed().iter().zip(large.log_weights());
        let counted = counted.filter(|pair| *pair.0 == self.failed).map(|pair| *pair.1);
        let total = log_sum_exp(&counted.collect::<Vec<_>>());
        let shares: Vec<f64> =
            wrong.iter().map(|&row| (own.log_weights()[row] - total).exp()).collect();
        if shares.iter().sum::<f64>() > MOST_MISCLASSIFIED_STARTS {
            return None;
        }
        starts.shares.extend(shares);
        starts.points.extend(wrong.iter().map(|&row| Start {
            scores: own.scores().row(row),
            fold: own.groups()[row] % starts.folds,
            sign: if own.failed()[row] == self.failed { 1.0 } else { -1.0 },
        }));
        Some(starts)
    }

    /// 1 if a step with this margin stays in the starts' event, else 0.
    pub(super) fn stays(&self, margin: f64) -> f64 {
        f64::from((margin > 0.0) == self.failed)
    }
}
