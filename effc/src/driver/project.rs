//! Writes generated Rust as a Cargo project that builds offline.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Error, Key, replace_file};

/// Lists a hash of each file that effc wrote, so that it never overwrites any other.
const LEDGER: &str = ".effc-files";

/// Changes nothing if a file is in the way that effc did not write, or that was edited since.
pub fn write_project(folder: &Path, name: &str, rust: &str) -> Result<(), Error> {
    let mut files = vec![
        ("Cargo.toml".to_owned(), manifest(name)),
        ("src/main.rs".to_owned(), rust.to_owned()),
        ("runtime/Cargo.toml".to_owned(), runtime_manifest()),
    ];
    let runtime = effc_runtime::SOURCES.iter();
    files.extend(runtime.map(|(path, text)| (format!("runtime/src/{path}"), (*text).to_owned())));

    let line = |path: &str, contents: &[u8]| format!("{} {path}", Key::of(contents));
    let old_ledger = std::fs::read_to_string(folder.join(LEDGER)).unwrap_or_default();
    let written: BTreeSet<&str> = old_ledger.lines().collect();
    for (path, text) in &files {
        let target = folder.join(path);
        let is_ours = |old: Vec<u8>| old == text.as_bytes() || written.contains(&*line(path, &old));
        if target.symlink_metadata().is_ok() && !std::fs::read(&target).is_ok_and(is_ours) {
            return Err(Error::Environment(format!(
                "{} is not as effc wrote it, so nothing was overwritten: move it, or choose another folder",
                target.display()
            )));
        }
    }

    let ledger = files.iter().map(|(path, text)| line(path, text.as_bytes()) + "\n").collect();
    files.push((LEDGER.to_owned(), ledger));
    for (path, text) in &files {
        let target = folder.join(path);
        let parent = target.parent().unwrap_or(folder);
        std::fs::create_dir_all(parent).map_err(|error| Error::io("make the folder", parent, &error))?;
        replace_file(&target, text.as_bytes(), None)?;
    }
    Ok(())
}

/// The nearest name to `name` that Cargo takes for a package with a binary.
fn package_name(name: &str) -> String {
    const RESERVED: [&str; 6] = ["build", "deps", "effc-runtime", "effc_runtime", "examples", "incremental"];
    let name = name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    let name = name.trim_matches('-');
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && !RESERVED.contains(&name) {
        return name.to_owned();
    }
    format!("program-{name}").trim_end_matches('-').to_owned()
}

fn manifest(name: &str) -> String {
    format!(
        r#"[package]
name = "{}"
version = "0.1.0"
edition = "2024"

[dependencies]
effc-runtime = {{ path = "runtime", features = ["pool"] }}

[profile.dev]
panic = "abort"

[profile.release]
codegen-units = 1
panic = "abort"

# The project stands alone, even inside another workspace.
[workspace]
"#,
        package_name(name)
    )
}

fn runtime_manifest() -> String {
    format!(
        r#"[package]
name = "effc-runtime"
version = "{}"
edition = "2024"

[features]
pool = []

[lints.rust]
unexpected_cfgs = {{ level = "warn", check-cfg = ["cfg(feature, values(any()))"] }}
"#,
        env!("CARGO_PKG_VERSION")
    )
}
