//! The coupled equations on one grid, and their relaxation.

use permea_fv_discretization::{Conditions, Discretization, Faces};
use permea_grid::{Axis, Cell, Grid, Shape};

use super::Relaxation;
use crate::basis::Block;
use crate::{ChaosError, TripleProducts};

/// What is averaged from grid to grid.
pub(super) struct Medium {
    pub grid: Grid,
    /// For each axis, the terms of the permeability in each cell.
    pub k: Vec<Vec<f64>>,
    /// `S V / Δt` in each cell.
    pub capacity: Vec<f64>,
}

impl Medium {
    /// The cells merged in pairs along `axes`. The last three merge where a count is odd.
    pub fn coarsened(&self, axes: &[Axis], terms: usize) -> Self {
        let fine = self.grid.shape();
        let widths = fine.axes().map(|axis| {
            let count = if axes.contains(&axis) { fine.count(axis) / 2 } else { fine.count(axis) };
            let mut merged = vec![0.0; count];
            for (i, width) in self.grid.widths(axis).iter().enumerate() {
                merged[if count < fine.count(axis) { (i / 2).min(count - 1) } else { i }] += width;
            }
            merged
        });
        let grid = Grid::from_widths(widths.collect()).expect("merged cells have widths");
        let coarse = grid.shape();
        let mut k = vec![vec![0.0; coarse.len() * terms]; self.k.len()];
        let mut capacity = vec![0.0; coarse.len()];
        for (index, cell) in fine.cells().enumerate() {
            let parent = parent(fine, coarse, cell);
            let (to, share) = (coarse.index(parent), self.grid.volume(cell) / grid.volume(parent));
            capacity[to] += self.capacity[index];
            for (sums, k) in k.iter_mut().zip(&self.k) {
                let pairs = sums[to * terms..][..terms].iter_mut().zip(&k[index * terms..]);
                pairs.for_each(|(sum, k)| *sum += share * k);
            }
        }
        Self { grid, k, capacity }
    }
}

/// The coarse cell that holds a fine one.
pub(super) fn parent(fine: Shape, coarse: Shape, cell: Cell) -> Cell {
    let (fine, coarse) = (fine.counts(), coarse.counts());
    [0, 1, 2].map(|a| if coarse[a] < fine[a] { (cell[a] / 2).min(coarse[a] - 1) } else { cell[a] })
}

/// Vectors hold all the terms of one cell, then those of the next.
pub(super) struct Level {
    pub shape: Shape,
    /// For each axis, the terms of each face's transmissibility.
    faces: Vec<Vec<f64>>,
    capacity: Vec<f64>,
    pub f: Vec<f64>,
    pub u: Vec<f64>,
}

/// What all levels share.
pub(super) struct Coupling {
    pub triples: TripleProducts,
    pub block: Block,
    /// The terms of the pressure.
    pub modes: usize,
    /// The terms of the permeability.
    pub terms: usize,
    /// Those of a correction: 0 on each side of given pressure.
    pub conditions: Conditions,
}

impl Level {
    /// An arithmetic face is that of a unit permeability, times the mean of the cells beside it.
    pub fn new(medium: &Medium, coupling: &Coupling) -> Result<Self, ChaosError> {
        let (grid, shape, terms) = (&medium.grid, medium.grid.shape(), coupling.terms);
        let unit =
            Discretization::unsteady(grid, &1.0.into(), &coupling.conditions, Faces::Arithmetic)?
                .system::<f64>();
        let faces = |axis: Axis| {
            let (a, count, k) = (axis.index(), shape.count(axis), &medium.k[axis.index()]);
            let mut t = Vec::new();
            for (face, unit) in shape.faces(axis).cells().zip(unit.operator().faces(axis).values())
            {
                let (mut lower, mut upper) = (face, face);
                (lower[a], upper[a]) = (face[a].saturating_sub(1), face[a].min(count - 1));
                let [lower, upper] = [lower, upper].map(|c| &k[shape.index(c) * terms..][..terms]);
                t.extend(
                    lower.iter().zip(upper).map(|(lower, upper)| unit * (lower + upper) / 2.0),
                );
            }
            t
        };
        let [f, u] = [(); 2].map(|()| vec![0.0; shape.len() * coupling.modes]);
        let capacity = medium.capacity.clone();
        Ok(Self { shape, faces: shape.axes().map(faces).collect(), capacity, f, u })
    }

    /// One outer iteration: Gauss–Seidel over the cells (eq. 24 of the paper), with passes of
    /// successive over-relaxation over the terms of each (eq. 26).
    pub fn relax(&mut self, coupling: &Coupling, options: &Relaxation) {
        let Coupling { triples, modes, terms, .. } = coupling;
        let (mut q, mut centre) = (vec![0.0; *modes], vec![0.0; *terms]);
        let (mut matrix, mut gains) = (Vec::new(), vec![0.0; *modes]);
        for (index, cell) in self.shape.cells().enumerate() {
            self.local_system(coupling, cell, &mut centre, &mut q);
            matrix.clear();
            for (k, gain) in gains.iter_mut().enumerate() {
                let mut diagonal = 0.0;
                matrix.extend(triples.row(k).iter().map(|entry| {
                    let value = entry.value * centre[entry.l as usize];
                    diagonal += if entry.m as usize == k { value } else { 0.0 };
                    value
                }));
                *gain = if diagonal == 0.0 { 0.0 } else { options.omega / diagonal };
            }
            let u = &mut self.u[index * modes..][..*modes];
            for _ in 0..options.inner {
                let mut values = matrix.iter();
                for k in 0..*modes {
                    let row = triples.row(k).iter().zip(&mut values);
                    let product: f64 = row.map(|(entry, value)| value * u[entry.m as usize]).sum();
                    u[k] += gains[k] * (q[k] - product);
                }
            }
        }
    }

    /// Calls `visit(cell, residual)` for every cell.
    pub fn residuals(&self, coupling: &Coupling, mut visit: impl FnMut(Cell, &[f64])) {
        let (mut q, mut centre) = (vec![0.0; coupling.modes], vec![0.0; coupling.terms]);
        for (cell, u) in self.shape.cells().zip(self.u.chunks_exact(coupling.modes)) {
            self.local_system(coupling, cell, &mut centre, &mut q);
            centre.iter_mut().for_each(|t| *t = -*t);
            coupling.triples.multiply(&centre, u, &mut q, &coupling.block);
            visit(cell, &q);
        }
    }

    /// The equations `G(centre) u = q` of one cell, with its neighbours held fixed (eq. 25).
    fn local_system(&self, coupling: &Coupling, cell: Cell, centre: &mut [f64], q: &mut [f64]) {
        let (&Coupling { modes, terms, .. }, index) = (coupling, self.shape.index(cell));
        q.copy_from_slice(&self.f[index * modes..][..modes]);
        centre.fill(0.0);
        centre[0] = self.capacity[index];
        for side in self.shape.sides() {
            let (axis, mut face) = (side.axis(), cell);
            face[axis.index()] += usize::from(side.is_upper());
            let t =
                &self.faces[axis.index()][self.shape.faces(axis).index(face) * terms..][..terms];
            centre.iter_mut().zip(t).for_each(|(sum, t)| *sum += t);
            if let Some(next) = self.shape.neighbour(cell, side, false) {
                let u = &self.u[self.shape.index(next) * modes..][..modes];
                coupling.triples.multiply(t, u, q, &coupling.block);
            }
        }
    }
}
