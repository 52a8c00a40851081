//! Quadrature over a normal score, and the exponential tilt that meets moment constraints on it.

use rosa_prob::linalg::least_squares;
use rosa_prob::{Law, log_sum_exp, standard_normal};

/// The largest score that a grid reaches; the normal density underflows just past it.
pub(super) const REACH: f64 = 37.0;
/// Nodes are evenly spaced up to about this score, and spread out beyond it.
const BEND: f64 = 4.0;

/// The width of a panel at the centre. Derived: interpolating a smooth map of scores across it errs
/// by width²/8 = 3e-4 times its curvature.
const PANEL: f64 = 0.05;
/// Newton's method stops at this miss in the moments, or gives up after so many steps, or so many
/// halvings of one.
const TOLERANCE: f64 = 1e-10;
const MOST_STEPS: usize = 60;
const MOST_HALVINGS: i32 = 24;
/// A second peak of a tilted density beyond this score is a lump that no sample visits.
const LUMP_SCORE: f64 = 4.0;
/// A step of Newton's method must leave less than this share of the miss. Found by experiment.
const MOST_LEFT: f64 = 0.999;
/// A density has faded at an end of the grid if that node adds less than this to each moment. It is
/// wider than the spacing if every other node has half of its mass, to within this. Found by
/// experiment.
const FADED: f64 = 1e-7;
const UNEVEN_MASS: f64 = 0.02;

/// A quadrature rule for a standard normal score.
pub(super) struct Grid {
    pub(super) scores: Vec<f64>,
    pub(super) log_weights: Vec<f64>,
}

/// The edges of narrow panels of the score, among which are the ends of each state of `law`.
pub(super) fn panel_edges(law: &Law) -> Vec<f64> {
    let mut edges = Grid::new(PANEL).scores;
    let ends = law.states().into_iter().flat_map(|state| [state.low_score, state.high_score]);
    edges.extend(ends.filter(|end| end.is_finite()));
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    edges
}

/// A distribution on a grid: the grid's weights times exp(Σ factor·feature − `log_normaliser`).
pub(super) struct Tilt {
    pub(super) factors: Vec<f64>,
    pub(super) log_normaliser: f64,
    pub(super) shares: Vec<f64>,
}

impl Grid {
    /// The trapezoid rule, with nodes `step` apart at the centre. It suits smooth functions.
    pub(super) fn new(step: f64) -> Self {
        let last = (BEND * (REACH / BEND).asinh() / step) as i32;
        let places = || (-last..=last).map(|node| f64::from(node) * step / BEND);
        let scores: Vec<f64> = places().map(|place| BEND * place.sinh()).collect();
        Self::normalised(places().map(f64::cosh).zip(scores))
    }

    /// The Gauss-Legendre rule of two nodes on each panel. Functions may jump at the edges.
    pub(super) fn of_panels(edges: &[f64]) -> Self {
        Self::normalised(edges.windows(2).flat_map(|panel| {
            let (middle, width) = (0.5 * (panel[0] + panel[1]), panel[1] - panel[0]);
            [-1.0, 1.0].map(|side| (width, middle + side * width / 12f64.sqrt()))
        }))
    }

    /// From each node's width and score.
    fn normalised(nodes: impl Iterator<Item = (f64, f64)>) -> Self {
        let (scores, mut log_weights): (Vec<f64>, Vec<f64>) = nodes
            .map(|(width, score)| (score, width.ln() + standard_normal::log_pdf(score)))
            .unzip();
        let total = log_sum_exp(&log_weights);
        log_weights.iter_mut().for_each(|weight| *weight -= total);
        Self { scores, log_weights }
    }

    /// The distribution with these factors.
    pub(super) fn tilt(&self, features: &[Vec<f64>], factors: Vec<f64>) -> Tilt {
        let mut shares = self.log_weights.clone();
        for (feature, factor) in features.iter().zip(&factors) {
            shares.iter_mut().zip(feature).for_each(|(share, value)| *share += factor * value);
        }
        let largest = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        shares.iter_mut().for_each(|share| *share = (*share - largest).exp());
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        Tilt { factors, log_normaliser: largest + total.ln(), shares }
    }

    /// The tilt by `features` under which each of `moments` has its target as its mean, by damped
    /// Newton steps among the factors that are `allowed`. Where the features are the moments, that
    /// is the stationary point of the convex dual of the Kullback-Leibler problem. Moments must be
    /// of order one. The better of `starts` is taken. `None` if there is no such tilt, or the grid
    /// does not resolve it.
    pub(super) fn solve(
        &self,
        features: &[Vec<f64>],
        moments: &[Vec<f64>],
        targets: &[f64],
        starts: &[Vec<f64>],
        allowed: impl Fn(&[f64]) -> bool,
    ) -> Option<Tilt> {
        let at = |factors: Vec<f64>| {
            let tilt = self.tilt(features, factors);
            let means: Vec<f64> = moments.iter().map(|moment| tilt.mean(moment)).collect();
            let miss: f64 = means.iter().zip(targets).map(|(a, b)| (a - b).powi(2)).sum();
            (tilt, means, miss.sqrt())
        };
        let mut starts = starts.iter().filter(|start| allowed(start)).cloned().map(at);
        let first = starts.next()?;
        let (mut tilt, mut means, mut miss) =
            starts.fold(first, |best, next| if next.2 < best.2 { next } else { best });
        for _ in 0..MOST_STEPS {
            if miss < TOLERANCE {
                return tilt.is_resolved(moments).then_some(tilt);
            }
            let mut jacobian = Vec::new();
            for (moment, mean) in moments.iter().zip(&means) {
                jacobian.extend(features.iter().map(|feature| {
                    let terms = tilt.shares.iter().zip(moment).zip(feature);
                    terms
                        .map(|((share, value), feature)| share * (value - mean) * feature)
                        .sum::<f64>()
                }));
            }
            let misses: Vec<f64> = targets.iter().zip(&means).map(|(a, b)| a - b).collect();
            let step = least_squares(&jacobian, &misses)?;
            let trial = |halvings: i32| -> Vec<f64> {
                let moves = tilt.factors.iter().zip(&step);
                moves.map(|(factor, step)| factor + step * 0.5_f64.powi(halvings)).collect()
            };
            let trials = (0..MOST_HALVINGS).map(trial).filter(|factors| allowed(factors));
            // A search with no solution creeps towards the edge of what is allowed, and ends here.
            (tilt, means, miss) = trials.map(at).find(|found| found.2 < MOST_LEFT * miss)?;
        }
        None
    }

    /// Whether the distribution's density rises again far out, so that its moments rest on a lump
    /// which no sample of the original distribution visits.
    pub(super) fn has_far_lump(&self, tilt: &Tilt) -> bool {
        let peak =
            |k: usize| tilt.shares[k] > tilt.shares[k - 1] && tilt.shares[k] >= tilt.shares[k + 1];
        let peaks: Vec<usize> = (1..self.scores.len() - 1).filter(|&k| peak(k)).collect();
        peaks.len() > 1 && peaks.iter().any(|&k| self.scores[k].abs() > LUMP_SCORE)
    }
}

impl Tilt {
    /// The mean of a function, given at the nodes.
    pub(super) fn mean(&self, values: &[f64]) -> f64 {
        self.shares.iter().zip(values).map(|(share, value)| share * value).sum()
    }

    /// The mean and the standard deviation of a function of any size.
    pub(super) fn moments(&self, values: &[f64]) -> (f64, f64) {
        let mean = self.mean(values);
        let terms = self.shares.iter().zip(values).map(|(share, x)| share.sqrt() * (x - mean));
        (mean, terms.fold(0.0, f64::hypot))
    }

    /// Whether the distribution is wider than the nodes' spacing, and has faded at both ends of the
    /// grid.
    fn is_resolved(&self, moments: &[Vec<f64>]) -> bool {
        let faded = |k: usize| {
            moments.iter().all(|moment| self.shares[k] * (1.0 + moment[k].abs()) < FADED)
        };
        let even: f64 = self.shares.iter().step_by(2).sum();
        (even - 0.5).abs() < UNEVEN_MASS && faded(0) && faded(self.shares.len() - 1)
    }
}
