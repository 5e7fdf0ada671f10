//! The estimate of memory against the allocator. It sees buffers below 1 MiB, so bases are small.

use permea_fv_discretization::Time;
use permea_grid::{Field, Grid};
use permea_pc_galerkin::{ChaosError, Method, Relaxation};

use crate::cases::{Shape, square};

#[test]
fn a_solve_stays_within_its_limit_or_is_refused() {
    let shattered =
        Field::from_fn(&square(40), |[i, j, _]| 10f64.powi((i * i * 7 + j * j * j) as i32 % 9));
    let cube = Grid::uniform(&[8; 3], &[1.0; 3]).unwrap();
    let relaxation = Method::Relaxation(Relaxation::default());
    let time = Time::new(1.0, 2).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (problem, least_refusals) in [
        (Shape::Lognormal.problem(&square(32), [4, 2], 1.0, 0.5), 1),
        (Shape::Lognormal.problem(&square(48), [1, 1], 1.0, 0.5).time(time), 1),
        (Shape::Gaussian.problem(&cube, [6, 2], 1.0, 0.1), 1),
        (Shape::Gaussian.problem(&square(4), [12, 3], 1.0, 0.1), 1),
        (Shape::Lognormal.problem(&square(12), [3, 2], 1.0, 0.3).method(relaxation), 1),
        (Shape::Gaussian.problem(&square(40), [1, 1], 1.0, 0.1).permeability(shattered), 2),
    ] {
        let (mut limit, mut refusals, mut outcome) = (0, 0, None);
        loop {
            let limited = problem.clone().memory_limit(limit);
            let measure = || allocation_counter::measure(|| outcome = Some(limited.solve()));
            let peak = pool.install(measure).bytes_max as usize;
            assert!(limit == 0 || peak <= limit, "{peak} of {limit} bytes: {problem:?}");
            match outcome.take().unwrap() {
                Err(ChaosError::Memory { needed, .. }) => limit = needed as usize + 1,
                solution => {
                    assert_eq!(solution.unwrap().std(), problem.solve().unwrap().std());
                    assert!(refusals >= least_refusals && limit < 3 * peak, "{peak} of {limit}");
                    break;
                }
            }
            refusals += 1;
        }
    }
}
