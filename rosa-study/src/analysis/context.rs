//! What a running analysis has at hand.

use std::cell::OnceCell;

use rosa_auto::StandIn;
use rosa_prob::{Error, Event, JointLaw, OnFailure, Problem, Run};
use rosa_sensitivity::{Walk, WalkIndices, leading_inputs};

use super::entries::Entries;
use crate::inputs::Inputs;
use crate::method::Sampling;
use crate::modes::Modes;

/// With more random inputs than this, a default analysis of one input at a time looks at only so many
/// leading ones. Derived: each takes up to a tenth of a second, and a minor one reads as noise.
const MOST_UNSCREENED: usize = 100;
const SCREENED: usize = 20;
/// What a call is taken to be worth, in steps, before it is known whether a surrogate will guide the
/// walks: between the 1 of plain walks and the 20 of guided ones.
const GUIDED_STEPS_PER_CALL: usize = 5;
/// The steps for which the leading inputs are chosen, on a learnt surrogate. Derived: it makes ten
/// times as many, so each input that is followed gets at least 4,000 walks, and a margin below ±0.02.
const SURROGATE_STEPS: usize = 50_000;
/// Derived: with fewer walks on the model, an effect of 0.2 has a margin above ±0.15.
const FEWEST_TELLING_WALKS: usize = 30;

/// What the method has left to guide the walks.
#[derive(Clone, Copy)]
pub(crate) enum Guide<'a> {
    /// Its surrogate, and the problem of the model itself.
    Learnt(&'a StandIn, &'a Problem<'a>),
    /// No surrogate suits the model, though the walks' calls were allotted with one in mind.
    Missing,
    None,
}

pub(crate) struct Context<'a> {
    pub(crate) inputs: &'a Inputs,
    /// The distribution of the random inputs.
    pub(crate) law: &'a JointLaw,
    pub(crate) event: Option<Event>,
    pub(crate) on_failure: OnFailure,
    /// The method that made the run; `None` for a table of finished runs.
    pub(crate) sampling: Option<&'a Sampling>,
    pub(crate) run: &'a Run,
    /// For a system, the comparisons that hold at each point of the run's sample.
    pub(crate) modes: Option<&'a Modes>,
    /// The model, or its surrogate; `None` for a table of finished runs.
    pub(crate) problem: Option<&'a Problem<'a>>,
    /// The calls that this analysis may make.
    pub(crate) calls: usize,
    pub(crate) seed: u64,
    /// The walks that an earlier analysis made.
    pub(crate) walks: &'a OnceCell<WalkIndices>,
    pub(crate) guide: Guide<'a>,
}

/// How a result names and explains an index.
#[derive(Debug, Clone, Copy)]
pub(crate) struct IndexLabel {
    /// Its key under `indices`.
    pub(crate) key: &'static str,
    pub(crate) title: &'static str,
    /// One plain sentence on what its numbers mean.
    pub(crate) meaning: &'static str,
}

impl Context<'_> {
    /// The model, for an estimator that calls it.
    pub(crate) fn model(&self) -> Result<&Problem<'_>, Error> {
        self.problem.ok_or_else(|| {
            Error::NotApplicable(
                "it needs model calls, and a table of runs has none to give".into(),
            )
        })
    }

    /// Whether the run is a table of finished runs, so that no model can be called.
    pub(crate) fn is_table(&self) -> bool {
        self.problem.is_none()
    }

    /// Whether a crashed call counts as a failure; `None` if it stops the run.
    pub(crate) fn crashes_fail(&self) -> Option<bool> {
        (self.on_failure != OnFailure::Stop).then_some(self.on_failure == OnFailure::Failure)
    }

    /// The walks made so far, or new ones on this analysis's calls. Unless `plain`, the method's
    /// surrogate guides them, or else a polynomial.
    pub(crate) fn walk(&self, sobol_only: bool, plain: bool) -> Result<&WalkIndices, Error> {
        if let Some(walks) = self.walks.get() {
            return Ok(walks);
        }
        let entries = Entries::new(self.inputs);
        let walk = |steps: usize| entries.walk(steps).calls(self.calls).sobol_only(sobol_only);
        let walks = match self.guide {
            _ if plain => walk(self.calls).run(self.model()?, self.run, self.seed)?,
            Guide::Learnt(stand_in, problem) => {
                stand_in.walk(&walk(SURROGATE_STEPS), problem, self.seed)?
            }
            Guide::Missing | Guide::None => {
                let steps = self.calls.saturating_mul(GUIDED_STEPS_PER_CALL);
                self.require_telling(entries.columns.len(), steps)?;
                rosa_auto::guided_walk(&walk(steps), self.model()?, self.run, self.seed)?
            }
        };
        Ok(self.walks.get_or_init(|| walks))
    }

    /// Refuses to spend a surrogate's small share of calls on walks that would say nothing.
    fn require_telling(&self, entries: usize, steps: usize) -> Result<(), Error> {
        let length = (entries - 1).min(2 * Walk::leading_for(entries, steps));
        let needed = FEWEST_TELLING_WALKS * length;
        if matches!(self.guide, Guide::Missing) && self.calls < needed {
            return Err(Error::NotApplicable(format!(
                "no surrogate suits this model, and walks without one say little with under {needed} \
                 calls of their own, where they have {}. Raise the budget",
                self.calls
            )));
        }
        Ok(())
    }

    /// The columns that an analysis of one input at a time looks at: all of them, unless they are
    /// very many and it runs only by default.
    pub(crate) fn screened(&self, named: bool) -> Vec<usize> {
        let is_screened = !named && self.law.dimension() > MOST_UNSCREENED;
        let leading = is_screened.then(|| leading_inputs(self.run, SCREENED).ok());
        leading.flatten().unwrap_or_else(|| (0..self.law.dimension()).collect())
    }

    /// The number of random inputs, if `columns` are not all of them.
    pub(crate) fn screened_from(&self, columns: &[usize]) -> Option<usize> {
        Some(self.law.dimension()).filter(|&all| columns.len() < all)
    }
}
