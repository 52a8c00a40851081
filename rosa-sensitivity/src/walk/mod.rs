//! The walk estimator of target Shapley effects and target Sobol' indices.

mod correction;
mod design;
mod estimates;
mod paid;
mod permutation;
mod players;
mod redraw;
mod result;
mod starts;
mod surrogate;
mod tally;
mod tuning;

use rosa_prob::{Error, Event, JointLaw, Model, Points, Problem, Run, Seed};

use self::correction::{SurrogateWalks, Trial};
use self::design::{Block, Game};
use self::paid::Pilot;
use self::players::Players;
use self::redraw::Redraws;
pub use self::result::WalkIndices;
use self::starts::Starts;
use self::surrogate::Surrogate;
use self::tally::Tally;
use self::tuning::{
    ALWAYS_FOLLOWED, FEWEST_WALKS, FEWEST_WALKS_TO_LEARN, LEADING, MOST_STEPS,
    MOST_SURROGATE_SCORES, STEPS_PER_CALL, SURROGATE_STEPS, WALKS_WHEN_POOLED, WORTHWHILE_VARIANCE,
};
use crate::numerics::quantile;

/// Target Shapley effects (Il Idrissi, Chabridon and Iooss, 2021) and target Sobol' indices of
/// inputs or of groups, from any sampler's run.
///
/// **Formula.** The closed index of a subset u is (kᵤ − p)/(1 − p), where kᵤ is the chance that a
/// failure point still fails once the other inputs are redrawn from their distribution given those
/// in u. A *walk* takes a failure point and an order of the n inputs or groups, keeps the first 1,
/// 2, … n − 1 of them, and credits each with the change in that 0/1 outcome. This is the
/// permutation estimator of Castro, Gómez and Tejada (2009), applied to kᵤ.
///
/// **Assumptions.** The model is deterministic, and the run's failures stand for all failures. Any
/// dependence is allowed. The effects add up to one. The confidence intervals come from the spread
/// between the run's independent groups of points, so they cover the run's error too.
///
/// **Cost.** n − 1 calls a walk, however many inputs the groups hold; or twice the number of
/// [`leading`](Self::leading) ones. An effect near 0.2 has a margin of about ±0.8/√walks.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::Walk;
///
/// // The first two inputs together have the variance of the third, so the two players tie.
/// let model = |x: &[f64]| x[0] + x[1] + 2f64.sqrt() * x[2];
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 3])?;
/// let problem = Problem::new(law, &model, Event::above(3.0)?);
/// let run = MonteCarlo::default().run(&problem, 0)?;
/// let walks = Walk::default().groups(vec![vec![0, 1]]).run(&problem, &run, 0)?;
/// let effects = walks.shapley.unwrap().values;
/// assert!(effects.len() == 2 && (effects[0].value - 0.5).abs() < 0.03);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Walk {
    calls: usize,
    sobol_only: bool,
    groups: Vec<Vec<usize>>,
    leading: usize,
    surrogate_steps: Option<usize>,
}

impl Default for Walk {
    fn default() -> Self {
        Self {
            calls: 8000,
            sobol_only: false,
            groups: Vec::new(),
            leading: usize::MAX,
            surrogate_steps: None,
        }
    }
}

impl Walk {
    /// The most model calls; 8,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Makes only the first and the last step of each walk, which is all that the Sobol'
    /// indices need.
    #[must_use]
    pub fn sobol_only(self, sobol_only: bool) -> Self {
        Self { sobol_only, ..self }
    }

    /// Groups of inputs that are kept or redrawn together, and get one index each. They must not
    /// overlap. The results list the groups, and then each input that is in none.
    #[must_use]
    pub fn groups(self, groups: Vec<Vec<usize>>) -> Self {
        Self { groups, ..self }
    }

    /// Gives indices of their own to only so many inputs or groups: those whose scores' means and
    /// variances failure moves most. The others are [pooled](WalkIndices::pooled). The leading ones
    /// keep the effects that they have among all inputs, which making one group of the rest would
    /// change. By default all are followed.
    #[must_use]
    pub fn leading(self, leading: usize) -> Self {
        Self { leading, ..self }
    }

    /// A number of [`leading`](Self::leading) entries that suits `entries` inputs or groups and
    /// `steps` steps: all if they are at most 30 or the steps pay for 400 whole walks, else the 5
    /// to 20 that leave about so many walks.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn leading_for(entries: usize, steps: usize) -> usize {
        if entries <= ALWAYS_FOLLOWED || steps / entries >= WALKS_WHEN_POOLED {
            return entries;
        }
        (steps / (2 * WALKS_WHEN_POOLED)).clamp(LEADING[0], LEADING[1])
    }

    /// The steps to make on a surrogate, up to 4,194,304. By default they are 524,288 in
    /// [`run_with_ready_surrogate`](Self::run_with_ready_surrogate), and else 20 to 130 for each
    /// call; fewer where many inputs make them slow. For 3 to 10 inputs they leave a standard error
    /// of about 0.7/√steps.
    #[must_use]
    pub fn surrogate_steps(self, steps: usize) -> Self {
        Self { surrogate_steps: Some(steps), ..self }
    }

    /// Checks the settings against the inputs' distribution, with no run.
    ///
    /// # Errors
    /// If a setting is invalid. [`Error::Budget`] if the calls do not cover the fewest walks on
    /// the model that give indices; a [ready surrogate](Self::run_with_ready_surrogate) needs none.
    pub fn check(&self, law: &JointLaw) -> Result<(), Error> {
        let players = self.players(law, |players| vec![0.0; players.count()])?;
        Error::require_calls(self.fewest_steps(&players), self.calls)
    }

    /// Walks on the model, in one batch of calls.
    ///
    /// # Errors
    /// If a setting is invalid, the run has no failure or no safe point, the calls do not cover
    /// four walks, or the model fails.
    pub fn run(&self, problem: &Problem<'_>, run: &Run, seed: u64) -> Result<WalkIndices, Error> {
        self.run_on_model(
            problem,
            run,
            None::<fn(&Points, &[f64]) -> Option<fn(&[f64]) -> f64>>,
            seed,
        )
    }

    /// Learns a surrogate, walks on it, and spends the calls on correcting the steps that it is
    /// least sure of. That gives far less error for the same calls, and stays unbiased.
    ///
    /// A first batch of plain walks takes a quarter of the calls. `learn` gets the scores and
    /// outputs of some of them and of the run, and may return a surrogate: a model whose inputs are
    /// normal scores. The others try it out. The second batch holds the corrections, or plain walks
    /// if the surrogate would not lower the error.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_with_surrogate<S: Model>(
        &self,
        problem: &Problem<'_>,
        run: &Run,
        learn: impl FnOnce(&Points, &[f64]) -> Option<S>,
        seed: u64,
    ) -> Result<WalkIndices, Error> {
        self.run_on_model(problem, run, Some(learn), seed)
    }

    /// Walks on a ready `surrogate` of normal scores, from the failures of `surrogate_run`, a large
    /// run on it. `run` is the model's own, and may be small.
    ///
    /// The points of `run` that the surrogate misclassifies correct the start points, so it should
    /// not have been fitted to pass through them. One batch of calls, which may be empty, checks
    /// the steps. Corrections from a few checks are noisier than the bias that they remove, so they
    /// get the weight that leaves the least error, which nears 1 as the calls grow. The intervals
    /// are [widened](WalkIndices::widened) for the rest, and for one disagreement more than was
    /// seen.
    ///
    /// # Errors
    /// If a setting is invalid, `run` has no failure or no safe point, or a model fails.
    pub fn run_with_ready_surrogate(
        &self,
        problem: &Problem<'_>,
        run: &Run,
        surrogate: &dyn Model,
        surrogate_run: &Run,
        seed: u64,
    ) -> Result<WalkIndices, Error> {
        let (law, sample) = (problem.law(), run.sample());
        let own = Starts::new(law, run)?;
        crate::sample::check_dimension(law, surrogate_run.sample())?;
        let surrogate = Surrogate::fitting(surrogate, event(problem)?, law, surrogate_run.sample());
        let margins = sample.outputs().iter().map(|&output| problem.margin(output));
        let trial = Trial(surrogate.margins(sample.scores())?.into_iter().zip(margins).collect());
        let (wrong, probability): (Vec<usize>, f64) = (trial.wrong().collect(), own.probability.0);
        let game =
            self.game(law, own.guided(surrogate_run.sample(), sample, &wrong).unwrap_or(own))?;
        if game.players.count() == 1 {
            return Ok(WalkIndices::of_one_player(&game));
        }
        let (calls, before) = (self.calls.min(problem.remaining()), problem.calls());
        let steps = self.steps_on_surrogate(
            &game,
            SURROGATE_STEPS.max(STEPS_PER_CALL.1[0].saturating_mul(calls)),
        );
        let walks = SurrogateWalks::new(&game, &surrogate, steps, Seed::new(seed, "walk"))?;
        let checks = walks.check(problem, trial.doubtful_margin(), calls)?;

        let share = |row: usize| sample.log_weights()[row].exp() / probability;
        let misclassified = walks.misclassified(&checks).max(wrong.into_iter().map(share).sum());
        let weight = walks.best_weight(&checks, misclassified);
        let tally = walks.corrected(&checks, weight);
        let unseen_start = quantile(trial.near().into_iter().map(share), 0.5);
        let indices =
            WalkIndices::new(&game, &tally, problem.calls() - before, surrogate.warning());
        Ok(indices.widened(unseen_start + (1.0 - weight) * misclassified))
    }

    /// Walks on a surrogate alone, with no model call. The intervals do not cover its error: see
    /// [`WalkIndices::widened`].
    ///
    /// The surrogate takes normal scores. One that reproduces the run's outputs from physical
    /// values instead is given those, and the warning `surrogate-of-values` says so.
    ///
    /// # Errors
    /// If a setting is invalid, the run has no failure or no safe point, or the surrogate fails.
    pub fn run_on_surrogate(
        &self,
        law: &JointLaw,
        event: Event,
        surrogate: &dyn Model,
        run: &Run,
        seed: u64,
    ) -> Result<WalkIndices, Error> {
        let game = self.game(law, Starts::new(law, run)?)?;
        if game.players.count() == 1 {
            return Ok(WalkIndices::of_one_player(&game));
        }
        let surrogate = Surrogate::fitting(surrogate, event, law, run.sample());
        let steps = self.steps_on_surrogate(&game, self.steps_for_calls(&game));
        let walks = SurrogateWalks::new(&game, &surrogate, steps, Seed::new(seed, "walk"))?;
        Ok(WalkIndices::new(&game, &walks.tally, 0, surrogate.warning()))
    }

    fn run_on_model<S: Model>(
        &self,
        problem: &Problem<'_>,
        run: &Run,
        learn: Option<impl FnOnce(&Points, &[f64]) -> Option<S>>,
        seed: u64,
    ) -> Result<WalkIndices, Error> {
        let game = self.game(problem.law(), Starts::new(problem.law(), run)?)?;
        if game.players.count() == 1 {
            return Ok(WalkIndices::of_one_player(&game));
        }
        let (event, calls) = (event(problem)?, self.calls.min(problem.remaining()));
        Error::require_calls(self.fewest_steps(&game.players), calls)?;
        let (seed, before) = (Seed::new(seed, "walk"), problem.calls());
        let spent = || problem.calls() - before;
        let mut tally = Tally::new(&game);
        if let Some(learn) = learn.filter(|_| calls >= FEWEST_WALKS_TO_LEARN * game.longest_walk())
        {
            let Pilot { tally: plain, lesson, trial } =
                Pilot::new(&game, problem, run, calls, seed)?;
            let (surrogate, left) = (learn(&lesson.0, &lesson.1), calls - spent());
            drop(lesson);
            if let Some(surrogate) = &surrogate {
                let surrogate = Surrogate::of_scores(surrogate, event);
                let (points, margins, trial_walks) = trial;
                let trial = Trial(surrogate.margins(&points)?.into_iter().zip(margins).collect());
                let steps = self.steps_on_surrogate(&game, self.steps_for_calls(&game));
                let rate = left as f64 / steps as f64;
                let inflation = trial.inflation(&trial_walks, rate);
                if inflation * rate < WORTHWHILE_VARIANCE {
                    let walks =
                        SurrogateWalks::new(&game, &surrogate, steps, seed.named("guided"))?;
                    let checks = walks.check(problem, trial.doubtful_margin(), left)?;
                    let mut tally = walks.corrected(&checks, 1.0);
                    // A plain walk has 1/inflation of the variance of a corrected one.
                    tally.merge(&plain, inflation);
                    return Ok(WalkIndices::new(&game, &tally, spent(), None));
                }
            }
            tally = plain;
        }
        paid::walk(&game, problem, calls - spent(), seed, &mut tally)?;
        Ok(WalkIndices::new(&game, &tally, spent(), None))
    }

    fn players(
        &self,
        law: &JointLaw,
        rank: impl FnOnce(&Players) -> Vec<f64>,
    ) -> Result<Players, Error> {
        Error::require(self.leading > 0, "leading", 0, "at least 1")?;
        let steps = self.surrogate_steps.unwrap_or(1);
        let range = format_args!("from 1 to {MOST_STEPS}");
        Error::require((1..=MOST_STEPS).contains(&steps), "surrogate_steps", steps, range)?;
        Ok(Players::new(&self.groups, law.dimension())?.pooling(self.leading, rank))
    }

    fn game<'a>(&self, law: &JointLaw, starts: Starts<'a>) -> Result<Game<'a>, Error> {
        let players = self.players(law, |players| players.divergences(&starts))?;
        let redraws = Redraws::new(law.copula(), &players)?;
        Ok(Game { players, starts, redraws, shapley: !self.sobol_only })
    }

    fn fewest_steps(&self, players: &Players) -> usize {
        // For Sobol' indices each account must come first, and last, in enough walks.
        let walks = FEWEST_WALKS * if self.sobol_only { 2 * players.accounts() } else { 1 };
        walks * Block::new(players, !self.sobol_only).longest_walk()
    }

    /// Enough steps that their noise is below the run's, at a time in proportion to the calls.
    fn steps_for_calls(&self, game: &Game<'_>) -> usize {
        let (product, [fewest, most]) = STEPS_PER_CALL;
        self.calls.saturating_mul((product / game.players.accounts()).clamp(fewest, most))
    }

    /// The steps as set, or else those `wanted` as far as time and memory allow.
    fn steps_on_surrogate(&self, game: &Game<'_>, wanted: usize) -> usize {
        let work = game.players.of_input.len() + game.redraws.work_per_step(game.longest_walk());
        let affordable = wanted.min(MOST_SURROGATE_SCORES / work).min(MOST_STEPS);
        self.surrogate_steps.unwrap_or(affordable).max(self.fewest_steps(&game.players))
    }
}

fn event(problem: &Problem<'_>) -> Result<Event, Error> {
    problem
        .event()
        .ok_or_else(|| Error::NotApplicable("target indices need a failure event".into()))
}
