//! `method = "auto"`: the default, which learns a surrogate and checks it with the model.

use rosa_auto::StandIn;
use rosa_prob::Points;
use rosa_sampling::{Auto, MonteCarlo, Sampler};
use rosa_surrogate::{Kriging, LearnAndCheck, PathBound};

use super::kind::{Kind, Learning, Method, Request, Sampled, Task};
use super::summaries;
use crate::document::{Section, with_keys};
use crate::{Approximation, Error, KrigingSummary, SurrogateSummary};

/// Up to this budget a result has the `kriging` key, and above it the sample holds the model's own
/// calls. So many calls are thus enough for a check, and go to the method before any to an analysis.
pub(crate) const SMALL_BUDGET: usize = 500;
/// Chosen: the particles of the path bound. The 300 of kriging would take half the time of a small run.
const PARTICLES: usize = 60;

pub(super) const KINDS: &[Kind] = &[Kind { name: "auto", keys: &["precision"], read }];

struct Automatic {
    settings: LearnAndCheck,
    is_small: bool,
}

fn read(section: &Section<'_>, request: &Request<'_>) -> Result<Box<dyn Method>, Error> {
    let is_small = request.setting.budget <= SMALL_BUDGET;
    Ok(if request.setting.event.is_none() {
        Box::new(MonteCarlo::default())
    } else if request.needs_plain_sample && !is_small {
        Box::new(with_keys!(Auto::default(), section, precision: number))
    } else {
        let settings = with_keys!(LearnAndCheck::default(), section, precision: number);
        Box::new(Automatic { settings, is_small })
    })
}

impl Method for Automatic {
    fn check(&self, dimension: usize) -> Result<(), rosa_prob::Error> {
        Sampler::check(&self.settings, dimension)
    }

    fn fewest_calls(&self, dimension: usize) -> usize {
        Sampler::fewest_calls(&self.settings, dimension)
    }

    fn learning(&self) -> Option<Learning> {
        Some(Learning::Checked)
    }

    fn run(&self, task: &Task<'_>) -> Result<Sampled, rosa_prob::Error> {
        let (scores, responses) = task.earlier.for_learning();
        let settings = self.settings.clone().calls(task.calls).start_from(scores, responses);
        let found = settings.run(task.problem, task.seed)?;
        let (run, bound) = (found.run().clone(), PathBound::default().particles(PARTICLES));
        let Some(surrogate) = found.surrogate() else {
            let kriging = if self.is_small { after_sampler(task, &bound, &run)? } else { None };
            let approximation = Approximation { kriging, ..Approximation::default() };
            return Ok(Sampled { run, stand_in: None, approximation });
        };
        let (check, stand_in) =
            (found.check_summary(), StandIn::of_learned(&found, task.problem, task.seed)?);
        let summary = SurrogateSummary {
            checks: check.map_or(0, |check| check.calls),
            disagreements: check.map_or(0, |check| check.disagreements),
            uncorrected: check.map(|check| check.uncorrected),
            largest_missed: found.largest_missed(),
            ..summaries::of_surrogate(surrogate, stand_in.as_ref(), &run)
        };
        let kriging = (self.is_small || check.is_none())
            .then(|| summaries::of_kriging(task, surrogate, &bound, &run))
            .transpose()?;
        let approximation = Approximation { surrogate: Some(summary), kriging, form: None };
        Ok(Sampled { run, stand_in, approximation })
    }
}

/// The `kriging` key of a small budget that a sampler took over, from a fit to all of its calls.
fn after_sampler(
    task: &Task<'_>,
    bound: &PathBound,
    run: &rosa_prob::Run,
) -> Result<Option<KrigingSummary>, rosa_prob::Error> {
    // The problem keeps only a system's margin, of which no surrogate is made.
    if task.problem.system().is_some() {
        return Ok(None);
    }
    let (scores, outputs) = task.problem.evaluations();
    let kriging = Kriging::default().calls(0).start_from(scores, Points::from_column(outputs));
    match kriging.run(task.problem, task.seed) {
        Ok(found) => summaries::of_kriging(task, found.surrogate(), bound, run).map(Some),
        Err(rosa_prob::Error::Model(error)) if error.is_interrupted() => Err(error.into()),
        // The calls are too few for the inputs.
        Err(_) => Ok(None),
    }
}
