//! Setting up and drawing random fields, in cells per second.

use criterion::{Criterion, Throughput};
use permea::grid::{Field, Grid, Number, Pack, Shape};
use permea::mlmc::generator;
use permea::sampling::{KarhunenLoeve, Kernel, Law, RandomField, Scaling, Stationary, Wells};

const LAW: Law = Law::Lognormal { mean: 0.0 };

fn matern(nu: f64, length: f64) -> Stationary {
    let kernel = Kernel::Matern { nu, scaling: Scaling::TwoSqrtNu };
    Stationary::new(kernel, 1.0, &[length]).expect("valid parameters")
}

fn square(n: usize) -> Grid {
    Grid::unit(Shape::new(&[n, n]).expect("a valid shape"))
}

/// Times lognormal fields on `n`×`n` cells, with their coarse partners if `coupled`.
fn draw<T: Number<Real = f64>>(
    criterion: &mut Criterion,
    name: &str,
    model: &RandomField,
    n: usize,
    coupled: bool,
) {
    let (grid, halved) = (square(n), square(n / 2));
    let sampler = if coupled { model.coupled_sampler(&halved) } else { model.sampler(&grid) };
    let sampler = sampler.expect("the field fits in memory");
    let mut fine = vec![Field::<T>::zeros(&grid); 2_usize.div_ceil(T::LANES)];
    let mut coarse = vec![Field::zeros(&halved); if coupled { fine.len() } else { 0 }];
    let (mut rng, mut scratch) = (generator(0, 0, 0), sampler.scratch());
    let mut group = criterion.benchmark_group("draw");
    group.throughput(Throughput::Elements((n * n * fine.len() * T::LANES) as u64));
    group.bench_function(format!("{name}/{n}"), |bencher| {
        bencher.iter(|| {
            sampler.sample_pairs_into(&mut fine, &mut coarse, &mut rng, &mut scratch);
            fine.iter_mut().chain(&mut coarse).try_for_each(|z| LAW.apply(z, 1.0))
        });
    });
}

/// Times exponential fields on layers, and with ranges that are long along some axes only.
fn layered(criterion: &mut Criterion) {
    let cube = Grid::unit(Shape::new(&[48; 3]).expect("a valid shape"));
    let aquifer =
        Grid::from_widths(vec![vec![0.01; 120], vec![0.01; 100], vec![0.002, 0.001, 0.004]]);
    let aquifer = aquifer.expect("valid widths");
    let mut group = criterion.benchmark_group("layered");
    for lengths in [[0.1; 3], [5.0, 5.0, 0.05], [5.0, 1.0, 0.05], [5.0, 0.1, 0.1], [0.1, 0.1, 5.0]]
    {
        for grid in [&cube, &aquifer] {
            let covariance = Stationary::new(Kernel::Exponential, 1.0, &lengths);
            let sampler = RandomField::new(covariance.expect("valid parameters")).sampler(grid);
            let sampler = sampler.expect("the field fits in memory");
            let mut fields = vec![Field::<f64>::zeros(grid); 2];
            let (mut rng, mut scratch) = (generator(0, 0, 0), sampler.scratch());
            group.throughput(Throughput::Elements(2 * grid.shape().len() as u64));
            group.bench_function(format!("{lengths:?}/{}", grid.shape()), |bencher| {
                bencher.iter(|| sampler.sample_into(&mut fields, &mut rng, &mut scratch));
            });
        }
    }
}

fn set_up(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("set-up");
    group.sample_size(10);
    for n in [128, 256] {
        let (grid, covariance) = (square(n), matern(0.5, 1.0));
        group.throughput(Throughput::Elements((n * n) as u64));
        group.bench_function(format!("embedding/{n}"), |bencher| {
            bencher.iter(|| RandomField::new(matern(1.5, 0.3)).sampler(&grid));
        });
        group.bench_function(format!("100 terms/{n}"), |bencher| {
            bencher.iter(|| KarhunenLoeve::new(&grid, &covariance, 100));
        });
    }
}

fn main() {
    let criterion = &mut Criterion::default().configure_from_args();
    let rough = RandomField::new(matern(0.5, 0.1));
    for n in [8, 16, 64] {
        draw::<Pack<f64>>(criterion, "rough packs", &rough, n, false);
    }
    draw::<Pack<f64>>(criterion, "rough coupled packs", &rough, 64, true);
    for (nu, length) in [(0.5, 0.1), (1.5, 0.3), (0.5, 0.3), (0.5, 1.0), (1.5, 1.0), (0.5, 5.0)] {
        let model = RandomField::new(matern(nu, length));
        draw::<f64>(criterion, &format!("nu {nu} length {length}"), &model, 256, false);
    }
    let spread = |i: u32| [0.755, 0.570, 0.0].map(|step| (step * f64::from(i)).fract());
    let wells = Wells::new((1..=100).map(|i| (spread(i), 2.0)), LAW);
    draw::<Pack<f64>>(criterion, "100 wells", &rough.conditioned(wells), 64, false);
    layered(criterion);
    set_up(criterion);
    criterion.final_summary();
}
