//! Isotropic Matérn fields as the papers of Kumar et al. scale them, by 2√ν.

use anyhow::Result;
use permea::Darcy;
use permea::grid::Grid;
use permea::sampling::{Kernel, Law, RandomField, Scaling, Stationary};

pub fn field([nu, length, variance]: [f64; 3]) -> Result<RandomField> {
    let kernel = Kernel::Matern { nu, scaling: Scaling::TwoSqrtNu };
    Ok(RandomField::new(Stationary::new(kernel, variance, &[length])?))
}

/// The unit square with the permeability `exp(mean + field)`.
pub fn square(cells: usize, parameters: [f64; 3], mean: f64) -> Result<Darcy> {
    let grid = Grid::uniform(&[cells; 2], &[1.0; 2])?;
    Ok(Darcy::new(grid).random(field(parameters)?, Law::Lognormal { mean }))
}
