//! Formulas in `x`, `y`, `z` and `t`.

mod enclosure;
mod parser;
mod step;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use permea_darcy::fv::{Aquifer, Function};
use permea_darcy::grid::{Grid, Point};

pub use parser::FormulaError;
use step::Step;
pub use step::{TIME, VARIABLES};

/// A program for a stack machine, so that a long formula needs no recursion.
#[derive(Debug, Clone)]
pub struct Formula {
    steps: Vec<Step>,
    /// The most values on the stack at a time.
    height: usize,
    /// The layers that make an elevation of the grid's z.
    layers: Option<Arc<(Aquifer, Grid)>>,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        let steps = parser::parse(text)?;
        let heights = steps.iter().scan(0, |height, step| {
            match step {
                Step::Number(_) | Step::Variable(_) => *height += 1,
                Step::Unary(..) => {}
                Step::Binary(..) => *height -= 1,
            }
            Some(*height)
        });
        Ok(Self { height: heights.max().unwrap_or(1), steps, layers: None })
    }

    /// Whether it has the variable at this place in [`VARIABLES`].
    pub fn uses(&self, variable: usize) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Variable(v) if *v == variable))
    }

    /// With z as the elevation in an aquifer, if there is one.
    pub fn in_layers(self, layers: Option<&Arc<(Aquifer, Grid)>>) -> Self {
        Self { layers: layers.filter(|_| self.uses(2)).cloned(), ..self }
    }

    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|variable| self.uses(variable))
    }

    pub fn at(&self, [x, y, z]: Point, t: f64) -> f64 {
        const SMALL: usize = 8;
        let z = self.layers.as_ref().and_then(|of| of.0.elevation(&of.1, [x, y, z])).unwrap_or(z);
        let stack =
            if self.height <= SMALL { &mut [0.0; SMALL][..] } else { &mut vec![0.0; self.height] };
        let mut top = 0;
        for step in &self.steps {
            match *step {
                Step::Number(number) => (stack[top], top) = (number, top + 1),
                Step::Variable(variable) => (stack[top], top) = ([x, y, z, t][variable], top + 1),
                Step::Unary(f, _) => stack[top - 1] = f(stack[top - 1]),
                Step::Binary(f, _) => {
                    (stack[top - 2], top) = (f(stack[top - 2], stack[top - 1]), top - 1)
                }
            }
        }
        stack[0]
    }

    /// The function of position at time `t`.
    pub fn function(&self, t: f64) -> Function {
        if self.layers.is_some() {
            let formula = self.clone();
            Function::new(move |point| formula.at(point, t))
        } else if self.varies_in_space() {
            let (formula, steps) = (self.clone(), self.steps.clone());
            let function = Function::new(move |point| formula.at(point, t));
            function.enclosed(move |corners| enclosure::of(&steps, corners, t))
        } else {
            self.at([0.0; 3], t).into()
        }
    }
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self { steps: vec![Step::Number(number)], height: 1, layers: None }
    }
}
