//! Problems that several tests share, and four with independently computed statistics.

use permea_field_sampling::{Kernel, Law, RandomField, Stationary, Variables};
use permea_fv_discretization::Quantity;
use permea_grid::{Grid, Side};
use permea_pc_galerkin::{Basis, Factor, Method, Problem, Relaxation};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Gaussian,
    Uniform,
    Lognormal,
}

impl Shape {
    pub fn variables(self) -> Variables {
        if matches!(self, Self::Uniform) { Variables::Uniform } else { Variables::Gaussian }
    }

    /// The field and the law of a factor with mean 1 and this coefficient of variation.
    pub fn field(self, terms: usize, length: f64, cov: f64) -> (RandomField, Law) {
        let (variance, law) = match (self, (cov * cov).ln_1p()) {
            (Self::Lognormal, variance) => (variance, Law::Lognormal { mean: -variance / 2.0 }),
            _ => (cov * cov, Law::Linear),
        };
        let covariance = Stationary::new(Kernel::Exponential, variance, &[length]).unwrap();
        (RandomField::new(covariance).truncated(terms, self.variables()), law)
    }

    pub fn problem(
        self,
        grid: &Grid,
        [terms, degree]: [usize; 2],
        length: f64,
        cov: f64,
    ) -> Problem {
        let (field, law) = self.field(terms, length, cov);
        let basis = Basis::new(self.variables(), terms, degree).unwrap();
        Problem::new(grid.clone(), basis).factor(Factor::of_field(grid, &field, law).unwrap())
    }
}

pub fn square(cells: usize) -> Grid {
    Grid::uniform(&[cells; 2], &[1.0; 2]).unwrap()
}

pub fn both_methods() -> [Method; 2] {
    [Method::Hierarchical, Method::Relaxation(Relaxation::default())]
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance:e}");
}

#[test]
fn both_solvers_give_the_reference_statistics() {
    #[rustfmt::skip]
    let cases = [
        (Shape::Gaussian, [5, 2], 5.0, 0.1,
         [[0.7656013, 0.0053041], [0.5156235, 0.0075456], [0.2656502, 0.0057762], [0.9996712, 0.0950116]]),
        (Shape::Gaussian, [10, 2], 1.0, 0.1,
         [[0.7655535, 0.0101807], [0.5156189, 0.0139905], [0.2656962, 0.0110897], [0.9985736, 0.0783483]]),
        (Shape::Lognormal, [3, 3], 1.0, 0.5,
         [[0.7640528, 0.0418019], [0.5154501, 0.0638156], [0.2670145, 0.0446746], [0.9577259, 0.3664567]]),
        (Shape::Uniform, [3, 3], 1.0, 0.3,
         [[0.7650884, 0.0292821], [0.5155284, 0.0452082], [0.2659869, 0.0313539], [0.9913933, 0.2367615]]),
    ];
    for (shape, size, length, cov, expected) in cases {
        let problem = shape.problem(&square(32), size, length, cov).tolerance(1e-12);
        for method in both_methods() {
            let solution = problem.clone().method(method).solve().unwrap();
            assert!(solution.report().converged(), "{shape:?} {:?}", solution.report());
            let (mean, std) = (solution.mean(), solution.std());
            let cells = [[7, 7, 0], [15, 15, 0], [23, 31, 0]].map(|cell| [mean[cell], std[cell]]);
            let outflow = solution.quantity(Quantity::Outflow(Side::West)).unwrap();
            let found = cells.into_iter().chain([[-outflow.mean(), outflow.std()]]);
            for (found, expected) in found.flatten().zip(expected.into_iter().flatten()) {
                assert_close(found, expected, 1e-6);
            }
        }
    }
}
