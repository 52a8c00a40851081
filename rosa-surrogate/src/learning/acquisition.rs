//! The choice of a batch of calls that removes the most doubt.

use faer::Mat;
use rosa_prob::{Points, Seed};

use crate::linalg::add_scaled;
use crate::search::Pool;
use crate::surrogate::Surrogate;

/// The fewest and the most candidates. Found by experiment.
const FEWEST_CANDIDATES: usize = 160;
const MOST_CANDIDATES: usize = 600;
/// What a bound on a response teaches, as a share of what its value would. Found by experiment.
const BOUND_WORTH: f64 = 0.05;

/// The candidates whose side one response decides.
struct Group {
    rows: Vec<usize>,
    /// Each one's share of the doubt, over its variance before this batch.
    worth: Vec<f64>,
    /// Their covariances, given the calls chosen so far.
    covariances: Mat<f64>,
    /// The chance that a call at each tells the response's value, and not just a bound on it.
    visibility: Vec<f64>,
    taken: Vec<bool>,
}

impl Group {
    /// The candidate whose call would remove the greatest share of the doubt, and that share.
    fn best(&self) -> Option<(usize, f64)> {
        let gain = |k: usize| {
            let column = self.covariances.col_as_slice(k);
            let explained: f64 =
                column.iter().zip(&self.worth).map(|(c, worth)| c * c * worth).sum();
            let told = self.visibility[k].max(BOUND_WORTH);
            (k, if column[k] > 0.0 { told * explained / column[k] } else { 0.0 })
        };
        let open = (0..self.rows.len()).filter(|&k| !self.taken[k]);
        open.map(gain).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn take(&mut self, k: usize) -> usize {
        let column = self.covariances.col_as_slice(k).to_vec();
        // A little noise keeps rounding from growing, and allows for a surrogate that is too sure.
        let variance = column[k].max(0.0) * 1.05 + f64::MIN_POSITIVE;
        for (other, covariance) in column.iter().enumerate() {
            add_scaled(self.covariances.col_as_slice_mut(other), -covariance / variance, &column);
        }
        self.taken[k] = true;
        self.rows[k]
    }
}

/// Up to `count` innovations of `pool`. Candidates are drawn by their `doubt`, the probability that
/// each may have on the wrong side. Each call then goes where it lowers their variances most, given
/// the calls before it (stepwise uncertainty reduction; Bect et al., 2012).
pub(super) fn most_telling(
    surrogate: &Surrogate,
    pool: &Pool,
    doubt: &[f64],
    count: usize,
    seed: Seed,
) -> Points {
    if count == 0 {
        return Points::new(pool.innovations.dimension());
    }
    let wanted = (6 * count).clamp(FEWEST_CANDIDATES, MOST_CANDIDATES).max(count);
    let (mut stream, total) = (seed.stream(), doubt.iter().sum::<f64>());
    // Priority sampling (Duffield, Lund and Thorup, 2007) takes no point twice.
    let mut keyed: Vec<(f64, usize)> =
        doubt.iter().enumerate().map(|(row, doubt)| (doubt / stream.uniform(), row)).collect();
    keyed.retain(|key| key.0 > 0.0);
    keyed.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let least = keyed.get(wanted).map_or(0.0, |key| key.0);
    let drawn: Vec<usize> = keyed.iter().take(wanted).map(|key| key.1).collect();
    let mut responses: Vec<usize> = drawn.iter().map(|&row| pool.beliefs[row].critical).collect();
    responses.sort_unstable();
    responses.dedup();
    let group = |response: usize| {
        let mut rows = drawn.clone();
        rows.retain(|&row| pool.beliefs[row].critical == response);
        let scores = surrogate.law().correlate(pool.innovations.select(&rows));
        let covariances = surrogate.covariance(response, &scores)?;
        let worth =
            |(k, &row): (usize, &usize)| doubt[row].max(least) / total / covariances[(k, k)];
        let worth = rows.iter().enumerate().map(worth).collect();
        let visibility = surrogate.visibility(response, &scores);
        Some(Group { taken: vec![false; rows.len()], rows, worth, covariances, visibility })
    };
    let groups: Option<Vec<Group>> = responses.into_iter().map(group).collect();
    let Some(mut groups) = groups.filter(|_| 2 * count < drawn.len()) else {
        return pool.innovations.select(&drawn[..count.min(drawn.len())]);
    };
    let (mut offers, mut chosen) = (groups.iter().map(Group::best).collect::<Vec<_>>(), Vec::new());
    while chosen.len() < count {
        let open = offers.iter().enumerate().filter_map(|(group, offer)| Some((group, (*offer)?)));
        let Some((group, (k, _))) = open.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) else { break };
        chosen.push(groups[group].take(k));
        offers[group] = groups[group].best();
    }
    pool.innovations.select(&chosen)
}
