//! The perturbed-law indices in a result.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::interval::Interval;

/// Perturbed-law indices: a quantity against shifts of each input's mean and sd.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PliResult {
    /// What the curves show.
    pub quantity: Quantity,
    /// The level of a quantile or superquantile.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<f64>,
    /// The quantity under the stated distributions.
    pub nominal: Interval,
    /// For each input in the study's order, the curve of its mean and that of its sd.
    pub curves: Vec<PliCurve>,
    /// What a reader of the curves must know, in plain sentences.
    #[serde(default)]
    pub notes: Vec<String>,
}

impl PliResult {
    /// The note by which a result says that the joint distribution was tilted. Stored results hold
    /// these very words.
    pub(crate) const JOINT_TILT: &str = "Dependent inputs move along with the one that is shifted.";

    /// Whether dependent inputs move along with the shifted one. Otherwise the copula is kept.
    pub fn is_joint_tilt(&self) -> bool {
        self.notes.iter().any(|note| note == Self::JOINT_TILT)
    }

    /// The point whose rise is largest at the least, among those that the sample supports.
    pub fn largest_rise(&self) -> Option<(&PliCurve, &PliPoint)> {
        let points =
            self.curves.iter().flat_map(|curve| curve.points.iter().map(move |at| (curve, at)));
        let clear = points.filter(|(_, point)| !point.thin && point.change.low > 0.0);
        clear.max_by(|a, b| a.1.change.low.total_cmp(&b.1.change.low))
    }
}

/// A shift as it is written into a study: the same family, with the other moment held.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PliEdit {
    /// The input's parameters.
    pub parameters: IndexMap<String, f64>,
    /// The quantity with those parameters.
    pub perturbed: Interval,
}

/// What a perturbed distribution is judged by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quantity {
    /// The failure probability.
    Probability,
    /// A quantile of the output.
    Quantile,
    /// The mean output beyond a quantile.
    Superquantile,
}

/// The moment that a curve shifts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Moment {
    /// The mean moves by `shift` standard deviations.
    Mean,
    /// The standard deviation is multiplied by 1 + `shift`.
    Sd,
}

/// How a perturbed distribution was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Perturbation {
    /// The closest distribution in Kullback-Leibler divergence.
    Closest,
    /// The normal score was shifted and scaled until the input had the stated moments.
    TiltedScore,
    /// The input has no variance, so the shift is that of its normal score.
    ShiftedScore,
    /// The input's own family, with the other moment held.
    Family,
}

/// One moment of one input. The curve of a constant is flat.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PliCurve {
    /// The input's name.
    pub input: String,
    /// The moment that is shifted.
    pub moment: Moment,
    /// The points, by rising shift.
    pub points: Vec<PliPoint>,
    /// The shifts that no distribution on the input's support can meet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<f64>,
    /// The shifts at which the reweighted sample gives no finite value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub undefined: Vec<f64>,
}

/// The quantity under one perturbed distribution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PliPoint {
    /// The shift, δ.
    pub shift: f64,
    /// The quantity under the perturbed distribution.
    pub perturbed: Interval,
    /// That, less the nominal quantity.
    pub change: Interval,
    /// r − 1 if their ratio r is above one, else 1 − 1/r: +1 is a doubling, −1 a halving. Null
    /// for a quantile that is not clearly above zero.
    pub index: Option<Interval>,
    /// How the perturbed distribution was made.
    pub law: Perturbation,
    /// The effective number of points behind it.
    pub effective_points: f64,
    /// Whether the reweighted sample is too thin here for the point to be drawn or quoted as fact.
    pub thin: bool,
    /// For the [largest rise](PliResult::largest_rise), the same shift in the input's own family,
    /// where the sample can tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub edit: Option<PliEdit>,
}
