//! The Galerkin solution against Gauss quadrature over ordinary solves.

use permea_field_sampling::{KarhunenLoeve, Variables};
use permea_fv_discretization::{
    Conditions, Control, Discretization, Faces, Function, Permeability, Quantity, System, Well,
};
use permea_grid::{Axis, Field, Grid, Side};
use permea_multigrid::{Solver, Stopping};
use permea_pc_galerkin::{Basis, Factor, Problem};

use crate::cases::{Shape, assert_close, square};

/// The tensor product of the eight-point Gauss rule, from tables.
pub fn quadrature(law: Variables, variables: usize) -> Vec<(Vec<f64>, f64)> {
    let half = match law {
        Variables::Gaussian => [
            (0.381_186_990_207_322_1, 0.661_147_012_558_241_3),
            (1.157_193_712_446_780_2, 0.207_802_325_814_891_9),
            (1.981_656_756_695_843, 0.017_077_983_007_413_475),
            (2.930_637_420_257_244, 0.000_199_604_072_211_367_6),
        ]
        .map(|(x, w)| (x * 2f64.sqrt(), w / std::f64::consts::PI.sqrt())),
        _ => [
            (0.183_434_642_495_649_8, 0.362_683_783_378_362),
            (0.525_532_409_916_329, 0.313_706_645_877_887_3),
            (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
            (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
        ]
        .map(|(x, w)| (x * 3f64.sqrt(), w / 2.0)),
    };
    let rule: Vec<_> = half.into_iter().flat_map(|(x, w)| [(-x, w), (x, w)]).collect();
    (0..variables).fold(vec![(Vec::new(), 1.0)], |points, _| {
        let extend = |(xi, weight): &(Vec<f64>, f64)| {
            rule.iter().map(|&(x, w)| ([&xi[..], &[x]].concat(), weight * w)).collect::<Vec<_>>()
        };
        points.iter().flat_map(extend).collect()
    })
}

fn solve(scheme: &Discretization, factor: &Field) -> System {
    let mut system = scheme.system();
    scheme.assemble(factor, &mut system);
    let stopping = Stopping::residual(1e-12).or_rounding_floor();
    let report = scheme.solve(&mut system, |a, f, u| Solver::new(a).solve(a, f, u, &stopping));
    assert!(report.converged());
    system
}

/// Compares the terms up to degree 2 of each quantity, and the pressure at one `ξ`, for two
/// variables. The conditions are `conditions(1, ξ₁)`, and linear in both arguments. At degree 7 the
/// truncation leaves less than the tolerance.
fn compare(
    grid: &Grid,
    k: &Permeability,
    conditions: fn(f64, f64) -> Conditions,
    is_random: bool,
    quantities: &[Quantity],
) {
    for shape in [Shape::Lognormal, Shape::Uniform] {
        let mut problem = shape.problem(grid, [2, 7], 1.0, 0.15).permeability(k.clone());
        if is_random {
            problem = problem.random_conditions(2, move |_| conditions(0.0, 1.0));
        }
        let solution = problem.conditions(conditions(1.0, 0.0)).solve().unwrap();
        assert!(solution.report().converged(), "{:?}", solution.report());

        let (field, law) = shape.field(2, 1.0, 0.15);
        let expansion = KarhunenLoeve::new(grid, field.covariance(), 2).unwrap();
        let terms = [0, 1].map(|q| expansion.term(q));
        let sample = |xi: &[f64]| {
            let conditions = conditions(1.0, if is_random { xi[1] } else { 0.0 });
            let scheme = Discretization::new(grid, k, &conditions, Faces::Arithmetic).unwrap();
            let mut factor = Field::from_fn(grid, |c| xi[0] * terms[0][c] + xi[1] * terms[1][c]);
            law.apply(&mut factor, 1.0).unwrap();
            (solve(&scheme, &factor), scheme)
        };
        let mut projections = vec![[0.0; 6]; quantities.len()];
        for (xi, weight) in quadrature(shape.variables(), 2) {
            let ((system, scheme), psi) = (sample(&xi), solution.basis().values(&xi));
            for (sums, &quantity) in projections.iter_mut().zip(quantities) {
                let value = scheme.measure(&scheme.probe(quantity).unwrap(), &system);
                sums.iter_mut().zip(&psi).for_each(|(sum, psi)| *sum += weight * value * psi);
            }
        }
        for (expected, &quantity) in projections.iter().zip(quantities) {
            let found = solution.quantity(quantity).unwrap();
            let is_close =
                found.coefficients().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7);
            assert!(is_close, "{quantity:?}: {:?}, not {expected:?}", &found.coefficients()[..6]);
        }
        let ((system, scheme), surrogate) = (sample(&[0.7, -1.1]), solution.pressure(&[0.7, -1.1]));
        for (&found, &expected) in surrogate.values().iter().zip(scheme.pressure(&system).values())
        {
            assert_close(found, expected, 1e-5);
        }
    }
}

#[test]
fn a_line_and_a_box_under_a_drop() {
    let drop = |_, _| Conditions::default().pressure(Side::West, 2.0).pressure(Side::East, 5.0);
    let quantities = [
        Quantity::Outflow(Side::West),
        Quantity::Outflow(Side::East),
        Quantity::EffectivePermeability(Axis::X),
        Quantity::Flux([0.3, 0.0, 0.0], Axis::X),
        Quantity::Pressure([0.01, 0.0, 0.0]),
        Quantity::MeanPressure,
    ];
    let k = Permeability::from(Function::new(|[x, y, _]| 1.0 + x + y));
    compare(&Grid::uniform(&[7], &[1.0]).unwrap(), &k, drop, false, &quantities);
    let widths = vec![vec![0.1, 0.3, 0.2, 0.2, 0.3], vec![0.2, 0.4, 0.1], vec![0.1; 6]];
    compare(&Grid::from_widths(widths).unwrap(), &k.along(Axis::Z, 0.1), drop, false, &quantities);
}

#[test]
fn random_sides_sources_and_wells_around_inactive_cells() {
    let grid = Grid::uniform(&[10, 6], &[1.0, 0.6]).unwrap();
    let k = Field::from_fn(&grid, |[i, j, _]| if i == 2 && j < 4 { 0.0 } else { 1.5 });
    let conditions = |mean: f64, xi: f64| {
        Conditions::default()
            .pressure(Side::West, Function::new(move |[_, y, _]| mean * (3.0 + y) - 0.2 * xi))
            .inflow(Side::North, 0.5 * mean + 0.1 * xi)
            .source(Function::new(move |[x, ..]| mean * x + xi))
            .well(Well::new([0.5, 0.3], 0.005, Control::Rate(-mean + 0.3 * xi)))
            .well(Well::new([0.85, 0.15], 0.005, Control::Pressure(2.0 * mean + 0.1 * xi)))
    };
    let quantities = [
        Quantity::Outflow(Side::West),
        Quantity::Outflow(Side::North),
        Quantity::Pressure([0.02, 0.4, 0.0]),
        Quantity::Flux([0.6, 0.58, 0.0], Axis::Y),
        Quantity::MeanPressure,
        Quantity::WellRate(0),
        Quantity::WellRate(1),
        Quantity::WellPressure(0),
        Quantity::WellPressure(1),
    ];
    compare(&grid, &k.into(), conditions, true, &quantities);
}

#[test]
fn a_closed_domain_with_a_periodic_axis() {
    let grid = Grid::uniform(&[6, 5], &[1.0, 0.7]).unwrap();
    let conditions = |mean: f64, xi: f64| {
        let source = Function::new(move |[x, y, _]| mean * (x - 0.5) + xi * (y - 0.35));
        Conditions::default().periodic(Axis::X).source(source)
    };
    let quantities = [Quantity::Outflow(Side::East), Quantity::Pressure([0.2, 0.3, 0.0])];
    compare(&grid, &1.0.into(), conditions, true, &quantities);
}

/// At this variance the polynomial for the outflow is negative in its tail. The tolerance is a
/// hundredth of the deviation of the logarithm.
#[test]
fn the_logarithm_of_a_widely_spread_outflow_is_that_of_the_samples() {
    let (grid, cov, outflow) = (square(8), 1.5, Quantity::Outflow(Side::East));
    let solution = Shape::Lognormal.problem(&grid, [2, 3], 1.0, cov).solve().unwrap();
    let found = solution.quantity(outflow).unwrap().ln().unwrap();

    let (field, law) = Shape::Lognormal.field(2, 1.0, cov);
    let expansion = KarhunenLoeve::new(&grid, field.covariance(), 2).unwrap();
    let (terms, drop) = ([0, 1].map(|q| expansion.term(q)), Conditions::unit_drop(Axis::X));
    let scheme = Discretization::new(&grid, &1.0.into(), &drop, Faces::Arithmetic).unwrap();
    let mut moments = [0.0; 2];
    for (xi, weight) in quadrature(Variables::Gaussian, 2) {
        let mut factor = Field::from_fn(&grid, |c| xi[0] * terms[0][c] + xi[1] * terms[1][c]);
        law.apply(&mut factor, 1.0).unwrap();
        let log = scheme.measure(&scheme.probe(outflow).unwrap(), &solve(&scheme, &factor)).ln();
        moments = [moments[0] + weight * log, moments[1] + weight * log * log];
    }
    assert_close(found.mean(), moments[0], 0.008);
    assert_close(found.std(), (moments[1] - moments[0].powi(2)).sqrt(), 0.008);
}

#[test]
fn given_coefficients_of_twice_the_degree_are_the_lognormal_factor() {
    let (grid, (field, _)) = (square(9), Shape::Lognormal.field(3, 1.0, 1.0));
    let expansion = KarhunenLoeve::new(&grid, field.covariance(), 3).unwrap();
    let g = [0, 1, 2].map(|q| expansion.term(q));
    let basis = |degree| Basis::new(Variables::Gaussian, 3, degree).unwrap();
    let terms = basis(6);
    let coefficient = |l| {
        Field::from_fn(&grid, |cell| {
            let mean = ((g.iter().map(|g| g[cell].powi(2)).sum::<f64>() - 2f64.ln()) / 2.0).exp();
            let steps = terms.powers(l).flat_map(|(q, power)| (1..=power).map(move |n| (q, n)));
            steps.fold(mean, |value, (q, n)| value * g[q][cell] / (n as f64).sqrt())
        })
    };
    let fields: Vec<_> = (0..terms.len()).map(coefficient).collect();
    let factor = Factor::of_coefficients(&terms, &fields).unwrap();
    let given = Problem::new(grid.clone(), basis(3)).factor(factor).solve().unwrap();
    let exact = Shape::Lognormal.problem(&grid, [3, 3], 1.0, 1.0).solve().unwrap();
    for term in 0..basis(3).len() {
        let [a, b] = [&given, &exact].map(|solution| solution.coefficient(term));
        a.values().iter().zip(b.values()).for_each(|(&a, &b)| assert_close(a, b, 1e-8));
    }
}
