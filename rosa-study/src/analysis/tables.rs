//! An index as a table of the result, with the notes that its inputs call for.

use rosa_prob::{Error, Estimate};
use rosa_sensitivity::{Indices, WalkIndices};

use super::context::{Context, IndexLabel};
use super::entries::Entries;
use crate::inputs::Input;
use crate::{IndexTable, IndexValue, PooledInputs, StudyResult};

impl Context<'_> {
    /// Adds an index of each group and each input outside them. `walks` tell which were pooled.
    pub(crate) fn report_entries<'r>(
        &self,
        result: &'r mut StudyResult,
        label: IndexLabel,
        estimator: &str,
        indices: &Indices,
        walks: Option<&WalkIndices>,
    ) -> Result<&'r mut IndexTable, Error> {
        let entries = Entries::new(self.inputs);
        let table = add(result, label, estimator, entries.values(&indices.values), indices)?;
        if let Some(walks) = walks.filter(|walks| !walks.pooled.is_empty()) {
            let is_pooled = |place: usize| walks.pooled.binary_search(&place).is_ok();
            let pooled = entries.rows.iter().filter(|row| row.1.is_some_and(is_pooled));
            table.pooled =
                Some(PooledInputs { inputs: pooled.map(|row| row.0.clone()).collect(), sum: None });
            table.notes.push(format!(
                "The walks followed the {} inputs that failure moves most, and pooled the other {}.",
                entries.columns.len() - walks.pooled.len(),
                walks.pooled.len()
            ));
        }
        let grouped =
            (!self.inputs.groups.is_empty()).then(|| "A group counts as one input.".into());
        table
            .notes
            .extend([grouped, self.latent_note(), self.conditional_note()].into_iter().flatten());
        Ok(table)
    }

    /// Adds an index of the random inputs in the rising `columns`, with exact zeros for the constants.
    pub(crate) fn report_some<'r>(
        &self,
        result: &'r mut StudyResult,
        label: IndexLabel,
        estimator: &str,
        columns: &[usize],
        indices: &Indices,
    ) -> Result<&'r mut IndexTable, Error> {
        let value = |input: &Input| {
            let estimate = match input.column {
                Some(column) => indices.values[columns.binary_search(&column).ok()?],
                None => Estimate::exact(0.0),
            };
            Some(IndexValue::new(&input.name, estimate))
        };
        let table = add(
            result,
            label,
            estimator,
            self.inputs.all.iter().filter_map(value).collect(),
            indices,
        )?;
        table.screened_from = self.screened_from(columns);
        let ungrouped = (!self.inputs.groups.is_empty())
            .then(|| "This index looks at one input at a time, so it takes no groups.".into());
        table.notes.extend(
            [ungrouped, self.screening_note(columns), self.conditional_note()]
                .into_iter()
                .flatten(),
        );
        Ok(table)
    }
}

/// Adds a table of `values` to `result`, with the warnings of `indices`.
fn add<'r>(
    result: &'r mut StudyResult,
    label: IndexLabel,
    estimator: &str,
    values: Vec<IndexValue>,
    indices: &Indices,
) -> Result<&'r mut IndexTable, Error> {
    if let Some(undefined) =
        values.iter().find(|value| !(value.value + value.low + value.high).is_finite())
    {
        let message = format!("the sample does not define it for `{}`", undefined.input);
        return Err(Error::NotApplicable(message));
    }
    result.warn(&indices.warnings);
    let table = IndexTable::new(estimator, label.title, label.meaning, values);
    Ok(result.indices.entry(label.key.into()).insert_entry(table).into_mut())
}
