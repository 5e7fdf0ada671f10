//! Bounds on a formula within a box, by interval arithmetic.

use std::f64::consts::FRAC_PI_2;

use permea_darcy::fv::Enclosure;
use permea_darcy::grid::Point;

use super::step::{Course, Step};

pub fn of(steps: &[Step], [low, high]: [Point; 2], t: f64) -> Enclosure {
    let between = |low, high| Enclosure { low, high, may_jump: false };
    let mut stack = Vec::with_capacity(8);
    for step in steps {
        let mut pop = || stack.pop().expect("the parser has counted the operands");
        let result = match *step {
            Step::Number(number) => between(number, number),
            Step::Variable(axis @ ..3) => between(low[axis], high[axis]),
            Step::Variable(_) => between(t, t),
            Step::Unary(f, course) => {
                let (a, mut hull) = (pop(), Hull::EMPTY);
                candidates(a, course, |a| hull.add(f(a)));
                hull.enclosure(course, a.may_jump)
            }
            Step::Binary(f, course) => {
                let (b, a, mut hull) = (pop(), pop(), Hull::EMPTY);
                candidates(a, course, |a| candidates(b, course, |b| hull.add(f(a, b))));
                hull.enclosure(course, a.may_jump || b.may_jump)
            }
        };
        stack.push(result);
    }
    stack[0]
}

/// Visits the values of an operand at which an operation can take its extremes.
#[inline(always)]
fn candidates(Enclosure { low, high, .. }: Enclosure, course: Course, mut visit: impl FnMut(f64)) {
    visit(low);
    if low < high {
        visit(high);
        if course == Course::Periodic {
            let first = (low / FRAC_PI_2).ceil();
            let turns = [0.0, 1.0, 2.0, 3.0].map(|turn| (first + turn) * FRAC_PI_2);
            turns.into_iter().filter(|&x| x < high).for_each(visit);
        } else if low < 0.0 && high > 0.0 {
            visit(0.0);
        }
    }
}

/// The least and the largest of some values.
struct Hull {
    low: f64,
    high: f64,
    is_finite: bool,
}

impl Hull {
    const EMPTY: Self = Self { low: f64::MAX, high: f64::MIN, is_finite: true };

    #[inline(always)]
    fn add(&mut self, value: f64) {
        (self.low, self.high) = (self.low.min(value), self.high.max(value));
        self.is_finite &= value.is_finite();
    }

    #[inline(always)]
    fn enclosure(self, course: Course, operand_jumps: bool) -> Enclosure {
        // A pole has both signs, and an undefined value could hide anything.
        let (low, high) = if self.is_finite { (self.low, self.high) } else { (f64::MIN, f64::MAX) };
        Enclosure { low, high, may_jump: low < high && (operand_jumps || course == Course::Steps) }
    }
}
