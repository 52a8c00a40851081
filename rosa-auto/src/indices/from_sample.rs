//! Target Shapley effects with no model call, and the choice of their estimator.

use rosa_prob::{Error, Event, JointLaw, Run, Warning};
use rosa_sensitivity::{Indices, ShapleyGivenData, Walk, WalkIndices};
use rosa_surrogate::{Polynomial, PolynomialFit};

// These numbers were found by experiment.
/// The misclassified weight up to which the surrogate is more accurate than the neighbours.
const TOLERATED: f64 = 0.15;
/// The same with more than [`MANY_INPUTS`], as the neighbours get worse with each input.
const TOLERATED_WITH_MANY: f64 = 0.3;
const MANY_INPUTS: usize = 10;

/// Target Shapley effects from a run's sample alone, such as a table of finished runs.
///
/// A sparse polynomial of the normal scores is fitted to the sample. If in cross-validation it
/// misclassifies points worth at most 15% of the failure probability (30% with over ten inputs),
/// the effects are those of [walks](Walk) on it, and their confidence intervals are widened in
/// proportion to that share. Otherwise they come from [nearest neighbours](ShapleyGivenData)
/// (Broto, Bachoc and Depecker, 2020). It makes no model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
///
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?; 2])?;
/// let (model, event) = (|x: &[f64]| x[0] + x[1], Event::above(2.0)?);
/// let problem = Problem::new(law.clone(), &model, event);
/// let run = MonteCarlo::default().calls(10_000).run(&problem, 0)?;
/// let found = rosa_auto::ShapleyFromSample::default().run(&law, event, &run, 0)?;
/// let effect = found.effects.values[0];
/// // The two inputs play the same part, so each has half.
/// assert!((effect.value - 0.5).abs() < effect.high - effect.low);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ShapleyFromSample {
    surrogate_only: bool,
    walk: Walk,
}

/// What [`ShapleyFromSample`] found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SampleEffects {
    /// The estimator's name in a study: `surrogate` or `knn-pick-freeze`.
    pub estimator: &'static str,
    /// Each input's effect.
    pub effects: Indices,
    /// The estimator and why it was chosen, in words, if there was a choice.
    pub reason: Option<String>,
    /// The walks, with their target Sobol' indices, if the estimator is the surrogate.
    pub walks: Option<WalkIndices>,
    /// Whether that surrogate passed its validation.
    pub is_validated: bool,
}

impl ShapleyFromSample {
    /// Takes the surrogate even if it is poor, with a warning.
    #[must_use]
    pub fn surrogate_only(self, surrogate_only: bool) -> Self {
        Self { surrogate_only, ..self }
    }

    /// The settings of the walks on the surrogate, such as their groups. Neighbours take none, so
    /// groups need [`surrogate_only`](Self::surrogate_only).
    #[must_use]
    pub fn walk(self, walk: Walk) -> Self {
        Self { walk, ..self }
    }

    /// Estimates the effects.
    ///
    /// # Errors
    /// If the sample holds too few failures or safe points for the estimator.
    pub fn run(
        &self,
        law: &JointLaw,
        event: Event,
        run: &Run,
        seed: u64,
    ) -> Result<SampleEffects, Error> {
        // Powers of physical values validate better on the sample than the scores alone, but go
        // astray where the walks leave it, and here no model call corrects that.
        let fit = Polynomial::default().run_sample(run.sample(), event);
        if self.surrogate_only {
            return on_surrogate(&self.walk, law, event, &fit?, run, seed);
        }
        let limit = 100.0 * tolerated(law);
        let because = match fit {
            Ok(fit) if fit.validation().misclassified <= tolerated(law) => {
                let reason = Some(format!(
                    "walks on a surrogate, because {}, within the limit of {limit:.0}%",
                    performance(&fit)
                ));
                return Ok(SampleEffects {
                    reason,
                    ..on_surrogate(&self.walk, law, event, &fit, run, seed)?
                });
            }
            Ok(fit) => format!("{}, above the limit of {limit:.0}%", performance(&fit)),
            Err(error) => format!("no surrogate could be fitted ({error})"),
        };
        Ok(SampleEffects {
            estimator: "knn-pick-freeze",
            effects: ShapleyGivenData::default().run(law, run, seed)?,
            reason: Some(format!("nearest neighbours, because {because}")),
            walks: None,
            is_validated: false,
        })
    }
}

fn tolerated(law: &JointLaw) -> f64 {
    if law.dimension() > MANY_INPUTS { TOLERATED_WITH_MANY } else { TOLERATED }
}

fn performance(fit: &PolynomialFit) -> String {
    format!(
        "a polynomial of degree {} misclassifies rows worth {:.1}% of the failure probability in cross-validation",
        fit.degree(),
        100.0 * fit.validation().misclassified
    )
}

/// Walks on the surrogate, with intervals that allow for its error.
fn on_surrogate(
    walk: &Walk,
    law: &JointLaw,
    event: Event,
    fit: &PolynomialFit,
    run: &Run,
    seed: u64,
) -> Result<SampleEffects, Error> {
    // A fit that erred on no row may err on the next.
    let validation = fit.validation();
    let misclassified = validation.misclassified + 1.0 / validation.failures as f64;
    let walks = walk.run_on_surrogate(law, event, fit, run, seed)?.widened(misclassified);
    let too_few = || Error::NotApplicable("too few walks were made".into());
    let mut effects = walks.shapley.clone().ok_or_else(too_few)?;
    let found = |effects, is_validated| SampleEffects {
        estimator: "surrogate",
        effects,
        reason: None,
        walks: Some(walks),
        is_validated,
    };
    if effects.values.len() == 1 {
        return Ok(found(effects, true));
    }
    let doubt = if validation.failures == validation.rows {
        "The sample holds no safe point, so nothing tests the surrogate outside the failure region"
            .into()
    } else if validation.misclassified > tolerated(law) {
        format!("The surrogate is poor: {}", performance(fit))
    } else {
        return Ok(found(effects, true));
    };
    let rest = "The target Shapley effects may lie outside their intervals. The walk estimator of `rosa run` has no such bias.";
    effects.warnings.push(Warning::new("poor-surrogate", format!("{doubt}. {rest}")));
    Ok(found(effects, false))
}
