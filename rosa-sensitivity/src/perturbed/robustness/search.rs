//! The search for the distributions under which the failure sample weighs most.
//!
//! A perturbed input's score z is normal with some mean m and sd s, and the copula is kept. So the
//! likelihood ratio of a point is the scores' density at (z − m)/s, over that at z and over Π s.

use super::candidates::{Candidates, Corner, NOMINAL};
use crate::perturbed::copula::{Block, Blocks};
use crate::perturbed::rows::{Rows, scatter, without_each};

/// The standard errors by which the gain of a shift rules out luck, even among thousands of shifts.
const BEYOND_LUCK: f64 = 5.0;

/// How the density of the scores depends on one of them.
enum Link {
    /// Through a row of the precision matrix: its diagonal entry, and the others that are not zero.
    Gaussian(f64, Vec<(usize, f64)>),
    /// Through the density of this block.
    Block(usize),
}

/// A choice of distributions, and the failure sample under it.
#[derive(Clone)]
pub(super) struct State {
    pub(super) corners: Vec<Corner>,
    /// Each input's scores under its chosen distribution, and the logarithm of that distribution's
    /// s.
    scores: Vec<Vec<f64>>,
    log_scales: Vec<f64>,
    pub(super) log_weights: Vec<f64>,
    /// The weight of each fold.
    pub(super) sums: Vec<f64>,
}

/// One input's move to another corner.
pub(super) struct Move {
    corner: Corner,
    scores: Vec<f64>,
    log_scale: f64,
    log_weights: Vec<f64>,
    pub(super) sums: Vec<f64>,
}

pub(super) struct Search<'a> {
    rows: &'a Rows<'a>,
    columns: Vec<Vec<f64>>,
    blocks: Blocks,
    links: Vec<Link>,
    /// Each point's log weight, less the log density of its original scores.
    base: Vec<f64>,
}

impl<'a> Search<'a> {
    pub(super) fn new(rows: &'a Rows<'a>, blocks: Blocks) -> Self {
        let link = |(input, place): (usize, &Option<(usize, usize)>)| {
            let Some((index, place)) = *place else { return Link::Gaussian(1.0, Vec::new()) };
            let block = &blocks.blocks[index];
            block.precision.as_ref().map_or(Link::Block(index), |matrix| {
                let row = block.inputs.iter().copied().zip(matrix[place].iter().copied());
                let others = row.filter(|&(other, entry)| other != input && entry != 0.0);
                Link::Gaussian(matrix[place][place], others.collect())
            })
        };
        let links: Vec<Link> = blocks.places.iter().enumerate().map(link).collect();
        let dimension = links.len();
        let columns: Vec<_> = (0..dimension).map(|input| rows.scores(input)).collect();
        let mut search = Self { rows, columns, blocks, links, base: Vec::new() };
        let density = search.log_density(&search.columns);
        search.base = rows.log_weights.iter().zip(density).map(|(a, b)| a - b).collect();
        search
    }

    fn block_density<'b>(&self, block: usize, column: impl Fn(usize) -> &'b [f64]) -> Vec<f64> {
        let Block { inputs: members, copula, .. } = &self.blocks.blocks[block];
        let columns: Vec<&[f64]> = members.iter().map(|&input| column(input)).collect();
        let mut point = vec![0.0; members.len()];
        let at = |row: usize| {
            point.iter_mut().zip(&columns).for_each(|(score, column)| *score = column[row]);
            copula.log_pdf(&point)
        };
        (0..self.rows.rows.len()).map(at).collect()
    }

    /// The log density of each point, up to a constant.
    fn log_density(&self, scores: &[Vec<f64>]) -> Vec<f64> {
        let mut total = vec![0.0; self.rows.rows.len()];
        for (column, _) in scores.iter().zip(&self.blocks.places).filter(|pair| pair.1.is_none()) {
            total.iter_mut().zip(column).for_each(|(total, score)| *total -= 0.5 * score * score);
        }
        for block in 0..self.blocks.blocks.len() {
            let part = self.block_density(block, |input| &scores[input]);
            total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
        }
        total
    }

    fn moved(&self, input: usize, (mean, sd): (f64, f64)) -> Vec<f64> {
        let scale = 1.0 / sd;
        self.columns[input].iter().map(|score| (score - mean) * scale).collect()
    }

    /// The state at `corners`. One that does not exist gives way to a neighbour that does.
    pub(super) fn state(&self, candidates: &Candidates<'_>, corners: &[Corner]) -> State {
        let (mut chosen, mut scores, mut log_scales) = (Vec::new(), Vec::new(), Vec::new());
        for (input, &[mean, sd]) in corners.iter().enumerate() {
            let (corner, law) = [[mean, sd], [mean, 0], [0, sd]]
                .into_iter()
                .find_map(|corner| Some((corner, candidates.score_law(input, corner)?)))
                .unwrap_or((NOMINAL, (0.0, 1.0)));
            chosen.push(corner);
            scores.push(self.moved(input, law));
            log_scales.push(law.1.ln());
        }
        let log_scale: f64 = log_scales.iter().sum();
        let mut log_weights = self.log_density(&scores);
        log_weights.iter_mut().zip(&self.base).for_each(|(to, base)| *to += base - log_scale);
        let sums = self.rows.sums(log_weights.iter().map(|weight| weight.exp()));
        State { corners: chosen, scores, log_scales, log_weights, sums }
    }

    /// What a move of `input` needs to know of the state: the pull of the other scores on it, or
    /// its block's log density.
    pub(super) fn context(&self, state: &State, input: usize) -> Vec<f64> {
        match &self.links[input] {
            Link::Block(block) => self.block_density(*block, |input| &state.scores[input]),
            Link::Gaussian(_, others) => {
                let mut pull = vec![0.0; self.rows.rows.len()];
                for &(other, entry) in others {
                    pull.iter_mut().zip(&state.scores[other]).for_each(|(to, z)| *to += entry * z);
                }
                pull
            }
        }
    }

    /// The move of `input` to `corner`, if that distribution exists.
    pub(super) fn try_move(
        &self,
        candidates: &Candidates<'_>,
        state: &State,
        (input, context): (usize, &[f64]),
        corner: Corner,
    ) -> Option<Move> {
        let law = candidates.score_law(input, corner)?;
        let (scores, log_scale) = (self.moved(input, law), law.1.ln());
        let mut log_weights: Vec<f64> = match &self.links[input] {
            Link::Gaussian(diagonal, _) => (scores.iter().zip(&state.scores[input]).zip(context))
                .map(|((new, old), pull)| (old - new) * (0.5 * diagonal * (old + new) + pull))
                .collect(),
            Link::Block(block) => {
                let column =
                    |other| &(if other == input { &scores } else { &state.scores[other] })[..];
                self.block_density(*block, column).iter().zip(context).map(|(a, b)| a - b).collect()
            }
        };
        let shift = state.log_scales[input] - log_scale;
        log_weights.iter_mut().zip(&state.log_weights).for_each(|(to, old)| *to += old + shift);
        let sums = self.rows.sums(log_weights.iter().map(|weight| weight.exp()));
        Some(Move { corner, scores, log_scale, log_weights, sums })
    }

    /// The best corner for `input`, found for its mean and then for its sd, unless it has it
    /// already; and the *optimism* of that choice. That is how much the logarithm of the total
    /// falls when each fold is weighed under the choice that the other folds make.
    pub(super) fn best_move(
        &self,
        candidates: &Candidates<'_>,
        state: &State,
        input: usize,
        caution: f64,
    ) -> (Option<Move>, f64) {
        let context = self.context(state, input);
        let (mut best, mut optimism) = (None::<Move>, 0.0);
        for axis in 0..2 {
            let (held, held_sums) = match &best {
                Some(best) => (best.corner, &best.sums),
                None => (state.corners[input], &state.sums),
            };
            let other = |sign: i8| {
                let mut corner = held;
                corner[axis] = sign;
                self.try_move(candidates, state, (input, &context), corner)
            };
            let mut moves: Vec<Move> =
                (-1..=1).filter(|&sign| sign != held[axis]).filter_map(other).collect();
            let options: Vec<&Vec<f64>> =
                [held_sums].into_iter().chain(moves.iter().map(|m| &m.sums)).collect();
            let totals: Vec<f64> = options.iter().map(|sums| sums.iter().sum()).collect();
            let rests: Vec<Vec<f64>> = options.iter().map(|sums| without_each(sums)).collect();
            // A shift must beat the stated moment by `caution` standard errors of its gain.
            let signs: Vec<i8> =
                [held[axis]].into_iter().chain(moves.iter().map(|m| m.corner[axis])).collect();
            let stated = signs.iter().position(|&sign| sign == 0).unwrap_or(0);
            let hurdle = |option: usize| {
                let rise = totals[option] / totals[stated];
                let errors =
                    options[option].iter().zip(options[stated]).map(|(new, old)| new - rise * old);
                caution * scatter(errors)
            };
            let hurdles: Vec<f64> = (0..options.len()).map(hurdle).collect();
            let largest = |size: &dyn Fn(usize) -> f64| {
                let net = |option: usize| size(option) - hurdles[option];
                (1..options.len()).fold(0, |best, k| if net(k) > net(best) { k } else { best })
            };
            let winner = largest(&|option| totals[option]);
            let held_out = |fold: usize| options[largest(&|option| rests[option][fold])][fold];
            let mut confirmed: f64 = (0..held_sums.len()).map(held_out).sum();
            // Among many inputs some shifts pass the hurdle by luck, and every fold then agrees.
            if (totals[winner] - totals[stated]) * caution < BEYOND_LUCK * hurdles[winner] {
                confirmed = confirmed.min(totals[stated]);
            }
            optimism += (totals[winner] / confirmed).ln();
            if winner > 0 {
                best = Some(moves.swap_remove(winner - 1));
            }
        }
        (best, optimism.max(0.0))
    }

    /// Gives each input but `fixed` its best corner in turn, and returns the optimism of each.
    pub(super) fn sweep(
        &self,
        candidates: &Candidates<'_>,
        state: &mut State,
        fixed: Option<usize>,
        caution: f64,
    ) -> Vec<f64> {
        let visit = |input: usize| {
            if Some(input) == fixed {
                return 0.0;
            }
            let (best, optimism) = self.best_move(candidates, state, input, caution);
            best.into_iter().for_each(|best| state.apply(input, best));
            optimism
        };
        (0..self.columns.len()).map(visit).collect()
    }
}

impl State {
    pub(super) fn apply(&mut self, input: usize, change: Move) {
        self.corners[input] = change.corner;
        self.scores[input] = change.scores;
        self.log_scales[input] = change.log_scale;
        self.log_weights = change.log_weights;
        self.sums = change.sums;
    }

    pub(super) fn total(&self) -> f64 {
        self.sums.iter().sum()
    }
}
