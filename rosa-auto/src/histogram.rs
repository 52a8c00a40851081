//! An input's distribution beside its distribution given failure, in bins.

use rosa_prob::Law;

const BINS: usize = 40;
/// The share of a distribution that each end of a histogram may leave out.
const TAIL: f64 = 0.002;

/// What the failures are given in. Scores save turning each of them into a value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// Normal scores.
    Scores,
    /// Physical values.
    Values,
}

/// Equal bins of an input's values.
#[derive(Debug, Clone, PartialEq)]
pub struct Bins {
    /// Where the first starts.
    pub min: f64,
    /// Where the last ends.
    pub max: f64,
    /// Each one's probability under the stated distribution.
    pub stated: Vec<f64>,
    /// Each one's probability given failure.
    pub given_failure: Vec<f64>,
}

/// Bins one input of the `failed` points, whose `shares` add up to one. `rows` are equally weighted
/// ones among them, which set the range. `None` if that range is empty or infinite.
///
/// # Panics
/// If there is no row.
pub fn failure_histogram(
    law: &Law,
    scale: Scale,
    failed: &[f64],
    shares: &[f64],
    rows: &[usize],
) -> Option<Bins> {
    let to_value = |x: f64| if scale == Scale::Scores { law.value_at_score(x) } else { x };
    let from_value = |x: f64| if scale == Scale::Scores { law.score_range(x).1 } else { x };
    let mut sorted: Vec<f64> = rows.iter().map(|&row| failed[row]).collect();
    sorted.sort_by(f64::total_cmp);
    let cut = (TAIL * sorted.len() as f64) as usize;
    let min = law.quantile(TAIL).min(to_value(sorted[cut]));
    let max = law.quantile(1.0 - TAIL).max(to_value(sorted[sorted.len() - 1 - cut]));
    let (min, max) = if law.is_continuous() { (min, max) } else { around_states(law, min, max) };
    let edges: Vec<f64> =
        (0..=BINS).map(|edge| min + (max - min) * edge as f64 / BINS as f64).collect();
    let scaled_edges: Vec<f64> = edges.iter().map(|&edge| from_value(edge)).collect();
    let mut given_failure = vec![0.0; BINS];
    for (row, share) in shares.iter().enumerate() {
        let bin = scaled_edges.partition_point(|&edge| edge <= failed[row]).wrapping_sub(1);
        given_failure.get_mut(bin).into_iter().for_each(|sum| *sum += share);
    }
    (min < max && (max - min).is_finite()).then(|| Bins {
        min,
        max,
        stated: edges.windows(2).map(|bin| law.cdf(bin[1]) - law.cdf(bin[0])).collect(),
        given_failure,
    })
}

/// A range whose first and last bins have `min` and `max` in their middles, so that a state there
/// falls inside. If they are one state, its neighbours are shown too.
fn around_states(law: &Law, mut min: f64, mut max: f64) -> (f64, f64) {
    if min == max {
        let (low, high) = law.score_range(min);
        // One unit of score beyond the state's own range.
        (min, max) = (law.value_at_score(low - 1.0), law.value_at_score(high + 1.0));
    }
    let half_bin = 0.5 * (max - min) / (BINS - 1) as f64;
    (min - half_bin, max + half_bin)
}
