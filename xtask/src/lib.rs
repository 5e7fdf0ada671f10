//! Long checks, benchmarks and reproductions.
