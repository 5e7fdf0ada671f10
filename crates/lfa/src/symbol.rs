//! An operator at one phase: sparse matrices and factors, ready to apply.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::rc::Rc;
use std::sync::Arc;

use faer::c64;
use permea_grid::{Axis, Shape};

use crate::algebra::Node;
use crate::couplings::{Couplings, fold};
use crate::sparse::{Factors, Sparse};
use crate::{LfaError, Periodic, Phase};

/// Phases closer than this many turns are the same, since multiples of 2π are rounded.
const SAME_PHASE: f64 = 1e-13;

pub(crate) enum Symbol {
    Identity,
    Matrix(Sparse),
    Solve(Factors),
    Sum(Rc<Symbol>, f64, Rc<Symbol>),
    Product(Rc<Symbol>, Rc<Symbol>),
    Power(Rc<Symbol>, usize),
    WithoutMean,
}

impl Symbol {
    pub fn new(operator: &Periodic, phase: Phase) -> Result<Rc<Self>, LfaError> {
        let mut turns = [0.0; 3];
        for a in 0..operator.rows().dimension() {
            let value = phase[a];
            if !value.is_finite() {
                return Err(LfaError::Range { name: "a phase", range: "finite".into(), value });
            }
            let fraction = value / TAU - (value / TAU).round();
            turns[a] = if fraction.abs() < SAME_PHASE { 0.0 } else { fraction };
        }
        Evaluation { turns, done: HashMap::new() }.of(operator).ok_or(LfaError::Singular(phase))
    }

    /// The product with `width` vectors, which are stored by rows.
    pub fn apply(&self, mut block: Vec<c64>, width: usize) -> Vec<c64> {
        match self {
            Self::Identity => block,
            Self::Matrix(matrix) => matrix.apply(&block, width),
            Self::Solve(factors) => factors.solve(&block, width),
            Self::Sum(a, factor, b) => {
                let mut sum = a.apply(block.clone(), width);
                sum.iter_mut().zip(b.apply(block, width)).for_each(|(sum, b)| *sum += b * factor);
                sum
            }
            Self::Product(a, b) => a.apply(b.apply(block, width), width),
            Self::Power(a, exponent) => (0..*exponent).fold(block, |x, _| a.apply(x, width)),
            Self::WithoutMean => {
                let rows = (block.len() / width) as f64;
                for j in 0..width {
                    let mean = block[j..].iter().step_by(width).sum::<c64>() / rows;
                    block[j..].iter_mut().step_by(width).for_each(|value| *value -= mean);
                }
                block
            }
        }
    }

    /// All entries, by rows.
    pub fn dense(&self, columns: usize) -> Vec<c64> {
        let mut identity = vec![c64::ZERO; columns * columns];
        identity.iter_mut().step_by(columns + 1).for_each(|value| *value = c64::ONE);
        self.apply(identity, columns)
    }
}

/// Walks a formula, factorising an operator once however often it occurs.
struct Evaluation {
    /// The phase over 2π, from −½ to ½.
    turns: [f64; 3],
    done: HashMap<*const Node, Rc<Symbol>>,
}

impl Evaluation {
    /// `None` if an inverse does not exist.
    fn of(&mut self, operator: &Periodic) -> Option<Rc<Symbol>> {
        let key = Arc::as_ptr(&operator.node);
        if let Some(symbol) = self.done.get(&key) {
            return Some(symbol.clone());
        }
        let at_zero = self.turns == [0.0; 3];
        let symbol = Rc::new(match &*operator.node {
            Node::Stencil(couplings) => Symbol::Matrix(self.stencil(couplings)),
            Node::Sum(a, factor, b) => Symbol::Sum(self.of(a)?, *factor, self.of(b)?),
            Node::Product(a, b) => Symbol::Product(self.of(a)?, self.of(b)?),
            Node::Power(a, exponent) => Symbol::Power(self.of(a)?, *exponent),
            Node::Inverse { of, pinned } => {
                let (n, pinned) = (of.rows().len(), *pinned && at_zero);
                Symbol::Solve(match &*self.of(of)? {
                    Symbol::Matrix(matrix) => Factors::new(matrix, pinned)?,
                    formula => Factors::new(&Sparse::from_block(&formula.dense(n), n), pinned)?,
                })
            }
            Node::LowPass(axis) => Symbol::Matrix(self.low_pass(operator.rows(), *axis)),
            Node::WithoutMean if at_zero => Symbol::WithoutMean,
            Node::WithoutMean => Symbol::Identity,
        });
        self.done.insert(key, symbol.clone());
        Some(symbol)
    }

    fn stencil(&self, couplings: &Couplings) -> Sparse {
        let mut matrix = Sparse::default();
        for cell in couplings.rows.cells() {
            for &(position, weight) in couplings.row(cell) {
                let (inner, laps) = fold(position, couplings.columns);
                let turns: f64 = (0..3).map(|a| laps[a] as f64 * self.turns[a]).sum();
                let rotation = if turns == 0.0 { c64::ONE } else { c64::cis(TAU * turns) };
                matrix.push(couplings.columns.index(inner), rotation * weight);
            }
            matrix.end_row();
        }
        matrix
    }

    /// Entry `(i, j)` along the axis is `Σ exp(i hθ (i − j)) / n`, over the low `hθ = (φ + 2πm)/n`.
    fn low_pass(&self, window: Shape, axis: Axis) -> Sparse {
        let (a, count) = (axis.index(), window.count(axis));
        let (n, turns) = (count as f64, self.turns[a]);
        let [first, end] = [-n, n].map(|n| (n / 4.0 - turns - SAME_PHASE).ceil() as isize);
        let weight = |distance: f64| {
            let waves = (first..end).map(|m| c64::cis(TAU * (turns + m as f64) / n * distance));
            waves.sum::<c64>() / n
        };
        let weights: Vec<c64> = (1..2 * count).map(|k| weight(k as f64 - n)).collect();
        let mut matrix = Sparse::default();
        for mut cell in window.cells() {
            let i = cell[a];
            for j in 0..count {
                cell[a] = j;
                matrix.push(window.index(cell), weights[count - 1 + i - j]);
            }
            matrix.end_row();
        }
        matrix
    }
}
