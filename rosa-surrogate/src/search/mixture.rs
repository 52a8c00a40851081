//! An importance density: a Gaussian mixture in the few directions that matter, and the inputs'
//! own standard normal distribution in all others.

use faer::{Mat, MatRef};
use rayon::prelude::*;
use rosa_prob::{Points, Seed, SobolSequence, standard_normal};

use crate::linalg::{add_scaled, columns, dot, gram, principal_axes, product};
use crate::vector::{decay, vectorised};

/// Independent quasi-random replicates, whose spread gives a standard error.
pub(crate) const REPLICATES: usize = 16;

// All found by experiment.
/// The shares of each cluster's close and wide component. The wide one has no variance below one,
/// which keeps the variance of the weights finite.
const LAYERS: [f64; 2] = [0.6, 0.3];
/// The shares of the inputs' own distribution, which bounds every weight, and of a broad distribution around the
/// origin, which reaches regions that no cluster holds.
const DEFENSIVE: [f64; 2] = [0.06, 0.04];
/// The close component's standard deviations over those of its points.
const CLOSE: f64 = 1.15;
/// A cluster's share follows this power of its mass, so that lesser regions are not starved.
const EVENNESS: f64 = 0.85;
/// Normals with a cosine above this belong to one flat piece of the limit state.
const FLAT: f64 = 0.98;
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

/// A normal distribution in the coordinates of the basis.
#[derive(Debug, Clone)]
struct Cluster {
    share: f64,
    /// Its principal axes as rows, the narrowest first.
    axes: Mat<f64>,
    /// The mean, and each layer's standard deviations, along those axes.
    mean: Vec<f64>,
    sds: [Vec<f64>; 2],
}

impl Cluster {
    /// The distribution of the columns of `points` with these `weights`, which add up to one and are worth
    /// `count` independent points. Variances move towards one, or their mean if that is more, by as much as their noise allows
    /// (Marchenko and Pastur, 1967), and the mean likewise towards that of a `former` cluster (James
    /// and Stein, 1961).
    fn fit(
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

    /// The distribution of the failures behind a flat limit state with this unit `normal`, whose mean lies
    /// at `distance` along it.
    fn behind_plane(normal: &[f64], distance: f64) -> Option<Self> {
        let (rank, variance) =
            (normal.len(), 1.0 / (1.0 + distance * distance).sqrt().max(1.5).powi(2));
        let entry =
            |a: usize, b: usize| f64::from(a == b) - (1.0 - variance) * normal[a] * normal[b];
        let mean: Vec<f64> = normal.iter().map(|x| distance * x).collect();
        Self::new(&mean, &Mat::from_fn(rank, rank, entry), 100.0 * rank as f64)
    }

    /// The mean in the coordinates of the basis.
    fn centre(&self) -> Vec<f64> {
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
    fn log_densities(&self, points: MatRef<'_, f64>) -> [Vec<f64>; 2] {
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

    /// Adds a cluster for each flat piece of the limit state, if those hold most of `points`, which
    /// have these unit `normals`. With many modes, such clusters are far sharper than fitted ones.
    pub(super) fn add_flat_pieces(&mut self, points: &Points, normals: &Points) {
        let mut pieces: Vec<Vec<usize>> = Vec::new();
        for (row, normal) in normals.rows().enumerate() {
            match pieces.iter_mut().find(|piece| dot(normals.row(piece[0]), normal) > FLAT) {
                Some(piece) => piece.push(row),
                None => pieces.push(vec![row]),
            }
        }
        if self.basis.ncols() <= 3 || 3 * pieces.len() > points.len() {
            return;
        }
        let projected = self.project(normals.as_slice());
        for piece in &pieces {
            let distance =
                piece.iter().map(|&row| dot(points.row(row), normals.row(row))).sum::<f64>();
            let cluster = Cluster::behind_plane(
                projected.col_as_slice(piece[0]),
                distance / piece.len() as f64,
            );
            self.clusters.extend(
                cluster.map(|cluster| Cluster { share: 4.0 / pieces.len() as f64, ..cluster }),
            );
        }
        self.even_out();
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
        // The shares move first, to lower the variance of the weights on these points, which the
        // clusters were not fitted to. So the better of two overlapping clusters takes over.
        let mut factors = vec![1.0; self.clusters.len()];
        for _ in 0..SHARE_STEPS {
            let mut slopes = vec![0.0; factors.len()];
            for (parts, &row) in parts.iter().zip(&rows) {
                let moment = (weights[row] / total / dot(parts, &factors)).powi(2);
                add_scaled(&mut slopes, moment * parts.iter().sum::<f64>(), parts);
            }
            for ((factor, slope), own) in factors.iter_mut().zip(slopes).zip(&self.clusters) {
                *factor *= (slope / own.share).sqrt();
            }
            let sum: f64 =
                factors.iter().zip(&self.clusters).map(|(factor, own)| factor * own.share).sum();
            factors.iter_mut().for_each(|factor| *factor = (*factor / sum).max(1e-9));
        }
        let mut members = vec![Vec::new(); self.clusters.len()];
        for (k, (parts, &row)) in parts.iter().zip(&rows).enumerate() {
            let sum = dot(parts, &factors);
            let shares = parts.iter().zip(&factors).map(|(part, factor)| part * factor / sum);
            for (members, share) in members.iter_mut().zip(shares).filter(|pair| pair.1 > 0.01) {
                members.push((k, weights[row] / total * share));
            }
        }
        let rank = self.basis.ncols() as f64;
        let refit = |(k, mut members): (usize, Vec<(usize, f64)>)| {
            let (old, factor) = (&self.clusters[k], factors[k]);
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

/// The members of up to `count` clusters of the columns of `points`, by Lloyd's algorithm from the
/// seeds of Arthur and Vassilvitskii (2007).
fn k_means(points: &Mat<f64>, count: usize, seed: Seed) -> Vec<Vec<usize>> {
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
