//! The parser's error messages, and its advice to people who bring habits from OCaml, Rust or older Effs.

use super::scopes::starts_with_new;
use super::{Parsed, Parser, hole};
use crate::collections::Fill;
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{Name, Pattern, PatternKind, Type};
use crate::syntax::token::{Keyword, Symbol, Token, TokenKind};

/// Words of OCaml that are names in Eff, and so lead to an error some way further on.
const FOREIGN_WORDS: [(&str, &str); 5] = [
    ("try", "Eff has no `try`; write `handle … with | effect (Failure message) _ -> …`"),
    (
        "exception",
        "Eff has no `exception`; declare an operation that never returns: `effect Problem : string -> empty`",
    ),
    ("mutable", "fields are not mutable; keep a reference in one, made with `ref`"),
    ("module", "a module is a file: mark its definitions `pub` in `name.eff`, and write `import Name`"),
    ("external", "a Rust function is declared with `extern name : type = { code }`"),
];

/// Types of Rust, and how Eff writes them.
const RUST_TYPES: [(&[&str], &str); 7] = [
    (&["String"], "the type of strings is `string`"),
    (
        &["Vec", "VecDeque", "HashSet", "BTreeSet"],
        "Rust's sequences and sets are lists in Eff, as in `int list`",
    ),
    (&["HashMap", "BTreeMap"], "Rust's maps are lists of pairs in Eff, as in `(string * int) list`"),
    (&["Option"], "a type follows its argument, as in `int option`"),
    (&["Result"], "a type follows its arguments, as in `(int, string) result`"),
    (&["Box", "Rc", "Arc"], "Eff needs no pointers, even in a recursive type; write the type inside alone"),
    (&["Self"], "a recursive type mentions itself by its name"),
];

/// For `effect Op : a => b`, where either arrow may be what was meant.
pub(super) fn bare_handler_type(operation: &Name, ty: &Type) -> Box<Diagnostic> {
    Diagnostic::error(ty.span, "a handler type needs parentheses in the signature of an operation")
        .label("`=>` makes this the type of a handler")
        .help(format!("if `{operation}` takes an argument, write `{operation} : argument -> result`"))
        .help(format!("if it gives a handler, write `{operation} : (a => b)`"))
        .into()
}

impl Parser<'_> {
    pub(super) fn expected(&self, what: &str) -> Box<Diagnostic> {
        if let Some(error) = self.old_syntax() {
            return error.into();
        }
        let found = self.peek(0);
        let message = format!("expected {what}, found {found}");
        let mut error = if self.at > self.phrase_start && self.at_next_phrase() && !self.is(TokenKind::End) {
            // The mistake is at the end of this phrase, and the next one may be far below.
            Diagnostic::error(self.previous().span, message).label(format!("expected {what} after this"))
        } else {
            Diagnostic::error(self.span(), message).label(format!("expected {what}"))
        };
        error.helps.put_all(self.advice());
        error.into()
    }

    fn advice(&self) -> Option<String> {
        let phrase = &self.tokens[self.phrase_start..=self.at];
        let foreign =
            FOREIGN_WORDS.iter().find(|(word, _)| phrase.iter().any(|token| token.kind.is_word(word)));
        let (previous, found) = (&self.previous().kind, self.peek(0));
        let has_pair = |fits: fn(&TokenKind, &TokenKind) -> bool| {
            phrase.windows(2).any(|pair| fits(&pair[0].kind, &pair[1].kind))
        };
        let is_label = |token: &TokenKind| token.is_operator("~") || token.is_operator("?");
        let advice = match found {
            _ if phrase.iter().any(|token| token.kind.is_operator("//")) => "comments are written `(* … *)`",
            _ if foreign.is_some() => foreign?.1,
            _ if previous.is_word("r") && self.is(Symbol::Hash) => {
                "Eff has no raw names; a keyword of Rust needs none, and `#[rust(r#type)] kind` renames a field"
            }
            _ if found.is_operator("+=") => "an operation is declared with `effect Op : argument -> result`",
            TokenKind::Symbol(Symbol::FatArrow) => "the arrow of a function or a case is `->`",
            _ if has_pair(|first, second| first.is_word("open") && matches!(second, TokenKind::Upper(_))) => {
                "Eff has no `open`; write `import Name (..)` at the top of the file"
            }
            _ if is_label(found)
                || self.is(Symbol::Colon) && is_label(&phrase[phrase.len().saturating_sub(3)].kind) =>
            {
                "Eff has no labelled or optional arguments; pass them in order, without labels"
            }
            TokenKind::Symbol(Symbol::OpenArray) => {
                "there are no patterns for arrays; match on `Array.to_list a`, or use `a.(i)`"
            }
            TokenKind::Keyword(Keyword::Else) if *previous == Symbol::Semi.into() => {
                "remove the `;` before it"
            }
            TokenKind::Symbol(Symbol::Bar) if phrase.windows(3).any(starts_with_new) => {
                "the clauses of a `new` come after `with`: `new interface @ scope with | …`"
            }
            TokenKind::Keyword(
                Keyword::Fun | Keyword::Function | Keyword::If | Keyword::Match | Keyword::Handler,
            ) if self.token(0).indent.is_none() && self.after_atom() => {
                return Some(format!("an argument that starts with {found} needs parentheses"));
            }
            TokenKind::Keyword(Keyword::Let) if self.after_atom() && !self.at_next_phrase() => {
                "a `;` or an `in` may be missing before this `let`"
            }
            _ if *previous == Symbol::Semi.into() && self.at_next_phrase() => {
                "`;` stands between two expressions, and a phrase ends with `;;`"
            }
            _ => return None,
        };
        Some(advice.into())
    }

    fn after_atom(&self) -> bool {
        use TokenKind as T;
        let previous = &self.previous().kind;
        previous.is_closing_bracket()
            || matches!(
                previous,
                T::Lower(_) | T::Upper(_) | T::Int(_) | T::Float(_) | T::Char(_) | T::String(_)
            )
    }

    fn old_syntax(&self) -> Option<Diagnostic> {
        if self.is(Symbol::Hash)
            && let TokenKind::Upper(name) = self.peek(1)
        {
            let error = Diagnostic::error(
                self.span().to(self.token(1).span),
                format!("`#{name}` is the syntax of Eff 4"),
            );
            return Some(error.help(format!(
                "write `perform ({name} x)` to perform it, and `effect ({name} x) k -> …` to handle it"
            )));
        }
        let mut nearby = self.tokens[self.at.saturating_sub(2)..].windows(2).take(3);
        let pair = nearby
            .find(|pair| pair[0].kind == Keyword::Effect.into() && pair[1].kind.is_word("operation"))?;
        let error = Diagnostic::error(
            pair[0].span.to(pair[1].span),
            "`effect operation … end` is the syntax of Eff 3",
        )
        .help("declare each operation by itself, as in `effect Get : unit -> int`")
        .help("or declare an interface, as in `effect counter = { get : unit -> int; put : int -> unit }`");
        Some(error)
    }

    /// At the start of a handler's clause.
    pub(super) fn check_old_clause(&mut self) -> Parsed<()> {
        let ends_pattern = |token: &TokenKind| token.is_word("when") || *token == Keyword::As.into();
        if self.peek(0).is_word("val") && !ends_pattern(self.peek(1)) {
            let keyword = self.bump();
            if self.at_pattern() {
                let error = Diagnostic::error(keyword, "`val` clauses are the syntax of Eff 3 and 4");
                return Err(error.label("remove this").help("a value clause is written `| x -> …`").into());
            }
            self.at -= 1;
        }
        if self.is_at(1, Symbol::Hash)
            && let (TokenKind::Lower(instance), TokenKind::Lower(operation)) = (self.peek(0), self.peek(2))
        {
            let error = Diagnostic::error(
                self.span().to(self.token(2).span),
                "a clause without `effect` is the syntax of Eff 3",
            );
            return Err(error.help(format!("write `effect ({instance}#{operation} x) k -> …`")).into());
        }
        Ok(())
    }

    /// `what` is the thing that the name should name.
    pub(super) fn expected_name(&mut self, what: &str) -> Box<Diagnostic> {
        if self.peek(0).is_reserved() && !self.at_next_phrase() && self.old_syntax().is_none() {
            self.misused.push(self.peek(0));
            let message = format!("{} is a keyword and cannot name {what}", self.peek(0));
            return Diagnostic::error(self.span(), message).help("choose another name").into();
        }
        let error = self.expected(&format!("the name of {what}"));
        Box::new(match self.peek(0) {
            TokenKind::Upper(_) => error.help(format!("the name of {what} starts with a lower-case letter")),
            TokenKind::Lower(_) => error.help(format!("the name of {what} starts with a capital letter")),
            _ => *error,
        })
    }

    pub(super) fn expected_type(&mut self) -> Box<Diagnostic> {
        let mut error = self.want(hole()).expected("a type");
        if let (TokenKind::Upper(name), []) = (self.peek(0), &error.helps[..]) {
            let known = RUST_TYPES.iter().find(|(names, _)| names.contains(&&**name));
            error.helps.push(known.map_or_else(
                || format!("the name of a type is in lower case; one of Rust's is declared with `#[rust({name})] type` or `extern type`"),
                |(_, advice)| advice.to_string(),
            ));
        }
        error
    }

    pub(super) fn expected_pattern(&mut self) -> Box<Diagnostic> {
        self.want(Symbol::Underscore);
        if self.at_keyword_as_name() { self.expected_name("a variable") } else { self.expected("a pattern") }
    }

    /// Whether the next token is a keyword that stands where only a name makes sense.
    fn at_keyword_as_name(&self) -> bool {
        let after_binder = matches!(
            self.previous().kind,
            TokenKind::Keyword(Keyword::Let | Keyword::Rec | Keyword::And | Keyword::Fun)
        );
        let before_punctuation = matches!(
            self.peek(1),
            TokenKind::Symbol(
                Symbol::Equal | Symbol::Arrow | Symbol::Comma | Symbol::CloseParen | Symbol::Colon
            )
        );
        self.peek(0).is_reserved() && (after_binder || before_punctuation)
    }

    pub(super) fn missing_equal(&mut self, pattern: &Pattern) -> Box<Diagnostic> {
        let before_name = self.is_lower_at(1) && self.is_at(2, Symbol::Equal) && !self.is(Keyword::Let);
        if self.at_keyword_as_name() || matches!(self.peek(0), TokenKind::Keyword(_)) && before_name {
            return self.expected_name("a variable");
        }
        let error = self.expected("`=`");
        match pattern.kind {
            PatternKind::Construct(_, Some(_)) if self.at_pattern() => {
                error.help("the name of a function starts with a lower-case letter").into()
            }
            _ => error,
        }
    }

    pub(super) fn missing_arrow(&self) -> Box<Diagnostic> {
        let error = self.expected("`->`");
        if !self.at_pattern() || !error.helps.is_empty() {
            return error;
        }
        error
            .help("a constructor has one argument, which may be a tuple: `Node (left, right)`")
            .help("a clause for an operation starts with `effect`: `effect (Op x) k -> …`")
            .into()
    }

    /// `start` is the index of the `let`.
    pub(super) fn missing_in(&self, start: usize) -> Box<Diagnostic> {
        let keyword = &self.tokens[start];
        if let Some(before) = start.checked_sub(1).map(|index| &self.tokens[index])
            && self.is_at_margin(keyword)
            && (self.at_next_phrase() || self.at_definition())
        {
            // It was meant as the next definition, so the one before it is unfinished.
            let error =
                Diagnostic::error(before.span, format!("expected an expression after {}", before.kind))
                    .secondary(keyword.span, "this seems to start the next definition");
            return Box::new(match before.kind {
                TokenKind::Symbol(Symbol::Semi) => {
                    error.help("remove the `;`, or write `;;` to end the phrase")
                }
                TokenKind::Keyword(Keyword::In) => error.help("a definition at the top level has no `in`"),
                _ => error,
            });
        }
        let mut error = self.expected("`in`").secondary(keyword.span, "this `let` is inside an expression");
        if self.is(Keyword::Let) {
            error.helps.clear();
        }
        error.into()
    }

    pub(super) fn unclosed(&self, open: &Token, close: &TokenKind) -> Box<Diagnostic> {
        if self.at_next_phrase() {
            let error = Diagnostic::error(open.span, format!("this {} is never closed", open.kind));
            return error.secondary(self.previous().span, format!("expected {close} after this")).into();
        }
        let error = self.expected(&close.to_string()).secondary(open.span, "to close this");
        let in_record = *close == Symbol::CloseBrace.into();
        Box::new(if in_record && self.is(Symbol::Comma) {
            error.help("fields are separated by `;`")
        } else {
            error
        })
    }

    pub(super) fn unfinished_phrase(&self) -> Box<Diagnostic> {
        if self.peek(0).is_closing_bracket() {
            let mut error = Diagnostic::error(self.span(), format!("this {} closes nothing", self.peek(0)));
            error.helps.put_all(self.advice());
            return error.into();
        }
        let mut error = self.expected("a definition or `;;`");
        let after_extern = self.tokens[self.phrase_start].kind.is_word("extern");
        if error.helps.is_empty() && self.at_expression(0) && (self.token(0).indent.is_some() || after_extern)
        {
            error.helps.push("an expression at the top level needs `;;` before it".into());
        }
        error
    }
}
