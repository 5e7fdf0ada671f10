//! Fourth order, faces on point values, nested levels and the hybrid.

use permea::fv::{Faces, Function, Order, Quantity};
use permea::grid::{Axis, Grid};
use permea::mlmc::{Batch, Estimator, Sampler, generator};
use permea::multigrid::Stopping;
use permea::sampling::{Kernel, Law, RandomField, Scaling, Stationary, Variables};
use permea::{Caution, Darcy, Output};

use crate::expectations::{OUTFLOW, assert_within_four_errors};

const FLUX: Quantity = Quantity::Flux([0.5, 0.5, 0.0], Axis::X);
const LOGNORMAL: Law = Law::Lognormal { mean: 0.0 };

fn field([nu, length, variance]: [f64; 3]) -> RandomField {
    let kernel = Kernel::Matern { nu, scaling: Scaling::TwoSqrtNu };
    RandomField::new(Stationary::new(kernel, variance, &[length]).unwrap())
}

fn matern(cells: &[usize], parameters: [f64; 3]) -> Darcy {
    let grid = Grid::uniform(cells, &vec![1.0; cells.len()]).unwrap();
    Darcy::new(grid).random(field(parameters), LOGNORMAL)
}

/// The references, each with its standard error, come from exact sampling and direct solves.
#[test]
fn mean_corrections_of_the_central_flux_match_the_references() {
    for (order, faces, [expected, error]) in [
        (Order::Second, Faces::Point, [-0.0467, 0.0015]),
        (Order::Fourth, Faces::Simpson, [-0.0282, 0.0011]),
    ] {
        let problem = matern(&[16, 16], [1.5, 0.1, 1.0]).order(order).faces(faces);
        let report = Estimator::fixed([16, 3200]).run(&problem.sampler([FLUX]).unwrap()).unwrap();
        let level = report.quantities[0].levels[1];
        assert_within_four_errors(level.mean, expected, &[(level.variance / 3200.0).sqrt(), error]);
    }
}

#[test]
fn a_level_has_one_law_in_all_its_roles() {
    let smooth = |cells: &[usize]| matern(cells, [1.5, 0.3, 1.0]).nested();
    for problem in [
        smooth(&[3, 5]),
        smooth(&[2, 2, 3]),
        smooth(&[2, 3, 2]).faces(Faces::Simpson),
        smooth(&[5]).order(Order::Fourth),
        smooth(&[3, 3]).order(Order::Fourth).order_from_level(1),
    ] {
        let sampler = problem.sampler([Output::log(OUTFLOW)]).unwrap().with_maps();
        let report = Estimator::fixed([2000, 480, 64]).run(&sampler).unwrap();
        let levels = &report.quantities[0].levels;
        assert!(levels[1..].iter().all(|level| level.telescoping.unwrap() < 4.0), "{levels:?}");
        // Independent fields would give twice the variance of the quantity.
        assert!(levels[2].variance < 0.5 * levels[2].fine_variance, "{levels:?}");
    }
}

/// Without variance, each level's value is known from a solve on its own.
#[test]
fn a_nested_hybrid_sample_holds_each_level_at_its_order() {
    let k = Function::new(|[x, y, _]| (3.0 * x + 2.0 * y).sin().exp());
    let on = |n| Darcy::new(Grid::uniform(&[n, n], &[1.0, 1.0]).unwrap()).permeability(k.clone());
    let sampler =
        on(4).order(Order::Fourth).order_from_level(2).nested().sampler([OUTFLOW]).unwrap();
    // Level 3 is solved in packs, and level 5 is not.
    for finest in [3, 5] {
        let generator = &mut generator(0, finest, 0);
        let mut batch = Batch::for_sampler(&sampler, finest, true, generator);
        sampler
            .sample(&mut sampler.workspace(finest, true).unwrap(), generator, &mut batch)
            .unwrap();
        for level in 0..=3 {
            let order = if level < 2 { Order::Second } else { Order::Fourth };
            let alone =
                on(4 << level).order(order).faces(Faces::Simpson).solve(&Stopping::default());
            let gap = batch.values(level, 0)[1] - alone.unwrap().value(OUTFLOW).unwrap();
            assert!(gap.abs() < 2e-7, "level {level} is off by {gap:e}");
        }
    }
}

#[test]
fn unresolved_fields_of_high_variance_are_solved_under_both_rules() {
    for (faces, most) in [(Faces::Simpson, 25.0), (Faces::Point, 60.0)] {
        let problem = matern(&[16, 16], [0.5, 0.1, 3.0]).order(Order::Fourth).faces(faces);
        let sampler = problem.sampler([OUTFLOW]).unwrap();
        Estimator::fixed([640]).run(&sampler).unwrap();
        assert!(sampler.mean_iterations(0).unwrap() < most, "{:?}", sampler.mean_iterations(0));
    }
}

#[test]
fn rough_and_unresolved_fields_draw_a_caution() {
    let cautions =
        |cells, parameters| matern(&[cells; 2], parameters).order(Order::Fourth).cautions();
    assert_eq!(cautions(16, [2.5, 0.3, 1.0]), []);
    assert_eq!(cautions(32, [1.5, 0.1, 1.0]), []);
    assert!(matches!(
        cautions(8, [1.5, 0.1, 1.0])[..],
        [Caution::Unresolved { resolving_level: 2, .. }]
    ));
    for nu in [0.5, 1.0] {
        let [Caution::Rough { smoothness, .. }] = cautions(64, [nu, 0.3, 1.0])[..] else {
            panic!()
        };
        assert!((smoothness - nu).abs() < 0.02);
    }
    let unresolved = matern(&[8, 8], [1.5, 0.1, 1.0]);
    assert_eq!(unresolved.cautions(), []);
    assert_eq!(unresolved.order(Order::Fourth).order_from_level(2).cautions(), []);

    let wavy = Function::new(|[x, ..]| (20.0 * x).sin().exp());
    let formula = Darcy::new(Grid::uniform(&[8], &[1.0]).unwrap()).permeability(wavy);
    assert!(matches!(formula.order(Order::Fourth).cautions()[..], [Caution::Unresolved { .. }]));

    let disc = Function::new(|[x, y, _]| if (x - 0.5).hypot(y - 0.5) < 0.2 { 1e4 } else { 1.0 });
    let jumping = Darcy::new(Grid::uniform(&[16, 16], &[1.0, 1.0]).unwrap()).permeability(disc);
    assert!(matches!(jumping.order(Order::Fourth).cautions()[..], [Caution::Rough { .. }]));
}

#[test]
fn what_cannot_be_served_is_refused_at_the_start() {
    let smooth = [2.5, 0.3, 1.0];
    let hybrid =
        |cells: &[usize], level| matern(cells, smooth).order(Order::Fourth).order_from_level(level);
    let refusal = |problem: Darcy| problem.sampler([OUTFLOW]).unwrap_err().to_string();
    assert!(refusal(hybrid(&[8, 8, 8], 3)).contains("not three"));
    assert!(refusal(hybrid(&[2, 2], 1)).contains("not 4×4"));

    let truncated =
        hybrid(&[8, 8], 0).random(field(smooth).truncated(4, Variables::Gaussian), LOGNORMAL);
    let error = Estimator::fixed([4]).run(&truncated.sampler([OUTFLOW]).unwrap()).unwrap_err();
    assert!(error.to_string().contains("Karhunen"), "{error}");
}
