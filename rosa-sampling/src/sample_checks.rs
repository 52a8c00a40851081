//! The samplers' own checks of their weights, chains and stages.

use rosa_prob::{Evidence, Run, Warning};

use crate::vector::{effective_size, shares};

/// From Vehtari et al. (2024): weights whose tail index exceeds this give no reliable estimate.
const HEAVY_TAIL: f64 = 0.7;

// The rest is by experiment.
/// Fewer effective failures than this make intervals and indices rough.
pub(crate) const FEW_FAILURES: f64 = 50.0;
/// With fewer effective failures than this, the ancestry of Markov chains understates the error.
const FEW_LINEAGES: f64 = 5.0;
/// One failure weighs too much if it holds this share of the estimate. Its region was found late if
/// it is also the second number of times the median weight.
pub(crate) const HEAVY_SHARE: f64 = 0.02;
const LATE_WEIGHT: f64 = 100.0;
/// The fewest weights from which a tail index is estimated.
const FEWEST_IN_TAIL: usize = 10;
/// Chains that accept a smaller share of their moves are stuck.
const STUCK: f64 = 0.05;
/// Two stages disagree if the earlier, less this many standard errors, is the second number of times
/// the later one's upper bound at the third as its risk.
const STAGE_ERRORS: f64 = 4.0;
const STAGE_FACTOR: f64 = 1.5;
const STAGE_RISK: f64 = 0.001;

/// Checks that the failures of Markov chains descend from enough different draws.
pub(crate) fn of_lineage(run: &Run) -> Option<Warning> {
    let effective = run.effective_failures();
    (effective < FEW_LINEAGES).then(|| {
        let message = format!(
            "The failures are states of Markov chains, and by their lineage are worth only \
             {effective:.1} independent ones. The probability may lie outside its confidence \
             interval, and the indices are rough. Raise the budget."
        );
        Warning::new("few-effective-samples", message)
    })
}

pub(crate) fn of_count(evidence: &Evidence) -> Option<Warning> {
    let Evidence::Binomial { failures, .. } = *evidence else { return None };
    (failures > 0 && (failures as f64) < FEW_FAILURES).then(|| {
        let message = format!(
            "Only {failures} of the draws failed. The probability's interval is exact but wide, and \
             indices from so few points are rough. Use the auto method, or raise the budget."
        );
        Warning::new("few-effective-samples", message)
    })
}

/// Checks the log weights of the failed points of an importance sample.
pub(crate) fn of_weights(log_weights: &[f64]) -> Vec<Warning> {
    let mut shares = shares(log_weights);
    shares.sort_by(|a, b| b.total_cmp(a));
    let (effective, mut warnings) = (effective_size(&shares), Vec::new());
    if shares.is_empty() {
        return warnings;
    }
    if effective < FEW_FAILURES {
        let message = format!(
            "The {} failures found weigh as much as {effective:.0} equal ones. The interval may be \
             too narrow and the indices are rough. Raise the budget, or use the smc method.",
            shares.len()
        );
        warnings.push(Warning::new("few-effective-samples", message));
    }
    // Hill's estimate of the tail index. Above one half the variance is infinite. The tail's size
    // is that of Vehtari et al.
    let tail = (shares.len() / 5).min(3 * shares.len().isqrt());
    let index =
        shares[..tail].iter().map(|share| (share / shares[tail]).ln()).sum::<f64>() / tail as f64;
    if tail >= FEWEST_IN_TAIL && index > HEAVY_TAIL && shares[0] > HEAVY_SHARE {
        let message = format!(
            "The weights have a heavy tail (index {index:.2}; the largest holds {:.0}% of the \
             estimate). Part of the failure region is rarely sampled, so the probability may be too \
             low and its interval too narrow. Compare with the smc method.",
            100.0 * shares[0]
        );
        warnings.push(Warning::new("heavy-tailed-weights", message));
    } else if effective >= FEW_FAILURES
        && shares[0] > HEAVY_SHARE
        && shares[0] > LATE_WEIGHT * shares[shares.len() / 2]
    {
        let message = format!(
            "One failure holds {:.0}% of the estimate, in a place that the sampling density hardly \
             covers: a failure region was found late. Its share is poorly known. Run again with a \
             larger budget.",
            100.0 * shares[0]
        );
        warnings.push(Warning::new("late-failure-region", message));
    }
    warnings
}

/// Checks the share of particles that a round of moves left where they were.
pub(crate) fn of_moves(worst_acceptance: f64) -> Option<Warning> {
    (worst_acceptance < STUCK).then(|| {
        let message = format!(
            "At one level the Markov chains accepted only {:.1}% of their moves. Particles stay \
             copies of each other, so the interval may be too narrow. Raise `moves`, or leave \
             `step` to adapt.",
            100.0 * worst_acceptance
        );
        Warning::new("chains-stuck", message)
    })
}

/// Compares the final estimate with an earlier stage's `(value, relative error)`. A final
/// estimate far below it has lost part of the failure region. One far above has only found more.
pub(crate) fn of_stages(earlier: (f64, f64), last: &Evidence) -> Option<Warning> {
    let (value, relative_error) = earlier;
    let high = last.upper_bound(STAGE_RISK);
    (value * (-STAGE_ERRORS * relative_error).exp() > STAGE_FACTOR * high).then(|| {
        let message = format!(
            "An earlier stage put the probability near {value:.2e}, far above the final {:.2e}. \
             The final stage may have lost part of the failure region. Run again with another \
             method or a larger budget before you rely on it.",
            last.estimate().value
        );
        Warning::new("stages-disagree", message)
    })
}
