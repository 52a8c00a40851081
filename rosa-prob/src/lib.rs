#![doc = include_str!("../README.md")]

mod conditional;
mod copula;
mod error;
mod estimate;
mod event;
mod evidence;
mod exp;
mod gaussian;
mod joint;
mod latent;
mod law;
// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub mod linalg;
mod mixture;
mod mixture_fit;
mod model;
mod model_error;
mod points;
mod problem;
mod run;
mod sample;
mod seed;
mod sobol;
mod special;
pub mod standard_normal;
mod system;
mod ziggurat;

pub use copula::{
    ArchimedeanCopula, BlockCopula, Copula, CopulaFamily, Correlation, GaussianCopula,
    IndependentCopula, Nataf, ReflectedCopula, StudentCopula, Tie,
};
pub use error::Error;
pub use estimate::{Estimate, Warning};
pub use event::{Event, OnCrash, OnFailure};
pub use evidence::{Evidence, SamplingDistribution};
pub use gaussian::Gaussian;
pub use joint::JointLaw;
pub use law::{Law, Parameter, State};
pub use mixture::GaussianMixture;
pub use model::Model;
pub use model_error::ModelError;
pub use points::Points;
pub use problem::Problem;
pub use run::{Level, Run};
pub use sample::{Folds, Sample};
pub use seed::{Seed, Stream};
pub use sobol::SobolSequence;
pub use special::log_sum_exp;
pub use system::System;
