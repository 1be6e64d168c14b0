//! Lays Rust's tokens out as the text that they were written as, at the same lines and columns, and
//! remembers which token stands where. Eff's lexer then divides it in Eff's way: `+.` is one token
//! there, `r#get` is three, and `(* *)` is none.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;

use proc_macro::{Delimiter, Group, Literal, Spacing, Span, TokenStream, TokenTree};

#[derive(Default)]
pub struct Layout {
    pub text: String,
    /// The lines of doc comments, each with the offset at which it stood.
    pub docs: Vec<(u32, String)>,
    tokens: Vec<(Range<usize>, Span)>,
    /// By the offset of the opening brace or bracket.
    braces: HashMap<usize, Group>,
    line_breaks: usize,
    /// The line and column at which the last token ended in the source.
    end: (usize, usize),
    /// Whether the last token is punctuation that runs on into the next.
    joint: bool,
}

impl Layout {
    pub fn of(input: TokenStream) -> Layout {
        let mut layout = Layout::default();
        layout.stream(input);
        layout
    }

    /// The first and the last token that `range` touches.
    pub fn spans(&self, range: Range<usize>) -> (Span, Span) {
        let Some(final_token) = self.tokens.len().checked_sub(1) else {
            return (Span::call_site(), Span::call_site());
        };
        let first = self.tokens.partition_point(|(place, _)| place.end <= range.start).min(final_token);
        let after = self.tokens.partition_point(|(place, _)| place.start < range.end);
        (self.tokens[first].1, self.tokens[after.saturating_sub(1).max(first)].1)
    }

    pub fn braces_at(&self, offset: usize) -> Option<&Group> {
        self.braces.get(&offset)
    }

    fn stream(&mut self, stream: TokenStream) {
        let trees: Vec<_> = stream.into_iter().collect();
        let mut rest = &trees[..];
        while let Some((tree, after)) = rest.split_first() {
            if let Some((doc, after)) = doc_comment(rest) {
                let offset = self.text.len() as u32;
                self.docs.extend(doc.split('\n').map(|line| (offset, line.to_owned())));
                rest = after;
                continue;
            }
            match tree {
                TokenTree::Group(group) => self.group(group),
                TokenTree::Ident(ident) => self.token(&ident.to_string(), ident.span()),
                TokenTree::Literal(literal) => self.token(&spelling(literal), literal.span()),
                TokenTree::Punct(punct) => {
                    self.token(&punct.to_string(), punct.span());
                    self.joint = punct.spacing() == Spacing::Joint;
                }
            }
            rest = after;
        }
    }

    fn group(&mut self, group: &Group) {
        let (open, close) = match group.delimiter() {
            // What a `macro_rules!` fragment stood for stays together.
            Delimiter::None if group.stream().into_iter().nth(1).is_none() => {
                return self.stream(group.stream());
            }
            Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{", "}"),
        };
        self.token(open, group.span_open());
        if matches!(group.delimiter(), Delimiter::Brace | Delimiter::Bracket) {
            self.braces.insert(self.text.len() - 1, group.clone());
        }
        let is_comment = is_unplaced_comment(group);
        self.joint = is_comment;
        self.stream(group.stream());
        self.joint |= is_comment;
        self.token(close, group.span_close());
    }

    /// Tokens from other macros have places in no order, and editors may give none. Then one space
    /// goes between them.
    fn token(&mut self, text: &str, span: Span) {
        let (start, end) = ((span.line(), span.column()), (span.end().line(), span.end().column()));
        let breaks = start.0.saturating_sub(self.line_breaks + 1);
        let spaces = if std::mem::take(&mut self.joint) {
            0
        } else if breaks > 0 || self.text.is_empty() {
            self.text.extend(std::iter::repeat_n('\n', breaks));
            self.line_breaks += breaks;
            start.1.saturating_sub(1)
        } else if start.0 == self.end.0 && start >= self.end && end > start {
            start.1 - self.end.1
        } else {
            1
        };
        self.text.extend(std::iter::repeat_n(' ', spaces));
        self.tokens.push((self.text.len()..self.text.len() + text.len(), span));
        self.text.push_str(text);
        self.end = end;
    }
}

/// Whether `group` is `(* … *)`, where its tokens have no places to tell that from `( * … * )`. Only an operator
/// in brackets can be mistaken for it, and none is as long as a row of stars.
fn is_unplaced_comment(group: &Group) -> bool {
    const LONGEST_OPERATOR: usize = 4;
    let is_star = |tree: &TokenTree| matches!(tree, TokenTree::Punct(mark) if *mark == '*');
    let first = (group.delimiter() == Delimiter::Parenthesis).then(|| group.stream().into_iter().next());
    let Some(star) = first.flatten().filter(is_star) else { return false };
    let place = |span: Span| (span.line(), span.column());
    let (open, star) = (group.span_open(), place(star.span()));
    if place(open) < place(open.end()) && (place(open.end())..place(group.span_close())).contains(&star) {
        return false;
    }
    let trees: Vec<_> = group.stream().into_iter().collect();
    let runs_on =
        |tree: &TokenTree| matches!(tree, TokenTree::Punct(mark) if mark.spacing() == Spacing::Joint);
    trees.split_last().is_some_and(|(last, before)| {
        is_star(last) && (trees.len() > LONGEST_OPERATOR || !before.iter().all(runs_on))
    })
}

/// The text of the `#[doc = "…"]` that `trees` start with, and what follows it.
fn doc_comment(trees: &[TokenTree]) -> Option<(String, &[TokenTree])> {
    let (attribute, rest) = match trees {
        [TokenTree::Punct(hash), TokenTree::Group(attribute), rest @ ..] if *hash == '#' => (attribute, rest),
        _ => return None,
    };
    match syn::parse(attribute.stream()).ok()? {
        syn::MetaNameValue {
            path,
            value: syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }),
            ..
        } if path.is_ident("doc") => Some((text.value(), rest)),
        _ => None,
    }
}

/// A string, raw or not, or a character means what it does in Rust, and is spelled with Eff's escapes.
fn spelling(literal: &Literal) -> String {
    let written = literal.to_string();
    if !written.ends_with(['"', '#', '\'']) {
        return written;
    }
    let bytes = match syn::parse(TokenTree::from(literal.clone()).into()) {
        Ok(syn::Lit::Str(text)) => text.value().into_bytes(),
        Ok(syn::Lit::ByteStr(bytes)) => bytes.value(),
        Ok(syn::Lit::Char(c)) if c.value().is_ascii() => {
            return format!("'{}'", (c.value() as u8).escape_ascii());
        }
        // Without an escape, `b'a'` is a name in Eff.
        Ok(syn::Lit::Byte(byte)) if written.contains('\\') => {
            return format!("'{}'", byte.value().escape_ascii());
        }
        _ => return written,
    };
    let mut text = String::from('"');
    for chunk in bytes.utf8_chunks() {
        let escaped = chunk.valid().replace('\\', "\\\\").replace('"', "\\\"");
        text.push_str(&escaped.replace('\n', "\\n").replace('\r', "\\r"));
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text + "\""
}
