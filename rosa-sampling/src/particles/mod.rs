//! Splitting: a population of particles *climbs* to failure through nested levels of the margin.

mod lineage;
mod population;
mod tranches;

use rosa_prob::{Error, Evidence, Level, Sample, Seed};

pub(crate) use lineage::Lineage;
use population::FEWEST_STATES;
pub(crate) use population::{
    Chains, CrankNicolson, FIRST_STEP, Population, WANTED_ACCEPTANCE, adapted_step,
};

use self::tranches::{LevelDraws, Selection};
use crate::allowance::Allowance;
use crate::stored_sample::most_rows;

/// A climb ends here, far below any probability of practical meaning.
const LEAST_PROBABILITY: f64 = 1e-100;

// The rest is by experiment.
/// Chain states that are worth one independent point.
pub(crate) const CHAIN_DEPENDENCE: f64 = 6.0;
/// A pilot keeps one in this many particles, and grows a chain of as many states from each.
const PILOT_STATES: usize = 8;
const FEWEST_PILOT_CHAINS: usize = 5;
/// A pilot's level takes at most one in this many of the calls that are left.
const PILOT_LEVELS_LEFT: usize = 3;
/// A plateau is left once this part of the usual survivors lies beyond it, or the second number.
const BEYOND_PLATEAU: (f64, usize) = (0.4, 200);
/// An output that more than one in this many particles share is a plateau.
const TIED_DIVISOR: usize = 4;
/// The largest population on a plateau, in units of the rows that are stored.
const LARGEST_POPULATION: usize = 20;
/// The fewest degrees of freedom of the estimate's variance.
const LEAST_DOF: f64 = 4.0;
/// The most moves between two kept states of the final sample.
pub(crate) const MOST_THINNING: usize = 10;

/// The next level: the margin that a share `kept` exceeds, or zero once that share fails.
///
/// Equal margins stay together, so the share really kept may be smaller. If the best margins
/// are all equal, the level lies just below them; if every margin is equal, nothing exceeds it.
pub(crate) fn next_floor(margins: &[f64], kept: f64) -> f64 {
    let mut sorted = margins.to_vec();
    let dropped = (((1.0 - kept) * margins.len() as f64).round() as usize).clamp(1, margins.len());
    let (below, &mut cut, above) = sorted.select_nth_unstable_by(dropped - 1, f64::total_cmp);
    let next = above.iter().copied().filter(|&margin| margin > cut).min_by(f64::total_cmp);
    match next {
        _ if cut > 0.0 => 0.0,
        Some(next) if next > 0.0 => 0.0,
        Some(_) => cut,
        None => below
            .iter()
            .copied()
            .filter(|&margin| margin < cut)
            .max_by(f64::total_cmp)
            .unwrap_or(cut),
    }
}

/// How far a climb through the levels has come.
#[derive(Debug)]
pub(crate) struct SplittingRun {
    /// The particles beyond the last level.
    pub(crate) survivors: Population,
    pub(crate) levels: Vec<Level>,
    pub(crate) kernel: CrankNicolson,
    /// The dropped particles of every level, weighted.
    pub(crate) sample: Sample,
    /// The number of plain draws, if none of them failed.
    pub(crate) safe_draws: usize,
    /// Whether many particles shared the output at a level.
    pub(crate) met_ties: bool,
    lineage: Lineage,
    /// The relative variance that independent particles would give.
    least_variance: f64,
}

/// The settings of a climb.
pub(crate) struct Splitting<'a> {
    /// The number of first draws.
    pub(crate) size: usize,
    /// The share of a population that survives a level.
    pub(crate) kept: f64,
    pub(crate) step: Option<f64>,
    /// The most calls that go into leaving one plateau.
    pub(crate) patience: usize,
    /// The next growth, from the levels so far and the calls that are left.
    pub(crate) growth: &'a dyn Fn(&[Level], usize) -> Chains,
    /// Independent draws that were made before. They count among the first draws.
    pub(crate) drawn: Option<&'a Population>,
}

impl Splitting<'_> {
    /// A cheap climb of chains that keep every state (Au and Beck, 2001).
    pub(crate) fn pilot(
        allowance: &Allowance<'_>,
        size: usize,
        patience: usize,
        seed: Seed,
    ) -> Result<SplittingRun, Error> {
        let growth = |_: &[Level], left: usize| {
            let chains = size.min(left / PILOT_LEVELS_LEFT) / PILOT_STATES;
            Chains::keeping_states(allowance.problem, chains.max(FEWEST_PILOT_CHAINS), PILOT_STATES)
        };
        Splitting {
            size: size.min(allowance.left()),
            kept: 1.0 / PILOT_STATES as f64,
            step: None,
            patience,
            growth: &growth,
            drawn: None,
        }
        .climb(allowance, seed)
    }

    /// Climbs until failure, or until the allowance ends.
    pub(crate) fn climb(
        &self,
        allowance: &Allowance<'_>,
        seed: Seed,
    ) -> Result<SplittingRun, Error> {
        let problem = allowance.problem;
        let mut climb = SplittingRun {
            survivors: Population::new(problem.dimension()),
            levels: Vec::new(),
            kernel: CrankNicolson::new(self.step),
            sample: Sample::new(problem.dimension(), self.size),
            safe_draws: 0,
            met_ties: false,
            lineage: Lineage::default(),
            least_variance: 0.0,
        };
        let mut drawn = self.drawn;
        let fresh = self.size - drawn.map_or(0, Population::len);
        let (mut source, mut source_seed) = (LevelDraws::Draws(fresh), seed.named("first"));
        loop {
            let seed = seed.child(climb.levels.len());
            let SplittingRun { survivors, kernel, .. } = &mut climb;
            let made = drawn.map_or(0, Population::len);
            let mut first = source.make(problem, (0, made), survivors, kernel, source_seed)?;
            drawn.take().inspect(|drawn| first.append(drawn));
            let floor = self.leave_ties(allowance, &mut climb, &mut first, seed.named("ties"))?;
            let Some(floor) = floor else {
                if climb.levels.is_empty() {
                    climb.lineage.found(first.len());
                    climb.safe_draws = first.len();
                }
                return Ok(climb);
            };
            climb.select(allowance, &source, first, floor, source_seed)?;
            if climb.reached() {
                return Ok(climb);
            }
            let growth = (self.growth)(&climb.levels, allowance.left());
            if growth.calls() > allowance.left() || climb.probability() < LEAST_PROBABILITY {
                return Ok(climb);
            }
            let (count, labels) = (climb.survivors.len(), &mut climb.survivors.labels);
            let starts =
                rayon::join(|| growth.starts(count, seed), || climb.lineage.renew(labels)).0;
            (source, source_seed) = (LevelDraws::Chains { growth, starts, floor }, seed);
        }
    }

    /// The next level, if any particle is beyond it. While equal outputs leave too few there, the
    /// population grows: ordering ties at random would lower the probability without any progress.
    fn leave_ties(
        &self,
        allowance: &Allowance<'_>,
        climb: &mut SplittingRun,
        population: &mut Population,
        seed: Seed,
    ) -> Result<Option<f64>, Error> {
        let problem = allowance.problem;
        let mut margins = population.margins(problem);
        let wanted = ((BEYOND_PLATEAU.0 * self.kept * population.len() as f64) as usize)
            .clamp(1, BEYOND_PLATEAU.1);
        let (start, mut heads) = (population.len(), None);
        let patience = allowance.part(self.patience);
        loop {
            let floor = next_floor(&margins, self.kept);
            let beyond = margins.iter().filter(|&&margin| margin > floor).count();
            climb.met_ties |= beyond < wanted
                || margins.iter().filter(|&&margin| margin == floor).count() * TIED_DIVISOR
                    > margins.len();
            // Once there is a way on, half of the patience is kept for the later levels.
            let spare = if beyond > 0 {
                (patience.total() / 2).saturating_sub(patience.spent())
            } else {
                patience.left()
            };
            let full = population.len() > LARGEST_POPULATION * most_rows(problem.dimension());
            if beyond >= wanted || spare < start || full {
                return Ok((beyond > 0).then_some(floor));
            }
            let rounds = (population.len() / 2).clamp(start, spare) / start;
            for _ in 0..rounds {
                let (count, seed) = (population.len(), seed.child(population.len()));
                if let Some(level) = climb.levels.last() {
                    let heads: &mut Population = heads.get_or_insert_with(|| population.clone());
                    climb.kernel.move_all(problem, heads, |_| level.margin, seed)?;
                    population.append(heads);
                } else {
                    population.append(&Population::draw(problem, start, count, seed)?);
                }
            }
            margins = population.margins(problem);
        }
    }
}

impl SplittingRun {
    /// Makes the tranches after `first`, and drops the particles at or below `floor`.
    fn select(
        &mut self,
        allowance: &Allowance<'_>,
        source: &LevelDraws,
        first: Population,
        floor: f64,
        seed: Seed,
    ) -> Result<(), Error> {
        // Leaving a plateau may have taken the calls of the last tranches.
        let (problem, mut left) = (allowance.problem, allowance.left());
        let (mut tranches, mut count) = (1, first.len());
        for (particles, calls) in (1..source.tranches()).map(|tranche| source.size(tranche)) {
            let Some(rest) = left.checked_sub(calls) else { break };
            (left, tranches, count) = (rest, tranches + 1, count + particles);
        }
        let (weight, kept) = (self.probability() / count as f64, first.select(&[]));
        let mut selection = Selection { floor, weight, tranches, sample: &mut self.sample, kept };
        let (mut made, mut last) = (first.len(), first);
        for tranche in 1..tranches {
            let make =
                || source.make(problem, (tranche, made), &self.survivors, &mut self.kernel, seed);
            last = rayon::join(make, || selection.sift(problem, &last)).0?;
            made += last.len();
        }
        selection.sift(problem, &last);
        self.survivors = selection.kept;
        if self.levels.is_empty() {
            self.lineage.found(count);
            let failed = self.survivors.outputs.iter().any(|&output| problem.fails(output));
            self.safe_draws = if failed { 0 } else { count };
        }
        let share = self.survivors.len() as f64 / count as f64;
        self.least_variance += (1.0 - share).max(1.0 / count as f64) / self.survivors.len() as f64;
        self.levels.push(Level::new(floor, self.probability() * share, allowance.spent()));
        Ok(())
    }

    /// Makes failure the last level of a climb whose calls ran out, if any survivor fails. They are
    /// fewer than a level keeps, but give an estimate where there would be only a bound.
    pub(crate) fn end_at_failure(
        &mut self,
        allowance: &Allowance<'_>,
        seed: Seed,
    ) -> Result<(), Error> {
        let fails = |&output: &f64| allowance.problem.fails(output);
        if self.reached() || !self.survivors.outputs.iter().any(fails) {
            return Ok(());
        }
        self.select(allowance, &LevelDraws::Draws(0), self.survivors.clone(), 0.0, seed)
    }

    /// The probability of the last level.
    pub(crate) fn probability(&self) -> f64 {
        self.levels.last().map_or(1.0, |level| level.probability)
    }

    /// The share of the first draws that failed, if that was enough to end the climb, and else 0.
    pub(crate) fn failing_share(&self) -> f64 {
        if self.reached() && self.levels.len() == 1 { self.probability() } else { 0.0 }
    }

    /// Whether the last level is failure.
    pub(crate) fn reached(&self) -> bool {
        self.levels.last().is_some_and(|level| level.margin >= 0.0)
    }

    /// The standard error of the logarithm of [`probability`](Self::probability), and its
    /// degrees of freedom.
    pub(crate) fn error(&self) -> (f64, f64) {
        let (variance, dof) = self.lineage.variance(&self.survivors.labels);
        (variance.max(self.least_variance).sqrt(), dof.max(LEAST_DOF))
    }

    /// The effective number of families among the survivors.
    pub(crate) fn families(&self) -> f64 {
        self.lineage.families(&self.survivors.labels)
    }

    pub(crate) fn evidence(&self) -> Evidence {
        let (relative_error, dof) = self.error();
        Evidence::Approximate { value: self.probability(), relative_error, dof }
    }
}

/// The sampling stage: moves copies of the failed particles within the failure region, and adds
/// the states to `sample` with the total weight `probability`.
pub(crate) fn sample_failures(
    allowance: &Allowance<'_>,
    failed: &Population,
    growth: Chains,
    kernel: &mut CrankNicolson,
    probability: f64,
    sample: &mut Sample,
    seed: Seed,
) -> Result<(), Error> {
    let problem = allowance.problem;
    let most = most_rows(problem.dimension());
    let moved;
    let (states, rows) = if growth.calls() == 0 {
        (failed, Chains { chains: failed.len().min(most), ..growth }.starts(failed.len(), seed))
    } else {
        moved = growth.run(problem, failed, 0.0, kernel, seed)?;
        (&moved, (0..moved.len()).collect())
    };
    let log_weight = (probability / rows.len() as f64).ln();
    states.record(problem, &rows, sample, |_| log_weight);
    Ok(())
}

/// The sampling stage that spends what is left on one chain for each failed particle.
pub(crate) fn leftover_chains(allowance: &Allowance<'_>, failed: usize) -> Chains {
    let most = most_rows(allowance.problem.dimension());
    // Calls that fall a little short of a chain for each still make the better sample.
    let all = failed.min(most);
    let chains = if 2 * allowance.left() > all { all.min(allowance.left()) } else { all };
    let chains = allowance.filled(chains, (allowance.left() / FEWEST_STATES).min(most));
    let steps = allowance.left() / chains;
    let moves = steps.div_ceil(most / chains).clamp(1, MOST_THINNING);
    Chains { chains, states: (steps / moves).min(most / chains), moves }
}
