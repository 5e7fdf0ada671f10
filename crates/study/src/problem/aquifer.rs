//! `[aquifer]`, with the grid and the permeability that go with it.

use permea_darcy::fv::{Aquifer, Weighting};
use permea_darcy::grid::{Axis, Grid};

use super::cells::{CellValues, describe};
use super::entry::Entry;
use super::reading::Reading;
use super::site::Site;
use super::{domain, permeability};
use crate::error::Result;
use crate::files::Medium;
use crate::machine;

const WEIGHTINGS: [(&str, Weighting); 2] =
    [("upstream", Weighting::Upstream), ("harmonic", Weighting::Harmonic)];

/// `first` is the first of the problem's realisations, if it has any.
pub fn read(
    root: &Entry,
    table: &Entry,
    first: Option<Medium>,
    reading: &mut Reading,
) -> Result<Site> {
    table.with_keys(&["top", "bottoms", "water_table", "weighting"])?;
    let mut k =
        if first.is_none() { permeability::in_cells(root, reading)? } else { Default::default() };
    let top = CellValues::read(table.require("top")?, reading)?;
    let bottoms = CellValues::read(table.require("bottoms")?, reading)?;
    let water_table = table.optional("water_table", |entry| CellValues::read(entry, reading))?;

    let all = || {
        k.iter().flatten().chain([&top, &bottoms]).chain(&water_table).flat_map(CellValues::files)
    };
    let shape =
        first.as_ref().map(|medium| medium.grid.shape()).or(all().next().map(|file| file.shape()));
    let map = domain::map(
        root,
        shape,
        reading.raster.as_ref().or(first.as_ref().filter(|of| of.has_own_grid).map(|of| &of.grid)),
    )?;
    // The heads are shaped like the permeability.
    let of_k = first.as_ref().map(|medium| medium.grid.shape()).or(k
        .iter()
        .flatten()
        .flat_map(CellValues::files)
        .next()
        .map(|file| file.shape()));
    let has_z = bottoms.layers() > 1 || of_k.is_some_and(|shape| shape.dimension() == 3);
    let layered = |widths: Vec<f64>| {
        let all = [map.widths(Axis::X).into(), map.widths(Axis::Y).into(), widths];
        let grid = Grid::from_widths(all.into_iter().take(2 + usize::from(has_z)).collect());
        let grid = grid.and_then(|grid| grid.with_origin(&map.origin()[..2 + usize::from(has_z)]));
        grid.map_err(|fault| table.error(fault))
    };
    let numbered = layered(vec![1.0; bottoms.layers()])?;
    machine::check_fits(numbered.shape()).map_err(|fault| table.error(fault))?;

    let mut aquifer =
        Aquifer::new(top.field(&map, Axis::X, 0.0)?, bottoms.field(&numbered, Axis::X, 0.0)?);
    reading.place_layers(&aquifer, &numbered);
    let (permeability, is_isotropic) = match first {
        Some(medium) if medium.grid.shape() != numbered.shape() => {
            let (own, wanted) = (medium.grid.shape(), numbered.shape());
            return Err(table.error(format_args!(
                "the layers have {wanted} cells, but the realisations {own}"
            )));
        }
        Some(medium) => (medium.permeability, medium.is_isotropic),
        None => permeability::of_layers(root, &mut k, &numbered, reading)?,
    };
    let site =
        Site { grid: numbered, permeability, is_isotropic, aquifer: None, counts_from_top: true };
    let active = site.activity();
    if let Some(flags) = water_table {
        let flags = flags.finite(&site.grid, |cell| active.has(cell))?;
        aquifer = aquifer.water_table(|cell| active.has(cell) && flags[cell] != 0.0);
    }
    let weighting = table.optional("weighting", |entry| entry.choice(&WEIGHTINGS))?;
    let aquifer = aquifer.weighting(weighting.unwrap_or_default());
    let grid = layered(mean_thicknesses(table, &aquifer, |cell| active.has(cell))?)?;
    reading.place_layers(&aquifer, &grid);
    Ok(Site { grid, aquifer: Some(aquifer), ..site })
}

/// Over the active cells, each of which must have one.
fn mean_thicknesses(
    table: &Entry,
    aquifer: &Aquifer,
    is_active: impl Fn([usize; 3]) -> bool,
) -> Result<Vec<f64>> {
    let shape = aquifer.shape();
    let mut sums = vec![[0.0; 2]; shape.count(Axis::Z)];
    shape.cells().filter(|&cell| is_active(cell)).try_for_each(|cell| {
        let ([bottom, top], [sum, count]) = (aquifer.span(cell), &mut sums[cell[2]]);
        (*sum, *count) = (*sum + top - bottom, *count + 1.0);
        match bottom.is_finite() && top.is_finite() && bottom < top {
            true => Ok(()),
            false => refuse_span(table, aquifer, cell),
        }
    })?;
    Ok(sums.into_iter().map(|[sum, count]| if count > 0.0 { sum / count } else { 1.0 }).collect())
}

/// The error for an active cell that has no thickness.
#[cold]
fn refuse_span(table: &Entry, aquifer: &Aquifer, cell: [usize; 3]) -> Result<()> {
    let ([bottom, top], place) = (aquifer.span(cell), describe(aquifer.shape(), cell));
    let bottoms = table.require("bottoms")?;
    let source = |layer: usize| bottoms.items().get(layer).unwrap_or(bottoms);
    let above = cell[2].checked_sub(1).map_or(table.require("top")?, source);
    let entry = if top.is_finite() { source(cell[2]) } else { above };
    let name = entry.text().map_or(String::new(), |text| format!("{text:.80}: "));
    Err(entry.error(match top.is_finite() && bottom.is_finite() {
        true => format!(
            "{name}in {place}, the bottom {bottom} is not below the top {top}; mend it, or make the cell inactive"
        ),
        false => format!("{name}the active cell in {place} has no elevation here"),
    }))
}
