//! Standard normal numbers in bulk.

use std::array::from_fn;
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4, LN_2};

use permea_grid::simd::dispatch;
use rand::Rng;

/// ChaCha blocks that are computed side by side, one in each vector lane.
const BLOCKS: usize = 16;
const BATCH: usize = 16 * BLOCKS;

/// Overwrites a slice with standard normal numbers, or in a test with those of its choice.
pub(crate) type Noise<'a> = dyn FnMut(&mut [f64]) + 'a;

/// A stream of independent standard normal numbers, several times faster than drawing them singly.
///
/// It takes a 256-bit key from a generator, expands it with ChaCha8, and applies the Box–Muller
/// transform in single precision. The numbers reach ±6.66, past which the normal law has mass
/// 3e-11. They are the same on every instruction set, and however the stream is cut into calls.
#[derive(Debug, Clone)]
pub struct Normals {
    key: [u32; 8],
    batches: u64,
    ready: [f32; BATCH],
    used: usize,
}

impl Normals {
    /// A stream keyed by the next eight words of `rng`.
    pub fn new(rng: &mut (impl Rng + ?Sized)) -> Self {
        Self::with_key(from_fn(|_| rng.next_u32()))
    }

    pub(crate) fn with_key(key: [u32; 8]) -> Self {
        Self { key, batches: 0, ready: [0.0; BATCH], used: BATCH }
    }

    /// Overwrites `values` with the next numbers of the stream.
    pub fn fill(&mut self, mut values: &mut [f64]) {
        dispatch(
            #[inline(always)]
            move || {
                while !values.is_empty() {
                    if self.used == BATCH {
                        self.refill();
                    }
                    let (now, later) = values.split_at_mut(values.len().min(BATCH - self.used));
                    for (value, &normal) in now.iter_mut().zip(&self.ready[self.used..]) {
                        *value = normal.into();
                    }
                    self.used += now.len();
                    values = later;
                }
            },
        );
    }

    #[inline(always)]
    fn refill(&mut self) {
        let words = chacha8(&self.key, self.batches * BLOCKS as u64);
        for i in 0..BATCH / 2 {
            (self.ready[i], self.ready[i + BATCH / 2]) = box_muller(words[i], words[i + BATCH / 2]);
        }
        self.batches += 1;
        self.used = 0;
    }
}

/// Word `w` of block `first + b` at index `BLOCKS·w + b`. `first` is a multiple of `BLOCKS`.
#[inline(always)]
fn chacha8(key: &[u32; 8], first: u64) -> [u32; BATCH] {
    let mut words = [0; BATCH];
    for block in 0..BLOCKS {
        let mut start = [0; 16];
        start[..4].copy_from_slice(&[0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574]);
        start[4..12].copy_from_slice(key);
        (start[12], start[13]) = (first as u32 | block as u32, (first >> 32) as u32);
        // Written out, because only a loop without inner loops is vectorised.
        let end = double_round(double_round(double_round(double_round(start))));
        for w in 0..16 {
            words[BLOCKS * w + block] = end[w].wrapping_add(start[w]);
        }
    }
    words
}

#[inline(always)]
fn double_round(mut x: [u32; 16]) -> [u32; 16] {
    quarter_round(&mut x, [0, 4, 8, 12]);
    quarter_round(&mut x, [1, 5, 9, 13]);
    quarter_round(&mut x, [2, 6, 10, 14]);
    quarter_round(&mut x, [3, 7, 11, 15]);
    quarter_round(&mut x, [0, 5, 10, 15]);
    quarter_round(&mut x, [1, 6, 11, 12]);
    quarter_round(&mut x, [2, 7, 8, 13]);
    quarter_round(&mut x, [3, 4, 9, 14]);
    x
}

#[inline(always)]
fn quarter_round(x: &mut [u32; 16], [a, b, c, d]: [usize; 4]) {
    mix(x, [a, b, d], 16);
    mix(x, [c, d, b], 12);
    mix(x, [a, b, d], 8);
    mix(x, [c, d, b], 7);
}

#[inline(always)]
fn mix(x: &mut [u32; 16], [sum, term, turned]: [usize; 3], bits: u32) {
    x[sum] = x[sum].wrapping_add(x[term]);
    x[turned] = (x[turned] ^ x[sum]).rotate_left(bits);
}

/// Two normals: `√(−2 ln u)` times a point on the unit circle, without branches or library calls.
#[inline(always)]
fn box_muller(radial: u32, angular: u32) -> (f32, f32) {
    const HALF_RANGE: f32 = (1_u32 << 31) as f32;
    let u = ((radial >> 1) as i32 as f32 + 0.5) / HALF_RANGE;
    let radius = (-2.0 * ln(u)).sqrt();
    // The high bits give an angle within ±45°, and the two low bits one of four quadrants.
    let x = (angular & !3 | 2) as i32 as f32 * (FRAC_PI_4 / HALF_RANGE);
    let s = x * x;
    let sin = x + x * s * (-1.0 / 6.0 + s * (1.0 / 120.0 + s * (-1.0 / 5040.0 + s * 2.755_732e-6)));
    let cos = 1.0 + s * (-0.5 + s * (1.0 / 24.0 + s * (-1.0 / 720.0 + s * (1.0 / 40320.0))));
    let cos = f32::from_bits(cos.to_bits() ^ (angular << 31));
    let (a, b) = if angular & 2 == 0 { (cos, sin) } else { (sin, cos) };
    (radius * a, radius * b)
}

/// `ln(2^e m) = e ln 2 + 2 artanh((m − 1)/(m + 1))`, with `m` between `1/√2` and `√2`.
#[inline(always)]
fn ln(u: f32) -> f32 {
    let bits = u.to_bits() as i32;
    let exponent = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let m = f32::from_bits(bits.wrapping_sub(exponent << 23) as u32);
    let t = (m - 1.0) / (m + 1.0);
    let s = t * t;
    let series = 2.0 + s * (2.0 / 3.0 + s * (2.0 / 5.0 + s * (2.0 / 7.0 + s * (2.0 / 9.0))));
    exponent as f32 * LN_2 + t * series
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_words_are_those_of_rand_chacha() {
        let seed: [u8; 32] = from_fn(|i| 7 * i as u8);
        let key = from_fn(|i| u32::from_le_bytes(from_fn(|byte| seed[4 * i + byte])));
        for first in [0, 16, 5 << 32] {
            let mut reference = rand_chacha::ChaCha8Rng::from_seed(seed);
            reference.set_word_pos(16 * u128::from(first));
            let words = chacha8(&key, first);
            for i in 0..BATCH {
                assert_eq!(words[BLOCKS * (i % 16) + i / 16], reference.next_u32());
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::with_cases(4000)
        })]

        #[test]
        fn the_transform_is_box_muller(word: u32, shift in 0..32, angular: u32) {
            let radial = word >> shift;
            let (a, b) = box_muller(radial, angular);
            let (a, b) = (f64::from(a), f64::from(b));
            let square = -2.0 * ((f64::from(radial >> 1) + 0.5) / 2f64.powi(31)).ln();
            prop_assert!((a * a + b * b - square).abs() < 1e-6 * (1.0 + square));
            let angle = f64::from(angular as i32) / 2f64.powi(31) * std::f64::consts::FRAC_PI_4;
            let (cos, sin) = if angular & 2 == 0 { (a, b) } else { (b, a) };
            prop_assert!((sin.atan2(cos.abs()) - angle).abs() < 3e-7);
        }
    }
}
