//! What holds for any parameters: an error or a sound distribution, never a panic or a hang.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rosa_prob::{Error, Law};

const FAMILIES: usize = 23;

fn law(family: usize, [shape, other, location, scale]: [f64; 4]) -> Result<Law, Error> {
    let end = location + scale;
    match family {
        0 => Law::normal(location, scale),
        1 => Law::lognormal(other.ln(), shape.sqrt()),
        2 => Law::uniform(location, end),
        3 => Law::loguniform(scale, scale * (1.0 + shape)),
        4 => Law::triangular(location, location + scale * shape.min(1.0), end),
        5 => Law::gumbel(location, scale),
        6 => Law::gumbel_min(location, scale),
        7 => Law::weibull(shape, scale),
        8 => Law::gamma(shape, scale),
        9 => Law::exponential(scale),
        10 => Law::beta(shape, other, location, end),
        11 => Law::student(shape, location, scale),
        12 => Law::lognormal_from_moments(scale, scale * shape),
        13 => Law::weibull_from_moments(scale, scale * shape),
        14 => Law::gamma_from_moments(scale, scale * shape.sqrt()),
        15 => Law::gev(location, scale, 0.2 * shape.log10()),
        16 => Law::gpd(location, scale, 0.2 * shape.log10()),
        17 => Law::frechet(shape, scale),
        18 => Law::logistic(location, scale),
        19 => Law::weibull(shape, scale)?.shifted(location),
        20 => Law::normal(location, scale)?.maximum_of(shape),
        21 => Law::mixture(vec![
            (other, Law::normal(location, scale)?),
            (1.0, Law::weibull(shape, scale)?),
        ]),
        _ => Law::gumbel_from_moments(location, scale),
    }
}

fn magnitude(least: f64, most: f64) -> impl Strategy<Value = f64> {
    (least..most).prop_map(|exponent| 10f64.powf(exponent))
}

/// A distribution with wide but workable parameters, whole or cut between two of its scores.
fn usual_law() -> impl Strategy<Value = Law> {
    let parameters =
        (magnitude(-1.3, 4.0), magnitude(-1.3, 4.0), -3.0..3.0, magnitude(-100.0, 100.0));
    let cut = proptest::option::of((-6.0..6.0, magnitude(-4.0, 1.0)));
    (0..FAMILIES, parameters, cut).prop_map(|(family, (shape, other, offset, scale), cut)| {
        let whole = law(family, [shape, other, offset * scale, scale]).unwrap();
        let Some((from, width)) = cut else { return whole };
        let (from, to) = (whole.value_at_score(from), whole.value_at_score(from + width));
        whole.clone().truncated(from, to).unwrap_or(whole)
    })
}

fn any_number() -> impl Strategy<Value = f64> {
    prop_oneof![proptest::num::f64::ANY, magnitude(-308.0, 308.0), magnitude(-12.0, 12.0)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(10_000)
    })]

    /// Rounding may move a value far in score, so its neighbours need only enclose the score.
    #[test]
    fn a_score_comes_back_from_its_value(law in usual_law(), score in -9.0..9.0) {
        let x = law.value_at_score(score);
        let (min, max) = law.support();
        prop_assert!(min <= x && x <= max, "{x}");
        if x.is_normal() {
            let rounding = 1e-12 * x.abs();
            let (below, above) = (law.score(x - rounding), law.score(x + rounding));
            prop_assert!(below - 1e-7 <= score && score <= above + 1e-7, "{x:e}: {below}, {above}");
            prop_assert!((law.cdf(x) + law.survival(x) - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn any_parameters_give_an_error_or_numbers(
        family in 0..FAMILIES,
        parameters in proptest::array::uniform4(any_number()),
        cut in proptest::option::of((any_number(), any_number())),
        x in any_number(),
        score in -40.0..40.0,
    ) {
        let made = law(family, parameters);
        let made = cut.into_iter().fold(made, |law, (from, to)| law?.truncated(from, to));
        if let Ok(law) = made {
            let (value, (min, max)) = (law.value_at_score(score), law.support());
            prop_assert!(min <= value && value <= max, "{law:?} gives {value:e}");
            for x in [x, value].into_iter().filter(|x| !x.is_nan()) {
                let tails = [law.cdf(x), law.survival(x)];
                let sound = tails.iter().all(|tail| (0.0..=1.0).contains(tail));
                prop_assert!(sound && !law.score(x).is_nan(), "{law:?} at {x:e}: {tails:?}");
            }
        }
    }
}
