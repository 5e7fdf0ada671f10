//! Whether z counts from 0 at the top of a deck, or is the deck's own depth.

use permea_darcy::grid::{Axis, Grid};

use super::entry::Entry;
use super::reading::Reading;
use super::{measurements, random};
use crate::error::Result;

/// The grid with its top at `depth`, if more of the problem's points then lie within it and
/// `[domain]` gives no origin.
pub fn placed(root: &Entry, grid: Grid, depth: Option<f64>, reading: &mut Reading) -> Result<Grid> {
    let has_origin = root.get("domain").is_some_and(|domain| domain.get("origin").is_some());
    let Some(depth) = depth.filter(|&depth| depth != 0.0 && !has_origin) else { return Ok(grid) };
    let levels = levels(root, &grid, reading);
    let [from_zero, at_depth] = [0.0, depth].map(|top| {
        levels.iter().filter(|&&z| (top..=top + grid.size(Axis::Z)).contains(&z)).count()
    });
    let [x, y, _] = grid.origin();
    if at_depth > from_zero {
        reading.notes.push(format!("z is the deck's depth, which is {depth} at its top"));
        return grid.with_origin(&[x, y, depth]).map_err(|fault| root.error(fault));
    } else if at_depth > 0 {
        reading.notes.push(format!(
            "z counts from 0 at the deck's top; for depths, set origin = [{x}, {y}, {depth}] in [domain]"
        ));
    }
    Ok(grid)
}

/// Every z that the problem names. Faulty entries are left to the readers of their tables.
fn levels(root: &Entry, grid: &Grid, reading: &Reading) -> Vec<f64> {
    let entries = |table, key| {
        let named = root.get(table).and_then(|table| table.named().ok()).unwrap_or_default();
        named.iter().filter_map(move |(_, entry)| entry.get(key))
    };
    let points = entries("quantities", "at").chain(entries("quantities", "from"));
    let mut points: Vec<_> = points.filter_map(|entry| entry.point(grid.shape()).ok()).collect();
    if let Some(table) = random::table(root).and_then(|table| table.get("wells")) {
        let mut trial = Reading { folder: reading.folder.clone(), ..Reading::default() };
        let (measured, _) = measurements::measured(table, grid, &mut trial).unwrap_or_default();
        points.extend(measured.into_iter().map(|(point, _)| point));
    }
    let screens = entries("wells", "between").filter_map(|ends| ends.list(Entry::number).ok());
    points.into_iter().map(|[_, _, z]| z).chain(screens.flatten()).collect()
}
