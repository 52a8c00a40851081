//! Perturbed-law indices: curves of a quantity against shifts of each input's mean and sd.

use rayon::prelude::*;
use rosa_prob::{Error, Estimate, JointLaw, Law, Run, Seed, Warning};

use super::column::Column;
use super::copula::{Blocks, held_inputs};
use super::law::{Basis, PerturbedLaw};
use super::probability::Failures;
use super::quantile::{CdfEstimator, Method, QuantileInterval, Tail};
use super::response::Response;
use super::rows::{self, Rows};
use super::shifter::Shifter;
use super::unseen::{UnseenTails, rise_beyond_largest};

/// What a perturbed distribution is judged by.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Quantity {
    /// The failure probability.
    #[default]
    Probability,
    /// The output's quantile at this level.
    Quantile(f64),
    /// The mean output beyond the quantile at this level: above it, or below it for a level
    /// under one half.
    Superquantile(f64),
}

/// The moment that a curve shifts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Moment {
    /// A shift δ moves the mean by δ standard deviations.
    Mean,
    /// A shift δ multiplies the standard deviation by 1 + δ, and holds the mean.
    Sd,
}

/// Perturbed-law indices (Lemaître et al., 2015; Sueur, Iooss and Delage for quantiles).
///
/// **Formula.** One input at a time, the distribution gives way to the closest one, in
/// Kullback-Leibler divergence, with another mean or standard deviation. The copula and the other
/// marginals are kept, so the answer is that of the same problem with the one marginal replaced.
/// Each point of the run is reweighted by f′ᵢ/fᵢ, times the ratio of the copula's densities at its
/// new and old rank. A discrete input keeps its values, and their probabilities change.
///
/// **Assumptions.** The sample can only tell about regions that it visited: a failure region that a
/// shift brings into play stays unseen. A point that rests on too little is marked
/// [`thin`](Response::thin), which comes sooner the more strongly the input is correlated.
///
/// **Cost.** No model call.
///
/// ```
/// use std::sync::Arc;
/// use rosa_prob::{Event, GaussianCopula, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::Pli;
///
/// // The model ignores the second input. So its mean changes nothing, though it is correlated.
/// let copula = Arc::new(GaussianCopula::new(2, &[(0, 1, 0.5)])?);
/// let law = JointLaw::new(vec![Law::normal(0.0, 1.0)?; 2], copula)?;
/// let model = |x: &[f64]| x[0];
/// let run = MonteCarlo::default().run(&Problem::new(law.clone(), &model, Event::above(1.0)?), 0)?;
/// let found = Pli::default().mean_shifts([0.5]).sd_shifts([]).run(&law, &run, 0)?;
/// let shifted = |input: usize| found.curves[input].points[0].response.value.value;
/// // Φ(−0.5) = 0.309, and Φ(−1) = 0.159.
/// assert!((shifted(0) - 0.309).abs() < 0.03 && (shifted(1) - 0.159).abs() < 0.02);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Pli {
    quantity: Quantity,
    mean_shifts: Vec<f64>,
    sd_shifts: Vec<f64>,
    method: Method,
    joint_tilt: bool,
    keep_family: bool,
    inputs: Option<Vec<usize>>,
}

/// One point of a curve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PliPoint {
    /// The shift, δ.
    pub shift: f64,
    /// How the perturbed distribution was made.
    pub basis: Basis,
    /// The quantity under that distribution.
    pub response: Response,
}

/// The response to shifts of one moment of one input.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PliCurve {
    /// The input's place in the distribution.
    pub input: usize,
    /// The moment that is shifted.
    pub moment: Moment,
    /// The points, in the order of the shifts.
    pub points: Vec<PliPoint>,
    /// The shifts that no distribution with a density on the input's support can meet.
    pub refused: Vec<f64>,
    /// The shifts at which the reweighted sample gives no finite value.
    pub undefined: Vec<f64>,
}

/// The result of [`Pli`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PliCurves {
    /// The quantity under the original distribution.
    pub nominal: Estimate,
    /// For each input in turn, the curve of its mean and that of its sd, where they have shifts.
    pub curves: Vec<PliCurve>,
    /// The inputs that have no curve: their distribution depends on earlier inputs, or the copula
    /// is kept and they have a correlation of exactly ±1.
    pub held: Vec<usize>,
    /// What the intervals cannot show, beyond the marks on the points.
    pub warnings: Vec<Warning>,
}

impl Default for Pli {
    fn default() -> Self {
        Self {
            quantity: Quantity::Probability,
            mean_shifts: vec![-1.0, -0.75, -0.5, -0.25, -0.1, 0.0, 0.1, 0.25, 0.5, 0.75, 1.0],
            sd_shifts: vec![-0.3, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2, 0.3],
            method: Method {
                cdf: CdfEstimator::default(),
                interval: QuantileInterval::default(),
                resamples: 200,
                crashed_output: None,
            },
            joint_tilt: false,
            keep_family: false,
            inputs: None,
        }
    }
}

impl Pli {
    /// The quantity; the failure probability by default.
    #[must_use]
    pub fn quantity(self, quantity: Quantity) -> Self {
        Self { quantity, ..self }
    }

    /// The shifts of each mean, in standard deviations; eleven from −1 to 1 by default.
    #[must_use]
    pub fn mean_shifts(self, shifts: impl IntoIterator<Item = f64>) -> Self {
        Self { mean_shifts: shifts.into_iter().collect(), ..self }
    }

    /// The relative shifts of each standard deviation; nine from −0.3 to 0.3 by default.
    #[must_use]
    pub fn sd_shifts(self, shifts: impl IntoIterator<Item = f64>) -> Self {
        Self { sd_shifts: shifts.into_iter().collect(), ..self }
    }

    /// Multiplies the joint density by the factor f′ᵢ/fᵢ, in place of keeping the copula. The other
    /// inputs then keep their distribution *given* the shifted one, so those that depend on it move
    /// along. That suits a shift with a common cause. Off by default.
    #[must_use]
    pub fn joint_tilt(self, joint_tilt: bool) -> Self {
        Self { joint_tilt, ..self }
    }

    /// Takes the distribution [of the input's own family](PerturbedLaw::in_family) that has the
    /// shifted moment and holds the other, where there is one, in place of the closest. Off by
    /// default.
    #[must_use]
    pub fn keep_family(self, keep_family: bool) -> Self {
        Self { keep_family, ..self }
    }

    /// The inputs that get curves; all by default.
    #[must_use]
    pub fn inputs(self, inputs: Vec<usize>) -> Self {
        Self { inputs: Some(inputs), ..self }
    }

    /// The estimator of the output's cdf, for a quantile or superquantile.
    #[must_use]
    pub fn cdf(self, cdf: CdfEstimator) -> Self {
        Self { method: Method { cdf, ..self.method }, ..self }
    }

    /// The kind of interval, for a quantile or superquantile.
    #[must_use]
    pub fn interval(self, interval: QuantileInterval) -> Self {
        Self { method: Method { interval, ..self.method }, ..self }
    }

    /// The resamples of the bootstrap; 200 by default.
    #[must_use]
    pub fn resamples(self, resamples: usize) -> Self {
        Self { method: Method { resamples, ..self.method }, ..self }
    }

    /// The output that a crashed call counts as in a quantile, usually plus or minus infinity.
    /// Without it, a sample with such calls has no quantile.
    #[must_use]
    pub fn crashed_output(self, output: f64) -> Self {
        Self { method: Method { crashed_output: Some(output), ..self.method }, ..self }
    }

    /// Checks the settings, as a run does first.
    ///
    /// # Errors
    /// If one is invalid.
    pub fn check(&self) -> Result<(), Error> {
        if let Quantity::Quantile(level) | Quantity::Superquantile(level) = self.quantity {
            Error::require(0.0 < level && level < 1.0, "level", level, "strictly between 0 and 1")?;
        }
        let count = self.mean_shifts.len() + self.sd_shifts.len();
        Error::require(
            (1..=10_000).contains(&count),
            "the number of shifts",
            count,
            "from 1 to 10,000",
        )?;
        for &shift in &self.mean_shifts {
            Error::require(shift.is_finite(), "a shift of the mean", shift, "a finite number")?;
        }
        for &shift in &self.sd_shifts {
            let range = "finite and above -1: the sd is multiplied by 1 + shift";
            Error::require(shift.is_finite() && shift > -1.0, "a shift of the sd", shift, range)?;
        }
        let Method { resamples, crashed_output, .. } = self.method;
        Error::require(
            (20..=10_000).contains(&resamples),
            "resamples",
            resamples,
            "from 20 to 10,000",
        )?;
        Error::require(
            !crashed_output.is_some_and(f64::is_nan),
            "crashed_output",
            f64::NAN,
            "a number",
        )
    }

    /// Draws the curves from `run`, whose inputs have `law`. Only the bootstrap uses `seed`.
    ///
    /// # Errors
    /// If a setting is invalid, no input can meet any shift, or the sample does not give the
    /// quantity: [`Error::NoFailure`] for the probability of a run without failures.
    pub fn run(&self, law: &JointLaw, run: &Run, seed: u64) -> Result<PliCurves, Error> {
        let is_held = held_inputs(law, !self.joint_tilt);
        let inputs = crate::indices::chosen(self.inputs.as_deref(), law.dimension())?;
        let (held, inputs): (Vec<usize>, Vec<usize>) =
            inputs.into_iter().partition(|&input| is_held[input]);
        let reader = self.reader(law, run, inputs.len(), seed)?;
        if inputs.is_empty() {
            return Err(Error::NotApplicable(HELD.into()));
        }
        // Neighbours with the same distribution share its perturbations.
        let alike = inputs.par_chunk_by(|&a, &b| law.laws()[a] == law.laws()[b]);
        let curves: Vec<PliCurve> = alike
            .flat_map(|inputs| {
                let (perturbed, reader) = (self.perturbations(&law.laws()[inputs[0]]), &reader);
                inputs.par_iter().flat_map_iter(move |&input| reader.curves(input, &perturbed))
            })
            .collect();
        let met = |curve: &PliCurve| !(curve.points.is_empty() && curve.undefined.is_empty());
        if !curves.iter().any(met) {
            let shifts = format!("{:?}", [&self.mean_shifts[..], &self.sd_shifts].concat());
            let requirement =
                "such that some input's distribution can meet one of them within its support";
            return Err(Error::invalid("the list of shifts", shifts, requirement));
        }
        let mut warnings = Vec::new();
        if matches!(self.quantity, Quantity::Quantile(_))
            && self.method.interval == QuantileInterval::LeaveOneOut
        {
            let message = "Leave-one-out intervals of a quantile rest on the gaps between a few \
                           neighbouring outputs, and hold the truth less often than 95%. Use the \
                           kernel or bootstrap interval for a decision.";
            warnings.push(Warning::new("leave-one-out", message));
        }
        Ok(PliCurves { nominal: reader.nominal(), curves, held, warnings })
    }

    /// The quantity when `input` has a perturbed distribution of your own, such as one from
    /// [`PerturbedLaw::closest`]. The shifts are not used.
    ///
    /// # Errors
    /// As [`run`](Self::run), and if `perturbed` does not come from the distribution of `input`.
    pub fn under(
        &self,
        law: &JointLaw,
        run: &Run,
        input: usize,
        perturbed: &PerturbedLaw,
        seed: u64,
    ) -> Result<Response, Error> {
        let same = law.laws().get(input) == Some(perturbed.original());
        Error::require(same, "input", input, "the one that the perturbation was made from")?;
        if held_inputs(law, !self.joint_tilt)[input] {
            return Err(Error::NotApplicable(HELD.into()));
        }
        let reader = self.reader(law, run, 1, seed)?;
        reader.responder(input)(perturbed).ok_or_else(|| {
            let message = "the reweighted sample gives no finite value under this distribution";
            Error::NotApplicable(message.into())
        })
    }

    /// For each moment that has shifts, each shift and the distribution that meets it.
    fn perturbations(&self, law: &Law) -> Vec<Perturbations> {
        let shifter = Shifter::new(law);
        let perturbed = |mean: f64, sd: Option<f64>| {
            let member = self
                .keep_family
                .then(|| PerturbedLaw::in_family(law, mean, sd.unwrap_or(0.0)).ok());
            member.flatten().or_else(|| shifter.closest(mean, sd))
        };
        let means = self.mean_shifts.iter().map(|&shift| (shift, perturbed(shift, None)));
        let sds = self.sd_shifts.iter().map(|&shift| (shift, perturbed(0.0, Some(shift))));
        let moments: [Perturbations; 2] =
            [(Moment::Mean, means.collect()), (Moment::Sd, sds.collect())];
        moments.into_iter().filter(|moment| !moment.1.is_empty()).collect()
    }

    fn reader<'a>(
        &self,
        law: &'a JointLaw,
        run: &'a Run,
        inputs: usize,
        seed: u64,
    ) -> Result<Reader<'a>, Error> {
        self.check()?;
        rows::check(law, run.sample())?;
        let (seed, blocks) = (Seed::new(seed, "pli"), Blocks::new(law.copula())?);
        let most = blocks.most_rows(inputs, self.mean_shifts.len() + self.sd_shifts.len());
        let tail = |level, mean| Tail::new(run.sample(), level, mean, self.method, seed);
        let estimator = match self.quantity {
            Quantity::Probability => Estimator::Probability(Failures::new(run, most, seed)?),
            Quantity::Quantile(level) => Estimator::Tail(tail(level, false)?),
            Quantity::Superquantile(level) => Estimator::Tail(tail(level, true)?),
        };
        Ok(Reader { law, blocks: Some(blocks).filter(|_| !self.joint_tilt), estimator })
    }
}

const HELD: &str = "a sample cannot be reweighted to another distribution of an input that depends \
                    on earlier ones, or has a correlation of exactly 1 or -1";

type Perturbations = (Moment, Vec<(f64, Option<PerturbedLaw>)>);

enum Estimator<'a> {
    Probability(Failures<'a>),
    Tail(Tail<'a>),
}

/// Reads the quantity from the sample, under any perturbed distribution.
struct Reader<'a> {
    law: &'a JointLaw,
    /// The copula's blocks, if it is kept.
    blocks: Option<Blocks>,
    estimator: Estimator<'a>,
}

impl Reader<'_> {
    fn rows(&self) -> &Rows<'_> {
        match &self.estimator {
            Estimator::Probability(failures) => &failures.rows,
            Estimator::Tail(tail) => &tail.rows,
        }
    }

    fn nominal(&self) -> Estimate {
        match &self.estimator {
            Estimator::Probability(failures) => failures.probability,
            Estimator::Tail(tail) => tail.nominal(),
        }
    }

    /// The response to each perturbed distribution of `input`, where it is finite.
    fn responder(&self, input: usize) -> impl Fn(&PerturbedLaw) -> Option<Response> {
        let (rows, law) = (self.rows(), &self.law.laws()[input]);
        let conditional = self.blocks.as_ref().and_then(|blocks| blocks.conditional(rows, input));
        let column = Column::new(rows, input, law, conditional);
        let tails = UnseenTails::new(law, &column.scores, &rows.log_weights);
        move |perturbed| {
            let log_ratios = column.log_ratios(perturbed);
            let weights: Vec<f64> =
                log_ratios.iter().zip(&rows.log_weights).map(|(a, b)| (a + b).exp()).collect();
            let unseen = |ratio| match column.is_dependent() {
                true => rise_beyond_largest(&log_ratios, &rows.log_weights, ratio),
                false => tails.rise(perturbed, ratio),
            };
            match &self.estimator {
                Estimator::Probability(failures) => failures.respond(&weights, unseen),
                Estimator::Tail(tail) => tail.respond(&weights),
            }
        }
    }

    fn curves(&self, input: usize, perturbations: &[Perturbations]) -> Vec<PliCurve> {
        let respond = self.responder(input);
        let curve = |(moment, laws): &Perturbations| {
            let (mut points, mut refused, mut undefined) = (Vec::new(), Vec::new(), Vec::new());
            for &(shift, ref law) in laws {
                match law.as_ref().map(|law| (law.basis(), respond(law))) {
                    Some((basis, Some(response))) => {
                        points.push(PliPoint { shift, basis, response })
                    }
                    Some(_) => undefined.push(shift),
                    None => refused.push(shift),
                }
            }
            PliCurve { input, moment: *moment, points, refused, undefined }
        };
        perturbations.iter().map(curve).collect()
    }
}
