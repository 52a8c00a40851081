//! A continuous distribution held as a monotone spline of its score, fitted to the user's tails.
//!
//! The score is interpolated as a function of a *position*: a transform of the value that spreads
//! the support over the whole line. Nodes are added until the spline predicts new ones.

use super::distribution::Distribution;
use super::quadrature::{trapezoid, weighted_moments};
use crate::special::{Tails, float_midpoint};
use crate::{Error, standard_normal};

/// Chosen: nodes are refined up to this score, a tail of 2e-33.
const REACH: f64 = 12.0;
/// Chosen: each tail must be known up to this score, a tail of 1e-9.
const LEAST_REACH: f64 = 6.0;
/// Chosen: the error in a score at which an interval is no longer halved.
const TOLERANCE: f64 = 1e-9;
/// Chosen: an interval whose scores differ by more is halved, even if one check agrees by chance.
const WIDEST: f64 = 0.25;
/// Chosen: one whose scores differ by less is not, so that noise does not draw nodes without end.
const NARROWEST: f64 = 1e-5;
/// Chosen: a smooth distribution needs about 2,000.
const MOST_NODES: usize = 20_000;
/// The two tails may miss a sum of one by this, and a score may fall by this, as rounding.
const SLACK: f64 = 1e-6;
/// An upper tail computed as 1 − cdf keeps four digits down to this.
const LEAST_COMPLEMENT: f64 = 1e-12;
/// A moment counts as missing if the last two units of score hold this share of it.
const UNSETTLED_SHARE: f64 = 1e-3;

/// The user's P(X ≤ x) and P(X > x) for a batch of x.
pub(super) type TailFunction<'a> = dyn FnMut(&[f64]) -> Result<Vec<(f64, f64)>, Error> + 'a;

/// The map between values and positions.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Axis {
    min: f64,
    max: f64,
    median: f64,
    spread: f64,
}

impl Axis {
    /// The position of `x`, and its derivative.
    fn position(&self, x: f64) -> (f64, f64) {
        let (above, below) = (x - self.min, self.max - x);
        match (self.min.is_finite(), self.max.is_finite()) {
            (true, true) => (above.ln() - below.ln(), 1.0 / above + 1.0 / below),
            (true, false) => (above.ln(), 1.0 / above),
            (false, true) => (-below.ln(), 1.0 / below),
            (false, false) => {
                let offset = x - self.median;
                ((offset / self.spread).asinh(), 1.0 / offset.hypot(self.spread))
            }
        }
    }

    fn value(&self, position: f64) -> f64 {
        match (self.min.is_finite(), self.max.is_finite()) {
            (true, true) => {
                let from_end = (self.max - self.min) / (1.0 + position.abs().exp());
                if position < 0.0 { self.min + from_end } else { self.max - from_end }
            }
            (true, false) => self.min + position.exp(),
            (false, true) => self.max - (-position).exp(),
            (false, false) => self.median + self.spread * position.sinh(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Node {
    value: f64,
    position: f64,
    /// Infinite where the user's tail gives out.
    score: f64,
    slope: f64,
    /// Whether the interval up to the next node needs no further check.
    settled: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Spline {
    axis: Axis,
    /// Two or more, with rising positions and finite scores that never fall.
    nodes: Vec<Node>,
}

/// The user's function, with its answers checked and turned into scores.
struct CheckedFunction<'a, 'b>(&'a mut TailFunction<'b>);

impl CheckedFunction<'_, '_> {
    /// NaN where the two tails are not probabilities that add up to one.
    fn scores(&mut self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let tails = if values.is_empty() { Vec::new() } else { (self.0)(values)? };
        let count = values.len();
        Error::require(tails.len() == count, "the number of tails", tails.len(), count)?;
        let score = |(lower, upper): (f64, f64)| {
            let smaller = lower.min(upper);
            let is_complement = smaller == 1.0 - lower.max(upper);
            let size = match smaller {
                _ if (lower + upper - 1.0).is_nan() => f64::NAN,
                _ if (lower + upper - 1.0).abs() > SLACK || smaller < -SLACK => f64::NAN,
                _ if smaller < LEAST_COMPLEMENT && (is_complement || smaller < 0.0) => {
                    f64::INFINITY
                }
                _ => -standard_normal::quantile(smaller),
            };
            if lower < upper { -size } else { size }
        };
        Ok(tails.into_iter().map(score).collect())
    }

    /// The three quartiles, by bisection among all floats.
    fn quartiles(&mut self, (min, max): (f64, f64)) -> Result<[f64; 3], Error> {
        let targets = [0.25, 0.5, 0.75].map(standard_normal::quantile);
        let mut brackets = [(min, max); 3];
        // The last sound answer tells on which side of the bulk an unsound one lies.
        let mut anchor = 0f64.clamp(min, max);
        for _ in 0..u64::BITS {
            let middles = brackets.map(|(low, high)| float_midpoint(low, high));
            for (k, score) in self.scores(&middles)?.into_iter().enumerate() {
                let above = if score.is_nan() { middles[k] > anchor } else { score >= targets[k] };
                *(if above { &mut brackets[k].1 } else { &mut brackets[k].0 }) = middles[k];
                anchor = if score.is_nan() { anchor } else { middles[k] };
            }
        }
        Ok(brackets.map(|bracket| bracket.1))
    }

    fn nodes(&mut self, axis: &Axis, values: &[f64]) -> Result<Vec<Node>, Error> {
        let node = |(&value, score): (&f64, f64)| {
            let score =
                if score.is_nan() { f64::INFINITY.copysign(value - axis.median) } else { score };
            Node { value, position: axis.position(value).0, score, slope: 0.0, settled: false }
        };
        Ok(values.iter().zip(self.scores(values)?).map(node).collect())
    }
}

/// The score and its slope at `position`, on the cubic between two nodes.
fn cubic(from: &Node, to: &Node, position: f64) -> (f64, f64) {
    let width = to.position - from.position;
    let (t, secant) = ((position - from.position) / width, (to.score - from.score) / width);
    let square = 3.0 * secant - 2.0 * from.slope - to.slope;
    let cube = from.slope + to.slope - 2.0 * secant;
    (
        from.score + width * t * (from.slope + t * (square + t * cube)),
        from.slope + t * (2.0 * square + 3.0 * t * cube),
    )
}

/// Gives each node with a finite score the slope of the polynomial through its five neighbours,
/// held to three times the secants beside it, which keeps the cubics monotone (Fritsch and
/// Carlson, 1980).
fn set_slopes(nodes: &mut [Node]) {
    let start = nodes.partition_point(|node| node.score == f64::NEG_INFINITY);
    let end = nodes.partition_point(|node| node.score < f64::INFINITY);
    let nodes = &mut nodes[start..end];
    for at in 0..nodes.len() {
        let first = at.saturating_sub(2).min(nodes.len().saturating_sub(5));
        let others = || (first..nodes.len().min(first + 5)).filter(|&other| other != at);
        let gap = |from: usize, to: usize| nodes[to].position - nodes[from].position;
        let secant = |other: usize| (nodes[other].score - nodes[at].score) / gap(at, other);
        let weight = |j: usize| {
            others().filter(|&k| k != j).map(|k| gap(k, at) / gap(k, j)).product::<f64>()
        };
        let slope: f64 = others().map(|other| secant(other) * weight(other)).sum();
        let beside = others().filter(|other| other.abs_diff(at) == 1).map(secant);
        nodes[at].slope = beside.fold(slope.max(0.0), |slope, secant| slope.min(3.0 * secant));
    }
}

/// Going out from the median, ends each side at the first node that is past [`REACH`] or that
/// turns back. The latter is marked as where the tail gives out.
fn trim(nodes: &mut Vec<Node>, median: f64) {
    for direction in [1.0, -1.0] {
        let outside = nodes.partition_point(|node| direction * node.value <= direction * median);
        for at in outside.max(1)..nodes.len() {
            let gain = direction * (nodes[at].score - nodes[at - 1].score);
            if gain < -SLACK {
                nodes[at].score = direction * f64::INFINITY;
            } else if gain < 0.0 {
                nodes[at].score = nodes[at - 1].score;
            }
            if direction * nodes[at].score > REACH {
                nodes.truncate(at + 1);
                break;
            }
        }
        nodes.reverse();
    }
}

/// Checks the middle of each unsettled interval, and adds it. False if there was none.
fn refine(
    nodes: &mut Vec<Node>,
    axis: &Axis,
    source: &mut CheckedFunction<'_, '_>,
) -> Result<bool, Error> {
    let middle_of = |(at, pair): (usize, &[Node])| {
        let value = axis.value(0.5 * (pair[0].position + pair[1].position));
        let position = axis.position(value).0;
        let is_new = pair[0].position < position && position < pair[1].position;
        (is_new && !pair[0].settled).then_some((at, value))
    };
    let (places, values): (Vec<usize>, Vec<f64>) =
        nodes.windows(2).enumerate().filter_map(middle_of).unzip();
    for (&at, mut middle) in places.iter().zip(source.nodes(axis, &values)?) {
        let (from, to) = (nodes[at], nodes[at + 1]);
        let is_right = (cubic(&from, &to, middle.position).0 - middle.score).abs() < TOLERANCE;
        let settles = |rise: f64| rise < NARROWEST || (is_right && rise < WIDEST);
        nodes[at].settled = settles(middle.score - from.score);
        middle.settled = settles(to.score - middle.score);
        nodes.push(middle);
    }
    nodes.sort_by(|a, b| a.position.total_cmp(&b.position));
    Ok(!places.is_empty())
}

fn unfit(reason: std::fmt::Arguments<'_>) -> Error {
    Error::NotApplicable(format!("the distribution's cdf and survival function {reason}"))
}

impl Spline {
    pub(super) fn fit(support: (f64, f64), tails: &mut TailFunction<'_>) -> Result<Self, Error> {
        let mut source = CheckedFunction(tails);
        let [first, median, third] = source.quartiles(support)?;
        let axis = Axis { min: support.0, max: support.1, median, spread: third - first };
        let [low, centre, high] = [first, median, third].map(|x| axis.position(x).0);
        let is_sound = source.scores(&[median])?[0].is_finite();
        if !(is_sound && centre.is_finite() && low < high) {
            return Err(unfit(format_args!(
                "must add up to 1, and rise and fall without a jump; near {median:e} they do not"
            )));
        }
        // The first nodes lie at distances from the centre that double, as far as floats go.
        let unit = (high - low).min(1.0) / 4.0;
        let distances = (0..u64::BITS as i32).map(|doublings| unit * 2f64.powi(doublings));
        let mut values: Vec<f64> =
            distances.flat_map(|far| [centre - far, centre + far]).map(|t| axis.value(t)).collect();
        values.iter_mut().for_each(|x| *x = x.clamp(axis.min.next_up(), axis.max.next_down()));
        values.push(median);
        values.sort_by(f64::total_cmp);
        let mut nodes = source.nodes(&axis, &values)?;
        nodes.retain(|node| node.position.is_finite());
        nodes.dedup_by_key(|node| node.position);
        let mut growing = true;
        loop {
            trim(&mut nodes, median);
            set_slopes(&mut nodes);
            if !growing || nodes.len() > MOST_NODES {
                break;
            }
            growing = refine(&mut nodes, &axis, &mut source)?;
        }
        nodes.retain(|node| node.score.is_finite());
        let spline = Self { axis, nodes };
        spline.check().map(|()| spline)
    }

    fn check(&self) -> Result<(), Error> {
        let Axis { min, max, spread, .. } = self.axis;
        // Next to an end of the support, floats may be too coarse to follow a pole of the density.
        let at_end = |x: f64| (x - min).min(max - x) <= SLACK * spread;
        let ends = [(self.nodes.first(), -1.0, "lower"), (self.nodes.last(), 1.0, "upper")];
        for (end, direction, tail) in ends {
            let Some(end) = end.filter(|_| self.nodes.len() > 1) else {
                return Err(unfit(format_args!("are sound at one point only")));
            };
            if direction * end.score < LEAST_REACH && !at_end(end.value) {
                return Err(unfit(format_args!(
                    "follow the {tail} tail only to {:e}, where it is {:.1e}. Beyond that they \
                     end, turn back, or do not add up to 1; they must reach 1e-9, or the end of \
                     the support",
                    end.value,
                    standard_normal::cdf(-direction * end.score)
                )));
            }
        }
        let jumps = |pair: &&[Node]| {
            let is_point = pair[1].value - pair[0].value <= NARROWEST * SLACK * spread;
            let mass = standard_normal::between(pair[0].score, pair[1].score);
            is_point && mass > NARROWEST && !at_end(pair[0].value)
        };
        self.nodes.windows(2).find(jumps).map_or(Ok(()), |pair| {
            Err(unfit(format_args!(
                "jump at {:e}: give a value that has a probability of its own through a discrete \
                 distribution or a mixture",
                pair[1].value
            )))
        })
    }

    /// The slope with which the score goes on in a straight line past the first or last node.
    fn end_slope(&self, direction: f64) -> (&Node, f64) {
        let (first, last) = (&self.nodes[0], &self.nodes[self.nodes.len() - 1]);
        let end = if direction < 0.0 { first } else { last };
        // Over a whole unit of score, since the last nodes may be crowded and noisy.
        let inner = self.nodes.partition_point(|node| node.score < end.score - direction);
        let inner = if direction < 0.0 { inner } else { inner.saturating_sub(1) };
        let inner = self.nodes.get(inner).unwrap_or(last);
        (end, (end.score - inner.score) / (end.position - inner.position))
    }

    /// The score at `position`, and its slope.
    fn score(&self, position: f64) -> (f64, f64) {
        let after = self.nodes.partition_point(|node| node.position < position);
        if after == 0 || after == self.nodes.len() {
            let (end, slope) = self.end_slope(if after == 0 { -1.0 } else { 1.0 });
            return (end.score + slope * (position - end.position), slope);
        }
        cubic(&self.nodes[after - 1], &self.nodes[after], position)
    }

    pub(super) fn value_at_score(&self, score: f64) -> f64 {
        let after = self.nodes.partition_point(|node| node.score < score);
        if after == 0 || after == self.nodes.len() {
            let (end, slope) = self.end_slope(if after == 0 { -1.0 } else { 1.0 });
            return self.axis.value(end.position + (score - end.score) / slope);
        }
        // Newton's method on the cubic, in a bracket that is halved when a step leaves it.
        let (from, to) = (&self.nodes[after - 1], &self.nodes[after]);
        let (mut low, mut high) = (from.position, to.position);
        let mut position = low + (high - low) * (score - from.score) / (to.score - from.score);
        for _ in 0..u64::BITS {
            let (found, slope) = cubic(from, to, position);
            if (found - score).abs() < 1e-3 * TOLERANCE {
                break;
            }
            *(if found > score { &mut high } else { &mut low }) = position;
            let next = position - (found - score) / slope;
            position = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        self.axis.value(position)
    }
}

impl Distribution for Spline {
    fn support(&self) -> (f64, f64) {
        (self.axis.min, self.axis.max)
    }

    fn tails(&self, x: f64) -> Tails {
        match x {
            _ if x <= self.axis.min => Tails::AT_MIN,
            _ if x >= self.axis.max => Tails::AT_MAX,
            _ => Tails::from_score(self.score(self.axis.position(x).0).0),
        }
    }

    fn value(&self, tails: Tails) -> f64 {
        self.value_at_score(tails.score())
    }

    fn log_density(&self, x: f64) -> f64 {
        let (position, stretch) = self.axis.position(x);
        if position.is_infinite() {
            return f64::NEG_INFINITY;
        }
        let (score, slope) = self.score(position);
        standard_normal::log_pdf(score) + slope.max(0.0).ln() + stretch.ln()
    }

    fn moments(&self) -> (f64, f64) {
        let nodes = trapezoid(|score| self.value_at_score(score));
        let (mean, sd) = weighted_moments(nodes.iter().map(|node| (node.1, node.2)));
        let known = self.nodes[0].score + 2.0..self.nodes[self.nodes.len() - 1].score - 2.0;
        let bounded = self.axis.min.is_finite() && self.axis.max.is_finite();
        let if_settled = |moment: f64, power: i32| {
            let term = |node: &(f64, f64, f64)| {
                node.1 * ((node.2 - self.axis.median) / self.axis.spread).abs().powi(power)
            };
            let far = nodes.iter().filter(|node| node.0.abs() > 4.0 && !known.contains(&node.0));
            let share = far.map(term).sum::<f64>() / nodes.iter().map(term).sum::<f64>();
            if bounded || share < UNSETTLED_SHARE { moment } else { f64::NAN }
        };
        (if_settled(mean, 1), if_settled(sd, 2))
    }
}
