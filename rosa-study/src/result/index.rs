//! The sensitivity indices in a result.

use rosa_prob::Estimate;
use serde::{Deserialize, Serialize};

use super::interval::Interval;

/// One index, for every input.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IndexTable {
    /// The estimator's name.
    pub estimator: String,
    /// The index's name in words.
    pub title: String,
    /// One plain sentence on what its numbers mean.
    pub meaning: String,
    /// Whether it was computed on the method's surrogate, and no model call corrects it.
    #[serde(default)]
    pub surrogate: bool,
    /// The values, in the study's order of inputs or groups. Of very many inputs, an index that looks
    /// at one at a time may list only the leading ones.
    pub values: Vec<IndexValue>,
    /// The inputs that have no value of their own. Their entries hold the mean over all of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pooled: Option<PooledInputs>,
    /// The number of random inputs, if `values` lists only the leading ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub screened_from: Option<usize>,
    /// What a reader of the values must know, in plain sentences.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// The minor inputs among many, which are estimated together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PooledInputs {
    /// Their names.
    pub inputs: Vec<String>,
    /// The sum of their values, for an index whose values add up.
    pub sum: Option<Interval>,
}

/// One input's index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IndexValue {
    /// The input's name.
    pub input: String,
    /// The estimate.
    pub value: f64,
    /// The lower end of its interval.
    pub low: f64,
    /// The upper end of its interval.
    pub high: f64,
}

impl IndexValue {
    pub(crate) fn new(input: &str, estimate: Estimate) -> Self {
        Self { input: input.into(), value: estimate.value, low: estimate.low, high: estimate.high }
    }
}

impl IndexTable {
    pub(crate) fn new(
        estimator: &str,
        title: &str,
        meaning: &str,
        values: Vec<IndexValue>,
    ) -> Self {
        let [estimator, title, meaning] = [estimator, title, meaning].map(String::from);
        Self {
            estimator,
            title,
            meaning,
            surrogate: false,
            values,
            pooled: None,
            screened_from: None,
            notes: Vec::new(),
        }
    }

    /// The values from the largest to the smallest.
    pub fn ranked(&self) -> Vec<&IndexValue> {
        let mut ranked: Vec<&IndexValue> = self.values.iter().collect();
        ranked.sort_by(|a, b| b.value.total_cmp(&a.value));
        ranked
    }
}
