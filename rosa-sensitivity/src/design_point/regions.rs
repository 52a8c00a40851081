//! Dividing the failure points among regions.
//!
//! Regions that lie in different directions are found by mean shift (Cheng, 1995) with a half space
//! for its kernel: a *cap* of the points that reach furthest in one direction gives the next
//! direction by its mean. Modes that lie too close for that are told apart by their outputs: a
//! region is split where two surfaces fit them far better than one.

use rosa_prob::linalg::dot;

use super::points::{Centre, Point, norm, unit, weight};
use super::surface::{Surface, SurfaceTerms};
use super::tuning::{
    CAP_DEPTH, CAP_ONE_IN, CAP_POINTS, LEAST_SHARE, MIXED_VARIANCE, MOST_CAPS, MOST_MOVES,
    MOST_SPLITS, REASSIGNMENTS, REGION_DEPTH, SAME_POINT, SAME_REGION, SPLIT_GAIN, SPLIT_MISFIT,
};
use crate::numerics::add_scaled;

/// The steps of the power method for a direction of largest variance.
const POWER_STEPS: usize = 20;

/// The points of each region. `few` are points that stand for `all`, and are enough for the search.
pub(super) fn regions<'a>(all: &'a [Point], few: &[Point]) -> Vec<Vec<&'a Point>> {
    let centres = centres(&few.iter().collect::<Vec<_>>());
    let depths: Vec<_> = centres.iter().map(|centre| (centre.reach(), centre.length())).collect();
    let mut regions = vec![Vec::new(); centres.len().max(1)];
    for point in all {
        let depths = depths.iter().map(|(reach, length)| reach(point) - length).enumerate();
        regions[depths.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |deepest| deepest.0)]
            .push(point);
    }
    regions.retain(|region| !region.is_empty());
    let (mut modes, mut unfitted) = (Vec::<Mode<'a>>::new(), Vec::new());
    for region in regions {
        let Some(mode) = Mode::new(region.clone()) else {
            unfitted.push(region);
            continue;
        };
        // Caps can rest anywhere along a level ridge, and then lead to the same point.
        match modes.iter_mut().find(|other| other.is_near(&mode)) {
            Some(other) => other.points.extend(mode.points),
            None => modes.extend(mode.split(MOST_SPLITS)),
        }
    }
    modes.into_iter().map(|mode| mode.points).chain(unfitted).collect()
}

/// The distinct centres to which caps lead, each started at the likeliest point that no earlier one
/// accounts for.
fn centres(points: &[&Point]) -> Vec<Centre> {
    let fewest = (points.len() / CAP_ONE_IN).clamp(CAP_POINTS[0], CAP_POINTS[1]);
    let mut open = points.to_vec();
    open.sort_by_cached_key(|point| norm(&point.innovations).to_bits());
    let mut centres: Vec<Centre> = Vec::new();
    for _ in 0..MOST_CAPS {
        let Some(&first) = open.first().filter(|_| weight(&open) > LEAST_SHARE) else { break };
        let cosine =
            |point: &Point| dot(&point.innovations, &first.innovations) / norm(&point.innovations);
        let cap = furthest(points, cosine, fewest);
        open.retain(|point| point.row != first.row && cap.iter().all(|own| own.row != point.row));
        let Some(centre) = climb(points, cap, fewest) else { continue };
        let (reach, length, mean) = (centre.reach(), centre.length(), centre.mean(None));
        open.retain(|point| reach(point) < length - REGION_DEPTH);
        if centres
            .iter()
            .all(|other| dot(&mean, &other.mean(None)) < SAME_REGION * length * other.length())
        {
            centres.push(centre);
        }
    }
    centres
}

/// The `count` points of largest `size`.
fn furthest<'a>(
    points: &[&'a Point],
    size: impl Fn(&Point) -> f64,
    count: usize,
) -> Vec<&'a Point> {
    let mut sized: Vec<(f64, &Point)> = points.iter().map(|&point| (size(point), point)).collect();
    sized.sort_by(|a, b| b.0.total_cmp(&a.0));
    sized.into_iter().take(count).map(|pair| pair.1).collect()
}

/// Moves a cap until it rests. `None` if it then holds too few points to be a region.
fn climb<'a>(points: &[&'a Point], mut cap: Vec<&'a Point>, fewest: usize) -> Option<Centre> {
    let mut is_region = false;
    for _ in 0..MOST_MOVES {
        let centre = Centre::new(&cap);
        let (reach, least) = (centre.reach(), centre.length() - CAP_DEPTH);
        let mut next: Vec<&Point> =
            points.iter().copied().filter(|point| reach(point) > least).collect();
        is_region = next.len() >= fewest;
        if !is_region {
            next = furthest(points, reach, fewest);
        }
        let rests = next.iter().map(|point| point.row).eq(cap.iter().map(|point| point.row));
        cap = next;
        if rests {
            break;
        }
    }
    is_region.then(|| Centre::new(&cap))
}

/// Failure points with the surface that fits them.
struct Mode<'a> {
    points: Vec<&'a Point>,
    design_point: Vec<f64>,
    /// The weighted sum of the points' distances from the surface.
    misfit: f64,
}

impl<'a> Mode<'a> {
    fn new(points: Vec<&'a Point>) -> Option<Self> {
        let surface = Surface::fit(&points, &[], SurfaceTerms::Quadric)?;
        let misfit = surface.mean_miss() * weight(&points);
        Some(Self { design_point: surface.design_point(), misfit, points })
    }

    fn is_near(&self, other: &Self) -> bool {
        let gaps = self.design_point.iter().zip(&other.design_point).map(|(a, b)| a - b);
        norm(&gaps.collect::<Vec<_>>()) < SAME_POINT
    }

    /// The modes within this one, by up to `depth` splits in turn.
    fn split(self, depth: usize) -> Vec<Self> {
        let is_rough = depth > 0 && self.misfit > SPLIT_MISFIT * weight(&self.points);
        let Some(halves) = is_rough.then(|| self.halves()).flatten() else { return vec![self] };
        let parts: Vec<Self> = halves.into_iter().flat_map(|half| half.split(depth - 1)).collect();
        let is_apart =
            |(place, part): (usize, &Self)| !parts[..place].iter().any(|other| part.is_near(other));
        let fits = parts.iter().map(|part| part.misfit).sum::<f64>() < SPLIT_GAIN * self.misfit;
        if fits && parts.iter().enumerate().all(is_apart) { parts } else { vec![self] }
    }

    /// Cuts the points across their widest direction, fits a plane to each side, and gives each
    /// point to the plane that it lies deeper behind.
    fn halves(&self) -> Option<[Self; 2]> {
        let mean = Centre::new(&self.points).mean(None);
        let offset = |point: &Point, direction: &[f64]| {
            dot(&point.innovations, direction) - dot(&mean, direction)
        };
        let mut direction = self.points[0].innovations.clone();
        for _ in 0..POWER_STEPS {
            let (current, mut next) = (unit(direction), vec![0.0; mean.len()]);
            let share = |point: &Point| point.weight * offset(point, &current);
            self.points
                .iter()
                .for_each(|point| add_scaled(&mut next, share(point), &point.innovations));
            direction = next;
        }
        if norm(&direction) < MIXED_VARIANCE * weight(&self.points) {
            return None;
        }
        let divide = |is_first: &dyn Fn(&Point) -> bool| -> [Vec<&'a Point>; 2] {
            let sides: (Vec<_>, Vec<_>) =
                self.points.iter().copied().partition(|point| is_first(point));
            sides.into()
        };
        let mut sides = divide(&|point| offset(point, &direction) > 0.0);
        for _ in 0..REASSIGNMENTS {
            let [first, second] =
                sides.each_ref().map(|side| Surface::fit(side, &[], SurfaceTerms::Plane));
            let planes = [first?, second?];
            sides = divide(&|point| planes[0].depth(point) > planes[1].depth(point));
        }
        let [first, second] =
            sides.map(|side| Self::new(side).filter(|mode| weight(&mode.points) > LEAST_SHARE));
        Some([first?, second?])
    }
}
