//! The fourth-order scheme against exact solutions.

use permea_fv_discretization::{
    Conditions, Control, Discretization, DiscretizationError, Faces, Function, Order, Permeability,
    Quantity, System, Well,
};
use permea_grid::{Axis, Field, Grid, Number, Pack, Point, Side};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::direct::{Solved, assert_close};

const RULES: [Faces; 2] = [Faces::Point, Faces::Simpson];

fn fourth(
    grid: &Grid,
    k: impl Into<Permeability>,
    conditions: &Conditions,
    faces: Faces,
) -> Result<Discretization, DiscretizationError> {
    Discretization::with_order(grid, &k.into(), conditions, faces, Order::Fourth)
}

fn k([x, y, _]: Point) -> f64 {
    (3.0 * x + 2.0 * y).sin().exp()
}

fn u([x, y, _]: Point) -> f64 {
    (2.0 * x + 1.0).sin() * (3.0 * y - 1.0).cos()
}

/// `k ∇u`.
fn flux(point @ [x, y, _]: Point) -> [f64; 2] {
    let ((sin_x, cos_x), (sin_y, cos_y)) = ((2.0 * x + 1.0).sin_cos(), (3.0 * y - 1.0).sin_cos());
    [2.0 * k(point) * cos_x * cos_y, -3.0 * k(point) * sin_x * sin_y]
}

/// Pressures on the west and east sides, and inflows on the others.
fn manufactured(axes: usize) -> Conditions {
    let source = move |point @ [x, y, _]: Point| {
        let ([along_x, along_y], c) = (flux(point), (3.0 * x + 2.0 * y).cos());
        let across = if axes == 2 { 9.0 * k(point) * u(point) - 2.0 * c * along_y } else { 0.0 };
        4.0 * k(point) * u(point) - 3.0 * c * along_x + across
    };
    let conditions =
        Conditions::default().source(Function::new(source)).pressure(Side::West, Function::new(u));
    match axes {
        1 => conditions.inflow(Side::East, Function::new(|point| flux(point)[0])),
        _ => conditions
            .pressure(Side::East, Function::new(u))
            .inflow(Side::South, Function::new(|point| -flux(point)[1]))
            .inflow(Side::North, Function::new(|point| flux(point)[1])),
    }
}

fn largest_error(grid: &Grid, field: &Field, exact: impl Fn(Point) -> f64) -> f64 {
    grid.shape().cells().map(|c| (field[c] - exact(grid.centre(c))).abs()).fold(0.0, f64::max)
}

#[test]
fn the_errors_are_those_of_an_independent_program() {
    let grid = Grid::uniform(&[32, 32], &[1.0, 1.0]).unwrap();
    for (order, faces, expected) in [
        (Order::Second, Faces::Point, 9.1784e-4),
        (Order::Fourth, Faces::Point, 7.5538e-7),
        (Order::Fourth, Faces::Simpson, 7.8692e-7),
    ] {
        let k = Function::new(k).into();
        let scheme = Discretization::with_order(&grid, &k, &manufactured(2), faces, order);
        let Solved { scheme, system } = Solved::of(scheme.unwrap());
        assert_close(largest_error(&grid, &scheme.pressure(&system), u), expected, 1e-3);
    }
}

/// The permeability enters as a random factor does, on cells that are not square.
#[test]
fn every_quantity_is_of_fourth_order() {
    let point = [0.37, 0.98, 0.0];
    let errors = |counts: &[usize], faces| {
        let grid = Grid::uniform(counts, &[1.0, 1.0][..counts.len()]).unwrap();
        let is_flat = counts.len() == 1;
        let point = if is_flat { [point[0], 0.0, 0.0] } else { point };
        let scheme = fourth(&grid, 2.0, &manufactured(counts.len()), faces).unwrap();
        let position = |vertex: [usize; 3]| {
            Axis::ALL.map(|axis| vertex[axis.index()] as f64 * grid.widths(axis)[0] / 2.0)
        };
        let mut system = scheme.system();
        scheme.assemble(
            &Field::from_fn(scheme.factor_shape(), |v| k(position(v)) / 2.0),
            &mut system,
        );
        crate::direct::solve(&scheme, &mut system);
        let solved = Solved { scheme, system };

        let across = if is_flat { 1f64.cos() } else { (2f64.sin() + 1f64.sin()) / 3.0 };
        let heights = (0..100_000).map(|j| if is_flat { 0.0 } else { (f64::from(j) + 0.5) / 1e5 });
        let outflow = heights.map(|y| flux([0.0, y, 0.0])[0]).sum::<f64>() / 1e5;
        let velocity = solved.scheme.velocity(&solved.system, Axis::X);
        [
            largest_error(&grid, &solved.scheme.pressure(&solved.system), u),
            largest_error(&grid, &velocity, |point| -flux(point)[0]),
            solved.value(Quantity::Pressure(point)) - u(point),
            solved.value(Quantity::Flux(point, Axis::X)) + flux(point)[0],
            solved.value(Quantity::MeanPressure) - across * (1f64.cos() - 3f64.cos()) / 2.0,
            solved.value(Quantity::Outflow(Side::West)) - outflow,
        ]
    };
    // Errors at a point do not fall steadily, so they are bounded by a multiple of h⁴ instead.
    for (counts, faces) in [
        (&[12, 16][..], Faces::Point),
        (&[48, 64], Faces::Point),
        (&[12, 16], Faces::Simpson),
        (&[48, 64], Faces::Simpson),
        (&[12], Faces::Simpson),
        (&[192], Faces::Point),
    ] {
        let scaled = errors(counts, faces).map(|error| error.abs() * (counts[0] as f64).powi(4));
        assert!(scaled.iter().all(|&constant| constant < 15.0), "{counts:?}: {scaled:?}");
    }
}

#[test]
fn a_source_need_not_exist_outside_the_domain() {
    let grid = Grid::uniform(&[8], &[1.0]).unwrap();
    let cubic = |[x, ..]: Point| x * x * x - x;
    let inside = move |p: Point| if (0.0..=1.0).contains(&p[0]) { cubic(p) } else { f64::NAN };
    let outflows = [Function::new(cubic), Function::new(inside)].map(|source| {
        let conditions = Conditions::default().pressure(Side::West, 0.0).source(source);
        let solved = Solved::of(fourth(&grid, 1.0, &conditions, Faces::Simpson).unwrap());
        solved.value(Quantity::Outflow(Side::West))
    });
    outflows.into_iter().for_each(|outflow| assert_close(outflow, -0.25, 1e-12));
}

#[test]
fn what_it_cannot_serve_is_refused_with_the_reason() {
    let square = Grid::uniform(&[8, 8], &[1.0, 1.0]).unwrap();
    let drop = Conditions::unit_drop(Axis::X);
    let on = |grid: Grid| fourth(&grid, 1.0, &drop, Faces::Simpson);
    let with = |conditions: Conditions| fourth(&square, 1.0, &conditions, Faces::Simpson);
    let of = |k: Permeability| fourth(&square, k, &drop, Faces::Simpson);
    let well = Well::new([0.5, 0.5], 1e-3, Control::Rate(1.0));
    for (result, words) in [
        (on(Grid::uniform(&[8; 3], &[1.0; 3]).unwrap()), "not three"),
        (on(Grid::uniform(&[8, 4], &[1.0; 2]).unwrap()), "at least 5 cells"),
        (on(Grid::from_widths(vec![vec![1.0, 2.0, 1.0, 1.0, 1.0]]).unwrap()), "one width"),
        (fourth(&square, 1.0, &drop, Faces::Harmonic), "point or Simpson"),
        (with(drop.clone().well(well)), "wells"),
        (with(drop.clone().periodic(Axis::Y)), "periodic"),
        (with(Conditions::default()), "given pressure"),
        (of(Field::constant(&square, 1.0).into()), "smooth permeability"),
        (of(Function::new(|[_, y, _]| f64::from(y > 0.5)).into()), "inactive"),
        (of(Function::new(|[_, y, _]| y).into()), "is 0.0 at [0.0, 0.0]"),
        (of(Function::new(|[x, ..]| 1.0 / x).into()), "is inf at [0.0, 0.0]"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn grids() -> impl Strategy<Value = Grid> {
    proptest::collection::vec((5..9_usize, 0.5..2.0), 1..=2).prop_map(|axes| {
        let (counts, sizes): (Vec<_>, Vec<_>) = axes.into_iter().unzip();
        Grid::uniform(&counts, &sizes).unwrap()
    })
}

/// Values from 1/2 to 2 without any smoothness.
fn rough(scheme: &Discretization, seed: f64) -> Field {
    let shape = scheme.factor_shape();
    Field::from_fn(shape, |vertex| (seed * (shape.index(vertex) as f64).powi(2)).sin().exp2())
}

proptest! {
    #![proptest_config(Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn what_leaves_one_cell_enters_the_next_and_each_cell_balances(
        grid in grids(), rule in 0..2_usize, seed in 1.0..2.0,
    ) {
        let conditions = Conditions::unit_drop(Axis::X).inflow(Side::East, 0.5).source(3.0);
        let scheme = fourth(&grid, 1.0, &conditions, RULES[rule])?;
        let mut system = scheme.system();
        scheme.assemble(&rough(&scheme, seed), &mut system);
        crate::direct::solve(&scheme, &mut system);
        for cell in grid.shape().cells() {
            let flow = |cell, side| scheme.face_flow(&system, cell, side);
            let net: f64 = grid.shape().sides().map(|side| flow(cell, side)).sum();
            prop_assert!((net - 3.0 * grid.volume(cell)).abs() < 1e-11);
            for side in grid.shape().sides() {
                if let Some(next) = system.operator().neighbour(cell, side) {
                    prop_assert_eq!(flow(cell, side), -flow(next, side.opposite()));
                }
            }
        }
    }

    /// With `k` linear, the product of the changes of `k` and `∇u` along a face is exact too.
    #[test]
    fn cubic_pressures_are_exact_under_every_choice_of_sides(
        grid in grids(), rule in 0..2_usize, kinds in 1..16_usize, tilt in 0.0..1.0,
        c in proptest::array::uniform9(-1.0..1.0_f64),
    ) {
        let has_y = (grid.shape().dimension() - 1) as f64;
        let k = move |[x, y, _]: Point| 1.0 + tilt * (x + 2.0 * y);
        let u = move |[x, y, _]: Point| {
            x * (c[0] + x * (c[1] + x * c[2] + y * c[3]) + y * c[4])
                + y * (c[5] + y * (c[6] + y * c[7] + x * c[8]))
        };
        // Central differences with these weights are exact for quartics.
        let derivative = |f: &dyn Fn(Point) -> f64, point: Point, a: usize| {
            let at = |step: f64| f(std::array::from_fn(|b| point[b] + step * f64::from(a == b)));
            (8.0 * (at(0.5) - at(-0.5)) - (at(1.0) - at(-1.0))) / 6.0
        };
        let flux = move |point, a| k(point) * derivative(&u, point, a);
        let source = move |point| {
            -derivative(&|p| flux(p, 0), point, 0) - has_y * derivative(&|p| flux(p, 1), point, 1)
        };
        let mut conditions = Conditions::default().source(Function::new(source));
        let kinds = if kinds % (1 << (2 * grid.shape().dimension())) == 0 { 1 } else { kinds };
        for side in grid.shape().sides() {
            let (a, sign) = (side.axis().index(), if side.is_upper() { 1.0 } else { -1.0 });
            conditions = match kinds >> side.index() & 1 {
                1 => conditions.pressure(side, Function::new(u)),
                _ => conditions.inflow(side, Function::new(move |point| sign * flux(point, a))),
            };
        }
        let solved = Solved::of(fourth(&grid, Function::new(k), &conditions, RULES[rule])?);
        let error = largest_error(&grid, &solved.scheme.pressure(&solved.system), u);
        prop_assert!(error < 1e-10, "{error:e}");
    }

    #[test]
    fn a_lane_holds_what_a_single_system_does(
        grid in grids(), rule in 0..2_usize, seed in 1.0..2.0,
    ) {
        fn image<T: Number<Real = f64>>(scheme: &Discretization, factor: &Field<T>) -> Vec<T> {
            let mut system: System<T> = scheme.system();
            scheme.assemble(factor, &mut system);
            scheme.solve_fourth_order(&mut system, |a, _, f, u| a(f, u));
            let probe = scheme.probe(Quantity::Flux([0.3; 3], Axis::X)).unwrap();
            [scheme.pressure(&system).values(), &[scheme.measure(&probe, &system)]].concat()
        }
        let scheme = fourth(&grid, Function::new(k), &manufactured(1), RULES[rule])?;
        let single = rough(&scheme, seed);
        let packed = single.map(|k| Pack::from_fn(|lane| if lane == 5 { k } else { f64::NAN }));
        let lane: Vec<f64> = image(&scheme, &packed).iter().map(|pack| pack.lanes()[5]).collect();
        prop_assert_eq!(lane, image(&scheme, &single));
    }
}
