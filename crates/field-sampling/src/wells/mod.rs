//! Point measurements, and the covariance that they suggest.

mod fit;
mod likelihood;
mod variogram;

use std::collections::HashMap;
use std::fmt;

use permea_grid::{Grid, Point};

use crate::error::within;
use crate::{Law, SamplingError};
pub use fit::{Anisotropy, CovarianceFit, Fitted};
pub use variogram::Bin;

/// Values of a random field `z` at distinct points, taken from measurements as they come.
///
/// ```
/// use permea_field_sampling::{Irregularity, Law, Wells};
///
/// let measured = [([0.2, 0.5, 0.0], 4.0), ([0.7, 0.1, 0.0], 0.0), ([0.2, 0.5, 0.0], 1.0)];
/// let wells = Wells::new(measured, Law::Lognormal { mean: 0.0 });
/// assert_eq!(wells.values(), [2f64.ln()]);
/// assert_eq!(wells.notes()[0].kind, Irregularity::NotPositive);
/// assert_eq!(wells.notes()[1].entries, [2]);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Wells {
    points: Vec<Point>,
    values: Vec<f64>,
    /// The number of measurements averaged at each point.
    counts: Vec<usize>,
    error_variance: f64,
    notes: Vec<Note>,
}

/// What was done about a measurement that could not be taken as it stood.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Irregularity {
    /// Its value or a coordinate is NaN or infinite. It is left out.
    Missing,
    /// Its value is 0 or negative. It is left out.
    NotPositive,
    /// It lies outside the domain. It is left out.
    Outside,
    /// It repeats an earlier measurement's place and value. That value is honoured.
    Repeated,
    /// It repeats an earlier place with another value. The values of `z` there are averaged.
    Conflicting,
}

/// The measurements with one [`Irregularity`]. It displays as a warning that counts from 1.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What they have in common.
    pub kind: Irregularity,
    /// Their positions among all the measurements given, from 0.
    pub entries: Vec<usize>,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 5;
        let (action, reason) = match self.kind {
            Irregularity::Missing => ("left out", "with a missing value or coordinate"),
            Irregularity::NotPositive => ("left out", "with a value that is not positive"),
            Irregularity::Outside => ("left out", "outside the domain"),
            Irregularity::Repeated => ("merged", "with a repeated location and the same value"),
            Irregularity::Conflicting => ("averaged", "with a repeated location and another value"),
        };
        let count = self.entries.len();
        let shown: Vec<_> = self.entries.iter().take(SHOWN).map(|i| (i + 1).to_string()).collect();
        let (plural, more) =
            (if count == 1 { "" } else { "s" }, if count > SHOWN { ", …" } else { "" });
        write!(
            f,
            "{action} {count} measurement{plural} {reason} (number{plural} {}{more})",
            shown.join(", ")
        )
    }
}

impl Wells {
    /// Wells from measurements of the factor that `law` makes of `z`: the permeability, divided by
    /// whatever the factor multiplies there. Coordinates along axes that are not in use must be 0.
    pub fn new(measurements: impl IntoIterator<Item = (Point, f64)>, law: Law) -> Self {
        Self::sift(&mut measurements.into_iter(), law, None)
    }

    /// [`Wells::new`] without the measurements outside `grid`. Coordinates along axes that it
    /// lacks are ignored.
    pub fn inside(
        grid: &Grid,
        measurements: impl IntoIterator<Item = (Point, f64)>,
        law: Law,
    ) -> Self {
        Self::sift(&mut measurements.into_iter(), law, Some(grid))
    }

    fn sift(
        given: &mut dyn Iterator<Item = (Point, f64)>,
        law: Law,
        domain: Option<&Grid>,
    ) -> Self {
        let (mut points, mut values, mut counts) = (Vec::new(), Vec::<f64>::new(), Vec::new());
        let (mut places, mut irregular) = (HashMap::new(), Vec::new());
        for (entry, (mut point, factor)) in given.enumerate() {
            point[domain.map_or(3, |grid| grid.shape().dimension())..].fill(0.0);
            let value = law.field_value(factor);
            let kind = if !point.iter().chain([&factor]).all(|x| x.is_finite()) {
                Irregularity::Missing
            } else if factor <= 0.0 {
                Irregularity::NotPositive
            } else if domain.is_some_and(|grid| grid.locate(point).is_none()) {
                Irregularity::Outside
            } else {
                // Adding 0 turns −0 into 0.
                let well =
                    *places.entry(point.map(|x| (x + 0.0).to_bits())).or_insert(points.len());
                if well == points.len() {
                    points.push(point);
                    values.push(value);
                    counts.push(1);
                    continue;
                }
                let difference = value - values[well];
                counts[well] += 1;
                values[well] += difference / counts[well] as f64;
                if difference == 0.0 { Irregularity::Repeated } else { Irregularity::Conflicting }
            };
            irregular.push((kind, entry));
        }
        irregular.sort_unstable();
        let note = |run: &[(Irregularity, usize)]| Note {
            kind: run[0].0,
            entries: run.iter().map(|(_, entry)| *entry).collect(),
        };
        let notes = irregular.chunk_by(|a, b| a.0 == b.0).map(note).collect();
        Self { points, values, counts, error_variance: 0.0, notes }
    }

    /// Gives each measurement of `z` an independent normal error of this variance; 0 by default.
    /// The average of `n` at one place has the variance divided by `n`.
    ///
    /// # Errors
    /// If the variance is negative or not finite.
    pub fn with_error_variance(mut self, variance: f64) -> Result<Self, SamplingError> {
        let name = "the variance of the measurement error";
        self.error_variance = within(name, variance, 0.0..=1e100, "from 0 to 1e100")?;
        Ok(self)
    }

    /// The distinct points, in the order in which they first came.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// `z` at each point.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What was left out, merged or averaged.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The variance of the error in each value.
    pub(crate) fn error_variances(&self) -> impl Iterator<Item = f64> {
        self.counts.iter().map(|&count| self.error_variance / count as f64)
    }

    pub(crate) fn require(
        &self,
        purpose: &'static str,
        least: usize,
        most: usize,
    ) -> Result<(), SamplingError> {
        let given = self.points.len();
        if !(least..=most).contains(&given) {
            return Err(SamplingError::WellCount { purpose, given, least, most });
        }
        let in_range = |name, &x: &f64| within(name, x, -1e100..=1e100, "within ±1e100").map(drop);
        self.points.as_flattened().iter().try_for_each(|x| in_range("a well's coordinate", x))?;
        self.values.iter().try_for_each(|z| in_range("the field's value at a well", z))
    }

    /// The sides of the smallest box that holds the points.
    fn extent(&self) -> Point {
        extent(self.points.iter())
    }
}

fn extent<'a>(points: impl Iterator<Item = &'a Point> + Clone) -> Point {
    [0, 1, 2].map(|a| {
        let along = points.clone().map(|point| point[a]);
        along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
    })
}

fn length([x, y, z]: Point) -> f64 {
    (x * x + y * y + z * z).sqrt()
}
