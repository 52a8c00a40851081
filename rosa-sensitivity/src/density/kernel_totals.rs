//! The chance that a failure survives a redraw of one input, by kernel densities of the others.
//!
//! That chance is the mean of `P(F | X₋ᵢ) = p·f(x₋ᵢ | F)/f(x₋ᵢ)` over the failure points. The
//! kernel is Gaussian and shaped as those points are. Its centres are drawn in so that smoothing
//! adds no variance: an idle input then costs no bias. The same mean with no input left out is
//! known to be 1, which shows how much the kernel blurs.

use rayon::prelude::*;
use rosa_prob::linalg::dot;
use rosa_prob::{Error, Gaussian, JointLaw, Sample, Seed};

use super::points::{Point, WeightedPoints};
use crate::numerics::add_scaled;
use crate::sample::LARGEST_SCORE;

/// The most points at which kernels are centred, and at which the densities are read. The work is
/// their product.
const MOST_CENTRES: usize = 6000;
const MOST_READINGS: usize = 1200;

/// A chance is at most 1, but cutting noisy estimates there would lower their mean.
const LARGEST_CHANCE: f64 = 3.0;
/// For n effective points in d inputs, the squared bandwidth is this factor times (share·n)^(−2/d).
/// A mean over all pairs needs far fewer neighbours than a density does, and this gives each point
/// a handful. Found by experiment.
const BANDWIDTH_FACTOR: f64 = 2.0;
const BANDWIDTH_SHARE: f64 = 0.2;
/// The share of the identity that keeps the covariance of few points invertible is (d/n)², within
/// this range. Found by experiment.
const SHRINKAGE: [f64; 2] = [1e-9, 0.5];
/// A centre whose exponent is below −d by this much is left out. Derived: near ones have about
/// −d/2, so it would add under 1e-10 of one of them.
const NEGLIGIBLE_EXPONENT: f64 = 25.0;

/// The kernel estimates of the chance of still failing.
pub(super) struct Survival {
    /// With each input redrawn in turn, and its standard error.
    pub(super) without: Vec<(f64, f64)>,
    /// With none redrawn.
    pub(super) intact: f64,
}

pub(super) fn survival(
    points: &WeightedPoints,
    sample: &Sample,
    law: &JointLaw,
    probability: f64,
    seed: Seed,
) -> Result<Survival, Error> {
    let dimension = law.dimension();
    let reference = Margins::new(dimension, law.score_correlations())?;
    let origin = reference.image(&vec![0.0; dimension]);
    let point = |member: &Point| -> Vec<f64> {
        sample
            .scores()
            .row(member.row)
            .iter()
            .map(|z| z.clamp(-LARGEST_SCORE, LARGEST_SCORE))
            .collect()
    };
    // Each fold is read by a density of the other folds, whose shape has not seen it either.
    let centres = thin(points, MOST_CENTRES, seed.named("centres"));
    let of_fold = |fold: usize| {
        let others = centres.members.iter().filter(|member| member.fold != fold);
        let centres = others.map(|member| (member.share, point(member))).collect();
        KernelDensity::new(centres, dimension, points.effective_points.min(MOST_CENTRES as f64))
    };
    let densities: Vec<KernelDensity> =
        (0..points.folds()).map(of_fold).collect::<Result<_, _>>()?;
    let read = |member: &Point| -> Vec<f64> {
        let scores = point(member);
        let image = reference.image(&scores);
        let priors = image
            .exponents(&origin)
            .zip(&reference.log_peaks)
            .map(|(exponent, peak)| exponent + peak);
        let chance = |(log_pdf, prior): (f64, f64)| {
            (probability.ln() + log_pdf - prior).exp().min(LARGEST_CHANCE)
        };
        densities[member.fold].log_pdfs(&scores).into_iter().zip(priors).map(chance).collect()
    };
    let readings = thin(points, MOST_READINGS, seed.named("readings"));
    let chances: Vec<Vec<f64>> = readings.members.par_iter().map(read).collect();

    let summary = |column: usize| {
        let values: Vec<f64> = chances.iter().map(|row| row[column]).collect();
        let mean =
            values.iter().zip(&readings.members).map(|(value, member)| value * member.share).sum();
        // A point counts once where it is read, and once more as a centre.
        (mean, 2.0 * readings.standard_error(&values))
    };
    Ok(Survival { without: (0..dimension).map(summary).collect(), intact: summary(dimension).0 })
}

/// At most `most` points, with shares that stand for all.
fn thin(points: &WeightedPoints, most: usize, seed: Seed) -> WeightedPoints {
    let mut thinned = points.clone();
    if points.members.len() > most {
        let picks = seed.stream().resample(&points.shares(), most);
        let member = |same: &[usize]| Point {
            share: same.len() as f64 / most as f64,
            ..points.members[same[0]]
        };
        thinned.members = picks.chunk_by(|a, b| a == b).map(member).collect();
    }
    thinned
}

/// A kernel density with the mean and covariance of its points.
struct KernelDensity {
    kernel: Margins,
    centres: Vec<(f64, Image)>,
}

impl KernelDensity {
    /// From weighted points that are worth `worth` of equal weight.
    fn new(mut points: Vec<(f64, Vec<f64>)>, dimension: usize, worth: f64) -> Result<Self, Error> {
        let total: f64 = points.iter().map(|point| point.0).sum();
        let (mut mean, mut covariance) = (vec![0.0; dimension], vec![0.0; dimension * dimension]);
        for (share, scores) in &mut points {
            *share /= total;
            add_scaled(&mut mean, *share, scores);
        }
        for (share, scores) in &mut points {
            add_scaled(scores, -1.0, &mean);
            for (row, score) in covariance.chunks_mut(dimension).zip(scores.iter()) {
                row.iter_mut()
                    .zip(scores.iter())
                    .for_each(|(sum, other)| *sum += *share * (score * other));
            }
        }
        let squared_bandwidth =
            (BANDWIDTH_FACTOR * (BANDWIDTH_SHARE * worth).powf(-2.0 / dimension as f64)).min(1.0);
        let shrinkage = (dimension as f64 / worth).powi(2).clamp(SHRINKAGE[0], SHRINKAGE[1]);
        for (at, entry) in covariance.iter_mut().enumerate() {
            let identity = f64::from(at / dimension == at % dimension);
            *entry = squared_bandwidth * ((1.0 - shrinkage) * *entry + shrinkage * identity);
        }
        let kernel = Margins::new(dimension, covariance)?;
        let centre = |(share, offset): &(f64, Vec<f64>)| {
            let mut centre = mean.clone();
            add_scaled(&mut centre, (1.0 - squared_bandwidth).sqrt(), offset);
            (*share, kernel.image(&centre))
        };
        Ok(Self { centres: points.iter().map(centre).collect(), kernel })
    }

    /// The log-density of each margin that leaves one input out, then of the whole.
    fn log_pdfs(&self, scores: &[f64]) -> Vec<f64> {
        let here = self.kernel.image(scores);
        let cut = -NEGLIGIBLE_EXPONENT - scores.len() as f64;
        let mut sums = vec![0.0; scores.len() + 1];
        for (share, centre) in &self.centres {
            for (sum, exponent) in sums.iter_mut().zip(here.exponents(centre)) {
                if exponent > cut {
                    *sum += share * exponent.exp();
                }
            }
        }
        sums.iter().zip(&self.kernel.log_peaks).map(|(sum, peak)| sum.ln() + peak).collect()
    }
}

fn unit(dimension: usize, axis: usize) -> Vec<f64> {
    (0..dimension).map(|k| f64::from(k == axis)).collect()
}

/// A centred normal density, with its margins that leave out one coordinate each.
struct Margins {
    gaussian: Gaussian,
    /// The direction of each coordinate after whitening.
    axes: Vec<Vec<f64>>,
    /// The log-density at 0 of each margin, then of the whole.
    log_peaks: Vec<f64>,
}

/// A point after whitening, and its length along each of the [`Margins::axes`].
struct Image {
    whitened: Vec<f64>,
    along: Vec<f64>,
}

impl Margins {
    fn new(dimension: usize, covariance: Vec<f64>) -> Result<Self, Error> {
        let origin = vec![0.0; dimension];
        let gaussian = Gaussian::new(origin.clone(), covariance)?;
        let log_peak = gaussian.log_pdf(&origin);
        let (mut axes, mut log_peaks) = (Vec::new(), Vec::new());
        for input in 0..dimension {
            let mut axis = origin.clone();
            gaussian.decorrelate(&unit(dimension, input), &mut axis);
            let length = dot(&axis, &axis).sqrt();
            log_peaks.push(log_peak + (std::f64::consts::TAU.sqrt() / length).ln());
            axes.push(axis.iter().map(|a| a / length).collect());
        }
        log_peaks.push(log_peak);
        Ok(Self { gaussian, axes, log_peaks })
    }

    fn image(&self, point: &[f64]) -> Image {
        let mut whitened = vec![0.0; point.len()];
        self.gaussian.decorrelate(point, &mut whitened);
        let project = |axis: &Vec<f64>| dot(axis, &whitened);
        Image { along: self.axes.iter().map(project).chain([0.0]).collect(), whitened }
    }
}

impl Image {
    /// Each margin's log-density at the difference of two points, less its peak; then the whole's.
    /// Leaving a coordinate out takes its direction out of the squared distance.
    fn exponents<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = f64> + 'a {
        let squared: f64 =
            self.whitened.iter().zip(&other.whitened).map(|(a, b)| (a - b).powi(2)).sum();
        self.along.iter().zip(&other.along).map(move |(a, b)| 0.5 * ((a - b).powi(2) - squared))
    }
}
