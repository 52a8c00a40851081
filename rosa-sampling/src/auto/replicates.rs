//! The last stage: quasi-random replicates of the fitted density.

use rosa_prob::{Error, Seed};

use super::adaptation::Adaptation;
use crate::allowance::{Allowance, Precision};
use crate::proposal::{Proposal, WeightedPoints};
use crate::weighted_sums::{Dependence, REPLICATES, WeightedSums};

// All by experiment.
/// How much a draw before the last refit counts, beside one after it.
const EARLY_EMPHASIS: f64 = 0.5;
/// One in this many draws comes before it, up to the second number.
const EARLY_DIVISOR: usize = 4;
const MOST_EARLY_DRAWS: usize = 20_000;
/// Fewer draws than this in all are not split.
const FEWEST_TO_REFIT: usize = 1000;

/// Spends what is left, and returns the sums with the density of all its draws together. With
/// no adaptation that is the inputs' own distribution.
///
/// While the weights are uneven, a first part of the draws also serves to refit the density for
/// the rest. Each part is unbiased given what came before, and how much each counts is fixed
/// beforehand, so the whole is unbiased too.
pub(super) fn estimate(
    allowance: &Allowance<'_>,
    adaptation: Option<Adaptation>,
    precision: Precision,
    seed: Seed,
) -> Result<(WeightedSums, Proposal), Error> {
    let (law, dimension) = (allowance.problem.law(), allowance.problem.dimension());
    let sample =
        |sums: WeightedSums, proposal: &Proposal, draws: usize, emphasis: f64, name: &str| {
            sums.collect(&allowance.part(draws), precision, |from, to| {
                let (innovations, mut log_ratios) =
                    proposal.draw_replicated(from, to, seed.named(name));
                log_ratios.iter_mut().for_each(|log_ratio| *log_ratio += emphasis.ln());
                (law.correlate(innovations), log_ratios)
            })
        };
    let sums = WeightedSums::new(dimension, Dependence::Replicated);
    let first =
        adaptation.as_ref().map_or_else(|| Proposal::own_law(dimension), Adaptation::proposal);
    let draws = allowance.left() / REPLICATES * REPLICATES;
    // A run that may stop early cannot fix beforehand how much each part counts.
    let Some(mut adaptation) = adaptation.filter(|adaptation| {
        !adaptation.is_near_ideal() && precision.0.is_none() && draws >= FEWEST_TO_REFIT
    }) else {
        return Ok((sample(sums, &first, draws, 1.0, "final")?, first));
    };
    let early = (draws / EARLY_DIVISOR).min(MOST_EARLY_DRAWS) / REPLICATES * REPLICATES;
    let emphasis = draws as f64 / (EARLY_EMPHASIS * early as f64 + (draws - early) as f64);
    let sums = sample(sums, &first, early, EARLY_EMPHASIS * emphasis, "early")?;
    let failures = sums.kept().failures();
    let log_scale = (EARLY_EMPHASIS * emphasis * early as f64).ln();
    adaptation.learn(WeightedPoints {
        points: failures.scores().map_rows(|scores, point| law.copula().decorrelate(scores, point)),
        log_weights: failures.log_weights().iter().map(|log_ratio| log_ratio - log_scale).collect(),
        dependence: 1.0,
    });
    let second = adaptation.proposal();
    let sums = sample(sums, &second, draws - early, emphasis, "final")?;
    Ok((
        sums,
        Proposal::mix([(early as f64, &first), ((draws - early) as f64, &second)].into_iter()),
    ))
}
