//! Interpolation from Chebyshev points along one axis.

use std::f64::consts::PI;

use faer::Mat;

use crate::lattice::Lattice;

pub(crate) struct Nodes {
    axis: usize,
    angles: Vec<f64>,
    pub places: Vec<f64>,
    /// The scale of distances.
    unit: f64,
}

impl Nodes {
    /// So many points, across the span of `lattice`.
    pub fn new(lattice: &Lattice, axis: usize, count: usize) -> Self {
        let (unit, span) = (lattice.step(axis), lattice.span()[axis]);
        let angles: Vec<f64> = (0..count).map(|i| PI * (i as f64 + 0.5) / count as f64).collect();
        let places = angles.iter().map(|angle| (unit + span * (1.0 - angle.cos())) / 2.0).collect();
        Self { axis, angles, places, unit }
    }

    /// The weight of each node, in rows, at each cell, by the barycentric formula.
    pub fn weights(&self, lattice: &Lattice) -> Mat<f64> {
        let (picks, block) = (&lattice.picks[self.axis], lattice.block[self.axis]);
        let mut weights = Mat::zeros(self.places.len(), picks.len());
        for (cell, &pick) in picks.iter().enumerate() {
            for point in pick * block..(pick + 1) * block {
                let x = (point as f64 + 0.5) * lattice.step(self.axis);
                let term = |i: usize| {
                    let distance = (x - self.places[i]) / self.unit;
                    let sign = if i.is_multiple_of(2) { 1.0 } else { -1.0 };
                    sign * self.angles[i].sin() / if distance == 0.0 { 1e-100 } else { distance }
                };
                let sum: f64 = (0..self.places.len()).map(term).sum();
                for (i, weight) in weights.col_as_slice_mut(cell).iter_mut().enumerate() {
                    *weight += term(i) / sum / block as f64;
                }
            }
        }
        weights
    }
}
