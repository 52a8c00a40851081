//! Independent blocks of inputs, each with a copula of its own.

use std::sync::Arc;

use super::with_scratch;
use crate::gaussian::check_subset;
use crate::{Copula, Error, Tie, standard_normal};

/// Blocks of inputs that are independent of each other. An input in no block is independent of all.
#[derive(Debug, Clone)]
pub struct BlockCopula {
    dimension: usize,
    /// The members of each block rise, so that the Rosenblatt map keeps the inputs' order.
    blocks: Vec<(Vec<usize>, Arc<dyn Copula>)>,
    /// For each input, its block and its place in it.
    places: Vec<Option<(usize, usize)>>,
}

impl BlockCopula {
    /// Joins `blocks`, each a list of inputs in any order and their copula in that order.
    ///
    /// # Errors
    /// If a block names an input that does not exist or is in another block, or its copula has
    /// another dimension.
    pub fn new(
        dimension: usize,
        blocks: Vec<(Vec<usize>, Arc<dyn Copula>)>,
    ) -> Result<Self, Error> {
        Error::require(dimension > 0, "the dimension", dimension, "at least 1")?;
        let mut taken = vec![false; dimension];
        let mut kept = Vec::new();
        for (mut members, copula) in blocks {
            check_subset(&members, dimension)?;
            let found = copula.dimension();
            Error::require(found == members.len(), "a block's dimension", found, members.len())?;
            for &input in &members {
                let free = !std::mem::replace(&mut taken[input], true);
                Error::require(free, format_args!("input {input}"), "in two blocks", "in one")?;
            }
            if !copula.is_independent() {
                let mut order: Vec<usize> = (0..found).collect();
                order.sort_unstable_by_key(|&place| members[place]);
                let copula = if order.is_sorted() { copula } else { copula.marginal(&order)? };
                members.sort_unstable();
                kept.push((members, copula));
            }
        }
        let mut places = vec![None; dimension];
        for (block, (members, _)) in kept.iter().enumerate() {
            for (place, &input) in members.iter().enumerate() {
                places[input] = Some((block, place));
            }
        }
        Ok(Self { dimension, blocks: kept, places })
    }

    /// The inputs that are in no block.
    fn alone(&self) -> impl Iterator<Item = usize> {
        (0..self.dimension).filter(|&input| self.places[input].is_none())
    }

    fn map(&self, from: &[f64], to: &mut [f64], map: impl Fn(&dyn Copula, &[f64], &mut [f64])) {
        to.copy_from_slice(from);
        for (members, copula) in &self.blocks {
            with_scratch(2 * members.len(), |scratch| {
                let (part, image) = scratch.split_at_mut(members.len());
                part.iter_mut().zip(members).for_each(|(value, &input)| *value = from[input]);
                map(copula.as_ref(), part, image);
                members.iter().zip(image).for_each(|(&input, value)| to[input] = *value);
            });
        }
    }
}

impl Copula for BlockCopula {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn correlate(&self, innovations: &[f64], scores: &mut [f64]) {
        self.map(innovations, scores, |copula, from, to| copula.correlate(from, to));
    }

    fn correlate_rows(&self, rows: &mut [f64]) {
        let count = rows.len() / self.dimension;
        for (members, copula) in &self.blocks {
            with_scratch(count * members.len(), |parts| {
                let size = members.len();
                for (part, row) in
                    parts.chunks_exact_mut(size).zip(rows.chunks_exact(self.dimension))
                {
                    part.iter_mut().zip(members).for_each(|(value, &input)| *value = row[input]);
                }
                copula.correlate_rows(parts);
                for (part, row) in
                    parts.chunks_exact(size).zip(rows.chunks_exact_mut(self.dimension))
                {
                    members.iter().zip(part).for_each(|(&input, value)| row[input] = *value);
                }
            });
        }
    }

    fn decorrelate(&self, scores: &[f64], innovations: &mut [f64]) {
        self.map(scores, innovations, |copula, from, to| copula.decorrelate(from, to));
    }

    fn log_pdf(&self, scores: &[f64]) -> f64 {
        let alone = self.alone().map(|input| standard_normal::log_pdf(scores[input]));
        let joined = self.blocks.iter().map(|(members, copula)| {
            with_scratch(members.len(), |part| {
                part.iter_mut().zip(members).for_each(|(value, &input)| *value = scores[input]);
                copula.log_pdf(part)
            })
        });
        alone.chain(joined).sum()
    }

    fn marginal(&self, subset: &[usize]) -> Result<Arc<dyn Copula>, Error> {
        check_subset(subset, self.dimension)?;
        // Each member's block, its place in the subset, and its place in the block.
        let located = subset.iter().enumerate().filter_map(|(place, &input)| {
            self.places[input].map(|(block, within)| (block, place, within))
        });
        let mut located: Vec<_> = located.collect();
        located.sort_unstable();
        let mut blocks = Vec::new();
        for members in located.chunk_by(|a, b| a.0 == b.0).filter(|members| members.len() > 1) {
            let (places, within): (Vec<usize>, Vec<usize>) =
                members.iter().map(|member| (member.1, member.2)).unzip();
            blocks.push((places, self.blocks[members[0].0].1.marginal(&within)?));
        }
        Ok(Arc::new(Self::new(subset.len(), blocks)?))
    }

    fn is_independent(&self) -> bool {
        self.blocks.is_empty()
    }

    fn is_gaussian(&self) -> bool {
        self.blocks.iter().all(|(_, copula)| copula.is_gaussian())
    }

    fn ties(&self) -> Vec<Tie> {
        let ties = self.blocks.iter().flat_map(|(members, copula)| {
            let named = |tie: Tie| Tie {
                follower: members[tie.follower],
                leader: members[tie.leader],
                ..tie
            };
            copula.ties().into_iter().map(named)
        });
        ties.collect()
    }

    fn blocks(&self) -> Vec<Vec<usize>> {
        let mut blocks: Vec<Vec<usize>> = self.alone().map(|input| vec![input]).collect();
        for (members, copula) in &self.blocks {
            let named = |block: Vec<usize>| block.into_iter().map(|place| members[place]).collect();
            blocks.extend(copula.blocks().into_iter().map(named));
        }
        blocks.sort_unstable();
        blocks
    }
}
