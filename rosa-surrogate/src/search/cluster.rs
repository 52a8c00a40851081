//! One Gaussian cluster of the importance density, and the first split of points into clusters.

use faer::{Mat, MatRef};
use rosa_prob::{Seed, standard_normal};

use super::design_points::HalfSpace;
use crate::linalg::{add_scaled, columns, dot, gram, principal_axes, product};

// All found by experiment.
/// The shares of each cluster's close and wide component. The wide one has no variance below one,
/// which keeps the variance of the weights finite.
pub(super) const LAYERS: [f64; 2] = [0.6, 0.3];
/// The close component's standard deviations over those of its points.
const CLOSE: f64 = 1.15;

/// A normal distribution in the coordinates of the basis.
#[derive(Debug, Clone)]
pub(super) struct Cluster {
    pub(super) share: f64,
    /// Whether it was placed behind a design point, and not fitted to draws.
    pub(super) is_placed: bool,
    /// Its principal axes as rows, the narrowest first.
    pub(super) axes: Mat<f64>,
    /// The mean, and each layer's standard deviations, along those axes.
    pub(super) mean: Vec<f64>,
    pub(super) sds: [Vec<f64>; 2],
}

impl Cluster {
    /// The distribution of the columns of `points` with these `weights`, which add up to one and are worth
    /// `count` independent points. Variances move towards one, or their mean if that is more, by as much as their noise allows
    /// (Marchenko and Pastur, 1967), and the mean likewise towards that of a `former` cluster (James
    /// and Stein, 1961).
    pub(super) fn fit(
        points: MatRef<'_, f64>,
        weights: &[(usize, f64)],
        count: f64,
        former: Option<&Self>,
    ) -> Option<Self> {
        let rank = points.nrows();
        let mut centred = Mat::from_fn(rank, weights.len(), |axis, k| points[(axis, weights[k].0)]);
        let mut mean = vec![0.0; rank];
        for (k, &(_, weight)) in weights.iter().enumerate() {
            add_scaled(&mut mean, weight, centred.col_as_slice(k));
        }
        for (k, &(_, weight)) in weights.iter().enumerate() {
            let point = centred.col_as_slice_mut(k).iter_mut().zip(&mean);
            point.for_each(|(x, mean)| *x = (*x - mean) * weight.sqrt());
        }
        let covariance = gram(centred.transpose());
        if let Some(mut step) = former.map(Self::centre) {
            add_scaled(&mut step, -1.0, &mean);
            let noise = (0..rank).map(|axis| covariance[(axis, axis)]).sum::<f64>() / count;
            let share = (noise / dot(&step, &step)).min(1.0);
            add_scaled(&mut mean, share, &step);
        }
        Self::new(&mean, &covariance, count)
    }

    /// The distribution of the failures behind `faces` at right angles to each other, whose `normals`
    /// are given as columns in the coordinates of the basis.
    pub(super) fn behind(faces: &[HalfSpace], normals: &Mat<f64>) -> Option<Self> {
        let rank = normals.nrows();
        let (mut mean, mut covariance) = (vec![0.0; rank], Mat::identity(rank, rank));
        for (k, face) in faces.iter().enumerate() {
            let (normal, (depth, sd)) = (normals.col_as_slice(k), moments_beyond(face.distance));
            add_scaled(&mut mean, depth, normal);
            for (axis, along) in normal.iter().enumerate() {
                add_scaled(covariance.col_as_slice_mut(axis), (sd * sd - 1.0) * along, normal);
            }
        }
        Self::new(&mean, &covariance, 100.0 * rank as f64)
    }

    /// Lets the cluster have one more coordinate, in which it is standard normal.
    pub(super) fn add_axis(&mut self) {
        let rank = self.mean.len();
        self.axes.resize_with(rank + 1, rank + 1, |a, b| f64::from(a == b));
        self.mean.push(0.0);
        self.sds.iter_mut().for_each(|sds| sds.push(1.0));
    }

    /// The mean in the coordinates of the basis.
    pub(super) fn centre(&self) -> Vec<f64> {
        (0..self.mean.len()).map(|axis| dot(self.axes.col_as_slice(axis), &self.mean)).collect()
    }

    fn new(mean: &[f64], covariance: &Mat<f64>, count: f64) -> Option<Self> {
        let (rank, (variances, axes)) = (mean.len(), principal_axes(covariance.as_ref())?);
        let noise = (rank as f64 / count).sqrt();
        let typical = (variances.iter().sum::<f64>() / rank as f64).sqrt().max(1.0);
        let sd = |variance: &f64| {
            let sd = variance.max(1e-12).sqrt();
            let (least, most) = (sd / (1.0 + noise), sd / (1.0 - noise).max(0.0));
            typical.clamp(least, most)
        };
        let sds: Vec<f64> = variances.iter().rev().map(sd).collect();
        let axes = axes.reverse_cols().transpose().to_owned();
        let wider = 1.0 + (1.0 / rank as f64).min(0.2);
        Some(Self {
            share: 0.0,
            is_placed: false,
            mean: product(axes.as_ref(), columns(mean, rank)).col_as_slice(0).to_vec(),
            sds: [
                sds.iter().map(|&sd| (sd * CLOSE).min(sd.max(1.0) * wider.sqrt())).collect(),
                sds.iter().map(|sd| sd.max(0.9) * wider).collect(),
            ],
            axes,
        })
    }

    /// The log density of each layer at each column of `points`, with its share, up to the
    /// constant of the standard normal distribution.
    pub(super) fn log_densities(&self, points: MatRef<'_, f64>) -> [Vec<f64>; 2] {
        let turned = product(points.transpose(), self.axes.transpose());
        [0, 1].map(|layer| {
            let volume: f64 = self.sds[layer].iter().map(|sd| sd.ln()).sum();
            let mut logs = vec![(self.share * LAYERS[layer]).ln() - volume; points.ncols()];
            for (axis, (mean, sd)) in self.mean.iter().zip(&self.sds[layer]).enumerate() {
                let (pairs, factor) =
                    (logs.iter_mut().zip(turned.col_as_slice(axis)), 0.5 / (sd * sd));
                pairs.for_each(|(log, x)| *log -= factor * (x - mean) * (x - mean));
            }
            logs
        })
    }
}

/// The mean of a standard normal beyond `distance`, and a standard deviation a little above its own.
fn moments_beyond(distance: f64) -> (f64, f64) {
    let mean = (standard_normal::log_pdf(distance) - standard_normal::log_cdf(-distance)).exp();
    (mean, mean.hypot(1.0).max(1.5).recip())
}

/// The members of up to `count` clusters of the columns of `points`, by Lloyd's algorithm from the
/// seeds of Arthur and Vassilvitskii (2007).
pub(super) fn k_means(points: &Mat<f64>, count: usize, seed: Seed) -> Vec<Vec<usize>> {
    const SWEEPS: usize = 6;
    let (mut stream, size) = (seed.stream(), points.ncols());
    let point = |k: usize| points.col_as_slice(k);
    let distance =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
    let (mut centres, mut gaps) = (Vec::<Vec<f64>>::new(), vec![1e6f64; size]);
    while let Some(&next) = stream.resample(&gaps, 1).first().filter(|_| centres.len() < count) {
        (0..size).for_each(|k| gaps[k] = gaps[k].min(distance(point(k), point(next))));
        centres.push(point(next).to_vec());
    }
    let mut members = Vec::new();
    for _ in 0..SWEEPS {
        members = vec![Vec::new(); centres.len()];
        let inner =
            product(columns(&centres.concat(), points.nrows()).transpose(), points.as_ref());
        let halves: Vec<f64> = centres.iter().map(|centre| 0.5 * dot(centre, centre)).collect();
        for k in 0..size {
            let closeness =
                inner.col_as_slice(k).iter().zip(&halves).map(|(inner, half)| inner - half);
            let nearest = closeness.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            members[nearest.map_or(0, |nearest| nearest.0)].push(k);
        }
        members.retain(|members| !members.is_empty());
        let centre = |members: &Vec<usize>| {
            let mut centre = vec![0.0; points.nrows()];
            members
                .iter()
                .for_each(|&k| add_scaled(&mut centre, 1.0 / members.len() as f64, point(k)));
            centre
        };
        centres = members.iter().map(centre).collect();
    }
    members
}
