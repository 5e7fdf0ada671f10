//! Formulas in periodic operators.

use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use permea_grid::{Axis, Cell, GridMatrix, Offset, Shape, Stencil};

use crate::couplings::{Couplings, between, position, step};

/// A linear operator on an infinite grid that repeats with a window.
///
/// It maps grid functions with `u(c + n eₐ) = exp(i φₐ) u(c)`, where `n` counts the window's cells
/// along axis `a`, to functions with the same phase `φ`. On those it is a small matrix, its
/// [symbol](Self::symbol). Operators combine with `+`, `-` and `*`, by value or by reference, and
/// scale by an `f64` on the left. Cloning is cheap.
///
/// A two-grid method reads like its formula:
///
/// ```
/// use permea_lfa::{Periodic, Transfer, Window};
///
/// let window = Window::poisson(2)?;
/// let a = window.operator();
/// let i = Periodic::identity(window.shape());
/// let p = Transfer::Constant.prolongation(&window)?;
/// let r = 0.25 * p.adjoint();
/// let s = &i - 0.8 * a.diagonal().inverse() * &a;
/// let k = &s * (&i - &p * (0.5 * &r * &a * &p).inverse() * &r * &a) * &s;
/// assert!((k.factor(32)?.value() - 0.36).abs() < 0.005);
/// # Ok::<(), permea_lfa::LfaError>(())
/// ```
///
/// # Panics
/// A sum or a product panics if the windows of its operands do not match.
#[derive(Debug, Clone)]
pub struct Periodic {
    rows: Shape,
    columns: Shape,
    pub(crate) node: Arc<Node>,
}

/// Stencils are combined at once. All else waits for a phase.
#[derive(Debug)]
pub(crate) enum Node {
    Stencil(Couplings),
    /// `a + factor · b`.
    Sum(Periodic, f64, Periodic),
    Product(Periodic, Periodic),
    Power(Periodic, usize),
    /// With `pinned`, one cell is tied to zero at phase 0, which removes the constant null vector.
    Inverse {
        of: Periodic,
        pinned: bool,
    },
    /// Keeps the modes with `hθ ∈ [−π/2, π/2)` along one axis.
    LowPass(Axis),
    WithoutMean,
}

impl Periodic {
    /// The operator `(A u)(c) = Σ w u(p)`, summed over the entries `(c, p, w)`.
    ///
    /// `c` is a cell of `rows`. `p` is a position on the infinite grid that repeats `columns`, so
    /// it may lie outside that window. Both windows span the same period, as a fine one and its
    /// coarse one do.
    ///
    /// # Panics
    /// If a cell is outside `rows`.
    pub fn new(rows: Shape, columns: Shape, entries: Vec<(Cell, Offset, f64)>) -> Self {
        Self::from_couplings(Couplings::new(rows, columns, entries))
    }

    /// The operator that repeats `stencil` along every axis.
    pub fn from_stencil(stencil: &Stencil) -> Self {
        let shape = stencil.shape();
        let entries = stencil.terms().flat_map(|(offset, weights)| {
            shape.cells().map(move |cell| (cell, step(cell, offset), weights[cell]))
        });
        Self::new(shape, shape, entries.collect())
    }

    /// The identity.
    pub fn identity(window: Shape) -> Self {
        Self::new(window, window, window.cells().map(|c| (c, position(c), 1.0)).collect())
    }

    /// The ideal coarse-grid correction `Q`, which removes the modes with `hθ ∈ [−π/2, π/2)ᵈ`.
    pub fn high_pass(window: Shape) -> Self {
        let filters = window.axes().map(|axis| Self::square(window, Node::LowPass(axis)));
        Self::identity(window) - filters.reduce(Mul::mul).expect("a shape has an axis")
    }

    /// The projection that removes the constant function. It is the identity except at phase 0.
    ///
    /// No iteration changes a constant error on a periodic grid, and none needs to. Multiply by
    /// this on the left to leave that eigenvalue 1 out of the factor.
    pub fn without_mean(window: Shape) -> Self {
        Self::square(window, Node::WithoutMean)
    }

    /// The window that results live on.
    pub fn rows(&self) -> Shape {
        self.rows
    }

    /// The window that arguments live on.
    pub fn columns(&self) -> Shape {
        self.columns
    }

    /// The inverse. If it does not exist at some phase, evaluating it there is an error.
    ///
    /// # Panics
    /// If the operator joins two different windows.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let window = self.window();
        match self.couplings().and_then(Couplings::diagonal_inverse) {
            Some(diagonal) => Self::from_couplings(diagonal),
            None => Self::square(window, Node::Inverse { of: self.clone(), pinned: false }),
        }
    }

    /// The Moore–Penrose inverse of a diffusion operator: one that, like its adjoint, annihilates
    /// the constants and nothing else. It is the plain inverse except at phase 0.
    ///
    /// # Panics
    /// If the operator joins two different windows.
    #[must_use]
    pub fn pseudo_inverse(&self) -> Self {
        let window = self.window();
        let pinned = Self::square(window, Node::Inverse { of: self.clone(), pinned: true });
        Self::without_mean(window) * pinned * Self::without_mean(window)
    }

    /// The operator applied `exponent` times.
    ///
    /// # Panics
    /// If the operator joins two different windows.
    #[must_use]
    pub fn pow(&self, exponent: usize) -> Self {
        Self::square(self.window(), Node::Power(self.clone(), exponent))
    }

    /// The operator whose symbols are the conjugate transposes of this one's.
    #[must_use]
    pub fn adjoint(&self) -> Self {
        let node = match &*self.node {
            Node::Stencil(couplings) => Node::Stencil(couplings.transpose()),
            Node::Sum(a, factor, b) => Node::Sum(a.adjoint(), *factor, b.adjoint()),
            Node::Product(a, b) => Node::Product(b.adjoint(), a.adjoint()),
            Node::Power(a, exponent) => Node::Power(a.adjoint(), *exponent),
            Node::Inverse { of, pinned } => Node::Inverse { of: of.adjoint(), pinned: *pinned },
            Node::LowPass(_) | Node::WithoutMean => return self.clone(),
        };
        Self { rows: self.columns, columns: self.rows, node: Arc::new(node) }
    }

    /// The couplings for which `keep(cell, offset)` holds.
    ///
    /// Offsets are those of the infinite grid: a west neighbour is at `[-1, 0, 0]` even across
    /// the window's edge. So a part is not a triangle of the symbol.
    ///
    /// # Panics
    /// Unless the operator is a stencil on one window. Sums, products and adjoints of stencils
    /// are stencils, and so is the inverse of a diagonal.
    #[must_use]
    pub fn part(&self, keep: impl Fn(Cell, Offset) -> bool) -> Self {
        let window = self.window();
        let entries = self.couplings().expect("only a stencil has parts").entries();
        let kept = entries.filter(|&(cell, to, _)| keep(cell, between(position(cell), to)));
        Self::new(window, window, kept.collect())
    }

    /// The coupling of each cell to itself.
    ///
    /// # Panics
    /// As [`Periodic::part`].
    #[must_use]
    pub fn diagonal(&self) -> Self {
        self.part(|_, offset| offset == [0; 3])
    }

    pub(crate) fn couplings(&self) -> Option<&Couplings> {
        if let Node::Stencil(couplings) = &*self.node { Some(couplings) } else { None }
    }

    /// The one window of an operator that maps a grid to itself.
    #[track_caller]
    pub(crate) fn window(&self) -> Shape {
        assert_eq!(self.rows, self.columns, "the operator joins two different windows");
        self.rows
    }

    fn from_couplings(couplings: Couplings) -> Self {
        let (rows, columns) = (couplings.rows, couplings.columns);
        Self { rows, columns, node: Arc::new(Node::Stencil(couplings)) }
    }

    fn square(window: Shape, node: Node) -> Self {
        Self { rows: window, columns: window, node: Arc::new(node) }
    }

    fn plus(&self, factor: f64, other: &Self) -> Self {
        let windows = (self.rows, self.columns);
        assert_eq!(windows, (other.rows, other.columns), "the terms' windows differ");
        let node = match (self.couplings(), other.couplings()) {
            (Some(a), Some(b)) => Node::Stencil(a.plus(factor, b)),
            _ => Node::Sum(self.clone(), factor, other.clone()),
        };
        Self { rows: self.rows, columns: self.columns, node: Arc::new(node) }
    }

    fn times(&self, other: &Self) -> Self {
        assert_eq!(self.columns, other.rows, "the factors' windows differ");
        let node = match (self.couplings(), other.couplings()) {
            (Some(a), Some(b)) => Node::Stencil(a.times(b)),
            _ => Node::Product(self.clone(), other.clone()),
        };
        Self { rows: self.rows, columns: other.columns, node: Arc::new(node) }
    }

    fn scaled(&self, factor: f64) -> Self {
        Self::new(self.rows, self.columns, Vec::new()).plus(factor, self)
    }
}

/// Implements an operation for each mixture of values and references.
macro_rules! binary {
    ($trait:ident::$method:ident, |$a:ident, $b:ident| $body:expr) => {
        binary!($trait::$method, |$a: Periodic, $b: Periodic| $body);
        binary!($trait::$method, |$a: Periodic, $b: &Periodic| $body);
        binary!($trait::$method, |$a: &Periodic, $b: Periodic| $body);
        binary!($trait::$method, |$a: &Periodic, $b: &Periodic| $body);
    };
    ($trait:ident::$method:ident, |$a:ident: $left:ty, $b:ident: $right:ty| $body:expr) => {
        impl $trait<$right> for $left {
            type Output = Periodic;

            fn $method(self, other: $right) -> Periodic {
                let ($a, $b) = (&self, &other);
                $body
            }
        }
    };
}

binary!(Add::add, |a, b| a.plus(1.0, b));
binary!(Sub::sub, |a, b| a.plus(-1.0, b));
binary!(Mul::mul, |a, b| a.times(b));
binary!(Mul::mul, |factor: f64, a: Periodic| a.scaled(*factor));
binary!(Mul::mul, |factor: f64, a: &Periodic| a.scaled(*factor));

impl Neg for Periodic {
    type Output = Periodic;

    fn neg(self) -> Periodic {
        self.scaled(-1.0)
    }
}

impl Neg for &Periodic {
    type Output = Periodic;

    fn neg(self) -> Periodic {
        self.scaled(-1.0)
    }
}
