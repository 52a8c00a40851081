//! An importance density as a study states it: `density` in `[sampling]`.

use rosa_prob::{Gaussian, GaussianMixture, JointLaw};

use crate::Error;
use crate::document::Section;

/// The Gaussian mixture over the normal scores of the random inputs, if the table gives one.
pub(crate) fn read(
    section: &Section<'_>,
    law: &JointLaw,
) -> Result<Option<GaussianMixture>, Error> {
    if !section.has("density") {
        return Ok(None);
    }
    let components = section.tables("density")?.into_iter().map(|entry| component(&entry, law));
    let mixture = GaussianMixture::new(components.collect::<Result<_, _>>()?);
    mixture.map(Some).map_err(|error| section.error("density", error))
}

fn component(entry: &Section<'_>, law: &JointLaw) -> Result<(f64, Gaussian), Error> {
    entry.allow(&["weight", "mean", "sd", "covariance"])?;
    let dimension = law.dimension();
    let sized = |key: &str, values: Vec<f64>| match values.len() {
        found if found == dimension => Ok(values),
        found => Err(entry.error(
            key,
            format_args!(
                "{key} has {found} values, but needs one for each of the {dimension} random inputs"
            ),
        )),
    };
    let mean = sized("mean", entry.required("mean", Section::numbers)?)?;
    let covariance = match entry.number_lists("covariance")? {
        Some(rows) => {
            entry.refuse(&["sd"], "`covariance`")?;
            rows.into_iter()
                .map(|row| sized("covariance", row))
                .collect::<Result<Vec<_>, _>>()?
                .concat()
        }
        None => {
            let sds = sized("sd", entry.numbers("sd")?.unwrap_or(vec![1.0; dimension]))?;
            if let Some(sd) = sds.iter().find(|&&sd| sd <= 0.0) {
                return Err(
                    entry.error("sd", format_args!("sd holds {sd}, but each must be above 0"))
                );
            }
            law.score_correlations()
                .iter()
                .enumerate()
                .map(|(k, entry)| entry * sds[k / dimension] * sds[k % dimension])
                .collect()
        }
    };
    let gaussian =
        Gaussian::new(mean, covariance).map_err(|error| entry.error("covariance", error))?;
    Ok((entry.number("weight")?.unwrap_or(1.0), gaussian))
}
