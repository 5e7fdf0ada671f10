//! Cubic interpolation among points along the axes.

use permea_grid::Cell;

/// Lagrange's weights at `x` on the four nearest of `count` rising nodes, or on all if there are
/// fewer. At a node, that node alone has a weight.
pub(crate) fn cubic(count: usize, node: impl Fn(usize) -> f64, x: f64) -> Vec<(usize, f64)> {
    let (mut below, mut above) = (0, count);
    while above - below > 1 {
        let middle = below.midpoint(above);
        if node(middle) <= x { below = middle } else { above = middle }
    }
    let first = below.saturating_sub(1).min(count.saturating_sub(4));
    let nodes = first..count.min(first + 4);
    let weight = |i: usize| {
        let others = nodes.clone().filter(|&j| j != i);
        (i, others.map(|j| (x - node(j)) / (node(i) - node(j))).product())
    };
    nodes.clone().map(weight).filter(|&(_, weight): &(_, f64)| weight.abs() > 1e-14).collect()
}

/// The products of one weight along each axis.
pub(crate) fn product([x, y, z]: [Vec<(usize, f64)>; 3]) -> Vec<(Cell, f64)> {
    let mut weights = Vec::new();
    for (k, wz) in z {
        for &(j, wy) in &y {
            weights.extend(x.iter().map(|&(i, wx)| ([i, j, k], wx * wy * wz)));
        }
    }
    weights
}
