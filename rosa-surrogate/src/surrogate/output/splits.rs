//! Guesses at how the calls of one output divide among failure modes. The likelihood judges them.

use rosa_prob::{Error, Seed};

use super::{Output, ROUGH};
use crate::linalg::dot;
use crate::surrogate::coordinates::Coordinates;
use crate::surrogate::max_affine::MaxAffine;
use crate::surrogate::miss::Miss;
use crate::surrogate::modes::owners;
use crate::surrogate::response::{Column, Response};
use crate::surrogate::selection::CHEAP;
use crate::warp::positive_quantile;

// All found by experiment.
/// Planes are given surrogates if their errors' logarithms are on average at most this much above
/// those of the best surrogate so far.
const PROMISING: f64 = 0.4;
/// An error may be the sign of another mode if it is this many times the median one,
const OUTLYING_RATIO: f64 = 6.0;
/// and this many standard deviations.
const OUTLYING_SCORE: f64 = 2.5;
/// The share of their error that the safe calls keep once the failures of other modes are left out.
const RELIEF: f64 = 0.3;

/// A way to split the calls, which gives each call's mode if it has anything to offer.
type Split = fn(&Output, &Column<'_>) -> Result<Option<Vec<usize>>, Error>;

/// In the order in which they are tried.
pub(super) const WAYS: [Split; 6] = [
    |output, column| Ok(output.by_planes(column)),
    |output, column| Ok(output.by_planes_of_worst(column)),
    |output, column| Ok(output.by_outliers(column)),
    Output::by_safe_calls,
    |output, column| Ok(output.by_direction(column)),
    |output, column| Ok(output.without_least(column)),
];

impl Output {
    /// Each call's mode so far, or a new one for those that `leave`.
    fn owners_but(&self, leaves: impl Fn(usize) -> bool) -> Vec<usize> {
        let owner = |(place, row): (usize, &usize)| {
            let known = self.smooth().iter().position(|own| own.rows.binary_search(row).is_ok());
            known.filter(|_| !leaves(place)).unwrap_or(self.smooth().len())
        };
        self.rows.iter().enumerate().map(owner).collect()
    }

    /// A mode for each plane among all calls.
    fn by_planes(&self, column: &Column<'_>) -> Option<Vec<usize>> {
        planes(column, self.main().field.coordinates, &self.left_out())
    }

    /// Of the modes that `count`, that which explains the least of its variance.
    fn worst_fitted(&self, count: fn(&&Response) -> bool) -> Option<&Response> {
        let responses = self.modes.as_ref()?.responses.iter().filter(count);
        responses.min_by(|a, b| a.validation.explained.total_cmp(&b.validation.explained))
    }

    /// New modes for the planes among the calls of the worst fitted one. Among all calls, the main
    /// mode's curvature would hide them.
    fn by_planes_of_worst(&self, column: &Column<'_>) -> Option<Vec<usize>> {
        let worst = self.worst_fitted(|own| !own.is_few && !own.is_exact())?;
        let errors: Vec<(usize, Miss)> = worst.rows.iter().copied().zip(worst.left_out()).collect();
        let (planes, mut owners) =
            (planes(column, worst.field.coordinates, &errors)?, self.owners_but(|_| false));
        for (row, plane) in worst.rows.iter().zip(planes) {
            owners[self.rows.binary_search(row).ok()?] = self.smooth().len() + plane;
        }
        Some(owners)
    }

    /// A new mode for the calls that lie far nearer to failure than the others foretell.
    fn by_outliers(&self, column: &Column<'_>) -> Option<Vec<usize>> {
        let (errors, event) = (self.left_out(), column.events[0]);
        let usual = positive_quantile(errors.iter().map(|error| error.1.size), 0.5);
        let is_outlying = |place: usize| {
            let (row, miss) = errors[place];
            let is_beyond = event.margin(column.outputs[row]) > event.margin(miss.predicted);
            is_beyond && miss.size > (OUTLYING_RATIO * usual).max(OUTLYING_SCORE * miss.sd)
        };
        (0..errors.len()).any(is_outlying).then(|| self.owners_but(is_outlying))
    }

    /// A new mode for the failures that the safe calls do not foretell, if those are far better
    /// predicted from each other alone.
    fn by_safe_calls(&self, column: &Column<'_>) -> Result<Option<Vec<usize>>, Error> {
        let fails = |row: usize| column.events[0].margin(column.outputs[row]) > 0.0;
        let safe: Vec<usize> = self.rows.iter().copied().filter(|&row| !fails(row)).collect();
        let is_rough = self.modes.is_none()
            && self.whole.validation.explained < ROUGH
            && self.rows.len() <= CHEAP;
        if !is_rough || safe.len() < column.problem.dimension() + 6 || safe.len() == self.rows.len()
        {
            return Ok(None);
        }
        let alone = Response::fit(column, &safe, &[], None)?;
        let error = |response: &Response| {
            let errors =
                response.rows.iter().zip(response.left_out()).filter(|pair| !fails(*pair.0));
            positive_quantile(
                errors.map(|(&row, miss)| (column.outputs[row] - miss.predicted).abs()),
                0.7,
            )
        };
        let errors = alone.errors(column, &self.rows);
        let is_outlying = |place: usize| {
            fails(self.rows[place]) && errors[place].size > OUTLYING_RATIO * errors[place].sd
        };
        Ok((error(&alone) < RELIEF * error(&self.whole)).then(|| self.owners_but(is_outlying)))
    }

    /// A new mode for the calls of the worst fitted one that lie on the other side of the origin
    /// from its first.
    fn by_direction(&self, column: &Column<'_>) -> Option<Vec<usize>> {
        let worst =
            self.worst_fitted(|own| own.rows.len() > 1 && own.validation.explained < ROUGH)?;
        let scores = column.points.get(Coordinates::Scores);
        let cosine = |a: usize, b: usize| {
            let (a, b) = (scores.row(a), scores.row(b));
            dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
        };
        let furthest = |from: usize| {
            worst.rows.iter().copied().min_by(|&a, &b| cosine(a, from).total_cmp(&cosine(b, from)))
        };
        let first = furthest(worst.rows[0])?;
        let second = furthest(first).filter(|&second| cosine(first, second) < 0.3)?;
        let leaves =
            |row: usize| worst.rows.contains(&row) && cosine(row, first) > cosine(row, second);
        Some(self.owners_but(|place| leaves(self.rows[place])))
    }

    /// The calls dealt to all modes but that with the fewest.
    fn without_least(&self, column: &Column<'_>) -> Option<Vec<usize>> {
        let mut responses = self.modes.clone().filter(|modes| modes.responses.len() > 2)?.responses;
        responses.sort_by_key(|response| std::cmp::Reverse(response.rows.len()));
        responses.pop();
        Some(owners(column, &self.rows, &responses))
    }
}

/// The plane of each call, if several promise to describe the calls better than these `errors` do.
fn planes(
    column: &Column<'_>,
    coordinates: Coordinates,
    errors: &[(usize, Miss)],
) -> Option<Vec<usize>> {
    let rows: Vec<usize> = errors.iter().map(|error| error.0).collect();
    let margin = |output: f64| column.events[0].margin(output).clamp(-1e150, 1e150);
    let margins = rows.iter().map(|&row| margin(column.outputs[row])).collect();
    let table = MaxAffine::new(column.points.select(&rows).get(coordinates), margins);
    let (owners, cost) = table.partition(Seed::new(rows.len() as u64, "planes"))?;
    let error = |&(row, miss): &(usize, Miss)| margin(column.outputs[row]) - margin(miss.predicted);
    let errors: Vec<f64> = errors.iter().map(error).collect();
    (cost < table.cost(&errors) + PROMISING * errors.len() as f64).then_some(owners)
}
