//! Smoothers against their stability functions, and cycles against direct solves.

use std::f64::consts::TAU;

use permea_fv_discretization::UpwindStep;
use permea_glt_smoothers::{
    Amplifier, Blend, Blended, Complex64, Explicit, Implicit, LineCycle, Minimax, Pairs,
    RungeKutta, Sequence, Steps, Symbol, SymbolRange, Training, UpwindSymbol, WMethod,
};
use permea_grid::{FaceOperator, Grid, Operator, Shape, Stencil};
use permea_multigrid::{
    CellCentred, Coarsening, Cycle, Multigrid, Outcome, Smoother, SparseDirect, Stopping, Sweep,
    Transfer,
};

use crate::benchmark::{RATIO, SPEEDS, cycles, distance, initial_values, step};

fn rk(c: f64, alphas: &[f64]) -> RungeKutta {
    RungeKutta::new(c, alphas).unwrap()
}

#[test]
fn a_step_multiplies_a_fourier_mode_by_the_stability_function() {
    let sequence = Sequence::circulant(&[(-1, -3.0), (0, 4.0), (2, 0.5)]);
    let (a, theta) = (sequence.matrix(16).unwrap(), TAU * 5.0 / 16.0);
    let wave = |factor: Complex64| -> Vec<f64> {
        (0..16).map(|j| (factor * Complex64::cis(f64::from(j) * theta)).re).collect()
    };
    let check = |smoother: &mut dyn Smoother<Stencil>, scheme: &dyn Amplifier, scale: f64| {
        let mut u = wave(Complex64::ONE);
        smoother.relax(&a, &[0.0; 16], &mut u, Sweep::Forward);
        assert!(distance(&u, &wave(scheme.amplify(scale * sequence.at(0.0, theta)))) < 1e-13);
    };
    for stages in 0..=4 {
        let scheme = rk(1.3, &[0.1, 0.2, 0.35, 0.5][..stages]);
        check(&mut Explicit::new(&a, scheme.clone(), Steps::Uniform(0.1)), &scheme, 0.1);
        check(&mut Explicit::new(&a, scheme.clone(), Steps::Local), &scheme, 0.25);
        let scheme = WMethod::new(scheme, 0.4).unwrap();
        check(&mut Implicit::new(&a, scheme.clone(), 2.0).unwrap(), &scheme, 2.0);
    }
    let blend = Blend::new(&[0.3, -0.1, 0.6]).unwrap();
    check(&mut Blended::new(&a, &blend), &blend, 0.25);
}

#[test]
fn pairs_give_the_galerkin_operator_on_any_line() {
    let diagonals = [(-3, 0.5), (-1, -3.0), (0, 4.0), (2, 1.0)];
    for (n, wraps) in [(3, true), (8, true), (11, true), (11, false)] {
        let mut a =
            Stencil::constant(Shape::new(&[n]).unwrap(), &diagonals.map(|(k, f)| ([k, 0, 0], f)));
        if wraps {
            a = (Sequence::circulant(&diagonals) * Sequence::diagonal(f64::exp)).matrix(n).unwrap();
        }
        let (transfer, coarse) = Pairs::default().coarsen(&a).unwrap().unwrap();
        let v: Vec<f64> = (0..coarse.unknowns()).map(|i| (i * i % 5 + 1) as f64).collect();
        let [mut pv, mut apv] = [vec![0.0; n], vec![0.0; n]];
        let [mut rapv, mut direct] = [v.clone(), v.clone()];
        transfer.add_prolonged(&v, &mut pv);
        a.apply(&pv, &mut apv);
        transfer.restrict(&apv, &mut rapv);
        coarse.apply(&v, &mut direct);
        assert!(distance(&rapv, &direct) < 1e-13);
    }
}

#[test]
fn the_published_two_stage_smoothers_take_the_published_cycles() {
    let schemes = [rk(1.01, &[0.265]), rk(0.335, &[0.27]), rk(0.335, &[0.27])];
    for ((scheme, speed), published) in schemes.into_iter().zip(SPEEDS).zip([20, 16, 23]) {
        let cycle = LineCycle::runge_kutta(scheme, RATIO).sweeps(5, 5);
        let count = cycles(&cycle, &step(speed, 8192), 1e-12).unwrap();
        assert!(count.abs_diff(published) <= 1, "{count} against {published}");
    }
}

#[test]
fn divergence_is_reported_and_cured_by_a_scheme_for_each_level() {
    let (step, f) = (step(SPEEDS[0], 8192), initial_values(8192));
    let outcome = |cycle: LineCycle| {
        let mut multigrid = cycle.sweeps(5, 5).build(step.matrix()).unwrap();
        multigrid.iterate(&f, &mut f.clone(), &Stopping::residual(1e-10)).outcome
    };
    assert_eq!(outcome(LineCycle::runge_kutta(rk(1.585, &[0.105, 0.3]), RATIO)), Outcome::Diverged);
    let symbol = UpwindSymbol::covering(step.speeds(), step.ratio()).unwrap();
    let schemes = Minimax::new(3).stable().per_level(&symbol, 13).unwrap();
    assert_eq!(outcome(LineCycle::per_level(schemes, RATIO)), Outcome::Converged);
}

#[test]
fn one_grid_is_one_smoothing_step_from_the_current_iterate() {
    let cycle = LineCycle::local(rk(1.0, &[0.5])).grids(1);
    assert!(cycles(&cycle, &step(SPEEDS[0], 32), 1e-10).is_some_and(|count| count > 10));
}

#[test]
fn a_w_smoother_is_a_direct_solver() {
    let scheme = WMethod::new(rk(1e16, &[0.25]), 0.5).unwrap();
    let cycle = LineCycle::implicit(scheme, RATIO).grids(1);
    assert_eq!(SPEEDS.map(|speed| cycles(&cycle, &step(speed, 8192), 1e-11)), [Some(1); 3]);
}

#[test]
fn a_cycle_trained_on_other_problems_beats_the_published_ones_at_equal_work() {
    let training = Training::upwind();
    let trained = training.optimize(10, 10).unwrap();
    let stored = training.factor(&LineCycle::upwind()).unwrap();
    assert!((stored / trained.factor - 1.0).abs() < 0.01, "{stored} against {trained:?}");
    let budget = LineCycle::runge_kutta(rk(1.0, &[0.25]), RATIO).sweeps(5, 5).work();
    for cycle in [trained.cycle(), LineCycle::upwind()] {
        assert_eq!(cycle.work(), budget);
        for step in SPEEDS.map(|speed| step(speed, 8192)) {
            let counts = [1e-10, 1e-12].map(|goal| cycles(&cycle, &step, goal).unwrap());
            assert!(counts[0] <= 8 && counts[1] <= 11, "{counts:?}");
        }
    }
}

#[test]
fn the_trained_cycle_keeps_its_pace_on_awkward_sizes() {
    for cells in [3, 1000, 1025] {
        let count = cycles(&LineCycle::upwind(), &step(SPEEDS[2], cells), 1e-10);
        assert!(count.is_some_and(|count| count <= 8), "{count:?} on {cells} cells");
    }
}

#[test]
fn the_trained_cycle_stays_ahead_at_a_jump_and_a_standstill() {
    let rival = LineCycle::local(rk(0.6865, &[0.5957])).sweeps(5, 5);
    let speeds: [fn(f64) -> f64; 2] = [|x| if x < 0.7 { 5.0 } else { 0.1 }, |x| (1.0 - x).max(0.0)];
    for step in speeds.map(|speed| step(speed, 1000)) {
        let counts = [&LineCycle::upwind(), &rival].map(|cycle| cycles(cycle, &step, 1e-10));
        assert!(counts[0].is_some() && counts[0] < counts[1], "{counts:?}");
    }
}

#[test]
fn a_very_long_step_needs_the_coarsest_level_solved() {
    let step = UpwindStep::new(&Grid::uniform(&[1024], &[2.0]).unwrap(), SPEEDS[0], 100.0).unwrap();
    assert!(cycles(&LineCycle::upwind(), &step, 1e-6).is_none_or(|count| count > 50));
    let count = cycles(&LineCycle::upwind().grids(5).solve_coarsest(), &step, 1e-6);
    assert!(count.is_some_and(|count| count <= 8), "{count:?}");
}

#[test]
fn a_singular_matrix_never_passes_for_solved() {
    let cycle = LineCycle::implicit(WMethod::new(rk(1.0, &[]), 1.0).unwrap(), 1.0).grids(1);
    let result = cycle.build((-Sequence::identity()).matrix(4).unwrap()).map(|mut multigrid| {
        multigrid.iterate(&[1.0; 4], &mut [0.0; 4], &Stopping::default()).outcome
    });
    assert!(matches!(result, Err(_) | Ok(Outcome::Diverged)), "{result:?}");
}

#[test]
fn a_refilled_hierarchy_equals_a_new_one() {
    let grid = Grid::uniform(&[100], &[2.0]).unwrap();
    let [old, new] = [0, 2].map(|k| UpwindStep::new(&grid, SPEEDS[k], 0.1).unwrap().matrix());
    let cycle = LineCycle::blended(Blend::new(&[0.5]).unwrap(), Blend::new(&[0.2, 0.4]).unwrap());
    let mut refilled = cycle.build(old).unwrap();
    refilled.refill(|a| *a = new.clone()).unwrap();
    let [first, second] = [refilled, cycle.build(new).unwrap()].map(|mut multigrid| {
        let mut u = vec![0.0; 100];
        multigrid.cycle(&initial_values(100), &mut u);
        u
    });
    assert_eq!(first, second);
}

#[test]
fn an_optimised_smoother_serves_in_the_cell_centred_multigrid() {
    // The five-point Laplacian over its diagonal fills [1/2, 2] at high frequencies.
    let high: Vec<_> = (0..=300).map(|k| Complex64::from(0.5 + f64::from(k) / 200.0)).collect();
    let range = SymbolRange::from_points(&[], &high).unwrap();
    let scheme = Minimax::new(3).optimize(&range).unwrap().scheme;

    let shape = Shape::new(&[64, 64]).unwrap();
    let mut a = FaceOperator::zeros(shape);
    shape.axes().for_each(|axis| a.faces_mut(axis).values_mut().fill(1.0));
    let smoother = |a: &FaceOperator| Explicit::new(a, scheme.clone(), Steps::Local);
    let mut multigrid =
        Multigrid::new(a, CellCentred::default(), smoother, SparseDirect::new, Cycle::w(1, 1))
            .unwrap();
    let report = multigrid.iterate(&[1.0; 4096], &mut [0.0; 4096], &Stopping::residual(1e-8));
    assert!(report.converged() && report.iterations <= 15, "{report:?}");
}

#[test]
fn a_cycle_that_makes_no_sense_is_refused() {
    let (a, scheme) = (step(SPEEDS[0], 8).matrix(), rk(1.0, &[]));
    let plane = Stencil::new(Shape::new(&[4, 4]).unwrap());
    for (cycle, a, words) in [
        (LineCycle::runge_kutta(scheme.clone(), -1.0), &a, "must be positive"),
        (LineCycle::per_level(Vec::new(), 1.0), &a, "at least one scheme"),
        (LineCycle::local(scheme.clone()).grids(0), &a, "at least one grid"),
        (LineCycle::local(scheme), &plane, "needs one dimension"),
    ] {
        assert!(cycle.build(a.clone()).is_err_and(|error| error.to_string().contains(words)));
    }
}
