//! Conditioning by kriging the residuals: if `z` and its values `y` at the wells are unconditional,
//! then `z + K S⁻¹(d − y)` has the law of the field given the data `d`. `S` is the covariance of
//! the data, and `K` that between cells and data.

mod cross;
mod nodes;
mod products;
mod tiles;
mod well_values;

use faer::{Mat, MatMut, MatRef};
use permea_grid::{Number, Pack, Point, Shape};

use crate::dense::{Cholesky, rows};
use crate::lattice::{Lattice, lag};
use crate::spectral::fourier::halved;
use crate::{Conditioning, Covariance, Memory, Normals, RandomField, SamplingError, Wells};
use cross::Cross;
pub(crate) use well_values::Means;
use well_values::WellValues;

pub(crate) const MOST_WELLS: usize = 5000;
/// A well that the earlier ones predict to within this fraction of the variance makes `S` singular.
const LEAST_PIVOT: f64 = 1e-9;
/// The fraction of the variance that is then added to that of the measurement error.
const NUGGET: f64 = 1e-7;

pub(crate) struct Kriging {
    data: Vec<f64>,
    /// The standard deviation of each datum's error.
    errors: Vec<f64>,
    /// Of `S`.
    factor: Cholesky,
    /// `K` on the fine level, and then on the coarse one if there is one.
    crosses: Vec<Cross>,
    /// For fine fields alone, and then for pairs.
    well_values: Vec<WellValues>,
    pub report: Conditioning,
}

impl Kriging {
    pub fn memory(wells: usize, cells: Shape, coupled: bool, memory_limit: usize) -> Memory {
        let levels: Vec<_> = [cells].into_iter().chain(coupled.then(|| halved(cells))).collect();
        let crosses = levels.iter().map(|&cells| Cross::memory(wells, cells, memory_limit));
        let values = (1..=levels.len()).map(|count| WellValues::memory(wells, &levels[..count]));
        // Each well also has a place, a value and an error.
        let factor = Memory::new(Cholesky::bytes(wells) + 64 * wells, 0);
        let memory = crosses.chain(values).fold(factor, Memory::with);
        Memory { scratch: memory.scratch + 8 * 2 * wells * Pack::<f64>::LANES, ..memory }
    }

    /// `levels` holds the fine lattice, and then any coarse one. Both start at `origin`. With
    /// `means`, there is one level, and its cells hold those.
    pub fn new(
        model: &RandomField,
        wells: &Wells,
        origin: Point,
        levels: &[Lattice],
        means: Option<&Means>,
    ) -> Result<Self, SamplingError> {
        let covariance = model.covariance();
        let points: Vec<Point> =
            wells.points().iter().map(|&at| levels[0].local(origin, at)).collect();
        let (variance, noise): (_, Vec<f64>) =
            (covariance.variance(), wells.error_variances().collect());
        let factorise = |added: f64| {
            let entry = |i: usize, j: usize| {
                covariance.at(lag(points[i], points[j])) + f64::from(i == j) * (noise[i] + added)
            };
            Cholesky::new(points.len(), &entry, LEAST_PIVOT * variance)
                .map(|factor| (factor, added))
        };
        let (factor, added) =
            factorise(0.0).or_else(|_| factorise(NUGGET * variance)).map_err(|_| NOT_DEFINITE)?;

        let (worst, largest_misfit) = largest_misfit(covariance, wells, &points, &factor);
        let report = Conditioning {
            wells: points.len(),
            added_error_variance: added,
            largest_misfit,
            worst_well: wells.points()[worst],
        };

        let cross = |lattice| Cross::new(&model.covariance, &points, lattice, model.memory_limit);
        let well_values = |count| match means {
            Some(means) => WellValues::of_means(covariance, &points, &levels[0], means),
            None => WellValues::new(covariance, &points, &levels[..count]),
        };
        Ok(Self {
            data: wells.values().to_vec(),
            errors: noise.iter().map(|noise| (noise + added).sqrt()).collect(),
            factor,
            crosses: levels.iter().map(cross).collect(),
            well_values: (1..=levels.len()).map(well_values).collect::<Result<_, _>>()?,
            report,
        })
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let spreading: usize = self.crosses.iter().map(Cross::work).sum();
        let local = self.well_values.last().map_or(0, WellValues::weights);
        (spreading + self.data.len() * self.data.len() + local) as f64
    }

    /// Turns unconditional fields, coupled pointwise, into conditional ones.
    pub fn condition<T: Number<Real = f64>>(
        &self,
        fine: &mut [T],
        coarse: Option<&mut [T]>,
        normals: &mut Normals,
        scratch: &mut [f64],
    ) {
        let (noise, scratch) = scratch.split_at_mut(2 * self.data.len() * T::LANES);
        normals.fill(noise);
        self.correct(fine, coarse, noise, scratch);
    }

    /// How the values at the wells are drawn with a fine field alone.
    pub fn well_values(&self) -> &WellValues {
        &self.well_values[0]
    }

    /// `noise` is that of the values at the wells, and then that of their errors.
    pub fn correct<T: Number<Real = f64>>(
        &self,
        fine: &mut [T],
        coarse: Option<&mut [T]>,
        noise: &mut [f64],
        scratch: &mut [f64],
    ) {
        let (values, errors) = T::blocks_mut(noise).split_at_mut(self.data.len());
        let fields = [&*fine, coarse.as_deref().unwrap_or(&[])];
        self.well_values[usize::from(coarse.is_some())].draw(fields, values);
        for (w, value) in values.iter_mut().enumerate() {
            *value = T::splat(self.data[w]) - *value - T::splat(self.errors[w]) * errors[w];
        }
        self.spread(rows(values), rows(fine), coarse.map(rows), scratch);
    }

    fn spread(
        &self,
        mut residuals: MatMut<f64>,
        fine: MatMut<f64>,
        coarse: Option<MatMut<f64>>,
        scratch: &mut [f64],
    ) {
        self.factor.solve(residuals.as_mut());
        for (field, cross) in [fine].into_iter().chain(coarse).zip(&self.crosses) {
            cross.add(residuals.as_ref(), field, scratch);
        }
    }

    /// For the sums of a level's cells with the weights in each column of `sums`: subtracts from
    /// their covariances with the cells what the data explain, and returns their means.
    pub fn explain(&self, level: usize, sums: MatRef<f64>, covariances: MatMut<f64>) -> Vec<f64> {
        let mut weights = self.crosses[level].of_sums(sums);
        self.factor.solve(weights.as_mut());
        let means =
            weights.row_iter().map(|row| row.iter().zip(&self.data).map(|(w, d)| w * d).sum());
        let means = means.collect();
        self.crosses[level].subtract(weights, covariances);
        means
    }
}

/// The well that the kriging mean misses most, and by how much. The mean is summed as it is in the
/// cells, so rounding counts as well as any added error.
fn largest_misfit(
    covariance: &dyn Covariance,
    wells: &Wells,
    points: &[Point],
    factor: &Cholesky,
) -> (usize, f64) {
    let mut weights = Mat::from_fn(1, points.len(), |_, w| wells.values()[w]);
    factor.solve(weights.as_mut());
    let misfit = |(w, noise): (usize, f64)| {
        let term = |v: usize| covariance.at(lag(points[w], points[v])) * weights[(0, v)];
        let mean: f64 = (0..points.len()).map(term).sum();
        (w, (wells.values()[w] - mean - noise * weights[(0, w)]).abs())
    };
    let misfits = wells.error_variances().enumerate().map(misfit);
    misfits.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are wells")
}

const NOT_DEFINITE: SamplingError =
    SamplingError::InvalidCovariance("it is not positive semi-definite around the wells");
