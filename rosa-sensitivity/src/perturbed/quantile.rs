//! A quantile or superquantile of the output under other weights.

use rosa_prob::{Error, Estimate, Sample, Seed};

use super::response::{Response, index, is_finite, is_thin};
use super::rows::{FOLDS, Rows, effective_size, scatter, student_factor};

/// Up to this many groups are left out one at a time; more are left out in as many folds.
const LEAVE_OUT_FOLDS: usize = 5000;
/// The relative slack within which a sum of weights counts as equal to the level.
const SLACK: f64 = 1e-9;
/// With n effective points in the tail, the kernel's half width is this factor times n^(−1/3) of
/// the tail's mass, and at most this share of it. Derived: at that rate the smoothing bias fades
/// faster than the standard error. The two numbers were found by experiment.
const BANDWIDTH_FACTOR: f64 = 1.5;
const WIDEST_BANDWIDTH: f64 = 0.8;
/// The 97.5% quantile of the standard normal distribution.
const NORMAL_975: f64 = 1.96;

/// How the output's cdf is estimated from weights v, each a point's own times its likelihood ratio.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum CdfEstimator {
    /// Σ v·1(y ≤ t) / Σ v, which Sueur, Iooss and Delage prefer.
    #[default]
    SelfNormalised,
    /// Σ v·1(y ≤ t), their other one. It is noisy at high levels, and may never reach them.
    Plain,
    /// The weight in the tail beyond t, not normalised. It needs no point outside that tail, which
    /// suits a far quantile of a sample aimed at failure.
    Tail,
}

/// How the interval of a quantile or superquantile is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum QuantileInterval {
    /// The kernel quantile estimator (Falk, 1985), whose curves are smooth, with its asymptotic
    /// variance. The same kernel gives the output's density. A superquantile needs no smoothing.
    #[default]
    Kernel,
    /// The empirical quantile, with its spread over resampled groups.
    Bootstrap,
    /// The empirical quantile, with the jackknife over groups. For a quantile that variance does
    /// not settle as the sample grows, and the interval is too often short.
    LeaveOneOut,
}

/// The settings of a quantile's estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Method {
    pub(super) cdf: CdfEstimator,
    pub(super) interval: QuantileInterval,
    pub(super) resamples: usize,
    pub(super) crashed_output: Option<f64>,
}

/// A value, the same from changed folds, and what it rests on.
#[derive(Default)]
struct Measured {
    value: f64,
    replicates: Vec<f64>,
    points: f64,
    groups: f64,
}

/// The sample, ordered from the far end of the tail that holds the level.
pub(super) struct Tail<'a> {
    pub(super) rows: Rows<'a>,
    /// The outputs, falling, and changed in sign for a lower tail.
    outputs: Vec<f64>,
    sign: f64,
    /// The probability of the tail, and the kernel's half width in probability.
    mass: f64,
    bandwidth: f64,
    superquantile: bool,
    cdf: CdfEstimator,
    interval: QuantileInterval,
    group_shares: Vec<f64>,
    /// How often each fold is drawn in each resample.
    draws: Vec<Vec<f64>>,
    nominal: Measured,
}

impl<'a> Tail<'a> {
    pub(super) fn new(
        sample: &'a Sample,
        level: f64,
        superquantile: bool,
        method: Method,
        seed: Seed,
    ) -> Result<Self, Error> {
        let crashed = sample.outputs().iter().filter(|output| output.is_nan()).count();
        if crashed > 0 && method.crashed_output.is_none() {
            return Err(Error::NotApplicable(format!(
                "{crashed} calls crashed, and nothing says whether their outputs count as high or \
                 low, so the output has no quantile"
            )));
        }
        let (sign, mass) = if level < 0.5 { (-1.0, level) } else { (1.0, 1.0 - level) };
        let stand_in = method.crashed_output.unwrap_or_default();
        let signed = |&output: &f64| sign * if output.is_nan() { stand_in } else { output };
        let mut order: Vec<(f64, usize)> = sample.outputs().iter().map(signed).zip(0..).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (outputs, order) = order.into_iter().unzip();
        let leave_out = method.interval == QuantileInterval::LeaveOneOut;
        let rows = Rows::new(sample, order, if leave_out { LEAVE_OUT_FOLDS } else { FOLDS });
        let weights: Vec<f64> = rows.log_weights.iter().map(|weight| weight.exp()).collect();
        let total: f64 = weights.iter().sum();
        if method.cdf != CdfEstimator::Tail && !(0.5..2.0).contains(&total) {
            return Err(Error::NotApplicable(format!(
                "the sample's weights add up to {total:.3e}, not about 1, so it does not cover the \
                 bulk of the output's law; use the tail cdf, or a Monte Carlo sample"
            )));
        }
        let draw = |resample: usize| {
            let (mut counts, mut stream) =
                (vec![0.0; rows.fold_count], seed.child(resample).stream());
            (0..rows.fold_count).for_each(|_| counts[stream.index(rows.fold_count)] += 1.0);
            counts
        };
        let bootstrap = method.interval == QuantileInterval::Bootstrap;
        let mut tail = Self {
            draws: (0..if bootstrap { method.resamples } else { 0 }).map(draw).collect(),
            group_shares: rows.group_shares(),
            cdf: if sign < 0.0 && method.cdf == CdfEstimator::Plain {
                CdfEstimator::Tail
            } else {
                method.cdf
            },
            interval: method.interval,
            nominal: Measured::default(),
            bandwidth: 0.0,
            rows,
            outputs,
            sign,
            mass,
            superquantile,
        };
        let beyond = tail.crossing(&weights, total).map_or(0, |last| last + 1);
        tail.bandwidth = mass
            * (BANDWIDTH_FACTOR / effective_size(&weights[..beyond]).cbrt()).min(WIDEST_BANDWIDTH);
        tail.nominal = tail.measure(&weights).filter(|_| beyond > 1).ok_or_else(|| {
            Error::NotApplicable(format!(
                "the sample gives no finite value at the level {level}: it has no point beyond that \
                 level, or the outputs there are infinite or crashed"
            ))
        })?;
        Ok(tail)
    }

    /// The quantity under the original distribution.
    pub(super) fn nominal(&self) -> Estimate {
        let nominal = &self.nominal;
        self.interval(nominal.value, nominal.groups, nominal.replicates.iter().copied())
    }

    /// The response to new weights; `None` if the quantity has no finite value under them.
    pub(super) fn respond(&self, weights: &[f64]) -> Option<Response> {
        let (new, old) = (self.measure(weights)?, &self.nominal);
        let (points, groups) = (new.points.min(old.points), new.groups.min(old.groups));
        let pairs = new.replicates.iter().zip(&old.replicates);
        let value = self.interval(new.value, groups, new.replicates.iter().copied());
        let change =
            self.interval(new.value - old.value, groups, pairs.clone().map(|(a, b)| a - b));
        let relative = pairs.map(|(a, b)| a / new.value - b / old.value);
        let log_ratio = self.interval((new.value / old.value).ln(), groups, relative);
        let index = index(log_ratio).filter(|_| value.low > 0.0 && self.nominal().low > 0.0);
        let thin = is_thin(points, groups);
        (is_finite(value) && is_finite(change)).then_some(Response {
            value,
            change,
            index,
            effective_points: points,
            thin,
        })
    }

    /// Student's interval from the replicates. A superquantile is a mean of skewed terms, so its
    /// interval reaches further on the side of the skew, by the first term of Edgeworth's series.
    fn interval(
        &self,
        value: f64,
        groups: f64,
        replicates: impl Iterator<Item = f64> + Clone,
    ) -> Estimate {
        let (folds, count) = (self.rows.fold_count as f64, replicates.clone().count() as f64);
        let size = scatter(replicates.clone());
        let mean = replicates.clone().sum::<f64>() / count;
        let cubes: f64 = replicates.map(|replicate| ((replicate - mean) / size).powi(3)).sum();
        let (share, skewness) = match self.interval {
            QuantileInterval::Bootstrap => {
                (folds / (folds - 1.0) / (count - 1.0), cubes * count.sqrt())
            }
            _ => ((folds - 1.0) / folds, -cubes),
        };
        let (error, factor) = (size * share.sqrt(), student_factor(groups));
        let lean = if self.superquantile && size > 0.0 {
            skewness * (2.0 * NORMAL_975 * NORMAL_975 + 1.0) / 6.0
        } else {
            0.0
        };
        Estimate::new(
            value,
            value - error * (factor - lean.min(0.0)),
            value + error * (factor + lean.max(0.0)),
        )
    }

    /// The weight in the tail at the quantile, and the weight that stands for probability one, in
    /// a sample of `total` weight that holds the share `groups` of the groups.
    fn target(&self, total: f64, groups: f64) -> (f64, f64) {
        let (target, unit) = match self.cdf {
            CdfEstimator::SelfNormalised => (self.mass * total, total),
            CdfEstimator::Plain => (total - (1.0 - self.mass) * groups, groups),
            CdfEstimator::Tail => (self.mass * groups, groups),
        };
        (target * (1.0 + self.sign * SLACK), unit)
    }

    /// The place of the empirical quantile.
    fn crossing(&self, weights: &[f64], total: f64) -> Option<usize> {
        let (target, mut reached) = (self.target(total, 1.0).0, 0.0);
        let past = |weight: &f64| {
            reached += weight;
            reached > target
        };
        weights.iter().position(past).filter(|_| target > 0.0)
    }

    fn measure(&self, weights: &[f64]) -> Option<Measured> {
        let totals = self.rows.sums(weights.iter().copied());
        let total: f64 = totals.iter().sum();
        let place = self.crossing(weights, total)?;
        let (beyond, quantile) = (&weights[..=place], self.outputs[place]);
        let masses = self.rows.sums(beyond.iter().copied());
        let excesses =
            self.rows.sums(beyond.iter().zip(&self.outputs).map(|(v, y)| v * (y - quantile)));
        let (mut points, mut groups) = (effective_size(beyond), effective_size(&masses));
        if self.cdf != CdfEstimator::Tail {
            (points, groups) =
                (points.min(effective_size(weights)), groups.min(effective_size(&totals)));
        }
        if self.cdf == CdfEstimator::Plain {
            // The whole error of the total weight falls on the tail.
            let error = scatter(
                totals.iter().zip(&self.group_shares).map(|(sum, share)| sum - share * total),
            );
            points = points.min((self.mass / error).powi(2));
        }
        let (value, replicates) = if self.interval == QuantileInterval::Kernel {
            self.linearised(weights, &totals, quantile, excesses)
        } else {
            let columns = [&totals, &self.group_shares, &masses, &excesses];
            let whole = columns.map(|sums| sums.iter().sum());
            let drawn = |counts: &Vec<f64>| {
                let sums = columns.map(|sums| sums.iter().zip(counts).map(|(a, b)| a * b).sum());
                self.settle(weights, place, sums, |fold| counts[fold])
            };
            let left_out = |out: usize| {
                let sums = std::array::from_fn(|column| whole[column] - columns[column][out]);
                self.settle(weights, place, sums, |fold| f64::from(fold != out))
            };
            let replicates = match self.interval {
                QuantileInterval::Bootstrap => self.draws.iter().map(drawn).collect(),
                _ => (0..self.rows.fold_count).map(left_out).collect(),
            };
            (self.settle(weights, place, whole, |_| 1.0), replicates)
        };
        let replicates: Vec<f64> = replicates.iter().map(|value| self.sign * value).collect();
        let finite = value.is_finite() && replicates.iter().all(|value| value.is_finite());
        finite.then_some(Measured { value: self.sign * value, replicates, points, groups })
    }

    /// The empirical quantity when each fold counts `count` times. It lies a short walk from
    /// `start`, given the sums that hold there.
    fn settle(
        &self,
        weights: &[f64],
        start: usize,
        [total, groups, mut mass, mut excess]: [f64; 4],
        count: impl Fn(usize) -> f64,
    ) -> f64 {
        let (target, unit) = self.target(total, groups);
        let weight = |place: usize| weights[place] * count(self.rows.folds[place]);
        let height = |place: usize| self.outputs[place] - self.outputs[start];
        let mut place = start;
        while mass <= target && place + 1 < weights.len() {
            place += 1;
            (mass, excess) = (mass + weight(place), excess + weight(place) * height(place));
        }
        while place > 0 && mass - weight(place) > target {
            (mass, excess) = (mass - weight(place), excess - weight(place) * height(place));
            place -= 1;
        }
        let above = (excess - mass * height(place)) / (self.mass * unit);
        self.outputs[place] + if self.superquantile { above } else { 0.0 }
    }

    /// The smoothed quantity, and its first-order change when each fold is left out.
    fn linearised(
        &self,
        weights: &[f64],
        totals: &[f64],
        quantile: f64,
        excesses: Vec<f64>,
    ) -> (f64, Vec<f64>) {
        let total: f64 = totals.iter().sum();
        let (target, unit) = self.target(total, 1.0);
        let (value, mut influences) = if self.superquantile {
            let parts: Vec<f64> = excesses.iter().map(|sum| sum / (self.mass * unit)).collect();
            (quantile + parts.iter().sum::<f64>(), parts)
        } else {
            // Each gap between neighbours is crossed by the share of the kernel that lies past it.
            let width = self.bandwidth * unit;
            let (mut reached, mut value, mut slopes) = (0.0, None, Vec::new());
            for (weight, pair) in weights.iter().zip(self.outputs.windows(2)) {
                reached += weight;
                let (u, gap) = ((reached - target) / width, pair[0] - pair[1]);
                if u >= 1.0 {
                    break;
                }
                // The weights are those of Epanechnikov's kernel, ¾(1 − u²), and of its integral.
                if u > -1.0 {
                    *value.get_or_insert(pair[0]) -= gap * (0.5 - 0.25 * u * (3.0 - u * u));
                }
                slopes.push(if u > -1.0 { gap * 0.75 * (1.0 - u * u) / width } else { 0.0 });
            }
            (1..slopes.len()).rev().for_each(|place| slopes[place - 1] += slopes[place]);
            let mut parts = self.rows.sums(weights.iter().zip(&slopes).map(|(v, slope)| v * slope));
            if let (CdfEstimator::Plain, Some(slope)) = (self.cdf, slopes.first()) {
                parts.iter_mut().zip(totals).for_each(|(part, total)| *part -= slope * total);
            }
            (value.unwrap_or(quantile), parts)
        };
        let whole: f64 = influences.iter().sum();
        for (fold, influence) in influences.iter_mut().enumerate() {
            let share = match self.cdf {
                CdfEstimator::SelfNormalised => totals[fold] / total,
                _ => self.group_shares[fold],
            };
            *influence = value - (*influence - share * whole) / (1.0 - share);
        }
        (value, influences)
    }
}
