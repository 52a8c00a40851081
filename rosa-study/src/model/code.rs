//! A model that a program gives: a function of named inputs, or a model of whole batches.

use std::sync::Arc;

use rayon::prelude::*;
use rosa_prob::{Model, ModelError, Points};

use super::kind::{Opening, Reached, Request, StatedModel, require_outputs};
use super::selection::{Finished, Selection};
use crate::Error;
use crate::document::Section;

type OwnError = Box<dyn std::error::Error + Send + Sync>;

/// What a [function](crate::StudyBuilder::function) may return: a number, an array of numbers, or
/// a `Result` of either.
pub trait Outputs {
    /// How many numbers it holds.
    const COUNT: usize;

    /// Writes them to `row`, which has that length.
    ///
    /// # Errors
    /// The function's own error.
    fn write(self, row: &mut [f64]) -> Result<(), OwnError>;
}

impl Outputs for f64 {
    const COUNT: usize = 1;

    fn write(self, row: &mut [f64]) -> Result<(), OwnError> {
        [self].write(row)
    }
}

impl<const M: usize> Outputs for [f64; M] {
    const COUNT: usize = M;

    fn write(self, row: &mut [f64]) -> Result<(), OwnError> {
        row.copy_from_slice(&self);
        Ok(())
    }
}

impl<T: Outputs, E: Into<OwnError>> Outputs for Result<T, E> {
    const COUNT: usize = T::COUNT;

    fn write(self, row: &mut [f64]) -> Result<(), OwnError> {
        self.map_err(Into::into)?.write(row)
    }
}

/// A program's model, before its arguments are found among the study's names.
#[derive(Clone)]
pub(crate) struct Code {
    model: Arc<dyn Model + Send>,
    /// `None` takes every column.
    arguments: Option<Vec<String>>,
}

impl Code {
    pub(crate) fn of_model(
        arguments: Option<Vec<String>>,
        model: impl Model + Send + 'static,
    ) -> Self {
        Self { model: Arc::new(model), arguments }
    }

    pub(crate) fn of_function<const N: usize, R: Outputs>(
        arguments: [&str; N],
        function: impl Fn([f64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        let call = move |inputs: &[f64], outputs: &mut [f64]| {
            function(std::array::from_fn(|column| inputs[column])).write(outputs)
        };
        let model = Arc::new(Function { call, outputs: R::COUNT });
        Self { model, arguments: Some(arguments.map(String::from).to_vec()) }
    }

    pub(super) fn bind(
        &self,
        section: &Section<'_>,
        request: &Request<'_>,
    ) -> Result<Arc<dyn StatedModel>, Error> {
        require_outputs(section, request, self.model.output_count())?;
        let Some(arguments) = &self.arguments else { return Ok(Arc::new(self.clone())) };
        if arguments.is_empty() {
            return Err(section.error("", "the function has no argument, but needs at least one"));
        }
        let names = &request.signature.arguments;
        let column = |name: &String| section.position("", "argument", name, names);
        let columns = arguments.iter().map(column).collect::<Result<_, _>>()?;
        Ok(Arc::new(Selection::new(Arc::clone(&self.model), columns)))
    }
}

impl StatedModel for Code {
    fn open(&self, _: &Opening<'_>) -> Result<Reached, Error> {
        Ok(Reached::Model(Arc::clone(&self.model)))
    }
}

struct Function<F> {
    call: F,
    outputs: usize,
}

impl<F: Fn(&[f64], &mut [f64]) -> Result<(), OwnError>> Function<F> {
    fn call(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        (self.call)(inputs, outputs).map_err(|error| ModelError::from_source(error).at(inputs))
    }
}

impl<F: Fn(&[f64], &mut [f64]) -> Result<(), OwnError> + Sync> Model for Function<F> {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(self.evaluate_all(inputs)?.rows().map(|row| row[0]).collect())
    }

    fn output_count(&self) -> usize {
        self.outputs
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        let mut outputs = Points::from_blocks(self.outputs, inputs.len(), |_, _| {});
        let rows = outputs.as_mut_slice().par_chunks_exact_mut(self.outputs).enumerate();
        // The first error by row, so that it does not depend on the threads.
        let error = rows.find_map_first(|(row, outputs)| self.call(inputs.row(row), outputs).err());
        error.map_or(Ok(outputs), Err)
    }

    fn evaluate_in_parts(&self, inputs: &Points, finished: Finished<'_>) -> Result<(), ModelError> {
        let call = |row: usize| {
            let mut outputs = vec![0.0; self.outputs];
            self.call(inputs.row(row), &mut outputs).and_then(|()| finished(row, &outputs)).err()
        };
        (0..inputs.len()).into_par_iter().find_map_first(call).map_or(Ok(()), Err)
    }
}
