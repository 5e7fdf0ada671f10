//! Freyberg's (1988) model, from the MODFLOW 6 files that FloPy ships.
//!
//! This reads that one model, so that its checks need no Python. Users have `permea.from_modflow`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use permea::study::Draft;

use super::model::{Feature, Kind, Model, Place, Row};

/// The cell whose head is watched: row 27 and column 5, counted from 1.
pub const LEVEL: Place = [0, 26, 4];
const ROWS: usize = 40;
const COLUMNS: usize = 20;

/// The model as published: harmonic weighting, and the features `chd`, `riv` and `wel`. Its pumps
/// are throttled, which on the known rock changes nothing.
pub fn read(folder: &Path) -> Result<Model> {
    let open = |kind: &str| Words::read(&folder.join(format!("freyberg.{kind}")));
    let (grid, cells) = (open("dis")?, ROWS * COLUMNS);
    let feature = |name: &str, kind, values| -> Result<_> {
        Ok(Feature::lasting(name, kind, open(name)?.rows(values)))
    };
    Ok(Model {
        column_widths: grid.array("DELR", COLUMNS)?,
        row_widths: grid.array("DELC", ROWS)?,
        top: grid.array("TOP", cells)?,
        bottoms: grid.array("BOTM", cells)?,
        is_active: grid.array("IDOMAIN", cells)?.iter().map(|&flag| flag > 0.0).collect(),
        has_water_table: vec![true; cells],
        k: open("npf")?.array("K", cells)?,
        start: open("ic")?.array("STRT", cells)?,
        recharge: [(0, open("rch")?.array("RECHARGE", cells)?)].into(),
        features: vec![
            feature("chd", Kind::FixedHead, 1)?,
            feature("riv", Kind::River, 3)?,
            feature("wel", Kind::Rate { throttle: 0.1 }, 1)?,
        ],
        ..Model::default()
    })
}

/// Adds the quantities `level`, the head in [`LEVEL`], and `baseflow`, the river's exchange.
pub fn with_quantities(draft: Draft) -> Draft {
    draft
        .set("quantities.level.kind", "head")
        .set("quantities.level.cell", LEVEL.map(|index| index as i64 + 1))
        .set("quantities.baseflow.kind", "exchange")
        .set("quantities.baseflow.feature", "riv")
}

/// Plain Monte Carlo over a lognormal factor on the permeability.
pub fn sampled(draft: Draft, samples: u32) -> Draft {
    draft
        .set("permeability.random.covariance", "exponential")
        .set("permeability.random.length", 1000)
        .set("permeability.random.variance", 0.5)
        .set("method.kind", "monte-carlo")
        .set("method.samples", i64::from(samples))
}

struct Words(String);

impl Words {
    fn read(path: &Path) -> Result<Self> {
        Ok(Self(permea::io::read_text(path)?.to_uppercase()))
    }

    /// The first run of numbers after a word.
    fn numbers_after(&self, word: &str) -> Vec<f64> {
        let rest = self.0.split_whitespace().skip_while(|&found| found != word);
        let numbers = rest.map(|word| word.parse().ok()).skip_while(Option::is_none);
        numbers.map_while(|number| number).collect()
    }

    /// A constant, or a factor and the values.
    fn array(&self, name: &str, len: usize) -> Result<Vec<f64>> {
        let numbers = self.numbers_after(name);
        let (&first, values) =
            numbers.split_first().with_context(|| format!("{name} is missing"))?;
        if values.is_empty() {
            return Ok(vec![first; len]);
        }
        ensure!(values.len() == len, "{name} has {} values, and not {len}", values.len());
        Ok(values.iter().map(|value| first * value).collect())
    }

    /// The list after the number of the first period.
    fn rows(&self, values: usize) -> Vec<Row> {
        let numbers = Vec::from_iter(self.numbers_after("PERIOD").into_iter().skip(1));
        let row = |row: &[f64]| Row::new([0, 1, 2].map(|i| row[i] as usize - 1), &row[3..]);
        numbers.chunks_exact(3 + values).map(row).collect()
    }
}
