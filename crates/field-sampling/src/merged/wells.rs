//! Conditioning levels of merged cells on wells.
//!
//! Each level draws the field at the wells given its own cells, from white noise `ε` that must be
//! independent of them. For a coarser level to see the finest level's values at the wells, its `ε`
//! is what its cells leave unexplained of those, whitened. That is still slightly correlated with
//! distant cells, by `H = Cov(z, ε)`. With a fresh `ε'`, the field `z + H (ε' − ε)` is close to `z`,
//! has its law, and is exactly independent of `ε`.

use faer::Mat;
use permea_grid::{Number, Shape};

use super::averaging::Averaging;
use crate::dense::{Cholesky, add_product, columns, columns_mut, rows};
use crate::kriging::Kriging;
use crate::spectral::convolution::Convolution;
use crate::staging::{LANES, take};
use crate::{Memory, Normals, SamplingError};

/// `H` may have this many entries. Past that, the levels share only their noise.
const MOST_ENTRIES: usize = 1 << 24;
/// An unexplained part with less than this fraction of the variance is too close to rounding.
const LEAST_VARIANCE: f64 = 1e-6;

pub(super) struct LevelWells {
    pub krigings: Vec<Kriging>,
    /// One for each level but the finest.
    links: Vec<Option<Link>>,
}

struct Link {
    /// For each well, the weights of the unexplained part and of fresh noise.
    mixes: Vec<[f64; 2]>,
    /// Of the covariance of those sums.
    factor: Cholesky,
    /// `H`.
    responses: Mat<f64>,
}

/// What the coarser levels of a sample take from the finest.
pub(super) struct Shared<'a, T> {
    /// The noise of the values at the wells, and then that of their errors.
    noise: &'a mut [T],
    values: &'a mut [T],
    normals: Normals,
}

impl LevelWells {
    /// Besides the krigings, for a coarser level of these cells.
    pub fn memory_of_link(wells: usize, cells: Shape) -> Memory {
        let entries = if is_linked(wells, cells) { wells * cells.len() } else { 0 };
        Memory::new(8 * entries + Cholesky::bytes(wells), 0)
    }

    /// Besides that of the krigings.
    pub fn scratch_len(wells: usize) -> usize {
        6 * LANES * wells
    }

    /// `convolution` is that of the field that the `averagings` take means of.
    pub fn new(
        krigings: Vec<Kriging>,
        averagings: &[Averaging],
        variance: f64,
        convolution: impl FnOnce() -> Result<Convolution, SamplingError>,
    ) -> Result<Self, SamplingError> {
        let is_linked = |level: usize| is_linked(krigings[0].report.wells, averagings[level].to());
        let convolution = (1..krigings.len()).any(is_linked).then(convolution).transpose()?;
        let link = |level: usize| {
            let levels = [0, level].map(|level| (&krigings[level], &averagings[level]));
            Link::new(levels, convolution.as_ref().filter(|_| is_linked(level))?, variance)
        };
        Ok(Self { links: (1..krigings.len()).map(link).collect(), krigings })
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let link = |Link { responses, .. }: &Link| {
            (responses.nrows() + responses.ncols()) * responses.ncols()
        };
        let links: usize = self.links.iter().flatten().map(link).sum();
        self.krigings.iter().map(Kriging::work).sum::<f64>() + links as f64
    }

    /// Conditions the finest level. What it returns lives at the start of `scratch`.
    pub fn condition_finest<'a, T: Number<Real = f64>>(
        &self,
        field: &mut [T],
        mut normals: Normals,
        scratch: &mut &'a mut [f64],
    ) -> Shared<'a, T> {
        let wells = self.krigings[0].report.wells;
        let (noise, values) = (take::<T>(scratch, 2 * wells), take::<T>(scratch, wells));
        normals.fill(T::flatten_mut(noise));
        values.copy_from_slice(&noise[..wells]);
        self.krigings[0].well_values().draw([field, &[]], values);

        let mut scratch = &mut **scratch;
        let own = take::<T>(&mut scratch, 2 * wells);
        own.copy_from_slice(noise);
        self.krigings[0].correct(field, None, T::flatten_mut(own), scratch);
        Shared { noise, values, normals }
    }

    pub fn condition_coarser<T: Number<Real = f64>>(
        &self,
        level: usize,
        field: &mut [T],
        shared: &mut Shared<T>,
        mut scratch: &mut [f64],
    ) {
        let (kriging, wells) = (&self.krigings[level], shared.values.len());
        let (noise, fresh) = (take::<T>(&mut scratch, 2 * wells), take::<T>(&mut scratch, wells));
        noise.copy_from_slice(shared.noise);
        if let Some(Link { mixes, factor, responses }) = &self.links[level - 1] {
            let white = &mut noise[..wells];
            kriging.well_values().unexplained(field, shared.values, white);
            shared.normals.fill(T::flatten_mut(fresh));
            for ((white, &fresh), &[kept, added]) in white.iter_mut().zip(&*fresh).zip(mixes) {
                *white = T::splat(kept) * *white + T::splat(added) * fresh;
            }
            factor.whiten(rows(white));
            shared.normals.fill(T::flatten_mut(fresh));
            fresh.iter_mut().zip(&*white).for_each(|(fresh, &white)| *fresh -= white);
            add_product(rows(field), 1.0, rows(fresh).as_ref(), responses.transpose());
        }
        kriging.correct(field, None, T::flatten_mut(noise), scratch);
    }
}

impl Link {
    /// From the finest level to a coarser one.
    fn new(
        levels: [(&Kriging, &Averaging); 2],
        convolution: &Convolution,
        variance: f64,
    ) -> Option<Self> {
        let (wells, from) = (levels[0].0.report.wells, levels[0].1.from);
        let [finest, coarser] = levels.map(|(kriging, _)| kriging.well_values());
        let mut responses = Mat::zeros(levels[1].1.to().len(), wells);
        let mut among = Mat::zeros(wells, wells);
        let (mut scratch, mut line) = (convolution.scratch(), vec![0.0; from.counts()[0]]);
        for w in 0..wells {
            // The weights of the drawn field and of the finest level's noise in one unexplained part.
            let [mut on_fine, mut on_coarse] = levels.map(|(_, means)| vec![0.0; means.to().len()]);
            let (mut values, mut weights) = (vec![0.0; wells], vec![0.0; from.len()]);
            coarser.weigh_unexplained(w, &mut values, &mut on_coarse);
            finest.transpose(&mut values, &mut on_fine);
            levels[0].1.add_transposed(&on_fine, &mut weights);
            levels[1].1.add_transposed(&on_coarse, &mut weights);

            // A draw is linear, so it takes covariances with that part to covariances with it.
            let mut drawn = vec![0.0; from.len()];
            convolution.apply(
                columns(&weights, from.len()),
                columns_mut(&mut drawn, from.len()),
                &mut scratch,
            );
            levels[0].1.apply(&drawn, &mut on_fine, &mut line);
            levels[1].1.apply(&drawn, responses.col_as_slice_mut(w), &mut line);
            finest.draw([&on_fine, &[]], &mut values);
            coarser.unexplained(responses.col_as_slice(w), &values, among.col_as_slice_mut(w));
        }

        // A correlation ρ between ε and a part of variance s costs 2s(1 − ρ) at the well, and up to
        // 2ρ²g²/s in a cell whose covariance with the part is g. Smooth fields have a large g.
        let mix = |w: usize| {
            let (s, g) = (among[(w, w)], responses.col(w).norm_max());
            let correlation = (s * s / (2.0 * g * g)).min(0.999);
            match s > LEAST_VARIANCE * variance {
                true => [correlation / s.sqrt(), (1.0 - correlation * correlation).sqrt()],
                false => [0.0, 1.0],
            }
        };
        let mixes: Vec<[f64; 2]> = (0..wells).map(mix).collect();
        let entry = |i: usize, j: usize| {
            mixes[i][0] * mixes[j][0] * among[(i, j)] + f64::from(i == j) * mixes[i][1].powi(2)
        };
        let factor = Cholesky::new(wells, &entry, 0.0).ok()?;
        for (w, [kept, _]) in mixes.iter().enumerate() {
            responses.col_as_slice_mut(w).iter_mut().for_each(|response| *response *= kept);
        }
        factor.whiten(responses.as_mut());
        Some(Self { mixes, factor, responses })
    }
}

fn is_linked(wells: usize, cells: Shape) -> bool {
    wells * cells.len() <= MOST_ENTRIES
}
