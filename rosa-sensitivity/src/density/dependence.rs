//! How far an input and the output are from independent: the divergence of their copula.

use std::rc::Rc;

use rosa_maxent::CopulaFit;
use rosa_prob::Estimate;
use rosa_prob::linalg::dot;

use super::Divergence;
use super::histogram::{CellMasses, Histogram, divide, margins};
use super::points::WeightedPoints;
use super::selection::{Bandwidths, Selection};
use crate::numerics::add_scaled;

/// The numbers of moments on each axis that compete.
const ORDERS: [usize; 5] = [1, 2, 3, 4, 6];
/// The side of a histogram is a factor times the root of the effective sample size, within a range,
/// so that the work keeps step with the sample. These are for the maximum-entropy fits, for the
/// kernels that are always tried, and for the narrowest kernel. Found by experiment.
const SMOOTH_SIDE: [f64; 3] = [1.0, 40.0, 256.0];
const SEARCHED_SIDE: [f64; 3] = [0.7, 35.0, 200.0];
const FINEST_SIDE: [f64; 3] = [2.0, 200.0, 800.0];
/// The miss in its moments at which a maximum-entropy fit stops, and the most nodes of its
/// quadrature. Found by experiment.
const FIT_TOLERANCE: f64 = 3e-3;
const FIT_NODES: usize = 64;

/// Each point's weighted rank, from 0 to 1. Equal values share the middle of their ranks, so an
/// atom stays whole. NaN is one more value, above all others.
pub(super) fn ranks(points: &WeightedPoints, values: &[f64]) -> Vec<f64> {
    // Adding 0 turns −0 into 0.
    let key = |value: f64| if value.is_nan() { f64::NAN } else { value + 0.0 };
    let mut order: Vec<(f64, usize)> = values.iter().map(|&value| key(value)).zip(0..).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0.0;
    for tied in order.chunk_by(|a, b| a.0.to_bits() == b.0.to_bits()) {
        let step: f64 = tied.iter().map(|&(_, member)| points.members[member].share).sum();
        tied.iter().for_each(|&(_, member)| ranks[member] = below + 0.5 * step);
        below += step;
    }
    ranks
}

/// The cross-fitted divergence of the distribution of two [`ranks`] from the product of its
/// margins.
pub(super) fn dependence(
    points: &WeightedPoints,
    inputs: &[f64],
    outputs: &[f64],
    divergence: &Divergence,
) -> Option<Estimate> {
    let histogram = |side: usize| {
        let bin = |rank: f64| ((rank * side as f64) as u32).min(side as u32 - 1);
        let cells = inputs.iter().zip(outputs).map(|(&u, &v)| bin(u) * side as u32 + bin(v));
        Histogram::square(points, cells.collect(), side)
    };
    let side = |[factor, least, most]: [f64; 3]| {
        (factor * points.effective_points.sqrt()).clamp(least, most)
    };
    let smooth = Rc::new(histogram(side(SMOOTH_SIDE) as usize));
    let mut selection = Selection::new(points, divergence, f64::INFINITY);
    let training = &smooth.training;
    selection.try_orders(&smooth, &ORDERS, |order, set| entropy_ratio(&training[set], order));
    let bandwidths = Bandwidths {
        factor: std::f64::consts::SQRT_2,
        searched: side(SEARCHED_SIDE),
        finest: side(FINEST_SIDE),
    };
    selection.try_kernels(&bandwidths, histogram);
    selection.finish()
}

/// The maximum-entropy copula density with `order` × `order` moments of these distributions, in
/// each cell.
fn entropy_ratio(laws: &CellMasses, order: usize) -> Option<Vec<f64>> {
    let side = laws.columns.len();
    let (us, row_powers) = spread(&laws.rows, order);
    let (vs, column_powers) = spread(&laws.columns, order);
    let mut moments = Vec::with_capacity(order * order);
    for row_power in &row_powers {
        let mut down = vec![0.0; side];
        for (line, &power) in laws.masses.chunks(side).zip(row_power) {
            add_scaled(&mut down, power, line);
        }
        let across = |powers: &Vec<f64>| dot(powers, &down);
        moments.extend(column_powers.iter().map(across));
    }
    let fit = CopulaFit::default().exponents((1..=order).map(|power| power as f64));
    let copula = fit.tolerance(FIT_TOLERANCE).max_nodes(FIT_NODES).run_on_moments(&moments).ok()?;
    let mut masses = copula.pdf_grid(&us, &vs);
    for (line, row) in masses.chunks_mut(side).zip(&laws.rows) {
        line.iter_mut().zip(&laws.columns).for_each(|(mass, column)| *mass *= row * column);
    }
    // A few moments leave the margins a little uneven, which is no dependence.
    let (rows, columns) = margins(&masses, side);
    let mut ratios = divide(masses, &rows, &columns);
    // Rows and columns that these folds leave empty keep the fitted density.
    if laws.rows.contains(&0.0) || laws.columns.contains(&0.0) {
        for (cell, density) in copula.pdf_grid(&us, &vs).into_iter().enumerate() {
            if laws.rows[cell / side] == 0.0 || laws.columns[cell % side] == 0.0 {
                ratios[cell] = density;
            }
        }
    }
    Some(ratios)
}

/// Lays a margin's masses end to end on [0, 1], which makes it exactly uniform, atoms or not.
/// Gives the middle of each stretch, and the mean of each power over each stretch.
fn spread(masses: &[f64], order: usize) -> (Vec<f64>, Vec<Vec<f64>>) {
    let mut middles = Vec::with_capacity(masses.len());
    let mut powers = vec![Vec::with_capacity(masses.len()); order];
    let mut start = 0.0_f64;
    for mass in masses {
        let end = (start + mass).min(1.0);
        middles.push(0.5 * (start + end));
        // The mean of tᵏ is the sum of startʲ·endᵏ⁻ʲ, over k + 1.
        let (mut sum, mut start_power) = (1.0, 1.0);
        for (means, terms) in powers.iter_mut().zip(2..) {
            start_power *= start;
            sum = sum * end + start_power;
            means.push(sum / f64::from(terms));
        }
        start = end;
    }
    (middles, powers)
}
