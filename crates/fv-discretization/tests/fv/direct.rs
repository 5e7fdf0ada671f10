use faer::prelude::*;
use faer::sparse::{SparseColMat, Triplet};
use permea_fv_discretization::{
    Apply, Conditions, Discretization, Faces, Order, Permeability, Quantity, System,
};
use permea_grid::{Grid, Matrix};

pub struct Solved {
    pub scheme: Discretization,
    pub system: System,
}

impl Solved {
    pub fn new(grid: &Grid, k: impl Into<Permeability>, conditions: &Conditions) -> Self {
        Self::of(Discretization::new(grid, &k.into(), conditions, Faces::Harmonic).unwrap())
    }

    pub fn of(scheme: Discretization) -> Self {
        let mut system = scheme.system();
        solve(&scheme, &mut system);
        Self { scheme, system }
    }

    pub fn value(&self, quantity: Quantity) -> f64 {
        self.scheme.measure(&self.scheme.probe(quantity).unwrap(), &self.system)
    }
}

/// By Cholesky's method, with 1 on the diagonal of empty rows.
pub fn solve(scheme: &Discretization, system: &mut System) {
    if scheme.order() == Order::Fourth {
        return scheme.solve_fourth_order(system, |a, _, f, u| solve_by_columns(a, f, u));
    }
    scheme.solve(system, |a, f, u| {
        let mut entries = Vec::new();
        for row in 0..f.len() {
            a.visit_row(row, |column, value| entries.push(Triplet::new(row, column, value)));
            entries.push(Triplet::new(row, row, f64::from(a.diagonal(row) == 0.0)));
        }
        let a = SparseColMat::try_new_from_triplets(f.len(), f.len(), &entries).unwrap();
        let x = a.sp_cholesky(faer::Side::Lower).unwrap().solve(Col::from_fn(f.len(), |i| f[i]));
        u.iter_mut().zip(x.iter()).for_each(|(u, x)| *u = *x);
    });
}

/// By LU, on the matrix whose columns are the images of the unit vectors.
fn solve_by_columns(a: Apply<f64>, f: &[f64], u: &mut [f64]) {
    let (n, mut entries) = (f.len(), Vec::new());
    let (mut unit, mut image) = (vec![0.0; n], vec![0.0; n]);
    for column in 0..n {
        unit[column] = 1.0;
        a(&unit, &mut image);
        unit[column] = 0.0;
        let nonzero = image.iter().enumerate().filter(|(_, value)| **value != 0.0);
        entries.extend(nonzero.map(|(row, &value)| Triplet::new(row, column, value)));
    }
    let a = SparseColMat::try_new_from_triplets(n, n, &entries).unwrap();
    let x = a.sp_lu().unwrap().solve(Col::from_fn(n, |i| f[i]));
    u.iter_mut().zip(x.iter()).for_each(|(u, x)| *u = *x);
}

#[track_caller]
pub fn assert_close(value: f64, expected: f64, tolerance: f64) {
    let scale = if expected == 0.0 { 1.0 } else { expected.abs() };
    assert!((value - expected).abs() <= tolerance * scale, "{value:e} is not {expected:e}");
}
