//! The Rust blocks of the README and the docs, as doctests. Like a user's program, they depend on
//! `permea` alone.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../../", $path))]
            mod $name {}
        )*

        #[cfg(test)]
        const INCLUDED: &[&str] = &[$($path),*];
    };
}

pages! {
    readme: "README.md",
    fourier_analysis: "docs/fourier-analysis.md",
    observations: "docs/observations.md",
    problem_file: "docs/problem-file.md",
    random_fields: "docs/random-fields.md",
    smoothers: "docs/smoothers.md",
    solvers: "docs/solvers.md",
}

#[cfg(test)]
mod tests {
    use std::fs::{read_dir, read_to_string};
    use std::path::Path;

    use super::INCLUDED;

    /// Why each block of a page that may hold Rust escapes the compiler.
    fn escapes(text: &str, is_included: bool) -> Vec<String> {
        let lines = (1..).zip(text.lines().map(|line| line.trim_start_matches([' ', '>'])));
        let fences = lines.filter(|(_, line)| line.starts_with("```") || line.starts_with("~~~"));
        let escape = |(number, fence): (usize, &str)| {
            let label = fence.trim_start_matches(['`', '~']).trim();
            let language = label.split([',', ' ', '-']).next().unwrap_or_default().to_lowercase();
            let advice = match (label, &*language) {
                ("rust" | "rust,no_run", _) if is_included => return None,
                ("rust" | "rust,no_run", _) => "add the page to xtask/manual/src/lib.rs",
                (_, "rust" | "rs" | "ignore" | "no_run" | "compile_fail" | "should_panic") => {
                    "label the block `rust`, or `rust,no_run` if it is slow"
                }
                ("", _) => "give the block a language, such as `rust` or `text`",
                _ => return None,
            };
            Some(format!("line {number}: {advice}"))
        };
        fences.step_by(2).filter_map(escape).collect()
    }

    #[test]
    fn every_rust_block_is_compiled() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let files = read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().file_name());
        let pages = files.map(|file| format!("docs/{}", file.display()));
        for page in pages.filter(|page| page.ends_with(".md")).chain(["README.md".into()]) {
            let text = read_to_string(root.join(&page)).unwrap();
            let escapes = escapes(&text, INCLUDED.contains(&&*page));
            assert!(escapes.is_empty(), "{page}, {}", escapes.join("; "));
        }
    }

    #[test]
    fn a_block_that_is_left_out_or_ignored_is_noticed() {
        let page = |label| format!("```sh\nls\n```\n\n```{label}\nlet x = 1;\n```\n");
        assert!(
            escapes(&page("rust"), true).is_empty() && escapes(&page("toml"), false).is_empty()
        );
        assert!(escapes(&page("rust"), false)[0].starts_with("line 5"));
        for label in ["rust,ignore", "rust ignore", "ignore", "rust,compile_fail", "rs", "Rust", ""]
        {
            assert_eq!(escapes(&page(label), true).len(), 1, "{label}");
        }
    }
}
