//! How the program reaches the host's Rust: through the trait `Externs` for what is the same in every call,
//! and through the trait `Host` for what one call lends it.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use crate::declarations::{Definition, Extern, ExternId, Foreign, Provider, RustCode};
use crate::emit::foreign::{argument_names, extern_type, extern_value};

/// A type that the host writes in its own scope.
struct HostType {
    /// With its parameters.
    name: TokenStream,
    bounds: Option<TokenStream>,
    written: TokenStream,
}

impl Writer<'_> {
    pub fn braces(&self, code: &RustCode) -> syn::Result<TokenStream> {
        self.emitter.original(code).map_or_else(|| code.tokens(), Ok)
    }

    fn externs(&self, provider: Provider) -> impl Iterator<Item = (ExternId, &Extern)> {
        self.emitter.declarations.externs.iter().filter(move |(_, declared)| declared.provider == provider)
    }

    /// The `extern`s that the program writes and that this provides, whether it uses them or not.
    pub fn written_externs(&self, provider: Provider) -> impl Iterator<Item = (ExternId, &RustCode)> {
        self.externs(provider).filter_map(|(id, declared)| Some((id, declared.code.as_ref()?)))
    }

    fn host_types(&self) -> impl Iterator<Item = HostType> {
        let (emitter, declarations) = (self.emitter, self.emitter.declarations);
        declarations.types.iter().filter_map(move |(id, declared)| {
            let (bounds, written) = match (&declared.definition, declarations.binding(id)) {
                (Definition::Extern(code), _) if emitter.held_type(id).is_none() => {
                    let shared = emitter.threads.bounds();
                    (Some(quote!(: Clone #shared + 'static)), extern_type(self.braces(code)))
                }
                (_, Some(code)) if !emitter.is_absolute(code) => (None, emitter.bound_type(id, code)),
                _ => return None,
            };
            let (name, params) =
                (emitter.mirror(id), emitter.generics([&Foreign::own(declarations, id)]).applied());
            Some(HostType { name: quote!(#name #params), bounds, written })
        })
    }

    /// The host's own Rust, and the call of a block.
    pub fn outside(&self, module: &Ident) -> TokenStream {
        let mirrors = quote!(#module::externs::);
        let types = self.host_types().map(|HostType { name, written, .. }| quote!(type #name = #written;));
        let functions = self.written_externs(Provider::Code).map(|(id, code)| {
            let function = self.emitter.extern_function(id, extern_value(self.braces(code)), &mirrors);
            quote!(#[inline] #function)
        });
        let traits = self.library.operations.iter().filter_map(|(id, _)| self.bound_trait(*id, &mirrors));
        let run = self.library.is_expression().then(|| {
            let locals =
                self.written_externs(Provider::Host).map(|(_, code)| extern_value(self.braces(code)));
            let call = quote!(#mirrors run(#(#locals),*));
            let returns = self.library.functions[0].signature.result != Foreign::Never;
            if returns { call } else { quote!(match #call {}) }
        });
        quote!(impl #module::Externs for #module::Code { #(#types)* #(#functions)* } #(#traits)* #run)
    }

    /// The types of an extern's parameters, and `-> R`, unless it is generated and the program never calls it.
    fn signature(&self, id: ExternId, mirrors: &TokenStream) -> Option<(Vec<TokenStream>, TokenStream)> {
        match self.emitter.declarations.externs[id].code {
            Some(_) => Some(self.emitter.extern_signature(id, mirrors)),
            None => self.emitter.generated_signature(id),
        }
    }

    pub fn host_traits(&self) -> TokenStream {
        let signature = |id: ExternId, receiver: TokenStream| {
            let (name, (types, result)) =
                (&self.emitter.extern_names[&id], self.signature(id, &quote!(externs::))?);
            Some(quote!(fn #name(#receiver #(_: #types),*) #result))
        };
        let types = self.host_types().map(|HostType { name, bounds, .. }| quote!(type #name #bounds;));
        let functions = self.written_externs(Provider::Code).map(|(id, _)| signature(id, quote!()));
        let methods = self.externs(Provider::Host).filter_map(|(id, _)| signature(id, quote!(&self,)));
        // A host has only the methods that the entry which it is given to can call.
        quote! {
            pub struct Code;
            pub(super) trait Externs { #(#types)* #(#functions;)* }
            pub trait Named<const N: u32, Parameters> { type Type; }
            trait Host { #(#methods { ::std::unreachable!() })* }
            impl Host for () {}
        }
    }

    /// An extern that is given a callback may be called again while it runs, so it cannot be `FnMut`.
    fn is_reentrant(&self, id: ExternId) -> bool {
        let declared = &self.emitter.declarations.externs[id];
        declared.code.is_some()
            && declared.signature.params.iter().any(|param| matches!(param, Foreign::Function(_)))
    }

    /// That of the closure which provides an extern.
    pub fn host_bound(&self, id: ExternId, mirrors: &TokenStream) -> Option<TokenStream> {
        let (types, result) = self.signature(id, mirrors)?;
        let family = if self.is_reentrant(id) { quote!(Fn) } else { quote!(FnMut) };
        Some(quote!(::std::ops::#family(#(#types),*) #result))
    }

    /// The name and the definition of a function that makes a host. It takes a closure for each of the `externs`
    /// that the program can call, unless there are none.
    pub fn lender(&self, externs: impl Iterator<Item = ExternId>) -> Option<(Ident, TokenStream)> {
        let mirrors = &quote!(externs::);
        let (externs, bounds): (Vec<_>, Vec<_>) =
            externs.filter_map(|id| Some((id, self.host_bound(id, mirrors)?))).unzip();
        let name = (!externs.is_empty()).then(|| self.emitter.boundary.fresh("lend"))?;
        let (closures, types): (Vec<_>, Vec<_>) =
            (0..externs.len()).map(|index| (format_ident!("f{index}"), format_ident!("__F{index}"))).unzip();
        let methods = externs.iter().enumerate().filter_map(|(index, &id)| {
            let (name, (types, result)) = (&self.emitter.extern_names[&id], self.signature(id, mirrors)?);
            let (arguments, field) = (argument_names(types.len()), syn::Index::from(index));
            let borrow = if self.is_reentrant(id) { quote!(borrow) } else { quote!(borrow_mut) };
            Some(quote! {
                #[inline]
                fn #name(&self, #(#arguments: #types),*) #result { (self.#field.#borrow())(#(#arguments),*) }
            })
        });
        let definition = quote! {
            #[inline]
            fn #name<#(#types: #bounds),*>(#(#closures: #types),*) -> impl Host {
                struct __Lent<#(#types),*>(#(::std::cell::RefCell<#types>),*);
                impl<#(#types: #bounds),*> Host for __Lent<#(#types),*> { #(#methods)* }
                __Lent(#(::std::cell::RefCell::new(#closures)),*)
            }
        };
        Some((name, definition))
    }
}
