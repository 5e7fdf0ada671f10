//! Several levels from one realisation.

use super::Relay;
use crate::Error;
use crate::fv::Discretization;
use crate::grid::{Axis, Field, Number};
use crate::multigrid::FullMultigrid;
use crate::sampling::subsample;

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
                pick_centres(vertices, field)
            } else {
                subsample(vertices, field)
            }
            solve(rung, field, Relay { u, has_guess: rung > 0 })
        });
        climbed.map(|_| ())
    }
}

fn pick_centres<T: Number>(vertices: &Field<T>, centres: &mut Field<T>) {
    let (from, to) = (vertices.shape(), centres.shape());
    let [x, y, z] = Axis::ALL.map(|axis| (from.count(axis) - 1) / to.count(axis));
    for [_, j, k] in to.lines() {
        let source = vertices.line([x / 2, y * j + y / 2, z * k + z / 2]).iter().step_by(x);
        centres.line_mut([0, j, k]).iter_mut().zip(source).for_each(|(to, from)| *to = *from);
    }
}
