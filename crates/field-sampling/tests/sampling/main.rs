//! Random fields against their exact laws.

mod covariances;
mod laws;
mod statistics;
