//! The sizes past which a file is refused. Below them, memory follows the values that a file
//! holds or a deck sets, never the size that a header claims.

/// Cells in one field: 512³.
pub const MAX_CELLS: usize = 1 << 27;

/// Bytes in one file after decompression, or in a deck with all that it includes: 2 GiB.
/// A [`Stack`](crate::Stack) in one `.npy` file is streamed, and may be any size.
pub const MAX_BYTES: u64 = 1 << 31;

/// A gzipped file or zip archive may always expand to this many bytes: 256 MiB.
pub const GZIP_ALLOWANCE: u64 = 1 << 28;

/// Past [`GZIP_ALLOWANCE`], such a file may expand to this multiple of its size.
pub const MAX_GZIP_RATIO: u64 = 100;

/// Depth of `INCLUDE` within `INCLUDE` in a deck.
pub const MAX_INCLUDE_DEPTH: usize = 32;

/// `INCLUDE` statements followed in one deck.
pub const MAX_INCLUDES: usize = 2000;

/// Cell values that the keywords of one deck may set or change, in all.
pub const MAX_DECK_UPDATES: u64 = 1 << 32;

/// Columns in one row of a text table: 16 Mi.
pub const MAX_COLUMNS: usize = 1 << 24;

/// Rows that [`read_table`](crate::read_table) takes: 32 Mi.
pub const MAX_ROWS: usize = 1 << 25;
