//! The weights that give pressure and flux at a point, to second order.

use permea_grid::{Axis, Cell, Field, Grid, Point, Side};

use crate::lagrange::product;
use crate::{Discretization, DiscretizationError};

/// Weights on positions along one axis.
type Weights = Vec<(usize, f64)>;

impl Discretization {
    /// Cell values interpolated to the grid with every cell halved, linearly between the
    /// cells that have a pressure. Each cell keeps its mean.
    ///
    /// # Panics
    /// If the field belongs to another grid, or the finer one would have too many cells.
    pub fn refine(&self, field: &Field) -> Field {
        let (shape, mut fine) =
            (self.grid.shape(), field.refined().expect("the finer grid exists"));
        assert_eq!(field.shape(), shape, "the field belongs to another grid");
        for child in fine.shape().cells() {
            let parent = child.map(|i| i / 2);
            for axis in shape.axes().filter(|_| self.has_pressure(parent)) {
                // A child lies a quarter of a cell from its parent's centre.
                let [lower, upper] = axis.sides().map(|side| {
                    shape.neighbour(parent, side, false).filter(|&next| self.has_pressure(next))
                });
                let apart =
                    f64::from(u8::from(lower.is_some()) + u8::from(upper.is_some())).max(1.0);
                let slope =
                    (field[upper.unwrap_or(parent)] - field[lower.unwrap_or(parent)]) / apart;
                fine[child] += slope * [-0.25, 0.25][child[axis.index()] % 2];
            }
        }
        fine
    }

    /// The pressure above the datum as `Σ weight · u(cell) + constant`: multilinear between the
    /// centres that have a pressure, and towards the value on the wall beyond the last ones.
    pub(crate) fn pressure_weights(
        &self,
        point: Point,
    ) -> Result<(Vec<(Cell, f64)>, f64), DiscretizationError> {
        let (grid, home) = (&self.grid, self.home(point)?);
        let mut weights = product(Axis::ALL.map(|axis| between_centres(grid, axis, point, false)));
        weights.retain(|&(cell, weight)| weight > 0.0 && self.has_pressure(cell));
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let is_inside = !grid.shape().axes().any(|axis| is_on_face(grid, home, point, axis));
        if total < 1e-9 || is_inside && !self.has_pressure(home) {
            let point = point[..grid.shape().dimension()].to_vec();
            return Err(DiscretizationError::NoPressure { point });
        }
        weights.iter_mut().for_each(|(_, weight)| *weight /= total);

        let (centres, mut constant) = (weights.clone(), 0.0);
        for side in grid.shape().sides() {
            let (axis, a) = (side.axis(), side.axis().index());
            let last = if side.is_upper() { grid.shape().count(axis) - 1 } else { 0 };
            let outward = if side.is_upper() { 1.0 } else { -1.0 };
            let beyond = outward * (point[a] - grid.midpoint(axis, last));
            let open = centres.iter().filter(|(cell, _)| self.k.along(axis)[*cell] > 0.0);
            for &(cell, weight) in open.filter(|_| beyond > 0.0) {
                let inner = grid.shape().neighbour(cell, side.opposite(), false);
                let inner = inner.filter(|&inner| self.has_pressure(inner));
                let contact = self.loads.contact(grid.shape(), cell, side);
                let is_open = contact.is_some() || self.loads.periodic[a];
                if let Some(contact) = contact.filter(|_| self.loads.side(side).is_direct()) {
                    let share = weight * 2.0 * beyond / grid.widths(axis)[last];
                    weights.push((cell, -share));
                    constant += share * contact.value;
                } else if let Some(inner) = inner.filter(|_| is_open) {
                    let distance = grid.midpoint(axis, last) - grid.midpoint(axis, inner[a]);
                    let share = weight * beyond / distance.abs();
                    weights.extend([(cell, share), (inner, -share)]);
                }
            }
        }
        Ok((weights, constant))
    }

    /// `−k ∂u/∂axis` as `Σ weight · (flow out of a cell through a side)`: the gradients on the
    /// nearest faces, interpolated. A `k` that is known only in cells jumps between them, and what
    /// stays continuous is interpolated: the flux along `axis`, and the gradient across it.
    pub(crate) fn flux_weights(
        &self,
        point: Point,
        axis: Axis,
    ) -> Result<Vec<(Cell, Side, f64)>, DiscretizationError> {
        let (grid, a) = (&self.grid, axis.index());
        DiscretizationError::check_axis(grid.shape(), axis)?;
        let home = self.home(point)?;
        let mut across = Axis::ALL.map(|axis| between_centres(grid, axis, point, true));
        across[a] = vec![(home[a], 1.0)];
        let upper = (point[a] - grid.edge(axis, home[a])) / grid.widths(axis)[home[a]];
        if self.k.is_stretched() {
            // Neighbours differ in thickness, so only the cell's own faces count.
            let area = self.k.area(grid, axis, home);
            return Ok(axis
                .sides()
                .into_iter()
                .zip([upper - 1.0, upper])
                .map(|(side, share)| (home, side, share / area))
                .collect());
        }
        let at_point =
            self.permeability.at(axis, point).filter(|k| (0.0..f64::INFINITY).contains(k));

        let (k, mut cells) = (self.k.along(axis), product(across));
        let touches = |cell: Cell, axis: Axis| match home[axis.index()] {
            i if cell[axis.index()] + 1 == i => is_on_face(grid, home, point, axis),
            i => cell[axis.index()] == i,
        };
        let touching: Vec<Cell> = (cells.iter().map(|&(cell, _)| cell))
            .filter(|&cell| k[cell] > 0.0 && Axis::ALL.into_iter().all(|axis| touches(cell, axis)))
            .collect();
        let each = 1.0 / touching.len() as f64;
        let in_cells: f64 = touching.iter().map(|&cell| each * k[cell]).sum();
        if cells.iter().any(|&(cell, _)| k[cell] == 0.0) {
            // An inactive cell has no gradient to interpolate.
            cells = touching.iter().map(|&cell| (cell, each)).collect();
        }

        let mut weights = Vec::new();
        for (cell, weight) in cells {
            for (side, share) in axis.sides().into_iter().zip([upper - 1.0, upper]) {
                let next = grid.shape().neighbour(cell, side, false);
                let on_face = self.face_permeability(cell, side, next);
                // Through a cell with an edge in it, the flux is continuous and the gradient is not.
                let is_cut = next.into_iter().chain([cell]).any(|cell| self.k.is_cut(cell, axis));
                let ratio = match at_point {
                    Some(k) if on_face > 0.0 && (!is_cut || self.vertices.is_some()) => k / on_face,
                    _ => in_cells / k[cell],
                };
                weights.push((cell, side, weight * share * ratio / grid.area(axis, cell)));
            }
        }
        Ok(weights)
    }

    pub(crate) fn home(&self, point: Point) -> Result<Cell, DiscretizationError> {
        let (grid, axes) = (&self.grid, self.grid.shape().axes());
        grid.locate(point).ok_or_else(|| DiscretizationError::Outside {
            point: point[..axes.len()].to_vec(),
            from: axes.clone().map(|axis| grid.edge(axis, 0)).collect(),
            to: axes.map(|axis| grid.edge(axis, 0) + grid.size(axis)).collect(),
        })
    }
}

/// Whether `point` lies on the lower face of its cell along `axis`.
fn is_on_face(grid: &Grid, home: Cell, point: Point, axis: Axis) -> bool {
    let i = home[axis.index()];
    point[axis.index()] - grid.edge(axis, i) <= 1e-9 * grid.widths(axis)[i]
}

/// Linear weights on the two nearest centres. Beyond the last one they extrapolate, or stay put.
fn between_centres(grid: &Grid, axis: Axis, point: Point, extrapolate: bool) -> Weights {
    let (x, count) = (point[axis.index()], grid.shape().count(axis));
    if count == 1 {
        return vec![(0, 1.0)];
    }
    let lower = (1..count - 1).take_while(|&i| grid.midpoint(axis, i) <= x).count();
    let [from, to] = [lower, lower + 1].map(|i| grid.midpoint(axis, i));
    let upper = (x - from) / (to - from);
    let upper = if extrapolate { upper } else { upper.clamp(0.0, 1.0) };
    vec![(lower, 1.0 - upper), (lower + 1, upper)]
}
