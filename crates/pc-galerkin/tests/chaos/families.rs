//! A family from outside the crate: Laguerre's, whose law is skew and has no mean of 0.

use permea_fv_discretization::Quantity;
use permea_grid::{Field, Grid, Side};
use permea_pc_galerkin::{Basis, ChaosError, Factor, Family, Legendre, Problem, TripleProducts};

use crate::cases::{assert_close, both_methods};

/// For an exponential variable of this mean.
#[derive(Debug)]
struct Laguerre(f64);

impl Family for Laguerre {
    fn recurrence(&self, n: usize) -> [f64; 2] {
        [2 * n + 1, n + 1].map(|step| self.0 * step as f64)
    }

    fn quantile(&self, probability: f64) -> f64 {
        -self.0 * (-probability).ln_1p()
    }
}

fn basis(variables: usize, degree: usize) -> Basis {
    Basis::of_family(Laguerre(1.0), variables, degree).unwrap()
}

/// Points and weights for an exponential variable: the trapezoidal rule in `ln ξ`.
fn rule() -> impl Iterator<Item = (f64, f64)> + Clone {
    (-140..20).map(|i| (0.25 * f64::from(i)).exp()).map(|x| (x, 0.25 * x * (-x).exp()))
}

fn expectation(of: impl Fn([f64; 2]) -> f64) -> f64 {
    rule().flat_map(|x| rule().map(move |y| (x, y))).map(|(x, y)| x.1 * y.1 * of([x.0, y.0])).sum()
}

#[test]
fn a_skew_law_has_the_triple_products_of_quadrature() {
    for degrees in [[2, 3], [3, 1], [1, 2]] {
        let [outer, inner] = degrees.map(|degree| basis(2, degree));
        let mut rest = vec![vec![vec![0.0; outer.len()]; inner.len()]; outer.len()];
        for ([k, l, m], value) in TripleProducts::new(&outer, &inner).unwrap().entries() {
            rest[k][l][m] += value;
        }
        for ((x, v), (y, w)) in rule().flat_map(|x| rule().map(move |y| (x, y))) {
            let [psi, phi] = [&outer, &inner].map(|basis| basis.values(&[x, y]));
            let products = psi.iter().flat_map(|k| phi.iter().map(move |l| k * l));
            let products = products.flat_map(|kl| psi.iter().map(move |m| kl * m));
            rest.iter_mut().flatten().flatten().zip(products).for_each(|(r, p)| *r -= v * w * p);
        }
        assert!(rest.iter().flatten().flatten().all(|rest| rest.abs() < 1e-6), "{degrees:?}");
    }
}

/// Four cells in a row, with `k = 1 + ξ₀/4` in the first two and `k = 2 + ξ₁/4` in the others.
#[test]
fn layers_in_series_carry_the_exact_flow() {
    let flow = |[x, y]: [f64; 2]| {
        let (west, east) = (1.0 + x / 4.0, 2.0 + y / 4.0);
        4.0 / (1.5 / west + 2.0 / (west + east) + 1.5 / east)
    };
    let mean = expectation(flow);
    let std = expectation(|xi| (flow(xi) - mean).powi(2)).sqrt();

    // The terms of degree 1 are ξ − 1.
    let grid = Grid::uniform(&[4], &[1.0]).unwrap();
    let halves = [[1.25, 2.25], [0.25, 0.0], [0.0, 0.25]];
    let fields = halves.map(|values| Field::from_fn(&grid, |[i, ..]| values[i / 2]));
    let factor = Factor::of_coefficients(&basis(2, 1), &fields).unwrap();
    for method in both_methods() {
        let problem = Problem::new(grid.clone(), basis(2, 10)).factor(factor.clone());
        let solution = problem.method(method).solve().unwrap();
        assert!(solution.report().converged(), "{:?}", solution.report());
        let outflow = solution.quantity(Quantity::Outflow(Side::East)).unwrap();
        assert_close(outflow.mean(), mean, 1e-8);
        assert_close(outflow.std(), std, 1e-6);
        assert_close(outflow.evaluate(&[0.3, 2.0]), flow([0.3, 2.0]), 1e-4);
    }
}

#[test]
fn a_variable_has_the_quantiles_of_its_family() {
    let xi = permea_pc_galerkin::Expansion::new(basis(1, 1), vec![1.0, 1.0]);
    assert_close(xi.distribution().quantile(0.9), 10f64.ln(), 1e-3);
}

#[test]
fn families_that_are_invalid_differ_or_make_the_system_indefinite_are_refused() {
    for mean in [0.0, -1.0, f64::NAN] {
        assert!(matches!(Basis::of_family(Laguerre(mean), 1, 2), Err(ChaosError::Unsuitable(_))));
    }
    let grid = Grid::uniform(&[4], &[1.0]).unwrap();
    let fields = [Field::constant(&grid, 1.0), Field::from_fn(&grid, |[i, ..]| -0.1 * i as f64)];
    let factor = Factor::of_coefficients(&basis(1, 1), &fields).unwrap();
    let solve = |basis| Problem::new(grid.clone(), basis).factor(factor.clone()).solve();
    let uniform = Basis::of_family(Legendre, 1, 4).unwrap();
    assert!(matches!(solve(uniform), Err(ChaosError::Unsuitable(_))));
    assert!(matches!(solve(basis(1, 4)), Err(ChaosError::NegativeCurvature { degree: 4 })));
}
