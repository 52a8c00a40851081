#![doc = include_str!("../README.md")]

mod density;
mod design_point;
mod indices;
mod numerics;
mod perturbed;
mod sample;
mod shapley;
mod sobol;
mod walk;

pub use density::{
    ConditionalDelta, Delta, DensityScheme, DensitySobol, DensitySobolIndices, Divergence,
    TargetEta, ValueOfInformation, marginal_sample, tilt,
};
pub use design_point::{DesignPoint, DesignPoints, FailureRegions};
pub use indices::Indices;
pub use perturbed::{
    Basis, CdfEstimator, Derivative, DerivativeIndices, Derivatives, Moment, MomentConstraint,
    PerturbedLaw, Pli, PliCurve, PliCurves, PliPoint, QuantileInterval, Quantity, Response,
    Robustness, RobustnessIndices, WorstLaw,
};
// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub use sample::leading_inputs;
pub use shapley::{Aggregation, ShapleyGivenData, ShapleyGivenModel};
pub use sobol::{Sobol, SobolEstimator, SobolIndices, SobolPoints};
pub use walk::{Walk, WalkIndices};
