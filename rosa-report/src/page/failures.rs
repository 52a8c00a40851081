//! Where the failures lie: each input's distribution given failure, and a scatter in the leading
//! two.

use std::collections::HashMap;

use rosa_study::{Histogram, Scatter, StudyResult};

use super::approximate;
use super::axis::Axis;
use super::chart::Chart;
use super::html::Html;
use crate::words;

pub(super) fn section(html: &mut Html, result: &StudyResult) {
    let Some(failures) = &result.failures else { return };
    let ranked = words::in_reading_order(result).first().map(|(_, table)| table.ranked());
    let ranks: HashMap<&str, usize> =
        ranked.iter().flatten().enumerate().map(|(rank, value)| (&*value.input, rank)).collect();
    let mut histograms: Vec<&Histogram> = failures.histograms.iter().collect();
    histograms.sort_by_key(|histogram| ranks.get(&*histogram.input).unwrap_or(&usize::MAX));
    html.section("section id=\"failures\"", "Where the failures lie", |html| {
        approximate::flag(html, result, "failures");
        let caption = "The further the orange outline lies from the grey shape, the more failure \
                       depends on that input, or on one that is correlated with it.";
        html.figure("Each input's distribution, as stated and given failure", caption, |html| {
            html.legend(&[("stated", "as stated"), ("shifted", "given failure")]);
            html.panels(&histograms, |html, histogram| laws(html, histogram));
        });
        failures.scatter.iter().for_each(|points| scatter(html, points, !ranks.is_empty()));
    });
}

fn laws(html: &mut Html, histogram: &Histogram) {
    let Histogram { input, min, max, law, given_failure, .. } = histogram;
    let heights = law.iter().chain(given_failure).copied().chain([0.0]);
    let mut chart = Chart::small(input, Axis::linear([*min, *max]), Axis::linear(heights), false);
    for (class, bins) in [("stated", law), ("shifted", given_failure)] {
        let edge = |edge: usize| min + (max - min) * (edge as f64 / bins.len() as f64);
        let tops = (bins.iter().enumerate())
            .flat_map(|(bin, &share)| [[edge(bin), share], [edge(bin + 1), share]]);
        chart.line(class, [[*min, 0.0]].into_iter().chain(tops).chain([[*max, 0.0]]));
    }

    chart.draw(html, &format!("The distribution of {input}, as stated and given failure"));
}

fn scatter(html: &mut Html, scatter: &Scatter, ranked: bool) {
    let Scatter { inputs: [across, up], failed, typical, .. } = scatter;
    let [x, y] = [0, 1].map(|column| {
        let values: Vec<f64> = failed.iter().chain(typical).map(|point| point[column]).collect();
        Axis::suiting(&values).padded()
    });
    let mut chart = Chart::large((x, across), (y, up));
    chart.dots("typical", typical.iter().copied());
    chart.dots("failed", failed.iter().copied());
    let title = if ranked {
        "Failures in the two leading inputs"
    } else {
        "Failures in the first two inputs"
    };
    let caption = "Orange points are failures and grey points are ordinary draws of the inputs; \
                   their counts say nothing of how likely failure is.";
    html.figure(title, caption, |html| {
        html.legend(&[("typical", "ordinary draws"), ("failed", "failures")]);
        chart.draw(html, &format!("Failures by {across} and {up}"));
    });
}
