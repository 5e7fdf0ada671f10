//! Multigrid and conjugate gradients over interchangeable components.
