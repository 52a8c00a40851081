//! Thins the failure sample, for the page's histograms and scatter plot.

use rayon::prelude::*;
use rosa_auto::{Bins, Scale, failure_histogram};
use rosa_prob::{Law, Points, Run, Seed};

use crate::inputs::Input;
use crate::{Failures, Histogram, Scatter, Study, StudyResult};

const MOST_POINTS: usize = 30_000;
const SCATTER_POINTS: usize = 400;
/// A conditional input's own distribution is drawn from this many points, or from fewer where inputs
/// are many.
const MOST_DRAWS: usize = 20_000;
const MOST_DRAWN_VALUES: usize = 1 << 22;

/// The picture of the run's failures, if it has any. The first index of `result` picks the
/// scatter plot's inputs.
pub(super) fn draw(study: &Study, run: &Run, result: &StudyResult) -> Option<Failures> {
    let failed = run.sample().failed();
    // A picture needs no more, and a prime stride does not fall in step with the groups.
    let stride = [1, 3, 7, 13, 101]
        .into_iter()
        .find(|stride| failed.iter().filter(|&&failed| failed).count() <= stride * MOST_POINTS);
    let failures = run.sample().filter(|row| failed[row] && row % stride.unwrap_or(101) == 0);
    if failures.is_empty() {
        return None;
    }
    let (shares, seed) = (failures.shares(), Seed::new(study.seed, "picture"));
    let mut rows = seed.stream().resample(&shares, 5 * SCATTER_POINTS);
    let random: Vec<&Input> = study.inputs.random().collect();
    // Only the joint distribution knows the values of a conditional input.
    let drawn = random.iter().any(|input| input.conditional().is_some()).then(|| {
        let typical = study.law.draw_scores(MOST_DRAWS.min(MOST_DRAWN_VALUES / random.len()), seed);
        [failures.scores(), &typical].map(|scores| study.law.to_values(scores))
    });
    let of_column = |(column, input): (usize, &&Input)| {
        let column_of = |points: &Points| points.rows().map(|row| row[column]).collect::<Vec<_>>();
        let bins = match drawn.as_ref().filter(|_| input.conditional().is_some()) {
            Some([failed, typical]) => {
                let law = Law::empirical(&column_of(typical)).ok()?;
                failure_histogram(&law, Scale::Values, &column_of(failed), &shares, &rows)
            }
            None => {
                let failed = column_of(failures.scores());
                failure_histogram(&input.law, Scale::Scores, &failed, &shares, &rows)
            }
        };
        Some(stored(&input.name, bins?))
    };
    let histograms = random.par_iter().enumerate().filter_map(of_column).collect();

    let ranking = result.indices.values().next().map(|table| table.ranked()).unwrap_or_default();
    let mut leading: Vec<usize> = (0..random.len()).collect();
    leading.sort_by_cached_key(|&column| {
        ranking.iter().position(|value| value.input == random[column].name)
    });
    rows = seed.stream().resample(&shares, SCATTER_POINTS);
    rows.dedup();
    let scatter = leading.first_chunk::<2>().map(|&columns| {
        let project = |scores: &Points| {
            (study.law.to_values(scores).rows())
                .map(|row| columns.map(|column| row[column]))
                .filter(|point| point.iter().all(|value| value.is_finite()))
                .collect()
        };
        Scatter {
            inputs: columns.map(|column| random[column].name.clone()),
            failed: project(&failures.scores().select(&rows)),
            typical: project(&study.law.draw_scores(SCATTER_POINTS / 2, seed)),
        }
    });
    Some(Failures { histograms, scatter })
}

/// The bins as a result stores them, rounded to keep it small.
fn stored(name: &str, bins: Bins) -> Histogram {
    let rounded =
        |shares: Vec<f64>| shares.iter().map(|share| (share * 1e6).round() / 1e6).collect();
    Histogram {
        input: name.into(),
        min: bins.min,
        max: bins.max,
        law: rounded(bins.stated),
        given_failure: rounded(bins.given_failure),
    }
}
