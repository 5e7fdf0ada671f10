//! A manufactured solution, under both kinds of side.

use anyhow::{Result, ensure};
use permea::Darcy;
use permea::fv::{Conditions, Function, Order};
use permea::grid::{Point, Side};
use permea::multigrid::Stopping;

use super::problems::{POINT, SECOND, SIMPSON, Scheme, slope, square};
use crate::reproduce::Tolerance::{Absolute, Relative};
use crate::reproduce::{Plot, Sheet};

fn k([x, y, _]: Point) -> f64 {
    (3.0 * x + 2.0 * y).sin().exp()
}

fn u([x, y, _]: Point) -> f64 {
    (2.0 * x + 1.0).sin() * (3.0 * y - 1.0).cos()
}

fn gradient([x, y, _]: Point) -> [f64; 2] {
    let ((sin_x, cos_x), (sin_y, cos_y)) = ((2.0 * x + 1.0).sin_cos(), (3.0 * y - 1.0).sin_cos());
    [2.0 * cos_x * cos_y, -3.0 * sin_x * sin_y]
}

fn source(point @ [x, y, _]: Point) -> f64 {
    let [u_x, u_y] = gradient(point);
    k(point) * (13.0 * u(point) - (3.0 * x + 2.0 * y).cos() * (3.0 * u_x + 2.0 * u_y))
}

fn largest_error(m: usize, Scheme(order, faces): Scheme, has_inflows: bool) -> Result<f64> {
    let (grid, mut conditions) = (square(m), Conditions::default().source(Function::new(source)));
    for side in grid.shape().sides() {
        let inflow = |sign: f64| Function::new(move |point| sign * k(point) * gradient(point)[1]);
        conditions = match side {
            Side::South if has_inflows => conditions.inflow(side, inflow(-1.0)),
            Side::North if has_inflows => conditions.inflow(side, inflow(1.0)),
            _ => conditions.pressure(side, Function::new(u)),
        };
    }
    let problem = Darcy::new(grid.clone()).permeability(Function::new(k)).conditions(conditions);
    let stopping = Stopping::residual(1e-14).or_rounding_floor();
    let solution = problem.order(order).faces(faces).solve(&stopping)?;
    ensure!(solution.report().converged(), "the solve on {m}² cells failed");
    let pressure = solution.pressure();
    Ok(grid.shape().cells().map(|c| (pressure[c] - u(grid.centre(c))).abs()).fold(0.0, f64::max))
}

pub fn run(sheet: &mut Sheet) -> Result<()> {
    sheet.note("k = exp(sin(3x + 2y)) and u = sin(2x + 1) cos(3y − 1); orders from 64² to 128².");
    let mut plot = Plot::new("Errors with mixed sides", "cells a side", "largest error");
    for (scheme, independent) in [(SECOND, 9.1784e-4), (POINT, 7.5538e-7), (SIMPSON, 7.8692e-7)] {
        for (sides, has_inflows) in [("given pressures", false), ("mixed sides", true)] {
            let error = |m: usize| Ok((m as f64, largest_error(m, scheme, has_inflows)?));
            let errors = [8, 16, 32, 64, 128].map(error).into_iter().collect::<Result<Vec<_>>>()?;
            let (order, case) = (-slope(&errors[3..]), format!("{scheme}, {sides}"));
            let published = if scheme.0 == Order::Second { 2.0 } else { 4.0 };
            sheet.compare(format!("{case}: order"), published, order, Absolute(0.15));
            if has_inflows {
                let row = sheet.record(format!("{case}: error on 32²"), None, errors[2].1);
                row.independent(independent, Relative(1e-3));
                plot.line(scheme, errors);
            }
        }
    }
    sheet.plot("errors", plot.logarithmic(true, true));
    Ok(())
}
