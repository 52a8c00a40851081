//! The default estimator: learn a surrogate, search on it, and check it with the model.

mod course;
mod found;
mod give_way;

use rosa_prob::{Error, Points, Problem, Run, Seed};
use rosa_sampling::{MonteCarlo, Sampler};

use self::course::Course;
pub use self::found::LearnedRun;
use crate::learning::{Calls, Learner, Schedule};

/// With fewer calls than this, earlier ones included, nothing can be learnt. Found by experiment.
const FEWEST_CALLS: usize = 12;

/// The default estimator of a failure probability, for any budget from a few dozen calls up.
///
/// 1. **Learn.** Each compared output gets a surrogate: a Gaussian process or, with many inputs, a
///    sparse polynomial. Rounds of calls go where it is unsure of the limit state (Echard, Gayton
///    and Lemaire, 2011), and far out in search of failure regions that it does not foresee.
/// 2. **Search** on the surrogate, where calls are free, for an importance density.
/// 3. **Check.** Of a large pool with weights wᵢ, point i goes to the model with a known chance πᵢ:
///
///    p̂ = Σ wᵢ·sᵢ + Σ over the checked points of wᵢ·(fᵢ − sᵢ)/πᵢ
///
///    Here sᵢ and fᵢ say whether the surrogate and the model fail. The estimate is unbiased however
///    poor the surrogate is, as in the metamodel-based importance sampling of Dubourg, Sudret and
///    Deheeger (2013).
///
/// It uses all its calls, unless a [`precision`](Self::precision) is met. The check needs 200 after
/// learning; with fewer, the probability is the surrogate's, as for [`Kriging`](crate::Kriging).
/// Where no surrogate helps, a sampler gets the calls that are left. The model must be
/// deterministic, and a small failure region that no call comes near is missed.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_surrogate::LearnAndCheck;
///
/// let law = JointLaw::independent(vec![Law::lognormal(0.0, 0.3)?, Law::lognormal(2.0, 0.4)?])?;
/// let load_over_strength = |x: &[f64]| x[0] / x[1];
/// let problem = Problem::new(law, &load_over_strength, Event::above(1.0)?);
/// let found = LearnAndCheck::default().calls(500).run(&problem, 0)?;
/// // The ratio's logarithm has a mean of −2 and a standard deviation of 0.5, so p = Φ(−4).
/// assert!((found.run().probability()?.value / 3.167e-5 - 1.0).abs() < 0.02);
/// assert!(found.check_summary().is_some());
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct LearnAndCheck {
    calls: usize,
    precision: Option<f64>,
    earlier: Option<(Points, Points)>,
}

impl Default for LearnAndCheck {
    fn default() -> Self {
        Self { calls: 2000, precision: None, earlier: None }
    }
}

impl LearnAndCheck {
    /// The most model calls; 2,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Stops once the interval lies within this share of the estimate on both sides.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Finished calls of any design to learn from: their normal `scores`, and for each a row of all
    /// the model's `outputs`. They cost nothing, and enter no estimate but through the surrogate.
    #[must_use]
    pub fn start_from(self, scores: Points, outputs: Points) -> Self {
        Self { earlier: Some((scores, outputs)), ..self }
    }

    /// Runs the estimator. With no event it is Monte Carlo.
    ///
    /// # Errors
    /// If a setting is invalid, there is no call to make or to learn from, or the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<LearnedRun, Error> {
        check_precision(self.precision)?;
        let (calls, earlier) =
            (self.calls.min(problem.remaining()), Calls::earlier(problem, &self.earlier)?);
        if problem.event().is_none() || calls + earlier.len() < FEWEST_CALLS {
            return MonteCarlo::default()
                .calls(calls)
                .run(problem, seed)
                .map(LearnedRun::of_sampler);
        }
        let schedule = Schedule::new(problem, calls, earlier.len());
        let learner = Learner::start(
            problem,
            schedule,
            (&earlier, None),
            Seed::new(seed, "learn and check"),
        )?;
        Course { learner, precision: self.precision }.run()
    }
}

pub(crate) fn check_precision(precision: Option<f64>) -> Result<(), Error> {
    let requirement = "above 0 and below 1, such as 0.05 for an interval of ±5%";
    precision.map_or(Ok(()), |share| {
        Error::require(share > 0.0 && share < 1.0, "precision", share, requirement)
    })
}

impl Sampler for LearnAndCheck {
    fn check(&self, _dimension: usize) -> Result<(), Error> {
        check_precision(self.precision)
    }

    fn fewest_calls(&self, _dimension: usize) -> usize {
        1
    }

    fn needs_event(&self) -> bool {
        false
    }

    fn sample(&self, problem: &Problem<'_>, calls: usize, seed: u64) -> Result<Run, Error> {
        Ok(self.clone().calls(calls).run(problem, seed)?.run)
    }
}
