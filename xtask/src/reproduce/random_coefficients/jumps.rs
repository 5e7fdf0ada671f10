//! The benchmark coefficients of section 4, and two studies on them.

use anyhow::Result;
use permea::grid::{Field, Shape};
use permea::lfa::Window;

use super::experiment::Scheme;
use crate::reproduce::Tolerance::{Absolute, Relative};
use crate::reproduce::{Plot, Sheet};

#[derive(Debug, Clone, Copy)]
pub enum Pattern {
    Vertical,
    /// The 8×8 window of the four-corner problem, repeated.
    Corner,
    Inclusion(f64),
    Squares,
    LShapes,
}

impl Pattern {
    /// The coefficients on `m × m` cells.
    pub fn field(self, m: usize) -> Field {
        let either = |inside: bool, k: f64| if inside { k } else { 1.0 };
        square(m, |i, j| match self {
            Self::Vertical => either(i > m / 2, 1e3),
            Self::Corner => [[1e4, 1e-4], [1.0, 1e-2]][j % 8 / 5][i % 8 / 5],
            Self::Inclusion(k) => either([i, j] == [m / 2 - 1; 2], k),
            Self::Squares => either(matches!([i % 4, j % 4], [1 | 2, 1 | 2]), 1e3),
            Self::LShapes => either(matches!([i % 8, j % 8], [0..=2, 0] | [0, 0..=2]), 1e4),
        })
    }
}

pub fn square(m: usize, k: impl Fn(usize, usize) -> f64) -> Field {
    Field::from_fn(Shape::new(&[m, m]).expect("m is positive"), |[i, j, _]| k(i, j))
}

pub fn windows(sheet: &mut Sheet) -> Result<()> {
    sheet.note("The vertical jump with four Gauss–Seidel sweeps and constant transfers.");
    sheet.note("The published values for n = 2 and 4 need as many columns of each coefficient.");
    let mut points = Vec::new();
    for (n, first, published, independent) in
        [(2, 1, 0.11, 0.109), (4, 2, 0.06, 0.067), (8, 5, 0.04, 0.045)]
    {
        let window = Window::new(&square(n, |i, _| if i >= first { 1e3 } else { 1.0 }))?;
        let factor = Scheme::standard([2, 2]).analysis().factor(&window, 16)?.value();
        sheet
            .compare(format!("{n}×{n} window"), published, factor, Absolute(0.01))
            .independent(independent, Absolute(0.001));
        points.push((n as f64, factor, published));
    }
    let mut plot = Plot::new("The vertical jump", "cells a side in the window", "two-grid factor");
    plot.line("computed", points.iter().map(|&(n, factor, _)| (n, factor)));
    plot.dashed("published", points.iter().map(|&(n, _, published)| (n, published)));
    sheet.plot("factors", plot);
    Ok(())
}

/// Two grids promise convergence on the squares, yet W-cycles stall or diverge.
pub fn more_grids(sheet: &mut Sheet) -> Result<()> {
    sheet.note("Gauss–Seidel and constant transfers. W-cycles run on 128² cells, down to 4².");
    let window = Window::new(&Pattern::Squares.field(8))?;
    let mut plot = Plot::new("W-cycles on the periodic squares", "grids", "factor");
    for (sweeps, independent) in [([1, 0], 1.28), ([1, 1], 1.04), ([2, 2], 0.98)] {
        let scheme = Scheme::standard(sweeps);
        let measured = scheme.measure(&Pattern::Squares.field(128), 4, 0)?;
        sheet
            .record(format!("W{scheme} measured"), None, measured)
            .independent(independent, Relative(0.03));
        let analyse = |grids| Ok(scheme.analysis().grids(grids).factor(&window, 16)?.value());
        let factors = (2..=4).map(analyse).collect::<Result<Vec<_>>>()?;
        let [two, three] = [factors[0], factors[1]];
        sheet.claim(
            format!("W{scheme} two grids"),
            "converge: below 0.65",
            format!("{two:.3}"),
            two < 0.65,
        );
        sheet.claim(
            format!("W{scheme} three grids"),
            "warn: above 0.9",
            format!("{three:.3}"),
            three > 0.9,
        );
        sheet.record(format!("W{scheme} four grids"), None, factors[2]);
        plot.line(format!("W{scheme} predicted"), [2.0, 3.0, 4.0].into_iter().zip(factors));
        plot.dashed(format!("W{scheme} measured"), [(2.0, measured), (4.0, measured)]);
    }
    sheet.plot("factors", plot);
    Ok(())
}
