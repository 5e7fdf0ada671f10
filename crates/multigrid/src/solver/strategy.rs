//! Which methods to try on an operator, in which order, and for how long.

use permea_grid::{FaceOperator, GridMatrix, Number};

use crate::coarsest::bandwidth;
use crate::{Method, Stopping, checkerboard};

/// A method that is heading for more iterations than this gives way to the next.
const BUDGET: usize = 40;

pub(super) struct Strategy {
    methods: Vec<Method>,
}

impl Strategy {
    pub fn new<T: Number<Real = f64>>(a: &FaceOperator<T>) -> Self {
        let shape = a.shape();
        let is_periodic = shape.axes().any(|axis| a.is_periodic(axis));
        let mut methods = Vec::new();
        if !is_periodic && bandwidth(shape) <= 4 {
            methods.push(Method::Banded);
        } else if checkerboard::suits(a) {
            methods.push(Method::CellCentred);
        }
        methods.extend([Method::Algebraic, Method::Direct]);
        Self { methods }
    }

    /// From the first choice to the last resort.
    pub fn methods(&self) -> &[Method] {
        &self.methods
    }

    /// The stopping rule for one of the methods. Only the last resort may take its time.
    pub fn stopping(&self, attempt: usize, stopping: &Stopping) -> Stopping {
        if attempt + 1 < self.methods.len() { stopping.within(BUDGET) } else { *stopping }
    }
}
