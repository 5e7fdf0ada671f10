//! Symmetric sparse matrices, kept as a triangle and the sums of the rows.

use std::sync::OnceLock;

use faer::Index;
use faer::sparse::SparseColMatRef;
use permea_grid::{Axis, Buffer, FaceOperator, GridMatrix, Matrix, Operator};

use super::accumulator::Accumulator;
use super::rows::{Entry, Rows, gather, keep, scatter};
use crate::MultigridError;

/// A symmetric sparse matrix, on which algebraic multigrid works.
///
/// Products are formed as `(A u)ᵢ = sᵢ uᵢ + Σ aᵢⱼ (uⱼ − uᵢ)`, from the row sums `s = A 1`. Where
/// coefficients jump by many decades, those hold what rounding would take from the diagonal.
#[derive(Debug, Clone)]
pub struct SparseMatrix {
    /// Strictly below the diagonal.
    pub(super) lower: Rows,
    pub(super) diagonal: Buffer<f64>,
    pub(super) row_sums: Buffer<f64>,
    /// The transpose of `lower`, made only for those who read whole rows.
    upper: OnceLock<Rows>,
}

impl SparseMatrix {
    /// Copies a symmetric matrix with both its triangles.
    ///
    /// # Errors
    /// If it is not square or has 2³² rows or more; if an entry is not finite or differs from its
    /// mirror image by more than rounding; or if a row has entries but no positive diagonal.
    pub fn new<I: Index>(a: SparseColMatRef<'_, I, f64>) -> Result<Self, MultigridError> {
        let (rows, columns) = (a.nrows(), a.ncols());
        if rows != columns {
            return Err(MultigridError::NotSquare { rows, columns });
        }
        if u32::try_from(rows).is_err() {
            return Err(MultigridError::TooLarge { unknowns: rows });
        }
        let mut all = Rows::with_capacity(rows, a.compute_nnz());
        let mut sum = Accumulator::new(rows);
        for column in 0..columns {
            for (row, &value) in a.row_idx_of_col(column).zip(a.val_of_col(column)) {
                sum.add_entry(row, value);
            }
            all.push_copy(sum.take());
        }
        Self::from_columns(&all)
    }

    fn from_columns(columns: &Rows) -> Result<Self, MultigridError> {
        let n = columns.view().len();
        let rows = columns.transposed(n);
        let mut lower = Rows::with_capacity(n, rows.view().entries().len() / 2);
        let (mut row_sums, mut sum) = (Buffer::zeros(n), Accumulator::new(n));
        for (row, entries) in rows.view().iter().enumerate() {
            let invalid = |column, fault| MultigridError::InvalidEntry { row, column, fault };
            if let Some(entry) = entries.iter().find(|entry| !{ entry.value }.is_finite()) {
                return Err(invalid(entry.column(), "is not finite"));
            }
            let diagonal = entries.iter().find(|e| e.column() == row).map_or(0.0, |e| e.value);
            if diagonal <= 0.0 && entries.iter().any(|entry| entry.value != 0.0) {
                return Err(invalid(row, "is not positive"));
            }
            sum.add_row(1.0, rows.view(), row);
            sum.add_row(-1.0, columns.view(), row);
            if let Some(entry) = sum.take().iter().find(|e| { e.value }.abs() > 1e-12 * diagonal) {
                return Err(invalid(entry.column(), "differs from its mirror image"));
            }
            row_sums[row] = entries.iter().map(|entry| entry.value).sum();
            lower.push_copy(&entries[..entries.partition_point(|entry| entry.column() < row)]);
        }
        Ok(Self::from_parts(lower, row_sums))
    }

    /// Copies the lower triangle of `a`, which is taken to be symmetric.
    ///
    /// # Panics
    /// If `a` has 2³² rows or more.
    pub fn from_symmetric(a: &impl Matrix<Number = f64>) -> Self {
        let n = a.unknowns();
        assert!(u32::try_from(n).is_ok(), "columns are numbered in 32 bits");
        let (mut lower, mut entries) = (Rows::with_capacity(n, 3 * n), Vec::new());
        for row in 0..n {
            a.visit_row(row, |column, value| {
                if column < row && value != 0.0 {
                    entries.push(Entry::new(column, value));
                }
            });
            // The nearest unknown is relaxed last, so its term should come last.
            entries.reverse();
            lower.push_copy(&entries);
            entries.clear();
        }
        let mut row_sums = Buffer::zeros(n);
        a.apply(&vec![1.0; n], &mut row_sums);
        Self::from_parts(lower, row_sums)
    }

    pub(super) fn from_parts(lower: Rows, row_sums: Buffer<f64>) -> Self {
        let mut diagonal = row_sums.clone();
        let sums = &mut *diagonal;
        for (row, entries) in lower.view().iter().enumerate() {
            sums[row] -= entries.iter().map(|entry| entry.value).sum::<f64>();
            scatter(entries, -1.0, sums);
        }
        Self { lower, diagonal, row_sums, upper: OnceLock::new() }
    }

    /// The entries off the diagonal in both triangles, and one for each row.
    pub fn nonzeros(&self) -> usize {
        2 * self.lower.view().entries().len() + self.unknowns()
    }

    fn upper(&self) -> &Rows {
        self.upper.get_or_init(|| self.lower.transposed(self.unknowns()))
    }
}

/// As [`SparseMatrix::from_symmetric`], but faster.
impl From<&FaceOperator> for SparseMatrix {
    fn from(a: &FaceOperator) -> Self {
        let (shape, n) = (a.shape(), a.unknowns());
        if shape.axes().any(|axis| a.is_periodic(axis)) {
            return Self::from_symmetric(a);
        }
        let mut lower = Rows::with_capacity(n, shape.dimension() * (n + 1));
        // The stride and the faces of each axis that has neighbours before the line.
        let mut terms = Vec::new();
        for first in shape.lines() {
            let axes =
                shape.axes().rev().filter(|&axis| axis == Axis::X || first[axis.index()] > 0);
            terms.clear();
            terms.extend(axes.map(|axis| (shape.stride(axis), a.faces(axis).line(first))));
            for (i, row) in (shape.index(first)..).take(shape.count(Axis::X)).enumerate() {
                let terms = &terms[..terms.len() - usize::from(i == 0)];
                let entries =
                    terms.iter().map(|(stride, t)| (Entry::new(row - stride, -t[i]), t[i] != 0.0));
                lower.push(terms.len(), |room| keep(room, entries));
            }
        }
        let mut row_sums = a.sink().map_or_else(|| Buffer::zeros(n), |sink| sink.values().into());
        for side in shape.sides() {
            shape.cells_on(side).for_each(|cell| row_sums[shape.index(cell)] += a.face(cell, side));
        }
        Self::from_parts(lower, row_sums)
    }
}

impl Operator for SparseMatrix {
    type Number = f64;

    fn unknowns(&self) -> usize {
        self.diagonal.len()
    }

    fn apply(&self, u: &[f64], out: &mut [f64]) {
        assert!(u.len() == self.unknowns() && out.len() == u.len());
        for (row, (entries, &sum)) in self.lower.view().iter().zip(&*self.row_sums).enumerate() {
            let mut total = sum * u[row];
            for entry in entries {
                let flow = entry.value * (u[entry.column()] - u[row]);
                total += flow;
                out[entry.column()] -= flow;
            }
            out[row] = total;
        }
    }
}

impl Matrix for SparseMatrix {
    fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        for entry in self.lower.view().row(row).iter().chain(self.upper().view().row(row)) {
            visit(entry.column(), entry.value);
        }
        visit(row, self.diagonal[row]);
    }

    fn diagonal(&self, row: usize) -> f64 {
        self.diagonal[row]
    }

    fn row_residual(&self, row: usize, f: f64, u: &[f64]) -> f64 {
        let (lower, upper) = (self.lower.view().row(row), self.upper().view().row(row));
        f - self.diagonal[row] * u[row] - gather(upper, u) - gather(lower, u)
    }
}
