//! Numbers that programs store in place of missing data.

use permea_grid::{Field, Shape};

use crate::ErrorKind;
use crate::error::Result;

/// From here on a number is a marker of Petrel (1e33), Surfer (1.70141e38), NetCDF (9.97e36),
/// GSLIB (1e21), NumPy (1e20) or the like, if ordinary numbers stand beside it.
pub(crate) const HUGE: f64 = 1e19;

/// A value so many times all others may be a marker, however it is spelled.
const LONELY: f64 = 1e6;

/// Markers that are the largest integers of some type.
const LARGEST_INTEGERS: [f64; 5] = [255.0, 32_767.0, 65_535.0, 2_147_483_647.0, 4_294_967_295.0];

/// Whether `value` is the marker of missing data, which may have passed through an `f32`.
pub(crate) fn is_marker(value: f64, marker: f64) -> bool {
    let tolerance = match marker.abs() {
        // −3.4028235e38 is printed as −3.4e38.
        HUGE.. => 2e-2,
        _ => f32::EPSILON.into(),
    };
    value == marker || is_within(value, marker, tolerance) || (value.is_nan() && marker.is_nan())
}

/// As [`is_marker`], where the marker may be printed with six digits.
pub(crate) fn is_printed_marker(value: f64, marker: f64) -> bool {
    let is_exact = marker.fract() == 0.0 && marker.abs() < 1e6;
    is_marker(value, marker) || (!is_exact && is_within(value, marker, 5e-6))
}

/// As [`is_printed_marker`], for a permeability. A negative number is none anyway, so it may have
/// fewer digits still.
pub(crate) fn is_rounded_marker(value: f64, marker: f64) -> bool {
    is_printed_marker(value, marker) || (marker <= -99.0 && is_within(value, marker, 5e-3))
}

fn is_within(value: f64, marker: f64, tolerance: f64) -> bool {
    marker.is_finite() && (value - marker).abs() <= tolerance * marker.abs()
}

/// Whether a number of either sign is spelled as markers are: 99, 999.25, 9999.9, 9999900, 32767.
pub(crate) fn is_customary(value: f64) -> bool {
    let size = value.abs();
    if !(99.0..HUGE).contains(&size) {
        return size >= HUGE;
    }
    let digits = (size as f32).to_string().replace('.', "");
    let digits = digits.trim_end_matches('0');
    let is_nines = digits.bytes().all(|digit| digit == b'9') && digits.len() >= 2;
    (is_nines && (size.fract() != 0.0 || size % 10.0 == 9.0 || digits.len() >= 5))
        || digits == "99925"
        || (size > 1e7 && (size + 1.0).log10().fract() == 0.0)
        || LARGEST_INTEGERS.contains(&if value < 0.0 { size - 1.0 } else { size })
}

/// Refuses a field whose stored `values` hold what is evidently a marker, and returns a note on
/// what may be one. A `nodata` of 0 says that there is none; any other, that a small one is in doubt.
pub(crate) fn check(
    values: impl Iterator<Item = (usize, f64)> + Clone,
    shape: Shape,
    is_log: bool,
    nodata: Option<f64>,
) -> Result<Option<String>> {
    const REMEDY: &str = "which looks like a marker of missing data; set the `nodata` option to it \
                          to make such cells inactive, or to 0 if it is a true value";
    let size = |value: f64| if is_log { value.abs() } else { value };
    let largest = values.clone().max_by(|a, b| size(a.1).total_cmp(&size(b.1)));
    let Some((index, value)) = largest.filter(|_| nodata != Some(0.0)) else { return Ok(None) };
    let (top, cell) = (size(value), shape.describe(shape.cell(index)));
    let others = values.map(|(_, value)| size(value)).filter(|&other| other < top.min(HUGE));
    let next = others.clone().fold(0.0, f64::max);
    let note = format!("cell {cell} holds {value:?}, read as rock; see the `nodata` option");
    if !is_customary(value) {
        // Two or three kinds of rock may differ by any factor.
        let below = |top: f64| others.clone().filter(|&other| other < top).fold(0.0, f64::max);
        return Ok((top > LONELY * next && below(below(next)) > 0.0).then_some(note));
    }
    let is_evident = match top {
        _ if is_log => top > 3.0 * next,
        HUGE.. => {
            let is_round = is_marker(top, 10f64.powf(top.log10().round().min(308.0)));
            (1e-25..1e13).contains(&next) && (top < 1e39 || is_round || top > 1.79e308)
        }
        _ => top >= 9999.0 && next > 0.0 && top > 10.0 * next,
    };
    if is_evident && (nodata.is_none() || top >= HUGE) {
        return Err(ErrorKind::Value { cell, value, reason: REMEDY }.into());
    }
    let gap = if top >= 255.0 { 3.0 } else { 100.0 };
    let is_doubtful = is_evident || top >= 9999.0 || (next > 0.0 && top > gap * next);
    Ok(is_doubtful.then_some(note))
}

/// Puts NaN in place of signed values too large to be anything but markers. Returns a note on
/// those, or on a value such as −9999 that is ten times any other in size.
pub(crate) fn clear_signed(field: &mut Field) -> Option<String> {
    let (shape, values) = (field.shape(), field.values_mut());
    let known = || values.iter().copied().enumerate().filter(|(_, value)| !value.is_nan());
    let (index, value) = known().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let sizes = known().map(|(_, other)| other.abs());
    let next = sizes.filter(|&size| size < value.abs().min(HUGE)).reduce(f64::max)?;
    let outcome = if value.abs() >= HUGE {
        values.iter_mut().filter(|value| value.abs() >= HUGE).for_each(|value| *value = f64::NAN);
        "which is taken to mark missing values"
    } else if is_customary(value) && value.abs() >= 999.0 && value.abs() > 10.0 * next {
        "read as a value, though it looks like a marker of missing data"
    } else {
        return None;
    };
    Some(format!("cell {} holds {value:?}, {outcome}", shape.describe(shape.cell(index))))
}
