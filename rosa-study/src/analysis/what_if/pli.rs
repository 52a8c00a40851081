//! `pli`: its keys, and its curves as a result stores them.

use rosa_prob::Estimate;
use rosa_sensitivity::{
    self as library, Basis, CdfEstimator, PerturbedLaw, Pli, PliCurves, QuantileInterval,
};

use crate::analysis::notes::is_linear_in_score;
use crate::analysis::{Analysis, Context, Request};
use crate::document::Section;
use crate::{
    Error, Interval, Moment, Perturbation, PliCurve, PliEdit, PliPoint, PliResult, Quantity,
    StudyResult,
};

const QUANTITIES: [(&str, Quantity); 3] = [
    ("probability", Quantity::Probability),
    ("quantile", Quantity::Quantile),
    ("superquantile", Quantity::Superquantile),
];
const CDFS: [(&str, CdfEstimator); 3] = [
    ("self-normalised", CdfEstimator::SelfNormalised),
    ("plain", CdfEstimator::Plain),
    ("tail", CdfEstimator::Tail),
];
const INTERVALS: [(&str, QuantileInterval); 3] = [
    ("kernel", QuantileInterval::Kernel),
    ("bootstrap", QuantileInterval::Bootstrap),
    ("leave-one-out", QuantileInterval::LeaveOneOut),
];
/// Whether the joint distribution is tilted.
const DEPENDENCES: [(&str, bool); 2] = [("keep-copula", false), ("joint-tilt", true)];
const QUANTILE_KEYS: [&str; 4] = ["level", "cdf", "interval", "resamples"];
/// With more inputs than this the default curves have five points each, to keep a result small.
const MOST_FINE_INPUTS: usize = 30;

struct Curves {
    settings: Pli,
    quantity: Quantity,
    level: Option<f64>,
    /// Whether the study lists shifts, so that one that is refused deserves a warning.
    own_shifts: bool,
    joint_tilt: bool,
    named: bool,
}

/// A list of shifts, or `{ from, to, count }` for even steps.
fn shifts(section: &Section<'_>, key: &str) -> Result<Option<Vec<f64>>, Error> {
    let mut shifts = if section.json(key).is_some_and(|value| value.is_object()) {
        let range = section.table(key)?;
        range.allow(&["from", "to", "count"])?;
        let (from, to) =
            (range.required("from", Section::number)?, range.required("to", Section::number)?);
        let count = range.required("count", Section::count)?;
        if !(2..=1000).contains(&count) {
            return Err(
                range.error("count", format_args!("count is {count}, but must be from 2 to 1000"))
            );
        }
        let steps = (count - 1) as f64;
        (0..count).map(|step| (from * (steps - step as f64) + to * step as f64) / steps).collect()
    } else {
        let Some(shifts) = section.numbers(key)? else { return Ok(None) };
        shifts
    };
    shifts.sort_by(f64::total_cmp);
    shifts.dedup();
    let alone = if key == "sd_shifts" { Pli::sd_shifts } else { Pli::mean_shifts };
    alone(Pli::default(), shifts.clone()).check().map_err(|error| section.error(key, error))?;
    Ok(Some(shifts))
}

pub(super) fn read(
    section: &Section<'_>,
    request: &Request<'_>,
) -> Result<Box<dyn Analysis>, Error> {
    section.allow(
        &[
            &["quantity", "mean_shifts", "sd_shifts", "dependence", "keep_family"],
            &QUANTILE_KEYS[..],
        ]
        .concat(),
    )?;
    let has_event = request.setting.event.is_some();
    let usual = if has_event { Quantity::Probability } else { Quantity::Quantile };
    let quantity = section.choice("quantity", &QUANTITIES)?.unwrap_or(usual);
    let level = section.number("level")?.unwrap_or(0.95);
    let mut settings = Pli::default().quantity(match quantity {
        Quantity::Probability if has_event => {
            section.refuse(&QUANTILE_KEYS, "quantity = \"probability\"")?;
            library::Quantity::Probability
        }
        Quantity::Probability => {
            return Err(section
                .error("quantity", "the probability needs an [event] with `above` or `below`"));
        }
        Quantity::Quantile => library::Quantity::Quantile(level),
        Quantity::Superquantile => library::Quantity::Superquantile(level),
    });
    if request.setting.law.dimension() > MOST_FINE_INPUTS {
        settings = settings
            .mean_shifts([-1.0, -0.5, 0.0, 0.5, 1.0])
            .sd_shifts([-0.3, -0.15, 0.0, 0.15, 0.3]);
    }
    settings = shifts(section, "mean_shifts")?.into_iter().fold(settings, Pli::mean_shifts);
    settings = shifts(section, "sd_shifts")?.into_iter().fold(settings, Pli::sd_shifts);
    settings = section.choice("cdf", &CDFS)?.into_iter().fold(settings, Pli::cdf);
    let interval = section.choice("interval", &INTERVALS)?.unwrap_or_default();
    if interval != QuantileInterval::Bootstrap {
        section.refuse(&["resamples"], "an `interval` other than \"bootstrap\"")?;
    }
    settings =
        section.count("resamples")?.into_iter().fold(settings.interval(interval), Pli::resamples);
    let joint_tilt = section.choice("dependence", &DEPENDENCES)?.unwrap_or(false);
    settings =
        settings.joint_tilt(joint_tilt).keep_family(section.flag("keep_family")?.unwrap_or(false));
    settings.check().map_err(|error| section.library_error(&error))?;
    let level = (quantity != Quantity::Probability).then_some(level);
    let own_shifts = section.has("mean_shifts") || section.has("sd_shifts");
    Ok(Box::new(Curves { settings, quantity, level, own_shifts, joint_tilt, named: request.named }))
}

impl Curves {
    /// A crashed call lies at the end of the output's range that the policy gives it. With no
    /// event, the end in which the level lies is taken as the failing one. A band has none.
    fn crashed_output(&self, context: &Context<'_>) -> Option<f64> {
        let failing_end = match context.event.map(|event| event.thresholds()) {
            Some((Some(_), Some(_))) => return None,
            Some((above, _)) => above.map_or(f64::NEG_INFINITY, |_| f64::INFINITY),
            None => f64::INFINITY.copysign(self.level? - 0.5),
        };
        Some(if context.crashes_fail()? { failing_end } else { -failing_end })
    }
}

impl Analysis for Curves {
    fn works_without_failures(&self) -> bool {
        self.quantity != Quantity::Probability
    }

    fn reads_output(&self) -> bool {
        self.quantity != Quantity::Probability
    }

    fn run(&self, context: &Context<'_>, result: &mut StudyResult) -> Result<(), rosa_prob::Error> {
        let crashed = self.crashed_output(context);
        let settings = crashed.into_iter().fold(self.settings.clone(), Pli::crashed_output);
        let columns = context.screened(self.named);
        let found =
            settings.clone().inputs(columns.clone()).run(context.law, context.run, context.seed)?;
        let by_input: Vec<_> = found.curves.chunk_by(|a, b| a.input == b.input).collect();
        let mut curves = Vec::new();
        for input in &context.inputs.all {
            let place = input
                .column
                .map_or(Ok(0), |column| by_input.binary_search_by_key(&column, |own| own[0].input));
            curves.extend(place.into_iter().flat_map(|place| by_input[place]).map(|curve| {
                let curve = stored(&input.name, curve);
                if input.column.is_some() { curve } else { flattened(curve, found.nominal) }
            }));
        }
        let mut notes = self.notes(context, &found, result);
        notes.extend(context.screening_note(&columns));
        let nominal = found.nominal.into();
        let mut pli =
            PliResult { quantity: self.quantity, level: self.level, nominal, curves, notes };
        if !pli.is_joint_tilt() {
            add_edit(context, &settings, &mut pli);
        }
        result.warn(&found.warnings);
        result.what_if.screened_from =
            result.what_if.screened_from.or(context.screened_from(&columns));
        result.what_if.pli = Some(pli);
        Ok(())
    }
}

impl Curves {
    fn notes(
        &self,
        context: &Context<'_>,
        found: &PliCurves,
        result: &mut StudyResult,
    ) -> Vec<String> {
        let laws = context.law.laws();
        let inputs_where = |holds: &dyn Fn(&library::PliCurve) -> bool| {
            let mut marked = vec![false; laws.len()];
            found
                .curves
                .iter()
                .filter(|curve| holds(curve))
                .for_each(|curve| marked[curve.input] = true);
            context.names_where(|column| marked[column])
        };
        let has = |curve: &library::PliCurve, bases: &[Basis]| {
            curve.points.iter().any(|point| point.shift != 0.0 && bases.contains(&point.basis))
        };
        let is_reshaped = |curve: &library::PliCurve| {
            let law = &laws[curve.input];
            has(curve, &[Basis::Closest, Basis::TiltedScore])
                && !law.is_discrete()
                && !is_linear_in_score(law, |x| x)
        };
        let has_family = |curve: &library::PliCurve| {
            !has(curve, &[Basis::Family])
                && is_reshaped(curve)
                && PerturbedLaw::in_family(&laws[curve.input], 0.0, 0.0).is_ok()
        };
        let refused = inputs_where(&|curve| !curve.refused.is_empty())
            .map(|names| format!("No distribution on the support of {names} can meet some of the shifts; they are left out."));
        if let Some(refused) = refused.as_ref().filter(|_| self.own_shifts) {
            let message = format!("{refused} The result lists them; use smaller shifts.");
            result.warn(&[rosa_prob::Warning::new("refused-shift", message)]);
        }
        let is_joint = self.joint_tilt && !context.law.copula().is_independent();
        let notes = [
            inputs_where(&is_reshaped).map(|names| {
                format!(
                    "A shift of {names} reshapes the distribution on the same support, so writing the \
                     new moment into the study gives another number."
                )
            }),
            inputs_where(&has_family).map(|_| "With keep_family = true in [analysis.pli], a shift keeps the family wherever that keeps the support.".into()),
            inputs_where(&|curve| has(curve, &[Basis::TiltedScore])).map(|names| {
                format!("Some shifts of {names} have no usable closest distribution; the normal score is tilted instead.")
            }),
            inputs_where(&|curve| has(curve, &[Basis::ShiftedScore]))
                .map(|names| format!("For lack of a variance, the shifts of {names} are those of the normal score.")),
            inputs_where(&|curve| laws[curve.input].is_discrete())
                .map(|names| format!("A shift of {names} keeps its values, and changes their probabilities.")),
            refused,
            context.held_note(&found.held),
            if is_joint { Some(PliResult::JOINT_TILT.into()) } else { context.copula_note() },
        ];
        notes.into_iter().flatten().collect()
    }
}

/// Gives the largest rise as an engineer would try it: by new parameters in the study.
fn add_edit(context: &Context<'_>, settings: &Pli, pli: &mut PliResult) -> Option<()> {
    let (curve, point) = pli.largest_rise()?;
    let (name, moment, shift) = (curve.input.clone(), curve.moment, point.shift);
    let column = context.inputs.all.iter().find(|input| input.name == name)?.column?;
    let [mean, sd] = if moment == Moment::Mean { [shift, 0.0] } else { [0.0, shift] };
    let law = PerturbedLaw::in_family(&context.law.laws()[column], mean, sd).ok()?;
    let response = settings.under(context.law, context.run, column, &law, context.seed).ok()?;
    let parameters = law.family_member()?.parameters().into_iter();
    let edit = PliEdit {
        parameters: parameters.map(|parameter| (parameter.name.into(), parameter.value)).collect(),
        perturbed: response.value.into(),
    };
    let curve =
        pli.curves.iter_mut().find(|curve| curve.input == name && curve.moment == moment)?;
    curve.points.iter_mut().find(|point| point.shift == shift)?.edit =
        (!response.thin).then_some(edit);
    Some(())
}

fn stored(input: &str, curve: &library::PliCurve) -> PliCurve {
    let point = |point: &library::PliPoint| PliPoint {
        shift: point.shift,
        perturbed: point.response.value.into(),
        change: point.response.change.into(),
        index: point.response.index.map(Interval::from),
        law: match point.basis {
            Basis::Closest => Perturbation::Closest,
            Basis::ShiftedScore => Perturbation::ShiftedScore,
            Basis::Family => Perturbation::Family,
            _ => Perturbation::TiltedScore,
        },
        effective_points: point.response.effective_points.round(),
        thin: point.response.thin,
        edit: None,
    };
    PliCurve {
        input: input.into(),
        moment: if curve.moment == library::Moment::Mean { Moment::Mean } else { Moment::Sd },
        points: curve.points.iter().map(point).collect(),
        refused: curve.refused.clone(),
        undefined: curve.undefined.clone(),
    }
}

/// The curve of a constant, at the shifts of `curve`.
fn flattened(curve: PliCurve, nominal: Estimate) -> PliCurve {
    let mut shifts: Vec<f64> = curve.points.iter().map(|point| point.shift).collect();
    shifts.extend(curve.refused.iter().chain(&curve.undefined));
    shifts.sort_by(f64::total_cmp);
    let zero = Estimate::exact(0.0).into();
    let point = |shift| PliPoint {
        shift,
        perturbed: nominal.into(),
        change: zero,
        index: Some(zero),
        law: Perturbation::Closest,
        effective_points: 0.0,
        thin: false,
        edit: None,
    };
    PliCurve {
        points: shifts.into_iter().map(point).collect(),
        refused: Vec::new(),
        undefined: Vec::new(),
        ..curve
    }
}
