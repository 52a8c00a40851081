//! One fitted latent function of the inputs, in its coordinates and on its warped scale.

use std::sync::Arc;

use faer::Mat;
use rosa_prob::{Error, Seed};

use super::coordinates::{Coordinates, Placed};
use super::regression::Regression;
use super::training::Training;
use crate::process::{Path, Posterior, Prediction};
use crate::warp::Warp;

/// Beyond this many inputs a polynomial is tried first. Found by experiment.
pub(crate) const MANY_INPUTS: usize = 50;

/// The kind of function that is fitted to every output of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// A Gaussian process. It takes any shape in a few inputs, or in a few sums of them.
    Process,
    /// A polynomial. It takes simple shapes in all inputs at once, from any number of calls.
    Polynomial,
}

impl Family {
    /// The one to try first with so many inputs.
    pub(crate) fn first_for(dimension: usize) -> Self {
        if dimension > MANY_INPUTS { Self::Polynomial } else { Self::Process }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Field {
    pub(super) coordinates: Coordinates,
    pub(super) warp: Warp,
    pub(super) fit: Fit,
    /// The log marginal likelihood of the outputs, if the fit is a process.
    pub(super) evidence: f64,
}

#[derive(Debug, Clone)]
pub(super) enum Fit {
    /// A Gaussian process: its mean, or one of its paths.
    Process(Arc<Posterior>, Option<Path>),
    /// A polynomial, for many inputs.
    Regression(Arc<Regression>),
}

impl Field {
    /// The best polynomial, for which the terms of an `earlier` one are tried first.
    pub(super) fn regression(
        training: &Training<'_>,
        earlier: Option<&Self>,
    ) -> Result<Option<Self>, Error> {
        let earlier = earlier.and_then(|earlier| match &earlier.fit {
            Fit::Regression(regression) => Some(regression.as_ref()),
            Fit::Process(..) => None,
        });
        Ok(Regression::fit(training, earlier)?.map(|(regression, coordinates, warp)| Self {
            fit: Fit::Regression(regression.into()),
            coordinates,
            warp,
            evidence: 0.0,
        }))
    }

    pub(super) fn posterior(&self) -> Option<&Arc<Posterior>> {
        match &self.fit {
            Fit::Process(posterior, _) => Some(posterior),
            Fit::Regression(_) => None,
        }
    }

    /// The warped latent values.
    pub(super) fn values(&self, points: &Placed<'_>) -> Vec<f64> {
        let points = points.get(self.coordinates);
        match &self.fit {
            Fit::Process(_, Some(path)) => path.values(points),
            Fit::Process(posterior, None) => posterior.means(points),
            Fit::Regression(regression) => regression.values(points),
        }
    }

    pub(super) fn predict(&self, points: &Placed<'_>) -> Vec<Prediction> {
        match &self.fit {
            Fit::Process(posterior, _) => posterior.predict(points.get(self.coordinates)),
            Fit::Regression(regression) => {
                let sd = regression.error;
                self.values(points).into_iter().map(|mean| Prediction { mean, sd }).collect()
            }
        }
    }

    /// The posterior covariances of `points`, in any unit, where the fit has them.
    pub(super) fn covariance(&self, points: &Placed<'_>) -> Option<Mat<f64>> {
        Some(self.posterior()?.covariance(points.get(self.coordinates)))
    }

    /// The standard deviation of the variation that the fit leaves unresolved.
    pub(super) fn scatter(&self) -> f64 {
        match &self.fit {
            Fit::Process(posterior, _) => posterior.scatter(),
            Fit::Regression(regression) => regression.error,
        }
    }

    /// A posterior path, whose distance from the mean is multiplied by `widening`.
    pub(super) fn path(&self, widening: f64, seed: Seed) -> Self {
        let fit = match &self.fit {
            Fit::Process(posterior, _) => {
                Fit::Process(Arc::clone(posterior), Some(Path::draw(posterior, widening, seed)))
            }
            Fit::Regression(regression) => {
                Fit::Regression(Arc::new(regression.draw(widening, seed)))
            }
        };
        Self { fit, ..self.clone() }
    }
}
