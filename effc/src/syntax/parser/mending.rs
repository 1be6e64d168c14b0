//! For an editor: reads a phrase that has syntax errors by changing its tokens until they parse.
//!
//! At each error it tries putting in what the parser wanted, putting in a separator, and taking out a token. It
//! keeps the change after which the parser gets furthest.

use super::loops::{LoopVariables, later_definitions};
use super::recovery::broken;
use super::{Parser, hole};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Mending, Phrase};
use crate::syntax::token::{Keyword, Symbol, Token, TokenKind};

/// How many tokens may be read in all the attempts at one phrase.
const BUDGET: usize = 100_000;

/// How many tokens may be put in at one place.
const MAX_INSERTED: usize = 40;

/// Some tokens, and what the parser makes of them.
struct Attempt {
    tokens: Vec<Token>,
    mending: Option<Mending>,
    result: Result<Vec<Phrase>, Stop>,
}

struct Stop {
    at: usize,
    wanted: Option<(TokenKind, usize)>,
    error: Box<Diagnostic>,
}

struct Mender {
    variables: LoopVariables,
    budget: usize,
}

impl Parser<'_> {
    /// The phrases in the tokens that have just been skipped, for the error that is `reported`. Before each that
    /// had to be mended comes a broken one, which stands for any name that the mending has lost.
    pub(super) fn mend(
        &mut self,
        reported: &Option<Diagnostic>,
        errors: &mut Vec<Diagnostic>,
    ) -> Vec<Phrase> {
        let mut phrases = Vec::new();
        for (index, tokens) in self.pieces().into_iter().enumerate() {
            let mut mender = Mender { variables: self.variables, budget: BUDGET };
            let Some(first) = mender.first_attempt(tokens) else {
                phrases.push(broken(tokens));
                continue;
            };
            if index > 0 && first.mending.is_none() && first.result.is_ok() {
                phrases.extend(first.result.into_iter().flatten());
                continue;
            }
            phrases.push(broken(tokens));
            let Some((mended, mending)) = mender.mend(first, reported, errors) else { continue };
            phrases.extend(mended.into_iter().map(|phrase| Phrase { mending: Some(mending), ..phrase }));
        }
        phrases
    }
}

impl<'a> Parser<'a> {
    /// The skipped tokens, cut before each definition at the margin, since an unfinished phrase swallows those.
    fn pieces(&mut self) -> Vec<&'a [Token]> {
        let (start, end) = (self.phrase_start, self.at);
        let (mut pieces, mut cut, mut open_lets) = (Vec::new(), end, 0isize);
        for index in (start + 1..end).rev() {
            self.at = index;
            open_lets += isize::from(self.is(Keyword::Let)) - isize::from(self.is(Keyword::In));
            if self.at_next_phrase() && !matches!(self.previous().kind, TokenKind::Attribute(_)) {
                // A `let` that has its `in` is inside an expression, wherever it stands.
                if !self.is(Keyword::Let) || open_lets > 0 {
                    pieces.push(&self.tokens[index..cut]);
                    cut = index;
                }
                open_lets = 0;
            }
        }
        pieces.push(&self.tokens[start..cut]);
        pieces.reverse();
        self.at = end;
        pieces
    }
}

impl Attempt {
    /// How many tokens the parser did not get past.
    fn unread(&self) -> usize {
        self.result.as_ref().err().map_or(0, |stop| self.tokens.len() - stop.at)
    }
}

impl Mender {
    /// Leaves out what the lexer could not read.
    fn first_attempt(&mut self, piece: &[Token]) -> Option<Attempt> {
        let mut tokens: Vec<_> = piece.iter().filter(|it| it.kind != TokenKind::Invalid).cloned().collect();
        let mending = (tokens.len() < piece.len()).then_some(Mending::Garbled);
        tokens.push(Token { kind: TokenKind::End, span: end_of(tokens.last()?), indent: Some(0) });
        self.attempt(tokens, mending)
    }

    /// `None` if the budget is spent.
    fn attempt(&mut self, tokens: Vec<Token>, mending: Option<Mending>) -> Option<Attempt> {
        self.budget = self.budget.checked_sub(tokens.len())?;
        let later = later_definitions(&tokens);
        let (mut parser, mut phrases) = (Parser::new(&tokens, &later, self.variables), Vec::new());
        let result = loop {
            if !parser.start_phrase() {
                break Ok(phrases);
            }
            match parser.phrase() {
                Ok(phrase) => phrases.push(phrase),
                Err(error) => break Err(Stop { at: parser.at, wanted: parser.wanted, error }),
            }
        };
        Some(Attempt { tokens, mending, result })
    }

    /// Adds the `errors` after the one that is `reported`, as long as they cannot come from a wrong guess.
    fn mend(
        &mut self,
        mut attempt: Attempt,
        reported: &Option<Diagnostic>,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<(Vec<Phrase>, Mending)> {
        // An error that comes with advice is more than something missing.
        let known = reported.as_ref().filter(|error| error.helps.is_empty()).map(|error| error.primary.span);
        attempt.mending = attempt.mending.max(known.is_none().then_some(Mending::Garbled));
        loop {
            let stop = match attempt.result {
                Ok(phrases) => return Some((phrases, attempt.mending.unwrap_or(Mending::Garbled))),
                Err(ref stop) => stop,
            };
            let is_later = known.is_some_and(|known| stop.error.primary.span.start > known.end);
            if is_later && attempt.mending == Some(Mending::Filled) && attempt.unread() > 1 {
                errors.push(*stop.error.clone());
            }
            attempt = self.improve(&attempt, stop)?;
        }
    }

    fn improve(&mut self, attempt: &Attempt, stop: &Stop) -> Option<Attempt> {
        if let Some(line) = line_for_in(&attempt.tokens, stop) {
            return self.insert(attempt, line, Keyword::In.into());
        }
        let at_margin = attempt.tokens[stop.at].indent == Some(0);
        let separator = if at_margin { Symbol::SemiSemi } else { Symbol::Semi };
        let changes = [self.supply(attempt), self.insert(attempt, stop.at, separator.into())];
        let passing = changes.into_iter().flatten().filter(|next| next.unread() < attempt.unread());
        // At the end, it is the last token that goes.
        let mut shorter = attempt.tokens.clone();
        shorter.remove(stop.at.min(shorter.len().checked_sub(2)?));
        passing.chain(self.attempt(shorter, Some(Mending::Garbled))).min_by_key(Attempt::unread)
    }

    /// Puts in what the parser wants, until it gets past the token at which it stopped.
    fn supply(&mut self, attempt: &Attempt) -> Option<Attempt> {
        let mut latest: Option<Attempt> = None;
        for _ in 0..MAX_INSERTED {
            let current = latest.as_ref().unwrap_or(attempt);
            match &current.result {
                Err(stop) if current.unread() == attempt.unread() => {
                    latest = Some(self.insert(current, stop.at, stop.wanted.clone()?.0)?);
                }
                _ => return latest,
            }
        }
        None
    }

    fn insert(&mut self, attempt: &Attempt, at: usize, kind: TokenKind) -> Option<Attempt> {
        let (before, next) = (attempt.tokens.get(at.checked_sub(1)?)?, &attempt.tokens[at]);
        let mending = match &kind {
            _ if before.kind == Symbol::Dot.into() => Mending::Garbled,
            TokenKind::Keyword(Keyword::In) if next.indent.is_some() && next.kind != TokenKind::End => {
                Mending::Filled
            }
            TokenKind::Keyword(Keyword::In) | TokenKind::Symbol(Symbol::Semi | Symbol::SemiSemi) => {
                Mending::Garbled
            }
            _ if kind == hole() => Mending::Filled,
            // The later words of the loop have been read as names by now.
            _ if kind.is_word("to") || kind.is_word("do") => Mending::Garbled,
            _ => Mending::Closed,
        };
        let mut tokens = attempt.tokens.clone();
        tokens.insert(at, Token { kind, span: end_of(before), indent: None });
        self.attempt(tokens, attempt.mending.max(Some(mending)))
    }
}

fn end_of(token: &Token) -> Span {
    Span { start: token.span.end, ..token.span }
}

/// A `let` that lacks its `in` has run on over the lines below. The first that is no further right than the `let`,
/// and starts as an expression may, is where it was meant to end.
fn line_for_in(tokens: &[Token], stop: &Stop) -> Option<usize> {
    let &(_, keyword) = stop.wanted.as_ref().filter(|(kind, _)| *kind == Keyword::In.into())?;
    let margin = tokens[keyword].indent?;
    let line = (keyword + 1..stop.at).find(|&index| tokens[index].indent.is_some_and(|it| it <= margin))?;
    let parser = Parser::new(&tokens[line..], &[], LoopVariables::default());
    (parser.at_expression(0) && tokens[line - 1].kind != Keyword::In.into()).then_some(line)
}
