//! The names of columns and variables: finding them, and writing them safely.

use std::borrow::Cow;

use permea_grid::Axis;

use crate::ErrorKind;
use crate::error::{Result, quote};

/// The position of the name that a user means by `wanted`: the same text; else the same letters
/// and digits in any case; else the name that begins with those words, as `Perm md` does with
/// `perm`. The first of these rules that fits anything must fit one name only.
pub(crate) fn find_name(names: &[String], wanted: &str) -> Result<usize> {
    let key = words(wanted);
    let rules: [&dyn Fn(&str) -> bool; 3] = [
        &|name| name == wanted,
        &|name| !key.is_empty() && words(name).concat() == key.concat(),
        &|name| !key.is_empty() && words(name).starts_with(&key),
    ];
    let mut matches = "no column or variable is";
    for rule in rules {
        let mut found = (0..names.len()).filter(|&index| rule(&names[index]));
        match (found.next(), found.next()) {
            (None, _) => continue,
            (Some(index), None) => return Ok(index),
            _ => matches = "more than one column or variable is",
        }
        break;
    }
    let available = names.iter().filter(|name| !name.is_empty()).cloned().collect();
    Err(ErrorKind::Name { matches, wanted: wanted.into(), available }.into())
}

/// The one column whose name says that it holds coordinates along `axis`, such as `X_m` or
/// `UTM East`.
pub(crate) fn coordinate_column(names: &[impl AsRef<str>], axis: Axis) -> Option<usize> {
    let spellings: &[&str] = match axis {
        Axis::X => &["x", "east", "easting", "xcoord", "xloc", "xlocation"],
        Axis::Y => &["y", "north", "northing", "ycoord", "yloc", "ylocation"],
        Axis::Z => &["z", "zcoord", "zloc", "zlocation"],
    };
    let fits = |index: &usize| {
        let words = words(names[*index].as_ref());
        let mut words = words.iter().skip_while(|word| ["utm", "coord"].contains(&word.as_str()));
        words.next().is_some_and(|word| spellings.contains(&word.as_str()))
    };
    only((0..names.len()).filter(fits))
}

/// Of the named columns that are not `axes`, the one with a customary name for a permeability,
/// or else the only one.
pub(crate) fn measured_column(names: &[String], axes: &[usize]) -> Option<usize> {
    const CUSTOMARY: [&str; 9] =
        ["k", "kh", "ks", "ksat", "t", "perm", "permeability", "conductivity", "transmissivity"];
    let is_customary = |&index: &usize| {
        let words = words(&names[index]);
        let has = |any: &[&str]| words.iter().any(|word| any.contains(&word.as_str()));
        has(&CUSTOMARY) && !has(&["log", "log10", "ln"])
    };
    only(others(names, axes).filter(is_customary)).or_else(|| only_column(names, axes))
}

/// The one named column that is not among `axes`.
pub(crate) fn only_column(names: &[String], axes: &[usize]) -> Option<usize> {
    only(others(names, axes))
}

fn others(names: &[String], axes: &[usize]) -> impl Iterator<Item = usize> {
    (0..names.len()).filter(|index| !axes.contains(index) && !names[*index].is_empty())
}

fn only(mut found: impl Iterator<Item = usize>) -> Option<usize> {
    found.next().filter(|_| found.next().is_none())
}

/// What to tell a user who reads a column such as `lnK` or `log10 T` as it stands.
pub(crate) fn logarithm_note(name: &str) -> Option<String> {
    let is_logarithm = |word: &String| word.starts_with("log") || word.starts_with("ln");
    let note = || format!("{} is not read as logarithms; see the `log` option", quote(name));
    words(name).iter().any(is_logarithm).then(note)
}

/// The letters and digits of a name in lower case, without a unit in brackets after it.
pub(crate) fn column_key(name: &str) -> String {
    words(name.split(['(', '[', '{']).next().unwrap_or(name)).concat()
}

/// The runs of letters and digits in a name, in lower case.
pub(crate) fn words(name: &str) -> Vec<String> {
    let runs = name.split(|c: char| !c.is_alphanumeric());
    runs.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Prepares text for one cell of a CSV file, so that a spreadsheet shows it and never runs it.
///
/// Text that starts like a formula gets a leading apostrophe, and text with a separator, quote or
/// line end is quoted. Numbers need neither: write them as they are.
///
/// ```
/// use permea_field_io::escape_csv_cell;
///
/// assert_eq!(escape_csv_cell("=1+1"), "'=1+1");
/// assert_eq!(escape_csv_cell("a \"b\", c"), "\"a \"\"b\"\", c\"");
/// ```
pub fn escape_csv_cell(text: &str) -> Cow<'_, str> {
    let mut cell = Cow::from(text);
    if text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    {
        cell = format!("'{text}").into();
    }
    if cell.contains([',', ';', '\t', '"', '\r', '\n']) {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}
