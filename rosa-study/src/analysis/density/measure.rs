//! The keys that the moment-independent analyses share.

use rosa_sensitivity::{DensityScheme, Divergence, Indices};

use crate::analysis::{Context, IndexLabel};
use crate::document::Section;
use crate::{Error, StudyResult};

/// How distributions are estimated, and how they are compared.
pub(super) struct Measure {
    pub(super) scheme: DensityScheme,
    pub(super) divergence: Divergence,
}

impl Measure {
    pub(super) fn read(section: &Section<'_>) -> Result<Self, Error> {
        let schemes = [DensityScheme::CrossFit, DensityScheme::FractionalMoments];
        let divergences = [
            Divergence::TotalVariation,
            Divergence::KullbackLeibler,
            Divergence::Hellinger,
            Divergence::ChiSquare,
        ];
        Ok(Self {
            scheme: section
                .choice("estimator", &schemes.map(|scheme| (scheme.name(), scheme)))?
                .unwrap_or_default(),
            divergence: section
                .choice(
                    "divergence",
                    &divergences.map(|divergence| (divergence.name(), divergence)),
                )?
                .unwrap_or_default(),
        })
    }

    pub(super) fn is_total_variation(&self) -> bool {
        matches!(self.divergence, Divergence::TotalVariation)
    }

    /// Adds an index to `result`. Its words say so if it is not in total variation.
    pub(super) fn report(
        &self,
        context: &Context<'_>,
        result: &mut StudyResult,
        label: IndexLabel,
        columns: &[usize],
        indices: &Indices,
    ) -> Result<(), rosa_prob::Error> {
        let table = context.report_some(result, label, self.scheme.name(), columns, indices)?;
        let scale = match self.divergence {
            Divergence::TotalVariation | Divergence::Hellinger => "from 0 (not at all) to 1",
            _ => "from 0 (not at all) upwards",
        };
        table.meaning = format!("{}, {scale}.", label.meaning);
        if !self.is_total_variation() {
            table.title += &format!(", by {} divergence", self.divergence.name());
        }
        Ok(())
    }
}

/// The `calls` key. The same study serves `rosa analyze`, which passes it over.
pub(super) fn read_calls(section: &Section<'_>) -> Result<Option<usize>, Error> {
    let calls = section.count("calls")?;
    if let Some(calls @ ..FEWEST_CALLS) = calls {
        return Err(section.error(
            "calls",
            format_args!("calls is {calls}, but must be at least {FEWEST_CALLS}"),
        ));
    }
    Ok(calls)
}

const FEWEST_CALLS: usize = 256;
