//! The first-order reliability method, its second-order correction, and sampling around its
//! design points.

mod descent;
mod design_point;
mod multistart;
mod surface;
#[cfg(test)]
mod tests;

use rosa_prob::{Error, OnFailure, Problem, Run, Seed, Warning};

use self::descent::Found;
pub use self::design_point::DesignPoint;
use self::design_point::{far_side, own_shares};
use self::multistart::Multistart;
use self::surface::Surface;
use crate::allowance::{Allowance, DEFAULT_CALLS, Precision};
use crate::monte_carlo::after_failed_climb;
use crate::proposal::{Component, Proposal};
use crate::rare_side::NEARLY_CERTAIN;
use crate::sampler::Sampler;
use crate::weighted_sums::{Dependence, REPLICATES, WeightedSums};

// All by experiment.
/// One in this many calls is kept for the sampling.
const SAMPLING_DIVISOR: usize = 3;
/// The calls of the shortest search and sample, and what each input adds to them.
const FEWEST_CALLS: (usize, usize) = (48, 6);
/// The density's shares: by the design points' probabilities, equally among them, and for one wide
/// normal distribution on the origin.
const SHARE_BY_MASS: f64 = 0.7;
const SHARE_EVEN: f64 = 0.2;
const SHARE_WIDE: f64 = 0.1;
/// The range of the variances that a curvature gives its direction. Below it they stay 1.
const CURVED_VARIANCES: (f64, f64) = (1.05, 4.0);
/// The first-order probability is inaccurate if it lies outside the sampled interval by this factor.
const INACCURATE: f64 = 1.25;

/// The first-order reliability method (FORM), checked by importance sampling.
///
/// It searches from several starts for the design points: the most likely points of the limit
/// state. Tangent planes there give the first-order probability, and curvatures the second-order
/// one. Both are approximations of unknown error. So the calls that are left, a third at least,
/// sample around the points, and the [`Run`] holds that estimate with its interval. It is
/// unbiased, but sees little of a failure region that no search found.
///
/// A design point at the distance β, the reliability index, has the first-order probability Φ(−β)
/// (Hasofer and Lind, 1974). With d inputs, each step of a search costs about 2d calls, and the
/// curvatures of a point d².
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem, standard_normal};
/// use rosa_sampling::Form;
///
/// let law = JointLaw::independent(vec![Law::normal(10.0, 0.6)?, Law::normal(5.0, 0.8)?])?;
/// let reserve = |x: &[f64]| x[0] - x[1];
/// let found = Form::default().calls(1000).run(&Problem::new(law, &reserve, Event::below(0.0)?), 0)?;
/// // The limit state is a plane 5 standard deviations away, so the first order is exact.
/// assert!(found.first_order().is_some_and(|p| (p / standard_normal::cdf(-5.0) - 1.0).abs() < 0.01));
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Form {
    calls: usize,
    starts: usize,
    step: f64,
    precision: Precision,
}

impl Default for Form {
    fn default() -> Self {
        Self { calls: DEFAULT_CALLS, starts: 16, step: 0.02, precision: Precision::default() }
    }
}

/// What [`Form`] found.
#[derive(Debug, Clone)]
pub struct FormRun {
    run: Run,
    design_points: Vec<DesignPoint>,
    first_order: Option<f64>,
    second_order: Option<f64>,
    starts: usize,
}

impl FormRun {
    /// The importance sample around the design points, with its estimate and all warnings.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The design points, the nearest first. Those with under a thousandth of its first-order
    /// probability are left out.
    pub fn design_points(&self) -> &[DesignPoint] {
        &self.design_points
    }

    /// The probability of failing beyond any point's tangent plane; `None` if no point was found.
    pub fn first_order(&self) -> Option<f64> {
        self.first_order
    }

    /// The same with each point's second-order correction; `None` unless every point has one.
    pub fn second_order(&self) -> Option<f64> {
        self.second_order
    }

    /// The searches that were made.
    pub fn starts(&self) -> usize {
        self.starts
    }
}

impl Form {
    /// The most model calls; 20,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// The most searches, 16 by default. The first starts at the origin, and the others wherever
    /// probes in all directions hint at a further failure region.
    #[must_use]
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// The step of the finite differences, in standard deviations; 0.02 by default. Raise it for
    /// an output that is noisy or has few digits.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        Self { step, ..self }
    }

    /// Stops sampling once the interval lies within this share of the estimate on both sides.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision: Precision(Some(precision)), ..self }
    }

    /// Runs the method. If no search reaches the limit state, the rest of the calls are plain draws.
    ///
    /// # Errors
    /// If a setting is invalid, the calls do not cover one search, the problem has no event, or
    /// the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<FormRun, Error> {
        let allowance = Allowance::of(self, problem, self.calls)?;
        let seed = Seed::new(seed, "form");
        let sampling = (allowance.total() / SAMPLING_DIVISOR).max(2 * REPLICATES);
        let mut surface = Surface::new(allowance.part(allowance.total() - sampling), self.step)?;
        let searches = Multistart::run(&mut surface, self.starts, seed.named("starts"))?;

        let (width, inverted, points) = (surface.width, surface.inverted, &searches.points);
        let failing = |far: f64| if inverted { 1.0 - far.min(1.0) } else { far.min(1.0) };
        let parts = points.iter().map(|found| far_side(found, width)).zip(own_shares(points));
        let (first, second): (Vec<f64>, Vec<Option<f64>>) =
            parts.map(|((first, second), own)| (own * first, second.map(|p| own * p))).unzip();
        let any = !points.is_empty();
        // If the origin fails and the far side is rare, that is what the design points describe.
        let is_nearly_certain = any && failing(first.iter().sum()) > NEARLY_CERTAIN;
        let run = match problem.complement().filter(|_| inverted && is_nearly_certain) {
            Some(safe_side) => self
                .sample_around(&allowance.through(&safe_side), &searches, false, seed)?
                .complement(),
            None => self.sample_around(&allowance, &searches, inverted, seed)?,
        };
        let mut result = FormRun {
            run,
            design_points: (points.iter())
                .map(|found| DesignPoint::new(found, problem.law(), width, inverted))
                .collect(),
            first_order: any.then(|| failing(first.iter().sum())),
            second_order: second.into_iter().sum::<Option<f64>>().filter(|_| any).map(failing),
            starts: searches.starts,
        };
        let crashed = if problem.policy() == OnFailure::Stop { surface.crashed } else { 0 };
        let warnings = result.warnings(searches.left_over.len(), crashed);
        result.run = result.run.with_warnings(warnings);
        Ok(result)
    }

    fn sample_around(
        &self,
        allowance: &Allowance<'_>,
        searches: &Multistart,
        inverted: bool,
        seed: Seed,
    ) -> Result<Run, Error> {
        let (law, searching) = (allowance.problem.law(), allowance.spent());
        let proposal = match searches.points.first() {
            _ if inverted => Proposal::own_law(law.dimension()),
            Some(nearest) => proposal(searches, nearest),
            None => return after_failed_climb(allowance, 0, Vec::new(), seed),
        };
        let draw = |from: usize, to: usize| {
            let (innovations, log_ratios) = proposal.draw_replicated(from, to, seed.named("final"));
            (law.correlate(innovations), log_ratios)
        };
        let sums = WeightedSums::new(allowance.problem.dimension(), Dependence::Replicated)
            .collect(allowance, self.precision, draw)?;
        if sums.failures() == 0 {
            return after_failed_climb(allowance, 0, Vec::new(), seed);
        }
        Ok(sums
            .into_run("form", self.precision)
            .with_density(proposal.over_scores(law))
            .with_stage("search", searching)
            .with_stage("sampling", allowance.spent() - searching))
    }
}

impl Sampler for Form {
    fn check(&self, _: usize) -> Result<(), Error> {
        self.precision.check()?;
        Error::require(self.starts > 0, "starts", self.starts, "at least 1")?;
        let requirement = "between 1e-6 and 0.5 standard deviations";
        Error::require((1e-6..=0.5).contains(&self.step), "step", self.step, requirement)
    }

    fn fewest_calls(&self, dimension: usize) -> usize {
        FEWEST_CALLS.0 + FEWEST_CALLS.1 * dimension
    }

    fn sample(&self, problem: &Problem<'_>, calls: usize, seed: u64) -> Result<Run, Error> {
        self.clone().calls(calls).run(problem, seed).map(|found| found.run)
    }
}

/// Normal distributions on the design points, as wide as their curvatures ask, and a wide one on the origin
/// that gives unknown regions a chance.
fn proposal(searches: &Multistart, nearest: &Found) -> Proposal {
    let all = || searches.points.iter().chain(&searches.left_over);
    let mass = |found: &Found| {
        let (first, second) = far_side(found, f64::INFINITY);
        second.unwrap_or(first).max(f64::MIN_POSITIVE)
    };
    let (total, count) = (all().map(mass).sum::<f64>(), all().count() as f64);
    let component = |found: &Found| {
        let variance =
            |bend: f64| (1.0 + found.distance * bend).clamp(1.0 / CURVED_VARIANCES.1, 1.0).recip();
        let across = found.curvatures.iter().flat_map(|curvatures| &curvatures.axes);
        let wide = across
            .map(|axis| (axis.0.clone(), variance(axis.1)))
            .filter(|axis| axis.1 > CURVED_VARIANCES.0);
        let axes = [(found.normal.clone(), 1.0)].into_iter().chain(wide).collect();
        (
            SHARE_BY_MASS * mass(found) / total + SHARE_EVEN / count,
            Component::new(found.point.clone(), axes, 1.0),
        )
    };
    let dimension = nearest.point.len();
    let spread = 1.0 + (nearest.distance + 1.0).powi(2) / dimension as f64;
    let wide = Component::new(vec![0.0; dimension], Vec::new(), spread);
    Proposal::new(all().map(component).chain([(SHARE_WIDE, wide)]))
}

impl FormRun {
    fn warnings(&self, left_over: usize, crashed: usize) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let mut warn = |code, message: String| warnings.push(Warning::new(code, message));
        let (points, sampled) = (&self.design_points, self.run.probability());
        let unconverged = points.iter().filter(|point| !point.converged).count();
        if points.is_empty() {
            let message = format!(
                "None of {} searches, and no probe, reached the limit state, so there is no \
                 reliability index. Check the threshold, or use the auto method, which needs no \
                 slope.",
                self.starts
            );
            warn("no-design-point", message);
        }
        if points.len() > 1 {
            let message = format!(
                "The limit state has at least {} design points that matter. The probabilities \
                 count them all, but one reliability index and one set of importance factors \
                 describe only one way to fail. Use the target Shapley effects to rank the \
                 inputs.",
                points.len()
            );
            warn("several-design-points", message);
        }
        if unconverged > 0 {
            let message = format!(
                "The search did not converge at {unconverged} of the {} design points: the limit \
                 state has a corner, a jump or noise there, or the calls ran out. Their \
                 reliability indices and importance factors are rough. Rely on the sampled \
                 probability, and raise step if the output is noisy.",
                points.len()
            );
            warn("design-point-unconverged", message);
        }
        if left_over > 0 {
            let message = format!(
                "Probes crossed the limit state in {left_over} places that no design point \
                 explains, and no search was left for them. The first-order and second-order \
                 figures leave them out; the sampling covers them roughly. Raise starts or the \
                 budget."
            );
            warn("design-points-missed", message);
        }
        if let (Some(first), Ok(sampled)) = (self.first_order, sampled)
            && (first < sampled.low / INACCURATE || first > INACCURATE * sampled.high)
        {
            let message = format!(
                "The first-order probability, {first:.2e}, is far from the sampled one, {:.2e}: \
                 the limit state is not flat, or it has regions that the searches missed. Do not \
                 quote the first-order figure, and confirm the sampled one with the auto method.",
                sampled.value
            );
            warn("first-order-inaccurate", message);
        }
        if crashed > 0 {
            let message = format!(
                "{crashed} calls of the searches crashed or gave NaN. The searches stepped around \
                 them, and may have missed a design point there. Set on_failure to say how such \
                 calls count, or bound the inputs."
            );
            warn("crashed-probes", message);
        }
        warnings
    }
}
