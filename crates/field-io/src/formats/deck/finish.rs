//! From the script of a deck to permeabilities.

use std::collections::BTreeSet;

use permea_grid::{Axis, Field, Shape};

use super::keywords::{self, PERMEABILITIES, in_edit, is_among};
use super::script::Script;
use super::steps::{self, Action, Arrays};
use super::{activity, geometry, multipliers};
use crate::contents::{Array, Contents};
use crate::error::{Error, Locate, Result, list};
use crate::faces::FaceData;
use crate::text::find_name;
use crate::{ErrorKind, ReadOptions};

pub(super) fn contents(mut script: Script, options: &ReadOptions) -> Result<Contents> {
    let variable = variable(&script, options)?;
    let cells = script.current_box(options)?.grid();
    let mut arrays = arrays(&mut script, cells, variable.as_ref(), options)?;
    let Script { geometry, faults, has_sections, pinch, mut notes, .. } = script;

    geometry::fill_downwards(cells, &mut arrays);
    let mut active = activity::active_cells(&arrays, cells, has_sections, &mut notes);
    let layout = geometry.layout(cells, &arrays, &active, options, &mut notes)?;
    let scale = geometry.scale(has_sections, &mut notes);
    if let Some(layout) = &layout {
        layout.deactivate_slivers(cells, &mut active);
        if let (Some(threshold), Some(_)) = (pinch, layout.widths.get(2)) {
            activity::check_pinch(cells, |cell| layout.thickness(cells, cell), &active, threshold)?;
        }
    }
    let grid = layout.as_ref().map(|layout| layout.grid(scale, &mut notes)).transpose()?;
    let shape = match (&grid, cells.counts()) {
        (Some(grid), _) => grid.shape(),
        (None, [nx, ny, 1]) if cells.dimension() == 3 => Shape::new(&[nx, ny])?,
        (None, _) => cells,
    };

    let mut faces = FaceData::default();
    if options.takes_face_data() {
        faces.factors = multipliers::combine(shape, &arrays, faults, &active, &mut notes)?;
    } else {
        multipliers::refuse(&arrays, &active)?;
    }
    if let Some(layout) = layout.as_ref().filter(|layout| layout.thicknesses.is_some()) {
        let mean = |layer| grid.as_ref().map_or(0.0, |grid| grid.widths(Axis::Z)[layer]);
        faces.thicknesses = Some(Field::from_fn(shape, |cell| match shape.index(cell) {
            index if active[index] => scale * layout.thickness(shape, index),
            _ => mean(cell[2]),
        }));
    }

    let mut notes = Vec::from_iter(notes);
    let ratios = arrays.remove("NTG").filter(|ratios| {
        ratios.iter().zip(&active).any(|(&ratio, &is_active)| is_active && ratio != 1.0)
    });
    let arrays = match variable {
        _ if options.is_mask => vec![Array { name: None, values: vec![1.0; shape.len()] }],
        Some(name) => {
            let note = "NTG is ignored: one array is read as it stands";
            notes.extend(ratios.as_ref().filter(|_| name != "NTG").map(|_| note.into()));
            let values = arrays.remove(&name).or(ratios).unwrap_or_else(|| vec![1.0; shape.len()]);
            vec![Array { name: Some(name), values }]
        }
        None => {
            check_complete(&arrays, shape, &active, options)?;
            let mut arrays = per_axis(arrays, shape, ratios.is_some(), &mut notes)?;
            if let Some(ratios) = ratios {
                apply_net_to_gross(&mut arrays, &ratios, options)?;
                notes.push("NTG multiplies the permeability along x and y".into());
            }
            arrays
        }
    };
    let mut contents =
        Contents { grid, active: Some(active), faces, notes, ..Contents::of_arrays(shape, arrays) };
    if let Some(layout) = layout {
        layout.reversed.iter().for_each(|&axis| contents.reverse(axis));
        contents.reversed = layout.reversed;
        contents.depth = layout.depth.filter(|_| shape.dimension() == 3).map(|depth| scale * depth);
    }
    Ok(contents)
}

/// The array that the `variable` option names. Without one, the deck needs a permeability.
fn variable(script: &Script, options: &ReadOptions) -> Result<Option<String>> {
    let is_usable = |step: &&steps::Step| !matches!(step.action, Action::Refuse(_));
    let names = script.steps.iter().filter(is_usable).map(|step| step.target.clone());
    let names = Vec::from_iter(BTreeSet::from_iter(names));
    let has_permeability = script.steps.iter().any(|s| PERMEABILITIES.contains(&&s.target[..]));
    match &options.variable {
        _ if options.is_mask => Ok(None),
        Some(_) if names.is_empty() => Err(ErrorKind::Missing("array in the deck").into()),
        Some(name) => Ok(Some(names[find_name(&names, name)?].clone())),
        None if options.is_signed => {
            let is_frame = |name: &String| name == "ACTNUM" || is_among(keywords::GEOMETRY, name);
            let own: Vec<_> = names.iter().filter(|name| !is_frame(name)).cloned().collect();
            match if own.is_empty() { names } else { own } {
                names if names.is_empty() => Err(ErrorKind::Missing("array in the deck").into()),
                names if names.len() > 1 => Err(ErrorKind::NeedsVariable(names).into()),
                mut names => Ok(names.pop()),
            }
        }
        None if has_permeability => Ok(None),
        None => {
            let own = script
                .unknown
                .iter()
                .filter(|name| script.current_box.is_none() || names.binary_search(name).is_ok());
            match Vec::from_iter(own.cloned()) {
                own if own.is_empty() => Err(ErrorKind::Missing("PERMX").into()),
                own => Err(Error::from(ErrorKind::NeedsVariable(own)).under_key("no PERMX")),
            }
        }
    }
}

/// Runs the steps that bear on the result, unless their arrays would not fit in memory.
fn arrays(
    script: &mut Script,
    cells: Shape,
    variable: Option<&String>,
    options: &ReadOptions,
) -> Result<Arrays> {
    activity::add_implied_steps(script, cells);
    let is_replaced =
        |name: &&str| (variable.is_some() || options.is_mask) && PERMEABILITIES.contains(name);
    let kept = keywords::kept().filter(|name| !is_replaced(name));
    let wanted = kept.flat_map(|name| [name.into(), in_edit(name)]).chain(variable.cloned());
    let held = script.memory() + script.geometry.memory();
    let steps = steps::needed(std::mem::take(&mut script.steps), wanted.collect());

    let names: BTreeSet<_> = steps.iter().map(|step| &step.target).collect();
    // Three more for the permeabilities that are copied from another, and their fields.
    options.check_memory(Some(cells), held + 8 * (names.len() + 3) * cells.len())?;
    let unknown: Vec<_> = script.unknown.iter().filter(|name| !names.contains(name)).collect();
    if !unknown.is_empty() {
        script.notes.insert(format!("skipped as unknown: {}", list(&unknown)));
    }
    steps::run(steps, cells, options.nodata, &mut script.notes)
}

/// Refuses an active cell without a value. With a `layer` or `nodata`, later checks decide.
fn check_complete(
    arrays: &Arrays,
    shape: Shape,
    active: &[bool],
    options: &ReadOptions,
) -> Result<()> {
    let names = PERMEABILITIES.iter().take(shape.dimension());
    for &name in names.filter(|_| options.layer.is_none() && options.nodata.is_none()) {
        let mut cells = arrays.get(name).into_iter().flatten().zip(active);
        if let Some(index) = cells.position(|(value, &is_active)| is_active && value.is_nan()) {
            let (cell, fault) = (shape.describe(shape.cell(index)), "has no value, or NaN");
            return Err(Error::from(ErrorKind::Cell { cell, fault }).under_key(name));
        }
    }
    Ok(())
}

/// Only the net thickness conducts along the layers.
fn apply_net_to_gross(arrays: &mut [Array], ratios: &[f64], options: &ReadOptions) -> Result<()> {
    if options.log.is_some() {
        Err(ErrorKind::Unsupported("NTG together with the `log` option"))?;
    }
    let is_missing = |value| options.is_nodata(value);
    for Array { values, .. } in arrays.iter_mut().take(2) {
        for (k, &ratio) in values.iter_mut().zip(ratios).filter(|(k, _)| !is_missing(**k)) {
            *k = if is_missing(ratio) && ratio != 1.0 { 0.0 } else { *k * ratio };
        }
    }
    Ok(())
}

/// An array for each axis, with the first that the deck has in place of any that it lacks.
/// A lone array serves all axes without being copied, unless they `will_differ`.
fn per_axis(
    mut arrays: Arrays,
    shape: Shape,
    will_differ: bool,
    notes: &mut Vec<String>,
) -> Result<Vec<Array>> {
    let mut given = PERMEABILITIES.map(|name| arrays.remove(name));
    drop(arrays);
    let first = given.iter().position(Option::is_some).ok_or(ErrorKind::Missing("PERMX"))?;
    let needs_copies = will_differ || given.iter().flatten().count() > 1;
    let mut names = PERMEABILITIES;
    for axis in shape.axes().map(Axis::index) {
        if given[axis].is_none() {
            notes.push(format!("there is no {}, so {} stands for it", names[axis], names[first]));
            names[axis] = names[first];
            given[axis] = needs_copies.then(|| given[first].clone()).flatten();
        }
    }
    let array = |(name, values): (&str, _)| Array { name: Some(name.into()), values };
    Ok(names
        .into_iter()
        .zip(given.into_iter().flatten())
        .take(shape.dimension())
        .map(array)
        .collect())
}
