//! Gaussian-process regression.

mod kernel;
mod likelihood;
mod matern;
mod optimiser;
mod path;
mod posterior;
mod sites;

use std::sync::Arc;

use rosa_prob::{Error, Model, ModelError, Points, Seed};

pub(crate) use self::kernel::Kernel;
pub(crate) use self::likelihood::Factor;
pub use self::matern::Smoothness;
pub(crate) use self::path::{Path, scatter_at};
pub use self::posterior::Prediction;
pub(crate) use self::posterior::{Posterior, spread};
pub(crate) use self::sites::Observation;

/// The most points: time grows as their cube.
const MOST_POINTS: usize = 5000;

/// Settings of Gaussian-process regression on any inputs.
///
/// The prior is a Matérn kernel with one length for each input, plus a random trend in the inputs
/// and their products, plus a nugget for what is too rough to resolve. Their parameters maximise
/// the marginal likelihood, under a weak prior. Inputs and outputs are standardised, so units do
/// not matter. The method is that of Rasmussen and Williams (2006). It assumes a deterministic or
/// nearly deterministic function, and makes no model call.
///
/// ```
/// use rosa_prob::Points;
/// use rosa_surrogate::GaussianProcess;
///
/// let inputs: Vec<f64> = (0..13).map(|step| 0.25 * f64::from(step)).collect();
/// let outputs: Vec<f64> = inputs.iter().map(|x| x.sin()).collect();
/// let fit = GaussianProcess::default().run(&Points::from_column(inputs), &outputs)?;
/// // Between two points, straight lines would be off by 0.008 here.
/// let between = fit.predict(&Points::from_column(vec![1.375]))?[0];
/// assert!((between.mean - 1.375f64.sin()).abs() < 0.001);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct GaussianProcess {
    smoothness: Option<Smoothness>,
}

impl GaussianProcess {
    /// The smoothness of the kernel. By default the likelihood chooses it.
    #[must_use]
    pub fn smoothness(self, smoothness: Smoothness) -> Self {
        Self { smoothness: Some(smoothness) }
    }

    /// Fits the process to `outputs` at `inputs`.
    ///
    /// # Errors
    /// If the lengths differ, a value is not finite, or there are under 3 or over 5,000 points.
    pub fn run(&self, inputs: &Points, outputs: &[f64]) -> Result<ProcessFit, Error> {
        let (count, dimension) = (outputs.len(), inputs.dimension());
        let requirement = format_args!("the number of points, {}", inputs.len());
        Error::require(count == inputs.len(), "the number of outputs", count, requirement)?;
        let fits = (3..=MOST_POINTS).contains(&count);
        Error::require(fits, "the number of points", count, "between 3 and 5,000")?;
        for (row, (point, output)) in inputs.rows().zip(outputs).enumerate() {
            if let Some(value) = point.iter().chain([output]).find(|value| !value.is_finite()) {
                return Err(Error::invalid(format_args!("a value of row {row}"), value, "finite"));
            }
        }
        let column = |input: usize| inputs.rows().map(|row| row[input]).collect::<Vec<f64>>();
        let axes = Axes((0..dimension).map(|input| spread(&column(input))).collect());
        let inputs = axes.reduce(inputs)?;
        let observations: Vec<Observation> =
            outputs.iter().map(|&y| Observation::exact(y)).collect();
        let posterior = (Smoothness::ALL.into_iter())
            .filter(|&smoothness| self.smoothness.is_none_or(|chosen| chosen == smoothness))
            .flat_map(|order| [1e-6, 1e-2].map(|nugget| Kernel::start(order, dimension, nugget)))
            .filter_map(|start| Posterior::fit(&inputs, &observations, &|_| 0.0, &start, 60))
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))
            .ok_or_else(unfit)?;
        Ok(ProcessFit { axes, posterior: Arc::new(posterior) })
    }
}

pub(crate) fn unfit() -> Error {
    Error::NotApplicable("no Gaussian process could be fitted: its covariance is singular".into())
}

/// The mean and standard deviation of each input.
#[derive(Debug, Clone)]
struct Axes(Vec<(f64, f64)>);

impl Axes {
    fn reduce(&self, points: &Points) -> Result<Points, ModelError> {
        let (found, expected) = (points.dimension(), self.0.len());
        if found != expected {
            let message = format!("the process takes {expected} inputs, but got {found}");
            return Err(ModelError::new(message));
        }
        Ok(points.map_rows(|from, to| {
            for ((to, from), &(mean, sd)) in to.iter_mut().zip(from).zip(&self.0) {
                *to = if sd > 0.0 { (from - mean) / sd } else { 0.0 };
            }
        }))
    }
}

/// A fitted Gaussian process. As a [`Model`] it gives the posterior mean.
#[derive(Debug, Clone)]
pub struct ProcessFit {
    axes: Axes,
    posterior: Arc<Posterior>,
}

impl ProcessFit {
    /// The smoothness of the kernel.
    pub fn smoothness(&self) -> Smoothness {
        self.posterior.kernel.smoothness
    }

    /// The correlation length along each input, in its own units.
    pub fn lengths(&self) -> Vec<f64> {
        self.posterior
            .kernel
            .lengths()
            .zip(&self.axes.0)
            .map(|(length, axis)| length * axis.1)
            .collect()
    }

    /// The standard deviation of what the process leaves unresolved: the root of its nugget.
    pub fn scatter(&self) -> f64 {
        self.posterior.scatter()
    }

    /// The prediction at each point.
    ///
    /// # Errors
    /// If the points have another dimension than the training inputs.
    pub fn predict(&self, points: &Points) -> Result<Vec<Prediction>, Error> {
        Ok(self.posterior.predict(&self.axes.reduce(points)?))
    }

    /// The prediction at each training point from all the others, with the same kernel. Where the
    /// process suits the model, the errors over their standard deviations are standard normal.
    pub fn leave_one_out(&self) -> &[Prediction] {
        &self.posterior.leave_one_out
    }

    /// One posterior path, without the unresolved scatter. Paths of different seeds are
    /// independent.
    pub fn path(&self, seed: u64) -> ProcessPath {
        let path = Path::draw(&self.posterior, 1.0, Seed::new(seed, "path"));
        ProcessPath { axes: self.axes.clone(), path }
    }
}

impl Model for ProcessFit {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(self.posterior.means(&self.axes.reduce(inputs)?))
    }
}

/// A function drawn from a fitted process: a cheap [`Model`] that passes through the data.
#[derive(Debug, Clone)]
pub struct ProcessPath {
    axes: Axes,
    path: Path,
}

impl Model for ProcessPath {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(self.path.values(&self.axes.reduce(inputs)?))
    }
}
