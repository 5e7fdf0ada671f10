//! The two-grid factor of one window, and for scale the QR algorithm on the same symbols.

use std::hint::black_box;

use criterion::{Criterion, criterion_main};
use permea::grid::{Field, Shape};
use permea::lfa::{Method, Window};

/// Coefficients from 1 to 1000 without a pattern.
fn rough(counts: &[usize]) -> Window {
    let shape = Shape::new(counts).unwrap();
    let scatter = |cell| (shape.index(cell).pow(2) as f64 * 2_f64.sqrt()).fract();
    Window::new(&Field::from_fn(shape, |cell| 1e3_f64.powf(scatter(cell)))).unwrap()
}

fn windows() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let (mut group, method) = (criterion.benchmark_group("lfa"), Method::default());
    for (counts, frequencies) in [(&[8, 8][..], 4), (&[8, 8], 16), (&[16, 16], 4), (&[4, 4, 4], 4)]
    {
        let window = rough(counts);
        group.bench_function(format!("{} cells, {frequencies} frequencies", window.shape()), |b| {
            b.iter(|| method.factor(black_box(&window), frequencies).unwrap());
        });
    }
    let iteration = method.iteration(&rough(&[8, 8])).unwrap();
    let phase = || black_box([0.7, -1.9, 0.0]);
    group.bench_function("one radius", |b| b.iter(|| iteration.radius(phase()).unwrap()));
    group.bench_function("one spectrum", |b| b.iter(|| iteration.eigenvalues(phase()).unwrap()));
    group.finish();
}

criterion_main!(windows);
