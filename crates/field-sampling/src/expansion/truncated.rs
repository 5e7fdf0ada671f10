//! Sampling a truncated expansion.
//!
//! Each level has its own expansion. The coarse variables are a combination of the fine ones that
//! keeps their law: orthonormal if they are Gaussian, a signed permutation if they are uniform.

use faer::{Mat, MatMut, MatRef};
use permea_grid::{Grid, Number, Pack, Shape};

use super::KarhunenLoeve;
use crate::Memory;
use crate::dense::{orthonormalised, product, set_product};
use crate::lattice::cells_of_both_levels;

/// The law of the independent variables `ξ` of a truncated expansion.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Variables {
    /// Standard normal.
    #[default]
    Gaussian,
    /// Uniform on `±√3`.
    Uniform,
}

impl Variables {
    /// The value below which a variable falls with this probability, kept finite at 0 and 1.
    pub(crate) fn quantile(self, probability: f64) -> f64 {
        const MARGIN: f64 = f64::EPSILON / 2.0;
        match self {
            Self::Gaussian => spec_math::cephes64::ndtri(probability.clamp(MARGIN, 1.0 - MARGIN)),
            Self::Uniform => 12f64.sqrt() * (probability - 0.5),
        }
    }
}

pub(crate) struct Truncated {
    pub variables: Variables,
    /// In column `q`, the field that multiplies `ξ_q`.
    pub fine: Mat<f64>,
    coarse: Option<Mat<f64>>,
}

impl Truncated {
    pub fn new(
        fine: KarhunenLoeve,
        coarse: Option<(KarhunenLoeve, &Grid)>,
        variables: Variables,
    ) -> Self {
        let coarse = coarse.map(|(coarse, grid)| {
            let overlaps = overlaps(&fine, &coarse, grid);
            let matching = match variables {
                Variables::Gaussian => orthonormalised(overlaps),
                Variables::Uniform => nearest_signed_permutation(overlaps),
            };
            product(scaled_modes(coarse).as_ref(), matching.transpose())
        });
        Self { variables, fine: scaled_modes(fine), coarse }
    }

    pub fn memory(terms: usize, cells: Shape, coupled: bool) -> Memory {
        Memory::new(
            8 * terms * cells_of_both_levels(cells, coupled),
            8 * terms * Pack::<f64>::LANES,
        )
    }

    pub fn terms(&self) -> usize {
        self.fine.ncols()
    }

    /// The fields of the variables in each row of `xi`.
    pub fn evaluate(&self, xi: MatRef<f64>, fine: MatMut<f64>, coarse: Option<MatMut<f64>>) {
        set_product(fine, xi, self.fine.transpose());
        if let Some((coarse, terms)) = coarse.zip(self.coarse.as_ref()) {
            set_product(coarse, xi, terms.transpose());
        }
    }
}

fn scaled_modes(KarhunenLoeve { mut modes, eigenvalues, .. }: KarhunenLoeve) -> Mat<f64> {
    for (q, eigenvalue) in eigenvalues.iter().enumerate() {
        modes.col_as_slice_mut(q).iter_mut().for_each(|value| *value *= eigenvalue.sqrt());
    }
    modes
}

/// The inner products of fine modes, in rows, with coarse ones, up to a common factor.
fn overlaps(fine: &KarhunenLoeve, coarse: &KarhunenLoeve, grid: &Grid) -> Mat<f64> {
    let mut restricted = Mat::zeros(coarse.cells.len(), fine.terms());
    for q in 0..fine.terms() {
        let sums = restricted.col_as_slice_mut(q);
        for (cell, value) in fine.cells.cells().zip(fine.mode(q)) {
            let parent = cell.map(|i| i / 2);
            sums[coarse.cells.index(parent)] += value * grid.volume(parent);
        }
    }
    product(restricted.transpose(), coarse.modes.as_ref())
}

/// Gives each coarse mode in turn the most similar fine mode that is still free.
fn nearest_signed_permutation(overlaps: Mat<f64>) -> Mat<f64> {
    let mut matching = Mat::zeros(overlaps.nrows(), overlaps.ncols());
    let mut free: Vec<usize> = (0..overlaps.nrows()).collect();
    for j in 0..overlaps.ncols() {
        let size = |slot: &usize| overlaps[(free[*slot], j)].abs();
        let best = (0..free.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        let i = free.swap_remove(best.expect("the fine level has no fewer terms"));
        matching[(i, j)] = overlaps[(i, j)].signum();
    }
    matching
}
