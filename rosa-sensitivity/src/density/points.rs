//! The points that a density estimator reads: distinct, with shares, groups and folds.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{Hash, Hasher};

use rosa_prob::linalg::effective_size;
use rosa_prob::{Error, Sample, Warning};

/// Folds of the cross-validation. More would cost time in proportion, and gain little.
const FOLDS: usize = 4;
/// With fewer effective points a fold holds two or three, and shows no dependence at all.
const FEWEST_POINTS: f64 = 12.0;
/// With fewer effective points the intervals span much of [0, 1].
const ENOUGH_POINTS: f64 = 100.0;
/// With fewer effective groups, the spread between them is a poor guide to the error.
const ENOUGH_GROUPS: f64 = 6.0;
/// Points that repeat one of another group get a warning if they are more than one in so many.
const POINTS_PER_STRAY: usize = 100;

/// One distinct point.
#[derive(Clone, Copy)]
pub(super) struct Point {
    /// Its row in the sample.
    pub(super) row: usize,
    /// Its share of the sample's weight.
    pub(super) share: f64,
    pub(super) group: usize,
    pub(super) fold: usize,
}

#[derive(Clone)]
pub(super) struct WeightedPoints {
    pub(super) members: Vec<Point>,
    /// The groups that hold a point, which are numbered from 0.
    pub(super) groups: usize,
    /// Each fold's share of the weight.
    pub(super) fold_shares: Vec<f64>,
    /// For each fold, the chance that two draws from it are the same point.
    pub(super) coincidence: Vec<f64>,
    /// Kish's effective number of points, and the same of groups.
    pub(super) effective_points: f64,
    pub(super) effective_groups: f64,
    /// Repeated points that the sample had put in different groups.
    strays: usize,
    /// What the points are, for messages.
    noun: &'static str,
}

impl WeightedPoints {
    /// The failed points.
    pub(super) fn of_failures(sample: &Sample) -> Result<Self, Error> {
        Self::new(sample, |row| sample.failed()[row], "failure points")
    }

    /// All points.
    pub(super) fn of_all(sample: &Sample) -> Result<Self, Error> {
        Self::new(sample, |_| true, "points")
    }

    fn new(
        sample: &Sample,
        keep: impl Fn(usize) -> bool,
        noun: &'static str,
    ) -> Result<Self, Error> {
        let log_weights = sample.log_weights();
        let rows = || (0..sample.len()).filter(|&row| keep(row));
        let peak = rows().map(|row| log_weights[row]).fold(f64::NEG_INFINITY, f64::max);
        let mut members: Vec<Point> = Vec::new();
        let mut seen: HashMap<Bits, usize> = HashMap::with_capacity(rows().count());
        let mut numbers = vec![None; sample.group_count()];
        let (mut groups, mut strays) = (0, 0);
        for row in rows() {
            let (scores, log_weight) = (sample.scores().row(row), log_weights[row]);
            Error::require(log_weight < f64::INFINITY, "a log-weight", log_weight, "finite")?;
            Error::require(!scores.iter().any(|z| z.is_nan()), "a score", f64::NAN, "a number")?;
            let share = (log_weight - peak).exp();
            if share == 0.0 || share.is_nan() {
                continue;
            }
            let number = &mut numbers[sample.groups()[row]];
            // A state that a chain repeats is one point with more weight. In two folds, it would
            // predict itself.
            match seen.entry(Bits(scores, sample.outputs()[row])) {
                Entry::Occupied(first) => {
                    let member = &mut members[*first.get()];
                    member.share += share;
                    strays += usize::from(*number != Some(member.group));
                }
                Entry::Vacant(slot) => {
                    slot.insert(members.len());
                    let group = *number.get_or_insert(groups);
                    groups = groups.max(group + 1);
                    members.push(Point { row, share, group, fold: 0 });
                }
            }
        }

        let total: f64 = members.iter().map(|member| member.share).sum();
        let mut group_shares = vec![0.0; groups];
        for member in &mut members {
            member.share /= total;
            group_shares[member.group] += member.share;
        }
        let effective_points =
            effective_size(&members.iter().map(|member| member.share).collect::<Vec<_>>());
        if effective_points.round() < FEWEST_POINTS {
            return Err(Error::NotApplicable(format!(
                "the sample has {} distinct {noun}, worth {effective_points:.0} of equal weight, \
                 and a density needs at least {FEWEST_POINTS}: use more model calls",
                members.len()
            )));
        }
        if groups < 2 {
            return Err(Error::NotApplicable(format!(
                "all {noun} are in one group, so nothing measures their error: use more chains, or \
                 cut the chain into long stretches and make each a group"
            )));
        }

        // Each group joins the lightest fold so far, which evens the folds out.
        let mut fold_shares = vec![0.0_f64; FOLDS.min(groups)];
        let mut deal = |share: &f64| {
            let folds = 0..fold_shares.len();
            let fold =
                folds.min_by(|&a, &b| fold_shares[a].total_cmp(&fold_shares[b])).unwrap_or(0);
            fold_shares[fold] += share;
            fold
        };
        let fold_of_group: Vec<usize> = group_shares.iter().map(&mut deal).collect();
        let mut coincidence = vec![0.0; fold_shares.len()];
        for member in &mut members {
            member.fold = fold_of_group[member.group];
            coincidence[member.fold] += (member.share / fold_shares[member.fold]).powi(2);
        }
        let effective_groups = effective_size(&group_shares);
        Ok(Self {
            members,
            groups,
            fold_shares,
            coincidence,
            effective_points,
            effective_groups,
            strays,
            noun,
        })
    }

    pub(super) fn folds(&self) -> usize {
        self.fold_shares.len()
    }

    /// Each point's normal score for one input.
    pub(super) fn scores(&self, sample: &Sample, input: usize) -> Vec<f64> {
        self.members.iter().map(|member| sample.scores().row(member.row)[input]).collect()
    }

    pub(super) fn outputs(&self, sample: &Sample) -> Vec<f64> {
        self.members.iter().map(|member| sample.outputs()[member.row]).collect()
    }

    pub(super) fn shares(&self) -> Vec<f64> {
        self.members.iter().map(|member| member.share).collect()
    }

    /// The standard error of a weighted mean of one value a point, from the spread of the groups.
    pub(super) fn standard_error(&self, values: &[f64]) -> f64 {
        let pairs = || self.members.iter().zip(values);
        let mean: f64 = pairs().map(|(member, value)| member.share * value).sum();
        let mut sums = vec![0.0; self.groups];
        for (member, value) in pairs() {
            sums[member.group] += member.share * (value - mean);
        }
        let squares: f64 = sums.iter().map(|sum| sum * sum).sum();
        (squares * (1.0 + 1.0 / self.dof())).sqrt()
    }

    pub(super) fn dof(&self) -> f64 {
        (self.effective_groups - 1.0).max(1.0)
    }

    pub(super) fn warnings(&self) -> Vec<Warning> {
        let Self { noun, effective_points: points, effective_groups: groups, strays, .. } = *self;
        let mut warnings = Vec::new();
        if points.round() < ENOUGH_POINTS {
            let message = format!(
                "The {noun} are worth {points:.0} of equal weight. A density of so few shows only \
                 broad features, so an index may read low. Use more model calls."
            );
            warnings.push(Warning::new("few-effective-samples", message));
        } else if groups.round() < ENOUGH_GROUPS {
            let message = format!(
                "The {noun} come from about {groups:.0} independent groups. The intervals rest on \
                 the spread of these few, and are rough. Use more chains or particles."
            );
            warnings.push(Warning::new("few-groups", message));
        }
        if strays > self.members.len() / POINTS_PER_STRAY {
            let message = format!(
                "{strays} {noun} repeat a point of another group, and were merged with it. If they \
                 are states of Markov chains, their neighbours depend on each other too, and the \
                 intervals are too narrow. Give each chain's points one group."
            );
            warnings.push(Warning::new("repeated-points", message));
        }
        warnings
    }
}

/// A point's scores and output, compared bit for bit.
struct Bits<'a>(&'a [f64], f64);

impl Bits<'_> {
    fn words(&self) -> impl Iterator<Item = u64> {
        self.0.iter().chain([&self.1]).map(|value| value.to_bits())
    }
}

impl Hash for Bits<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let mix = |hash: u64, word: u64| {
            (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        state.write_u64(self.words().fold(0, mix));
    }
}

impl PartialEq for Bits<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.words().eq(other.words())
    }
}

impl Eq for Bits<'_> {}
