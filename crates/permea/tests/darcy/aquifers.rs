//! Aquifers against exact solutions, and against the balance of every cell.

use std::f64::consts::PI;

use permea::Darcy;
use permea::fv::{
    Aquifer, Conditions, Feature, Period, Permeability, Quantity, Stress, Term, Time, Weighting,
};
use permea::grid::{Axis, Cell, Field, Grid, Side};
use permea::mlmc::rand::RngExt;
use permea::mlmc::{Estimator, generator};
use permea::multigrid::Stopping;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn flat(grid: &Grid, bottom: f64, top: f64) -> Aquifer {
    Aquifer::new(Field::constant(grid, top), Field::constant(grid, bottom))
}

fn everywhere(grid: &Grid, stress: Stress) -> Feature {
    Feature::new(grid.shape(), grid.shape().cells().map(|cell| (cell, stress)))
}

/// Between heads 20 and 10, `h² = 400 − 300 x/L + R x (L − x)/k`.
#[test]
fn a_water_table_converges_to_dupuits_parabola() {
    let error = |cells: usize, weighting| {
        let grid = Grid::uniform(&[cells, 1], &[1000.0, 1.0]).unwrap();
        let conditions =
            (Conditions::default().pressure(Side::West, 20.0).pressure(Side::East, 10.0))
                .in_aquifer(flat(&grid, 0.0, 50.0).water_table(|_| true).weighting(weighting))
                .feature(everywhere(&grid, Stress::Recharge { rate: 2e-3 }));
        let problem = Darcy::new(grid.clone()).permeability(5.0).conditions(conditions);
        let heads = problem.solve(&Stopping::default()).unwrap().pressure();
        let exact = |x: f64| (400.0 - 0.3 * x + 4e-4 * x * (1000.0 - x)).sqrt();
        let errors =
            grid.shape().cells().map(|cell| (heads[cell] - exact(grid.centre(cell)[0])).abs());
        errors.fold(0.0, f64::max)
    };
    for (weighting, order) in [(Weighting::Upstream, 1.0), (Weighting::Harmonic, 2.0)] {
        let [coarse, fine] = [200, 400].map(|cells| error(cells, weighting));
        assert!(((coarse / fine).log2() - order).abs() < 0.1 && fine < 0.01, "{coarse}, {fine}");
    }
}

/// The drawdown is `Q/(4πT) E₁(r² S / 4Tt)`, with `E₁(1/4) = 1.044283` and `E₁(1/8) = 1.623426`. After
/// the pump has stopped, the two are subtracted.
#[test]
fn a_pump_follows_theis_and_so_does_its_recovery() {
    let grid = Grid::uniform(&[141, 141], &[14.1, 14.1]).unwrap();
    let (shape, base) = (grid.shape(), Conditions::default().in_aquifer(flat(&grid, -4.0, 0.0)));
    let pumping = move |t| {
        let pump = ([70, 70, 0], Stress::Rate { rate: -4.0 * PI, throttle: 0.1 });
        base.clone().feature(Feature::new(shape, (t <= 1.0).then_some(pump)))
    };
    let period = Period { length: 1.0, steps: 80, growth: 1.01, is_steady: false };
    let time =
        Time::of_periods(&[period; 2]).unwrap().storage(0.25).conditions(pumping).by_period();
    let (problem, mut heads) = (Darcy::new(grid).permeability(0.25), Vec::new());
    let end = problem.evolve(&time, &Stopping::residual(1e-7), |t, now| {
        heads.extend((t.fract() == 0.0).then(|| now.pressure()[[80, 70, 0]]));
        Ok(())
    });
    // Implicit Euler lags by half a step, in which the head moves by at most 0.007.
    assert!((heads[0] + 1.044283).abs() < 7e-3 && (heads[1] + 0.579143).abs() < 7e-3, "{heads:?}");
    let budget = end.unwrap().budget();
    let net = |term| {
        budget.iter().find(|of| of.term == term).map(|of| of.volumes[0] - of.volumes[1]).unwrap()
    };
    assert!(
        (net(Term::Feature(0)) + 4.0 * PI).abs() < 1e-9
            && (net(Term::Storage) - 4.0 * PI).abs() < 1e-5
    );
}

/// Rough layers on a slope, with ridges that fall dry and pumps that ask for too much.
struct Landscape {
    grid: Grid,
    aquifer: Aquifer,
    k: [Field; 2],
    features: Vec<Vec<(Cell, Stress)>>,
}

impl Landscape {
    fn new(seed: u64) -> Self {
        let rng = &mut generator(seed, 0, 0);
        let counts = [rng.random_range(4..14), rng.random_range(3..12), rng.random_range(1..4)];
        let widths = counts.map(|n| (0..n).map(|_| rng.random_range(50.0..150.0)).collect());
        let grid = Grid::from_widths(widths.into()).unwrap();
        let (shape, slope, relief) =
            (grid.shape(), rng.random_range(0.0..3.0), rng.random_range(0.1..5.0));
        let top = Field::from_fn(shape.with_count(Axis::Z, 1), |[i, ..]| {
            slope * i as f64 + rng.random_range(0.0..relief)
        });
        let mut bottoms = Field::zeros(shape);
        for cell @ [i, j, k] in shape.cells() {
            bottoms[cell] = if k == 0 { top[cell] } else { bottoms[[i, j, k - 1]] }
                - rng.random_range(2.0..12.0);
        }
        let k = [1.0, 0.05]
            .map(|size| Field::from_fn(shape, |_| size * rng.random_range(-1.0..4.0_f64).exp()));
        let rain = 10_f64.powf(rng.random_range(-5.0..-3.0));
        let surface = || shape.with_count(Axis::Z, 1).cells();
        let on = |cells: Vec<Cell>, stress: &dyn Fn(f64) -> Stress| {
            cells.into_iter().map(|cell| (cell, stress(top[cell]))).collect()
        };
        let mut some = |count| {
            (0..count)
                .map(|_| [rng.random_range(1..counts[0]), rng.random_range(0..counts[1]), 0])
                .collect()
        };
        let features = vec![
            on(surface().collect(), &|_| Stress::Recharge { rate: rain }),
            on(surface().collect(), &|surface| Stress::Evapotranspiration {
                rate: 2e-3,
                surface,
                depth: 1.5,
            }),
            on(surface().filter(|cell| cell[0] == 0).collect(), &|top| Stress::River {
                head: top - 1.0,
                conductance: 80.0,
                bottom: top - 1.5,
            }),
            on(some(3), &|top| Stress::Drain { head: top - 2.0, conductance: 300.0 }),
            on(some(1), &|top| Stress::GeneralHead { head: top - 1.0, conductance: 2.0 }),
            on(some(2), &|_| Stress::Rate { rate: -150.0, throttle: 0.1 }),
        ];
        Self { grid, aquifer: Aquifer::new(top, bottoms).water_table(|_| true), k, features }
    }

    /// The net flow into a cell and the sum of the sizes of its terms, from the formulas in the manual.
    fn balance(&self, h: &Field, cell: Cell) -> [f64; 2] {
        let (grid, thickness) =
            (&self.grid, |cell| self.aquifer.span(cell)[1] - self.aquifer.span(cell)[0]);
        let wet = |cell| ((h[cell] - self.aquifer.span(cell)[0]) / thickness(cell)).clamp(0.0, 1.0);
        let area = grid.area(Axis::Z, cell);
        let faces = grid.shape().sides().filter_map(|side| {
            let (next, axis) = (grid.shape().neighbour(cell, side, false)?, side.axis());
            let length = |cell: Cell| grid.widths(axis)[cell[axis.index()]];
            let half = |cell| match axis {
                Axis::Z => 2.0 * self.k[1][cell] * area / thickness(cell),
                _ => {
                    2.0 * self.k[0][cell] * thickness(cell) * grid.area(Axis::Z, cell)
                        / length(cell).powi(2)
                }
            };
            let share = if axis == Axis::Z {
                1.0
            } else {
                wet(if h[next] > h[cell] { next } else { cell }).max(1e-7)
            };
            Some(share * (h[next] - h[cell]) / (half(cell).recip() + half(next).recip()))
        });
        let own =
            self.features.iter().flatten().filter(|(at, _)| *at == cell).map(|&(_, stress)| {
                match stress {
                    Stress::Recharge { rate } => rate * area,
                    Stress::Evapotranspiration { rate, surface, depth } => {
                        -rate * area * (1.0 - (surface - h[cell]) / depth).clamp(0.0, 1.0)
                    }
                    Stress::River { head, conductance, bottom } => {
                        conductance * (head - h[cell].max(bottom))
                    }
                    Stress::Drain { head, conductance } => conductance * (head - h[cell]).min(0.0),
                    Stress::GeneralHead { head, conductance } => conductance * (head - h[cell]),
                    Stress::Rate { rate, throttle } => {
                        let w = (wet(cell) / throttle).min(1.0);
                        rate * w * w * (3.0 - 2.0 * w)
                    }
                    _ => unreachable!(),
                }
            });
        faces.chain(own).fold([0.0; 2], |[net, gross], flow| [net + flow, gross + flow.abs()])
    }
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_cell_of_a_rough_landscape_balances(seed in any::<u64>()) {
        let land = Landscape::new(seed);
        let features = land.features.iter().map(|cells| Feature::new(land.grid.shape(), cells.clone()));
        let conditions = features.fold(Conditions::default().in_aquifer(land.aquifer.clone()), Conditions::feature);
        let k = Permeability::from(land.k[0].clone()).along(Axis::Z, land.k[1].clone());
        let solution = Darcy::new(land.grid.clone()).permeability(k).conditions(conditions).solve(&Stopping::default()).unwrap();
        prop_assert!(solution.report().converged());
        let heads = solution.pressure();
        let balances: Vec<_> = land.grid.shape().cells().map(|cell| land.balance(&heads, cell)).collect();
        let [worst, gross] = balances.iter().fold([0.0_f64; 2], |[worst, all], of| [worst.max(of[0].abs()), all + of[1]]);
        prop_assert!(worst < 1e-9 * gross, "{worst} of {gross}");
    }
}

/// Cells of 10 by 5 and thickness 2 have the resistance 1 between their centres.
#[test]
fn barriers_face_factors_and_leaky_sides_add_their_resistances_on_every_grid() {
    let grid = Grid::uniform(&[6, 1], &[60.0, 5.0]).unwrap();
    let wall = ([1, 0, 0], Stress::Barrier { axis: Axis::X, characteristic: 0.02 });
    let conditions = (Conditions::default().pressure(Side::West, 1.0).leaky(Side::East, 0.0, 0.05))
        .in_aquifer(flat(&grid, 3.0, 5.0))
        .feature(Feature::new(grid.shape(), [wall]));
    let factors = Field::from_fn(&grid, |[i, ..]| if i == 3 { 0.25 } else { 1.0 });
    let problem = Darcy::new(grid)
        .permeability(Permeability::from(1.0).face_factors(Axis::X, factors))
        .conditions(conditions);
    for level in 0..3 {
        let solution =
            problem.refined(level, usize::MAX).unwrap().solve(&Stopping::default()).unwrap();
        let outflow = solution.value(Quantity::Outflow(Side::East)).unwrap();
        assert!((outflow * (6.0 + 5.0 + 3.0 + 2.0) - 1.0).abs() < 1e-10, "{outflow}");
    }
}

/// One cell under rain `R` drains through a conductance `C`, so its head is `R/C`: lognormal, with the
/// sum of the two variances. In time, it nears that as `1 − (1 + C Δt/S)⁻ⁿ`.
#[test]
fn multipliers_are_lognormal_and_independent_in_every_step() {
    let grid = Grid::uniform(&[1, 1], &[1.0, 1.0]).unwrap();
    let conditions = (Conditions::default()
        .feature(everywhere(&grid, Stress::Recharge { rate: 6.0 })))
    .feature(everywhere(&grid, Stress::GeneralHead { head: 0.0, conductance: 2.0 }));
    let rainy = Darcy::new(grid).conditions(conditions).uncertain(Term::Feature(0), 0.09);
    let run = |problem: Darcy| {
        let sampler = problem.sampler([Quantity::MeanPressure]).unwrap();
        let report = Estimator::fixed([20_000]).plain(0).run(&sampler).unwrap();
        (report.quantities[0].clone(), sampler.records(&report).unwrap())
    };
    let (head, records) = run(rainy.clone().uncertain(Term::Feature(1), 0.16));
    assert!((head.mean - 3.0 * 0.125_f64.exp()).abs() < 4.0 * head.standard_error);
    assert!(
        (head.variance.value - 9.0 * 0.25_f64.exp() * 0.25_f64.exp_m1()).abs()
            < 4.0 * head.variance.rmse
    );
    assert!(records.budget.iter().map(|of| of.rates[0] - of.rates[1]).sum::<f64>().abs() < 1e-9);

    let (head, records) = run(rainy.in_time(Time::new(2.0, 4).unwrap()));
    for (step, reading) in records.histories[0].iter().enumerate() {
        let ([mean, std], share) =
            (reading.unwrap(), (1.0 - 0.5_f64.powi(step as i32 + 1)) / (15.0 / 16.0));
        assert!((mean - share * head.mean).abs() < 1e-9 && (std - share * head.std).abs() < 1e-9);
    }
    assert!((head.mean - 3.0 * 15.0 / 16.0 * 0.045_f64.exp()).abs() < 4.0 * head.standard_error);
}
