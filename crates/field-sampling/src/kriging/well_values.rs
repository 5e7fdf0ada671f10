//! Drawing the field's values at the wells, jointly with those in the cells.
//!
//! Each well in turn is drawn from its law given the cells around it, on both levels, and the
//! nearest earlier wells. These screen it from the rest of the field.

use faer::Mat;
use permea_grid::{Cell, Number, Point, Shape};

use super::NOT_DEFINITE;
use crate::dense::Cholesky;
use crate::lattice::{Lattice, lag};
use crate::{Covariance, Memory, SamplingError};

const EARLIER_WELLS: usize = 24;
/// Keeps the covariance matrices of smooth fields definite.
const JITTER: f64 = 1e-12;
/// Means need no exact regression, and this keeps their weights small.
const JITTER_OF_MEANS: f64 = 1e-8;

pub(crate) struct WellValues(Vec<Regression>);

/// The covariances of cells that hold means of the field, with each other and with a point.
pub(crate) struct Means<'a> {
    pub among: &'a dyn Fn(Cell, Cell) -> f64,
    pub with_point: &'a dyn Fn(Cell, Point) -> f64,
}

#[derive(Clone, Copy)]
enum Source {
    Cell { level: usize, index: usize },
    Well(usize),
}

/// One well's value is `Σ weight · source` plus independent noise of this deviation.
struct Regression {
    terms: Vec<(Source, f64)>,
    deviation: f64,
}

/// Cells per axis around each well. Few wells can afford more.
fn box_width(wells: usize, cells: Shape) -> usize {
    (if wells <= 32 { [16, 12, 6] } else { [16, 10, 4] })[cells.dimension() - 1]
}

impl WellValues {
    /// `levels` holds the cells of the fine level, and then those of any coarse one.
    pub fn memory(wells: usize, levels: &[Shape]) -> Memory {
        let width = box_width(wells, levels[0]);
        let around =
            |cells: &Shape| cells.counts().iter().map(|&n| n.min(width)).product::<usize>();
        let sources = levels.iter().map(around).sum::<usize>() + wells.min(EARLIER_WELLS);
        let plan = wells * (2 * size_of::<Regression>() + sources * size_of::<(Source, f64)>());
        // One regression at a time, with its sources and the earlier wells in order.
        Memory::new(plan, 0).borrowing(Cholesky::bytes(sources) + 256 * sources + 32 * wells)
    }

    pub fn new(
        covariance: &dyn Covariance,
        wells: &[Point],
        levels: &[Lattice],
    ) -> Result<Self, SamplingError> {
        let width = box_width(wells.len(), levels[0].cells);
        let regress = |(w, &well): (usize, &Point)| {
            let mut sources = Vec::new();
            for (level, lattice) in levels.iter().enumerate() {
                for cell in lattice.cells_around(well, width) {
                    let source = Source::Cell { level, index: lattice.cells.index(cell) };
                    if lattice.is_site(cell, well) {
                        return Ok(Regression { terms: vec![(source, 1.0)], deviation: 0.0 });
                    }
                    sources.push((source, lattice.site(cell)));
                }
            }
            sources.extend(earlier(covariance, wells, w));
            let among = |i: usize, j: usize| covariance.at(lag(sources[i].1, sources[j].1));
            let with_well = |i: usize| covariance.at(lag(well, sources[i].1));
            Regression::new(&sources, &among, &with_well, covariance.variance(), JITTER)
        };
        wells.iter().enumerate().map(regress).collect::<Result<_, _>>().map(Self)
    }

    /// For one level whose cells hold means.
    pub fn of_means(
        covariance: &dyn Covariance,
        wells: &[Point],
        lattice: &Lattice,
        means: &Means,
    ) -> Result<Self, SamplingError> {
        let width = [8, 6, 4][lattice.cells.dimension() - 1];
        let regress = |(w, &well): (usize, &Point)| {
            let cells: Vec<Cell> = lattice.cells_around(well, width).collect();
            let source = |&cell: &Cell| {
                (Source::Cell { level: 0, index: lattice.cells.index(cell) }, lattice.site(cell))
            };
            let sources: Vec<_> =
                cells.iter().map(source).chain(earlier(covariance, wells, w)).collect();
            let with_point = |i: usize, point: Point| match cells.get(i) {
                Some(&cell) => (means.with_point)(cell, point),
                None => covariance.at(lag(point, sources[i].1)),
            };
            // Only the lower triangle is asked for, where a cell in row `i` means one in column `j`.
            let among = |i: usize, j: usize| match cells.get(i) {
                Some(&cell) => (means.among)(cell, cells[j]),
                None => with_point(j, sources[i].1),
            };
            Regression::new(
                &sources,
                &among,
                &|i| with_point(i, well),
                covariance.variance(),
                JITTER_OF_MEANS,
            )
        };
        wells.iter().enumerate().map(regress).collect::<Result<_, _>>().map(Self)
    }

    /// The number of weights over all wells.
    pub fn weights(&self) -> usize {
        self.0.iter().map(|well| well.terms.len()).sum()
    }

    /// Replaces the standard normal numbers in `values` by the values at the wells.
    pub fn draw<T: Number>(&self, fields: [&[T]; 2], values: &mut [T]) {
        for (w, Regression { terms, deviation }) in self.0.iter().enumerate() {
            let term = |&(source, weight): &(Source, f64)| match source {
                Source::Cell { level, index } => T::splat(weight) * fields[level][index],
                Source::Well(other) => T::splat(weight) * values[other],
            };
            values[w] = terms.iter().map(term).fold(T::splat(*deviation) * values[w], T::add);
        }
    }

    /// What the regressions on one level's `cells` and on earlier wells leave of these `values`.
    pub fn unexplained<T: Number>(&self, cells: &[T], values: &[T], parts: &mut [T]) {
        for ((Regression { terms, .. }, part), &value) in self.0.iter().zip(parts).zip(values) {
            let term = |&(source, weight): &(Source, f64)| match source {
                Source::Cell { index, .. } => T::splat(weight) * cells[index],
                Source::Well(other) => T::splat(weight) * values[other],
            };
            *part = terms.iter().map(term).fold(value, T::sub);
        }
    }

    /// Adds the weights that the values and the cells have in the unexplained part of well `w`.
    pub fn weigh_unexplained(&self, w: usize, values: &mut [f64], cells: &mut [f64]) {
        values[w] += 1.0;
        for &(source, weight) in &self.0[w].terms {
            match source {
                Source::Cell { index, .. } => cells[index] -= weight,
                Source::Well(other) => values[other] -= weight,
            }
        }
    }

    /// The transpose of a draw on one level: replaces the weights of the wells' values by those of
    /// their normal numbers, and adds those of the cells to `cells`.
    pub fn transpose<T: Number>(&self, weights: &mut [T], cells: &mut [T]) {
        for (w, Regression { terms, deviation }) in self.0.iter().enumerate().rev() {
            let own = weights[w];
            for &(source, weight) in terms {
                match source {
                    Source::Cell { index, .. } => cells[index] += T::splat(weight) * own,
                    Source::Well(other) => weights[other] += T::splat(weight) * own,
                }
            }
            weights[w] = T::splat(*deviation) * own;
        }
    }
}

/// The wells before `w` that are most correlated with it.
fn earlier(
    covariance: &dyn Covariance,
    wells: &[Point],
    w: usize,
) -> impl Iterator<Item = (Source, Point)> {
    let likeness = |other: usize| (covariance.at(lag(wells[w], wells[other])).abs(), other);
    let mut earlier: Vec<_> = (0..w).map(likeness).collect();
    earlier.sort_by(|a, b| b.0.total_cmp(&a.0));
    earlier.into_iter().take(EARLIER_WELLS).map(|(_, other)| (Source::Well(other), wells[other]))
}

impl Regression {
    /// From the covariances of the sources with each other and with the well.
    fn new(
        sources: &[(Source, Point)],
        among: &dyn Fn(usize, usize) -> f64,
        with_well: &dyn Fn(usize) -> f64,
        variance: f64,
        jitter: f64,
    ) -> Result<Self, SamplingError> {
        let n = sources.len();
        let entry = |i: usize, j: usize| among(i, j) + f64::from(i == j) * jitter * variance;
        let factor = Cholesky::new(n, &entry, 0.0).map_err(|_| NOT_DEFINITE)?;
        let cross = Mat::from_fn(1, n, |_, i| with_well(i));
        let mut weights = cross.clone();
        factor.solve(weights.as_mut());
        let explained: f64 = (0..n).map(|i| weights[(0, i)] * cross[(0, i)]).sum();
        Ok(Self {
            terms: (0..n).map(|i| (sources[i].0, weights[(0, i)])).collect(),
            deviation: (variance - explained).max(0.0).sqrt(),
        })
    }
}

#[cfg(test)]
mod tests {
    use permea_grid::Grid;

    use super::*;
    use crate::{Kernel, Scaling, Stationary};

    /// The largest error in the covariance of a well with a fine cell.
    fn screening_error(nu: f64, counts: &[usize], wells: u32) -> f64 {
        let kernel = Kernel::Matern { nu, scaling: Scaling::SqrtTwoNu };
        let covariance = Stationary::new(kernel, 1.0, &[0.2]).unwrap();
        let lattice =
            Lattice::new(&Grid::uniform(counts, &vec![1.0; counts.len()]).unwrap()).unwrap();
        let spread = |w| [0.819, 0.671, 0.550].map(|step| (step * f64::from(w)).fract());
        let wells: Vec<_> = (1..=wells).map(|w| lattice.local([0.0; 3], spread(w))).collect();
        let plan = WellValues::new(&covariance, &wells, std::slice::from_ref(&lattice)).unwrap();
        let (sites, mut worst) = (lattice.sites(), 0.0_f64);
        for &site in sites.iter().step_by(7) {
            // The draw is linear, so it maps covariances with the cells to those with the wells.
            let with = |points: &[Point]| -> Vec<f64> {
                points.iter().map(|&point| covariance.at(lag(site, point))).collect()
            };
            let mut found = vec![0.0; wells.len()];
            plan.draw([&with(&sites), &[]], &mut found);
            worst = found.iter().zip(with(&wells)).fold(worst, |w, (a, b)| w.max((a - b).abs()));
        }
        worst
    }

    #[test]
    fn nearby_cells_screen_a_well_from_the_rest() {
        let cases: [(f64, &[usize], u32, f64); 6] = [
            (0.5, &[12, 12], 5, 1e-11),
            (0.5, &[32, 32], 5, 1e-3),
            (0.5, &[32, 32], 40, 1e-3),
            (1.5, &[32, 32], 40, 1e-3),
            (0.5, &[12, 12, 12], 5, 1e-2),
            (0.5, &[12, 12, 12], 40, 1e-2),
        ];
        for (nu, counts, wells, bound) in cases {
            let error = screening_error(nu, counts, wells);
            assert!(error < bound, "ν = {nu}, {counts:?} cells, {wells} wells: {error}");
        }
    }
}
