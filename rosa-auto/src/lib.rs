#![doc = include_str!("../README.md")]

mod bound;
mod curve;
mod histogram;
mod indices;
mod share;

// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub use bound::tighten_bound;
pub use curve::exceedance_curve;
// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub use histogram::{Bins, Scale, failure_histogram};
pub use indices::{SampleEffects, ShapleyFromSample, StandIn, guided_walk, widen_by_spread};
// Only for rosa's own crates: not part of the promise.
#[doc(hidden)]
pub use share::weighted_share;
