//! Discrete inputs whose states are in no useful order.
//!
//! A rare state in the middle of the order is a thin slice of the input's score, to which no slope
//! leads. So each state gets one call at a common point, and the states are sorted by their outputs.
//! A harmful state then lies in a tail, like any other cause of failure. Sorting moves no
//! probability, so the estimate is as right for one order as for another.

use std::sync::Arc;

use rosa_prob::standard_normal::{cdf, quantile};
use rosa_prob::{Copula, Error, JointLaw, Law, Points, Seed, State};

// All found by experiment.
/// The share of the calls that visits may take for whole numbers, which may be labels.
const SHARE_FOR_LABELS: f64 = 0.4;
/// That for other values, which are more likely measurements.
const SHARE_FOR_MEASURES: f64 = 0.05;
const MOST_VISITS: usize = 10_000;
/// With more discrete inputs than this, none is visited.
const MOST_INPUTS: usize = 20;
/// A state that is less likely than this is not visited.
const NEGLIGIBLE: f64 = 1e-12;
/// The visits to one input that a surrogate learns from at each end of the order.
const LEARNT: usize = 3;

/// One call for each state of some inputs.
pub(crate) struct Visits {
    /// Each input's column and states.
    inputs: Vec<(usize, Vec<State>)>,
    /// The innovations of the calls.
    pub(crate) innovations: Points,
}

/// The states of one input, sorted by their effect.
#[derive(Debug)]
pub(crate) struct Order {
    pub(crate) column: usize,
    states: Vec<State>,
    /// Each state's rank, and the state of each rank.
    ranks: Vec<usize>,
    sorted: Vec<usize>,
    /// The scores between the ranks, both ends included.
    edges: Vec<f64>,
    /// Each state's effect, on a scale of a few units.
    effects: Vec<f64>,
}

fn is_visited(state: &State) -> bool {
    state.probability > NEGLIGIBLE
}

impl Visits {
    /// The visits that a run of so many `calls` can afford. An input that depends on others keeps
    /// its order, which the dependence gives a meaning.
    pub(crate) fn plan(law: &JointLaw, calls: usize, seed: Seed) -> Self {
        let alone = law
            .copula()
            .blocks()
            .into_iter()
            .filter(|block| block.len() == 1)
            .map(|block| block[0]);
        let discrete =
            alone.filter(|&column| law.laws()[column].is_discrete() && !law.is_conditional(column));
        let inputs = discrete.map(|column| (column, law.laws()[column].states()));
        let mut inputs: Vec<_> =
            inputs.filter(|input| input.1.len() > 2).take(MOST_INPUTS + 1).collect();
        inputs.sort_by_key(|input| input.1.len());
        let (mut visits, is_few) = (0, inputs.len() <= MOST_INPUTS);
        inputs.retain(|(_, states)| {
            let share = if states.iter().all(|state| state.value.fract() == 0.0) {
                SHARE_FOR_LABELS
            } else {
                SHARE_FOR_MEASURES
            };
            let total = visits + states.iter().filter(|state| is_visited(state)).count();
            let fits = is_few && total <= ((calls as f64 * share) as usize).min(MOST_VISITS);
            visits = if fits { total } else { visits };
            fits
        });
        // Not the medians, at which a state that switches a term of mean zero would show nothing.
        let common = Points::standard_normal(law.dimension(), 1, seed);
        let mut innovations = Points::new(law.dimension());
        for (column, states) in &inputs {
            for state in states.iter().filter(|state| is_visited(state)) {
                let mut point = common.row(0).to_vec();
                point[*column] = at_share(0.5, (state.low_score, state.high_score));
                innovations.push(&point);
            }
        }
        Self { inputs, innovations }
    }

    /// The orders that the visits' `effects` call for, and the visits that are worth learning from.
    /// An input whose effect only rises or only falls keeps its order.
    pub(crate) fn sort(self, effects: &[f64]) -> (Vec<Order>, Vec<usize>) {
        let (mut orders, mut learnt, mut first) = (Vec::new(), Vec::new(), 0);
        for (column, states) in self.inputs {
            let count = states.iter().filter(|state| is_visited(state)).count();
            let own = bounded(&effects[first..first + count]);
            let mut visits: Vec<usize> = (0..count).collect();
            visits.sort_by(|&a, &b| own[a].total_cmp(&own[b]));
            let ends = visits
                .iter()
                .enumerate()
                .filter(|(rank, _)| *rank < LEARNT || rank + LEARNT >= count);
            learnt.extend(ends.map(|(_, visit)| first + visit));
            first += count;
            if !own.is_sorted() && !own.iter().rev().is_sorted() {
                orders.push(Order::new(column, states, &own));
            }
        }
        (orders, learnt)
    }
}

/// `effects` from −4 to 4 at most, with their median at zero. An infinite one, or a crash, goes to
/// an end.
fn bounded(effects: &[f64]) -> Vec<f64> {
    let mut finite: Vec<f64> =
        effects.iter().copied().filter(|effect| effect.is_finite()).collect();
    finite.sort_unstable_by(f64::total_cmp);
    let median = finite.get(finite.len() / 2).copied().unwrap_or(0.0);
    let reach =
        finite.iter().map(|effect| (effect - median).abs()).fold(f64::MIN_POSITIVE, f64::max);
    let share = |effect: f64| {
        if effect.is_nan() { 1.0 } else { ((effect - median) / reach).clamp(-1.0, 1.0) }
    };
    effects.iter().map(|&effect| 4.0 * share(effect)).collect()
}

/// The share of the probability between two scores that lies below `score`.
fn share_at(score: f64, (low, high): (f64, f64)) -> f64 {
    if low > 0.0 {
        return 1.0 - share_at(-score, (-high, -low));
    }
    (cdf(score) - cdf(low)) / (cdf(high) - cdf(low))
}

/// The inverse of [`share_at`], kept off both ends.
fn at_share(share: f64, (low, high): (f64, f64)) -> f64 {
    if low > 0.0 {
        return -at_share(1.0 - share, (-high, -low));
    }
    // A state too rare to have a width gives no share.
    let share = if share.is_nan() { 0.5 } else { share.clamp(1e-3, 1.0 - 1e-3) };
    quantile(cdf(low) + share * (cdf(high) - cdf(low)))
}

impl Order {
    fn new(column: usize, states: Vec<State>, visited: &[f64]) -> Self {
        let mut seen = visited.iter();
        let effect = |state: &State| {
            is_visited(state).then(|| seen.next().copied()).flatten().unwrap_or(0.0)
        };
        let effects: Vec<f64> = states.iter().map(effect).collect();
        let mut sorted: Vec<usize> = (0..states.len()).collect();
        sorted.sort_by(|&a, &b| effects[a].total_cmp(&effects[b]));
        let mut ranks = vec![0; states.len()];
        sorted.iter().enumerate().for_each(|(rank, &state)| ranks[state] = rank);
        // Each edge comes from the smaller of its two tails.
        let (mut below, mut above) = (vec![0.0], vec![0.0]);
        for (&rising, &falling) in sorted.iter().zip(sorted.iter().rev()) {
            below.push(below[below.len() - 1] + states[rising].probability);
            above.push(above[above.len() - 1] + states[falling].probability);
        }
        let edge = |(&below, &above): (&f64, &f64)| {
            if below < above { quantile(below) } else { -quantile(above) }
        };
        let edges = below.iter().zip(above.iter().rev()).map(edge).collect();
        Self { column, states, ranks, sorted, edges, effects }
    }

    fn state_at(&self, score: f64) -> usize {
        self.states.partition_point(|state| state.high_score < score).min(self.states.len() - 1)
    }

    fn stated_range(&self, state: usize) -> (f64, f64) {
        (self.states[state].low_score, self.states[state].high_score)
    }

    fn sorted_range(&self, state: usize) -> (f64, f64) {
        (self.edges[self.ranks[state]], self.edges[self.ranks[state] + 1])
    }

    /// The middle of the state of a stated `score` in the sorted order, and its effect.
    pub(crate) fn coordinates(&self, score: f64) -> (f64, f64) {
        let state = self.state_at(score);
        (at_share(0.5, self.sorted_range(state)), self.effects[state])
    }

    fn to_stated(&self, score: f64) -> f64 {
        let state =
            self.sorted[self.edges[1..self.states.len()].partition_point(|&edge| edge < score)];
        at_share(share_at(score, self.sorted_range(state)), self.stated_range(state))
    }

    fn to_sorted(&self, score: f64) -> f64 {
        let state = self.state_at(score);
        at_share(share_at(score, self.stated_range(state)), self.sorted_range(state))
    }
}

/// The inputs' copula, with innovations that take the states in their sorted order.
#[derive(Debug)]
struct Reordered {
    copula: Arc<dyn Copula>,
    orders: Arc<[Order]>,
}

impl Copula for Reordered {
    fn dimension(&self) -> usize {
        self.copula.dimension()
    }

    fn correlate(&self, innovations: &[f64], scores: &mut [f64]) {
        self.copula.correlate(innovations, scores);
        self.orders.iter().for_each(|own| scores[own.column] = own.to_stated(scores[own.column]));
    }

    fn decorrelate(&self, scores: &[f64], innovations: &mut [f64]) {
        self.copula.decorrelate(scores, innovations);
        self.orders
            .iter()
            .for_each(|own| innovations[own.column] = own.to_sorted(scores[own.column]));
    }

    fn log_pdf(&self, scores: &[f64]) -> f64 {
        self.copula.log_pdf(scores)
    }

    fn marginal(&self, subset: &[usize]) -> Result<Arc<dyn Copula>, Error> {
        self.copula.marginal(subset)
    }
}

/// A distribution that turns innovations into the scores of `law`, with states in these `orders`.
pub(crate) fn reordered(law: &JointLaw, orders: &Arc<[Order]>) -> Result<JointLaw, Error> {
    if orders.is_empty() {
        return Ok(law.clone());
    }
    let inputs: Vec<usize> = (0..law.dimension()).collect();
    let copula = Reordered { copula: law.copula().marginal(&inputs)?, orders: Arc::clone(orders) };
    JointLaw::new(vec![Law::normal(0.0, 1.0)?; inputs.len()], Arc::new(copula))
}
