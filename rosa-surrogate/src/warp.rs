//! Monotone maps of the output, under which it is closer to a smooth function of modest range.

use std::mem::discriminant;

use rosa_prob::Event;

/// The largest reduced output. Squares and their sums stay finite below it.
const LARGEST: f64 = 1e100;
/// The widths of the signed logarithms on offer, in median distances from the threshold.
const WIDTHS: [f64; 7] = [0.03, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0];
/// The log likelihood that a warp's parameter must earn. Found by experiment.
const WARPING_COST: f64 = 2.0;
/// The powers on offer beside the logarithm. The reciprocal undoes an amplification, as of a column
/// near buckling, and the square undoes the length of a vector, such as an equivalent stress.
const POWERS: [i32; 2] = [-1, 2];
/// The log likelihood that such a power must earn besides. Found by experiment.
const POWER_COST: f64 = 3.0;
/// A power maps all outputs to a half line. Predictions beyond its end count as this far short of it,
/// where the threshold is one short.
const LEAST_POWERED: f64 = 1e-4;

/// An increasing map from outputs to numbers without unit. It takes the threshold, or the middle
/// of a band, to zero with the same slope for every shape.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Warp {
    centre: f64,
    scale: f64,
    pub(crate) shape: Transform,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Transform {
    Linear,
    /// This `power` of the distance from a pole `gap * |edge|` beyond the reduced output `edge`, or
    /// its logarithm if the power is zero (Box and Cox, 1964).
    BoxCox {
        edge: f64,
        gap: f64,
        power: i32,
    },
    /// Linear within `width` of the threshold, and logarithmic on both sides beyond.
    SignedLog {
        width: f64,
    },
}

impl Warp {
    /// The linear warp that gives finite `outputs` a median distance of one from the threshold.
    pub(crate) fn linear(outputs: &[f64], event: Event) -> Self {
        let centre = match event.thresholds() {
            (Some(above), Some(below)) => 0.5 * above + 0.5 * below,
            (above, below) => above.or(below).unwrap_or(0.0),
        };
        Self::about(outputs, centre)
    }

    /// As [`linear`](Self::linear), about any centre.
    pub(crate) fn about(outputs: &[f64], centre: f64) -> Self {
        let scale = positive_quantile(outputs.iter().map(|output| (output - centre).abs()), 0.5);
        Self { centre, scale, shape: Transform::Linear }
    }

    pub(crate) fn with(self, shape: Transform) -> Self {
        Self { shape, ..self }
    }

    /// This warp's linear form, then logarithms with each of `gaps` on each side of `outputs`,
    /// then signed logarithms with each of `widths`.
    pub(crate) fn family(self, outputs: &[f64], gaps: &[f64], widths: &[f64]) -> Vec<Self> {
        let linear = self.with(Transform::Linear);
        let mut reduced: Vec<f64> = outputs.iter().map(|&output| linear.apply(output)).collect();
        let (last, stray) = (reduced.len() - 1, reduced.len() / 500);
        let mut at = |rank: usize| *reduced.select_nth_unstable_by(rank, f64::total_cmp).1;
        // A few stray outputs, such as a solver's, must not decide where the pole lies.
        let mut edges =
            vec![at(0).min(0.0), at(stray).min(0.0), at(last - stray).max(0.0), at(last).max(0.0)];
        edges.dedup();
        let logs = edges.into_iter().filter(|&edge| edge != 0.0).flat_map(|edge| {
            gaps.iter().map(move |&gap| Transform::BoxCox { edge, gap, power: 0 })
        });
        let signed = widths.iter().map(|&width| Transform::SignedLog { width });
        [Transform::Linear].into_iter().chain(logs).chain(signed).map(|s| self.with(s)).collect()
    }

    /// The warp of each [`Transform`] that `likelihood` rates highest, less its cost, the best first. No
    /// pole lies among the `outputs` or the `thresholds`.
    pub(crate) fn likeliest(
        self,
        outputs: &[f64],
        thresholds: &[f64],
        likelihood: &dyn Fn(&Self) -> f64,
    ) -> Vec<Self> {
        let known = [outputs, thresholds].concat();
        let gaps: Vec<f64> = (-12..=2).map(|power| 4f64.powi(power)).collect();
        let mut family = self.family(&known, &gaps, &WIDTHS);
        family.push(self.with_pole(0.0, known.iter().copied()));
        let logs: Vec<Self> = family.iter().copied().filter(|own| own.power().is_some()).collect();
        family.extend(
            POWERS.iter().flat_map(|&power| logs.iter().map(move |own| own.with_power(power))),
        );
        let rate = |warp: Self| (likelihood(&warp) - warp.cost(), warp);
        let mut rated: Vec<_> = family.into_iter().map(rate).filter(|r| r.0.is_finite()).collect();
        rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut kinds: Vec<(f64, Self)> = Vec::new();
        for mut best in rated {
            if kinds.iter().all(|kind| discriminant(&kind.1.shape) != discriminant(&best.1.shape)) {
                let halvings = if best.1.power().is_some() { 9 } else { 0 };
                for step in (1..=halvings).map(|halving| 4f64.powf(0.5f64.powi(halving))) {
                    let near = [step, step.recip()].map(|step| rate(best.1.stretched(step)));
                    best = near.into_iter().fold(best, |a, b| if b.0 > a.0 { b } else { a });
                }
                kinds.push(best);
            }
        }
        kinds.sort_by(|a, b| b.0.total_cmp(&a.0));
        kinds.into_iter().map(|kind| kind.1).collect()
    }

    /// The logarithm of the distance from the output `pole`, or the linear warp if that lies among
    /// the `outputs`.
    fn with_pole(self, pole: f64, outputs: impl Iterator<Item = f64>) -> Self {
        let linear = self.with(Transform::Linear);
        let (pole, reduced) = (linear.apply(pole), outputs.map(|output| linear.apply(output)));
        let edge = reduced.fold(0.0, if pole < 0.0 { f64::min } else { f64::max });
        let gap = pole / edge - 1.0;
        if gap > 0.0 && gap.is_finite() {
            self.with(Transform::BoxCox { edge, gap, power: 0 })
        } else {
            linear
        }
    }

    /// What its parameters must earn in log likelihood.
    fn cost(&self) -> f64 {
        match self.shape {
            Transform::Linear => 0.0,
            Transform::BoxCox { power: 0, .. } | Transform::SignedLog { .. } => WARPING_COST,
            Transform::BoxCox { .. } => WARPING_COST + POWER_COST,
        }
    }

    fn power(&self) -> Option<i32> {
        if let Transform::BoxCox { power, .. } = self.shape { Some(power) } else { None }
    }

    /// The same pole with another power, if it has a pole.
    fn with_power(self, power: i32) -> Self {
        let Transform::BoxCox { edge, gap, .. } = self.shape else { return self };
        self.with(Transform::BoxCox { edge, gap, power })
    }

    /// As nearly this warp as suits other `outputs`, whose linear warp is `linear`.
    pub(crate) fn carried_over(self, linear: Self, outputs: impl Iterator<Item = f64>) -> Self {
        match self.shape {
            Transform::Linear => linear,
            Transform::BoxCox { edge, gap, power } => linear
                .with_pole(self.centre + self.scale * edge * (1.0 + gap), outputs)
                .with_power(power),
            Transform::SignedLog { width } => {
                linear.with(Transform::SignedLog { width: width * self.scale / linear.scale })
            }
        }
    }

    /// The same map, with its edge moved out to `output` if that lies short of the pole.
    pub(crate) fn reaching(self, output: f64) -> Self {
        let Transform::BoxCox { edge, gap, power } = self.shape else { return self };
        let (pole, reduced) = (edge * (1.0 + gap), self.with(Transform::Linear).apply(output));
        match reduced / edge > 1.0 && pole / reduced > 1.0 {
            true => {
                self.with(Transform::BoxCox { edge: reduced, gap: pole / reduced - 1.0, power })
            }
            false => self,
        }
    }

    /// The same shape with its parameter multiplied by `factor`.
    pub(crate) fn stretched(self, factor: f64) -> Self {
        self.with(match self.shape {
            Transform::Linear => Transform::Linear,
            Transform::BoxCox { edge, gap, power } => {
                Transform::BoxCox { edge, gap: gap * factor, power }
            }
            Transform::SignedLog { width } => Transform::SignedLog { width: width * factor },
        })
    }

    /// The warped output. An output beyond the edge counts as on the edge.
    #[inline]
    pub(crate) fn apply(&self, output: f64) -> f64 {
        let reduced = ((output - self.centre) / self.scale).clamp(-LARGEST, LARGEST);
        match self.shape {
            Transform::Linear => reduced,
            Transform::BoxCox { edge, gap, power } => {
                let (pole, power) = (edge * (1.0 + gap), f64::from(power));
                let log = (-reduced / pole).max(-edge / pole).ln_1p();
                let bent = if power == 0.0 { log } else { (power * log).exp_m1() / power };
                (-pole * bent).clamp(-LARGEST, LARGEST)
            }
            Transform::SignedLog { width } => width * (reduced / width).asinh(),
        }
    }

    /// The output that has this warped value.
    #[inline]
    pub(crate) fn invert(&self, warped: f64) -> f64 {
        self.centre + self.scale * self.unbend(warped)
    }

    /// What the linear warp makes of the output that has this warped value.
    #[inline]
    pub(crate) fn unbend(&self, warped: f64) -> f64 {
        let reduced = match self.shape {
            Transform::Linear => warped,
            Transform::BoxCox { edge, gap, power } => {
                let (pole, power) = (edge * (1.0 + gap), f64::from(power));
                let bent = -warped / pole;
                let log = if power == 0.0 {
                    bent
                } else {
                    (power * bent).max(LEAST_POWERED - 1.0).ln_1p() / power
                };
                -pole * log.exp_m1()
            }
            Transform::SignedLog { width } => width * (warped / width).sinh(),
        };
        reduced.clamp(-LARGEST, LARGEST)
    }

    /// The logarithm of the slope of [`apply`](Self::apply).
    pub(crate) fn log_slope(&self, output: f64) -> f64 {
        let reduced = self.with(Transform::Linear).apply(output);
        let of_shape = match self.shape {
            Transform::Linear => 0.0,
            Transform::BoxCox { edge, gap, power } => {
                let pole = edge * (1.0 + gap);
                f64::from(power - 1) * (-reduced / pole).max(-edge / pole).ln_1p()
            }
            Transform::SignedLog { width } => -(reduced / width).hypot(1.0).ln(),
        };
        of_shape - self.scale.ln()
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.shape {
            Transform::Linear => "none",
            Transform::BoxCox { power: 0, .. } => "log",
            Transform::BoxCox { .. } => "power",
            Transform::SignedLog { .. } => "signed-log",
        }
    }
}

/// The quantile at `level` of the finite, positive `values`; one if there is none.
pub(crate) fn positive_quantile(values: impl Iterator<Item = f64>, level: f64) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| *value > 0.0 && value.is_finite()).collect();
    if values.is_empty() {
        return 1.0;
    }
    let rank = ((values.len() - 1) as f64 * level) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_power_has_its_inverse_and_its_slope() {
        let linear = Warp::about(&[1.0, 2.0, 9.0], 3.0);
        for (pole, power) in [-1.0, 12.0].into_iter().flat_map(|at| [-1, 0, 2].map(|own| (at, own)))
        {
            let warp = linear.with_pole(pole, [0.0, 10.0].into_iter()).with_power(power);
            assert_eq!((warp.power(), warp.apply(3.0)), (Some(power), 0.0));
            for output in [0.5, 2.0, 7.0] {
                assert!((warp.invert(warp.apply(output)) - output).abs() < 1e-12);
                let slope = (warp.apply(output + 1e-6) - warp.apply(output - 1e-6)) / 2e-6;
                assert!((slope.ln() - warp.log_slope(output)).abs() < 1e-7, "{warp:?}");
            }
        }
    }
}
