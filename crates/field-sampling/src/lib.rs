//! Exact Gaussian random fields on grids, coupled across levels.
