//! Invariants on random grids and media.

use permea_fv_discretization::checks::{self, media};
use permea_fv_discretization::{Conditions, Discretization, Faces, Function, Quantity, System};
use permea_grid::simd::InstructionSet;
use permea_grid::{Axis, Field, Grid, Number, Pack, Side};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::direct::Solved;

fn rules() -> impl Strategy<Value = Faces> {
    prop_oneof![Just(Faces::Harmonic), Just(Faces::Arithmetic)]
}

/// Every kind of side that the grid has room for, and a source.
fn mixed(grid: &Grid) -> Conditions {
    let wave = || Function::new(|[x, y, z]| (x + 2.0 * y - z).sin());
    let conditions = Conditions::default().pressure(Side::West, wave()).inflow(Side::East, wave());
    let is_flat = grid.shape().dimension() == 1;
    if is_flat { conditions } else { conditions.periodic(Axis::Y) }.source(wave())
}

proptest! {
    #![proptest_config(Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn the_operator_is_symmetric_monotone_and_definite((grid, k) in media(5, 6.0), faces in rules()) {
        let system = Discretization::new(&grid, &k.into(), &mixed(&grid), faces)?.system();
        checks::symmetric(system.operator())?;
        checks::monotone(system.operator())?;
        checks::positive_definite(system.operator())?;
    }

    #[test]
    fn flows_balance_in_every_cell((grid, k) in media(6, 4.0), faces in rules()) {
        let Solved { scheme, system } =
            Solved::of(Discretization::new(&grid, &k.into(), &mixed(&grid), faces)?);
        for cell in grid.shape().cells() {
            let [x, y, z] = grid.centre(cell);
            let out: f64 = grid.shape().sides().map(|s| scheme.face_flow(&system, cell, s)).sum();
            prop_assert!((out - (x + 2.0 * y - z).sin() * grid.volume(cell)).abs() < 1e-8);
        }
    }

    #[test]
    fn a_drop_obeys_the_maximum_principle_and_the_wiener_bounds((grid, k) in media(6, 6.0)) {
        for axis in grid.shape().axes() {
            let solved = Solved::new(&grid, k.clone(), &Conditions::unit_drop(axis));
            let pressure = solved.scheme.pressure(&solved.system);
            prop_assert!(pressure.values().iter().all(|u| (-1e-9..=1.0 + 1e-9).contains(u)));
            let effective = solved.value(Quantity::EffectivePermeability(axis));
            checks::within_wiener_bounds(&grid, &k, effective)?;
        }
    }

    #[test]
    fn the_energy_is_the_flow_through_the_outlet((grid, k) in media(20, 2.0), periodic: bool) {
        prop_assume!(grid.shape().len() < 1000);
        let drop = Conditions::unit_drop(Axis::X);
        let drop = if periodic && grid.shape().dimension() > 1 { drop.periodic(Axis::Y) } else { drop };
        let solved = Solved::new(&grid, k, &drop);
        let Solved { scheme, system } = &solved;
        let outlet = grid.shape().cells_on(Side::East);
        let flow: f64 = outlet.map(|cell| scheme.face_flow(system, cell, Side::East)).sum();
        prop_assert!(scheme.probe(Quantity::Outflow(Side::East))?.is_energy());
        prop_assert!((solved.value(Quantity::Outflow(Side::East)) / flow - 1.0).abs() < 1e-10);

        // At the solution, uᵀA u − 2 fᵀu = −fᵀu.
        let pressure = scheme.pressure(system);
        let work: f64 = system.rhs().values().iter().zip(pressure.values()).map(|(f, u)| f * u).sum();
        prop_assert!(((scheme.energy_offset(system).unwrap() - work) / flow - 1.0).abs() < 1e-8);
    }

    #[test]
    fn a_factor_acts_as_the_permeability_in_every_lane_and_instruction_set(
        (grid, k) in media(19, 3.0),
        faces in rules(),
    ) {
        prop_assume!(grid.shape().len() < 1000);
        let conditions = mixed(&grid);
        let base = Field::from_fn(&grid, |[i, j, _]| (1 + i + 2 * j) as f64);
        let scheme = Discretization::new(&grid, &base.clone().into(), &conditions, faces)?;
        let factor = k.map(|k| Pack::from_fn(|lane| k + lane as f64));
        let product = Field::from_fn(&grid, |cell| base[cell] * (k[cell] + 11.0));
        let expected: System = Discretization::new(&grid, &product.into(), &conditions, faces)?.system();

        for set in InstructionSet::available() {
            let (mut packed, mut single) = (scheme.system(), scheme.system());
            set.scope(|| scheme.assemble(&factor, &mut packed));
            set.scope(|| scheme.assemble(&factor.lane(11), &mut single));
            prop_assert_eq!(&packed.operator().lane(11), single.operator());
            prop_assert_eq!(single.operator(), expected.operator());
            prop_assert_eq!(&packed.rhs().lane(11), single.rhs());
        }
    }
}
