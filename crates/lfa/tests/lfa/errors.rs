//! Bad requests are refused, with a message that says what to change.

use std::fmt::Debug;

use permea_grid::{Axis, Field, Shape};
use permea_lfa::{LfaError, Method, Smoother, Tuner, Window, cycles_needed};

use crate::shape;

#[track_caller]
fn assert_refused(result: Result<impl Debug, LfaError>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

fn ones(counts: &[usize]) -> Field {
    Field::constant(shape(counts), 1.0)
}

#[test]
fn odd_empty_and_huge_windows_are_refused() {
    assert_refused(Window::new(&ones(&[4, 3])), "3 cells along y, but coarsening needs an even");
    assert_refused(Window::vertex_centred(&ones(&[1])), "1 cell along x");
    assert_refused(Shape::new(&[4, 0]).map_err(LfaError::from), "the window cannot be built");
    assert_refused(Window::per_axis(&[]), "one field for each axis");
    assert_refused(Window::per_axis(&[&ones(&[2, 2]), &ones(&[2, 4])]), "all of one shape");
    assert_refused(Window::poisson(0), "cannot be built");
    assert_refused(Window::poisson(4), "cannot be built");
    assert_refused(Window::new(&ones(&[66, 64])), "past the limit of 4096");
}

#[test]
fn a_bad_coefficient_is_named_by_its_cell_in_the_field() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let mut k = ones(&[6, 4]);
        k[[5, 2, 0]] = bad;
        let words = format!("cell (x 5, y 2) is {bad}; it must be positive");
        assert_refused(Window::new(&k), &words);
        assert_refused(Window::patch(&k, [4, 2, 0], shape(&[2, 2])), &words);
    }
    let steep = Field::from_fn(shape(&[4, 4]), |[i, _, _]| if i < 2 { 1e-7 } else { 1e7 });
    assert_refused(Window::new(&steep), "clip the extreme coefficients");
    assert_refused(Window::patch(&ones(&[6, 4]), [5, 0, 0], shape(&[2, 2])), "does not fit");
    assert_refused(Window::patches(&ones(&[1, 1]), 1), "large enough");
    assert_refused(Window::patches(&Field::zeros(shape(&[9, 9])), 1), "active cells");
}

#[test]
fn settings_out_of_range_are_refused() {
    let (window, method) = (Window::poisson(2).unwrap(), Method::default());
    assert_refused(method.factor(&window, 0), "frequencies per axis must be from 1 to");
    assert_refused(method.factor(&window, usize::MAX), "frequencies per axis");
    assert_refused(method.damping(2.0).factor(&window, 4), "damping must be above 0 and below 2");
    assert_refused(method.damping(f64::NAN).smoothing_factor(&window, 4), "damping");
    assert_refused(method.sweeps(1, 101).factor(&window, 4), "sweeps must be from 0 to 100");
    assert_refused(method.grids(1).factor(&window, 4), "grids must be from 2");
    assert_refused(method.grids(3).factor(&window, 4), "multiple of 4 cells");
    assert_refused(method.smoother(Smoother::Line(Axis::Z)).factor(&window, 4), "3 axes");
    assert_refused(method.factor(&Window::vertex_centred(&ones(&[2])).unwrap(), 4), "bilinear");
    assert_refused(window.tiled(shape(&[5, 4])), "whole number");
    assert_refused(window.clone().with_spacing(&[1.0, -1.0]), "-1");
    assert_refused(window.operator().inverse().symbol([0.0; 3]), "singular");
    assert_refused(window.operator().radius([f64::NAN, 0.0, 0.0]), "finite");
    assert_refused(cycles_needed(0.5, 1.0), "tolerance");
    assert_refused(cycles_needed(f64::NAN, 0.1), "factor");
}

#[test]
fn an_overflowing_symbol_is_an_error_and_not_a_nan() {
    for side in [2, 8, 16] {
        let huge = 1e200 * Window::new(&ones(&[side, side])).unwrap().operator();
        assert_refused(huge.pow(2).factor(2), "no finite eigenvalues");
    }
}

#[test]
fn a_failure_among_many_windows_names_the_window() {
    let windows = [2, 1].map(|dimension| Window::poisson(dimension).unwrap());
    assert_refused(Method::default().smoother(Smoother::Ilu).distribution(&windows, 2), "window 1");
    assert_refused(Method::default().distribution(&[], 2), "at least one window");
    assert_refused(Tuner::new(Method::default()).tune(&[], 2), "at least one window");
}
