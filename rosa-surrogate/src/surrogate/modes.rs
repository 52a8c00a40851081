//! An output as the worst of several failure modes, each with a smooth surrogate of its own calls.

use rosa_prob::Error;

use super::response::{Column, Response};

// Found by experiment.
/// The log likelihood that each further mode must earn. True modes earn far more, and a false one
/// would put failure where there is none.
const COST_PER_MODE: f64 = 10.0;
/// What a split must earn besides, for each call.
const COST_PER_CALL: f64 = 0.5;

#[derive(Debug, Clone)]
pub(super) struct Modes {
    pub(super) responses: Vec<Response>,
    /// The log likelihood of all calls, less the cost of the modes.
    pub(super) evidence: f64,
}

impl Modes {
    /// A response for each set of calls, each with the response that it succeeds. `None` unless
    /// there are several.
    pub(super) fn fit<'a>(
        column: &Column<'_>,
        rows: &[usize],
        members: impl Iterator<Item = (&'a [usize], Option<&'a Response>)>,
    ) -> Result<Option<Self>, Error> {
        let members: Vec<_> = members.filter(|own| !own.0.is_empty()).collect();
        if members.len() < 2 {
            return Ok(None);
        }
        let fit = |(own, earlier): (&[usize], Option<&Response>)| {
            let others: Vec<usize> =
                rows.iter().copied().filter(|row| own.binary_search(row).is_err()).collect();
            Response::fit(column, own, &others, earlier)
        };
        let responses: Vec<Response> = members.into_iter().map(fit).collect::<Result<_, _>>()?;
        let cost = (responses.len() - 1) as f64 * COST_PER_MODE + COST_PER_CALL * rows.len() as f64;
        let evidence = responses.iter().map(Response::evidence).sum::<f64>() - cost;
        Ok(Some(Self { responses, evidence }))
    }

    /// Gives each of `rows` to the response that explains it best and refits them, up to `most` times.
    pub(super) fn deal(
        column: &Column<'_>,
        rows: &[usize],
        from: &[Response],
        most: usize,
    ) -> Result<Option<Self>, Error> {
        let mut best: Option<Self> = None;
        for _ in 0..most {
            let responses = best.as_ref().map_or(from, |best| &best.responses);
            let mut members = vec![Vec::new(); responses.len()];
            owners(column, rows, responses)
                .into_iter()
                .zip(rows)
                .for_each(|(owner, &row)| members[owner].push(row));
            if best.is_some() && members.iter().zip(responses).all(|(rows, own)| *rows == own.rows)
            {
                break;
            }
            let next = Self::fit(
                column,
                rows,
                members.iter().map(|rows| &rows[..]).zip(responses.iter().map(Some)),
            )?;
            match next.filter(|next| best.as_ref().is_none_or(|best| next.evidence > best.evidence))
            {
                Some(next) => best = Some(next),
                None => break,
            }
        }
        Ok(best)
    }
}

/// For each of `rows`, the response that is likeliest to have given its output.
pub(super) fn owners(column: &Column<'_>, rows: &[usize], responses: &[Response]) -> Vec<usize> {
    if responses.len() == 1 {
        return vec![0; rows.len()];
    }
    let claims: Vec<Vec<f64>> = responses.iter().map(|own| own.claims(column, rows)).collect();
    let owner = |k: usize| (0..claims.len()).max_by(|&a, &b| claims[a][k].total_cmp(&claims[b][k]));
    (0..rows.len()).filter_map(owner).collect()
}
