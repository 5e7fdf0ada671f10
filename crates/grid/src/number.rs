//! The number types that algorithms are generic over.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use bytemuck::{Pod, TransparentWrapper, Zeroable};

mod sealed {
    pub trait Sealed {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
    impl<R> Sealed for super::Pack<R> {}
}

/// One or more lanes of floating-point arithmetic: `f64`, `f32` or a [`Pack`] of either.
///
/// Lanes never mix, so an algorithm written over this trait solves one problem per lane.
pub trait Number:
    sealed::Sealed
    + Pod
    + Debug
    + PartialEq
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// The type of one lane.
    type Real: Real;
    /// The same lanes in single precision.
    type Single: Number<Real = f32, Double = Self::Double, Single = Self::Single>;
    /// The same lanes in double precision.
    type Double: Number<Real = f64, Double = Self::Double, Single = Self::Single>;

    /// Number of lanes.
    const LANES: usize = size_of::<Self>() / size_of::<Self::Real>();
    /// Zero in every lane.
    const ZERO: Self;

    /// Builds each lane from its index.
    fn from_fn(lane: impl FnMut(usize) -> Self::Real) -> Self;

    /// `value` in every lane.
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::from_fn(|_| Self::Real::from_f64(value))
    }

    /// The lanes.
    fn lanes(&self) -> &[Self::Real];

    /// The lanes, to write to.
    fn lanes_mut(&mut self) -> &mut [Self::Real];

    /// The lanes of all `values` in one slice, so that a plain loop over it vectorises.
    #[inline(always)]
    fn flatten(values: &[Self]) -> &[Self::Real] {
        bytemuck::cast_slice(values)
    }

    /// [`Number::flatten`], to write to.
    #[inline(always)]
    fn flatten_mut(values: &mut [Self]) -> &mut [Self::Real] {
        bytemuck::cast_slice_mut(values)
    }

    /// The reverse of [`Number::flatten`]. Lanes that do not fill a last value are left out.
    fn blocks(lanes: &[Self::Real]) -> &[Self];

    /// [`Number::blocks`], to write to.
    fn blocks_mut(lanes: &mut [Self::Real]) -> &mut [Self];

    /// Applies `f` to each lane.
    #[inline(always)]
    #[must_use]
    fn map(self, mut f: impl FnMut(Self::Real) -> Self::Real) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| f(self.lanes()[lane]),
        )
    }

    /// Applies `f` to each pair of lanes.
    #[inline(always)]
    #[must_use]
    fn zip_map(self, other: Self, mut f: impl FnMut(Self::Real, Self::Real) -> Self::Real) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| f(self.lanes()[lane], other.lanes()[lane]),
        )
    }

    /// `1/x`, or 0 where `x` is 0: the pseudo-inverse, which leaves an empty row alone.
    #[inline(always)]
    #[must_use]
    fn recip_or_zero(self) -> Self {
        let (zero, one) = (Self::Real::ZERO, Self::Real::from_f64(1.0));
        self.map(
            #[inline(always)]
            |x| if x == zero { zero } else { one / x },
        )
    }

    /// The same lanes in double precision.
    #[inline(always)]
    fn to_double(self) -> Self::Double {
        Self::Double::from_fn(
            #[inline(always)]
            |lane| self.lanes()[lane].to_f64(),
        )
    }

    /// Rounds each lane to this type's precision.
    #[inline(always)]
    fn from_double(value: Self::Double) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| Self::Real::from_f64(value.lanes()[lane]),
        )
    }
}

/// A single lane: `f64` or `f32`.
pub trait Real: Number<Real = Self, Single = f32, Double = f64> + PartialOrd {
    /// Rounds to this precision.
    fn from_f64(value: f64) -> Self;
    /// Widens exactly.
    fn to_f64(self) -> f64;
}

macro_rules! real {
    ($real:ty) => {
        impl Number for $real {
            type Real = Self;
            type Single = f32;
            type Double = f64;
            const ZERO: Self = 0.0;

            #[inline(always)]
            fn from_fn(mut lane: impl FnMut(usize) -> Self) -> Self {
                lane(0)
            }

            #[inline(always)]
            fn lanes(&self) -> &[Self] {
                std::slice::from_ref(self)
            }

            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [Self] {
                std::slice::from_mut(self)
            }

            #[inline(always)]
            fn blocks(lanes: &[Self]) -> &[Self] {
                lanes
            }

            #[inline(always)]
            fn blocks_mut(lanes: &mut [Self]) -> &mut [Self] {
                lanes
            }
        }

        impl Real for $real {
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
        }
    };
}
real!(f32);
real!(f64);

const PACK_LANES: usize = 16;

/// Sixteen lanes, one for each of sixteen samples. In `f32` that is one AVX-512 register.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable, TransparentWrapper)]
#[repr(transparent)]
pub struct Pack<R>([R; PACK_LANES]);

impl<R: Real> Number for Pack<R> {
    type Real = R;
    type Single = Pack<f32>;
    type Double = Pack<f64>;
    const ZERO: Self = Self([R::ZERO; PACK_LANES]);

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> R) -> Self {
        let mut pack = Self::ZERO;
        for index in 0..PACK_LANES {
            pack.0[index] = lane(index);
        }
        pack
    }

    #[inline(always)]
    fn lanes(&self) -> &[R] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [R] {
        &mut self.0
    }

    #[inline(always)]
    fn blocks(lanes: &[R]) -> &[Self] {
        Self::wrap_slice(lanes.as_chunks().0)
    }

    #[inline(always)]
    fn blocks_mut(lanes: &mut [R]) -> &mut [Self] {
        Self::wrap_slice_mut(lanes.as_chunks_mut().0)
    }
}

macro_rules! lane_wise {
    ($operator:ident, $method:ident $(, $assign:ident, $assign_method:ident)?) => {
        impl<R: Real> $operator for Pack<R> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..PACK_LANES {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }

        $(impl<R: Real> $assign for Pack<R> {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        })?
    };
}
lane_wise!(Add, add, AddAssign, add_assign);
lane_wise!(Sub, sub, SubAssign, sub_assign);
lane_wise!(Mul, mul, MulAssign, mul_assign);
lane_wise!(Div, div);

impl<R: Real> Neg for Pack<R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.map(R::neg)
    }
}
