//! The design of the walks: their start points, their orders, and the steps at which they stop.

use std::ops::Range;

use rayon::prelude::*;
use rosa_prob::{Error, Points, Seed};

use super::permutation::Permutation;
use super::players::Players;
use super::redraw::Redraws;
use super::starts::Starts;
use super::tuning::{
    ACCOUNTS_PER_REPEAT, BLOCKS_BEFORE_SHARING, BLOCKS_WITHOUT_PARTIAL, MOST_SHARING,
    POOLED_ROTATIONS,
};

/// What all walks of one estimate have in common.
pub(super) struct Game<'a> {
    pub(super) players: Players,
    pub(super) starts: Starts<'a>,
    pub(super) redraws: Redraws,
    /// Whether the walks are for Shapley effects, and not for Sobol' indices alone.
    pub(super) shapley: bool,
}

impl Game<'_> {
    /// The most steps of one walk.
    pub(super) fn longest_walk(&self) -> usize {
        Block::new(&self.players, self.shapley).longest_walk()
    }
}

/// The orders come in blocks, each from one random order. A block holds its rotations and their
/// reversals, so that each player takes each place equally often. Where these do not put each
/// followed player first and last, two-step walks that do are added for the Sobol' indices.
#[derive(Clone, Copy)]
pub(super) struct Block {
    /// The number of orders for Shapley effects, and the most steps of each.
    whole: (usize, usize),
    /// The same for the orders that serve Sobol' indices alone.
    ends: (usize, usize),
}

impl Block {
    pub(super) fn new(players: &Players, shapley: bool) -> Self {
        let pooling = !players.pooled.is_empty();
        let rotations = if pooling { POOLED_ROTATIONS } else { players.count() };
        let repeats =
            if pooling && shapley { players.accounts().div_ceil(ACCOUNTS_PER_REPEAT) } else { 1 };
        Self {
            whole: (if shapley { 2 * rotations } else { 0 }, players.steps_per_walk()),
            ends: (
                if pooling || !shapley { repeats * players.accounts() } else { 0 },
                (players.count() - 1).min(2),
            ),
        }
    }

    fn orders(self) -> usize {
        self.whole.0 + self.ends.0
    }

    /// The most steps of one walk.
    pub(super) fn longest_walk(self) -> usize {
        if self.whole.0 > 0 { self.whole.1 } else { self.ends.1 }
    }

    /// The walks that `steps` pay for, when `sharing` of them share each order.
    fn walks(self, steps: usize, sharing: usize) -> usize {
        let cost = sharing * (self.whole.0 * self.whole.1 + self.ends.0 * self.ends.1);
        let (blocks, left) = (steps / cost, steps % cost);
        let whole = (left / self.whole.1).min(sharing * self.whole.0);
        let left = if whole < sharing * self.whole.0 { 0 } else { left - whole * self.whole.1 };
        let partial = if blocks >= BLOCKS_WITHOUT_PARTIAL { 0 } else { whole + left / self.ends.1 };
        blocks * sharing * self.orders() + partial
    }
}

/// Walks whose orders and points are made on demand, and come out the same each time.
pub(super) struct Design<'a> {
    game: &'a Game<'a>,
    block: Block,
    starts: Vec<usize>,
    /// The walks that share each order.
    sharing: usize,
    seed: Seed,
}

impl<'a> Design<'a> {
    /// As many walks as `steps` allow.
    pub(super) fn new(game: &'a Game<'a>, steps: usize, seed: Seed) -> Self {
        let block = Block::new(&game.players, game.shapley);
        let walks = block.walks(steps, 1);
        let sharing = (walks / (block.orders() * BLOCKS_BEFORE_SHARING))
            .clamp(1, MOST_SHARING)
            .max(game.redraws.walks_per_order().min(walks / BLOCKS_BEFORE_SHARING));
        let mut stream = seed.stream();
        let mut starts = stream.resample(&game.starts.shares, block.walks(steps, sharing));
        // Whole blocks within a fold keep the balance of orders from counting as error.
        stream.shuffle(&mut starts);
        starts.sort_by_key(|&start| game.starts.points[start].fold);
        Self { game, block, starts, sharing, seed }
    }

    /// The number of permutations.
    pub(super) fn len(&self) -> usize {
        self.starts.len().div_ceil(self.sharing)
    }

    /// The permutations, in ranges whose steps hold at most about `scores` scores.
    pub(super) fn batches(&self, scores: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let each = self.sharing * self.block.longest_walk() * self.game.players.of_input.len();
        let (count, size) = (self.len(), (scores / each).max(1));
        (0..count).step_by(size).map(move |first| first..count.min(first + size))
    }

    pub(super) fn permutation(&self, index: usize) -> Permutation<'_> {
        let players = &self.game.players;
        let (count, place) = (players.count(), index % self.block.orders());
        let mut stream = self.seed.named("orders").child(index / self.block.orders()).stream();
        let mut order: Vec<usize> = (0..count).collect();
        stream.shuffle(&mut order);
        let for_shapley = place < self.block.whole.0;
        let steps: Vec<usize> = if for_shapley {
            order.rotate_left(place / 2 * count / (self.block.whole.0 / 2));
            if place % 2 == 1 {
                order.reverse();
            }
            let matters =
                |&kept: &usize| order[kept - 1..=kept].iter().any(|&p| players.is_followed(p));
            (1..count).filter(matters).collect()
        } else {
            // The pool is stood for by its first member in the order, which is a random one.
            let accounts =
                [0, 1].map(|next| (place - self.block.whole.0 + next) % players.accounts());
            for (account, end) in accounts.into_iter().zip([0, count - 1]) {
                let found = order.iter().position(|&player| players.account[player] == account);
                order.swap(found.unwrap_or(end), end);
            }
            [1, count - 1][..self.block.ends.1].to_vec()
        };
        Permutation {
            order,
            steps,
            starts: &self.starts
                [index * self.sharing..self.starts.len().min((index + 1) * self.sharing)],
            for_shapley,
            for_sobol: !for_shapley || self.block.ends.0 == 0,
            seed: self.seed.child(index),
        }
    }

    /// Some permutations, and the scores of every step of each of their walks, in order.
    pub(super) fn walks(
        &self,
        indices: impl IntoParallelIterator<Item = usize>,
    ) -> Result<(Vec<Permutation<'_>>, Points), Error> {
        let permutations: Vec<Permutation<'_>> =
            indices.into_par_iter().map(|index| self.permutation(index)).collect();
        let dimension = self.game.players.of_input.len();
        let mut scores =
            vec![0.0; dimension * permutations.iter().map(Permutation::len).sum::<usize>()];
        let mut rest = &mut scores[..];
        let parts: Vec<&mut [f64]> = (permutations.iter())
            .filter_map(|permutation| rest.split_off_mut(..dimension * permutation.len()))
            .collect();
        (parts, &permutations).into_par_iter().try_for_each(|(part, permutation)| {
            self.game.redraws.fill(&self.game.players, &self.game.starts, permutation, part)
        })?;
        Ok((permutations, Points::from_rows(dimension, scores)?))
    }
}
