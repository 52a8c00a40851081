//! Many failure modes whose surrogates are exact, so that the error is all that of the pool.

use rosa_prob::standard_normal::cdf;
use rosa_prob::{Event, Model, ModelError, Points, Problem, System};

use crate::learn_and_check::{assert_holds, normals, run};

/// Each input is an output.
struct Members(usize);

impl Model for Members {
    fn evaluate(&self, inputs: &Points) -> Result<Vec<f64>, ModelError> {
        Ok(inputs.rows().map(|x| x[0]).collect())
    }

    fn output_count(&self) -> usize {
        self.0
    }

    fn evaluate_all(&self, inputs: &Points) -> Result<Points, ModelError> {
        Ok(inputs.clone())
    }
}

/// The default's estimate for a system that fails once so many of its members exceed `limit`.
fn assert_system(needed: usize, members: usize, limit: f64, truth: f64) {
    let member = |output| System::compare(output, Event::above(limit).unwrap());
    let system = System::at_least(needed, (0..members).map(member).collect()).unwrap();
    let model = Members(members);
    let found = run(&Problem::of_system(normals(members), &model, system).unwrap(), 600);
    assert_holds(found.run().probability().unwrap(), truth, 0.02);
}

#[test]
fn no_mode_of_a_long_series_is_lost() {
    assert_system(1, 20, 4.5, 1.0 - cdf(4.5).powi(20));
}

#[test]
fn no_cut_set_of_two_out_of_eight_is_lost() {
    let (fails, holds) = (cdf(-3.0), cdf(3.0));
    assert_system(2, 8, 3.0, 1.0 - holds.powi(8) - 8.0 * fails * holds.powi(7));
}
