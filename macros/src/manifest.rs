//! Reads from Cargo's manifest what the crate that is being compiled calls `effc-runtime`.

use std::path::{Path, PathBuf};

use proc_macro2::{Ident, Span};
use toml_span::Value;

const RUNTIME: &str = "effc-runtime";
const TABLES: [&str; 3] = ["dependencies", "dev-dependencies", "build-dependencies"];

pub fn runtime_crate() -> syn::Result<Ident> {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let find = |folder: PathBuf| with_manifest(&folder, |manifest| runtime_key(manifest, &folder));
    // Other build systems than Cargo have no manifest.
    match folder.and_then(find).unwrap_or_else(|| Some(RUNTIME.to_owned())) {
        Some(key) => syn::parse_str(&key.replace('-', "_")),
        None => Err(syn::Error::new(
            Span::call_site(),
            "Eff code needs the crate `effc-runtime`; add it to the dependencies in Cargo.toml",
        )),
    }
}

fn with_manifest<T>(folder: &Path, read: impl FnOnce(&Value) -> T) -> Option<T> {
    let text = std::fs::read_to_string(folder.join("Cargo.toml")).ok()?;
    toml_span::parse(text.trim_start_matches('\u{feff}')).ok().map(|manifest| read(&manifest))
}

/// The name under which the `manifest` in `folder` lists the runtime.
fn runtime_key(manifest: &Value, folder: &Path) -> Option<String> {
    let targets =
        manifest.pointer("/target").and_then(Value::as_table).into_iter().flat_map(|it| it.values());
    let sections: Vec<&Value> = std::iter::once(manifest).chain(targets).collect();
    let tables = TABLES.iter().flat_map(|name| sections.iter().filter_map(|it| it.as_table()?.get(*name)));
    let mut dependencies = tables.filter_map(Value::as_table).flatten();
    let (key, _) = dependencies.find(|(key, dependency)| {
        let package = match dependency.has_key("workspace") && key.name != RUNTIME {
            true => inherited_package(manifest, folder, &key.name),
            false => text_at(dependency, "/package"),
        };
        package.as_deref().unwrap_or(&key.name) == RUNTIME
    })?;
    Some(key.name.to_string())
}

/// The package for which `key` stands among the dependencies of the workspace, if that renames one.
fn inherited_package(manifest: &Value, folder: &Path, key: &str) -> Option<String> {
    let start = folder.join(text_at(manifest, "/package/workspace").unwrap_or_default());
    let pointer = format!("/workspace/dependencies/{key}/package");
    let read = |root: &Value| root.has_key("workspace").then(|| text_at(root, &pointer));
    start.ancestors().find_map(|root| with_manifest(root, read)?)?
}

fn text_at(value: &Value, pointer: &str) -> Option<String> {
    value.pointer(pointer)?.as_str().map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runtime_is_found_under_any_name() {
        let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/workspace");
        let key = |text| runtime_key(&toml_span::parse(text).unwrap(), &workspace.join("crates/member"));
        for (manifest, expected) in [
            ("[dependencies]\nserde = '1'\neffc-runtime = '0.1'", Some("effc-runtime")),
            ("[dev-dependencies.rt]\npackage = 'effc-runtime'", Some("rt")),
            ("[target.'cfg(unix)'.dependencies]\nrt = { package = 'effc-runtime' }", Some("rt")),
            ("[dependencies]\neffc-runtime.workspace = true", Some("effc-runtime")),
            ("[dependencies]\nserde.workspace = true\nsupport.workspace = true", Some("support")),
            ("[dependencies]\nserde.workspace = true\neffc-runtime = { package = 'other' }", None),
        ] {
            assert_eq!(key(manifest).as_deref(), expected, "{manifest}");
        }
    }
}
