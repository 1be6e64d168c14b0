//! Source files, and places in them.

use la_arena::{Arena, Idx};

pub type FileId = Idx<SourceFile>;

/// A range of bytes in the decoded text of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

#[derive(Debug)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
}

/// Every file of one compilation. The first is the prelude.
#[derive(Debug, Default)]
pub struct Sources {
    pub files: Arena<SourceFile>,
}

impl Span {
    pub fn in_prelude(self) -> bool {
        self.file.into_raw().into_u32() == 0
    }
}

impl Sources {
    /// Where `span` starts, as `file:line:column`.
    pub fn location(&self, span: Span) -> String {
        let file = &self.files[span.file];
        let before = &file.text[..span.start as usize];
        let line = before.rsplit('\n').next().unwrap_or_default();
        format!("{}:{}:{}", file.name, before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}
