//! The moving-particles estimator.

use rosa_prob::{Error, Evidence, Level, Problem, Run, Sample, Seed, Warning};

use crate::allowance::{Allowance, DEFAULT_CALLS};
use crate::monte_carlo::after_failed_climb;
use crate::particles::{
    Chains, CrankNicolson, Lineage, Population, SplittingRun, leftover_chains, sample_failures,
};
use crate::sampler::Sampler;
use crate::slope_check::{self, SlopeCheck};
use crate::stored_sample::most_rows;
use crate::subset_simulation::{
    FEWEST_WITH_PILOT, SubsetSimulation, climbing_share, expected_depth, pilot,
};
use crate::{rare_side, sample_checks};

// All by experiment.
const DEFAULT_MOVES: usize = 15;
const FEWEST_PARTICLES: usize = 5;
/// One in this many particles moves at once, and to fill a batch, one in the second number.
const MOVING_DIVISOR: usize = 5;
const BATCH_MOVING_DIVISOR: usize = 2;
/// The particles cannot be thinned on the way, so they are planned for a −ln p above the pilot's: by
/// this factor, this many of its standard errors (each taken as at most that), and this much more.
const DEPTH_FACTOR: f64 = 1.05;
const DEPTH_ERRORS: f64 = 1.5;
const DEPTH_MARGIN: f64 = 0.3;
/// The most tries at a start for a redraw that is itself a draw from beyond its level.
const START_TRIES: usize = 50;
/// A level is reported each time the probability has fallen to this share.
const REPORTED_FALL: f64 = 0.25;
/// Ties matter if they move the estimate by more than this share of its standard error.
const TIES_MATTER: f64 = 0.2;

/// Moving particles (Guyader, Hengartner and Matzner-Løber, 2011; Walter, 2015a).
///
/// Each of Q particles is redrawn beyond its own output until it fails. The number M of redraws
/// is Poisson with mean −Q·ln p, so (1 − 1/Q)^M is unbiased and has an exact interval, provided
/// that the Markov steps of a redraw forget where they began. It makes about
/// `particles·(1 − moves·ln p)` calls, and the particles furthest from failure move together in
/// one batch. An output with plateaus has no such Poisson distribution: [`Smc`](crate::Smc) then takes
/// over, and a warning says so.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem, standard_normal};
/// use rosa_sampling::MovingParticles;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1];
/// let problem = Problem::new(law, &model, Event::above(4.0)?);
/// let run = MovingParticles::default().particles(100).run(&problem, 0)?;
/// // The output is standard normal, so p = Φ(−4). The error is √(−ln p / 100), or 32%.
/// let ratio = run.probability()?.value / standard_normal::cdf(-4.0);
/// assert!(ratio.ln().abs() < 1.3);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct MovingParticles {
    calls: usize,
    particles: Option<usize>,
    moves: usize,
    step: Option<f64>,
}

impl Default for MovingParticles {
    fn default() -> Self {
        Self { calls: DEFAULT_CALLS, particles: None, moves: DEFAULT_MOVES, step: None }
    }
}

impl MovingParticles {
    /// The most model calls; 20,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// The number of particles, Q. By default a short pilot finds how many the calls allow, and
    /// calls that are left over enlarge the failure sample.
    #[must_use]
    pub fn particles(self, particles: usize) -> Self {
        Self { particles: Some(particles), ..self }
    }

    /// The Markov steps of each redraw, T; 15 by default.
    #[must_use]
    pub fn moves(self, moves: usize) -> Self {
        Self { moves, ..self }
    }

    /// The Crank-Nicolson step, in (0, 1]. By default it adapts, to accept 35% of the moves.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Runs the sampler.
    ///
    /// # Errors
    /// If a setting is invalid, the calls do not cover the particles, or the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<Run, Error> {
        let allowance = Allowance::of(self, problem, self.calls)?;
        let seed = Seed::new(seed, "moving-particles");
        let pilot =
            self.particles.map_or_else(|| pilot(&allowance, seed).map(Some), |_| Ok(None))?;
        let failing = pilot.as_ref().map_or(0.0, SplittingRun::failing_share);
        if let Some(run) = rare_side::by_complement(self, &allowance, failing, seed)? {
            return Ok(run);
        }
        let probes = match slope_check::of_pilot(&allowance, pilot.as_ref(), seed)? {
            SlopeCheck::Passed(warning, _) => warning,
            SlopeCheck::TookOver(run) => return Ok(*run),
        };
        let climbing = climbing_share(&allowance, pilot.as_ref());
        let count = match &pilot {
            Some(pilot) if pilot.met_ties && has_plateau(&pilot.sample) => {
                return hand_over(&allowance, pilot, seed);
            }
            Some(pilot) => {
                let depth = DEPTH_FACTOR * expected_depth(pilot)
                    + DEPTH_ERRORS * pilot.error().0.min(DEPTH_ERRORS)
                    + DEPTH_MARGIN;
                let count = climbing.left() as f64 / (1.0 + self.moves as f64 * depth);
                (count as usize).clamp(FEWEST_PARTICLES, most_rows(problem.dimension()) / 2)
            }
            None => self.particles.unwrap_or_default(),
        };
        let before = allowance.spent();
        let mut moving = Particles::new(problem, count, self.step, seed)?;
        let safe_draws = if moving.margins.iter().any(|&margin| margin > 0.0) { 0 } else { count };
        let outcome = moving.advance(&climbing, self.moves, seed)?;
        let mut sample = Sample::new(problem.dimension(), count);
        let (levels, evidence) = moving.account(problem, &mut sample, before, self.moves);
        match outcome {
            Outcome::Plateau if allowance.left() >= FEWEST_WITH_PILOT => {
                let pilot = self::pilot(&allowance.part(usize::MAX), seed)?;
                return hand_over(&allowance, &pilot, seed);
            }
            Outcome::Plateau | Outcome::OutOfCalls => {
                let safe_draws = safe_draws + pilot.map_or(0, |pilot| pilot.safe_draws);
                return after_failed_climb(&allowance, safe_draws, levels, seed);
            }
            Outcome::Reached => {}
        }
        let climbing = allowance.spent();
        let growth = match pilot {
            Some(_) => leftover_chains(&allowance, count),
            None => Chains { chains: 0, states: 0, moves: 0 },
        };
        let (probability, last) = (evidence.estimate().value, seed.named("final"));
        sample_failures(
            &allowance,
            &moving.particles,
            growth,
            &mut moving.kernel,
            probability,
            &mut sample,
            last,
        )?;
        let earlier = pilot
            .filter(|pilot| pilot.reached())
            .map(|pilot| (pilot.probability(), pilot.error().0));
        let run = Run::new("moving-particles", sample, evidence)
            .with_levels(levels)
            .with_stage("pilot", before)
            .with_stage("levels", climbing - before)
            .with_stage("sampling", allowance.spent() - climbing)
            .with_warnings(probes)
            .with_warnings(sample_checks::of_moves(moving.kernel.worst_acceptance))
            .with_warnings(
                earlier.and_then(|earlier| sample_checks::of_stages(earlier, &evidence)),
            );
        let few = sample_checks::of_lineage(&run);
        Ok(run.with_warnings(few))
    }
}

impl Sampler for MovingParticles {
    fn check(&self, _: usize) -> Result<(), Error> {
        Error::require(
            (1..=10_000).contains(&self.moves),
            "moves",
            self.moves,
            "between 1 and 10,000",
        )?;
        if let Some(count) = self.particles {
            Error::require(
                (FEWEST_PARTICLES..=1_000_000).contains(&count),
                "particles",
                count,
                "between 5 and 1,000,000",
            )?;
        }
        CrankNicolson::check(self.step)
    }

    fn fewest_calls(&self, _: usize) -> usize {
        self.particles.unwrap_or(FEWEST_WITH_PILOT)
    }

    fn sample(&self, problem: &Problem<'_>, calls: usize, seed: u64) -> Result<Run, Error> {
        self.clone().calls(calls).run(problem, seed)
    }
}

/// Whether equal outputs come from different points, and not only from copies of a particle.
/// A climb that never left its first level has no points to show, and met a plateau.
fn has_plateau(sample: &Sample) -> bool {
    let mut rows: Vec<usize> = (0..sample.len()).collect();
    rows.sort_by(|&a, &b| sample.outputs()[a].total_cmp(&sample.outputs()[b]));
    let tied = |pair: &[usize]| {
        sample.outputs()[pair[0]].to_bits() == sample.outputs()[pair[1]].to_bits()
            && sample.scores().row(pair[0]) != sample.scores().row(pair[1])
    };
    rows.is_empty() || rows.windows(2).any(tied)
}

fn hand_over(allowance: &Allowance<'_>, pilot: &SplittingRun, seed: Seed) -> Result<Run, Error> {
    let message = "Many inputs give exactly the same output, so the count of moves is not Poisson. \
                   The smc method, which handles such ties, took over.";
    let run = SubsetSimulation::default().run(allowance, Some(pilot), seed.named("smc"))?;
    Ok(run.with_warnings([Warning::new("tied-outputs", message)]))
}

enum Outcome {
    Reached,
    Plateau,
    OutOfCalls,
}

struct Particles {
    particles: Population,
    margins: Vec<f64>,
    /// The margin that each particle was last redrawn beyond.
    floors: Vec<f64>,
    /// Every state that was left.
    left_behind: Population,
    kernel: CrankNicolson,
    lineage: Lineage,
}

impl Particles {
    fn new(
        problem: &Problem<'_>,
        count: usize,
        step: Option<f64>,
        seed: Seed,
    ) -> Result<Self, Error> {
        let particles = Population::draw(problem, count, 0, seed.named("first"))?;
        let mut lineage = Lineage::default();
        lineage.found(count);
        Ok(Self {
            margins: particles.margins(problem),
            floors: vec![f64::NEG_INFINITY; count],
            left_behind: particles.select(&[]),
            particles,
            kernel: CrankNicolson::new(step),
            lineage,
        })
    }

    fn advance(
        &mut self,
        allowance: &Allowance<'_>,
        moves: usize,
        seed: Seed,
    ) -> Result<Outcome, Error> {
        let (problem, count) = (allowance.problem, self.margins.len());
        let at_once =
            allowance.filled(count.div_ceil(MOVING_DIVISOR), count / BATCH_MOVING_DIVISOR);
        let mut order: Vec<usize> = (0..count).collect();
        loop {
            order.sort_by(|&a, &b| self.margins[a].total_cmp(&self.margins[b]).then(a.cmp(&b)));
            let best = self.margins[order[count - 1]];
            let can_move = |&&k: &&usize| self.margins[k] <= 0.0 && self.margins[k] < best;
            let movers: Vec<usize> =
                order.iter().take(at_once).take_while(can_move).copied().collect();
            if movers.is_empty() {
                return Ok(if best > 0.0 { Outcome::Reached } else { Outcome::Plateau });
            }
            if movers.len() * moves > allowance.left() {
                return Ok(Outcome::OutOfCalls);
            }
            let seed = seed.child(self.left_behind.len());
            let mut stream = seed.stream();
            // A particle whose last redraw jumped over a level is a draw from beyond that level.
            let mut start = |mover: usize| {
                let level = self.margins[mover];
                let beyond = &order[order.partition_point(|&k| self.margins[k] <= level)..];
                let mut draw = || beyond[stream.index(beyond.len())];
                (0..START_TRIES)
                    .map(|_| draw())
                    .find(|&k| self.floors[k] <= level)
                    .unwrap_or(beyond[0])
            };
            let starts: Vec<usize> = movers.iter().map(|&mover| start(mover)).collect();
            let mut moved = self.particles.select(&starts);
            for step in 0..moves {
                self.kernel.move_all(
                    problem,
                    &mut moved,
                    |k| self.margins[movers[k]],
                    seed.child(step),
                )?;
            }
            self.kernel.close_level();
            self.left_behind.extend(&self.particles, &movers);
            for (k, &mover) in movers.iter().enumerate() {
                self.floors[mover] = self.margins[mover];
                self.margins[mover] = problem.margin(moved.outputs[k]);
                self.particles.replace(mover, &moved, k);
            }
            self.lineage.renew(&mut self.particles.labels);
        }
    }

    /// Weights the states that were left into `sample`, and gives the levels and the evidence.
    /// Where r particles shared one output, the probability falls by 1 − r/Q (Walter, 2015b).
    fn account(
        &self,
        problem: &Problem<'_>,
        sample: &mut Sample,
        before: usize,
        steps: usize,
    ) -> (Vec<Level>, Evidence) {
        let (particles, margins) = (self.margins.len(), self.left_behind.margins(problem));
        let lowest = self.margins.iter().copied().fold(f64::INFINITY, f64::min);
        let mut order: Vec<usize> = (0..margins.len()).filter(|&k| margins[k] < lowest).collect();
        order.sort_by(|&a, &b| margins[a].total_cmp(&margins[b]));
        let (count, mut probability, mut variance) = (particles as f64, 1.0, 0.0);
        let (mut levels, mut weights) = (Vec::<Level>::new(), Vec::with_capacity(order.len()));
        for tied in order.chunk_by(|&a, &b| margins[a] == margins[b]) {
            weights.extend(tied.iter().map(|_| probability / count));
            let share = (tied.len() as f64).min(count - 1.0) / count;
            probability *= 1.0 - share;
            variance += share / (count * (1.0 - share));
            if probability < REPORTED_FALL * levels.last().map_or(1.0, |level| level.probability) {
                levels.push(Level::new(
                    margins[tied[0]],
                    probability,
                    before + particles + weights.len() * steps,
                ));
            }
        }
        let stride = order.len() / most_rows(problem.dimension()) + 1;
        let recorded: Vec<usize> = order.iter().copied().step_by(stride).collect();
        self.left_behind
            .record(problem, &recorded, sample, |k| (weights[k * stride] * stride as f64).ln());
        let poisson = Evidence::Poisson { particles, moves: order.len() };
        let ties_matter =
            (poisson.estimate().value / probability).ln().abs() > TIES_MATTER * variance.sqrt();
        let evidence = match ties_matter && order.len() > 1 {
            true => Evidence::Approximate {
                value: probability,
                relative_error: variance.sqrt(),
                dof: count - 1.0,
            },
            false => poisson,
        };
        if lowest > 0.0 {
            levels.push(Level::new(
                0.0,
                evidence.estimate().value,
                before + particles + order.len() * steps,
            ));
        }
        (levels, evidence)
    }
}
