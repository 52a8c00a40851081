//! Which subsets of the inputs are estimated, and around which points.

use std::ops::Range;

use rosa_prob::{Error, Stream};

/// [`Aggregation::Automatic`] takes subsets up to this many inputs.
const AUTOMATIC_SUBSETS: usize = 10;
/// [`Aggregation::Subsets`] is refused beyond this many inputs.
const MOST_SUBSETS: usize = 14;

/// How the shares of subsets of inputs are combined into Shapley effects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Aggregation {
    /// Subsets for up to 10 inputs if the calls reach all of them, and otherwise permutations.
    #[default]
    Automatic,
    /// Shapley's formula over all 2^d − 2 proper subsets, for up to 14 inputs.
    Subsets,
    /// The mean gain of each input along random orders, at d − 1 subsets an order.
    Permutations,
}

impl Aggregation {
    pub(super) fn check(self, dimension: usize) -> Result<(), Error> {
        let allowed =
            format_args!("permutations with {dimension} inputs: subsets allow {MOST_SUBSETS}");
        Error::require(
            self != Self::Subsets || dimension <= MOST_SUBSETS,
            "aggregation",
            "subsets",
            allowed,
        )
    }

    /// Whether to take subsets, when at most `affordable` of them can be estimated.
    pub(super) fn takes_subsets(self, dimension: usize, affordable: usize) -> bool {
        match self {
            Self::Automatic => {
                dimension <= AUTOMATIC_SUBSETS && subset_count(dimension) <= affordable
            }
            Self::Subsets => true,
            Self::Permutations => false,
        }
    }
}

/// The number of subsets that are neither empty nor whole.
pub(super) fn subset_count(dimension: usize) -> usize {
    (1 << dimension) - 2
}

/// The weight in Shapley's formula of a subset of `size` inputs: for a member, and for an outsider.
pub(super) fn coefficients(dimension: usize, size: usize) -> (f64, f64) {
    let choose =
        |k: usize| (0..k).fold(1.0, |c, i| c * (dimension - 1 - i) as f64 / (i + 1) as f64);
    let d = dimension as f64;
    (1.0 / (d * choose(size - 1)), -1.0 / (d * choose(size)))
}

/// A point of the outer loop.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outer {
    /// Its row in the run's sample. A fresh draw has none, and holds 0.
    pub row: usize,
    /// Its weight in the mean over the outer points.
    pub share: f64,
    /// The logarithm of the factor that undoes an unequal chance of being picked.
    pub log_factor: f64,
    /// Outer points in different folds are independent.
    pub fold: usize,
}

/// Subsets that share their outer points: one subset with many points, or the nested subsets of
/// one order with one point.
#[derive(Debug)]
pub(super) struct SubsetBatch {
    /// All inputs. Each subset is a leading part of this order.
    pub order: Vec<usize>,
    /// The sizes of the subsets.
    pub sizes: Range<usize>,
    pub outer: Vec<Outer>,
}

/// All the blocks of one estimate.
#[derive(Debug)]
pub(super) struct Plan {
    pub dimension: usize,
    pub by_subsets: bool,
    pub blocks: Vec<SubsetBatch>,
}

impl Plan {
    /// One block for each proper subset, in the order of their bit masks. `outer` gives the points
    /// for a subset of a given size.
    pub(super) fn subsets(dimension: usize, mut outer: impl FnMut(usize) -> Vec<Outer>) -> Self {
        let block = |mask: usize| {
            let mut order: Vec<usize> = (0..dimension).collect();
            order.sort_by_key(|input| mask >> input & 1 == 0);
            let size = mask.count_ones() as usize;
            SubsetBatch { order, sizes: size..size + 1, outer: outer(size) }
        };
        Self {
            dimension,
            by_subsets: true,
            blocks: (1..=subset_count(dimension)).map(block).collect(),
        }
    }

    /// One order for each point. Successive orders are the rotations of one random order, so each
    /// input takes each place equally often.
    pub(super) fn orders(dimension: usize, mut outer: Vec<Outer>, stream: &mut Stream) -> Self {
        stream.shuffle(&mut outer);
        let mut order: Vec<usize> = (0..dimension).collect();
        let block = |(at, point): (usize, Outer)| {
            match at % dimension {
                0 => stream.shuffle(&mut order),
                _ => order.rotate_left(1),
            }
            SubsetBatch { order: order.clone(), sizes: 1..dimension, outer: vec![point] }
        };
        Self {
            dimension,
            by_subsets: false,
            blocks: outer.into_iter().enumerate().map(block).collect(),
        }
    }
}

/// Splits `total` outer points among all subsets, and returns the count for a subset of each size.
///
/// Each gets two, and the rest goes in proportion to the subsets' weights in Shapley's formula,
/// which gives the least variance when their terms are alike (Broto, Bachoc and Depecker, 2020).
pub(super) fn allocate(dimension: usize, total: usize) -> Vec<usize> {
    let weight = |size: usize| {
        let (member, outsider) = coefficients(dimension, size);
        (size as f64 * member.powi(2) + (dimension - size) as f64 * outsider.powi(2)).sqrt()
    };
    let subsets = subset_count(dimension);
    let sum: f64 = (1..=subsets).map(|mask| weight(mask.count_ones() as usize)).sum();
    let spare = (total - 2 * subsets) as f64;
    let count = |size| if size == 0 { 0 } else { 2 + (spare * weight(size) / sum) as usize };
    (0..dimension).map(count).collect()
}
