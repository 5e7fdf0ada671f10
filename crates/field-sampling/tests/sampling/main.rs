//! Random fields against their exact laws.

mod covariances;
mod expansion;
mod generators;
mod laws;
mod statistics;
