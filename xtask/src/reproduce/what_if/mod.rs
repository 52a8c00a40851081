//! Perturbed distributions, robustness, design values, certification and Sobol' indices.

mod certification;
mod design;
mod edited;
mod pli;
mod robustness;
mod sobol;

pub(super) const SUITES: &[super::Suite] = &[
    ("pli", pli::run),
    ("edited", edited::run),
    ("design", design::run),
    ("robustness", robustness::run),
    ("certification", certification::run),
    ("sobol", sobol::run),
];

/// The share of `events` that hold.
fn share(events: impl IntoIterator<Item = bool>) -> f64 {
    crate::runs::mean(&events.into_iter().map(f64::from).collect::<Vec<_>>())
}
