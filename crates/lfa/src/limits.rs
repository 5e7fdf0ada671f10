//! The sizes past which a request is refused at once.

/// Cells in a window: 64×64 or 16×16×16.
pub const CELLS: usize = 4096;

/// Frequencies along one axis.
pub const FREQUENCIES: usize = 4096;

/// Sampled phases times the cells of the window: the number of Fourier modes examined.
pub const MODES: usize = 1 << 24;

/// The ratio of the strongest face of a window to the weakest.
pub const CONTRAST: f64 = 1e12;

/// Sweeps before the correction, and likewise after it.
pub const SWEEPS: usize = 100;

/// Grids in one analysis.
pub const GRIDS: usize = 7;

/// Windows cut from one field.
pub const PATCHES: usize = 1 << 16;
