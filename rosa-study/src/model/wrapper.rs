//! A model that passes each batch on to another.

/// Implements `Model` for a type with a field `model`, and a method `call` that gets a batch and the
/// way to pass it on. `Model`, `ModelError` and `Points` must be in scope.
macro_rules! impl_model_by_call {
    ($wrapper:ty) => {
        impl Model for $wrapper {
            fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
                Ok(self.evaluate_all(inputs)?.rows().map(|row| row[0]).collect())
            }

            fn probe(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
                Ok(self.probe_all(inputs)?.rows().map(|row| row[0]).collect())
            }

            fn output_count(&self) -> usize {
                self.model.output_count()
            }

            fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
                self.call(inputs, |inputs| self.model.evaluate_all(inputs))
            }

            fn probe_all(&self, inputs: &Points) -> Result<Points, ModelError> {
                self.call(inputs, |inputs| self.model.probe_all(inputs))
            }

            fn poll(&self, activity: &str) -> Result<(), ModelError> {
                self.model.poll(activity)
            }
        }
    };
}

pub(crate) use impl_model_by_call;
