//! The tables of `pli`, `robustness` and `certification`.

use rosa_study::{
    InputRobustness, Moment, PliCurve, PliPoint, PliResult, Quantity, RobustnessResult, StudyResult,
};

use super::layout::{more, paragraph, table};
use crate::findings::{self, MOST_ROWS};
use crate::selection::{Ends, Leading, ends, is_held, widened};
use crate::words::{self, number, percent, printable, rounded};

/// One paragraph or table for each that the result holds.
pub(super) fn sections(result: &StudyResult) -> Vec<String> {
    let what_if = &result.what_if;
    let certification = what_if.certification.as_ref().map(|found| {
        let [limit, verdict, finding] = findings::certification(found, result.calls.total);
        let risk = percent(found.risk);
        format!(
            "Certification against the limit {limit}, at a risk of {risk}: {verdict}\n{}",
            paragraph(&finding)
        )
    });
    let sections = [
        what_if.pli.as_ref().map(|found| pli(found, findings::random_inputs(result))),
        what_if.robustness.as_ref().map(robustness),
        certification,
    ];
    sections.into_iter().flatten().collect()
}

/// The certification's verdict, in a line.
pub(super) fn verdict(result: &StudyResult) -> Option<String> {
    let [limit, verdict, _] = findings::certification(result.what_if.certification.as_ref()?, 0);
    Some(format!("Against the limit {limit}: {verdict}"))
}

/// A heading, the `leading` entries as the rows of a table, and then `remarks` as one paragraph.
fn section<T>(
    heading: &str,
    header: &[&str],
    leading: &Leading<T>,
    row: impl Fn(&T, f64) -> Vec<String>,
    mut remarks: Vec<String>,
) -> String {
    let rows = leading.shown.iter().map(|(entry, factor)| row(entry, *factor));
    let mut lines = vec![paragraph(heading), table(header, &[0], rows)];
    lines.extend(more(leading.rest.len()));
    remarks.extend(leading.remark().map(String::from));
    lines.push(paragraph(&remarks.join(" ")));
    lines.join("\n")
}

/// A point's effect: the logarithm of the factor on a probability, else the change.
fn effect(point: &PliPoint, quantity: Quantity) -> Ends {
    match point.index.filter(|_| quantity == Quantity::Probability) {
        Some(index) => ends(index).map(|x| x.abs().ln_1p().copysign(x)),
        None => ends(point.change),
    }
}

/// That effect in words, with its margin multiplied by `factor`.
fn effect_text(point: &PliPoint, quantity: Quantity, factor: f64) -> String {
    let [value, low, high] = widened(effect(point, quantity), factor);
    let margin = (high - value).max(value - low);
    if quantity == Quantity::Probability && point.index.is_some() {
        let sign = if value < 0.0 { '÷' } else { '×' };
        return format!(
            "{sign}{} ±{:.0}%",
            number(value.abs().exp(), 3),
            (100.0 * margin.exp_m1()).ceil()
        );
    }
    format!("{}{} ±{}", if value > 0.0 { "+" } else { "" }, number(value, 2), number(margin, 2))
}

/// The shifts that the table shows: from each end of a moment's range, the first on that side of
/// zero at which the sample supports four inputs in five, or else the end itself.
fn columns(pli: &PliResult) -> Vec<(Moment, f64)> {
    let mut columns = Vec::new();
    for moment in [Moment::Mean, Moment::Sd] {
        let curves = pli.curves.iter().filter(|curve| curve.moment == moment);
        let mut points: Vec<&PliPoint> =
            curves.flat_map(|curve| &curve.points).filter(|point| point.shift != 0.0).collect();
        points.sort_by(|a, b| a.shift.total_cmp(&b.shift));
        let supported =
            |same: &[&PliPoint]| 5 * same.iter().filter(|point| point.thin).count() <= same.len();
        let mut shifts: Vec<(f64, bool)> = points
            .chunk_by(|a, b| a.shift == b.shift)
            .map(|same| (same[0].shift, supported(same)))
            .collect();
        for _ in 0..2 {
            if let Some(&(end, _)) = shifts.first() {
                let inward =
                    shifts.iter().find(|(shift, supported)| *supported && shift * end > 0.0);
                columns.push((moment, inward.map_or(end, |found| found.0)));
            }
            shifts.reverse();
        }
    }
    columns.dedup();
    columns
}

/// The point of an input's `curves` in a column, or what stands for it.
fn cell(curves: &[PliCurve], (moment, shift): (Moment, f64)) -> Result<&PliPoint, &'static str> {
    let curve = curves.iter().find(|curve| curve.moment == moment).ok_or(THIN)?;
    let point = curve.points.iter().find(|point| point.shift == shift && !point.thin);
    point.ok_or(if curve.refused.contains(&shift) { "impossible" } else { THIN })
}

const THIN: &str = "thin";

/// Each input's response to one low and one high shift of each moment. They are `among` so many.
fn pli(pli: &PliResult, among: usize) -> String {
    let columns = columns(pli);
    // An input is ranked by the clearest effect at any shift, since its largest shifts may be thin.
    let size = |curves: &&[PliCurve]| {
        let points = curves.iter().flat_map(|curve| &curve.points).filter(|point| !point.thin);
        let sizes = points.map(|point| match effect(point, pli.quantity) {
            [value, low, high] if value < 0.0 => [-value, -high, -low],
            rise => rise,
        });
        sizes.max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default()
    };
    let mut inputs: Vec<&[PliCurve]> = pli.curves.chunk_by(|a, b| a.input == b.input).collect();
    inputs.sort_by(|a, b| size(b)[0].total_cmp(&size(a)[0]));
    // Each input has two chances to stand out, by its mean and by its sd.
    let among = among.max(inputs.len());
    let leading = Leading::new(
        inputs,
        if among > MOST_ROWS { among.saturating_mul(2) } else { 0 },
        MOST_ROWS,
        size,
    );
    let row = |curves: &&[PliCurve], factor: f64| {
        let text = |&column| {
            cell(curves, column)
                .map_or_else(String::from, |at| effect_text(at, pli.quantity, factor))
        };
        [printable(&curves[0].input)].into_iter().chain(columns.iter().map(text)).collect()
    };
    let title = |&(moment, shift): &(Moment, f64)| match moment {
        Moment::Mean => format!("mean {:+} sd", rounded(shift, 3)),
        _ => format!("sd {:+}%", rounded(100.0 * shift, 3)),
    };
    let titles: Vec<String> = columns.iter().map(title).collect();
    let header: Vec<&str> =
        ["input"].into_iter().chain(titles.iter().map(String::as_str)).collect();
    let (heading, meaning) = match pli.quantity {
        Quantity::Probability => (findings::subject(pli), "the factor on the probability"),
        _ => (
            format!("{}, {}", findings::subject(pli), words::interval(ends(pli.nominal))),
            "its change",
        ),
    };
    let mut remarks = vec![format!("Each cell is {meaning}, with its 95% margin.")];
    let is_thin = |curves| columns.iter().any(|&column| cell(curves, column).err() == Some(THIN));
    if leading.shown.iter().any(|entry| is_thin(entry.0)) {
        remarks.push("Where it says thin, the sample cannot tell of so large a shift.".into());
    }
    remarks.extend(findings::largest_rise(pli, among).into_iter().chain(pli.notes.iter().cloned()));
    section(&format!("If one distribution is wrong: {heading}"), &header, &leading, row, remarks)
}

fn robustness(robustness: &RobustnessResult) -> String {
    let row = |value: &&InputRobustness, factor: f64| {
        let [individual, total] = [value.individual, value.total].map(|index| {
            if is_held(value) {
                return "-".to_owned();
            }
            let [value, low, high] =
                widened(ends(index), factor).map(|x| (100.0 * x).round() / 100.0 + 0.0);
            format!("{value:.2} ({low:.2} to {high:.2})")
        });
        // The direction of a distribution with no clear effect is noise.
        let law = value.law.as_ref().filter(|_| value.total.low > 0.0);
        let way = |shift: Option<f64>| match shift {
            Some(shift) if shift > 0.0 => "up".to_owned(),
            Some(shift) if shift < 0.0 => "down".to_owned(),
            _ => "-".to_owned(),
        };
        let [mean, sd] = [law.map(|law| law.mean_shift), law.map(|law| law.sd_shift)].map(way);
        vec![printable(&value.input), individual, total, mean, sd]
    };
    let mut ranked: Vec<&InputRobustness> = robustness.values.iter().collect();
    ranked.sort_by(|a, b| b.total.value.total_cmp(&a.total.value));
    let meaning = "Individual is the share of that rise which a distribution gives alone; total, the \
                   share that goes if the distribution is known to be right.";
    let mut remarks = vec![findings::worst_case(robustness), meaning.into()];
    remarks.extend(robustness.notes.iter().cloned());
    let header = ["input", "individual", "total", "worst mean", "worst sd"];
    let heading = "If all distributions are a little wrong: robustness indices";
    section(
        heading,
        &header,
        &Leading::new(ranked, 0, MOST_ROWS, |at| ends(at.total)),
        row,
        remarks,
    )
}
