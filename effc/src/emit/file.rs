//! Puts the items of a program in order, with the imports that they need, and prints them.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use super::Emitter;
use super::names::{CELL_ITEMS, RUNTIME_ITEMS, ident};
use crate::ir::{Cells, FunctionId};
use crate::source::Span;

/// Deeper types than this may need more than rustc's default limit on recursion.
const PLAIN_NESTING: usize = 40;

/// `thread_local!` recurses once for each.
const STATICS_PER_MACRO: usize = 16;

/// A generated program.
pub struct Rust {
    /// What stands before the functions, a paragraph each: attributes, imports, types and globals.
    declarations: Vec<TokenStream>,
    pub functions: Vec<Function>,
    /// What stands after them.
    closing: Vec<TokenStream>,
    markers: Vec<(String, Span)>,
}

/// A generated function.
pub struct Function {
    pub name: String,
    /// The functions of the IR that it implements.
    pub sources: Vec<FunctionId>,
    tokens: TokenStream,
}

impl Rust {
    fn paragraphs(&self) -> impl Iterator<Item = &TokenStream> {
        let functions = self.functions.iter().map(|function| &function.tokens);
        self.declarations.iter().chain(functions).chain(&self.closing).filter(|tokens| !tokens.is_empty())
    }

    pub fn text(&self) -> String {
        self.paragraphs().map(print).collect::<Vec<_>>().join("\n")
    }

    /// The braces of the `extern` that a line of the text, counted from 1, belongs to.
    pub fn extern_at(&self, line: usize) -> Option<Span> {
        let text = self.text();
        let before: Vec<&str> =
            text.lines().take(line).skip_while(|line| !line.starts_with("pub mod externs")).collect();
        let comment = before.into_iter().rev().find_map(|line| line.trim_start().strip_prefix("///"))?;
        self.markers.iter().find(|(marker, _)| marker == comment).map(|(_, span)| *span)
    }

    pub(super) fn into_tokens(self) -> TokenStream {
        self.paragraphs().cloned().collect()
    }
}

impl Function {
    pub(super) fn new(name: &Ident, sources: Vec<FunctionId>, tokens: TokenStream) -> Function {
        Function { name: name.to_string(), sources, tokens }
    }

    pub fn text(&self) -> String {
        print(&self.tokens)
    }
}

/// With a blank line between items, apart from imports and statics.
fn print(items: &TokenStream) -> String {
    let mut file: syn::File = syn::parse2(items.clone())
        .unwrap_or_else(|error| unreachable!("generated code is not Rust ({error}): {items}"));
    if matches!(file.items.first(), None | Some(syn::Item::Use(_) | syn::Item::Static(_))) {
        return prettyplease::unparse(&file);
    }
    let printed = std::mem::take(&mut file.items)
        .into_iter()
        .map(|item| prettyplease::unparse(&syn::File { items: vec![item], ..file.clone() }));
    printed.collect::<Vec<_>>().join("\n")
}

impl Emitter<'_> {
    /// `runtime` is the path of the runtime's crate. `closing` writes what follows the functions.
    pub fn file(&self, runtime: TokenStream, closing: impl FnOnce() -> Vec<TokenStream>) -> Rust {
        let functions = self.groups.iter().flat_map(|group| self.group(group)).collect();
        let (closing, markers) = (closing(), self.boundary.markers.take());
        let mut rust = Rust { declarations: self.types.definitions(), functions, closing, markers };
        let whole = |id: &mut FunctionId| *id = self.pieces.get(id).copied().unwrap_or(*id);
        rust.functions.iter_mut().flat_map(|function| &mut function.sources).for_each(whole);
        rust.declarations.push(self.statics());
        let mut mentioned = BTreeSet::new();
        rust.paragraphs().for_each(|tokens| collect_paths(tokens.clone(), &mut mentioned));
        let imports = self.imports(runtime, &mentioned);
        let nesting = self.types.layouts.nesting;
        let limit = (nesting > PLAIN_NESTING && !self.is_library())
            .then(|| (8 * nesting).next_power_of_two().to_string());
        let limit = limit.map(|limit| quote!(#![recursion_limit = #limit]));
        rust.declarations.splice(0..0, [quote!(#limit), imports]);
        rust
    }

    fn statics(&self) -> TokenStream {
        let names = self.globals.values();
        let types = self.globals.keys().map(|global| self.types.ty(self.program.globals[*global].ty));
        if !self.is_library() {
            return quote!(#(static #names: Static<#types> = Static::unset();)*);
        }
        let declare = |(name, ty)| quote!(static #name: Global<#ty> = const { Global::unset() };);
        let statics: Vec<TokenStream> = names.zip(types).map(declare).collect();
        statics.chunks(STATICS_PER_MACRO).map(|chunk| quote!(thread_local! { #(#chunk)* })).collect()
    }

    fn imports(&self, runtime: TokenStream, mentioned: &BTreeSet<String>) -> TokenStream {
        let among = |items: &[&str]| -> Vec<TokenStream> {
            let names = items.iter().filter(|item| mentioned.contains(**item)).map(|item| ident(item));
            names.map(|name| quote!(#name)).collect()
        };
        let import = |path: TokenStream, items: Vec<TokenStream>| match &items[..] {
            [] => quote!(),
            [only] if only.to_string().starts_with("self") => quote!(use #path as rt;),
            [only] => quote!(use #path::#only;),
            _ => quote!(use #path::{#(#items),*};),
        };
        let cells = if self.program.cells == Cells::Plain { quote!(plain) } else { quote!(versioned) };
        let root =
            mentioned.contains("rt").then(|| quote!(self as rt)).into_iter().chain(among(RUNTIME_ITEMS));
        [import(quote!(#runtime::#cells), among(CELL_ITEMS)), import(runtime, root.collect())]
            .into_iter()
            .collect()
    }
}

/// Finds the identifiers that start a path. Those that declare the variants of an `enum` do not,
/// and neither do those in a module, which has its own scope.
fn collect_paths(tokens: TokenStream, found: &mut BTreeSet<String>) {
    let (mut colons, mut in_enum) = (0, false);
    for token in tokens {
        match &token {
            TokenTree::Group(variants) if std::mem::take(&mut in_enum) => {
                let fields =
                    variants.stream().into_iter().filter(|token| matches!(token, TokenTree::Group(_)));
                collect_paths(fields.collect(), found);
            }
            TokenTree::Ident(name) if name == "mod" => return,
            TokenTree::Group(group) => collect_paths(group.stream(), found),
            TokenTree::Ident(name) if name == "enum" => in_enum = true,
            TokenTree::Ident(name) if colons < 2 => _ = found.insert(name.to_string()),
            _ => {}
        }
        colons =
            if matches!(token, TokenTree::Punct(mark) if mark.as_char() == ':') { colons + 1 } else { 0 };
    }
}
