//! Fourier transforms on a torus, of which only one corner is wanted.

use std::sync::Arc;

use num_complex::Complex64;
use permea_grid::{Buffer, Shape};
use rustfft::{Fft, FftPlanner};

/// Lines that are gathered and transformed together.
const BLOCK: usize = 8;

/// `x(j) = Σ_k X(k) exp(2πi k·j/N)`, unnormalised, at chosen indices along each axis.
///
/// The input is read line by line along the last axis, with x *slowest*, and the output has x
/// fastest. Each axis is cropped as soon as it is transformed, so the torus is never stored.
#[derive(Clone)]
pub(crate) struct Transform {
    /// The axes in the order in which they are transformed, which is x last.
    passes: Vec<Pass>,
}

#[derive(Clone)]
struct Pass {
    fft: Arc<dyn Fft<f64>>,
    /// The indices to keep, in increasing order.
    picks: Vec<usize>,
    keeps_a_prefix: bool,
    /// The product of the torus's counts along the axes that are still to come.
    outer: usize,
    /// The product of the kept counts along the axes that are done.
    inner: usize,
    /// For each outer index, whether its input is known to be 0.
    is_silent: Vec<bool>,
}

/// Complex numbers in a [`Buffer`].
#[derive(Debug)]
pub(crate) struct ComplexBuffer(Buffer<f64>);

impl ComplexBuffer {
    pub fn zeros(len: usize) -> Self {
        Self(Buffer::zeros(2 * len))
    }

    pub fn as_mut(&mut self) -> &mut [Complex64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

impl Transform {
    /// The transform that keeps the indices `picks[a]` along axis `a`.
    pub fn new(torus: Shape, picks: &[Vec<usize>; 3]) -> Self {
        let mut planner = FftPlanner::new();
        let (counts, axes) = (torus.counts(), torus.dimension());
        let pass = |a: usize| Pass {
            fft: planner.plan_fft_inverse(counts[a]),
            picks: picks[a].clone(),
            keeps_a_prefix: picks[a].iter().copied().eq(0..picks[a].len()),
            outer: counts[..a].iter().product(),
            is_silent: vec![false; counts[..a].iter().product()],
            inner: picks[a + 1..axes].iter().map(Vec::len).product(),
        };
        Self { passes: (0..axes).rev().map(pass).collect() }
    }

    /// The transform that keeps everything.
    pub fn whole(torus: Shape) -> Self {
        Self::new(torus, &torus.counts().map(|n| (0..n).collect()))
    }

    /// Takes the lines of the input that are marked, which must not be all, to be 0, and never asks
    /// for them.
    pub fn skipping(mut self, mut is_silent: Vec<bool>) -> Self {
        for pass in &mut self.passes {
            let merged = is_silent.chunks(is_silent.len() / pass.outer);
            is_silent = merged.map(|lines| lines.iter().all(|&line| line)).collect();
            pass.is_silent.clone_from(&is_silent);
        }
        self
    }

    /// The points of the input that are asked for.
    pub fn inputs(&self) -> usize {
        self.passes[0].points()
    }

    /// Floating-point operations in one transform, by the customary count of `5 n log₂ n`.
    pub fn work(&self) -> f64 {
        let work = |pass: &Pass| 5.0 * pass.points() as f64 * (pass.fft.len() as f64).log2();
        self.passes.iter().map(work).sum()
    }

    /// Lengths of the block of lines, of the FFT's own scratch, and of the results between passes.
    fn layout(&self) -> [usize; 4] {
        let most = |len: fn(&Pass) -> usize| self.passes.iter().map(len).max().unwrap_or(0);
        let stored = &self.passes[..self.passes.len() - 1];
        let result = |p: usize| stored.get(p).map_or(0, |p| p.outer * p.inner * p.picks.len());
        let block = most(|pass| pass.fft.len() * pass.inner.min(BLOCK));
        let own = most(|pass| pass.fft.get_inplace_scratch_len().max(pass.picks.len()));
        [block, own, result(0), result(1)].map(|len| len.next_multiple_of(4))
    }

    /// Complex numbers of scratch that [`Transform::run`] needs.
    pub fn scratch_len(&self) -> usize {
        self.layout().iter().sum()
    }

    /// Calls `source(index, line)` for each line of the input in turn, then `sink(index, row)`
    /// with each row along x of the output.
    pub fn run(
        &self,
        scratch: &mut [Complex64],
        source: &mut dyn FnMut(usize, &mut [Complex64]),
        sink: &mut dyn FnMut(usize, &[Complex64]),
    ) {
        let [block, own, first_result, _] = self.layout();
        let (block, scratch) = scratch.split_at_mut(block);
        let (own, scratch) = scratch.split_at_mut(own);
        let (mut output, mut input) = scratch.split_at_mut(first_result);
        for (p, pass) in self.passes.iter().enumerate() {
            let (n, kept) = (pass.fft.len(), pass.picks.len());
            for outer in 0..pass.outer {
                if pass.is_silent[outer] {
                    output[outer * pass.inner * kept..][..pass.inner * kept].fill(Complex64::ZERO);
                    continue;
                }
                for inner in (0..pass.inner).step_by(BLOCK) {
                    let lines = &mut block[..n * BLOCK.min(pass.inner - inner)];
                    if p == 0 {
                        source(outer, lines);
                    } else {
                        gather(&input[outer * n * pass.inner + inner..], pass.inner, lines, n);
                    }
                    pass.fft.process_with_scratch(lines, own);
                    for (line, index) in lines.chunks_mut(n).zip(outer * pass.inner + inner..) {
                        if p + 1 < self.passes.len() {
                            pass.crop(line, &mut output[index * kept..][..kept]);
                        } else if pass.keeps_a_prefix {
                            sink(index, &line[..kept]);
                        } else {
                            pass.crop(line, &mut own[..kept]);
                            sink(index, &own[..kept]);
                        }
                    }
                }
            }
            std::mem::swap(&mut input, &mut output);
        }
    }

    /// [`Transform::run`] from `values` to `values`, for a transform that keeps everything.
    pub fn run_in_place(&self, values: &mut [Complex64], scratch: &mut [Complex64]) {
        // Every line is read before the first row is written.
        let values = std::cell::RefCell::new(values);
        self.run(
            scratch,
            &mut |i, line| line.copy_from_slice(&values.borrow()[i * line.len()..][..line.len()]),
            &mut |i, row| values.borrow_mut()[i * row.len()..][..row.len()].copy_from_slice(row),
        );
    }
}

impl Pass {
    /// The points that are transformed.
    fn points(&self) -> usize {
        self.is_silent.iter().filter(|&&silent| !silent).count() * self.inner * self.fft.len()
    }

    fn crop(&self, line: &[Complex64], kept: &mut [Complex64]) {
        if self.keeps_a_prefix {
            kept.copy_from_slice(&line[..kept.len()]);
        } else {
            kept.iter_mut().zip(&self.picks).for_each(|(value, &pick)| *value = line[pick]);
        }
    }
}

/// Copies neighbouring columns of a matrix with rows `stride` apart into `lines` of length `n`.
fn gather(matrix: &[Complex64], stride: usize, lines: &mut [Complex64], n: usize) {
    if lines.len() == BLOCK * n {
        let mut lines = lines.chunks_exact_mut(n);
        let mut lines: [_; BLOCK] =
            std::array::from_fn(|_| &mut lines.next().expect("a line")[..n]);
        for k in 0..n {
            for (line, value) in lines.iter_mut().zip(&matrix[k * stride..][..BLOCK]) {
                line[k] = *value;
            }
        }
    } else {
        for (column, line) in lines.chunks_exact_mut(n).enumerate() {
            let column = matrix[column..].iter().step_by(stride);
            line.iter_mut().zip(column).for_each(|(to, from)| *to = *from);
        }
    }
}

/// The same counts with the axes in reverse order: the numbering of a transform's input.
pub(crate) fn reversed(shape: Shape) -> Shape {
    let counts: Vec<usize> = shape.axes().rev().map(|axis| shape.count(axis)).collect();
    Shape::new(&counts).expect("as many cells as before")
}

/// Half as many points along each axis.
pub(crate) fn halved(shape: Shape) -> Shape {
    shape.axes().fold(shape, |half, axis| half.with_count(axis, shape.count(axis) / 2))
}

/// The real parts of the transform of real `values`, which have x fastest. The result has x
/// slowest, so for an even function it is the spectrum in the order that [`Transform`] reads.
pub(crate) fn spectrum(torus: Shape, values: &mut [f64]) {
    let transform = Transform::whole(reversed(torus));
    let mut scratch = ComplexBuffer::zeros(transform.scratch_len());
    // Every line is read before the first row is written.
    let values = std::cell::Cell::from_mut(values).as_slice_of_cells();
    transform.run(
        scratch.as_mut(),
        &mut |index, line| {
            let from = &values[index * line.len()..];
            line.iter_mut().zip(from).for_each(|(to, from)| *to = from.get().into());
        },
        &mut |index, row| {
            values[index * row.len()..].iter().zip(row).for_each(|(to, from)| to.set(from.re));
        },
    );
}
