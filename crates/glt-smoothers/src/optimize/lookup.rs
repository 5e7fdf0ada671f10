//! Parameters worked out ahead of time, by range of speeds.

use crate::{Optimum, SmootherError, error};

/// Optima for several ranges of speeds (§6.2.4). An entry damps the high frequencies of every
/// problem whose speeds it covers, at least as well as it states.
///
/// ```
/// use permea_glt_smoothers::{LookupTable, Minimax, UpwindSymbol};
///
/// let table = LookupTable::new([(0.1, 2.0), (0.1, 5.0), (1.0, 5.0)], |min, max| {
///     Minimax::new(3).stable().optimize(&UpwindSymbol::new(min, max, 384.0)?.range())
/// })?;
/// assert!(table.covering(0.3, 1.7)?.amplification < 0.87);
/// assert!(table.covering(0.3, 6.0).is_err());
/// # Ok::<(), permea_glt_smoothers::SmootherError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct LookupTable<T = Optimum> {
    entries: Vec<(f64, f64, T)>,
}

impl<T> LookupTable<T> {
    /// Calls `optimize(min, max)` for each range.
    ///
    /// # Errors
    /// If a range is negative or reversed, or `optimize` fails.
    pub fn new(
        ranges: impl IntoIterator<Item = (f64, f64)>,
        mut optimize: impl FnMut(f64, f64) -> Result<T, SmootherError>,
    ) -> Result<Self, SmootherError> {
        let entries = ranges.into_iter().map(|(min, max)| {
            error::speeds(min, max)?;
            Ok((min, max, optimize(min, max)?))
        });
        Ok(Self { entries: entries.collect::<Result<_, SmootherError>>()? })
    }

    /// The entry of the narrowest range that holds the speeds from `min` to `max`.
    ///
    /// # Errors
    /// If the speeds are negative or reversed, or no range holds them.
    pub fn covering(&self, min: f64, max: f64) -> Result<&T, SmootherError> {
        error::speeds(min, max)?;
        let covers = self.entries.iter().filter(|(low, high, _)| *low <= min && max <= *high);
        let narrowest = covers.min_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
        narrowest.map(|(_, _, entry)| entry).ok_or(SmootherError::NotCovered { min, max })
    }
}
