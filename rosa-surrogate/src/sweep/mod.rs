//! The failure probability against a parameter, from one surrogate and one budget of calls.

mod curve;
mod values;

use rosa_prob::{Error, Estimate, JointLaw, Points, Problem, Seed, Warning};

pub use self::curve::{Curve, CurvePoint};
use self::values::Strata;
use crate::check::Checks;
use crate::learning::{Calls, FEWEST_CHECKS, Learner, Schedule};
use crate::search::{Pool, rough_probability};
use crate::surrogate::Surrogate;
use crate::verdict;

/// The most values of a sweep.
const MOST_VALUES: usize = 200;
/// The score of either end of the parameter's range, to the last digit of its value.
const END_SCORE: f64 = 8.2;

// All found by experiment.
/// The values of a solve's grid, and the gap between the three around a crossing, as a share of
/// the range.
const GRID: usize = 9;
const FOCUS: f64 = 0.012;
/// How much more each of those three counts than a value of the grid.
const FOCUS_WEIGHT: f64 = 5.0;
/// The points of the pool that finds the crossing.
const LOCATING: usize = 1 << 14;
/// No value counts as less likely to fail than this.
const LEAST_PROBABILITY: f64 = 1e-15;
/// Nor as less than this share of the likeliest.
const LEAST_RATIO: f64 = 1e-10;
/// The doubt, as a share of the probability, at which learning gives way to the check.
const SETTLED: f64 = 0.002;

/// Fragility curves and design charts: the failure probability at several values of a parameter,
/// or the value at which it meets a target.
///
/// **Input 0 of the problem is the parameter.** Its distribution must be uniform over its range,
/// and independent of the other inputs. One surrogate of the inputs and the parameter is learnt as
/// in [`LearnAndCheck`](crate::LearnAndCheck), with each value made as likely as gives it an equal
/// share of the failures. If 200 calls are left after that, the model checks the surrogate and each
/// point is corrected by its own checks. The cost hardly depends on the number of values.
/// Treating a parameter as one more random input is the idea of Au (2005).
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_surrogate::Sweep;
///
/// let law = JointLaw::independent(vec![Law::uniform(2.0, 5.0)?, Law::normal(0.0, 1.0)?])?;
/// let strength_less_load = |x: &[f64]| x[0] - x[1];
/// let problem = Problem::new(law, &strength_less_load, Event::below(0.0)?);
/// let curve = Sweep::default().calls(40).solve(&problem, 1e-4, 0)?;
/// // The load exceeds 3.719 with that probability.
/// assert!((curve.crossings(1e-4)[0].value - 3.719).abs() < 0.01);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Sweep {
    calls: usize,
    earlier: Option<(Points, Points)>,
}

impl Default for Sweep {
    fn default() -> Self {
        Self { calls: 2000, earlier: None }
    }
}

impl Sweep {
    /// The most model calls; 2,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Finished calls to learn from, as for [`LearnAndCheck`](crate::LearnAndCheck::start_from).
    #[must_use]
    pub fn start_from(self, scores: Points, outputs: Points) -> Self {
        Self { earlier: Some((scores, outputs)), ..self }
    }

    /// The fewest calls for a problem of `dimension` inputs, the parameter included.
    pub fn fewest_calls(dimension: usize) -> usize {
        10 + 2 * dimension
    }

    /// The probability at each of `values`. The model sees no others.
    ///
    /// # Errors
    /// Unless there are 2 to 200 different values, all within the parameter's range; if the calls
    /// are too few or the problem has no event; or if the model fails.
    pub fn run(&self, problem: &Problem<'_>, values: &[f64], seed: u64) -> Result<Curve, Error> {
        let ((low, high), mut values) = (problem.law().laws()[0].support(), values.to_vec());
        for &value in &values {
            let requirement = format_args!("within its range, {low} to {high}");
            Error::require(
                (low..=high).contains(&value),
                "a value of the parameter",
                value,
                requirement,
            )?;
        }
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let (name, count) = ("the number of different values", values.len());
        Error::require((2..=MOST_VALUES).contains(&count), name, count, "from 2 to 200")?;
        self.start(problem, values, None, seed)?.finish()
    }

    /// The probability on a grid over the parameter's range and, if that crosses `probability`
    /// once, at three more values around the crossing, which get most of the calls.
    /// [`Curve::crossings`] then gives the solution.
    ///
    /// # Errors
    /// Unless the probability is between 0 and 1 and the range is finite; otherwise as
    /// [`run`](Self::run).
    pub fn solve(
        &self,
        problem: &Problem<'_>,
        probability: f64,
        seed: u64,
    ) -> Result<Curve, Error> {
        let fits = probability > 0.0 && probability < 1.0;
        Error::require(fits, "the target probability", probability, "above 0 and below 1")?;
        let (low, high) = problem.law().laws()[0].support();
        Error::require((high - low).is_finite(), "the parameter's range", high - low, "finite")?;
        let value = |k: usize| (low + (high - low) * k as f64 / (GRID - 1) as f64).min(high);
        self.start(problem, (0..GRID).map(value).collect(), Some(probability), seed)?.finish()
    }

    fn start<'a>(
        &self,
        problem: &'a Problem<'a>,
        grid: Vec<f64>,
        target: Option<f64>,
        seed: u64,
    ) -> Result<Course<'a>, Error> {
        if problem.event().is_none() {
            return Err(Error::NotApplicable("a sweep needs a failure event".into()));
        }
        let (dimension, earlier) = (problem.dimension(), Calls::earlier(problem, &self.earlier)?);
        let calls = self.calls.min(problem.remaining());
        Error::require_calls(Self::fewest_calls(dimension).saturating_sub(earlier.len()), calls)?;
        let schedule = Schedule::new(problem, calls, earlier.len());
        let strata = Strata::new(&scores(problem, &grid), &vec![1.0; grid.len()]);
        let swept = strata.law(problem.law())?;
        let learner =
            Learner::start(problem, schedule, (&earlier, Some(&swept)), Seed::new(seed, "sweep"))?;
        Ok(Course {
            others: learner.surrogate.law().clone(),
            values: grid.clone(),
            learner,
            grid,
            target,
            strata,
        })
    }
}

fn scores(problem: &Problem<'_>, values: &[f64]) -> Vec<f64> {
    values
        .iter()
        .map(|&value| problem.law().laws()[0].score(value).clamp(-END_SCORE, END_SCORE))
        .collect()
}

/// One sweep under way.
struct Course<'a> {
    learner: Learner<'a>,
    /// The distribution of the search, before the parameter is given its values.
    others: JointLaw,
    grid: Vec<f64>,
    target: Option<f64>,
    /// The grid with the values around a crossing, in rising order, and their strata.
    values: Vec<f64>,
    strata: Strata,
}

impl Course<'_> {
    fn finish(mut self) -> Result<Curve, Error> {
        let end = self.learner.schedule.calls
            - self.learner.schedule.learning().max(self.learner.spent.design);
        loop {
            self.weigh_values()?;
            let (settled, left) = (self.learner.doubt()? <= SETTLED, self.learner.left());
            if left <= end || settled && left >= FEWEST_CHECKS {
                break;
            }
            self.learner.learn(left - end, settled)?;
        }
        let (search, checks) = (self.learner.search()?, self.check()?);
        let (learner, surrogate) = (&self.learner, &self.learner.surrogate);
        let size = verdict::pool_size(
            learner.problem.dimension(),
            if checks.calls > 0 { 0.1 } else { 1.0 },
        );
        let mut points = self.points(
            surrogate,
            &search.pool(self.learner.problem, surrogate, size, learner.round_seed("pool"))?,
        );
        for (place, point) in points.iter_mut().enumerate() {
            let (stratum, chance) = self.strata.of(place);
            if let Some(evidence) = checks.evidence(stratum) {
                *point = CurvePoint::new(point.at, evidence.estimate(), chance);
            }
        }
        let is_rough = |point: &&CurvePoint| {
            point.probability.is_some_and(|found| {
                found.high > 2.0 * found.value || found.low < 0.5 * found.value
            })
        };
        let rough = points.iter().filter(is_rough).count();
        let unsettled = (rough > 0).then(|| {
            let message = format!(
                "At {rough} of the {} values the calls did not settle where the limit state lies: the \
                 confidence interval reaches beyond half or twice the estimate. Raise the budget.",
                points.len()
            );
            Warning::new("surrogate-unsettled", message)
        });
        let unreached = (!learner.has_reached()).then(|| {
            let message = "No call failed, so the curve rests on the surrogate beyond all calls. Check \
                           the threshold and the range, and raise the budget.";
            Warning::new("surrogate-extrapolates", message)
        });
        let misfit = verdict::misfit(surrogate);
        let unmapped = verdict::unmapped(learner, search.probability, checks.calls > 0);
        let warnings = [
            unsettled,
            unreached,
            misfit.filter(|_| checks.calls == 0),
            unmapped,
            verdict::lost_probes(learner),
        ];
        Ok(Curve {
            check: (checks.calls > 0).then(|| checks.summary()),
            warnings: warnings.into_iter().flatten().collect(),
            stages: verdict::stages(learner).collect(),
            points,
        })
    }

    fn check(&mut self) -> Result<Checks, Error> {
        let (mut checks, planned) =
            (Checks::stratified(self.strata.edges.clone()), self.learner.left());
        let (search, most) =
            (self.learner.search()?, verdict::pool_size(self.learner.problem.dimension(), 2.0));
        while planned >= FEWEST_CHECKS && self.learner.left() > 0 {
            let round = self.learner.schedule.check_of(self.learner.left().min(most), true);
            checks.run(&mut self.learner, (&search, false), (round, most))?;
        }
        Ok(checks)
    }

    /// The surrogate's own probability at each value, from `pool`.
    fn points(&self, surrogate: &Surrogate, pool: &Pool) -> Vec<CurvePoint> {
        let strata: Vec<usize> =
            pool.innovations.rows().map(|point| self.strata.at(point[0])).collect();
        let point = |(place, &at): (usize, &f64)| {
            let (stratum, chance) = self.strata.of(place);
            let own = pool
                .select(&(0..pool.len()).filter(|&row| strata[row] == stratum).collect::<Vec<_>>());
            CurvePoint::new(at, verdict::unchecked_estimate(surrogate, &own, None), chance)
        };
        self.values.iter().enumerate().map(point).collect()
    }

    /// Makes each value as likely as gives it an equal share of the surrogate's failures. For a
    /// solve, the values around the crossing follow it.
    fn weigh_values(&mut self) -> Result<(), Error> {
        let rough = self.rough_probabilities(&self.grid)?;
        self.set_values(
            self.grid.iter().zip(&rough).map(|(&at, &rough)| (at, rough, 1.0)).collect(),
        )?;
        let Some(target) = self.target else { return Ok(()) };
        let (search, surrogate) = (self.learner.search()?, &self.learner.surrogate);
        let pool = search.pool(
            self.learner.problem,
            surrogate,
            LOCATING,
            self.learner.round_seed("crossing"),
        )?;
        let [crossing] = curve::crossings(&self.points(surrogate, &pool), target)[..] else {
            return Ok(());
        };
        let (low, high) = (self.grid[0], self.grid[self.grid.len() - 1]);
        let gap = FOCUS * (high - low);
        let near = [-gap, 0.0, gap].map(|step| crossing.value + step);
        let near =
            near.into_iter().filter(|at| (low..=high).contains(at) && !self.grid.contains(at));
        let grid = self.grid.iter().zip(rough).map(|(&at, rough)| (at, rough, 1.0));
        self.set_values(grid.chain(near.map(|at| (at, target, FOCUS_WEIGHT))).collect())
    }

    fn rough_probabilities(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let (problem, mut surrogate) = (self.learner.problem, self.learner.surrogate.clone());
        let at = |score: f64| {
            problem.poll("searching the surrogate")?;
            surrogate.searched = Strata::new(&[score], &[1.0]).law(&self.others)?;
            rough_probability(&surrogate, self.learner.round_seed("values"))
        };
        scores(problem, values).into_iter().map(at).collect()
    }

    /// Takes these values, each with its rough probability and how much it counts.
    fn set_values(&mut self, mut values: Vec<(f64, f64, f64)>) -> Result<(), Error> {
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        let found = || values.iter().map(|value| value.1).filter(|&rough| rough > 0.0);
        let (least, most) = (found().fold(1.0, f64::min), found().fold(0.0, f64::max));
        let floor = least.max(LEAST_PROBABILITY).max(LEAST_RATIO * most);
        let weights: Vec<f64> =
            values.iter().map(|&(_, rough, counts)| counts / rough.max(floor)).collect();
        self.values = values.into_iter().map(|value| value.0).collect();
        self.strata = Strata::new(&scores(self.learner.problem, &self.values), &weights);
        self.learner.search_in(self.strata.law(&self.others)?);
        Ok(())
    }
}

impl CurvePoint {
    /// From the probability of failing at this value, which has this `chance`.
    fn new(at: f64, joint: Estimate, chance: f64) -> Self {
        let [value, low, high] =
            [joint.value, joint.low, joint.high].map(|own| (own / chance).min(1.0));
        let probability = (value > 0.0).then(|| Estimate::new(value, low, high));
        // A pool that holds no doubt at all says nothing below the probabilities that it aims at.
        Self { at, probability, high: if value > 0.0 { high } else { high.max(LEAST_PROBABILITY) } }
    }
}
