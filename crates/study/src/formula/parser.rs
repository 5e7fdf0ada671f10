//! Precedence climbing, from text to steps.

use std::f64::consts::{E, PI};
use std::fmt;

use super::step::Course::{Periodic, Smooth, Steps};
use super::step::{Step, VARIABLES};

const MOST_DEPTH: usize = 200;
const MOST_BYTES: usize = 1 << 20;

type Binary = fn(f64, f64) -> f64;

/// Each with its precedence, longer spellings first. A sign binds between `*` and `^`.
const OPERATORS: [(&str, u8, Binary); 10] = [
    ("**", POWER, f64::powf),
    ("^", POWER, f64::powf),
    ("*", 3, |a, b| a * b),
    ("/", 3, |a, b| a / b),
    ("+", 2, |a, b| a + b),
    ("-", 2, |a, b| a - b),
    ("<=", COMPARISON, |a, b| unless_nan(a, b, f64::from(a <= b))),
    (">=", COMPARISON, |a, b| unless_nan(a, b, f64::from(a >= b))),
    ("<", COMPARISON, |a, b| unless_nan(a, b, f64::from(a < b))),
    (">", COMPARISON, |a, b| unless_nan(a, b, f64::from(a > b))),
];
const COMPARISON: u8 = 1;
const POWER: u8 = 4;

const NAMES: [(&str, Step); 26] = [
    ("pi", Step::Number(PI)),
    ("e", Step::Number(E)),
    ("sin", Step::Unary(f64::sin, Periodic)),
    ("cos", Step::Unary(f64::cos, Periodic)),
    ("tan", Step::Unary(f64::tan, Periodic)),
    ("asin", Step::Unary(f64::asin, Smooth)),
    ("acos", Step::Unary(f64::acos, Smooth)),
    ("atan", Step::Unary(f64::atan, Smooth)),
    ("sinh", Step::Unary(f64::sinh, Smooth)),
    ("cosh", Step::Unary(f64::cosh, Smooth)),
    ("tanh", Step::Unary(f64::tanh, Smooth)),
    ("exp", Step::Unary(f64::exp, Smooth)),
    ("ln", Step::Unary(f64::ln, Smooth)),
    ("log", Step::Unary(f64::ln, Smooth)),
    ("log2", Step::Unary(f64::log2, Smooth)),
    ("log10", Step::Unary(f64::log10, Smooth)),
    ("sqrt", Step::Unary(f64::sqrt, Smooth)),
    ("abs", Step::Unary(f64::abs, Smooth)),
    ("floor", Step::Unary(f64::floor, Steps)),
    ("ceil", Step::Unary(f64::ceil, Steps)),
    ("sign", Step::Unary(|a| if a == 0.0 { 0.0 } else { a.signum() }, Steps)),
    ("atan2", Step::Binary(f64::atan2, Smooth)),
    ("hypot", Step::Binary(f64::hypot, Smooth)),
    ("pow", Step::Binary(f64::powf, Smooth)),
    ("min", Step::Binary(|a, b| unless_nan(a, b, a.min(b)), Smooth)),
    ("max", Step::Binary(|a, b| unless_nan(a, b, a.max(b)), Smooth)),
];

/// An undefined operand must show in the result, where it is reported.
fn unless_nan(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { value }
}

#[derive(Debug)]
pub struct FormulaError {
    /// Counted from 1.
    character: usize,
    fault: String,
}

impl fmt::Display for FormulaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at character {} of the formula, {}", self.character, self.fault)
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Step>, FormulaError> {
    let mut parser = Parser { text, rest: text.trim_start(), steps: Vec::new() };
    if text.len() > MOST_BYTES {
        return Err(parser.error(format!("it is longer than {MOST_BYTES} bytes")));
    }
    parser.expression(0, 0)?;
    if parser.rest.is_empty() {
        Ok(parser.steps)
    } else {
        Err(parser.expected("an operator such as `*`"))
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    steps: Vec<Step>,
}

impl<'a> Parser<'a> {
    /// An operand, and the operators after it that bind at least as tightly as `least`.
    fn expression(&mut self, least: u8, depth: usize) -> Result<(), FormulaError> {
        if depth > MOST_DEPTH {
            return Err(self.error(format!("it is nested more than {MOST_DEPTH} deep")));
        }
        self.operand(depth)?;
        let mut has_compared = false;
        while let Some(&(spelling, precedence, operator)) =
            OPERATORS.iter().find(|(spelling, ..)| self.rest.starts_with(spelling))
            && precedence >= least
        {
            if precedence == COMPARISON && std::mem::replace(&mut has_compared, true) {
                return Err(self.error("comparisons do not chain; write (a < x) * (x < b)".into()));
            }
            self.eat(spelling);
            match precedence {
                POWER => self.expression(POWER, depth + 1)?,
                _ => self.expression(precedence + 1, depth)?,
            }
            let course = if precedence == COMPARISON { Steps } else { Smooth };
            self.steps.push(Step::Binary(operator, course));
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<(), FormulaError> {
        if self.eat("-") || self.eat("−") {
            self.expression(POWER, depth + 1)?;
            self.steps.push(Step::Unary(|a| -a, Smooth));
        } else if self.eat("+") {
            self.expression(POWER, depth + 1)?;
        } else if self.rest.starts_with('(') {
            self.arguments(1, depth)?;
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()?;
        } else {
            let step = self.name()?;
            match step {
                Step::Unary(..) => self.arguments(1, depth)?,
                Step::Binary(..) => self.arguments(2, depth)?,
                Step::Number(_) | Step::Variable(_) => {}
            }
            self.steps.push(step);
        }
        Ok(())
    }

    fn arguments(&mut self, count: usize, depth: usize) -> Result<(), FormulaError> {
        for opening in std::iter::once("(").chain([","]).take(count) {
            self.expect(opening)?;
            self.expression(0, depth + 1)?;
        }
        self.expect(")")
    }

    fn number(&mut self) -> Result<(), FormulaError> {
        let mut last = ' ';
        let word = self.word(|c| {
            let follows_e = matches!(std::mem::replace(&mut last, c), 'e' | 'E');
            c.is_ascii_digit() || ".eE".contains(c) || follows_e && "+-".contains(c)
        });
        let number = word.parse().ok().filter(|number: &f64| number.is_finite());
        self.steps.push(Step::Number(number.ok_or_else(|| self.expected("a finite number"))?));
        self.eat(word);
        Ok(())
    }

    fn name(&mut self) -> Result<Step, FormulaError> {
        let word = self.word(|c| c.is_alphanumeric() || c == '_');
        let variables =
            VARIABLES.into_iter().enumerate().map(|(i, name)| (name, Step::Variable(i)));
        let known = variables.chain(NAMES);
        match known.clone().find(|(name, _)| name.eq_ignore_ascii_case(word)) {
            Some((_, step)) => {
                self.eat(word);
                Ok(step)
            }
            None if word.is_empty() => Err(self.expected("a number, a name or `(`")),
            None => {
                let names: Vec<_> = known.map(|(name, _)| name).collect();
                Err(self
                    .error(format!("`{word:.40}` is unknown; the names are {}", names.join(", "))))
            }
        }
    }

    fn word(&self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        self.rest.split(|c| !belongs(c)).next().unwrap_or_default()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).inspect(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), FormulaError> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> FormulaError {
        self.error(match self.rest.chars().next() {
            None => format!("it ends where {what} should follow"),
            Some(',') => format!("there is a comma in place of {what}; decimals take a point"),
            Some(_) => format!("there is `{:.12}` in place of {what}", self.rest),
        })
    }

    fn error(&self, fault: String) -> FormulaError {
        let read = &self.text[..self.text.len() - self.rest.len()];
        FormulaError { character: read.chars().count() + 1, fault }
    }
}
