//! The choice of coarse unknowns.

use super::galerkin::NO_PARENT;
use super::graph::Couplings;

/// The coarse number of each unknown, such that every fine one with sources has a coarse source.
///
/// One pass visits the unknowns in order. Of an undecided one and its undecided sources, that which
/// feeds the most undecided unknowns becomes coarse, and those become fine.
pub(super) fn split(graph: Couplings<'_>) -> Vec<u32> {
    let mut is_open: Vec<bool> = graph.strongest.iter().map(|&m| m > 0.0).collect();
    let mut is_coarse = vec![false; is_open.len()];
    for row in 0..is_open.len() {
        if !is_open[row] {
            continue;
        }
        let sources = graph.sources(row).iter().map(|entry| entry.column());
        let (mut best, mut most) = (row, 0);
        for candidate in [row].into_iter().chain(sources).filter(|&i| is_open[i]) {
            let felt = graph.felt_and_faint(candidate).0.iter();
            let fed = felt.map(|&e| usize::from(graph.feeds(e) & is_open[e.column()])).sum();
            if fed > most {
                (best, most) = (candidate, fed);
            }
        }
        (is_coarse[best], is_open[best]) = (true, false);
        for &entry in graph.felt_and_faint(best).0 {
            is_open[entry.column()] &= !graph.feeds(entry);
        }
    }
    let mut count = 0;
    let number = |is_coarse| {
        count += u32::from(is_coarse);
        if is_coarse { count - 1 } else { NO_PARENT }
    };
    is_coarse.into_iter().map(number).collect()
}
