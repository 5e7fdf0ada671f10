//! Models whose own grid is the model, on which the automatic method is timed and checked.

use std::path::Path;

use anyhow::Result;
use permea::fv::{Quantity, Term};
use permea::grid::{Field, Shape, Side};
use permea::study::Draft;

use crate::bench::read_spe10;
use crate::modflow::valley;

/// The columns and rows of the valley of 36,000 cells.
pub const VALLEY: [usize; 2] = [120, 100];
/// A smooth and a channelled layer of SPE10, from 1.
const LAYERS: [usize; 2] = [10, 66];
const BLOCK: [usize; 3] = [40, 60, 8];

pub struct RealModel {
    pub name: &'static str,
    /// It has a random field and one quantity, `q`, but no method.
    pub draft: Draft,
    /// The same quantity, for the library.
    pub quantity: Quantity,
    /// The least gain over plain Monte Carlo that is aimed for.
    pub goal: f64,
}

/// The outflow along y of two layers of SPE10, and of a block at its first corner.
pub fn spe10(data: &Path) -> Result<Vec<RealModel>> {
    let [kx, kz] = [read_spe10(data, "kx.npy")?, read_spe10(data, "kz.npy")?];
    let model = |name, goal, k: Field| -> Result<_> {
        let axes = k.shape().dimension();
        let draft = with_field(Draft::parse(name, "")?, &[300.0, 300.0, 10.0][..axes])
            .set("domain.spacing", [20.0, 10.0, 2.0][..axes].to_vec())
            .set("permeability.file", k)
            .set("boundary.south.pressure", 1.0)
            .set("boundary.north.pressure", 0.0)
            .set("quantities.q.kind", "outflow")
            .set("quantities.q.side", "north");
        Ok(RealModel { name, draft, quantity: Quantity::Outflow(Side::North), goal })
    };
    let (plane, block) = (Shape::new(&kx.shape().counts()[..2])?, Shape::new(&BLOCK)?);
    let [smooth, channelled] = LAYERS.map(|n| Field::from_fn(plane, |[i, j, _]| kx[[i, j, n - 1]]));
    let corner = model("SPE10, 40×60×8 cells", 15.0, Field::from_fn(block, |cell| kx[cell]))?;
    let draft = corner.draft.set("permeability.kz", Field::from_fn(block, |cell| kz[cell]));
    Ok(vec![
        model("SPE10, smooth layer 10", 25.0, smooth)?,
        model("SPE10, channelled layer 66", 6.0, channelled)?,
        RealModel { draft, ..corner },
    ])
}

/// The exchange with the lake in the valley, whose files are written to `folder`.
pub fn lake(folder: &Path) -> Result<RealModel> {
    let draft = Draft::read(valley(VALLEY).write_problem(folder)?)?;
    let draft = with_field(draft, &[1000.0, 1000.0, 30.0])
        .set("quantities.q.kind", "exchange")
        .set("quantities.q.feature", "lake");
    // The lake is the first feature.
    let quantity = Quantity::Exchange(Term::Feature(0));
    Ok(RealModel { name: "Valley, 36,000 cells", draft, quantity, goal: 10.0 })
}

fn with_field(draft: Draft, lengths: &[f64]) -> Draft {
    draft
        .set("permeability.random.covariance", "exponential")
        .set("permeability.random.length", lengths.to_vec())
        .set("permeability.random.variance", 1.0)
}
