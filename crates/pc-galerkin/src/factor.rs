//! The random factor on the permeability.

use std::fmt;
use std::sync::Arc;

use permea_field_sampling::{KarhunenLoeve, Law, RandomField, Split};
use permea_grid::{Buffer, Field, Grid, Shape};

use crate::tiles::{Lanes, Tiles};
use crate::{Basis, ChaosError, Hermite};

/// The range of the factor's mean, which keeps energies finite.
const MEANS: std::ops::RangeInclusive<f64> = 1e-40..=1e40;

/// A function `λ(x, ξ)` that multiplies the permeability, on the cells of one grid. Cloning is cheap.
#[derive(Clone)]
pub struct Factor {
    pub(crate) kind: Kind,
    pub(crate) basis: Basis,
    pub(crate) shape: Shape,
    pub(crate) tiles: Tiles,
    pub(crate) values: Arc<Buffer<Lanes>>,
    /// What a refusal measures its advice against.
    pub(crate) variance: f64,
    variance_kept: f64,
    split: Option<Split>,
}

/// What the values in a cell mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The coefficients in the factor's basis.
    Expansion,
    /// `λ₀` and `g` of `λ₀ exp(g·ξ − |g|²/2)`.
    Lognormal,
}

impl Factor {
    /// What `law` makes of a [truncated](RandomField::truncated) field: `1 + z`, or `exp(mean + z)`
    /// exactly, which is the same as its expansion to twice the degree of the solution.
    ///
    /// # Errors
    /// If the field is not truncated or is conditioned, a lognormal law has variables that are
    /// not Gaussian, or the field has no [`KarhunenLoeve`] expansion on the grid.
    pub fn of_field(grid: &Grid, field: &RandomField, law: Law) -> Result<Self, ChaosError> {
        let refuse = |reason| Err(ChaosError::Unsuitable(reason));
        let Some((terms, variables)) = field.truncation() else {
            return refuse("chaos needs a field that is truncated to a few Karhunen–Loève terms");
        };
        if field.wells().is_some() {
            return refuse("chaos cannot condition on wells; use a sampling method");
        }
        let basis = Basis::new(variables, terms, 1)?;
        let expansion = KarhunenLoeve::new(grid, field.covariance(), terms)?;
        let mut columns = vec![Field::constant(grid, 1.0)];
        columns.extend((0..terms).map(|q| expansion.term(q)));
        let kind = match law {
            Law::Linear => Kind::Expansion,
            Law::Lognormal { mean } if basis.family.is(&Hermite) => {
                let square = |cell| columns[1..].iter().map(|g| g[cell] * g[cell]).sum::<f64>();
                columns[0] = Field::from_fn(grid, |cell| (mean + square(cell) / 2.0).exp());
                Kind::Lognormal
            }
            _ => {
                return refuse(
                    "chaos takes a linear law, or a lognormal one of Gaussian variables",
                );
            }
        };
        Ok(Self {
            variance: field.covariance().variance(),
            variance_kept: expansion.variance_kept(),
            split: expansion.split(),
            ..Self::new(kind, &basis, &columns)?
        })
    }

    /// `Σ λ_l(x) ψ_l(ξ)`, from one field for each term of `basis`. The basis may have any degree,
    /// and fewer variables than that of the solution.
    ///
    /// # Errors
    /// If the fields are not as many as the terms or differ in shape, a value is not finite, or
    /// the mean `λ_0` is not positive.
    pub fn of_coefficients(basis: &Basis, coefficients: &[Field]) -> Result<Self, ChaosError> {
        let mut factor = Self::new(Kind::Expansion, basis, coefficients)?;
        let (mean, others) = (&coefficients[0], &coefficients[1..]);
        let variance = |cell| others.iter().map(|l| (l[cell] / mean[cell]).powi(2)).sum();
        factor.variance = mean.shape().cells().map(variance).fold(0.0, f64::max);
        Ok(factor)
    }

    /// The share of its field's variance that the truncation keeps; 1 for given coefficients.
    pub fn variance_kept(&self) -> f64 {
        self.variance_kept
    }

    /// A warning, if the truncation splits the modes of a repeated eigenvalue.
    pub fn split(&self) -> Option<Split> {
        self.split
    }

    fn new(kind: Kind, basis: &Basis, columns: &[Field]) -> Result<Self, ChaosError> {
        if columns.len() != basis.len() || columns.iter().any(|c| c.shape() != columns[0].shape()) {
            let reason = "the random factor needs one field for each term, all of one shape";
            return Err(ChaosError::Unsuitable(reason));
        }
        let mut all = columns.iter().flat_map(Field::values);
        if !all.all(|value| value.abs() <= *MEANS.end())
            || !columns[0].values().iter().all(|mean| MEANS.contains(mean))
        {
            return Err(ChaosError::Unsuitable(
                "the random factor needs a mean from 1e-40 to 1e40 in every cell, and coefficients \
                 of at most 1e40; lower the variance, or move the mean into the permeability",
            ));
        }
        let shape = columns[0].shape();
        let (tiles, values) = Tiles::of_columns(&Vec::from_iter(columns.iter().map(Field::values)));
        let (basis, values) = (basis.clone(), Arc::new(values));
        let (variance, variance_kept, split) = (0.0, 1.0, None);
        Ok(Self { kind, basis, shape, tiles, values, variance, variance_kept, split })
    }

    /// The factor 1, in the family of `basis`.
    pub(crate) fn one(shape: Shape, basis: &Basis) -> Result<Self, ChaosError> {
        let constants = Basis::build(Arc::clone(&basis.family), 1, 0)?;
        Self::new(Kind::Expansion, &constants, &[Field::constant(shape, 1.0)])
    }

    pub(crate) fn at(&self, cell: usize) -> Vec<f64> {
        self.tiles.at(&self.values, cell)
    }

    pub(crate) fn mean(&self) -> Field {
        let mean = self.tiles.column(&self.values, 0);
        Field::from_values(self.shape, &mean).expect("one value per cell")
    }

    /// The terms that matter to a solution of this degree.
    pub(crate) fn terms_for(&self, degree: usize) -> Result<Basis, ChaosError> {
        match self.kind {
            Kind::Expansion => Ok(self.basis.clone()),
            Kind::Lognormal => Basis::of_family(Hermite, self.basis.variables(), 2 * degree),
        }
    }

    /// The coefficients in the basis of [`Factor::terms_for`], cell by cell. A lognormal factor has
    /// `λ_α = λ₀ g^α / √α!`.
    pub(crate) fn coefficients(&self, terms: &Basis) -> Vec<f64> {
        let (norms, mut all) = (terms.classical_norms(), Vec::new());
        for values in (0..self.shape.len()).map(|cell| self.at(cell)) {
            let power = |l| terms.word(l).iter().fold(values[0], |x, q| x * values[1 + q]);
            match self.kind {
                Kind::Expansion => all.extend(&values),
                Kind::Lognormal => all.extend((0..terms.len()).map(|l| power(l) / norms[l])),
            }
        }
        all
    }
}

impl fmt::Debug for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut summary = f.debug_struct("Factor");
        summary.field("kind", &self.kind).field("basis", &self.basis).finish_non_exhaustive()
    }
}
