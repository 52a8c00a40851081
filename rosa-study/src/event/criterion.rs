//! What counts as failure, and what the estimators therefore see of a model.

use std::borrow::Cow;

use rosa_prob::{Event, Points, System};
use rosa_runner::Formula;

/// A quantity that is compared with a threshold.
#[derive(Debug, Clone)]
pub(crate) enum Response {
    /// The model's output of this index.
    Output(usize),
    /// A formula whose columns are the model's arguments, then its outputs.
    Derived(Formula),
}

/// One comparison of `fails`: a component of the system, or a failure mode.
#[derive(Debug, Clone)]
pub(crate) struct Comparison {
    /// As the study writes it.
    pub(crate) text: String,
    pub(crate) response: usize,
    pub(crate) event: Event,
    /// Whether it holds outside the event, as for `!=`.
    pub(crate) is_complement: bool,
}

/// The failure criterion. Estimators see its responses in place of the model's outputs, so an
/// output that nothing compares costs no surrogate, and its NaN is no crash.
#[derive(Debug, Clone)]
pub(crate) struct Criterion {
    /// At least one. A study with no event has the output that its analyses are about.
    pub(crate) responses: Vec<Response>,
    /// The event of the only response, or of the system's margin.
    pub(crate) event: Option<Event>,
    /// `None` where one event of one response says it all.
    pub(crate) system: Option<System>,
    /// The distinct comparisons of a system, in the order of their first mention.
    pub(crate) comparisons: Vec<Comparison>,
    /// The event in words, with brackets wherever the order matters. `None` for `above` and `below`
    /// on the one unnamed output.
    pub(crate) text: Option<String>,
    /// The only response in words, if the event compares that with numbers.
    pub(crate) quantity: Option<String>,
    /// The thresholds `(above, below)` of the only response as the study states them: `event` moves
    /// one by a last digit to include it.
    pub(crate) thresholds: (Option<f64>, Option<f64>),
}

impl Comparison {
    /// Whether it holds for a row of responses. It never does for a crashed call.
    pub(crate) fn holds(&self, responses: &[f64]) -> bool {
        let margin = self.event.margin(responses[self.response]);
        !margin.is_nan() && (margin > 0.0) != self.is_complement
    }
}

impl Criterion {
    /// Whether it depends on the output of index `output`, of a model with `arguments` arguments.
    pub(crate) fn uses_output(&self, output: usize, arguments: usize) -> bool {
        let is_it =
            |response: &Response| matches!(response, Response::Output(own) if *own == output);
        self.responses.iter().any(is_it) || self.uses_column(arguments + output)
    }

    /// Whether one of its formulas uses this argument of the model.
    pub(crate) fn uses_column(&self, column: usize) -> bool {
        self.responses
            .iter()
            .any(|response| matches!(response, Response::Derived(formula) if formula.uses(column)))
    }

    /// Whether the only response is the only one of `outputs` outputs.
    pub(crate) fn is_plain(&self, outputs: usize) -> bool {
        outputs == 1 && self.system.is_none() && matches!(self.responses[..], [Response::Output(0)])
    }

    /// A row of responses for each call with these rows of arguments and outputs.
    pub(crate) fn responses(&self, arguments: &Points, outputs: &Points) -> Points {
        let width = self.responses.len();
        let has_formula =
            self.responses.iter().any(|response| matches!(response, Response::Derived(_)));
        Points::from_blocks(width, outputs.len(), |first, rows| {
            for (row, index) in rows.chunks_exact_mut(width).zip(first..) {
                let outputs = outputs.row(index);
                let columns: Cow<'_, [f64]> = match has_formula {
                    true => [arguments.row(index), outputs].concat().into(),
                    false => outputs.into(),
                };
                for (to, response) in row.iter_mut().zip(&self.responses) {
                    *to = match response {
                        Response::Output(output) => outputs[*output],
                        Response::Derived(formula) => formula.value(&columns),
                    };
                }
            }
        })
    }

    /// The first row of `responses` that has a NaN, if the model's `outputs` are not to blame for it,
    /// with the comparison that is. The model has `arguments` arguments.
    pub(crate) fn undefined(
        &self,
        responses: &Points,
        outputs: &Points,
        arguments: usize,
    ) -> Option<(usize, &str)> {
        let place = responses.as_slice().iter().position(|response| response.is_nan())?;
        let (row, response) = (place / responses.dimension(), place % responses.dimension());
        let mut outputs = outputs.row(row).iter().enumerate();
        if outputs.any(|(output, value)| value.is_nan() && self.uses_output(output, arguments)) {
            return None;
        }
        let comparison = self.comparisons.iter().find(|own| own.response == response);
        Some((row, comparison.map(|own| &own.text).or(self.text.as_ref())?))
    }

    /// The one number of each row of responses to which [`event`](Self::event) applies: the only
    /// response, or the system's margin. It is NaN for a crashed call.
    pub(crate) fn reduce(&self, responses: &Points) -> Vec<f64> {
        let Some(system) = &self.system else { return responses.as_slice().to_vec() };
        let scales = system.scales(responses);
        responses.rows().map(|row| system.margin(row, &scales)).collect()
    }

    /// Whether the system fails, if that follows from one comparison's holding or not, alone.
    pub(crate) fn settled_by(&self, comparison: &Comparison, holds: bool) -> Option<bool> {
        let system = self.system.as_ref()?;
        let own = (comparison.response, comparison.event);
        // Margins of 1, −1 and 0 combine as true, false and unknown do.
        let known = if holds == comparison.is_complement { -1.0 } else { 1.0 };
        let margin =
            system.combine(&|index| if system.comparisons()[index] == own { known } else { 0.0 });
        (margin.abs() == 1.0).then_some(margin > 0.0)
    }
}
