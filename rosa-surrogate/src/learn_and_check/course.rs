//! The course of one run: when to learn, when to check, and when to give way to a sampler.
//!
//! Rounds of learning go on until the surrogate is *settled*, which means that its
//! [doubt](crate::learning) is small beside what the remaining calls can check; or until the doubt
//! stops falling, or learning has had its share of the calls. The rest are spent on a few rounds of
//! checks. The surrogate is refitted between them while that may pay, or after a *surprise*: a call
//! that failed where none was foreseen, or in the first round nearly did. It [gives way](super::give_way)
//! to a sampler if learning shows that no surrogate will help.

use std::sync::Arc;

use rosa_prob::Error;

use super::found::LearnedRun;
use super::give_way::{self, RegionKnowledge};
use crate::check::{Checks, covers};
use crate::learning::{FEWEST_CHECKS, Learner, Round, SHARP, Schedule};
use crate::search::Search;
use crate::verdict::{self, half_width, short_of};

// All found by experiment.
/// A surrogate is settled once its doubt is this many times the root of the checks that follow.
/// Their standard error is then about 0.1%. It must also be [`SHARP`], as the indices lean on it too.
/// A looser precision, if one is asked for, eases both.
const SETTLED: f64 = 3e-4;
/// With no surprise, a refit follows only this many rounds of checks.
const REFITTED_ROUNDS: usize = 2;
/// The share of the remaining calls that learning takes again after a check met a new region.
const RELEARNING: f64 = 0.35;
/// A refit that no surprise called for is spoilt if it has this many times the doubt of the
/// surrogate before it.
const SPOILT_UNPROVOKED: f64 = 1.2;
/// Any refit is spoilt with this many times that doubt, or this many times the misclassified weight
/// among the checks.
const SPOILT: f64 = 3.0;
/// That weight counts as at least this share of the probability.
const TOLERATED: f64 = 0.1;
/// A pool holds at least this many points for each check, as far as memory allows.
const POOL_PER_CHECK: usize = 6;
/// However few its checks, a round gets this share of the points of all pools.
const LEAST_POOL_SHARE: f64 = 0.2;

/// One run under way.
pub(super) struct Course<'a> {
    pub(super) learner: Learner<'a>,
    pub(super) precision: Option<f64>,
}

impl Course<'_> {
    pub(super) fn run(mut self) -> Result<LearnedRun, Error> {
        let (schedule, visits) = (self.learner.schedule, self.learner.visits());
        let learning = Schedule { calls: schedule.calls - visits, ..schedule }.learning();
        let most = (learning + visits).saturating_sub(self.learner.spent.design);
        let checks = if self.learn(most)? { self.check()? } else { None };
        let Some(checks) = checks else {
            return give_way::to_sampler(&self.learner, self.precision);
        };
        let learner = &mut self.learner;
        let checked = verdict::checked(learner, &checks);
        let has_only_earlier_calls = learner.schedule.calls == 0;
        let check = checked.is_some().then(|| checks.summary());
        let run = match checked {
            Some(run) => run,
            None => verdict::unchecked(learner, has_only_earlier_calls)?,
        };
        let search = learner.search()?;
        // The probes bound a missed region only if they met none, and only on the rare side.
        let has_no_bound = learner.is_surprised(search.probability) || learner.surrogate.complement;
        Ok(LearnedRun {
            largest_missed: learner
                .probes
                .largest_missed(learner.problem.dimension())
                .filter(|_| !has_no_bound),
            learnt: Some((learner.surrogate.clone(), search)),
            run: verdict::with_stages(run.clone(), learner)
                .with_warnings(short_of(self.precision, &run)),
            // With a check, the run's own sample holds real calls.
            calls: check.is_none().then(|| learner.all_calls()),
            check,
        })
    }

    fn is_settled(&mut self) -> Result<bool, Error> {
        let enough = (SETTLED * (self.learner.left() as f64).sqrt()).min(SHARP);
        Ok(self.learner.doubt()? <= enough.max(0.5 * self.precision.unwrap_or(0.0)))
    }

    /// Learns with at most `most` calls, until the surrogate is settled and a check can follow.
    /// Returns whether the surrogate earns its keep.
    fn learn(&mut self, most: usize) -> Result<bool, Error> {
        let end = self.learner.left().saturating_sub(most);
        let mut shape = RegionKnowledge::at_first(&self.learner);
        loop {
            if give_way::is_hopeless(&self.learner, self.learner.left() <= end) {
                return Ok(false);
            }
            let (settled, left) = (self.is_settled()?, self.learner.left());
            shape = shape.review(&mut self.learner)?;
            // A process that is lost may still find its way, though its doubt does not fall.
            let is_done = settled || self.learner.has_stalled() && shape != RegionKnowledge::Lost;
            if left <= end || is_done && left >= FEWEST_CHECKS {
                return Ok(shape != RegionKnowledge::Lost || left < FEWEST_CHECKS);
            }
            self.learner.learn(left - end, settled)?;
        }
    }

    /// Spends the calls that are left on rounds of checks, and refits between them where that pays.
    /// `None` if the first round shows that a sampler should have the rest.
    fn check(&mut self) -> Result<Option<Checks>, Error> {
        let (mut checks, mut done) = (Checks::default(), 0);
        let (mut refitted, mut is_spoilt) = (false, false);
        let (planned, dimension) = (self.learner.left(), self.learner.problem.dimension());
        while planned >= FEWEST_CHECKS && self.learner.left() > 0 {
            let settled = self.is_settled()?;
            let round = self.next_check(done, planned, settled);
            let share = (round.aimed as f64 / planned as f64).max(LEAST_POOL_SHARE);
            let for_checks = (POOL_PER_CHECK * round.aimed).min(verdict::pool_size(dimension, 1.0));
            let search = self.learner.search()?;
            let share = share * search.pool_factor(self.learner.doubt_of(&search), planned);
            let size = verdict::pool_for_estimate(dimension, share).max(for_checks);
            checks.run(&mut self.learner, (&search, refitted), (round, size.max(round.aimed)))?;
            done += 1;
            let is_met = |checks: &Checks, precision: f64| {
                checks.evidence(0).is_some_and(|found| half_width(found.estimate()) <= precision)
            };
            let surprised = self.learner.is_surprised(search.probability)
                || self.learner.has_near_miss && done == 1;
            if !surprised && self.precision.is_some_and(|precision| is_met(&checks, precision)) {
                break;
            }
            let may_gain =
                !settled && done <= REFITTED_ROUNDS && !is_spoilt && !self.learner.has_stalled();
            refitted = self.learner.left() > 0 && (surprised || may_gain);
            if refitted {
                refitted = self.relearn(search, &checks, surprised)?;
                is_spoilt = !refitted;
            }
            if done == 1 && give_way::maps_too_little(&mut self.learner)? {
                return Ok(None);
            }
        }
        Ok(Some(checks))
    }

    /// The round that follows `done` rounds of checks, where `planned` calls were left before the first.
    fn next_check(&self, done: usize, planned: usize, settled: bool) -> Round {
        let (left, schedule) = (self.learner.left(), self.learner.schedule);
        let most = verdict::pool_size(schedule.dimension, 1.0);
        // With a precision to meet, each round doubles the checks, so that the run can stop soon.
        if self.precision.is_some() {
            return schedule.check_of((planned - left).clamp(FEWEST_CHECKS, most).min(left), false);
        }
        // More calls than a pool holds go in equal rounds.
        schedule.check(done, left.div_ceil(left.div_ceil(most)), settled)
    }

    /// Refits the surrogate of `search` to the checks and, if they `surprised` it, learns again.
    /// Returns whether the new surrogate stands. Extreme outputs can spoil it, so it does not
    /// if the checks contradict it, or if it has far more doubt and shows no new region.
    fn relearn(
        &mut self,
        search: Arc<Search>,
        checks: &Checks,
        surprised: bool,
    ) -> Result<bool, Error> {
        let (earlier, left) = (self.learner.surrogate.clone(), self.learner.left());
        let rise = if surprised { SPOILT } else { SPOILT_UNPROVOKED };
        let most_doubt = rise * self.learner.doubt_of(&search).max(SHARP);
        let most_wrong = SPOILT * checks.misclassified(&earlier).max(TOLERATED);
        let was_surprised = self.learner.is_surprised(search.probability);
        let spare = if surprised { left.saturating_sub(FEWEST_CHECKS) } else { 0 };
        let most = ((left as f64 * RELEARNING) as usize).min(self.learner.schedule.learning());
        let end = left - most.min(spare);
        self.learner.refit()?;
        loop {
            let (now, learner) = (self.learner.search()?, &mut self.learner);
            // More doubt is no fault if it comes from a region that the earlier density lacks.
            let is_vague = !was_surprised
                && !learner.is_surprised(search.probability)
                && learner.surrogate.complement == earlier.complement
                && learner.doubt_of(&now) > most_doubt
                && covers(&search.mixture, (&now.pilot, &now.mixture));
            let is_spoilt = is_vague || checks.misclassified(&learner.surrogate) > most_wrong;
            let is_over = learner.left() <= end;
            if is_spoilt && (is_over || !learner.has_leads()) {
                learner.go_back(earlier, search);
                return Ok(false);
            }
            if is_over || !is_spoilt && self.is_settled()? {
                return Ok(true);
            }
            self.learner.learn(self.learner.left() - end, false)?;
        }
    }
}
