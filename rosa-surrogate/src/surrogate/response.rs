//! One smooth surrogate, of an output or of one of its modes, and how far it can be trusted.
//!
//! The outputs are read as observations of a latent function, to which a [`Field`] is fitted under a
//! warp. If the output is the worst of several modes, each call of another mode is a *bound*: this
//! mode is no worse there. Errors on left-out calls, and on new ones before they are learnt from, show
//! by how much the fit's standard deviations must be widened.

use rosa_prob::standard_normal::log_cdf;
use rosa_prob::{Error, Event, Problem, Seed};

use super::coordinates::{Coordinates, Placed};
use super::field::{Family, Field, Fit};
use super::miss::{Miss, are_surprising, error_ratio};
use super::reading::{Interval, Reading};
use super::selection::{CHEAP, Candidates, EXACT};
use super::training::Training;
use crate::process::{Observation, Prediction, spread, unfit};
use crate::warp::{Warp, positive_quantile};

// All found by experiment.
/// The most calls of other modes that bound a fitted mode. One of few calls is first fitted to half
/// as many more.
const MOST_BOUNDS: usize = 90;
/// The standard deviations within which a prediction must come to such a call for it to matter.
const BOUND_SCORE: f64 = 2.5;
/// Bounds that are left out mostly repeat the others. They count as met, with this many standard
/// deviations more room.
const ROOM_GAINED: f64 = 1.0;
/// The ratio of errors to predicted ones that is assumed before any new call has tested a fit.
const UNTESTED_RATIO: f64 = 2.0;
/// The weights of the last round, and of those before it, in the geometric mean of that ratio.
const NEW_WEIGHT: f64 = 0.7;
const OLD_WEIGHT: f64 = 0.3;
/// A mode is a plane until it has this many calls more than there are inputs. So few prove no fit exact.
const FEW: usize = 4;
/// A lesser mode that explains less of its variance than this may be several,
const POOR: f64 = 0.9;
/// and gets calls of its own until they could tell so many planes apart.
const MIXED_MODES: usize = 4;
/// The typical distance of a mode's own calls from its limit state, in standard deviations of the
/// inputs.
const OWN_DEPTH: f64 = 1.0;
/// That of the calls of other modes.
const OTHERS_DEPTH: f64 = 4.0;
/// In an error's share of a margin, the margin counts as at least this share of a typical one.
const LEAST_MARGIN: f64 = 0.5;
/// The points whose standard deviation stands for that of all that lie far from a threshold.
const TYPICAL_POINTS: usize = 1024;
/// The quantile of theirs that is taken, and the fewest points for which that pays.
const TYPICAL_QUANTILE: f64 = 0.8;
const LARGE_BATCH: usize = 8 * TYPICAL_POINTS;
/// How many such standard deviations are far.
const FAR_SCORE: f64 = 12.0;
/// The same in a large fit. It is mostly that of a rough model, whose standard deviations differ little.
const FAR_IN_LARGE_FIT: f64 = 5.0;

/// How well a surrogate predicts calls that it has not seen.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LeaveOneOut {
    /// The share of the warped output's variance that is predicted, Q².
    pub explained: f64,
    /// The root mean square of the errors, each over its predicted standard deviation, on the
    /// half of the calls nearest the threshold. It is about one if the process suits the model.
    pub error_ratio: f64,
    /// The calls that fell on the other side of the threshold than predicted, by over four
    /// standard deviations.
    pub surprises: usize,
    /// The factor on the surrogate's standard deviation in the confidence interval, the upper bound
    /// on the probability and the [paths](crate::Surrogate::path).
    /// It also allows for the errors on each round of calls before they were learnt from.
    pub widening: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Response {
    pub(super) field: Field,
    reading: Reading,
    /// For each event, the warped latent values that lie in it.
    events: Vec<Interval>,
    /// The spread of the warped output, in which margins are measured.
    pub(super) unit: f64,
    pub(super) validation: LeaveOneOut,
    /// The errors on calls before they were learnt from, over the predicted ones.
    forecast_ratio: f64,
    candidates: Candidates,
    /// The calls whose outputs it was fitted to, in rising order, out of the first `seen`.
    pub(super) rows: Vec<usize>,
    seen: usize,
    /// Whether it is a mode of too few calls to tell even its direction.
    pub(super) is_few: bool,
    /// Whether it is a mode that needs more calls of its own: it has few, or few for so poor a fit.
    pub(super) is_new: bool,
    /// The log likelihood of those outputs, and of its lying short of the calls of other modes.
    evidence: f64,
}

/// One output of all calls so far; NaN where a call gave none.
#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) points: &'a Placed<'a>,
    pub(super) outputs: &'a [f64],
    pub(super) events: &'a [Event],
    pub(super) family: Family,
}

impl Column<'_> {
    /// If the only event is a tail, 1 for the upper one and −1 for the lower.
    pub(super) fn side(&self) -> Option<f64> {
        match self.events.iter().map(Event::thresholds).collect::<Vec<_>>()[..] {
            [(Some(_), None)] => Some(1.0),
            [(None, Some(_))] => Some(-1.0),
            _ => None,
        }
    }

    /// What a call of another mode tells of this one: it lies no further inside the event.
    /// `typical` is a guess at its output there.
    fn bound(&self, row: usize, typical: f64) -> Observation {
        let end = self.outputs[row];
        match self.side() {
            Some(1.0) => Observation { value: end.min(typical), low: f64::NEG_INFINITY, high: end },
            _ => Observation { value: end.max(typical), low: end, high: f64::INFINITY },
        }
    }
}

impl Response {
    /// Fits the outputs of `rows`, building on `earlier`. The calls of `others` belong to other modes.
    pub(super) fn fit(
        column: &Column<'_>,
        rows: &[usize],
        others: &[usize],
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        if let Some(same) =
            earlier.filter(|own| own.rows == rows && own.seen == column.outputs.len())
        {
            return Ok(same.clone());
        }
        let new =
            &rows[rows.partition_point(|&row| row < earlier.map_or(0, |earlier| earlier.seen))..];
        let errors = earlier.map_or(Vec::new(), |earlier| earlier.errors(column, new));
        let forecast_ratio =
            earlier.map_or(UNTESTED_RATIO, |own| own.forecast_ratio_after(&errors));
        let outputs: Vec<f64> = rows.iter().map(|&row| column.outputs[row]).collect();
        let inputs = || column.points.get(Coordinates::Scores).select(rows);
        let reading = Reading::new(&outputs, column.events, inputs);
        // A mode of few calls is a plane, which has its place from the calls that it lies short of.
        let is_few = !others.is_empty() && rows.len() < column.problem.dimension() + FEW;
        let margins = outputs
            .iter()
            .map(|&output| column.events.first().map_or(0.0, |event| event.margin(output).abs()));
        let slope = positive_quantile(margins, 0.5) / OWN_DEPTH;
        // Modes exist only for one tail, so the sum is its threshold.
        let far =
            reading.thresholds().sum::<f64>() - column.side().unwrap_or(0.0) * OTHERS_DEPTH * slope;
        let stride = (2 * others.len()).div_ceil(MOST_BOUNDS).max(1);
        let bounds = others.iter().step_by(stride).filter(|_| is_few);
        let bounds: Vec<(usize, Observation)> =
            bounds.map(|&row| (row, column.bound(row, far))).collect();
        let candidates = earlier.map(|earlier| earlier.candidates.clone()).unwrap_or_default();
        let (field, candidates) = train(column, (rows, &reading), &bounds, |training| {
            if column.family == Family::Polynomial {
                return Ok((
                    Field::regression(training, earlier.map(|own| &own.field))?,
                    candidates,
                ));
            }
            let candidates = match is_few {
                true => training.plane(slope)?,
                false => candidates.refit(training, are_surprising(&errors))?,
            };
            Ok((candidates.best(), candidates))
        })?;
        let field = field.ok_or_else(unfit)?;
        let warped = |&(low, high): &Interval| {
            let ends = Observation { value: 0.0, low, high }.map(|end| field.warp.apply(end));
            (ends.low, ends.high)
        };
        let values = reading.observations.iter().map(|seen| field.warp.apply(seen.value));
        let centre = reading.thresholds().next().map(|end| field.warp.apply(end));
        let unit = spread(&values.chain(centre).collect::<Vec<_>>()).1;
        let mut response = Self {
            events: reading.events.iter().map(warped).collect(),
            unit: if unit > 0.0 { unit } else { 1.0 },
            validation: LeaveOneOut {
                explained: 0.0,
                error_ratio: 1.0,
                surprises: 0,
                widening: 1.0,
            },
            seen: column.outputs.len(),
            rows: rows.to_vec(),
            is_few,
            is_new: is_few,
            evidence: field.evidence,
            field,
            reading,
            forecast_ratio,
            candidates,
        };
        // The fit is judged on its own calls, before further bounds pull at it.
        response.validation = response.validate();
        let enough = others.len().min(MIXED_MODES * (column.problem.dimension() + FEW));
        response.is_new |= response.validation.explained < POOR && rows.len() < enough;
        response.keep_short_of(column, others, bounds)?;
        Ok(response)
    }

    /// Its running ratio of errors to predicted ones, once these `errors` on new calls count too.
    fn forecast_ratio_after(&self, errors: &[Miss]) -> f64 {
        let blend = |ratio: f64| ratio.powf(NEW_WEIGHT) * self.forecast_ratio.powf(OLD_WEIGHT);
        error_ratio(errors).map_or(self.forecast_ratio, blend)
    }

    /// Conditions the process on those calls of `others` that it may reach, beside the `bounds`
    /// that it was fitted with.
    fn keep_short_of(
        &mut self,
        column: &Column<'_>,
        others: &[usize],
        mut bounds: Vec<(usize, Observation)>,
    ) -> Result<(), Error> {
        let Some(side) = column.side().filter(|_| !others.is_empty()) else { return Ok(()) };
        let guesses = self.field.predict(&column.points.select(others));
        let room = |(&row, guess): (&usize, Prediction)| {
            let gap = side * (self.field.warp.apply(column.outputs[row]) - guess.mean);
            (row, gap / guess.sd.max(f64::MIN_POSITIVE), self.field.warp.invert(guess.mean))
        };
        let mut rooms: Vec<(usize, f64, f64)> = others.iter().zip(guesses).map(room).collect();
        rooms.retain(|room| room.1 < BOUND_SCORE && bounds.iter().all(|bound| bound.0 != room.0));
        rooms.sort_by(|a, b| a.1.total_cmp(&b.1));
        let rest = rooms.split_off(rooms.len().min(MOST_BOUNDS));
        if !rooms.is_empty() {
            bounds.extend(rooms.iter().map(|&(row, _, guess)| (row, column.bound(row, guess))));
            let bounded = train(column, (&self.rows, &self.reading), &bounds, |training| {
                training.condition(&self.field)
            })?;
            self.field = bounded.ok_or_else(unfit)?;
        }
        let unmet = rest.iter().map(|room| log_cdf(room.1.max(0.0) + ROOM_GAINED));
        self.evidence = self.field.evidence + unmet.sum::<f64>();
        Ok(())
    }

    pub(super) fn evidence(&self) -> f64 {
        self.evidence
    }

    /// Whether its errors are too small for any other fit to matter.
    pub(super) fn is_exact(&self) -> bool {
        self.validation.explained > 1.0 - EXACT * EXACT && self.rows.len() > FEW
    }

    /// Whether most outputs are values, and not steps or a plateau.
    pub(super) fn has_continuous_outputs(&self) -> bool {
        let exact = self.reading.observations.iter().filter(|seen| seen.is_exact()).count();
        2 * exact > self.rows.len() && !self.is_flat()
    }

    /// Whether most of `rows` are its own, and most of its own are among them.
    pub(super) fn mostly_holds(&self, rows: &[usize]) -> bool {
        let shared = rows.iter().filter(|row| self.rows.binary_search(row).is_ok()).count();
        3 * shared > 2 * rows.len().max(self.rows.len())
    }

    /// For each of `rows`, the logarithm of the density of its output over the chance of lying
    /// short of it. The worst of several modes is this one in proportion to that.
    pub(super) fn claims(&self, column: &Column<'_>, rows: &[usize]) -> Vec<f64> {
        let side = column.side().unwrap_or(1.0);
        let left_out = self.field.posterior().map_or(&[][..], |posterior| &posterior.leave_one_out);
        let claim = |(&row, guess): (&usize, Prediction)| {
            let own = self.rows.binary_search(&row).ok().and_then(|place| left_out.get(place));
            let (Prediction { mean, sd }, output) =
                (own.copied().unwrap_or(guess), column.outputs[row]);
            let (sd, warp) = (sd.max(1e-7 * self.unit), self.field.warp.reaching(output));
            let score = side * (warp.apply(output) - mean) / sd;
            // Student's distribution with two degrees of freedom, whose tails let a call change its mode.
            let root = score.hypot(std::f64::consts::SQRT_2);
            let short =
                if score > 0.0 { 0.5 + 0.5 * score / root } else { 1.0 / (root * (root - score)) };
            warp.log_slope(output) - sd.ln() - 3.0 * root.ln() - short.ln()
        };
        rows.iter().zip(self.field.predict(&column.points.select(rows))).map(claim).collect()
    }

    /// Whether every call gave the same output, so that nothing was learnt.
    pub(super) fn is_flat(&self) -> bool {
        let first = self.reading.observations[0].value;
        self.reading.observations.iter().all(|seen| seen.value == first)
    }

    /// How far a warped value lies inside the event of this index.
    pub(super) fn margin(&self, event: usize, value: f64) -> f64 {
        let (low, high) = self.events[event];
        (value - low).min(high - value)
    }

    fn distance(&self, value: f64) -> f64 {
        let margins = (0..self.events.len()).map(|event| self.margin(event, value).abs());
        margins.reduce(f64::min).unwrap_or(0.0)
    }

    /// The output that a warped latent value stands for.
    pub(super) fn output(&self, value: f64) -> f64 {
        self.reading.output(self.field.warp.invert(value))
    }

    /// The predictions, with widened standard deviations. Those cost far more than the means, so
    /// in a large batch they are worked out only near a threshold.
    pub(super) fn predict(&self, points: &Placed<'_>) -> Vec<Prediction> {
        let widen =
            |guess: Prediction| Prediction { sd: guess.sd * self.validation.widening, ..guess };
        let exactly =
            |rows: &[usize]| self.field.predict(&points.select(rows)).into_iter().map(widen);
        if points.len() < LARGE_BATCH || self.field.posterior().is_none() {
            return self.field.predict(points).into_iter().map(widen).collect();
        }
        let first: Vec<usize> = (0..TYPICAL_POINTS).collect();
        let sd = positive_quantile(exactly(&first).map(|guess| guess.sd), TYPICAL_QUANTILE);
        let means = self.field.values(points).into_iter();
        let mut guesses: Vec<Prediction> = means.map(|mean| Prediction { mean, sd }).collect();
        let far = if self.rows.len() > CHEAP { FAR_IN_LARGE_FIT } else { FAR_SCORE };
        let is_near = |row: &usize| self.distance(guesses[*row].mean) < far * sd;
        let near: Vec<usize> = (0..guesses.len()).filter(is_near).collect();
        near.iter().zip(exactly(&near)).for_each(|(&row, guess)| guesses[row].sd = guess.sd);
        guesses
    }

    pub(super) fn path(&self, widening: f64, seed: Seed) -> Self {
        Self { field: self.field.path(widening * self.validation.widening, seed), ..self.clone() }
    }

    /// The error of `guess`. Its share of the margin is taken on the warped scale and on that of the
    /// outputs, and the greater counts, because a warp can hide a large error. Margins are in units
    /// of the spread on the first, and of the median margin on the second.
    fn miss(&self, seen: Observation, guess: Prediction) -> Miss {
        let seen = seen.map(|output| self.field.warp.reaching(output).apply(output));
        let nearest = guess.mean.clamp(seen.low, seen.high.max(seen.low));
        let is_inside = |event: usize, value: f64| self.margin(event, value) > 0.0;
        let (size, foretold) = ((guess.mean - nearest).abs(), self.distance(guess.mean));
        let [guessed, observed] = [guess.mean, nearest].map(|value| self.field.warp.unbend(value));
        let margin = guessed.abs().max(observed.abs()).max(LEAST_MARGIN);
        Miss {
            size,
            share: (size / foretold.max(LEAST_MARGIN * self.unit))
                .max((guessed - observed).abs() / margin),
            sd: guess.sd,
            predicted: self.output(guess.mean),
            is_inside: (0..self.events.len()).any(|event| is_inside(event, guess.mean)),
            foretold,
            is_nearer: (0..self.events.len())
                .any(|event| self.margin(event, guess.mean) < self.margin(event, nearest).min(0.0)),
            distance: self.distance(nearest).min(self.distance(guess.mean)),
            crossed: (0..self.events.len())
                .any(|event| is_inside(event, seen.value) != is_inside(event, guess.mean)),
        }
    }

    /// The errors on calls that it was not fitted to.
    pub(super) fn errors(&self, column: &Column<'_>, rows: &[usize]) -> Vec<Miss> {
        let guesses = self.predict(&column.points.select(rows)).into_iter();
        let miss = |(&row, guess): (&usize, Prediction)| {
            let guess = Prediction { sd: guess.sd / self.validation.widening, ..guess };
            self.miss(self.reading.observe(column.outputs[row]), guess)
        };
        rows.iter().zip(guesses).map(miss).collect()
    }

    /// The error on each of its own calls when that is left out.
    pub(super) fn left_out(&self) -> Vec<Miss> {
        let guesses = self.field.posterior().map_or(&[][..], |posterior| &posterior.leave_one_out);
        self.reading
            .observations
            .iter()
            .zip(guesses)
            .map(|(&seen, &at)| self.miss(seen, at))
            .collect()
    }

    fn validate(&self) -> LeaveOneOut {
        let errors = self.left_out();
        let squares = errors.iter().map(|miss| (miss.size / self.unit).powi(2));
        let unexplained = match &self.field.fit {
            Fit::Process(..) => squares.sum::<f64>() / errors.len() as f64,
            Fit::Regression(regression) => regression.unexplained,
        };
        let error_ratio = error_ratio(&errors).unwrap_or(1.0);
        LeaveOneOut {
            explained: 1.0 - unexplained,
            error_ratio,
            surprises: errors.iter().filter(|miss| miss.is_surprise()).count(),
            widening: self.forecast_ratio.max(error_ratio).max(1.0),
        }
    }

    pub(super) fn coordinates(&self) -> &'static str {
        let rotated = self.field.posterior().is_some_and(|fit| fit.kernel.is_rotated());
        match (self.field.coordinates, rotated) {
            (Coordinates::Scores, false) => "scores",
            (Coordinates::Scores, true) => "rotated-scores",
            (Coordinates::Values, false) => "values",
            (Coordinates::Values, true) => "rotated-values",
        }
    }
}

fn linear_warp(reading: &Reading) -> Warp {
    let values: Vec<f64> = reading.observations.iter().map(|seen| seen.value).collect();
    let thresholds: Vec<f64> = reading.thresholds().collect();
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let centre = match thresholds.is_empty() {
        true => least + positive_quantile(values.iter().map(|y| y - least), 0.5),
        false => thresholds.iter().map(|end| end / thresholds.len() as f64).sum(),
    };
    Warp::about(&values, centre)
}

/// Runs `work` on the outputs of some rows as they were read, and on the `bounds` of other modes.
fn train<T>(
    column: &Column<'_>,
    (rows, reading): (&[usize], &Reading),
    bounds: &[(usize, Observation)],
    work: impl FnOnce(&Training<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let (others, bounding): (Vec<usize>, Vec<Observation>) = bounds.iter().copied().unzip();
    let observations: Vec<Observation> =
        reading.observations.iter().copied().chain(bounding).collect();
    work(&Training {
        problem: column.problem,
        points: &column.points.select(&[rows, &others].concat()),
        observations: &observations,
        thresholds: &reading.thresholds().collect::<Vec<_>>(),
        side: column.side(),
        linear: linear_warp(reading),
    })
}
