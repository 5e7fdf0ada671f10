//! The tuned components against the textbook ones.

use permea_grid::simd::InstructionSet;
use permea_grid::{FaceOperator, Field, GridMatrix, Number, Operator, Pack, Shape};

use super::descent::hierarchy;
use super::kernels::Checkerboard;
use super::wavefront::Wavefront;
use crate::{
    Banded, CellCentred, CellTransfer, Cycle, CycleStep, Multigrid, Preconditioner, RedBlack,
    Sweep, Visit,
};

/// [`RedBlack`], in the order and with the sweeps of a wavefront.
struct Textbook<T: Number>(RedBlack<T>, Wavefront);

type Level<'a, T> = Visit<'a, FaceOperator<T>, CellTransfer>;

impl<T: Number> CycleStep<FaceOperator<T>, CellTransfer> for Textbook<T> {
    fn refill_step(&mut self, a: &FaceOperator<T>) {
        self.0 = RedBlack::new(a);
    }

    fn scratch_len(&self, a: &FaceOperator<T>) -> usize {
        a.unknowns()
    }

    fn smooth_and_restrict(&mut self, level: Level<'_, T>, from_zero: bool, coarse_f: &mut [T]) {
        let sweeps = self.1.sweeps(level.sweeps);
        self.0.smooth_and_restrict(Visit { sweeps, ..level }, from_zero, coarse_f);
    }

    fn correct_and_smooth(&mut self, level: Level<'_, T>, sweep: Sweep, coarse_u: &[T]) {
        let sweeps = self.1.sweeps(level.sweeps);
        let sweep =
            if level.transfer.merge().is_along_one_axis() { Sweep::Backward } else { sweep };
        self.0.correct_and_smooth(Visit { sweeps, ..level }, sweep, coarse_u);
    }
}

fn wiggle<T: Number<Real = f64>>(shape: Shape, salt: f64, size: f64) -> Field<T> {
    Field::from_fn(shape, |cell| {
        T::from_fn(|lane| {
            size * (1.5 + (salt + 1.7 * shape.index(cell) as f64 + lane as f64).sin())
        })
    })
}

/// One cycle on each layout, in double precision so that only rounding separates them.
fn compare<T: Number<Real = f64, Double = T>>(
    counts: &[usize],
    strengths: [f64; 3],
    threads: usize,
) {
    let shape = Shape::new(counts).unwrap();
    let mut a = FaceOperator::<T>::zeros(shape);
    for axis in shape.axes() {
        *a.faces_mut(axis) =
            wiggle(shape.faces(axis), axis.index() as f64, strengths[axis.index()]);
    }
    if counts[0] % 2 == 1 {
        *a.sink_mut() = wiggle(shape, 4.0, 1e-3);
    }
    let f = wiggle::<T>(shape, 7.0, 1.0);

    for cycle in [Cycle::w(2, 2), Cycle::f(1, 2).symmetric()] {
        let mut split = Checkerboard::<T>::zeros(shape, threads);
        assert_eq!(split.parts.count, threads);
        split.load(&a, T::splat(1.0));
        let layout = split.layout;
        let mut tuned = hierarchy(split, threads, cycle);

        let coarsest = tuned.operators().last().unwrap().layout.shape.len();
        let coarsening = CellCentred::default().down_to(coarsest);
        let mut wavefront = Wavefront::for_levels(shape.len());
        let step = |a: &FaceOperator<T>| Textbook(RedBlack::new(a), wavefront(a.unknowns()));
        let mut textbook = Multigrid::new(a.clone(), coarsening, step, Banded::new, cycle).unwrap();
        textbook.thin_repeats(|a| a.shape().len());
        let (mut expected, mut product) = (f.clone(), f.clone());
        textbook.precondition(f.values(), expected.values_mut());
        a.apply(f.values(), product.values_mut());

        let mut split_f = vec![T::ZERO; layout.len()];
        shape.cells().for_each(|cell| split_f[layout.index(cell)] = f[cell]);
        for set in InstructionSet::available() {
            let (mut u, mut split_product) = (vec![T::ZERO; layout.len()], split_f.clone());
            set.scope(|| {
                tuned.refill(|split| split.load(&a, T::splat(1.0))).unwrap();
                tuned.precondition(&split_f, &mut u);
                tuned.operators()[0].apply(&split_f, &mut split_product);
            });
            for cell in shape.cells() {
                let error = (u[layout.index(cell)] - expected[cell]) / expected[cell];
                assert!(error.lanes().iter().all(|e| e.abs() < 1e-9), "{shape} {cell:?} on {set}");
                let error = split_product[layout.index(cell)] - product[cell];
                assert!(error.lanes().iter().all(|e| e.abs() < 1e-11), "{shape} {cell:?} on {set}");
            }
        }
    }
}

#[test]
fn the_fused_cycle_equals_the_textbook_cycle() {
    for counts in [
        &[64, 64][..],
        &[33, 70],
        &[97, 19],
        &[20, 9, 13],
        &[33, 1, 40],
        &[1, 30, 30],
        &[64, 64, 3],
    ] {
        for strengths in [[1.0, 1.0, 1.0], [30.0, 1.0, 1.0], [1.0, 30.0, 5.0]] {
            compare::<f64>(counts, strengths, 1);
        }
    }
}

#[test]
fn the_fused_cycle_equals_the_textbook_cycle_in_every_lane() {
    for counts in [&[40, 36][..], &[35, 21], &[7, 10, 9]] {
        compare::<Pack<f64>>(counts, [1.0, 1.0, 1.0], 1);
        compare::<Pack<f64>>(counts, [1.0, 30.0, 5.0], 1);
    }
}

#[test]
fn slabs_that_end_inside_a_block_leave_no_trace() {
    for counts in [&[2049, 11][..], &[1365, 13], &[10, 1001], &[2, 40, 130], &[700, 3, 7]] {
        compare::<f64>(counts, [1.0, 1.0, 1.0], 1);
    }
}

#[test]
fn seams_between_threads_leave_no_trace() {
    compare::<f64>(&[501, 481], [1.0, 1.0, 1.0], 3);
    compare::<f64>(&[2100, 33], [1.0, 1.0, 1.0], 2);
    compare::<f64>(&[47, 46, 35], [1.0, 1.0, 0.1], 2);
}
