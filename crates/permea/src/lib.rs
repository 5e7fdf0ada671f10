//! Flow through uncertain porous media, with true error bars.

pub use permea_field_io as io;
pub use permea_field_sampling as sampling;
pub use permea_fv_discretization as fv;
pub use permea_grid as grid;
pub use permea_lfa as lfa;
pub use permea_mlmc as mlmc;
pub use permea_multigrid as multigrid;
