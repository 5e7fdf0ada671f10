//! The choice of vector instructions, made when the program runs.
//!
//! One build serves every processor. Setting the environment variable `PERMEA_SIMD` to `avx2` or
//! `scalar` limits the choice for the kernels that go through [`dispatch`]; a name that the
//! processor lacks is ignored. Libraries such as faer and RustFFT make their own choice.

use std::cell::Cell;
use std::fmt;
use std::sync::LazyLock;

use pulp::Arch;

use crate::Number;

/// A set of vector instructions that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct InstructionSet {
    name: &'static str,
    arch: Arch,
}

static DEFAULT: LazyLock<InstructionSet> = LazyLock::new(|| {
    let available = InstructionSet::available();
    let limit = std::env::var("PERMEA_SIMD").unwrap_or_default();
    let named = available.iter().find(|set| set.name.eq_ignore_ascii_case(&limit));
    *named.unwrap_or(&available[0])
});

thread_local! {
    static OVERRIDE: Cell<Option<InstructionSet>> = const { Cell::new(None) };
}

impl InstructionSet {
    /// The sets that this processor has, the widest first and `scalar` last.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            ("avx512", pulp::x86::V4::try_new().map(Arch::V4)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", pulp::x86::V3::try_new().map(Arch::V3)),
            #[cfg(target_arch = "aarch64")]
            ("neon", pulp::aarch64::Neon::try_new().map(Arch::Neon)),
            ("scalar", Some(Arch::Scalar)),
        ];
        sets.into_iter().filter_map(|(name, arch)| Some(Self { name, arch: arch? })).collect()
    }

    /// The set that kernels on this thread use.
    #[inline]
    pub fn current() -> Self {
        OVERRIDE.get().unwrap_or_else(|| *DEFAULT)
    }

    /// Runs `job` with this set current on this thread, for comparing kernels across sets.
    pub fn scope<R>(self, job: impl FnOnce() -> R) -> R {
        struct Restore(Option<InstructionSet>);
        impl Drop for Restore {
            fn drop(&mut self) {
                OVERRIDE.set(self.0);
            }
        }
        let _restore = Restore(OVERRIDE.replace(Some(self)));
        job()
    }
}

/// Writes `avx512`, `avx2`, `neon` or `scalar`.
impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

/// Runs `kernel` compiled for the current [`InstructionSet`], so that its plain loops vectorise.
///
/// Only inlined code gains: mark the closure and the functions that it calls `#[inline(always)]`.
#[inline]
pub fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    InstructionSet::current().arch.dispatch(kernel)
}

/// [`dispatch`] on an expression, which spares writing the closure and its attribute.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorised {
    ($kernel:expr) => {
        $crate::simd::dispatch(
            #[inline(always)]
            || $kernel,
        )
    };
}
#[doc(inline)]
pub use vectorised;

/// Call this in the body of a hot loop over values of type `T`. If they are packs, it makes the
/// compiler vectorise across their lanes; left alone, it would gather one lane from each of many
/// iterations, which is several times slower. It does nothing for a single lane.
#[inline(always)]
pub fn across_lanes<T: Number>() {
    if T::LANES > 1 {
        std::hint::black_box(());
    }
}
