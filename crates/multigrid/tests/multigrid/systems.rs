//! Operators and references that the tests share.

use permea_grid::{FaceOperator, Field, Matrix, Operator, Shape, Side};
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn shape(counts: &[usize]) -> Shape {
    Shape::new(counts).unwrap()
}

/// Independent values in `[0, 1)`.
pub fn noise(shape: Shape, seed: u64) -> Field {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Field::from_fn(shape, |_| rng.random())
}

/// Independent permeabilities, spread evenly over `decades`.
pub fn jumps(shape: Shape, decades: f64, seed: u64) -> Field {
    noise(shape, seed).map(|x| 10f64.powf(decades * (x - 0.5)))
}

/// Harmonic faces on unit cells, times a factor per axis, with `u = 0` on the `open` sides.
pub fn darcy(k: &Field, factors: [f64; 3], open: &[Side]) -> FaceOperator {
    let mut a = FaceOperator::zeros(k.shape());
    for cell in k.shape().cells() {
        for side in k.shape().sides() {
            let t = match a.neighbour(cell, side) {
                Some(other) if k[cell] * k[other] > 0.0 => 2.0 / (1.0 / k[cell] + 1.0 / k[other]),
                None if open.contains(&side) => 2.0 * k[cell],
                _ => 0.0,
            };
            let (axis, mut face) = (side.axis(), cell);
            face[axis.index()] += usize::from(side.is_upper());
            a.faces_mut(axis)[face] = factors[axis.index()] * t;
        }
    }
    a
}

/// The system for `u = 1` on the west side and `u = 0` on the east.
pub fn pressure_drop(k: &Field, factors: [f64; 3]) -> (FaceOperator, Field) {
    let a = darcy(k, factors, &[Side::West, Side::East]);
    let f = Field::from_fn(k.shape(), |c| if c[0] == 0 { a.face(c, Side::West) } else { 0.0 });
    (a, f)
}

pub fn relative_residual(a: &impl Operator<Number = f64>, f: &[f64], u: &[f64]) -> f64 {
    let mut r = vec![0.0; f.len()];
    a.residual(f, u, &mut r);
    (r.iter().map(|r| r * r).sum::<f64>() / f.iter().map(|f| f * f).sum::<f64>()).sqrt()
}

/// Gaussian elimination on the dense matrix, which needs no pivoting if it is definite.
pub fn dense_solve(a: &impl Matrix<Number = f64>, f: &[f64]) -> Vec<f64> {
    let n = f.len();
    let mut rows = vec![vec![0.0; n + 1]; n];
    for (i, row) in rows.iter_mut().enumerate() {
        a.visit_row(i, |j, value| row[j] += value);
        row[n] = f[i];
    }
    for i in 0..n {
        let pivot = rows[i].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|&(j, _)| j != i) {
            let factor = row[i] / pivot[i];
            row.iter_mut().zip(&pivot).for_each(|(x, p)| *x -= factor * p);
        }
    }
    rows.iter().enumerate().map(|(i, row)| row[n] / row[i]).collect()
}

pub fn largest_difference(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x - y).abs()).max_by(f64::total_cmp).unwrap()
}

/// The contraction per cycle on `A u = 0` from a random start, over cycles 25 to 50.
pub fn measured_factor(
    a: &impl Operator<Number = f64>,
    mut cycle: impl FnMut(&[f64], &mut [f64]),
) -> f64 {
    let zero = vec![0.0; a.unknowns()];
    let (mut u, mut r) = (noise(shape(&[zero.len()]), 3), zero.clone());
    let [halfway, end] = [(); 2].map(|()| {
        (0..25).for_each(|_| cycle(&zero, u.values_mut()));
        a.residual(&zero, u.values(), &mut r);
        largest_difference(&r, &zero)
    });
    (end / halfway).powf(1.0 / 25.0)
}
