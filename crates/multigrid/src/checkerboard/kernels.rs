//! The arithmetic on half a line: the cells of one parity, which all have the same colour.
//!
//! `SIDES` is 4 in two dimensions and 6 in three. A vector may be a window `u` of the whole that
//! starts at `base`, so that threads can each own a part.

use permea_grid::{Axis, Cell, Number, simd};

use super::Checkerboard;
use super::layout::{Block, Layout};

/// Runs `$body` with vector instructions, and with `$sides` as a constant.
macro_rules! with_sides {
    ($layout:expr, |$sides:ident| $body:expr) => {
        if $layout.shape.dimension() == 2 {
            const $sides: usize = 4;
            permea_grid::simd::dispatch(
                #[inline(always)]
                || $body,
            )
        } else {
            const $sides: usize = 6;
            permea_grid::simd::dispatch(
                #[inline(always)]
                || $body,
            )
        }
    };
}
pub(super) use with_sides;

/// A [`Checkerboard`]'s arrays as plain slices.
#[derive(Clone, Copy)]
pub(super) struct View<'a, T> {
    pub layout: Layout,
    faces: [&'a [T]; 3],
    sink: Option<&'a [T]>,
    inverse_diagonal: &'a [T],
    outside: &'a [T],
}

impl<'a, T: Number> View<'a, T> {
    pub fn new(a: &'a Checkerboard<T>) -> Self {
        Self {
            layout: a.layout,
            faces: std::array::from_fn(|axis| a.faces.get(axis).map_or(&[][..], |faces| faces)),
            sink: a.sink.as_deref(),
            inverse_diagonal: &a.inverse_diagonal,
            outside: &a.outside,
        }
    }

    /// Where a half line starts in a whole vector.
    #[inline(always)]
    pub fn position(&self, first: Cell, parity: usize) -> usize {
        self.layout.line(first) + self.layout.start(parity)
    }

    /// The transmissibilities of a half line's cells, in the order west, east, south, ….
    #[inline(always)]
    fn faces<const SIDES: usize>(&self, first: Cell, parity: usize) -> [&'a [Block<T>]; SIDES] {
        let layout = self.layout;
        let here = self.position(first, parity);
        let mut faces = [layout.blocks(&self.faces[0][here..]); SIDES];
        faces[1] = layout.blocks(&self.faces[0][self.position(first, 1 - parity) + parity..]);
        // Each plane has one more line of y faces than of cells.
        let south = here + first[2] * layout.pitch;
        faces[2] = layout.blocks(&self.faces[1][south..]);
        faces[3] = layout.blocks(&self.faces[1][south + layout.pitch..]);
        if SIDES == 6 {
            faces[4] = layout.blocks(&self.faces[2][here..]);
            faces[5] = layout.blocks(&self.faces[2][here + layout.line([0, 0, 1])..]);
        }
        faces
    }

    /// The neighbours of a half line's cells, from the values `before` and `after` it.
    #[inline(always)]
    fn neighbours<'u, const SIDES: usize>(
        &self,
        first: Cell,
        parity: usize,
        before: &'u [T],
        after: &'u [T],
    ) -> [&'u [Block<T>]; SIDES]
    where
        'a: 'u,
    {
        let layout = self.layout;
        let mut neighbours = [layout.blocks(self.outside); SIDES];
        let west = match parity {
            0 => &after[layout.start(1) - layout.half - 1..],
            _ => &before[before.len() - layout.start(1)..],
        };
        (neighbours[0], neighbours[1]) = (layout.blocks(west), layout.blocks(&west[1..]));
        for a in 1..SIDES / 2 {
            let stride = if a == 1 { layout.pitch } else { layout.line([0, 0, 1]) };
            let lower = if first[a] > 0 { &before[before.len() - stride..] } else { self.outside };
            let is_last = first[a] + 1 == layout.shape.count(Axis::ALL[a]);
            let upper = if is_last { self.outside } else { &after[stride - layout.half..] };
            (neighbours[2 * a], neighbours[2 * a + 1]) =
                (layout.blocks(lower), layout.blocks(upper));
        }
        neighbours
    }

    /// `inverse ← 1/(s + Σ t)`.
    #[inline(always)]
    pub fn invert_diagonal<const SIDES: usize>(
        &self,
        first: Cell,
        parity: usize,
        inverse: &mut [Block<T>],
    ) {
        let faces = self.faces::<SIDES>(first, parity);
        let sink = self.sink.map_or(self.outside, |sink| &sink[self.position(first, parity)..]);
        for (i, &sink) in self.layout.blocks(sink).iter().enumerate() {
            let mut diagonal = sink;
            for faces in faces {
                diagonal += faces[i];
            }
            inverse[i] = diagonal.recip_or_zero();
            simd::across_lanes::<Block<T>>();
        }
    }

    /// `u ← f/diagonal`: relaxation while the neighbours are still zero.
    #[inline(always)]
    pub fn relax_from_zero(&self, first: Cell, parity: usize, f: &[T], u: &mut [T], base: usize) {
        let (layout, here) = (self.layout, self.position(first, parity));
        let (f, inverse) =
            (layout.blocks(&f[here..]), layout.blocks(&self.inverse_diagonal[here..]));
        let u = layout.blocks_mut(&mut u[here - base..]);
        for i in 0..layout.blocks {
            u[i] = inverse[i] * f[i];
            simd::across_lanes::<Block<T>>();
        }
    }

    /// `u ← (f + Σ t u_neighbour)/diagonal`.
    #[inline(always)]
    pub fn relax<const SIDES: usize>(
        &self,
        first: Cell,
        parity: usize,
        f: &[T],
        u: &mut [T],
        base: usize,
    ) {
        let (layout, here) = (self.layout, self.position(first, parity));
        let (f, inverse) =
            (layout.blocks(&f[here..]), layout.blocks(&self.inverse_diagonal[here..]));
        let (before, rest) = u.split_at_mut(here - base);
        let (u, after) = rest.split_at_mut(layout.half);
        let u = layout.blocks_mut(u);
        let faces = self.faces::<SIDES>(first, parity);
        let neighbours = self.neighbours::<SIDES>(first, parity, before, after);
        for i in 0..layout.blocks {
            let mut sum = f[i];
            for side in 0..SIDES {
                sum += faces[side][i] * neighbours[side][i];
            }
            u[i] = inverse[i] * sum;
            simd::across_lanes::<Block<T>>();
        }
    }

    /// Calls `take(i, A u)` for each block `i`, with `A u = s u + Σ t (u − u_neighbour)`.
    /// The padding gets values that mean nothing.
    #[inline(always)]
    pub fn apply<const SIDES: usize>(
        &self,
        first: Cell,
        parity: usize,
        u: &[T],
        base: usize,
        mut take: impl FnMut(usize, Block<T>),
    ) {
        let (layout, here) = (self.layout, self.position(first, parity));
        let (before, rest) = u.split_at(here - base);
        let (u, after) = (layout.blocks(rest), &rest[layout.half..]);
        let sink = layout.blocks(self.sink.map_or(self.outside, |sink| &sink[here..]));
        let faces = self.faces::<SIDES>(first, parity);
        let neighbours = self.neighbours::<SIDES>(first, parity, before, after);
        for i in 0..layout.blocks {
            let mut sum = sink[i] * u[i];
            for side in 0..SIDES {
                sum += faces[side][i] * (u[i] - neighbours[side][i]);
            }
            take(i, sum);
            simd::across_lanes::<Block<T>>();
        }
    }
}
