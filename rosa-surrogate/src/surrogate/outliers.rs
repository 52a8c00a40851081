//! Calls that came nearer to failure than the other calls foretell.
//!
//! A resonance or a second failure mode seldom shows by a failed call at first. It shows by a safe
//! one on its flank, which lacks some of the safety margin that the surrogate predicts there. That
//! share of the margin is the call's *shortfall*.

use super::miss::{ALARMING, Miss};
use super::response::Response;
use crate::warp::positive_quantile;

// All found by experiment.
/// A call stands out if its shortfall is at least this,
const LEAST_OUTSTANDING: f64 = 0.05;
/// and so many times the median error of all calls,
const OVER_MEDIAN: f64 = 6.0;
/// and so many times the greatest share by which any call is safer than predicted.
const OVER_OPPOSITE: f64 = 1.6;
const MOST_OUTSTANDING: usize = 3;
/// A smaller shortfall is not worth a call.
const FAINTEST: f64 = 0.002;
const MOST_SUSPECTS: usize = 8;
/// A call whose direction has this cosine with that of a failure lies beside a known region.
const SAME_DIRECTION: f64 = 0.9;

/// A call, by its row, with its shortfall.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outlier {
    pub(crate) row: usize,
    pub(crate) shortfall: f64,
    /// The same error in standard deviations of the prediction.
    pub(crate) score: f64,
    /// Whether it is [`outstanding`].
    pub(crate) stands_out: bool,
}

/// The calls whose shortfall no error of the fit comes near, in either direction. Each of `errors`
/// has its call's row.
pub(super) fn outstanding(errors: &[(usize, Miss)]) -> Vec<Outlier> {
    let misses = || errors.iter().map(|error| &error.1);
    let median = positive_quantile(misses().map(|miss| miss.share), 0.5);
    let safer = misses().filter(|miss| !miss.is_nearer && !miss.is_inside);
    let opposite = safer.map(|miss| miss.share).fold(0.0, f64::max);
    let least = LEAST_OUTSTANDING.max(OVER_MEDIAN * median).max(OVER_OPPOSITE * opposite);
    greatest(errors.iter().copied(), least, MOST_OUTSTANDING)
}

/// The safe calls with the greatest shortfalls when each is left out, in directions where no call
/// has failed. They need not stand out: the calls around a peak err to both sides.
pub(super) fn suspects(response: &Response) -> Vec<Outlier> {
    let Some(posterior) = response.field.posterior() else { return Vec::new() };
    let errors = response.left_out();
    let failures: Vec<usize> = (0..errors.len()).filter(|&k| errors[k].has_failed()).collect();
    let is_apart = |&k: &usize| {
        errors[k].is_nearer
            && !errors[k].crossed
            && failures.iter().all(|&failure| posterior.cosine(k, failure) < SAME_DIRECTION)
    };
    let apart = (0..errors.len()).filter(is_apart).map(|k| (response.rows[k], errors[k]));
    greatest(apart, FAINTEST, MOST_SUSPECTS)
}

/// Every call with an alarming shortfall, of calls that the surrogate was not fitted to.
pub(super) fn of_new_calls(errors: &[(usize, Miss)]) -> Vec<Outlier> {
    let mut outliers = greatest(errors.iter().copied(), ALARMING, usize::MAX);
    mark(&mut outliers, &outstanding(errors));
    outliers
}

/// Notes which of `outliers` are among the `outstanding`.
pub(super) fn mark(outliers: &mut [Outlier], outstanding: &[Outlier]) {
    for outlier in outliers {
        outlier.stands_out = outstanding.iter().any(|own| own.row == outlier.row);
    }
}

/// Up to `most` calls with a shortfall above `least`, the greatest first.
fn greatest(errors: impl Iterator<Item = (usize, Miss)>, least: f64, most: usize) -> Vec<Outlier> {
    let nearer = errors.filter(|error| error.1.is_nearer);
    let outliers = nearer.map(|(row, miss)| Outlier {
        row,
        shortfall: miss.share,
        score: miss.size / miss.sd,
        stands_out: false,
    });
    let mut outliers: Vec<Outlier> = outliers.filter(|own| own.shortfall > least).collect();
    outliers.sort_by(|a, b| b.shortfall.total_cmp(&a.shortfall));
    outliers.truncate(most);
    outliers
}
