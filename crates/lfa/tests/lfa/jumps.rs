//! The jumping coefficients of Kumar, Rodrigo, Gaspar and Oosterlee.

use permea_grid::Field;
use permea_lfa::{Cycle, Method, Smoother, Transfer, Window};

use crate::{assert_near, shape};

fn window(k: impl Fn(usize, usize) -> f64) -> Window {
    Window::new(&Field::from_fn(shape(&[8, 8]), |[i, j, _]| k(i, j))).unwrap()
}

fn squares() -> Window {
    window(|i, j| if [i, j].iter().all(|n| matches!(n % 4, 1 | 2)) { 1e3 } else { 1.0 })
}

/// `thousandths` are the factors of Table 1 to one more digit, from an independent dense
/// computation. They run over the sweeps, then the restriction, then the smoother.
fn check_table(window: &Window, thousandths: [u16; 12]) {
    let mut expected = thousandths.into_iter().map(|n| f64::from(n) / 1e3);
    for smoother in [Smoother::GaussSeidel, Smoother::Jacobi] {
        for restriction in [Transfer::Constant, Transfer::Wesseling] {
            for (before, after) in [(1, 0), (1, 1), (2, 2)] {
                let method = Method::default().smoother(smoother).restriction(restriction);
                let factor = method.sweeps(before, after).factor(window, 16).unwrap();
                assert_near(factor.value(), expected.next().unwrap(), 0.001);
            }
        }
    }
}

#[test]
fn the_vertical_jump_matches_table_1() {
    let window = window(|i, _| if i > 4 { 1e3 } else { 1.0 });
    check_table(&window, [424, 175, 45, 413, 190, 67, 647, 421, 183, 628, 398, 190]);
}

#[test]
fn the_four_corners_match_table_1() {
    let window = window(|i, j| [[1e4, 1e-4], [1.0, 1e-2]][j / 5][i / 5]);
    check_table(&window, [413, 149, 35, 404, 164, 94, 629, 398, 165, 624, 405, 188]);
}

#[test]
fn single_inclusions_match_table_1() {
    let inclusion = |k| window(|i, j| if (i, j) == (3, 3) { k } else { 1.0 });
    check_table(&inclusion(1e4), [454, 206, 44, 408, 182, 110, 604, 367, 136, 605, 381, 221]);
    check_table(&inclusion(1e-4), [459, 211, 53, 414, 192, 119, 613, 378, 147, 612, 397, 232]);
}

#[test]
fn periodic_inclusions_match_table_1() {
    check_table(&squares(), [638, 434, 414, 624, 427, 416, 815, 664, 445, 815, 664, 441]);
    let l_shapes = window(|i, j| if i * j == 0 && i + j < 3 { 1e4 } else { 1.0 });
    check_table(&l_shapes, [500, 317, 215, 543, 401, 303, 714, 540, 361, 716, 560, 422]);
}

/// On 128² cells the W(2,2) cycle measures 0.98.
#[test]
fn three_grids_foresee_the_stall_on_the_squares_that_two_miss() {
    let factor = |method: Method, window: &Window| method.factor(window, 8).unwrap().value();
    let method = Method::default().sweeps(2, 2).cycle(Cycle::W);
    assert!(factor(method, &squares()) < 0.42);
    assert_near(factor(method.grids(3), &squares()), 0.98, 0.02);
    assert!(factor(method.grids(3), &window(|_, _| 1.0)) < 0.06);
}

#[test]
fn the_map_holds_the_radius_at_each_phase_and_the_factor_is_its_largest() {
    let window = Window::new(&Field::from_fn(shape(&[4, 2]), |[i, j, _]| (1 + i * i + j) as f64));
    let (window, method) = (window.unwrap(), Method::default());
    let iteration = method.iteration(&window).unwrap();
    for frequencies in [5, 6] {
        let factor = method.factor(&window, frequencies).unwrap();
        for cell in factor.map().shape().cells() {
            assert_near(factor.map()[cell], iteration.radius(factor.phase(cell)).unwrap(), 1e-10);
            assert!(factor.map()[cell] <= factor.value());
        }
        assert_near(factor.value(), iteration.radius(factor.worst_phase()).unwrap(), 1e-12);
    }
}

#[test]
fn units_and_tiling_do_not_change_the_factor() {
    let k = Field::from_fn(shape(&[4, 4]), |[i, j, _]| if i > j { 50.0 } else { 1.0 });
    let torus = |window: Window| {
        let iteration = Method::default().iteration(&window).unwrap();
        iteration.factor_on_torus(shape(&[16, 16])).unwrap().value()
    };
    let window = Window::new(&k).unwrap();
    let expected = torus(window.clone());
    assert_near(torus(window.tiled(shape(&[8, 16])).unwrap()), expected, 1e-9);
    for unit in [1e-300, 1e-15, 1e300] {
        assert_near(torus(Window::new(&k.map(|k| k * unit)).unwrap()), expected, 1e-9);
    }
}
