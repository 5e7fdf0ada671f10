//! Adjoint gradients against central differences.

use permea::fv::{
    Aquifer, Conditions, Control, Faces, Feature, Period, Permeability, Quantity, Stress, Term,
    Time, Well,
};
use permea::grid::{Axis, Field, Grid, Side};
use permea::inference::{Model, Observation};
use permea::mlmc::generator;
use permea::multigrid::Stopping;
use permea::sampling::{Kernel, Law, RandomField, Stationary};
use permea::{Darcy, Error, Output};

fn random(problem: Darcy, variance: f64, law: Law) -> Darcy {
    let length = 0.3 * problem.grid().size(Axis::X);
    problem.random(
        RandomField::new(Stationary::new(Kernel::Exponential, variance, &[length]).unwrap()),
        law,
    )
}

const LOGNORMAL: Law = Law::Lognormal { mean: 0.2 };

/// Compares the slope of each output along a random direction, at a random point in each lane.
fn check(problem: &Darcy, outputs: &[Output]) {
    // So small an error asks for solves to a residual of 1e-12, and adjoints to 1e-9.
    let observed = outputs.iter().map(|&output| (output, Observation { value: 0.0, std: 1e-12 }));
    let model = problem.inverse([Quantity::MeanPressure], observed).unwrap();
    let (lanes, workspace, step) = (model.lanes(), &mut model.workspace().unwrap(), 1e-5);
    let [z, direction] = [0, 1].map(|key| {
        let mut z = vec![0.0; model.parameters() * lanes];
        model.draw(workspace, &mut generator(1, key, 0), &mut z);
        z
    });
    let [below, above, here] = [-step, step, 0.0].map(|step| {
        let z: Vec<f64> = z.iter().zip(&direction).map(|(z, towards)| z + step * towards).collect();
        let mut values = vec![0.0; outputs.len() * lanes];
        model.simulate(workspace, &z, &mut values).unwrap();
        values
    });
    // Measuring must leave the simulation as it was.
    model
        .measure(workspace, &mut vec![0.0; lanes], &mut vec![0.0; model.vector_len() * lanes])
        .unwrap();
    for (number, output) in outputs.iter().enumerate() {
        let weights: Vec<f64> = (0..here.len()).map(|i| f64::from(i / lanes == number)).collect();
        let mut gradient = vec![0.0; z.len()];
        model.pull_back(workspace, &weights, &mut gradient).unwrap();
        let differences: Vec<f64> = (number * lanes..(number + 1) * lanes)
            .map(|i| (above[i] - below[i]) / (2.0 * step))
            .collect();
        let size = differences.iter().fold(0.0, |size, slope| slope.abs().max(size));
        assert!(size > 1e-6 * here[number * lanes].abs(), "{output:?} does not vary");
        for (lane, difference) in differences.into_iter().enumerate() {
            let terms = gradient.iter().zip(&direction).skip(lane).step_by(lanes);
            let slope: f64 = terms.map(|(gradient, towards)| gradient * towards).sum();
            // The differences divide the solver's error by the step.
            assert!(
                (slope - difference).abs() < 1e-5 * size,
                "{output:?}: {slope} for {difference}"
            );
        }
    }
}

fn outputs(quantities: &[Quantity]) -> Vec<Output> {
    quantities.iter().map(|&quantity| quantity.into()).collect()
}

#[test]
fn flow_through_a_block_in_lanes_and_alone() {
    let quantities = [
        Quantity::Pressure([0.3, 0.6, 0.0]),
        Quantity::Outflow(Side::West),
        Quantity::EffectivePermeability(Axis::X),
        Quantity::Flux([0.5, 0.97, 0.0], Axis::Y),
        Quantity::MeanPressure,
    ];
    let block = |cells| Darcy::new(Grid::uniform(&[cells, cells + 1], &[1.0; 2]).unwrap());
    let wrapped = Conditions::unit_drop(Axis::X).periodic(Axis::Y);
    check(&random(block(97), 1.0, LOGNORMAL), &outputs(&quantities));
    check(&random(block(6).conditions(wrapped), 1.0, LOGNORMAL), &outputs(&quantities));
    let linear = random(block(6).faces(Faces::Arithmetic), 0.02, Law::Linear).uncertain(None, 0.3);
    check(&linear, &[Output::log(quantities[2]), quantities[3].into()]);
}

#[test]
fn wells_in_uneven_anisotropic_rock_with_holes() {
    let grid =
        Grid::from_widths(vec![vec![1.0, 2.0, 1.5, 1.0, 1.2], vec![1.0; 4], vec![0.5, 1.0, 2.0]])
            .unwrap();
    let k = Field::from_fn(
        &grid,
        |[i, j, k]| if [i, j] == [2, 1] { 0.0 } else { 1.0 + (i + 2 * k) as f64 },
    );
    let rock = Darcy::new(grid).permeability(Permeability::from(k).along(Axis::Z, 0.3));
    let well = |at, control| Well::new(at, 0.01, control);
    let doublet = Conditions::default().well(well([0.5, 0.5], Control::Rate(2.0)));
    let (head, bore) = (Quantity::Pressure([5.0, 2.0, 1.0]), Quantity::WellPressure(0));

    let closed = doublet.clone().well(well([6.0, 3.5], Control::Rate(-2.0)));
    check(&random(rock.clone().conditions(closed), 1.0, LOGNORMAL), &outputs(&[head, bore]));
    let open = doublet.well(well([6.0, 3.5], Control::Pressure(-1.0))).pressure(Side::North, 1.0);
    let all = outputs(&[head, bore, Quantity::WellRate(1), Quantity::Outflow(Side::North)]);
    let problem = random(rock.conditions(open), 1.0, LOGNORMAL);
    check(&problem, &all);
    check(&problem.uncertain(Term::Well(0), 0.2).uncertain(Term::Well(1), 0.2), &all);
}

const RIVER: Term = Term::Feature(0);

/// Two layers with every kind of feature. The upper one has a water table.
fn valley(columns: usize, pumping: f64) -> (Grid, Conditions) {
    let grid = Grid::uniform(&[columns, 6, 2], &[100.0 * columns as f64, 600.0, 30.0]).unwrap();
    let shape = grid.shape();
    let top = Field::constant(shape.with_count(Axis::Z, 1), 30.0);
    let bottoms = Field::from_fn(shape, |[i, _, k]| 12.0 - 14.0 * k as f64 + 0.1 * i as f64);
    let line = |i, stress: &dyn Fn(f64) -> Stress| {
        Feature::new(shape, (0..6).map(|j| ([i, j, 0], stress(j as f64))))
    };
    let surface =
        |stress| Feature::new(shape, shape.cells().filter(|c| c[2] == 0).map(|c| (c, stress)));
    let features = [
        line(1, &|j| Stress::River { head: 19.0 + j, conductance: 30.0, bottom: 18.5 + j }),
        surface(Stress::Recharge { rate: 1e-3 }),
        line(4, &|j| Stress::Drain { head: 19.0 + j, conductance: 20.0 }),
        Feature::new(
            shape,
            [0, 1].map(|j| ([6, j, 0], Stress::FixedHead { head: 18.0 + j as f64 })),
        ),
        Feature::new(shape, [([3, 3, 0], Stress::Rate { rate: -pumping, throttle: 0.9 })]),
        line(2, &|_| Stress::Barrier { axis: Axis::X, characteristic: 0.02 }),
        surface(Stress::Evapotranspiration { rate: 5e-4, surface: 24.0, depth: 8.0 }),
    ];
    let conditions = Conditions::default()
        .in_aquifer(Aquifer::new(top, bottoms).water_table(|cell| cell[2] == 0))
        .leaky(Side::West, 21.0, 0.02)
        .pressure(Side::South, 20.0)
        .well(Well::new([550.0, 450.0], 0.1, Control::Rate(-pumping)));
    (grid, features.into_iter().fold(conditions, Conditions::feature))
}

fn uncertain((grid, conditions): (Grid, Conditions)) -> Darcy {
    let problem = random(Darcy::new(grid).permeability(4.0).conditions(conditions), 0.5, LOGNORMAL);
    let terms = [0, 1, 2, 4, 5, 6].map(Term::Feature).into_iter().chain([Term::Well(0)]);
    terms.fold(problem.uncertain(None, 0.1), |problem, term| problem.uncertain(term, 0.1))
}

fn in_the_valley() -> Vec<Output> {
    let terms = [0, 2, 3, 4, 6]
        .map(Term::Feature)
        .into_iter()
        .chain([Side::West, Side::South].map(Term::Side));
    let local = [
        Quantity::Pressure([320.0, 410.0, 5.0]),
        Quantity::Flux([290.0, 250.0, 5.0], Axis::X),
        Quantity::WellPressure(0),
        Quantity::MeanPressure,
    ];
    terms.map(Quantity::Exchange).chain(local).map(Output::from).collect()
}

#[test]
fn a_water_table_with_every_feature_and_multiplier() {
    check(&uncertain(valley(7, 60.0)), &in_the_valley());
}

#[test]
fn a_wide_water_table_whose_adjoint_is_iterated() {
    let grid = Grid::uniform(&[34, 34], &[1000.0; 2]).unwrap();
    let shape = grid.shape();
    let aquifer =
        Aquifer::new(Field::constant(shape, 40.0), Field::zeros(shape)).water_table(|_| true);
    let conditions = Conditions::default()
        .in_aquifer(aquifer)
        .pressure(Side::West, 25.0)
        .pressure(Side::East, 8.0);
    let problem = random(Darcy::new(grid).conditions(conditions), 1.0, LOGNORMAL);
    check(
        &problem,
        &outputs(&[Quantity::Pressure([700.0, 300.0, 0.0]), Quantity::Outflow(Side::East)]),
    );
}

#[test]
fn periods_in_time_from_a_steady_start() {
    let period = |length, steps, growth| Period { length, steps, growth, is_steady: false };
    let time = Time::of_periods(&[period(30.0, 3, 1.5), period(40.0, 2, 1.0)]).unwrap();
    let pumping = |t: f64| valley(7, if t > 0.0 && t <= 30.0 { 200.0 } else { 20.0 }).1;
    let time = time.storage(1e-4).specific_yield(0.1).steady_start().conditions(pumping);
    let mut all = in_the_valley();
    all.push(Quantity::Exchange(Term::Storage).into());
    let early: Vec<Output> = all.iter().map(|output| output.at_time(10.0)).collect();
    check(&uncertain(valley(7, 0.0)).in_time(time), &[all, early].concat());

    let time = Time::new(0.1, 6).unwrap().initial(0.3);
    let block = Darcy::new(Grid::uniform(&[5, 4], &[1.0; 2]).unwrap()).in_time(time);
    let head = Output::from(Quantity::Pressure([0.3, 0.4, 0.0]));
    check(&random(block, 1.0, LOGNORMAL), &[head, head.at_time(0.05)]);
}

#[test]
fn a_sensitivity_map_foretells_the_change_of_one_cell() {
    let (grid, conditions) = valley(7, 60.0);
    let with = |cell, change: f64| {
        let k = Field::from_fn(&grid, |own| if own == cell { 4.0 * change.exp() } else { 4.0 });
        Darcy::new(grid.clone()).permeability(k).conditions(conditions.clone())
    };
    let baseflow = Quantity::Exchange(RIVER);
    let map = with([0; 3], 0.0).sensitivity(baseflow).unwrap();
    for cell in [[1, 2, 0], [6, 0, 0], [3, 4, 1]] {
        let [below, above] = [-1e-4, 1e-4].map(|change| {
            let solution = with(cell, change).solve(&Stopping::residual(1e-13).or_rounding_floor());
            solution.unwrap().value(baseflow).unwrap()
        });
        let difference = (above - below) / 2e-4;
        assert!((map.by_log_permeability[cell] - difference).abs() < 1e-7 * map.value.abs());
    }
    let path = Quantity::TravelTime { from: [300.0, 300.0, 5.0], porosity: 0.2, max_time: 1e9 };
    assert!(matches!(with([0; 3], 0.0).sensitivity(path), Err(Error::NotSmooth { output: 0 })));
}
