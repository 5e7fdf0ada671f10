//! Plain and multilevel Monte Carlo with repeatable parallel sampling.
