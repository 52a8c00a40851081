#![doc = include_str!("../README.md")]

mod allowance;
mod auto;
mod certification;
mod cross_entropy;
// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub mod diagnostics;
mod form;
mod given_data;
mod importance;
mod monte_carlo;
mod moving_particles;
mod particles;
mod proposal;
mod rare_side;
mod region_search;
mod sample_checks;
mod sampler;
mod slope_check;
mod smc;
mod stored_sample;
mod subset_simulation;
mod tempered;
mod vector;
mod weighted_sums;

pub use auto::Auto;
pub use certification::{BoundKind, Certificate, Certification, Verdict};
pub use cross_entropy::CrossEntropy;
pub use form::{DesignPoint, Form, FormRun};
pub use given_data::{GivenData, GivenRun};
pub use importance::Importance;
pub use monte_carlo::MonteCarlo;
pub use moving_particles::MovingParticles;
pub use sampler::Sampler;
pub use smc::Smc;
pub use tempered::{TemperedSmc, Tilted};
