//! Rust's attributes, and `pub` with its restrictions.

use super::{Parsed, Parser};
use crate::collections::{Fill, Gather};
use crate::declarations::{Attributes, RustCode};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::Docs;
use crate::syntax::token::{Keyword, Symbol, TokenKind};

/// These decide whether an item exists, or belong on items that Eff does not make.
const REFUSED: [&str; 8] =
    ["cfg", "test", "bench", "path", "macro_use", "macro_export", "no_implicit_prelude", "global_allocator"];

impl Parser<'_> {
    /// How many attributes come next.
    pub(super) fn attribute_count(&self) -> usize {
        (0..).take_while(|&ahead| matches!(self.peek(ahead), TokenKind::Attribute(_))).count()
    }

    /// Adds the doc comments and the attributes that come next.
    pub(super) fn preamble(&mut self, (docs, attributes): &mut (Docs, Attributes)) -> Parsed<()> {
        docs.put_all(self.docs());
        while let TokenKind::Attribute(text) = self.peek(0) {
            let whole = self.bump();
            let span = Span { start: whole.end - text.len() as u32 - 2, ..whole };
            add_attribute(attributes, RustCode { text: text.to_string(), span })?;
            docs.put_all(self.docs());
        }
        Ok(())
    }

    /// Items with a `separator` between them, each with what is written before it or before its separator.
    pub(super) fn attributed<T>(
        &mut self,
        separator: impl Into<TokenKind> + Copy,
        mut before: (Docs, Attributes),
        mut item: impl FnMut(&mut Self, Docs, Attributes) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        loop {
            self.preamble(&mut before)?;
            let (docs, attributes) = std::mem::take(&mut before);
            items.push(item(self, docs, attributes)?);
            if !self.is_at(self.attribute_count(), separator) {
                return Ok(items);
            }
            self.preamble(&mut before)?;
            self.bump();
        }
    }

    /// How many tokens the `pub` or the `pub(…)` that is so far `ahead` has, if there is one.
    pub(super) fn visibility_length(&self, ahead: usize) -> Option<usize> {
        self.peek(ahead).is_word("pub").then_some(())?;
        let first = self.peek(ahead + 2);
        let is_scope = ["crate", "super", "self"].iter().any(|word| first.is_word(word));
        if !self.is_at(ahead + 1, Symbol::OpenParen) || !is_scope && *first != Keyword::In.into() {
            return Some(1);
        }
        let in_path = |&at: &usize| self.is_lower_at(ahead + at) || self.is_at(ahead + at, Symbol::Cons);
        let close = 3 + (3..).take_while(in_path).count();
        (self.is_at(ahead + close, Symbol::CloseParen) && is_scope == (close == 3)).then_some(close + 1)
    }

    /// Takes the `length` tokens of a visibility.
    pub(super) fn visibility(&mut self, length: usize, attributes: &mut Attributes) -> Span {
        let words = (2..length.max(3) - 1).map(|ahead| self.peek(ahead).to_string().replace('`', ""));
        let (text, start) = (words.gather::<Vec<_>>().join(" "), self.span());
        self.at += length;
        attributes.restriction = (length > 1).then(|| RustCode { text, span: self.since(start) });
        self.since(start)
    }
}

fn add_attribute(attributes: &mut Attributes, code: RustCode) -> Parsed<()> {
    let (name, rest) = code.attribute();
    // The attributes that `cfg_attr` applies each follow a comma.
    let applied = rest.split(',').skip(1).filter(|_| name == "cfg_attr").map(|it| it.trim_start());
    let is_applied = |wanted: &str| {
        applied
            .clone()
            .any(|it| it.strip_prefix(wanted).is_some_and(|rest| rest.trim_start().starts_with('(')))
    };
    let error = |message: &str| Diagnostic::error(code.span, message);
    if let Some(name) = REFUSED.into_iter().find(|&refused| refused == name || is_applied(refused)) {
        let error = error(&format!("`#[{name}]` cannot be used in Eff code"));
        return Err(Box::new(match name {
            "cfg" => error
                .note("Eff code is compiled as a whole, before rustc decides what to leave out")
                .help("put the attribute on the `eff!` block, or on a module around it"),
            _ => error.note("it does not apply to the Rust items that Eff code gives"),
        }));
    }
    if code.text.trim() == "send" {
        return Err(error("`send` applies to the whole block or file")
            .help("write `#![send]`, at the top")
            .into());
    }
    if is_applied("rust") {
        return Err(error("`#[rust]` cannot depend on a condition").into());
    }
    if name != "rust" {
        attributes.others.push(code);
        return Ok(());
    }
    let inside = rest.strip_prefix('(').and_then(|it| it.strip_suffix(')')).map(str::trim);
    let Some(text) = inside.filter(|text| !text.is_empty()) else {
        return Err(error("`#[rust]` needs a Rust name")
            .help("write it as in `#[rust(crate::Item)]`")
            .into());
    };
    match attributes.rust.replace(RustCode { text: text.to_owned(), span: code.span }) {
        Some(first) => Err(error("`#[rust]` is given twice").secondary(first.span, "first here").into()),
        None => Ok(()),
    }
}
