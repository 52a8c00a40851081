//! Conversions of correlations, and the marginals and conditionals of dependent distributions.

use std::f64::consts::PI;
use std::sync::Arc;

use rosa_prob::{Correlation, Gaussian, GaussianCopula, GaussianMixture, JointLaw, Law, Seed};

use crate::{assert_close, integral};

#[test]
fn pearson_has_the_closed_form_of_lognormal_laws() {
    for (first, second) in [(0.1, 0.3), (1.0, 0.5), (2.0, 2.5f64)] {
        let laws = (Law::lognormal(-40.0, first).unwrap(), Law::lognormal(9.0, second).unwrap());
        let spread = ((first * first).exp_m1() * (second * second).exp_m1()).sqrt();
        for copula in [-0.9, -0.2, 0.01, 0.6, 0.99] {
            let pearson = (copula * first * second).exp_m1() / spread;
            let found = Correlation::Pearson(pearson).of_scores(&laws.0, &laws.1).unwrap();
            assert_close(found, copula, 1e-10, (first, second));
        }
    }
}

#[test]
fn the_measures_agree_where_they_must() {
    let (uniform, normal) = (Law::uniform(2.0, 5.0).unwrap(), Law::normal(1.0, 3.0).unwrap());
    let of = |measure: Correlation, first, second| measure.of_scores(first, second).unwrap();
    let of_ranks = of(Correlation::Pearson(0.7), &uniform, &uniform);
    assert_close(of(Correlation::Spearman(0.7), &normal, &normal), of_ranks, 1e-11, "ranks");
    assert_close(of(Correlation::Pearson(-0.7), &normal, &normal), -0.7, 1e-12, "normal");
    let mixed = of(Correlation::Pearson(0.7), &uniform, &normal);
    assert_close(mixed, 0.7 * (PI / 3.0).sqrt(), 1e-11, "uniform with normal");
    assert_close(of(Correlation::Kendall(1.0 / 3.0), &uniform, &normal), 0.5, 1e-14, "kendall");
}

#[test]
fn an_impossible_pearson_is_answered_with_the_possible_range() {
    let (skewed, cauchy) =
        (Law::lognormal(0.0, 1.0).unwrap(), Law::student(1.0, 0.0, 1.0).unwrap());
    let refusal = |measure: Correlation, law| measure.of_scores(law, law).unwrap_err().to_string();
    // The least is (1/e − 1) / (e − 1) = −1/e.
    assert!(refusal(Correlation::Pearson(-0.5), &skewed).contains("-0.3679"));
    assert!(refusal(Correlation::Pearson(0.5), &cauchy).contains("no variance"));
    assert!(refusal(Correlation::Spearman(1.5), &skewed).contains("spearman is 1.5"));
    assert!(refusal(Correlation::Kendall(f64::NAN), &skewed).contains("kendall is NaN"));
}

fn first() -> Gaussian {
    Gaussian::new(vec![1.0, -2.0, 0.5], vec![4.0, 1.0, -1.0, 1.0, 2.0, 0.5, -1.0, 0.5, 1.0])
        .unwrap()
}

fn mixture() -> GaussianMixture {
    let covariance = vec![1.0, -0.6, 0.0, -0.6, 1.0, 0.3, 0.0, 0.3, 2.0];
    let second = Gaussian::new(vec![-1.0, 1.0, 2.0], covariance).unwrap();
    GaussianMixture::new(vec![(3.0, first()), (1.0, second)]).unwrap()
}

#[test]
fn a_gaussian_has_the_textbook_density_and_conditional() {
    // The covariance of coordinates 1 and 0 is [[2, 1], [1, 4]], whose determinant is 7.
    let (u, v) = (0.7 + 2.0, -0.4 - 1.0);
    let form = (4.0 * u * u - 2.0 * u * v + 2.0 * v * v) / 7.0;
    let found = first().marginal(&[1, 0]).unwrap().log_pdf(&[0.7, -0.4]);
    assert_close(found, -0.5 * form - (2.0 * PI * 7f64.sqrt()).ln(), 1e-14, "density");

    let given = first().conditional(&[1], &[0.0]).unwrap();
    let found = given.mean().iter().chain(given.covariance());
    for (found, exact) in found.zip([2.0, 1.0, 3.5, -1.25, -1.25, 0.875]) {
        assert_close(*found, exact, 1e-14, &given);
    }
}

#[test]
fn a_mixtures_marginal_is_its_integral_and_its_conditional_the_ratio() {
    let joint = |middle: f64| mixture().log_pdf(&[0.3, middle, 1.2]);
    let marginal = mixture().marginal(&[2, 0]).unwrap().log_pdf(&[1.2, 0.3]);
    let summed = integral(-15.0, 15.0, |middle| joint(middle).exp());
    assert_close(marginal.exp(), summed, 1e-12, "marginal");
    let given = mixture().conditional(&[2, 0], &[1.2, 0.3]).unwrap();
    for middle in [-9.0, 0.0, 2.0] {
        assert_close(given.log_pdf(&[middle]), joint(middle) - marginal, 1e-12, middle);
    }
    // So far out both densities underflow, and the wider component takes all the weight.
    let far = mixture().conditional(&[0], &[200.0]).unwrap();
    assert_eq!(far, first().conditional(&[0], &[200.0]).unwrap().into());
}

/// Within 4.5 standard errors, which a sound generator misses once in 150,000 checks.
#[track_caller]
pub(crate) fn assert_mean(values: impl Iterator<Item = f64>, exact: f64) {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let error = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / count;
    assert!((mean - exact).abs() <= 4.5 * error, "{mean} ± {error} for {exact}");
}

#[test]
fn draws_have_the_moments_of_their_law() {
    let draws = mixture().draw(50_000, Seed::new(0, "mixture"));
    assert_mean(draws.rows().map(|row| row[1]), 0.75 * -2.0 + 0.25);
    assert_mean(draws.rows().map(|row| row[0] * row[1]), -0.75 - 0.25 * 1.6);

    let copula = GaussianCopula::new(3, &[(0, 2, 0.6), (1, 2, -0.5)]).unwrap();
    let law = JointLaw::new(vec![Law::exponential(2.0).unwrap(); 3], Arc::new(copula)).unwrap();
    let scores = law.draw_scores(50_000, Seed::new(0, "joint"));
    assert_mean(scores.rows().map(|row| row[0] * row[2]), 0.6);
    assert_mean(law.to_values(&scores).rows().map(|row| row[2]), 0.5);
    let given = law.draw_scores_given(&[2], &[3.0], 50_000, Seed::new(0, "given")).unwrap();
    assert!(given.rows().all(|row| (row[2] - 3.0).abs() < 1e-14));
    assert_mean(given.rows().map(|row| row[1]), -1.5);
    assert_mean(given.rows().map(|row| (row[0] - 1.8) * (row[1] + 1.5)), 0.3);
}

#[test]
fn unsound_matrices_and_subsets_are_refused() {
    for matrix in [vec![1.0, 2.0, 2.0, 1.0], vec![1.0, 0.5, 0.4, 1.0], vec![f64::NAN; 4], vec![1.0]]
    {
        assert!(Gaussian::new(vec![0.0; 2], matrix).is_err());
    }
    assert!(Gaussian::new(vec![0.0; 2], vec![1e-200, 5e-201, 5e-201, 1e-200]).is_ok());
    for subset in [&[][..], &[0, 0], &[3]] {
        assert!(mixture().marginal(subset).is_err());
    }
    assert!(mixture().conditional(&[0, 1, 2], &[0.0; 3]).is_err());
    assert!(mixture().conditional(&[0], &[]).is_err());
    assert!(mixture().conditional(&[0], &[f64::NAN]).is_err());
    assert!(GaussianMixture::new(vec![(0.0, first())]).is_err());
}
