//! An importance density: a Gaussian mixture in the few directions that matter, and the inputs'
//! own standard normal distribution in all others.

use faer::Mat;
use rayon::prelude::*;
use rosa_prob::linalg::effective_size;
use rosa_prob::{Points, Seed, SobolSequence, standard_normal};

use super::cluster::{Cluster, LAYERS, k_means};
use super::design_points::{DesignPoint, HalfSpace};
use crate::linalg::{across, add_scaled, columns, dot, product, unit};
use crate::vector::{decay, vectorised};

/// Independent quasi-random replicates, whose spread gives a standard error.
pub(crate) const REPLICATES: usize = 16;

// All found by experiment.
/// The shares of the inputs' own distribution, which bounds every weight, and of a broad distribution around the
/// origin, which reaches regions that no cluster holds.
const DEFENSIVE: [f64; 2] = [0.06, 0.04];
/// A cluster's share follows this power of its mass, so that lesser regions are not starved.
const EVENNESS: f64 = 0.85;
/// A design point gets a cluster if that would be this many times denser there than the mixture.
const THIN: f64 = 2.0;
/// Its normal joins the basis if this share of its squared length lies outside.
const OUTSIDE: f64 = 0.03;
/// Its cluster stays as it is until its share of the effective draws comes to this many, and the
/// second number more for each direction. A fit to fewer is worse.
const TO_MOVE: (f64, f64) = (20.0, 6.0);
/// A cluster with less than this share of the weight is dropped.
const LEAST_MASS: f64 = 1e-4;
/// One with more than this share marks a region that matters.
const MAJOR: f64 = 0.02;
/// The steps on the shares alone, before each on the clusters.
const SHARE_STEPS: usize = 6;
const MOST_CLUSTERS: usize = 28;
/// The coordinates that are quasi-random.
const QUASI_RANDOM: usize = 16;
const BLOCK: usize = 256;

#[derive(Debug, Clone)]
pub(crate) struct Mixture {
    /// Orthonormal columns that span the directions that matter.
    basis: Mat<f64>,
    clusters: Vec<Cluster>,
    /// The standard deviation of the broad distribution.
    breadth: f64,
}

impl Mixture {
    /// A mixture around equally weighted `points`, by k-means. `index` is the reliability index,
    /// which sizes the broad distribution.
    pub(super) fn around(points: &Points, basis: Mat<f64>, index: f64, seed: Seed) -> Self {
        let rank = basis.ncols();
        let breadth = (1.0 + index * index / rank as f64).sqrt();
        let mut mixture = Self { basis, clusters: Vec::new(), breadth };
        if points.is_empty() {
            return mixture;
        }
        let projected = mixture.project(points.as_slice());
        let count = (points.len() / 24).clamp(1, MOST_CLUSTERS.min(4 + 6 * rank));
        // One cluster of all points is the sharpest, if they have only one region.
        let all = (count > 1).then(|| (0..points.len()).collect());
        for members in k_means(&projected, count, seed).into_iter().chain(all) {
            let size = members.len() as f64;
            let weights: Vec<(usize, f64)> = members.into_iter().map(|k| (k, 1.0 / size)).collect();
            // Markov chains repeat their states, so their points are worth less than their number.
            let cluster = Cluster::fit(projected.as_ref(), &weights, size / 3.0, None);
            mixture.clusters.extend(cluster.map(|cluster| Cluster { share: size, ..cluster }));
        }
        mixture.even_out();
        mixture
    }

    /// Adds a cluster behind each of these design points that the mixture covers too thinly for its
    /// share of the `probability`. Returns the share that the new clusters stand for.
    pub(super) fn cover(&mut self, design_points: &[DesignPoint], probability: f64) -> f64 {
        let faces: Vec<Vec<HalfSpace>> =
            design_points.iter().map(DesignPoint::square_faces).collect();
        faces.iter().flatten().for_each(|face| self.span(&face.normal));
        let whole = probability.max(design_points.iter().map(DesignPoint::probability).sum());
        let cluster = |(own, faces): (&DesignPoint, &Vec<HalfSpace>)| {
            let normals: Vec<f64> = faces.iter().flat_map(|face| face.normal.clone()).collect();
            let cluster = Cluster::behind(faces, &self.project(&normals))?;
            Some(Cluster { share: own.probability() / whole, is_placed: true, ..cluster })
        };
        let clusters = design_points.iter().zip(&faces).filter_map(cluster);
        let lacking: Vec<Cluster> = clusters.filter(|own| self.lacks(own)).collect();
        let added = lacking.iter().map(|own| own.share).sum();
        if !lacking.is_empty() {
            self.clusters.extend(lacking);
            self.even_out();
        }
        added
    }

    /// Whether `cluster` alone is [`THIN`] times denser at its mean than the mixture is.
    fn lacks(&self, cluster: &Cluster) -> bool {
        let centre = cluster.centre();
        let point = columns(&centre, centre.len()).to_owned();
        let log_own = -0.5 * dot(&centre, &centre);
        let density: f64 =
            cluster.log_densities(point.as_ref()).iter().map(|log| (log[0] - log_own).exp()).sum();
        density * self.projected_ratios(&point)[0] > THIN
    }

    /// Widens the basis, if much of the unit `direction` lies outside it.
    fn span(&mut self, direction: &[f64]) {
        let (dimension, rank) = self.basis.shape();
        let rest = across(direction, (0..rank).map(|axis| self.basis.col_as_slice(axis)));
        let is_outside = dot(&rest, &rest) > OUTSIDE;
        if let Some(axis) = unit(rest).filter(|_| is_outside) {
            self.basis.resize_with(dimension, rank + 1, |input, _| axis[input]);
            self.clusters.iter_mut().for_each(Cluster::add_axis);
        }
    }

    /// One step of expectation maximisation on weighted `points` (Cappé et al., 2008). A cluster
    /// whose points are too few to move it stays, unless it holds next to nothing.
    pub(super) fn refit(&mut self, points: &Points, weights: &[f64]) {
        let total: f64 = weights.iter().sum();
        let rows: Vec<usize> =
            (0..weights.len()).filter(|&row| weights[row] > 1e-8 * total).collect();
        if rows.is_empty() || self.clusters.is_empty() {
            return;
        }
        let projected = self.project(points.select(&rows).as_slice());
        let layers = self.clusters.iter().flat_map(|own| own.log_densities(projected.as_ref()));
        let (densities, _) = relative_to_greatest(layers.collect());
        let parts = |k: usize| densities.chunks(2).map(|own| own[0][k] + own[1][k]).collect();
        let parts: Vec<Vec<f64>> = (0..rows.len()).map(parts).collect();
        let (rank, effective) = (self.basis.ncols() as f64, effective_size(weights));
        let stays =
            |own: &Cluster| own.is_placed && own.share * effective < TO_MOVE.0 + TO_MOVE.1 * rank;
        let shares: Vec<f64> = rows.iter().map(|&row| weights[row] / total).collect();
        let factors = self.share_factors(&parts, &shares, stays);
        let mut members = vec![Vec::new(); self.clusters.len()];
        for (k, (parts, &row)) in parts.iter().zip(&rows).enumerate() {
            let sum = dot(parts, &factors);
            let shares = parts.iter().zip(&factors).map(|(part, factor)| part * factor / sum);
            for (members, share) in members.iter_mut().zip(shares).filter(|pair| pair.1 > 0.01) {
                members.push((k, weights[row] / total * share));
            }
        }
        let refit = |(k, mut members): (usize, Vec<(usize, f64)>)| {
            let (old, factor) = (&self.clusters[k], factors[k]);
            if stays(old) {
                return Some(old.clone());
            }
            let mass: f64 = members.iter().map(|member| member.1).sum();
            // Truncated weights (Ionides, 2008) let no single point decide the shape.
            let most = mass / (members.len() as f64).sqrt();
            let kept: f64 = members.iter().map(|member| member.1.min(most)).sum();
            members.iter_mut().for_each(|member| member.1 = member.1.min(most) / kept);
            let count = members.iter().map(|member| member.1 * member.1).sum::<f64>().recip();
            let movable = mass > 0.0 && count > 3.0 + 0.5 * rank;
            let moved = movable
                .then(|| Cluster::fit(projected.as_ref(), &members, count, Some(old)))
                .flatten();
            (mass > LEAST_MASS).then(|| Cluster {
                share: 0.5 * (mass + old.share * factor),
                ..moved.unwrap_or_else(|| old.clone())
            })
        };
        self.clusters = members.into_iter().enumerate().filter_map(refit).collect();
        self.even_out();
    }

    /// The factors on the clusters' shares that lower the variance of the `weights` of points which they
    /// were not fitted to. So the better of two overlapping clusters takes over. `parts` holds each
    /// cluster's density at each point.
    fn share_factors(
        &self,
        parts: &[Vec<f64>],
        weights: &[f64],
        stays: impl Fn(&Cluster) -> bool,
    ) -> Vec<f64> {
        let mut factors = vec![1.0; self.clusters.len()];
        for _ in 0..SHARE_STEPS {
            let mut slopes = vec![0.0; factors.len()];
            for (parts, weight) in parts.iter().zip(weights) {
                let moment = (weight / dot(parts, &factors)).powi(2);
                add_scaled(&mut slopes, moment * parts.iter().sum::<f64>(), parts);
            }
            for ((factor, slope), own) in factors.iter_mut().zip(slopes).zip(&self.clusters) {
                *factor *= (slope / own.share).sqrt();
            }
            let sum: f64 =
                factors.iter().zip(&self.clusters).map(|(factor, own)| factor * own.share).sum();
            for (factor, own) in factors.iter_mut().zip(&self.clusters) {
                *factor = if stays(own) { 1.0 } else { (*factor / sum).max(1e-9) };
            }
        }
        factors
    }

    /// The means of the clusters that hold a good share of the density.
    pub(super) fn centres(&self) -> Points {
        let mut centres = Points::new(self.basis.nrows());
        for cluster in self.clusters.iter().filter(|cluster| cluster.share > MAJOR) {
            let centre =
                product(self.basis.as_ref(), columns(&cluster.centre(), self.basis.ncols()));
            centres.push(centre.col_as_slice(0));
        }
        centres
    }

    fn even_out(&mut self) {
        let total: f64 = self.clusters.iter().map(|cluster| cluster.share.powf(EVENNESS)).sum();
        self.clusters.iter_mut().for_each(|own| own.share = own.share.powf(EVENNESS) / total);
    }

    fn project(&self, rows: &[f64]) -> Mat<f64> {
        product(self.basis.transpose(), columns(rows, self.basis.nrows()))
    }

    /// The shares of the own and of the broad distribution.
    fn defensive(&self) -> [f64; 2] {
        if self.clusters.is_empty() { [0.5; 2] } else { DEFENSIVE }
    }

    /// The inputs' density over this one, at each of `points`.
    pub(crate) fn ratios(&self, points: &Points) -> Vec<f64> {
        let blocks = points.as_slice().par_chunks(BLOCK * points.dimension());
        blocks.flat_map_iter(|rows| self.projected_ratios(&self.project(rows))).collect()
    }

    fn projected_ratios(&self, projected: &Mat<f64>) -> Vec<f64> {
        let log_own =
            |point| -0.5 * dot(projected.col_as_slice(point), projected.col_as_slice(point));
        let log_own: Vec<f64> = (0..projected.ncols()).map(log_own).collect();
        let centred = self.defensive().into_iter().zip([1.0, self.breadth]).map(|(share, sd)| {
            let constant = share.ln() - self.basis.ncols() as f64 * f64::ln(sd);
            log_own.iter().map(|log| constant + log / (sd * sd)).collect()
        });
        let layers = self.clusters.iter().flat_map(|own| own.log_densities(projected.as_ref()));
        let (densities, log_greatest) = relative_to_greatest(layers.chain(centred).collect());
        let mut sums = vec![0.0; log_own.len()];
        densities.iter().for_each(|own| add_scaled(&mut sums, 1.0, own));
        (0..sums.len()).map(|k| (log_own[k] - log_greatest[k]).exp() / sums[k]).collect()
    }

    /// `count` innovations, of which the k-th belongs to replicate k mod [`REPLICATES`].
    pub(crate) fn draw(&self, count: usize, seed: Seed) -> Points {
        let (dimension, rank) = (self.basis.nrows(), self.basis.ncols());
        let even = rank.min(QUASI_RANDOM);
        let sequences: Vec<SobolSequence> =
            (0..REPLICATES).map(|k| SobolSequence::new(1 + even, seed.child(k))).collect();
        let layers = |k: usize| self.clusters.iter().map(move |own| own.share * LAYERS[k]);
        let mut edges: Vec<f64> = layers(0).chain(layers(1)).chain(self.defensive()).collect();
        (1..edges.len()).for_each(|k| edges[k] += edges[k - 1]);
        Points::from_blocks(dimension, count, |first, rows| {
            let mut stream = seed.named("rest").child(first).stream();
            if rank < dimension {
                stream.fill_normal(rows);
            }
            let mut shifts = -self.project(rows);
            let (mut uniforms, mut normals) = (vec![0.0; 1 + even], vec![0.0; rank]);
            for (row, index) in (0..shifts.ncols()).zip(first..) {
                sequences[index % REPLICATES].uniform((index / REPLICATES) as u32, &mut uniforms);
                for (axis, normal) in normals.iter_mut().enumerate() {
                    let uniform = uniforms.get(1 + axis);
                    *normal =
                        uniform.map_or_else(|| stream.normal(), |&u| standard_normal::quantile(u));
                }
                let part = edges.partition_point(|&edge| edge < uniforms[0]).min(edges.len() - 1);
                self.add_draw(part, &normals, shifts.col_as_slice_mut(row));
            }
            let moves = product(self.basis.as_ref(), shifts.as_ref());
            for (row, point) in rows.chunks_exact_mut(dimension).enumerate() {
                add_scaled(point, 1.0, moves.col_as_slice(row));
            }
        })
    }

    /// Adds to `point` the draw that standard `normals` make of one part: the close layers come
    /// first, then the wide ones, then the own and the broad distribution.
    fn add_draw(&self, part: usize, normals: &[f64], point: &mut [f64]) {
        let count = self.clusters.len();
        if let Some(defensive) = part.checked_sub(2 * count) {
            return add_scaled(point, [1.0, self.breadth][defensive], normals);
        }
        let (cluster, layer) = (&self.clusters[part % count], part / count);
        let along = cluster.mean.iter().zip(&cluster.sds[layer]).zip(normals);
        let along: Vec<f64> = along.map(|((mean, sd), normal)| mean + sd * normal).collect();
        for (axis, coordinate) in point.iter_mut().enumerate() {
            *coordinate += dot(cluster.axes.col_as_slice(axis), &along);
        }
    }
}

/// From the logarithms of several densities at the same points: each density over the greatest at
/// its point, and the logarithm of that greatest.
fn relative_to_greatest(mut logs: Vec<Vec<f64>>) -> (Vec<Vec<f64>>, Vec<f64>) {
    let mut greatest = vec![f64::MIN; logs[0].len()];
    vectorised(
        #[inline(always)]
        || {
            for own in &logs {
                greatest.iter_mut().zip(own).for_each(|(most, log)| *most = most.max(*log));
            }
            for own in &mut logs {
                own.iter_mut().zip(&greatest).for_each(|(log, most)| *log = decay(most - *log));
            }
        },
    );
    (logs, greatest)
}
