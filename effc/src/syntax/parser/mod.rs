//! A recursive-descent parser. An error ends its phrase, and parsing goes on at the next one.
//!
//! The words `instance`, `new`, `runscope`, `shallow`, `when`, `extern`, `pub`, `opaque` and `import` are not
//! keywords: each is recognised by what follows it.

mod atoms;
mod attributes;
mod cases;
mod expressions;
mod hints;
mod imports;
mod loops;
#[cfg(feature = "cli")]
mod mending;
mod patterns;
mod phrases;
mod recovery;
mod scopes;
mod types;

use std::rc::Rc;

use super::Recovery;
use super::ast::{Docs, Name, Phrase, PhraseKind};
use super::token::{Symbol, Token, TokenKind, Tokens, lines_in};
use crate::collections::{Fill, FxHashSet, Gather};
use crate::diagnostics::{Diagnostic, MAX_ERRORS};
use crate::source::Span;
use loops::LoopVariables;

/// How deep the tree of one phrase may be. It bounds the recursion of every later stage.
const MAX_NESTING: usize = 10_000;

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// All the phrases, where no other file defines `while` or `for`.
pub fn parse(input: &Tokens, diagnostics: &mut Vec<Diagnostic>) -> Vec<Phrase> {
    let mut reader = Reader::new(input, Recovery::Skip);
    std::iter::from_fn(|| reader.stretch(|_| false, diagnostics)).flatten().gather()
}

/// Parses in stretches, since a `#use` or an `import` can turn `while` and `for` into variables.
pub struct Reader<'a> {
    tokens: Vec<Token>,
    input: &'a Tokens,
    later_definitions: Vec<(usize, LoopVariables)>,
    at: usize,
    after_imports: usize,
    recovery: Recovery,
    errors: usize,
}

impl<'a> Reader<'a> {
    pub fn new(input: &'a Tokens, recovery: Recovery) -> Self {
        let tokens = imports::join_qualified(&input.tokens).to_vec();
        let later_definitions = loops::later_definitions(&tokens);
        Reader { tokens, input, later_definitions, at: 0, after_imports: 0, recovery, errors: 0 }
    }

    /// The phrases up to the next that reads a file, if any are left.
    pub fn stretch(
        &mut self,
        is_variable: impl Fn(&str) -> bool,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<Phrase>> {
        let mut parser =
            Parser::new(&self.tokens, &self.later_definitions, LoopVariables::among(is_variable));
        (parser.at, parser.after_imports) = (self.at, self.after_imports);
        (parser.docs, parser.remarks) = (&self.input.docs, &self.input.remarks);
        let mut phrases = Vec::new();
        while !matches!(phrases.last(), Some(Phrase { kind: PhraseKind::Use(_) | PhraseKind::Import(_), .. }))
            && self.errors <= MAX_ERRORS
            && parser.start_phrase()
        {
            let (phrase, error) = parser.phrase_or_recovery();
            self.errors += usize::from(error.is_some());
            diagnostics.append(&mut parser.warnings);
            match (&phrase.kind, self.recovery) {
                #[cfg(feature = "cli")]
                (PhraseKind::Broken { .. }, Recovery::Mend) => {
                    phrases.put_all(parser.mend(&error, diagnostics))
                }
                _ => phrases.push(phrase),
            }
            diagnostics.put_all(error);
        }
        (self.at, self.after_imports) = (parser.at, parser.after_imports);
        (!phrases.is_empty()).then_some(phrases)
    }
}

struct Parser<'a> {
    tokens: &'a [Token],
    docs: &'a [(u32, String)],
    remarks: &'a [(u32, String)],
    at: usize,
    /// The index of the first token of the phrase that is being parsed.
    phrase_start: usize,
    /// The index of the token after the last `import`.
    after_imports: usize,
    /// The depth in the tree of the node that is being parsed.
    depth: usize,
    /// The depth of its deepest descendant so far.
    deepest: usize,
    open_brackets: usize,
    /// What will be the phrase's [`Phrase::run_on`].
    run_on: Option<Span>,
    /// Inside the subject of a `match` or a `handle`: how many brackets were open at its start.
    subject_brackets: Option<usize>,
    /// The tokens `new` that have proved to be names. Trying them again would take exponential time.
    plain_news: FxHashSet<usize>,
    /// The keywords that have been reported for standing where a name should.
    misused: Vec<&'a TokenKind>,
    /// Those that are in scope.
    variables: LoopVariables,
    later_definitions: &'a [(usize, LoopVariables)],
    /// Inside a loop: how many brackets were open at the start of this part, and the words that may end it.
    loop_words: Option<(usize, &'static [&'static str])>,
    /// The tokens `if` that have proved to have no `else`, and so end at a `;`.
    short_ifs: FxHashSet<usize>,
    /// Whether this is inside a branch that is being read to see if an `else` follows.
    seeks_else: bool,
    /// Of the type that is being parsed.
    place: types::Place,
    /// The last `match` that had an `effect` case after another.
    late_effect: Option<cases::LateEffect>,
    /// Those of the phrase.
    warnings: Vec<Diagnostic>,
    /// After an error: a token that could have come next, and the index of the one that asks for it.
    wanted: Option<(TokenKind, usize)>,
}

/// What stands for a missing expression, type or name.
fn hole() -> TokenKind {
    TokenKind::Lower("".into())
}

impl<'a> Parser<'a> {
    fn new(
        tokens: &'a [Token],
        later_definitions: &'a [(usize, LoopVariables)],
        variables: LoopVariables,
    ) -> Self {
        Parser {
            tokens,
            after_imports: 0,
            docs: &[],
            remarks: &[],
            at: 0,
            phrase_start: 0,
            depth: 0,
            deepest: 0,
            open_brackets: 0,
            run_on: None,
            subject_brackets: None,
            plain_news: FxHashSet::default(),
            misused: Vec::new(),
            variables,
            later_definitions,
            loop_words: None,
            short_ifs: FxHashSet::default(),
            seeks_else: false,
            place: types::Place::Declaration,
            late_effect: None,
            warnings: Vec::new(),
            wanted: None,
        }
    }

    /// Moves to the next phrase, and tells whether there is one.
    fn start_phrase(&mut self) -> bool {
        while self.eat(Symbol::SemiSemi) {}
        (self.phrase_start, self.run_on, self.subject_brackets) = (self.at, None, None);
        (self.depth, self.deepest, self.open_brackets) = (0, 0, 0);
        (self.loop_words, self.seeks_else) = (None, false);
        !self.is(TokenKind::End)
    }

    /// Notes, on the way to an error, that parsing could have gone on with this token.
    fn want(&mut self, kind: impl Into<TokenKind>) -> &mut Self {
        self.wanted = Some((kind.into(), self.at));
        self
    }

    fn token(&self, ahead: usize) -> &'a Token {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn peek(&self, ahead: usize) -> &'a TokenKind {
        &self.token(ahead).kind
    }

    fn previous(&self) -> &'a Token {
        &self.tokens[self.at.saturating_sub(1)]
    }

    fn span(&self) -> Span {
        self.token(0).span
    }

    /// From `start` to the last token that was taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous().span)
    }

    fn bump(&mut self) -> Span {
        let span = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    fn is(&self, kind: impl Into<TokenKind>) -> bool {
        self.is_at(0, kind)
    }

    fn is_at(&self, ahead: usize, kind: impl Into<TokenKind>) -> bool {
        *self.peek(ahead) == kind.into()
    }

    fn is_lower_at(&self, ahead: usize) -> bool {
        self.peek(ahead).is_lower()
    }

    fn is_upper_at(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), TokenKind::Upper(_))
    }

    fn bump_if(&mut self, condition: bool) -> bool {
        if condition {
            self.bump();
        }
        condition
    }

    fn eat(&mut self, kind: impl Into<TokenKind>) -> bool {
        self.bump_if(self.is(kind))
    }

    fn eat_operator(&mut self, text: &str) -> bool {
        self.bump_if(self.peek(0).is_operator(text))
    }

    fn expect(&mut self, kind: impl Into<TokenKind>) -> Parsed<Span> {
        let kind = kind.into();
        if *self.peek(0) == kind {
            Ok(self.bump())
        } else {
            Err(self.want(kind.clone()).expected(&kind.to_string()))
        }
    }

    /// Takes the next token, whose text this is, as a name.
    fn take_name(&mut self, text: &Rc<str>) -> Name {
        Name { text: text.clone(), span: self.bump() }
    }

    fn lower(&mut self, what: &str) -> Parsed<Name> {
        match self.peek(0) {
            TokenKind::Lower(text) => Ok(self.take_name(text)),
            _ => Err(self.want(hole()).expected_name(what)),
        }
    }

    fn upper(&mut self, what: &str) -> Parsed<Name> {
        match self.peek(0) {
            TokenKind::Upper(text) => Ok(self.take_name(text)),
            _ => Err(self.want(TokenKind::Upper("".into())).expected_name(what)),
        }
    }

    /// A variable where it is bound.
    fn variable(&mut self) -> Parsed<Name> {
        self.lower("a variable").inspect(|name| self.variables.bind(&name.text))
    }

    /// The doc comment between the last token and the next.
    fn docs(&self) -> Docs {
        let from = if self.at == 0 { 0 } else { self.previous().span.end };
        lines_in(self.docs, from..self.span().start).cloned().gather()
    }

    /// The `docs` before what has just been parsed, and then the one at the end of its line.
    fn with_remark(&self, mut docs: Docs) -> Docs {
        let end = self.previous().span.end;
        docs.put_all(lines_in(self.remarks, end..end + 1).cloned());
        docs
    }

    /// Parses a child node.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let siblings = std::mem::replace(&mut self.deepest, self.depth);
        self.depth += 1;
        self.deepen()?;
        let node = parse(self)?;
        self.depth -= 1;
        self.deepest = self.deepest.max(siblings);
        Ok(node)
    }

    /// Notes that a loop has put a new node above all that it has parsed.
    fn deepen(&mut self) -> Parsed<()> {
        self.deepest += 1;
        if self.deepest <= MAX_NESTING {
            return Ok(());
        }
        let message = format!("this is nested more deeply than the limit of {MAX_NESTING} levels");
        let error = Diagnostic::error(self.span(), message)
            .note("each bracket, each operator of a chain and each item of a list pattern is a level");
        Err(error.help("name some of the parts with `let`").into())
    }

    /// Parses what stands between the next token, which is an opening bracket, and `close`.
    fn enclosed<T>(
        &mut self,
        close: impl Into<TokenKind>,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let (open, close) = (self.token(0), close.into());
        self.bump();
        self.open_brackets += 1;
        let inside = parse(self)?;
        self.open_brackets -= 1;
        if self.eat(close.clone()) {
            Ok(inside)
        } else {
            Err(self.want(close.clone()).unclosed(open, &close))
        }
    }

    fn separated<T>(
        &mut self,
        separator: impl Into<TokenKind> + Copy,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items in brackets, with `;` between them and perhaps after the last.
    fn bracketed<T>(&mut self, close: Symbol, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.enclosed(close, |p| p.items_before(close, item))
    }

    fn items_before<T>(
        &mut self,
        close: Symbol,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.is(close) {
            items.push(item(self)?);
            if !self.eat(Symbol::Semi) {
                break;
            }
        }
        Ok(items)
    }

    /// `{item; …}`, with one item at least.
    fn braced<T>(&mut self, what: &str, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.is_at(1, Symbol::CloseBrace) {
            self.bump();
            return Err(self.want(hole()).expected(what));
        }
        self.bracketed(Symbol::CloseBrace, item)
    }
}
