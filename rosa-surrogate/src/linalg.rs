//! The calls into faer, kept apart so that its generic code compiles once.
//!
//! All of them are sequential, so results do not depend on the thread count.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Mat, MatRef, Par, Side};
pub(crate) use rosa_prob::linalg::dot;

/// The matrix product.
pub(crate) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    matmul(result.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    result
}

/// Adds the matrix product to `sum`.
pub(crate) fn add_product(sum: &mut Mat<f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(sum.as_mut(), Accum::Add, left, right, 1.0, Par::Seq);
}

/// The product of a lower triangular matrix and any other.
pub(crate) fn lower_product(lower: &Mat<f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    use BlockStructure::{Rectangular, TriangularLower};
    shaped_product(Rectangular, (lower.as_ref(), TriangularLower), (right, Rectangular))
}

/// LᵀL, for a lower triangular L.
pub(crate) fn lower_gram(lower: &Mat<f64>) -> Mat<f64> {
    use BlockStructure::{TriangularLower, TriangularUpper};
    let (left, right) = ((lower.transpose(), TriangularUpper), (lower.as_ref(), TriangularLower));
    mirrored(shaped_product(TriangularLower, left, right))
}

/// AᵀA.
pub(crate) fn gram(matrix: MatRef<'_, f64>) -> Mat<f64> {
    use BlockStructure::{Rectangular, TriangularLower};
    let (left, right) = ((matrix.transpose(), Rectangular), (matrix, Rectangular));
    mirrored(shaped_product(TriangularLower, left, right))
}

type Shaped<'a> = (MatRef<'a, f64>, BlockStructure);

fn shaped_product(shape: BlockStructure, left: Shaped<'_>, right: Shaped<'_>) -> Mat<f64> {
    let mut result = Mat::zeros(left.0.nrows(), right.0.ncols());
    let to = result.as_mut();
    triangular::matmul(to, shape, Accum::Replace, left.0, left.1, right.0, right.1, 1.0, Par::Seq);
    result
}

/// The symmetric matrix with this lower triangle.
fn mirrored(mut matrix: Mat<f64>) -> Mat<f64> {
    for column in 1..matrix.ncols() {
        let (before, mut from) = matrix.as_mut().split_at_col_mut(column);
        from.as_mut().col_mut(0).subrows_mut(0, column).copy_from(before.row(column).transpose());
    }
    matrix
}

/// The lower Cholesky factor of a symmetric matrix, from its lower triangle, if it is positive
/// definite.
pub(crate) fn cholesky(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let scratch = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .ok()?;
    (0..size).for_each(|column| matrix.col_as_slice_mut(column)[..column].fill(0.0));
    Some(matrix)
}

/// The inverse of a lower triangular matrix.
pub(crate) fn invert_lower(lower: &Mat<f64>) -> Mat<f64> {
    let mut inverse = Mat::zeros(lower.nrows(), lower.nrows());
    invert_lower_triangular(inverse.as_mut(), lower.as_ref(), Par::Seq);
    inverse
}

/// The eigenvalues of a symmetric matrix from the greatest down, and its eigenvectors as columns.
pub(crate) fn principal_axes(matrix: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let values: Vec<f64> = eigen.S().column_vector().iter().rev().copied().collect();
    values.iter().all(|value| value.is_finite()).then_some(())?;
    Some((values, eigen.U().reverse_cols().to_owned()))
}

/// Values stored column by column, as a matrix of `rows` rows.
pub(crate) fn columns(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

/// Adds `factor * from` to `to`.
#[inline]
pub(crate) fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

/// The part of `vector` at right angles to orthonormal `axes`.
pub(crate) fn across<'a>(vector: &[f64], axes: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut rest = vector.to_vec();
    for axis in axes {
        let along = dot(axis, &rest);
        add_scaled(&mut rest, -along, axis);
    }
    rest
}

/// `vector` at a length of one, if it has any.
pub(crate) fn unit(vector: Vec<f64>) -> Option<Vec<f64>> {
    let norm = dot(&vector, &vector).sqrt();
    norm.is_normal().then(|| vector.into_iter().map(|x| x / norm).collect())
}
