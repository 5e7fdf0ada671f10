//! Symbols, smoothers, cycles and optimisers, through the public API.

mod benchmark;
mod cycles;
mod optimizers;
mod symbols;
