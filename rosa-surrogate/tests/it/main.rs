//! Tests of the public interface.

mod kriging;
mod learn_and_check;
mod many_inputs;
mod many_modes;
mod other_regions;
mod polynomial;
mod process;
