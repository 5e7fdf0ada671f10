//! The formulas of `OPERATE`, of which the other operations are special cases.

/// The new value of a cell, from its old one, that of a source array, and two parameters.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    function: fn(old: f64, x: f64, a: f64, b: f64) -> f64,
    pub reads_target: bool,
    a: f64,
    b: f64,
}

impl Formula {
    /// The value `a`, whatever the cell held.
    pub fn constant(a: f64) -> Self {
        Self { function: |_, _, a, _| a, reads_target: false, a, b: 0.0 }
    }

    /// A cell without a value, which holds NaN, stays so under each of them.
    pub fn named(name: &str, a: f64, b: f64) -> Option<Self> {
        let function: fn(f64, f64, f64, f64) -> f64 = match name {
            "COPY" => |_, x, _, _| x,
            "ADDX" => |_, x, a, _| x + a,
            "MULTX" => |_, x, a, _| a * x,
            "MULTA" => |_, x, a, b| a * x + b,
            "MULTP" => |_, x, a, b| a * x.powf(b),
            "POLY" => |old, x, a, b| old + a * x.powf(b),
            "MULTIPLY" => |old, x, _, _| old * x,
            "SLOG" => |_, x, a, b| 10f64.powf(a + b * x),
            "LOG10" => |_, x, _, _| x.log10(),
            "LOGE" => |_, x, _, _| x.ln(),
            "INV" => |_, x, _, _| x.recip(),
            "ABS" => |_, x, _, _| x.abs(),
            "MINLIM" => |_, x, a, _| if x < a { a } else { x },
            "MAXLIM" => |_, x, a, _| if x > a { a } else { x },
            _ => return None,
        };
        Some(Self { function, reads_target: matches!(name, "POLY" | "MULTIPLY"), a, b })
    }

    /// One of the formulas above with at most one parameter.
    pub fn simple(name: &str, a: f64) -> Self {
        Self::named(name, a, 0.0).expect("a formula of OPERATE")
    }

    pub fn apply(&self, old: f64, x: f64) -> f64 {
        (self.function)(old, x, self.a, self.b)
    }
}
