//! The fields that a run leaves behind.

use permea_darcy::grid::{Axis, Cell, Field, Grid};
use permea_darcy::{Darcy, Error, PressureMaps, Solution};

/// A field to write and to draw.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Map {
    /// The stem of its file, such as `pressure_mean`.
    pub name: &'static str,
    /// What it shows, in words.
    pub title: &'static str,
    /// The grid that it is on.
    pub grid: Grid,
    /// Its values; 0 in the cells that have none.
    pub values: Field,
    pub(crate) is_logarithmic: bool,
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
    pub(crate) fn permeability(darcy: &Darcy, seed: Option<u64>) -> Result<Self, Error> {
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

    pub(crate) fn pressure(solution: &Solution) -> Self {
        let scheme = solution.scheme();
        Self::new(("pressure", "Pressure"), scheme.grid(), solution.pressure(), |cell| {
            scheme.has_pressure(cell)
        })
    }

    pub(crate) fn statistics(maps: &PressureMaps) -> [Self; 2] {
        let map = |label, values: &Field| {
            Self::new(label, &maps.grid, values.clone(), |cell| maps.has_pressure(cell))
        };
        [
            map(("pressure_mean", "Mean of the pressure"), &maps.mean),
            map(("pressure_std", "Standard deviation of the pressure"), &maps.std),
        ]
    }

    /// Its values, with NaN in the cells that have none.
    pub(crate) fn with_gaps(&self) -> Field {
        let shape = self.grid.shape();
        let is_defined = |cell| self.is_defined[shape.index(cell)];
        Field::from_fn(shape, |cell| if is_defined(cell) { self.values[cell] } else { f64::NAN })
    }

    /// The axes of the plane to draw: those with several cells, or else the first two.
    pub(crate) fn plane(&self) -> [Axis; 2] {
        match self.grid.shape().counts() {
            [_, 1, (2..)] => [Axis::X, Axis::Z],
            [1, _, (2..)] => [Axis::Y, Axis::Z],
            _ => [Axis::X, Axis::Y],
        }
    }
}
