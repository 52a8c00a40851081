//! Subset simulation as a sampler: its settings, its pilot and its guards.

use rosa_prob::{Error, Points, Problem, Run, Seed};

use crate::allowance::{Allowance, DEFAULT_CALLS};
use crate::particles::{Population, SplittingRun};
use crate::rare_side;
use crate::sampler::Sampler;
use crate::slope_check::{self, SlopeCheck};
use crate::subset_simulation::{FEWEST_WITH_PILOT, SubsetSimulation, pilot};

/// Subset simulation (Au and Beck, 2001), also called adaptive sequential Monte Carlo (Cérou et al.,
/// 2012), with the final sampling stage of Derennes, Morio and Simatos.
///
/// Each level drops the particles furthest from failure, copies the rest, and moves the copies by
/// Crank-Nicolson steps. The estimate is the product of the shares that the levels keep. It has a
/// bias of order 1/`particles`, and its confidence interval comes from the particles' ancestry (Chan
/// and Lai, 2013). With m levels it makes `particles·(1 + m·moves) + sample_size·sample_moves` calls.
///
/// It needs no shape of the failure region and suits any number of inputs, but assumes that the slope
/// of the output leads to failure. Unless `particles` is set, probes first look for a likelier region
/// elsewhere, and if there is one, [`Auto`](crate::Auto) takes over with a warning.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem, standard_normal};
/// use rosa_sampling::Smc;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1];
/// let problem = Problem::new(law, &model, Event::above(4.0)?);
/// let run = Smc::default().calls(20_000).run(&problem, 0)?;
/// // The output is standard normal, so p = Φ(−4). The standard error is about 15%.
/// let ratio = run.probability()?.value / standard_normal::cdf(-4.0);
/// assert!(ratio.ln().abs() < 0.6);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[doc(alias = "SubsetSimulation")]
#[derive(Debug, Clone, PartialEq)]
pub struct Smc {
    calls: usize,
    settings: SubsetSimulation,
}

impl Default for Smc {
    fn default() -> Self {
        Self { calls: DEFAULT_CALLS, settings: SubsetSimulation::default() }
    }
}

impl Smc {
    /// The most model calls; 20,000 by default, and never more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// The number of particles, Nₓ. By default a short pilot finds how many the calls allow.
    #[must_use]
    pub fn particles(self, particles: usize) -> Self {
        Self { settings: SubsetSimulation { particles: Some(particles), ..self.settings }, ..self }
    }

    /// The share of particles that each level drops, ρ; by default 0.8, or 0.6 if `moves` is set.
    #[must_use]
    pub fn drop_share(self, drop_share: f64) -> Self {
        Self {
            settings: SubsetSimulation { drop_share: Some(drop_share), ..self.settings },
            ..self
        }
    }

    /// The moves of each particle at each level, Aₓ, of which only the last state is kept, as in
    /// the paper. By default a level runs a chain from each survivor and keeps every state, which costs
    /// one call a particle and gives less error.
    #[must_use]
    pub fn moves(self, moves: usize) -> Self {
        Self { settings: SubsetSimulation { moves: Some(moves), ..self.settings }, ..self }
    }

    /// The Crank-Nicolson step a, in (0, 1]. By default it adapts, to accept 35% of the moves.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        Self { settings: SubsetSimulation { step: Some(step), ..self.settings }, ..self }
    }

    /// The points of the final failure sample, N. By default that stage takes the calls that
    /// the levels leave, about a tenth, and keeps every state of its chains.
    #[must_use]
    pub fn sample_size(self, sample_size: usize) -> Self {
        Self {
            settings: SubsetSimulation { sample_size: Some(sample_size), ..self.settings },
            ..self
        }
    }

    /// The moves of each point of the final sample, A; 5 by default. Zero skips that stage.
    #[must_use]
    pub fn sample_moves(self, sample_moves: usize) -> Self {
        Self {
            settings: SubsetSimulation { sample_moves: Some(sample_moves), ..self.settings },
            ..self
        }
    }

    /// Runs the sampler.
    ///
    /// # Errors
    /// If a setting is invalid, the calls do not cover one level, or the model fails.
    pub fn run(&self, problem: &Problem<'_>, seed: u64) -> Result<Run, Error> {
        let allowance = Allowance::of(self, problem, self.calls)?;
        let seed = Seed::new(seed, "smc");
        let pilot =
            self.settings.particles.is_none().then(|| pilot(&allowance, seed)).transpose()?;
        let failing = pilot.as_ref().map_or(0.0, SplittingRun::failing_share);
        if let Some(run) = rare_side::by_complement(self, &allowance, failing, seed)? {
            return Ok(run);
        }
        match slope_check::of_pilot(&allowance, pilot.as_ref(), seed)? {
            SlopeCheck::Passed(warning, _) => {
                Ok(self.settings.run(&allowance, pilot.as_ref(), seed)?.with_warnings(warning))
            }
            SlopeCheck::TookOver(run) => Ok(*run),
        }
    }

    /// Runs the sampler from independent draws of the inputs that were already made: their `scores`
    /// and `outputs`. They are its first level and size the others, so it needs no pilot. It makes
    /// no probes.
    ///
    /// Only for rosa's own crates: not part of the promise.
    ///
    /// # Errors
    /// As [`run`](Self::run), or unless there is a draw, and an output for each.
    #[doc(hidden)]
    pub fn run_from(
        &self,
        problem: &Problem<'_>,
        (scores, outputs): (&Points, &[f64]),
        seed: u64,
    ) -> Result<Run, Error> {
        let (allowance, count) = (Allowance::of(self, problem, self.calls)?, outputs.len());
        let suits = count > 0 && count == scores.len() && scores.dimension() == problem.dimension();
        Error::require(
            suits,
            "the number of outputs",
            count,
            "that of the problem's draws, and above 0",
        )?;
        let copula = problem.law().copula();
        let drawn = Population {
            innovations: scores.map_rows(|from, to| copula.decorrelate(from, to)),
            outputs: outputs.to_vec(),
            labels: (0..count).collect(),
        };
        self.settings.run_from(&allowance, None, Some(&drawn), Seed::new(seed, "smc"))
    }
}

impl Sampler for Smc {
    fn check(&self, _: usize) -> Result<(), Error> {
        self.settings.check()
    }

    fn fewest_calls(&self, _: usize) -> usize {
        let each = self.settings.moves.unwrap_or(1).saturating_add(1);
        self.settings
            .particles
            .map_or(FEWEST_WITH_PILOT, |particles| particles.saturating_mul(each))
    }

    fn sample(&self, problem: &Problem<'_>, calls: usize, seed: u64) -> Result<Run, Error> {
        self.clone().calls(calls).run(problem, seed)
    }
}
