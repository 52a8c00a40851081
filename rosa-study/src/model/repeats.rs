//! Noticing a model that is not deterministic, by making a call or two again.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rosa_prob::{JointLaw, Model, ModelError, Points, Warning};

use super::wrapper::impl_model_by_call;

/// Derived: two repeats both miss noise of 2% of the output's spread in under 1 run of 100.
pub(crate) const REPEATS: usize = 2;
/// Noise below this share of the output's spread moves an index by less than its margin.
const MATTERS: f64 = 0.002;
/// A difference below this share of the output's size may be the rounding of its arithmetic.
const ROUNDING: f64 = 1e-9;
/// The first calls, of which the output's spread is taken.
const SPREAD_CALLS: usize = 200;
/// The inputs among which one is chosen to be moved.
const CANDIDATES: usize = 20;

/// A model that, once [armed](Self::arm), adds repeats of its last rows to the next batch. They thus
/// cost no round of their own, and no estimator sees them.
pub(crate) struct Repeating<'a> {
    model: &'a dyn Model,
    law: &'a JointLaw,
    state: Mutex<State>,
}

struct State {
    armed: bool,
    /// The inputs and the responses of the first calls.
    inputs: Points,
    responses: Points,
    /// The responses of each repeated call, and then those of its repeat.
    pairs: Points,
    /// The inputs of the repeats.
    twins: Points,
}

/// `row` with one continuous input moved to the next number towards its median. A journal would
/// answer an exact repeat from memory. The input furthest out is taken, since a model is likeliest to
/// have a jump at a nominal value.
fn twin(law: &JointLaw, row: &[f64]) -> Vec<f64> {
    let continuous = law.laws().iter().enumerate().filter(|(_, law)| law.is_continuous());
    let scores = continuous.take(CANDIDATES).map(|(input, law)| (input, law.score(row[input])));
    let mut twin = row.to_vec();
    if let Some((input, score)) = scores.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
        twin[input] = if score > 0.0 { row[input].next_down() } else { row[input].next_up() };
    }
    twin
}

/// Whether two outputs of one call differ by enough to matter, beside a `spread` between calls.
pub(crate) fn differ(first: f64, second: f64, spread: f64) -> bool {
    (first - second).abs() > (MATTERS * spread).max(ROUNDING * first.abs())
}

/// The warning about these two outputs of one call, which `was` made again in some way.
pub(crate) fn warning(first: f64, second: f64, was: &str) -> Warning {
    let message = format!(
        "The model is not deterministic: a call that gave {first:.8e} was {was}, and gave {second:.8e}. \
         An index would count such noise as an effect of the inputs, so a run gives none unless it is \
         negligible. A sampled probability includes the noise, but one from a surrogate may not. Make \
         each source of randomness an input of the study, or fix the model's seed."
    );
    Warning::new("noisy-model", message)
}

impl<'a> Repeating<'a> {
    pub(crate) fn new(model: &'a dyn Model, law: &'a JointLaw) -> Self {
        let (inputs, none) = (Points::new(law.dimension()), Points::new(model.output_count()));
        let state = State {
            armed: false,
            twins: inputs.clone(),
            inputs,
            responses: none.clone(),
            pairs: none,
        };
        Self { model, law, state: Mutex::new(state) }
    }

    pub(crate) fn arm(&self) {
        self.state().armed = true;
    }

    /// Makes the repeats in a round of their own, if no batch has carried them.
    pub(crate) fn finish(&self) -> Result<(), ModelError> {
        let (inputs, responses) = {
            let state = self.state();
            if !state.armed || state.inputs.len() < REPEATS {
                return Ok(());
            }
            (state.inputs.clone(), state.responses.clone())
        };
        let again = self.model.probe_all(&self.twins(&inputs))?;
        self.note_pairs(&inputs, &responses, again.as_slice());
        Ok(())
    }

    /// The inputs and the responses of the calls that it has added.
    pub(crate) fn added(&self) -> (Points, Points) {
        let state = self.state();
        let repeats: Vec<usize> = (1..state.pairs.len()).step_by(2).collect();
        (state.twins.clone(), state.pairs.select(&repeats))
    }

    /// The warning, if a repeat has differed from its call in any response.
    pub(crate) fn noise(&self) -> Option<Warning> {
        let state = self.state();
        (0..state.pairs.dimension()).find_map(|response| {
            let column = state.responses.rows().map(|row| row[response]);
            let mut column: Vec<f64> = column.filter(|value| value.is_finite()).collect();
            column.sort_unstable_by(f64::total_cmp);
            let quartile = |k: usize| column.get(k * column.len() / 4).copied().unwrap_or(0.0);
            let both = |k: usize| [2 * k, 2 * k + 1].map(|row| state.pairs.row(row)[response]);
            let mut pairs = (0..state.pairs.len() / 2).map(both);
            let [first, second] = pairs.find(|&[a, b]| differ(a, b, quartile(3) - quartile(1)))?;
            Some(warning(first, second, "made again with the last digit of one input moved"))
        })
    }

    fn twins(&self, inputs: &Points) -> Points {
        let mut twins = Points::new(inputs.dimension());
        inputs.rows().skip(inputs.len() - REPEATS).for_each(|row| twins.push(&twin(self.law, row)));
        twins
    }

    /// Pairs the last rows of `responses` with those of their repeats.
    fn note_pairs(&self, inputs: &Points, responses: &Points, again: &[f64]) {
        let (mut state, repeated) =
            (self.state(), responses.rows().skip(responses.len() - REPEATS));
        state.armed = false;
        state.twins.push(self.twins(inputs).as_slice());
        for (first, second) in repeated.zip(again.chunks_exact(responses.dimension())) {
            state.pairs.push(first);
            state.pairs.push(second);
        }
    }

    fn call(
        &self,
        inputs: &Points,
        call: impl Fn(&Points) -> Result<Points, ModelError>,
    ) -> Result<Points, ModelError> {
        let responses = if self.state().armed && inputs.len() >= REPEATS {
            let mut extended = inputs.clone();
            extended.push(self.twins(inputs).as_slice());
            let all = call(&extended)?;
            let responses = all.select(&Vec::from_iter(0..inputs.len()));
            self.note_pairs(inputs, &responses, &all.as_slice()[responses.as_slice().len()..]);
            responses
        } else {
            call(inputs)?
        };
        let mut state = self.state();
        for row in 0..inputs.len().min(SPREAD_CALLS - state.inputs.len()) {
            state.inputs.push(inputs.row(row));
            state.responses.push(responses.row(row));
        }
        Ok(responses)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl_model_by_call!(Repeating<'_>);
