//! The study's model as a sweep's estimator sees it.

use std::sync::{Mutex, PoisonError};

use rosa_prob::{Model, ModelError, Points};

use super::axis::Axis;
use crate::model::wrapper::impl_model_by_call;

/// The first calls, among which an output that marks a crash is looked for.
const KEPT_CALLS: usize = 2000;

/// A model of the varied value and the random inputs.
pub(super) struct Along<'a> {
    axis: &'a Axis<'a>,
    /// The model of the called study.
    model: &'a dyn Model,
    kept: Mutex<(Points, Points)>,
}

impl<'a> Along<'a> {
    pub(super) fn new(axis: &'a Axis<'a>, model: &'a dyn Model) -> Self {
        let none = (Points::new(axis.called().law.dimension()), Points::new(model.output_count()));
        Self { axis, model, kept: Mutex::new(none) }
    }

    /// The random inputs and the responses of the first calls, as the called study has them.
    pub(super) fn first_calls(&self) -> (Points, Points) {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn call(
        &self,
        rows: &Points,
        call: impl Fn(&Points) -> Result<Points, ModelError>,
    ) -> Result<Points, ModelError> {
        let rows = rows.map_rows(|from, to| {
            to.copy_from_slice(from);
            to[0] = self.axis.question.meant(from[0]);
        });
        let inputs = self.axis.called_inputs(&rows);
        let responses = call(&inputs)?;
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        for row in 0..inputs.len().min(KEPT_CALLS - kept.0.len()) {
            kept.0.push(inputs.row(row));
            kept.1.push(responses.row(row));
        }
        Ok(self.axis.responses(&rows, responses))
    }
}

impl_model_by_call!(Along<'_>);
