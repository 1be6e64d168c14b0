//! What the Tab key offers.

use std::collections::BTreeSet;

use rustyline::Context;
use rustyline::completion::{Completer, FilenameCompleter, Pair};

/// The directives, and the keywords that are long enough to be worth completing.
const WORDS: [&str; 15] = [
    "#help", "#quit", "#type", "#use", "effect", "finally", "function", "handle", "handler", "instance",
    "match", "perform", "runscope", "shallow", "with",
];

/// Completes the names in scope, and the files after `#use`.
pub struct Names(pub Vec<String>);

impl Completer for Names {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        if before.trim_start().starts_with("#use ") {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        let stem = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_' || c == '\'');
        let start = if stem.trim_start() == "#" { stem.len() - 1 } else { stem.len() };
        let names =
            self.0.iter().map(String::as_str).chain(WORDS).filter(|name| name.starts_with(&before[start..]));
        let candidate = |name: &str| Pair { display: name.to_owned(), replacement: name.to_owned() };
        Ok((start, BTreeSet::from_iter(names).into_iter().map(candidate).collect()))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}
