//! The examples in a library's doc comments, which `cargo check` would not see.

use std::fs;
use std::path::Path;

use anyhow::Result;

/// The examples in all the sources under `folder`, each as a function. Those that are not run may
/// need the library's `features`, and are compiled only with them all.
pub fn examples(folder: &Path, features: &[String]) -> Result<String> {
    let mut functions = String::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            functions += &examples(&path, features)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            functions += &extract(&fs::read_to_string(path)?, features);
        }
    }
    Ok(functions)
}

fn extract(source: &str, features: &[String]) -> String {
    let gate = |name| format!("#[cfg(feature = {name:?})]\n");
    let gates: String = features.iter().map(gate).collect();
    let lines = source.lines().map(str::trim_start);
    let comments = lines.filter_map(|line| line.strip_prefix("///").or(line.strip_prefix("//!")));
    let text: String = comments.map(|line| format!("{}\n", line.trim_start())).collect();
    let function = |block: &str| {
        let (label, code) = block.split_once('\n')?;
        let lines = code.lines().filter(|&line| line != "#");
        let code: Vec<_> = lines.map(|line| line.strip_prefix("# ").unwrap_or(line)).collect();
        // A closure takes its return type from the example's last line.
        let function = format!("const _: fn() = || _ = || {{\n{}\n}};\n", code.join("\n"));
        match label {
            "" | "rust" => Some(function),
            "no_run" => Some(gates.clone() + &function),
            _ => None,
        }
    };
    text.split("```").skip(1).step_by(2).filter_map(function).collect()
}
