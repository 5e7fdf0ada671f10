//! The numbers that a row of totals may hold.

/// Labels by the dozen are names, and each would cost a pass over the table.
pub(crate) const MAX_LABELS: usize = 64;

/// The sum, mean, median, extremes, standard deviations and count of a column.
#[derive(Clone)]
pub(crate) struct Statistics(Vec<f64>);

impl Statistics {
    pub fn of(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let [least, .., most] = values[..] else { return Self(values) };
        let (count, sum) = (values.len() as f64, values.iter().sum::<f64>());
        let median = values[values.len() / 2].midpoint(values[(values.len() - 1) / 2]);
        let squares: f64 = values.iter().map(|value| (value - sum / count).powi(2)).sum();
        let deviations = [count, count - 1.0].map(|divisor| (squares / divisor).sqrt());
        Self([&[sum, sum / count, median, least, most, count][..], &deviations].concat())
    }

    /// Whether a number that is written with this [`rounding`] is one of them.
    pub fn include(&self, number: f64, rounding: f64) -> bool {
        self.0.iter().any(|value| (value - number).abs() <= rounding.max(1e-9 * number.abs()))
    }
}

/// Half a unit in the last digit of a number as it is written.
pub(crate) fn rounding(text: &str) -> f64 {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let decimals = mantissa.rsplit_once(['.', ',']).map_or(0, |(_, digits)| digits.len());
    0.5 * 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64)
}
