//! A program as part of a host's crate.
//!
//! All that is generated is in one private module, out of reach of the host's names, and the items
//! that the host uses are in that module's `externs`. Only the host's own Rust stands outside, in its
//! own scope: as the implementation of the trait `Externs`, or as the arguments of a block's function.

mod functions;
mod steps;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::foreign::{
    Boundary, argument_names, documented, extern_type, extern_value, type_name, value_name,
};
use super::{Emitter, Prepared, Target};
use crate::declarations::{Definition, ExternId, Foreign, OperationId, Provider, RustCode, TypeDeclId};
use crate::diagnostics::Diagnostic;
use crate::export::Library;
use crate::resolve::tree::Export;
use crate::source::{Sources, Span};
use crate::{core, ir};

/// What the generated code is going to be part of.
pub struct Embedding<'a> {
    /// The path of the runtime's crate.
    pub runtime: TokenStream,
    /// The host's own tokens for the braces at a span, if they came from there.
    pub original: &'a dyn Fn(Span) -> Option<TokenStream>,
    /// rustc does not warn about what a macro gives, and the host may forbid allowing it to.
    pub is_macro: bool,
}

/// Items, or the statements and the value of a block if the library [is an
/// expression](Library::is_expression).
pub fn emit_library(
    program: &ir::Program,
    core: &core::Program,
    sources: &Sources,
    library: &Library,
    embedding: &Embedding,
) -> Result<TokenStream, Vec<Diagnostic>> {
    let names = PublicNames::new(core, library)?;
    let prepared = Prepared::new(program);
    let (emitter, groups) = Emitter::new(&prepared, core, sources, Target::Library(&names));
    let writer = Writer { emitter: &emitter, library, embedding, names: &names };
    let module = names.module();
    let outside = writer.outside(&module);
    let inside = emitter.file(&groups, embedding.runtime.clone(), |_| writer.inside()).into_tokens();
    if let Some(error) = writer.stranded_closure() {
        return Err(vec![error]);
    }
    let allow = (!embedding.is_macro).then(|| quote!(#[allow(warnings)]));
    let unlinted =
        quote!(#allow #[allow(clippy::all, clippy::nursery, clippy::pedantic, clippy::restriction)]);
    let allow = allow.map(|_| quote!(#[allow(unused_imports)]));
    let exported = &names.all;
    let code = quote!(#unlinted mod #module { #inside } #outside);
    Ok(match library.is_expression() {
        true => code,
        false if exported.is_empty() => quote!(const _: () = { #code };),
        false => quote!(#code #allow pub use #module::externs::{#(#exported),*};),
    })
}

/// The Rust names of what is `pub`.
pub struct PublicNames {
    types: Vec<(TypeDeclId, Ident)>,
    traits: FxHashMap<OperationId, Ident>,
    functions: Vec<Ident>,
    all: Vec<Ident>,
}

impl PublicNames {
    fn new(core: &core::Program, library: &Library) -> Result<Self, Vec<Diagnostic>> {
        let (mut seen, mut errors, mut all) = (FxHashMap::default(), Vec::new(), Vec::new());
        let mut claim = |name: Ident, export: &Export| {
            if let Some(first) = seen.insert(name.clone(), export.span) {
                let error =
                    Diagnostic::error(export.span, format!("two `pub` items would both be `{name}` in Rust"));
                errors.push(error.secondary(first, "this is the other").help("rename one of them"));
            }
            all.push(name.clone());
            name
        };
        let declarations = &core.declarations;
        let types = library
            .types
            .iter()
            .map(|(id, export)| (*id, claim(type_name(&declarations.types[*id].name), export)))
            .collect();
        let traits = library
            .operations
            .iter()
            .map(|(id, export)| (*id, claim(type_name(&declarations.operations[*id].name), export)))
            .collect();
        let functions = library.functions.iter().map(|function| match &function.export {
            Some((var, export)) => {
                claim(value_name(core.binders[*var].name.as_deref().unwrap_or_default()), export)
            }
            None => format_ident!("run"),
        });
        let functions = functions.collect();
        if let Some((_, done)) =
            library.operations.iter().find(|(id, _)| declarations.operations[*id].name == "Done")
        {
            let error = Diagnostic::error(done.span, "a `pub` operation cannot be called `Done`");
            errors.push(error.note("`Step::Done` holds the result of a function"));
        }
        if errors.is_empty() { Ok(PublicNames { types, traits, functions, all }) } else { Err(errors) }
    }

    /// Keeps these names from the mirrors of other types.
    pub(super) fn reserve(&self, boundary: &Boundary) {
        for name in &self.all {
            boundary.mirror_names.borrow_mut().reserve(name);
        }
        boundary.mirrors.borrow_mut().extend(self.types.iter().cloned());
    }

    /// Blocks that share a module have different exports, so the first tells them apart.
    fn module(&self) -> Ident {
        let first = self.all.first().map_or("block".to_owned(), Ident::to_string);
        let spelled = first.trim_start_matches("r#").chars().map(|letter| match letter.is_uppercase() {
            true => format!("0{}", letter.to_ascii_lowercase()),
            false => letter.to_string(),
        });
        format_ident!("__eff_{}", spelled.collect::<String>())
    }
}

struct Writer<'a> {
    emitter: &'a Emitter<'a>,
    library: &'a Library,
    embedding: &'a Embedding<'a>,
    names: &'a PublicNames,
}

impl Writer<'_> {
    fn braces(&self, code: &RustCode) -> syn::Result<TokenStream> {
        (self.embedding.original)(code.span).map_or_else(|| code.tokens(), Ok)
    }

    /// The `extern`s that the program writes and that this provides, whether it uses them or not.
    fn written_externs(&self, provider: Provider) -> impl Iterator<Item = (ExternId, &RustCode)> {
        let externs = self
            .emitter
            .core
            .declarations
            .externs
            .iter()
            .filter(move |(_, declared)| declared.provider == provider);
        externs.filter_map(|(id, declared)| Some((id, declared.code.as_ref()?)))
    }

    /// The `extern type`s that the program writes, by their names in the module.
    fn written_types(&self) -> impl Iterator<Item = (Ident, &RustCode)> {
        self.emitter.core.declarations.types.iter().filter_map(|(id, declared)| match &declared.definition {
            Definition::Extern(code) if self.emitter.held_closure(id).is_none() => {
                Some((self.emitter.mirror(id), code))
            }
            _ => None,
        })
    }

    fn outside(&self, module: &Ident) -> TokenStream {
        let mirrors = quote!(#module::externs::);
        let types = self.written_types().map(|(name, code)| {
            let ty = extern_type(self.braces(code));
            quote!(type #name = #ty;)
        });
        let functions = self.written_externs(Provider::Code).map(|(id, code)| {
            let function = self.emitter.extern_function(id, extern_value(self.braces(code)), &mirrors);
            quote!(#[inline] #function)
        });
        let run = self.library.is_expression().then(|| {
            let locals =
                self.written_externs(Provider::Host).map(|(_, code)| extern_value(self.braces(code)));
            let call = quote!(#mirrors run(#(#locals),*));
            let returns = self.library.functions[0].signature.result != Foreign::Never;
            if returns { call } else { quote!(match #call {}) }
        });
        quote!(impl #module::Externs for #module::Code { #(#types)* #(#functions)* } #run)
    }

    fn inside(&self) -> Vec<TokenStream> {
        let (emitter, mirrors) = (self.emitter, quote!(externs::));
        let types = self.written_types().map(|(name, _)| quote!(type #name: Clone + 'static;));
        let functions = self.written_externs(Provider::Code).map(|(id, _)| {
            let (name, (types, result)) =
                (&emitter.extern_names[&id], emitter.extern_signature(id, &mirrors));
            quote!(fn #name(#(_: #types),*) #result;)
        });
        let hosted = emitter
            .core
            .declarations
            .externs
            .iter()
            .filter(|(_, declared)| declared.provider == Provider::Host);
        // A host has only the methods that the entry which it is given to can call.
        let methods = hosted.map(|(id, _)| {
            let (name, (types, result)) =
                (&emitter.extern_names[&id], emitter.extern_signature(id, &mirrors));
            quote!(fn #name(&self, #(_: #types),*) #result { ::std::unreachable!() })
        });
        let mut items = vec![quote! {
            pub(super) struct Code;
            pub(super) trait Externs { #(#types)* #(#functions)* }
            trait Host { #(#methods)* }
            impl Host for () {}
            ::std::thread_local!(static STARTED: ::std::cell::Cell<bool> = const { ::std::cell::Cell::new(false) });
        }];
        let mut public: TokenStream =
            self.library.operations.iter().map(|(id, export)| self.operation(*id, export)).collect();
        for (index, function) in self.library.functions.iter().enumerate() {
            public.extend(self.function(index, function));
            if let Some(step) = function.step {
                let (conversion, module) = self.steps(index, function, step);
                items.push(conversion);
                public.extend(module);
            }
        }
        let written = |id, _: &RustCode| {
            let name = emitter.mirror(id);
            quote!(<super::Code as super::Externs>::#name)
        };
        items.extend(emitter.boundary_items(public, &written, &self.library.types));
        items
    }

    /// The trait of an operation's handlers, which closures implement.
    fn operation(&self, id: OperationId, export: &Export) -> TokenStream {
        let (emitter, mirrors) = (self.emitter, quote!(self::));
        let (source, signature) =
            (&emitter.core.declarations.operations[id].name, emitter.core.declarations.signature(id));
        let (name, method) = (&self.names.traits[&id], value_name(source));
        let (types, result) = (
            emitter.foreign_types(signature.rust_params(), &mirrors),
            emitter.returns(&signature.result, &mirrors),
        );
        let (arguments, bound) =
            (argument_names(types.len()), emitter.closure_bound("FnMut", &signature, &mirrors));
        let docs = documented(
            &export.docs,
            &format!("A handler of the operation `{source}`. Closures implement it."),
        );
        let method_docs = format!(" Answers one `{source}`. The computation goes on with the result.");
        quote! {
            #docs
            pub trait #name {
                #[doc = #method_docs]
                fn #method(&mut self, #(#arguments: #types),*) #result;
            }
            impl<F: #bound + ?::std::marker::Sized> self::#name for F {
                #[inline]
                fn #method(&mut self, #(#arguments: #types),*) #result { self(#(#arguments),*) }
            }
        }
    }

    /// A block's locals are gone by the time that Rust calls a closure which it has kept.
    fn stranded_closure(&self) -> Option<Diagnostic> {
        let block = self.library.functions.first().filter(|_| self.library.is_expression())?;
        self.emitter.boundary.stranded.borrow().first()?;
        let error = Diagnostic::error(
            block.span,
            "a closure that leaves this block may call an `extern` function",
        )
        .note("the externs of an expression may borrow Rust's locals, so they last only as long as it does")
        .help("make the block a `pub` function, whose externs last for ever");
        Some(error)
    }
}
