//! Random fields against their exact laws.

mod conditioning;
mod covariances;
mod driven;
mod expansion;
mod fitting;
mod generators;
mod laws;
mod layers;
mod long_ranges;
mod memory;
mod merged;
mod products;
mod statistics;
mod zones;
