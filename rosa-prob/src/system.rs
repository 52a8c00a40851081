//! Failure as a logical combination of comparisons of several outputs.

use crate::{Error, Event, Points};

/// A system event: comparisons of outputs with thresholds, joined by and, or, not and "at least k".
///
/// ```
/// use rosa_prob::{Event, System};
///
/// // A series system fails if either margin is negative.
/// let modes = [0, 1].map(|output| Event::below(0.0).map(|event| System::compare(output, event)));
/// let system = System::any(modes.into_iter().collect::<Result<Vec<_>, _>>()?)?;
/// assert!(system.margin(&[3.0, -1e9], &[1.0, 1e9]) > 0.0);
/// assert!(system.margin(&[3.0, 1e9], &[1.0, 1e9]) < 0.0);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct System {
    comparisons: Vec<(usize, Event)>,
    gate: Gate,
}

#[derive(Debug, Clone, PartialEq)]
enum Gate {
    /// The comparison of this index.
    Comparison(usize),
    Not(Box<Gate>),
    AtLeast(usize, Vec<Gate>),
}

impl System {
    /// The event that the output of index `output` lies in `event`. Events leave their thresholds
    /// out; to include one, move it by [`f64::next_up`] or [`f64::next_down`].
    pub fn compare(output: usize, event: Event) -> Self {
        Self { comparisons: vec![(output, event)], gate: Gate::Comparison(0) }
    }

    /// The event that at least `count` of `parts` occur.
    ///
    /// # Errors
    /// Unless `count` is from one to the number of parts.
    pub fn at_least(count: usize, parts: Vec<Self>) -> Result<Self, Error> {
        let requirement = format_args!("from 1 to the number of events, {}", parts.len());
        Error::require((1..=parts.len()).contains(&count), "at_least's count", count, requirement)?;
        let mut comparisons = Vec::new();
        let mut adopt = |part: Self| {
            let mut place = |comparison| {
                comparisons.iter().position(|known| *known == comparison).unwrap_or_else(|| {
                    comparisons.push(comparison);
                    comparisons.len() - 1
                })
            };
            let places: Vec<usize> = part.comparisons.into_iter().map(&mut place).collect();
            part.gate.renumbered(&places)
        };
        let gates = parts.into_iter().map(&mut adopt).collect();
        Ok(Self { comparisons, gate: Gate::AtLeast(count, gates) })
    }

    /// A series system: any of `parts` occurs.
    ///
    /// # Errors
    /// If there is no part.
    pub fn any(parts: Vec<Self>) -> Result<Self, Error> {
        Self::at_least(1, parts)
    }

    /// A parallel system: all of `parts` occur.
    ///
    /// # Errors
    /// If there is no part.
    pub fn all(parts: Vec<Self>) -> Result<Self, Error> {
        Self::at_least(parts.len(), parts)
    }

    /// The event that this one does not occur.
    #[must_use]
    pub fn complement(self) -> Self {
        Self { gate: Gate::Not(Box::new(self.gate)), ..self }
    }

    /// The distinct comparisons in the order of their first mention, each as the index of its
    /// output and its event.
    pub fn comparisons(&self) -> &[(usize, Event)] {
        &self.comparisons
    }

    /// How far a row of `outputs` lies inside the event: positive exactly when the system fails,
    /// and NaN if a compared output is. Each comparison's margin is divided by its entry in `scales`.
    pub fn margin(&self, outputs: &[f64], scales: &[f64]) -> f64 {
        if self.comparisons.iter().any(|&(output, _)| outputs[output].is_nan()) {
            return f64::NAN;
        }
        self.combine(&|comparison| {
            let (output, event) = self.comparisons[comparison];
            let margin = event.margin(outputs[output]);
            let scaled = margin / scales[comparison];
            if margin > 0.0 { scaled.max(f64::MIN_POSITIVE) } else { scaled }
        })
    }

    /// The system's margin from that of each comparison, which `margin` gives by index: the
    /// largest for "or", the smallest for "and", and the k-th largest for "at least k".
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    pub fn combine(&self, margin: &dyn Fn(usize) -> f64) -> f64 {
        self.gate.margin(margin)
    }

    /// A unit for each comparison: the interquartile range of its margin over `outputs`, or
    /// failing that its size.
    pub fn scales(&self, outputs: &Points) -> Vec<f64> {
        let scale = |&(output, event): &(usize, Event)| {
            let margins = outputs.rows().map(|row| event.margin(row[output]));
            let mut margins: Vec<f64> = margins.filter(|margin| margin.is_finite()).collect();
            margins.sort_unstable_by(f64::total_cmp);
            let last = margins.len().checked_sub(1)?;
            let quartiles = margins[last - last / 4] - margins[last / 4];
            let candidates = [quartiles, margins[last] - margins[0], margins[0].abs()];
            candidates.into_iter().find(|scale| scale.is_normal())
        };
        self.comparisons.iter().map(|comparison| scale(comparison).unwrap_or(1.0)).collect()
    }
}

impl Gate {
    fn renumbered(self, places: &[usize]) -> Self {
        match self {
            Self::Comparison(index) => Self::Comparison(places[index]),
            Self::Not(gate) => Self::Not(Box::new(gate.renumbered(places))),
            Self::AtLeast(count, gates) => Self::AtLeast(
                count,
                gates.into_iter().map(|gate| gate.renumbered(places)).collect(),
            ),
        }
    }

    fn margin(&self, of_comparison: &dyn Fn(usize) -> f64) -> f64 {
        match self {
            Self::Comparison(index) => of_comparison(*index),
            // A margin of zero is safe, so its complement fails.
            Self::Not(gate) => match gate.margin(of_comparison) {
                0.0 => f64::MIN_POSITIVE,
                margin => -margin,
            },
            Self::AtLeast(count, gates) => {
                let margins = gates.iter().map(|gate| gate.margin(of_comparison));
                match *count {
                    1 => margins.fold(f64::NEG_INFINITY, f64::max),
                    all if all == gates.len() => margins.fold(f64::INFINITY, f64::min),
                    count => {
                        let mut margins: Vec<f64> = margins.collect();
                        *margins.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1
                    }
                }
            }
        }
    }
}
