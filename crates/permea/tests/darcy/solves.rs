use permea::fv::Quantity;
use permea::grid::{Axis, Grid, Shape};
use permea::multigrid::Stopping;
use permea::{Darcy, Solution};

fn along_x(problem: &Darcy) -> (f64, usize) {
    let solution: Solution = problem.solve(&Stopping::default()).unwrap();
    assert!(solution.report().converged());
    (
        solution.value(Quantity::EffectivePermeability(Axis::X)).unwrap(),
        solution.report().iterations,
    )
}

#[test]
fn awkward_sizes_give_permeability_1() {
    for counts in [&[61, 223][..], &[100, 1, 20], &[1, 1], &[1], &[64, 256]] {
        let (effective, iterations) = along_x(&Darcy::new(Grid::unit(Shape::new(counts).unwrap())));
        assert!((effective - 1.0).abs() < 1e-12 && iterations <= 2, "{counts:?}: {effective}");
    }
}

#[test]
fn tiny_units_change_neither_the_answer_nor_the_iterations() {
    let problem = crate::expectations::rough(&[61, 47], 0.1, 3.0);
    let k = problem.realisations(1).unwrap().next().unwrap().unwrap();
    let [plain, tiny] =
        [1.0, 1e-15].map(|unit| along_x(&problem.clone().permeability(k.map(|k| k * unit))));
    assert!((tiny.0 / plain.0 / 1e-15 - 1.0).abs() < 1e-12);
    assert_eq!(tiny.1, plain.1);
}
