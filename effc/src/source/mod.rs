//! Source files, and places in them.

mod decode;
mod library;
mod loader;

use std::sync::OnceLock;

use la_arena::{Arena, Idx};

use crate::collections::{Fill, Gather};
use crate::diagnostics::Diagnostic;
pub use library::{Home, STANDARD_MODULES, library_text, standard_module};
pub use loader::{FileLoader, Loaded, Loader, NoFiles, cannot_read, reason};

pub type FileId = Idx<SourceFile>;

/// The most bytes that one source file may have.
pub const MAX_FILE_SIZE: usize = 16 << 20;

/// A range of bytes in the decoded text of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    /// Its lines end in `\n`, however the file was saved.
    pub text: String,
    /// Found when first needed, which for most of the library is never.
    line_starts: OnceLock<Vec<u32>>,
}

/// Both count from 1. The column counts characters, as rustc's does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// Every file of one compilation. The first are the prelude and the standard modules.
#[derive(Clone, Debug)]
pub struct Sources {
    pub files: Arena<SourceFile>,
}

impl Span {
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Self {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    pub fn in_prelude(self) -> bool {
        self.file == Sources::prelude()
    }

    /// Whether it is in the prelude or in a standard module.
    pub fn in_library(self) -> bool {
        Home::of(self.file) != Home::Program
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.end), ..self }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl SourceFile {
    fn line_starts(&self) -> &[u32] {
        let after_breaks = self.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        self.line_starts.get_or_init(|| std::iter::once(0).chain(after_breaks).gather())
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.line_at(offset);
        let before = &self.text[self.line_starts()[line - 1] as usize..offset as usize];
        Position { line, column: before.chars().count() + 1 }
    }

    /// The number of the line that holds `offset`.
    pub fn line_at(&self, offset: u32) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// The bytes of the line with this number, its end included.
    pub fn line_range(&self, line: usize) -> std::ops::Range<usize> {
        let end = self.line_starts().get(line).map_or(self.text.len(), |&next| next as usize);
        self.line_starts()[line - 1] as usize..end
    }
}

impl Default for Sources {
    fn default() -> Self {
        Sources::new()
    }
}

impl Sources {
    pub fn new() -> Self {
        let mut sources = Sources { files: Arena::new() };
        library::files().for_each(|(name, text)| _ = sources.add_text(name, text.to_owned()));
        sources
    }

    pub fn prelude() -> FileId {
        Idx::from_raw(0.into())
    }

    /// The files of the program itself.
    pub fn own(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter().filter(|&(id, _)| Home::of(id) == Home::Program)
    }

    /// Decodes a file. One that cannot be read as text gets an error, and is added empty.
    pub fn add(
        &mut self,
        name: impl Into<String>,
        bytes: impl AsRef<[u8]>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> FileId {
        let (text, problem) = decode::decode(bytes.as_ref());
        let file = self.add_text(name, text);
        diagnostics.put_all(problem.map(|problem| problem.diagnostic(file)));
        file
    }

    /// The text that [`Sources::add`] would make of `bytes`.
    pub fn decode(bytes: &[u8]) -> String {
        decode::decode(bytes).0
    }

    /// Adds text whose lines already end in `\n`.
    pub fn add_text(&mut self, name: impl Into<String>, text: String) -> FileId {
        self.files.alloc(SourceFile { name: name.into(), text, line_starts: OnceLock::new() })
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position {
        self.files[span.file].position(span.start)
    }

    /// Where `span` starts, as `file:line:column`.
    pub fn location(&self, span: Span) -> String {
        let Position { line, column } = self.position(span);
        format!("{}:{line}:{column}", self.files[span.file].name)
    }
}
