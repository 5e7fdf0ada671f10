//! Spectral radii at one phase and over many.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use faer::{Mat, c64};
use permea_grid::{Cell, Field, Shape};
use rayon::prelude::*;

use crate::error::check_count;
use crate::symbol::Symbol;
use crate::{LfaError, Periodic, limits, radius};

/// The angle `φ` by which a grid function turns from one window to the next, along x, y and z.
///
/// On a window of `n` cells, it gathers the frequencies `hθ = (φ + 2πm)/n`. Angles along axes
/// that the window lacks are ignored.
pub type Phase = [f64; 3];

/// The largest spectral radius over a set of phases, with the radius at each.
#[derive(Debug, Clone, PartialEq)]
pub struct Factor {
    map: Field,
    sampling: Sampling,
    worst: Cell,
}

impl Factor {
    /// The largest radius.
    pub fn value(&self) -> f64 {
        self.map[self.worst]
    }

    /// A phase where the radius is largest. Its negative is another.
    pub fn worst_phase(&self) -> Phase {
        self.phase(self.worst)
    }

    /// The radius at every phase, with `φₓ` running fastest.
    pub fn map(&self) -> &Field {
        &self.map
    }

    /// The phase of a cell of the [map](Self::map).
    pub fn phase(&self, cell: Cell) -> Phase {
        self.sampling.phase(self.map.shape(), cell)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Sampling {
    /// `φ = −π + (m + ½) 2π/N`.
    Midpoints,
    /// `φ = 2πm/N`.
    Torus,
}

impl Sampling {
    fn phase(self, map: Shape, cell: Cell) -> Phase {
        std::array::from_fn(|a| {
            let (m, n) = (cell[a] as f64, map.counts()[a] as f64);
            if self == Self::Midpoints { PI * (2.0 * m + 1.0 - n) / n } else { TAU * m / n }
        })
    }

    /// The first cell with the same radius: the symbols at `±φ` are complex conjugates. The
    /// half-open range of low frequencies spoils that where an angle is 0 or π.
    fn original(self, map: Shape, cell: Cell) -> usize {
        let counts = map.counts();
        let mirror: Cell = std::array::from_fn(|a| match self {
            Self::Midpoints => counts[a] - 1 - cell[a],
            Self::Torus => (counts[a] - cell[a]) % counts[a],
        });
        let on_edge = (0..map.dimension()).any(|a| mirror[a] == cell[a]);
        if on_edge { map.index(cell) } else { map.index(cell).min(map.index(mirror)) }
    }
}

impl Periodic {
    /// The matrix that the operator is at `phase`, with cells in the order of a field's values.
    ///
    /// # Errors
    /// If the window is past [`limits::CELLS`], the phase is not finite, or an inverse in the
    /// formula does not exist there.
    pub fn symbol(&self, phase: Phase) -> Result<Mat<c64>, LfaError> {
        let columns = self.columns().len();
        let entries = self.at(phase)?.dense(columns);
        Ok(Mat::from_fn(self.rows().len(), columns, |i, j| entries[i * columns + j]))
    }

    /// All eigenvalues of the symbol, by the QR algorithm, in no particular order.
    ///
    /// # Errors
    /// As [`Periodic::symbol`], and if the symbol is not finite.
    ///
    /// # Panics
    /// If the operator joins two different windows.
    pub fn eigenvalues(&self, phase: Phase) -> Result<Vec<c64>, LfaError> {
        let n = self.window().len();
        radius::eigenvalues(&self.at(phase)?.dense(n), n).ok_or(LfaError::NotFinite(phase))
    }

    /// The spectral radius of the symbol. This is much quicker than finding every eigenvalue.
    ///
    /// # Errors
    /// As [`Periodic::eigenvalues`].
    ///
    /// # Panics
    /// If the operator joins two different windows.
    pub fn radius(&self, phase: Phase) -> Result<f64, LfaError> {
        let n = self.window().len();
        radius::spectral_radius(&*self.at(phase)?, n).ok_or(LfaError::NotFinite(phase))
    }

    /// The spectral radius on the infinite grid, sampled at `φ = −π + (m + ½) 2π/N` along each
    /// axis, with `N = frequencies`. Phases are shared among the threads of the current rayon pool.
    ///
    /// Under strong anisotropy the radius can have a narrow ridge at `φ = 0` along the strong axis,
    /// as it does for line and ILU smoothers. Only an odd `N` samples that; an even one may give
    /// nearly zero for a method that stalls.
    ///
    /// # Errors
    /// If `frequencies` is zero or past [`limits::FREQUENCIES`] or [`limits::MODES`], and as
    /// [`Periodic::radius`].
    ///
    /// # Panics
    /// If the operator joins two different windows.
    pub fn factor(&self, frequencies: usize) -> Result<Factor, LfaError> {
        let window = self.window();
        check_size(window)?;
        check_frequencies(window, frequencies)?;
        self.sample(Shape::new(&[frequencies; 3][..window.dimension()])?, Sampling::Midpoints)
    }

    /// The exact spectral radius on a periodic grid of `cells`, which holds `N` windows along an
    /// axis and so has the phases `φ = 2πm/N`.
    ///
    /// # Errors
    /// If `cells` is not a whole number of windows or is past [`limits::MODES`], and as
    /// [`Periodic::radius`].
    ///
    /// # Panics
    /// If the operator joins two different windows.
    pub fn factor_on_torus(&self, cells: Shape) -> Result<Factor, LfaError> {
        check_count("the number of cells on the torus", cells.len(), 1, limits::MODES)?;
        self.sample(repeats(self.window(), cells)?, Sampling::Torus)
    }

    fn sample(&self, phases: Shape, sampling: Sampling) -> Result<Factor, LfaError> {
        let original = |cell| sampling.original(phases, cell);
        let distinct: Vec<Cell> =
            phases.cells().filter(|&cell| original(cell) == phases.index(cell)).collect();
        let radii: Vec<_> =
            distinct.par_iter().map(|&cell| self.radius(sampling.phase(phases, cell))).collect();
        let (mut map, mut worst) = (Field::<f64>::zeros(phases), distinct[0]);
        for (cell, radius) in distinct.into_iter().zip(radii) {
            map[cell] = radius?;
            worst = if map[cell] > map[worst] { cell } else { worst };
        }
        let map = Field::from_fn(phases, |cell| map.values()[original(cell)]);
        Ok(Factor { map, sampling, worst })
    }

    fn at(&self, phase: Phase) -> Result<Rc<Symbol>, LfaError> {
        check_size(self.rows())?;
        check_size(self.columns())?;
        Symbol::new(self, phase)
    }
}

pub(crate) fn check_size(window: Shape) -> Result<(), LfaError> {
    if window.len() > limits::CELLS { Err(LfaError::TooLarge(window)) } else { Ok(()) }
}

fn check_frequencies(window: Shape, frequencies: usize) -> Result<(), LfaError> {
    let phases = (limits::MODES / window.len()) as f64;
    let most = (phases.powf(1.0 / window.dimension() as f64) + 1e-9) as usize;
    let name = "for this window, the number of frequencies per axis";
    check_count(name, frequencies, 1, most.min(limits::FREQUENCIES))
}

/// How often `window` fits into `tiling` along each axis.
pub(crate) fn repeats(window: Shape, tiling: Shape) -> Result<Shape, LfaError> {
    let fits = |axis| tiling.count(axis).is_multiple_of(window.count(axis));
    if tiling.dimension() != window.dimension() || !window.axes().all(fits) {
        return Err(LfaError::Tiling { tiling, window });
    }
    let counts: Vec<_> = window.axes().map(|a| tiling.count(a) / window.count(a)).collect();
    Ok(Shape::new(&counts)?)
}
