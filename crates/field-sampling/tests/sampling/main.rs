//! Random fields against their exact laws.

mod conditioning;
mod covariances;
mod driven;
mod expansion;
mod fitting;
mod generators;
mod laws;
mod long_ranges;
mod memory;
mod statistics;
mod zones;
