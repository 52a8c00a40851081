//! A parameter as one more input, whose values are each as likely as makes them fail equally often.
//!
//! One search, one choice of calls and one check then serve the whole curve, and give each of its
//! points about the same relative error.

use std::sync::Arc;

use rosa_prob::standard_normal::{cdf, quantile};
use rosa_prob::{Copula, Error, JointLaw, Law};

/// The values of the parameter, as stretches of the first innovation, the likeliest first.
#[derive(Debug, Clone)]
pub(super) struct Strata {
    /// For each stretch, the place of its value among those given, and its score.
    values: Vec<(usize, f64)>,
    /// The innovations between the stretches.
    pub(super) edges: Vec<f64>,
}

impl Strata {
    /// Values of these `scores`, with chances in proportion to `weights`.
    pub(super) fn new(scores: &[f64], weights: &[f64]) -> Self {
        let mut values: Vec<(usize, f64)> = scores.iter().copied().enumerate().collect();
        values.sort_by(|a, b| weights[b.0].total_cmp(&weights[a.0]));
        let beyond =
            |first: usize| values[first..].iter().rev().map(|value| weights[value.0]).sum::<f64>();
        let edges = (1..values.len()).map(|first| -quantile(beyond(first) / beyond(0))).collect();
        Self { values, edges }
    }

    /// The stretch of the value at this place, and its chance.
    pub(super) fn of(&self, place: usize) -> (usize, f64) {
        let stratum = self.values.iter().position(|value| value.0 == place).unwrap_or(0);
        let [from, to] = self.tails(stratum);
        (stratum, from - to)
    }

    /// The chances of lying beyond each end of a stretch.
    fn tails(&self, stratum: usize) -> [f64; 2] {
        let from = stratum.checked_sub(1).map_or(1.0, |edge| cdf(-self.edges[edge]));
        [from, self.edges.get(stratum).map_or(0.0, |edge| cdf(-edge))]
    }

    pub(super) fn at(&self, innovation: f64) -> usize {
        self.edges.partition_point(|&edge| edge < innovation)
    }

    /// The distribution that gives input 0 these values, and the other inputs their scores as `law` does.
    pub(super) fn law(&self, law: &JointLaw) -> Result<JointLaw, Error> {
        let normals = vec![Law::normal(0.0, 1.0)?; law.dimension()];
        JointLaw::new(normals, Arc::new(Swept { law: law.clone(), strata: self.clone() }))
    }
}

#[derive(Debug)]
struct Swept {
    law: JointLaw,
    strata: Strata,
}

impl Copula for Swept {
    fn dimension(&self) -> usize {
        self.law.dimension()
    }

    fn correlate(&self, innovations: &[f64], scores: &mut [f64]) {
        self.law.copula().correlate(innovations, scores);
        scores[0] = self.strata.values[self.strata.at(innovations[0])].1;
    }

    /// A score between the values counts as the nearest of them.
    fn decorrelate(&self, scores: &[f64], innovations: &mut [f64]) {
        self.law.copula().decorrelate(scores, innovations);
        let gap = |stratum: usize| (cdf(self.strata.values[stratum].1) - cdf(scores[0])).abs();
        let nearest = (0..self.strata.values.len()).min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let [from, to] = self.strata.tails(nearest.unwrap_or(0));
        innovations[0] = -quantile(0.5 * (from + to));
    }

    fn log_pdf(&self, scores: &[f64]) -> f64 {
        self.law.copula().log_pdf(scores)
    }

    fn marginal(&self, subset: &[usize]) -> Result<Arc<dyn Copula>, Error> {
        self.law.copula().marginal(subset)
    }
}
