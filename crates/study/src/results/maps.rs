//! The fields that a run leaves behind.

use permea_darcy::grid::{Axis, Cell, Field, Grid};
use permea_darcy::{Darcy, Error, PosteriorMaps, PressureMaps, Solution};

/// A field to write and to draw.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Map {
    /// The stem of its file, such as `pressure_mean`.
    pub name: String,
    /// What it shows, in words.
    pub title: String,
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
        (name, title): (&str, &str),
        grid: &Grid,
        values: Field,
        is_defined: impl Fn(Cell) -> bool,
    ) -> Self {
        let is_defined = grid.shape().cells().map(is_defined).collect();
        let (name, title) = (name.into(), title.into());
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

    /// `potential` is the problem's word for the pressure.
    pub(crate) fn pressure(solution: &Solution, potential: &str) -> Self {
        let (scheme, title) = (solution.scheme(), potential[..1].to_uppercase() + &potential[1..]);
        Self::new(("pressure", &title), scheme.grid(), solution.pressure(), |cell| {
            scheme.has_pressure(cell)
        })
    }

    pub(crate) fn statistics(maps: &PressureMaps, potential: &str) -> [Self; 2] {
        let map = |name, statistic, values: &Field| {
            let title = format!("{statistic} of the {potential}");
            Self::new((name, &title), &maps.grid, values.clone(), |cell| maps.has_pressure(cell))
        };
        [
            map("pressure_mean", "Mean", &maps.mean),
            map("pressure_std", "Standard deviation", &maps.std),
        ]
    }

    /// The probability that water from each cell of `grid` ends in the destination of this name.
    pub(crate) fn capture(
        name: &str,
        grid: &Grid,
        probabilities: Field,
        is_active: impl Fn(Cell) -> bool,
    ) -> Self {
        let label = (&*format!("capture_{name}"), &*format!("Probability of capture by {name}"));
        Self::new(label, grid, probabilities, is_active)
    }

    pub(crate) fn log_permeability(maps: &PosteriorMaps) -> [Self; 2] {
        let grid = &maps.pressure.grid;
        let map = |label, values: &Field| {
            Self::new(label, grid, values.clone(), |cell| maps.is_active[grid.shape().index(cell)])
        };
        [
            map(("log_permeability_mean", "Posterior mean of ln k"), &maps.log_permeability_mean),
            map(
                ("log_permeability_std", "Posterior standard deviation of ln k"),
                &maps.log_permeability_std,
            ),
        ]
    }

    /// The derivatives of the quantity of this name, in the cells of this map of the permeability.
    pub(crate) fn sensitivity(self, name: &str, values: Field) -> Self {
        let (name, title) =
            (format!("sensitivity_{name}"), format!("Derivative of {name} by ln k"));
        Self { name, title, values, is_logarithmic: false, ..self }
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
