//! A surrogate's prediction of which side of the limit state a point lies on.

/// What a surrogate says of one point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Belief {
    /// Positive where it predicts the rare side, in units of the outputs' spread.
    pub(crate) margin: f64,
    /// The same in standard deviations of the prediction: the U of Echard et al. (2011), signed.
    pub(crate) score: f64,
    /// The place of the response that decides the score.
    pub(crate) critical: usize,
}

impl Belief {
    pub(crate) fn fails(&self) -> bool {
        self.margin > 0.0
    }

    /// The chance that the point lies on the other side, by Student's distribution with four degrees of
    /// freedom, because a surrogate's errors have heavier tails than it expects.
    pub(crate) fn wrong_side(&self) -> f64 {
        let score = self.score.abs().min(1e6);
        let root = (score * score + 4.0).sqrt();
        let rest = 4.0 / (root * (root + score));
        0.25 * rest * rest * (3.0 - rest)
    }
}
