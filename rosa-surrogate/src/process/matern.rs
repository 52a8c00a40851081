//! The Matérn correlations.

use crate::vector::{decay, horner, vectorised};

/// The smoothness ν of a Matérn kernel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Smoothness {
    /// ν = 1/2: continuous, with no slope anywhere.
    Half,
    /// ν = 3/2: once differentiable.
    ThreeHalves,
    /// ν = 5/2: twice differentiable.
    FiveHalves,
    /// ν = 9/2: four times differentiable.
    NineHalves,
}

impl Smoothness {
    /// From the roughest to the smoothest.
    pub(crate) const ALL: [Self; 4] =
        [Self::Half, Self::ThreeHalves, Self::FiveHalves, Self::NineHalves];

    /// The number ν.
    pub fn value(self) -> f64 {
        match self {
            Self::Half => 0.5,
            Self::ThreeHalves => 1.5,
            Self::FiveHalves => 2.5,
            Self::NineHalves => 4.5,
        }
    }

    /// The correlation at the scaled distance t = √(2ν)·r is this polynomial of t, times exp(−t).
    pub(super) fn polynomial(self) -> [f64; 5] {
        match self {
            Self::Half => [1.0, 0.0, 0.0, 0.0, 0.0],
            Self::ThreeHalves => [1.0, 1.0, 0.0, 0.0, 0.0],
            Self::FiveHalves => [1.0, 1.0, 1.0 / 3.0, 0.0, 0.0],
            Self::NineHalves => [1.0, 1.0, 3.0 / 7.0, 2.0 / 21.0, 1.0 / 105.0],
        }
    }

    /// Replaces each squared scaled distance t² by −k′(t)/t, which is taken as zero at a cusp.
    pub(super) fn slope(self, squares: &mut [f64]) {
        let (smoother, factor) = match self {
            Self::Half => {
                for square in squares {
                    let distance = square.sqrt();
                    *square = if distance > 1e-6 { (-distance).exp() / distance } else { 0.0 };
                }
                return;
            }
            Self::ThreeHalves => (Self::Half.polynomial(), 1.0),
            Self::FiveHalves => (Self::ThreeHalves.polynomial(), 1.0 / 3.0),
            Self::NineHalves => ([1.0, 1.0, 0.4, 1.0 / 15.0, 0.0], 1.0 / 7.0),
        };
        let polynomial = smoother.map(|coefficient| factor * coefficient);
        vectorised(
            #[inline(always)]
            || squares.iter_mut().for_each(|square| *square = damped(&polynomial, *square)),
        );
    }
}

/// `polynomial`(t)·exp(−t), from t², which rounding may have made negative.
#[inline(always)]
pub(super) fn damped(polynomial: &[f64; 5], square: f64) -> f64 {
    let distance = if square > 0.0 { square } else { 0.0 }.sqrt();
    horner(polynomial, distance) * decay(distance)
}
