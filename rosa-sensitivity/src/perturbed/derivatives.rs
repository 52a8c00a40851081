//! Derivatives of the reliability index with respect to the parameters of the distributions.

use rayon::prelude::*;
use rosa_prob::{Error, Estimate, JointLaw, Law, Parameter, Run, Seed, Warning, standard_normal};

use super::column::Column;
use super::copula::{Blocks, held_inputs};
use super::law::PerturbedLaw;
use super::probability::Failures;
use super::response::{is_finite, is_thin};
use super::rows::{self, effective_size};

/// A parameter is moved until the log density changes by about this much. Derived: the central
/// difference is then exact to 1e-6, and rounding of the same order needs values known to 1e-9 sd.
const CHANGE: f64 = 1e-3;
/// The scores at which that change is measured.
const PROBES: [f64; 5] = [-4.0, -2.0, 0.0, 2.0, 4.0];
/// Each try changes the step by at most this factor, so the tries span all units.
const MOST_FACTOR: f64 = 1e3;
const MOST_TRIES: usize = 120;
/// A step serves if the change is within this factor of the one that is aimed at.
const NEAR_ENOUGH: f64 = 10.0;

/// The derivatives ∂β/∂θ of the reliability index β = −Φ⁻¹(p) with respect to each parameter θ of
/// each input's distribution, by the score function (Rubinstein, 1986; Wu, 1994).
///
/// **Formula.** ∂p/∂θ = p·E[∂ ln f(X)/∂θ | failure], and ∂β/∂θ = −(∂p/∂θ)/φ(β). The joint density f
/// keeps its copula and the other marginals, so the score holds a term for the input's rank moving
/// within the copula. The input's other [`parameters`](Law::parameters) are held: for one stated by
/// its mean and standard deviation, the derivative by the mean is at a fixed standard deviation.
///
/// **Assumptions.** The model does not itself read θ, and θ does not move an end of the support:
/// such a parameter is [`refused`](DerivativeIndices::refused). Discrete inputs are allowed.
///
/// **Cost.** No model call. From n effective failures, the derivative by a mean has a standard
/// error of about 1/(β·sd·√n).
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::Derivatives;
///
/// // Resistance less load: β = (10 − 4)/5, so ∂β/∂(mean resistance) = 1/5.
/// let law = JointLaw::independent(vec![Law::normal(10.0, 3.0)?, Law::normal(4.0, 4.0)?])?;
/// let model = |x: &[f64]| x[0] - x[1];
/// let run = MonteCarlo::default().run(&Problem::new(law.clone(), &model, Event::below(0.0)?), 0)?;
/// let first = Derivatives::default().run(&law, &run, 0)?.values[0];
/// assert!(first.parameter.name == "mean" && (first.beta.value - 0.2).abs() < 0.02);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Derivatives {
    inputs: Option<Vec<usize>>,
}

/// The derivative by one parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Derivative {
    /// The input's place in the joint distribution.
    pub input: usize,
    /// The parameter, with its present value.
    pub parameter: Parameter,
    /// ∂β/∂θ, per unit of the parameter.
    pub beta: Estimate,
}

/// The result of [`Derivatives`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DerivativeIndices {
    /// The derivatives, input by input.
    pub values: Vec<Derivative>,
    /// Each input and parameter that moves an end of the support, or lies at the end of its own
    /// range. The failure sample says nothing of the probability that enters there.
    pub refused: Vec<(usize, Parameter)>,
    /// The inputs that have no derivative: their distribution depends on earlier inputs, or they
    /// have a correlation of exactly ±1.
    pub held: Vec<usize>,
    /// What the intervals cannot show.
    pub warnings: Vec<Warning>,
}

impl Derivatives {
    /// The inputs whose parameters get derivatives; all by default.
    #[must_use]
    pub fn inputs(self, inputs: Vec<usize>) -> Self {
        Self { inputs: Some(inputs) }
    }

    /// Checks the settings against the inputs' distribution, as a run does first.
    ///
    /// # Errors
    /// If an input does not exist.
    pub fn check(&self, law: &JointLaw) -> Result<(), Error> {
        crate::indices::chosen(self.inputs.as_deref(), law.dimension()).map(drop)
    }

    /// Estimates the derivatives from `run`, whose inputs have `law`. `seed` is used only to
    /// resample a very large failure sample.
    ///
    /// # Errors
    /// If an input does not exist, or the run does not hold failures from two independent groups.
    pub fn run(&self, law: &JointLaw, run: &Run, seed: u64) -> Result<DerivativeIndices, Error> {
        let inputs = crate::indices::chosen(self.inputs.as_deref(), law.dimension())?;
        rows::check(law, run.sample())?;
        let (blocks, is_held) = (Blocks::new(law.copula())?, held_inputs(law, true));
        let (held, inputs): (Vec<usize>, Vec<usize>) =
            inputs.into_iter().partition(|&input| is_held[input]);
        // The derivative of the rarer side has the smaller error, and differs only in its sign.
        let failed = run.probability()?.value <= 0.5;
        let most = blocks.most_rows(inputs.len(), 4);
        let side = Failures::of_side(run, failed, most, Seed::new(seed, "derivatives"))?;
        let of_input = |&input: &usize| {
            let own = &law.laws()[input];
            let column = Column::new(&side.rows, input, own, blocks.conditional(&side.rows, input));
            let derivative = |parameter: Parameter| {
                let beta =
                    scores(&column, own, parameter).map(|scores| of_beta(&side, &scores, failed));
                let found = beta.filter(|&beta| is_finite(beta));
                found.map(|beta| Derivative { input, parameter, beta }).ok_or((input, parameter))
            };
            own.parameters().into_iter().map(derivative).collect::<Vec<_>>()
        };
        let found: Vec<_> = inputs.par_iter().flat_map_iter(of_input).collect();
        let points = effective_size(&side.weights());
        let warning = is_thin(points, effective_size(&side.sums)).then(|| {
            let message = format!(
                "The derivatives rest on about {points:.0} effective points or on very few independent \
                 groups, so their values and intervals are not reliable. Use more calls."
            );
            Warning::new("thin-reweighting", message)
        });
        Ok(DerivativeIndices {
            values: found.iter().filter_map(|found| found.ok()).collect(),
            refused: found.iter().filter_map(|found| found.err()).collect(),
            held,
            warnings: warning.into_iter().collect(),
        })
    }
}

/// The score function ∂ ln f/∂θ in each row, by a central difference.
fn scores(column: &Column<'_>, law: &Law, parameter: Parameter) -> Option<Vec<f64>> {
    let (step, [lower, higher]) =
        neighbours(law, parameter).filter(|_| !parameter.moves_support)?;
    let pairs = column.log_ratios(&higher).into_iter().zip(column.log_ratios(&lower));
    Some(pairs.map(|(higher, lower)| (higher - lower) / (2.0 * step)).collect())
}

/// A step of the parameter that suits a difference, and the distributions a step below and above.
fn neighbours(law: &Law, parameter: Parameter) -> Option<(f64, [PerturbedLaw; 2])> {
    let mut probes: Vec<f64> = PROBES.iter().map(|&score| law.value_at_score(score)).collect();
    // A rare state lies beyond the probes, and its probability may move the most.
    let states = law.states();
    probes.extend(states.first().into_iter().chain(states.last()).map(|state| state.value));
    let mut step = CHANGE * if parameter.value == 0.0 { 1.0 } else { parameter.value.abs() };
    for _ in 0..MOST_TRIES {
        let moved =
            |sign: f64| law.with_parameter(parameter.name, parameter.value + sign * step).ok();
        let Some((lower, higher)) = moved(-1.0).zip(moved(1.0)) else {
            step /= MOST_FACTOR;
            continue;
        };
        let changes = probes.iter().map(|&x| (higher.log_pdf(x) - law.log_pdf(x)).abs());
        let factor = CHANGE / changes.filter(|change| change.is_finite()).fold(0.0, f64::max);
        if (1.0 / NEAR_ENOUGH..NEAR_ENOUGH).contains(&factor) {
            return Some((step, [lower, higher].map(|other| PerturbedLaw::replacing(law, other))));
        }
        step *= factor.clamp(1.0 / MOST_FACTOR, MOST_FACTOR);
    }
    None
}

/// ∂β/∂θ from the score of each point of the rarer side, whose probability is q.
fn of_beta(side: &Failures<'_>, scores: &[f64], failed: bool) -> Estimate {
    let sums =
        side.rows.sums(side.weights().iter().zip(scores).map(|(weight, score)| weight * score));
    let mean: f64 = sums.iter().sum();
    let half_width = side.half_width(&side.sums, side.ratios_without(&sums).into_iter());
    // q/φ(β) changes little with q, but is no more certain than q is.
    let ratio = |q: f64| (q.ln() - standard_normal::log_pdf(standard_normal::quantile(q))).exp();
    let Estimate { value, low, high, .. } = side.probability;
    let moves = [low, high].map(|q| (ratio(q) - ratio(value)).abs());
    let margin = (ratio(value) * half_width).hypot(mean * moves[0].max(moves[1]));
    let derivative = if failed { -mean } else { mean } * ratio(value);
    Estimate::new(derivative, derivative - margin, derivative + margin)
}
