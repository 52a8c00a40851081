//! Every copula against closed forms, its own density, and draws.

use std::f64::consts::PI;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::CopulaFamily::{Clayton, Frank, Gaussian, Gumbel, Student};
use super::*;
use crate::standard_normal::{cdf, log_cdf, log_pdf};
use crate::{JointLaw, Law, Seed};

const FAMILIES: [CopulaFamily; 5] =
    [Clayton, Gumbel, Frank, Student { dof: 1.0 }, Student { dof: 4.5 }];

fn at_kendall(family: CopulaFamily, dimension: usize, tau: f64) -> Arc<dyn Copula> {
    let law = Law::normal(0.0, 1.0).unwrap();
    let parameter = family.parameter(Correlation::Kendall(tau), [&law, &law], [false; 2]);
    family.copula(dimension, parameter.unwrap()).unwrap()
}

/// Seven inputs in scrambled blocks of three families, one of them reflected.
fn mixed() -> Arc<dyn Copula> {
    let student = StudentCopula::new(3, &[(0, 1, 0.6), (1, 2, -0.3)], 3.0).unwrap();
    let clayton = ReflectedCopula::new(at_kendall(Clayton, 3, 0.4), &[2]).unwrap();
    let blocks: Vec<(_, Arc<dyn Copula>)> =
        vec![(vec![5, 0, 3], Arc::new(student)), (vec![6, 4, 1], Arc::new(clayton))];
    Arc::new(BlockCopula::new(7, blocks).unwrap())
}

fn correlate(copula: &dyn Copula, innovations: &[f64]) -> Vec<f64> {
    let mut scores = vec![0.0; innovations.len()];
    copula.correlate(innovations, &mut scores);
    scores
}

fn decorrelate(copula: &dyn Copula, scores: &[f64]) -> Vec<f64> {
    let mut innovations = vec![0.0; scores.len()];
    copula.decorrelate(scores, &mut innovations);
    innovations
}

/// The density that the triangular map implies, by central differences of its diagonal.
fn log_pdf_of_map(copula: &dyn Copula, scores: &[f64]) -> f64 {
    let innovations = decorrelate(copula, scores);
    let factor = |k: usize| {
        let moved = |step: f64| {
            let mut point = scores.to_vec();
            point[k] += step;
            decorrelate(copula, &point)[k]
        };
        log_pdf(innovations[k]) + ((moved(1e-6) - moved(-1e-6)) / 2e-6).ln()
    };
    (0..scores.len()).map(factor).sum()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn the_map_inverts_far_into_the_tails(
        family in 0..FAMILIES.len(),
        tau in 0.001..0.95,
        scores in prop::collection::vec(-30.0..30.0, 2..7),
    ) {
        let copula = at_kendall(FAMILIES[family], scores.len(), tau);
        // Beside a Student value of 1e100, one of ordinary size is lost in rounding.
        let reach = if family < 3 { 1.0 } else { 0.1 * family as f64 - 0.15 };
        let scores: Vec<f64> = scores.iter().map(|score: &f64| score * reach).collect();
        let back = correlate(copula.as_ref(), &decorrelate(copula.as_ref(), &scores));
        for (found, score) in back.iter().zip(&scores) {
            prop_assert!((found - score).abs() < 1e-6, "{back:?} for {scores:?}");
        }
    }

    #[test]
    fn innovations_come_back_and_the_density_is_that_of_the_map(
        family in 0..FAMILIES.len(),
        tau in 0.001..0.9,
        innovations in prop::collection::vec(-12.0..12.0, 2..6),
    ) {
        let copula = at_kendall(FAMILIES[family], innovations.len(), tau);
        // A later Student coordinate of ordinary size cancels against an extreme earlier one.
        let mut innovations: Vec<f64> = innovations;
        innovations.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        let scores = correlate(copula.as_ref(), &innovations);
        for (found, innovation) in decorrelate(copula.as_ref(), &scores).iter().zip(&innovations) {
            prop_assert!((found - innovation).abs() < 1e-7, "{found} for {innovation}");
        }
        let (found, expected) = (copula.log_pdf(&scores), log_pdf_of_map(copula.as_ref(), &scores));
        prop_assert!((found - expected).abs() < 1e-4, "{found} for {expected}");
    }

    #[test]
    fn rows_together_get_the_scores_of_each_alone(
        innovations in prop::collection::vec(-4.0..4.0, 3 * 7),
    ) {
        let (copula, mut rows) = (mixed(), innovations.clone());
        copula.correlate_rows(&mut rows);
        let alone = innovations.chunks(7).flat_map(|row| correlate(copula.as_ref(), row));
        for (alone, together) in alone.zip(rows) {
            prop_assert!((alone - together).abs() < 1e-12);
        }
    }

    #[test]
    fn every_order_gives_the_same_law(
        order in Just((0..7).collect::<Vec<usize>>()).prop_shuffle(),
        innovations in prop::collection::vec(-4.0..4.0, 7),
        kept in 1..7_usize,
    ) {
        let copula = mixed();
        let ordered = copula.marginal(&order).unwrap();
        let reordered = correlate(ordered.as_ref(), &innovations);
        let mut scores = [0.0; 7];
        order.iter().zip(&reordered).for_each(|(&input, &score)| scores[input] = score);
        let by_map = log_pdf_of_map(ordered.as_ref(), &reordered);
        prop_assert!((copula.log_pdf(&scores) - by_map).abs() < 1e-4);
        let leading = correlate(copula.marginal(&order[..kept]).unwrap().as_ref(), &innovations[..kept]);
        for (alone, within) in leading.iter().zip(&reordered) {
            prop_assert!((alone - within).abs() < 1e-9);
        }
    }
}

#[test]
fn conditional_cdfs_match_their_closed_forms() {
    for (first, second) in [(-1.2, 0.3), (0.4, 1.9), (2.0, -0.7)] {
        let (u, v): (f64, f64) = (cdf(first), cdf(second));
        let clayton = u.powi(-3) * (u.powi(-2) + v.powi(-2) - 1.0).powf(-1.5);
        let radius = u.ln().hypot(v.ln());
        let gumbel = (-radius).exp() / u * -u.ln() / radius;
        let frank = |theta: f64| {
            let g = |x: f64| (-theta * x).exp_m1();
            (-theta * u).exp() * g(v) / (g(1.0) + g(u) * g(v))
        };
        // Cauchy marginals, and Student's distribution with two degrees of freedom for the
        // conditional.
        let (x, y) = ((PI * (u - 0.5)).tan(), (PI * (v - 0.5)).tan());
        let t = (y - 0.5 * x) / (0.75 * (1.0 + x * x) / 2.0).sqrt();
        let student = 0.5 + t / (2.0 * (2.0 + t * t).sqrt());
        for (family, parameter, expected) in [
            (Clayton, 2.0, clayton),
            (Gumbel, 2.0, gumbel),
            (Frank, 5.0, frank(5.0)),
            (Frank, -3.0, frank(-3.0)),
            (Student { dof: 1.0 }, 0.5, student),
        ] {
            let copula = family.copula(2, parameter).unwrap();
            let found = cdf(decorrelate(copula.as_ref(), &[first, second])[1]);
            assert!((found / expected - 1.0).abs() < 1e-10, "{family}: {found} for {expected}");
        }
    }
}

#[test]
fn far_tails_have_their_limits() {
    // On the diagonal, the conditional probability tends to half the coefficient of tail dependence.
    let student = Law::student(5.0, 0.0, 1.0).unwrap().cdf(-(5.0_f64 / 3.0).sqrt());
    for (family, parameter, direction, limit) in [
        (Clayton, 2.0, -1.0, 0.5_f64.powf(1.5)),
        (Gumbel, 2.0, 1.0, 1.0 - 0.5_f64.sqrt()),
        (Student { dof: 4.0 }, 0.5, 1.0, student),
        (Student { dof: 4.0 }, 0.5, -1.0, student),
    ] {
        for size in [8.5, 20.0, 45.0] {
            let copula = family.copula(2, parameter).unwrap();
            let innovation = decorrelate(copula.as_ref(), &[direction * size; 2])[1];
            let found = cdf(-direction * innovation);
            assert!((found - limit).abs() < 1e-8, "{family} at {size}: {found} for {limit}");
        }
    }
    // Frank's density in a corner is θ / (1 - exp(-θ)).
    for score in [-45.0, -9.0, 9.0, 45.0_f64] {
        let innovation = decorrelate(Frank.copula(2, 3.0).unwrap().as_ref(), &[score; 2])[1];
        let ratio = (log_cdf(-innovation.abs()) - log_cdf(-score.abs())).exp();
        assert!((ratio - 3.0 / (1.0 - (-3.0_f64).exp())).abs() < 1e-9);
    }
}

#[test]
fn draws_of_a_block_have_its_distribution_function() {
    let (count, point) = (40_000, [0.3, -0.4, 0.8, 0.1]);
    let u = point.map(cdf);
    let clayton = (u.iter().map(|u| u.powi(-2) - 1.0).sum::<f64>() + 1.0).powf(-0.5);
    let gumbel = (-u.iter().map(|u| u.ln().powi(2)).sum::<f64>().sqrt()).exp();
    let product: f64 = u.iter().map(|u| (-4.0 * u).exp_m1()).product();
    let frank = -(product / (-4.0_f64).exp_m1().powi(3)).ln_1p() / 4.0;
    for (family, theta, expected) in
        [(Clayton, 2.0, clayton), (Gumbel, 2.0, gumbel), (Frank, 4.0, frank)]
    {
        let laws = vec![Law::normal(0.0, 1.0).unwrap(); 4];
        let law = JointLaw::new(laws, family.copula(4, theta).unwrap()).unwrap();
        let draws = law.draw_scores(count, Seed::new(0, "block"));
        let below = draws.rows().filter(|row| row.iter().zip(point).all(|(z, at)| *z < at)).count();
        let error = (expected * (1.0 - expected) / count as f64).sqrt();
        assert!((below as f64 / count as f64 - expected).abs() < 4.0 * error, "{family}");
    }
}

#[test]
fn draws_have_the_stated_correlations() {
    let laws = [Law::gumbel(3.0, 2.0).unwrap(), Law::lognormal(0.0, 0.4).unwrap()];
    for (family, value, reflected) in [
        (Clayton, 0.6, [false, false]),
        (Clayton, -0.5, [true, false]),
        (Gumbel, 0.4, [true, true]),
        (Frank, -0.5, [false, false]),
        (Student { dof: 3.0 }, 0.5, [false, false]),
        (Gaussian, 0.5, [false, true]),
    ] {
        use Correlation::{Kendall, Pearson, Spearman};
        for stated in [Kendall(value), Spearman(value), Pearson(value)] {
            let parameter = family.parameter(stated, [&laws[0], &laws[1]], reflected).unwrap();
            let mut copula = family.copula(2, parameter).unwrap();
            for input in (0..2).filter(|&input| reflected[input]) {
                copula = Arc::new(ReflectedCopula::new(copula, &[input]).unwrap());
            }
            let law = JointLaw::new(laws.to_vec(), copula).unwrap();
            let draws = law.draw_scores(80_000, Seed::new(0, "correlation"));
            let standard = |k: usize, z: f64| {
                (laws[k].value_at_score(z) - laws[k].mean().unwrap()) / laws[k].sd().unwrap()
            };
            let terms: Vec<f64> = (draws.as_slice().chunks_exact(4))
                .map(|z| match stated {
                    Kendall(_) => ((z[0] - z[2]) * (z[1] - z[3])).signum(),
                    Spearman(_) => 12.0 * (cdf(z[0]) - 0.5) * (cdf(z[1]) - 0.5),
                    _ => standard(0, z[0]) * standard(1, z[1]),
                })
                .collect();
            // Twice the half width is four standard errors.
            let found = crate::Estimate::from_replicates(&terms);
            assert!((found.value - value).abs() < found.high - found.low, "{family} {stated:?}");
        }
    }
}

#[test]
fn spearman_matches_closed_forms() {
    let law = Law::normal(0.0, 1.0).unwrap();
    let parameter = |family: CopulaFamily, rho: f64| {
        family.parameter(Correlation::Spearman(rho), [&law, &law], [false; 2]).unwrap()
    };
    assert!((parameter(Clayton, 4.0 * PI * PI - 39.0) - 1.0).abs() < 1e-5);
    // An extreme-value copula has rho = 12 ∫ (1 + A(t))⁻² dt - 3, with Pickands' function A.
    let nodes = (0..10_000).map(|node| (f64::from(node) + 0.5) / 1e4);
    let integral: f64 = nodes.map(|t| (1.0 + t.hypot(1.0 - t)).powi(-2) / 1e4).sum();
    assert!((parameter(Gumbel, 12.0 * integral - 3.0) - 2.0).abs() < 1e-5);
    assert!((parameter(Student { dof: 1e4 }, 0.5) - 2.0 * (PI / 12.0).sin()).abs() < 1e-4);
}

#[test]
fn blocks_are_found() {
    assert_eq!(mixed().blocks(), [vec![0, 3, 5], vec![1, 4, 6], vec![2]]);
    assert!(mixed().marginal(&[0, 1, 2]).unwrap().is_independent());
    let chain = GaussianCopula::new(5, &[(4, 1, 0.3), (0, 4, 0.3)]).unwrap();
    assert_eq!(chain.blocks(), [vec![0, 1, 4], vec![2], vec![3]]);
}

#[test]
fn bad_arguments_are_named() {
    let (normal, cauchy) = (Law::normal(0.0, 1.0).unwrap(), Law::student(1.0, 0.0, 1.0).unwrap());
    let skewed = Law::lognormal(0.0, 1.5).unwrap();
    let convert = |family: CopulaFamily, correlation, other: &Law| {
        family.parameter(correlation, [&normal, other], [false; 2]).map(drop)
    };
    let pair = || at_kendall(Frank, 2, 0.3);
    for (result, expected) in [
        (ArchimedeanCopula::gumbel(2, 0.5).map(drop), "theta is 0.5, but must be at least 1"),
        (ArchimedeanCopula::clayton(2, f64::NAN).map(drop), "theta is NaN"),
        (Frank.copula(3, -2.0).map(drop), "theta is -2, but must be above 0"),
        (StudentCopula::new(2, &[], 0.0).map(drop), "dof is 0"),
        (convert(Clayton, Correlation::Kendall(-0.3), &normal), "no negative dependence"),
        (convert(Gumbel, Correlation::Pearson(0.3), &cauchy), "no variance"),
        (convert(Gumbel, Correlation::Pearson(0.9), &skewed), "between 0.0000 and 0.51"),
        (
            BlockCopula::new(3, vec![(vec![0, 1], pair()), (vec![2, 1], pair())]).map(drop),
            "input 1 is in two blocks",
        ),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn scores_that_are_no_numbers_end_without_a_panic() {
    for family in FAMILIES {
        let copula = at_kendall(family, 3, 0.5);
        assert!(correlate(copula.as_ref(), &[0.0, f64::NAN, 0.0])[1].is_nan(), "{family}");
        assert!(!copula.log_pdf(&[f64::INFINITY, 0.0, f64::NEG_INFINITY]).is_finite());
    }
}
