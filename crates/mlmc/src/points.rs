//! Sobol points under independent nested scramblings.

use std::sync::LazyLock;

use rand::Rng;
use sobol::Sobol;
use sobol::params::JoeKuoD6;

use crate::batch::to_unit;
use crate::generator;

/// The most scramblings of a quasi-Monte Carlo run.
pub const MAX_SCRAMBLINGS: usize = 1024;
/// The most dimensions that Sobol points can have: those of Joe and Kuo's direction numbers.
pub const MAX_DIMENSIONS: usize = 21_201;
/// Up to here a shorter table serves, which is far quicker to unpack.
const FEW_DIMENSIONS: usize = 1000;
/// The stream of a level's generator that keys the scramblings. No batch has this index.
const KEY_STREAM: u64 = u64::MAX;

/// The direction numbers of each dimension, with the leading digit in the lowest bit.
type Directions = Vec<Vec<u64>>;

static FEW: LazyLock<Directions> =
    LazyLock::new(|| directions(FEW_DIMENSIONS, &JoeKuoD6::standard()));
static ALL: LazyLock<Directions> =
    LazyLock::new(|| directions(MAX_DIMENSIONS, &JoeKuoD6::extended()));

fn directions(dimensions: usize, table: &JoeKuoD6) -> Directions {
    let mut directions = Sobol::<u64>::init_direction_vals(dimensions, 64, table);
    directions.iter_mut().flatten().for_each(|number| *number = number.reverse_bits());
    directions
}

/// The points of one level. With R scramblings, sample i is point ⌊i / R⌋ of scrambling i mod R,
/// so the scramblings grow together whatever the size of a batch.
pub(crate) struct Points {
    directions: &'static [Vec<u64>],
    scramblings: u64,
    /// Indexed by scrambling and dimension.
    keys: Vec<[u64; 2]>,
    /// The last point that was needed, before scrambling, and its index.
    digits: Vec<u64>,
    index: u64,
}

impl Points {
    pub fn new(seed: u64, level: usize, dimensions: usize, scramblings: usize) -> Self {
        let table = if dimensions <= FEW_DIMENSIONS { &FEW } else { &ALL };
        let mut source = generator(seed, level, KEY_STREAM);
        let keys = (0..scramblings * dimensions).map(|_| [source.next_u64(), source.next_u64()]);
        Self {
            directions: &table[..dimensions],
            scramblings: scramblings as u64,
            keys: keys.collect(),
            digits: vec![0; dimensions],
            index: 0,
        }
    }

    /// Writes the points of consecutive samples, one after the other.
    pub fn fill(&mut self, first_sample: u64, points: &mut [f64]) {
        let dimensions = self.digits.len();
        for (sample, point) in (first_sample..).zip(points.chunks_exact_mut(dimensions.max(1))) {
            self.seek(sample / self.scramblings);
            let keys = &self.keys[(sample % self.scramblings) as usize * dimensions..];
            for ((x, &digits), &key) in point.iter_mut().zip(&self.digits).zip(keys) {
                *x = to_unit(scramble(digits, key).reverse_bits());
            }
        }
    }

    /// A point is the exclusive or of the direction numbers that the bits of its index pick.
    fn seek(&mut self, index: u64) {
        let mut changed = self.index ^ index;
        while changed != 0 {
            let bit = changed.trailing_zeros() as usize;
            self.digits.iter_mut().zip(self.directions).for_each(|(x, numbers)| *x ^= numbers[bit]);
            changed &= changed - 1;
        }
        self.index = index;
    }
}

/// A bijection that flips each digit by a hash of the digits before it, which is Owen's scrambling
/// with a hash for a random tree. Sums and products carry only upwards, so they have that form.
/// The uniform `shift` makes the result exactly uniform, and so the estimator unbiased.
fn scramble(digits: u64, [shift, factor]: [u64; 2]) -> u64 {
    let mix = |x: u64, by: u64| x ^ x.wrapping_mul(by << 1);
    let x = mix(digits, 0x9e37_79b9_7f4a_7c15).wrapping_add(shift).wrapping_mul(factor | 1);
    let x = mix(x, factor.rotate_left(32)).wrapping_add(factor.rotate_left(16));
    mix(x, 0x6a09_e667_f3bc_c909)
}
