//! Transfers between nested grids of points, and the coarse operator `Pᵀ A P`.

use permea_grid::{Axis, Buffer, Field, GridMatrix, Offset, Stencil, simd};

use super::nesting::{Nesting, offsets_within};
use crate::{MultigridError, Transfer};

/// The transfers of [`VertexCentred`](crate::VertexCentred) and [`BlackBox`](crate::BlackBox).
#[derive(Debug, Clone)]
pub struct VertexTransfer {
    pub(crate) nesting: Nesting,
    /// For each place, the weight of every coarse point in its fine point there, or zero if that
    /// lies outside.
    pub(crate) weights: Vec<(Offset, Field)>,
    pub(crate) injects: bool,
}

impl VertexTransfer {
    /// Linear interpolation along each halved axis, and its transpose.
    pub(crate) fn multilinear(nesting: Nesting) -> Self {
        let weights = nesting.places().into_iter().map(|place| {
            let weight = place.iter().map(|&step| if step == 0 { 1.0 } else { 0.5 }).product();
            let mut field = Field::zeros(nesting.coarse);
            nesting.for_lines(place, [0; 3], |coarse, _| field.values_mut()[coarse].fill(weight));
            (place, field)
        });
        Self { nesting, weights: weights.collect(), injects: false }
    }

    /// `coarse ← Pᵀ A P`: the term of `a` with offset `o` leads from place `p` of coarse point `C`
    /// to place `q` of `C + D` whenever `p + o = 2D + q`.
    pub(crate) fn galerkin(&self, a: &Stencil, coarse: &mut Stencil) {
        let Nesting { coarse: shape, factors, .. } = self.nesting;
        let leaps = offsets_within(shape.counts().map(|count| count > 1));
        leaps.iter().for_each(|&leap| coarse.coefficients_mut(leap).values_mut().fill(0.0));
        let mut samples = Buffer::zeros(shape.len());
        // In this order, a term is read from memory once and then found in the cache.
        for term @ (offset, _) in a.terms() {
            for (place, restriction) in &self.weights {
                self.nesting.sample(term, *place, &mut samples);
                for &leap in &leaps {
                    let end =
                        [0, 1, 2].map(|a| place[a] + offset[a] - factors[a] as isize * leap[a]);
                    let Some(prolongation) = weights_at(&self.weights, end) else { continue };
                    // A shift that wraps around a line only fills terms that leave the grid.
                    let shift = crate::stencils::shift(shape, leap);
                    let (from, to) = ((-shift).max(0) as usize, shift.max(0) as usize);
                    let sums = &mut coarse.coefficients_mut(leap).values_mut()[from..];
                    let factors = [&restriction.values()[from..], &samples[from..]];
                    add_products(sums, factors, &prolongation[to..]);
                }
            }
        }
    }
}

pub(crate) fn weights_at(weights: &[(Offset, Field)], place: Offset) -> Option<&[f64]> {
    weights.iter().find(|(known, _)| *known == place).map(|(_, weights)| weights.values())
}

fn add_products(sums: &mut [f64], [r, a]: [&[f64]; 2], p: &[f64]) {
    simd::vectorised!(for ((sum, p), (r, a)) in sums.iter_mut().zip(p).zip(r.iter().zip(a)) {
        *sum += r * a * p;
    });
}

/// Refuses an operator whose Galerkin product would not couple nearest neighbours only.
pub(crate) fn check_compact(a: &Stencil, component: &'static str) -> Result<(), MultigridError> {
    let is_compact = a.terms().all(|(offset, _)| offset.iter().all(|step| step.abs() <= 1));
    if is_compact && !Axis::ALL.into_iter().any(|axis| a.is_periodic(axis)) {
        return Ok(());
    }
    let needs = "a stencil of nearest neighbours without periodic sides";
    Err(MultigridError::UnsupportedShape { component, needs, shape: a.shape() })
}

impl Transfer<f64> for VertexTransfer {
    fn restrict(&self, fine: &[f64], coarse: &mut [f64]) {
        let (nesting, stride) = (&self.nesting, self.nesting.factors[0]);
        coarse.fill(0.0);
        let (places, scale) = match self.injects {
            true => (&self.weights[..1], nesting.factors.iter().product::<usize>() as f64),
            false => (&self.weights[..], 1.0),
        };
        for (place, weights) in places {
            let weights = weights.values();
            nesting.for_lines(*place, [0; 3], |to, from| {
                let (sums, fine) = (coarse[to.clone()].iter_mut().zip(&weights[to]), &fine[from]);
                sums.enumerate().for_each(|(i, (sum, w))| *sum += scale * w * fine[stride * i]);
            });
        }
    }

    fn add_prolonged(&self, coarse: &[f64], fine: &mut [f64]) {
        let stride = self.nesting.factors[0];
        for (place, weights) in &self.weights {
            let weights = weights.values();
            self.nesting.for_lines(*place, [0; 3], |from, to| {
                let (terms, fine) =
                    (coarse[from.clone()].iter().zip(&weights[from]), &mut fine[to]);
                terms.enumerate().for_each(|(i, (value, w))| fine[stride * i] += w * value);
            });
        }
    }
}
