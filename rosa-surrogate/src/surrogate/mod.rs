//! The fitted stand-in for a model: a surrogate for each compared output, and one for its crashes.

mod belief;
mod coordinates;
mod field;
mod jump;
mod max_affine;
mod miss;
mod modes;
mod outliers;
mod output;
mod reading;
mod regression;
mod response;
mod selection;
mod training;

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use rosa_prob::{
    Error, Event, JointLaw, Model, ModelError, OnCrash, Points, Problem, Seed, System,
};

pub(crate) use self::belief::Belief;
pub(crate) use self::coordinates::Chart;
pub(crate) use self::field::{Family, MANY_INPUTS};
pub(crate) use self::miss::ALARMING;
pub(crate) use self::outliers::Outlier;
pub(crate) use self::output::MOST_IN_PROCESS;
use self::output::Output;
pub use self::response::LeaveOneOut;
use self::response::{Column, Response};
use crate::process::{Smoothness, scatter_at};

/// The score given to a value at or beyond the end of its distribution's support.
const FARTHEST_SCORE: f64 = 38.0;
/// The degrees of freedom with which the widening itself is known. Found by experiment.
const WIDENING_DOF: usize = 5;

/// A stand-in for a problem's model, or one posterior path of it.
///
/// As a [`Model`] it takes **physical values** and gives outputs on the model's scale: the
/// posterior mean, plus whatever scatter the fit leaves unresolved. It has the model's plateaus and
/// steps. It gives NaN where it expects a crash that the problem's policy counts, and for outputs
/// that the problem's event does not compare.
#[derive(Debug, Clone)]
pub struct Surrogate {
    chart: Arc<Chart>,
    pub(crate) family: Family,
    /// The distribution that turns the innovations of the search into scores.
    pub(crate) searched: JointLaw,
    /// The event, if there is one, and for each comparison its output and its place among that one's.
    system: Option<System>,
    comparisons: Vec<(usize, usize)>,
    /// Each compared output's index and surrogate.
    outputs: Vec<(usize, Output)>,
    output_count: usize,
    /// An output that is positive where the model crashes, and whether that is a failure.
    crash: Option<(Output, bool)>,
    /// Whether margins are those of the event's complement, because that is the rare side.
    pub(crate) complement: bool,
    /// The seed of the unresolved scatter.
    grain: Seed,
}

impl Surrogate {
    /// The same surrogate for more calls, of which it was fitted to the first.
    pub(crate) fn refit(
        &self,
        problem: &Problem<'_>,
        calls: (&Points, &Points),
    ) -> Result<Self, Error> {
        Self::fit(problem, calls, (&self.chart, self.family), Some(self))
    }

    /// Fits every compared output of the calls at `scores`, building on a fit to the first of them.
    pub(crate) fn fit(
        problem: &Problem<'_>,
        (scores, outputs): (&Points, &Points),
        (chart, family): (&Arc<Chart>, Family),
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        let alone = || problem.event().map(|event| System::compare(0, event));
        let system = problem.system().cloned().or_else(alone);
        let compared = system.as_ref().map_or(&[][..], System::comparisons);
        let mut indices: Vec<usize> = compared.iter().map(|comparison| comparison.0).collect();
        indices.extend(system.is_none().then_some(0));
        indices.sort_unstable();
        indices.dedup();
        let points = chart.place(scores);
        let crashed = |row: &[f64]| indices.iter().any(|&index| row[index].is_nan());
        if outputs.rows().all(crashed) {
            let message = format!("all {} calls crashed or gave NaN", outputs.len());
            return Err(ModelError::new(message).at(problem.law().to_values(scores).row(0)).into());
        }
        let (mut fitted, mut comparisons) = (Vec::new(), vec![(0, 0); compared.len()]);
        for (place, &index) in indices.iter().enumerate() {
            let mut events = Vec::new();
            for (comparison, own) in compared.iter().enumerate().filter(|(_, own)| own.0 == index) {
                comparisons[comparison] = (place, events.len());
                events.push(own.1);
            }
            let outputs: Vec<f64> = outputs.rows().map(|row| row[index]).collect();
            let column =
                Column { problem, points: &points, outputs: &outputs, events: &events, family };
            let earlier = earlier.map(|earlier| &earlier.outputs[place].1);
            fitted.push((index, Output::fit(&column, earlier)?));
        }
        let mut crash = None;
        if problem.policy() != OnCrash::Stop && outputs.rows().any(crashed) {
            let sides: Vec<f64> =
                outputs.rows().map(|row| if crashed(row) { 1.0 } else { -1.0 }).collect();
            let events = [Event::above(0.0)?];
            let column =
                Column { problem, points: &points, outputs: &sides, events: &events, family };
            let earlier = earlier.and_then(|earlier| earlier.crash.as_ref()).map(|crash| &crash.0);
            crash = Some((Output::fit(&column, earlier)?, problem.fails(f64::NAN)));
        }
        drop(points);
        Ok(Self {
            output_count: outputs.dimension(),
            complement: earlier.is_some_and(|earlier| earlier.complement),
            grain: Seed::new(0, "scatter"),
            chart: Arc::clone(chart),
            family,
            searched: earlier.map_or(&chart.searched, |earlier| &earlier.searched).clone(),
            system,
            comparisons,
            outputs: fitted,
            crash,
        })
    }

    /// One posterior path: a model that agrees with the calls made as well as the real one does.
    /// Paths of different seeds are independent, and their spread includes the
    /// [widening](LeaveOneOut::widening).
    #[must_use]
    pub fn path(&self, seed: u64) -> Self {
        let seed = Seed::new(seed, "surrogate path");
        let mut stream = seed.named("widening").stream();
        // A random widening makes the errors Student's and not normal.
        let squares: f64 = (0..WIDENING_DOF).map(|_| stream.normal().powi(2)).sum();
        let widening = (WIDENING_DOF as f64 / squares).sqrt();
        let mut path = Self { grain: seed.named("scatter"), ..self.clone() };
        let outputs = path.outputs.iter_mut().map(|pair| &mut pair.1);
        let outputs = outputs.chain(path.crash.as_mut().map(|crash| &mut crash.0));
        for (place, response) in outputs.flat_map(Output::responses_mut).enumerate() {
            *response = response.path(widening, seed.child(place));
        }
        path
    }

    /// The response that is predicted worst.
    fn weakest(&self) -> &Response {
        let largest = |output: &'_ Output| {
            (0..output.responses().len()).max_by_key(|&mode| output.responses()[mode].rows.len())
        };
        let responses = self.outputs.iter().filter_map(|pair| {
            pair.1.responses().get(if pair.1.has_jump() { 0 } else { largest(&pair.1)? })
        });
        let by_fit = |a: &&Response, b: &&Response| {
            a.validation.explained.total_cmp(&b.validation.explained)
        };
        responses.min_by(by_fit).unwrap_or(&self.outputs[0].1.responses()[0])
    }

    /// How well each call is predicted from the others. Of several outputs, this and the three
    /// choices below are those of the one that is predicted worst.
    pub fn leave_one_out(&self) -> LeaveOneOut {
        self.weakest().validation
    }

    /// The smoothness that the likelihood chose; the greatest for a polynomial.
    pub fn smoothness(&self) -> Smoothness {
        let posterior = self.weakest().field.posterior();
        posterior.map_or(Smoothness::NineHalves, |posterior| posterior.kernel.smoothness)
    }

    /// The map of the output that the likelihood chose: `none`, `log`, `power` or `signed-log`.
    pub fn warp(&self) -> &'static str {
        self.weakest().field.warp.name()
    }

    /// The coordinates that the likelihood chose: normal `scores` or physical `values`, or
    /// `rotated-scores` or `rotated-values`.
    pub fn coordinates(&self) -> &'static str {
        self.weakest().coordinates()
    }

    /// The distribution that turns the innovations of the search into scores.
    pub(crate) fn law(&self) -> &JointLaw {
        &self.searched
    }

    /// Whether every call gave the same outputs, so that nothing is known of the way to failure.
    pub(crate) fn is_flat(&self) -> bool {
        self.crash.is_none() && self.all_responses().all(Response::is_flat)
    }

    /// Whether the fit leaves enough variation unresolved to move a probability.
    pub(crate) fn has_scatter(&self) -> bool {
        self.all_responses().any(|response| response.field.scatter() > NO_SCATTER * response.unit)
    }

    /// The calls that hint at a failure region which the surrogate has not mapped: those of modes
    /// with too few calls, and those that lie far nearer to failure than the others foretell.
    pub(crate) fn leads(&self) -> Vec<usize> {
        self.outputs.iter().flat_map(|pair| pair.1.leads.iter().copied()).collect()
    }

    /// Whether `belief` is of a failure in a mode that needs more calls. A steep mode hides behind
    /// the others where it is safe, so only a call that fails tells its value.
    pub(crate) fn is_in_new_mode(&self, belief: &Belief) -> bool {
        belief.fails() != self.complement
            && self.all_responses().nth(belief.critical).is_some_and(|own| own.is_new)
    }

    /// The safe calls that lack the most of their predicted safety margin, away from all known
    /// failures. They are a weaker sign than the leads, and most fits have some.
    pub(crate) fn suspects(&self) -> Vec<Outlier> {
        self.outputs.iter().flat_map(|pair| pair.1.suspects.iter().copied()).collect()
    }

    /// The calls whose outputs it predicts only roughly from the others.
    pub(crate) fn rough_calls(&self) -> Vec<usize> {
        self.outputs.iter().flat_map(|pair| pair.1.rough_calls()).collect()
    }

    /// The calls from the `first` on that came far nearer to failure than it foretells.
    pub(crate) fn near_misses(
        &self,
        problem: &Problem<'_>,
        (scores, outputs): (&Points, &Points),
        first: usize,
    ) -> Vec<Outlier> {
        let (points, compared) =
            (self.chart.place(scores), self.system.as_ref().map_or(&[][..], System::comparisons));
        let of = |(index, output): &(usize, Output)| {
            let events: Vec<Event> =
                compared.iter().filter(|own| own.0 == *index).map(|own| own.1).collect();
            let outputs: Vec<f64> = outputs.rows().map(|row| row[*index]).collect();
            let rows: Vec<usize> =
                (first..outputs.len()).filter(|&row| !outputs[row].is_nan()).collect();
            let column = Column {
                problem,
                points: &points,
                outputs: &outputs,
                events: &events,
                family: self.family,
            };
            output.shortfalls(&column, &rows)
        };
        self.outputs.iter().flat_map(of).collect()
    }

    /// The most calls that the fit of one output holds.
    pub(crate) fn size(&self) -> usize {
        self.all_outputs().map(|output| output.rows.len()).max().unwrap_or(0)
    }

    /// Whether an output jumps into failure, so that its size beyond the jump is only rough.
    pub(crate) fn has_jump(&self) -> bool {
        self.outputs.iter().any(|pair| pair.1.has_jump())
    }

    /// Whether its errors come from a shape that it has not caught, and not from steps or scatter.
    pub(crate) fn is_smooth(&self) -> bool {
        let is_smooth = |own: &Response| {
            let error = (1.0 - own.validation.explained).max(0.0).sqrt() * own.unit;
            own.has_continuous_outputs()
                && own.field.scatter() <= 0.5 * error.max(NO_SCATTER * own.unit)
        };
        self.all_responses().all(is_smooth)
    }

    /// Whether it reproduces every call from the others, all but exactly.
    pub(crate) fn is_exact(&self) -> bool {
        self.all_responses().all(|response| response.is_exact() && !response.is_few)
    }

    fn all_outputs(&self) -> impl Iterator<Item = &Output> {
        self.outputs.iter().map(|pair| &pair.1).chain(self.crash.as_ref().map(|crash| &crash.0))
    }

    fn all_responses(&self) -> impl Iterator<Item = &Response> {
        self.all_outputs().flat_map(Output::responses)
    }

    /// For each output, and last for crashes, the places of its responses among all.
    fn places(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let place = |output: &Output| {
            end += output.responses().len();
            end - output.responses().len()..end
        };
        self.all_outputs().map(place).collect()
    }

    /// The margin of the rare side, from `margin` of a response's place and one of its events.
    fn combine(&self, places: &[Range<usize>], margin: &dyn Fn(usize, usize) -> f64) -> f64 {
        let margin = |output: usize, event: usize| {
            places[output]
                .clone()
                .map(|place| margin(place, event))
                .fold(f64::NEG_INFINITY, f64::max)
        };
        let of_comparison =
            |index: usize| margin(self.comparisons[index].0, self.comparisons[index].1);
        let of_event =
            self.system.as_ref().map_or(f64::MIN, |system| system.combine(&of_comparison));
        let of_failure = match &self.crash {
            Some((_, true)) => of_event.max(margin(self.outputs.len(), 0)),
            Some((_, false)) => of_event.min(-margin(self.outputs.len(), 0)),
            None => of_event,
        };
        if self.complement { -of_failure } else { of_failure }
    }

    /// The warped latent value of each response at each point, with or without its scatter.
    fn latent(&self, scores: &Points, scattered: bool) -> Vec<Vec<f64>> {
        let points = self.chart.place(scores);
        let of = |(place, response): (usize, &Response)| {
            let mut values = response.field.values(&points);
            let (scatter, grain) = (response.field.scatter(), self.grain.child(place));
            if scattered && scatter > NO_SCATTER * response.unit {
                let pairs = values.iter_mut().zip(scores.rows());
                pairs.for_each(|(value, point)| *value += scatter * scatter_at(point, grain));
            }
            values
        };
        self.all_responses().enumerate().map(of).collect()
    }

    /// Each point's [margin](Belief::margin). Scatter moves a tail probability although its mean
    /// is zero, so a probability that no call corrects needs it.
    pub(crate) fn margins(&self, scores: &Points, scattered: bool) -> Vec<f64> {
        let (latent, responses) =
            (self.latent(scores, scattered), self.all_responses().collect::<Vec<_>>());
        let places = self.places();
        let margin = |row: usize| {
            self.combine(&places, &|place, event| {
                responses[place].margin(event, latent[place][row]) / responses[place].unit
            })
        };
        (0..scores.len()).map(margin).collect()
    }

    pub(crate) fn beliefs(&self, scores: &Points) -> Vec<Belief> {
        let (points, responses) =
            (self.chart.place(scores), self.all_responses().collect::<Vec<_>>());
        let guesses: Vec<_> = responses.iter().map(|response| response.predict(&points)).collect();
        let (places, crash) = (self.places(), self.crash.as_ref().map(|_| (self.outputs.len(), 0)));
        let of = |(output, event): (usize, usize)| {
            places[output].clone().map(move |place| (place, event))
        };
        let compared: Vec<(usize, usize)> =
            self.comparisons.iter().copied().chain(crash).flat_map(of).collect();
        let belief = |row: usize| {
            let margin =
                |place: usize, event| responses[place].margin(event, guesses[place][row].mean);
            let score =
                |place: usize, event| margin(place, event) / guesses[place][row].sd.max(1e-300);
            let whole = self.combine(&places, &score);
            let critical =
                compared.iter().find(|&&(place, event)| score(place, event).abs() == whole.abs());
            Belief {
                margin: self
                    .combine(&places, &|place, event| margin(place, event) / responses[place].unit),
                score: whole,
                critical: critical.map_or(0, |critical| critical.0),
            }
        };
        (0..scores.len()).map(belief).collect()
    }

    /// For each of `scores`, the chance that a call there tells the value of one response: that no
    /// other mode of its output is worse.
    pub(crate) fn visibility(&self, response: usize, scores: &Points) -> Vec<f64> {
        let owner = self.all_outputs().zip(self.places()).find(|own| own.1.contains(&response));
        let of = |(output, places): (&Output, Range<usize>)| {
            output.visibility(response - places.start, &self.chart.place(scores))
        };
        owner.and_then(of).unwrap_or_else(|| vec![1.0; scores.len()])
    }

    /// The posterior covariances of one response at `scores`, in any unit, where it has them.
    pub(crate) fn covariance(&self, response: usize, scores: &Points) -> Option<Mat<f64>> {
        self.all_responses().nth(response)?.field.covariance(&self.chart.place(scores))
    }

    /// As [`Model::evaluate_all`], for rows of normal scores in place of physical values.
    ///
    /// # Errors
    /// If the points have another dimension than the inputs.
    pub fn at_scores(&self, scores: &Points) -> Result<Points, ModelError> {
        self.require_dimension(scores)?;
        Ok(self.outputs(scores))
    }

    /// A row of all the model's outputs for each row of `scores`.
    pub(crate) fn outputs(&self, scores: &Points) -> Points {
        let (latent, places) = (self.latent(scores, true), self.places());
        let crash = places.get(self.outputs.len()).map(|place| &latent[place.start]);
        Points::from_blocks(self.output_count, scores.len(), |first, rows| {
            for (outputs, row) in rows.chunks_exact_mut(self.output_count).zip(first..) {
                outputs.fill(f64::NAN);
                let has_crashed = crash.is_some_and(|crash| crash[row] > 0.0);
                for ((index, output), place) in
                    self.outputs.iter().zip(&places).filter(|_| !has_crashed)
                {
                    let modes = output.responses().iter().zip(&latent[place.clone()]);
                    outputs[*index] =
                        output.worst(modes.map(|(mode, latent)| mode.output(latent[row])));
                }
            }
        })
    }

    fn require_dimension(&self, points: &Points) -> Result<(), ModelError> {
        let (found, expected) = (points.dimension(), self.law().dimension());
        let message = || format!("the surrogate takes {expected} inputs, but got {found}");
        if found == expected { Ok(()) } else { Err(ModelError::new(message())) }
    }
}

/// Scatter below this share of the outputs' spread is left out, to save its time.
const NO_SCATTER: f64 = 2e-3;

impl Model for Surrogate {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(self.evaluate_all(inputs)?.rows().map(|outputs| outputs[0]).collect())
    }

    fn output_count(&self) -> usize {
        self.output_count
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.require_dimension(inputs)?;
        let mut scores = self.chart.law.to_scores(inputs);
        let bound = |score: &mut f64| *score = score.clamp(-FARTHEST_SCORE, FARTHEST_SCORE);
        scores.as_mut_slice().iter_mut().for_each(bound);
        Ok(self.outputs(&scores))
    }
}
