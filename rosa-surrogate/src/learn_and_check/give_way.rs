//! When the surrogate gives way to a sampler, and to which.
//!
//! A check is unbiased on any surrogate. But with many inputs its density can miss most of the
//! failures, and its confidence interval does not show that. A sampler is then the better use of
//! the calls that are left.

use rosa_prob::{Error, Run, Warning};
use rosa_sampling::{Auto, Smc};

use super::found::LearnedRun;
use crate::learning::{FEWEST_CHECKS, Learner};
use crate::surrogate::MANY_INPUTS;
use crate::verdict;

// All found by experiment.
/// The calls after the design with which a search that has met no failure is given to the sampler.
const FRUITLESS: usize = 180;
/// With more inputs than this, a process can fail to find the shape of the failure region.
const LOST_INPUTS: usize = 12;
/// It is lost if after this many calls
const LOST_CALLS: usize = 170;
/// it keeps this many times the probability in doubt.
const LOST_DOUBT: f64 = 4.0;
/// It is not, if it explains this share of the variance of its main mode.
const MAIN_MODE_EXACT: f64 = 0.9999;
/// It has found the shape once its doubt is down to this. The doubt collapses when the right
/// directions are found, often late. A slow fall also comes of mapping a few regions out of many.
const FOUND_DOUBT: f64 = 1.0;
/// The model fails in many directions if this share of the failed calls lies away from the typical
/// failures. With one region, however rough, next to none does.
const SCATTERED: f64 = 0.08;
/// The sampler that searches for regions and fits a density to them needs this many calls for each
/// input.
const SEARCH_CALLS_PER_INPUT: usize = 10;
/// From this many calls on it beats subset simulation, and the check of a vague process.
const SEARCH_BEATS_SUBSETS: usize = 8000;
/// With many inputs a polynomial must explain half of the variance that a linear model would with
/// so few calls, but at least this share.
const LEAST_DEMANDED: f64 = 0.2;
/// It never has to explain more than this share.
const MOST_DEMANDED: f64 = 0.85;
/// A process can find its directions later, so its first fit need explain only this share of that.
const DEMANDED_OF_PROCESS: f64 = 0.6;
/// A polynomial that explains this share errs only where the model has another mode.
const ALL_BUT_EXACT: f64 = 0.99;

/// What a process knows of the shape of the failure region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RegionKnowledge {
    /// Enough for a check. So it is taken to be with few inputs, and for a polynomial.
    Found,
    /// It has more than the whole probability in doubt, as a rough model also leaves it.
    Vague,
    /// It has been vague ever since it began with a poor fit, or kept a far greater doubt.
    Lost,
}

impl RegionKnowledge {
    pub(super) fn at_first(learner: &Learner<'_>) -> Self {
        if explains_less_than(learner, 1.0) { Self::Lost } else { Self::Vague }
    }

    /// The same after a fit.
    pub(super) fn review(self, learner: &mut Learner<'_>) -> Result<Self, Error> {
        let search = learner.search()?;
        let is_vague = learner.problem.dimension() > LOST_INPUTS
            && !learner.schedule.is_polynomial()
            && (search.probability == 0.0 || learner.doubt_of(&search) > FOUND_DOUBT);
        // Noise and steps explain a great doubt, and a check deals with them. So does a mode that hides
        // behind others which are learnt exactly.
        let keeps_doubt = learner.calls.len() >= LOST_CALLS
            && learner.lasting_doubt() > LOST_DOUBT
            && learner.surrogate.is_smooth()
            && learner.surrogate.leave_one_out().explained < MAIN_MODE_EXACT
            && learner.has_reached();
        Ok(match is_vague {
            false => Self::Found,
            true if self == Self::Lost || keeps_doubt => Self::Lost,
            true => Self::Vague,
        })
    }
}

/// Whether a process is still vague after a round of checks has had the chance to teach it, while
/// the model fails in many directions and the calls that are left would serve a sampler well. With
/// one direction a check does as well as that sampler, in a fifth of the rounds.
pub(super) fn maps_too_little(learner: &mut Learner<'_>) -> Result<bool, Error> {
    if !can_search_well(learner)
        || RegionKnowledge::Vague.review(learner)? == RegionKnowledge::Found
    {
        return Ok(false);
    }
    Ok(learner.search()?.share_elsewhere(&learner.known_failures()) > SCATTERED)
}

/// Whether more learning is of no use. `is_last` says that it has had its share of the calls.
pub(super) fn is_hopeless(learner: &Learner<'_>, is_last: bool) -> bool {
    if learner.left() < FEWEST_CHECKS {
        return false;
    }
    let is_poor = match learner.schedule.is_polynomial() {
        true => explains_less_than(learner, 1.0),
        false => learner.before.is_none() && explains_less_than(learner, DEMANDED_OF_PROCESS),
    };
    // Learning that has met no failure has no limit state to work on.
    let is_fruitless = is_last || learner.spent.learning + learner.spent.probes >= FRUITLESS;
    // A region that only the last round shows has had no calls to map it.
    let has_no_region = is_last && learner.before.is_some_and(|before| before.value == 0.0);
    is_poor || has_no_region || is_fruitless && !learner.has_reached() || has_hidden_region(learner)
}

/// Whether a surrogate of many inputs explains less than this `share` of what is demanded of a
/// polynomial.
fn explains_less_than(learner: &Learner<'_>, share: f64) -> bool {
    let (dimension, known) = (learner.problem.dimension(), learner.calls.len());
    let demanded = (0.5 * known as f64 / dimension as f64).clamp(LEAST_DEMANDED, MOST_DEMANDED);
    dimension > MANY_INPUTS && learner.surrogate.leave_one_out().explained < share * demanded
}

/// Whether probes met a region that a polynomial cannot hold, while the calls allow the search of a
/// sampler.
fn has_hidden_region(learner: &Learner<'_>) -> bool {
    let probability = learner.before.map_or(f64::INFINITY, |before| before.value);
    learner.schedule.is_polynomial()
        && learner.surrogate.leave_one_out().explained > ALL_BUT_EXACT
        && learner.is_surprised(probability)
        && learner.left() >= SEARCH_CALLS_PER_INPUT * learner.problem.dimension()
}

/// Whether the inputs are few enough, and the calls many enough, for the sampler that searches to
/// beat subset simulation.
fn can_search_well(learner: &Learner<'_>) -> bool {
    learner.problem.dimension() <= MANY_INPUTS && learner.left() >= SEARCH_BEATS_SUBSETS
}

/// Gives the calls that are left to a sampler: subset simulation from the plain draws, or one that
/// searches.
pub(super) fn to_sampler(
    learner: &Learner<'_>,
    precision: Option<f64>,
) -> Result<LearnedRun, Error> {
    let (problem, left, seed) =
        (learner.problem, learner.left(), learner.round_seed("sampler").value());
    let searches = has_hidden_region(learner)
        || can_search_well(learner)
        || problem.dimension() <= MANY_INPUTS && !learner.has_reached();
    let run = if !searches && learner.plain.len() > 0 {
        let drawn = (&learner.plain.scores, &problem.reduce(&learner.plain.outputs)[..]);
        // No final sampling stage, so that every call goes to the probability.
        let run = Smc::default().calls(left).sample_moves(0).run_from(problem, drawn, seed)?;
        let short = verdict::short_of(precision, &run);
        run.with_warnings(short)
    } else {
        precision
            .into_iter()
            .fold(Auto::default(), Auto::precision)
            .calls(left)
            .run(problem, seed)?
    };
    let unweighed = unweighed_failures(learner, &run);
    Ok(LearnedRun::of_sampler(verdict::with_stages(run.with_warnings(unweighed), learner)))
}

/// The warning on a sampler that met no failure, although learning did.
fn unweighed_failures(learner: &Learner<'_>, run: &Run) -> Option<Warning> {
    let outputs = learner.problem.reduce(&learner.calls.outputs).into_iter();
    let failed = outputs.filter(|&y| !y.is_nan() && learner.problem.fails(y)).count();
    (failed > 0 && run.probability().is_err()).then(|| {
        let message = format!(
            "The model can fail: it did in {failed} of the calls that explored it. No surrogate could \
             weigh them, and the sampler that took over reached no failure with the calls that were \
             left. Raise the budget."
        );
        Warning::new("failures-unweighed", message)
    })
}
