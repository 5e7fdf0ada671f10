//! Surfer's text grids: `DSAA`, the counts of nodes, their ranges in x, y and value, then the rows
//! from south to north. Each node is the centre of a cell.

use super::{deactivate, placed};
use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result};
use crate::text::{Sheet, header_words, number, numbered_lines};
use crate::{ErrorKind, ReadOptions};

/// The value of a blanked node.
const BLANK: f64 = 1.70141e38;

pub fn is_recognised(text: &str) -> bool {
    let mut words = text.lines().take(40).flat_map(header_words);
    words.next().is_some_and(|word| word.eq_ignore_ascii_case("DSAA"))
}

pub fn parse(text: &str, options: &ReadOptions) -> Result<Contents> {
    let lines = numbered_lines(text).filter(|line| header_words(line.1).next().is_some());
    let [_, counts, x, y, (last, _, body)] = lines.take(5).collect::<Vec<_>>()[..] else {
        return Err(ErrorKind::Missing("header of a Surfer grid, in five lines").into());
    };
    let counts = pair(counts, number::count, "the counts of a Surfer grid's nodes along x and y")?;
    let values = Sheet::new(body, last + 1, options.decimal)?.all_numbers(last + 1)?;
    let mut contents = Contents::new(bounded_shape(&counts)?, values)?;
    deactivate(&mut contents, BLANK, options);
    let axis = |line, nodes: usize| -> Result<(f64, f64)> {
        let [low, high] = pair(line, number::ungrouped, "a Surfer grid's first and last node")?;
        let width = (high - low) / (nodes - 1) as f64;
        Ok((width, low - width / 2.0))
    };
    placed(contents, [axis(x, counts[0])?, axis(y, counts[1])?])
}

fn pair<T>(
    (number, line, _): (usize, &str, &str),
    parse: fn(&str) -> Option<T>,
    expected: &'static str,
) -> Result<[T; 2]> {
    let mut words: Vec<_> = header_words(line).take(3).collect();
    if let [word] = words[..] {
        words = word.split(',').collect();
    }
    let values: Option<Vec<T>> = words.into_iter().map(parse).collect();
    let pair = values.and_then(|values| values.try_into().ok());
    pair.ok_or_else(|| Error::expected(expected, line).at_line(number))
}
