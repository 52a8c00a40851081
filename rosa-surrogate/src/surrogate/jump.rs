//! An output that jumps into failure, as in buckling or a runaway.
//!
//! One surrogate follows the smooth regime, and another, of only the sides, tells where the jump is.

use rosa_prob::{Error, Event};

use super::response::{Column, Response};
use crate::process::spread;
use crate::warp::positive_quantile;

// All found by experiment.
/// A failure this many standard deviations from the smooth regime is no part of it.
const APART: f64 = 5.0;
/// The log likelihood that a jump must earn.
const COST: f64 = 10.0;
/// What it must earn besides, for each call.
const COST_PER_CALL: f64 = 0.5;
/// The least spread of the logarithms of the margins beyond the jump.
const LEAST_SPREAD: f64 = 0.3;
/// A steep mode of the output also looks like a jump, until this many calls more than there are
/// inputs have failed in it.
const TELLING: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Jump {
    /// The smooth regime and, if the model jumps where that is safe, a response that is positive
    /// beyond the jump.
    pub(super) responses: Vec<Response>,
    /// The fit to the safe calls alone.
    safe: Response,
    /// A typical output beyond the jump.
    pub(super) typical: f64,
    /// The calls beyond the jump while they are too few to prove it, and else none.
    pub(super) unproven: Vec<usize>,
}

impl Jump {
    /// `None` unless some of `rows` fail apart from what the safe ones foretell, and the likelihood
    /// of all, less the cost of the jump, then exceeds `to_beat`, that of the `rivals`.
    pub(super) fn fit(
        column: &Column<'_>,
        rows: &[usize],
        earlier: Option<&Self>,
        (rivals, to_beat): (&[Response], f64),
    ) -> Result<Option<Self>, Error> {
        let margin = |row: usize| column.events[0].margin(column.outputs[row]);
        let (failed, safe_rows): (Vec<usize>, Vec<usize>) =
            rows.iter().partition(|&&row| margin(row) > 0.0);
        if failed.is_empty() || safe_rows.len() < column.problem.dimension() + 6 {
            return Ok(None);
        }
        let safe = Response::fit(column, &safe_rows, &[], earlier.map(|earlier| &earlier.safe))?;
        let (mut smooth, mut beyond, mut sides) =
            (safe_rows.clone(), Vec::new(), vec![f64::NAN; column.outputs.len()]);
        safe_rows.iter().for_each(|&row| sides[row] = -1.0);
        for (&row, miss) in failed.iter().zip(safe.errors(column, &failed)) {
            let is_apart = miss.size > APART * miss.sd || margin(row).is_infinite();
            if is_apart { &mut beyond } else { &mut smooth }.push(row);
            sides[row] = if is_apart && miss.crossed { 1.0 } else { f64::NAN };
        }
        if beyond.is_empty() {
            return Ok(None);
        }
        smooth.sort_unstable();
        let mut responses = vec![Response::fit(column, &smooth, &[], Some(&safe))?];
        let margins: Vec<f64> = beyond.iter().map(|&row| margin(row).min(f64::MAX)).collect();
        let cost = COST + COST_PER_CALL * rows.len() as f64;
        // Two fits to the same calls differ only by their searches' luck, which is no sign of a jump.
        let fits = rivals.iter().filter(|own| own.rows == smooth).chain(&responses);
        let of_smooth = fits.map(Response::evidence).fold(f64::INFINITY, f64::min);
        let mut evidence = of_smooth + lognormal_likelihood(&margins) - cost;
        if evidence > to_beat && sides.contains(&1.0) {
            let known: Vec<usize> =
                rows.iter().copied().filter(|&row| !sides[row].is_nan()).collect();
            let column = Column { outputs: &sides, events: &[Event::above(0.0)?], ..*column };
            let edge =
                Response::fit(&column, &known, &[], earlier.and_then(|own| own.responses.get(1)))?;
            evidence += edge.evidence();
            responses.push(edge);
        }
        let depth = column.side().unwrap_or(1.0) * positive_quantile(margins.into_iter(), 0.5);
        let (above, below) = column.events[0].thresholds();
        let typical = above.or(below).unwrap_or(0.0) + depth;
        // A jump within the smooth regime's own failures moves no probability.
        let is_proven =
            beyond.len() >= column.problem.dimension() + TELLING || responses.len() == 1;
        let unproven = if is_proven { Vec::new() } else { beyond };
        Ok((evidence > to_beat).then_some(Self { responses, safe, typical, unproven }))
    }
}

/// The log likelihood of positive `values` as independent and lognormal, without the constant of
/// the normal distribution.
fn lognormal_likelihood(values: &[f64]) -> f64 {
    let logs: Vec<f64> = values.iter().map(|value| value.ln()).collect();
    -(logs.len() as f64) * (spread(&logs).1.max(LEAST_SPREAD).ln() + 0.5) - logs.iter().sum::<f64>()
}
