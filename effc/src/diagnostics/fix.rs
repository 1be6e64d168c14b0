//! Changes to the text that would mend a diagnostic, for an editor to offer.

use crate::collections::Gather;
use crate::source::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    /// What it does, as a command with a capital.
    pub title: String,
    /// They do not overlap, and may be in any file.
    pub edits: Vec<Edit>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub side: Side,
    pub span: Span,
    /// Each later line that starts with `|` is to be indented to suit the line on which the span starts.
    pub text: String,
}

/// Where the text of an edit goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Before,
    Instead,
    After,
}

impl Fix {
    pub fn new(title: impl Into<String>, edits: impl IntoIterator<Item = Edit>) -> Fix {
        Fix { title: title.into(), edits: edits.into_iter().gather() }
    }

    /// Writes `text` in place of `span`.
    pub fn respell(span: Span, text: &str) -> Fix {
        Fix::new(format!("Write `{text}`"), [Side::Instead.of(span, text)])
    }
}

impl Side {
    pub fn of(self, span: Span, text: impl Into<String>) -> Edit {
        Edit { side: self, span, text: text.into() }
    }
}
