//! The three problems of the thesis (§8.1).

use permea_fv_discretization::UpwindStep;
use permea_glt_smoothers::LineCycle;
use permea_grid::Grid;

pub const RATIO: f64 = 384.0;
pub const SPEEDS: [fn(f64) -> f64; 3] = [
    |x| 1.0 + 0.7 * (std::f64::consts::TAU * x).sin(),
    |x| 1.0 + x * x,
    |x| 1.0 + 8.0 * x - 4.0 * x * x,
];

pub fn step(speed: fn(f64) -> f64, cells: usize) -> UpwindStep {
    UpwindStep::new(&Grid::uniform(&[cells], &[2.0]).unwrap(), speed, 3.0 / 32.0).unwrap()
}

pub fn initial_values(cells: usize) -> Vec<f64> {
    (0..cells).map(|cell| if cell < cells / 2 { 5.0 } else { 1.0 }).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The cycles, up to 100, until the error against a direct solve is within `tolerance`.
pub fn cycles(cycle: &LineCycle, step: &UpwindStep, tolerance: f64) -> Option<usize> {
    let f = initial_values(step.speeds().len());
    let (exact, mut u) = (step.solve(&f), f.clone());
    let mut multigrid = cycle.build(step.matrix()).unwrap();
    (1..=100).find(|_| {
        multigrid.cycle(&f, &mut u);
        distance(&u, &exact) <= tolerance
    })
}
