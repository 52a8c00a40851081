//! From the calls to a run: the probability, its confidence interval, the sample and the warnings.

use rosa_prob::{Error, Estimate, Evidence, Problem, Run, Sample, Seed, Warning};

use crate::check::Checks;
use crate::learning::{FEWEST_CHECKS, Learner, Spent};
use crate::search::{Pool, REPLICATES, Search};
use crate::surrogate::{ALARMING, Outlier, Surrogate};

// All found by experiment.
/// The points of the largest pool.
const POOL_POINTS: usize = 1 << 18;
/// The most input values of one pool: 64 MB.
const POOL_VALUES: usize = 1 << 23;
/// Up to this many inputs, quasi-random draws are so even that half of those points do.
const FEW_INPUTS: usize = 10;
/// An unchecked surrogate gets its whole pool up to this doubt. With more, its own error rules.
const LITTLE_DOUBT: f64 = 0.005;
/// The points of a sample of the surrogate.
const SAMPLE_POINTS: usize = 1 << 15;
/// The most input values that it may hold.
const SAMPLE_VALUES: usize = 1 << 22;
/// An unchecked interval moves the whole limit state by this many standard deviations each way.
const SHIFT: f64 = 1.5;
/// No unchecked interval is narrower, relative to the estimate, than the fewest checks would give.
const LEAST_MARGIN: f64 = 2.0 / FEWEST_CHECKS as f64;
/// A surrogate that explains less of the variance than this does not suit the model.
const SUITS: f64 = 0.9;
/// With no check, a call that lacks this share of its predicted safety margin earns a warning, if
/// its error is of so many standard deviations. With a check it must stand out from all others.
const UNCHECKED_SHORTFALL: f64 = 0.12;
const UNEXPECTED: f64 = 1.5;
/// So many unmapped failures earn a warning, with no check.
const UNCHECKED_UNMAPPED: usize = 2;
/// The same with a check.
const CHECKED_UNMAPPED: usize = 3;
/// So many random probes would keep failing in a region that matters, and that is the better sign.
const MANY_PROBES: usize = 500;
/// Fewer effective failures than this make intervals and indices rough.
const FEW: f64 = 25.0;

/// This `share` of the points of the largest pool, as far as memory allows.
pub(crate) fn pool_size(dimension: usize, share: f64) -> usize {
    ((POOL_POINTS as f64 * share) as usize).min(POOL_VALUES / dimension).max(64 * REPLICATES)
}

/// The points of a pool that gives this `share` of the estimate of one probability.
pub(crate) fn pool_for_estimate(dimension: usize, share: f64) -> usize {
    pool_size(dimension, if dimension <= FEW_INPUTS { 0.5 * share } else { share })
}

/// The run of failure, from that of the rare side.
pub(crate) fn of_failure(rare: Run, surrogate: &Surrogate) -> Run {
    if surrogate.complement { rare.complement() } else { rare }
}

/// The run of the calls that checked the surrogate. `None` if they leave no estimate.
pub(crate) fn checked(learner: &Learner<'_>, checks: &Checks) -> Option<Run> {
    let evidence = checks.evidence(0).filter(|found| found.estimate().value < 1.0)?;
    let sample = checks.sample(learner.problem.dimension(), evidence.estimate().value);
    let rare = sample.failures();
    let effective = (!rare.is_empty()).then(|| rare.effective_size())?;
    let run = of_failure(Run::new("importance", sample, evidence), &learner.surrogate);
    let few = (effective < FEW).then(|| {
        let message = format!(
            "The {} calls that checked the surrogate and failed weigh as much as {effective:.0} equal \
             ones. The confidence interval may be too narrow and the indices are rough. Raise the \
             budget: the calls so far are used again.",
            rare.len()
        );
        Warning::new("few-effective-samples", message)
    });
    let late = unmapped(learner, evidence.estimate().value, true);
    Some(run.with_warnings(few.into_iter().chain(late)))
}

/// The interval of the surrogate's own probability of the rare side, from `pool`. It reaches to
/// what the surrogate gave `before` its last refit, because no call has tested that refit.
pub(crate) fn unchecked_estimate(
    surrogate: &Surrogate,
    pool: &Pool,
    before: Option<Estimate>,
) -> Estimate {
    let found = match surrogate.has_scatter() {
        true => {
            let margins = surrogate.margins(&surrogate.law().correlated(&pool.innovations), true);
            Estimate::from_replicates(&pool.replicates(|row| margins[row] > 0.0))
        }
        false => pool.probability(),
    };
    let beyond = |score: f64| pool.mass(|row| pool.beliefs[row].score > score);
    let sampling = (found.high - found.value).hypot(LEAST_MARGIN * found.value);
    let before = before.filter(|before| before.value > 0.0).map_or(found.value, |before| {
        found.value.clamp(2.0 * before.low - before.value, 2.0 * before.high - before.value)
    });
    let up = (beyond(-SHIFT).max(before) - found.value).max(0.0).hypot(sampling);
    // A posterior that reaches far up is unsure of the model, and its mean may overshoot too.
    let overshoot = found.value * (1.0 - (found.value / (found.value + up)).sqrt());
    let down = (found.value - beyond(SHIFT).min(before)).max(overshoot).hypot(sampling);
    Estimate::new(found.value, (found.value - down).max(0.0), (found.value + up).min(1.0))
}

/// The run of the surrogate alone. With no call on the rare side it holds only a bound, unless the
/// surrogate may `extrapolate`.
pub(crate) fn unchecked(learner: &mut Learner<'_>, extrapolate: bool) -> Result<Run, Error> {
    let (search, problem) = (learner.search()?, learner.problem);
    let surrogate = &learner.surrogate;
    // The pool's own error need only be small beside the surrogate's.
    let doubt: f64 = learner.doubts(&search.pilot, search.probability).iter().sum();
    let share =
        if search.probability > 0.0 { (LITTLE_DOUBT / doubt).clamp(0.125, 1.0) } else { 0.05 };
    let pool = search.pool(
        problem,
        surrogate,
        pool_for_estimate(problem.dimension(), share),
        learner.round_seed("pool"),
    )?;
    let (rare, reached) =
        (unchecked_estimate(surrogate, &pool, learner.before), learner.has_reached());
    if rare.value == 0.0 || !(reached || extrapolate) {
        return Ok(bound(learner, rare.high));
    }
    let sample = surrogate_sample(problem, surrogate, &search, learner.round_seed("sample"))?;
    let unsettled = (rare.high > 2.0 * rare.value || rare.low < 0.5 * rare.value).then(|| {
        let (low, high) = (rare.low, rare.high);
        let message = format!(
            "The calls did not settle where the limit state lies: the surrogate allows any \
             probability from {low:.1e} to {high:.1e}{}. The estimate and every index are rough. \
             Raise the budget.",
            if surrogate.complement { " of being safe" } else { "" }
        );
        Warning::new("surrogate-unsettled", message)
    });
    let outliers = unmapped(learner, rare.value, false);
    let jump = surrogate.has_jump().then(|| {
        let message = "The output jumps, or changes very steeply, where some failures begin. The \
             surrogate locates that edge only from which calls failed, so the confidence interval \
             may be too narrow, and indices of the output's size are rough. Raise the budget to 500 \
             calls or more with the default method, which then checks the surrogate.";
        Warning::new("surrogate-jump", message)
    });
    let extrapolated = (!reached).then(|| {
        let message = "No call failed, so the probability rests on the surrogate beyond all calls. \
             Confirm it with calls near the limit state: `rosa run` with `start_from` makes them.";
        Warning::new("surrogate-extrapolates", message)
    });
    Ok(of_failure(Run::from_estimate("kriging", sample, rare), surrogate).with_warnings(
        [unsettled, misfit(surrogate), outliers, jump, extrapolated].into_iter().flatten(),
    ))
}

/// A weighted sample whose outputs are the surrogate's, and whose failures are the rare side.
pub(crate) fn surrogate_sample(
    problem: &Problem<'_>,
    surrogate: &Surrogate,
    search: &Search,
    seed: Seed,
) -> Result<Sample, Error> {
    let size = SAMPLE_POINTS.min(SAMPLE_VALUES / problem.dimension()).max(64 * REPLICATES);
    let pool = search.pool(problem, surrogate, size, seed)?;
    let scores = surrogate.law().correlate(pool.innovations);
    let mut sample = Sample::new(problem.dimension(), REPLICATES);
    for (row, output) in problem.reduce(&surrogate.outputs(&scores)).into_iter().enumerate() {
        let (log_weight, group) = (pool.weights[row].ln(), pool.groups[row]);
        sample.push(
            scores.row(row),
            output,
            problem.fails(output) != surrogate.complement,
            log_weight,
            group,
        );
    }
    Ok(sample)
}

/// The run that holds only a bound on the rare side. `high` is what the surrogate allows.
fn bound(learner: &Learner<'_>, high: f64) -> Run {
    let (dimension, draws) = (learner.problem.dimension(), learner.plain.len());
    let failures = learner.rare(&learner.plain).into_iter().filter(|&rare| rare).count();
    let plain = Evidence::Binomial { failures, draws }.upper_bound(0.025);
    let rests =
        format!("The bound rests only on the {draws} calls drawn from the inputs' distribution.");
    let unseen = learner.probes.largest_missed(dimension).unwrap_or(plain);
    let (bound, message) = if learner.has_reached() {
        let message = format!(
            "Some calls failed, but the surrogate could not form a failure region from them. {rests} \
             Raise the budget."
        );
        (plain, message)
    } else if learner.surrogate.is_flat() {
        let message = format!(
            "Every call gave the same output, so the surrogate knows nothing of the way to failure. \
             {rests} Give the model an output that varies, such as a margin."
        );
        (plain, message)
    } else {
        let message = format!(
            "No call failed. The bound assumes that the surrogate holds between and beyond the \
             calls, or that a failure region would be wide enough for the outer calls to hit. \
             Without either assumption, the bound is {plain:.2}. If failure is known to be possible, \
             check the threshold and raise the budget."
        );
        (high.max(unseen).min(1.0), message)
    };
    let mut sample = Sample::new(dimension, draws.max(1));
    if !learner.surrogate.complement {
        let run = Run::from_estimate("kriging", sample, Estimate::new(0.0, 0.0, bound));
        return run.with_warnings([Warning::new("surrogate-bound", message)]);
    }
    // Failure is all but certain, and the plain draws show it.
    let outputs = learner.problem.reduce(&learner.plain.outputs);
    for (row, (scores, output)) in learner.plain.scores.rows().zip(outputs).enumerate() {
        sample.push(scores, output, learner.problem.fails(output), -(draws as f64).ln(), row);
    }
    Run::new("monte-carlo", sample, Evidence::Binomial { failures: draws - failures, draws })
}

/// The warning on unforeseen failures that may matter beside this `probability`.
pub(crate) fn unmapped(
    learner: &Learner<'_>,
    probability: f64,
    is_checked: bool,
) -> Option<Warning> {
    let unmapped = learner.unmapped.len();
    let too_many = if is_checked { CHECKED_UNMAPPED } else { UNCHECKED_UNMAPPED };
    let is_alarming = |own: &Outlier| match is_checked {
        true => own.stands_out && own.shortfall > ALARMING,
        false => own.score > UNEXPECTED && own.shortfall > UNCHECKED_SHORTFALL,
    };
    let seen = if learner.is_surprised(probability) {
        "Some calls failed where the surrogate foresaw no failure"
    } else if unmapped >= too_many && learner.probes.random() < MANY_PROBES {
        "Some calls failed far out, in a region whose extent the surrogate could not learn"
    } else if learner.suspects().iter().any(is_alarming) {
        "Some calls came far nearer to failure than the others foretell"
    } else {
        return None;
    };
    let message = format!(
        "{seen}, and the budget ended before their surroundings were mapped. The probability may be \
         too low, and its confidence interval does not allow for that. Raise the budget."
    );
    Some(Warning::new(
        if is_checked { "late-failure-region" } else { "surrogate-outliers" },
        message,
    ))
}

pub(crate) fn misfit(surrogate: &Surrogate) -> Option<Warning> {
    let fit = surrogate.leave_one_out();
    (fit.explained < SUITS).then(|| {
        let message = format!(
            "The surrogate does not suit this model well: predicting each call from the others, it \
             explains {:.0}% of the variance. The output may have jumps, kinks or more detail than \
             the calls resolve, and the confidence interval may be too narrow. Raise the budget to \
             500 calls or more with the default method, which then checks the surrogate.",
            100.0 * fit.explained.max(0.0),
        );
        Warning::new("surrogate-misfit", message)
    })
}

pub(crate) fn lost_probes(learner: &Learner<'_>) -> Option<Warning> {
    (learner.probes.lost > 0).then(|| {
        let message = format!(
            "{} exploring calls, far in the tails of the inputs, crashed or gave NaN. They were left \
             out, so the result assumes that the model goes on smoothly there. Set on_crash to say \
             how such calls count, or bound the inputs.",
            learner.probes.lost
        );
        Warning::new("crashed-probes", message)
    })
}

/// The name and the calls of each stage.
pub(crate) fn stages(learner: &Learner<'_>) -> impl Iterator<Item = (&'static str, usize)> {
    let Spent { design, learning, probes, checks } = learner.spent;
    let stages =
        [("design", design), ("learning", learning), ("search", probes), ("sampling", checks)];
    stages.into_iter().filter(|stage| stage.1 > 0)
}

/// Adds the stages of the learner's calls, and the warning on probes that crashed.
pub(crate) fn with_stages(run: Run, learner: &Learner<'_>) -> Run {
    let run = stages(learner).fold(run, |run, (name, calls)| run.with_stage(name, calls));
    run.with_warnings(lost_probes(learner))
}

/// The greater distance of an interval's ends from its estimate, relative to that.
pub(crate) fn half_width(estimate: Estimate) -> f64 {
    (estimate.high - estimate.value).max(estimate.value - estimate.low) / estimate.value
}

/// The warning on a run that did not reach the `precision` that was asked for.
pub(crate) fn short_of(precision: Option<f64>, run: &Run) -> Option<Warning> {
    let (precision, reached) = (precision?, half_width(run.probability().ok()?));
    (reached > precision).then(|| {
        let message = format!(
            "The budget ended with a confidence interval of ±{:.2}%, where ±{:.2}% was asked for. The \
             interval stands; raise the budget to narrow it.",
            100.0 * reached,
            100.0 * precision,
        );
        Warning::new("precision-not-reached", message)
    })
}
