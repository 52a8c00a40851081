//! Whether a probability lies below a limit.

use rosa_prob::{Error, Evidence, Run, Warning, standard_normal};

/// The codes of a run's warnings that put any bound in doubt.
const FAULTS: [&str; 4] =
    ["edge-of-data", "repeated-rows", "surrogate-sample", "table-does-not-fit"];
/// Those that put all but a binomial bound in doubt.
const DOUBTS: [&str; 14] = [
    "chains-stuck",
    "design-points-missed",
    "few-effective-samples",
    "heavy-tailed-weights",
    "late-failure-region",
    "narrow-field",
    "rare-state",
    "rounded-input",
    "stages-disagree",
    "surrogate-extrapolates",
    "surrogate-jump",
    "surrogate-misfit",
    "surrogate-outliers",
    "surrogate-unsettled",
];
/// An open case that would take more calls than this is said to stay open.
const MOST_CALLS: f64 = 1e15;

/// Decides whether a run shows the failure probability to be acceptable (Perrin, 2022).
///
/// A system is certified when an upper bound on its probability is at most the limit. If the true
/// probability is at the limit or above, that happens in at most the share `risk` of runs. So run
/// once: trying seeds or budgets until one passes, or stopping at a precision, adds to the risk.
///
/// The bound is one-sided, at the level 1 − `risk`. [`BoundKind`] says what it rests on for each
/// sampler, and when it is exact. It costs no model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::{Certification, MonteCarlo, Verdict};
///
/// let (law, model) = (JointLaw::independent(vec![Law::normal(0.0, 1.0)?])?, |x: &[f64]| x[0]);
/// let problem = Problem::new(law, &model, Event::above(6.0)?);
/// let run = MonteCarlo::default().calls(1000).run(&problem, 0)?;
/// // A thousand safe draws are too few for a limit of 1e-3; it takes three times as many.
/// let certificate = Certification::default().limit(1e-3).run(&run)?;
/// assert_eq!(certificate.verdict, Verdict::NotCertified);
/// assert_eq!(certificate.calls_to_settle, Some(2995));
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Certification {
    limit: Option<f64>,
    risk: f64,
    asymptotic: bool,
}

/// The answer of a [`Certification`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The upper bound is at most the limit.
    Certified,
    /// The run does not settle the question.
    NotCertified,
    /// The lower bound is above the limit.
    AboveLimit,
}

/// What the bounds of a [`Certificate`] rest on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoundKind {
    /// The binomial distribution of independent draws. Exact, for any model.
    Binomial,
    /// The Poisson distribution of moving particles. Exact if each move forgets its starting point, which
    /// Markov steps do only nearly, and not at all between distant regions: where the slope leads
    /// away from the main failure region, the particles lose it and the bound is far too low.
    Poisson,
    /// Perrin's margins, which hold as the draws or particles grow many.
    Asymptotic,
    /// The estimate's own standard error. It cannot allow for a failure region that was not seen.
    Approximate,
}

/// The result of a [`Certification`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The answer.
    pub verdict: Verdict,
    /// The bound that the probability exceeds with at most the stated risk. An asymptotic one is
    /// the estimate plus a margin that is made for this limit, and bounds nothing apart from it.
    pub upper: f64,
    /// The same from below.
    pub lower: f64,
    /// What the bounds rest on.
    pub kind: BoundKind,
    /// For an open case, the calls of a new run that would settle it if the estimate stayed where
    /// it is, which makes about an even chance. `None` if the estimate is all but at the limit,
    /// or the method has no distribution for how its error falls.
    pub calls_to_settle: Option<usize>,
    /// Why the bound may not hold.
    pub warnings: Vec<Warning>,
}

impl Default for Certification {
    fn default() -> Self {
        Self { limit: None, risk: 0.05, asymptotic: false }
    }
}

impl Certification {
    /// The largest acceptable failure probability, α. It has no default.
    #[must_use]
    pub fn limit(self, limit: f64) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// The accepted chance of a false certification, β; 0.05 by default.
    #[must_use]
    pub fn risk(self, risk: f64) -> Self {
        Self { risk, ..self }
    }

    /// Uses Perrin's asymptotic margins, which exist for Monte Carlo and moving particles.
    #[must_use]
    pub fn asymptotic(self, asymptotic: bool) -> Self {
        Self { asymptotic, ..self }
    }

    /// Checks the settings, as a run does first.
    ///
    /// # Errors
    /// If the limit is missing, or a setting is invalid.
    pub fn check(&self) -> Result<(), Error> {
        self.checked_limit().map(drop)
    }

    fn checked_limit(&self) -> Result<f64, Error> {
        let range = "a probability strictly between 0 and 1";
        let limit = self.limit.ok_or_else(|| Error::invalid("limit", "not set", range))?;
        Error::require(0.0 < limit && limit < 1.0, "limit", limit, range)?;
        let range =
            "above 0 and below 0.5: it is the chance of a false certification, such as 0.05";
        Error::require(0.0 < self.risk && self.risk < 0.5, "risk", self.risk, range)?;
        Ok(limit)
    }

    /// Judges `run`. One with no failure can be certified too. Nothing is certified on a bound
    /// that the run's own warnings put in doubt.
    ///
    /// # Errors
    /// If a setting is invalid. [`Error::NotApplicable`] if the run has no sampling error to make
    /// a bound from, or asymptotic margins are asked of a sampler that has none.
    pub fn run(&self, run: &Run) -> Result<Certificate, Error> {
        let (limit, method) = (self.checked_limit()?, run.method());
        let evidence = run.evidence().filter(|evidence| match evidence {
            Evidence::Binomial { draws, .. } => *draws > 0,
            _ => run.probability().is_ok(),
        });
        let kind = match evidence {
            Some(Evidence::Binomial { .. } | Evidence::Poisson { .. }) if self.asymptotic => {
                BoundKind::Asymptotic
            }
            Some(Evidence::Binomial { .. }) => BoundKind::Binomial,
            Some(Evidence::Poisson { .. }) => BoundKind::Poisson,
            _ if self.asymptotic => {
                return Err(Error::NotApplicable(format!(
                    "asymptotic margins exist for a binomial or Poisson count, which this {method} \
                     run does not have; leave them out to get an approximate bound"
                )));
            }
            _ => BoundKind::Approximate,
        };
        let (lower, upper) = match evidence {
            Some(evidence) => self.bounds(evidence, limit),
            None => self.bounds_of_interval(run)?,
        };
        let mut verdict = decide((lower, upper), limit);
        let calls_to_settle = match (verdict, evidence) {
            (Verdict::NotCertified, Some(evidence)) => self.calls_to_settle(evidence, limit, run),
            _ => None,
        };
        let mut warnings = Vec::new();
        let counted = matches!(evidence, Some(Evidence::Binomial { .. }));
        let doubts = |warning: &&Warning| {
            FAULTS.contains(&warning.code) || !counted && DOUBTS.contains(&warning.code)
        };
        if let (Verdict::Certified, Some(doubt)) = (verdict, run.warnings().iter().find(doubts)) {
            verdict = Verdict::NotCertified;
            let message = format!(
                "The bound is below the limit, but the run's warning {} puts it in doubt, so \
                 nothing is certified. Remove the cause of that warning and run again.",
                doubt.code
            );
            warnings.push(Warning::new("doubtful-bound", message));
        }
        Ok(Certificate { verdict, upper, lower, kind, calls_to_settle, warnings })
    }

    /// Bounds from a 95% interval alone: its ends, or for a smaller risk than theirs, those ends
    /// stretched as if the estimate's logarithm were normal.
    fn bounds_of_interval(&self, run: &Run) -> Result<(f64, f64), Error> {
        let stretch =
            (standard_normal::quantile(self.risk) / standard_normal::quantile(0.025)).max(1.0);
        match run.probability() {
            Ok(found) if found.high > found.value => {
                let bound = |end: f64| found.value * (end / found.value).powf(stretch);
                Ok((bound(found.low), bound(found.high).min(1.0)))
            }
            Err(Error::NoFailure { bound, .. }) if bound > 0.0 => {
                // As for safe draws, whose bound grows with the logarithm of the risk.
                Ok((0.0, (bound * self.risk.log(0.025).max(1.0)).min(1.0)))
            }
            _ => Err(Error::NotApplicable(format!(
                "this {} run has no sampling law from which a bound at a stated risk follows; \
                 certify with monte-carlo, moving-particles or auto",
                run.method()
            ))),
        }
    }

    fn bounds(&self, evidence: Evidence, limit: f64) -> (f64, f64) {
        let score = -standard_normal::quantile(self.risk);
        let (down, up) = match evidence {
            Evidence::Binomial { draws, .. } if self.asymptotic => {
                let margin = score * (limit * (1.0 - limit) / draws as f64).sqrt();
                (margin, margin)
            }
            Evidence::Poisson { particles, .. } if self.asymptotic => {
                let spread = score * (-limit.ln() / particles as f64).sqrt();
                (limit * spread.exp_m1(), -limit * (-spread).exp_m1())
            }
            _ => return (evidence.lower_bound(self.risk), evidence.upper_bound(self.risk)),
        };
        let value = evidence.estimate().value;
        ((value - down).max(0.0), (value + up).min(1.0))
    }

    /// The least calls at which the same estimate decides, by bisection.
    fn calls_to_settle(&self, evidence: Evidence, limit: f64, run: &Run) -> Option<usize> {
        let spent = match evidence {
            Evidence::Binomial { draws, .. } => draws,
            _ if run.calls() == 0 => run.sample().len(),
            _ => run.calls(),
        } as f64;
        let settles = |calls: f64| {
            let grown = |count: usize| (count as f64 * calls / spent).round() as usize;
            let evidence = match evidence {
                Evidence::Binomial { failures, draws } => {
                    Evidence::Binomial { failures: grown(failures), draws: grown(draws) }
                }
                Evidence::Poisson { particles, moves } => Evidence::Poisson {
                    particles: grown(particles),
                    moves: (moves as f64 / particles as f64 * grown(particles) as f64) as usize,
                },
                Evidence::Approximate { value, relative_error, dof } => {
                    let relative_error = relative_error * (spent / calls).sqrt();
                    Evidence::Approximate { value, relative_error, dof }
                }
                other => other,
            };
            decide(self.bounds(evidence, limit), limit) != Verdict::NotCertified
        };
        // Counts of failures or moves stay below 1e9, where their bounds are quick to find.
        let count = match evidence {
            Evidence::Binomial { failures, .. } => failures as f64,
            Evidence::Poisson { moves, .. } => moves as f64,
            _ => 0.0,
        };
        let most = MOST_CALLS.min(1e9 * spent / count);
        let doublings = (1..).map(|power| spent * 2.0_f64.powi(power));
        let mut high =
            doublings.take_while(|&calls| calls <= most).find(|&calls| settles(calls))?;
        let mut low = 0.5 * high;
        while high - low > 1.0 {
            let middle = (0.5 * (low + high)).floor();
            *(if settles(middle) { &mut high } else { &mut low }) = middle;
        }
        Some(high as usize)
    }
}

fn decide((lower, upper): (f64, f64), limit: f64) -> Verdict {
    if upper <= limit {
        Verdict::Certified
    } else if lower > limit {
        Verdict::AboveLimit
    } else {
        Verdict::NotCertified
    }
}

#[cfg(test)]
mod tests {
    use rosa_prob::{Estimate, Sample};

    use super::*;

    fn run_of(evidence: Evidence) -> Run {
        let mut sample = Sample::new(1, 1);
        sample.push(&[0.0], 0.0, evidence.estimate().value > 0.0, 0.0, 0);
        Run::new("test", sample, evidence).with_stage("sampling", 1000)
    }

    /// The chance of a verdict, summed over the distribution of a count from its chance of zero and the
    /// ratio of each chance to the one before.
    fn chance(
        settings: &Certification,
        verdict: Verdict,
        (mut mass, ratio): (f64, impl Fn(f64) -> f64),
        evidence: impl Fn(usize) -> Evidence,
    ) -> f64 {
        let term = |count: usize| {
            let found = settings.run(&run_of(evidence(count))).unwrap().verdict == verdict;
            let next = mass * ratio(count as f64);
            std::mem::replace(&mut mass, next) * f64::from(found)
        };
        (0..300).map(term).sum()
    }

    #[test]
    fn false_verdicts_at_the_limit_are_within_the_risk_and_near_it() {
        for (limit, risk) in [(0.01, 0.05), (0.02, 0.01), (0.03, 0.2)] {
            let settings = Certification::default().limit(limit).risk(risk);
            for verdict in [Verdict::Certified, Verdict::AboveLimit] {
                let odds = limit / (1.0 - limit);
                let binomial = ((1.0 - limit).powi(5000), |k: f64| (5000.0 - k) / (k + 1.0) * odds);
                let draws = |failures| Evidence::Binomial { failures, draws: 5000 };
                let mean = -30.0 * limit.ln();
                let poisson = ((-mean).exp(), |k: f64| mean / (k + 1.0));
                let moves = |moves| Evidence::Poisson { particles: 30, moves };
                for found in [
                    chance(&settings, verdict, binomial, draws),
                    chance(&settings, verdict, poisson, moves),
                ] {
                    assert!(0.6 * risk < found && found <= risk, "{verdict:?}: {found} at {risk}");
                }
            }
        }
    }

    #[test]
    fn a_run_without_failure_certifies_from_the_closed_form_size() {
        let settings = Certification::default().limit(1e-4).risk(0.01);
        let needed = (0.01_f64.ln() / (-1e-4_f64).ln_1p()).ceil() as usize;
        let judge =
            |draws| settings.run(&run_of(Evidence::Binomial { failures: 0, draws })).unwrap();
        assert_eq!(judge(needed).verdict, Verdict::Certified);
        assert_eq!(judge(needed - 1).verdict, Verdict::NotCertified);
        assert_eq!(judge(100).calls_to_settle, Some(needed));
    }

    #[test]
    fn asymptotic_margins_are_those_of_the_formulas() {
        let settings = Certification::default().limit(0.01).asymptotic(true);
        let upper = |evidence| settings.run(&run_of(evidence)).unwrap().upper;
        let found = upper(Evidence::Binomial { failures: 33, draws: 9900 });
        assert!((found - (33.0 / 9900.0 + 1.644_853_6e-3)).abs() < 1e-9);
        let margin = 0.01 * (1.0 - (-1.644_853_6 * (100_f64.ln() / 100.0).sqrt()).exp());
        let found = upper(Evidence::Poisson { particles: 100, moves: 500 });
        assert!((found - (0.99_f64.powi(500) + margin)).abs() < 1e-9);
    }

    #[test]
    fn an_approximate_bound_is_labelled_and_yields_to_the_samplers_doubts() {
        let run = run_of(Evidence::Approximate { value: 1e-3, relative_error: 0.1, dof: 1e9 });
        let judge = |limit, run: &Run| Certification::default().limit(limit).run(run).unwrap();
        let certificate = judge(2e-3, &run);
        assert_eq!(
            (certificate.verdict, certificate.kind),
            (Verdict::Certified, BoundKind::Approximate)
        );
        // On either side, the error must shrink to the distance of the limit over 1.645.
        for distance in [0.05_f64, -0.05] {
            let calls = judge(1e-3 * distance.exp(), &run).calls_to_settle.unwrap() as f64;
            assert!((calls / (1000.0 * (0.164_485 / distance).powi(2)) - 1.0).abs() < 1e-3);
        }
        assert_eq!(judge(1e-3, &run).calls_to_settle, None);
        let doubted = judge(2e-3, &run.with_warnings([Warning::new("stages-disagree", "")]));
        assert_eq!(
            (doubted.verdict, doubted.warnings[0].code),
            (Verdict::NotCertified, "doubtful-bound")
        );
    }

    #[test]
    fn a_bare_interval_gives_bounds_that_are_no_tighter_than_its_ends() {
        let sample = run_of(Evidence::Binomial { failures: 1, draws: 2 }).sample().clone();
        let run = Run::from_estimate("kriging", sample, Estimate::new(1e-3, 5e-4, 2e-3));
        let upper = |risk| Certification::default().limit(0.01).risk(risk).run(&run).unwrap().upper;
        assert!((upper(0.1) / 2e-3 - 1.0).abs() < 1e-12);
        assert!((upper(standard_normal::cdf(-2.0 * 1.959_964)) / 4e-3 - 1.0).abs() < 1e-6);
    }

    #[test]
    fn bad_settings_and_runs_are_refused() {
        let run = run_of(Evidence::Approximate { value: 1e-3, relative_error: 0.1, dof: 9.0 });
        let bare = Run::from_estimate("exact", run.sample().clone(), Estimate::exact(1e-3));
        let settings = Certification::default().limit(0.01);
        for (result, expected) in [
            (Certification::default().run(&run), "limit is not set"),
            (settings.clone().limit(f64::NAN).run(&run), "limit is NaN"),
            (settings.clone().risk(0.95).run(&run), "risk is 0.95"),
            (settings.clone().asymptotic(true).run(&run), "asymptotic margins"),
            (settings.run(&bare), "no sampling law"),
        ] {
            let message = result.unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
