//! The water budget of a solution, or its mean over samples.

use crate::fv::{Discretization, System, Term};
use crate::grid::Number;

/// The numbers that are kept of each term.
const ENTRIES: usize = 6;

/// One term of a water budget. In time, its rates are those of the last step.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Account {
    /// Where the water passes.
    pub term: Term,
    /// The rate into the domain, and that out of it.
    pub rates: [f64; 2],
    /// The volumes in and out over all steps in time; 0 for steady flow.
    pub volumes: [f64; 2],
    /// The share of the samples in which its pumps were ever throttled; 0 or 1 for a solution.
    pub throttled: f64,
    /// The rate that they lost thereby, as a mean over the samples and over time.
    pub shortfall: f64,
}

/// The accounts of each lane, while they are summed over the steps.
#[derive(Debug, Clone)]
pub(crate) struct Ledger<T>(Vec<[T; ENTRIES]>);

impl<T: Number<Real = f64>> Ledger<T> {
    pub fn new(scheme: &Discretization) -> Self {
        Self(scheme.terms().map(|_| [T::ZERO; ENTRIES]).collect())
    }

    /// Takes in a step of this length, which is this share of the whole time.
    pub fn add(&mut self, scheme: &Discretization, system: &System<T>, length: f64, share: f64) {
        for (term, entries) in scheme.terms().zip(&mut self.0) {
            let flows = scheme.flows(system, term).expect("the term is the scheme's own");
            let [rate_in, rate_out, volume_in, volume_out, throttled, shortfall] = entries;
            (*rate_in, *rate_out) = (flows.inflow, flows.outflow);
            *volume_in += flows.inflow * T::splat(length);
            *volume_out += flows.outflow * T::splat(length);
            *throttled =
                throttled.zip_map(flows.shortfall, |was, lack| was.max(f64::from(lack > 0.0)));
            *shortfall += flows.shortfall * T::splat(share);
        }
    }

    pub fn entries(&self) -> &[T] {
        self.0.as_flattened()
    }

    pub fn entries_mut(&mut self) -> &mut [T] {
        self.0.as_flattened_mut()
    }
}

impl Ledger<f64> {
    pub fn accounts(&self, scheme: &Discretization) -> Vec<Account> {
        let account = |(term, entries): (Term, &[f64; ENTRIES])| {
            let [rate_in, rate_out, volume_in, volume_out, throttled, shortfall] = *entries;
            // A multilevel mean may stray beyond its bounds.
            let [rates, volumes] = [[rate_in, rate_out], [volume_in, volume_out]];
            let (throttled, shortfall) =
                (f64::clamp(throttled, 0.0, 1.0), f64::max(shortfall, 0.0));
            Account { term, rates, volumes, throttled, shortfall }
        };
        scheme.terms().zip(&self.0).map(account).collect()
    }
}
