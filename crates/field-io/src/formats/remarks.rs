//! Titles and comments that say something of the numbers beside them.

use crate::contents::{Array, Contents};
use crate::error::{Locate, Result, quote};
use crate::text::{number, numbered_lines};
use crate::{ErrorKind, ReadOptions};

/// The words that, before a number, make it a factor, a term or the marker of missing data.
const FACTORS: &str =
    "factor multiplier mult scale scaling scalefactor cnstnt times scaled divided";
const TERMS: &str = "offset addoffset";
const MARKERS: &str = "nodata nodatavalue missing missingvalue null nullvalue undefined undef \
    fillvalue blank blankvalue inactive dummy";

/// Words that may stand between those and the number.
const FILLERS: &str = "value values is are by of data cells";

/// So many lines of text are looked at, from the top.
const LINES: usize = 256;

/// Refuses text that sets a factor, or a marker which the cells hold, and notes what may do so.
/// The lines of a header that `is_read` are left alone.
pub(super) fn check(
    text: &str,
    is_read: impl Fn(&str) -> bool,
    contents: &mut Contents,
    options: &ReadOptions,
) -> Result<()> {
    let is_text = |line: &str| {
        let first = line.trim_start().split([' ', '\t', ',', ';', '|']).next().unwrap_or("");
        !first.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
            && line.contains(char::is_alphabetic)
            && !is_read(line)
    };
    for (number, line, _) in numbered_lines(text).filter(|line| is_text(line.1)).take(LINES) {
        let line = line[..line.floor_char_boundary(400)].trim();
        let note = judge(line, contents, options).at_line(number)?;
        contents.notes.extend(note.map(|what| format!("line {number}, {}, {what}", quote(line))));
    }
    Ok(())
}

fn judge(line: &str, contents: &Contents, options: &ReadOptions) -> Result<Option<&'static str>> {
    let lower = line.to_lowercase().replace('_', "").replace("no data", "nodata");
    let lower = lower.replace("multiplied", "times").replace("multiply", "times");
    let words = lower.split(|c: char| c.is_whitespace() || ",;:=()[]\"#%".contains(c));
    let words: Vec<_> = words.filter(|word| !word.is_empty() && !is_in(FILLERS, word)).collect();
    let refuse = |expected| Err(ErrorKind::Expected { expected, found: quote(line) }.into());
    for (index, pair) in words.windows(2).enumerate() {
        // More numbers make a row of a table, or a map's scale such as 1:5000.
        let is_sole = words.get(index + 2).is_none_or(|next| number::plain(next).is_none());
        let Some(value) = number::plain(pair[1].trim_end_matches('.')).filter(|_| is_sole) else {
            continue;
        };
        if (is_in(FACTORS, pair[0]) && value != 1.0) || (is_in(TERMS, pair[0]) && value != 0.0) {
            // A setting, and not a word in a sentence.
            if words.len() <= 3 || line.contains('=') {
                return refuse(
                    "values that need no factor or offset; apply it and remove the line",
                );
            }
            return Ok(Some("may scale the values, which are read as they stand"));
        }
        let holds =
            |array: &Array| array.values.iter().any(|&stored| options.is_marker(stored, value));
        // A row of values may start with `null`.
        let is_row = number::is_missing(words[0]) && !line.contains([':', '=', '#']);
        let is_new = value != 0.0 && !is_row && options.nodata.is_none();
        if is_in(MARKERS, pair[0]) && is_new && contents.arrays.iter().any(holds) {
            return refuse("the `nodata` option, since cells hold the marker of this line");
        }
    }
    let is_logarithm = |word: &&str| ["log", "log10", "ln", "lnk", "logk", "log10k"].contains(word);
    if words.iter().any(is_logarithm)
        && options.log.is_none()
        && !options.is_signed
        && contents.arrays[0].name.is_none()
    {
        return Ok(Some("speaks of logarithms, but the values are read as they stand; see `log`"));
    }
    let is_power = |word: &&str| {
        let power = word.trim_start_matches(['x', '×', '*']);
        power.starts_with("10^") || (power.starts_with("1e") && number::plain(power).is_some())
    };
    // As in `K x 1000`, but not in `10 x 100`.
    let is_multiple = |three: &[&str]| {
        let is_power = |value: f64| value != 1.0 && value.log10().fract() == 0.0;
        number::plain(three[0]).is_none()
            && is_in("x × * units", three[1])
            && number::plain(three[2]).is_some_and(is_power)
    };
    let may_scale = words.iter().any(is_power) || words.windows(3).any(is_multiple);
    Ok(may_scale.then_some("may scale the values, which are read as they stand"))
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}
