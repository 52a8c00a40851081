//! Allowing for a choice among many. The largest of 1,000 estimates of nothing lies far outside its
//! own 95% confidence interval, so a table of the largest entries must ask more of them.

use rosa_study::{IndexTable, IndexValue, InputRobustness, Interval};

/// Bonferroni's factor on a margin is the ratio of Student's quantiles at 2.5%/n and at 2.5%. For the
/// 15 degrees of freedom of a usual run, 1 + this·ln n is within 4% of it up to n = 2,000.
const PER_LOG: f64 = 0.23;

/// An estimate and the ends of its interval.
pub(crate) type Ends = [f64; 3];

pub(crate) fn ends(estimate: Interval) -> Ends {
    [estimate.value, estimate.low, estimate.high]
}

/// The factor on the margins at which all of `among` intervals hold at once.
pub(crate) fn factor(among: usize) -> f64 {
    1.0 + PER_LOG * (among.max(1) as f64).ln()
}

pub(crate) fn widened([value, low, high]: Ends, factor: f64) -> Ends {
    [value, value - factor * (value - low), value + factor * (high - value)]
        .map(|x| x.clamp(f64::MIN, f64::MAX))
}

/// The leading entries of a ranked list.
pub(crate) struct Leading<T> {
    /// Each with the factor on its margins: 1 if it would be there whatever the noise.
    pub(crate) shown: Vec<(T, f64)>,
    /// The others, as ranked.
    pub(crate) rest: Vec<T>,
}

impl<T> Leading<T> {
    /// At most `most` of the `ranked` entries, which were chosen from `among`. If that leaves some out,
    /// an entry that noise may have lifted above them gets wider margins, and one that it may have
    /// lifted from zero is left out too. `size` gives what they are ranked by.
    pub(crate) fn new(
        ranked: Vec<T>,
        among: usize,
        most: usize,
        size: impl Fn(&T) -> Ends,
    ) -> Self {
        let among = among.max(ranked.len());
        let cutoff = ranked.get(most).or(ranked.last()).map_or(0.0, |next| size(next)[0]);
        let (mut shown, mut rest) = (Vec::new(), Vec::new());
        for (place, entry) in ranked.into_iter().enumerate() {
            match widened(size(&entry), factor(among))[1] {
                _ if among <= most => shown.push((entry, 1.0)),
                least if place >= most || least <= 0.0 => rest.push(entry),
                least => shown.push((entry, if least > cutoff { 1.0 } else { factor(among) })),
            }
        }
        Self { shown, rest }
    }

    /// Says so if some margins were widened.
    pub(crate) fn remark(&self) -> Option<&'static str> {
        let remark = "Entries that noise may have lifted into this table have wider margins, to allow for that.";
        self.shown.iter().any(|entry| entry.1 > 1.0).then_some(remark)
    }
}

/// The values of `table` that are not pooled, the largest first.
pub(crate) fn own_values(table: &IndexTable) -> Vec<&IndexValue> {
    let pooled: std::collections::HashSet<&String> =
        table.pooled.iter().flat_map(|pool| &pool.inputs).collect();
    table.ranked().into_iter().filter(|value| !pooled.contains(&value.input)).collect()
}

/// The rows of `table` that a figure of at most `most` shows.
pub(crate) fn leading_values(table: &IndexTable, most: usize) -> Leading<&IndexValue> {
    Leading::new(own_values(table), table.screened_from.unwrap_or(0), most, |at| {
        [at.value, at.low, at.high]
    })
}

/// Whether the worst cases left this random input as stated, so that its indices of exactly 0 say
/// nothing of it.
pub(crate) fn is_held(input: &InputRobustness) -> bool {
    input.law.is_some() && [input.individual, input.total].map(ends) == [[0.0; 3]; 2]
}
