//! What a sampler returns and every analysis reads.

use crate::{Error, Estimate, Evidence, GaussianMixture, Sample, Warning, log_sum_exp};

/// One intermediate event on a sampler's way to failure.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// The event is that the [margin](crate::Event::margin) exceeds this.
    pub margin: f64,
    /// A rough estimate of its probability.
    pub probability: f64,
    /// The sampler's calls up to this level.
    pub calls: usize,
}

impl Level {
    /// A level from its parts.
    pub fn new(margin: f64, probability: f64, calls: usize) -> Self {
        Self { margin, probability, calls }
    }
}

/// A failure probability with the weighted sample behind it.
#[derive(Debug, Clone)]
pub struct Run {
    method: &'static str,
    sample: Sample,
    probability: Result<Estimate, f64>,
    evidence: Option<Evidence>,
    /// What a run of the opposite event held, if this is its complement.
    opposite: Option<(Result<Estimate, f64>, Option<Evidence>)>,
    density: Option<GaussianMixture>,
    levels: Vec<Level>,
    stages: Vec<(&'static str, usize)>,
    warnings: Vec<Warning>,
}

impl Run {
    /// A run whose estimate and interval follow from `evidence`. If the sample holds no failure,
    /// the upper end of that interval is kept as a bound, and there is no estimate.
    pub fn new(method: &'static str, sample: Sample, evidence: Evidence) -> Self {
        Self {
            evidence: Some(evidence),
            ..Self::from_estimate(method, sample, evidence.estimate())
        }
    }

    /// As [`new`](Self::new), for a method that gives an interval and no sampling distribution.
    pub fn from_estimate(method: &'static str, sample: Sample, estimate: Estimate) -> Self {
        let reached = sample.failed().contains(&true);
        Self {
            method,
            sample,
            probability: if reached { Ok(estimate) } else { Err(estimate.high) },
            evidence: None,
            opposite: None,
            density: None,
            levels: Vec::new(),
            stages: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Records the importance density of the scores that the sample was drawn from.
    #[must_use]
    pub fn with_density(self, density: Option<GaussianMixture>) -> Self {
        Self { density, ..self }
    }

    /// Records the intermediate events.
    #[must_use]
    pub fn with_levels(self, levels: Vec<Level>) -> Self {
        Self { levels, ..self }
    }

    /// Records the calls of one more stage, unless it made none.
    #[must_use]
    pub fn with_stage(mut self, name: &'static str, calls: usize) -> Self {
        if calls > 0 {
            self.stages.push((name, calls));
        }
        self
    }

    /// Adds warnings.
    #[must_use]
    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    /// The run of the event that this one's does not occur: the same points and weights with failed
    /// and safe exchanged, and the probability 1 − p. It has no levels. Taken twice it gives the
    /// first estimate again, with all its digits.
    #[must_use]
    pub fn complement(self) -> Self {
        let (own, mut sample) = (&self.sample, self.sample.filter(|_| false));
        for (row, scores) in own.scores().rows().enumerate() {
            let (output, failed) = (own.outputs()[row], !own.failed()[row]);
            sample.push(scores, output, failed, own.log_weights()[row], own.groups()[row]);
        }
        let (probability, evidence) = self.opposite.unwrap_or_else(|| {
            let p = self.probability.unwrap_or_else(|bound| Estimate::new(0.0, 0.0, bound));
            let rest = Estimate::new(1.0 - p.value, 1.0 - p.high, 1.0 - p.low);
            let evidence = match self.evidence {
                Some(Evidence::Binomial { failures, draws }) => {
                    Some(Evidence::Binomial { failures: draws.saturating_sub(failures), draws })
                }
                _ => None,
            };
            (if rest.value > 0.0 { Ok(rest) } else { Err(rest.high) }, evidence)
        });
        let opposite = Some((self.probability, self.evidence));
        Self { sample, probability, evidence, opposite, levels: Vec::new(), ..self }
    }

    /// The name of the method that made the estimate, as in a study file.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// The failure probability.
    ///
    /// # Errors
    /// [`Error::NoFailure`], which holds an upper bound, if no failure was reached.
    pub fn probability(&self) -> Result<Estimate, Error> {
        self.probability.map_err(|bound| Error::NoFailure { bound })
    }

    /// The sampling distribution of the estimate, where the method has one.
    pub fn evidence(&self) -> Option<Evidence> {
        self.evidence
    }

    /// The number of independent, equally weighted failures that the sample is worth.
    ///
    /// It is Kish's effective sample size of their weights, unless the estimate is less precise than
    /// that many would make it. The states of Markov chains thus count by their lineage: n
    /// independent failures give ln p the variance 1/n, and so do n families of copies.
    pub fn effective_failures(&self) -> f64 {
        let weights = self.sample.log_weights().iter().zip(self.sample.failed());
        let log_weights: Vec<f64> = weights.filter(|pair| *pair.1).map(|pair| *pair.0).collect();
        if log_weights.is_empty() {
            return 0.0;
        }
        let squares: Vec<f64> = log_weights.iter().map(|log_weight| 2.0 * log_weight).collect();
        let by_weight = (2.0 * log_sum_exp(&log_weights) - log_sum_exp(&squares)).exp();
        let variance = match self.evidence {
            Some(Evidence::Approximate { relative_error, .. }) => relative_error.powi(2),
            Some(Evidence::Poisson { particles, moves }) => {
                moves as f64 / (particles as f64).powi(2)
            }
            Some(Evidence::Binomial { failures, .. }) => return failures as f64,
            None => 0.0,
        };
        by_weight.min(1.0 / variance)
    }

    /// The weighted sample, safe points included.
    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    /// The importance density g of the normal scores, where it is a Gaussian mixture.
    pub fn density(&self) -> Option<&GaussianMixture> {
        self.density.as_ref()
    }

    /// The intermediate events, in order.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The name and the model calls of each stage, in order.
    pub fn stages(&self) -> &[(&'static str, usize)] {
        &self.stages
    }

    /// The model calls of all stages.
    pub fn calls(&self) -> usize {
        self.stages.iter().map(|stage| stage.1).sum()
    }

    /// What the interval cannot show.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
