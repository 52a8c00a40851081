//! Borgonovo's δ, of the output as a whole and given failure.

use std::ops::Range;

use rosa_prob::{
    Error, Estimate, Points, Problem, Sample, Seed, SobolSequence, Warning, log_sum_exp,
};

use super::columns::marginal_sample;
use super::dependence::{dependence, ranks};
use super::points::WeightedPoints;
use super::{DensityScheme, Divergence, fractional};
use crate::Indices;
use crate::numerics::UNSEEN_POINTS;

/// The quasi-random replicates of plain draws.
const REPLICATES: usize = 32;
/// A weighted sample worth fewer points has missed too much of the bulk of the distribution.
const FEWEST_WEIGHTED: f64 = 100.0;
/// The weights of a sample that covers the bulk add up to within this range. Found by experiment.
const TOTAL_WEIGHT: Range<f64> = 0.7..1.4;
/// The most plain draws, and the most of their scores. More would fill the memory, and no longer
/// narrow the intervals.
const MOST_DRAWS: usize = 1 << 20;
const MOST_SCORES: usize = 1 << 25;
/// Crashed calls get a warning from this share of the weight on, the least that it can print.
const NOTABLE_CRASHES: f64 = 1e-3;

/// Borgonovo's δ: the divergence of the joint distribution of an input and the output from
/// independence.
///
/// **Formula.** δᵢ = ∫∫ φ(c(u, v)) du dv, with c the density of the copula of input i and the
/// output (Borgonovo, 2007). In total variation it is 0 if the two are independent, and 1 if the
/// input alone sets a continuous output. The estimate is kept within the divergence's range.
///
/// **Assumptions.** It depends on ranks only, so neither units nor outliers move it, and the output
/// may have atoms. It needs no failure event, but a sample of the bulk of the distribution.
///
/// **Cost.** One plain sample serves all inputs.
///
/// ```
/// use rosa_prob::{JointLaw, Law, Problem};
/// use rosa_sensitivity::Delta;
///
/// // Each term has the correlation √½ with the sum, for which δ is 0.31. The third input is idle.
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 3])?;
/// let model = |x: &[f64]| x[0] + x[1];
/// let delta = Delta::default().calls(4096).run_on_model(&Problem::new(law, &model, None), 0)?.values;
/// assert!((delta[0].value - 0.31).abs() < 0.03 && delta[2].value < 0.03);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Delta {
    scheme: DensityScheme,
    divergence: Divergence,
    calls: usize,
}

impl Default for Delta {
    fn default() -> Self {
        Self { scheme: DensityScheme::default(), divergence: Divergence::default(), calls: 20_000 }
    }
}

impl Delta {
    /// How densities are estimated; by cross-fitting by default.
    #[must_use]
    pub fn scheme(self, scheme: DensityScheme) -> Self {
        Self { scheme, ..self }
    }

    /// The distance between distributions; total variation by default.
    #[must_use]
    pub fn divergence(self, divergence: Divergence) -> Self {
        Self { divergence, ..self }
    }

    /// The most model calls of [`run_on_model`](Self::run_on_model); 20,000 by default, and never
    /// more than the problem's budget leaves.
    #[must_use]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Checks that the calls are enough for [`run_on_model`](Self::run_on_model).
    ///
    /// # Errors
    /// [`Error::Budget`] if they are fewer than 64.
    pub fn check(&self) -> Result<(), Error> {
        Error::require_calls(2 * REPLICATES, self.calls)
    }

    /// Estimates the indices from all points of a sample, with no model call.
    ///
    /// # Errors
    /// If the points are too few or all in one group, or the sample does
    /// not cover the bulk of the inputs' distribution, as when it was drawn near failure alone.
    pub fn run(&self, sample: &Sample) -> Result<Indices, Error> {
        let (total, worth) = (log_sum_exp(sample.log_weights()).exp(), sample.effective_size());
        let thin = worth < FEWEST_WEIGHTED.min(0.5 * sample.len() as f64);
        if thin || !TOTAL_WEIGHT.contains(&total) {
            return Err(Error::NotApplicable(format!(
                "delta needs a sample that covers the bulk of the inputs' distribution, with weights that add \
                 up to about 1 and are worth {FEWEST_WEIGHTED} plain draws. These add up to \
                 {total:.2e} and are worth {worth:.0}: use plain draws"
            )));
        }
        of_cloud(&WeightedPoints::of_all(sample)?, sample, self.scheme, &self.divergence, "")
    }

    /// Estimates the indices from new, quasi-random draws of the inputs' distribution.
    ///
    /// # Errors
    /// If fewer than 64 calls are left, or the model fails.
    pub fn run_on_model(&self, problem: &Problem<'_>, seed: u64) -> Result<Indices, Error> {
        let dimension = problem.dimension();
        let allowed = self.calls.min(problem.remaining());
        Error::require_calls(2 * REPLICATES, allowed)?;
        let calls = allowed.min(MOST_DRAWS.min(MOST_SCORES / dimension));
        let seed = Seed::new(seed, "delta");
        let sequences: Vec<_> =
            (0..REPLICATES).map(|k| SobolSequence::new(dimension, seed.child(k))).collect();
        let innovations = Points::from_blocks(dimension, calls, |first, rows| {
            for (draw, row) in (first..).zip(rows.chunks_mut(dimension)) {
                sequences[draw % REPLICATES].normal((draw / REPLICATES) as u32, row);
            }
        });
        let scores = problem.law().correlate(innovations);
        let mut sample = Sample::new(dimension, REPLICATES);
        for (draw, output) in problem.evaluate(&scores)?.into_iter().enumerate() {
            sample.push(scores.row(draw), output, false, -(calls as f64).ln(), draw % REPLICATES);
        }
        let inputs: Vec<usize> = (0..dimension).collect();
        Ok(Indices { calls, ..self.run(&marginal_sample(problem.law(), &sample, &inputs)?)? })
    }
}

/// [`Delta`] given failure, δᶠ of Derennes, Morio and Simatos (2021): once the system has failed,
/// which input sets how badly.
///
/// **Formula.** That of [`Delta`], for the distribution of the inputs and the output given failure.
///
/// **Assumptions.** The output goes on varying inside the failure region.
///
/// **Cost.** No model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::ConditionalDelta;
///
/// // The first input triggers the failure, and the second alone sets its size.
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let model = |x: &[f64]| if x[0] > 1.0 { x[1].exp() } else { -1.0 };
/// let run = MonteCarlo::default().run(&Problem::new(law, &model, Event::above(0.0)?), 0)?;
/// let delta = ConditionalDelta::default().run(run.sample())?.values;
/// assert!(delta[0].value < 0.05 && delta[1].value > 0.9);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct ConditionalDelta {
    scheme: DensityScheme,
    divergence: Divergence,
}

impl ConditionalDelta {
    /// How densities are estimated; by cross-fitting by default.
    #[must_use]
    pub fn scheme(self, scheme: DensityScheme) -> Self {
        Self { scheme, ..self }
    }

    /// The distance between distributions; total variation by default.
    #[must_use]
    pub fn divergence(self, divergence: Divergence) -> Self {
        Self { divergence, ..self }
    }

    /// Estimates the indices from the failed points of a run's sample, or from a
    /// [tilted](super::tilt) one.
    ///
    /// # Errors
    /// If the failed points are too few or all in one group.
    pub fn run(&self, sample: &Sample) -> Result<Indices, Error> {
        of_cloud(
            &WeightedPoints::of_failures(sample)?,
            sample,
            self.scheme,
            &self.divergence,
            "failed ",
        )
    }
}

fn of_cloud(
    points: &WeightedPoints,
    sample: &Sample,
    scheme: DensityScheme,
    divergence: &Divergence,
    kind: &str,
) -> Result<Indices, Error> {
    let (inputs, outputs) = (sample.scores().dimension(), points.outputs(sample));
    let first = outputs[0];
    if outputs.iter().all(|&output| output == first || (output.is_nan() && first.is_nan())) {
        let message = format!(
            "Every {kind}call gave the output {first}. No input sets the size of a constant, so each \
             index is 0. If the output should vary, check the model."
        );
        // The output may differ on a share of the distribution that so many points could have
        // missed.
        let unseen = (UNSEEN_POINTS / points.effective_points).min(1.0);
        let values = vec![Estimate::new(0.0, 0.0, unseen); inputs];
        return Ok(Indices {
            values,
            calls: 0,
            warnings: vec![Warning::new("constant-output", message)],
        });
    }
    let output_ranks = ranks(points, &outputs);
    let mut indices = scheme.each_input(
        points,
        inputs,
        |input| ranks(points, &points.scores(sample, input)),
        |input_ranks| dependence(points, input_ranks, &output_ranks, divergence),
        |input_ranks| fractional::dependence(points, input_ranks, &output_ranks, divergence),
    )?;
    let crashes = points.members.iter().zip(&outputs).filter(|(_, output)| output.is_nan());
    let crashed: f64 = crashes.map(|(member, _)| member.share).sum();
    if crashed >= NOTABLE_CRASHES {
        let message = format!(
            "By weight, {:.1}% of the {kind}calls crashed or gave NaN. That counts as one more value \
             of the output, so the indices also measure what causes it. To measure the size alone, \
             make the model return a number there.",
            100.0 * crashed
        );
        indices.warnings.push(Warning::new("output-not-a-number", message));
    }
    Ok(indices)
}
