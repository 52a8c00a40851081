//! A Gaussian process, fitted to observations and conditioned on them.

use faer::Mat;
use rayon::prelude::*;
use rosa_prob::Points;

use super::kernel::{Features, JITTER, Kernel, MATERN, NUGGET};
use super::likelihood::{Design, Factor};
use super::sites::{Observation, Sites, greatest_likelihood};
use crate::linalg::{add_scaled, columns, dot, gram, lower_product, principal_axes, product};

/// The points in one work item.
pub(super) const BLOCK: usize = 128;
/// The sweeps of expectation propagation before the search for the kernel. Found by experiment.
const FIRST_SWEEPS: usize = 8;
/// Those after each turn of that search. Found by experiment.
const LATER_SWEEPS: usize = 4;

/// The normal distribution that a process gives to the output at one point.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The mean.
    pub mean: f64,
    /// The standard deviation, unresolved scatter included.
    pub sd: f64,
}

/// The process on inputs of about unit spread. Its outputs are on the observations' scale.
#[derive(Debug, Clone)]
pub(crate) struct Posterior {
    pub(crate) kernel: Kernel,
    pub(super) design: Design,
    pub(super) features: Features,
    pub(super) factor: Factor,
    pub(super) sites: Sites,
    /// The observations' mean, and their standard deviation, which is zero if all are equal.
    pub(super) offset: f64,
    pub(crate) scale: f64,
    pub(super) mean: Expansion,
    /// The log likelihood of the observations plus the log prior of the kernel.
    pub(crate) evidence: f64,
    /// The prediction at each input from all other observations.
    pub(crate) leave_one_out: Vec<Prediction>,
}

/// A function as a sum of the covariances with the inputs, and of the trend's terms.
#[derive(Debug, Clone)]
pub(super) struct Expansion {
    pub(super) weights: Vec<f64>,
    pub(super) trend: Vec<f64>,
}

impl Expansion {
    /// The posterior mean, had `values` been observed.
    pub(super) fn through(values: &[f64], features: &Features, factor: &Factor) -> Self {
        let weights = factor.solve(values);
        let mut trend = vec![0.0; features.trend.nrows()];
        for (row, &weight) in weights.iter().enumerate() {
            add_scaled(&mut trend, weight, features.trend.col_as_slice(row));
        }
        Self { weights, trend }
    }
}

/// The mean and standard deviation of `values`, computed so that no square overflows.
pub(crate) fn spread(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    if values.iter().all(|&value| value == values[0]) {
        return (values[0], 0.0);
    }
    let mean = values.iter().map(|value| value / count).sum::<f64>();
    let largest = values.iter().fold(0.0, |most, value| f64::max(most, (value - mean).abs()));
    let squares: f64 = values.iter().map(|value| ((value - mean) / largest).powi(2)).sum();
    (mean, largest * (squares / count).sqrt())
}

impl Posterior {
    /// Searches for the kernel from `start`, with so many `evaluations` of the likelihood.
    /// `distance` gives a value's distance from the nearest threshold. `None` if the covariance
    /// cannot be factored.
    pub(crate) fn fit(
        inputs: &Points,
        observations: &[Observation],
        distance: &dyn Fn(f64) -> f64,
        start: &Kernel,
        evaluations: usize,
    ) -> Option<Self> {
        let values: Vec<f64> = observations.iter().map(|seen| seen.value).collect();
        let (offset, scale) = spread(&values);
        let remoteness = |seen: &Observation| match scale > 0.0 && seen.is_exact() {
            true => (distance(seen.value) / scale).powi(2),
            false => 0.0,
        };
        let remoteness = observations.iter().map(remoteness).collect();
        let design = Design { inputs: inputs.clone(), remoteness };
        let reduce = |seen: &Observation| match scale > 0.0 {
            true => seen.map(|value| (value - offset) / scale),
            false => Observation::exact(0.0),
        };
        let observations: Vec<Observation> = observations.iter().map(reduce).collect();
        let exact = observations.iter().filter(|seen| seen.is_exact()).count();
        let (mut sites, mut kernel) = (Sites::new(&observations), start.clone());
        let prior = |kernel: &Kernel| design.prior(kernel, &kernel.features(inputs.as_slice()));
        let turns = if exact == observations.len() { 1 } else { 2 };
        sites.refine(|| prior(&kernel), &observations, FIRST_SWEEPS)?;
        for _ in (0..turns).filter(|_| evaluations > 0 && scale > 0.0) {
            let data = (sites.values.as_slice(), sites.noise.as_slice());
            kernel = design.maximise(&kernel, data, evaluations.div_ceil(turns))?;
            sites.refine(|| prior(&kernel), &observations, LATER_SWEEPS)?;
        }
        let features = kernel.features(inputs.as_slice());
        let covariances = design.prior(&kernel, &features);
        let ceiling = greatest_likelihood(&covariances, &observations);
        let factor = Factor::new(covariances, &sites.noise)?;
        let mean = Expansion::through(&sites.values, &features, &factor);
        let others = sites.leave_one_out(&factor);
        let likelihood = sites.correction(&observations, &others)
            - 0.5 * (dot(&sites.values, &mean.weights) + factor.log_determinant);
        // Sites that claim more than is possible have not converged, and the excess counts against them.
        let evidence = likelihood
            - 2.0 * ceiling.map_or(0.0, |most| (likelihood - most).max(0.0))
            - kernel.penalty(&mut vec![0.0; kernel.parameters.len()])
            - exact as f64 * scale.max(f64::MIN_POSITIVE).ln();
        let predict = |&(mean, variance): &(f64, f64)| Prediction {
            mean: offset + scale * mean,
            sd: scale * variance.sqrt(),
        };
        let leave_one_out = others.iter().map(predict).collect();
        (!evidence.is_nan()).then_some(Self {
            kernel,
            design,
            features,
            factor,
            sites,
            offset,
            scale,
            mean,
            evidence,
            leave_one_out,
        })
    }

    /// The log likelihood of other exact `values` at the same inputs, up to a constant, with the
    /// kernel's variances scaled to suit them; and that scale.
    pub(crate) fn profile(&self, values: &[f64]) -> (f64, f64) {
        let (offset, scale) = spread(values);
        let reduced: Vec<f64> = values.iter().map(|value| (value - offset) / scale).collect();
        let count = values.len() as f64;
        let factor = dot(&reduced, &self.factor.solve(&reduced)) / count;
        (-count * (0.5 * factor.ln() + scale.ln()), factor)
    }

    /// The standard deviation of the variation that the process leaves unresolved.
    pub(crate) fn scatter(&self) -> f64 {
        self.scale * self.kernel.unshared().sqrt()
    }

    /// The cosine of the angle between two of the inputs, along the directions that the process
    /// depends on.
    pub(crate) fn cosine(&self, a: usize, b: usize) -> f64 {
        let Features { scaled, norms, .. } = &self.features;
        dot(scaled.col_as_slice(a), scaled.col_as_slice(b)) / (norms[a] * norms[b]).sqrt()
    }

    /// The values of `expansion` at `points`, in reduced units.
    pub(super) fn expand(&self, expansion: &Expansion, points: &Features) -> Vec<f64> {
        let mut values = self.kernel.weighted_sums((&self.features, &expansion.weights), points);
        let trends =
            product(points.trend.transpose(), columns(&expansion.trend, expansion.trend.len()));
        add_scaled(&mut values, 1.0, trends.col_as_slice(0));
        values
    }

    /// `work` on each block of `points`, in parallel.
    pub(super) fn by_blocks<T: Send>(
        &self,
        points: &Points,
        work: impl Fn(&Features) -> Vec<T> + Sync,
    ) -> Vec<T> {
        let blocks = points.as_slice().par_chunks(BLOCK * points.dimension());
        blocks.flat_map_iter(|rows| work(&self.kernel.features(rows))).collect()
    }

    pub(crate) fn means(&self, points: &Points) -> Vec<f64> {
        let mut means = self.by_blocks(points, |block| self.expand(&self.mean, block));
        means.iter_mut().for_each(|mean| *mean = self.offset + self.scale * *mean);
        means
    }

    /// The mean and the standard deviation, scatter included, at each point.
    pub(crate) fn predict(&self, points: &Points) -> Vec<Prediction> {
        self.by_blocks(points, |block| {
            let cross = self.kernel.covariances(&self.features, block);
            let explained = lower_product(&self.factor.inverse, cross.as_ref());
            let predict = |point| {
                let prior = self.kernel.own_variance(block, point) + self.kernel.variance(NUGGET);
                let explained = explained.col_as_slice(point);
                let variance = (prior - dot(explained, explained)).max(0.0) + JITTER * prior;
                let mean = dot(cross.col_as_slice(point), &self.mean.weights);
                let mean = self.offset + self.scale * mean;
                Prediction { mean, sd: self.scale * variance.sqrt() }
            };
            (0..cross.ncols()).map(predict).collect()
        })
    }

    /// The posterior covariance matrix of `points`, scatter included, in units of `scale` squared.
    pub(crate) fn covariance(&self, points: &Points) -> Mat<f64> {
        let points = self.kernel.features(points.as_slice());
        let cross = self.kernel.covariances(&self.features, &points);
        let mut matrix = self.kernel.covariances(&points, &points);
        matrix -= gram(lower_product(&self.factor.inverse, cross.as_ref()).as_ref());
        for point in 0..matrix.ncols() {
            matrix[(point, point)] = matrix[(point, point)].max(0.0) + self.kernel.unshared();
        }
        matrix
    }

    /// The active subspace of the mean (Constantine, 2015): the principal axes of its gradients at
    /// the inputs, with the mean squared slope along each. No gradient counts as steeper than about
    /// twice the median one.
    pub(crate) fn active_axes(&self) -> Option<(Vec<f64>, Mat<f64>)> {
        let mut gradients = self.gradients();
        let norms: Vec<f64> = gradients.col_iter().map(|gradient| gradient.norm_l2()).collect();
        let median = crate::warp::positive_quantile(norms.iter().copied(), 0.5);
        for (point, norm) in norms.iter().enumerate() {
            gradients.col_as_slice_mut(point).iter_mut().for_each(|slope| *slope /= norm + median);
        }
        principal_axes(gram(gradients.transpose()).as_ref()).filter(|axes| axes.0[0] > 0.0)
    }

    /// The gradient of the reduced mean at each input, as a column.
    fn gradients(&self) -> Mat<f64> {
        let Self { kernel, features, mean, .. } = self;
        let mut pulls = product(features.scaled.transpose(), features.scaled.as_ref());
        let (matern, products) = (kernel.variance(MATERN), kernel.product_variance());
        let mut slopes = vec![0.0; pulls.nrows()];
        for (point, &norm) in features.norms.iter().enumerate() {
            let inner = pulls.col_as_slice_mut(point);
            features.squared_distances(norm, inner, &mut slopes);
            kernel.smoothness.slope(&mut slopes);
            for ((inner, slope), weight) in inner.iter_mut().zip(&slopes).zip(&mean.weights) {
                *inner = weight * (matern * slope + 2.0 * products * *inner);
            }
            inner[point] -= matern * dot(&slopes, &mean.weights);
        }
        let dimension = kernel.dimension();
        let scaling = kernel.scale(Mat::<f64>::identity(dimension, dimension).as_ref());
        let by_scaled = product(features.scaled.as_ref(), pulls.as_ref());
        let mut gradients = product(scaling.transpose(), by_scaled.as_ref());
        let [linear, square] = kernel.trend_factors();
        for (point, inputs) in self.design.inputs.rows().enumerate() {
            for (input, slope) in gradients.col_as_slice_mut(point).iter_mut().enumerate() {
                let curvature = 2.0 * square * mean.trend[1 + dimension + input];
                *slope += linear * mean.trend[1 + input] + curvature * inputs[input];
            }
        }
        gradients
    }
}
