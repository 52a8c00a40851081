//! From finished runs to a weighted sample, with the checks that they can bear it.

use rosa_prob::{Error, JointLaw, Points, Run, Sample, Warning};

use super::design::Design;
use super::scores::{Impossible, Scored};
use super::{goodness_of_fit, probability, weights};

/// Impossible rows are strays if there are at most this many, or this share of all. More are a sign
/// of wrong units or distributions.
const STRAYS: (usize, f64) = (3, 0.01);
/// The findings that a warning lists.
const SHOWN: usize = 3;

/// The failure probability from runs that were made elsewhere. It calls no model.
///
/// With n rows and the likelihood ratio wᵢ = f/g of each (1 for draws from the inputs' distribution
/// f), the estimate is p = Σ wᵢ·1{row i failed} / n. Its confidence interval is exact for independent
/// draws (Clopper and Pearson, 1934), and otherwise comes from the spread between groups of rows.
///
/// It assumes that the rows were drawn as their weights say, and tests that: `table-does-not-fit`
/// names what speaks against it, and such a table gives no bound. Rows that share input values, as
/// in the designs of Saltelli (2002) and Morris (1991), are found in any order and grouped.
///
/// ```
/// use rosa_prob::{JointLaw, Law, Seed};
/// use rosa_sampling::GivenData;
///
/// let law = JointLaw::independent(vec![Law::uniform(0.0, 1.0)?; 2])?;
/// let values = law.to_values(&law.draw_scores(4000, Seed::new(0, "runs")));
/// let outputs: Vec<f64> = values.rows().map(|x| x[0] + x[1]).collect();
/// let failed: Vec<bool> = outputs.iter().map(|&y| y > 1.5).collect();
///
/// // The corner beyond the line has the area 1/8. The standard error is 0.005.
/// let given = GivenData::new(&law, &values).run(&outputs, &failed)?;
/// assert!(given.fits && (given.run.probability()?.value - 0.125).abs() < 0.02);
///
/// // These rows are no draws from a wider distribution.
/// let wider = JointLaw::independent(vec![Law::uniform(0.0, 1.1)?; 2])?;
/// assert!(!GivenData::new(&wider, &values).run(&outputs, &failed)?.fits);
/// # Ok::<(), rosa_prob::Error>(())
/// ```
#[derive(Clone)]
pub struct GivenData<'a> {
    law: &'a JointLaw,
    values: &'a Points,
    weights: Option<&'a [f64]>,
    groups: Option<&'a [usize]>,
    names: Vec<String>,
    place: &'a dyn Fn(usize) -> String,
    findings: Vec<String>,
    advice: String,
}

/// What [`GivenData`] made of the runs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct GivenRun {
    /// The estimate or bound, the weighted sample and the warnings.
    pub run: Run,
    /// The given row of each point of the sample. Rows of weight 0 are left out.
    pub rows: Vec<usize>,
    /// Whether nothing speaks against the rows having been drawn as their weights say.
    pub fits: bool,
    /// The complete blocks of a Saltelli design without weights, each as given rows: A, B, and for
    /// each input A with that input from B. If the design also has B with each input from A, the
    /// same follows with A and B exchanged.
    pub saltelli_blocks: Vec<Vec<usize>>,
}

impl<'a> GivenData<'a> {
    /// Runs at these physical `values` of the inputs, one row each.
    pub fn new(law: &'a JointLaw, values: &'a Points) -> Self {
        Self {
            law,
            values,
            weights: None,
            groups: None,
            names: (1..=law.dimension()).map(|input| format!("input {input}")).collect(),
            place: &|row| format!("row {}", row + 1),
            findings: Vec::new(),
            advice: String::new(),
        }
    }

    /// Each row's likelihood ratio f/g, not scaled in any way; 1 by default.
    #[must_use]
    pub fn weights(self, weights: impl Into<Option<&'a [f64]>>) -> Self {
        Self { weights: weights.into(), ..self }
    }

    /// Each row's group, numbered from 0. Rows that depend on each other share one. By default the
    /// groups are found from the values that rows share.
    #[must_use]
    pub fn groups(self, groups: impl Into<Option<&'a [usize]>>) -> Self {
        Self { groups: groups.into(), ..self }
    }

    /// What messages call the inputs, and a row of a given index.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    #[must_use]
    pub fn named(self, inputs: Vec<String>, place: &'a dyn Fn(usize) -> String) -> Self {
        Self { names: inputs, place, ..self }
    }

    /// What else the caller knows to speak against the rows, as clauses; and a sentence that ends
    /// the warning if they do not fit.
    ///
    /// Only for rosa's own crates: not part of the promise.
    #[doc(hidden)]
    #[must_use]
    pub fn remarks(self, findings: Vec<String>, advice: String) -> Self {
        Self { findings, advice, ..self }
    }

    /// Estimates the probability from each row's output and whether it counts as a failure.
    ///
    /// # Errors
    /// If the lengths differ or a value is not finite. [`Error::NotApplicable`] if the weights or
    /// groups cannot be right, or if a stray row that the distributions make impossible failed.
    pub fn run(&self, outputs: &[f64], failed: &[bool]) -> Result<GivenRun, Error> {
        self.check(outputs, failed)?;
        let count = self.values.len();
        let given_weights = self.weights.filter(|weights| weights.iter().any(|&w| w != 1.0));
        let weight = |row: usize| given_weights.map_or(1.0, |weights| weights[row]);
        // A row of weight 0 lies outside the distributions, and only counts as a draw.
        let rows: Vec<usize> = (0..count).filter(|&row| weight(row) > 0.0).collect();
        let selected = (rows.len() < count).then(|| self.values.select(&rows));
        let table = Scored::new(self.law, selected.as_ref().unwrap_or(self.values));

        let plain = given_weights.is_none();
        let design = match self.groups {
            Some(_) if !plain => Design::default(),
            _ => Design::of(self.law, self.values),
        };
        let groups = self.groups.or(design.groups.as_deref());
        let group_count = groups.and_then(|groups| groups.iter().max()).map_or(count, |g| g + 1);
        let mut sample = Sample::new(self.law.dimension(), group_count);
        for (&row, scores) in rows.iter().zip(table.scores.rows()) {
            let log_weight = weight(row).ln() - (count as f64).ln();
            let group = groups.map_or(row, |groups| groups[row]);
            sample.push(scores, outputs[row], failed[row], log_weight, group);
        }

        let mut findings = match plain {
            true => goodness_of_fit::findings(&table, sample.groups(), &self.names),
            false => weights::findings(&sample, self.law, &self.names),
        };
        let mut impossible = table.impossible(sample.log_weights());
        impossible.iter_mut().for_each(|found| found.row = rows[found.row]);
        findings.splice(..0, self.impossible_rows(&impossible, failed)?);
        if design.entangled && self.groups.is_none() {
            let finding = "most rows are linked by shared values, as in a grid or a one-at-a-time \
                           design, so that they hold no independent draws";
            findings.insert(0, finding.into());
        }
        findings.extend_from_slice(&self.findings);

        let fits = findings.is_empty();
        let run = probability::run(sample, plain, fits);
        let misfit = (!fits).then(|| self.misfit(&findings, plain, run.probability().is_ok()));
        let grouping = self.groups.is_none().then(|| grouping(&design, count, group_count));
        let run = run.with_warnings(misfit).with_warnings(grouping.flatten());
        let is_mirrored = design.saltelli.iter().all(|block| block.mirrored.is_some());
        let blocks = design.saltelli.into_iter().filter(|_| plain).map(|block| {
            [block.rows, block.mirrored.filter(|_| is_mirrored).unwrap_or_default()].concat()
        });
        Ok(GivenRun { run, rows, fits, saltelli_blocks: blocks.collect() })
    }

    fn check(&self, outputs: &[f64], failed: &[bool]) -> Result<(), Error> {
        let (count, dimension) = (self.values.len(), self.law.dimension());
        Error::require(count > 0, "the number of rows", count, "at least 1")?;
        for (what, found, wanted) in [
            ("values in a row", self.values.dimension(), dimension),
            ("names", self.names.len(), dimension),
            ("outputs", outputs.len(), count),
            ("verdicts", failed.len(), count),
            ("weights", self.weights.map_or(count, <[f64]>::len), count),
            ("group labels", self.groups.map_or(count, <[usize]>::len), count),
        ] {
            Error::require(found == wanted, format_args!("the number of {what}"), found, wanted)?;
        }
        if let Some(at) = self.values.as_slice().iter().position(|value| !value.is_finite()) {
            let name =
                format!("{}: `{}`", (self.place)(at / dimension), self.names[at % dimension]);
            return Err(Error::invalid(name, self.values.as_slice()[at], "a finite number"));
        }
        if let Some(groups) = self.groups {
            let last = groups.iter().copied().max().unwrap_or(0);
            Error::require(last < count, "a group's number", last, "below the number of rows")?;
            if count > 1 && groups.iter().all(|&group| group == last) {
                let message = "every row has the same `group`, and confidence intervals need at \
                               least 2 groups. Remove the column if the rows are independent, or \
                               cut a single chain into 20 or more stretches";
                return Err(Error::NotApplicable(message.into()));
            }
        }
        self.weights.map_or(Ok(()), |given| weights::check(given, self.place))
    }

    /// The finding about impossible rows. A stray one that failed is refused instead: to count it
    /// would make up a probability, and to leave it out could hide one.
    fn impossible_rows(
        &self,
        rows: &[Impossible],
        failed: &[bool],
    ) -> Result<Option<String>, Error> {
        let clause = |found: &Impossible| {
            let (name, value) = (&self.names[found.input], self.values.row(found.row)[found.input]);
            format!("{}: `{name}` is {value:?}, {}", (self.place)(found.row), found.cause)
        };
        let count = self.values.len();
        let are_strays =
            rows.len() <= STRAYS.0.max((STRAYS.1 * count as f64) as usize) && rows.len() < count;
        if let Some(found) = rows.iter().find(|found| are_strays && failed[found.row]) {
            return Err(Error::NotApplicable(format!(
                "{}. This row would count as a failure, but cannot be a draw like the others. If \
                 it is a second header, a total or a run that was added by hand, remove it. If \
                 such inputs do occur, mend the distribution",
                clause(found)
            )));
        }
        Ok(rows.first().map(|first| match rows.len() {
            1 => clause(first),
            more => format!("{} (the first of {more} impossible rows)", clause(first)),
        }))
    }

    fn misfit(&self, findings: &[String], plain: bool, has_estimate: bool) -> Warning {
        let mut seen = findings[..findings.len().min(SHOWN)].join("; ");
        if findings.len() > SHOWN {
            seen += &format!("; and {} more", findings.len() - SHOWN);
        }
        let follows = match has_estimate {
            true => "The probability and the indices may be far outside their confidence intervals",
            false => {
                "Such rows put no bound on a probability, and an index from them may be far off"
            }
        };
        let weights = match plain {
            true => "Rows that were drawn from another density g need a `weight` column with f/g",
            false => "The `weight` column must hold f/g, with f from these distributions",
        };
        let message = format!(
            "The table does not fit the study's distributions: {seen}. {follows}. Check the \
             distributions, the units and the column names. {weights}. {}",
            self.advice
        );
        Warning::new("table-does-not-fit", message.trim_end())
    }
}

/// Says how rows that were given without groups have been grouped.
fn grouping(design: &Design, rows: usize, groups: usize) -> Option<Warning> {
    if design.copies > 0 {
        let message = format!(
            "{} of the {rows} rows repeat the inputs of another row, and count with it as one draw. \
             If they are the states of Markov chains, the other states depend on each other too, \
             and the confidence intervals are too narrow: give each chain a label in a `group` column.",
            design.copies
        );
        return Some(Warning::new("repeated-rows", message));
    }
    design.groups.as_ref()?;
    let seen = match design.saltelli.len() {
        0 => format!(
            "The {rows} rows share input values within {groups} groups, as in a Morris design"
        ),
        blocks if blocks == groups => {
            format!("The {rows} rows are a Saltelli design of {blocks} blocks")
        }
        blocks => format!(
            "The {rows} rows are a Saltelli design of {blocks} complete blocks, and {} other groups",
            groups - blocks
        ),
    };
    let message = format!(
        "{seen}. Rows that share values are not independent, so the confidence intervals come from \
         the spread between these. A `group` column would set the groups instead."
    );
    Some(Warning::new("rows-grouped", message))
}

impl std::fmt::Debug for GivenData<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("GivenData");
        fields.field("law", self.law).field("rows", &self.values.len()).finish_non_exhaustive()
    }
}
