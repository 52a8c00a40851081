//! The linear algebra that the other crates share, on plain slices.
//!
//! A matrix is its rows, one after another. Every call into faer is in a function that is not
//! generic, so that it compiles once, and is sequential, so that results do not depend on the
//! thread count.

use faer::linalg::solvers::{Solve, SolveLstsq};
use faer::{Mat, Side};

/// A column that leaves less than this share of its length outside the span of the earlier ones
/// counts as dependent on them. Derived: its coefficient would keep only four digits.
const LEAST_INDEPENDENCE: f64 = 1e-12;

/// The inner product, over the shorter of the two.
#[inline]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let length = left.len().min(right.len());
    let (left, left_rest) = left[..length].as_chunks::<4>();
    let (right, right_rest) = right[..length].as_chunks::<4>();
    // Four sums that do not wait for each other, so that the loop vectorises.
    let mut lanes = [0.0; 4];
    for (left, right) in left.iter().zip(right) {
        lanes = std::array::from_fn(|lane| lanes[lane] + left[lane] * right[lane]);
    }
    let sum = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
    left_rest.iter().zip(right_rest).fold(sum, |sum, (left, right)| sum + left * right)
}

/// The effective sample size (Σw)² / Σw² of `weights` in any unit (Kish, 1965): the number of
/// equal weights that would be as informative. It is zero if none is positive.
///
/// ```
/// use rosa_prob::linalg::effective_size;
///
/// assert_eq!(effective_size(&[1e-300, 1e-300, 0.0]), 2.0);
/// assert_eq!(effective_size(&[3.0, 1.0]), 1.6);
/// ```
pub fn effective_size(weights: &[f64]) -> f64 {
    let largest = weights.iter().copied().fold(0.0, f64::max);
    if largest == 0.0 {
        return 0.0;
    }
    // A power of two scales without rounding.
    let unit = largest.log2().floor().exp2();
    let scaled: Vec<f64> = weights.iter().map(|weight| weight / unit).collect();
    scaled.iter().sum::<f64>().powi(2) / dot(&scaled, &scaled)
}

/// `None` unless `values` are `rows` by `columns` finite numbers.
fn matrix_of(values: &[f64], rows: usize, columns: usize) -> Option<Mat<f64>> {
    (values.len() == rows * columns && values.iter().all(|value| value.is_finite()))
        .then(|| Mat::from_fn(rows, columns, |row, column| values[row * columns + column]))
}

/// The lower Cholesky factor L of a symmetric `matrix` = L·Lᵀ with `size` rows, of which the lower
/// triangle is used. `None` unless the matrix is finite and positive definite.
pub fn cholesky(matrix: &[f64], size: usize) -> Option<Vec<f64>> {
    let factors = matrix_of(matrix, size, size)?.llt(Side::Lower).ok()?;
    let lower = factors.L();
    let entry = |row, column| if column <= row { lower[(row, column)] } else { 0.0 };
    Some((0..size * size).map(|place| entry(place / size, place % size)).collect())
}

/// The x with `matrix`·x = `right_side`, for a symmetric matrix of which the lower triangle is
/// used. `None` unless both are finite and the matrix is positive definite.
pub fn solve_positive_definite(matrix: &[f64], right_side: &[f64]) -> Option<Vec<f64>> {
    let size = right_side.len();
    let factors = matrix_of(matrix, size, size)?.llt(Side::Lower).ok()?;
    let mut solution = matrix_of(right_side, size, 1)?;
    factors.solve_in_place(solution.as_mut());
    Some(solution.col_as_slice(0).to_vec())
}

/// The x that brings `rows`·x closest to `targets`, by a QR factorisation. There is one row for
/// each target. `None` unless all is finite and the columns are linearly independent.
///
/// ```
/// // The line through (0, 1), (1, 3) and (2, 5).
/// let rows = [1.0, 0.0, 1.0, 1.0, 1.0, 2.0];
/// let line = rosa_prob::linalg::least_squares(&rows, &[1.0, 3.0, 5.0]).unwrap();
/// assert!((line[0] - 1.0).abs() < 1e-12 && (line[1] - 2.0).abs() < 1e-12);
/// ```
pub fn least_squares(rows: &[f64], targets: &[f64]) -> Option<Vec<f64>> {
    let count = targets.len();
    let width = rows.len().checked_div(count).filter(|&width| width <= count)?;
    let design = matrix_of(rows, count, width)?;
    let factors = design.qr();
    let independent = (0..width).all(|column| {
        factors.R()[(column, column)].abs() > LEAST_INDEPENDENCE * design.col(column).norm_l2()
    });
    let mut solution = matrix_of(targets, count, 1).filter(|_| independent)?;
    factors.solve_lstsq_in_place(solution.as_mut());
    Some(solution.col_as_slice(0)[..width].to_vec())
}

/// Each eigenvalue, from the least up, with its unit eigenvector, of a symmetric `matrix` with
/// `size` rows of which the lower triangle is used. `None` unless the matrix is finite.
pub fn symmetric_eigen(matrix: &[f64], size: usize) -> Option<Vec<(f64, Vec<f64>)>> {
    let eigen = matrix_of(matrix, size, size)?.self_adjoint_eigen(Side::Lower).ok()?;
    let pair = |k| (eigen.S().column_vector()[k], eigen.U().col(k).iter().copied().collect());
    Some((0..size).map(pair).collect())
}
