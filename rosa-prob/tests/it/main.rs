//! rosa-prob against closed forms, direct sums and quadrature.

mod complement;
mod conditional;
mod dependence;
mod derived;
mod discrete;
mod evidence;
mod laws;
mod linalg;
mod matrices;
mod own_tails;
mod problem;
mod properties;
mod random;
mod sample;
mod system;
mod tails;
mod truncation;

#[track_caller]
fn assert_close(found: f64, exact: f64, relative: f64, what: impl std::fmt::Debug) {
    let error = (found / exact - 1.0).abs();
    assert!(found == exact || error <= relative, "{what:?}: {found:e} for {exact:e} ({error:.1e})");
}

/// The integral over a finite range by the tanh-sinh rule, which bears a singular end.
fn integral(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 128.0;
    let term = |node: f64| {
        let turn = std::f64::consts::FRAC_PI_2 * node.sinh();
        let from_end = (to - from) / (1.0 + (2.0 * turn.abs()).exp());
        let x = if node < 0.0 { from + from_end } else { to - from_end };
        let weight = std::f64::consts::FRAC_PI_4 * node.cosh() / turn.cosh().powi(2);
        if x == from || x == to { 0.0 } else { weight * function(x) }
    };
    (to - from) * STEP * (-512..=512).map(|node| term(STEP * f64::from(node))).sum::<f64>()
}

/// One distribution of each family, in the given unit of measurement.
fn families(unit: f64) -> Vec<rosa_prob::Law> {
    use rosa_prob::Law;
    [
        Law::normal(3.0 * unit, 2.0 * unit),
        Law::lognormal_from_moments(3.0 * unit, unit),
        Law::uniform(unit, 4.0 * unit),
        Law::loguniform(unit, 50.0 * unit),
        Law::triangular(unit, 2.0 * unit, 5.0 * unit),
        Law::gumbel(3.0 * unit, 2.0 * unit),
        Law::gumbel_min(3.0 * unit, 2.0 * unit),
        Law::weibull(1.7, 2.0 * unit),
        Law::gamma(2.5, 2.0 * unit),
        Law::exponential(0.5 / unit),
        Law::beta(2.0, 3.5, unit, 4.0 * unit),
        Law::student(30.0, 3.0 * unit, 2.0 * unit),
        Law::gev(3.0 * unit, 2.0 * unit, 0.03),
        Law::gev(3.0 * unit, 2.0 * unit, -0.2),
        Law::gpd(unit, 2.0 * unit, 0.03),
        Law::gpd(unit, 2.0 * unit, -0.3),
        Law::logistic(3.0 * unit, 2.0 * unit),
        Law::rayleigh(2.0 * unit),
        Law::pert(unit, 2.0 * unit, 5.0 * unit),
        Law::weibull(1.7, 2.0 * unit).and_then(|law| law.shifted(0.5 * unit)),
        Law::gamma(2.5, 0.5 * unit).and_then(|law| law.maximum_of(7.5)),
    ]
    .map(Result::unwrap)
    .into()
}
