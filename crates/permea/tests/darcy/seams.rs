//! Fields and schemes that are not the default ones.

use permea::fv::{Faces, Half, Quantity, Scheme};
use permea::grid::{Axis, Field, Grid, Number};
use permea::mlmc::{Estimator, Tolerance};
use permea::multigrid::Stopping;
use permea::sampling::{Kernel, Law, RandomField, RandomJumps, Stationary};
use permea::{Darcy, Output};

const K_EFF: Quantity = Quantity::EffectivePermeability(Axis::X);
const LOGNORMAL: Law = Law::Lognormal { mean: 0.0 };

#[test]
fn jumps_in_series_give_the_mean_of_their_harmonic_mean() {
    // Three slabs, which no level's faces meet, with ln k in {−1, 0, 1}: 27 equal cases.
    let cases = (0..27).map(|n: i32| [n % 3, n / 3 % 3, n / 9].map(|z| f64::from(1 - z).exp()));
    let exact = cases.map(|resistances| 3.0 / resistances.iter().sum::<f64>()).sum::<f64>() / 27.0;
    let grid = Grid::uniform(&[4, 2], &[3.0, 1.0]).unwrap().with_origin(&[50.0, -7.0]).unwrap();
    let jumps = RandomJumps::new(&grid, &[3, 1], 1).unwrap();
    let problem = Darcy::new(grid).random(jumps, LOGNORMAL);
    for problem in [problem.clone(), problem.nested()] {
        let estimate = problem.estimate(K_EFF, Tolerance::Absolute(3e-3), 1).unwrap();
        assert!((estimate.mean - exact).abs() < 4.0 * estimate.rmse, "{estimate:?} {exact}");
    }
}

#[derive(Debug)]
struct Geometric;

impl Scheme for Geometric {
    fn conductance<T: Number<Real = f64>>(&self, lower: Half<T>, upper: Half<T>) -> T {
        let distance = (lower.cell_width + upper.cell_width) / 2.0;
        (lower.permeability() * upper.permeability()).map(f64::sqrt) / T::splat(distance)
    }
}

#[test]
fn an_own_scheme_sets_the_faces_between_cells() {
    let grid = Grid::uniform(&[2], &[2.0]).unwrap();
    let k = Field::from_values(&grid, &[1.0, 16.0]).unwrap();
    let problem = Darcy::new(grid).permeability(k).scheme(Geometric);
    let value = problem.solve(&Stopping::default()).unwrap().value(K_EFF).unwrap();
    assert!((value - 2.0 / (0.5 + 1.0 / 4.0 + 0.5 / 16.0)).abs() < 1e-12);
    assert!(problem.chaos(1).is_err());
}

#[test]
fn an_own_scheme_is_sampled_in_packs() {
    // On white noise of variance 1, the harmonic and the arithmetic mean of two cells lie a factor
    // of cosh(Δz/2), about e^0.2, below and above the geometric one.
    let noise = RandomField::new(Stationary::new(Kernel::Exponential, 1.0, &[1e-4]).unwrap());
    let problem =
        Darcy::new(Grid::uniform(&[32, 32], &[1.0, 1.0]).unwrap()).random(noise, LOGNORMAL);
    let mean = |problem: Darcy| {
        let sampler = problem.sampler([Output::log(K_EFF)]).unwrap();
        Estimator::fixed([256]).plain(0).run(&sampler).unwrap().quantities[0].mean
    };
    let (own, harmonic) = (mean(problem.clone().scheme(Geometric)), mean(problem.clone()));
    let arithmetic = mean(problem.faces(Faces::Arithmetic));
    assert!(harmonic < own - 0.1 && own + 0.1 < arithmetic, "{harmonic} {own} {arithmetic}");
}
