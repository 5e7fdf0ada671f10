//! Which cells of a deck are active: those that `ACTNUM` keeps and that have a pore volume.

use std::collections::BTreeSet;

use permea_grid::{Axis, Shape};

use super::boxes::CellBox;
use super::formula::Formula;
use super::keywords::in_edit;
use super::script::Script;
use super::steps::{Action, Arrays, Cells, Place, Step};
use crate::ErrorKind;
use crate::error::{Error, Locate, Result};

/// Adds the steps that simulators take unasked: `MULTNUM` starts at 1, and `PORV` is made.
///
/// Only its zeros matter, so the cell's volume is left out: PORV = PORO · NTG · MULTPV · MULTREGP.
pub(super) fn add_implied_steps(script: &mut Script, grid: Shape) {
    let Some(Step { place, .. }) = script.steps.first() else { return };
    let place = place.clone();
    let step = |target: &str, formula, source: Option<&str>, cells, place: &Place| Step {
        target: target.into(),
        action: Action::Compute { formula, source: source.map(String::from), cells },
        place: place.clone(),
    };
    let whole = |target, formula, source| {
        step(target, formula, source, Cells::Box(CellBox::whole(grid)), &place)
    };
    let at = script.steps_before_pore_volume.unwrap_or(script.steps.len());
    let is_given = |name: &&str| script.steps[..at].iter().any(|step| step.target == *name);
    let factors = ["PORO", "NTG", "MULTPV"].into_iter().filter(is_given);
    let mut pore_volume: Vec<_> =
        factors.map(|name| whole("PORV", Formula::simple("MULTIPLY", 0.0), Some(name))).collect();
    for ((array, number), (factor, place)) in std::mem::take(&mut script.pore_factors) {
        let cells = Cells::Region { array, number };
        pore_volume.push(step(
            "PORV",
            Formula::simple("MULTX", factor),
            Some("PORV"),
            cells,
            &place,
        ));
    }
    if !pore_volume.is_empty() || script.steps.iter().any(|step| step.target == "PORV") {
        pore_volume.insert(0, whole("PORV", Formula::constant(1.0), None));
    }
    script.steps.splice(at..at, pore_volume);
    if script.has_sections {
        script.steps.insert(0, whole("MULTNUM", Formula::constant(1.0), None));
    }
}

/// A simulator takes a pore volume that is not given as 0; an export may just lack it.
pub(super) fn active_cells(
    arrays: &Arrays,
    grid: Shape,
    has_sections: bool,
    notes: &mut BTreeSet<String>,
) -> Vec<bool> {
    let mut active = vec![true; grid.len()];
    let mut keep = |name: &str, test: &dyn Fn(f64) -> bool| {
        let cells = active.iter_mut().zip(arrays.get(name).into_iter().flatten());
        let lost = cells.filter(|(is_active, value)| **is_active && !test(**value));
        lost.map(|(is_active, _)| *is_active = false).count()
    };
    for name in ["ACTNUM", &in_edit("ACTNUM")] {
        keep(name, &|flag| flag > 0.0);
    }
    let has_pores = |volume: f64| volume != 0.0 && !(has_sections && volume.is_nan());
    let poreless = keep("PORV", &has_pores) + keep(&in_edit("MULTPV"), &has_pores);
    if poreless > 0 {
        notes.insert(format!("inactive for want of pore volume (PORO, NTG): {poreless} cells"));
    }
    for name in ["DX", "DY", "DZ"] {
        keep(name, &|width| width != 0.0);
    }
    active
}

/// Refuses a `PINCH` that would join two active cells across inactive ones, which together are no
/// thicker than `threshold`.
pub(super) fn check_pinch(
    grid: Shape,
    thickness: impl Fn(usize) -> f64,
    active: &[bool],
    threshold: f64,
) -> Result<()> {
    let layer = grid.len() / grid.count(Axis::Z);
    let is_bridged = |column: usize| {
        let cells = (column..grid.len()).step_by(layer).map(|cell| (active[cell], thickness(cell)));
        let mut gap = None;
        cells.skip_while(|(is_active, _)| !is_active).any(|(is_active, thickness)| {
            if is_active {
                return gap.take().is_some_and(|gap| gap <= threshold);
            }
            *gap.get_or_insert(0.0) += thickness;
            false
        })
    };
    if (0..layer).any(is_bridged) {
        let what =
            "flow across a layer that is pinched out; remove the keyword to go on without it";
        return Err(Error::from(ErrorKind::Unsupported(what)).under_key("PINCH"));
    }
    Ok(())
}
