//! A finished run: its result and its sample.

use rosa_prob::{JointLaw, Points, Run};

use crate::event::Response;
use crate::inputs::Inputs;
use crate::model::Opened;
use crate::signature::Signature;
use crate::{Study, StudyResult};

/// A result with the weighted sample behind it. While it lives, no other run can use the folder
/// of an external model's journal.
pub struct Outcome {
    pub(crate) result: StudyResult,
    inputs: Inputs,
    law: JointLaw,
    run: Run,
    /// The physical values of the sample's random inputs, where a table gave them.
    pub(crate) values: Option<Points>,
    /// All outputs of the sample's points, where they are known and the sample holds less.
    pub(crate) outputs: Option<Points>,
    signature: Signature,
    /// The name of the sample's own one number.
    reduced: String,
    model: Option<Opened>,
}

/// The weighted sample as a data table that [`Study::analyze`] reads.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SampleTable {
    /// The inputs' names, then those of the outputs, the weight and the group. A last column,
    /// `surrogate`, marks outputs that are not the model's. A surrogate knows only what the event
    /// compares: one output, or else the `margin`.
    pub columns: Vec<String>,
    /// The rows, one after another. The weight is a likelihood ratio, and the output of a
    /// crashed call is NaN.
    pub values: Vec<f64>,
}

impl Outcome {
    pub(crate) fn new(result: StudyResult, study: &Study, run: Run, model: Option<Opened>) -> Self {
        Self {
            result,
            inputs: study.inputs.clone(),
            law: study.law.clone(),
            run,
            values: None,
            outputs: None,
            signature: study.signature.clone(),
            reduced: match study.failure.responses[..] {
                [Response::Output(output)] if study.failure.system.is_none() => {
                    study.signature.outputs[output].clone()
                }
                _ => study.signature.free_name("margin"),
            },
            model,
        }
    }

    /// The result.
    pub fn result(&self) -> &StudyResult {
        &self.result
    }

    /// Lets other runs use the journal's folder, while the result and the sample are kept.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn release_folder(&mut self) {
        drop(self.model.take());
    }

    /// The weighted sample, in physical units.
    pub fn sample(&self) -> SampleTable {
        let sample = self.run.sample();
        let mut columns: Vec<String> = self.inputs.names().into_iter().map(String::from).collect();
        match self.outputs {
            Some(_) => columns.extend_from_slice(&self.signature.outputs),
            None => columns.push(self.reduced.clone()),
        }
        columns.extend(["weight", "group"].map(|name| self.signature.free_name(name)));
        let on_surrogate = self.result.rests_on_surrogate("probability");
        columns.extend(on_surrogate.then(|| self.signature.free_name("surrogate")));
        let inputs = self.values.clone().unwrap_or_else(|| self.law.to_values(sample.scores()));
        let (mut values, log_rows) =
            (Vec::with_capacity(columns.len() * sample.len()), (sample.len() as f64).ln());
        for (row, random) in inputs.rows().enumerate() {
            values.extend(self.inputs.complete(random));
            // A plain draw's weight is 1, whatever rounding its logarithm met.
            let log_ratio = sample.log_weights()[row] + log_rows;
            let weight = if log_ratio.abs() < 1e-12 { 1.0 } else { log_ratio.exp() };
            let only = &sample.outputs()[row..=row];
            values.extend_from_slice(self.outputs.as_ref().map_or(only, |all| all.row(row)));
            values.extend([weight, sample.groups()[row] as f64]);
            values.extend(on_surrogate.then_some(1.0));
        }
        SampleTable { columns, values }
    }
}

impl std::fmt::Debug for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Outcome").field("result", &self.result).finish_non_exhaustive()
    }
}
