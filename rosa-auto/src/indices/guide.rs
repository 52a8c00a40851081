//! Walks with a polynomial as their control variate.

use rosa_prob::{Error, Event, JointLaw, Law, Model, ModelError, Points, Problem, Run};
use rosa_sensitivity::{Walk, WalkIndices};
use rosa_surrogate::{Polynomial, PolynomialFit};

/// The scores between which physical values are tabulated, and the steps of the table.
const REACH: f64 = 8.0;
const STEPS: usize = 1024;
/// Found by experiment: with more inputs the polynomial's search takes minutes.
const MOST_INPUTS: usize = 200;

/// Target Shapley effects and target Sobol' indices by walks on a polynomial that the model
/// corrects.
///
/// This is [`Walk::run_with_surrogate`] with a sparse polynomial of the inputs' normal scores and
/// physical values, fitted to the run and the first walks. The estimates are unbiased however poor
/// the polynomial is, and cost the calls that `walk` allows. With over 200 inputs the walks are plain.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let (model, event) = (|x: &[f64]| x[0] + x[1], Event::above(2.0)?);
/// let problem = Problem::new(law.clone(), &model, event);
/// let run = MonteCarlo::default().calls(10_000).run(&problem, 0)?;
/// let walk = rosa_sensitivity::Walk::default().calls(2000);
/// let effect = rosa_auto::guided_walk(&walk, &problem, &run, 0)?.shapley.unwrap().values[0];
/// // The two inputs play the same part, so each has half.
/// assert!((effect.value - 0.5).abs() < effect.high - effect.low);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
///
/// # Errors
/// As [`Walk::run`].
pub fn guided_walk(
    walk: &Walk,
    problem: &Problem<'_>,
    run: &Run,
    seed: u64,
) -> Result<WalkIndices, Error> {
    let learn = |scores: &Points, outputs: &[f64]| {
        let event = problem.event().filter(|_| problem.dimension() <= MOST_INPUTS)?;
        Guide::fit(problem.law(), scores, outputs, event).ok()
    };
    walk.run_with_surrogate(problem, run, learn, seed)
}

/// A polynomial of the normal scores and of the physical values. Engineering models are often
/// simple in one or the other, input by input, and the fit picks its terms from both. It
/// extrapolates worse than one of the scores alone, so it suits only walks that the model corrects.
struct Guide {
    fit: PolynomialFit,
    features: Features,
}

/// For each input that is not normal, its column and its standardised value by score.
struct Features(Vec<(usize, Vec<f64>)>);

fn tabulate(law: &Law) -> Option<Vec<f64>> {
    let [low, middle, high] = [-2.0, 0.0, 2.0].map(|score| law.value_at_score(score));
    let score = |step: usize| REACH * (2.0 * step as f64 / STEPS as f64 - 1.0);
    let table: Vec<f64> = (0..=STEPS)
        .map(|step| 4.0 * (law.value_at_score(score(step)) - middle) / (high - low))
        .collect();
    let is_normal =
        table.iter().enumerate().all(|(step, value)| (value - score(step)).abs() < 1e-3);
    // Powers of a heavy-tailed value would be ruled by a few points.
    let is_tame = table.iter().all(|value| value.abs() < 1e4);
    (is_tame && !is_normal).then_some(table)
}

impl Features {
    fn new(law: &JointLaw) -> Self {
        Self(
            law.laws()
                .iter()
                .enumerate()
                .filter_map(|(column, law)| Some((column, tabulate(law)?)))
                .collect(),
        )
    }

    fn of(&self, scores: &Points) -> Points {
        let (dimension, width) = (scores.dimension(), scores.dimension() + self.0.len());
        Points::from_blocks(width, scores.len(), |first, rows| {
            for (row, index) in rows.chunks_exact_mut(width).zip(first..) {
                let (own, values) = row.split_at_mut(dimension);
                own.copy_from_slice(scores.row(index));
                for (value, (column, table)) in values.iter_mut().zip(&self.0) {
                    let place = (own[*column] + REACH) * (STEPS as f64 / (2.0 * REACH));
                    let step = (place as u32 as usize).min(STEPS - 1);
                    *value = table[step] + (place - step as f64) * (table[step + 1] - table[step]);
                }
            }
        })
    }
}

impl Guide {
    fn fit(law: &JointLaw, scores: &Points, outputs: &[f64], event: Event) -> Result<Self, Error> {
        let features = Features::new(law);
        Ok(Self { fit: Polynomial::default().run(&features.of(scores), outputs, event)?, features })
    }
}

impl Model for Guide {
    fn evaluate(&self, scores: &Points) -> Result<Vec<f64>, ModelError> {
        if self.features.0.is_empty() {
            return self.fit.evaluate(scores);
        }
        self.fit.evaluate(&self.features.of(scores))
    }
}
