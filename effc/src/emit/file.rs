//! Puts the items of a program in order, with the imports that they need, and prints them.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use super::analysis::groups::Group;
use super::fold::fold;
use super::names::{CELL_ITEMS, Namer, RUNTIME_ITEMS, ident, snake_case};
use super::{Emitter, Scale};
use crate::collections::{Arrange, FxHashMap, Gather};
use crate::ir::FunctionId;
use crate::source::{Home, Span};

/// Deeper types than this may need more than rustc's default limit on recursion.
const PLAIN_NESTING: usize = 40;

/// `thread_local!` recurses once for each.
const STATICS_PER_MACRO: usize = 16;

/// No module of a large program has much more than its share of so many.
const FEWEST_UNITS: usize = 3;

/// What a module cannot be called, since generated code starts paths with it.
const TAKEN_BY_PATHS: &[&str] =
    &["rt", "externs", "effc_runtime", "std", "core", "bool", "str", "u8", "i64", "u64", "f64", "usize"];

/// A generated program.
pub struct Rust {
    /// What stands before the functions, a paragraph each: attributes, imports, types and globals.
    declarations: Vec<TokenStream>,
    pub functions: Vec<Function>,
    /// The name of each `mod`, in order.
    modules: Vec<Ident>,
    /// What stands after them.
    closing: Vec<TokenStream>,
    markers: Vec<(String, Span)>,
    pub scale: Scale,
}

/// A generated function.
pub struct Function {
    pub name: String,
    /// The functions of the IR that it implements.
    pub sources: Vec<FunctionId>,
    /// Which `mod` it is in, if any.
    module: Option<usize>,
    tokens: TokenStream,
}

impl Rust {
    fn functions_in(&self, module: Option<usize>) -> impl Iterator<Item = &TokenStream> {
        self.functions
            .iter()
            .filter(move |function| function.module == module)
            .map(|function| &function.tokens)
    }

    /// All but the modules, which go between the two parts.
    fn paragraphs(&self) -> [Vec<&TokenStream>; 2] {
        let parts =
            [self.declarations.iter().gather(), self.functions_in(None).chain(&self.closing).gather()];
        parts.map(|part: Vec<&TokenStream>| part.into_iter().filter(|tokens| !tokens.is_empty()).gather())
    }

    /// Names are distinct throughout the file, so each module can see all, and be seen by all.
    fn module_items(&self, module: usize, attribute: &TokenStream) -> Vec<TokenStream> {
        let mut items: Vec<_> = self.functions_in(Some(module)).map(published).gather();
        items.splice(0..0, (!items.is_empty()).then(|| quote!(#attribute use super::*;)));
        items
    }

    pub fn text(&self) -> String {
        let module = |(id, name): (usize, &Ident)| {
            let items: Vec<_> =
                self.module_items(id, &quote!(#[allow(unused_imports)])).iter().map(print).gather();
            if items.is_empty() {
                return format!("/// All of it is inlined or unused.\nmod {name} {{}}\n");
            }
            let indented =
                |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("    {line}\n") };
            let inside: String = items.join("\n").lines().map(indented).gather();
            format!("use {name}::*;\nmod {name} {{\n{inside}}}\n")
        };
        let [before, after] = self.paragraphs().map(|part| part.into_iter().map(print));
        before.chain(self.modules.iter().enumerate().map(module)).chain(after).gather::<Vec<_>>().join("\n")
    }

    /// The braces of the `extern` that a line of the text, counted from 1, belongs to.
    pub fn extern_at(&self, line: usize) -> Option<Span> {
        let text = self.text();
        let before: Vec<&str> =
            text.lines().take(line).skip_while(|line| !line.starts_with("pub mod externs")).gather();
        let comment = before.into_iter().rev().find_map(|line| line.trim_start().strip_prefix("///"))?;
        self.markers.iter().find(|(marker, _)| marker == comment).map(|(_, span)| *span)
    }

    pub(super) fn into_tokens(self) -> TokenStream {
        let modules = self.modules.iter().enumerate().filter_map(|(id, name)| {
            // A host may forbid the lint, which it never sees here anyway.
            let items = Some(self.module_items(id, &quote!())).filter(|items| !items.is_empty())?;
            Some(quote!(use self::#name::*; mod #name { #(#items)* }))
        });
        let [before, after] = self.paragraphs();
        quote!(#(#before)* #(#modules)* #(#after)*)
    }
}

impl Function {
    pub(super) fn new(name: &Ident, sources: Vec<FunctionId>, tokens: TokenStream) -> Function {
        Function { name: name.to_string(), sources, module: None, tokens }
    }

    pub fn text(&self) -> String {
        print(&self.tokens)
    }
}

/// The `items` of a function, with `pub` on each.
fn published(items: &TokenStream) -> TokenStream {
    let mut published = TokenStream::new();
    for token in
        items.clone().into_iter().filter(|token| !matches!(token, TokenTree::Ident(word) if word == "pub"))
    {
        let starts_item = matches!(&token, TokenTree::Ident(word) if word == "fn" || word == "enum");
        published.extend(starts_item.then(|| quote!(pub)));
        published.extend([token]);
    }
    published
}

/// With a blank line between items, apart from imports and statics.
fn print(items: &TokenStream) -> String {
    let mut file: syn::File = syn::parse2(items.clone())
        .unwrap_or_else(|error| unreachable!("generated code is not Rust ({error}): {items}"));
    if matches!(file.items.first(), None | Some(syn::Item::Use(_) | syn::Item::Static(_))) {
        return prettyplease::unparse(&file);
    }
    let printed = std::mem::take(&mut file.items).into_iter().map(|item| {
        // A module has the program's own Rust, whose strings may span lines.
        let is_generated = !matches!(item, syn::Item::Mod(_));
        let text = prettyplease::unparse(&syn::File { items: vec![item], ..file.clone() });
        if is_generated { fold(&text) } else { text }
    });
    printed.gather::<Vec<_>>().join("\n")
}

impl Emitter<'_> {
    /// `runtime` is the path of the runtime's crate. `closing` writes what follows the functions.
    pub fn file(&self, runtime: TokenStream, closing: impl FnOnce() -> Vec<TokenStream>) -> Rust {
        let items = |group: &Group| {
            let its_loop = self.loop_of(group.head).filter(|it| it.cycle.states[0] == group.head);
            its_loop.map(|it| self.loop_items(it)).into_iter().chain([self.group(group)])
        };
        let mut functions: Vec<_> = self.groups.iter().flat_map(items).gather();
        let modules = self.modules(&mut functions);
        let (closing, markers) = (closing(), self.boundary.markers.take());
        let declarations = self.types.definitions(&mut self.lints.borrow_mut());
        let mut rust = Rust { declarations, functions, modules, closing, markers, scale: self.scale };
        let whole = |id: &mut FunctionId| *id = self.pieces.get(id).map_or(*id, |piece| piece.whole);
        rust.functions.iter_mut().flat_map(|function| &mut function.sources).for_each(whole);
        rust.declarations.push(self.statics());
        let mut mentioned = BTreeSet::new();
        let functions = rust.functions.iter().map(|function| &function.tokens);
        let all = rust.declarations.iter().chain(functions).chain(&rust.closing);
        all.for_each(|tokens| collect_paths(tokens.clone(), &mut mentioned));
        let imports = self.imports(runtime, &mentioned);
        let nesting = self.types.layouts.nesting;
        let limit = (nesting > PLAIN_NESTING && !self.is_library())
            .then(|| (8 * nesting).next_power_of_two().to_string());
        let limit = limit.map(|limit| quote!(#![recursion_limit = #limit]));
        // A library is in a module that allows all of them.
        let lints = self.lints.borrow().allowed().filter(|_| !self.is_library());
        rust.declarations.splice(0..0, [quote!(#limit #lints), imports]);
        rust
    }

    /// Puts the `functions` in modules, and gives their names: the program's own, then the standard ones of which
    /// something is left, and then those for the rest of any that is too large to be one of rustc's units.
    fn modules(&self, functions: &mut [Function]) -> Vec<Ident> {
        let span = |function: &Function| self.program.functions[*function.sources.first()?].origin.span;
        let places: Vec<_> = functions.iter().map(|it| self.declarations.modules.place(span(it)?)).gather();
        let mut namer = Namer::avoiding(TAKEN_BY_PATHS);
        let mut modules: Vec<_> = self.declarations.modules.all.iter().gather();
        modules.retain(|(id, module)| Home::of(module.file) == Home::Program || places.contains(&Some(*id)));
        modules.arrange_by_key(|(_, module)| Home::of(module.file) != Home::Program);
        let mut names: Vec<Ident> =
            modules.iter().map(|(_, module)| namer.fresh(snake_case(&module.name.to_lowercase()))).gather();

        let size = |function: &Function| self.functions[&function.sources[0]].body.size();
        let total: usize = functions.iter().map(size).sum();
        let largest = if self.scale == Scale::Large { total / FEWEST_UNITS } else { usize::MAX };
        // For each place, the module that is being filled, and how much that has.
        let mut filling = FxHashMap::default();
        for (function, place) in functions.iter_mut().zip(places) {
            let own = || modules.iter().position(|(id, _)| place == Some(*id));
            let (module, filled) = filling.entry(place).or_insert_with(|| (own(), 0));
            if *filled > largest {
                let name = own().map_or("rest".to_owned(), |index| format!("{}_rest", names[index]));
                (*module, *filled) = (Some(names.len()), 0);
                names.push(namer.fresh(name));
            }
            (function.module, *filled) = (*module, *filled + size(function));
        }
        names
    }

    fn statics(&self) -> TokenStream {
        let names = self.globals.values();
        let types = self.globals.keys().map(|global| self.types.ty(self.program.globals[*global].ty));
        if self.target.lends_globals() {
            return quote!(#(static #names: Static<#types> = Static::unset();)*);
        }
        let declare = |(name, ty)| quote!(static #name: Global<#ty> = const { Global::unset() };);
        let statics: Vec<TokenStream> = names.zip(types).map(declare).gather();
        statics.chunks(STATICS_PER_MACRO).map(|chunk| quote!(thread_local! { #(#chunk)* })).collect()
    }

    fn imports(&self, runtime: TokenStream, mentioned: &BTreeSet<String>) -> TokenStream {
        let among = |items: &[&str]| -> Vec<TokenStream> {
            let names = items.iter().filter(|item| mentioned.contains(**item)).map(|item| ident(item));
            names.map(|name| quote!(#name)).gather()
        };
        let import = |path: TokenStream, items: Vec<TokenStream>| match &items[..] {
            [] => quote!(),
            [only] if only.to_string().starts_with("self") => quote!(use #path as rt;),
            [only] => quote!(use #path::#only;),
            _ => quote!(use #path::{#(#items),*};),
        };
        let cells = self.cells_module();
        let root =
            mentioned.contains("rt").then(|| quote!(self as rt)).into_iter().chain(among(RUNTIME_ITEMS));
        [import(quote!(#runtime::#cells), among(CELL_ITEMS)), import(runtime, root.gather())]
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
