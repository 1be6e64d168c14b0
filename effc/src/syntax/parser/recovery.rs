//! After an error: finds the next phrase by its layout, and guesses what the broken one defines, so
//! that the uses of those names are not reported too.

use super::Parser;
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{Name, Phrase, PhraseKind};
use crate::syntax::token::{Keyword, Symbol, Token, TokenKind};

impl Parser<'_> {
    /// Once a keyword has been reported as a name, a phrase that has it may mean that name again. Such a
    /// phrase is dropped in silence, even if it happens to parse.
    pub(super) fn phrase_or_recovery(&mut self) -> (Phrase, Option<Diagnostic>) {
        let known = self.misused.len();
        let parsed = self.phrase();
        // A keyword such as `type` ends the phrase before it, so the next token counts too.
        let is_suspect = self.tokens[self.phrase_start..=self.at].iter().any(|token| {
            let starts_phrase = token.kind.starts_definition() && self.is_at_margin(token);
            self.misused[..known].contains(&&token.kind) && !starts_phrase
        });
        match parsed {
            Ok(phrase) if !is_suspect => (phrase, None),
            Ok(phrase) => (self.skip_phrase(phrase.span.start), None),
            Err(error) => {
                let resume_after = error.primary.span.start;
                let lexer_has_reported = self.is(TokenKind::Invalid) || self.is_at(1, TokenKind::Invalid);
                (self.skip_phrase(resume_after), (!is_suspect && !lexer_has_reported).then_some(*error))
            }
        }
    }

    fn skip_phrase(&mut self, resume_after: u32) -> Phrase {
        let failed_at = self.at;
        self.open_brackets = 0;
        self.at = self.phrase_start;
        self.warnings.clear();
        self.bump();
        // An unfinished phrase may have swallowed the next one, which is then read again, and would
        // only repeat the error. So the search starts where the parser stopped.
        while self.at < failed_at || self.span().start < resume_after || !self.at_next_phrase() {
            if self.is(TokenKind::End) {
                break;
            }
            self.bump();
        }
        let skipped = &self.tokens[self.phrase_start..self.at];
        if skipped.iter().find(|token| !is_preamble(&token.kind)).is_some_and(|it| it.kind.is_word("import"))
        {
            self.after_imports = self.at;
        }
        let phrase = broken(skipped);
        if let PhraseKind::Broken { values, .. } = &phrase.kind {
            values.iter().for_each(|name| self.variables.bind(&name.text));
        }
        phrase
    }

    /// Whether `token` starts a line, no further right than the phrase that is being parsed.
    pub(super) fn is_at_margin(&self, token: &Token) -> bool {
        let line = self.tokens[..=self.phrase_start].iter().rev().take(2).find_map(|token| token.indent);
        token.indent.is_some_and(|indent| indent <= line.unwrap_or(0))
    }

    pub(super) fn at_next_phrase(&self) -> bool {
        self.is(Symbol::SemiSemi)
            || self.is(TokenKind::End)
            || self.is_at_margin(self.token(0))
                && (self.at_definition() && !self.at_effect_clause()
                    || self.peek(0).is_word("import") && self.is_upper_at(1))
    }
}

/// Whether it can be part of what comes before the first word of a phrase.
fn is_preamble(token: &TokenKind) -> bool {
    matches!(token, TokenKind::Attribute(_) | TokenKind::Symbol(Symbol::OpenParen | Symbol::CloseParen))
        || ["pub", "crate", "super", "self"].iter().any(|word| token.is_word(word))
}

/// The phrase for some tokens that make none.
pub(super) fn broken(tokens: &[Token]) -> Phrase {
    let span = tokens[0].span.to(tokens[tokens.len() - 1].span);
    let (docs, attributes, qualified) = Default::default();
    let (head, kind) = (tokens[0].span, guess_names(tokens));
    Phrase { span, head, public: None, docs, attributes, run_on: None, qualified, mending: None, kind }
}

/// Errs on the side of too many: a name that is wrongly taken only hides other errors for one run.
fn guess_names(tokens: &[Token]) -> PhraseKind {
    enum Place {
        /// Before a function's name, or inside a pattern.
        Binder,
        Body,
        Declaration,
    }
    let (mut values, mut declared) = (Vec::new(), Vec::new());
    let margin = tokens.first().and_then(|token| token.indent).unwrap_or(0);
    let mut place = Place::Body;
    let first = tokens.iter().take_while(|token| is_preamble(&token.kind)).count();
    for (index, token) in tokens.iter().enumerate() {
        let next = tokens.get(index + 1).map(|next| &next.kind);
        let top_level = index <= first
            || tokens[index - 1].kind.is_word("pub")
            || token.indent.is_some_and(|indent| indent <= margin);
        match (&token.kind, &place) {
            (TokenKind::Keyword(Keyword::Type | Keyword::Effect), _)
                if top_level || index == 1 || tokens[index - 1].kind.is_word("opaque") =>
            {
                place = Place::Declaration;
            }
            (TokenKind::Keyword(Keyword::Let), _) if top_level => place = Place::Binder,
            (TokenKind::Keyword(Keyword::And), Place::Body) => place = Place::Binder,
            (word, _) if top_level && (word.is_word("extern") || word.is_word("instance")) => {
                place = Place::Binder
            }
            (TokenKind::Symbol(Symbol::Equal | Symbol::Colon), Place::Binder) => place = Place::Body,
            (TokenKind::Lower(text) | TokenKind::Operator(text), Place::Binder) => {
                values.push(Name { text: text.clone(), span: token.span });
                if matches!(next, Some(TokenKind::Lower(_) | TokenKind::Symbol(Symbol::OpenParen))) {
                    place = Place::Body;
                }
            }
            (TokenKind::Lower(text) | TokenKind::Upper(text), Place::Declaration) => {
                declared.push(Name { text: text.clone(), span: token.span });
            }
            _ => {}
        }
    }
    PhraseKind::Broken { values, declared }
}
