#![doc = include_str!("../README.md")]

mod check;
mod kriging;
mod learn_and_check;
mod learning;
mod linalg;
mod polynomial;
mod process;
mod search;
mod states;
mod surrogate;
mod sweep;
mod vector;
mod verdict;
mod warp;

pub use check::CheckSummary;
pub use kriging::{Bound, Kriging, KrigingRun, PathBound};
pub use learn_and_check::{LearnAndCheck, LearnedRun};
pub use polynomial::{Polynomial, PolynomialFit, Validation};
pub use process::{GaussianProcess, Prediction, ProcessFit, ProcessPath, Smoothness};
pub use surrogate::{LeaveOneOut, Surrogate};
pub use sweep::{Curve, CurvePoint, Sweep};
