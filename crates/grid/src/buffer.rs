//! Storage for the long arrays that kernels stream through.

use std::alloc::Layout;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

/// A slice of fixed length that starts on a cache line.
///
/// Large buffers ask the system for huge pages, because faulting in small pages one at a time
/// takes about as long as a multigrid solve on the same memory.
pub struct Buffer<T> {
    memory: Memory,
    len: usize,
    element: PhantomData<T>,
}

enum Memory {
    Heap(Vec<CacheLine>),
    Mapped { map: MmapMut, start: usize },
}

impl<T: Pod> Buffer<T> {
    /// `len` zeros.
    ///
    /// # Panics
    /// If they would take more than `isize::MAX` bytes.
    pub fn zeros(len: usize) -> Self {
        const { assert!(size_of::<T>() > 0 && align_of::<T>() <= align_of::<CacheLine>()) };
        let bytes = Layout::array::<T>(len).expect("the buffer fits in the address space").size();
        let mapped = (bytes >= HUGE_PAGE / 2).then(|| map_huge_pages(bytes)).flatten();
        let memory =
            mapped.unwrap_or_else(|| Memory::Heap(vec![CacheLine::zeroed(); bytes.div_ceil(64)]));
        Self { memory, len, element: PhantomData }
    }
}

fn map_huge_pages(bytes: usize) -> Option<Memory> {
    // Buffers that all began on a page would compete for the same cache sets.
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let stagger = COUNT.fetch_add(1, Ordering::Relaxed) % 32 * 67 * size_of::<CacheLine>();
    let map = MmapMut::map_anon((bytes + stagger).next_multiple_of(HUGE_PAGE) + HUGE_PAGE).ok()?;
    let first_page = map.as_ptr().align_offset(HUGE_PAGE);
    #[cfg(target_os = "linux")]
    {
        // A short tail takes small pages, which is about as quick as one more huge page.
        let huge = (bytes + stagger - HUGE_PAGE / 8).next_multiple_of(HUGE_PAGE);
        // Only a hint: the memory serves as well where it is refused.
        let _ = map.advise_range(memmap2::Advice::HugePage, first_page, huge);
    }
    Some(Memory::Mapped { map, start: first_page + stagger })
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        let bytes = match &self.memory {
            Memory::Heap(lines) => bytemuck::cast_slice(lines),
            Memory::Mapped { map, start } => &map[*start..],
        };
        bytemuck::cast_slice(&bytes[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes = match &mut self.memory {
            Memory::Heap(lines) => bytemuck::cast_slice_mut(lines),
            Memory::Mapped { map, start } => &mut map[*start..],
        };
        bytemuck::cast_slice_mut(&mut bytes[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> From<&[T]> for Buffer<T> {
    fn from(values: &[T]) -> Self {
        let mut buffer = Self::zeros(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

impl<T: Pod> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        Self::from(&**self)
    }
}

impl<T: Pod + PartialEq> PartialEq for Buffer<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Pod + fmt::Debug> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
