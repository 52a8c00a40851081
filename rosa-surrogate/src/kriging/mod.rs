//! Active learning of a failure probability from a few hundred model calls.

mod bound;

use rosa_prob::{Error, Estimate, Points, Problem, Run, Seed};
use rosa_sampling::MonteCarlo;

pub use self::bound::{Bound, PathBound};
use crate::learn_and_check::check_precision;
use crate::learning::{Calls, Learner, Schedule};
use crate::surrogate::Surrogate;
use crate::verdict;

/// The most calls of a run: the time of a fit grows as their cube.
const MOST_CALLS: usize = 1000;
/// No run ends early before this many calls. Found by experiment.
const CALLS_BEFORE_SETTLING: usize = 300;
/// After them it ends once this share of the probability is left in doubt. Found by experiment.
const SETTLED_DOUBT: f64 = 0.002;

/// Settings of active learning with a Gaussian process, for models that allow few calls.
///
/// This is the learning of [`LearnAndCheck`](crate::LearnAndCheck) with all calls and no check: the
/// probability is that of the surrogate. Its interval moves the whole limit state by the
/// surrogate's uncertainty, widened by its errors on calls that it had not yet seen.
///
/// The result is an approximation. It suits models that are smooth, or nearly so, in up to some
/// thirty inputs. A small failure region of which no call shows a sign is missed. The method is
/// that of Echard, Gayton and Lemaire (2011), with the batches of Bect et al. (2012).
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_surrogate::Kriging;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1];
/// let problem = Problem::new(law, &model, Event::above(4.0)?);
/// let found = Kriging::default().calls(30).run(&problem, 0)?;
/// // The output is standard normal, so the exact value is Φ(−4).
/// assert!((found.run().probability()?.value / 3.167e-5 - 1.0).abs() < 0.02);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Kriging {
    calls: usize,
    batch: Option<usize>,
    precision: Option<f64>,
    earlier: Option<(Points, Points)>,
}

impl Default for Kriging {
    fn default() -> Self {
        Self { calls: 200, batch: None, precision: None, earlier: None }
    }
}

/// What [`Kriging`] found.
#[derive(Debug, Clone)]
pub struct KrigingRun {
    run: Run,
    surrogate: Surrogate,
    failures: usize,
    calls: Calls,
}

impl KrigingRun {
    /// The probability, with a weighted sample of the **surrogate**. The calls of the model itself
    /// are in [`evaluations`](Self::evaluations). If none of them failed, there is only an upper bound.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The stand-in for the model, on which [`PathBound`] and any index can be computed.
    pub fn surrogate(&self) -> &Surrogate {
        &self.surrogate
    }

    /// The scores and all outputs of every call that it was learnt from, earlier ones included.
    pub fn evaluations(&self) -> (&Points, &Points) {
        (&self.calls.scores, &self.calls.outputs)
    }

    /// The number of model calls that failed.
    pub fn failures(&self) -> usize {
        self.failures
    }
}

impl Kriging {
    /// The most model calls; 200 by default, and never more than 1,000 or than the problem's budget
    /// leaves. Past 300, the run ends as soon as the boundary of failure is settled.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// The calls that can run at once; by default the [problem's](Problem::batch). Rounds fill
    /// whole batches, as long as that leaves five of them.
    #[must_use]
    pub fn batch(self, batch: usize) -> Self {
        Self { batch: Some(batch), ..self }
    }

    /// Stops once the surrogate's doubt lies within about this share of the estimate.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Finished calls to learn from, as for [`LearnAndCheck`](crate::LearnAndCheck::start_from).
    /// With enough of them, the run needs no call of its own.
    #[must_use]
    pub fn start_from(self, scores: Points, outputs: Points) -> Self {
        Self { earlier: Some((scores, outputs)), ..self }
    }

    /// The fewest calls with which a problem of `dimension` random inputs can be run.
    pub fn fewest_calls(dimension: usize) -> usize {
        10 + 2 * dimension
    }

    /// Checks the settings for a problem of `dimension` random inputs, as a run does first.
    ///
    /// # Errors
    /// If a setting is invalid, or the inputs are too many.
    pub fn check(&self, dimension: usize) -> Result<(), Error> {
        let (name, most) = ("the number of random inputs", (MOST_CALLS - 10) / 2);
        Error::require(
            dimension <= most,
            name,
            dimension,
            format_args!("at most {most} for kriging"),
        )?;
        Error::require(self.batch != Some(0), "batch", 0, "at least 1")?;
        check_precision(self.precision)
    }

    /// Runs the method. On a problem without an event, all calls fill the space, and the sample is
    /// one of plain draws from the surrogate.
    ///
    /// # Errors
    /// If a setting is invalid, the calls are [too few](Self::fewest_calls), or the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<KrigingRun, Error> {
        let (dimension, earlier) = (problem.dimension(), Calls::earlier(problem, &self.earlier)?);
        self.check(dimension)?;
        let calls = self.calls.min(problem.remaining()).min(MOST_CALLS);
        Error::require_calls(Self::fewest_calls(dimension).saturating_sub(earlier.len()), calls)?;
        let batch = self.batch.or(problem.batch_size());
        let schedule = Schedule { batch, ..Schedule::new(problem, calls, earlier.len()) };
        let mut learner =
            Learner::start(problem, schedule, (&earlier, None), Seed::new(seed, "kriging"))?;
        while learner.left() > 0 {
            let doubt = learner.doubt()?;
            let is_precise = self.precision.is_some_and(|precision| doubt <= 0.2 * precision);
            if is_precise || learner.calls.len() >= CALLS_BEFORE_SETTLING && doubt <= SETTLED_DOUBT
            {
                break;
            }
            learner.learn(learner.left(), doubt <= SETTLED_DOUBT)?;
        }
        let run = match problem.event() {
            Some(_) => verdict::unchecked(&mut learner, calls == 0)?,
            None => {
                let plain = Problem::new(problem.law().clone(), &learner.surrogate, None);
                let plain = plain.on_failure(problem.policy());
                let sample = MonteCarlo::default().run(&plain, seed)?.sample().clone();
                Run::from_estimate("kriging", sample, Estimate::exact(0.0))
            }
        };
        let calls = learner.all_calls();
        let outputs = problem.reduce(&calls.outputs);
        let failures = outputs.into_iter().filter(|&output| problem.fails(output)).count();
        Ok(KrigingRun {
            run: verdict::with_stages(run, &learner),
            surrogate: learner.surrogate,
            failures,
            calls,
        })
    }
}
