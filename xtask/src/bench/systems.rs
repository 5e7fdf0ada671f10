//! The problems that are timed.

use std::path::Path;

use anyhow::{Context, Result};
use permea::Darcy;
use permea::fv::{Conditions, Discretization, Faces, Permeability};
use permea::grid::{Axis, FaceOperator, Field, Grid, Operator};
use permea::io::{ReadOptions, read};
use permea::sampling::Law;

use crate::matern;

pub const SEED: u64 = 1;
pub const LOGNORMAL: Law = Law::Lognormal { mean: 0.0 };

/// The Matérn parameters ν, length and variance, named as in Kumar et al. (2019), Table 2.
pub type Matern = [f64; 3];
pub const PHI_1: Matern = [1.5, 0.3, 1.0];
pub const PHI_2: Matern = [0.5, 0.3, 1.0];
/// Their Φ4.
pub const ROUGH: Matern = [0.5, 0.1, 3.0];

/// The unit square or cube.
pub fn unit_grid(cells: usize, dimension: usize) -> Result<Grid> {
    Ok(Grid::uniform(&vec![cells; dimension], &vec![1.0; dimension])?)
}

/// A known permeability under a unit pressure drop along x.
pub struct Rock {
    pub grid: Grid,
    pub k: Permeability,
}

impl Rock {
    /// One draw of the rough field.
    pub fn rough(cells: usize, dimension: usize) -> Result<Self> {
        let grid = unit_grid(cells, dimension)?;
        let field = matern::field(ROUGH)?.memory_limit(16 << 30);
        let mut k = field.sampler(&grid)?.sample(&mut permea::mlmc::generator(SEED, 0, 0));
        LOGNORMAL.apply(&mut k, 1.0)?;
        Ok(Self { grid, k: k.into() })
    }

    /// Model 2 of the tenth SPE comparative solution project.
    pub fn spe10(data: &Path) -> Result<Self> {
        let [kx, kz] = ["kx.npy", "kz.npy"].map(|name| read_spe10(data, name));
        let grid = Grid::uniform(&SPE10_CELLS, &SPE10_FEET)?;
        Ok(Self { grid, k: Permeability::from(kx?).along(Axis::Z, kz?) })
    }

    /// Each of its layers on its own.
    pub fn spe10_layers(data: &Path) -> Result<Vec<Self>> {
        let grid = Grid::uniform(&SPE10_CELLS[..2], &SPE10_FEET[..2])?;
        let layer = |k| Ok(Self { grid: grid.clone(), k: Field::from_values(&grid, k)?.into() });
        read_spe10(data, "kx.npy")?.values().chunks(grid.shape().len()).map(layer).collect()
    }

    pub fn problem(&self) -> Darcy {
        Darcy::new(self.grid.clone()).permeability(self.k.clone())
    }

    pub fn system(&self) -> Result<System> {
        let drop = Conditions::unit_drop(Axis::X);
        let system = Discretization::new(&self.grid, &self.k, &drop, Faces::Harmonic)?.system();
        Ok(System { a: system.operator().clone(), f: system.rhs().clone() })
    }
}

const SPE10_CELLS: [usize; 3] = [60, 220, 85];
const SPE10_FEET: [f64; 3] = [1200.0, 2200.0, 170.0];

pub fn read_spe10(data: &Path, name: &str) -> Result<Field> {
    let path = data.join("spe10-model2").join(name);
    let file = read(&path, &ReadOptions::new())?;
    let field = file.into_fields().pop().filter(|field| field.shape().counts() == SPE10_CELLS);
    field.with_context(|| format!("{} should be shaped (85, 220, 60)", path.display()))
}

/// The equations `A u = f` of a [`Rock`].
pub struct System {
    pub a: FaceOperator,
    pub f: Field,
}

impl System {
    pub fn cells(&self) -> usize {
        self.a.unknowns()
    }

    /// `‖f − A u‖₂ / ‖f‖₂`.
    pub fn residual(&self, u: &[f64]) -> f64 {
        let (f, r) = (self.f.values(), self.residuals(u));
        (dot(&r, &r) / dot(f, f)).sqrt()
    }

    /// The outflow as the dissipated energy `Σ f − uᵀ(f + r)`.
    pub fn outflow(&self, u: &[f64]) -> f64 {
        let inflow: f64 = self.f.values().iter().zip(u).map(|(f, u)| f * (1.0 - u)).sum();
        inflow - dot(u, &self.residuals(u))
    }

    fn residuals(&self, u: &[f64]) -> Vec<f64> {
        let mut r = vec![0.0; self.cells()];
        self.a.residual(self.f.values(), u, &mut r);
        r
    }
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}
