//! The coordinates that a surrogate works in. A model is often simple in one and not in the other.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use rosa_prob::standard_normal::cdf;
use rosa_prob::{Error, JointLaw, Points, Seed};

use crate::states::{Order, reordered};

/// No coordinate goes beyond this, however heavy the tail of its distribution.
const FARTHEST: f64 = 1e3;
/// Values are tabulated between minus and plus this score, because some quantiles are slow.
const REACH: f64 = 10.0;
/// The steps of that table, which is then good to about 1e-5 standard deviations.
const STEPS: usize = 2048;
/// The range of a parameter, in coordinates in which the inputs have a spread of one.
const PARAMETER_RANGE: f64 = 6.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Coordinates {
    /// The inputs' normal scores.
    Scores,
    /// Physical values, less their medians and over their spreads.
    Values,
}

/// The maps from scores to both kinds of coordinates.
#[derive(Debug)]
pub(crate) struct Chart {
    pub(super) law: JointLaw,
    /// The distribution whose innovations the search moves in.
    pub(super) searched: JointLaw,
    orders: Arc<[Order]>,
    /// Whether input 0 is a parameter. Its score means nothing to the model, so it keeps its value.
    has_parameter: bool,
    /// The inputs that are not normal, each with its column.
    axes: Vec<(usize, Arc<Axis>)>,
}

#[derive(Debug)]
enum Axis {
    /// The standardised value by score.
    Table(Vec<f64>),
    /// An input with states. The model cannot tell the scores within one apart, so a state has
    /// one score, that of its middle.
    States(Scale),
    /// An input whose distribution depends on earlier ones.
    Conditional(Scale),
}

/// A typical value and a spread.
#[derive(Debug, Clone, Copy)]
struct Scale(f64, f64);

impl Scale {
    /// From the values at ±1.5 standard deviations, or further out if those are the same.
    fn of(value_at_score: impl Fn(f64) -> f64) -> Self {
        let spread = |score: f64| (value_at_score(score) - value_at_score(-score)) / (2.0 * score);
        let spreads = [1.5, 3.0, 6.0].map(spread);
        Self(value_at_score(0.0), spreads.into_iter().find(|spread| *spread > 0.0).unwrap_or(1.0))
    }

    fn reduce(self, value: f64) -> f64 {
        ((value - self.0) / self.1).clamp(-FARTHEST, FARTHEST)
    }
}

impl Chart {
    /// The inputs of `orders` get their sorted scores, and their effects as values.
    pub(crate) fn new(
        law: &JointLaw,
        orders: Arc<[Order]>,
        has_parameter: bool,
    ) -> Result<Self, Error> {
        let mut axes: Vec<(usize, Arc<Axis>)> = Vec::new();
        let draws = OnceCell::new();
        for (column, own) in law.laws().iter().enumerate() {
            let like = axes
                .last()
                .filter(|last| law.laws()[last.0] == *own && !law.is_conditional(last.0));
            let scale = Scale::of(|score| own.value_at_score(score));
            let is_normal =
                |score: f64| (scale.reduce(own.value_at_score(score)) - score).abs() < 1e-4;
            let axis = if law.is_conditional(column) {
                let draws = draws
                    .get_or_init(|| law.to_values(&law.draw_scores(256, Seed::new(0, "scale"))));
                let mut values: Vec<f64> = draws.rows().map(|row| row[column]).collect();
                values.sort_unstable_by(f64::total_cmp);
                Arc::new(Axis::Conditional(Scale::of(|score| {
                    values[(255.0 * cdf(score)) as usize]
                })))
            } else if let Some(like) = like {
                Arc::clone(&like.1)
            } else if !own.is_continuous() {
                Arc::new(Axis::States(scale))
            } else if [-5.0, -3.0, 3.0, 5.0].into_iter().all(is_normal) {
                continue;
            } else {
                let score = |step: usize| REACH * (2.0 * step as f64 / STEPS as f64 - 1.0);
                let value = |step: usize| scale.reduce(own.value_at_score(score(step)));
                Arc::new(Axis::Table((0..=STEPS).map(value).collect()))
            };
            axes.push((column, axis));
        }
        Ok(Self {
            law: law.clone(),
            searched: reordered(law, &orders)?,
            orders,
            has_parameter,
            axes,
        })
    }

    fn has(&self, kind: impl Fn(&Axis) -> bool) -> bool {
        self.axes.iter().any(|axis| kind(&axis.1))
    }

    fn scores(&self, scores: &Points) -> Option<Points> {
        let has_states = |axis: &Axis| matches!(axis, Axis::States(_));
        (self.has(has_states) || self.has_parameter).then(|| {
            scores.map_rows(|from, to| {
                to.copy_from_slice(from);
                if self.has_parameter {
                    to[0] = PARAMETER_RANGE * (cdf(from[0]) - 0.5);
                }
                for (column, _) in self.axes.iter().filter(|axis| has_states(&axis.1)) {
                    let law = &self.law.laws()[*column];
                    to[*column] = law.score(law.value_at_score(from[*column])).clamp(-REACH, REACH);
                }
                for order in self.orders.iter() {
                    to[order.column] = order.coordinates(from[order.column]).0.clamp(-REACH, REACH);
                }
            })
        })
    }

    fn values(&self, scores: &Points) -> Points {
        let is_conditional = |axis: &Axis| matches!(axis, Axis::Conditional(_));
        let exact = self.has(is_conditional).then(|| self.law.to_values(scores));
        Points::from_blocks(scores.dimension(), scores.len(), |first, rows| {
            for (to, row) in rows.chunks_exact_mut(scores.dimension()).zip(first..) {
                to.copy_from_slice(scores.row(row));
                for (column, axis) in &self.axes {
                    let score = to[*column];
                    let value = match axis.as_ref() {
                        Axis::Table(table) => look_up(table, score),
                        Axis::States(scale) => {
                            scale.reduce(self.law.laws()[*column].value_at_score(score))
                        }
                        Axis::Conditional(scale) => exact
                            .as_ref()
                            .map_or(score, |exact| scale.reduce(exact.row(row)[*column])),
                    };
                    to[*column] = if value.is_nan() { score } else { value };
                }
                for order in self.orders.iter() {
                    to[order.column] = order.coordinates(scores.row(row)[order.column]).1;
                }
            }
        })
    }

    /// The scores, and the values too unless they are the same.
    pub(super) fn choices(&self) -> &'static [Coordinates] {
        &[Coordinates::Scores, Coordinates::Values][..if self.axes.is_empty() { 1 } else { 2 }]
    }

    pub(super) fn place<'a>(&'a self, scores: &'a Points) -> Placed<'a> {
        Placed { chart: self, scores: Cow::Borrowed(scores), placed: Default::default() }
    }
}

/// Points whose coordinates are worked out once, when they are asked for.
pub(super) struct Placed<'a> {
    chart: &'a Chart,
    scores: Cow<'a, Points>,
    /// The scores with one for each state, if there are states, and the values.
    placed: (OnceCell<Option<Points>>, OnceCell<Points>),
}

impl Placed<'_> {
    pub(super) fn len(&self) -> usize {
        self.scores.len()
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let scores = Cow::Owned(self.scores.select(rows));
        Self { chart: self.chart, scores, placed: Default::default() }
    }

    pub(super) fn choices(&self) -> &'static [Coordinates] {
        self.chart.choices()
    }

    pub(super) fn get(&self, coordinates: Coordinates) -> &Points {
        match coordinates {
            Coordinates::Scores => {
                let by_state = self.placed.0.get_or_init(|| self.chart.scores(&self.scores));
                by_state.as_ref().unwrap_or(&self.scores)
            }
            Coordinates::Values => self.placed.1.get_or_init(|| self.chart.values(&self.scores)),
        }
    }
}

fn look_up(table: &[f64], score: f64) -> f64 {
    let place = (score + REACH) * (STEPS as f64 / (2.0 * REACH));
    let step = (place as u32 as usize).min(STEPS - 1);
    table[step] + (place - step as f64) * (table[step + 1] - table[step])
}
