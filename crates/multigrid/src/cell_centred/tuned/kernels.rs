//! The arithmetic on a run of whole blocks of one colour. `SIDES` is 4 in 2-D and 6 in 3-D.

use std::ops::Range;

use permea_grid::{Buffer, Number, Pack, simd};

use super::layout::{BLACK, Block, Layout, RED};
use super::threads::Parts;
use super::window::Window;

/// Runs `$body` with vector instructions, and with `$sides` as a constant.
macro_rules! with_sides {
    ($shape:expr, |$sides:ident| $body:expr) => {
        if $shape.dimension() == 2 {
            const $sides: usize = 4;
            permea_grid::simd::vectorised!($body)
        } else {
            const $sides: usize = 6;
            permea_grid::simd::vectorised!($body)
        }
    };
}
pub(super) use with_sides;

/// Some whole blocks of one colour.
#[derive(Clone, Copy)]
pub(super) struct Run {
    colour: usize,
    start: usize,
    len: usize,
}

impl Run {
    pub fn new(colour: usize, slots: Range<usize>) -> Self {
        Self { colour, start: slots.start, len: slots.len() }
    }

    #[inline(always)]
    fn blocks<T: Number>(self) -> usize {
        self.len / (Block::<T>::LANES / T::LANES)
    }

    /// As many blocks as this run has, from the value at `start`.
    #[inline(always)]
    fn at<T: Number>(self, values: &[T], start: usize) -> &[Block<T>] {
        &Pack::blocks(T::flatten(&values[start..]))[..self.blocks::<T>()]
    }

    /// This run of a whole vector.
    #[inline(always)]
    fn of<T: Number>(self, values: &[T]) -> &[Block<T>] {
        self.at(values, self.colour * (values.len() / 2) + self.start)
    }

    /// This run of a window, and the window's other colour.
    #[inline(always)]
    fn split<'a, T: Number>(self, window: &'a mut Window<'_, T>) -> (&'a mut [Block<T>], &'a [T]) {
        let [red, black] = &mut window.colours;
        let (own, other) = if self.colour == RED { (red, black) } else { (black, red) };
        let own = Pack::blocks_mut(T::flatten_mut(&mut own[self.start - window.base..]));
        (&mut own[..self.blocks::<T>()], other)
    }

    /// The slot of the first cell's neighbour, `stride` positions down or up.
    #[inline(always)]
    fn neighbour(self, stride: usize, is_upper: bool) -> usize {
        self.start + self.colour - stride.div_ceil(2) + if is_upper { stride } else { 0 }
    }
}

/// A vector to read: the slots of each colour from a base on.
type Source<'a, T> = ([&'a [T]; 2], usize);

pub(super) fn whole<T>(values: &[T]) -> Source<'_, T> {
    (values.split_at(values.len() / 2).into(), 0)
}

/// A [`FaceOperator`](permea_grid::FaceOperator) in the split [`Layout`].
#[derive(Debug)]
pub(super) struct Checkerboard<T: Number> {
    pub layout: Layout,
    pub parts: Parts,
    pub faces: Vec<Buffer<T>>,
    pub sink: Option<Buffer<T>>,
    /// Zero in the padding, which keeps smoothed vectors zero there.
    pub inverse_diagonal: Buffer<T>,
}

impl<T: Number> Checkerboard<T> {
    /// The transmissibilities of a run's cells, in the order west, east, south, ….
    #[inline(always)]
    fn faces_of<const SIDES: usize>(&self, run: Run) -> [&[Block<T>]; SIDES] {
        let mut sides = [&[][..]; SIDES];
        for axis in 0..SIDES / 2 {
            let (faces, above) =
                (&*self.faces[axis], run.neighbour(self.layout.strides[axis], true));
            sides[2 * axis] = run.of(faces);
            sides[2 * axis + 1] = run.at(faces, (1 - run.colour) * self.layout.half + above);
        }
        sides
    }

    /// The neighbours of a run's cells, from the `other` colour's slots from `base` on.
    #[inline(always)]
    fn neighbours<'u, const SIDES: usize>(
        &self,
        run: Run,
        other: &'u [T],
        base: usize,
    ) -> [&'u [Block<T>]; SIDES] {
        let mut sides = [&[][..]; SIDES];
        for (side, values) in sides.iter_mut().enumerate() {
            let slot = run.neighbour(self.layout.strides[side / 2], side % 2 == 1);
            *values = run.at(other, slot - base);
        }
        sides
    }

    /// `inverse ← 1/(s + Σ t)` on a run, where `inverse` is all of its colour.
    pub fn invert_run(&self, run: Run, inverse: &mut [T]) {
        with_sides!(self.layout.shape, |SIDES| {
            let faces = self.faces_of::<SIDES>(run);
            let sink = self.sink.as_deref().map(|sink| run.of(sink));
            let inverse = Pack::blocks_mut(T::flatten_mut(&mut inverse[run.start..]));
            for (i, inverse) in inverse[..run.blocks::<T>()].iter_mut().enumerate() {
                let mut diagonal = sink.map_or(Block::<T>::ZERO, |sink| sink[i]);
                for faces in &faces {
                    diagonal += faces[i];
                }
                *inverse = diagonal.recip_or_zero();
                simd::across_lanes::<Block<T>>();
            }
        });
    }

    /// `u ← f/diagonal`: relaxation while the neighbours are still zero.
    pub fn relax_from_zero(&self, run: Run, f: &[T], u: &mut Window<'_, T>) {
        simd::vectorised!({
            let (f, inverse, (u, _)) = (run.of(f), run.of(&self.inverse_diagonal), run.split(u));
            for i in 0..u.len() {
                u[i] = inverse[i] * f[i];
                simd::across_lanes::<Block<T>>();
            }
        });
    }

    /// `u ← (f + Σ t u_neighbour)/diagonal`.
    pub fn relax(&self, run: Run, f: &[T], u: &mut Window<'_, T>) {
        with_sides!(self.layout.shape, |SIDES| {
            let (f, inverse, base) = (run.of(f), run.of(&self.inverse_diagonal), u.base);
            let (u, other) = run.split(u);
            let faces = self.faces_of::<SIDES>(run);
            let neighbours = self.neighbours::<SIDES>(run, other, base);
            for i in 0..u.len() {
                let mut sum = f[i];
                for side in 0..SIDES {
                    sum += faces[side][i] * neighbours[side][i];
                }
                u[i] = inverse[i] * sum;
                simd::across_lanes::<Block<T>>();
            }
        });
    }

    /// Calls `take(i, u, A u)` for each block `i`, with `A u = s u + Σ t (u − u_neighbour)`.
    /// The padding gets values that mean nothing.
    #[inline(always)]
    fn apply_run<const SIDES: usize>(
        &self,
        run: Run,
        (colours, base): Source<'_, T>,
        mut take: impl FnMut(usize, Block<T>, Block<T>),
    ) {
        let u = run.at(colours[run.colour], run.start - base);
        let sink = self.sink.as_deref().map(|sink| run.of(sink));
        let faces = self.faces_of::<SIDES>(run);
        let neighbours = self.neighbours::<SIDES>(run, colours[1 - run.colour], base);
        for (i, &u) in u.iter().enumerate() {
            let mut sum = faces[0][i] * (u - neighbours[0][i]);
            for side in 1..SIDES {
                sum += faces[side][i] * (u - neighbours[side][i]);
            }
            if let Some(sink) = sink {
                sum += sink[i] * u;
            }
            take(i, u, sum);
            simd::across_lanes::<Block<T>>();
        }
    }

    /// `r ← f − A u`.
    pub fn residual_run(&self, run: Run, f: &[T], u: Source<'_, T>, r: &mut Window<'_, T>) {
        with_sides!(self.layout.shape, |SIDES| {
            let (f, (r, _)) = (run.of(f), run.split(r));
            self.apply_run::<SIDES>(
                run,
                u,
                #[inline(always)]
                |i, _, au| r[i] = f[i] - au,
            );
        });
    }

    /// The share of some slots in `zᵀA z`, `pᵀA z`, `rᵀz` and `rᵀp`, lane by lane of a block.
    pub fn products(&self, slots: Range<usize>, r: &[T], z: &[T], p: &[T]) -> [Block<T>; 4] {
        with_sides!(self.layout.shape, |SIDES| {
            let [mut zaz, mut zap, mut rz, mut rp] = [Block::<T>::ZERO; 4];
            for colour in RED..BLACK + 1 {
                let run = Run::new(colour, slots.clone());
                let (r, p) = (run.of(r), run.of(p));
                // In the padding z and p are zero, so A z does not matter there.
                self.apply_run::<SIDES>(
                    run,
                    whole(z),
                    #[inline(always)]
                    |i, z, az| {
                        (zaz, zap) = (zaz + az * z, zap + az * p[i]);
                        (rz, rp) = (rz + r[i] * z, rp + r[i] * p[i]);
                    },
                );
            }
            [zaz, zap, rz, rp]
        })
    }
}
