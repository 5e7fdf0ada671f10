use super::bias::Correction;
use super::evidence::Evidence;
use super::statistic::{ERRORS_95, Statistic, total_error};
use crate::sums::{NODES, Scale, Term};

/// The density at a node is averaged over this many nodes on either side.
const DENSITY_NODES: usize = 4;

/// The multilevel estimate of a quantity's distribution function F(x) = P(Q ≤ x).
///
/// F is kept at 513 nodes, a sixteenth of a standard deviation apart near the median and ever
/// further in the tails; for a quantity of one sign, in its logarithm. So any threshold or quantile
/// can be asked for after the run. The corrections of the finer levels are smoothed, which assumes
/// that Q has a density near x.
///
/// The run's tolerance is for the mean alone. To put one on a probability, add its indicator to
/// the sampler's quantities.
#[derive(Debug, Clone, PartialEq)]
pub struct Distribution {
    scale: Scale,
    /// F at each node, made increasing, and its root-mean-square error.
    values: Vec<f64>,
    errors: Vec<f64>,
    /// The one value of a constant, which needs no nodes.
    atom: Option<f64>,
}

impl Distribution {
    /// P(Q ≤ x).
    ///
    /// # Panics
    /// If `x` is NaN.
    pub fn probability(&self, x: f64) -> Statistic {
        assert!(!x.is_nan(), "the threshold is NaN");
        if let Some(atom) = self.atom {
            return Statistic::exact(f64::from(atom <= x));
        }
        let place = self.scale.place(x);
        let inside = place.clamp(0.0, (NODES - 1) as f64);
        let node = (inside as usize).min(NODES - 2);
        let at = |list: &[f64]| list[node] + (inside - node as f64) * (list[node + 1] - list[node]);
        let value = at(&self.values);
        // What the nodes cannot resolve: the mass beyond them, or an atom between two.
        let mass = |node: usize| self.values[node + 1] - self.values[node];
        let around = mass(node.saturating_sub(1)) + mass((node + 1).min(NODES - 2));
        let unresolved = match place {
            _ if place < inside => value,
            _ if place > inside => 1.0 - value,
            _ => (mass(node) - 0.5 * around).max(0.0),
        };
        let rmse = at(&self.errors).hypot(unresolved / ERRORS_95);
        let end = |sign: f64| (value + sign * ERRORS_95 * rmse).clamp(0.0, 1.0);
        Statistic { value, rmse, low: end(-1.0), high: end(1.0) }
    }

    /// P(Q > threshold).
    ///
    /// # Panics
    /// If `threshold` is NaN.
    pub fn exceedance(&self, threshold: f64) -> Statistic {
        let Statistic { value, rmse, low, high } = self.probability(threshold);
        Statistic { value: 1.0 - value, rmse, low: 1.0 - high, high: 1.0 - low }
    }

    /// The x with F(x) = `probability`. Its interval holds every x whose own interval for F(x)
    /// holds that probability.
    ///
    /// Gives `None` if the samples are too few to bound it on both sides, which they always are
    /// for a probability outside (0, 1).
    pub fn quantile(&self, probability: f64) -> Option<Statistic> {
        if let Some(atom) = self.atom {
            return (0.0 < probability && probability < 1.0).then(|| Statistic::exact(atom));
        }
        // The places where F, moved by some errors, rises through the probability.
        let crossings = |errors: f64| {
            let gap =
                move |node: usize| self.values[node] + errors * self.errors[node] - probability;
            let nodes = (1..NODES).filter(move |&node| gap(node - 1) < 0.0 && gap(node) >= 0.0);
            nodes.map(move |node| node as f64 - gap(node) / (gap(node) - gap(node - 1)))
        };
        let place = crossings(0.0).next()?;
        let (mut low, mut high) =
            (crossings(ERRORS_95).next()?, crossings(-ERRORS_95).next_back()?);
        // Interpolation is exact only to second order, and not at all at an atom.
        let node = place.ceil() as usize;
        let mass = |node: usize| self.values[node] - self.values[node - 1];
        let around = mass((node - 1).max(1)) + mass((node + 1).min(NODES - 1));
        let slack = (1.0 - 0.5 * around / mass(node)).abs().min(1.0);
        (low, high) = (low.min(place - slack), high.max(place + slack));
        let [low, value, high] = [low, place, high].map(|place| self.scale.value(place));
        let rmse = (high - low) / (2.0 * ERRORS_95);
        rmse.is_finite().then_some(Statistic { value, rmse, low, high })
    }

    /// x and F(x) at the nodes, from the last where F is 0 to the first where it is 1: a curve
    /// to draw. A [constant](crate::Sampler::is_constant) has none.
    pub fn curve(&self) -> Vec<(f64, Statistic)> {
        if self.atom.is_some() {
            return Vec::new();
        }
        let first = self.values.partition_point(|&f| f <= 0.0).saturating_sub(1);
        let last = self.values.partition_point(|&f| f < self.values[NODES - 1]);
        let xs = (first.min(last)..=last).map(|node| self.scale.value(node as f64));
        xs.filter(|x| x.is_finite()).map(|x| (x, self.probability(x))).collect()
    }

    pub(crate) fn new(scale: Scale, terms: &[Term], quantity: usize, evidence: &Evidence) -> Self {
        if evidence.is_constant {
            return Self { scale, values: vec![], errors: vec![], atom: Some(evidence.mean) };
        }
        let histogram = |term: usize| &terms[term].histograms[quantity];
        let count = |term: usize| terms[term].samples as f64;
        let mut below = 0.0;
        let accumulate = |sum: &f64| {
            below += sum;
            below / count(0)
        };
        let first: Vec<f64> = histogram(0).sums.iter().map(accumulate).collect();
        let correction = |term: usize, node: usize| histogram(term).sums[node] / count(term);
        let sum = |node| first[node] + (1..terms.len()).map(|l| correction(l, node)).sum::<f64>();
        let mut values: Vec<f64> = (0..NODES).map(|node| sum(node).clamp(0.0, 1.0)).collect();
        // Sorting brings an estimate no further from any increasing function.
        values.sort_by(f64::total_cmp);

        let all_squares: Vec<f64> =
            (0..terms.len()).map(|l| histogram(l).squares.iter().sum()).collect();
        let error = |node: usize| {
            let (start, end) =
                (node.saturating_sub(DENSITY_NODES), (node + DENSITY_NODES).min(NODES - 1));
            let density = (values[end] - values[start]) / (end - start) as f64;
            // Agresti and Coull's two further samples on either side keep the tails honest.
            let p = (first[node] * count(0) + 2.0) / (count(0) + 4.0);
            let noise = (p * (1.0 - p) / (count(0) + 4.0)).sqrt();
            let mut parts = vec![Correction { mean: first[node], noise }];
            parts.extend((1..terms.len()).map(|l| {
                let mean = correction(l, node);
                let seen = histogram(l).squares[node] / count(l) - mean * mean;
                // Few samples may all miss this node. Then go by what they did at the others.
                let variance = seen.max(density * all_squares[l] / count(l));
                Correction { mean, noise: (variance / (count(l) - 1.0).max(1.0)).sqrt() }
            }));
            // A hidden bias moves the whole law, and a hidden spread narrows it about its mean.
            let (x, mean) = (scale.value(node as f64), evidence.mean);
            let change_to = |other: f64| {
                let place = scale.place(other).round().clamp(0.0, (NODES - 1) as f64);
                if other.is_finite() { (values[place as usize] - values[node]).abs() } else { 0.0 }
            };
            let mut error = total_error(&parts, evidence);
            if let Some(bias) = evidence.hidden.first() {
                error = error.hypot(change_to(x - bias).max(change_to(x + bias)));
            }
            if evidence.hidden_spread > 0.0 {
                error = error.hypot(change_to(mean + (x - mean) / (1.0 - evidence.hidden_spread)));
            }
            error
        };
        let errors = (0..NODES).map(error).collect();
        Self { scale, values, errors, atom: None }
    }
}
