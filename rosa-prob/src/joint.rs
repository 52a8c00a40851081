//! The joint distribution of all inputs.

use std::sync::Arc;

use rayon::prelude::*;

use crate::conditional::Conditional;
use crate::gaussian::{check_subset, given_first};
use crate::latent::LatentScores;
use crate::{Copula, Error, IndependentCopula, Law, Points, Seed, Tie};

/// The joint distribution of the inputs: each one's own, joined by a copula.
///
/// A point has three forms. *Innovations* (u) are independent and standard normal: samplers
/// move there. *Scores* (z) are standard normal and carry the dependence: samples are stored
/// and subsets are taken there. *Values* (x) are in physical units: the model gets those.
#[derive(Debug, Clone)]
pub struct JointLaw {
    laws: Vec<Law>,
    copula: Arc<dyn Copula>,
    ties: Vec<Tie>,
    /// Each comes after those of its parents that are conditional too.
    conditionals: Vec<Conditional>,
}

impl JointLaw {
    /// Independent inputs.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn independent(laws: Vec<Law>) -> Result<Self, Error> {
        let copula = IndependentCopula::new(laws.len());
        Self::new(laws, Arc::new(copula))
    }

    /// Inputs joined by `copula`.
    ///
    /// # Errors
    /// If there is no input, the copula has another dimension, or a distribution is a constant:
    /// that is no random input, and belongs inside the model.
    pub fn new(laws: Vec<Law>, copula: Arc<dyn Copula>) -> Result<Self, Error> {
        Error::require(!laws.is_empty(), "the number of random inputs", 0, "at least 1")?;
        let found = copula.dimension();
        Error::require(found == laws.len(), "the copula's dimension", found, laws.len())?;
        if let Some(index) = laws.iter().position(|law| law.support().0 == law.support().1) {
            let requirement = "random: fix a constant inside the model";
            return Err(Error::invalid(format_args!("input {index}"), "a constant", requirement));
        }
        Ok(Self { laws, ties: copula.ties(), copula, conditionals: Vec::new() })
    }

    /// Makes the distribution of `input` a function of the values of its `parents`, which `law`
    /// gets in that order. Inputs are made conditional in order, parents first.
    ///
    /// The input's score becomes its rank *given* its parents (Rosenblatt, 1952). So its
    /// sensitivity index measures the scatter that they leave, and theirs include what acts through
    /// it. Its entry in [`laws`](Self::laws) stays, as a stand-in that gives none of its values.
    ///
    /// ```
    /// use rosa_prob::{JointLaw, Law, Points};
    ///
    /// // Higher waves have longer periods.
    /// let period = |height: f64| Law::lognormal(0.1 + 1.5 * height.powf(0.19), 0.2);
    /// let sea = JointLaw::independent(vec![Law::weibull(1.5, 2.8)?, period(2.0)?])?
    ///     .conditional(1, &[0], move |given| period(given[0]))?;
    /// let values = sea.try_to_values(&Points::from_rows(2, vec![3.0, 0.0])?)?;
    /// let [height, median_period] = values.row(0) else { unreachable!() };
    /// assert_eq!(*median_period, period(*height)?.value_at_score(0.0));
    /// # Ok::<(), rosa_prob::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the input and its parents exist and differ, and the input is not yet conditional, nor
    /// a parent.
    pub fn conditional(
        mut self,
        input: usize,
        parents: &[usize],
        law: impl Fn(&[f64]) -> Result<Law, Error> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        check_subset(&[parents, &[input]].concat(), self.dimension())?;
        let is_used = |other: &Conditional| other.input == input || other.parents.contains(&input);
        Error::require(
            !self.conditionals.iter().any(is_used),
            format_args!("input {input}"),
            "already conditional, or a parent",
            "made conditional once, and before its children",
        )?;
        self.conditionals.push(Conditional {
            input,
            parents: parents.to_vec(),
            law: Arc::new(law),
        });
        Ok(self)
    }

    /// Whether the distribution of `input` depends on the values of others.
    pub fn is_conditional(&self, input: usize) -> bool {
        self.conditionals.iter().any(|conditional| conditional.input == input)
    }

    /// The number of inputs.
    pub fn dimension(&self) -> usize {
        self.laws.len()
    }

    /// Each input's own distribution; for a [`conditional`](Self::conditional) one, a stand-in.
    pub fn laws(&self) -> &[Law] {
        &self.laws
    }

    /// The dependence.
    pub fn copula(&self) -> &dyn Copula {
        self.copula.as_ref()
    }

    /// The correlation matrix of the scores under a Gaussian copula, else the identity.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn score_correlations(&self) -> Vec<f64> {
        let dimension = self.dimension();
        let mut matrix = vec![0.0; dimension * dimension];
        for axis in 0..dimension {
            let unit: Vec<f64> = (0..dimension).map(|other| f64::from(other == axis)).collect();
            let mut column = unit.clone();
            if self.copula.is_gaussian() {
                self.copula.correlate(&unit, &mut column);
            }
            for (row, factor) in
                matrix.chunks_exact_mut(dimension).zip(&column).filter(|pair| *pair.1 != 0.0)
            {
                row.iter_mut().zip(&column).for_each(|(entry, other)| *entry += factor * other);
            }
        }
        matrix
    }

    /// The distribution of the inputs in `subset`, in that order.
    ///
    /// # Errors
    /// If the subset is empty, repeats an input or names one that does not exist, or if it has a
    /// conditional input without that input's parents.
    pub fn marginal(&self, subset: &[usize]) -> Result<Self, Error> {
        let copula = self.copula.marginal(subset)?;
        let conditionals = self.conditionals.iter().filter_map(|input| input.within(subset));
        Ok(Self {
            laws: subset.iter().map(|&i| self.laws[i].clone()).collect(),
            ties: copula.ties(),
            copula,
            conditionals: conditionals.collect::<Result<_, _>>()?,
        })
    }

    /// Turns innovations into scores.
    pub fn correlate(&self, mut innovations: Points) -> Points {
        let dimension = self.dimension();
        if !self.copula.is_independent() {
            let blocks = innovations.as_mut_slice().par_chunks_mut(256 * dimension);
            blocks.for_each(|rows| self.copula.correlate_rows(rows));
        }
        innovations
    }

    /// As [`correlate`](Self::correlate), keeping the innovations.
    pub fn correlated(&self, innovations: &Points) -> Points {
        let dimension = self.dimension();
        Points::from_blocks(dimension, innovations.len(), |first, rows| {
            rows.copy_from_slice(&innovations.as_slice()[first * dimension..][..rows.len()]);
            self.copula.correlate_rows(rows);
        })
    }

    /// Turns scores into physical values. A conditional input is NaN where its parents give it no
    /// distribution.
    pub fn to_values(&self, scores: &Points) -> Points {
        // For each input, the column that holds its score, and the sign.
        let mut sources: Vec<_> = (0..self.dimension()).map(|input| (input, 1.0)).collect();
        self.ties.iter().for_each(|tie| sources[tie.follower] = (tie.leader, tie.sign));
        let dimension = self.dimension();
        Points::from_blocks(dimension, scores.len(), |first, rows| {
            let scores =
                scores.as_slice()[first * dimension..][..rows.len()].chunks_exact(dimension);
            let mut column = Vec::new();
            for (input, (law, &(source, sign))) in self.laws.iter().zip(&sources).enumerate() {
                column.clear();
                column.extend(scores.clone().map(|row| sign * row[source]));
                law.to_values(&mut column);
                rows.chunks_exact_mut(dimension).zip(&column).for_each(|(row, &x)| row[input] = x);
            }
            for conditional in &self.conditionals {
                let (source, sign) = sources[conditional.input];
                for (values, scores) in rows.chunks_exact_mut(dimension).zip(scores.clone()) {
                    let value = |law: Law| law.value_at_score(sign * scores[source]);
                    values[conditional.input] = conditional.given(values).map_or(f64::NAN, value);
                }
            }
        })
    }

    /// As [`to_values`](Self::to_values), for values that go to a model.
    ///
    /// # Errors
    /// For the first row in which a conditional input has no distribution: the cause, with the
    /// values of its parents.
    pub fn try_to_values(&self, scores: &Points) -> Result<Points, Error> {
        let values = self.to_values(scores);
        for row in values.rows() {
            for conditional in self.conditionals.iter().filter(|own| row[own.input].is_nan()) {
                conditional.given(row)?;
            }
        }
        Ok(values)
    }

    /// Turns physical values into scores, by [`Law::score`]. They are infinite beyond a support, and
    /// NaN where a conditional input has no distribution.
    pub fn to_scores(&self, values: &Points) -> Points {
        values.map_rows(|values, scores| self.map_row(values, scores, f64::NAN, Law::score))
    }

    /// Scores for observed `values`, such as the rows of a table, that follow the copula if the
    /// values follow this distribution.
    ///
    /// They are those of [`to_scores`](Self::to_scores), except that a discrete value gets a score
    /// drawn within its state, given the other inputs, and that a value which a discrete input
    /// cannot take gets NaN.
    pub fn draw_scores_of(&self, values: &Points, seed: Seed) -> Points {
        let dimension = self.dimension();
        let has_states =
            |input: usize| !self.laws[input].is_continuous() || self.is_conditional(input);
        // A copula that has no marginals leaves each score to be drawn on its own.
        let latent = LatentScores::new(self.copula(), has_states).unwrap_or_default();
        let unknown = (f64::NAN, f64::NAN);
        let range = |law: &Law, value: f64| match law.is_discrete() {
            true if law.log_pdf(value) == f64::NEG_INFINITY => unknown,
            _ => law.score_range(value),
        };
        Points::from_blocks(dimension, values.len(), |first, rows| {
            let (mut stream, mut ranges) = (seed.child(first).stream(), vec![unknown; dimension]);
            for (row, scores) in (first..).zip(rows.chunks_exact_mut(dimension)) {
                self.map_row(values.row(row), &mut ranges, unknown, range);
                latent.draw(&mut ranges, scores, &mut stream);
            }
        })
    }

    /// The scores of independent draws.
    pub fn draw_scores(&self, count: usize, seed: Seed) -> Points {
        let dependent = !self.copula.is_independent();
        Points::from_blocks(self.dimension(), count, |first, rows| {
            seed.child(first).stream().fill_normal(rows);
            if dependent {
                self.copula.correlate_rows(rows);
            }
        })
    }

    /// The scores of independent draws, conditional on the inputs in `given` having `scores`.
    /// Each row holds every input, in the distribution's order.
    ///
    /// # Errors
    /// Unless `given` is a proper subset with a score for each member.
    pub fn draw_scores_given(
        &self,
        given: &[usize],
        scores: &[f64],
        count: usize,
        seed: Seed,
    ) -> Result<Points, Error> {
        let order = given_first(given, scores, self.dimension())?;
        let ordered = self.copula.marginal(&order)?;
        let mut known = vec![0.0; given.len()];
        self.copula.marginal(given)?.decorrelate(scores, &mut known);
        Ok(Points::standard_normal(order.len(), count, seed).map_rows(|fresh, row| {
            let innovations = [&known, &fresh[known.len()..]].concat();
            let mut point = vec![0.0; order.len()];
            ordered.correlate(&innovations, &mut point);
            point[..scores.len()].copy_from_slice(scores);
            order.iter().zip(point).for_each(|(&input, score)| row[input] = score);
        }))
    }

    /// Maps each of one row's `values` by the distribution that it has in that row, if it has one.
    fn map_row<T: Copy>(
        &self,
        values: &[f64],
        to: &mut [T],
        missing: T,
        map: impl Fn(&Law, f64) -> T,
    ) {
        for ((to, law), &value) in to.iter_mut().zip(&self.laws).zip(values) {
            *to = map(law, value);
        }
        for conditional in &self.conditionals {
            let value = values[conditional.input];
            to[conditional.input] =
                conditional.given(values).map_or(missing, |law| map(&law, value));
        }
    }
}
