//! Finding the distribution that has a shifted mean or standard deviation.

use rosa_prob::{Error, Law};

use super::grid::{Grid, Tilt, panel_edges};
use super::law::{Basis, Exponent, MomentConstraint, PerturbedLaw};

/// The step of the trapezoid rule for moments. Derived: it resolves a tenth of the original spread.
const STEP: f64 = 0.08;
/// Scores at which an unbounded tail shows whether a tilt can be integrated.
const FAR_SCORES: [f64; 2] = [1e3, 1e6];
/// The grid holds the variance if its standard deviation is this close to the exact one.
const SD_TOLERANCE: f64 = 1e-3;
/// A factor of the square that gives light tails, and so is inside the dual's domain for any
/// distribution.
const LIGHT_TAILS: f64 = -0.05;

/// The step of the grid for constraints of the user's own, whose functions may jump.
const FINE_STEP: f64 = 5e-4;

impl PerturbedLaw {
    /// The distribution closest to `law` in Kullback-Leibler divergence that meets `constraints`.
    ///
    /// # Errors
    /// If there is no constraint, a function is constant or not finite, or there is no such
    /// distribution: the constraints repeat or contradict each other, or need a heavier tail than a
    /// tilt gives.
    pub fn closest(law: &Law, constraints: &[MomentConstraint]) -> Result<Self, Error> {
        Error::require(!constraints.is_empty(), "the number of constraints", 0, "at least 1")?;
        let shifter = Shifter::with_step(law, FINE_STEP);
        let nominal = shifter.grid.tilt(&[], Vec::new());
        // A far value may round to an end of the support, where a logarithm is infinite.
        let (min, max) = law.support();
        let inside = |x: f64| {
            if law.is_continuous() { x.max(min.next_up()).min(max.next_down()) } else { x }
        };
        let (mut features, mut targets, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        for (index, constraint) in constraints.iter().enumerate() {
            let at = |&x: &f64| (constraint.function)(inside(x));
            let values: Vec<f64> = shifter.values.iter().map(at).collect();
            let (mean, sd) = nominal.moments(&values);
            let varies = values.iter().any(|&value| value != values[0]);
            let name = format_args!("the sd of the function of constraint {index}");
            let shown = if varies { sd } else { 0.0 };
            Error::require(varies && sd.is_normal(), name, shown, "finite and above 0")?;
            features.push(values.iter().map(|value| (value - mean) / sd).collect());
            targets.push((constraint.mean - mean) / sd);
            terms.push((constraint.clone(), 0.0, (mean, sd)));
        }
        let exponent = |factors: &[f64]| {
            let mut terms = terms.clone();
            terms.iter_mut().zip(factors).for_each(|(term, &factor)| term.1 = factor);
            Exponent::General(terms)
        };
        let start = vec![0.0; targets.len()];
        let allowed = |factors: &[f64]| shifter.integrates(&exponent(factors));
        let tilt = shifter.grid.solve(&features, &features, &targets, &[start], allowed);
        let tilt = tilt.ok_or_else(|| {
            Error::NotApplicable(
                "no closest distribution meets these constraints: they repeat or contradict each other or \
                 the support, or need a heavier tail than an exponential tilt of this one can have"
                    .into(),
            )
        })?;
        Ok(shifter.perturbed(Basis::Closest, exponent(&tilt.factors), &tilt))
    }

    /// The distribution whose mean has moved by `mean_shift` standard deviations. With an
    /// `sd_shift`, its standard deviation is also set, to 1 + `sd_shift` times the original. It is
    /// the closest such distribution where there is one; [`basis`](Self::basis) tells.
    ///
    /// # Errors
    /// If no distribution on the same support has these moments, or only one that is all but a
    /// point.
    pub fn shifted(law: &Law, mean_shift: f64, sd_shift: Option<f64>) -> Result<Self, Error> {
        Shifter::new(law).closest(mean_shift, sd_shift).ok_or_else(|| {
            let sd = sd_shift.map_or(String::new(), |shift| format!(" and {shift} of the sd"));
            let (min, max) = law.support();
            let requirement = format!("one that a distribution on [{min}, {max}] can meet");
            Error::invalid("the shift", format_args!("{mean_shift} of the mean{sd}"), requirement)
        })
    }
}

/// One distribution on a grid, ready for many shifts.
pub(super) struct Shifter {
    law: Law,
    grid: Grid,
    values: Vec<f64>,
    /// The mean and sd, if the grid holds the variance.
    moments: Option<(f64, f64)>,
    /// The standardised value and its square, and the same of the score.
    of_value: [Vec<f64>; 2],
    of_score: [Vec<f64>; 2],
    /// Scores and values far out in the unbounded tails.
    far: Vec<(f64, f64)>,
}

impl Shifter {
    pub(super) fn new(law: &Law) -> Self {
        Self::with_step(law, STEP)
    }

    fn with_step(law: &Law, step: f64) -> Self {
        let grid =
            if law.is_continuous() { Grid::new(step) } else { Grid::of_panels(&panel_edges(law)) };
        let values: Vec<f64> = grid.scores.iter().map(|&score| law.value_at_score(score)).collect();
        let (mean, sd) = grid.tilt(&[], Vec::new()).moments(&values);
        let moments =
            law.sd().filter(|exact| (sd / exact - 1.0).abs() < SD_TOLERANCE).map(|_| (mean, sd));
        let powers = |x: Vec<f64>| [x.clone(), x.iter().map(|x| x * x).collect()];
        let (min, max) = law.support();
        let open = [min, max].into_iter().filter(|end| end.is_infinite());
        let far = open.flat_map(|end| FAR_SCORES.map(|score| score.copysign(end)));
        Self {
            law: law.clone(),
            moments,
            of_value: powers(values.iter().map(|value| (value - mean) / sd).collect()),
            of_score: powers(grid.scores.clone()),
            far: far.map(|score| (score, law.value_at_score(score).clamp(-1e300, 1e300))).collect(),
            grid,
            values,
        }
    }

    fn integrates(&self, exponent: &Exponent) -> bool {
        self.far.iter().all(|&(score, value)| exponent.at(score, value) < 0.5 * score * score)
    }

    /// The distribution as it is.
    pub(super) fn unmoved(&self) -> PerturbedLaw {
        self.perturbed(
            Basis::TiltedScore,
            Exponent::Score([0.0; 2]),
            &self.grid.tilt(&[], Vec::new()),
        )
    }

    /// Whether the mean fixes the standard deviation, as for an input with two values.
    pub(super) fn has_one_moment(&self) -> bool {
        self.law.is_discrete() && self.law.states().len() == 2
    }

    fn perturbed(&self, basis: Basis, exponent: Exponent, tilt: &Tilt) -> PerturbedLaw {
        let moments = self.moments.map(|_| tilt.moments(&self.values));
        let unmoved = tilt.factors.iter().all(|&factor| factor == 0.0);
        let log_normaliser = if unmoved { 0.0 } else { tilt.log_normaliser };
        PerturbedLaw { law: self.law.clone(), basis, exponent, log_normaliser, moments }
    }

    /// The means that the standardised value and its square must have, if a distribution on the
    /// support can.
    fn targets(&self, mean_shift: f64, sd_shift: Option<f64>) -> Option<Vec<f64>> {
        let ((mean, sd), (min, max)) = (self.moments?, self.law.support());
        let (below, above) = (mean_shift - (min - mean) / sd, (max - mean) / sd - mean_shift);
        let spread = sd_shift.map(|shift| 1.0 + shift);
        let fits = spread.is_none_or(|spread| spread > 0.0 && spread * spread < below * above);
        let second = spread.map(|spread| spread * spread + mean_shift * mean_shift);
        (below > 0.0 && above > 0.0 && fits)
            .then(|| [mean_shift].into_iter().chain(second).collect())
    }

    /// The closest distribution with the shifted moments, else the one from
    /// [`by_score`](Self::by_score).
    pub(super) fn closest(&self, mean_shift: f64, sd_shift: Option<f64>) -> Option<PerturbedLaw> {
        let by_value = || {
            let (targets, moments) = (self.targets(mean_shift, sd_shift)?, self.moments?);
            let features = &self.of_value[..targets.len()];
            let exponent = |factors: &[f64]| Exponent::Value(padded(factors), moments);
            let starts = [padded(&[0.0, LIGHT_TAILS]), as_if_normal(mean_shift, sd_shift)];
            let starts = starts.map(|start| start[..targets.len()].to_vec());
            let allowed = |factors: &[f64]| self.integrates(&exponent(factors));
            let tilt = self.grid.solve(features, features, &targets, &starts, allowed)?;
            // A rare state is a lump by design, and a search for failure visits it.
            (!self.law.is_continuous() || !self.grid.has_far_lump(&tilt))
                .then(|| self.perturbed(Basis::Closest, exponent(&tilt.factors), &tilt))
        };
        by_value().or_else(|| self.by_score(mean_shift, sd_shift))
    }

    /// The distribution with the shifted moments under which the original score is still normal.
    pub(super) fn by_score(&self, mean_shift: f64, sd_shift: Option<f64>) -> Option<PerturbedLaw> {
        let (basis, moments, targets) = if self.moments.is_some() {
            (Basis::TiltedScore, &self.of_value, self.targets(mean_shift, sd_shift)?)
        } else {
            let spread = Some(1.0 + sd_shift.unwrap_or(0.0)).filter(|&spread| spread > 0.0)?;
            let second = spread * spread + mean_shift * mean_shift;
            (Basis::ShiftedScore, &self.of_score, vec![mean_shift, second])
        };
        let count = targets.len();
        let features = &self.of_score[..count];
        let starts =
            [[0.0; 2], as_if_normal(mean_shift, sd_shift)].map(|start| start[..count].to_vec());
        let allowed = |factors: &[f64]| padded(factors)[1] < 0.5;
        let tilt = self.grid.solve(features, &moments[..count], &targets, &starts, allowed)?;
        Some(self.perturbed(basis, Exponent::Score(padded(&tilt.factors)), &tilt))
    }
}

/// The factors that would be exact for a normal distribution.
fn as_if_normal(mean_shift: f64, sd_shift: Option<f64>) -> [f64; 2] {
    let precision = (1.0 + sd_shift.unwrap_or(0.0)).powi(-2);
    [mean_shift * precision, 0.5 * (1.0 - precision)]
}

fn padded(factors: &[f64]) -> [f64; 2] {
    [factors[0], factors.get(1).copied().unwrap_or(0.0)]
}
