//! From values to places along an axis.

use crate::text::significant;

#[derive(Debug, Clone, Copy)]
pub struct Scale {
    /// The ends, as logarithms if the scale is logarithmic.
    ends: [f64; 2],
    is_logarithmic: bool,
    is_whole: bool,
    is_reversed: bool,
}

impl Scale {
    /// The least scale that holds the values. Those that it cannot show are passed over.
    pub fn around(values: impl IntoIterator<Item = f64>, is_logarithmic: bool) -> Self {
        let values =
            values.into_iter().map(|value| if is_logarithmic { value.log10() } else { value });
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [low, high] =
            values.filter(|value| value.is_finite()).fold([f64::MAX, f64::MIN], widen);
        let size = low.abs().max(high.abs());
        let ends = match high - low {
            _ if low > high => [0.0, 1.0],
            span if span > 1e-9 * size => [low, high],
            _ if is_logarithmic || size == 0.0 => [low - 0.5, high + 0.5],
            _ => [low - 0.05 * size, high + 0.05 * size],
        };
        Self { ends, is_logarithmic, is_whole: false, is_reversed: false }
    }

    pub fn linear(low: f64, high: f64) -> Self {
        Self::around([low, high], false)
    }

    /// With this share of its length added at each end.
    pub fn padded(self, share: f64) -> Self {
        let ([low, high], room) = (self.ends, share * (self.ends[1] - self.ends[0]));
        Self { ends: [low - room, high + room], ..self }
    }

    /// With ticks at whole numbers only.
    pub fn whole(self) -> Self {
        Self { is_whole: true, ..self }
    }

    pub fn reversed(self) -> Self {
        Self { is_reversed: true, ..self }
    }

    /// 0 at the low end and 1 at the high one, unless it is reversed.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.log10() } else { value };
        let share = (value - self.ends[0]) / (self.ends[1] - self.ends[0]);
        if self.is_reversed { 1.0 - share } else { share }
    }

    /// Round values, at most about `most` of them, with their labels.
    pub fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        let [low, high] = self.ends;
        if !self.is_logarithmic {
            return round_values(
                low,
                high,
                if self.is_whole { most.min(high - low) } else { most },
            );
        }
        if high - low < 1.0 {
            return round_values(10f64.powf(low), 10f64.powf(high), most);
        }
        let step = ((high - low) / most).ceil();
        let multiples: &[f64] = if high - low < most / 2.0 { &[1.0, 3.0] } else { &[1.0] };
        let decades = (low / step).floor() as i32..=(high / step).floor() as i32;
        let values = decades
            .flat_map(|n| multiples.iter().map(move |m| m * 10f64.powf(f64::from(n) * step)));
        let inside = values.filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.share(value)));
        inside.map(|value| (value, significant(value * (1.0 + 1e-9), 1))).collect()
    }
}

/// The multiples of 1, 2 or 5 times a power of ten.
fn round_values(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let least = (high - low) / most;
    let power = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|m| m * power)
        .into_iter()
        .find(|&step| step >= least * 0.999)
        .unwrap_or(10.0 * power);
    let decimals = -(step * 1.001).log10().floor();
    let label = |value: f64| match low.abs().max(high.abs()) {
        1e-2..1e8 => format!("{value:.*}", decimals.max(0.0) as usize),
        _ if value == 0.0 => "0".into(),
        _ => format!(
            "{value:.*e}",
            ((value.abs() * 1.000_001).log10().floor() + decimals).max(0.0) as usize
        ),
    };
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    multiples.map(|n| n as f64 * step).map(|value| (value, label(value))).collect()
}
