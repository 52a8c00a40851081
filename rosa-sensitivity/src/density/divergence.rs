//! Csiszár divergences, and the variational bound by which they are estimated.

use std::fmt;
use std::sync::Arc;

use rosa_prob::Error;

/// The relative step of a central difference of the user's own φ. Derived: about the cube root of
/// the machine's precision, where its two errors balance.
const SLOPE_STEP: f64 = 1e-5;
/// That φ is checked at the powers of √2 up to this one, on both sides of 1.
const CHECKED_POWERS: i32 = 40;
/// The shares of φ's size that count as rounding: in φ(1) = 0, and in its convexity.
const ROUNDING_AT_ONE: f64 = 1e-12;
const ROUNDING_OF_CHORD: f64 = 1e-9;

/// How far a distribution P is from a distribution Q: `∫ φ(dP/dQ) dQ`, for a convex φ with φ(1) =
/// 0.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Divergence {
    /// φ(r) = |r − 1|/2: the largest difference that the distributions make to any event, from 0 to
    /// 1.
    #[default]
    TotalVariation,
    /// φ(r) = r·ln r, in nats. Between a joint distribution and its margins it is the mutual
    /// information.
    KullbackLeibler,
    /// φ(r) = (√r − 1)²/2: the squared Hellinger distance, from 0 to 1.
    Hellinger,
    /// φ(r) = (r − 1)². It is ruled by rare large ratios, and is often infinite.
    ChiSquare,
    /// The caller's own φ: see [`Divergence::custom`].
    #[non_exhaustive]
    Custom(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
}

impl Divergence {
    /// The divergence of a convex `phi` with `phi(1) = 0`. `phi(0)` may be infinite.
    ///
    /// # Errors
    /// If `phi(1)` is not 0, or `phi` is not finite and convex at ratios from 1e-6 to 1e6.
    pub fn custom(phi: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Result<Self, Error> {
        Self::check(&phi)?;
        Ok(Self::Custom(Arc::new(phi)))
    }

    /// The name, as in a study file.
    pub fn name(&self) -> &'static str {
        match self {
            Self::TotalVariation => "total-variation",
            Self::KullbackLeibler => "kullback-leibler",
            Self::Hellinger => "hellinger",
            Self::ChiSquare => "chi-square",
            Self::Custom(_) => "custom",
        }
    }

    pub(super) fn phi(&self, ratio: f64) -> f64 {
        match self {
            Self::TotalVariation => 0.5 * (ratio - 1.0).abs(),
            Self::KullbackLeibler if ratio == 0.0 => 0.0,
            Self::KullbackLeibler => ratio * ratio.ln(),
            Self::Hellinger => 0.5 * (ratio.sqrt() - 1.0).powi(2),
            Self::ChiSquare => (ratio - 1.0).powi(2),
            Self::Custom(phi) => phi(ratio),
        }
    }

    /// The slope and intercept of φ's tangent at `ratio`. As φ lies above its tangents,
    /// `E_P[slope] + E_Q[intercept]` is at most the divergence for any guess of the ratio, and
    /// equals it for the true one.
    #[inline]
    pub(super) fn tangent(&self, ratio: f64) -> (f64, f64) {
        match self {
            Self::TotalVariation if ratio > 1.0 => (0.5, -0.5),
            Self::TotalVariation => (-0.5, 0.5),
            Self::KullbackLeibler => (ratio.ln() + 1.0, -ratio),
            Self::Hellinger => (0.5 - 0.5 / ratio.sqrt(), 0.5 - 0.5 * ratio.sqrt()),
            Self::ChiSquare => (2.0 * (ratio - 1.0), 1.0 - ratio * ratio),
            Self::Custom(phi) => {
                let step = SLOPE_STEP * ratio;
                let slope = (phi(ratio + step) - phi(ratio - step)) / (2.0 * step);
                (slope, phi(ratio) - slope * ratio)
            }
        }
    }

    /// The tangent by which fitted ratios are compared. It must be that of a strictly convex φ, or
    /// all ratios on the right side of 1 would tie. Where the divergence's own is not known to be,
    /// it is that of (r − 1)²/(r + 1), which is bounded and most sensitive near 1.
    #[inline]
    pub(super) fn selection_tangent(&self, ratio: f64) -> (f64, f64) {
        if matches!(self, Self::TotalVariation | Self::Custom(_)) {
            let lean = (ratio - 1.0) / (ratio + 1.0);
            (lean * (2.0 - lean), -lean * (2.0 + lean))
        } else {
            self.tangent(ratio)
        }
    }

    /// The divergence's largest value.
    pub(super) fn ceiling(&self) -> f64 {
        match self {
            Self::TotalVariation | Self::Hellinger => 1.0,
            _ => f64::INFINITY,
        }
    }

    fn check(phi: &dyn Fn(f64) -> f64) -> Result<(), Error> {
        let ratios: Vec<f64> =
            (-CHECKED_POWERS..=CHECKED_POWERS).map(|k| 2.0_f64.powf(0.5 * f64::from(k))).collect();
        for &ratio in &ratios {
            Error::require(
                phi(ratio).is_finite(),
                format_args!("phi({ratio})"),
                phi(ratio),
                "finite",
            )?;
        }
        let size = phi(0.5).abs() + phi(2.0).abs();
        Error::require(phi(1.0).abs() <= ROUNDING_AT_ONE * size, "phi(1)", phi(1.0), "0")?;
        for three in ratios.windows(3) {
            let [left, middle, right] = [three[0], three[1], three[2]].map(phi);
            let chord = left + (right - left) * (three[1] - three[0]) / (three[2] - three[0]);
            Error::require(
                middle <= chord + ROUNDING_OF_CHORD * (left.abs() + right.abs()),
                format_args!("phi({})", three[1]),
                middle,
                format_args!("at most {chord}, for phi to be convex"),
            )?;
        }
        Ok(())
    }
}

impl fmt::Debug for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
