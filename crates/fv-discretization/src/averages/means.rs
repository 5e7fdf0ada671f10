//! The means of a function over a cell that has been split into boxes.

use permea_grid::Point;

/// The lowest and the highest corner of a box.
pub(super) type Corners = [Point; 2];

/// One box of a cell. The first is the cell itself, and halves come after their whole.
pub(super) enum Part {
    Whole(Corners, f64),
    Split { axis: usize, first: usize },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Means {
    pub arithmetic: f64,
    pub harmonic: f64,
    /// The least and the largest value that were met.
    pub extremes: [f64; 2],
    /// Whether the cell was split along one axis only.
    pub is_layered: bool,
    /// As a permeability: for each axis, that of half cells with the resistance from the node to the
    /// lower side and to the upper one.
    ///
    /// The node is the centre of the permeability's mass, so it lies in the rock that conducts. A
    /// strip of sand then stays joined to the sand beside it, and a wall keeps all its resistance.
    pub halves: [[f64; 2]; 3],
    /// The same if the flux is even across the axis, so that resistances are averaged.
    pub even_halves: [[f64; 2]; 3],
}

impl Means {
    pub fn constant(value: f64) -> Self {
        let (extremes, halves) = ([value; 2], [[value; 2]; 3]);
        Self {
            arithmetic: value,
            harmonic: value,
            extremes,
            is_layered: true,
            halves,
            even_halves: halves,
        }
    }

    pub fn of(parts: &[Part]) -> Self {
        let mean = |f: &dyn Fn(Corners, f64) -> f64| join(parts, f, |_, a, b| a.midpoint(b));
        let arithmetic = mean(&|_, value| value);
        let halves = |is_even: bool| {
            [0, 1, 2].map(|a| {
                let node = mean(&|[low, high], k| k * low[a].midpoint(high[a])) / arithmetic;
                [0, 1].map(|end| {
                    // Resistances are for a box's own width and area.
                    let resistance = |[low, high]: Corners, k: f64| {
                        let below = ((node - low[a]) / (high[a] - low[a])).clamp(0.0, 1.0);
                        [below, 1.0 - below][end] / k
                    };
                    let in_series_or_parallel = |axis, r: f64, s: f64| match is_even || axis == a {
                        true => r.midpoint(s),
                        false => r.recip().midpoint(s.recip()).recip(),
                    };
                    0.5 / join(parts, &resistance, in_series_or_parallel)
                })
            })
        };
        let axes = || parts.iter().filter_map(Part::axis);
        Self {
            arithmetic,
            harmonic: mean(&|_, value| value.recip()).recip(),
            extremes: [f64::min, f64::max].map(|pick| join(parts, &|_, k| k, |_, a, b| pick(a, b))),
            is_layered: axes().min() == axes().max(),
            halves: halves(false),
            even_halves: halves(true),
        }
    }
}

impl Part {
    fn axis(&self) -> Option<usize> {
        if let Self::Split { axis, .. } = *self { Some(axis) } else { None }
    }
}

/// A number for the whole cell, from that of each undivided box and a rule for two halves.
fn join(
    parts: &[Part],
    of_whole: &dyn Fn(Corners, f64) -> f64,
    of_halves: impl Fn(usize, f64, f64) -> f64,
) -> f64 {
    let mut numbers = vec![0.0; parts.len()];
    for (index, part) in parts.iter().enumerate().rev() {
        numbers[index] = match *part {
            Part::Whole(corners, value) => of_whole(corners, value),
            Part::Split { axis, first } => of_halves(axis, numbers[first], numbers[first + 1]),
        };
    }
    numbers[0]
}
