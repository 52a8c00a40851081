//! Failure regions that no slope leads to: the default finds them, or warns.

use rosa_prob::standard_normal::log_pdf;
use rosa_prob::{Event, JointLaw, Law, Problem};
use rosa_surrogate::LearnAndCheck;

/// A slope that fails 5 standard deviations out, and on its safe side a resonance that is a hundred
/// times likelier.
fn margin(along: f64, across: f64) -> f64 {
    let squared_distance = (along + 3.5).powi(2) + (across - 2.5).powi(2);
    along - 5.0 + 14.0 * (-0.5 * squared_distance).exp()
}

/// By the midpoint rule.
fn probability() -> f64 {
    const STEP: f64 = 0.01;
    let nodes = || (-800..800).map(|k| (f64::from(k) + 0.5) * STEP);
    let cells = nodes().flat_map(|along| nodes().map(move |across| (along, across)));
    let failing = cells.filter(|&(along, across)| margin(along, across) > 0.0);
    failing.map(|(along, across)| (log_pdf(along) + log_pdf(across)).exp() * STEP * STEP).sum()
}

#[test]
fn a_resonance_is_found_or_warned_of_and_the_calls_stay_in_range() {
    let model =
        |x: &[f64]| margin((x[0] + x[1] + x[2] + x[3]) / 2.0, (x[0] - x[1] + x[4] - x[5]) / 2.0);
    let truth = probability();
    for (calls, seed) in
        [200, 500].into_iter().flat_map(|calls| (0..3).map(move |seed| (calls, seed)))
    {
        let law = JointLaw::independent(vec![Law::normal(0.0, 1.0).unwrap(); 8]).unwrap();
        let problem = Problem::new(law, &model, Event::above(0.0).unwrap());
        let found = LearnAndCheck::default().calls(calls).run(&problem, seed).unwrap();
        let (estimate, warnings) = (found.run().probability().unwrap(), found.run().warnings());
        assert!(1.2 * estimate.high > truth || !warnings.is_empty(), "{estimate:?} for {truth}");
        // Probes go 2.5 beyond the slope's reliability index, and its design calls no further.
        let farthest =
            problem.evaluations().0.as_slice().iter().fold(0.0, |most, x| x.abs().max(most));
        assert!(farthest < 10.0, "{farthest}");
    }
}
