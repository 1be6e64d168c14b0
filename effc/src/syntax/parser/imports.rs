//! `import`, and qualified names.

use std::borrow::Cow;

use super::{Parsed, Parser};
use crate::collections::Fill;
use crate::syntax::ast::{Import, Name, Unprefixed};
use crate::syntax::token::{Keyword, Symbol, Token, TokenKind};

/// Makes one token of each `Module.name`, `Module.Name` and `Module.( + )`. No constructor has fields, so
/// those spellings mean nothing else.
pub(super) fn join_qualified(tokens: &[Token]) -> Cow<'_, [Token]> {
    let is_start =
        |pair: &[Token]| matches!(pair[0].kind, TokenKind::Upper(_)) && pair[1].kind == Symbol::Dot.into();
    if !tokens.windows(2).any(is_start) {
        return Cow::Borrowed(tokens);
    }
    let (mut joined, mut rest) = (Vec::<Token>::with_capacity(tokens.len()), tokens);
    while let Some(token) = rest.first() {
        if let Some(last) = joined.last_mut()
            && let TokenKind::Upper(prefix) = &last.kind
            && let Some((kind, length)) = qualified(prefix, rest)
        {
            (last.kind, last.span) = (kind, last.span.to(rest[length - 1].span));
            rest = &rest[length..];
        } else {
            joined.push(token.clone());
            rest = &rest[1..];
        }
    }
    Cow::Owned(joined)
}

/// The name that `prefix` makes with the first tokens of `rest`, and how many those are.
fn qualified(prefix: &str, rest: &[Token]) -> Option<(TokenKind, usize)> {
    let (kind, text) =
        (|index: usize| rest.get(index).map(|it| &it.kind), |name| format!("{prefix}.{name}").into());
    match (kind(0)?, kind(1)?, kind(2), kind(3)) {
        (dot, ..) if *dot != Symbol::Dot.into() => None,
        (_, TokenKind::Upper(name), ..) => Some((TokenKind::Upper(text(name)), 2)),
        (_, TokenKind::Lower(name), ..) => Some((TokenKind::Lower(text(name)), 2)),
        (
            _,
            TokenKind::Symbol(Symbol::OpenParen),
            Some(TokenKind::Operator(name)),
            Some(TokenKind::Symbol(Symbol::CloseParen)),
        ) => Some((TokenKind::Lower(text(name)), 4)),
        _ => None,
    }
}

impl Parser<'_> {
    /// Whether this phrase is an import, whose word is so far `ahead`. Only imports may come before one.
    pub(super) fn at_import(&self, ahead: usize) -> bool {
        let mut before = self.tokens.iter().take(self.phrase_start).skip(self.after_imports);
        self.peek(ahead).is_word("import")
            && self.is_upper_at(ahead + 1)
            && before.all(|it| it.kind == Symbol::SemiSemi.into())
    }

    pub(super) fn import(&mut self) -> Parsed<Import> {
        self.bump();
        let path = self.upper("a module")?;
        let last = Name { text: path.last_part().into(), span: path.span };
        let mut prefix = self.eat(Keyword::As).then(|| self.prefix()).transpose()?;
        let has_list = self.is(Symbol::OpenParen) && !self.is_at_margin(self.token(0));
        let unprefixed = match has_list {
            true => self.enclosed(Symbol::CloseParen, Self::unprefixed)?,
            false => Unprefixed::Listed(Vec::new()),
        };
        if prefix.is_none() && self.eat(Keyword::As) {
            prefix = Some(self.prefix()?);
        }
        self.after_imports = self.at;
        Ok(Import { path, prefix: prefix.unwrap_or(last), unprefixed })
    }

    fn prefix(&mut self) -> Parsed<Name> {
        match self.peek(0) {
            TokenKind::Upper(text) if !text.contains('.') => Ok(self.take_name(text)),
            _ => Err(self.expected("a name for the module, with a capital")),
        }
    }

    fn unprefixed(&mut self) -> Parsed<Unprefixed> {
        if self.at_dots() {
            while self.at_dots() {
                self.bump();
            }
            return Ok(Unprefixed::All);
        }
        let name = |p: &mut Self| match p.peek(0) {
            TokenKind::Lower(text) | TokenKind::Upper(text) => Ok(p.take_name(text)),
            _ => p.operator_in_parentheses().ok_or_else(|| p.expected("a name to import, or `..`")),
        };
        Ok(Unprefixed::Listed(self.separated(Symbol::Comma, name)?))
    }

    fn at_dots(&self) -> bool {
        matches!(&*self.peek(0).to_string(), "`.`" | "`..`")
    }

    /// The first qualified name with each prefix, in the phrase that has just been parsed.
    pub(super) fn qualified_names(&self) -> Vec<Name> {
        let mut names = Vec::<Name>::new();
        for token in &self.tokens[self.phrase_start..self.at] {
            if let TokenKind::Lower(text) | TokenKind::Upper(text) = &token.kind
                && text.contains('.')
            {
                let name = Name { text: text.clone(), span: token.span };
                names.put_all(names.iter().all(|known| known.prefix() != name.prefix()).then_some(name));
            }
        }
        names
    }
}
