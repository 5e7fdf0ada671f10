//! The last resort when memory runs out: a message and status 2, where Rust would abort.
//!
//! A run estimates its needs beforehand, but under a tight `ulimit` any small allocation may fail.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

pub struct Telling;

// SAFETY: each call goes unchanged to the system's allocator, and `granted` never unwinds.
#[expect(unsafe_code, reason = "stable Rust has no other hook for a failed allocation")]
unsafe impl GlobalAlloc for Telling {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(pointer, layout, size) }, size)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Files are replaced atomically, so the process may end at any point. This allocates nothing.
#[inline(always)]
fn granted(pointer: *mut u8, bytes: usize) -> *mut u8 {
    if pointer.is_null() {
        // The lock keeps other threads from telling the same.
        let mut errors = io::stderr().lock();
        let _ = writeln!(
            errors,
            "error: the system refused {bytes} more bytes of memory; raise its limit, or use fewer \
             cells or --threads"
        );
        signal_hook::low_level::exit(2);
    }
    pointer
}
