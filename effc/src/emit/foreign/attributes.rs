//! What the source writes on an item for Rust: its doc comment, its attributes and its visibility.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::collections::Gather;
use crate::declarations::RustCode;
use crate::emit::Emitter;
use crate::emit::names::ident;
use crate::source;

/// The lines of a doc comment as attributes, or else this text.
pub fn documented(lines: &[String], otherwise: &str) -> TokenStream {
    let otherwise = format!(" {otherwise}");
    if lines.is_empty() { quote!(#[doc = #otherwise]) } else { quote!(#(#[doc = #lines])*) }
}

/// The same `tokens`, for which rustc points to `span`.
pub fn moved(tokens: impl ToTokens, span: Span) -> TokenStream {
    let token = |mut token: TokenTree| {
        let place = token.span().located_at(span);
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), moved(group.stream(), span)).into();
        }
        token.set_span(place);
        token
    };
    tokens.into_token_stream().into_iter().map(token).collect()
}

impl Emitter<'_> {
    /// Where rustc should point for what is written at `span`. Names resolve as in other generated code.
    pub fn located(&self, span: source::Span) -> Span {
        self.embedding
            .map_or_else(Span::call_site, |embedding| Span::call_site().located_at((embedding.locate)(span)))
    }

    /// The host's own tokens for the braces or the brackets of `code`, if it came from there.
    pub fn original(&self, code: &RustCode) -> Option<TokenStream> {
        (self.embedding?.original)(code.span)
    }

    /// Those on the name at this span, other than `#[rust]`. An executable has no use for them.
    pub fn attributes(&self, name: source::Span) -> TokenStream {
        let attribute = |code: &RustCode| {
            let parsed = || syn::parse_str(&format!("[{}\n]", code.text));
            match self.original(code).map_or_else(parsed, Ok) {
                Ok(brackets) => quote!(# #brackets),
                Err(error) => {
                    let error = error.into_compile_error();
                    quote!(#[doc = #error])
                }
            }
        };
        self.declarations
            .attributes(name)
            .others
            .iter()
            .filter(|_| self.is_library())
            .map(attribute)
            .collect()
    }

    /// Whether any attribute of the program passes the test.
    pub fn has_attribute(&self, test: impl Fn(&RustCode) -> bool) -> bool {
        self.is_library() && self.declarations.attributes.values().flat_map(|it| &it.others).any(test)
    }

    /// That of the name at this span, as it is written `depth` modules inside the block's.
    pub fn visibility(&self, name: source::Span, depth: usize) -> TokenStream {
        let restriction =
            self.declarations.attributes(name).restriction.as_ref().filter(|_| self.is_library());
        let Some(RustCode { text, .. }) = restriction else { return quote!(pub) };
        let words = text.split(' ').filter(|word| !["in", "::", "self"].contains(word));
        let mut path: Vec<_> = words.map(ident).gather();
        if path.first().is_none_or(|first| first != "crate") {
            // The Rust module of an import is inside the block's.
            let is_imported = self.declarations.modules.place(name).is_some();
            path.drain(..usize::from(is_imported && path.first().is_some_and(|first| first == "super")));
            path.splice(0..0, std::iter::repeat_n(ident("super"), depth));
        }
        if path.is_empty() { quote!() } else { quote!(pub(in #(#path)::*)) }
    }
}
