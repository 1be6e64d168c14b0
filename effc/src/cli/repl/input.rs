//! The lines of standard input: from a person, with editing and a history, or from a pipe.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::completion::Names;
use crate::cli::{Failure, Outcome};
use crate::source::Sources;

/// Who is at the other end of standard input.
#[derive(Clone, Copy, PartialEq)]
pub enum Writer {
    Person,
    Pipe,
}

impl Writer {
    pub fn of_standard_input() -> Writer {
        if io::stdin().is_terminal() { Writer::Person } else { Writer::Pipe }
    }
}

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    End,
}

pub enum Lines {
    Editor(Box<Editor<Names, FileHistory>>),
    /// With the lines that have been read, and not yet asked for.
    Piped(VecDeque<String>),
}

fn history_file() -> Option<PathBuf> {
    let folder = dirs::state_dir().or_else(dirs::data_local_dir)?.join("effc");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

fn cannot_read(error: impl std::fmt::Display) -> Failure {
    Failure::Message(format!("cannot read standard input: {error}"))
}

impl Lines {
    pub fn open(writer: Writer) -> Outcome<Lines> {
        if writer == Writer::Pipe {
            return Ok(Lines::Piped(VecDeque::new()));
        }
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor =
            config.and_then(|config| Editor::with_config(config.build())).map_err(cannot_read)?;
        // A history is a convenience: there may be none, and nowhere to keep one.
        let _ = history_file().map(|file| editor.load_history(&file));
        Ok(Lines::Editor(Box::new(editor)))
    }

    /// A person sees the `prompt`, and can complete the `names`.
    pub fn next(&mut self, prompt: &str, names: impl FnOnce() -> Vec<String>) -> Outcome<Line> {
        let editor = match self {
            Lines::Editor(editor) => editor,
            Lines::Piped(ahead) => {
                if ahead.is_empty() {
                    *ahead = read_piped().map_err(cannot_read)?;
                }
                return Ok(ahead.pop_front().map_or(Line::End, Line::Text));
            }
        };
        editor.set_helper(Some(Names(names())));
        match editor.readline(prompt) {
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

/// The next lines, decoded as a file is. There are none only at the end.
fn read_piped() -> io::Result<VecDeque<String>> {
    let (mut stdin, mut bytes) = (io::stdin().lock(), Vec::new());
    if stdin.read_until(b'\n', &mut bytes)? == 0 {
        return Ok(VecDeque::new());
    }
    // In UTF-16 that byte need not end a line, and only the first line has the byte-order mark.
    if matches!(bytes[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
        stdin.read_to_end(&mut bytes)?;
    }
    let text = Sources::decode(&bytes);
    Ok(text.strip_suffix('\n').unwrap_or(&text).split('\n').map(str::to_owned).collect())
}
