//! The worst failure probability when the distributions' means and sds may be a little wrong.

mod candidates;
mod search;
mod worst;

use rosa_prob::{Error, Estimate, JointLaw, Run, Seed, Warning};

use self::candidates::{Corner, Shifters};
use self::search::Search;
use self::worst::{Case, Worst, lost_in_noise};
use super::copula::{Blocks, LEAST_RESAMPLED};
use super::law::PerturbedLaw;
use super::probability::Failures;
use super::response::{is_finite, is_thin, mapped};
use super::rows::{self, effective_size};

/// If more than this share of the rise is noise that the choice of distributions picked up, the
/// search is made again, and a shift must then stand out by `CAUTION` standard errors.
const MOST_NOISE: f64 = 0.2;
const CAUTION: f64 = 2.5;
/// The most scores of failures that are read; a larger sample is resampled.
const MOST_SCORES: usize = 1_000_000;
/// The same for the squared sizes of blocks that are not Gaussian, whose densities are slow.
const MOST_LINKS: usize = 10_000;
/// Up to this many inputs, the other distributions are chosen anew when one is left unperturbed.
const MOST_RECHOSEN: usize = 12;

/// Robustness indices (Perrin, 2022): which distributions must be known best?
///
/// **Formula.** Each input's mean may be off by δ standard deviations and its standard deviation by
/// the share δ. With p(u) the worst probability when the inputs in u are off, the individual index
/// is (p(i) − p)/(p(all) − p), and the total index 1 − (p(all but i) − p)/(p(all) − p). The worst
/// case is sought among the ends of those ranges and the stated values, by reweighting the failure
/// sample.
///
/// **Assumptions.** A perturbed distribution shifts and scales the normal score, so it keeps its
/// support, and a normal or lognormal one its family. The copula is kept. An input with two values
/// has only its mean moved. The sample that weighs the distributions also chooses them, which
/// flatters the worst case, so each interval is widened to hold the estimate from folds that took
/// no part in the choice.
///
/// **Cost.** No model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::Robustness;
///
/// // At worst the mean is 0.1 and the sd 1.1, so Φ(−2) = 0.0228 becomes Φ(−1.9/1.1) = 0.0421.
/// let law = JointLaw::independent(vec![Law::normal(0.0, 1.0)?])?;
/// let model = |x: &[f64]| x[0];
/// let run = MonteCarlo::default().run(&Problem::new(law.clone(), &model, Event::above(2.0)?), 0)?;
/// let found = Robustness::default().delta(0.1).run(&law, &run, 0)?;
/// assert!((found.ratio.value - 0.0421 / 0.0228).abs() < 0.1);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Robustness {
    amplitude: Amplitude,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Amplitude {
    Delta(f64),
    Ratio(f64),
}

/// One input's distribution in a worst case.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WorstLaw {
    /// The shift of the mean, in standard deviations: −δ, 0 or δ.
    pub mean_shift: f64,
    /// The relative shift of the standard deviation: −δ, 0 or δ.
    pub sd_shift: f64,
    /// The distribution itself.
    pub law: PerturbedLaw,
}

/// The result of [`Robustness`]. Lists have one entry for each input.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RobustnessIndices {
    /// The amplitude, δ, as given or as solved for. The intervals take it as fixed.
    pub delta: f64,
    /// The worst probability with all distributions perturbed.
    pub worst: Estimate,
    /// That, over the run's probability.
    pub ratio: Estimate,
    /// The worst probability with only this input's distribution perturbed.
    pub worst_alone: Vec<Estimate>,
    /// The worst probability with all distributions but this input's perturbed.
    pub worst_without: Vec<Estimate>,
    /// The share of the worst rise that this distribution gives alone, ς.
    pub individual: Vec<Estimate>,
    /// The share of the worst rise that goes if this distribution is known to be right, τ.
    pub total: Vec<Estimate>,
    /// The distributions that give `worst`.
    pub laws: Vec<WorstLaw>,
    /// The inputs whose distribution stays as stated: it depends on earlier inputs, or they have a
    /// correlation of exactly ±1. Their indices are 0 for that reason alone.
    pub held: Vec<usize>,
    /// The effective number of failures under those distributions.
    pub effective_points: f64,
    /// Whether they are too few for the values or their intervals to be trusted.
    pub thin: bool,
    /// What the intervals cannot show.
    pub warnings: Vec<Warning>,
}

impl Default for Robustness {
    fn default() -> Self {
        Self { amplitude: Amplitude::Ratio(2.0) }
    }
}

impl Robustness {
    /// Sets the amplitude δ, in place of a ratio.
    #[must_use]
    pub fn delta(self, delta: f64) -> Self {
        Self { amplitude: Amplitude::Delta(delta) }
    }

    /// Solves for the δ at which the worst case multiplies the probability by this; 2 by default.
    #[must_use]
    pub fn ratio(self, ratio: f64) -> Self {
        Self { amplitude: Amplitude::Ratio(ratio) }
    }

    /// Checks the settings, as a run does first.
    ///
    /// # Errors
    /// If one is invalid.
    pub fn check(&self) -> Result<(), Error> {
        match self.amplitude {
            Amplitude::Delta(delta) => Error::require(
                (1e-6..1.0).contains(&delta),
                "delta",
                delta,
                "at least 1e-6 and below 1",
            ),
            Amplitude::Ratio(ratio) => {
                let holds = ratio.is_finite() && ratio >= 1.001;
                Error::require(holds, "ratio", ratio, "finite and at least 1.001")
            }
        }
    }

    /// Finds the worst cases from `run`, whose inputs have `law`. `seed` is used only to resample
    /// a very large failure sample.
    ///
    /// # Errors
    /// If a setting is invalid or the run has no failure. [`Error::NotApplicable`] if the ratio is
    /// out of reach, or the sample cannot tell the worst case's rise from noise.
    pub fn run(&self, law: &JointLaw, run: &Run, seed: u64) -> Result<RobustnessIndices, Error> {
        self.check()?;
        rows::check(law, run.sample())?;
        let (dimension, blocks) = (law.dimension(), Blocks::new(law.copula())?);
        let links = blocks.slow_scores();
        let most =
            (MOST_SCORES / dimension).min(MOST_LINKS.checked_div(links).unwrap_or(usize::MAX));
        let failures =
            Failures::new(run, most.max(LEAST_RESAMPLED), Seed::new(seed, "robustness"))?;
        let search = Search::new(&failures.rows, blocks);
        let shifters = Shifters::new(law);
        let find = |caution| Worst::find(&search, &shifters, self.amplitude, caution);
        if let Amplitude::Ratio(ratio) = self.amplitude
            && ratio * failures.probability.value >= 1.0
        {
            return Err(Error::NotApplicable(format!(
                "a probability of {:.3} cannot rise {ratio} times; give delta or a smaller ratio",
                failures.probability.value
            )));
        }
        let mut found = find(0.0)?;
        let noisy = found.noise_share() > MOST_NOISE;
        if noisy {
            found = find(CAUTION)?;
        }
        let rechoose = dimension <= MOST_RECHOSEN && links == 0;
        let (all, without) = found.cases(&search, rechoose);
        let alone = found.alone(&search);
        let Worst { candidates, state: worst, .. } = found;

        let probability = |case: &Case| {
            let found = case.widened(failures.reweighted(&case.sums, 0.0).1);
            Estimate::new(found.value, found.low, found.high.min(found.value.max(1.0)))
        };
        let ratio = all.widened(mapped(failures.reweighted(&all.sums, 0.0).0, f64::exp));
        let individual: Vec<Estimate> =
            alone.iter().map(|case| case.share_of(&all, &failures)).collect();
        let total: Vec<Estimate> = (without.iter().map(|case| case.share_of(&all, &failures)))
            .map(|rest| Estimate::new(1.0 - rest.value, 1.0 - rest.high, 1.0 - rest.low))
            .collect();
        let finite = individual.iter().chain(&total).chain([&ratio]).all(|&index| is_finite(index));
        if !(finite && ratio.low > 1.0) {
            return Err(lost_in_noise(candidates.delta));
        }
        let weights: Vec<f64> = worst.log_weights.iter().map(|weight| weight.exp()).collect();
        let effective_points = effective_size(&weights);
        let thin = is_thin(effective_points, effective_size(&worst.sums));
        let law_of = |(input, &corner): (usize, &Corner)| {
            let [mean_shift, sd_shift] = corner.map(|sign| candidates.delta * f64::from(sign));
            Some(WorstLaw { mean_shift, sd_shift, law: candidates.law(input, corner)?.clone() })
        };
        let laws = worst.corners.iter().enumerate().map(law_of).collect::<Option<_>>();
        let cramped = (0..dimension).filter(|&input| candidates.lacks_one(input)).count();
        Ok(RobustnessIndices {
            delta: candidates.delta,
            worst: probability(&all),
            ratio,
            worst_alone: alone.iter().map(probability).collect(),
            worst_without: without.iter().map(probability).collect(),
            individual,
            total,
            laws: laws.ok_or_else(|| {
                Error::NotApplicable("a distribution's tails are too heavy to perturb".into())
            })?,
            held: (0..dimension).filter(|&input| shifters.is_held(input)).collect(),
            effective_points,
            thin,
            warnings: warnings(thin.then_some(effective_points), noisy, cramped),
        })
    }
}

fn warnings(thin: Option<f64>, noisy: bool, cramped: usize) -> Vec<Warning> {
    let thin = thin.map(|points| {
        let message = format!(
            "The worst case of the robustness analysis rests on about {points:.0} effective failures \
             or on very few independent groups, so its values and intervals are not reliable. Use \
             more calls, or a smaller delta or ratio."
        );
        Warning::new("thin-reweighting", message)
    });
    let noisy = noisy.then(|| {
        let message = "The failure sample cannot tell which way many of the distributions should move, so \
                       the worst case holds only the shifts that stand out from its noise. The true \
                       one may be worse, up to the high end of its interval. Use more calls.";
        Warning::new("noisy-worst-case", message)
    });
    let cramped = (cramped > 0).then(|| {
        let message = format!(
            "The support of {cramped} of the inputs has no room for some of the perturbed moments, \
             so the worst case is among their other distributions. Use a smaller delta or ratio."
        );
        Warning::new("refused-shift", message)
    });
    [thin, noisy, cramped].into_iter().flatten().collect()
}
