/// A weighted mean that is exact for equal values, even infinite ones.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mean {
    pub value: f64,
    pub weight: f64,
}

impl Mean {
    /// Of values with their weights, unless all of those are 0.
    pub fn of(terms: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
        let mut mean = Self::default();
        terms.for_each(|(value, weight)| mean.add(value, weight));
        (mean.weight > 0.0).then_some(mean.value)
    }

    pub fn add(&mut self, value: f64, weight: f64) {
        if self.weight == 0.0 {
            self.value = value;
        } else if value != self.value {
            self.value += weight / (self.weight + weight) * (value - self.value);
        }
        self.weight += weight;
    }
}
