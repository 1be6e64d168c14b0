//! A program as part of a host's crate.
//!
//! All that is generated is in one private module, out of reach of the host's names, and the items
//! that the host uses are in that module's `externs`. Only the host's own Rust stands outside, in its
//! own scope: as the implementation of the trait `Externs`, or as the arguments of a block's function.

mod functions;
mod names;
mod standard;
mod steps;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

pub use self::names::PublicNames;
use super::foreign::{argument_names, documented, extern_type, extern_value, value_name};
use super::threads::Threads;
use super::{Context, Emitter, Target, split};
use crate::declarations::{Definition, Extern, ExternId, Foreign, OperationId, Provider, RustCode};
use crate::diagnostics::Diagnostic;
use crate::ir::{self, Export, Library};
use crate::source::Span;

/// What the generated code is going to be part of.
pub struct Embedding<'a> {
    /// The path of the runtime's crate.
    pub runtime: TokenStream,
    /// The host's own tokens for the braces at a span, if they came from there.
    pub original: &'a dyn Fn(Span) -> Option<TokenStream>,
    pub delivery: Delivery,
}

/// How the code gets to rustc.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// rustc does not warn about what a macro gives, and the host may forbid allowing it to.
    Macro,
    File,
}

/// Items, or the statements and the value of a block if the library [is an
/// expression](Library::is_expression).
pub fn emit_library(
    program: &ir::Program,
    context: &Context,
    library: &Library,
    embedding: &Embedding,
) -> Result<TokenStream, Vec<Diagnostic>> {
    let names = PublicNames::new(library)?;
    let (program, pieces) = split::split(program, context.declarations);
    let threads = Threads::new(&program, library, &embedding.runtime);
    let emitter =
        Emitter::new(&program, pieces, context, Target::Library(&names, library.threading), threads);
    let writer = Writer { emitter: &emitter, library, embedding, names: &names };
    let module = names.module();
    let outside = writer.outside(&module);
    let inside = emitter.file(emitter.threads.runtime.clone(), || writer.inside()).into_tokens();
    if let Some(error) = writer.stranded_closure() {
        return Err(vec![error]);
    }
    let allow = |lint| (embedding.delivery == Delivery::File).then(|| quote!(#[allow(#lint)]));
    let (any_warning, unused_import) = (allow(quote!(warnings)), allow(quote!(unused_imports)));
    let unlinted =
        quote!(#any_warning #[allow(clippy::all, clippy::nursery, clippy::pedantic, clippy::restriction)]);
    let exported = &names.all;
    let prelude = quote!(
        use ::std::{boxed::Box, string::String, thread_local, vec::Vec};
    );
    let code = quote!(#unlinted mod #module { #prelude #inside } #outside);
    let code = standard::through_runtime(code, &embedding.runtime);
    Ok(match library.is_expression() {
        true => code,
        false if exported.is_empty() => quote!(const _: () = { #code };),
        false => quote!(#code #unused_import pub use #module::externs::{#(#exported),*};),
    })
}

/// Writes what a library has and an executable lacks.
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

    fn externs(&self, provider: Provider) -> impl Iterator<Item = (ExternId, &Extern)> {
        self.emitter.declarations.externs.iter().filter(move |(_, declared)| declared.provider == provider)
    }

    /// The `extern`s that the program writes and that this provides, whether it uses them or not.
    fn written_externs(&self, provider: Provider) -> impl Iterator<Item = (ExternId, &RustCode)> {
        self.externs(provider).filter_map(|(id, declared)| Some((id, declared.code.as_ref()?)))
    }

    /// The `extern type`s that the program writes, by their names in the module.
    fn written_types(&self) -> impl Iterator<Item = (Ident, &RustCode)> {
        self.emitter.declarations.types.iter().filter_map(|(id, declared)| match &declared.definition {
            Definition::Extern(code) if self.emitter.held_closure(id).is_none() => {
                Some((self.emitter.mirror(id), code))
            }
            _ => None,
        })
    }

    /// The host's own Rust, and the call of a block.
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

    /// The traits through which the program reaches the host's Rust.
    fn host_traits(&self) -> TokenStream {
        let signature = |id: ExternId, receiver: TokenStream| {
            let name = &self.emitter.extern_names[&id];
            let (types, result) = self.emitter.extern_signature(id, &quote!(externs::));
            quote!(fn #name(#receiver #(_: #types),*) #result)
        };
        let types = self.written_types().map(|(name, _)| name);
        let functions = self.written_externs(Provider::Code).map(|(id, _)| signature(id, quote!()));
        let methods = self.externs(Provider::Host).map(|(id, _)| signature(id, quote!(&self,)));
        let bounds = self.emitter.threads.bounds();
        // A host has only the methods that the entry which it is given to can call.
        quote! {
            pub(super) struct Code;
            pub(super) trait Externs { #(type #types: Clone #bounds + 'static;)* #(#functions;)* }
            trait Host { #(#methods { ::std::unreachable!() })* }
            impl Host for () {}
        }
    }

    /// What follows the program's functions in the generated module.
    fn inside(&self) -> Vec<TokenStream> {
        let emitter = self.emitter;
        let mut items = vec![self.host_traits(), emitter.thread_items()];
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
        items.extend(emitter.boundary_items(public, &self.library.types));
        items
    }

    /// The trait of an operation's handlers, which closures implement.
    fn operation(&self, id: OperationId, export: &Export) -> TokenStream {
        let (emitter, mirrors) = (self.emitter, quote!(self::));
        let (source, signature) =
            (&emitter.declarations.operations[id].name, emitter.declarations.signature(id));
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
        let is_stranded = self.library.is_expression() && self.emitter.boundary.strands_closure.get();
        let block = self.library.functions.first().filter(|_| is_stranded)?;
        let error = Diagnostic::error(
            block.span,
            "a closure that leaves this block may call an `extern` function",
        )
        .note("the externs of an expression may borrow Rust's locals, so they last only as long as it does")
        .help("make the block a `pub` function, whose externs last for ever");
        Some(error)
    }
}
