//! The two macros: get the source, hand it to the compiler, and give rustc its code or its errors.

use std::path::Path;

use effc::diagnostics::Diagnostic;
use effc::embed::{Delivery, Embedding, Form};
use effc::source::{FileId, Sources};
use effc::syntax::token::Tokens;
use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::files::CrateFiles;
use crate::layout::Layout;
use crate::manifest::runtime_crate;
use crate::report::Places;

/// `eff!`
pub fn block(input: proc_macro::TokenStream) -> TokenStream {
    let mut layout = Layout::of(input);
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let file = sources.add_text(proc_macro::Span::call_site().file(), std::mem::take(&mut layout.text));
    let mut tokens = effc::syntax::lex(file, &sources.files[file].text, &mut diagnostics);
    tokens.docs.append(&mut layout.docs);
    tokens.docs.sort_by_key(|(offset, _)| *offset);
    let input = Input { sources, files: CrateFiles::new(), tokens, diagnostics };
    input.expand(Some((file, &layout)), Span::call_site())
}

/// `include_eff!`
pub fn file(input: TokenStream) -> TokenStream {
    let Ok(path) = syn::parse2::<syn::LitStr>(input.clone()) else {
        let message = "expected the path of a file, as in `include_eff!(\"src/x.eff\")`";
        return syn::Error::new_spanned(input, message).into_compile_error();
    };
    let mut files = CrateFiles::new();
    let loaded = match files.read(Path::new(&path.value())) {
        Ok(loaded) => loaded,
        Err(error) => {
            let message = effc::source::cannot_read(&path.value(), &error);
            let message = format!("{message}\nnote: the path starts at the crate's root");
            return syn::Error::new(path.span(), message).into_compile_error();
        }
    };
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let file = sources.add(loaded.name, loaded.bytes, &mut diagnostics);
    let tokens = effc::syntax::lex(file, &sources.files[file].text, &mut diagnostics);
    Input { sources, files, tokens, diagnostics }.expand(None, path.span())
}

struct Input {
    sources: Sources,
    files: CrateFiles,
    tokens: Tokens,
    diagnostics: Vec<Diagnostic>,
}

impl Input {
    /// Messages about anything but the `block` point at `elsewhere`.
    fn expand(mut self, block: Option<(FileId, &Layout)>, elsewhere: Span) -> TokenStream {
        let runtime = match runtime_crate() {
            Ok(name) => name,
            Err(error) => return error.into_compile_error(),
        };
        let original = |span: effc::source::Span| {
            let (_, layout) = block.filter(|(file, _)| *file == span.file)?;
            let braces = layout.braces_at(span.start as usize)?.clone();
            Some(proc_macro::TokenStream::from(proc_macro::TokenTree::from(braces)).into())
        };
        let locate = |span: effc::source::Span| match block.filter(|(file, _)| *file == span.file) {
            Some((_, layout)) => layout.spans(span.range()).0.into(),
            None => elsewhere,
        };
        let embedding = Embedding {
            runtime: quote!(::#runtime),
            original: &original,
            locate: &locate,
            delivery: Delivery::Macro,
        };
        let compiled =
            embedding.compile(&mut self.sources, &mut self.files, &self.tokens, &mut self.diagnostics);
        let places = Places { sources: &self.sources, block, elsewhere };
        let Some((form, code)) = compiled else { return places.errors(&self.diagnostics) };
        if let Some(objection) = crate::position::objection(form) {
            return syn::Error::new(Span::call_site(), objection).into_compile_error();
        }
        let (dependencies, warnings) = (self.files.dependencies(), places.warnings(&self.diagnostics));
        match form {
            Form::Items => quote!(#dependencies #warnings #code),
            Form::Expression => quote!({ #dependencies #warnings #code }),
        }
    }
}
