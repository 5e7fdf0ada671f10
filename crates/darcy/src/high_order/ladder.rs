//! Several levels from one realisation.

use crate::Error;
use crate::fv::Discretization;
use crate::grid::{Field, Number};
use crate::multigrid::FullMultigrid;
use crate::sampling::{subsample, subsample_centres};
use crate::solver::Relay;

/// Full multigrid over consecutive levels. Each takes its own points from a field on the vertices
/// of the finest, and so has the law that it has alone; averaging would break the telescoping sum.
pub(crate) struct Ladder<T: Number> {
    full: FullMultigrid<T>,
    /// Each level's points, and whether they are its cell centres alone.
    fields: Vec<(Field<T>, bool)>,
}

impl<T: Number> Ladder<T> {
    /// `schemes` run from the coarsest up.
    pub fn new(schemes: &[&Discretization]) -> Result<Self, Error> {
        let points = |scheme: &&Discretization| {
            (Field::zeros(scheme.factor_shape()), scheme.factor_shape() == scheme.grid().shape())
        };
        Ok(Self {
            full: FullMultigrid::new(schemes[0].grid().shape(), schemes.len())?,
            fields: schemes.iter().map(points).collect(),
        })
    }

    /// Calls `solve(rung, field, relay)` from the coarsest level up.
    pub fn climb<E>(
        &mut self,
        vertices: &Field<T>,
        mut solve: impl FnMut(usize, &mut Field<T>, Relay<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        let climbed = self.full.run(|rung, u| {
            let (field, is_centres) = &mut self.fields[rung];
            if *is_centres {
                subsample_centres(vertices, field)
            } else {
                subsample(vertices, field)
            }
            solve(rung, field, Relay { u, has_guess: rung > 0 })
        });
        climbed.map(|_| ())
    }
}
