//! The worst case when all distributions are a little wrong: each distribution's part in it, and
//! the distributions themselves.

use rosa_study::{
    DensityPoint, InputRobustness, Interval, RobustnessResult, StudyResult, WorstLaw,
};

use super::approximate;
use super::axis::Axis;
use super::bars::{self, Bar};
use super::chart::Chart;
use super::html::Html;
use crate::findings::worst_case as worst;
use crate::selection::is_held;
use crate::words::{exact, percent, rounded};

const TOO_THIN: &str = "The sample is too thin to give the worst case as fact.";

/// The worst case in words, if the sample supports it.
pub(super) fn finding(robustness: &RobustnessResult) -> String {
    if robustness.thin { TOO_THIN.into() } else { worst(robustness) }
}

pub(super) fn section(html: &mut Html, result: &StudyResult) {
    let Some(robustness) = &result.what_if.robustness else { return };
    html.section("section id=\"worst-case\"", "If all distributions are a little wrong", |html| {
        approximate::flag(html, result, "robustness");
        if robustness.thin {
            let text = format!("{TOO_THIN} Take this section as a hint only.");
            html.leaf("p class=\"warning\"", &text);
        }
        html.leaf("p", &[&[worst(robustness)], &robustness.notes[..]].concat().join(" "));
        shares(
            html,
            robustness,
            "Total robustness indices",
            "Each number is the share of the worst rise that goes if that distribution is known to be right.",
            |input| input.total,
        );
        shares(
            html,
            robustness,
            "Individual robustness indices",
            "Each number is the share of the worst rise that this distribution gives alone.",
            |input| input.individual,
        );
        let mut inputs: Vec<_> =
            robustness.values.iter().filter_map(|at| Some((at, at.law.as_ref()?))).collect();
        inputs.retain(|(input, law)| !law.density.is_empty() && !is_held(input));
        inputs.sort_by(|a, b| b.0.total.value.total_cmp(&a.0.total.value));
        let caption = "Each orange curve is an input's density in the worst case; if such a distribution is \
                       as believable as the grey one, so is the higher probability.";
        html.figure("The worst-case distributions", caption, |html| {
            html.legend(&[("stated", "as stated"), ("shifted", "worst case")]);
            html.panels(&inputs, |html, (input, law)| densities(html, input, law));
        });
    });
}

fn shares(
    html: &mut Html,
    robustness: &RobustnessResult,
    title: &str,
    caption: &str,
    share: fn(&InputRobustness) -> Interval,
) {
    let bars = robustness.values.iter().filter(|input| !is_held(input)).map(|input| {
        let Interval { value, low, high, .. } = share(input);
        Bar { name: &input.input, value, ends: [low, high] }
    });
    html.figure(title, caption, |html| bars::draw(html, bars.collect(), 0));
}

fn densities(html: &mut Html, input: &InputRobustness, law: &WorstLaw) {
    let points = &law.density;
    let x = Axis::suiting(&points.iter().map(|point| point.x).collect::<Vec<_>>());
    // On a log scale the density is that of the logarithm, so that areas are still probabilities.
    let heights = |at: &DensityPoint| {
        [at.stated, at.worst].map(|y| if x.is_logarithmic() { y * at.x } else { y })
    };
    let y = Axis::linear(points.iter().flat_map(heights).chain([0.0]));
    let mut chart = Chart::small(&input.input, x, y, false);
    for (which, class) in ["stated", "shifted"].into_iter().enumerate() {
        let [start, end] = [points.first(), points.last()].map(|end| end.map(|end| [end.x, 0.0]));
        let tops = points.iter().map(|at| [at.x, heights(at)[which]]);
        chart.line(class, start.into_iter().chain(tops).chain(end));
    }

    chart.draw(html, &format!("The stated and the worst-case distribution of {}", input.input));
    let sign = |shift: f64| if shift < 0.0 { '−' } else { '+' };
    // The direction of a distribution with no clear effect is noise.
    let shifts = match input.total.low > 0.0 {
        true => format!(
            "mean {}{} sd\nsd {}{}",
            sign(law.mean_shift),
            exact(rounded(law.mean_shift.abs(), 2)),
            sign(law.sd_shift),
            percent(rounded(law.sd_shift.abs(), 2)),
        ),
        false => "no clear effect".into(),
    };
    html.leaf("p class=\"x-title\"", &shifts);
}
