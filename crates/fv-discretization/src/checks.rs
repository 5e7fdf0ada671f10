//! Strategies and invariants for property tests of a discretisation, this crate's or your own.
//!
//! ```
//! use permea_fv_discretization::{Conditions, Discretization, Faces, checks};
//! use permea_fv_discretization::grid::Axis;
//!
//! checks::proptest::proptest!(|((grid, k) in checks::media(4, 3.0))| {
//!     let drop = Conditions::unit_drop(Axis::X);
//!     let system = Discretization::new(&grid, &k.into(), &drop, Faces::Harmonic)?.system();
//!     checks::symmetric(system.operator())?;
//!     checks::positive_definite(system.operator())?;
//! });
//! ```

use permea_grid::{Axis, Field, Grid, Matrix};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

pub use proptest;

/// Relative room for rounding.
const ROUNDING: f64 = 1e-12;

/// Grids of one to three axes, with up to `most_cells` cells of uneven width along each.
pub fn grids(most_cells: usize) -> impl Strategy<Value = Grid> {
    vec(vec(0.1..2.0, 1..=most_cells), 1..=3)
        .prop_map(|widths| Grid::from_widths(widths).expect("the widths are positive"))
}

/// [`grids`] with a permeability whose values span up to this many decades.
pub fn media(most_cells: usize, decades: f64) -> impl Strategy<Value = (Grid, Field)> {
    grids(most_cells).prop_flat_map(move |grid| {
        vec(0.0..=decades, grid.shape().len()).prop_map(move |logs| {
            let k = Field::from_fn(&grid, |cell| 10f64.powf(logs[grid.shape().index(cell)]));
            (grid.clone(), k)
        })
    })
}

/// `A = Aᵀ`, so what leaves one cell enters the other.
///
/// # Errors
/// Names the first entry that breaks it.
pub fn symmetric(a: &impl Matrix<Number = f64>) -> TestCaseResult {
    let a = dense(a);
    for (i, j) in (0..a.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let gap = (a[i][j] - a[j][i]).abs();
        prop_assert!(gap <= ROUNDING * a[i][j].abs(), "entries ({i}, {j}) and ({j}, {i}) differ");
    }
    Ok(())
}

/// No positive entry off the diagonal and no negative row sum, which give the maximum principle.
///
/// # Errors
/// Names the first row that breaks it.
pub fn monotone(a: &impl Matrix<Number = f64>) -> TestCaseResult {
    for (i, row) in dense(a).iter().enumerate() {
        let positive = row.iter().enumerate().find(|&(j, &value)| j != i && value > 0.0);
        prop_assert!(positive.is_none(), "row {i} has the positive entry {positive:?}");
        prop_assert!(row.iter().sum::<f64>() >= -ROUNDING * row[i], "row {i} has a negative sum");
    }
    Ok(())
}

/// Every pivot of Gaussian elimination is positive, apart from those of empty rows.
///
/// # Errors
/// Names the first pivot that is not.
pub fn positive_definite(matrix: &impl Matrix<Number = f64>) -> TestCaseResult {
    let mut a = dense(matrix);
    for i in (0..a.len()).filter(|&i| matrix.diagonal(i) != 0.0) {
        let (pivot_row, below) = a[i..].split_first_mut().expect("row i exists");
        let pivot = pivot_row[i];
        prop_assert!(pivot > ROUNDING * matrix.diagonal(i).abs(), "pivot {i} is {pivot:e}");
        for row in below {
            let multiple = row[i] / pivot;
            row.iter_mut().zip(&*pivot_row).for_each(|(entry, above)| *entry -= multiple * above);
        }
    }
    Ok(())
}

/// An effective permeability lies between the harmonic and the arithmetic mean of `k` (Wiener).
///
/// # Errors
/// Gives the bounds if it does not.
pub fn within_wiener_bounds(grid: &Grid, k: &Field, effective: f64) -> TestCaseResult {
    let volume: f64 = Axis::ALL.into_iter().map(|axis| grid.size(axis)).product();
    let mean = |power| {
        grid.shape().cells().map(|c| grid.volume(c) * k[c].powi(power)).sum::<f64>() / volume
    };
    let bounds = (1.0 - 1e-9) / mean(-1)..=(1.0 + 1e-9) * mean(1);
    prop_assert!(bounds.contains(&effective), "{effective} is outside {bounds:?}");
    Ok(())
}

fn dense(a: &impl Matrix<Number = f64>) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; a.unknowns()]; a.unknowns()];
    for (i, row) in rows.iter_mut().enumerate() {
        a.visit_row(i, |j, value| row[j] += value);
    }
    rows
}
