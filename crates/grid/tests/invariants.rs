//! Geometry against exact values, and vectorised operators against their entries.

use permea_grid::simd::InstructionSet;
use permea_grid::{
    Axis, Buffer, FaceOperator, Field, Grid, GridError, Matrix, Merging, Number, Pack, Shape, Side,
    Stencil,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn shapes() -> impl Strategy<Value = Shape> {
    (1..=3_usize, 1..40_usize, 1..5_usize, 1..4_usize)
        .prop_map(|(dimension, x, y, z)| Shape::new(&[x, y, z][..dimension]).unwrap())
}

/// Values in (0.1, 2.1) that differ in every cell and lane.
fn wiggle<T: Number<Real = f64>>(shape: Shape, salt: f64) -> Field<T> {
    Field::from_fn(shape, |cell| {
        T::from_fn(|lane| 1.1 + (salt + 1.7 * shape.index(cell) as f64 + lane as f64).sin())
    })
}

fn assert_products_match_entries<A: Matrix<Number: Number<Real = f64>>>(a: &A, shape: Shape) {
    let (f, u) = (wiggle::<A::Number>(shape, 0.3), wiggle::<A::Number>(shape, 0.9));
    for set in InstructionSet::available() {
        let (mut product, mut residual) = (f.clone(), f.clone());
        set.scope(|| a.apply(u.values(), product.values_mut()));
        set.scope(|| a.residual(f.values(), u.values(), residual.values_mut()));
        for row in 0..shape.len() {
            let mut expected = A::Number::ZERO;
            a.visit_row(row, |column, value| expected += value * u.values()[column]);
            let f = f.values()[row];
            let by_row = a.row_residual(row, f, u.values());
            for computed in [product.values()[row], f - residual.values()[row], f - by_row] {
                // A dozen terms below 5, each rounded once.
                assert!((computed - expected).lanes().iter().all(|error| error.abs() < 1e-13));
            }
        }
    }
}

fn face_operator<T: Number<Real = f64>>(shape: Shape, periodic: [bool; 3]) -> FaceOperator<T> {
    let mut a = FaceOperator::zeros(shape);
    for axis in shape.axes() {
        *a.faces_mut(axis) = wiggle(shape.faces(axis), axis.index() as f64);
        if periodic[axis.index()] {
            a = a.periodic(axis);
        }
    }
    *a.sink_mut() = wiggle(shape, 5.0);
    a
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn cells_are_numbered_in_order(shape in shapes()) {
        prop_assert_eq!(shape.cells().count(), shape.len());
        for (index, cell) in shape.cells().enumerate() {
            prop_assert_eq!((shape.index(cell), shape.cell(index)), (index, cell));
        }
    }

    #[test]
    fn uneven_cells_tile_the_box(
        widths in prop::collection::vec(prop::collection::vec(0.01..5.0, 1..6), 1..=3),
    ) {
        let volume: f64 = widths.iter().map(|w| w.iter().sum::<f64>()).product();
        let origin = &[-3.0, 7e5, 2.0][..widths.len()];
        let grid = Grid::from_widths(widths).unwrap().with_origin(origin).unwrap();
        let fine = grid.refined().unwrap();
        let total: f64 = fine.shape().cells().map(|cell| fine.volume(cell)).sum();
        prop_assert!((total / volume - 1.0).abs() < 1e-12);
        for cell in fine.shape().cells() {
            prop_assert_eq!(grid.locate(fine.centre(cell)), Some(cell.map(|i| i / 2)));
        }
    }

    #[test]
    fn face_products_match_the_entries(shape in shapes(), periodic: [bool; 3]) {
        assert_products_match_entries(&face_operator::<f64>(shape, periodic), shape);
        assert_products_match_entries(&face_operator::<Pack<f64>>(shape, periodic), shape);
    }

    #[test]
    fn stencil_products_match_the_entries(
        shape in shapes(),
        periodic: [bool; 3],
        offsets in prop::collection::vec([-3..=3_isize, -2..=2, -1..=1], 1..8),
    ) {
        let mut a = Stencil::<f64>::new(shape);
        for axis in shape.axes().filter(|axis| periodic[axis.index()]) {
            a = a.periodic(axis);
        }
        for (salt, offset) in offsets.into_iter().enumerate() {
            *a.coefficients_mut(offset) = wiggle(shape, salt as f64);
        }
        assert_products_match_entries(&a, shape);
    }
}

#[test]
fn the_boundary_belongs_to_the_domain() {
    let grid = Grid::uniform(&[49, 3], &[1.0, 0.3]).unwrap();
    assert_eq!(grid.locate([1.0, 0.1, 0.0]), Some([48, 1, 0]));
    assert_eq!(grid.locate([1.001, 0.0, 0.0]), None);
    assert_eq!(grid.locate([f64::NAN, 0.0, 0.0]), None);
    assert_eq!(grid.shape().cells_on(Side::East).last(), Some([48, 2, 0]));
}

#[test]
fn impossible_grids_are_refused() {
    assert_eq!(Shape::new(&[]), Err(GridError::Dimension(0)));
    assert_eq!(Shape::new(&[3, 0]), Err(GridError::Empty(Axis::Y)));
    assert!(matches!(Shape::new(&[usize::MAX; 3]), Err(GridError::TooLarge { .. })));
    assert!(matches!(Shape::new(&[1000; 3]).unwrap().refined(), Err(GridError::TooLarge { .. })));
    assert!(matches!(Grid::uniform(&[2], &[f64::NAN]), Err(GridError::Width { .. })));
    assert!(matches!(Grid::uniform(&[2, 2], &[1.0]), Err(GridError::AxisCount { .. })));
}

#[test]
fn buffers_of_any_size_are_zero_and_aligned() {
    for len in [0, 1, 1000, 1 << 20] {
        let buffer = Buffer::<f32>::zeros(len);
        assert_eq!((buffer.len(), buffer.as_ptr().addr() % 64), (len, 0));
        assert!(buffer.iter().all(|&value| value == 0.0));
    }
}

#[test]
fn merged_cells_nest_and_keep_their_volume() {
    let widths = vec![vec![1.0, 2.0, 0.5, 3.0, 1.5], vec![2.0, 1.0, 4.0], vec![1.0, 0.25]];
    let grid = Grid::from_widths(widths).unwrap().with_origin(&[1.0, 2.0, 3.0]).unwrap();
    let whole = Merging::new(grid.shape(), [4, 2, 1]);
    let first = Merging::new(grid.shape(), [2, 2, 1]);
    let (coarse, volumes) = (whole.grid(&grid).unwrap(), Field::from_fn(&grid, |c| grid.volume(c)));
    let twice = Merging::new(first.coarse(), [2, 1, 1]).sums(&first.sums(&volumes));
    assert_eq!(twice, Field::from_fn(&coarse, |block| coarse.volume(block)));
    for block in coarse.shape().cells() {
        let inside = |&cell: &_| coarse.locate(grid.centre(cell)) == Some(block);
        assert!(whole.children(block).eq(grid.shape().cells().filter(inside)));
    }
}
