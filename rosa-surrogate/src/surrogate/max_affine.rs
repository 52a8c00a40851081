//! The greatest of a few planes, fitted to values by alternating least squares (Magnani and Boyd,
//! 2009). It is a quick first guess at which calls belong to which failure mode.

use faer::Mat;
use rosa_prob::{Points, Seed, Stream};

use crate::linalg::{add_scaled, dot, gram, principal_axes, product};
use crate::process::Factor;
use crate::warp::positive_quantile;

// All found by experiment.
const MOST_PLANES: usize = 16;
/// The starts that are tried for one more plane, and the sweeps of each.
const STARTS: usize = 8;
const SWEEPS: usize = 9;
/// So many more planes are tried beyond the best number.
const PATIENCE: usize = 2;
/// A relative error below this counts as none.
const RESOLUTION: f64 = 2e-3;

/// The values at some points, with the size against which each error is measured.
pub(super) struct MaxAffine {
    /// One point a column, with a one below it.
    points: Mat<f64>,
    values: Vec<f64>,
    sizes: Vec<f64>,
}

struct Planes {
    /// One plane a column.
    coefficients: Mat<f64>,
    owners: Vec<usize>,
    errors: Vec<f64>,
    cost: f64,
}

impl MaxAffine {
    /// `values` are zero at the threshold.
    pub(super) fn new(points: &Points, values: Vec<f64>) -> Self {
        let typical = positive_quantile(values.iter().map(|value| value.abs()), 0.75);
        let entry = |input: usize, row: usize| points.row(row).get(input).copied().unwrap_or(1.0);
        Self {
            points: Mat::from_fn(points.dimension() + 1, points.len(), entry),
            sizes: values.iter().map(|value| value.abs() + typical).collect(),
            values,
        }
    }

    /// The length of a description of these `errors`, in which a few large ones cost little.
    pub(super) fn cost(&self, errors: &[f64]) -> f64 {
        errors
            .iter()
            .zip(&self.sizes)
            .map(|(error, size)| (error / size).hypot(RESOLUTION).ln())
            .sum()
    }

    /// Each point's plane, if several describe the values better than one, and their cost.
    pub(super) fn partition(&self, seed: Seed) -> Option<(Vec<usize>, f64)> {
        let mut stream = seed.stream();
        let mut last = self.alternate(vec![0; self.values.len()], None)?;
        let (mut best, mut least, mut idle) = (None, last.cost, 0);
        while idle < PATIENCE && last.coefficients.ncols() < MOST_PLANES {
            let split = |start| self.alternate(self.split(&last, start, &mut stream)?, Some(&last));
            let Some(next) = (0..STARTS).filter_map(split).min_by(|a, b| a.cost.total_cmp(&b.cost))
            else {
                break;
            };
            idle += 1;
            if next.cost < least - 1.0 && next.coefficients.ncols() > 1 {
                (best, least, idle) = (Some(next.owners.clone()), next.cost, 0);
            }
            last = next;
        }
        best.map(|owners| (owners, least))
    }

    /// The owners with some points given to a new plane. Starts take turns: the points that lie
    /// furthest above their plane; those beside one of them; and half of a plane's points, cut
    /// where its errors curve most (Li, 1992).
    fn split(&self, planes: &Planes, start: usize, stream: &mut Stream) -> Option<Vec<usize>> {
        let (count, new) = (self.values.len(), planes.coefficients.ncols());
        let point = |row: usize| &self.points.col_as_slice(row)[..self.points.nrows() - 1];
        let excess: Vec<f64> =
            (0..count).map(|row| (planes.errors[row] / self.sizes[row]).max(0.0)).collect();
        let picked = *stream.resample(&excess, 1).first()?;
        let mut rows: Vec<usize> = (0..count).collect();
        let (keys, taken): (Vec<f64>, usize) = match start % 4 {
            0 => (excess, 1 + stream.index(count / (2 * new + 2) + 1)),
            1 | 3 => {
                let nearness = |row: usize| {
                    dot(point(row), point(picked)) / dot(point(row), point(row)).sqrt()
                };
                ((0..count).map(nearness).collect(), 2 + stream.index(count / (new + 1) + 1))
            }
            _ => {
                rows.retain(|&row| planes.owners[row] == planes.owners[picked]);
                let mut curvature = Mat::<f64>::zeros(point(0).len(), point(0).len());
                for &row in &rows {
                    let error =
                        planes.errors[row] / self.sizes[row] / (1.0 + dot(point(row), point(row)));
                    for (input, x) in point(row).iter().enumerate() {
                        add_scaled(curvature.col_as_slice_mut(input), error * x, point(row));
                    }
                }
                let axes = principal_axes(curvature.as_ref())?.1;
                (
                    (0..count).map(|row| dot(point(row), axes.col_as_slice(0))).collect(),
                    rows.len() / 2,
                )
            }
        };
        rows.sort_by(|&a, &b| keys[b].total_cmp(&keys[a]));
        let mut owners = planes.owners.clone();
        rows.iter().take(taken).for_each(|&row| owners[row] = new);
        Some(owners)
    }

    /// Fits a plane to the points of each owner, and gives each point to its highest plane, in turn.
    fn alternate(&self, mut owners: Vec<usize>, from: Option<&Planes>) -> Option<Planes> {
        let count = self.values.len();
        let mut errors = from.map_or(vec![1.0; count], |from| from.errors.clone());
        let mut best: Option<Planes> = None;
        for _ in 0..SWEEPS {
            let mut members = vec![Vec::new(); MOST_PLANES];
            owners.iter().enumerate().for_each(|(row, &owner)| members[owner].push(row));
            members.retain(|rows| !rows.is_empty());
            let planes: Vec<Vec<f64>> =
                members.iter().map(|rows| self.plane(rows, &errors)).collect::<Option<_>>()?;
            let coefficients =
                Mat::from_fn(self.points.nrows(), planes.len(), |term, k| planes[k][term]);
            let heights = product(coefficients.transpose(), self.points.as_ref());
            for row in 0..count {
                let own = heights.col_as_slice(row).iter().enumerate();
                let (owner, height) = own.max_by(|a, b| a.1.total_cmp(b.1))?;
                (owners[row], errors[row]) = (owner, self.values[row] - height);
            }
            // Each coefficient can wipe out one error.
            let free: usize = members.iter().map(|rows| rows.len().min(self.points.nrows())).sum();
            let cost = self.cost(&errors) + free as f64 * (0.3 / RESOLUTION).ln();
            let gain = best.as_ref().map_or(f64::INFINITY, |best| best.cost - cost);
            if gain > 0.0 {
                best = Some(Planes {
                    coefficients,
                    owners: owners.clone(),
                    errors: errors.clone(),
                    cost,
                });
            }
            if gain.abs() < 0.5 {
                break;
            }
        }
        best
    }

    /// The plane of `rows`, in which those whose last `errors` were unusually large count little.
    fn plane(&self, rows: &[usize], errors: &[f64]) -> Option<Vec<f64>> {
        let relative = |row: usize| (errors[row] / self.sizes[row]).abs();
        let usual = 2.0 * positive_quantile(rows.iter().map(|&row| relative(row)), 0.5);
        let weights: Vec<f64> =
            rows.iter().map(|&row| 1.0 / (self.sizes[row] * relative(row).hypot(usual))).collect();
        let terms = self.points.nrows();
        let weighted =
            Mat::from_fn(terms, rows.len(), |term, k| weights[k] * self.points[(term, rows[k])]);
        let mut sums = vec![0.0; terms];
        for (k, &row) in rows.iter().enumerate() {
            add_scaled(&mut sums, weights[k] * self.values[row], weighted.col_as_slice(k));
        }
        let ridge = 1e-8 * dot(&weights, &weights);
        Some(Factor::new(gram(weighted.transpose()), &vec![ridge; terms])?.solve(&sums))
    }
}
