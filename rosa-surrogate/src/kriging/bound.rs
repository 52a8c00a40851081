//! An upper bound on the probability that allows for the surrogate (Perrin, 2022).

use rayon::prelude::*;
use rosa_prob::{Error, Seed};
use rosa_sampling::MovingParticles;

use crate::search::Margins;
use crate::surrogate::Surrogate;

/// The Markov steps of each redraw of a particle.
const MOVES: usize = 6;
/// A path is followed down to this logarithm of its probability.
const DEEPEST: f64 = 30.0;
const MOST_PATHS: usize = 100_000;

/// Settings of the bound from posterior paths.
///
/// Moving particles estimate the failure probability of each of m paths. The bound is the j*-th
/// smallest estimate, where j* is the least j with P(Binomial(m, 1 − α/2) < j) ≥ 1 − β. With
/// confidence 1 − β it then exceeds the 1 − α quantile of the probability's posterior distribution. It
/// makes no model call, and holds as far as the process suits the model.
#[derive(Debug, Clone, PartialEq)]
pub struct PathBound {
    surrogate_risk: f64,
    sampling_risk: f64,
    paths: Option<usize>,
    particles: usize,
}

impl Default for PathBound {
    fn default() -> Self {
        Self { surrogate_risk: 0.1, sampling_risk: 0.1, paths: None, particles: 300 }
    }
}

/// A bound from posterior paths.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bound {
    /// The upper bound on the failure probability.
    pub value: f64,
    /// α, the posterior chance that the probability exceeds the quantile that is bounded.
    pub surrogate_risk: f64,
    /// β, the chance that the bound falls short of that quantile.
    pub sampling_risk: f64,
    /// j*, the rank of the bound among the estimates, counted from one.
    pub rank: usize,
    /// The particles on each path, Q.
    pub particles: usize,
    /// The estimate on each of the m paths, in rising order.
    pub estimates: Vec<f64>,
}

impl PathBound {
    /// α, the risk of replacing the model by the process; 0.1 by default.
    #[must_use]
    pub fn surrogate_risk(self, surrogate_risk: f64) -> Self {
        Self { surrogate_risk, ..self }
    }

    /// β, the risk of having finitely many paths and particles; 0.1 by default.
    #[must_use]
    pub fn sampling_risk(self, sampling_risk: f64) -> Self {
        Self { sampling_risk, ..self }
    }

    /// The number of paths, m. The default is the fewest that the risks allow: 45 for 0.1 and 0.1.
    #[must_use]
    pub fn paths(self, paths: usize) -> Self {
        Self { paths: Some(paths), ..self }
    }

    /// The particles on each path, Q; 300 by default. More make the bound tighter and slower.
    #[must_use]
    pub fn particles(self, particles: usize) -> Self {
        Self { particles, ..self }
    }

    /// The rank j* and the number of paths m.
    ///
    /// # Errors
    /// If a setting is out of range. Too few paths are refused with the number that is needed.
    pub fn rank(&self) -> Result<(usize, usize), Error> {
        let (alpha, beta) = (self.surrogate_risk, self.sampling_risk);
        for (name, risk) in [("surrogate_risk", alpha), ("sampling_risk", beta)] {
            Error::require(risk > 0.0 && risk < 1.0, name, risk, "above 0 and below 1")?;
        }
        let fits = (5..=100_000).contains(&self.particles);
        Error::require(fits, "particles", self.particles, "between 5 and 100,000")?;
        let log_below = (-0.5 * alpha).ln_1p();
        let needed = (beta.ln() / log_below).ceil() as usize;
        let requirement = format!("large enough for {MOST_PATHS} paths, where it needs {needed}");
        Error::require(needed <= MOST_PATHS, "surrogate_risk", alpha, requirement)?;
        let paths = self.paths.unwrap_or(needed);
        let requirement = format!(
            "at least {needed} for a surrogate_risk of {alpha} and a sampling_risk of {beta}"
        );
        Error::require(paths >= needed, "paths", paths, requirement)?;
        Error::require(paths <= MOST_PATHS, "paths", paths, "at most 100,000")?;
        // Add up the binomial distribution from its top, for as long as the sum stays within β.
        let (mut rank, mut log_term) = (paths, paths as f64 * log_below);
        let mut tail = log_term.exp();
        while rank > 1 {
            let odds = rank as f64 / (paths - rank + 1) as f64;
            log_term += (0.5 * alpha * odds).ln() - log_below;
            tail += log_term.exp();
            if tail > beta {
                break;
            }
            rank -= 1;
        }
        Ok((rank, paths))
    }

    /// Computes the bound for `surrogate`.
    ///
    /// # Errors
    /// As [`rank`](Self::rank).
    pub fn run(&self, surrogate: &Surrogate, seed: u64) -> Result<Bound, Error> {
        let ((rank, paths), seed) = (self.rank()?, Seed::new(seed, "path bound"));
        let calls = self.particles * (1 + (MOVES as f64 * DEEPEST) as usize);
        let sampler =
            MovingParticles::default().particles(self.particles).moves(MOVES).calls(calls);
        let estimate = |path: usize| {
            let seed = seed.child(path).value();
            let mut path = surrogate.path(seed);
            path.complement = false;
            let run =
                sampler.run(&Margins { surrogate: &path, scattered: true }.problem()?, seed)?;
            match run.probability() {
                Ok(estimate) => Ok(estimate.value),
                // A path that never fails is no likelier to than to reach its last level.
                Err(Error::NoFailure { bound, .. }) => {
                    Ok(run.levels().last().map_or(bound, |level| level.probability.min(bound)))
                }
                Err(error) => Err(error),
            }
        };
        let mut estimates: Vec<f64> =
            (0..paths).into_par_iter().map(estimate).collect::<Result<_, Error>>()?;
        estimates.sort_by(f64::total_cmp);
        Ok(Bound {
            value: estimates[rank - 1],
            surrogate_risk: self.surrogate_risk,
            sampling_risk: self.sampling_risk,
            rank,
            particles: self.particles,
            estimates,
        })
    }
}
