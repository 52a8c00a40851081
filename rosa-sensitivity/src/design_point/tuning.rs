//! The tuned numbers of the search for design points. Lengths are in standard deviations.

// Derived from limits on time and memory.

/// The most failure points, and the most of their scores; a larger sample is resampled.
pub(super) const MOST_POINTS: usize = 30_000;
pub(super) const MOST_SCORES: usize = 4_000_000;
/// The most points among which regions are sought, and to which a surface is fitted.
pub(super) const MOST_FITTED: usize = 2000;
/// The most coefficients of a surface.
pub(super) const MOST_TERMS: usize = 160;
/// The folds of the jackknife, each of which costs a fit.
pub(super) const FOLDS: usize = 8;

// Derived from the failures beyond a plane, whose mean lies 0.2 to 0.5 past it.

/// A cap holds the points that reach to within this of its mean, along the mean's direction.
pub(super) const CAP_DEPTH: f64 = 0.6;
/// A region accounts for the points that reach to within this.
pub(super) const REGION_DEPTH: f64 = 1.5;
/// Across its direction, a plane's failures have variance 1. With more, two modes may be mixed.
pub(super) const MIXED_VARIANCE: f64 = 1.15;
/// A held score lies this far inside its state, which is far above the rounding of a score.
pub(super) const INSET: f64 = 1e-6;

// Found by experiment, on planes, parabolas, and series and parallel systems of 2 to 1,000 inputs.

/// The fewest points of a cap: one in so many of all, within this range.
pub(super) const CAP_ONE_IN: usize = 8;
pub(super) const CAP_POINTS: [usize; 2] = [3, 20];
/// The most caps that are started, and the most moves of each.
pub(super) const MOST_CAPS: usize = 24;
pub(super) const MOST_MOVES: usize = 25;
/// Two caps whose directions have a larger cosine are one region.
pub(super) const SAME_REGION: f64 = 0.9;
/// A smaller share of the failures is not looked into.
pub(super) const LEAST_SHARE: f64 = 0.01;
/// The fewest points for each coefficient of a surface.
pub(super) const POINTS_PER_TERM: usize = 4;
/// A fit is repeated so often without the points that miss it by so many median misses.
pub(super) const TRIMMINGS: usize = 3;
pub(super) const OUTLIER: f64 = 5.0;
/// A surface that misses its points by more does not locate the limit state.
pub(super) const MOST_RESIDUAL: f64 = 0.3;
/// The least margin of a score. The residual of a nearly exact fit understates its bias.
pub(super) const LEAST_MARGIN: f64 = 1e-3;
/// A design point is sought this far at most across the direction of its region's mean.
pub(super) const MOST_OFFSET: f64 = 2.0;
/// A region is split if its surface misses by more than this on average, and the surfaces of the
/// parts miss by less than this share of that.
pub(super) const SPLIT_MISFIT: f64 = 0.005;
pub(super) const SPLIT_GAIN: f64 = 0.3;
/// Regions whose design points are nearer than this are one.
pub(super) const SAME_POINT: f64 = 1.0;
/// A design point this far short of all fitted points comes from a jump in the output.
pub(super) const MOST_EXTRAPOLATION: f64 = 1.0;
/// The bias of a design point is at most this times its move under a kernel of half the variance.
pub(super) const BIAS_PER_MOVE: f64 = 4.0;
/// How often a region is split in turn, and how often its points change sides in one split.
pub(super) const MOST_SPLITS: usize = 2;
pub(super) const REASSIGNMENTS: usize = 5;
/// A discrete input is held at a state that has this share of a region, if so many points remain.
pub(super) const LEADING_STATE: f64 = 0.3;
pub(super) const FEWEST_IN_STATE: usize = 10;
/// One point describes a region badly if the half space behind it has a probability that is off by
/// this factor, or the region's mean is off that of the half space by this length.
pub(super) const POOR_FACTOR: f64 = 3.0;
pub(super) const POOR_MEAN: f64 = 0.5;
/// For the margin of a plane's distance, its probability is at most this factor too high.
pub(super) const MOST_OVERESTIMATE: f64 = 10.0;
/// The fewest effective failures that give design points.
pub(super) const FEWEST_FAILURES: f64 = 5.0;
