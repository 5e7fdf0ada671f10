//! Finite-volume discretisation of Darcy flow.
