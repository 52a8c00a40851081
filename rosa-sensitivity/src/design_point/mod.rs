//! Design points from a weighted failure sample.

mod locate;
mod points;
mod regions;
mod surface;
mod tuning;

use rosa_prob::linalg::effective_size;
use rosa_prob::{Error, Estimate, Event, JointLaw, Points, Run, Sample, Seed, Warning};

use self::locate::{Location, locate};
use self::points::{Point, weight};
use self::tuning::{FEWEST_FAILURES, FOLDS, MOST_FITTED, MOST_POINTS, MOST_SCORES, MOST_TERMS};
use crate::numerics::UNSEEN_POINTS;
use crate::sample::{self, LARGEST_SCORE};

/// The design point of each failure region, from any sampler's run: the likeliest inputs on the
/// limit state (Hasofer and Lind, 1974), with the sensitivity factors α of EN 1990, Annex C.
///
/// **Formula.** The failure points are divided among regions by their directions in the space of
/// independent standard normal variables (Rosenblatt's map in the inputs' order; Nataf's model for
/// a Gaussian copula). In each region, a quadric is fitted to the outputs near the limit state, and
/// its point nearest to the origin is found, at a distance β. With z* an input's normal score
/// there, α = −z*/β, so the design value x* has F(x*) = Φ(−αβ). That is positive for a resistance
/// and negative for a load. The squares of α add up to 1 for independent inputs only: an input that
/// the model ignores has an α if it is correlated with one that matters.
///
/// **Assumptions.** The limit state is smooth within a region. Where the outputs do not locate it,
/// as when they are yes or no, or the inputs are over 150, the point is that of a plane with the
/// region's probability and mean direction. A discrete input is held at the state of most failures.
///
/// **Cost.** No model call.
///
/// ```
/// use rosa_prob::{Event, JointLaw, Law, Problem};
/// use rosa_sampling::MonteCarlo;
/// use rosa_sensitivity::DesignPoints;
///
/// // Resistance less load has mean 10 and sd 5, so β = 2, and α is 3/5 and −4/5.
/// let law = JointLaw::independent(vec![Law::normal(20.0, 3.0)?, Law::normal(10.0, 4.0)?])?;
/// let (model, event) = (|x: &[f64]| x[0] - x[1], Event::below(0.0)?);
/// let run = MonteCarlo::default().run(&Problem::new(law.clone(), &model, event), 0)?;
/// let point = &DesignPoints::default().run(&law, event, &run, 0)?.points[0];
/// assert!((point.alphas[0].value - 0.6).abs() < 1e-6);
/// assert!(point.values.iter().all(|value| (value.value - 16.4).abs() < 1e-5));
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct DesignPoints {}

/// The design point of one failure region. Lists have one entry for each input.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DesignPoint {
    /// The region's share of the failure probability.
    pub share: Estimate,
    /// The point's distance β from the origin of the standard normal space.
    pub reliability_index: f64,
    /// The design values, in the inputs' units.
    pub values: Vec<Estimate>,
    /// The sensitivity factors α.
    pub alphas: Vec<Estimate>,
    /// The characteristic value over the design value for a resistance, and the inverse for a load.
    /// `None` without a [characteristic](rosa_prob::Law::characteristic) value, or unless both are
    /// above zero.
    pub partial_factors: Vec<Option<Estimate>>,
    /// Whether the point lies on the limit state as fitted to the outputs. If not, it lies on a
    /// plane that stands for the region.
    pub on_limit_state: bool,
    /// Whether the region is so far from a half space that one point describes it badly.
    pub poor: bool,
}

/// The result of [`DesignPoints`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FailureRegions {
    /// One for each region, the likeliest first.
    pub points: Vec<DesignPoint>,
    /// What the intervals cannot show.
    pub warnings: Vec<Warning>,
}

impl DesignPoints {
    /// Finds the design points of `run`, whose inputs have `law` and whose outputs fail in `event`.
    /// `seed` is used only to resample a large failure sample.
    ///
    /// # Errors
    /// If the failures are too few or all in one group, or failure is the likelier outcome.
    pub fn run(
        &self,
        law: &JointLaw,
        event: Event,
        run: &Run,
        seed: u64,
    ) -> Result<FailureRegions, Error> {
        let (probability, sample, seed) =
            (run.probability()?, run.sample(), Seed::new(seed, "design-points"));
        sample::check_dimension(law, sample)?;
        if probability.value > 0.5 {
            let message = "failure is the likelier outcome, so the inputs need not leave their medians to bring it about";
            return Err(Error::NotApplicable(message.into()));
        }
        let point = |(row, weight): (usize, f64)| {
            let mut innovations = vec![0.0; law.dimension()];
            law.copula().decorrelate(&finite_scores(sample, row), &mut innovations);
            let margin = event.margin(sample.outputs()[row]);
            Point { row, weight, fold: sample.groups()[row] % FOLDS, margin, innovations }
        };
        let failures = |most: usize| -> Vec<Point> {
            sample::side(sample, true, most, seed).into_iter().map(point).collect()
        };
        let most = MOST_POINTS.min(MOST_SCORES / law.dimension());
        let (all, few) = (failures(most), failures(most.min(MOST_FITTED)));
        let worth = effective_size(&all.iter().map(|point| point.weight).collect::<Vec<_>>());
        if worth < FEWEST_FAILURES || all.iter().all(|point| point.fold == all[0].fold) {
            return Err(Error::NotApplicable(format!(
                "the failures are worth {worth:.0} of equal weight, and design points need \
                 {FEWEST_FAILURES} from several independent groups; more calls are needed"
            )));
        }
        let safe = nearest_safe_rows(
            sample,
            event,
            if law.dimension() < MOST_TERMS { MOST_FITTED } else { 0 },
        );
        let safe: Vec<Point> = safe.into_iter().map(|row| point((row, 0.0))).collect();

        let mut regions = regions::regions(&all, &few);
        regions.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        let design_point = |region: Vec<&Point>| {
            let share = share(&region, &all, worth);
            Ok(DesignPoint::new(law, share, &locate(law, sample, region, &safe, probability)?))
        };
        let points: Vec<DesignPoint> =
            regions.into_iter().map(design_point).collect::<Result<_, Error>>()?;
        Ok(FailureRegions { warnings: Vec::from_iter(warning(&points)), points })
    }
}

fn finite_scores(sample: &Sample, row: usize) -> Vec<f64> {
    sample
        .scores()
        .row(row)
        .iter()
        .map(|score| score.clamp(-LARGEST_SCORE, LARGEST_SCORE))
        .collect()
}

/// The `count` safe rows whose outputs are nearest to failure, the nearest first.
fn nearest_safe_rows(sample: &Sample, event: Event, count: usize) -> Vec<usize> {
    let margins = sample.outputs().iter().map(|&output| event.margin(output)).zip(0..);
    let mut rows: Vec<(f64, usize)> =
        margins.filter(|&(margin, row)| margin.is_finite() && !sample.failed()[row]).collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    rows.into_iter().take(count).map(|pair| pair.1).collect()
}

/// The half width of a confidence interval, from the estimates that leave out each fold in turn.
fn jackknife_margin(without_each: &[f64]) -> f64 {
    let count = without_each.len() as f64;
    if count < 2.0 {
        return 0.0;
    }
    // The jackknife's standard error is count − 1 times that of the mean of the same numbers.
    let mean = Estimate::from_replicates(without_each);
    (count - 1.0) * (mean.high - mean.value)
}

/// The region's share of `all` failures, which are worth `worth` of equal weight.
fn share(region: &[&Point], all: &[Point], worth: f64) -> Estimate {
    let all: Vec<&Point> = all.iter().collect();
    let without = |points: &[&Point], fold: usize| -> f64 {
        points.iter().filter(|point| point.fold != fold).map(|point| point.weight).sum()
    };
    let each: Vec<f64> =
        (0..FOLDS).map(|fold| without(region, fold) / without(&all, fold)).collect();
    let (value, margin) =
        (weight(region) / weight(&all), jackknife_margin(&each).max(UNSEEN_POINTS / worth));
    Estimate::new(value, (value - margin).max(0.0), (value + margin).min(1.0))
}

impl DesignPoint {
    fn new(law: &JointLaw, share: Estimate, location: &Location) -> Self {
        let Location { scores, margins, distance, .. } = location;
        let mut ends = Points::new(law.dimension());
        for side in [0.0, -1.0, 1.0] {
            ends.push(
                &scores
                    .iter()
                    .zip(margins)
                    .map(|(score, margin)| score + side * margin)
                    .collect::<Vec<_>>(),
            );
        }
        let ends = law.to_values(&ends);
        let values: Vec<Estimate> = (0..law.dimension())
            .map(|input| spanning([0, 1, 2].map(|end| ends.row(end)[input])))
            .collect();
        let alpha = |(score, margin): (&f64, &f64)| {
            let alpha = |score: f64| (-score / distance.max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0);
            spanning([*score, score - margin, score + margin].map(alpha))
        };
        let alphas: Vec<Estimate> = scores.iter().zip(margins).map(alpha).collect();
        let partial_factor = |input: usize| {
            let (own, value, alpha) = (&law.laws()[input], values[input], alphas[input]);
            let characteristic =
                own.characteristic().filter(|&stated| stated > 0.0 && value.low > 0.0)?;
            // Where α has no clear sign, a characteristic value below the median marks a
            // resistance.
            let resists =
                if alpha.covers(0.0) { own.cdf(characteristic) < 0.5 } else { alpha.value > 0.0 };
            let factor = |design: f64| {
                if resists { characteristic / design } else { design / characteristic }
            };
            Some(spanning([value.value, value.low, value.high].map(factor)))
        };
        Self {
            share,
            reliability_index: *distance,
            partial_factors: (0..law.dimension()).map(partial_factor).collect(),
            values,
            alphas,
            on_limit_state: location.on_limit_state,
            poor: location.is_poor,
        }
    }
}

/// The first number, with the least and the greatest as its interval.
fn spanning([value, first, second]: [f64; 3]) -> Estimate {
    Estimate::new(value, value.min(first).min(second), value.max(first).max(second))
}

fn warning(points: &[DesignPoint]) -> Option<Warning> {
    let poor = points.iter().filter(|point| point.poor).count();
    let message = format!(
        "{poor} of {} failure regions {} far from a half space: strongly curved, with a corner, or \
         around the origin. One design point describes such a region badly, so do not take α or \
         partial factors from it. The probability does not rest on it.",
        points.len(),
        if poor == 1 { "is" } else { "are" }
    );
    (poor > 0).then(|| Warning::new("poor-design-point", message))
}
