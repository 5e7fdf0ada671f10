//! The built-in problems.

use anyhow::{Result, anyhow};

pub struct Example {
    pub name: &'static str,
    /// A problem file whose first line is a comment that sums it up.
    pub text: &'static str,
}

macro_rules! example {
    ($name:literal) => {
        Example { name: $name, text: include_str!(concat!("../problems/", $name, ".toml")) }
    };
}

pub const EXAMPLES: &[Example] = &[
    example!("outflow"),
    example!("layers"),
    example!("pumping"),
    example!("site"),
    example!("smooth"),
    example!("chaos"),
    example!("drawdown"),
    example!("valley"),
];

impl Example {
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

pub fn find(name: &str) -> Result<&'static Example> {
    EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
        anyhow!("there is no example `{name}`; choose from {}", names.join(", "))
    })
}
