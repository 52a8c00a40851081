//! The worst cases, with all distributions perturbed, one, or all but one, and how far each may be
//! off.

use rosa_prob::{Error, Estimate};

use super::Amplitude;
use super::candidates::{Candidates, NOMINAL, Shifters};
use super::search::{Search, State};
use crate::perturbed::probability::Failures;

/// The largest amplitude that a search for a ratio tries.
const MOST_DELTA: f64 = 0.8;
/// The amplitude at which it starts, and the most that one step multiplies it by. Found by
/// experiment.
const FIRST_DELTA: f64 = 0.03;
const MOST_GROWTH: f64 = 4.0;
/// The most passes over the inputs, and the most secant steps after each.
const MOST_SWEEPS: usize = 4;
const MOST_SECANT_STEPS: usize = 30;
/// Those steps end once the ratio's logarithm is met to this share, far within its sampling error.
const RATIO_TOLERANCE: f64 = 1e-6;

/// A worst case: each fold's weight in it, and the bias that choosing its distributions may have
/// left.
pub(super) struct Case {
    pub(super) sums: Vec<f64>,
    /// How far the logarithm of the total may be too high, for noise that the choice picked up.
    optimism: f64,
    /// How far it may be too low, for shifts that were dropped as noise.
    forgone: f64,
}

impl Case {
    /// An estimate that is proportional to the total, with room for both biases.
    pub(super) fn widened(&self, estimate: Estimate) -> Estimate {
        let Estimate { value, low, high, .. } = estimate;
        Estimate::new(value, low * (-self.optimism).exp(), high * self.forgone.exp())
    }

    /// The rise of the probability in this case, as a share of that in `all`.
    pub(super) fn share_of(&self, all: &Self, failures: &Failures<'_>) -> Estimate {
        let own: f64 = failures.sums.iter().sum();
        let rise = |case: &Self, bias: f64| case.sums.iter().sum::<f64>() / own * bias.exp() - 1.0;
        let value = rise(self, 0.0) / rise(all, 0.0);
        let held_out = rise(self, -self.optimism) / rise(all, -all.optimism);
        let bold = rise(self, self.forgone) / rise(all, all.forgone);
        let (parts, alls) =
            (failures.ratios_without(&self.sums), failures.ratios_without(&all.sums));
        let each = parts.iter().zip(&alls).map(|(part, all)| (part - 1.0) / (all - 1.0));
        let half = failures.half_width(&all.sums, each);
        Estimate::new(
            value,
            value.min(held_out).min(bold) - half,
            value.max(held_out).max(bold) + half,
        )
    }
}

pub(super) fn lost_in_noise(delta: f64) -> Error {
    Error::NotApplicable(format!(
        "at delta = {delta:.3}, the failure sample cannot tell the rise of the probability from its \
         own noise; more calls are needed"
    ))
}

/// The worst case with all distributions perturbed.
pub(super) struct Worst<'a> {
    pub(super) candidates: Candidates<'a>,
    pub(super) state: State,
    optimisms: Vec<f64>,
    caution: f64,
}

impl<'a> Worst<'a> {
    /// Chooses the distributions and the amplitude in turn, until the choice stands.
    pub(super) fn find(
        search: &Search<'_>,
        shifters: &'a Shifters,
        amplitude: Amplitude,
        caution: f64,
    ) -> Result<Self, Error> {
        let (start, ratio) = match amplitude {
            Amplitude::Delta(delta) => (delta, None),
            Amplitude::Ratio(ratio) => (FIRST_DELTA, Some(ratio)),
        };
        let mut candidates = Candidates::new(shifters, start);
        let mut state = search.state(&candidates, &vec![NOMINAL; shifters.len()]);
        let mut optimisms = Vec::new();
        for _ in 0..MOST_SWEEPS {
            let before = state.corners.clone();
            optimisms = search.sweep(&candidates, &mut state, None, caution);
            if state.corners.iter().all(|&corner| corner == NOMINAL) {
                return Err(lost_in_noise(candidates.delta));
            }
            if state.corners == before {
                break;
            }
            if let Some(ratio) = ratio {
                (candidates, state) = solve(search, shifters, (candidates, state), ratio);
            }
        }
        match ratio {
            Some(ratio) if candidates.delta == MOST_DELTA && state.total() < ratio => {
                Err(Error::NotApplicable(format!(
                    "at delta = {MOST_DELTA} the reweighted probability has not risen {ratio} times; \
                     give delta or a smaller ratio"
                )))
            }
            _ => Ok(Self { candidates, state, optimisms, caution }),
        }
    }

    /// The share of the logarithm of the ratio that folds outside the choice do not confirm.
    pub(super) fn noise_share(&self) -> f64 {
        self.optimisms.iter().sum::<f64>() / self.state.total().ln()
    }

    /// For each input, the worst case with only its distribution perturbed.
    pub(super) fn alone(&self, search: &Search<'_>) -> Vec<Case> {
        let nominal = search.state(&self.candidates, &vec![NOMINAL; self.optimisms.len()]);
        let case = |input: usize| {
            let (best, optimism) = search.best_move(&self.candidates, &nominal, input, 0.0);
            Case {
                sums: best.map_or(nominal.sums.clone(), |best| best.sums),
                optimism,
                forgone: 0.0,
            }
        };
        (0..self.optimisms.len()).map(case).collect()
    }

    /// This case, and for each input the worst one with that input's distribution as stated.
    pub(super) fn cases(&self, search: &Search<'_>, rechoose: bool) -> (Case, Vec<Case>) {
        let Self { candidates, state, optimisms, caution } = self;
        let inputs = 0..optimisms.len();
        let bolder =
            |input| (*caution > 0.0).then(|| search.best_move(candidates, state, input, 0.0).0)?;
        let bolder: Vec<Option<Vec<f64>>> =
            inputs.clone().map(|input| Some(bolder(input)?.sums)).collect();
        let gain = |sums: &Vec<f64>| (sums.iter().sum::<f64>() / state.total()).ln();
        let gains: Vec<f64> = bolder.iter().map(|sums| sums.as_ref().map_or(0.0, gain)).collect();
        let all = Case {
            sums: state.sums.clone(),
            optimism: optimisms.iter().sum(),
            forgone: gains.iter().sum(),
        };
        let without = |input: usize| {
            let back =
                search.try_move(candidates, state, (input, &search.context(state, input)), NOMINAL);
            let sums = match (back, &bolder[input]) {
                // A distribution that was held back is charged the gain that its shift would have
                // made.
                (_, Some(bolder)) if state.corners[input] == NOMINAL => {
                    let rise = gains[input].exp();
                    let lowered = |(held, bold): (&f64, &f64)| (2.0 * held - bold / rise) / rise;
                    state.sums.iter().zip(bolder).map(lowered).collect()
                }
                (Some(back), _) if rechoose => {
                    let mut state = state.clone();
                    state.apply(input, back);
                    search.sweep(candidates, &mut state, Some(input), *caution);
                    state.sums
                }
                (back, _) => back.map_or(state.sums.clone(), |back| back.sums),
            };
            Case {
                sums,
                optimism: all.optimism - optimisms[input],
                forgone: all.forgone - gains[input],
            }
        };
        let without = inputs.map(without).collect();
        (all, without)
    }
}

/// The amplitude at which the state's corners give `ratio`, by secant steps inside a bracket.
fn solve<'a>(
    search: &Search<'_>,
    shifters: &'a Shifters,
    (mut candidates, mut state): (Candidates<'a>, State),
    ratio: f64,
) -> (Candidates<'a>, State) {
    let (corners, target) = (state.corners.clone(), ratio.ln());
    let (mut low, mut high, mut previous) = (0.0, f64::INFINITY, (0.0, 0.0));
    for _ in 0..MOST_SECANT_STEPS {
        let (delta, reached) = (candidates.delta, state.total().ln());
        *(if reached < target { &mut low } else { &mut high }) = delta;
        if (reached / target - 1.0).abs() < RATIO_TOLERANCE || low == MOST_DELTA {
            break;
        }
        let secant = delta + (target - reached) * (delta - previous.0) / (reached - previous.1);
        let next = if low < secant && secant < high { secant } else { 0.5 * (low + high) };
        previous = (delta, reached);
        candidates = Candidates::new(shifters, next.min(MOST_GROWTH * delta).min(MOST_DELTA));
        state = search.state(&candidates, &corners);
    }
    (candidates, state)
}
