//! Gaussian-process regression against functions and distributions that are known.

use rosa_prob::{Model, Points, Seed};
use rosa_surrogate::{GaussianProcess, ProcessFit, Smoothness};

fn draws(dimension: usize, count: usize, name: &str) -> Points {
    Points::standard_normal(dimension, count, Seed::new(0, name))
}

fn wave(x: &[f64]) -> f64 {
    (2.0 * x[0]).sin() + 0.3 * x[0] * x[1]
}

fn fit(settings: &GaussianProcess, inputs: &Points) -> ProcessFit {
    settings.run(inputs, &wave.evaluate(inputs).unwrap()).unwrap()
}

#[test]
fn a_smooth_function_is_learnt_and_an_idle_input_gets_the_longest_length() {
    let fit = fit(&GaussianProcess::default(), &draws(3, 80, "training"));
    let lengths = fit.lengths();
    assert!(lengths[0] < lengths[1] && lengths[1] < lengths[2], "{lengths:?}");
    assert_eq!(fit.smoothness(), Smoothness::NineHalves);
    let fresh = draws(3, 400, "fresh");
    let (mut errors, mut covered) = (Vec::new(), 0);
    for (guess, point) in fit.predict(&fresh).unwrap().iter().zip(fresh.rows()) {
        errors.push((guess.mean - wave(point)).abs());
        covered += usize::from((guess.mean - wave(point)).abs() < 3.0 * guess.sd);
    }
    errors.sort_by(f64::total_cmp);
    assert!(errors[200] < 0.01 && covered >= 380, "{} {covered}", errors[200]);
}

#[test]
fn units_and_offsets_change_nothing() {
    let (inputs, fresh) = (draws(2, 30, "training"), draws(2, 5, "fresh"));
    let convert = |points: &Points| {
        points.map_rows(|from, to| to.copy_from_slice(&[1e-9 * from[0], 1e6 * (from[1] + 40.0)]))
    };
    let outputs: Vec<f64> = inputs.rows().map(|x| 1e-200 * (wave(x) + 7.0)).collect();
    let converted = GaussianProcess::default().run(&convert(&inputs), &outputs).unwrap();
    let plain = fit(&GaussianProcess::default(), &inputs).predict(&fresh).unwrap();
    for (other, plain) in converted.evaluate(&convert(&fresh)).unwrap().iter().zip(plain) {
        assert!((other * 1e200 - 7.0 - plain.mean).abs() < 0.01 * plain.sd);
    }
}

#[test]
fn noise_becomes_scatter_and_leave_one_out_errors_are_standard() {
    let (inputs, noise) = (draws(2, 200, "training"), draws(1, 200, "noise"));
    let outputs: Vec<f64> =
        inputs.rows().zip(noise.rows()).map(|(x, noise)| wave(x) + 0.2 * noise[0]).collect();
    let fit = GaussianProcess::default().smoothness(Smoothness::FiveHalves);
    let fit = fit.run(&inputs, &outputs).unwrap();
    // A standard deviation from 200 draws has a relative error of 5%: four of those are allowed.
    assert!((fit.scatter() / 0.2 - 1.0).abs() < 0.2, "{}", fit.scatter());
    let guesses = fit.leave_one_out().iter().zip(&outputs);
    let squares: f64 = guesses.map(|(guess, y)| ((y - guess.mean) / guess.sd).powi(2)).sum();
    assert!(((squares / 200.0).sqrt() - 1.0).abs() < 0.2, "{squares}");
}

#[test]
fn paths_have_the_mean_and_variance_of_the_posterior() {
    const PATHS: usize = 600;
    let (inputs, fresh) = (draws(2, 40, "training"), draws(2, 6, "fresh"));
    for smoothness in [Smoothness::Half, Smoothness::ThreeHalves, Smoothness::FiveHalves] {
        let fit = fit(&GaussianProcess::default().smoothness(smoothness), &inputs);
        let values: Vec<Vec<f64>> =
            (0..PATHS as u64).map(|seed| fit.path(seed).evaluate(&fresh).unwrap()).collect();
        for (point, guess) in fit.predict(&fresh).unwrap().iter().enumerate() {
            let sd = (guess.sd.powi(2) - fit.scatter().powi(2)).sqrt();
            let moment = |power: i32| {
                let scores = values.iter().map(|path| (path[point] - guess.mean) / sd);
                scores.map(|score| score.powi(power)).sum::<f64>() / PATHS as f64
            };
            let errors = [1.0, moment(4) - 1.0].map(|variance| (variance / PATHS as f64).sqrt());
            assert!(moment(1).abs() < 4.5 * errors[0], "{smoothness:?}: {}", moment(1));
            assert!((moment(2) - 1.0).abs() < 4.5 * errors[1], "{smoothness:?}: {}", moment(2));
        }
    }
}

#[test]
fn degenerate_data_give_a_fit_or_a_clear_error() {
    let (settings, inputs) = (GaussianProcess::default(), draws(2, 4, "training"));
    let constant = settings.run(&inputs, &[3.0; 4]).unwrap();
    assert_eq!(constant.path(0).evaluate(&draws(2, 1, "fresh")).unwrap(), [3.0]);
    assert!(constant.predict(&draws(3, 1, "fresh")).is_err());
    let repeated = settings.run(&inputs.select(&[0, 0, 0, 0]), &[1.0, 2.0, 3.0, 4.0]).unwrap();
    assert!(repeated.scatter() > 0.5);
    let error = settings.run(&inputs, &[0.0, f64::NAN, 0.0, 1.0]).unwrap_err();
    assert_eq!(error.to_string(), "a value of row 1 is NaN, but must be finite");
    assert!(settings.run(&inputs, &[0.0; 3]).is_err());
}
