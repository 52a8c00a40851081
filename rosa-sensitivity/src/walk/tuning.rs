//! The walk estimator's tuned numbers.

// Derived from limits on memory and time.

/// The most scores in one batch of model calls: 128 MB.
pub(super) const MODEL_BATCH_SCORES: usize = 1 << 24;
/// The most scores in one batch of surrogate calls: 4 MB, which stays in the cache.
pub(super) const SURROGATE_BATCH_SCORES: usize = 1 << 19;
/// The most steps of one design. Each keeps its predicted margin until the checks are chosen.
pub(super) const MOST_STEPS: usize = 1 << 22;
/// The most scores in all steps on a surrogate, unless the steps are set: about two seconds.
pub(super) const MOST_SURROGATE_SCORES: usize = 400_000_000;
/// Up to this many players, the outcomes are also tallied for each of the 2ⁿ subsets.
pub(super) const MOST_TABULATED_PLAYERS: usize = 12;

// Derived from the error that they leave.

/// Folds of the start points. A variance from 32 is known to a quarter, and more add little.
pub(super) const FOLDS: usize = 32;
/// An index is given only if this many walks bear on it, which a variance needs.
pub(super) const FEWEST_WALKS: usize = 4;
/// With fewer walks, an effect of 0.2 has a margin above ±0.08.
pub(super) const ENOUGH_WALKS: usize = 100;
/// Pooling aims at so many walks on the model, for a margin of ±0.04 on an effect of 0.2.
pub(super) const WALKS_WHEN_POOLED: usize = 400;
/// Steps on a ready surrogate: a standard error near 0.001 on the effects of 3 to 10 players.
pub(super) const SURROGATE_STEPS: usize = 1 << 19;

// Found by experiment, on the bundled studies and on linear cases of 3 to 1,000 inputs.

/// The share of the calls from which a surrogate learns, and the share that tries it out.
pub(super) const LEARNING_SHARE: f64 = 1.0 / 7.0;
pub(super) const TRIAL_SHARE: f64 = 1.0 / 12.0;
/// The most calls of each of those two.
pub(super) const MOST_PILOT_CALLS: usize = 20_000;
/// With fewer walks in all, no surrogate is learnt.
pub(super) const FEWEST_WALKS_TO_LEARN: usize = 30;
/// The most points of the run, and of the first walks, that a surrogate learns from; but at least
/// [`LEARNING_POINTS_PER_INPUT`] for each input, while they fit a batch.
pub(super) const LEARNING_POINTS: usize = 3000;
pub(super) const LEARNING_POINTS_PER_INPUT: usize = 4;
/// Steps on a learnt surrogate for each call: this over the number of players, within the range.
pub(super) const STEPS_PER_CALL: (usize, [usize; 2]) = (700, [20, 130]);
/// A plain walk's variance, summed over the players, for each change of its outcome.
pub(super) const VARIANCE_PER_CHANGE: f64 = 0.7;
/// A surrogate guides the walks if it leaves at most this share of the variance of plain ones.
pub(super) const WORTHWHILE_VARIANCE: f64 = 0.8;
/// The share of the steps, nearest the limit state, on which a surrogate's error is measured.
pub(super) const NEAR_SHARE: f64 = 1.0 / 6.0;
/// The checks treat at least this share of the steps as equally doubtful.
pub(super) const LEAST_DOUBTFUL_SHARE: f64 = 1e-3;
/// A surrogate that misclassifies more of the failure probability gives no start points.
pub(super) const MOST_MISCLASSIFIED_STARTS: f64 = 0.5;
/// The error left in a Shapley effect for each unit of misclassified probability. It was at most
/// this on models with kinks, jumps and ripples.
pub(super) const SHAPLEY_ERROR: f64 = 0.16;
/// Its usual size, when a surrogate has a slope wrong.
pub(super) const TYPICAL_SHAPLEY_ERROR: f64 = 0.1;
/// The most for a Sobol' index, in which errors do not cancel between subsets.
pub(super) const SOBOL_ERROR: f64 = 1.0;
/// The fewest and the most players that are followed singly when the rest are pooled.
pub(super) const LEADING: [usize; 2] = [5, 20];
/// Up to this many players, all are followed whatever the calls.
pub(super) const ALWAYS_FOLLOWED: usize = 30;
/// The rotations of each random order, when players are pooled.
pub(super) const POOLED_ROTATIONS: usize = 4;
/// Those rotations then come with one two-step walk of each player for every so many players. Many
/// are followed only where steps are plentiful, and their Sobol' indices should gain from that too.
pub(super) const ACCOUNTS_PER_REPEAT: usize = 6;
/// The most walks that share an order, and the fewest blocks of orders for which sharing is done.
pub(super) const MOST_SHARING: usize = 32;
pub(super) const BLOCKS_BEFORE_SHARING: usize = 256;
/// From so many blocks on, a partial one would add more imbalance than information.
pub(super) const BLOCKS_WITHOUT_PARTIAL: usize = 16;
