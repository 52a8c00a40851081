//! Active learning: the calls so far, the surrogate that is fitted to them, and the next calls.
//!
//! Each round searches the surrogate, calls the model, and refits. These words recur in the crate:
//!
//! | Word | Meaning |
//! |---|---|
//! | Rare side | Failure, or safety if that is the less likely. Its probability is the one estimated, and a call there counts as *failed* |
//! | Plain draw | A call drawn from the inputs' own distribution |
//! | Visit | A call that only tries one state of a discrete input |
//! | Doubt | The probability that the surrogate expects to have on the wrong side of the limit state, over that of the rare side |
//! | Aimed call | One at the limit state, which lowers the doubt or checks the surrogate |
//! | Probe | A call far from there, in search of another failure region. It enters no estimate |
//! | Lead | A call that is a clear sign of such a region. Further calls *follow it up* |
//! | Unforeseen | A failed call that the surrogate had held safe. It is *unexplained* until refits have held it for a while |
//! | Suspect | A weaker sign: a safe call that lacks some of its predicted margin. Probes go beside it |

mod acquisition;
mod calls;
mod design;
mod probes;
mod schedule;

use std::sync::Arc;

use rosa_prob::{
    Copula, Error, Estimate, JointLaw, OnCrash, Points, Problem, Seed, standard_normal,
};

pub(crate) use self::calls::Calls;
use self::calls::call;
use self::design::{Design, FIRST_INDEX};
use self::probes::{Finding, Probes};
pub(crate) use self::schedule::{FEWEST_CHECKS, Round, Schedule};
use crate::search::{Pool, Search, Shell, reliability_index};
use crate::surrogate::{ALARMING, Outlier, Surrogate};

// All found by experiment.
/// While no call has failed, the reliability index that the probes aim at rises by at most this in
/// a round,
const BLIND_INDEX_STEP: f64 = 0.6;
/// and to at most this.
const MOST_BLIND_INDEX: f64 = 8.0;
/// The same two limits after a call has failed.
const INDEX_STEP: f64 = 2.0;
const MOST_INDEX: f64 = 12.0;
/// Learning can stall only from this many calls on,
const STALL_CALLS: usize = 280;
/// and a process only from this many for each input. It needs five to eight to find the few sums of
/// inputs that a model depends on, and its doubt hardly falls before.
const STALL_CALLS_PER_INPUT: usize = 9;
/// It has stalled if doubling the calls left this share of the doubt.
const STALL_SHARE: f64 = 0.6;
/// The most calls of one check that are looked at for what the surrogate did not foresee.
const LOOKED_AT: usize = 8000;
/// Above this share of plain draws failing, the complement is the rare side.
const COMMON: f64 = 0.6;
/// The plain draws of the surrogate that tell it.
const SIDE_DRAWS: usize = 256;
/// The most failed calls, the latest first, from which the search starts.
const KNOWN_FAILURES: usize = 1000;
/// Unexplained failures matter once they may stand for this share of the probability.
const MATERIAL: f64 = 0.03;
/// Learning goes on while a suspect has this [claim](Probes::claim) to probes.
const SUSPICIOUS: f64 = 0.04;
/// With at most this doubt a surrogate is sharp at the limit state.
pub(crate) const SHARP: f64 = 0.015;
/// The most input values of calls that are kept. Later calls enter the estimate, but no refit.
const KEPT_VALUES: usize = 1 << 23;

/// The calls that each stage has made.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spent {
    pub(crate) design: usize,
    pub(crate) learning: usize,
    pub(crate) probes: usize,
    pub(crate) checks: usize,
}

/// The state of one run between its rounds.
pub(crate) struct Learner<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) schedule: Schedule,
    pub(crate) calls: Calls,
    /// The visits to states that the surrogate has no use for.
    unlearnt: Calls,
    /// The plain draws of the design.
    pub(crate) plain: Calls,
    pub(crate) surrogate: Surrogate,
    pub(crate) probes: Probes,
    pub(crate) spent: Spent,
    /// The search on the surrogate as it stands, once it is made.
    search: Option<Arc<Search>>,
    /// The probability of the rare side before the last round of learning.
    pub(crate) before: Option<Estimate>,
    /// The calls and the doubt before each round of learning.
    history: Vec<(usize, f64)>,
    /// Failed calls that the surrogate has in a remote region, but knows too little of to be believed.
    pub(crate) unmapped: Vec<usize>,
    /// Whether input 0 is the parameter of a sweep.
    is_swept: bool,
    /// Whether a probe since the last fit came far nearer to failure than the surrogate foretold.
    pub(crate) has_near_miss: bool,
    /// The reliability index that the probes aim at.
    index: f64,
    rounds: usize,
    seed: Seed,
}

impl<'a> Learner<'a> {
    /// Makes the design that the `earlier` calls leave missing, and fits the first surrogate. If
    /// input 0 is a parameter, `swept` is the distribution that gives it its values.
    pub(crate) fn start(
        problem: &'a Problem<'a>,
        schedule: Schedule,
        (earlier, swept): (&Calls, Option<&JointLaw>),
        seed: Seed,
    ) -> Result<Self, Error> {
        let design = Design::make(problem, schedule, swept, seed)?;
        let mut order: Vec<usize> = (0..earlier.len()).collect();
        seed.named("order").stream().shuffle(&mut order);
        let mut calls = design.learnt.clone();
        calls.append(&earlier.select(&order));
        let plain: Vec<usize> = (0..design.plain).filter(|_| swept.is_none()).collect();
        let surrogate = design.fit(problem, &calls)?;
        let schedule = Schedule { family: surrogate.family, ..schedule };
        let mut learner = Self {
            surrogate,
            plain: calls.select(&plain),
            probes: Probes::default(),
            spent: Spent {
                design: design.learnt.len() + design.unlearnt.len(),
                ..Spent::default()
            },
            search: None,
            before: None,
            history: Vec::new(),
            unmapped: Vec::new(),
            is_swept: swept.is_some(),
            has_near_miss: false,
            index: FIRST_INDEX,
            rounds: 0,
            unlearnt: design.unlearnt,
            problem,
            schedule,
            calls,
            seed,
        };
        learner.probes.lost = learner.lost(&design.learnt) + learner.lost(&learner.unlearnt);
        learner.choose_side();
        Ok(learner)
    }

    /// Lets the search move in the innovations of another distribution.
    pub(crate) fn search_in(&mut self, law: JointLaw) {
        (self.surrogate.searched, self.search) = (law, None);
    }

    /// The calls that were kept, those that were not learnt from last.
    pub(crate) fn all_calls(&self) -> Calls {
        let mut calls = self.calls.clone();
        calls.append(&self.unlearnt);
        calls
    }

    /// The calls that were made only to visit states.
    pub(crate) fn visits(&self) -> usize {
        self.unlearnt.len()
    }

    /// The calls that may still be made.
    pub(crate) fn left(&self) -> usize {
        let Spent { design, learning, probes, checks } = self.spent;
        self.schedule.calls - design - learning - probes - checks
    }

    /// How many of `calls` crashed under a policy that does not say how that counts.
    fn lost(&self, calls: &Calls) -> usize {
        let outputs = self.problem.reduce(&calls.outputs).into_iter();
        outputs.filter(|output| output.is_nan() && self.problem.policy() == OnCrash::Stop).count()
    }

    /// Whether each of `calls` lies on the rare side.
    pub(crate) fn rare(&self, calls: &Calls) -> Vec<bool> {
        let is_lost = |output: f64| output.is_nan() && self.problem.policy() == OnCrash::Stop;
        let is_rare = |y: f64| !is_lost(y) && self.problem.fails(y) != self.surrogate.complement;
        self.problem.reduce(&calls.outputs).into_iter().map(is_rare).collect()
    }

    /// Whether any call so far lies on the rare side.
    pub(crate) fn has_reached(&self) -> bool {
        self.rare(&self.calls).contains(&true)
    }

    /// Turns to the other side if the surrogate puts most plain draws on the rare one.
    fn choose_side(&mut self) {
        let plain = self.problem.law().draw_scores(SIDE_DRAWS, self.seed.named("side"));
        let margins = self.surrogate.margins(&plain, false);
        let rare = margins.iter().filter(|&&margin| margin > 0.0).count();
        self.surrogate.complement ^= !self.is_swept && rare as f64 > COMMON * margins.len() as f64;
    }

    /// Fits the surrogate to the calls that were kept.
    pub(crate) fn refit(&mut self) -> Result<(), Error> {
        let calls = (&self.calls.scores, &self.calls.outputs);
        self.surrogate = self.surrogate.refit(self.problem, calls)?;
        (self.search, self.has_near_miss) = (None, false);
        self.choose_side();
        self.probes.review(&self.surrogate);
        Ok(())
    }

    /// Goes back to an earlier surrogate and the search on it.
    pub(crate) fn go_back(&mut self, surrogate: Surrogate, search: Arc<Search>) {
        self.surrogate = surrogate;
        self.probes.review(&self.surrogate);
        self.note_unmapped(&search);
        self.search = Some(search);
    }

    pub(crate) fn round_seed(&self, name: &str) -> Seed {
        self.seed.child(self.rounds).named(name)
    }

    /// The innovations of the latest failed calls.
    pub(crate) fn known_failures(&self) -> Points {
        let rare = self.rare(&self.calls);
        let rows: Vec<usize> =
            (0..rare.len()).rev().filter(|&row| rare[row]).take(KNOWN_FAILURES).collect();
        innovations(&self.calls.scores, self.surrogate.law().copula(), &rows)
    }

    /// The search on the surrogate as it stands.
    pub(crate) fn search(&mut self) -> Result<Arc<Search>, Error> {
        if let Some(search) = &self.search {
            return Ok(Arc::clone(search));
        }
        let known = self.known_failures();
        let seed = self.round_seed("search");
        let search = Search::run(self.problem, &self.surrogate, (&known, self.index), seed)?;
        // A surrogate's far tail is not to be trusted with where the probes go.
        let most = (self.index + BLIND_INDEX_STEP).min(MOST_BLIND_INDEX).max(self.index);
        let index = reliability_index(self.reference(search.probability));
        self.index = index
            .min(if known.is_empty() { most } else { self.index + INDEX_STEP })
            .min(MOST_INDEX);
        self.note_unmapped(&search);
        Ok(Arc::clone(self.search.insert(Arc::new(search))))
    }

    /// Finds the [`unmapped`](Self::unmapped) failures. With many inputs a surrogate may draw a small
    /// region around a far failure, where the true one reaches in along all inputs that play no part.
    fn note_unmapped(&mut self, search: &Search) {
        let (rare, mut rough) = (self.rare(&self.calls), self.surrogate.rough_calls());
        rough.retain(|&row| rare[row]);
        let failures = innovations(&self.calls.scores, self.surrogate.law().copula(), &rough);
        let remote =
            search.are_remote(&self.surrogate, failures, self.index, self.round_seed("remote"));
        self.unmapped =
            rough.into_iter().zip(remote).filter(|own| own.1).map(|own| own.0).collect();
    }

    /// The probability of the rare side that doubts are measured against: the surrogate's, or more
    /// if the plain draws prove more. For that, one of their failures is left out and the rest halved.
    pub(crate) fn reference(&self, probability: f64) -> f64 {
        let rare = self.rare(&self.plain).into_iter().filter(|&rare| rare).count();
        let seen = rare.saturating_sub(1) as f64 / (2 * self.plain.len()).max(1) as f64;
        probability.max(seen).max(1e-300)
    }

    /// For each point of `pool`, the share of the probability that it may have on the wrong side.
    pub(crate) fn doubts(&self, pool: &Pool, probability: f64) -> Vec<f64> {
        let reference = self.reference(probability);
        let weights = pool.relevance(reference).into_iter().zip(&pool.beliefs);
        weights.map(|(weight, belief)| weight * belief.wrong_side() / reference).collect()
    }

    /// The share of the probability that may be on the wrong side. It is infinite until calls have
    /// tested the surrogate, and while it has leads or failures that matter are unexplained.
    pub(crate) fn doubt(&mut self) -> Result<f64, Error> {
        let search = self.search()?;
        let is_tested = self.schedule.has_probed(self.spent.probes)
            && self.has_reached()
            && self.surrogate.leads().is_empty()
            && self.suspects().iter().all(|own| self.probes.claim(own) < SUSPICIOUS);
        if !is_tested || search.probability == 0.0 || self.is_surprised(search.probability) {
            return Ok(f64::INFINITY);
        }
        Ok(self.doubt_of(&search))
    }

    /// The share of the probability that the surrogate of `search` is itself unsure of.
    pub(crate) fn doubt_of(&self, search: &Search) -> f64 {
        self.doubts(&search.pilot, search.probability).iter().sum()
    }

    /// An outlier with its shortfall [discounted](Shell::weight) if it lies far out.
    fn discounted(&self, outlier: Outlier) -> Outlier {
        let point = innovations(&self.calls.scores, self.surrogate.law().copula(), &[outlier.row]);
        let weight = Shell::new(point.dimension(), self.index).weight(point.row(0));
        Outlier { shortfall: weight * outlier.shortfall, ..outlier }
    }

    /// The calls beside which probes go: the surrogate's [suspects](Surrogate::suspects), and the
    /// unmapped failures.
    pub(crate) fn suspects(&self) -> Vec<Outlier> {
        let unmapped =
            |&row: &usize| Outlier { row, shortfall: ALARMING, score: 0.0, stands_out: false };
        let all = self.surrogate.suspects().into_iter().chain(self.unmapped.iter().map(unmapped));
        all.map(|own| self.discounted(own)).collect()
    }

    /// Whether some calls hint at a failure region that is not yet mapped.
    pub(crate) fn has_leads(&self) -> bool {
        self.probes.has_unexplained() || !self.surrogate.leads().is_empty()
    }

    /// The least doubt with which one of the last three rounds began; zero until there are so many.
    pub(crate) fn lasting_doubt(&self) -> f64 {
        self.history
            .last_chunk::<3>()
            .map_or(0.0, |last| last.iter().map(|round| round.1).fold(f64::INFINITY, f64::min))
    }

    /// Whether the doubt has ceased to fall, and nothing is left to follow up.
    pub(crate) fn has_stalled(&self) -> bool {
        let per_input = if self.schedule.is_polynomial() { 0 } else { STALL_CALLS_PER_INPUT };
        let earliest = STALL_CALLS.max(per_input * self.problem.dimension());
        let Some(&(calls, _)) = self.history.last().filter(|last| last.0 >= earliest) else {
            return false;
        };
        let least = |rounds: &[(usize, f64)]| {
            rounds.iter().map(|round| round.1).fold(f64::INFINITY, f64::min)
        };
        let (early, late) =
            self.history.split_at(self.history.partition_point(|round| 2 * round.0 <= calls));
        !self.has_leads()
            && least(late) > STALL_SHARE * least(&early[early.len().saturating_sub(2)..])
    }

    /// Whether unforeseen failures of the last rounds may matter beside this `probability`.
    pub(crate) fn is_surprised(&self, probability: f64) -> bool {
        self.probes.unexplained_probability(self.problem.dimension()) > MATERIAL * probability
    }

    /// One round of learning, of at most `most` calls.
    pub(crate) fn learn(&mut self, most: usize, settled: bool) -> Result<(), Error> {
        let search = self.search()?;
        let follows = self.has_leads();
        let mut doubts = self.doubts(&search.pilot, search.probability);
        let doubt = if search.probability > 0.0 { doubts.iter().sum() } else { f64::INFINITY };
        // Checks would make a round large, though the surrogate holds few of them.
        let known = if self.spent.checks > 0 { self.surrogate.size() } else { self.calls.len() };
        let mut round = self.schedule.learn(known, most, (doubt, settled), follows);
        self.history.push((self.calls.len(), doubt));
        self.before = Some(search.pilot.probability());
        // The doubt has Student's heavy tails. Aimed calls go by normal ones, so that they stay near
        // the limit state; probes see to the rest.
        for (doubt, at) in doubts.iter_mut().zip(&search.pilot.beliefs) {
            *doubt *= (standard_normal::cdf(-at.score.abs()) / at.wrong_side()).max(1e-3);
        }
        // Until a call has failed, half of them go where the surrogate comes nearest to that.
        let is_approaching = !self.has_reached() && !self.surrogate.is_flat();
        let (count, seed) = (round.aimed, self.round_seed("acquisition"));
        let approaching =
            if is_approaching { count.div_ceil(2).min(search.summit.len()) } else { 0 };
        let summit = search.summit.select(
            &(0..approaching).map(|k| k * search.summit.len() / approaching).collect::<Vec<_>>(),
        );
        let wanted = if search.probability > 0.0 { count - approaching } else { 0 };
        let aimed =
            acquisition::most_telling(&self.surrogate, &search.pilot, &doubts, wanted, seed);
        round.probes += count - aimed.len() - summit.len();
        self.spent.learning += aimed.len() + summit.len();
        self.call(&aimed, summit, round)?;
        self.refit()
    }

    /// Makes one round of calls: at the `aimed` innovations, at the `exploring` ones, and at the
    /// probes of `round`. Returns the aimed calls, to which alone the policy for crashes applies.
    pub(crate) fn call(
        &mut self,
        aimed: &Points,
        exploring: Points,
        round: Round,
    ) -> Result<Calls, Error> {
        let (shell, seed) = (Shell::new(aimed.dimension(), self.index), self.round_seed("probes"));
        let (scores, copula) = (&self.calls.scores, self.surrogate.law().copula());
        let innovations = |rows: &[usize]| innovations(scores, copula, rows);
        let suspects = self.suspects();
        let mut probes =
            self.probes.place(&self.surrogate, shell, (round, &suspects), &innovations, seed);
        self.spent.probes += probes.innovations.len();
        probes.innovations.push(exploring.as_slice());
        let made = call(self.problem, self.surrogate.law(), aimed, &probes.innovations)?;
        // Of a large check, enough calls to learn from are looked at.
        let kept = aimed.len().min(KEPT_VALUES / 8 / aimed.dimension()).min(LOOKED_AT);
        let rows: Vec<usize> = (0..kept).chain(aimed.len()..made.len()).collect();
        let seen = made.select(&rows);
        let beliefs = self.surrogate.beliefs(&seen.scores);
        let (rare, innovations) =
            (self.rare(&seen), aimed.rows().take(kept).chain(probes.innovations.rows()));
        self.probes.record(innovations.enumerate().map(|(k, innovations)| Finding {
            innovations,
            score: beliefs[k].score,
            is_rare: rare[k],
            is_probe: k >= kept,
            is_random: (kept..kept + probes.random).contains(&k),
        }));
        self.probes.lost += self.lost(&seen);
        if self.calls.scores.as_slice().len() < KEPT_VALUES {
            let first = self.calls.len() + kept;
            self.calls.append(&seen);
            self.has_near_miss |= self.finds_near_miss(first, first + probes.first_climbing);
        }
        self.rounds += 1;
        Ok(made.select(&(0..aimed.len()).collect::<Vec<_>>()))
    }

    /// Whether a probe from the row `first` on came far nearer to failure than foretold. Of many
    /// random probes some always do, so one counts only if it stands out, or if it confirms a suspect
    /// of a sharp surrogate. The probes from the row `beside_suspects` on lie beside those, as only
    /// a check asks for near misses, and it has no exploring calls after them.
    fn finds_near_miss(&self, first: usize, beside_suspects: usize) -> bool {
        let is_sharp = self.search.as_ref().is_some_and(|own| self.doubt_of(own) <= SHARP);
        let counts = |own: &Outlier| own.stands_out || is_sharp && own.row >= beside_suspects;
        let calls = (&self.calls.scores, &self.calls.outputs);
        let misses = self.surrogate.near_misses(self.problem, calls, first);
        misses.into_iter().filter(counts).any(|own| self.discounted(own).shortfall > ALARMING)
    }
}

/// The innovations of some `rows` of `scores`.
fn innovations(scores: &Points, copula: &dyn Copula, rows: &[usize]) -> Points {
    scores.select(rows).map_rows(|from, to| copula.decorrelate(from, to))
}
