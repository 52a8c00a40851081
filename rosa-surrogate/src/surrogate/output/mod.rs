//! The surrogate of one output: which calls it learns from, and whether it is the worst of several
//! failure modes.
//!
//! An output such as the least of several margins has kinks, and a mode in large units hides behind
//! the others until it almost fails. One smooth function fits that badly. So the calls may be split
//! among modes with a smooth surrogate each, and the split stands if its likelihood is greater.
//! Each smooth surrogate is a [`Response`], and its *evidence* is its log marginal likelihood. A *row*
//! is the place of a call among all calls so far.
//!
//! An output may instead have a [`Jump`], a step into failure. Its first response is then the smooth
//! part, and its second is positive beyond the step.

mod splits;

use rosa_prob::Error;
use rosa_prob::standard_normal::cdf;

use super::coordinates::Placed;
use super::field::{Family, MANY_INPUTS};
use super::jump::Jump;
use super::miss::{Miss, are_surprising};
use super::modes::{Modes, owners};
use super::outliers::{self, Outlier};
use super::response::{Column, Response};
use super::selection::{CHEAP, EXACT};
use crate::process::Prediction;

// All found by experiment.
/// The most calls in a Gaussian process, whose time grows as their cube.
pub(crate) const MOST_IN_PROCESS: usize = 600;
/// The most calls in a polynomial.
const MOST_IN_REGRESSION: usize = 6000;
/// The most input values that they may hold.
const MOST_REGRESSION_VALUES: usize = 1 << 24;
/// Modes are looked for once the calls have grown by this factor, if there is a sign of them.
const GROWTH_WITH_SIGN: f64 = 1.15;
/// The same with no sign.
const GROWTH: f64 = 1.55;
/// After so many searches in a row that had a sign and found nothing, the model is taken to be merely
/// rough. Once fits are no longer [`CHEAP`], the next waits for the growth of the second number.
const IN_VAIN: (usize, f64) = (2, 2.5);
/// Beside modes, the single surrogate is refitted once the calls have grown by this factor.
const RIVAL_GROWTH: f64 = 1.5;
/// The most searches for modes in a row, while each finds some.
const SEARCHES: usize = 3;
/// A fit that explains less of the variance than this may hold several modes.
const ROUGH: f64 = 0.99;
/// A split is refined if its log likelihood is at most this much for each call below the best.
const DEFICIT_PER_CALL: f64 = 0.6;
/// The most times in a row that calls are dealt to the modes: of a new split, and of one that stands.
const DEALS: usize = 3;
const DEALS_OF_NEW_CALLS: usize = 2;

#[derive(Debug, Clone)]
pub(super) struct Output {
    /// One surrogate of all calls. While there are modes, it is fitted only now and then.
    whole: Response,
    modes: Option<Modes>,
    /// It stands in for both, where it is likelier.
    jump: Option<Jump>,
    /// The calls that it was fitted to, out of the first `seen`.
    pub(super) rows: Vec<usize>,
    seen: usize,
    /// The calls at the last search for modes.
    searched: usize,
    /// The searches in a row that had a sign of modes and found none.
    in_vain: usize,
    fails_below: bool,
    /// See [`Surrogate::leads`](super::Surrogate::leads).
    pub(super) leads: Vec<usize>,
    /// See [`Surrogate::suspects`](super::Surrogate::suspects).
    pub(super) suspects: Vec<Outlier>,
}

impl Output {
    /// The output lies inside the event if any of these does.
    pub(super) fn responses(&self) -> &[Response] {
        self.jump.as_ref().map_or(self.smooth(), |jump| &jump.responses)
    }

    pub(super) fn responses_mut(&mut self) -> &mut [Response] {
        match (&mut self.jump, &mut self.modes) {
            (Some(jump), _) => &mut jump.responses,
            (None, Some(modes)) => &mut modes.responses,
            (None, None) => std::slice::from_mut(&mut self.whole),
        }
    }

    /// The best responses that have no jump. They alone hold every call.
    fn smooth(&self) -> &[Response] {
        self.modes.as_ref().map_or(std::slice::from_ref(&self.whole), |modes| &modes.responses)
    }

    pub(super) fn has_jump(&self) -> bool {
        self.jump.is_some()
    }

    /// The output, from that of each response.
    pub(super) fn worst(&self, mut outputs: impl Iterator<Item = f64>) -> f64 {
        let Some(jump) = &self.jump else {
            return outputs.fold(f64::NAN, if self.fails_below { f64::min } else { f64::max });
        };
        let smooth = outputs.next().unwrap_or(f64::NAN);
        if outputs.next().is_some_and(|side| side > 0.0) { jump.typical } else { smooth }
    }

    /// The chance at each point that this `mode` is the worst, if it has modes.
    pub(super) fn visibility(&self, mode: usize, points: &Placed<'_>) -> Option<Vec<f64>> {
        let responses = &self.modes.as_ref().filter(|_| !self.has_jump())?.responses;
        let others = responses.iter().enumerate().filter(|own| own.0 != mode);
        let others: Vec<_> = others.map(|(_, own)| (own, own.field.values(points))).collect();
        let (own, side) = (&responses[mode], if self.fails_below { -1.0 } else { 1.0 });
        let chance = |(row, guess): (usize, Prediction)| {
            let rival = self.worst(others.iter().map(|(other, values)| other.output(values[row])));
            cdf(side * (guess.mean - own.field.warp.apply(rival)) / guess.sd.max(f64::MIN_POSITIVE))
        };
        Some(own.predict(points).into_iter().enumerate().map(chance).collect())
    }

    /// A surrogate that builds on `earlier`, which was fitted to the first of these calls.
    pub(super) fn fit(column: &Column<'_>, earlier: Option<&Self>) -> Result<Self, Error> {
        let (first, seen) = (earlier.map_or(0, |earlier| earlier.seen), column.outputs.len());
        let new: Vec<usize> = (first..seen).filter(|&row| !column.outputs[row].is_nan()).collect();
        let errors = earlier.map_or(Vec::new(), |earlier| earlier.errors(column, &new));
        if let Some(same) = earlier.filter(|earlier| earlier.has_foretold(&errors)) {
            return Ok(Self { seen, ..same.clone() });
        }
        let mut output =
            Self::carry_on(column, choose_rows(column, earlier, &new, &errors), earlier)?;
        let surprised = are_surprising(&errors);
        let has_sign = surprised || output.modes.is_some();
        let is_due = output.is_due(has_sign);
        let may_split = column.side().is_some() && column.family == Family::Process;
        if is_due && may_split {
            output.review_modes(column, has_sign)?;
        }
        if output.are_modes_beaten() {
            output.modes = None;
        }
        let jump = earlier.and_then(|earlier| earlier.jump.as_ref());
        let is_rough = output.smooth().iter().any(|own| own.validation.explained < ROUGH);
        // A new jump is tried in a review of a rough fit: after a surprise, or while fits are cheap.
        let may_jump = jump.is_some() || is_due && is_rough && (surprised || seen <= CHEAP);
        if may_split && may_jump && output.whole.has_continuous_outputs() {
            output.jump =
                Jump::fit(column, &output.rows, jump, (output.smooth(), output.evidence()))?;
        }
        output.note_leads();
        Ok(output)
    }

    /// Whether it is exact, and so were its `errors` on new calls. It then has nothing to learn,
    /// and stays small.
    fn has_foretold(&self, errors: &[Miss]) -> bool {
        let unit = self.smooth().iter().map(|own| own.unit).fold(f64::INFINITY, f64::min);
        !errors.is_empty()
            && !self.has_jump()
            && errors.iter().all(|miss| miss.size < EXACT * unit)
            && self.smooth().iter().all(Response::is_exact)
    }

    /// Brings the modes of `earlier` up to these `rows`, and the single surrogate too unless that is
    /// only their rival, was fitted lately, and was then less likely for each call than they are now.
    fn carry_on(
        column: &Column<'_>,
        rows: Vec<usize>,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        let carried = earlier.and_then(|earlier| earlier.modes.as_ref());
        let deal = |modes: &Modes| Modes::deal(column, &rows, &modes.responses, DEALS_OF_NEW_CALLS);
        let modes = carried.map(deal).transpose()?.flatten();
        let can_wait = |whole: &&Response| {
            let growth = rows.len() as f64 / whole.rows.len() as f64;
            modes.as_ref().is_some_and(|modes| {
                let is_recent =
                    growth < RIVAL_GROWTH || modes.responses.iter().all(Response::is_exact);
                is_recent && modes.evidence > growth * whole.evidence()
            })
        };
        let stale = earlier.map(|earlier| &earlier.whole);
        let whole = match stale.filter(can_wait) {
            Some(whole) => whole.clone(),
            None => Response::fit(column, &rows, &[], stale)?,
        };
        Ok(Self {
            whole,
            modes,
            jump: None,
            rows,
            seen: column.outputs.len(),
            searched: earlier.map_or(0, |earlier| earlier.searched),
            in_vain: earlier.map_or(0, |earlier| earlier.in_vain),
            fails_below: column.side() == Some(-1.0),
            leads: Vec::new(),
            suspects: Vec::new(),
        })
    }

    /// Whether the single surrogate is up to date, and likelier than the modes.
    fn are_modes_beaten(&self) -> bool {
        self.whole.rows == self.rows
            && self.modes.as_ref().is_some_and(|modes| modes.evidence < self.whole.evidence())
    }

    /// Whether it is time to search for modes again.
    fn is_due(&self, has_sign: bool) -> bool {
        let growth = match has_sign {
            _ if self.in_vain >= IN_VAIN.0 && self.seen > CHEAP => IN_VAIN.1,
            true => GROWTH_WITH_SIGN,
            false => GROWTH,
        };
        self.seen as f64 >= growth * self.searched as f64 || self.are_modes_beaten()
    }

    /// Searches for modes for as long as that finds a likelier split.
    fn review_modes(&mut self, column: &Column<'_>, has_sign: bool) -> Result<(), Error> {
        self.searched = self.seen;
        self.in_vain += usize::from(has_sign);
        for _ in 0..SEARCHES {
            let before = self.evidence();
            self.search_modes(column)?;
            if self.evidence() <= before {
                break;
            }
            self.in_vain = 0;
        }
        Ok(())
    }

    /// Finds the calls that hint at a failure region which is not yet mapped.
    fn note_leads(&mut self) {
        let of_new_modes =
            self.responses().iter().filter(|own| own.is_new).flat_map(|own| &own.rows);
        let unproven = self.jump.iter().flat_map(|jump| &jump.unproven);
        let mut leads: Vec<usize> = of_new_modes.chain(unproven).copied().collect();
        // Across a jump the smooth responses err everywhere, so their errors hint at nothing.
        let mut errors = if self.has_jump() { Vec::new() } else { self.left_out() };
        leads.extend(errors.iter().filter(|error| error.1.is_near_miss()).map(|error| error.0));
        // A lesser mode has other units, and too few calls for one to stand out.
        errors.retain(|error| self.main().rows.binary_search(&error.0).is_ok());
        let outstanding = outliers::outstanding(&errors);
        leads.extend(outstanding.iter().map(|own| own.row));
        self.leads = leads;
        // The second response of a jump holds sides, and no margins.
        let of_margins = self.jump.as_ref().map_or(self.smooth(), |jump| &jump.responses[..1]);
        self.suspects = of_margins.iter().flat_map(outliers::suspects).collect();
        outliers::mark(&mut self.suspects, &outstanding);
    }

    /// The smooth response with the most calls.
    fn main(&self) -> &Response {
        self.smooth().iter().max_by_key(|own| own.rows.len()).unwrap_or(&self.whole)
    }

    /// The shortfalls of these calls, which it was not fitted to.
    pub(super) fn shortfalls(&self, column: &Column<'_>, rows: &[usize]) -> Vec<Outlier> {
        let errors: Vec<_> = rows.iter().copied().zip(self.errors(column, rows)).collect();
        outliers::of_new_calls(&errors)
    }

    /// The calls whose outputs it predicts only roughly from the others.
    pub(super) fn rough_calls(&self) -> impl Iterator<Item = usize> {
        self.responses().iter().flat_map(|own| {
            let errors = own.rows.iter().zip(own.left_out());
            errors.filter(|error| error.1.is_rough(own.unit)).map(|error| *error.0)
        })
    }

    fn evidence(&self) -> f64 {
        self.modes.as_ref().map_or(self.whole.evidence(), |modes| modes.evidence)
    }

    /// The errors on calls that it was not fitted to.
    fn errors(&self, column: &Column<'_>, rows: &[usize]) -> Vec<Miss> {
        let errors: Vec<Vec<Miss>> =
            self.smooth().iter().map(|own| own.errors(column, rows)).collect();
        let owners = owners(column, rows, self.smooth());
        owners.into_iter().enumerate().map(|(k, owner)| errors[owner][k]).collect()
    }

    /// The error on each of its calls when that is left out.
    fn left_out(&self) -> Vec<(usize, Miss)> {
        let of = |own: &Response| own.rows.clone().into_iter().zip(own.left_out());
        let mut errors: Vec<(usize, Miss)> = self.smooth().iter().flat_map(of).collect();
        errors.sort_unstable_by_key(|error| error.0);
        errors
    }

    /// Tries other ways to split the calls, until one is likelier than what stands.
    fn search_modes(&mut self, column: &Column<'_>) -> Result<(), Error> {
        if self.smooth().iter().all(Response::is_exact) || !self.whole.has_continuous_outputs() {
            return Ok(());
        }
        let standing = self.evidence();
        for way in splits::WAYS {
            let Some(owners) = way(self, column)? else { continue };
            let mut members = vec![Vec::new(); 1 + owners.iter().max().unwrap_or(&0)];
            owners.into_iter().zip(&self.rows).for_each(|(owner, &row)| members[owner].push(row));
            let heir = |rows: &Vec<usize>| self.smooth().iter().find(|own| own.mostly_holds(rows));
            let start =
                Modes::fit(column, &self.rows, members.iter().map(|rows| (&rows[..], heir(rows))))?;
            let has_a_chance = |modes: &Modes| {
                modes.evidence > standing - DEFICIT_PER_CALL * self.rows.len() as f64
            };
            let Some(start) = start.filter(has_a_chance) else { continue };
            let dealt = Modes::deal(column, &self.rows, &start.responses, DEALS)?;
            let best = dealt.filter(|dealt| dealt.evidence > start.evidence).unwrap_or(start);
            if best.evidence > standing {
                self.modes = Some(best);
                break;
            }
        }
        Ok(())
    }
}

/// The calls to fit, in rising order: for a first fit or a polynomial, evenly spaced ones up to its
/// limit. For a process, those that teach most. The `new` ones, with these `errors`, take at most a
/// quarter of its room, which keeps the next fit cheap.
fn choose_rows(
    column: &Column<'_>,
    earlier: Option<&Output>,
    new: &[usize],
    errors: &[Miss],
) -> Vec<usize> {
    let (dimension, is_polynomial) =
        (column.problem.dimension(), column.family == Family::Polynomial);
    let most = match is_polynomial {
        true => MOST_IN_REGRESSION.min(MOST_REGRESSION_VALUES / dimension),
        false => MOST_IN_PROCESS,
    };
    let evenly = |rows: &[usize], count: usize| -> Vec<usize> {
        (0..count.min(rows.len())).map(|k| rows[k * rows.len() / count.min(rows.len())]).collect()
    };
    let Some(earlier) = earlier else {
        return evenly(new, if dimension > MANY_INPUTS { most } else { most / 2 });
    };
    if is_polynomial {
        let new = evenly(new, (most / 2).max(most.saturating_sub(earlier.rows.len())));
        return [evenly(&earlier.rows, most - new.len()), new].concat();
    }
    let best = |mut errors: Vec<(usize, Miss)>, count: usize| {
        errors.sort_by(|a, b| b.1.lesson().total_cmp(&a.1.lesson()));
        errors.into_iter().take(count).map(|pair| pair.0).collect::<Vec<usize>>()
    };
    let mut taught: Vec<(usize, Miss)> = new.iter().copied().zip(errors.iter().copied()).collect();
    if earlier.rows.len() + new.len() > most {
        let unit = earlier.smooth().iter().map(|own| own.unit).fold(0.0, f64::max);
        taught.retain(|call| !call.1.is_stray(unit));
    }
    // A large round is a check, most of whose calls only confirm the fit.
    let room = if new.len() > most / 2 { earlier.rows.len() / 3 } else { most };
    let mut rows = best(taught, room.min(most / 4));
    rows.extend(best(earlier.left_out(), most - rows.len()));
    rows.sort_unstable();
    rows
}
