//! Local Fourier analysis of multigrid on periodic windows of coefficients.
