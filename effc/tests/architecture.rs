//! Holds the compiler's imports to the table in `docs/architecture.md`.

use std::collections::BTreeSet;
use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};

/// What the table calls the items of `lib.rs` itself.
const ROOT: &str = "lib";

/// Every module may import these.
const SHARED: [&str; 3] = ["collections", "source", "diagnostics"];

struct Row {
    modules: Vec<String>,
    /// Modules, or single items such as `core::VarId`.
    imports: Vec<String>,
}

fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn table() -> Vec<Row> {
    let page = read_to_string(in_crate("../docs/architecture.md")).unwrap();
    let lines = page.lines().skip_while(|line| !line.contains("| May import |")).skip(2);
    let quoted = |cell: &str| cell.split('`').skip(1).step_by(2).map(str::to_owned).collect();
    let row = |line: &str| {
        let cells: Vec<&str> = line.split('|').collect();
        Row { modules: quoted(cells[1]), imports: quoted(cells[3]) }
    };
    lines.take_while(|line| line.starts_with('|')).map(row).collect()
}

/// Each file under `folder`, with the path of its module.
fn files(folder: &Path, module: &[String]) -> Vec<(PathBuf, Vec<String>)> {
    let mut found = Vec::new();
    for path in read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let inner = if name == "mod" { module.to_vec() } else { [module, &[name]].concat() };
        if path.is_dir() {
            found.extend(files(&path, &inner));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push((path, inner));
        }
    }
    found
}

fn sources() -> Vec<(PathBuf, Vec<String>)> {
    let mut sources = files(&in_crate("src"), &[]);
    sources.retain(|(_, module)| ![ROOT, "main"].contains(&module[0].as_str()));
    sources
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

/// Adds the paths that `tokens` start with, where `prefix` comes before them.
fn follow(tokens: &[TokenTree], mut prefix: Vec<String>, paths: &mut BTreeSet<Vec<String>>) {
    let mut rest = tokens;
    while let [first, after @ ..] = rest {
        match (first, first.to_string().as_str()) {
            (TokenTree::Group(group), _) => {
                let items: Vec<TokenTree> = group.stream().into_iter().collect();
                let items = items.split(|token| is_punct(token, ',')).filter(|item| !item.is_empty());
                return items.for_each(|item| follow(item, prefix.clone(), paths));
            }
            (_, "crate") => prefix.clear(),
            (_, "super") => _ = prefix.pop(),
            (_, "self") => {}
            (_, name) => prefix.push(name.to_owned()),
        }
        match after {
            [a, b, more @ ..] if is_punct(a, ':') && is_punct(b, ':') => rest = more,
            _ => break,
        }
    }
    paths.insert(prefix);
}

/// Every `crate::` and `super::` path in the code of `module`, from the root of the crate.
fn mentioned(code: TokenStream, module: &[String], paths: &mut BTreeSet<Vec<String>>) {
    let tokens: Vec<TokenTree> = code.into_iter().collect();
    for (index, token) in tokens.iter().enumerate() {
        let back = |steps: usize| index.checked_sub(steps).map_or(String::new(), |at| tokens[at].to_string());
        match token {
            TokenTree::Ident(word) if word == "crate" || word == "super" => {
                let goes_on = tokens.get(index + 1).is_some_and(|next| is_punct(next, ':'));
                if goes_on && (back(1) != ":" || back(2) != ":") {
                    follow(&tokens[index..], module.to_vec(), paths);
                }
            }
            // The paths of generated code are not the compiler's.
            TokenTree::Group(_) if back(1) == "!" && back(2).contains("quote") => {}
            TokenTree::Group(group) if back(2) == "mod" => {
                mentioned(group.stream(), &[module, &[back(1)]].concat(), paths)
            }
            TokenTree::Group(group) => mentioned(group.stream(), module, paths),
            _ => {}
        }
    }
}

/// What the `code` of `module` imports against the `table`.
fn violations(table: &[Row], module: &[String], code: &str) -> Vec<String> {
    let row_of = |name: &String| table.iter().find(|row| row.modules.contains(name));
    let row = row_of(&module[0]).unwrap_or_else(|| panic!("the table has no row for `{}`", module[0]));
    let mut paths = BTreeSet::new();
    mentioned(code.parse().unwrap(), module, &mut paths);
    let is_allowed = |path: &Vec<String>| {
        let path = match path.first().and_then(row_of) {
            Some(_) => format!("{}::", path.join("::")),
            None => format!("{ROOT}::"),
        };
        let allowed = row.imports.iter().map(String::as_str).chain(SHARED).chain([module[0].as_str()]);
        allowed.into_iter().any(|prefix| path.starts_with(&format!("{prefix}::")))
    };
    paths.iter().filter(|path| !is_allowed(path)).map(|path| path.join("::")).collect()
}

#[test]
fn each_stage_imports_only_what_the_table_allows() {
    let (table, mut faults) = (table(), Vec::new());
    for (file, module) in sources() {
        let found = violations(&table, &module, &read_to_string(&file).unwrap());
        faults.extend(found.iter().map(|path| format!("{} imports crate::{path}", file.display())));
    }
    assert!(faults.is_empty(), "against docs/architecture.md:\n{}", faults.join("\n"));
}

#[test]
fn the_table_lists_each_module_after_those_that_it_imports() {
    let mut listed = BTreeSet::new();
    for Row { modules, imports } in table() {
        for import in imports.iter().filter(|import| *import != ROOT) {
            let module = import.split("::").next().unwrap();
            assert!(listed.contains(module), "{modules:?} may import `{import}`, which does not come before");
        }
        listed.extend(modules);
    }
    assert_eq!(listed, sources().into_iter().map(|(_, module)| module[0].clone()).collect());
}

#[test]
fn a_forbidden_import_is_found_however_it_is_written() {
    let (table, module) = (table(), ["opt".to_owned(), "cells".to_owned()]);
    let found = |code| violations(&table, &module, code);
    assert_eq!(found("use crate::lower::Function;"), ["lower::Function"]);
    assert_eq!(found("use crate::{ir::Ty, cps::{self, transform}};"), ["cps", "cps::transform"]);
    assert_eq!(found("use super::{purity, super::emit as back_end};"), ["emit"]);
    assert_eq!(found("fn f(x: crate::core::Value) { super::super::compile(x) }"), ["compile", "core::Value"]);
    assert_eq!(found("use crate::*;"), ["*"]);
    assert!(
        found("use super::purity; use crate::ir::*; mod inner { use super::super::simplify; }").is_empty()
    );
}
