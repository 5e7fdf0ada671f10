//! The crates depend on each other as docs/architecture.md says.

use std::collections::BTreeSet;
use std::fs::{read_dir, read_to_string};
use std::path::Path;

#[test]
fn each_crate_uses_the_crates_that_the_architecture_lists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let page = read_to_string(root.join("docs/architecture.md")).unwrap();
    for folder in read_dir(root.join("crates")).unwrap().map(Result::unwrap) {
        let name = folder.file_name().into_string().unwrap();
        let row = page.lines().find(|line| line.starts_with(&format!("| `{name}` |")));
        let uses = row.unwrap_or_else(|| panic!("{name} has no row")).split('|').nth(3).unwrap();
        let listed: BTreeSet<_> = uses.split([',', ' ']).filter(|name| !name.is_empty()).collect();

        let manifest = read_to_string(folder.path().join("Cargo.toml")).unwrap();
        let lines = manifest.lines().skip_while(|&line| line != "[dependencies]").skip(1);
        let packages = lines
            .take_while(|line| !line.starts_with('['))
            .filter_map(|l| l.split(['.', ' ']).next());
        let ours = packages.filter(|package| package.starts_with("permea"));
        let used: BTreeSet<_> = ours.map(|package| package.trim_start_matches("permea-")).collect();
        assert_eq!(used, listed, "{name}");
    }
}
