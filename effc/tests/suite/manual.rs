//! The manual leads somewhere and leaves nothing out. Its examples are run by [`crate::docs`].

use std::collections::BTreeSet;
use std::path::Path;

use effc::resolve::Resolver;
use libtest_mimic::Trial;

use crate::support::{Sandbox, assert_contains, files, pages, read, repository, stem, trials};

pub fn trials() -> Vec<Trial> {
    trials!["manual":
        every_link_has_a_target,
        the_readme_lists_every_page,
        every_name_of_the_prelude_is_described,
        every_flag_and_variable_is_described,
    ]
}

/// A page without its fenced blocks.
fn prose(page: &Path) -> String {
    read(page).split("\n```").step_by(2).collect()
}

/// The words that a page of the manual sets as code.
fn code_words(page: &str) -> BTreeSet<String> {
    let text = prose(&repository().join("docs").join(page)).replace("\\|", "|");
    text.split('`').skip(1).step_by(2).flat_map(str::split_whitespace).map(str::to_owned).collect()
}

fn has_anchor(page: &Path, anchor: &str) -> bool {
    let text = prose(page);
    let mut headings = text.lines().filter_map(|line| Some(line.strip_prefix('#')?.split_once(' ')?.1));
    headings.any(|heading| {
        heading.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', "")
            == anchor
    })
}

fn every_link_has_a_target() {
    for page in pages() {
        let text = prose(&page);
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_there = target.exists() && (anchor.is_empty() || has_anchor(&target, anchor));
            assert!(is_there, "{} links to {link}", page.display());
        }
    }
}

fn the_readme_lists_every_page() {
    let readme = read(&repository().join("README.md"));
    for page in files("docs", "md") {
        assert_contains(&readme, &format!("](docs/{}.md) |", stem(&page)));
    }
}

fn every_name_of_the_prelude_is_described() {
    let (described, resolver) = (code_words("prelude.md"), Resolver::new());
    let missing: BTreeSet<_> = resolver.visible_names().filter(|name| !described.contains(*name)).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

fn every_flag_and_variable_is_described() {
    let (page, sandbox) = (read(&repository().join("docs/command-line.md")), Sandbox::new());
    for command in ["", "run ", "build ", "check ", "types ", "emit ", "explain ", "eval ", "repl ", "lsp "] {
        let help = sandbox.effc(&format!("{command}--help")).success();
        let words = help.split(|c: char| !c.is_alphanumeric() && !"-_".contains(c));
        for word in words.filter(|word| word.starts_with("--") || word.starts_with("EFFC_")) {
            assert_contains(&page, word);
        }
    }
}
