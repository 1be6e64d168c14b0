//! The trait of an operation's handlers.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::Writer;
use crate::collections::Gather;
use crate::declarations::{Direction, Foreign, OperationId, Place};
use crate::emit::foreign::{Generics, argument_names, documented, module_name, value_name};
use crate::ir::{Export, HostOperation};

impl Writer<'_> {
    /// The type parameters of an operation's trait.
    fn trait_generics(&self, id: OperationId) -> Generics {
        self.emitter.generics(self.emitter.declarations.signature(id).parts())
    }

    /// `fn name(&mut self, argument: A) -> R`
    fn method(&self, id: OperationId, mirrors: &TokenStream) -> TokenStream {
        let (emitter, signature) = (self.emitter, self.emitter.declarations.signature(id));
        let (name, types) = (
            value_name(&emitter.declarations.operations[id].name),
            emitter.foreign_types(signature.rust_params(), mirrors),
        );
        let (arguments, result) = (argument_names(types.len()), emitter.returns(&signature.result, mirrors));
        quote!(fn #name(&mut self, #(#arguments: #types),*) #result)
    }

    /// The trait, and the module that it goes in. Closures implement it, unless it stands for one of the host's.
    pub fn operation(&self, id: OperationId, export: &Export) -> (Place, TokenStream) {
        let (emitter, mirrors, (place, name)) =
            (self.emitter, &quote!(super::externs::), &self.names.traits[&id]);
        let (source, signature, generics) =
            (&export.name, emitter.declarations.signature(id), self.trait_generics(id));
        let (method, params, applied) = (self.method(id, mirrors), &generics.names, generics.applied());
        if emitter.declarations.attributes(export.span).rust.is_some() {
            return (*place, quote!(pub trait #name #applied { #method; }));
        }
        let (arguments, bound) = (
            argument_names(signature.rust_params().len()),
            emitter.closure_bound("FnMut", &signature, mirrors),
        );
        let docs = documented(
            &export.docs,
            &format!("A handler of the operation `{source}`. Closures implement it."),
        );
        let (attributes, method_docs) = (
            emitter.attributes(export.span),
            format!(" Answers one `{source}`. The computation goes on with the result."),
        );
        let definition = quote! {
            #docs #attributes
            pub trait #name #applied {
                #[doc = #method_docs]
                #method;
            }
            impl<#(#params,)* F: #bound + ?::std::marker::Sized> self::#name #applied for F {
                #[inline]
                #method { self(#(#arguments),*) }
            }
        };
        (*place, definition)
    }

    /// In the host's scope: whatever has the trait that an operation is bound to, if any, has the operation's own.
    pub fn bound_trait(&self, id: OperationId, mirrors: &TokenStream) -> Option<TokenStream> {
        let (emitter, declared) = (self.emitter, &self.emitter.declarations.operations[id]);
        let (code, generics) =
            (emitter.declarations.attributes(declared.span).rust.as_ref()?, self.trait_generics(id));
        let path = emitter.bound_path(code, generics.applied()).ok()?;
        let (signature, span) = (emitter.declarations.signature(id), emitter.located(declared.span));
        let place = (span, &*format!("the operation `{}`", declared.name));
        let arguments = signature.rust_params().iter().zip(argument_names(1));
        let arguments =
            arguments.map(|(ty, name)| emitter.fit(Direction::ToRust, ty, quote!(#name), mirrors, place));
        let mut called = value_name(&declared.name);
        called.set_span(span);
        let call = quote_spanned!(span=> <__Handler as #path>::#called(self, #(#arguments),*));
        let body = match signature.result {
            Foreign::Never => call,
            _ => emitter.fit(Direction::ToEff, &signature.result, call, mirrors, place),
        };
        let ((_, name), method) = (&self.names.traits[&id], self.method(id, mirrors));
        let (params, applied) = (&generics.names, generics.applied());
        Some(quote! {
            impl<#(#params,)* __Handler: #path + ?::std::marker::Sized> #mirrors #name #applied for __Handler {
                #[inline]
                #method { #body }
            }
        })
    }

    /// The trait of an operation as one function leaves it, if it has one. `root` is the path of the generated module.
    pub fn handler_trait(&self, operation: &HostOperation, root: &TokenStream) -> Option<TokenStream> {
        let (emitter, (place, name)) = (self.emitter, self.names.traits.get(&operation.id)?);
        let shown = self.trait_generics(operation.id).indices.into_iter();
        let arguments: Vec<_> = shown
            .map(|index| emitter.foreign_type(&operation.arguments[index], &quote!(#root externs::)))
            .gather();
        let module = module_name(*place);
        Some(if arguments.is_empty() {
            quote!(#root #module::#name)
        } else {
            quote!(#root #module::#name<#(#arguments),*>)
        })
    }
}
