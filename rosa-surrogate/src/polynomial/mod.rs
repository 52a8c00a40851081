//! A sparse polynomial of the normal scores, chosen by cross-validation to classify failures.

mod dictionary;
mod horner;
mod path;
mod search;

use rosa_prob::{Error, Event, Model, ModelError, Points, Sample, Seed};

use self::horner::Horner;
use self::search::{Choice, CrossValidation};
use crate::warp::Warp;

const FOLDS: usize = 5;
/// The fewest finite rows: two in each fold.
const FEWEST_ROWS: usize = 2 * FOLDS;

/// Settings of the polynomial surrogate, which is fitted to calls already made and makes none.
///
/// The fit is weighted least squares, with most weight on outputs near the threshold. Five-fold
/// cross-validation chooses a monotone warp of the output, the degree and the number of terms.
/// Terms are picked greedily, each an earlier candidate times one input, so that many inputs do
/// no harm. A model that is a polynomial of low degree in the scores is recovered exactly. Compare
/// the sparse polynomial chaos of Blatman and Sudret (2011).
///
/// ```
/// use rosa_prob::{Event, Model, Points, Seed};
/// use rosa_surrogate::Polynomial;
///
/// let scores = Points::standard_normal(2, 200, Seed::new(0, "example"));
/// let outputs: Vec<f64> = scores.rows().map(|x| x[0] + 0.5 * x[0] * x[1]).collect();
/// let fit = Polynomial::default().run(&scores, &outputs, Event::above(1.0)?)?;
/// // The model is a polynomial of degree 2, so the fit is the model.
/// assert!((fit.evaluate(&Points::from_rows(2, vec![2.0, 1.0])?)?[0] - 3.0).abs() < 1e-6);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Polynomial {
    degree: usize,
    terms: Option<usize>,
    rows: usize,
}

impl Default for Polynomial {
    fn default() -> Self {
        Self { degree: 8, terms: None, rows: 20_000 }
    }
}

/// The rows to fit and to classify.
struct TrainingRows<'a> {
    scores: &'a Points,
    outputs: &'a [f64],
    failed: &'a [bool],
    weights: &'a [f64],
    groups: &'a [usize],
}

impl Polynomial {
    /// The highest total degree on offer. The default is 8.
    #[must_use]
    pub fn degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// The most terms. The default is 160, and 4 more for each input.
    #[must_use]
    pub fn terms(self, terms: usize) -> Self {
        Self { terms: Some(terms), ..self }
    }

    /// The most rows that enter the fit, 20,000 by default. Of a larger table, half are the rows
    /// nearest the threshold and half are drawn from the rest. All rows enter the validation.
    #[must_use]
    pub fn rows(self, rows: usize) -> Self {
        Self { rows, ..self }
    }

    /// Fits `outputs` at `scores`. Rows that are not finite are left out of the fit. The
    /// validation takes the rows as independent and of equal weight, and skips NaN outputs.
    ///
    /// # Errors
    /// If a setting is out of range, the lengths differ, or fewer than ten rows are finite.
    pub fn run(
        &self,
        scores: &Points,
        outputs: &[f64],
        event: Event,
    ) -> Result<PolynomialFit, Error> {
        let requirement = format_args!("the number of points, {}", scores.len());
        let count = outputs.len();
        Error::require(count == scores.len(), "the number of outputs", count, requirement)?;
        let failed: Vec<bool> = outputs.iter().map(|&y| event.margin(y) > 0.0).collect();
        let weights: Vec<f64> = outputs.iter().map(|y| f64::from(!y.is_nan())).collect();
        let groups: Vec<usize> = (0..count).collect();
        let table =
            TrainingRows { scores, outputs, failed: &failed, weights: &weights, groups: &groups };
        self.fit(&table, event)
    }

    /// As [`run`](Self::run), on a weighted sample. The validation uses its weights, keeps each
    /// group within one fold if there are five groups or more, and counts a crashed call on the
    /// side that the sample gives it.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_sample(&self, sample: &Sample, event: Event) -> Result<PolynomialFit, Error> {
        let table = TrainingRows {
            scores: sample.scores(),
            outputs: sample.outputs(),
            failed: sample.failed(),
            weights: &sample.shares(),
            groups: sample.groups(),
        };
        self.fit(&table, event)
    }

    fn fit(&self, table: &TrainingRows<'_>, event: Event) -> Result<PolynomialFit, Error> {
        let terms = self.terms.unwrap_or(160 + 4 * table.scores.dimension());
        Error::require(self.degree >= 1, "degree", self.degree, "at least 1")?;
        Error::require(terms >= 2, "terms", terms, "at least 2")?;
        let fewest = format!("at least {FEWEST_ROWS}");
        Error::require(self.rows >= FEWEST_ROWS, "rows", self.rows, &fewest)?;
        let rows = self.training_rows(table, event, None);
        let name = "the number of rows with finite inputs and output";
        Error::require(rows.len() >= FEWEST_ROWS, name, rows.len(), fewest)?;
        // An output that is cut off at a floor or a ceiling may be smooth everywhere else.
        let uncut = plateau(table.outputs, &rows)
            .map(|level| self.training_rows(table, event, Some(level)))
            .filter(|rows| rows.len() >= FEWEST_ROWS)
            .map(|rows| self.fit_rows(table, event, rows, terms));
        let whole = self.fit_rows(table, event, rows, terms);
        Ok(uncut.filter(|uncut| uncut.1 < whole.1).unwrap_or(whole).0)
    }

    /// The fit to `rows`, and the number of rows of the table that it misclassifies unseen.
    fn fit_rows(
        &self,
        table: &TrainingRows<'_>,
        event: Event,
        mut rows: Vec<usize>,
        terms: usize,
    ) -> (PolynomialFit, usize) {
        let fold_of = deal(table.groups, &rows);
        rows.sort_by_key(|&row| fold_of[row]);
        let start = |fold: usize| rows.partition_point(|&row| fold_of[row] < fold);
        let folds: Vec<_> = (0..FOLDS).map(|fold| start(fold)..start(fold + 1)).collect();
        let outputs: Vec<f64> = rows.iter().map(|&row| table.outputs[row]).collect();
        let scores = table.scores.select(&rows);
        let choice =
            CrossValidation::new(&scores, &outputs, event, &folds, (self.degree, terms)).run();

        let held_out = held_out(&choice, table.scores, &fold_of);
        let shift = shift(choice.warp, event, &rows, &held_out, table.outputs);
        let guess = |row: usize| event.margin(choice.warp.invert(held_out[row] + shift)) > 0.0;
        let wrong = (0..held_out.len()).filter(|&row| guess(row) != table.failed[row]).count();
        let fit = PolynomialFit {
            polynomial: Horner::new(&choice.axes, &choice.terms),
            warp: choice.warp,
            shift,
            degree: choice.terms.iter().map(|term| term.0.len()).max().unwrap_or(0),
            terms: choice.terms.len(),
            validation: Validation::new(table, guess),
        };
        (fit, wrong)
    }

    fn training_rows(
        &self,
        table: &TrainingRows<'_>,
        event: Event,
        skip: Option<f64>,
    ) -> Vec<usize> {
        let mut rows: Vec<usize> = (0..table.outputs.len())
            .filter(|&row| table.outputs[row].is_finite() && Some(table.outputs[row]) != skip)
            .filter(|&row| table.scores.row(row).iter().all(|score| score.is_finite()))
            .collect();
        if rows.len() > self.rows {
            // The shuffle also settles ties at random, whatever the order of the table.
            let mut stream = Seed::new(0, "polynomial rows").stream();
            stream.shuffle(&mut rows);
            let distance = |row: &usize| event.margin(table.outputs[*row]).abs();
            let half = self.rows / 2;
            rows.select_nth_unstable_by(half, |a, b| distance(a).total_cmp(&distance(b)));
            stream.shuffle(&mut rows[half..]);
            rows.truncate(self.rows);
        }
        rows
    }
}

/// The least or the greatest output of `rows`, if more than one in twenty share it.
fn plateau(outputs: &[f64], rows: &[usize]) -> Option<f64> {
    let values = || rows.iter().map(|&row| outputs[row]);
    let ends = [values().reduce(f64::min)?, values().reduce(f64::max)?];
    let counts = ends.map(|end| (values().filter(|&value| value == end).count(), end));
    let (count, end) = counts.into_iter().max_by_key(|&(count, _)| count)?;
    (count > 1 + rows.len() / 20).then_some(end)
}

/// The fold of each row. Whole groups go to the emptiest fold, the largest first. If that leaves
/// the `training` rows lopsided, as with fewer groups than folds, they are dealt one by one.
fn deal(groups: &[usize], training: &[usize]) -> Vec<usize> {
    let mut sizes = vec![0; groups.iter().max().map_or(0, |last| last + 1)];
    training.iter().for_each(|&row| sizes[groups[row]] += 1);
    let mut order: Vec<usize> = (0..sizes.len()).filter(|&group| sizes[group] > 0).collect();
    Seed::new(0, "polynomial folds").stream().shuffle(&mut order);
    order.sort_by_key(|&group| std::cmp::Reverse(sizes[group]));
    let mut of_group: Vec<usize> = (0..sizes.len()).map(|group| group % FOLDS).collect();
    let mut filled = [0; FOLDS];
    for group in order {
        of_group[group] = (0..FOLDS).min_by_key(|&fold| filled[fold]).unwrap_or(0);
        filled[of_group[group]] += sizes[group];
    }
    let mut of_row: Vec<usize> = groups.iter().map(|&group| of_group[group]).collect();
    if filled.iter().any(|&size| size == 0 || 2 * size > training.len()) {
        training.iter().enumerate().for_each(|(place, &row)| of_row[row] = place % FOLDS);
    }
    of_row
}

/// Each row's warped output, as predicted by the fit that did not see its fold.
fn held_out(choice: &Choice, scores: &Points, fold_of: &[usize]) -> Vec<f64> {
    let mut predicted = vec![0.0; fold_of.len()];
    for (fold, terms) in choice.without_fold.iter().enumerate() {
        let rows: Vec<usize> = (0..fold_of.len()).filter(|&row| fold_of[row] == fold).collect();
        let values = Horner::new(&choice.axes, terms).evaluate(&scores.select(&rows), |v| v);
        rows.iter().zip(values).for_each(|(&row, value)| predicted[row] = value);
    }
    predicted
}

/// The constant that makes the fit fail on as many rows as the model does, if it classifies
/// clearly better so. Least squares misplaces the boundary of an output with steps or a plateau.
fn shift(warp: Warp, event: Event, rows: &[usize], held_out: &[f64], outputs: &[f64]) -> f64 {
    let fails = |output: f64| event.margin(output) > 0.0;
    let failures = rows.iter().filter(|&&row| fails(outputs[row])).count();
    let lower = match event.thresholds() {
        (Some(_), None) => rows.len() - failures,
        (None, Some(_)) => failures,
        _ => 0,
    };
    if lower == 0 || lower == rows.len() {
        return 0.0;
    }
    let mut values: Vec<f64> = rows.iter().map(|&row| held_out[row]).collect();
    values.sort_by(f64::total_cmp);
    let shift = -0.5 * (values[lower - 1] + values[lower]);
    let wrong = |shift: f64| {
        let guess = |row: usize| fails(warp.invert(held_out[row] + shift));
        rows.iter().filter(|&&row| guess(row) != fails(outputs[row])).count() as f64
    };
    let plain = wrong(0.0);
    if wrong(shift) < plain - 2.0 * plain.sqrt() { shift } else { 0.0 }
}

/// How well a fit tells failures from safe points, on rows that it did not see.
///
/// Shares are relative to the weight of the rows that failed, and infinite if none did. They say
/// nothing of regions that hold no row.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Validation {
    /// The weight of the misclassified rows: the sum of the next two.
    pub misclassified: f64,
    /// The weight of the failures that the fit takes for safe.
    pub missed: f64,
    /// The weight of the safe rows that the fit takes for failures.
    pub false_alarms: f64,
    /// The number of rows that failed.
    pub failures: usize,
    /// The number of rows that were classified.
    pub rows: usize,
}

impl Validation {
    fn new(table: &TrainingRows<'_>, guess: impl Fn(usize) -> bool) -> Self {
        let (mut failing, mut missed, mut false_alarms) = (0.0, 0.0, 0.0);
        let (mut failures, mut rows) = (0, 0);
        for (row, &weight) in table.weights.iter().enumerate().filter(|row| *row.1 > 0.0) {
            rows += 1;
            if table.failed[row] {
                failures += 1;
                failing += weight;
                missed += if guess(row) { 0.0 } else { weight };
            } else if guess(row) {
                false_alarms += weight;
            }
        }
        let share = |weight: f64| if failures > 0 { weight / failing } else { f64::INFINITY };
        let (missed, false_alarms) = (share(missed), share(false_alarms));
        Self { misclassified: missed + false_alarms, missed, false_alarms, failures, rows }
    }
}

/// A fitted polynomial. As a [`Model`] it takes normal **scores**, and gives outputs on the
/// scale of the model that it stands for.
#[derive(Debug, Clone)]
pub struct PolynomialFit {
    polynomial: Horner,
    warp: Warp,
    shift: f64,
    degree: usize,
    terms: usize,
    validation: Validation,
}

impl PolynomialFit {
    /// The highest total degree among the terms.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The number of terms, the constant included.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The map of the output that the polynomial fits: `none`, `log` or `signed-log`.
    pub fn warp(&self) -> &'static str {
        self.warp.name()
    }

    /// How well it classifies rows that it did not see.
    pub fn validation(&self) -> Validation {
        self.validation
    }
}

impl Model for PolynomialFit {
    fn evaluate(&self, scores: &Points) -> Result<Vec<f64>, ModelError> {
        let (found, expected) = (scores.dimension(), self.polynomial.dimension());
        if found != expected {
            let message = format!("the polynomial takes {expected} scores, but got {found}");
            return Err(ModelError::new(message));
        }
        Ok(self.polynomial.evaluate(scores, |value| self.warp.invert(value + self.shift)))
    }
}
