//! Permeability fields drawn into a file.

use std::fmt;
use std::path::Path;
use std::time::Instant;

use permea_darcy::grid::Field;
use permea_field_io::StackWriter;
use serde::Serialize;

use super::observer::Observer;
use super::posterior::Warmed;
use crate::error::{Error, Result};
use crate::files::check_distinct;
use crate::notes;
use crate::problem::Problem;
use crate::results::FieldResults;
use crate::text::{cells, counts};

/// The largest file that is written.
const MOST_BYTES: f64 = 1e11;

/// What [`Problem::draw`] has written. It serialises to the JSON of `permea sample`.
#[derive(Debug, Serialize)]
pub struct Drawn {
    count: u64,
    cells: Vec<usize>,
    seed: u64,
    seconds: f64,
    out: String,
    /// The method, if the fields are those of a posterior.
    #[serde(skip_serializing_if = "Option::is_none")]
    posterior: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<FieldResults>,
    warnings: Vec<String>,
}

impl Problem {
    /// Writes `count` permeability fields to a NumPy file, indexed `[N, y, x]` or `[N, z, y, x]`,
    /// or to the bands of a GeoTIFF. With observations, they are draws from the posterior.
    ///
    /// # Errors
    /// If the file is an input, would be over 100 GB or cannot be written, or a field cannot be
    /// drawn. An earlier file of that name is then untouched.
    pub fn draw(&self, count: u64, out: &Path, observer: &mut dyn Observer) -> Result<Drawn> {
        let (shape, name) = (self.darcy.grid().shape(), out.display());
        let bytes = 8.0 * count as f64 * shape.len() as f64;
        let end = out.extension().unwrap_or_default();
        if !["npy", "tif", "tiff"].iter().any(|known| end.eq_ignore_ascii_case(known)) {
            let fault = format!("{name}: end the name in .npy for NumPy, or in .tif for a GIS");
            return Err(Error::unfit(out, fault));
        } else if bytes > MOST_BYTES {
            let [size, limit] = [bytes, MOST_BYTES].map(|bytes| bytes / 1e9);
            let fault = format!(
                "{count} fields of {shape} cells take {size:.0} GB, past the limit of {limit} GB; \
                 lower --count"
            );
            return Err(Error::unfit(out, fault));
        }
        check_distinct(out, &self.files)?;

        let start = Instant::now();
        let (grid, system) = (self.darcy.grid(), self.coordinate_system.as_ref());
        let mut file = StackWriter::create_on_map(out, grid, system, count as usize)?;
        let drawn = self.draw_each(count, observer, |field| Ok(file.push(field)?))?;
        file.finish()?;
        Ok(Drawn { seconds: start.elapsed().as_secs_f64(), out: name.to_string(), ..drawn })
    }

    /// Hands over the fields of [`draw`](Self::draw) one by one, for a front end that writes no file.
    #[doc(hidden)]
    pub fn draw_each(
        &self,
        count: u64,
        observer: &mut dyn Observer,
        mut keep: impl FnMut(&Field) -> Result<()>,
    ) -> Result<Drawn> {
        let (start, shape, seed) = (Instant::now(), self.darcy.grid().shape(), self.seed);
        let fields = self.darcy.realisations(seed).map_err(|error| self.explain(error))?;
        let chains = self.chains()?;
        let warmed =
            chains.as_ref().map(|chains| Warmed::new(self, chains, observer)).transpose()?;
        let mut warnings = self.notes.clone();
        warnings.extend(warmed.iter().flat_map(Warmed::warnings));
        match fields.report() {
            Some(report) => warnings.extend(notes::of_field(report)),
            None if self.is_random() => {}
            None => warnings
                .push("the problem has no [permeability.random], so all fields are equal".into()),
        }
        if !self.is_isotropic {
            warnings
                .push("the permeability differs between the axes; that along x is written".into());
        }
        warnings.iter().for_each(|warning| observer.warn(warning));

        let field = fields.report().map(FieldResults::new);
        if let Some(warmed) = warmed {
            warmed.draw(count, observer, keep)?;
        } else {
            for (sample, field) in (0..count).zip(fields) {
                let failed =
                    |cause| permea_darcy::mlmc::EstimateError::Sample { level: 0, sample, cause };
                keep(&field.map_err(|cause| self.explain_estimate(failed(cause)))?)?;
                observer.progress(sample as f64 / count as f64);
            }
        }
        let (cells, seconds) = (cells(shape), start.elapsed().as_secs_f64());
        let posterior = chains.map(|chains| chains.name());
        Ok(Drawn { count, cells, seed, seconds, out: String::new(), posterior, field, warnings })
    }
}

impl fmt::Display for Drawn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { count, seed, out, .. } = self;
        let cells = counts(&self.cells);
        writeln!(f, "Wrote {count} fields of {cells} cells to {out}, with seed {seed}.")?;
        self.posterior
            .iter()
            .try_for_each(|by| writeln!(f, "They honour the observations, by {by}."))?;
        self.field.iter().try_for_each(|field| writeln!(f, "Drawn by {}.", field.words))
    }
}
