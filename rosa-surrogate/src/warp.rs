//! Monotone maps of the output, under which it is closer to a smooth function of modest range.

use rosa_prob::Event;

/// The largest reduced output. Squares and their sums stay finite below it.
const LARGEST: f64 = 1e100;
/// The widths of the signed logarithms on offer, in median distances from the threshold.
const WIDTHS: [f64; 7] = [0.03, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0];
/// The log likelihood that a warp's parameter must earn. Found by experiment.
const WARPING_COST: f64 = 2.0;

/// An increasing map from outputs to numbers without unit. It takes the threshold, or the middle
/// of a band, to zero with the same slope for every shape.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Warp {
    centre: f64,
    scale: f64,
    pub(crate) shape: Shape,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Linear,
    /// The logarithm of the distance from a pole `gap * |edge|` beyond the reduced output `edge`.
    Log {
        edge: f64,
        gap: f64,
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
        Self { centre, scale, shape: Shape::Linear }
    }

    pub(crate) fn with(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// This warp's linear form, then logarithms with each of `gaps` on each side of `outputs`,
    /// then signed logarithms with each of `widths`.
    pub(crate) fn family(self, outputs: &[f64], gaps: &[f64], widths: &[f64]) -> Vec<Self> {
        let linear = self.with(Shape::Linear);
        let mut reduced: Vec<f64> = outputs.iter().map(|&output| linear.apply(output)).collect();
        let (last, stray) = (reduced.len() - 1, reduced.len() / 500);
        let mut at = |rank: usize| *reduced.select_nth_unstable_by(rank, f64::total_cmp).1;
        // A few stray outputs, such as a solver's, must not decide where the pole lies.
        let mut edges =
            vec![at(0).min(0.0), at(stray).min(0.0), at(last - stray).max(0.0), at(last).max(0.0)];
        edges.dedup();
        let logs = edges
            .into_iter()
            .filter(|&edge| edge != 0.0)
            .flat_map(|edge| gaps.iter().map(move |&gap| Shape::Log { edge, gap }));
        let signed = widths.iter().map(|&width| Shape::SignedLog { width });
        [Shape::Linear].into_iter().chain(logs).chain(signed).map(|s| self.with(s)).collect()
    }

    /// The warp of each kind that `likelihood` rates highest, the best first. No pole lies among
    /// the `outputs` or the `thresholds`.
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
        let rate = |warp: Self| (likelihood(&warp), warp);
        let mut rated: Vec<_> = family.into_iter().map(rate).filter(|r| r.0.is_finite()).collect();
        rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut kinds: Vec<(f64, Self)> = Vec::new();
        for mut best in rated {
            if kinds.iter().all(|kind| kind.1.name() != best.1.name()) {
                let halvings = if matches!(best.1.shape, Shape::Log { .. }) { 9 } else { 0 };
                for step in (1..=halvings).map(|halving| 4f64.powf(0.5f64.powi(halving))) {
                    let near = [step, step.recip()].map(|step| rate(best.1.stretched(step)));
                    best = near.into_iter().fold(best, |a, b| if b.0 > a.0 { b } else { a });
                }
                kinds.push(best);
            }
        }
        let worth = |(likelihood, warp): &(f64, Self)| match warp.shape {
            Shape::Linear => *likelihood,
            _ => likelihood - WARPING_COST,
        };
        kinds.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        kinds.into_iter().map(|kind| kind.1).collect()
    }

    /// The logarithm of the distance from the output `pole`, or the linear warp if that lies among
    /// the `outputs`.
    fn with_pole(self, pole: f64, outputs: impl Iterator<Item = f64>) -> Self {
        let linear = self.with(Shape::Linear);
        let (pole, reduced) = (linear.apply(pole), outputs.map(|output| linear.apply(output)));
        let edge = reduced.fold(0.0, if pole < 0.0 { f64::min } else { f64::max });
        let gap = pole / edge - 1.0;
        if gap > 0.0 && gap.is_finite() { self.with(Shape::Log { edge, gap }) } else { linear }
    }

    /// As nearly this warp as suits other `outputs`, whose linear warp is `linear`.
    pub(crate) fn carried_over(self, linear: Self, outputs: impl Iterator<Item = f64>) -> Self {
        match self.shape {
            Shape::Linear => linear,
            Shape::Log { edge, gap } => {
                linear.with_pole(self.centre + self.scale * edge * (1.0 + gap), outputs)
            }
            Shape::SignedLog { width } => {
                linear.with(Shape::SignedLog { width: width * self.scale / linear.scale })
            }
        }
    }

    /// The same map, with a logarithm's edge moved out to `output` if that lies short of the pole.
    pub(crate) fn reaching(self, output: f64) -> Self {
        let Shape::Log { edge, gap } = self.shape else { return self };
        let (pole, reduced) = (edge * (1.0 + gap), self.with(Shape::Linear).apply(output));
        match reduced / edge > 1.0 && pole / reduced > 1.0 {
            true => self.with(Shape::Log { edge: reduced, gap: pole / reduced - 1.0 }),
            false => self,
        }
    }

    /// The same shape with its parameter multiplied by `factor`.
    pub(crate) fn stretched(self, factor: f64) -> Self {
        self.with(match self.shape {
            Shape::Linear => Shape::Linear,
            Shape::Log { edge, gap } => Shape::Log { edge, gap: gap * factor },
            Shape::SignedLog { width } => Shape::SignedLog { width: width * factor },
        })
    }

    /// The warped output. An output beyond a logarithm's edge counts as on the edge.
    #[inline]
    pub(crate) fn apply(&self, output: f64) -> f64 {
        let reduced = ((output - self.centre) / self.scale).clamp(-LARGEST, LARGEST);
        match self.shape {
            Shape::Linear => reduced,
            Shape::Log { edge, gap } => {
                let pole = edge * (1.0 + gap);
                -pole * (-reduced / pole).max(-edge / pole).ln_1p()
            }
            Shape::SignedLog { width } => width * (reduced / width).asinh(),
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
            Shape::Linear => warped,
            Shape::Log { edge, gap } => {
                let pole = edge * (1.0 + gap);
                -pole * (-warped / pole).exp_m1()
            }
            Shape::SignedLog { width } => width * (warped / width).sinh(),
        };
        reduced.clamp(-LARGEST, LARGEST)
    }

    /// The logarithm of the slope of [`apply`](Self::apply).
    pub(crate) fn log_slope(&self, output: f64) -> f64 {
        let reduced = self.with(Shape::Linear).apply(output);
        let of_shape = match self.shape {
            Shape::Linear => 0.0,
            Shape::Log { edge, gap } => {
                let pole = edge * (1.0 + gap);
                -(-reduced / pole).max(-edge / pole).ln_1p()
            }
            Shape::SignedLog { width } => -(reduced / width).hypot(1.0).ln(),
        };
        of_shape - self.scale.ln()
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.shape {
            Shape::Linear => "none",
            Shape::Log { .. } => "log",
            Shape::SignedLog { .. } => "signed-log",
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
