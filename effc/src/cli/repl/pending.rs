//! Gathers lines into phrases.

use super::input::Writer;
use crate::source::Sources;
use crate::syntax::lex;
use crate::syntax::token::{Symbol, Token, TokenKind};

/// What has been typed since the last whole phrase.
#[derive(Default)]
pub struct Pending(String);

impl Pending {
    pub fn is_blank(&self) -> bool {
        self.0.trim().is_empty()
    }

    /// Adds a line, and gives the phrases that it ends. A directive needs no `;;`, and nor does what a
    /// person follows with an empty line.
    pub fn add(&mut self, line: &str, writer: Writer) -> Vec<String> {
        if self.is_blank() {
            self.0.clear();
        }
        self.0 += line;
        self.0.push('\n');
        let may_end =
            writer == Writer::Person && line.trim().is_empty() || self.0.trim_start().starts_with('#');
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
