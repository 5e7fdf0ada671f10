//! Text as people, editors and spreadsheets save it.

mod encoding;
mod names;

pub use encoding::decode_text;
pub use names::escape_csv_cell;
pub(crate) use names::find_name;
