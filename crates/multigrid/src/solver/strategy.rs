//! Which methods to try on an operator, in which order, and for how long.

use permea_grid::{Axis, FaceOperator, GridMatrix, Number, Shape};

use super::survey::Survey;
use crate::cell_centred::tuned;
use crate::direct::bandwidth;
use crate::{Method, Stopping};

/// The share of [`Survey::jumps`] from which black-box multigrid comes first. Rough lognormal fields
/// stay well below it, and channelled rock lies well above.
const CHANNELLED: f64 = 0.02;
/// The share of [`Survey::cliffs`] from which no regular coarse grid can follow the coefficient.
const SHATTERED: f64 = 0.1;
/// The share of [`Survey::stretched`] from which point smoothing fails within a layer.
const STRETCHED: f64 = 0.3;
/// The widest band on which elimination beats a cycle in any number of lanes.
pub(super) const NARROW: usize = 4;

/// Whether to run banded elimination on all lanes at once.
pub(super) fn is_narrow<T: Number>(a: &FaceOperator<T>) -> bool {
    !is_periodic(a) && bandwidth(a.shape()) <= NARROW
}

/// Whether the cell-centred method is worth trying on all lanes at once.
pub(super) fn suits_cell_centred<T: Number<Real = f64>>(a: &FaceOperator<T>) -> bool {
    // In a pack, even many iterations are cheap beside taking the lanes one by one.
    tuned::suits(a) && (T::LANES > 1 || Survey::new(a).jumps < CHANNELLED)
}

/// The methods for one system, from the first choice to the last resort.
pub(super) fn for_one_lane(a: &FaceOperator) -> Vec<Method> {
    let (shape, survey) = (a.shape(), Survey::new(a));
    let mut methods = Vec::new();
    if is_periodic(a) {
        // Only the methods that ignore the grid apply.
    } else if bandwidth(shape) <= 24 {
        methods.push(Method::Banded);
    } else if survey.cliffs < SHATTERED && survey.stretched < STRETCHED {
        methods.push(Method::BlackBox);
    } else if survey.cliffs < SHATTERED && shape.count(Axis::Z) == 1 {
        methods.push(Method::BlackBoxByLines);
    }
    methods.push(Method::Algebraic);
    methods.extend(can_factorise(shape).then_some(Method::Direct));
    methods
}

/// The rule for a method that has a successor: it gives way once it is heading for more iterations
/// than would pay for the change.
pub(super) fn before_giving_way(method: Method, stopping: &Stopping) -> Stopping {
    stopping.within(match method {
        Method::Banded => 10,
        Method::CellCentred => 40,
        Method::BlackBox | Method::BlackBoxByLines => 60,
        Method::Algebraic | Method::Direct => 150,
    })
}

fn is_periodic<T: Number>(a: &FaceOperator<T>) -> bool {
    a.shape().axes().any(|axis| a.is_periodic(axis))
}

/// Up to 1024² or about 75³ cells, past which the factors take gigabytes.
fn can_factorise(shape: Shape) -> bool {
    shape.len() as f64 * (bandwidth(shape) as f64).sqrt() <= f64::from(1 << 25)
}
