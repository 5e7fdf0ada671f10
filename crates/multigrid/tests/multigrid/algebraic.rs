//! Algebraic multigrid on matrices that come from faer.

use faer::sparse::{SparseColMat, Triplet};
use permea_grid::{Field, Matrix, Operator};
use permea_multigrid::{
    Aggregation, Classical, Multigrid, MultigridError, Preconditioner, Report, SparseMatrix,
    Stopping, conjugate_gradients,
};
use proptest::prelude::*;

use crate::systems::*;

type Entries = Vec<(usize, usize, f64)>;

fn from_faer(size: [usize; 2], entries: &Entries) -> Result<SparseMatrix, MultigridError> {
    let triplets: Vec<_> = entries.iter().map(|&(i, j, a)| Triplet::new(i, j, a)).collect();
    let matrix = SparseColMat::try_new_from_triplets(size[0], size[1], &triplets).unwrap();
    SparseMatrix::new(matrix.as_ref())
}

fn both_methods(a: &SparseMatrix) -> [Box<dyn Preconditioner<f64>>; 2] {
    [
        Box::new(Multigrid::algebraic(a.clone(), Classical::default()).unwrap()),
        Box::new(Multigrid::algebraic(a.clone(), Aggregation::default()).unwrap()),
    ]
}

fn solve_with_both(a: &SparseMatrix, f: &[f64]) -> [(Vec<f64>, Report); 2] {
    both_methods(a).map(|mut method| {
        let mut u = vec![0.0; f.len()];
        let report = conjugate_gradients(a, &mut *method, f, &mut u, &Stopping::default());
        (u, report)
    })
}

/// `BᵀB + I/100` for a random `B` with three entries in a row, of either sign.
fn gram_matrix(n: usize, seed: u64) -> Entries {
    let mut entries: Entries = (0..n).map(|i| (i, i, 0.01)).collect();
    for random in noise(shape(&[6, n]), seed).values().chunks(6) {
        let row = random.chunks(2).map(|x| ((x[0] * n as f64) as usize, x[1] - 0.5));
        for (i, a) in row.clone() {
            entries.extend(row.clone().map(|(j, b)| (i, j, a * b)));
        }
    }
    entries
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_definite_matrix_is_solved_as_by_dense_elimination(n in 1..200_usize, seed: u64) {
        let a = from_faer([n, n], &gram_matrix(n, seed)).unwrap();
        let f = noise(shape(&[n]), seed);
        let exact = dense_solve(&a, f.values());
        for (u, report) in solve_with_both(&a, f.values()) {
            // No eigenvalue is below 1/100, and ‖f‖ is below 15.
            prop_assert!(report.converged() && largest_difference(&u, &exact) < 1.5e-7);
        }
    }
}

#[test]
fn iterations_depend_neither_on_size_nor_on_jumps_nor_on_anisotropy() {
    for counts in [&[30, 30][..], &[150, 150], &[24, 24, 24]] {
        for (decades, stretch) in [(0.0, 1.0), (6.0, 1.0), (2.0, 1e-6)] {
            let (a, f) = pressure_drop(&jumps(shape(counts), decades, 1), [1.0, stretch, 1.0]);
            for (u, report) in solve_with_both(&SparseMatrix::from_symmetric(&a), f.values()) {
                assert!(report.iterations <= 25, "{counts:?} {decades} {stretch}: {report:?}");
                assert!(relative_residual(&a, f.values(), &u) < 1.01e-10);
            }
        }
    }
}

#[test]
fn the_cycle_is_symmetric() {
    let cells = shape(&[30, 20]);
    let a = SparseMatrix::from_symmetric(&pressure_drop(&jumps(cells, 3.0, 1), [1.0; 3]).0);
    let [x, y] = [1, 2].map(|seed| noise(cells, seed));
    for mut method in both_methods(&a) {
        let mut form = |x: &Field, y: &Field| {
            let mut z = vec![0.0; a.unknowns()];
            method.precondition(x.values(), &mut z);
            z.iter().zip(y.values()).map(|(z, y)| z * y).sum::<f64>()
        };
        assert!((form(&x, &y) / form(&y, &x) - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_refill_follows_the_new_coefficients() {
    let k = jumps(shape(&[60, 60]), 2.0, 1);
    let [(old, _), (new, f)] = [1.0, 1e6].map(|x| pressure_drop(&k.map(|k| x * k), [1.0; 3]));
    let mut method =
        Multigrid::algebraic(SparseMatrix::from_symmetric(&old), Classical::default()).unwrap();
    method.refill(|a| *a = SparseMatrix::from_symmetric(&new)).unwrap();
    assert_eq!(method.operators()[0].diagonal(70).round(), new.diagonal(70).round());
    let mut u = vec![0.0; new.unknowns()];
    assert!(
        method.iterate(f.values(), &mut u, &Stopping::default().max_iterations(60)).converged()
    );
}

#[test]
fn a_matrix_that_cannot_be_definite_is_refused_by_its_entry() {
    let message = |size, entries: Entries| from_faer(size, &entries).unwrap_err().to_string();
    assert_eq!(message([2, 3], vec![]), "the matrix has 2 rows but 3 columns");
    for (entry, expected) in [
        ((1, 0, -0.5), "row 0 and column 1 differs from its mirror image"),
        ((1, 1, -3.0), "row 1 and column 1 is not positive"),
        ((0, 1, f64::NAN), "row 0 and column 1 is not finite"),
    ] {
        assert!(message([2, 2], vec![(0, 0, 1.0), (1, 1, 1.0), entry]).ends_with(expected));
    }
}

#[test]
fn lumping_thins_the_coarse_matrices() {
    let (a, f) = pressure_drop(&jumps(shape(&[16, 16, 16]), 4.0, 1), [1.0; 3]);
    let [full, lumped] = [0.0, 0.1].map(|share| {
        let coarsening = Classical::default().lumping(share);
        let mut method = Multigrid::algebraic(SparseMatrix::from(&a), coarsening).unwrap();
        let mut u = vec![0.0; a.unknowns()];
        let report = conjugate_gradients(&a, &mut method, f.values(), &mut u, &Stopping::default());
        assert!(report.converged() && report.iterations <= 25, "{report:?}");
        method.operators().iter().map(SparseMatrix::nonzeros).sum::<usize>()
    });
    assert!(lumped < full, "{lumped} against {full}");
}
