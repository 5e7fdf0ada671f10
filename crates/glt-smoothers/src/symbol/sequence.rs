//! The algebra of generalised locally Toeplitz sequences.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_complex::Complex64;
use permea_grid::{Axis, Shape, Stencil};

use crate::error::finite;
use crate::{SmootherError, Symbol};

/// A sequence of real banded matrices, one of every size, together with its [`Symbol`].
///
/// Sums, products and transposes of sequences have the sums, products and conjugates of their
/// symbols (Proposition 10).
///
/// ```
/// use permea_glt_smoothers::{Sequence, Symbol};
///
/// // −(a u′)′ with a = 1 + x has the symbol a(x)(2 − 2 cos θ).
/// let difference = Sequence::toeplitz(&[(-1, -1.0), (0, 1.0)]);
/// let diffusion = difference.clone().transposed() * Sequence::diagonal(|x| 1.0 + x) * difference;
/// assert!((diffusion.at(0.5, std::f64::consts::PI) - 6.0).norm() < 1e-14);
/// assert_eq!(diffusion.matrix(100)?.terms().len(), 3);
/// # Ok::<(), permea_glt_smoothers::SmootherError>(())
/// ```
#[derive(Clone)]
pub struct Sequence {
    /// The expression in postfix order, so that nothing recurses however long it grows.
    program: Vec<Step>,
}

#[derive(Clone)]
enum Step {
    Factor(Factor),
    Transpose,
    Add,
    Multiply,
}

#[derive(Clone)]
enum Factor {
    Toeplitz { diagonals: Vec<(isize, f64)>, wraps: bool },
    Diagonal(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
}

impl Sequence {
    /// The identity matrices.
    pub fn identity() -> Self {
        Self::toeplitz(&[(0, 1.0)])
    }

    /// `Tₙ(f)` of (5.4), for `f(θ) = Σ fₖ exp(i k θ)`: each pair `(k, fₖ)` fills the entries
    /// `[j, j + k]`.
    pub fn toeplitz(diagonals: &[(isize, f64)]) -> Self {
        Self::of(Factor::Toeplitz { diagonals: diagonals.to_vec(), wraps: false })
    }

    /// As [`Sequence::toeplitz`], but the diagonals wrap around. The corners have low rank, so
    /// the symbol is the same.
    pub fn circulant(diagonals: &[(isize, f64)]) -> Self {
        Self::of(Factor::Toeplitz { diagonals: diagonals.to_vec(), wraps: true })
    }

    /// `Dₙ(a) = diag(a(1/n), …, a(1))` of (5.6), with the symbol `a(x)`.
    pub fn diagonal(a: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::of(Factor::Diagonal(Arc::new(a)))
    }

    /// The transposed matrices.
    #[must_use]
    pub fn transposed(mut self) -> Self {
        self.program.push(Step::Transpose);
        self
    }

    /// The `n × n` member of the sequence.
    ///
    /// # Errors
    /// If `n` is zero or too large for a grid, or an entry is not finite.
    pub fn matrix(&self, n: usize) -> Result<Stencil, SmootherError> {
        let mut matrix = Stencil::new(Shape::new(&[n])?).periodic(Axis::X);
        for (offset, entries) in self.evaluate(|factor| Diagonals::of(factor, n)).0 {
            finite("an entry of the matrix", &entries)?;
            matrix.coefficients_mut([offset, 0, 0]).values_mut().copy_from_slice(&entries);
        }
        Ok(matrix)
    }

    fn of(factor: Factor) -> Self {
        Self { program: vec![Step::Factor(factor)] }
    }

    fn join(mut self, other: Self, operation: Step) -> Self {
        self.program.extend(other.program);
        self.program.push(operation);
        self
    }

    fn evaluate<T: Algebra>(&self, value_of: impl Fn(&Factor) -> T) -> T {
        let mut stack = Vec::new();
        let pop = |stack: &mut Vec<T>| stack.pop().expect("operands precede their operation");
        for step in &self.program {
            let value = match step {
                Step::Factor(factor) => value_of(factor),
                Step::Transpose => pop(&mut stack).adjoint(),
                Step::Add => pop(&mut stack) + pop(&mut stack),
                Step::Multiply => {
                    let right = pop(&mut stack);
                    pop(&mut stack) * right
                }
            };
            stack.push(value);
        }
        pop(&mut stack)
    }
}

impl Symbol for Sequence {
    fn at(&self, x: f64, theta: f64) -> Complex64 {
        self.evaluate(|factor| match factor {
            Factor::Toeplitz { diagonals, .. } => {
                diagonals.iter().map(|&(k, f)| Complex64::from_polar(f, k as f64 * theta)).sum()
            }
            Factor::Diagonal(a) => a(x).into(),
        })
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sequence").finish_non_exhaustive()
    }
}

impl Add for Sequence {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.join(other, Step::Add)
    }
}

impl Sub for Sequence {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.join(-other, Step::Add)
    }
}

impl Neg for Sequence {
    type Output = Self;
    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Mul for Sequence {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.join(other, Step::Multiply)
    }
}

impl Mul<Sequence> for f64 {
    type Output = Sequence;
    fn mul(self, sequence: Sequence) -> Sequence {
        sequence * Sequence::toeplitz(&[(0, self)])
    }
}

/// What matrices and symbols have in common.
trait Algebra: Add<Output = Self> + Mul<Output = Self> + Sized {
    fn adjoint(self) -> Self;
}

impl Algebra for Complex64 {
    fn adjoint(self) -> Self {
        self.conj()
    }
}

/// A matrix as its cyclic diagonals: offset `k` holds the entries `[j, (j + k) mod n]`.
struct Diagonals(BTreeMap<isize, Vec<f64>>);

impl Diagonals {
    fn of(factor: &Factor, n: usize) -> Self {
        match factor {
            Factor::Diagonal(a) => {
                Self::sum([(0, (1..=n).map(|j| a(j as f64 / n as f64)).collect())])
            }
            Factor::Toeplitz { diagonals, wraps } => Self::sum(diagonals.iter().map(|&(k, f)| {
                let is_kept = |j: usize| *wraps || j.checked_add_signed(k).is_some_and(|to| to < n);
                (k % n as isize, (0..n).map(|j| if is_kept(j) { f } else { 0.0 }).collect())
            })),
        }
    }

    fn sum(diagonals: impl IntoIterator<Item = (isize, Vec<f64>)>) -> Self {
        let mut sum = BTreeMap::new();
        for (k, entries) in diagonals {
            let total = sum.entry(k).or_insert_with(|| vec![0.0; entries.len()]);
            total.iter_mut().zip(entries).for_each(|(total, entry)| *total += entry);
        }
        Self(sum)
    }
}

/// `entries[(j + k) mod n]` for every `j`.
fn shifted(entries: &[f64], k: isize) -> impl Iterator<Item = f64> {
    let (head, tail) = entries.split_at(k.rem_euclid(entries.len() as isize) as usize);
    tail.iter().chain(head).copied()
}

impl Add for Diagonals {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::sum(self.0.into_iter().chain(other.0))
    }
}

impl Mul for Diagonals {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::sum(self.0.iter().flat_map(|(&k, a)| {
            other.0.iter().map(move |(&l, b)| {
                let products = a.iter().zip(shifted(b, k)).map(|(a, b)| a * b);
                ((k + l) % a.len() as isize, products.collect())
            })
        }))
    }
}

impl Algebra for Diagonals {
    fn adjoint(self) -> Self {
        Self::sum(self.0.iter().map(|(&k, entries)| (-k, shifted(entries, -k).collect())))
    }
}
