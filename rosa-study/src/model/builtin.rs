//! `builtin`: a test case of rosa-models.

use std::sync::Arc;

use rosa_models::Case;
use rosa_prob::{Model, ModelError, Points};

use super::kind::{Kind, Request, StatedModel, require_outputs};
use super::selection::Selection;
use crate::Error;
use crate::document::Section;

pub(super) const KINDS: &[Kind] = &[Kind { name: "builtin", keys: &[], read }];

fn read(section: &Section<'_>, request: &Request<'_>) -> Result<Arc<dyn StatedModel>, Error> {
    let (names, input_count) = (&request.signature.arguments, request.signature.input_count);
    require_outputs(section, request, 1)?;
    let name = section.required("builtin", Section::text)?;
    section.position("builtin", "builtin model", name, &Case::names().collect::<Vec<_>>())?;
    let case = Case::named(name).map_err(|error| section.library_error(&error))?;
    let by_name: Vec<Option<usize>> =
        case.inputs().iter().map(|own| names.iter().position(|name| name == own)).collect();
    // Other names are taken in order, unless a known name out of its place makes that a guess.
    let in_order = by_name
        .iter()
        .enumerate()
        .all(|(place, column)| column.is_none_or(|column| column == place));
    let columns = match by_name.into_iter().collect::<Option<Vec<_>>>() {
        Some(columns) => columns,
        None if in_order && input_count == case.inputs().len() => (0..input_count).collect(),
        None => {
            let own = case.inputs().join(", ");
            let message = format!(
                "`{name}` takes the inputs {own}: give these names, or as many inputs in this order"
            );
            return Err(section.error("builtin", message));
        }
    };
    Ok(Arc::new(Selection::new(Arc::new(Builtin(case)), columns)))
}

struct Builtin(Case);

impl Model for Builtin {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        self.0.model().evaluate(inputs)
    }
}
