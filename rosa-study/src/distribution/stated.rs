//! An input's statement, with the inputs that it depends on.

use std::collections::BTreeSet;

use rosa_prob::{Error, Law};

use super::statement::Statement;
use crate::wording::{figure, joined};

/// Scores at which the shapes of two distributions are compared, between their values at ±1.
const SHAPE_SCORES: [f64; 3] = [-4.0, 0.0, 4.0];
/// Shapes that differ by less than this, which is rounding, are the same.
const SHAPE_TOLERANCE: f64 = 1e-8;

/// What an entry needs to know of an earlier input.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EarlierInput<'a> {
    pub(crate) name: &'a str,
    pub(crate) law: &'a Law,
    /// Its value where all scores are zero.
    pub(crate) median: f64,
}

#[derive(Debug)]
pub(crate) struct Stated {
    pub(crate) statement: Statement,
    /// The places, among all inputs, of the random ones that its formulas use.
    pub(crate) parents: Vec<usize>,
    pub(crate) parent_names: Vec<String>,
    /// The medians of the inputs, as far as the last that is used.
    medians: Vec<f64>,
    /// Whether the parents only shift and scale it, as far as a trial of each shows.
    pub(crate) keeps_shape: bool,
}

fn shape(law: &Law) -> [f64; 3] {
    let (low, high) = (law.value_at_score(-1.0), law.value_at_score(1.0));
    SHAPE_SCORES.map(|score| (law.value_at_score(score) - low) / (high - low))
}

impl Stated {
    /// With its distribution where the `used` inputs are at their medians.
    pub(crate) fn new<'a>(
        statement: Statement,
        used: &BTreeSet<usize>,
        earlier: impl Fn(usize) -> EarlierInput<'a>,
    ) -> Result<(Self, Law), Error> {
        let is_random =
            |&place: &usize| earlier(place).law.support().0 < earlier(place).law.support().1;
        let parents: Vec<usize> = used.iter().copied().filter(is_random).collect();
        let mut stated = Self {
            statement,
            parent_names: parents.iter().map(|&place| earlier(place).name.into()).collect(),
            medians: (0..used.last().map_or(0, |last| last + 1))
                .map(|k| earlier(k).median)
                .collect(),
            keeps_shape: false,
            parents,
        };
        let medians: Vec<f64> = stated.parents.iter().map(|&place| earlier(place).median).collect();
        let law = stated.given(&medians)?;
        let keeps_shape = |(k, &parent): (usize, &usize), score: f64| {
            let mut given = medians.clone();
            given[k] = earlier(parent).law.value_at_score(score);
            let is_same = |(a, b): (f64, f64)| (a - b).abs() < SHAPE_TOLERANCE * (1.0 + a.abs());
            stated.given(&given).is_ok_and(|moved| {
                moved.is_continuous() && shape(&moved).into_iter().zip(shape(&law)).all(is_same)
            })
        };
        let mut parents = stated.parents.iter().enumerate();
        stated.keeps_shape =
            parents.all(|parent| keeps_shape(parent, -3.0) && keeps_shape(parent, 3.0));
        Ok((stated, law))
    }

    /// The distribution where the parents have these values. An error gives them.
    pub(crate) fn given(&self, parents: &[f64]) -> Result<Law, Error> {
        let mut inputs = self.medians.clone();
        self.parents.iter().zip(parents).for_each(|(&place, &value)| inputs[place] = value);
        self.statement.law(&inputs).map_err(|error| match error {
            Error::Invalid { name, value, requirement, .. } if !parents.is_empty() => {
                let each = self.parent_names.iter().zip(parents);
                let values =
                    joined(each.map(|(name, &value)| format!("{name} = {}", figure(value, 8))));
                Error::invalid(name, format_args!("{value} where {values}"), requirement)
            }
            other => other,
        })
    }
}
