//! A learnt surrogate as the analyses use it: its large sample, and how far it may be wrong.

use rosa_prob::{Error, Model, ModelError, Points, Problem, Run, Sample, Seed};
use rosa_sensitivity::{Walk, WalkIndices};
use rosa_surrogate::{KrigingRun, LearnedRun, Surrogate};

/// Chosen: with this many effective failures of its own, the model's sample leaves an error of about
/// 2% in a mean over the failures, and needs no help.
const ENOUGH_FAILURES: f64 = 2000.0;
/// Chosen: the most points of the sample on a posterior path. It only measures a spread.
const PATH_POINTS: usize = 8192;
/// An output beyond any threshold, whose square is still a number.
const FAR: f64 = 1e100;

/// A surrogate with a large weighted sample of it, from which indices come at few calls or none.
///
/// It assumes that the surrogate has found every failure region that matters. The share of the
/// probability that it [misclassifies](Self::misclassified) then bounds the error of its figures.
///
/// ```
/// use rosa_auto::StandIn;
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sensitivity::Walk;
/// use rosa_surrogate::LearnAndCheck;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| x[0] + x[1];
/// let problem = Problem::new(law, &model, Event::above(4.0)?);
/// let found = LearnAndCheck::default().calls(500).run(&problem, 0)?;
/// let stand_in = StandIn::of_learned(&found, &problem, 0)?.expect("a plane is easy to learn");
/// let walks = stand_in.walk(&Walk::default().calls(100), &problem, 0)?;
///
/// // The two inputs play the same part, so each has half.
/// assert!(walks.shapley.is_some_and(|effects| (effects.values[0].value - 0.5).abs() < 0.005));
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct StandIn {
    surrogate: Surrogate,
    large: Run,
    /// The model's own run, if it checked the surrogate.
    checks: Option<Run>,
    /// The share of the probability that the surrogate gets wrong among the checks.
    seen: f64,
    /// The share that it may get wrong besides.
    unseen: f64,
}

/// Whether it is rarer to be safe than to fail.
fn is_common(run: &Run) -> bool {
    run.probability().is_ok_and(|probability| probability.value > 0.5)
}

fn turned(run: Run, turn: bool) -> Run {
    if turn { run.complement() } else { run }
}

/// The longer side of the confidence interval, relative to the probability.
fn relative_margin(run: &Run) -> Option<f64> {
    let found = run.probability().ok().filter(|found| found.value > 0.0)?;
    Some((found.high - found.value).max(found.value - found.low) / found.value)
}

fn failed_weight(sample: &Sample) -> f64 {
    let rows = sample.log_weights().iter().zip(sample.failed());
    rows.filter(|row| *row.1).map(|row| row.0.exp()).sum()
}

impl StandIn {
    /// That of the default estimator. `None` if a sampler took over, or no failure was reached.
    ///
    /// # Errors
    /// If `found` is not a run of `problem`.
    pub fn of_learned(
        found: &LearnedRun,
        problem: &Problem<'_>,
        seed: u64,
    ) -> Result<Option<Self>, Error> {
        let Some(surrogate) = found.surrogate() else { return Ok(None) };
        let Some(check) = found.check_summary() else {
            return Ok(Self::unchecked(surrogate, found.run()));
        };
        let turn = is_common(found.run());
        let rare = turned(found.run().clone(), turn);
        let (probability, sample) = (rare.probability()?, rare.sample());
        let large = turned(found.surrogate_run(problem, seed)?, turn).sample().clone();
        // Figures of the large sample then start from the corrected probability.
        let shift = (probability.value / failed_weight(&large)).ln();
        let Some(margin) = relative_margin(&rare).filter(|_| shift.is_finite()) else {
            return Ok(None);
        };
        let groups = large.group_count();
        let large = large.reweighted(groups, |rare, log| if rare { log + shift } else { log });

        let predicted = problem.reduce(&surrogate.at_scores(sample.scores())?);
        let is_wrong =
            |&row: &usize| problem.fails(predicted[row]) != (sample.failed()[row] != turn);
        let wrong = (0..sample.len()).filter(is_wrong).map(|row| sample.log_weights()[row].exp());
        let seen = wrong.sum::<f64>() / probability.value;
        // A refitted surrogate passes through earlier checks. The correction that they made shows them.
        let correction = (found.run().probability()?.value - check.uncorrected).abs();
        Ok(Some(Self {
            surrogate: surrogate.clone(),
            large: turned(Run::from_estimate("kriging", large, probability), turn),
            checks: Some(found.run().clone()),
            unseen: margin + (correction / probability.value - seen).max(0.0),
            seen,
        }))
    }

    /// That of kriging. `None` if no failure was reached.
    pub fn of_kriging(found: &KrigingRun) -> Option<Self> {
        Self::unchecked(found.surrogate(), found.run())
    }

    fn unchecked(surrogate: &Surrogate, run: &Run) -> Option<Self> {
        // A run with a sampling distribution holds the model's own calls.
        let unseen = relative_margin(&turned(run.clone(), is_common(run)))
            .filter(|_| run.evidence().is_none())?;
        let (surrogate, large) = (surrogate.clone(), run.clone());
        Some(Self { surrogate, large, checks: None, seen: 0.0, unseen })
    }

    /// The surrogate, as a model of physical values.
    pub fn surrogate(&self) -> &Surrogate {
        &self.surrogate
    }

    /// The large sample of the surrogate, with the method's probability.
    pub fn run(&self) -> &Run {
        &self.large
    }

    /// Whether the model checked the surrogate.
    pub fn is_checked(&self) -> bool {
        self.checks.is_some()
    }

    /// The probability that surrogate and model disagree about failure, over that of the rarer
    /// side, and at most 1. It is what the checks showed, plus the relative margin of the probability.
    ///
    /// The two distributions of failures differ by about this much at most in total variation. So
    /// does any share of the failures, and an interval from [`run`](Self::run) needs widening by it.
    pub fn misclassified(&self) -> f64 {
        (self.seen + self.unseen).min(1.0)
    }

    /// Whether [`run`](Self::run) describes the failures better than the model's own sample does.
    /// That needs the latter to be small, and its noise to exceed the [error](Self::misclassified).
    pub fn is_sharper(&self) -> bool {
        self.checks.as_ref().is_none_or(|checks| {
            let is_rare = |row: usize| checks.sample().failed()[row] != is_common(checks);
            let effective = checks.sample().filter(is_rare).effective_size();
            effective < ENOUGH_FAILURES && self.misclassified() * effective.sqrt() < 1.0
        })
    }

    /// Walks on the surrogate, which the calls that `walk` allows correct. With none the indices are
    /// the surrogate's. Either way their confidence intervals allow for its error.
    ///
    /// # Errors
    /// As [`Walk::run_with_ready_surrogate`].
    pub fn walk(
        &self,
        walk: &Walk,
        problem: &Problem<'_>,
        seed: u64,
    ) -> Result<WalkIndices, Error> {
        let on_crash = |output: &f64| problem.fails(*output) == problem.fails(f64::NAN);
        let outputs = self.large.sample().outputs().iter().copied();
        let crashed =
            [FAR, -FAR].into_iter().chain(outputs.filter(|y| y.is_finite())).find(on_crash);
        let guide = OfScores { surrogate: &self.surrogate, problem, crashed };
        let own = self.checks.as_ref().unwrap_or(&self.large);
        Ok(walk
            .run_with_ready_surrogate(problem, own, &guide, &self.large, seed)?
            .widened(self.unseen))
    }

    /// Another model that the calls allow, which is a posterior path, and a part of the large sample
    /// with its outputs. A figure's spread over several shows what the surrogate leaves open.
    ///
    /// # Errors
    /// If the surrogate is not one of `problem`.
    pub fn alternative(&self, problem: &Problem<'_>, seed: u64) -> Result<(Surrogate, Run), Error> {
        let path = self.surrogate.path(Seed::new(seed, "alternative").value());
        let (whole, size) = (self.large.sample(), self.large.sample().len());
        // An odd stride takes from every group.
        let stride = (size / PATH_POINTS) | 1;
        let part = whole.filter(|row| row % stride == 0);
        let outputs = problem.reduce(&path.at_scores(part.scores())?);
        let mut sample = Sample::new(problem.dimension(), whole.group_count());
        for (row, output) in outputs.into_iter().enumerate() {
            let (log_weight, group) =
                (part.log_weights()[row] + (stride as f64).ln(), part.groups()[row]);
            sample.push(part.scores().row(row), output, problem.fails(output), log_weight, group);
        }
        Ok((path, Run::from_estimate("kriging", sample, self.large.probability()?)))
    }
}

/// A surrogate as the walks call it: from normal scores to the one number of the problem's event.
struct OfScores<'a> {
    surrogate: &'a Surrogate,
    problem: &'a Problem<'a>,
    /// An output on the side where the problem counts a crash.
    crashed: Option<f64>,
}

impl Model for OfScores<'_> {
    fn evaluate(&self, scores: &Points) -> Result<Vec<f64>, ModelError> {
        if let Err(Error::Model(error)) = self.problem.poll("walking on the surrogate") {
            return Err(error);
        }
        let outputs = self.problem.reduce(&self.surrogate.at_scores(scores)?);
        let known = |output: f64| self.crashed.filter(|_| output.is_nan()).unwrap_or(output);
        Ok(outputs.into_iter().map(known).collect())
    }
}
