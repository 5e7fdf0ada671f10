//! Which levels pay, with what weights, and whether Sobol points do.
//!
//! Each level is weighted by the regression on it of the next finer one that is kept. With a
//! correlation ρ between the two, their correction has the share 1 − ρ² of the finer one's variance.

use super::allocation::{optimal, raise, work};
use super::recycling::{Recycled, added_costs};
use crate::outline::Outline;
use crate::sums::Term;
use crate::{Choice, Tolerance, Weight};

/// The least samples of a level that is kept, from which its variance can be told.
pub(crate) const LEAST_SAMPLES: u64 = 32;
/// Sobol points are judged only from this many samples, by a variance that is itself this uncertain.
const SOBOL_SAMPLES: u64 = 64;
const SOBOL_DOUBT: f64 = 1.5;
/// A further level, or Sobol points, must bring the work down to this share.
const WORTHWHILE: f64 = 0.95;
/// No tolerance counts as tighter than this share of a deviation, lest a mean near zero sway all.
const TIGHTEST: f64 = 1e-4;

/// One quantity on two levels, from the same samples. Lists have the fine level first.
struct Pair {
    count: f64,
    means: [f64; 2],
    variances: [f64; 2],
    covariance: f64,
}

/// How a coarse level stands in for a finer one.
struct Link {
    weight: Weight,
    /// The variance of what it leaves of the finer one.
    missed: f64,
}

/// What the pilot shows of one quantity.
struct Series<'a> {
    terms: &'a [Term],
    quantity: usize,
    /// Present if each sample has all the coarser levels.
    pooled: Option<Recycled>,
    has_atoms: bool,
    /// The variance on each level.
    spreads: Vec<f64>,
    tolerance: Option<f64>,
}

impl<'a> Series<'a> {
    fn new(
        terms: &'a [Term],
        quantity: usize,
        tolerance: Option<Tolerance>,
        outline: &Outline,
    ) -> Self {
        let (first, is_constant) = (terms[0].tallies[quantity].fine, outline.is_constant[quantity]);
        let mut series = Self {
            terms,
            quantity,
            pooled: Recycled::of(terms, quantity),
            has_atoms: outline.has_atoms[quantity] || is_constant,
            spreads: vec![first.variance()],
            tolerance: None,
        };
        // The many samples of the coarser levels tell more than the few of the finer ones alone.
        let mut mean = first.mean();
        for level in 1..terms.len() {
            let Link { weight, missed } = series.link(level, level - 1);
            series.spreads.push(missed + weight.slope.powi(2) * series.spreads[level - 1]);
            mean = weight.of(mean);
        }
        let least = TIGHTEST * series.spreads[terms.len() - 1].sqrt();
        let tolerance = tolerance.filter(|_| least > 0.0 && !is_constant);
        Self { tolerance: tolerance.map(|tolerance| tolerance.about(mean).max(least)), ..series }
    }

    fn pair(&self, fine: usize, coarse: usize) -> Pair {
        let Some(ladder) = self.pooled.as_ref().map(|pooled| pooled.reaching(fine)) else {
            let tally = self.terms[fine].tallies[self.quantity];
            return Pair {
                count: self.terms[fine].samples as f64,
                means: [tally.fine.mean(), tally.coarse.mean()],
                variances: [tally.fine.variance(), tally.coarse.variance()],
                covariance: (tally.pair.variance() - tally.correction.variance()) / 4.0,
            };
        };
        // A level's value is the sum of the corrections up to it.
        let covariance = |a: usize, b: usize| {
            (0..=a).flat_map(|i| (0..=b).map(move |j| ladder.covariance(i, j))).sum::<f64>()
        };
        Pair {
            count: ladder.count(),
            means: [fine, coarse].map(|level| (0..=level).map(|l| ladder.mean(l)).sum()),
            variances: [fine, coarse].map(|level| covariance(level, level)),
            covariance: covariance(fine, coarse),
        }
    }

    fn link(&self, fine: usize, coarse: usize) -> Link {
        let Pair { count, means, variances, covariance } = self.pair(fine, coarse);
        let varies = |i: usize| variances[i].sqrt() > f64::EPSILON.sqrt() * means[i].abs();
        if self.has_atoms || !(varies(0) && varies(1)) {
            // A weight would move the atoms. The next sample may be the first in which the two differ.
            let difference = (variances[0] + variances[1] - 2.0 * covariance).max(0.0);
            return Link { weight: Weight::ONE, missed: difference + self.spreads[coarse] / count };
        }
        let slope = covariance / variances[1];
        // A fitted slope looks better on its own samples than it does on new ones.
        let missed = (variances[0] - slope * covariance) * (count - 1.0) / (count - 3.0).max(1.0);
        let weight = Weight { slope, offset: means[0] - slope * means[1] };
        Link { weight, missed: missed.max(0.0) }
    }

    /// The weight of each level of a ladder.
    fn weights(&self, levels: &[usize]) -> Vec<Weight> {
        let mut weights = vec![Weight::ONE; levels.len()];
        for i in (1..levels.len()).rev() {
            weights[i - 1] = weights[i].after(self.link(levels[i], levels[i - 1]).weight);
        }
        weights
    }

    /// The variance of each term of a ladder.
    fn variances(&self, levels: &[usize], is_quasi: bool) -> Vec<f64> {
        let mut first = self.spreads[levels[0]];
        if is_quasi {
            // They were tried on level 0, and are trusted only with what that level explains.
            let slope: f64 = (1..=levels[0]).map(|l| self.link(l, l - 1).weight.slope).product();
            first -= slope.powi(2) * self.spreads[0] * self.shed_by_sobol();
        }
        let others = levels.windows(2).map(|pair| self.link(pair[1], pair[0]).missed);
        let unweighted = [first.max(0.0)].into_iter().chain(others);
        unweighted.zip(self.weights(levels)).map(|(v, weight)| v * weight.slope.powi(2)).collect()
    }

    /// The share of the variance on level 0 that Sobol points have removed.
    fn shed_by_sobol(&self) -> f64 {
        let term = &self.terms[0];
        let random = term.tallies[self.quantity].fine.variance();
        let quasi = term.variance_of_scramblings(self.quantity);
        let quasi = quasi.filter(|_| term.samples >= SOBOL_SAMPLES && random > 0.0);
        quasi.map_or(0.0, |quasi| (1.0 - SOBOL_DOUBT * quasi / random).max(0.0))
    }
}

/// What a pilot on all the levels up to the model's shows.
pub(crate) struct Selection<'a> {
    terms: &'a [Term],
    series: Vec<Series<'a>>,
    /// The cost of each level on its own.
    costs: Vec<f64>,
    skips_levels: bool,
}

impl<'a> Selection<'a> {
    /// Every term must have a sample.
    pub fn new(terms: &'a [Term], tolerances: &[Option<Tolerance>], outline: &Outline) -> Self {
        let mut costs: Vec<f64> = terms.iter().map(Term::cost).collect();
        if outline.is_nested || outline.skips_levels {
            costs = added_costs(&costs);
        } else {
            (1..costs.len()).for_each(|l| costs[l] = added_costs(&costs[l - 1..=l])[1]);
        }
        let series = tolerances.iter().enumerate().map(|(q, &t)| Series::new(terms, q, t, outline));
        Self { terms, series: series.collect(), costs, skips_levels: outline.skips_levels }
    }

    /// The cheapest choice.
    pub fn best(&self) -> Choice {
        let [random, quasi] = [false, true].map(|is_quasi| self.best_ladder(is_quasi));
        let is_quasi = quasi.1 < WORTHWHILE * random.1;
        let levels = if is_quasi { quasi.0 } else { random.0 };
        let each: Vec<_> = self.series.iter().map(|series| series.weights(&levels)).collect();
        let weights = (0..levels.len()).map(|i| each.iter().map(|of| of[i]).collect()).collect();
        let pilot_work = self.terms.iter().map(|term| term.work).sum();
        let (samples, costs) = (self.samples(&levels, is_quasi), self.costs(&levels));
        let work = work(&samples, &costs);
        Choice { levels, weights, is_quasi, samples, work, pilot_work }
    }

    /// From each first level, drops those above it one by one, the least useful first.
    fn best_ladder(&self, is_quasi: bool) -> (Vec<usize>, f64) {
        let merit =
            |levels: &[usize]| self.work(levels, is_quasi) / WORTHWHILE.powi(levels.len() as i32);
        let mut ladders: Vec<Vec<usize>> = Vec::new();
        for first in 0..self.terms.len() {
            let mut next = Some((first..self.terms.len()).collect::<Vec<_>>());
            while let Some(levels) = next {
                let inner = (1..levels.len() - 1).filter(|_| self.skips_levels);
                next = least(inner.map(|i| [&levels[..i], &levels[i + 1..]].concat()), merit);
                ladders.push(levels);
            }
        }
        let levels = least(ladders.into_iter(), merit).expect("the model alone is a ladder");
        let work = self.work(&levels, is_quasi);
        (levels, work)
    }

    fn work(&self, levels: &[usize], is_quasi: bool) -> f64 {
        work(&self.samples(levels, is_quasi), &self.costs(levels))
    }

    /// The cost of a sample of each term of a ladder.
    fn costs(&self, levels: &[usize]) -> Vec<f64> {
        let cost = |i: usize| match i {
            0 => self.costs[levels[0]],
            _ if self.skips_levels => self.costs[levels[i]] + self.costs[levels[i - 1]],
            _ => self.terms[levels[i]].cost(),
        };
        (0..levels.len()).map(cost).collect()
    }

    /// The samples with which a ladder meets every tolerance.
    fn samples(&self, levels: &[usize], is_quasi: bool) -> Vec<f64> {
        let costs = self.costs(levels);
        let batch_size = |&level: &usize| self.terms[level].layout.batch_size as u64;
        let least = levels.iter().map(|l| LEAST_SAMPLES.next_multiple_of(batch_size(l)) as f64);
        let least: Vec<f64> = least.collect();
        let mut samples = least.clone();
        for series in &self.series {
            let Some(tolerance) = series.tolerance else { continue };
            let variances = series.variances(levels, is_quasi);
            raise(&mut samples, &optimal(&variances, &costs, &least, tolerance * tolerance));
        }
        samples
    }
}

fn least(
    ladders: impl Iterator<Item = Vec<usize>>,
    merit: impl Fn(&[usize]) -> f64,
) -> Option<Vec<usize>> {
    let rated = ladders.map(|levels| (merit(&levels), levels));
    rated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, levels)| levels)
}
