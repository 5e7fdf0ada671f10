//! Files of gridded fields and of point data, in and out.
//!
//! [`read`] recognises a permeability file from its content, gzipped or not, and returns cells in
//! the order of [`grid`]: x fastest, index 0 at the origin. [`write()`] chooses its format
//! from the extension. [`Stack`] and [`StackWriter`] stream many realisations, one at a time.
//! [`read_wells`] reads measurements at points, and [`read_table`] any table with named columns.
//!
//! ```
//! use permea_field_io::grid::{Axis, Field, Grid};
//! use permea_field_io::{Format, ReadOptions, Variable, read, write};
//!
//! let path = std::env::temp_dir().join(format!("k-{}.npy", std::process::id()));
//! let grid = Grid::uniform(&[3, 2], &[30.0, 20.0])?;
//! let k = Field::from_values(&grid, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?;
//! write(&path, &grid, &[Variable::scalar("permeability", &k)])?;
//!
//! let file = read(&path, &ReadOptions::new().nodata(5.0))?;
//! assert_eq!(file.format(), Format::Npy);
//! assert_eq!(file.permeability(Axis::X).values(), [1.0, 2.0, 3.0, 4.0, 0.0, 6.0]);
//! std::fs::remove_file(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Any bytes give a result or an [`Error`] that names the file and the line, keyword or cell.
//! What is too large or too deeply nested is listed in [`limits`].

mod atomic;
mod choices;
mod contents;
mod error;
mod faces;
mod file;
mod formats;
pub mod limits;
mod markers;
mod options;
mod place;
mod read;
mod source;
mod stack;
mod table;
mod text;
mod wells;
mod write;

pub use atomic::{AtomicFile, write_atomically};
pub use choices::{DecimalMark, Format, Logarithm, UnknownName};
pub use error::{Error, ErrorKind};
pub use file::FieldFile;
pub use options::ReadOptions;
pub use permea_grid as grid;
pub use place::CoordinateSystem;
pub use read::read;
pub use source::read_text;
pub use stack::Stack;
pub use table::{Table, TableOptions, read_table};
pub use text::escape_csv_cell;
pub use wells::{WellFile, WellOptions, read_wells};
pub use write::{OutputFormat, StackWriter, Variable, write, write_on_map};
