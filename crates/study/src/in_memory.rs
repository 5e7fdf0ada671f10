//! What a front end that writes no files needs of a problem.

use toml::Value as Toml;

use crate::problem::Problem;
use crate::report;
use crate::results::Results;

/// A longer list, such as a column of a table in memory, is shown by its length alone.
const MOST_SHOWN: usize = 500;

/// What the user should know of how a problem was read.
pub fn notes_on(problem: &Problem) -> &[String] {
    &problem.notes
}

/// The `report.html` of an output folder, small enough to be kept in a notebook.
pub fn page(problem: &Problem, results: &Results) -> String {
    let mut resolved = problem.resolved();
    resolved.iter_mut().for_each(|(_, entry)| abridge(entry));
    report::page(problem, results, &resolved.to_string())
}

fn abridge(entry: &mut Toml) {
    if let Some(table) = entry.as_table_mut() {
        table.iter_mut().for_each(|(_, entry)| abridge(entry));
    } else if let Some(items) = entry.as_array().filter(|items| items.len() > MOST_SHOWN) {
        *entry = format!("({} values, which are left out here)", items.len()).into();
    }
}
