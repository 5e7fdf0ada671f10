//! One multigrid method, analysed by `lfa` and run by `multigrid`.

use std::fmt;

use anyhow::Result;
use permea::grid::{Axis, FaceOperator, Field, Operator, Side};
use permea::lfa;
use permea::multigrid::{Banded, CellCentred, Cycle, Jacobi, Lines, Multigrid, Smoother, Weights};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::sweep::FivePointSweep;

#[derive(Debug, Clone, Copy)]
pub enum Relaxation {
    GaussSeidel,
    /// Damped by 0.8.
    Jacobi,
    XLines,
    AlternatingLines,
}

/// The paper's cell-centred method, with constant prolongation and direct coarse operators.
#[derive(Debug, Clone, Copy)]
pub struct Scheme {
    pub relaxation: Relaxation,
    /// Wesseling and Khalil's restriction, in place of the constant one.
    pub wesseling: bool,
    pub sweeps: [usize; 2],
}

type Solver = Multigrid<FaceOperator, CellCentred, Box<dyn Smoother<FaceOperator>>, Banded>;

impl Scheme {
    /// Gauss–Seidel with constant transfers.
    pub const fn standard(sweeps: [usize; 2]) -> Self {
        Self { relaxation: Relaxation::GaussSeidel, wesseling: false, sweeps }
    }

    pub fn analysis(self) -> lfa::Method {
        lfa::Method::default()
            .smoother(match self.relaxation {
                Relaxation::GaussSeidel => lfa::Smoother::GaussSeidel,
                Relaxation::Jacobi => lfa::Smoother::Jacobi,
                Relaxation::XLines => lfa::Smoother::Line(Axis::X),
                Relaxation::AlternatingLines => lfa::Smoother::AlternatingLine,
            })
            .restriction(if self.wesseling {
                lfa::Transfer::Wesseling
            } else {
                lfa::Transfer::Constant
            })
            .sweeps(self.sweeps[0], self.sweeps[1])
    }

    /// W-cycles down to an exactly solved grid of `coarsest` cells a side.
    pub fn solver(self, a: FaceOperator, coarsest: usize) -> Result<Solver> {
        let restriction = if self.wesseling { Weights::Wesseling } else { Weights::Constant };
        let coarsening = CellCentred::default()
            .along_every_axis()
            .transfers(Weights::Constant, restriction)
            .down_to(coarsest * coarsest);
        let smoother = |a: &FaceOperator| -> Box<dyn Smoother<FaceOperator>> {
            match self.relaxation {
                Relaxation::GaussSeidel => Box::new(FivePointSweep::new(a)),
                Relaxation::Jacobi => Box::new(Jacobi::new(a, 0.8)),
                Relaxation::XLines => Box::new(Lines::along(a, Axis::X)),
                Relaxation::AlternatingLines => Box::new(Lines::alternating(a)),
            }
        };
        let cycle = Cycle::w(self.sweeps[0], self.sweeps[1]);
        Ok(Multigrid::new(a, coarsening, smoother, Banded::new, cycle)?)
    }

    /// The [measured factor](measured_factor) with `u = 0` on every side.
    pub fn measure(self, k: &Field, coarsest: usize, seed: u64) -> Result<f64> {
        let a = operator(k, &Side::ALL);
        let mut solver = self.solver(a.clone(), coarsest)?;
        Ok(measured_factor(&a, seed, &mut |f, u| solver.cycle(f, u)))
    }
}

/// `(‖r₅₀‖∞ / ‖r₂₅‖∞)^(1/25)` for `f = 0`, from a uniform random start.
pub fn measured_factor(
    a: &impl Operator<Number = f64>,
    seed: u64,
    cycle: &mut dyn FnMut(&[f64], &mut [f64]),
) -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut u: Vec<f64> = (0..a.unknowns()).map(|_| rng.random()).collect();
    let (f, mut r) = (vec![0.0; u.len()], vec![0.0; u.len()]);
    let [middle, end] = [(); 2].map(|()| {
        (0..25).for_each(|_| cycle(&f, &mut u));
        a.residual(&f, &u, &mut r);
        r.iter().map(|r| r.abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
    });
    (end / middle).powf(1.0 / 25.0)
}

/// Writes the sweeps, as `(1,1)`.
impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({},{})", self.sweeps[0], self.sweeps[1])
    }
}

/// Square cells with harmonic faces. The pressure is given on the `open` sides.
pub fn operator(k: &Field, open: &[Side]) -> FaceOperator {
    let mut a = FaceOperator::zeros(k.shape());
    for axis in k.shape().axes() {
        let (i, [lower, upper]) = (axis.index(), axis.sides());
        let boundary = |side, k: f64| if open.contains(&side) { 2.0 * k } else { 0.0 };
        *a.faces_mut(axis) = Field::from_fn(k.shape().faces(axis), |above| {
            let mut below = above;
            below[i] = above[i].saturating_sub(1);
            match above[i] {
                0 => boundary(lower, k[above]),
                n if n == k.shape().count(axis) => boundary(upper, k[below]),
                _ => 2.0 / (1.0 / k[below] + 1.0 / k[above]),
            }
        });
    }
    a
}
