//! The limit state of one region, fitted to the outputs near it.
//!
//! Let t be a point's coordinate along the region's mean, v its other coordinates, and g its
//! margin. The fit is t ≈ q(v) + g·(a + b·g + c·g² + d·v), with q a quadratic, so the limit state g
//! = 0 is t = q(v). Solved for t and not for g, a plane is fitted well whatever the scale of the
//! output.

use rosa_prob::linalg::{dot, least_squares};

use super::points::{Centre, Point, norm, unit};
use super::tuning::{MOST_FITTED, MOST_OFFSET, MOST_TERMS, OUTLIER, POINTS_PER_TERM, TRIMMINGS};
use crate::numerics::add_scaled;

/// The most steps of the descent to the design point, and the shortest that is tried.
const MOST_STEPS: usize = 300;
const SHORTEST_STEP: f64 = 1e-9;
/// The 90% quantile of the size of a standard normal variable.
const NORMAL_90: f64 = 1.645;
/// A step of the descent must gain this share of what its slope promises (Armijo's rule). Any share
/// below a half converges.
const LEAST_GAIN: f64 = 0.25;

/// The terms of q.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum SurfaceTerms {
    Plane,
    /// With the square of each coordinate.
    Paraboloid,
    /// With all products of two.
    Quadric,
}

impl SurfaceTerms {
    /// The pairs of coordinates whose products are terms.
    fn pairs(self, across: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..across).flat_map(move |first| {
            let end = match self {
                Self::Plane => first,
                Self::Paraboloid => first + 1,
                Self::Quadric => across,
            };
            (first..end).map(move |second| (first, second))
        })
    }

    /// The terms at v and g. Those of q come first.
    fn terms(self, across: &[f64], margin: f64) -> Vec<f64> {
        let mut terms = [&[1.0], across].concat();
        terms
            .extend(self.pairs(across.len()).map(|(first, second)| across[first] * across[second]));
        terms.extend([1, 2, 3].map(|power| margin.powi(power)));
        terms.extend(across.iter().filter(|_| self != Self::Plane).map(|entry| margin * entry));
        terms
    }

    fn size(self, across: usize) -> usize {
        match self {
            Self::Plane => across + 4,
            Self::Paraboloid => 3 * across + 4,
            Self::Quadric => across * (across + 5) / 2 + 4,
        }
    }
}

/// Householder's reflection that swaps the region's direction with the first axis.
#[derive(Clone)]
struct Frame {
    mirror: Vec<f64>,
    /// The sign of the direction's image, chosen so that the mirror suffers no cancellation.
    sign: f64,
}

impl Frame {
    fn new(mean: Vec<f64>) -> Self {
        let mut mirror = unit(mean);
        let sign = -mirror[0].signum();
        mirror[0] -= sign;
        Self { mirror: unit(mirror), sign }
    }

    fn reflect(&self, mut point: Vec<f64>) -> Vec<f64> {
        let along = dot(&point, &self.mirror);
        add_scaled(&mut point, -2.0 * along, &self.mirror);
        point
    }

    /// t and v.
    fn coordinates(&self, innovations: &[f64]) -> (f64, Vec<f64>) {
        let mut across = self.reflect(innovations.to_vec());
        (self.sign * across.remove(0), across)
    }

    fn innovations(&self, along: f64, across: &[f64]) -> Vec<f64> {
        self.reflect([&[self.sign * along], across].concat())
    }
}

/// One point's equation.
struct Equation {
    terms: Vec<f64>,
    along: f64,
    /// The root of its weight, which falls with the distance from the region's axis.
    factor: f64,
    fold: usize,
    is_outlier: bool,
}

pub(super) struct Surface {
    frame: Frame,
    shape: SurfaceTerms,
    equations: Vec<Equation>,
    coefficients: Vec<f64>,
}

impl Surface {
    /// The richest surface, up to `richest`, that the points allow. It is fitted to the `failures`
    /// that are nearest to the limit state: on the safe side, another mode may set the output.
    /// `safe` points, nearest first, make up for too few. `None` if the outputs do not determine
    /// it.
    pub(super) fn fit(failures: &[&Point], safe: &[&Point], richest: SurfaceTerms) -> Option<Self> {
        let across = failures.first()?.innovations.len().checked_sub(1)?;
        let mut points: Vec<&Point> =
            failures.iter().copied().filter(|point| point.margin.is_finite()).collect();
        points.sort_by(|a, b| a.margin.total_cmp(&b.margin));
        let most = MOST_TERMS.min((points.len() + safe.len()) / POINTS_PER_TERM);
        let shapes = [SurfaceTerms::Quadric, SurfaceTerms::Paraboloid, SurfaceTerms::Plane];
        let shape =
            shapes.into_iter().find(|&shape| shape <= richest && shape.size(across) <= most)?;
        let count = (points.len() / 2).clamp(POINTS_PER_TERM * shape.size(across), MOST_FITTED);
        points.extend(safe);
        points.truncate(count);

        let scale = points.iter().fold(0.0, |largest: f64, point| largest.max(point.margin.abs()));
        let frame = Frame::new(Centre::new(failures).mean(None));
        // The design point lies near the axis. This kernel halves the variance of two coordinates
        // across it, and does less to each of more, which would leave too few points.
        let variance = (0.5 * across as f64).max(1.0);
        let equation = |point: &&Point| {
            let (along, across) = frame.coordinates(&point.innovations);
            let factor = (-0.25 * dot(&across, &across) / variance).exp();
            let terms = shape.terms(&across, point.margin / scale);
            Equation { terms, along, factor, fold: point.fold, is_outlier: false }
        };
        let equations = points.iter().map(equation).collect();
        let mut surface = Self { frame, shape, equations, coefficients: Vec::new() };
        surface.coefficients = surface.solve(None, 1)?;
        for _ in 0..TRIMMINGS {
            let limit = OUTLIER * surface.miss_quantile(0.5);
            let misses: Vec<f64> =
                surface.equations.iter().map(|equation| surface.miss(equation)).collect();
            surface
                .equations
                .iter_mut()
                .zip(misses)
                .for_each(|(equation, miss)| equation.is_outlier = miss > limit);
            surface.coefficients = surface.solve(None, 1)?;
        }
        Some(surface)
    }

    /// The least-squares coefficients, with the kernel raised to `power`.
    fn solve(&self, without: Option<usize>, power: i32) -> Option<Vec<f64>> {
        let (mut rows, mut targets) = (Vec::new(), Vec::new());
        for equation in
            self.equations.iter().filter(|at| !at.is_outlier && Some(at.fold) != without)
        {
            let factor = equation.factor.powi(power);
            rows.extend(equation.terms.iter().map(|term| factor * term));
            targets.push(factor * equation.along);
        }
        least_squares(&rows, &targets)
    }

    fn miss(&self, equation: &Equation) -> f64 {
        (equation.along - dot(&equation.terms, &self.coefficients)).abs()
    }

    fn total_weight(&self) -> f64 {
        self.equations.iter().map(|equation| equation.factor.powi(2)).sum()
    }

    fn miss_quantile(&self, level: f64) -> f64 {
        let mut misses: Vec<_> =
            self.equations.iter().map(|at| (self.miss(at), at.factor.powi(2))).collect();
        misses.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = level * self.total_weight();
        let reached = misses.into_iter().find(|miss| {
            left -= miss.1;
            left <= 0.0
        });
        reached.map_or(f64::INFINITY, |miss| miss.0)
    }

    /// The mean distance of the points from the fit, outliers included.
    pub(super) fn mean_miss(&self) -> f64 {
        self.equations.iter().map(|at| self.miss(at) * at.factor.powi(2)).sum::<f64>()
            / self.total_weight()
    }

    /// The standard deviation of the misses, unmoved by a tenth of outliers.
    pub(super) fn residual(&self) -> f64 {
        self.miss_quantile(0.9) / NORMAL_90
    }

    /// q(v), and its gradient.
    fn height(&self, coefficients: &[f64], across: &[f64]) -> (f64, Vec<f64>) {
        let mut gradient = coefficients[1..=across.len()].to_vec();
        for ((first, second), coefficient) in
            self.shape.pairs(across.len()).zip(&coefficients[1 + across.len()..])
        {
            gradient[first] += coefficient * across[second];
            gradient[second] += coefficient * across[first];
        }
        (dot(&self.shape.terms(across, 0.0), coefficients), gradient)
    }

    /// How far `point` lies behind the limit state, to first order.
    pub(super) fn depth(&self, point: &Point) -> f64 {
        let (along, across) = self.frame.coordinates(&point.innovations);
        let (height, gradient) = self.height(&self.coefficients, &across);
        (along - height) / norm(&gradient).hypot(1.0)
    }

    /// The point of the limit state that is nearest to the origin.
    pub(super) fn design_point(&self) -> Vec<f64> {
        self.nearest(&self.coefficients)
    }

    /// The same from a fit that keeps nearer to the axis. It moves as far as a quadric is wrong.
    pub(super) fn local_design_point(&self) -> Option<Vec<f64>> {
        Some(self.nearest(&self.solve(None, 2)?))
    }

    /// How far the limit state lies short of all fitted points, along the axis.
    pub(super) fn extrapolation(&self) -> f64 {
        self.equations.iter().map(|at| at.along).fold(f64::INFINITY, f64::min)
            - self.coefficients[0]
    }

    /// The design point from the fit that leaves a fold out.
    pub(super) fn design_point_without(&self, fold: usize) -> Option<Vec<f64>> {
        Some(self.nearest(&self.solve(Some(fold), 1)?))
    }

    /// Steepest descent of (q(v)² + |v|²)/2 from the axis, with steps halved until they gain
    /// enough.
    fn nearest(&self, coefficients: &[f64]) -> Vec<f64> {
        let cost = |across: &[f64]| {
            0.5 * (self.height(coefficients, across).0.powi(2) + dot(across, across))
        };
        let mut across = vec![0.0; self.frame.mirror.len() - 1];
        for _ in 0..MOST_STEPS {
            let (height, gradient) = self.height(coefficients, &across);
            let slope: Vec<f64> =
                across.iter().zip(gradient).map(|(own, rise)| own + height * rise).collect();
            let (current, squared) = (cost(&across), dot(&slope, &slope));
            let steps = std::iter::successors(Some(1.0), |step| Some(0.5 * step));
            let next =
                steps.take_while(|step| step * squared.sqrt() > SHORTEST_STEP).find_map(|step| {
                    let mut trial = across.clone();
                    add_scaled(&mut trial, -step, &slope);
                    (norm(&trial) <= MOST_OFFSET
                        && cost(&trial) < current - LEAST_GAIN * step * squared)
                        .then_some(trial)
                });
            let Some(next) = next else { break };
            across = next;
        }
        self.frame.innovations(self.height(coefficients, &across).0, &across)
    }
}
