//! Forward selection of terms by orthogonal least squares, on the normal equations alone.

use crate::linalg::{add_scaled, dot};

/// A term is dependent on those before it once this share of its squared norm is left.
const DEPENDENT: f64 = 1e-9;
/// A fit is exact once this share of the target's sum of squares is left: rounding hides less.
const EXACT: f64 = 1e-13;

/// Terms in the order in which they lower the residual most. Each prefix is a least-squares fit.
pub(super) struct GreedyOrder {
    pub(super) order: Vec<usize>,
    /// For each chosen term, its column of the Cholesky factor, over all terms.
    factor: Vec<Vec<f64>>,
    /// The share of the target's sum of squares that all chosen terms leave.
    pub(super) left: f64,
}

impl GreedyOrder {
    /// `gram` holds the terms' inner products, `moments` those with the target, and `squares` the
    /// target's with itself. Each term's gain is multiplied by its `favour`; zero bars it. The
    /// constant, term 0, comes first.
    pub(super) fn select(
        gram: &[Vec<f64>],
        moments: &[f64],
        squares: f64,
        favour: &[f64],
        most: usize,
    ) -> Self {
        let mut norms: Vec<f64> = gram.iter().enumerate().map(|(term, row)| row[term]).collect();
        let floors: Vec<f64> = norms.iter().map(|norm| norm * DEPENDENT).collect();
        let mut moments = moments.to_vec();
        let mut path = Self { order: Vec::new(), factor: Vec::new(), left: 0.0 };
        let mut left = squares;
        let mut next = (norms[0] > 0.0).then_some(0);
        while let Some(term) = next {
            let mut column = gram[term].clone();
            let (fours, rest) = path.factor.as_chunks::<4>();
            for [a, b, c, d] in fours {
                let (p, q, r, s) = (a[term], b[term], c[term], d[term]);
                for ((((to, a), b), c), d) in column.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *to -= p * a + q * b + r * c + s * d;
                }
            }
            rest.iter().for_each(|earlier| add_scaled(&mut column, -earlier[term], earlier));
            let scale = norms[term].sqrt().recip();
            column.iter_mut().for_each(|value| *value *= scale);
            let projection = moments[term] * scale;
            add_scaled(&mut moments, -projection, &column);
            norms.iter_mut().zip(&column).for_each(|(norm, value)| *norm -= value * value);
            norms[term] = 0.0;
            left -= projection * projection;
            path.order.push(term);
            path.factor.push(column);
            if path.order.len() >= most || left <= EXACT * squares {
                break;
            }
            next = (0..norms.len())
                .filter(|&term| norms[term] > floors[term])
                .map(|term| (term, favour[term] * moments[term].powi(2) / norms[term]))
                .filter(|&(_, gain)| gain > 0.0)
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map(|(term, _)| term);
        }
        path.left = if squares > 0.0 { left / squares } else { 0.0 };
        path
    }

    pub(super) fn is_exact(&self) -> bool {
        self.left <= EXACT
    }

    /// The coefficient of every term in the fit by the first `size` chosen ones, for the target
    /// that has these `moments`.
    pub(super) fn solve(&self, size: usize, moments: &[f64]) -> Vec<f64> {
        let steps = || self.order.iter().zip(&self.factor).take(size);
        let mut rest = moments.to_vec();
        let projections: Vec<f64> = steps()
            .map(|(&term, column)| {
                let projection = rest[term] / column[term];
                add_scaled(&mut rest, -projection, column);
                projection
            })
            .collect();
        let mut coefficients = vec![0.0; moments.len()];
        for ((&term, column), projection) in steps().zip(projections).rev() {
            coefficients[term] = (projection - dot(column, &coefficients)) / column[term];
        }
        coefficients
    }
}
