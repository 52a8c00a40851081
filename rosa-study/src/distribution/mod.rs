//! One input's distribution: its entry is read once into a statement, which makes a `Law`
//! from any values of the earlier inputs.

mod families;
mod reader;
mod stated;
mod statement;

pub(crate) use reader::{Reader, all_keys};
pub(crate) use stated::{EarlierInput, Stated};
