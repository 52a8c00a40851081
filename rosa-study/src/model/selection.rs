//! A model that takes some of the study's columns, in an order of its own.

use std::sync::Arc;

use rosa_prob::{Model, ModelError, Points};

use super::kind::{Opening, Reached, StatedModel};
use crate::Error;

/// Who hears of the calls of a batch as they finish.
pub(super) type Finished<'a> = &'a (dyn Fn(usize, &[f64]) -> Result<(), ModelError> + Sync);

#[derive(Clone)]
pub(super) struct Selection {
    model: Arc<dyn Model + Send>,
    /// The study's column for each of the model's own.
    columns: Vec<usize>,
}

/// The given columns, in the given order.
pub(super) fn take_columns(points: &Points, columns: &[usize]) -> Points {
    Points::from_blocks(columns.len(), points.len(), |first, rows| {
        for (row, index) in rows.chunks_exact_mut(columns.len()).zip(first..) {
            let all = points.row(index);
            row.iter_mut().zip(columns).for_each(|(to, &column)| *to = all[column]);
        }
    })
}

impl Selection {
    pub(super) fn new(model: Arc<dyn Model + Send>, columns: Vec<usize>) -> Self {
        Self { model, columns }
    }

    /// Calls the model on its columns. An error gives the whole row of the call to blame.
    fn call<T>(
        &self,
        inputs: &Points,
        call: impl FnOnce(&Points) -> Result<T, ModelError>,
    ) -> Result<T, ModelError> {
        if self.columns.iter().copied().eq(0..inputs.dimension()) {
            return call(inputs);
        }
        let own = take_columns(inputs, &self.columns);
        call(&own).map_err(|error| match own.rows().position(|row| Some(row) == error.inputs()) {
            Some(row) => error.at(inputs.row(row)),
            None => error,
        })
    }
}

impl Model for Selection {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        self.call(inputs, |own| self.model.evaluate(own))
    }

    fn output_count(&self) -> usize {
        self.model.output_count()
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.call(inputs, |own| self.model.evaluate_all(own))
    }

    fn probe_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        self.call(inputs, |own| self.model.probe_all(own))
    }

    fn evaluate_in_parts(&self, inputs: &Points, finished: Finished<'_>) -> Result<(), ModelError> {
        self.call(inputs, |own| self.model.evaluate_in_parts(own, finished))
    }

    fn poll(&self, activity: &str) -> Result<(), ModelError> {
        self.model.poll(activity)
    }
}

impl StatedModel for Selection {
    fn open(&self, _: &Opening<'_>) -> Result<Reached, Error> {
        Ok(Reached::Model(Arc::new(self.clone())))
    }

    fn ignores(&self, column: usize) -> bool {
        !self.columns.contains(&column)
    }
}
