//! The paper's fields, schemes and quantity.

use std::fmt;

use anyhow::Result;
use permea::Darcy;
use permea::fv::{Faces, Order, Quantity};
use permea::grid::{Axis, Grid};
use permea::sampling::{Law, RandomField};

use crate::matern;

pub const FLUX: Quantity = Quantity::Flux([0.5, 0.5, 0.0], Axis::X);
pub const LAW: Law = Law::Lognormal { mean: 0.0 };

/// ν, λ and σ².
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Matern(pub f64, pub f64, pub f64);

/// Φ1 to Φ6 of Table 1.
pub const SETS: [Matern; 6] = [
    Matern(2.5, 0.3, 1.0),
    Matern(1.5, 0.3, 1.0),
    Matern(0.5, 0.3, 1.0),
    Matern(2.5, 0.1, 3.0),
    Matern(1.5, 0.1, 3.0),
    Matern(0.5, 0.1, 3.0),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scheme(pub Order, pub Faces);

pub const SECOND: Scheme = Scheme(Order::Second, Faces::Point);
pub const POINT: Scheme = Scheme(Order::Fourth, Faces::Point);
pub const SIMPSON: Scheme = Scheme(Order::Fourth, Faces::Simpson);

pub fn square(m: usize) -> Grid {
    Grid::uniform(&[m, m], &[1.0, 1.0]).expect("m is positive")
}

impl Matern {
    pub fn field(self) -> Result<RandomField> {
        matern::field([self.0, self.1, self.2])
    }

    /// The flow cell, with nested levels from `m × m` cells up.
    pub fn flow_cell(self, m: usize, Scheme(order, faces): Scheme) -> Result<Darcy> {
        Ok(Darcy::new(square(m)).random(self.field()?, LAW).order(order).faces(faces).nested())
    }
}

impl fmt::Display for Matern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match SETS.iter().position(|set| set == self) {
            Some(number) => write!(f, "Φ{}", number + 1),
            None => write!(f, "({}, {}, {})", self.0, self.1, self.2),
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            POINT => "order 4, point",
            SIMPSON => "order 4, Simpson",
            _ => "order 2",
        })
    }
}

/// The least-squares slope of `log₂ y` against `log₂ x`.
pub fn slope(points: &[(f64, f64)]) -> f64 {
    let centre = points.iter().map(|(x, _)| x.log2()).sum::<f64>() / points.len() as f64;
    let spread: f64 = points.iter().map(|(x, _)| (x.log2() - centre).powi(2)).sum();
    points.iter().map(|(x, y)| (x.log2() - centre) * y.log2()).sum::<f64>() / spread
}
