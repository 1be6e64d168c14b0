//! Splits text into tokens. What it cannot read, it reports and turns into an invalid token.

use std::rc::Rc;

use super::Recovery;
use super::literals::{self, BadEscape};
use super::rust_code::{self, ExternWatch};
use super::token::{Keyword, Symbol, Token, TokenKind, Tokens};
use crate::collections::Fill;
use crate::diagnostics::{Diagnostic, MAX_ERRORS};
use crate::source::{FileId, Span};

const WORD_OPERATORS: [&str; 8] = ["mod", "land", "lor", "lxor", "lsl", "lsr", "asr", "or"];
const TYPOGRAPHIC_QUOTES: [char; 6] = ['“', '”', '„', '‟', '«', '»'];

pub fn lex(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Tokens {
    lex_with(Recovery::Skip, file, text, diagnostics)
}

pub fn lex_with(recovery: Recovery, file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Tokens {
    let mut lexer = Lexer::run(recovery, file, text, None);
    // A missing quote turns the rest of the file inside out, and only the last string is left open.
    if lexer.ended_in_string
        && let Some(suspect) = lexer.suspect_string
    {
        lexer = Lexer::run(recovery, file, text, Some(suspect));
    }
    diagnostics.append(&mut lexer.errors);
    lexer.output
}

struct Lexer<'a> {
    recovery: Recovery,
    file: FileId,
    text: &'a str,
    at: usize,
    /// Where the token that is being read starts.
    start: usize,
    output: Tokens,
    errors: Vec<Diagnostic>,
    externs: ExternWatch,
    ended_in_string: bool,
    /// The start of the first string that seems to have swallowed code.
    suspect_string: Option<usize>,
    /// The start of a string that is known to lack its closing quote.
    open_string: Option<usize>,
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

fn is_operator_char(c: char) -> bool {
    "!$%&*+-/:<=>?@^|~.".contains(c)
}

/// A byte-order mark is left where files were joined, and Ctrl-Z where DOS ended one.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}' || c == '\u{1a}'
}

/// What stands between the brackets, and the whole length, if `text` starts with `#![…]`.
fn inner_attribute(text: &str) -> Option<(&str, usize)> {
    let opened = text.strip_prefix('#')?.trim_start().strip_prefix('!')?.trim_start().strip_prefix('[')?;
    let (inside, rest) = opened.split_once(']')?;
    Some((inside.trim(), text.len() - rest.len()))
}

impl<'a> Lexer<'a> {
    fn run(recovery: Recovery, file: FileId, text: &'a str, open_string: Option<usize>) -> Self {
        let mut lexer = Lexer {
            recovery,
            file,
            text,
            at: 0,
            start: 0,
            output: Tokens { tokens: Vec::new(), docs: Vec::new(), remarks: Vec::new(), send: None },
            errors: Vec::new(),
            externs: ExternWatch::default(),
            ended_in_string: false,
            suspect_string: None,
            open_string,
        };
        if text.starts_with("#!") && inner_attribute(text).is_none() {
            lexer.skip_while(|c| c != '\n');
        }
        lexer.tokens();
        lexer
    }

    fn tokens(&mut self) {
        let mut end = 0;
        while self.errors.len() < MAX_ERRORS {
            self.skip_while(is_blank);
            self.start = self.at;
            let Some(first) = self.rest().chars().next() else { break };
            let Some(kind) = self.token(first) else { continue };
            let line_start = self.text[end..self.start].rfind('\n').map(|at| end + at + 1);
            let indent = line_start.or((end == 0).then_some(0)).map(|line| (self.start - line) as u32);
            self.externs.see(&kind);
            self.output.tokens.push(Token { kind, span: self.span(), indent });
            end = self.at;
        }
        let span = Span::new(self.file, end..end);
        self.output.tokens.push(Token { kind: TokenKind::End, span, indent: Some(0) });
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn lexeme(&self) -> &'a str {
        &self.text[self.start..self.at]
    }

    fn span(&self) -> Span {
        Span::new(self.file, self.start..self.at)
    }

    fn skip_while(&mut self, keep_going: impl Fn(char) -> bool) {
        self.at += self.rest().find(|c| !keep_going(c)).unwrap_or(self.rest().len());
    }

    /// The halves of `[|` and `|]` come apart where a macro's tokens have lost their places.
    fn eat_after_spaces(&mut self, wanted: char) -> bool {
        let after = self.rest().trim_start_matches(' ').strip_prefix(wanted);
        after.inspect(|after| self.at = self.text.len() - after.len()).is_some()
    }

    fn invalid(&mut self, error: Diagnostic) -> TokenKind {
        self.errors.push(error);
        TokenKind::Invalid
    }

    /// Reports the first `length` bytes of the token, as the opening of something that never ends.
    fn unclosed(&mut self, length: usize, what: &str, closer: &str) -> TokenKind {
        let opener = Span::new(self.file, self.start..self.start + length);
        let error = Diagnostic::error(opener, format!("this {what} is never closed"));
        self.invalid(error.label(format!("it opens here, and needs a closing `{closer}`")))
    }

    /// Ends a comment or Rust code that is never closed: with the file, or for an editor before the next phrase.
    fn give_up(&mut self) {
        let starts_phrase = |&(at, _): &(usize, _)| {
            let line = &self.text[self.start + at + 1..];
            ["let ", "pub ", "type ", "effect ", "extern ", ";;"].iter().any(|word| line.starts_with(word))
        };
        let next = self.text[self.start..].match_indices('\n').find(starts_phrase);
        let next = next.filter(|_| self.recovery != Recovery::Skip);
        self.at = next.map_or(self.text.len(), |(at, _)| self.start + at);
    }

    /// `None` for a comment or an inner attribute.
    fn token(&mut self, first: char) -> Option<TokenKind> {
        if self.rest().starts_with("(*") {
            return self.comment();
        } else if let Some((inside, length)) = inner_attribute(self.rest()) {
            self.at += length;
            self.attribute(inside);
            return None;
        }
        self.at += first.len_utf8();
        Some(match first {
            '0'..='9' => self.number(),
            '-' if self.at_negative_float() => self.number(),
            '"' => self.string(),
            '\'' => match literals::char_length(self.rest()) {
                Some(length) => self.character(length),
                None => self.param(),
            },
            '{' if self.externs.expects_code() => self.rust_code("Rust code", ['{', '}'], TokenKind::Rust),
            '#' if self.eat_after_spaces('[') => {
                self.rust_code("attribute", ['[', ']'], TokenKind::Attribute)
            }
            '[' if self.eat_after_spaces('|') => Symbol::OpenArray.into(),
            '|' if self.eat_after_spaces(']') => Symbol::CloseArray.into(),
            _ if is_name_char(first) => self.name(first),
            ';' | ':' | '.' | '(' | ')' | '[' | ']' | '{' | '}' | ',' | '#' => {
                let doubled = ["::", ":=", ";;"].iter().any(|two| self.text[self.start..].starts_with(two));
                self.at += usize::from(doubled);
                self.symbol()
            }
            _ if is_operator_char(first) => {
                self.skip_while(is_operator_char);
                self.symbol()
            }
            _ => self.stray(first),
        })
    }

    fn attribute(&mut self, inside: &str) {
        let span = self.span();
        match inside {
            "send" if self.output.tokens.is_empty() => self.output.send = Some(span),
            "send" => self.errors.push(
                Diagnostic::error(span, "`#![send]` must come first")
                    .help("move it to the top, since it applies to the whole block or file"),
            ),
            _ if inside.split('=').next().is_some_and(|name| name.trim() == "doc") => self.errors.push(
                Diagnostic::error(span, "Eff code has no inner doc comments")
                    .help("put it in the Rust module around the block"),
            ),
            _ => self.errors.push(
                Diagnostic::error(span, "unknown inner attribute").help("the only one in Eff is `#![send]`"),
            ),
        }
    }

    fn symbol(&self) -> TokenKind {
        Symbol::from_text(self.lexeme()).map_or_else(|| TokenKind::Operator(self.lexeme().into()), Into::into)
    }

    fn comment(&mut self) -> Option<TokenKind> {
        let bytes = self.text.as_bytes();
        let mut depth = 0usize;
        while self.at < bytes.len() {
            match bytes[self.at..] {
                [b'(', b'*', ..] => (depth, self.at) = (depth + 1, self.at + 2),
                [b'*', b')', ..] => (depth, self.at) = (depth - 1, self.at + 2),
                _ => self.at += 1,
            }
            if depth == 0 {
                self.record_doc();
                return None;
            }
        }
        self.give_up();
        let kind = self.unclosed(2, "comment", "*)");
        if self.lexeme().contains("(*)")
            && let Some(error) = self.errors.last_mut()
        {
            error.helps.push("`(*)` opens a comment; the multiplication function is `( * )`".into());
        }
        Some(kind)
    }

    fn record_doc(&mut self) {
        let doc = self.lexeme().strip_prefix("(**").and_then(|rest| rest.strip_suffix("*)"));
        if let Some(doc) = doc.filter(|doc| !doc.starts_with('*')) {
            let (list, offset) = match self.remarked() {
                Some(end) => (&mut self.output.remarks, end),
                None => (&mut self.output.docs, self.start as u32),
            };
            list.put_all(doc.trim().lines().map(|line| (offset, format!(" {}", line.trim()))));
        }
    }

    /// The end of what this comment is about, if it follows that on one line and nothing else starts there.
    fn remarked(&self) -> Option<u32> {
        let last = self.output.tokens.iter().rfind(|token| token.kind != Symbol::Semi.into())?;
        let leads_on = match last.kind {
            TokenKind::Symbol(symbol) => {
                matches!(symbol, Symbol::Equal | Symbol::OpenBrace | Symbol::Bar | Symbol::SemiSemi)
            }
            TokenKind::Keyword(Keyword::And) | TokenKind::Attribute(_) => true,
            _ => false,
        };
        let is_last =
            self.rest().trim_start_matches([' ', '\t']).chars().next().is_none_or(|c| "\n;}".contains(c));
        (is_last && !leads_on && !self.text[last.span.end as usize..self.start].contains('\n'))
            .then_some(last.span.end)
    }

    fn name(&mut self, first: char) -> TokenKind {
        self.skip_while(is_name_char);
        let name = self.lexeme();
        if !name.is_ascii() {
            let error = Diagnostic::error(self.span(), format!("the name `{name}` is not ASCII"));
            return self.invalid(error.help("names are made of `a` to `z`, `A` to `Z`, digits, `_` and `'`"));
        }
        match Keyword::from_text(name) {
            Some(keyword) => keyword.into(),
            None if name == "_" || WORD_OPERATORS.contains(&name) => self.symbol(),
            None if first.is_ascii_uppercase() => TokenKind::Upper(name.into()),
            None => TokenKind::Lower(name.into()),
        }
    }

    fn character(&mut self, length: usize) -> TokenKind {
        let inside = &self.rest()[..length];
        self.at += length + 1;
        let error = |message: &str| Diagnostic::error(self.span(), message);
        let error = match literals::unescape(inside).as_deref() {
            _ if inside == "'" => error("this quote needs a backslash").help(r"write `'\''`"),
            Ok(&[byte]) => return TokenKind::Char(byte),
            Ok(bytes) => error(&format!("a `char` is one byte, but this has {}", bytes.len()))
                .help(format!("write a string, in double quotes: `\"{inside}\"`")),
            Err(bad) => error(&format!("unknown escape sequence `{inside}` in a character")).help(bad.help),
        };
        self.invalid(error)
    }

    fn param(&mut self) -> TokenKind {
        if self.rest().starts_with('\\') {
            self.skip_while(|c| c == '\\' || is_name_char(c));
            let error = Diagnostic::error(self.span(), "this character is never closed");
            return self.invalid(error.help(r"a backslash is written `'\\'`, and a quote `'\''`"));
        }
        if !self.rest().starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            self.skip_while(|c| c == '\'');
            let error = Diagnostic::error(
                self.span(),
                "expected a character or the name of a type variable after `'`",
            );
            return self.invalid(error.help("strings are written in double quotes"));
        }
        self.skip_while(is_name_char);
        TokenKind::Param(self.lexeme()[1..].into())
    }

    /// After a `-`. In `x-1.0` nobody means to apply `x`, so there the sign stays an operator.
    fn at_negative_float(&self) -> bool {
        let after_operand = self.text[..self.start].ends_with(|c| is_name_char(c) || c == ')');
        !after_operand && literals::float_length(self.rest()).is_some()
    }

    fn number(&mut self) -> TokenKind {
        let digits = self.start + usize::from(self.lexeme() == "-");
        self.at = digits + literals::float_length(&self.text[digits..]).unwrap_or(0);
        self.skip_while(|c| c.is_alphanumeric() || c == '_');
        literals::number(self.lexeme(), self.span()).unwrap_or_else(|error| self.invalid(*error))
    }

    fn string(&mut self) -> TokenKind {
        let length = literals::string_length(self.rest());
        let Some(length) = length.filter(|_| self.open_string != Some(self.start)) else {
            self.ended_in_string = true;
            self.skip_while(|c| c != '\n');
            return match self.lexeme().char_indices().find(|(_, c)| TYPOGRAPHIC_QUOTES.contains(c)) {
                Some((at, quote)) => self.typographic(self.start + at, quote, "quote", '"'),
                None => self.unclosed(1, "string", "\""),
            };
        };
        let (contents_start, contents) = (self.at, &self.rest()[..length]);
        self.at += length + 1;
        let swallowed_code = ["\nlet ", "\n;;", ";;\n"].iter().any(|code| contents.contains(code))
            || contents.contains('\n') && self.rest().starts_with(is_name_char);
        if swallowed_code {
            self.suspect_string.get_or_insert(self.start);
        }
        match literals::unescape(contents) {
            Ok(bytes) => TokenKind::String(bytes.into()),
            Err(BadEscape { range, help }) => {
                let span = Span::new(self.file, contents_start + range.start..contents_start + range.end);
                let message = format!("unknown escape sequence `{}` in a string", contents[range].trim_end());
                self.invalid(Diagnostic::error(span, message).help(help))
            }
        }
    }

    fn rust_code(&mut self, what: &str, brackets: [char; 2], token: fn(Rc<str>) -> TokenKind) -> TokenKind {
        let Some(length) = rust_code::length(self.rest(), brackets) else {
            self.give_up();
            return self.unclosed(1, what, &brackets[1].to_string());
        };
        let code = &self.rest()[..length];
        self.at += length + 1;
        token(code.into())
    }

    fn typographic(&mut self, at: usize, found: char, what: &str, plain: char) -> TokenKind {
        let span = Span::new(self.file, at..at + found.len_utf8());
        let error = Diagnostic::error(span, format!("`{found}` is a typographic {what}"))
            .label(format!("write `{plain}` here"))
            .note("word processors and web pages put these in place of the plain characters");
        self.invalid(error)
    }

    fn stray(&mut self, found: char) -> TokenKind {
        match found {
            _ if TYPOGRAPHIC_QUOTES.contains(&found) => {
                // The rest of the string is not code.
                self.skip_while(|c| !TYPOGRAPHIC_QUOTES.contains(&c) && c != '"' && c != '\n');
                self.at += self.rest().chars().next().filter(|&c| c != '\n').map_or(0, char::len_utf8);
                self.typographic(self.start, found, "quote", '"')
            }
            '‘' | '’' | '‚' | '′' | '´' => self.typographic(self.start, found, "quote", '\''),
            '‐' | '‑' | '‒' | '–' | '—' | '―' | '−' => {
                self.typographic(self.start, found, "dash", '-')
            }
            _ => {
                let shown = if found.is_ascii_graphic() {
                    format!("`{found}`")
                } else {
                    format!("`{}` (U+{:04X})", found.escape_debug(), u32::from(found))
                };
                let mut error = Diagnostic::error(self.span(), format!("unexpected character {shown}"));
                let plain = [('→', "->"), ('⇒', "=>"), ('≤', "<="), ('≥', ">="), ('≠', "<>"), ('×', "*")];
                if let Some((_, plain)) = plain.iter().find(|(fancy, _)| *fancy == found) {
                    error = error.label(format!("write `{plain}` here"));
                }
                self.invalid(error)
            }
        }
    }
}
