//! The fields that a run leaves behind.

use anyhow::Result;
use permea::grid::{Axis, Cell, Field, Grid};
use permea::{Darcy, PressureMaps, Solution};

/// A field to write and to draw.
pub struct Map {
    /// The stem of its file.
    pub name: &'static str,
    pub title: &'static str,
    pub grid: Grid,
    pub values: Field,
    pub is_logarithmic: bool,
    /// Whether each cell has a value.
    pub is_defined: Vec<bool>,
}

impl Map {
    fn new(
        (name, title): (&'static str, &'static str),
        grid: &Grid,
        values: Field,
        is_defined: impl Fn(Cell) -> bool,
    ) -> Self {
        let is_defined = grid.shape().cells().map(is_defined).collect();
        Self { name, title, grid: grid.clone(), values, is_logarithmic: false, is_defined }
    }

    /// The first realisation of a problem, or its permeability if that is known.
    pub fn permeability(darcy: &Darcy, seed: Option<u64>) -> Result<Self> {
        let k = darcy.realisations(seed.unwrap_or(0))?.next().expect("the series is endless")?;
        let label = match seed {
            Some(_) => ("permeability_sample", "One sample of the permeability"),
            None => ("permeability", "Permeability"),
        };
        Ok(Self {
            is_logarithmic: true,
            ..Self::new(label, darcy.grid(), k.clone(), |cell| k[cell] > 0.0)
        })
    }

    pub fn pressure(solution: &Solution) -> Self {
        let scheme = solution.scheme();
        Self::new(("pressure", "Pressure"), scheme.grid(), solution.pressure(), |cell| {
            scheme.has_pressure(cell)
        })
    }

    pub fn statistics(maps: &PressureMaps) -> [Self; 2] {
        let map = |label, values: &Field| {
            Self::new(label, &maps.grid, values.clone(), |cell| maps.has_pressure(cell))
        };
        [
            map(("pressure_mean", "Mean of the pressure"), &maps.mean),
            map(("pressure_std", "Standard deviation of the pressure"), &maps.std),
        ]
    }

    /// The axes of the plane to draw: those with several cells, or else the first two.
    pub fn plane(&self) -> [Axis; 2] {
        match self.grid.shape().counts() {
            [_, 1, (2..)] => [Axis::X, Axis::Z],
            [1, _, (2..)] => [Axis::Y, Axis::Z],
            _ => [Axis::X, Axis::Y],
        }
    }
}
