//! A field and a quantity from outside Permea, in a multilevel estimate.
//!
//! The rock is crossed by layers whose log-permeability is a random wave, and the quantity is the
//! mean square of the pressure. Both are written over `Number`, so sixteen samples share each
//! instruction, as they do with the built-in fields and quantities.
//!
//! Run it with `cargo run --release --example own_model`.

use std::f64::consts::TAU;

use permea::Darcy;
use permea::fv::{Discretization, DiscretizationError, Functional, System};
use permea::grid::{Axis, Field, Grid, Number};
use permea::mlmc::Tolerance;
use permea::sampling::rand::RngExt;
use permea::sampling::{Draw, FieldModel, FieldPlan, Law, Request, SamplingError};

/// `z = amplitude · sin(2πx + φ)`, with the phase φ uniform.
#[derive(Debug)]
struct Wave {
    amplitude: f64,
}

/// `amplitude · [sin 2πx, cos 2πx]` in the columns of the fine grid and of the coarse one.
struct WavePlan([Vec<[f64; 2]>; 2]);

impl FieldModel for Wave {
    type Plan = WavePlan;

    fn plan(&self, request: &Request) -> Result<WavePlan, SamplingError> {
        let columns = |grid: &Grid| {
            let angles = (0..grid.shape().count(Axis::X)).map(|i| TAU * grid.midpoint(Axis::X, i));
            angles.map(|angle| [angle.sin(), angle.cos()].map(|x| self.amplitude * x)).collect()
        };
        let coarse = request.coarse.as_ref().map(columns).unwrap_or_default();
        Ok(WavePlan([columns(&request.fine), coarse]))
    }
}

impl FieldPlan for WavePlan {
    fn draw<T: Number<Real = f64>>(&self, draw: Draw<'_, T>) {
        for (sample, fine) in draw.fine.iter_mut().enumerate() {
            // One phase for both grids makes their difference small.
            let phase = T::from_fn(|_| draw.rng.random_range(0.0..TAU));
            let (cos, sin) = (phase.map(f64::cos), phase.map(f64::sin));
            let fill = |field: &mut Field<T>, columns: &[[f64; 2]]| {
                for (z, &[a, b]) in field.values_mut().iter_mut().zip(columns.iter().cycle()) {
                    *z = T::splat(a) * cos + T::splat(b) * sin;
                }
            };
            fill(fine, &self.0[0]);
            draw.coarse.get_mut(sample).into_iter().for_each(|coarse| fill(coarse, &self.0[1]));
        }
    }
}

/// `∫ u² dx` over the unit square, by the midpoint rule.
#[derive(Debug)]
struct SquaredPressure;

impl Functional for SquaredPressure {
    type Probe = ();

    fn probe(&self, _: &Discretization) -> Result<(), DiscretizationError> {
        Ok(())
    }

    fn measure<T: Number<Real = f64>>((): &(), scheme: &Discretization, system: &System<T>) -> T {
        scheme.grid().shape().cells().fold(T::ZERO, |sum, cell| {
            let u = scheme.pressure_in(system, cell);
            sum + u * u * T::splat(scheme.grid().volume(cell))
        })
    }
}

/// The flow is along x, so `1 − u` is the share of the resistance `∫ 1/k` that lies upstream.
fn by_quadrature(amplitude: f64) -> f64 {
    const POINTS: usize = 400;
    let midpoints = || (0..POINTS).map(|i| TAU * (i as f64 + 0.5) / POINTS as f64);
    let for_phase = |phase: f64| {
        let resistances = || midpoints().map(move |x| (-amplitude * (x + phase).sin()).exp());
        let (total, mut upstream) = (resistances().sum::<f64>(), 0.0);
        let squares = resistances().map(|resistance| {
            upstream += resistance;
            (1.0 - (upstream - resistance / 2.0) / total).powi(2)
        });
        squares.sum::<f64>() / POINTS as f64
    };
    midpoints().map(for_phase).sum::<f64>() / POINTS as f64
}

fn main() -> Result<(), permea::Error> {
    let amplitude = 2.0;
    let problem = Darcy::new(Grid::uniform(&[4, 4], &[1.0, 1.0])?)
        .random(Wave { amplitude }, Law::Lognormal { mean: 0.0 });
    let estimate = problem.estimate(SquaredPressure, Tolerance::Absolute(3e-4), 1)?;
    let exact = by_quadrature(amplitude);
    println!("{:.5} ± {:.5} on {} levels", estimate.mean, estimate.rmse, estimate.levels.len());
    println!("{exact:.5} by quadrature");
    assert!((estimate.mean - exact).abs() < 4.0 * estimate.rmse);
    Ok(())
}

#[test]
fn the_estimate_agrees_with_quadrature() {
    main().unwrap();
}
