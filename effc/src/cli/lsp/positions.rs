//! The protocol's lines and columns, to and from offsets in a text.

use lsp_types::{Position, Range};

use crate::source::{SourceFile, Sources, Span};

/// What a column counts.
#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    Utf16,
    Utf32,
}

impl Encoding {
    pub fn name(self) -> &'static str {
        match self {
            Encoding::Utf8 => "utf-8",
            Encoding::Utf16 => "utf-16",
            Encoding::Utf32 => "utf-32",
        }
    }

    pub fn named(name: &str) -> Option<Encoding> {
        [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32].into_iter().find(|it| it.name() == name)
    }

    fn width(self, character: char) -> u32 {
        match self {
            Encoding::Utf8 => character.len_utf8() as u32,
            Encoding::Utf16 => character.len_utf16() as u32,
            Encoding::Utf32 => 1,
        }
    }

    /// Lines may end in `\n`, `\r\n` or `\r`. A position beyond its line or the text is at the end of that, and one
    /// inside a character is at its start.
    pub fn offset(self, text: &str, position: Position) -> usize {
        let mut start = 0;
        for _ in 0..position.line {
            let Some(length) = text[start..].find(['\n', '\r']) else { return text.len() };
            start += length + if text[start + length..].starts_with("\r\n") { 2 } else { 1 };
        }
        let mut column = 0;
        let is_past = |character| {
            column += self.width(character);
            column > position.character || matches!(character, '\n' | '\r')
        };
        text[start..].find(is_past).map_or(text.len(), |length| start + length)
    }

    pub fn position(self, file: &SourceFile, offset: u32) -> Position {
        let line = file.line_at(offset);
        let before = &file.text[file.line_range(line).start..offset as usize];
        Position::new(line as u32 - 1, before.chars().map(|character| self.width(character)).sum())
    }

    pub fn range(self, sources: &Sources, span: Span) -> Range {
        let file = &sources.files[span.file];
        Range::new(self.position(file, span.start), self.position(file, span.end))
    }
}

/// Whether `offset` is in `span`, or at its end.
pub fn touches(span: Span, offset: u32) -> bool {
    (span.start..=span.end).contains(&offset)
}
