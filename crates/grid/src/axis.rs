//! The three axes and the six sides of a box.

use std::fmt;

/// A coordinate direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Axis {
    /// West to east.
    X,
    /// South to north.
    Y,
    /// Bottom to top.
    Z,
}

impl Axis {
    /// The axes in the order x, y, z.
    pub const ALL: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

    /// Position in a point or a cell index: 0, 1 or 2.
    #[inline]
    pub const fn index(self) -> usize {
        self as usize
    }

    /// The side where this coordinate is lowest, then the side where it is highest.
    #[inline]
    pub const fn sides(self) -> [Side; 2] {
        [Side::ALL[2 * self.index()], Side::ALL[2 * self.index() + 1]]
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["x", "y", "z"][self.index()])
    }
}

/// A side of the domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// Lowest x.
    West,
    /// Highest x.
    East,
    /// Lowest y.
    South,
    /// Highest y.
    North,
    /// Lowest z.
    Bottom,
    /// Highest z.
    Top,
}

impl Side {
    /// The sides of x, then of y, then of z, the lower one first.
    pub const ALL: [Side; 6] =
        [Side::West, Side::East, Side::South, Side::North, Side::Bottom, Side::Top];

    /// Position in [`Side::ALL`].
    #[inline]
    pub const fn index(self) -> usize {
        self as usize
    }

    /// The axis that is normal to this side.
    #[inline]
    pub const fn axis(self) -> Axis {
        Axis::ALL[self.index() / 2]
    }

    /// Whether the outward normal points along the axis, not against it.
    #[inline]
    pub const fn is_upper(self) -> bool {
        self.index() % 2 == 1
    }

    /// The side across the domain.
    #[inline]
    pub const fn opposite(self) -> Side {
        Side::ALL[self.index() ^ 1]
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["west", "east", "south", "north", "bottom", "top"][self.index()])
    }
}
