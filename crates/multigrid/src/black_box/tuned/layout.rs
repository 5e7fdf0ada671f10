//! Where a value lies when each layer is stored as up to four interleaved lattices.

use std::ops::Range;

use permea_grid::{Number, Offset, Pack, Shape};

/// Sixteen neighbouring values of one lattice.
pub(super) type Block = Pack<f32>;
pub(super) const BLOCK: usize = Block::LANES;

/// Cell `(2I + p, 2J + q)` of a layer is value `I + pitch·J` of lattice `(p, q)`.
///
/// No two cells of a lattice are neighbours, and the neighbours at one offset all lie at the same
/// distance in memory, so a kernel is one flat loop. Where that distance leads past the end of a
/// line or a layer, the coefficient is zero. Margins at both ends keep it inside the vector.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub shape: Shape,
    /// Parities along x and y: 2, or 1 for a single cell.
    parities: [usize; 2],
    pub pitch: usize,
    /// Values in a lattice, padded with zeros to whole blocks.
    pub lattice_len: usize,
    margin: usize,
}

impl Layout {
    pub fn new(shape: Shape) -> Self {
        let [nx, ny, nz] = shape.counts();
        let (parities, pitch) = ([nx.min(2), ny.min(2)], nx.div_ceil(2));
        let lattice_len = (pitch * ny.div_ceil(2)).next_multiple_of(BLOCK);
        let layer = if nz > 1 { parities[0] * parities[1] * lattice_len } else { 0 };
        let margin = layer + (pitch + 1).next_multiple_of(BLOCK);
        Self { shape, parities, pitch, lattice_len, margin }
    }

    pub fn len(&self) -> usize {
        self.layers() * self.layer_len() + 2 * self.margin
    }

    #[inline(always)]
    pub fn layers(&self) -> usize {
        self.shape.counts()[2]
    }

    /// Lattices in a layer. The last holds the coarse points.
    #[inline(always)]
    pub fn lattices(&self) -> usize {
        self.parities[0] * self.parities[1]
    }

    #[inline(always)]
    pub fn layer_len(&self) -> usize {
        self.lattices() * self.lattice_len
    }

    #[inline(always)]
    pub fn layer(&self, layer: usize) -> Range<usize> {
        let start = self.margin + layer * self.layer_len();
        start..start + self.layer_len()
    }

    #[inline(always)]
    pub fn span(&self, layer: usize, lattice: usize) -> Range<usize> {
        let start = self.layer(layer).start + lattice * self.lattice_len;
        start..start + self.lattice_len
    }

    /// How far the neighbours at `offset` lie from the values of a lattice. The offset is zero
    /// along an axis of one cell.
    pub fn shift(&self, lattice: usize, [dx, dy, dz]: Offset) -> isize {
        let (across, lattice) = (self.parities[0] as isize, lattice as isize);
        let (x, y) = (lattice % across + dx, lattice / across + dy);
        let lattices = (x & 1) + across * (y & 1) - lattice + dz * self.lattices() as isize;
        lattices * self.lattice_len as isize + (x >> 1) + self.pitch as isize * (y >> 1)
    }

    /// Where the even and the odd cells of line `j` start within their layer.
    #[inline(always)]
    fn line(&self, j: usize) -> [usize; 2] {
        let even = j % 2 * self.parities[0] * self.lattice_len + j / 2 * self.pitch;
        [even, even + (self.parities[0] - 1) * self.lattice_len]
    }

    /// Fills the cells of a `layer` from `natural` order, in which lines start `pitch` apart.
    #[inline(always)]
    pub fn deal<N: Copy>(
        &self,
        natural: &[N],
        pitch: usize,
        layer: &mut [f32],
        convert: impl Fn(N) -> f32,
    ) {
        let [nx, ny, _] = self.shape.counts();
        for j in 0..ny {
            let ([even, odd], (pairs, single)) =
                (self.line(j), natural[j * pitch..][..nx].as_chunks::<2>());
            let (front, odds) = layer.split_at_mut(odd);
            for (pair, (even, odd)) in pairs.iter().zip(front[even..].iter_mut().zip(odds)) {
                (*even, *odd) = (convert(pair[0]), convert(pair[1]));
            }
            if let &[last] = single {
                layer[even + pairs.len()] = convert(last);
            }
        }
    }

    /// The reverse of [`Layout::deal`].
    #[inline(always)]
    pub fn collect<N: From<f32>>(&self, layer: &[f32], natural: &mut [N], pitch: usize) {
        let [nx, ny, _] = self.shape.counts();
        for j in 0..ny {
            let ([even, odd], (pairs, single)) =
                (self.line(j), natural[j * pitch..][..nx].as_chunks_mut::<2>());
            for (pair, (&even, &odd)) in
                pairs.iter_mut().zip(layer[even..].iter().zip(&layer[odd..]))
            {
                *pair = [even.into(), odd.into()];
            }
            if let [last] = single {
                *last = layer[even + pairs.len()].into();
            }
        }
    }

    /// Rounds `scale` times a whole field into this layout.
    #[inline(always)]
    pub fn import(&self, field: &[f64], scale: f64, values: &mut [f32]) {
        for (k, natural) in field.chunks_exact(field.len() / self.layers()).enumerate() {
            self.deal(natural, self.shape.counts()[0], &mut values[self.layer(k)], |x| {
                (scale * x) as f32
            });
        }
    }

    /// Widens `values` into a whole field.
    #[inline(always)]
    pub fn export(&self, values: &[f32], field: &mut [f64]) {
        for (k, natural) in field.chunks_exact_mut(field.len() / self.layers()).enumerate() {
            self.collect(&values[self.layer(k)], natural, self.shape.counts()[0]);
        }
    }
}

/// The block that starts at `index`.
#[inline(always)]
pub(super) fn block(values: &[f32], index: usize) -> Block {
    *bytemuck::cast_ref(&values[index..index + BLOCK].as_chunks::<BLOCK>().0[0])
}

#[inline(always)]
pub(super) fn set_block(values: &mut [f32], index: usize, block: Block) {
    values[index..index + BLOCK].copy_from_slice(block.lanes());
}
