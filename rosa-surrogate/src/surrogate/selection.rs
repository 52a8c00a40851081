//! The choice of a Gaussian process by its marginal likelihood: coordinates, warp, smoothness and
//! rotation.

use std::sync::Arc;

use rosa_prob::Error;

use super::coordinates::Coordinates;
use super::field::{Field, Fit};
use super::training::Training;
use crate::process::{Kernel, Observation, Posterior, Smoothness, spread};
use crate::warp::Warp;

// All found by experiment.
/// Evaluations of the likelihood for a fresh start, for an update, and after a rotation.
const FRESH: usize = 22;
const UPDATE: usize = 20;
const AFTER_ROTATION: usize = 12;
/// Beyond this many observations the evaluations become fewer, and no fresh start is made.
pub(super) const CHEAP: usize = 260;
/// With this many observations for each input, and no fewer than [`CHEAP`], it is clear whether
/// rotation pays, and the losing process is dropped.
const DECIDED: usize = 25;
/// The most rotations in a row, in a review and in an update.
const ROTATIONS_IN_REVIEW: usize = 6;
const ROTATIONS_IN_UPDATE: usize = 2;
/// With more of the spread than this put down to scatter, shorter lengths are tried.
const UNRESOLVED: f64 = 0.03;
/// Bounds that cost this much log likelihood each contradict a kernel, which is then searched for anew.
const CONTRADICTION: f64 = 1.0;
/// A fit whose leave-one-out errors are below this share of the spread is as good as exact.
pub(super) const EXACT: f64 = 2e-4;

/// The best process along the inputs' own axes, and the best along rotated ones.
#[derive(Debug, Clone, Default)]
pub(super) struct Candidates {
    aligned: Option<Process>,
    rotated: Option<Process>,
    /// The observations at the last review of every choice.
    reviewed: usize,
}

#[derive(Debug, Clone)]
struct Process {
    coordinates: Coordinates,
    warp: Warp,
    posterior: Arc<Posterior>,
    evidence: f64,
}

impl Process {
    fn is_exact(&self) -> bool {
        let guesses = &self.posterior.leave_one_out;
        let total: f64 = guesses.iter().map(|guess| guess.sd).sum();
        total <= EXACT * self.posterior.scale * guesses.len() as f64
    }

    /// The angles that its rotation was fitted with: those of each axis that it depends on.
    fn angles(&self) -> f64 {
        let rates: Vec<f64> = self.posterior.kernel.lengths().map(f64::recip).collect();
        let (sum, most) = (rates.iter().sum::<f64>(), rates.iter().copied().fold(0.0, f64::max));
        let axes = sum / most;
        axes * (rates.len() as f64 - 0.5 * (axes + 1.0))
    }
}

fn better(known: Option<Process>, other: Option<Process>) -> Option<Process> {
    known.into_iter().chain(other).max_by(|a, b| a.evidence.total_cmp(&b.evidence))
}

impl Candidates {
    /// Whether the rotation earns its angles. Each angle can fit one observation, so it takes
    /// that share of the gain in likelihood, and one unit more as in Akaike's criterion.
    fn prefers_rotated(&self) -> bool {
        match (&self.aligned, &self.rotated) {
            (Some(aligned), Some(rotated)) => {
                let (angles, count) = (rotated.angles(), rotated.posterior.leave_one_out.len());
                let gain = rotated.evidence - aligned.evidence;
                gain > 0.0 && gain * (1.0 - angles / count as f64) > angles
            }
            (_, rotated) => rotated.is_some(),
        }
    }

    pub(super) fn best(&self) -> Option<Field> {
        let best = if self.prefers_rotated() { &self.rotated } else { &self.aligned }.clone()?;
        let Process { coordinates, warp, posterior, evidence } = best;
        Some(Field { coordinates, warp, fit: Fit::Process(posterior, None), evidence })
    }

    /// The candidates for new observations. Each time that those have grown by half, or if
    /// `surprised`, every choice is reviewed; otherwise the better candidate is brought up to date.
    pub(super) fn refit(&self, training: &Training<'_>, surprised: bool) -> Result<Self, Error> {
        let count = training.observations.len();
        let was_rotated = self.prefers_rotated();
        let (leader, other) = if was_rotated {
            (&self.rotated, &self.aligned)
        } else {
            (&self.aligned, &self.rotated)
        };
        let leader = training.update(leader.as_ref(), UPDATE)?;
        let is_exact = leader.as_ref().is_some_and(Process::is_exact);
        let review = leader.is_none() || !is_exact && (surprised || 2 * count >= 3 * self.reviewed);
        let dimension = training.points.get(Coordinates::Scores).dimension();
        let is_decided = leader.is_some() && self.reviewed > CHEAP.max(DECIDED * dimension);
        let other = other.as_ref().filter(|_| !is_decided);
        let other = training.update(other, if review { UPDATE } else { 0 })?;
        let (mut aligned, mut rotated) =
            if was_rotated { (other, leader) } else { (leader, other) };
        if !review {
            if was_rotated && !is_exact {
                rotated = training.rotate(rotated, ROTATIONS_IN_UPDATE)?;
            }
            return Ok(Self { aligned, rotated, reviewed: self.reviewed });
        }
        if count <= CHEAP || aligned.is_none() && !is_decided {
            aligned = better(aligned, training.fresh()?);
        }
        if dimension > 1 && aligned.as_ref().is_none_or(|aligned| !aligned.is_exact()) {
            rotated = training.rotate(rotated, ROTATIONS_IN_REVIEW)?;
            if !was_rotated && !is_decided || count <= CHEAP {
                rotated = better(rotated, training.rotate(aligned.clone(), ROTATIONS_IN_REVIEW)?);
            }
        }
        let mut next = Self { aligned, rotated, reviewed: count };
        let best = if next.prefers_rotated() { &mut next.rotated } else { &mut next.aligned };
        *best = training.vary(best.take())?;
        Ok(next)
    }
}

impl Training<'_> {
    fn fit(
        &self,
        (coordinates, warp, start): (Coordinates, Warp, &Kernel),
        evaluations: usize,
    ) -> Result<Option<Process>, Error> {
        self.problem.poll("fitting the surrogate")?;
        let affordable = (CHEAP as f64 / self.observations.len() as f64).min(1.0);
        let evaluations = (evaluations as f64 * affordable).ceil() as usize;
        let warped: Vec<Observation> =
            self.observations.iter().map(|seen| seen.map(|y| warp.apply(y))).collect();
        let thresholds: Vec<f64> = self.thresholds.iter().map(|&end| warp.apply(end)).collect();
        let distance = |value: f64| {
            // A failure is never put down to noise, however deep it is.
            let gap = |end: &f64| {
                self.side.map_or((value - end).abs(), |side| (side * (end - value)).max(0.0))
            };
            thresholds.iter().map(gap).reduce(f64::min).unwrap_or(0.0)
        };
        let points = self.points.get(coordinates);
        Ok(Posterior::fit(points, &warped, &distance, start, evaluations).map(|posterior| {
            let evidence = posterior.evidence + self.log_slopes(&warp);
            Process { coordinates, warp, posterior: Arc::new(posterior), evidence }
        }))
    }

    /// A process that is nearly a plane, of about this `slope` in the outputs' units. It stays a
    /// candidate in the next refit, because few calls let a fresh search miss it.
    pub(super) fn plane(&self, slope: f64) -> Result<Candidates, Error> {
        let values: Vec<f64> = self.observations.iter().map(|seen| seen.value).collect();
        let (coordinates, scale) = (Coordinates::Scores, spread(&values).1);
        let kernel = Kernel::plane(
            self.points.get(coordinates).dimension(),
            (slope / scale).clamp(1e-3, 1e3),
        );
        let aligned = self.fit((coordinates, self.linear, &kernel), 0)?;
        Ok(Candidates { aligned, ..Candidates::default() })
    }

    /// The process of `field` on these observations, which hold its own and further bounds.
    pub(super) fn condition(&self, field: &Field) -> Result<Option<Field>, Error> {
        let Some(posterior) = field.posterior() else { return Ok(None) };
        let warped = self.observations.iter().map(|seen| field.warp.apply(seen.value));
        let scale = spread(&warped.collect::<Vec<_>>()).1;
        let factor =
            if scale > 0.0 && posterior.scale > 0.0 { posterior.scale / scale } else { 1.0 };
        let kernel = posterior.kernel.scaled(factor * factor);
        let choices = (field.coordinates, field.warp, &kernel);
        let bounds = self.observations.len().saturating_sub(posterior.leave_one_out.len());
        let most_lost = CONTRADICTION * bounds.max(1) as f64;
        let mut bounded = self.fit(choices, 0)?;
        if bounded.as_ref().is_some_and(|own| field.evidence - own.evidence > most_lost) {
            bounded = better(self.fit(choices, UPDATE)?, bounded);
        }
        let Some(bounded) = bounded else { return Ok(Some(field.clone())) };
        Ok(Some(Field {
            fit: Fit::Process(bounded.posterior, None),
            evidence: bounded.evidence,
            ..field.clone()
        }))
    }

    fn log_slopes(&self, warp: &Warp) -> f64 {
        let exact = self.observations.iter().filter(|seen| seen.is_exact());
        exact.map(|seen| warp.log_slope(seen.value)).sum()
    }

    /// Under the kernel of `process`, the likeliest warp of each kind with a kernel scaled to it,
    /// the best first. Outputs that are mostly intervals are not warped.
    fn warps(&self, process: &Process) -> Vec<(Warp, Kernel)> {
        let posterior = &process.posterior;
        let exact = self.observations.iter().filter(|seen| seen.is_exact()).count();
        if posterior.scale == 0.0 || 2 * exact < self.observations.len() {
            return vec![(self.linear, posterior.kernel.clone())];
        }
        let outputs: Vec<f64> = self.observations.iter().map(|seen| seen.value).collect();
        let profile = |warp: &Warp| {
            posterior.profile(&outputs.iter().map(|&output| warp.apply(output)).collect::<Vec<_>>())
        };
        let likelihood = |warp: &Warp| {
            profile(warp).0 + outputs.iter().map(|&output| warp.log_slope(output)).sum::<f64>()
        };
        let warps = self.linear.likeliest(&outputs, self.thresholds, &likelihood).into_iter();
        warps.map(|warp| (warp, posterior.kernel.scaled(profile(&warp).1))).collect()
    }

    /// The choices of `earlier` on these observations, with the warp chosen anew.
    fn update(
        &self,
        earlier: Option<&Process>,
        evaluations: usize,
    ) -> Result<Option<Process>, Error> {
        let Some(earlier) = earlier.filter(|earlier| earlier.posterior.scale > 0.0) else {
            return Ok(None);
        };
        let (coordinates, kernel) = (earlier.coordinates, &earlier.posterior.kernel);
        let outputs = self.observations.iter().map(|seen| seen.value);
        let warp = earlier.warp.carried_over(self.linear, outputs.chain(self.thresholds.to_vec()));
        let Some(same) = self.fit((coordinates, warp, kernel), 0)? else { return Ok(None) };
        let Some((warp, kernel)) = self.warps(&same).into_iter().next().filter(|_| evaluations > 0)
        else {
            return Ok(Some(same));
        };
        Ok(better(Some(same), self.fit((coordinates, warp, &kernel), evaluations)?))
    }

    /// The best process from a neutral kernel, in each kind of coordinates and under its two best
    /// warps.
    fn fresh(&self) -> Result<Option<Process>, Error> {
        let dimension = self.points.get(Coordinates::Scores).dimension();
        let (start, mut best) = (Kernel::start(Smoothness::FiveHalves, dimension, 1e-4), None);
        for &coordinates in self.points.choices() {
            let Some(neutral) = self.fit((coordinates, self.linear, &start), 0)? else { continue };
            for (warp, kernel) in self.warps(&neutral).into_iter().take(2) {
                best = better(best, self.fit((coordinates, warp, &kernel), FRESH)?);
            }
        }
        Ok(better(self.update(best.as_ref(), UPDATE)?, best))
    }

    /// Turns the kernel to the principal axes of its own gradients and refits it, for as long as
    /// that pays. This finds the few sums of inputs that many models depend on.
    fn rotate(&self, from: Option<Process>, most: usize) -> Result<Option<Process>, Error> {
        let Some(mut last) = from else { return Ok(None) };
        for _ in 0..most {
            let (kernel, was_rotated) =
                (&last.posterior.kernel, last.posterior.kernel.is_rotated());
            let Some((slopes, axes)) = last.posterior.active_axes() else { break };
            let kernel = kernel.rotated(axes, (!was_rotated).then_some(&slopes));
            let evaluations = if was_rotated { AFTER_ROTATION } else { FRESH };
            let Some(next) = self.fit((last.coordinates, last.warp, &kernel), evaluations)? else {
                break;
            };
            let gain = if was_rotated { next.evidence - last.evidence } else { f64::INFINITY };
            if gain > 0.0 {
                last = next;
            }
            if gain < 0.02 * self.observations.len() as f64 || last.is_exact() {
                break;
            }
        }
        Ok(last.posterior.kernel.is_rotated().then_some(last))
    }

    /// The best of `process` and of its neighbours in smoothness, in detail and in coordinates.
    fn vary(&self, process: Option<Process>) -> Result<Option<Process>, Error> {
        let Some(from) = process.clone().filter(|process| !process.is_exact()) else {
            return Ok(process);
        };
        let (kernel, mut best) = (&from.posterior.kernel, process);
        let place = Smoothness::ALL.iter().position(|&order| order == kernel.smoothness);
        let near = Smoothness::ALL.into_iter().enumerate().rev();
        for (_, smoothness) in near.filter(|(k, _)| place.is_some_and(|own| own.abs_diff(*k) == 1))
        {
            let kernel = kernel.with_smoothness(smoothness);
            best = better(best, self.fit((from.coordinates, from.warp, &kernel), UPDATE)?);
            if best.as_ref().is_some_and(|best| best.evidence > from.evidence) {
                break;
            }
        }
        if from.posterior.scatter() > UNRESOLVED * from.posterior.scale {
            best = better(best, self.fit((from.coordinates, from.warp, &kernel.finer()), FRESH)?);
        }
        for &coordinates in self.points.choices().iter().filter(|&&own| own != from.coordinates) {
            let moved = Process { coordinates, ..from.clone() };
            best = better(best, self.update(Some(&moved), AFTER_ROTATION)?);
        }
        Ok(best)
    }
}
