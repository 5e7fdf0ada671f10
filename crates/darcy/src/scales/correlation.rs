//! The bias in the effective permeability that comes of cells wider than the correlation length.
//!
//! To second order in a random field `z`, a wave of wavenumber `ξ` and unit variance raises
//! `ln k_eff` along axis `a` by `½ − ξₐ²/|ξ|²`. On a grid of spacing `h`, with `θ = ξh/2`, the
//! differences `sₐ = 2 sin θₐ / hₐ` stand for `ξₐ`, and a face sees `cos θₐ` of the wave. That gives
//! `½ − cos²θₐ sₐ²/|s|²` for arithmetic faces, and `sin²θₐ` less for harmonic ones. The bias is
//! the mean difference over the field's spectrum.

use std::f64::consts::{E, PI};

use crate::Darcy;
use crate::fv::Faces;
use crate::grid::Axis;
use crate::mlmc::generator;
use crate::sampling::Normals;

/// The spectrum is that of a mixture of this many Gaussian covariances, with as many waves each.
const SCALES: usize = 32;
const WAVES_PER_SCALE: usize = 64;

#[derive(Debug)]
pub(super) struct Spectrum {
    variance: f64,
    /// Along each axis, the lag at which the covariance has fallen to `1/e`, and the median width
    /// of the cells of level 0.
    lengths: [f64; 3],
    widths: [f64; 3],
    waves: Vec<[f64; 3]>,
    faces: Option<Faces>,
}

impl Spectrum {
    /// There is none if level 0 resolves the field, or nothing is known of its covariance.
    pub fn of(problem: &Darcy) -> Option<Self> {
        let ((model, _), grid) = (problem.random.as_ref()?, &problem.grid);
        let variance = model.covariance([0.0; 3]).filter(|&variance| variance > 0.0)?;
        // Bisection in the logarithm. What does not fall within the domain is constant there.
        let lag_at = |share: f64| {
            Axis::ALL.map(|axis| {
                let is_above = |lag: f64| {
                    let lag = Axis::ALL.map(|other| if other == axis { lag } else { 0.0 });
                    model.covariance(lag).is_some_and(|covariance| covariance > share * variance)
                };
                let mut ends = [1e-9, 4.0].map(|share| share * grid.size(axis));
                if axis.index() >= grid.shape().dimension() || is_above(ends[1]) {
                    return f64::INFINITY;
                }
                for _ in 0..12 {
                    let middle = (ends[0] * ends[1]).sqrt();
                    ends[usize::from(!is_above(middle))] = middle;
                }
                ends[1]
            })
        };
        let widths = Axis::ALL.map(|axis| {
            let mut widths = grid.widths(axis).to_vec();
            let middle = widths.len() / 2;
            *widths.select_nth_unstable_by(middle, f64::total_cmp).1
        });
        let faces = problem.own_scheme.is_none().then(|| problem.choice.faces());
        let mut spectrum =
            Self { variance, lengths: lag_at(1.0 / E), widths, waves: vec![], faces };
        spectrum.unresolved(0)?;

        let mut normals = Normals::new(&mut generator(0, 0, 0));
        for scale in 0..SCALES {
            let lags = lag_at((scale as f64 + 0.5) / SCALES as f64);
            let mut draws = [[0.0; 3]; WAVES_PER_SCALE];
            normals.fill(draws.as_flattened_mut());
            spectrum.waves.extend(draws.map(|normal| {
                Axis::ALL.map(|axis| {
                    let wavenumber = normal[axis.index()] / lags[axis.index()];
                    if wavenumber.abs() * grid.size(axis) < PI { 0.0 } else { wavenumber }
                })
            }));
        }
        Some(spectrum)
    }

    /// The axis along which a level's cells are widest beside the correlation length, with that
    /// length, if they are wider.
    pub fn unresolved(&self, level: usize) -> Option<(Axis, f64)> {
        let ratio = |axis: &Axis| self.width(axis.index(), level) / self.lengths[axis.index()];
        let worst = Axis::ALL.into_iter().rev().max_by(|a, b| ratio(a).total_cmp(&ratio(b)))?;
        (ratio(&worst) > 1.0).then_some((worst, self.lengths[worst.index()]))
    }

    /// The bias in `ln k_eff` along each axis on a level, from the axes that level `since` does not
    /// resolve. An estimator sees the rest in its corrections.
    pub fn shifts(&self, level: usize, since: usize) -> [f64; 3] {
        let widths = [0, 1, 2].map(|a| self.width(a, level));
        let limits = [0, 1, 2].map(|a| match self.width(a, since) > self.lengths[a] {
            true => 1e-9 * widths[a],
            false => widths[a],
        });
        let mut shifts = [0.0; 3];
        for &wave in self.waves.iter().filter(|&&wave| wave != [0.0; 3]) {
            let (here, limit) = (self.gains(wave, widths), self.gains(wave, limits));
            (0..3).for_each(|a| shifts[a] += here[a] - limit[a]);
        }
        shifts.map(|sum| self.variance * sum / self.waves.len() as f64)
    }

    /// The least share of a level's spread that is true. A cell stands for as many independent
    /// values as it holds correlation lengths, and a mean of `n` such varies `√n` times less.
    pub fn spread_kept(&self, level: usize) -> f64 {
        (0..3).map(|a| (self.lengths[a] / self.width(a, level)).min(1.0).sqrt()).product()
    }

    fn gains(&self, wave: [f64; 3], widths: [f64; 3]) -> [f64; 3] {
        let sines = [0, 1, 2].map(|a| (wave[a] * widths[a] / 2.0).sin().powi(2));
        let squares = [0, 1, 2].map(|a| sines[a] / widths[a].powi(2));
        [0, 1, 2].map(|a| {
            let share = squares[a] / squares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            match self.faces {
                Some(Faces::Harmonic) => 0.5 - sines[a] - (1.0 - sines[a]) * share,
                Some(Faces::Point) => 0.5 - share,
                // No mean on a face is larger than the arithmetic one.
                _ => 0.5 - (1.0 - sines[a]) * share,
            }
        })
    }

    fn width(&self, axis: usize, level: usize) -> f64 {
        self.widths[axis] / (level as f64).exp2()
    }
}
