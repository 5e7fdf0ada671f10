//! Access to the lines of a vector in the split [`Layout`], or of one thread's part of it.

use std::ops::Range;

use permea_grid::{Cell, Number, simd};

use super::layout::Layout;

/// The same slots of both colours, from `base` on.
pub(super) struct Window<'a, T> {
    pub colours: [&'a mut [T]; 2],
    pub base: usize,
}

impl<'a, T: Number> Window<'a, T> {
    /// The two halves of `values`, as the slots from `base` on.
    pub fn new(values: &'a mut [T], base: usize) -> Self {
        let (red, black) = values.split_at_mut(values.len() / 2);
        Self { colours: [red, black], base }
    }

    /// Splits off some layers, and keeps what follows them. The first and the last layer come
    /// with their margins. An empty window gives empty ones.
    pub fn take(&mut self, layout: &Layout, layers: Range<usize>) -> Self {
        if self.colours[0].is_empty() {
            return Self::new(&mut [], 0);
        }
        let slots = layout.layer_slots(&layers);
        let start = if layers.start == 0 { 0 } else { slots.start };
        let end = if layers.end == layout.layers() { layout.half } else { slots.end };
        let base = std::mem::replace(&mut self.base, end);
        let colours = self.colours.each_mut().map(|colour| {
            &mut colour.split_off_mut(..end - base).expect("layers are taken in order")
                [start - base..]
        });
        Self { colours, base: start }
    }

    pub fn zero(&mut self, slots: Range<usize>) {
        for colour in &mut self.colours {
            bytemuck::fill_zeroes(&mut colour[slots.start - self.base..slots.end - self.base]);
        }
    }

    /// The even and the odd cells of the line that starts at `first`.
    #[inline(always)]
    pub fn line(&mut self, layout: &Layout, first: Cell) -> [&mut [T]; 2] {
        let (position, counts) = (layout.position(first) - 2 * self.base, layout.counts());
        let [red, black] = &mut self.colours;
        let (even, odd) = if position % 2 == 0 { (red, black) } else { (black, red) };
        [&mut even[position / 2..][..counts[0]], &mut odd[position.div_ceil(2)..][..counts[1]]]
    }
}

/// [`Window::line`] of a whole vector, to read.
#[inline(always)]
pub(super) fn line<'a, T>(values: &'a [T], layout: &Layout, first: Cell) -> [&'a [T]; 2] {
    let (position, [even, odd]) = (layout.position(first), layout.counts());
    [&values[layout.index_of(position)..][..even], &values[layout.index_of(position + 1)..][..odd]]
}

/// Calls `update(target, source)` on the values of a line in halves and in natural order.
#[inline(always)]
pub(super) fn deal<N: Number, H>(
    natural: &[N],
    [even, odd]: [&mut [H]; 2],
    update: impl Fn(&mut H, N),
) {
    let (pairs, single) = natural.as_chunks::<2>();
    for (&[first, second], (even, odd)) in pairs.iter().zip(even.iter_mut().zip(odd)) {
        update(even, first);
        update(odd, second);
        simd::across_lanes::<N>();
    }
    if let &[last] = single {
        update(&mut even[pairs.len()], last);
    }
}

/// Sets the halves of a line to `scale` times its values in natural order.
#[inline(always)]
pub(super) fn round<S: Number>(natural: &[S::Double], scale: S::Double, halves: [&mut [S]; 2]) {
    deal(
        natural,
        halves,
        #[inline(always)]
        |half, value| *half = S::from_double(scale * value),
    );
}

/// The reverse of [`deal`]: updates a line in natural order from its halves.
#[inline(always)]
pub(super) fn gather<N, H: Number>(
    [even, odd]: [&[H]; 2],
    natural: &mut [N],
    update: impl Fn(&mut N, H),
) {
    let (pairs, single) = natural.as_chunks_mut::<2>();
    for ([first, second], (&even, &odd)) in pairs.iter_mut().zip(even.iter().zip(odd)) {
        update(first, even);
        update(second, odd);
        simd::across_lanes::<H>();
    }
    if let [last] = single {
        update(last, even[pairs.len()]);
    }
}

/// Calls `update(target, source)` on each pair of values.
#[inline(always)]
pub(super) fn combine<N, H: Number>(targets: &mut [N], sources: &[H], update: impl Fn(&mut N, H)) {
    for (target, &source) in targets.iter_mut().zip(sources) {
        update(target, source);
        simd::across_lanes::<H>();
    }
}
