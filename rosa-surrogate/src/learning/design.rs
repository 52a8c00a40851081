//! The first round of calls, and the first surrogate.

use std::sync::Arc;

use rosa_prob::{Error, JointLaw, Points, Problem, Seed};

use super::calls::{Calls, call};
use super::schedule::Schedule;
use crate::linalg::add_scaled;
use crate::search::Shell;
use crate::states::Visits;
use crate::surrogate::{Chart, Family, Surrogate};
use crate::warp::positive_quantile;

// All found by experiment.
/// The reliability index that is assumed until a surrogate has one.
pub(super) const FIRST_INDEX: f64 = 3.0;
/// One call of the design in this many is a plain draw of the inputs.
const PLAIN_EVERY: usize = 3;
/// The first stage of earlier calls holds this share of them.
const FIRST_STAGE_SHARE: f64 = 0.6;
/// It holds at most this many.
const FIRST_STAGE_CALLS: usize = 200;
/// Each further stage holds at least this many times the calls of the one before.
const STAGE_GROWTH: f64 = 1.3;
/// Beyond this many inputs no process is tried: the calls that it can hold are too few.
const MOST_INPUTS_OF_PROCESS: usize = 200;
/// A polynomial is kept if it leaves at most this share of the variance that a process leaves
/// unexplained. In a near tie the process is better, since it gains more from calls at the limit state.
const CLEARLY_BETTER: f64 = 0.3;

pub(super) struct Design {
    /// The calls to learn from, of which the first `plain` are plain draws of the inputs.
    pub(super) learnt: Calls,
    pub(super) plain: usize,
    /// The visits to states that the surrogate has no use for.
    pub(super) unlearnt: Calls,
    chart: Arc<Chart>,
}

impl Design {
    /// Makes the calls: plain draws, points further out, and visits to the states of discrete
    /// inputs. If input 0 is a parameter, `swept` is the distribution that gives it its values.
    pub(super) fn make(
        problem: &Problem<'_>,
        schedule: Schedule,
        swept: Option<&JointLaw>,
        seed: Seed,
    ) -> Result<Self, Error> {
        let (dimension, has_event) = (problem.dimension(), problem.event().is_some());
        let count = if has_event { schedule.design() } else { schedule.calls };
        let plain = if schedule.is_polynomial() || !has_event {
            count
        } else {
            count.div_ceil(PLAIN_EVERY)
        };
        let draws = Points::standard_normal(dimension, plain, seed.named("plain"));
        let mut far =
            Shell::new(dimension, FIRST_INDEX).filled().draw(count - plain, seed.named("far"));
        let visits = Visits::plan(problem.law(), schedule.calls - count, seed.named("states"));
        far.push(visits.innovations.as_slice());
        let made = call(problem, swept.unwrap_or(problem.law()), &draws, &far)?;
        let (orders, useful) = visits.sort(&effects(problem, &made.outputs)[count..]);
        let (learnt, unlearnt): (Vec<usize>, Vec<usize>) =
            (0..made.len()).partition(|&row| row < count || useful.contains(&(row - count)));
        let chart = Arc::new(Chart::new(problem.law(), orders.into(), swept.is_some())?);
        Ok(Self { learnt: made.select(&learnt), unlearnt: made.select(&unlearnt), plain, chart })
    }

    /// The surrogate of `calls`, which start with those of the design, in the family that suits them.
    pub(super) fn fit(&self, problem: &Problem<'_>, calls: &Calls) -> Result<Surrogate, Error> {
        let first = self.fit_in(Family::first_for(problem.dimension()), problem, calls)?;
        let has_rival =
            first.family == Family::Polynomial && problem.dimension() <= MOST_INPUTS_OF_PROCESS;
        if !has_rival || first.is_exact() {
            return Ok(first);
        }
        let process = self.fit_in(Family::Process, problem, calls)?;
        let unexplained = |surrogate: &Surrogate| 1.0 - surrogate.leave_one_out().explained;
        Ok(if unexplained(&first) < CLEARLY_BETTER * unexplained(&process) {
            first
        } else {
            process
        })
    }

    /// The calls beyond the design are learnt in stages, so that each stage tests the fit to those
    /// before it.
    fn fit_in(
        &self,
        family: Family,
        problem: &Problem<'_>,
        calls: &Calls,
    ) -> Result<Surrogate, Error> {
        let own = self.learnt.len();
        let mut taken = ((calls.len() as f64 * FIRST_STAGE_SHARE) as usize)
            .clamp(own.max(4), own.max(FIRST_STAGE_CALLS));
        let mut surrogate = None;
        loop {
            let stage = calls.select(&(0..taken.min(calls.len())).collect::<Vec<_>>());
            let stage = (&stage.scores, &stage.outputs);
            let fitted = Surrogate::fit(problem, stage, (&self.chart, family), surrogate.as_ref())?;
            if taken >= calls.len() {
                return Ok(fitted);
            }
            surrogate = Some(fitted);
            taken = ((taken as f64 * STAGE_GROWTH).ceil() as usize)
                .max(taken * taken / FIRST_STAGE_CALLS);
        }
    }
}

/// One number for each row of `outputs` that moves with every compared output.
fn effects(problem: &Problem<'_>, outputs: &Points) -> Vec<f64> {
    let Some(system) = problem.system() else {
        return outputs.rows().map(|row| problem.margin(row[0])).collect();
    };
    let mut effects = vec![0.0; outputs.len()];
    for &(output, event) in system.comparisons() {
        let margins: Vec<f64> = outputs.rows().map(|row| event.margin(row[output])).collect();
        let unit = positive_quantile(margins.iter().map(|margin| margin.abs()), 0.5);
        add_scaled(&mut effects, unit.recip(), &margins);
    }
    effects
}
