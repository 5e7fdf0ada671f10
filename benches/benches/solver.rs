//! Set-up, one iteration and a whole solve of the default solver, in cells per second.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use permea::fv::{Conditions, Discretization, Faces};
use permea::grid::{Axis, Field, Grid, Pack};
use permea::mlmc::generator;
use permea::multigrid::{Solver, SolverNumber, Stopping};
use permea::sampling::{Kernel, Law, RandomField, Stationary};

/// A unit pressure drop across a rough lognormal field in each lane.
fn rough_field<T: SolverNumber>(criterion: &mut Criterion, counts: &[usize]) {
    let grid = Grid::uniform(counts, &vec![1.0; counts.len()]).unwrap();
    let covariance = Stationary::new(Kernel::Exponential, 3.0, &[0.1 / 2f64.sqrt()]).unwrap();
    let sampler = RandomField::new(covariance).sampler(&grid).unwrap();
    let mut k = [Field::<T>::zeros(&grid)];
    sampler.sample_into(&mut k, &mut generator(1, 0, 0), &mut sampler.scratch());
    let [mut k] = k;
    Law::Lognormal { mean: 0.0 }.apply(&mut k, 1.0).unwrap();
    let drop = Conditions::unit_drop(Axis::X);
    let scheme = Discretization::new(&grid, &1.0.into(), &drop, Faces::Harmonic).unwrap();
    let mut system = scheme.system();
    scheme.assemble(&k, &mut system);

    let mut group =
        criterion.benchmark_group(format!("solver/{}, lanes {}", grid.shape(), T::LANES));
    group.sample_size(20).throughput(Throughput::Elements((grid.shape().len() * T::LANES) as u64));
    group.bench_function("assemble", |bencher| bencher.iter(|| scheme.assemble(&k, &mut system)));
    let (a, f) = (system.operator(), system.rhs().values());
    let (mut solver, mut u) = (Solver::new(a), Field::zeros(&grid));
    group.bench_function("set up", |bencher| bencher.iter(|| Solver::new(a)));
    group.bench_function("refill", |bencher| bencher.iter(|| solver.refill(a)));
    let one_cycle = Stopping::default().max_iterations(1);
    for (name, stopping) in [("one cycle", one_cycle), ("solve to 1e-10", Stopping::default())] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                u.values_mut().fill(T::ZERO);
                solver.solve_lanes(a, f, u.values_mut(), &stopping)[0].residual
            });
        });
    }
}

fn solver(criterion: &mut Criterion) {
    for counts in [&[16, 16][..], &[64, 64]] {
        rough_field::<Pack<f64>>(criterion, counts);
    }
    for counts in [&[256, 256][..], &[1024, 1024], &[96, 96, 96]] {
        rough_field::<f64>(criterion, counts);
    }
}

criterion_group!(benches, solver);
criterion_main!(benches);
