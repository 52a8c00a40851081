//! The marginal likelihood of a kernel, with its gradient.

use faer::Mat;
use rosa_prob::Points;

use super::kernel::{Features, JITTER, Kernel, LINEAR, MATERN, NUGGET, PRODUCT, REMOTE, SQUARE};
use super::optimiser::minimise;
use crate::linalg::{add_scaled, cholesky, dot, invert_lower, lower_gram, product};

/// No parameter's logarithm goes beyond this.
const WIDEST: f64 = 45.0;

/// The factored covariance matrix of the observations.
#[derive(Debug, Clone)]
pub(crate) struct Factor {
    /// The inverse of the lower Cholesky factor.
    pub(crate) inverse: Mat<f64>,
    pub(super) log_determinant: f64,
}

impl Factor {
    /// The factor of `matrix` with `noise` added to its diagonal.
    pub(crate) fn new(mut matrix: Mat<f64>, noise: &[f64]) -> Option<Self> {
        noise.iter().enumerate().for_each(|(row, noise)| matrix[(row, row)] += noise);
        let lower = cholesky(matrix)?;
        let log_determinant = (0..noise.len()).map(|k| 2.0 * lower[(k, k)].ln()).sum::<f64>();
        log_determinant.is_finite().then(|| Self { inverse: invert_lower(&lower), log_determinant })
    }

    fn column(&self, k: usize) -> &[f64] {
        &self.inverse.col_as_slice(k)[k..]
    }

    /// The matrix's inverse times `values`.
    pub(crate) fn solve(&self, values: &[f64]) -> Vec<f64> {
        let mut half = vec![0.0; values.len()];
        for (k, &value) in values.iter().enumerate() {
            add_scaled(&mut half[k..], value, self.column(k));
        }
        (0..values.len()).map(|k| dot(self.column(k), &half[k..])).collect()
    }

    /// The diagonal of the matrix's inverse.
    pub(super) fn precisions(&self) -> Vec<f64> {
        (0..self.inverse.ncols()).map(|k| dot(self.column(k), self.column(k))).collect()
    }
}

/// Where the process was observed.
#[derive(Debug, Clone)]
pub(super) struct Design {
    pub(super) inputs: Points,
    /// The squared distance of each output from the threshold, which scales the remote nugget.
    pub(super) remoteness: Vec<f64>,
}

impl Design {
    /// The lower triangle of the prior covariance of the observations, nuggets included.
    pub(super) fn prior(&self, kernel: &Kernel, features: &Features) -> Mat<f64> {
        let mut matrix = kernel.lower_covariances(features);
        for (row, remoteness) in self.remoteness.iter().enumerate() {
            let nuggets = kernel.variance(NUGGET) + kernel.variance(REMOTE) * remoteness;
            matrix[(row, row)] = kernel.own_variance(features, row) * (1.0 + JITTER) + nuggets;
        }
        matrix
    }

    /// Minus the log posterior density of the kernel's parameters, up to a constant, and its
    /// gradient.
    fn cost(&self, kernel: &Kernel, values: &[f64], noise: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (features, dimension) = (kernel.features(self.inputs.as_slice()), kernel.dimension());
        let factor = Factor::new(self.prior(kernel, &features), noise)?;
        let weights = factor.solve(values);
        // The derivative along any change C of the covariance is half the sum of `spread` times C.
        let mut spread = lower_gram(&factor.inverse);
        let mut gradient = vec![0.0; kernel.parameters.len()];
        // Scaling every variance at once scales the whole prior covariance.
        let mut of_all = 0.5 * (values.len() as f64 - dot(values, &weights));
        for (row, &weight) in weights.iter().enumerate() {
            let entries = spread.col_as_slice_mut(row);
            add_scaled(entries, -weight, &weights);
            gradient[NUGGET] += 0.5 * entries[row] * kernel.variance(NUGGET);
            gradient[REMOTE] += 0.5 * entries[row] * kernel.variance(REMOTE) * self.remoteness[row];
            of_all -= 0.5 * entries[row] * noise[row];
            entries[row] *= 1.0 + JITTER;
        }
        let turned = product(features.trend.as_ref(), spread.as_ref());
        for row in 0..values.len() {
            let (terms, turned) = (features.trend.col_as_slice(row), turned.col_as_slice(row));
            of_all -= 0.5 * terms[0] * turned[0];
            gradient[LINEAR] += 0.5 * dot(&terms[1..=dimension], &turned[1..]);
            gradient[SQUARE] += 0.5 * dot(&terms[1 + dimension..], &turned[1 + dimension..]);
        }
        add_length_gradient(kernel, &features, spread, &mut gradient);
        gradient[MATERN] = of_all
            - [LINEAR, SQUARE, PRODUCT, NUGGET, REMOTE].map(|k| gradient[k]).iter().sum::<f64>();
        let fit = 0.5 * (dot(values, &weights) + factor.log_determinant);
        let cost = fit + kernel.penalty(&mut gradient);
        let is_finite = cost.is_finite() && gradient.iter().all(|value| value.is_finite());
        is_finite.then_some((cost, gradient))
    }

    /// The most probable kernel that a search from `start` finds in so many `evaluations`.
    pub(super) fn maximise(
        &self,
        start: &Kernel,
        (values, noise): (&[f64], &[f64]),
        evaluations: usize,
    ) -> Option<Kernel> {
        let kernel =
            |parameters: &[f64]| Kernel { parameters: parameters.to_vec(), ..start.clone() };
        let unit = 4.0 / (values.len() as f64 + 20.0);
        let scaled = |parameters: &[f64]| {
            parameters.iter().all(|value| value.abs() <= WIDEST).then_some(())?;
            let (cost, gradient) = self.cost(&kernel(parameters), values, noise)?;
            Some((unit * cost, gradient.iter().map(|slope| unit * slope).collect()))
        };
        minimise(&scaled, &start.parameters, evaluations).map(|best| kernel(&best))
    }
}

/// Adds the derivatives by the lengths and by the variance of the products.
fn add_length_gradient(
    kernel: &Kernel,
    features: &Features,
    mut spread: Mat<f64>,
    gradient: &mut [f64],
) {
    let inner = product(features.scaled.transpose(), features.scaled.as_ref());
    let (matern, products) = (kernel.variance(MATERN), kernel.product_variance());
    let (mut slopes, mut sums) = (vec![0.0; inner.nrows()], Vec::new());
    for (row, &norm) in features.norms.iter().enumerate() {
        let (inner, entries) = (inner.col_as_slice(row), spread.col_as_slice_mut(row));
        features.squared_distances(norm, inner, &mut slopes);
        kernel.smoothness.slope(&mut slopes);
        slopes[row] = 0.0;
        sums.push(matern * dot(entries, &slopes));
        for ((entry, slope), inner) in entries.iter_mut().zip(&mut slopes).zip(inner) {
            let by_product = *entry * inner;
            *entry = *entry * matern * *slope + 2.0 * products * by_product;
            *slope = by_product;
        }
        gradient[PRODUCT] += 0.5 * products * dot(&slopes, inner);
    }
    let pulled = product(features.scaled.as_ref(), spread.as_ref());
    for (row, sum) in sums.into_iter().enumerate() {
        let pairs = features.scaled.col_as_slice(row).iter().zip(pulled.col_as_slice(row));
        for (axis, (own, pulled)) in pairs.enumerate() {
            gradient[kernel.length_of(axis)] += own * (sum * own - pulled);
        }
    }
}

#[cfg(test)]
mod tests {
    use rosa_prob::Seed;

    use super::*;
    use crate::Smoothness;

    #[test]
    fn the_gradient_matches_central_differences() {
        let inputs = Points::standard_normal(3, 25, Seed::new(0, "gradient"));
        let values: Vec<f64> = inputs.rows().map(|x| x[0].sin() + x[1] * x[2]).collect();
        let noise: Vec<f64> = (0..25).map(|row| f64::from(row % 2) * 0.1).collect();
        let design = Design { inputs, remoteness: values.iter().map(|y| y * y).collect() };
        for smoothness in Smoothness::ALL {
            let parameters = vec![0.3, -1., -2., -1.5, -4., -2.5, 0.2, 0.9, 0.5];
            let kernel = Kernel { smoothness, parameters, axes: None };
            let (_, gradient) = design.cost(&kernel, &values, &noise).unwrap();
            for (k, slope) in gradient.iter().enumerate() {
                let [up, down] = [1e-5, -1e-5].map(|step| {
                    let mut moved = kernel.clone();
                    moved.parameters[k] += step;
                    design.cost(&moved, &values, &noise).unwrap().0
                });
                assert!(((up - down) / 2e-5 - slope).abs() < 1e-5, "{smoothness:?}, {k}");
            }
        }
    }
}
