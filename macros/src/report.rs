//! Turns diagnostics into what makes rustc show them. On stable Rust that is `compile_error!`, which
//! has one span, and the use of a deprecated item.

use effc::diagnostics::Diagnostic;
use effc::source::{self, FileId, Sources};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use crate::layout::Layout;

pub struct Places<'a> {
    pub sources: &'a Sources,
    /// The source that is made of Rust's tokens, if there is one.
    pub block: Option<(FileId, &'a Layout)>,
    /// Where a message points that is about any other source.
    pub elsewhere: Span,
}

/// A text for rustc to show, from the first span to the second.
type Message = (String, (Span, Span));

impl Places<'_> {
    /// One invocation, whose arguments rustc expands and reports. So it can stand for an expression
    /// or for items, which a block with errors may not reveal.
    pub fn errors(&self, diagnostics: &[Diagnostic]) -> TokenStream {
        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        let errors = errors.flat_map(|error| self.messages(error)).map(|(text, (start, end))| {
            let arguments = quote_spanned!(end=> { #text });
            quote_spanned!(start=> ::core::compile_error! #arguments)
        });
        quote!(::core::compile_error! { ::core::concat!(#(#errors),*) })
    }

    pub fn warnings(&self, diagnostics: &[Diagnostic]) -> TokenStream {
        let warnings = diagnostics.iter().map(|warning| {
            let (text, (start, _)) = self.messages(warning).swap_remove(0);
            let mention = Ident::new("EFF_WARNING", start);
            quote!(const _: () = { #[deprecated(note = #text)] const EFF_WARNING: () = (); #mention };)
        });
        warnings.collect()
    }

    fn tokens_at(&self, span: source::Span) -> Option<(Span, Span)> {
        let (_, layout) = self.block.filter(|(file, _)| *file == span.file)?;
        let (start, end) = layout.spans(span.range());
        Some((start.into(), end.into()))
    }

    /// The diagnostic itself, and then each secondary label that has a token to point at.
    fn messages(&self, diagnostic: &Diagnostic) -> Vec<Message> {
        let Some(place) = self.tokens_at(diagnostic.primary.span) else {
            let rendered = diagnostic.render(self.sources);
            let text = rendered.split_once(": ").map_or(&*rendered, |(_severity, text)| text);
            return vec![(text.to_owned(), (self.elsewhere, self.elsewhere))];
        };
        let mut lines = vec![diagnostic.message.clone()];
        let label = &diagnostic.primary.message;
        lines.extend((!diagnostic.message.contains(label)).then(|| label.clone()));
        let mut labels = Vec::new();
        for label in &diagnostic.secondary {
            match self.tokens_at(label.span).filter(|_| diagnostic.is_error()) {
                Some(place) => labels.push((format!("note: {}", label.message), place)),
                None => lines.push(format!("note: {}: {}", self.sources.location(label.span), label.message)),
            }
        }
        lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
        lines.extend(diagnostic.helps.iter().map(|help| format!("help: {help}")));
        std::iter::once((lines.join("\n"), place)).chain(labels).collect()
    }
}
