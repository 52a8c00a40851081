//! Sweeps and solves: the failure probability against a parameter, from one budget of calls.

mod axis;
mod earlier;
mod model;
mod question;
mod report;

use rosa_prob::{Estimate, Problem, Run, Sample, Warning};
use rosa_runner::Waiting;
use rosa_surrogate::{Curve, Sweep};

use self::axis::Axis;
use self::model::Along;
use self::question::Question;
pub use self::question::Target;
use super::reuse::Marked;
use super::{fingerprint, states, warnings};
use crate::earlier::Earlier;
use crate::method::{Learning, Sampling};
use crate::model::Opened;
use crate::model::repeats::{REPEATS, Repeating};
use crate::wording::listed;
use crate::{Error, Outcome, Session, Skipped, Study, StudyResult};

/// The keys of `[sampling]` that a sweep heeds. Any method other than the default is spoken of apart.
const HEEDED: [&str; 5] = ["method", "budget", "seed", "batch", "start_from"];

impl Study {
    /// The failure probability at each of the `values` of a parameter, or of `"threshold"`. One
    /// surrogate serves them all, whatever the study's method, and the study's budget caps all calls.
    /// The result has the key [`sweep`](StudyResult::sweep), and no analysis or sample.
    ///
    /// ```
    /// use rosa_study::{Session, Study, Target};
    ///
    /// let study = Study::builder()
    ///     .input("load", "normal", [("mean", 10.0), ("sd", 2.0)])
    ///     .set("parameters.strength", 15)
    ///     .function(["strength", "load"], |[strength, load]| strength - load)
    ///     .set("event.below", 0)
    ///     .set("sampling.budget", 40)
    ///     .build()?;
    /// let outcome = study.sweep("strength", &[14.0, 16.0, 18.0], &Session::default())?;
    /// let points = outcome.result().sweep.iter().flat_map(|sweep| &sweep.points);
    /// let betas: Vec<f64> = points.filter_map(|point| point.beta.value).map(f64::round).collect();
    /// assert_eq!(betas, [2.0, 3.0, 4.0]);
    ///
    /// let outcome = study.solve("strength", [14.0, 20.0], Target::Beta(3.8), &Session::default())?;
    /// let solution = outcome.result().solution.as_ref();
    /// assert!(solution.is_some_and(|found| (found.value - 17.6).abs() < 0.05));
    /// # Ok::<(), rosa_study::Error>(())
    /// ```
    ///
    /// A study with no model asks for its calls in the session's folder. It ends in an error of the
    /// kind [`Waiting`](crate::ErrorKind::Waiting) until those that are
    /// [`unanswered`](Self::unanswered) are [told](Self::tell), round by round.
    ///
    /// # Errors
    /// Unless there are 2 to 200 different values of a parameter that the study uses, or the event
    /// has one threshold; otherwise as [`run`](Self::run).
    pub fn sweep(
        &self,
        parameter: &str,
        values: &[f64],
        session: &Session,
    ) -> Result<Outcome, Error> {
        self.answer(parameter, &Question::sweep(parameter, values)?, session)
    }

    /// The value of a parameter, or of `"threshold"`, at which the study meets `target`. The result
    /// holds the curve as for a [`sweep`](Self::sweep), and the [`solution`](StudyResult::solution)
    /// if the curve crosses the target once `between` these ends. If not, a warning says why.
    ///
    /// # Errors
    /// As [`sweep`](Self::sweep), or if the target is no probability or is below 1e-15.
    pub fn solve(
        &self,
        parameter: &str,
        between: [f64; 2],
        target: Target,
        session: &Session,
    ) -> Result<Outcome, Error> {
        self.answer(parameter, &Question::solve(between, target)?, session)
    }

    fn answer(&self, name: &str, question: &Question, session: &Session) -> Result<Outcome, Error> {
        let (axis, sampling) = (Axis::new(self, name, question, session)?, self.sampling()?);
        let (called, fewest) = (axis.called(), Sweep::fewest_calls(axis.varied.law.dimension()));
        let mut result = StudyResult::new(self.title.clone(), self.seed, self.as_stored.clone());
        self.set_aside(sampling, session, &mut result)?;
        let (mut earlier, of_table) = axis.start_from(sampling)?;
        if self.budget + earlier.values.len() < fewest {
            let message = format_args!(
                "budget is {}, but a sweep or a solve of this study needs at least {fewest} calls",
                self.budget
            );
            return Err(self.places.sampling.error("budget", message));
        }
        let model = called.open_model(&self.reaching(session)?, false)?;
        axis.require_use(&model)?;

        let asked: Vec<f64> =
            question.values.iter().copied().chain(question.target.map(|own| own.0)).collect();
        let [of_curve, of_run] = fingerprint::of_sweep(self, (name, &asked), sampling, &earlier);
        let marked =
            Marked { question: of_curve, run: of_run, learning: Some(Learning::Checked), fewest };
        let open =
            self.build_on((&model, session), (sampling, marked), &mut earlier, |calls, _| {
                axis.of_journal(&calls.values, &calls.outputs)
            })?;

        let worded = |error: rosa_prob::Error| axis.worded(&error);
        let movable = axis.movable_inputs().map_err(worded)?;
        let repeating = Repeating::new(&model, &movable);
        let is_program = self.model.as_ref().is_none_or(|model| !model.is_formula());
        let repeats = if open >= fewest + REPEATS { REPEATS } else { 0 };
        if repeats > 0 {
            repeating.arm();
        }
        let along = Along::new(&axis, &repeating);
        let problem = axis.problem(&along)?.budget(open - repeats);
        let problem = sampling.batch.into_iter().fold(problem, Problem::batch);
        let (scores, responses) = earlier.for_learning();
        let estimator = Sweep::default().calls(open - repeats).start_from(scores, responses);
        let seed = earlier.seed(self.seed);
        let curve = match question.target {
            Some((probability, _)) => estimator.solve(&problem, probability, seed),
            None => estimator.run(&problem, &question.values, seed),
        };
        let curve = curve.map_err(worded)?;
        repeating.finish().map_err(|error| worded(error.into()))?;

        report::report(&axis, &curve, &mut result);
        curve.stages().iter().for_each(|&(stage, calls)| result.calls.add(stage, calls));
        crate::report::calls(called, &problem, &earlier, Some(&repeating.added()), &mut result);
        result.warn(curve.warnings());
        result.warn(&of_inputs(&axis, &curve, &problem, &earlier));
        let of_outputs = is_program.then(|| of_outputs(called, &model, &along)).flatten();
        result
            .warn(&Vec::from_iter([of_table, of_outputs, repeating.noise()].into_iter().flatten()));
        let none = no_sample(self, 0.0);
        crate::report::finish(
            self,
            &none,
            &none,
            problem.crashed_calls(),
            problem.calls(),
            &mut result,
        );
        Ok(Outcome::new(result, self, none, Some(model)))
    }

    /// Says what the study asks for that a sweep does not do. A method is mentioned before any call.
    fn set_aside(
        &self,
        sampling: &Sampling,
        session: &Session,
        result: &mut StudyResult,
    ) -> Result<(), Error> {
        let method = (sampling.name != "auto").then(|| format!("method = \"{}\"", sampling.name));
        let keys = self.places.sampling.keys().filter(|key| !HEEDED.contains(key));
        let unused: Vec<String> = method.into_iter().chain(keys.map(String::from)).collect();
        if !unused.is_empty() {
            let unused = listed(&unused);
            session
                .note(&format!("a sweep or a solve has its own method, and does not use {unused}"));
            let message = format!(
                "A sweep or a solve learns one surrogate for the whole curve, so it did not use \
                 {unused}. `rosa run` uses the study's own settings, at one value."
            );
            result.warn(&[Warning::new("settings-unused", message)]);
        }
        let root = &self.places.root;
        if root.names("analyses") || root.names("analysis") {
            let reason =
                "a sweep or a solve gives probabilities only; `rosa run` analyses one value";
            let skipped = |name: &str| Skipped { analysis: name.into(), reason: reason.into() };
            result.skipped.extend(self.analyses()?.iter().map(|selected| skipped(selected.name)));
        }
        Ok(())
    }

    /// The session in which to reach the model. With no model, the calls are asked for in its folder.
    fn reaching(&self, session: &Session) -> Result<Session, Error> {
        let is_asking = self.model.is_none();
        if is_asking && session.folder.is_none() {
            return Err(Error::input(
                "the study has no [model]. To make the calls elsewhere, name a folder for them and \
                 their answers with --out",
            ));
        }
        Ok(Session { is_asking, ..session.clone() })
    }
}

impl Axis<'_> {
    /// A library's error in the study's words. A call is named by the model's own columns.
    fn worded(&self, error: &rosa_prob::Error) -> Error {
        if let rosa_prob::Error::Model(error) = error
            && Waiting::of(error).is_some()
        {
            let advice = "`rosa ask --unanswered`, with the same study and --out, lists them. \
                 Record their outputs with `rosa tell`, then run this command again";
            return Error::of_model(error, format!("the curve is {}. {advice}", error.message()));
        }
        if let rosa_prob::Error::Model(error) = error
            && let Some(row) = error.inputs()
            && self.is_threshold
            && row.len() == self.varied.law.dimension()
        {
            return self.stated.worded(&error.clone().at(&row[1..]).into());
        }
        self.called().worded(error)
    }
}

/// A run of `study` that has a probability, and no points.
fn no_sample(study: &Study, probability: f64) -> Run {
    let empty = Sample::new(study.law.dimension(), 1);
    Run::from_estimate("kriging", empty, Estimate::exact(probability))
}

/// The warnings about inputs with states, which matter most at the least probability of the curve.
fn of_inputs(
    axis: &Axis<'_>,
    curve: &Curve,
    problem: &Problem<'_>,
    earlier: &Earlier,
) -> Vec<Warning> {
    let least = curve.points().iter().map(|point| point.high).fold(1.0, f64::min);
    let (run, mut calls) = (no_sample(&axis.varied, least), problem.evaluations().0);
    calls.push(earlier.scores.as_slice());
    // The estimator visits states on purpose, so one call in each is enough.
    let unvisited = states::unvisited_states(&axis.varied, &run, &calls, 1);
    axis.stated.hints.iter().cloned().chain(unvisited).collect()
}

fn of_outputs(called: &Study, model: &Opened, along: &Along<'_>) -> Option<Warning> {
    let (inputs, responses) = along.first_calls();
    let groups: Vec<usize> = (0..inputs.len()).collect();
    warnings::of_calls(called, (responses.as_slice(), &groups), model.recall(&inputs).as_ref())
}
