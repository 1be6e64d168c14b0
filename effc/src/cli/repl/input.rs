//! Lines from the user, with editing, history and completion, and where they make up a phrase.

use std::path::PathBuf;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::cli::{Failure, Outcome};
use crate::source::Sources;
use crate::syntax::lex;
use crate::syntax::token::{Symbol, Token, TokenKind};

const WORDS: [&str; 15] = [
    "#help", "#quit", "#type", "#use", "effect", "finally", "function", "handle", "handler", "instance",
    "match", "perform", "runscope", "shallow", "with",
];

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    End,
}

pub enum Lines {
    Editor(Box<Editor<Names, FileHistory>>),
    Piped,
}

fn history_file() -> Option<PathBuf> {
    let folder = dirs::state_dir().or_else(dirs::data_local_dir)?.join("effc");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

fn cannot_read(error: impl std::fmt::Display) -> Failure {
    Failure::Message(format!("cannot read standard input: {error}"))
}

impl Lines {
    pub fn open(is_interactive: bool) -> Outcome<Lines> {
        if !is_interactive {
            return Ok(Lines::Piped);
        }
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor =
            config.and_then(|config| Editor::with_config(config.build())).map_err(cannot_read)?;
        // A history is a convenience: there may be none, and nowhere to keep one.
        let _ = history_file().map(|file| editor.load_history(&file));
        Ok(Lines::Editor(Box::new(editor)))
    }

    pub fn next(&mut self, starts_phrase: bool, names: impl FnOnce() -> Vec<String>) -> Outcome<Line> {
        let Lines::Editor(editor) = self else {
            let mut line = Vec::new();
            let length = std::io::BufRead::read_until(&mut std::io::stdin().lock(), b'\n', &mut line)
                .map_err(cannot_read)?;
            let text = Sources::decode(&line);
            return Ok(if length == 0 {
                Line::End
            } else {
                Line::Text(text.trim_end_matches('\n').to_owned())
            });
        };
        editor.set_helper(Some(Names(names())));
        match editor.readline(if starts_phrase { "# " } else { "  " }) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(cannot_read(error)),
        }
    }

    /// Adds a whole phrase to the history.
    pub fn remember(&mut self, phrase: &str) {
        if let Lines::Editor(editor) = self {
            let _ = editor.add_history_entry(phrase.trim());
            let _ = history_file().map(|file| editor.append_history(&file));
        }
    }
}

/// Completes the names in scope, and the files after `#use`.
pub struct Names(Vec<String>);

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
        let names: std::collections::BTreeSet<_> = names.collect();
        Ok((
            start,
            names
                .into_iter()
                .map(|name| Pair { display: name.to_owned(), replacement: name.to_owned() })
                .collect(),
        ))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}

/// What has been typed since the last whole phrase.
#[derive(Default)]
pub struct Pending(String);

impl Pending {
    pub fn is_blank(&self) -> bool {
        self.0.trim().is_empty()
    }

    /// Adds a line, and gives the phrases that it ends. A directive needs no `;;`, and nor does what a
    /// person follows with an empty line.
    pub fn add(&mut self, line: &str, is_interactive: bool) -> Vec<String> {
        if self.is_blank() {
            self.0.clear();
        }
        self.0 += line;
        self.0.push('\n');
        let may_end = is_interactive && line.trim().is_empty() || self.0.trim_start().starts_with('#');
        let mut phrases = Vec::new();
        if !may_end && !line.contains(";;") {
            return phrases;
        }
        let mut problems = Vec::new();
        let tokens = lex(Sources::prelude(), &self.0, &mut problems).tokens;
        let mut start = 0;
        for Token { span, .. } in
            tokens.iter().filter(|token| token.kind == TokenKind::Symbol(Symbol::SemiSemi))
        {
            phrases.push(self.0[start..span.end as usize].to_owned());
            start = span.end as usize;
        }
        self.0.drain(..start);
        let open_brackets: isize = tokens.iter().map(|token| token.kind.bracket_change()).sum();
        if may_end && start == 0 && problems.is_empty() && open_brackets <= 0 {
            phrases.extend(self.take_all());
        }
        phrases
    }

    pub fn take_all(&mut self) -> Vec<String> {
        let text = std::mem::take(&mut self.0);
        if text.trim().is_empty() { Vec::new() } else { vec![text] }
    }
}
