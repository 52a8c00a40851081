//! `formula`, or a table of `outputs` alone: a model that the study itself states.

use std::sync::Arc;

use rosa_runner::Formula;

use super::kind::{Kind, Opening, Reached, Request, StatedModel, require_outputs};
use crate::Error;
use crate::document::Section;

pub(super) const KINDS: &[Kind] = &[Kind { name: "formula", keys: &[], read }];

fn read(section: &Section<'_>, request: &Request<'_>) -> Result<Arc<dyn StatedModel>, Error> {
    let scope = request.signature.scope(section, &[])?;
    let formula = if section.has("formula") {
        require_outputs(section, request, 1)?;
        let formula = scope.formula(section.required("formula", Section::text)?);
        formula.map_err(|error| section.error("formula", format_args!("formula: {error}")))?
    } else {
        let table = section.table("outputs")?;
        let output = |name| Ok((name, table.required(name, Section::text)?));
        let outputs: Vec<_> = table.keys().map(output).collect::<Result<_, Error>>()?;
        scope.outputs(&outputs).map_err(|error| {
            let name = error.output().unwrap_or_default();
            table.error(name, format_args!("{name}: {error}"))
        })?
    };
    Ok(Arc::new(formula))
}

impl StatedModel for Formula {
    fn open(&self, _: &Opening<'_>) -> Result<Reached, Error> {
        Ok(Reached::Model(Arc::new(self.clone())))
    }

    fn is_formula(&self) -> bool {
        true
    }

    fn ignores(&self, column: usize) -> bool {
        !self.uses(column)
    }
}
