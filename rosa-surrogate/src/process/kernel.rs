//! The prior covariance: a Matérn kernel, a random quadratic trend and a nugget.

use std::sync::Arc;

use faer::{Mat, MatRef};

use super::matern::{Smoothness, damped};
use crate::linalg::{add_product, columns, dot, product};
use crate::vector::vectorised;

/// The variance of the trend's constant, for outputs of unit spread.
const CONSTANT: f64 = 10.0;
/// The share by which the diagonal of a covariance matrix is raised, to outweigh rounding.
pub(super) const JITTER: f64 = 1e-12;

/// The places of the variances among the parameters. The lengths follow them.
pub(super) const MATERN: usize = 0;
/// Of the trend in each input.
pub(super) const LINEAR: usize = 1;
/// Of the trend in each input's square.
pub(super) const SQUARE: usize = 2;
/// Of the trend in all products of two scaled coordinates.
pub(super) const PRODUCT: usize = 3;
pub(super) const NUGGET: usize = 4;
/// Of a nugget that grows with an output's distance from the threshold, so that rough behaviour
/// far from the limit state need not spoil the fit near it.
pub(super) const REMOTE: usize = 5;
pub(super) const VARIANCES: usize = 6;

// The weak priors, all found by experiment.
/// The mean and standard deviation of the logarithm of each variance.
const VARIANCE_PRIORS: [(f64, f64); VARIANCES] =
    [(-1.0, 4.0), (-2.0, 4.0), (-4.0, 5.0), (-4.0, 5.0), (-14.0, 6.0), (-14.0, 6.0)];
/// The standard deviation of the mean log length.
const MEAN_LENGTH_SD: f64 = 2.0;
/// That of each log length about the mean.
const OWN_LENGTH_SD: f64 = 1.5;
/// The logarithm of the remote nugget meets a wall here, at errors of a tenth of the distance.
const REMOTEST: f64 = -4.6;
/// Rotated coordinates past this many share one length.
const ROTATED_LENGTHS: usize = 9;

/// A covariance for inputs and outputs of about unit spread.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Kernel {
    pub(crate) smoothness: Smoothness,
    /// The logarithms of the variances, then of the lengths.
    pub(super) parameters: Vec<f64>,
    /// The orthonormal axes that the lengths belong to, if those are not the inputs.
    pub(super) axes: Option<Arc<Mat<f64>>>,
}

fn typical_log_length(dimension: usize) -> f64 {
    (3.0 * (dimension as f64).sqrt()).ln()
}

impl Kernel {
    /// A start for the search, with the given variance of the nugget.
    pub(crate) fn start(smoothness: Smoothness, dimension: usize, nugget: f64) -> Self {
        let mut parameters = vec![0.0, -2.0, -3.0, -2.0, nugget.ln(), nugget.ln()];
        parameters.resize(VARIANCES + dimension, typical_log_length(dimension));
        Self { smoothness, parameters, axes: None }
    }

    /// A plane of about this `slope` in any direction, bent by a hundredth of that.
    pub(crate) fn plane(dimension: usize, slope: f64) -> Self {
        let mut kernel = Self::start(Smoothness::FiveHalves, dimension, 1e-6);
        kernel.parameters[..NUGGET].copy_from_slice(&[-5.0, 0.0, -10.0, -6.0]);
        kernel.scaled(slope * slope)
    }

    /// The same variances along other orthonormal `axes`, with the lengths that this kernel has
    /// along them, or with lengths that suit the mean squared `slopes` along them.
    pub(crate) fn rotated(&self, axes: Mat<f64>, slopes: Option<&[f64]>) -> Self {
        let (dimension, root) = (self.dimension(), self.root());
        let scaled = self.scale(axes.as_ref());
        let own: Vec<f64> =
            (0..dimension).map(|axis| scaled.col(axis).squared_norm_l2() / (root * root)).collect();
        let squared_rates: Vec<f64> = slopes.map_or(own.clone(), |slopes| {
            let (total, steepness) = (own.iter().sum::<f64>(), slopes.iter().sum::<f64>());
            slopes.iter().map(|slope| total * (slope / steepness).max(1e-4)).collect()
        });
        let last = dimension.min(ROTATED_LENGTHS) - 1;
        let pooled = squared_rates[last..].iter().sum::<f64>() / (dimension - last) as f64;
        let lengths = squared_rates[..last].iter().chain([&pooled]).map(|rate| -0.5 * rate.ln());
        let parameters = self.parameters[..VARIANCES].iter().copied().chain(lengths).collect();
        Self { smoothness: self.smoothness, parameters, axes: Some(Arc::new(axes)) }
    }

    /// A start for the search with another smoothness. A smoother kernel needs shorter lengths
    /// for the same detail.
    pub(crate) fn with_smoothness(&self, smoothness: Smoothness) -> Self {
        let mut kernel = Self { smoothness, ..self.clone() };
        let shift = (self.smoothness.value() / smoothness.value()).ln();
        kernel.parameters[VARIANCES..].iter_mut().for_each(|length| *length += shift);
        kernel.parameters[PRODUCT] += 4.0 * shift;
        kernel
    }

    /// A start for the search that takes the scatter for fine detail. Its shortest length, and the
    /// step to it, were found by experiment.
    pub(crate) fn finer(&self) -> Self {
        const SHORTEST: f64 = 0.4;
        let mut kernel = Self { smoothness: Smoothness::NineHalves, ..self.clone() };
        let least = self.parameters[VARIANCES..].iter().copied().fold(f64::INFINITY, f64::min);
        let shift = (SHORTEST.ln() - least).min(-0.7);
        kernel.parameters[VARIANCES..].iter_mut().for_each(|length| *length += shift);
        kernel.parameters[PRODUCT] += 4.0 * shift;
        kernel.parameters[MATERN] = self.parameters[NUGGET] + 1.0;
        kernel.parameters[NUGGET] -= 2.5;
        kernel.parameters[REMOTE] -= 2.5;
        kernel
    }

    pub(crate) fn is_rotated(&self) -> bool {
        self.axes.is_some()
    }

    pub(super) fn dimension(&self) -> usize {
        self.axes.as_ref().map_or(self.parameters.len() - VARIANCES, |axes| axes.ncols())
    }

    pub(super) fn variance(&self, place: usize) -> f64 {
        self.parameters[place].exp()
    }

    /// The variance that no two points share: the nugget, and what the jitter adds to it.
    pub(super) fn unshared(&self) -> f64 {
        self.variance(NUGGET) + JITTER * (self.variance(MATERN) + CONSTANT)
    }

    /// The same correlations, with every variance multiplied by `factor`.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let mut kernel = self.clone();
        let shift = factor.ln().clamp(-10.0, 10.0);
        kernel.parameters[..VARIANCES].iter_mut().for_each(|value| *value += shift);
        kernel
    }

    /// The place among the parameters of an axis's length.
    pub(super) fn length_of(&self, axis: usize) -> usize {
        (VARIANCES + axis).min(self.parameters.len() - 1)
    }

    pub(crate) fn lengths(&self) -> impl Iterator<Item = f64> {
        (0..self.dimension()).map(|axis| self.parameters[self.length_of(axis)].exp())
    }

    fn root(&self) -> f64 {
        (2.0 * self.smoothness.value()).sqrt()
    }

    /// The scaled coordinates of `points`, one point a column. Their distances are the kernel's
    /// argument.
    pub(super) fn scale(&self, points: MatRef<'_, f64>) -> Mat<f64> {
        let mut scaled = match &self.axes {
            Some(axes) => product(axes.transpose(), points),
            None => points.to_owned(),
        };
        let rates: Vec<f64> = self.lengths().map(|length| self.root() / length).collect();
        for point in 0..scaled.ncols() {
            let point = scaled.col_as_slice_mut(point);
            point.iter_mut().zip(&rates).for_each(|(x, rate)| *x *= rate);
        }
        scaled
    }

    /// The variance of the coefficient of each product of two scaled coordinates.
    pub(super) fn product_variance(&self) -> f64 {
        self.variance(PRODUCT) / self.root().powi(4)
    }

    /// The factors on an input, and on its square, that make their coefficients standard normal.
    pub(super) fn trend_factors(&self) -> [f64; 2] {
        let share = |place| (self.variance(place) / self.dimension() as f64).sqrt();
        [share(LINEAR), 0.25 * share(SQUARE)]
    }

    /// The points of whole `rows` as the kernel sees them.
    pub(super) fn features(&self, rows: &[f64]) -> Features {
        let (dimension, [linear, square]) = (self.dimension(), self.trend_factors());
        let scaled = self.scale(columns(rows, dimension));
        let mut trend = Mat::zeros(1 + 2 * dimension, scaled.ncols());
        for (column, point) in rows.chunks_exact(dimension).enumerate() {
            let (lines, squares) = trend.col_as_slice_mut(column).split_at_mut(1 + dimension);
            lines[0] = CONSTANT.sqrt();
            for ((line, squared), x) in lines[1..].iter_mut().zip(squares).zip(point) {
                (*line, *squared) = (linear * x, square * x * x);
            }
        }
        let norm = |point| dot(scaled.col_as_slice(point), scaled.col_as_slice(point));
        Features { norms: (0..scaled.ncols()).map(norm).collect(), scaled, trend }
    }

    fn pairwise(&self) -> Pairwise {
        let matern = self.smoothness.polynomial().map(|term| term * self.variance(MATERN));
        Pairwise { matern, products: self.product_variance() }
    }

    /// For each of `points`, the sum of its covariances with `known` times their `weights`, without
    /// the trend in single inputs.
    pub(super) fn weighted_sums(
        &self,
        (known, weights): (&Features, &[f64]),
        points: &Features,
    ) -> Vec<f64> {
        let inner = product(points.scaled.transpose(), known.scaled.as_ref());
        let (pairwise, mut sums) = (self.pairwise(), vec![0.0; points.norms.len()]);
        vectorised(
            #[inline(always)]
            || {
                for (column, (&norm, &weight)) in known.norms.iter().zip(weights).enumerate() {
                    let pairs = inner.col_as_slice(column).iter().zip(&points.norms);
                    for (sum, (&inner, own)) in sums.iter_mut().zip(pairs) {
                        *sum = weight.mul_add(pairwise.at(own + norm, inner), *sum);
                    }
                }
            },
        );
        sums
    }

    /// The covariances of each of `known` with each of `points`, one of the latter a column,
    /// without the nuggets.
    pub(super) fn covariances(&self, known: &Features, points: &Features) -> Mat<f64> {
        self.covariances_from(known, points, |_| 0)
    }

    /// Those of `points` with each other, of which only the lower triangle is right.
    pub(super) fn lower_covariances(&self, points: &Features) -> Mat<f64> {
        self.covariances_from(points, points, |column| column)
    }

    /// The covariances, with each column right from its `first` row on.
    fn covariances_from(
        &self,
        known: &Features,
        points: &Features,
        first: fn(usize) -> usize,
    ) -> Mat<f64> {
        let mut matrix = product(known.scaled.transpose(), points.scaled.as_ref());
        let pairwise = self.pairwise();
        vectorised(
            #[inline(always)]
            || {
                for (column, &norm) in points.norms.iter().enumerate() {
                    let entries = &mut matrix.col_as_slice_mut(column)[first(column)..];
                    for (entry, own) in entries.iter_mut().zip(&known.norms[first(column)..]) {
                        *entry = pairwise.at(own + norm, *entry);
                    }
                }
            },
        );
        add_product(&mut matrix, known.trend.transpose(), points.trend.as_ref());
        matrix
    }

    /// The variance at one of `points`, without the nuggets.
    pub(super) fn own_variance(&self, points: &Features, point: usize) -> f64 {
        let trend = points.trend.col_as_slice(point);
        let products = self.product_variance() * points.norms[point].powi(2);
        self.variance(MATERN) + products + dot(trend, trend)
    }

    /// Minus the logarithm of the parameters' weak prior density, whose gradient is added to
    /// `gradient`. It keeps many lengths from overfitting few points.
    pub(super) fn penalty(&self, gradient: &mut [f64]) -> f64 {
        let excess = (self.parameters[REMOTE] - REMOTEST).max(0.0);
        let mut penalty = 50.0 * excess * excess;
        gradient[REMOTE] += 100.0 * excess;
        for (k, (mean, sd)) in VARIANCE_PRIORS.into_iter().enumerate() {
            let score = (self.parameters[k] - mean) / sd;
            penalty += 0.5 * score * score;
            gradient[k] += score / sd;
        }
        let lengths = &self.parameters[VARIANCES..];
        let count = lengths.len() as f64;
        let mean = lengths.iter().sum::<f64>() / count;
        let common = (mean - typical_log_length(self.dimension())) / MEAN_LENGTH_SD;
        for (length, gradient) in lengths.iter().zip(&mut gradient[VARIANCES..]) {
            let own = (length - mean) / OWN_LENGTH_SD;
            penalty += 0.5 * own * own;
            *gradient += own / OWN_LENGTH_SD + common / (MEAN_LENGTH_SD * count);
        }
        penalty + 0.5 * common * common
    }
}

/// The parts of a covariance that take the inputs together.
#[derive(Clone, Copy)]
struct Pairwise {
    /// The Matérn polynomial, times its variance.
    matern: [f64; 5],
    products: f64,
}

impl Pairwise {
    /// That of two scaled points, from the sum of their squared `norms` and their `inner` product.
    #[inline(always)]
    fn at(&self, norms: f64, inner: f64) -> f64 {
        (self.products * inner).mul_add(inner, damped(&self.matern, inner.mul_add(-2.0, norms)))
    }
}

/// Points as one kernel sees them, one point a column.
#[derive(Debug, Clone)]
pub(super) struct Features {
    pub(super) scaled: Mat<f64>,
    /// The squared length of each scaled point.
    pub(super) norms: Vec<f64>,
    /// A constant, each input and each input's square, with standard normal coefficients.
    pub(super) trend: Mat<f64>,
}

impl Features {
    /// The squared distances to a point of squared length `norm` and these `inner` products.
    pub(super) fn squared_distances(&self, norm: f64, inner: &[f64], squares: &mut [f64]) {
        for ((square, inner), own) in squares.iter_mut().zip(inner).zip(&self.norms) {
            *square = ((own + norm) - 2.0 * inner).max(0.0);
        }
    }
}
