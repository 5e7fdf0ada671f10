//! Sample statistics, with tolerances from their standard errors.

use permea_field_sampling::{
    Draw, FieldModel, FieldPlan, FieldSampler, Kernel, RandomField, Request, Scaling, Stationary,
};
use permea_grid::{Field, Grid, Number, Pack, Point};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn square(n: usize) -> Grid {
    Grid::uniform(&[n, n], &[1.0, 1.0]).unwrap()
}

/// The Matérn covariance in the convention of Kumar et al.
pub fn matern(nu: f64, length: f64, variance: f64) -> Stationary {
    Stationary::new(Kernel::Matern { nu, scaling: Scaling::TwoSqrtNu }, variance, &[length])
        .unwrap()
}

pub fn lag(from: Point, to: Point) -> Point {
    [0, 1, 2].map(|a| to[a] - from[a])
}

/// All samples of each cell.
pub struct Samples(pub Vec<Vec<f64>>);

impl Samples {
    pub fn of<T: Number<Real = f64>>(fields: &[Field<T>]) -> Self {
        let cell = |i| fields.iter().flat_map(|f| T::lanes(&f.values()[i]).to_vec()).collect();
        Self((0..fields[0].shape().len()).map(cell).collect())
    }

    pub fn draw(sampler: &FieldSampler, grid: &Grid, count: usize) -> Self {
        let mut fields = vec![Field::<Pack<f64>>::zeros(grid); count / 16];
        sampler.sample_into(&mut fields, &mut rng(1), &mut sampler.scratch());
        Self::of(&fields)
    }

    /// The fine and the coarse samples.
    pub fn draw_pairs(sampler: &FieldSampler, coarse: &Grid, count: usize) -> [Self; 2] {
        let grids = [&coarse.refined().unwrap(), coarse];
        let [mut fine, mut coarse] = grids.map(|g| vec![Field::<Pack<f64>>::zeros(g); count / 16]);
        sampler.sample_pairs_into(&mut fine, &mut coarse, &mut rng(2), &mut sampler.scratch());
        [Self::of(&fine), Self::of(&coarse)]
    }

    pub fn products(&self, i: usize, j: usize) -> impl Iterator<Item = f64> {
        self.0[i].iter().zip(&self.0[j]).map(|(a, b)| a * b)
    }

    /// Checks `E[z_i z_j]` from three cells to some two hundred.
    #[track_caller]
    pub fn assert_covariance(&self, exact: impl Fn(usize, usize) -> f64) {
        let cells = self.0.len();
        for i in [0, cells / 3, cells - 1] {
            for j in (0..cells).step_by(cells.div_ceil(200)).chain([i]) {
                assert_mean(self.products(i, j), exact(i, j));
            }
        }
    }
}

/// The mean and its standard error.
pub fn mean(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let (n, sum, squares) =
        values.into_iter().fold((0.0, 0.0, 0.0), |(n, s, q), x| (n + 1.0, s + x, q + x * x));
    (sum / n, (f64::max(squares / n - sum * sum / (n * n), 0.0) / (n - 1.0)).sqrt())
}

/// Five standard errors, because the tests make some 10⁴ such comparisons.
#[track_caller]
pub fn assert_mean(values: impl IntoIterator<Item = f64>, exact: f64) {
    let (mean, error) = mean(values);
    assert!((mean - exact).abs() <= 5.0 * error + 1e-9, "{mean} ± {error} is not {exact}");
}

/// The field as it is drawn by default, which on small grids is by Cholesky factor, and embedded.
pub fn both_ways(model: RandomField) -> [RandomField; 2] {
    [model.clone(), model.always_embed()]
}

/// `count` samples on each of the grids that a model draws for `request`, the fine one first.
pub fn draw_levels<T: Number<Real = f64>>(
    model: &impl FieldModel,
    request: &Request,
    count: usize,
) -> Vec<Samples> {
    let plan = model.plan(request).unwrap();
    let zeros = |grid: &Grid| vec![Field::<T>::zeros(grid); count / T::LANES];
    let mut fine = zeros(&request.fine);
    let merged =
        request.mergings.iter().skip(2).map(|by| by.grid(request.base.as_ref().unwrap()).unwrap());
    let mut coarse: Vec<_> =
        request.coarse.clone().into_iter().chain(merged).flat_map(|grid| zeros(&grid)).collect();
    let (mut generator, mut scratch) = (rng(3), vec![f64::NAN; plan.scratch_len()]);
    let each = request.leading_modes.unwrap_or(0);
    let uniforms: Vec<f64> = (0..count * each).map(|_| generator.random()).collect();
    let mut draw = Draw::new(&mut fine, &mut coarse, &mut generator);
    (draw.uniforms, draw.scratch) = (&uniforms, &mut scratch);
    plan.draw(draw);
    [&fine[..]].into_iter().chain(coarse.chunks(fine.len())).map(Samples::of).collect()
}
