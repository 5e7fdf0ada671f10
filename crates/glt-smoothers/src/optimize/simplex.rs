//! The dual simplex method for a few unknowns, with constraints that arrive one at a time.

use super::{add_multiple, dot};

/// The half-space `normal · x ≥ bound`.
pub(super) struct Cut {
    pub normal: Vec<f64>,
    pub bound: f64,
}

/// The vertex that minimises `x₀` subject to as many cuts as there are unknowns. Every cut holds
/// for the full problem, so `x₀` is a lower bound on its optimum at all times.
pub(super) struct Vertex {
    cuts: Vec<Cut>,
    /// Along edge `j`, cut `j` gains unit slack and the others stay tight: the columns of the
    /// inverse of the normals. Its first entry is the cut's multiplier.
    edges: Vec<Vec<f64>>,
    x: Vec<f64>,
}

impl Vertex {
    /// The corner of `x ≥ lower`.
    pub fn corner(lower: &[f64]) -> Self {
        let unit = |j| (0..lower.len()).map(|i| f64::from(i == j)).collect::<Vec<_>>();
        let cuts = lower.iter().enumerate().map(|(j, &bound)| Cut { normal: unit(j), bound });
        Self {
            cuts: cuts.collect(),
            edges: (0..lower.len()).map(unit).collect(),
            x: lower.to_vec(),
        }
    }

    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// Exchanges a violated `cut` for the old one that keeps all multipliers from going negative.
    /// Returns false if there is none.
    pub fn exchange(&mut self, cut: Cut) -> bool {
        let rates: Vec<f64> = self.edges.iter().map(|edge| dot(&cut.normal, edge)).collect();
        let threshold = 1e-11 * rates.iter().fold(0.0, |largest: f64, r| largest.max(r.abs()));
        let candidates = (0..rates.len()).filter(|&j| rates[j] > threshold);
        let ratio = |j: usize, slack: f64| (self.edges[j][0].max(0.0) + slack) / rates[j];
        // Harris's rule: of the ratios that tie to within rounding, take the largest pivot.
        let limit = candidates.clone().map(|j| ratio(j, 1e-14)).fold(f64::INFINITY, f64::min);
        let ties = candidates.filter(|&j| ratio(j, 0.0) <= limit);
        let Some(leaving) = ties.max_by(|&i, &j| rates[i].total_cmp(&rates[j])) else {
            return false;
        };

        let pivot: Vec<f64> = self.edges[leaving].iter().map(|e| e / rates[leaving]).collect();
        for (edge, rate) in self.edges.iter_mut().zip(&rates) {
            add_multiple(edge, -rate, &pivot);
        }
        self.edges[leaving] = pivot;
        self.cuts[leaving] = cut;
        // Moves to the new vertex. The second pass removes what rounding left of the first.
        for _ in 0..2 {
            let gaps: Vec<f64> =
                self.cuts.iter().map(|cut| cut.bound - dot(&cut.normal, &self.x)).collect();
            for (edge, gap) in self.edges.iter().zip(gaps) {
                add_multiple(&mut self.x, gap, edge);
            }
        }
        true
    }
}
