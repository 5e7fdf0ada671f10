//! A release's workspace with its libraries taken out, and today's put in their place.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use toml::{Table, Value, toml};

use super::tools::{cargo, output, stdout};
use super::{Release, documented, history};
use crate::workspace;

/// The release's tests that continue a stored state have this in their names.
const STATE_TESTS: &str = "state_of_format_version";

/// What stands in for the release's libraries.
#[derive(Clone, Copy, PartialEq)]
pub enum Crates {
    Today,
    /// Today's, with every public item hidden.
    Emptied,
}

pub struct Programs {
    root: PathBuf,
    /// That of today's workspace, whose compiled dependencies are shared.
    target: PathBuf,
}

pub struct Compilation {
    succeeded: bool,
    /// The kinds of target that have errors, such as `test` and `bench`.
    pub failed_kinds: BTreeSet<String>,
    errors: String,
}

impl Compilation {
    pub fn into_result(self) -> Result<()> {
        ensure!(self.succeeded, "\n{}", self.errors);
        Ok(())
    }
}

impl Programs {
    /// Each `copy` has its own folder and package names, so that cargo never confuses two.
    pub fn new(release: Release, copy: &str, crates: Crates, target: &Path) -> Result<Self> {
        let label = format!("{copy}-{:.7}", release.commit);
        let root = target.join("compat").join(&label);
        history::extract(workspace(), release.commit, &root)?;
        let (today, mut manifest) = (read(workspace())?, read(&root)?);

        let mut ours = Vec::new();
        let shared = table(table(&mut manifest, "workspace"), "dependencies");
        let libraries = shared.iter_mut().filter(|(_, source)| source.get("path").is_some());
        for (name, source) in libraries {
            let path = today["workspace"]["dependencies"].get(name).and_then(|d| d.get("path"));
            let path = path.and_then(Value::as_str).with_context(|| format!("{name} is gone"))?;
            let path = workspace().join(path).display().to_string();
            *source = match crates {
                Crates::Today => toml! { path = path }.into(),
                Crates::Emptied => emptied(name, &path, &root)?.into(),
            };
            ours.push(name.clone());
        }
        let libraries = ours.clone();
        for member in members(&root)? {
            ours.push(adapt(&member, &libraries, &label)?);
        }

        // Today's profile and versions keep the dependencies as they are already compiled.
        manifest.insert("profile".into(), today["profile"].clone());
        let overrides = table(table(table(&mut manifest, "profile"), "dev"), "package");
        overrides.extend(ours.into_iter().map(|name| (name, toml! { opt-level = 0 }.into())));
        write(&root, &manifest)?;
        fs::copy(workspace().join("Cargo.lock"), root.join("Cargo.lock"))?;
        Ok(Self { root, target: target.into() })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn type_check(&self, all_features: bool) -> Result<Compilation> {
        let mut command = self.cargo("check");
        command.args(["--all-targets", "--keep-going", "--message-format=json"]);
        let ran = output(command.args(all_features.then_some("--all-features")))?;
        let (mut failed_kinds, mut errors) = (BTreeSet::new(), BTreeSet::new());
        for line in String::from_utf8_lossy(&ran.stdout).lines() {
            let event: serde_json::Value = serde_json::from_str(line)?;
            if event["message"]["level"] == "error" {
                failed_kinds.extend(event["target"]["kind"][0].as_str().map(String::from));
                errors.extend(event["message"]["rendered"].as_str().map(String::from));
            }
        }
        let errors = String::from_iter(errors) + &String::from_utf8_lossy(&ran.stderr);
        Ok(Compilation { succeeded: ran.status.success(), failed_kinds, errors })
    }

    /// Runs the release's own tests of its stored states, since only they know the model.
    pub fn continue_states(&self) -> Result<()> {
        let printed = stdout(self.cargo("test").args(["--test", "mlmc", STATE_TESTS]))?;
        let has_run = |line: &str| line.contains(STATE_TESTS) && line.ends_with("ok");
        ensure!(printed.lines().any(has_run), "no test has `{STATE_TESTS}` in its name");
        Ok(())
    }

    fn cargo(&self, task: &str) -> Command {
        let mut command = cargo(&self.root);
        command.args([task, "--workspace", "--target-dir"]).arg(&self.target);
        command
    }
}

/// The folders of the workspace's packages.
fn members(root: &Path) -> Result<Vec<PathBuf>> {
    let metadata = stdout(cargo(root).args(["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let folder = |package: &serde_json::Value| {
        Some(Path::new(package["manifest_path"].as_str()?).parent()?.to_owned())
    };
    let folders = metadata["packages"].as_array().and_then(|all| all.iter().map(folder).collect());
    folders.context("cargo lists no packages")
}

/// Renames a package, and returns the new name. A library loses its sources, and keeps its tests
/// and examples as users of today's library.
fn adapt(folder: &Path, libraries: &[String], label: &str) -> Result<String> {
    let mut manifest = read(folder)?;
    let name = manifest["package"]["name"].as_str().context("a package has no name")?.to_owned();
    let renamed = format!("{name}-{label}");
    table(&mut manifest, "package").insert("name".into(), renamed.clone().into());
    if libraries.contains(&name) {
        let features: Vec<_> = table(&mut manifest, "features").keys().cloned().collect();
        let examples = documented::examples(&folder.join("src"), &features)?;
        fs::create_dir_all(folder.join("tests"))?;
        fs::write(folder.join("tests/documented.rs"), examples)?;
        fs::remove_dir_all(folder.join("src"))?;
        table(&mut manifest, "dependencies")
            .insert(name.clone(), toml! { workspace = true }.into());
        if let Some(Value::Table(itself)) = table(&mut manifest, "dev-dependencies").get_mut(&name)
        {
            itself.remove("path");
            itself.insert("workspace".into(), true.into());
        }
        for (feature, enables) in table(&mut manifest, "features") {
            let enables = enables.as_array_mut().context("a feature is not a list")?;
            enables.push(format!("{name}/{feature}").into());
        }
    }
    write(folder, &manifest)?;
    Ok(renamed)
}

/// Writes a crate that has the features of the library at `path` but none of its items, and returns
/// the dependency on it.
fn emptied(name: &str, path: &str, root: &Path) -> Result<Table> {
    let (package, folder) = (format!("{name}-emptied"), root.join("emptied").join(name));
    let mut features = table(&mut read(Path::new(path))?, "features").clone();
    for (feature, enables) in &mut features {
        *enables = vec![format!("hidden/{feature}")].into();
    }
    let manifest = toml! {
        features = features
        package = { name = (package.clone()), edition = "2024" }
        dependencies.hidden = { package = name, path = path }
    };
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("src/lib.rs"), "")?;
    write(&folder, &manifest)?;
    let path = folder.display().to_string();
    Ok(toml! {
        package = package
        path = path
    })
}

fn read(folder: &Path) -> Result<Table> {
    let path = folder.join("Cargo.toml");
    Ok(fs::read_to_string(&path).with_context(|| path.display().to_string())?.parse()?)
}

fn write(folder: &Path, manifest: &Table) -> Result<()> {
    Ok(fs::write(folder.join("Cargo.toml"), manifest.to_string())?)
}

/// The table under `key`, which is added if need be.
fn table<'a>(parent: &'a mut Table, key: &str) -> &'a mut Table {
    let value = parent.entry(key).or_insert_with(|| Table::new().into());
    value.as_table_mut().expect("cargo has accepted the manifest")
}
