//! The tensor that multiplies expansions.

use permea_grid::Number;
use permea_grid::simd::{across_lanes, vectorised};

use crate::ChaosError;
use crate::basis::{Basis, Block};

/// The products `⟨ψ_k ψ_l ψ_m⟩` that are not 0, for `k` and `m` in the basis of the solution and
/// `l` in that of the coefficient.
///
/// Their powers are `a + b + e`, `b + c + e` and `a + c + e` for just one choice of `a`, `b`, `c` and
/// `e`, where `e` has no power above 1, and is 0 for a symmetric law. Those are what is enumerated,
/// so the time to build the tensor is in proportion to its entries.
#[derive(Debug, Clone)]
pub struct TripleProducts {
    basis: Basis,
    /// By `k`, then by `m`.
    entries: Vec<Entry>,
    /// For each `k`, the first entry whose `m` has each degree, and the end.
    starts: Vec<usize>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub l: u32,
    pub m: u32,
    pub value: f64,
}

impl TripleProducts {
    /// The most entries in a tensor.
    pub const MAX_ENTRIES: usize = crate::error::MAX_ENTRIES;

    /// The tensor for a solution in `basis` and a coefficient in `coefficient`.
    ///
    /// # Errors
    /// If the coefficient has variables that the basis lacks, or there are too many entries.
    pub fn new(basis: &Basis, coefficient: &Basis) -> Result<Self, ChaosError> {
        let count = Self::count(basis, coefficient)?;
        let products = basis.family.products(basis.degree());
        let mut rows = vec![Vec::new(); basis.len()];
        for_each_split(basis, coefficient, &mut |l, b, c, shared| {
            for a in (0..shared).map(|term| basis.word(term)) {
                let [k, m] = [b, c].map(|own| basis.term(&mut [a, own].concat()));
                let factors = coefficient.powers(l).map(|(q, power)| {
                    let [a, b, c] = [a, b, c].map(|word| word.iter().filter(|&&v| v == q).count());
                    let mut powers = [a + b, power, a + c];
                    powers.sort_unstable();
                    products[powers[1]][powers[0]][powers[2]]
                });
                rows[k].push(Entry { l: l as u32, m: m as u32, value: factors.product() });
            }
        });

        let (mut entries, mut starts) = (Vec::with_capacity(count), Vec::new());
        for mut row in rows {
            row.sort_unstable_by_key(|entry| (entry.m, entry.l));
            starts.extend((0..basis.degree() + 2).map(|degree| {
                let below = basis.terms_of(&(0..degree)).end;
                entries.len() + row.partition_point(|entry| (entry.m as usize) < below)
            }));
            entries.extend(row);
        }
        debug_assert_eq!(entries.len(), count);
        Ok(Self { basis: basis.clone(), entries, starts })
    }

    /// The number of entries, from the degrees of `b`, `c` and `e` alone, or the errors of `new`.
    pub(crate) fn count(basis: &Basis, coefficient: &Basis) -> Result<usize, ChaosError> {
        basis.check_holds(coefficient)?;
        let (degree, reach) = (basis.degree(), coefficient.degree());
        let of_degree = |d: usize| coefficient.terms_of(&(d..d + 1)).len() as f64;
        let most_odd = if basis.family.is_symmetric() { 0 } else { coefficient.variables() };
        let (mut entries, mut choices) = (0.0, 1.0);
        for e in 0..=degree.min(reach).min(most_odd) {
            for b in 0..=degree.min(reach) - e {
                for c in 0..=degree.min(reach - b) - e {
                    let shared = basis.terms_of(&(0..degree - b.max(c) - e + 1)).len();
                    entries += choices * of_degree(b) * of_degree(c) * shared as f64;
                }
            }
            choices = choices * (most_odd - e) as f64 / (e + 1) as f64;
        }
        if entries > Self::MAX_ENTRIES as f64 {
            return Err(ChaosError::TooManyTriples { terms: basis.len(), entries });
        }
        Ok(entries as usize)
    }

    /// Each `[k, l, m]` with its product, in the order of `k`.
    pub fn entries(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        (0..self.basis.len()).flat_map(move |k| {
            self.row(k).iter().map(move |e| ([k, e.l as usize, e.m as usize], e.value))
        })
    }

    #[inline]
    pub(crate) fn row(&self, k: usize) -> &[Entry] {
        let width = self.basis.degree() + 2;
        &self.entries[self.starts[k * width]..self.starts[(k + 1) * width - 1]]
    }

    /// `Σ ⟨ψ_k ψ_l ψ_k⟩ λ_l`.
    pub(crate) fn diagonal(&self, lambda: &[f64], k: usize) -> f64 {
        let entries = self.row(k).iter().filter(|entry| entry.m as usize == k);
        entries.map(|entry| entry.value * lambda[entry.l as usize]).sum()
    }

    /// `y_k += Σ ⟨ψ_k ψ_l ψ_m⟩ λ_l x_m`, within a block.
    pub(crate) fn multiply<T: Number>(&self, lambda: &[T], x: &[T], y: &mut [T], block: &Block) {
        let width = self.basis.degree() + 2;
        vectorised!(for k in self.basis.terms_of(&block.outputs) {
            let (starts, mut sum) = (&self.starts[k * width..], y[k]);
            for entry in &self.entries[starts[block.inputs.start]..starts[block.inputs.end]] {
                across_lanes::<T>();
                sum += T::splat(entry.value) * lambda[entry.l as usize] * x[entry.m as usize];
            }
            y[k] = sum;
        });
    }
}

type Visit<'a> = dyn FnMut(usize, &[usize], &[usize], usize) + 'a;

/// Calls `visit(l, b + e, c + e, shared)` for each way to write a term of the coefficient as
/// `b + c + e`. The first `shared` terms of the basis are the `a` that keep both sums in it.
fn for_each_split(basis: &Basis, coefficient: &Basis, visit: &mut Visit) {
    let is_skew = usize::from(!basis.family.is_symmetric());
    let ways = |power: usize| power + 1 + is_skew * power;
    for l in 0..coefficient.len() {
        let powers: Vec<_> = coefficient.powers(l).collect();
        for mut choice in 0..powers.iter().map(|&(_, power)| ways(power)).product() {
            let (mut b, mut c) = (Vec::new(), Vec::new());
            for &(q, power) in &powers {
                let way = choice % ways(power);
                let (e, own) = (way / (power + 1), way % (power + 1));
                b.resize(b.len() + own + e, q);
                c.resize(c.len() + power - own, q);
                choice /= ways(power);
            }
            if let Some(room) = basis.degree().checked_sub(b.len().max(c.len())) {
                visit(l, &b, &c, basis.terms_of(&(0..room + 1)).end);
            }
        }
    }
}
