//! The grids of the paper's solver, and its two cycles.

use permea_fv_discretization::{Condition, Conditions, Permeability};
use permea_grid::{Axis, Field, Grid};
use permea_multigrid::{Monitor, Report, Stopping};

use super::Relaxation;
use super::level::{Coupling, Level, Medium, parent};
use crate::algebra::Multiplier;
use crate::basis::Block;
use crate::tiles::{Lanes, Tiles, largest_norm};
use crate::{ChaosError, TripleProducts};

/// The most V-cycles on the line, within one cycle of line coarsening.
const LINE_CYCLES: usize = 20;

pub(crate) struct Hierarchy {
    options: Relaxation,
    coupling: Coupling,
    norms: Vec<f64>,
    /// From the finest to the coarsest.
    levels: Vec<Level>,
    /// The level that is a single line, under line coarsening.
    line: Option<usize>,
}

impl Hierarchy {
    pub fn new(
        options: Relaxation,
        (grid, permeability, conditions): (&Grid, &Permeability, &Conditions),
        multiplier: &Multiplier,
        capacity: Option<&Field>,
    ) -> Result<Self, ChaosError> {
        options.check()?;
        let (Multiplier { basis, factor, .. }, shape) = (multiplier, grid.shape());
        let bases = shape.axes().map(|axis| permeability.field(grid, axis));
        let bases = bases.collect::<Result<Vec<_>, _>>()?;
        if !conditions.wells().is_empty()
            || shape.sides().any(|side| matches!(conditions.on(side), Condition::Periodic))
            || bases.iter().any(|k| k.values().contains(&0.0))
        {
            return Err(ChaosError::Unsuitable(
                "the relaxation solver takes no wells, inactive cells or periodic sides; use the \
                 default solver",
            ));
        }
        let terms = factor.terms_for(basis.degree())?;
        let open =
            shape.sides().filter(|&side| matches!(conditions.on(side), Condition::Pressure(_)));
        let coupling = Coupling {
            triples: TripleProducts::new(basis, &terms)?,
            block: Block::up_to(basis.degree()),
            modes: basis.len(),
            terms: terms.len(),
            conditions: open.fold(Conditions::default(), |all, side| all.pressure(side, 0.0)),
        };
        let lambda = factor.coefficients(&terms);
        let times_factor = |k: &Field| {
            let cells = lambda.chunks_exact(terms.len()).zip(k.values());
            cells.flat_map(|(lambda, k)| lambda.iter().map(move |lambda| k * lambda)).collect()
        };
        let mut medium = Medium {
            grid: grid.clone(),
            k: bases.iter().map(|k| times_factor(k)).collect(),
            capacity: capacity.map_or_else(|| vec![0.0; shape.len()], |c| c.values().to_vec()),
        };

        let (mut levels, mut line, along) = (Vec::new(), None, options.line(grid));
        loop {
            levels.push(Level::new(&medium, &coupling)?);
            let shape = medium.grid.shape();
            let mut axes: Vec<Axis> = shape.axes().filter(|&axis| shape.count(axis) > 1).collect();
            match along {
                Some(along) if axes.iter().any(|&axis| axis != along) => {
                    axes.retain(|&a| a != along)
                }
                Some(_) => line = line.or(Some(levels.len() - 1)),
                None => {}
            }
            let is_small = shape.counts().iter().all(|&count| count <= 2);
            if axes.is_empty() || options.levels.map_or(is_small, |most| levels.len() == most) {
                return Ok(Self {
                    options,
                    coupling,
                    norms: basis.classical_norms(),
                    levels,
                    line,
                });
            }
            medium = medium.coarsened(&axes, terms.len());
        }
    }

    /// Solves `(capacity + A) u = f`, from the zeros in `u`.
    pub fn solve(&mut self, tiles: Tiles, f: &[Lanes], u: &mut [Lanes], goal: &Stopping) -> Report {
        self.levels[0].f = (0..tiles.cells).flat_map(|cell| tiles.at(f, cell)).collect();
        self.levels[0].u.fill(0.0);
        let report = self.iterate(0, self.options.max_cycles, goal);
        let cells = self.levels[0].u.chunks_exact(tiles.width).enumerate();
        cells.for_each(|(cell, values)| tiles.add_at(u, cell, values));
        report
    }

    fn iterate(&mut self, depth: usize, max_cycles: usize, goal: &Stopping) -> Report {
        let (mut monitor, mut report) =
            (Monitor::new(&goal.max_iterations(max_cycles), 0.0), Report::default());
        loop {
            let mut squares = vec![0.0; self.coupling.modes];
            self.levels[depth].residuals(&self.coupling, |_, r| {
                squares.iter_mut().zip(r).for_each(|(sum, r)| *sum += r * r);
            });
            if monitor.stops_at(&mut report, largest_norm(squares, &self.norms), || f64::INFINITY) {
                return report;
            }
            self.cycle(depth, goal);
        }
    }

    fn cycle(&mut self, depth: usize, goal: &Stopping) {
        self.smooth(depth);
        let (coupling, modes) = (&self.coupling, self.coupling.modes);
        let [fine, coarse, ..] = &mut self.levels[depth..] else { return };
        let shapes = (fine.shape, coarse.shape);
        let above = |cell| shapes.1.index(parent(shapes.0, shapes.1, cell)) * modes;
        coarse.f.fill(0.0);
        coarse.u.fill(0.0);
        fine.residuals(coupling, |cell, r| {
            coarse.f[above(cell)..].iter_mut().zip(r).for_each(|(f, r)| *f += r);
        });

        if self.line == Some(depth + 1) {
            self.iterate(depth + 1, LINE_CYCLES, goal);
        } else {
            self.cycle(depth + 1, goal);
        }

        let [fine, coarse, ..] = &mut self.levels[depth..] else { return };
        for (cell, u) in fine.shape.cells().zip(fine.u.chunks_exact_mut(modes)) {
            u.iter_mut().zip(&coarse.u[above(cell)..]).for_each(|(u, change)| *u += change);
        }
        self.smooth(depth);
    }

    fn smooth(&mut self, depth: usize) {
        for _ in 0..self.options.outer {
            self.levels[depth].relax(&self.coupling, &self.options);
        }
    }
}
