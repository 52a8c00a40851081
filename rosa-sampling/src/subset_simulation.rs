//! Subset simulation, sized to the calls that are left.

use rosa_prob::{Error, Level, Run, Seed, standard_normal};

use crate::allowance::Allowance;
use crate::monte_carlo::after_failed_climb;
use crate::particles::{
    Chains, CrankNicolson, Population, Splitting, SplittingRun, leftover_chains, sample_failures,
};
use crate::sample_checks;
use crate::stored_sample::most_rows;

/// From Derennes, Morio and Simatos: the moves of each point of the final sample.
const SAMPLE_MOVES: usize = 5;

// The rest is by experiment.
/// The share that a level drops, if its chains keep every state and if they keep only the last.
const DROPPED: f64 = 0.8;
const DROPPED_WITH_MOVES: f64 = 0.6;
/// One in this many calls goes to the final sample.
const SAMPLE_DIVISOR: usize = 10;
/// A population is planned for at most this many further levels, and has at least this many particles.
const MOST_PLANNED_LEVELS: usize = 40;
const FEWEST_PARTICLES: usize = 20;
/// The most particles, and the most points of the final sample, in units of the rows that are stored.
const MOST_PARTICLES: usize = 40;
const MOST_FINAL_POINTS: usize = 5;
/// The pilot takes at most one in this many calls, and a third of those on one plateau. Each of its
/// levels takes one in the second number, within the range.
const PILOT_DIVISOR: usize = 4;
const PILOT_LEVEL_DIVISOR: usize = 80;
const PILOT_LEVEL: (usize, usize) = (48, 1000);
/// The fewest calls that pay for a pilot's first level.
pub(crate) const FEWEST_WITH_PILOT: usize = 200;
/// If the pilot met no failure, −ln p is taken to lie this far beyond its last level, and one in this
/// many calls is held back for the plain draws that give a bound.
const UNREACHED_DEPTH: f64 = 7.0;
const HELD_DIVISOR: usize = 5;

/// The settings of [`Smc`](crate::Smc), under the same names.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct SubsetSimulation {
    pub(crate) particles: Option<usize>,
    pub(crate) drop_share: Option<f64>,
    pub(crate) moves: Option<usize>,
    pub(crate) step: Option<f64>,
    pub(crate) sample_size: Option<usize>,
    pub(crate) sample_moves: Option<usize>,
}

impl SubsetSimulation {
    fn dropped(&self) -> f64 {
        self.drop_share.unwrap_or(if self.moves.is_some() { DROPPED_WITH_MOVES } else { DROPPED })
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (share, moves) = (self.dropped(), self.moves.unwrap_or(1));
        Error::require(
            (0.01..=0.99).contains(&share),
            "drop_share",
            share,
            "between 0.01 and 0.99",
        )?;
        Error::require((1..=10_000).contains(&moves), "moves", moves, "between 1 and 10,000")?;
        for (name, size) in [("particles", self.particles), ("sample_size", self.sample_size)] {
            let range = "between 10 and 10,000,000";
            size.map_or(Ok(()), |size| {
                Error::require((10..=10_000_000).contains(&size), name, size, range)
            })?;
        }
        CrankNicolson::check(self.step)
    }

    /// Runs with what the allowance has left, sized by `pilot` unless the particles are given.
    pub(crate) fn run(
        &self,
        allowance: &Allowance<'_>,
        pilot: Option<&SplittingRun>,
        seed: Seed,
    ) -> Result<Run, Error> {
        self.run_from(allowance, pilot, None, seed)
    }

    /// As [`run`](Self::run). Independent `drawn` points join the first level, and take the place
    /// of a pilot.
    pub(crate) fn run_from(
        &self,
        allowance: &Allowance<'_>,
        pilot: Option<&SplittingRun>,
        drawn: Option<&Population>,
        seed: Seed,
    ) -> Result<Run, Error> {
        let (before, kept) = (allowance.spent(), 1.0 - self.dropped());
        let (states, moves) =
            self.moves.map_or(((1.0 / kept).round() as usize, 1), |moves| (1, moves));
        let reserve = match (self.sample_size, self.sample_moves) {
            (_, Some(0)) => 0,
            (Some(size), moves) => {
                size.saturating_mul(moves.unwrap_or(SAMPLE_MOVES)).min(allowance.left() / 2)
            }
            (None, _) => allowance.left() / SAMPLE_DIVISOR,
        };
        let climbing = climbing_share(allowance, pilot);
        let start = drawn.map(|drawn| quantile_levels(drawn.margins(allowance.problem)));
        let depth = |levels: &[Level]| match &start {
            Some(start) => extrapolated_depth(start, levels),
            None => pilot.map_or(0.0, expected_depth),
        };
        let rows = most_rows(allowance.problem.dimension());
        // The population follows the calls that are left, so that a climb longer than expected ends.
        // `first` is 1 while the first draws are still to be paid for. The last level is on average
        // half a level, and at least one and a half are always planned for.
        let affordable = |done: &[Level], left: usize, first: f64| {
            let rest = depth(done) + done.last().map_or(0.0, |level| level.probability.ln());
            let levels = (rest / -kept.ln() - 0.5).max(1.5 - first);
            let size = left.saturating_sub(reserve) as f64 / (first + levels * moves as f64);
            self.particles.unwrap_or(
                (size as usize)
                    .max(left / (MOST_PLANNED_LEVELS * moves))
                    .clamp(FEWEST_PARTICLES, MOST_PARTICLES * rows),
            )
        };
        let growth = |done: &[Level], left| {
            let chains = affordable(done, left, 0.0).div_ceil(states);
            Chains { moves, ..Chains::keeping_states(allowance.problem, chains, states) }
        };
        let (known, step) = (drawn.map_or(0, Population::len), self.step);
        let size =
            affordable(&[], known + climbing.left(), 1.0).clamp(known, known + climbing.left());
        let splitting =
            Splitting { size, kept, step, patience: usize::MAX, growth: &growth, drawn };
        let mut climb = splitting.climb(&climbing, seed)?;
        climb.end_at_failure(&climbing, seed)?;
        climb.levels.iter_mut().for_each(|level| level.calls += before);
        if !climb.reached() {
            let safe_draws = climb.safe_draws + pilot.map_or(0, |pilot| pilot.safe_draws);
            return after_failed_climb(allowance, safe_draws, climb.levels, seed);
        }
        let (climbing, evidence) = (allowance.spent(), climb.evidence());
        let growth = match (self.sample_size, self.sample_moves) {
            (None, None) => leftover_chains(allowance, climb.survivors.len()),
            (size, moves) => {
                let moves = moves.unwrap_or(SAMPLE_MOVES);
                let chains =
                    size.unwrap_or(MOST_FINAL_POINTS * rows).min(allowance.left() / moves.max(1));
                Chains { chains, states: 1, moves }
            }
        };
        let probability = climb.probability();
        let SplittingRun { survivors, kernel, sample, .. } = &mut climb;
        sample_failures(
            allowance,
            survivors,
            growth,
            kernel,
            probability,
            sample,
            seed.named("final"),
        )?;
        let earlier = pilot
            .filter(|pilot| pilot.reached())
            .map(|pilot| (pilot.probability(), pilot.error().0));
        let run = Run::new("smc", climb.sample, evidence)
            .with_levels(climb.levels)
            .with_stage("pilot", before)
            .with_stage("levels", climbing - before)
            .with_stage("sampling", allowance.spent() - climbing)
            .with_warnings(sample_checks::of_moves(climb.kernel.worst_acceptance))
            .with_warnings(
                earlier.and_then(|earlier| sample_checks::of_stages(earlier, &evidence)),
            );
        let few = sample_checks::of_lineage(&run);
        Ok(run.with_warnings(few))
    }
}

/// A short climb that tells how far away failure is.
pub(crate) fn pilot(allowance: &Allowance<'_>, seed: Seed) -> Result<SplittingRun, Error> {
    let size = (allowance.total() / PILOT_LEVEL_DIVISOR).clamp(PILOT_LEVEL.0, PILOT_LEVEL.1);
    let share = allowance.total() / PILOT_DIVISOR;
    Splitting::pilot(&allowance.part(share), size, share / 3, seed.named("pilot"))
}

/// The calls that a climb may use. If the pilot met no failure there may be none, so some
/// are held back for the plain draws that then give the bound.
pub(crate) fn climbing_share<'a>(
    allowance: &Allowance<'a>,
    pilot: Option<&SplittingRun>,
) -> Allowance<'a> {
    let held = if pilot.is_some_and(|pilot| !pilot.reached()) {
        (allowance.total() / HELD_DIVISOR).min(allowance.left() / 2)
    } else {
        0
    };
    allowance.part(allowance.left() - held)
}

/// The median of independent `margins`, and the margin that about ten of them exceed, as levels.
fn quantile_levels(mut margins: Vec<f64>) -> [Level; 2] {
    margins.sort_unstable_by(|a, b| b.total_cmp(a));
    let level =
        |rank: usize| Level::new(margins[rank], (rank + 1) as f64 / (margins.len() + 1) as f64, 0);
    [level(margins.len() / 2), level((margins.len() / 8).min(10))]
}

/// −ln p if the output's tail goes on as it did between the median and the highest level so far:
/// between what a normal and an exponential tail would give.
fn extrapolated_depth([median, tail]: &[Level; 2], levels: &[Level]) -> f64 {
    let last = levels.last().filter(|last| last.probability < tail.probability).unwrap_or(tail);
    let from = levels.iter().rev().nth(2).unwrap_or(median);
    let further = (-last.margin / (last.margin - from.margin)).max(0.0);
    let [near, far] = [from, last].map(|level| standard_normal::quantile(level.probability));
    let normal = -standard_normal::log_cdf(far + further * (far - near));
    let exponential = further * (from.probability / last.probability).ln() - last.probability.ln();
    // `min` drops the NaN of a plateau.
    (0.5 * (normal + exponential)).min(2.0 * UNREACHED_DEPTH - last.probability.ln())
}

/// −ln p by a pilot, on the high side.
pub(crate) fn expected_depth(pilot: &SplittingRun) -> f64 {
    let depth = -pilot.probability().ln();
    if pilot.reached() { depth + pilot.error().0 } else { depth + UNREACHED_DEPTH }
}
