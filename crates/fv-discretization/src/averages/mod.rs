//! Formulas averaged over the cells that their edges cut.

mod bisection;
mod means;

use std::collections::HashMap;
use std::sync::Arc;

use permea_grid::{Axis, Cell, Grid, Side};

use crate::{Condition, Conditions, Function, Permeability};
use bisection::Survey;
use means::Means;

/// A zone is wide if a cell that lies wholly in it is within this many cells.
const REACH: usize = 2;

/// A problem's functions as one grid should see them.
///
/// A scheme takes a function at the centres, so the edge of a zone snaps to the nearest face, and a
/// zone between two centres is lost. Here each cell that an edge cuts has the mean of the source,
/// and a permeability towards each face from its parts in series and in parallel. That is exact for
/// layers normal to an axis, however thin. Faces on the sides have their means too. Everywhere else
/// the functions are unchanged.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Averages {
    /// The permeability for this grid.
    pub permeability: Permeability,
    /// The conditions for this grid.
    pub conditions: Conditions,
    /// The number of cells and faces that are cut.
    pub cut: usize,
    /// If some features of the permeability are thinner than the cells and are no such layers, the
    /// least and the most that they could conduct: their cells' harmonic and arithmetic means.
    pub bounds: Option<[Permeability; 2]>,
    /// About how thick those features are; 0 without them.
    pub thickness: f64,
    /// A function that would cut more than 2¹⁶ cells and a 32nd of the grid keeps its centre values.
    /// This is then the share, up to 1, by which it changes unseen within most of those cells.
    pub left_out: Option<f64>,
}

impl Averages {
    /// The averages on `grid`. Numbers and fields are left as they are.
    pub fn new(grid: &Grid, permeability: &Permeability, conditions: &Conditions) -> Self {
        let (permeability, conditions) = (permeability.clone(), conditions.clone());
        let mut averages =
            Self { permeability, conditions, cut: 0, bounds: None, thickness: 0.0, left_out: None };
        averages.average_permeability(grid);
        let mut conditions = averages.conditions.clone();
        averages.average_load(&mut conditions.source, grid, None);
        for side in grid.shape().sides() {
            if let Condition::Pressure(load)
            | Condition::Inflow(load)
            | Condition::Leaky { pressure: load, .. } = &mut conditions.sides[side.index()]
            {
                averages.average_load(load, grid, Some(side));
            }
        }
        Self { conditions, ..averages }
    }

    fn cut_cells(&mut self, survey: &Survey) -> Vec<(Cell, Means)> {
        let cut = survey.cut_cells().unwrap_or_else(|share| {
            self.left_out = Some(self.left_out.unwrap_or(0.0).max(share));
            Vec::new()
        });
        self.cut += cut.len();
        cut
    }

    /// Gives a source or a side its means.
    fn average_load(&mut self, load: &mut Function, grid: &Grid, side: Option<Side>) {
        if !load.is_formula() {
            return;
        }
        let least_size = usual_size(load, grid, side);
        let cut = self.cut_cells(&Survey { function: load, grid, side, least_size });
        if !cut.is_empty() {
            let means = cut.iter().map(|(cell, means)| (*cell, means.arithmetic));
            *load = patched(load, grid, means.collect());
        }
    }

    fn average_permeability(&mut self, grid: &Grid) {
        let given = self.permeability.clone();
        let (mut bounds, mut thicknesses) = ([given.clone(), given.clone()], Vec::new());
        let mut cells = HashMap::new();
        for axis in grid.shape().axes() {
            let Some(k) = given.function(axis) else { continue };
            if axis == Axis::X || !given.is_shared(Axis::ALL[axis.index() - 1], axis) {
                let cut =
                    self.cut_cells(&Survey { function: k, grid, side: None, least_size: 0.0 });
                cells = cut.into_iter().filter(|(_, means)| means.extremes[0] >= 0.0).collect();
            }
            if cells.is_empty() {
                continue;
            }
            let (mut values, mut halves) =
                (<[HashMap<_, _>; 3]>::default(), <[HashMap<_, _>; 2]>::default());
            for (&cell, means) in &cells {
                let thin = thin_share(cell, &cells, k, grid);
                let [lower, upper] = match thin.is_some() || means.is_layered {
                    true => means.halves[axis.index()],
                    false => axis.sides().map(|side| towards(cell, side, &cells, k, grid)),
                };
                // A cell that is partly inactive must stay joined to the rock beside it.
                let has_halves = means.extremes[0] > 0.0 && (lower + upper).is_finite();
                let mean = if has_halves {
                    lower.recip().midpoint(upper.recip()).recip()
                } else {
                    means.arithmetic
                };
                let (least, most) = (means.harmonic.max(1e-9 * means.arithmetic), means.arithmetic);
                let all = if thin.is_some() { [mean, least, most] } else { [mean; 3] };
                values
                    .iter_mut()
                    .zip(all)
                    .for_each(|(values, value)| _ = values.insert(cell, value));
                for halves in
                    halves.iter_mut().take(1 + usize::from(thin.is_none())).filter(|_| has_halves)
                {
                    halves.insert(cell, [lower, upper]);
                }
                let widths = grid.shape().axes().map(|axis| grid.widths(axis)[cell[axis.index()]]);
                thicknesses.extend(thin.map(|share| share * widths.fold(f64::INFINITY, f64::min)));
            }
            let ([low, high], [all, of_wide]) = (&mut bounds, halves.map(Arc::new));
            let targets = [(&mut self.permeability, all), (low, of_wide.clone()), (high, of_wide)];
            for ((target, halves), values) in targets.into_iter().zip(values) {
                let along = target.clone().along(axis, patched(k, grid, values));
                *target = along.with_halves(axis, grid.shape(), halves);
            }
        }
        thicknesses.sort_by(f64::total_cmp);
        if let Some(&median) = thicknesses.get(thicknesses.len() / 2) {
            (self.bounds, self.thickness) = (Some(bounds), median);
        }
    }
}

fn means_in(cell: Cell, cut: &HashMap<Cell, Means>, k: &Function, grid: &Grid) -> Means {
    cut.get(&cell).copied().unwrap_or_else(|| Means::constant(k.at(grid.centre(cell))))
}

/// The permeability from the node to one side, on the oblique edge of a wide zone. Water that goes on
/// into the tighter rock crosses the whole face evenly, and other water finds the easiest way.
fn towards(cell: Cell, side: Side, cut: &HashMap<Cell, Means>, k: &Function, grid: &Grid) -> f64 {
    let Means { extremes: [least, most], halves, even_halves, .. } = cut[&cell];
    let next = grid.shape().neighbour(cell, side, false).map(|next| means_in(next, cut, k, grid));
    let is_tight = next.is_some_and(|next| next.arithmetic < (least * most).sqrt());
    (if is_tight { even_halves } else { halves })[side.axis().index()][usize::from(side.is_upper())]
}

/// The share of a cell that its lesser rock fills, if no cell nearby lies wholly in one of its two
/// extreme rocks and the cell is not simply layered.
fn thin_share(cell: Cell, cut: &HashMap<Cell, Means>, k: &Function, grid: &Grid) -> Option<f64> {
    let Means { arithmetic, extremes: [least, most], is_layered, .. } = cut[&cell];
    if least > 0.0 && is_layered {
        return None;
    }
    let margin = (most / least).powf(0.25).min(2.0);
    let near =
        |a: usize| cell[a].saturating_sub(REACH)..grid.shape().counts()[a].min(cell[a] + REACH + 1);
    let nearby = near(2).flat_map(|z| near(1).flat_map(move |y| near(0).map(move |x| [x, y, z])));
    let mut nearby = nearby.map(|cell| means_in(cell, cut, k, grid));
    let is_wide = nearby.clone().any(|means| means.arithmetic <= margin * least)
        && nearby.any(|means| margin * means.harmonic >= most);
    let share = (arithmetic - least) / (most - least);
    (!is_wide).then_some(share.min(1.0 - share))
}

/// A load may pass through 0, so its changes are measured against this.
fn usual_size(load: &Function, grid: &Grid, side: Option<Side>) -> f64 {
    let shape = grid.shape();
    let some = (0..shape.len()).step_by((shape.len() / 1000) | 1).map(|index| shape.cell(index));
    let sizes = some.map(|cell| match side {
        Some(side) => {
            let mut point = grid.centre(cell);
            let face = if side.is_upper() { shape.count(side.axis()) } else { 0 };
            point[side.axis().index()] = grid.edge(side.axis(), face);
            load.at(point).abs()
        }
        None => load.at(grid.centre(cell)).abs(),
    });
    let (sum, count) =
        sizes.filter(|size| size.is_finite()).fold((0.0, 1.0), |(sum, n), x| (sum + x, n + 1.0));
    f64::max(sum / count, f64::MIN_POSITIVE)
}

/// `function`, but for these values in some cells.
fn patched(function: &Function, grid: &Grid, values: HashMap<Cell, f64>) -> Function {
    let (function, grid) = (function.clone(), grid.clone());
    Function::new(move |point| match grid.locate(point).and_then(|cell| values.get(&cell)) {
        Some(&value) => value,
        None => function.at(point),
    })
}
