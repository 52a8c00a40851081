//! How the calls are split into rounds, and between learning, probing and checking.

use rosa_prob::Problem;

use crate::surrogate::{Family, MOST_IN_PROCESS};

// All found by experiment.
/// The fewest checks that make an interval which does not rest on the surrogate.
pub(crate) const FEWEST_CHECKS: usize = 200;
/// Learning may take this many calls before any are kept for a check.
const LEARNING_FIRST: usize = 280;
/// Of a larger budget it may take this share.
const LEARNING_SHARE: f64 = 0.45;
/// A round of learning, as a share of the calls before it.
const GROWTH: f64 = 0.27;
/// The same once the surrogate is settled, when refits gain little.
const SETTLED_GROWTH: f64 = 0.45;
const FEWEST_IN_ROUND: usize = 11;
/// With `batch`, the budget still makes this many rounds.
const FEWEST_ROUNDS: usize = 5;
/// The share of a round of learning that probes for other regions, with much doubt left.
const PROBING_IN_DOUBT: f64 = 0.22;
/// The same with no doubt left.
const PROBING_WHEN_SURE: f64 = 0.85;
/// The same of a check that others follow.
const PROBING_IN_CHECK: f64 = 0.25;
/// The same of the last check, after which nothing can be followed up.
const PROBING_IN_LAST_CHECK: f64 = 0.04;
/// The doubt at which the share is halfway between the two of learning.
const SURE: f64 = 0.025;
/// The cap on the probes of a round, times the inputs. With few inputs they can find small regions,
/// and with many only large ones, for which fewer do.
const PROBES_TIMES_INPUTS: usize = 6000;
/// The range of that cap.
const LOWEST_CAP: usize = 100;
const HIGHEST_CAP: usize = 1000;
/// The fewest probes before a surrogate counts as settled.
const FEWEST_PROBES: usize = 16;
/// The share of a round that follows up unforeseen failures.
const FOLLOWING: f64 = 0.45;
/// The share of the remaining calls that each check but the last takes, if the surrogate is settled.
const SETTLED_CHECKS: &[f64] = &[0.3];
/// The same if it is still worth refitting.
const UNSETTLED_CHECKS: &[f64] = &[0.2, 0.38];

/// The calls of one round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Round {
    /// At the limit state, or checks.
    pub(crate) aimed: usize,
    pub(crate) probes: usize,
    pub(crate) following: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Schedule {
    pub(crate) dimension: usize,
    /// The calls that may be made.
    pub(crate) calls: usize,
    /// The calls that were made before.
    pub(crate) earlier: usize,
    pub(crate) batch: Option<usize>,
    /// That of the surrogate or, before the design, the one to be tried first.
    pub(crate) family: Family,
}

impl Schedule {
    pub(crate) fn new(problem: &Problem<'_>, calls: usize, earlier: usize) -> Self {
        let (dimension, batch) = (problem.dimension(), problem.batch_size());
        Self { dimension, calls, earlier, batch, family: Family::first_for(dimension) }
    }

    pub(crate) fn is_polynomial(&self) -> bool {
        self.family == Family::Polynomial
    }

    /// The calls of the first round, which fill the space.
    pub(crate) fn design(&self) -> usize {
        let total = self.calls + self.earlier;
        let wanted = match self.is_polynomial() {
            // As many as the first level of a subset simulation, which they are if no surrogate fits.
            // More, if a third of the calls are enough to learn a direction of curvature.
            true if 13 * self.dimension <= total && self.dimension <= 1000 => {
                9 * self.dimension / 2
            }
            true => (total / 5).min(5 * self.dimension).max(total.min(200) / 2),
            false => (10 + 2 * self.dimension).min(total * 2 / 5).max((total / 12).min(60)).max(6),
        };
        match wanted.saturating_sub(self.earlier) {
            0 => 0,
            missing => self.whole_batches(missing, self.calls),
        }
    }

    /// The most calls that learning may take if a check is to follow.
    pub(crate) fn learning(&self) -> usize {
        let total = self.calls + self.earlier;
        // With many inputs the design alone can fill a process, and calls at the limit state must follow.
        let useful =
            (6 * self.dimension).max(if self.is_polynomial() { 0 } else { MOST_IN_PROCESS });
        let wanted = ((total as f64 * LEARNING_SHARE) as usize)
            .clamp(LEARNING_FIRST, useful.max(LEARNING_FIRST));
        // Earlier calls may have been placed for another question.
        let calls = wanted.saturating_sub(self.earlier).max((self.calls * 3 / 10).min(wanted));
        if calls + FEWEST_CHECKS <= self.calls { calls } else { self.calls }
    }

    /// The next round of learning, after `known` calls, of at most `most`.
    pub(crate) fn learn(
        &self,
        known: usize,
        most: usize,
        (doubt, settled): (f64, bool),
        follows: bool,
    ) -> Round {
        let growth = if settled { SETTLED_GROWTH } else { GROWTH };
        let known = if self.is_polynomial() { 2 * known } else { known.min(MOST_IN_PROCESS) };
        // A surrogate with little doubt left needs a round only for its probes.
        let useful = if doubt < SURE { 2 * self.probes(usize::MAX, 1.0) } else { usize::MAX };
        let size = self
            .whole_batches(((known as f64 * growth) as usize).clamp(FEWEST_IN_ROUND, useful), most);
        let following = if follows { (size as f64 * FOLLOWING) as usize } else { 0 };
        let probes = self.probes(
            size - following,
            PROBING_IN_DOUBT + (PROBING_WHEN_SURE - PROBING_IN_DOUBT) / (1.0 + doubt / SURE),
        );
        Round { aimed: size - following - probes, probes, following }
    }

    /// The next check, after `done` of them, with `left` calls.
    pub(crate) fn check(&self, done: usize, left: usize, settled: bool) -> Round {
        let shares = if settled { SETTLED_CHECKS } else { UNSETTLED_CHECKS };
        let share = shares.get(done).filter(|_| left >= 2 * FEWEST_CHECKS);
        let size =
            share.map_or(left, |share| self.whole_batches((left as f64 * share) as usize, left));
        self.check_of(size, size == left)
    }

    /// A check of `size` calls in all.
    pub(crate) fn check_of(&self, size: usize, is_last: bool) -> Round {
        let probes =
            self.probes(size, if is_last { PROBING_IN_LAST_CHECK } else { PROBING_IN_CHECK });
        Round { aimed: size - probes, probes, following: 0 }
    }

    /// Whether so many probes are enough to call a surrogate settled.
    pub(crate) fn has_probed(&self, probes: usize) -> bool {
        probes >= FEWEST_PROBES
    }

    fn probes(&self, size: usize, share: f64) -> usize {
        ((size as f64 * share).round() as usize)
            .min((PROBES_TIMES_INPUTS / self.dimension).clamp(LOWEST_CAP, HIGHEST_CAP))
    }

    /// `size` rounded up to fill its batches, and taking a small rest of `most` along.
    fn whole_batches(&self, size: usize, most: usize) -> usize {
        let unit =
            self.batch.map_or(1, |batch| batch.min(self.calls.div_ceil(FEWEST_ROUNDS)).max(1));
        let size = size.div_ceil(unit) * unit;
        if 2 * most < 3 * size { most } else { size }
    }
}
