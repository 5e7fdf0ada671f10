//! The interleaved components against their plain counterparts.

use permea_grid::Field;
use permea_grid::simd::InstructionSet;

use super::*;
use crate::{BlackBox, Coarsening, Smoother, Sweep, Transfer};

const SHAPES: [&[usize]; 6] =
    [&[37, 21], &[10, 2], &[9, 6, 5], &[34, 1, 4], &[1, 19, 3], &[4, 5, 2]];

fn ripples(shape: Shape) -> Field {
    Field::from_fn(shape, |cell| 1.5 + (shape.index(cell).pow(2) as f64).sin())
}

fn operator(counts: &[usize]) -> Stencil {
    let shape = Shape::new(counts).unwrap();
    let mut a = FaceOperator::zeros(shape);
    shape.axes().for_each(|axis| *a.faces_mut(axis) = ripples(shape.faces(axis)));
    a.to_stencil()
}

fn import(a: &Interleaved, field: &[f64]) -> Vec<f32> {
    let mut values = vec![0.0; a.unknowns()];
    a.layout.import(field, 1.0, &mut values);
    values
}

/// Values stay below 100, where single precision resolves 1e-5.
fn assert_close(a: &Interleaved, found: &[f32], expected: &[f64]) {
    assert!(found.iter().zip(import(a, expected)).all(|(x, y)| (x - y).abs() < 1e-4));
}

#[test]
fn operators_and_transfers_agree_with_the_plain_ones() {
    for (counts, set) in
        SHAPES.iter().flat_map(|c| InstructionSet::available().into_iter().map(move |s| (c, s)))
    {
        let plain = operator(counts);
        let mut rule = BlackBox::default().along(&[Axis::X, Axis::Y]).down_to(0);
        let (plain_transfer, plain_coarse) = rule.coarsen(&plain).unwrap().unwrap();
        let (x, y) = (ripples(plain.shape()), ripples(plain_coarse.shape()));
        let (mut rx, mut py) = (y.clone(), x.clone());
        plain_transfer.restrict(x.values(), rx.values_mut());
        plain_transfer.add_prolonged(y.values(), py.values_mut());

        set.scope(|| {
            let a = Interleaved::new(plain.clone(), 1.0);
            let (transfer, coarse) = InterleavedCoarsening::default().coarsen(&a).unwrap().unwrap();
            let (mut fine, mut below) = (import(&a, x.values()), import(&coarse, y.values()));
            transfer.restrict(&fine, &mut below);
            assert_close(&coarse, &below, rx.values());
            transfer.add_prolonged(&import(&coarse, y.values()), &mut fine);
            assert_close(&a, &fine, py.values());

            for (a, plain, x) in [(&a, &plain, &x), (&coarse, &plain_coarse, &y)] {
                let (u, mut r, mut expected) =
                    (import(a, x.values()), import(a, x.values()), x.clone());
                a.residual(&u, &u, &mut r);
                plain.residual(x.values(), x.values(), expected.values_mut());
                assert_close(a, &r, expected.values());
            }
        });
    }
}

#[test]
fn a_sweep_satisfies_the_equations_of_its_last_lattice() {
    for counts in SHAPES {
        let a = Interleaved::new(operator(counts), 1.0);
        let f = import(&a, ripples(a.layout.shape).values());
        let (mut u, mut r) = (f.clone(), f.clone());
        Columns::new(&a).relax(&a, &f, &mut u, Sweep::Backward);
        a.residual(&f, &u, &mut r);
        for layer in 0..a.layout.layers() {
            assert!(
                r[a.layout.span(layer, a.layout.lattices() - 1)].iter().all(|r| r.abs() < 1e-4)
            );
        }
    }
}
