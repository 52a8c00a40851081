//! Directions along which a model of many inputs bends, as further inputs of its polynomial.

use rosa_prob::{Error, Points, Seed};

use super::forward::{EXACT, ForwardSelection, MOST_TERMS, Solver, Step, joined, single, value};
use crate::linalg::{add_scaled, dot};
use crate::warp::positive_quantile;

// All found by experiment.
const MOST_DIRECTIONS: usize = 2;
/// A direction is looked for once there are this many rows for each input,
const ROWS_PER_INPUT: f64 = 2.8;
/// and while more than this share of the variance is unexplained.
const LEAST_UNEXPLAINED: f64 = 1e-4;
/// The steps of the power method.
const POWER_STEPS: usize = 40;
/// The most Gauss-Newton steps for one direction.
const MOST_TURNS: usize = 14;
/// The most in a row that gain nothing.
const MOST_IDLE_TURNS: usize = 2;

/// A fit with the directions that it has terms of.
type Bent = (Step, Vec<Vec<f64>>);
/// A further column, as a function of those before it.
type Column<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

/// `best` with powers of the projections on further directions, for as long as those pay: projection
/// pursuit (Friedman and Stuetzle, 1981). Each starts from its `earlier` value, from where the
/// residuals curve most, or from the slope.
pub(super) fn bend(
    search: ForwardSelection<'_>,
    mut best: Step,
    earlier: &[Vec<f64>],
) -> Result<Bent, Error> {
    let (inputs, mut directions) = (search.points.dimension(), Vec::new());
    let has_room = |step: &Step| {
        let terms = (step.terms.len().max(inputs) + inputs) as f64;
        terms <= MOST_TERMS as f64 && search.fitted.len() as f64 > 0.5 * ROWS_PER_INPUT * terms
    };
    while directions.len() < MOST_DIRECTIONS
        && best.unexplained > LEAST_UNEXPLAINED
        && has_room(&best)
    {
        let mut slope = vec![0.0; inputs];
        for (term, &coefficient) in best.terms.iter().zip(&best.coefficients) {
            if let [(input, 1), (_, 0)] = *term {
                slope[input] = coefficient;
            }
        }
        let curved = most_curved(search.points, search.fitted, &best.residuals);
        let mut found = None;
        for start in
            [earlier.get(directions.len()).cloned(), curved, unit(slope)].into_iter().flatten()
        {
            found = turn(search, &best, [&directions[..], &[start]].concat())?;
            found = found.filter(|found| found.0.evidence > search.hurdle(&best));
            if found.is_some() {
                break;
            }
        }
        let Some(found) = found else { break };
        (best, directions) = found;
    }
    Ok((best, directions))
}

/// The terms of `from` with those of the last of `directions`, which Gauss-Newton steps turn to fit.
fn turn(
    search: ForwardSelection<'_>,
    from: &Step,
    mut directions: Vec<Vec<f64>>,
) -> Result<Option<Bent>, Error> {
    let (inputs, last) = (search.points.dimension(), directions.len() - 1);
    let (own, lines) = (inputs + last, (0..inputs).map(|input| single(input, 1)));
    let products = (inputs..own).map(|other| [(other, 1), (own, 1)]);
    let terms = joined(&from.terms, lines.chain([single(own, 2), single(own, 3)]).chain(products));
    let (mut best, mut idle) = (None::<Bent>, 0);
    for _ in 0..MOST_TURNS {
        let points = projected(search.points, &directions);
        let Some(step) =
            ForwardSelection { points: &points, ..search }.step(terms.clone(), None)?
        else {
            break;
        };
        let gains = best.as_ref().is_none_or(|best| step.evidence > search.hurdle(&best.0));
        idle = if gains { 0 } else { idle + 1 };
        let bent = terms.iter().zip(step.coefficients.clone()).filter(|(term, _)| term[1].0 == own);
        let (bent, residuals): (Vec<_>, _) = (bent.collect(), step.residuals.clone());
        let is_done = idle == MOST_IDLE_TURNS || step.unexplained < EXACT;
        if best.as_ref().is_none_or(|best| step.evidence > best.0.evidence) {
            best = Some((step, directions.clone()));
        }
        if is_done {
            break;
        }
        let derivative = |point: &[f64]| {
            let at = |step: f64| {
                let moved = [&point[..own], &[point[own] + step]].concat();
                bent.iter().map(|(term, factor)| factor * value(term, &moved)).sum::<f64>()
            };
            (at(1e-3) - at(-1e-3)) / 2e-3
        };
        let turning = (0..inputs).map(|input| [(input, 1), (own + 1, 1)]);
        let solver = Solver::new(
            &extended(&points, &[&derivative]),
            search.fitted,
            &joined(&terms, turning),
        );
        let Some(mut change) = solver.map(|solver| solver.solve(&residuals).split_off(terms.len()))
        else {
            break;
        };
        let along = dot(&change, &directions[last]);
        add_scaled(&mut change, 1.0 - along, &directions[last]);
        let Some(turned) = unit(change) else { break };
        directions[last] = turned;
    }
    Ok(best)
}

/// `points` with these further `columns`.
fn extended(points: &Points, columns: &[Column<'_>]) -> Points {
    let (own, width) = (points.dimension(), points.dimension() + columns.len());
    Points::from_blocks(width, points.len(), |first, rows| {
        for (row, index) in rows.chunks_exact_mut(width).zip(first..) {
            row[..own].copy_from_slice(points.row(index));
            for (column, place) in columns.iter().zip(own..) {
                row[place] = column(&row[..place]);
            }
        }
    })
}

/// `points` with their projection on each of `directions`.
pub(super) fn projected(points: &Points, directions: &[Vec<f64>]) -> Points {
    let along: Vec<_> =
        directions.iter().map(|direction| move |point: &[f64]| dot(direction, point)).collect();
    extended(points, &along.iter().map(|column| column as _).collect::<Vec<_>>())
}

fn unit(mut direction: Vec<f64>) -> Option<Vec<f64>> {
    let norm = dot(&direction, &direction).sqrt();
    direction.iter_mut().for_each(|x| *x /= norm);
    norm.is_normal().then_some(direction)
}

/// The direction along which the `residuals` at `rows` curve most: the principal Hessian direction
/// (Li, 1992). The points with the most extreme residuals, on the side of their longer tail, spread
/// furthest along it.
fn most_curved(points: &Points, rows: &[usize], residuals: &[f64]) -> Option<Vec<f64>> {
    let side = residuals.iter().map(|residual| residual.powi(3)).sum::<f64>().signum();
    let typical = positive_quantile(residuals.iter().map(|residual| residual.abs()), 0.8);
    let weights: Vec<f64> =
        residuals.iter().map(|residual| (side * residual / typical).clamp(-0.5, 2.0)).collect();
    // The shift keeps the greatest eigenvalue the largest in size.
    let shift = dot(&weights, &weights).sqrt() * (points.dimension() as f64).sqrt();
    let mut direction =
        Points::standard_normal(points.dimension(), 1, Seed::new(0, "ridge")).row(0).to_vec();
    for _ in 0..POWER_STEPS {
        let mut next: Vec<f64> = direction.iter().map(|x| shift * x).collect();
        for (&row, weight) in rows.iter().zip(&weights) {
            add_scaled(&mut next, weight * dot(points.row(row), &direction), points.row(row));
        }
        direction = unit(next)?;
    }
    Some(direction)
}
