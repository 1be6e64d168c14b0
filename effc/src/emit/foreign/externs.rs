//! Calls of `extern` code. In an executable, each has a function in the module `externs`, where no
//! generated name is in scope. In a library, each is a method of a trait that the host implements.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use crate::collections::{FxHashSet, Gather};
use crate::declarations::{Base, Direction, ExternId, Foreign, Provider, RustCode};
use crate::emit::Emitter;
use crate::emit::code::Code;
use crate::ir::Ty;

/// They cannot clash with a name in the user's Rust.
pub fn argument_names(count: usize) -> Vec<Ident> {
    (1..=count).map(|n| format_ident!("argument_{n}", span = proc_macro2::Span::mixed_site())).gather()
}

/// The expression in `braces`, without them where rustc would find them needless.
pub fn extern_value(braces: syn::Result<TokenStream>) -> TokenStream {
    match braces.and_then(syn::parse2::<syn::Block>) {
        Ok(block) => match &block.stmts[..] {
            [syn::Stmt::Expr(only, None)] => quote!(#only),
            _ => quote!(#block),
        },
        Err(error) => error.into_compile_error(),
    }
}

/// The type in `braces`.
pub fn extern_type(braces: syn::Result<TokenStream>) -> TokenStream {
    let ty = braces
        .and_then(syn::parse2::<proc_macro2::Group>)
        .and_then(|group| syn::parse2::<syn::Type>(group.stream()));
    ty.map_or_else(syn::Error::into_compile_error, |ty| quote!(#ty))
}

impl RustCode {
    /// The code in its braces, from its text.
    pub(in crate::emit) fn tokens(&self) -> syn::Result<TokenStream> {
        syn::parse_str(&format!("{{{}\n}}", self.text))
    }
}

impl Emitter<'_> {
    /// `arguments` come with their types.
    pub fn extern_call(&self, id: ExternId, arguments: impl Iterator<Item = (Ty, Code)>, result: Ty) -> Code {
        let declared = &self.declarations.externs[id];
        if declared.code.is_none() {
            return self.generated_call(id, arguments, result);
        }
        let (name, here, place) =
            (&self.extern_names[&id], quote!(), format!("a call of `{}`", declared.name));
        let pass = |(foreign, (ty, value)): (&Foreign, (Ty, Code))| {
            // In a block, so that the value is moved out of its variable.
            let lent = quote!(&{ #value });
            match foreign {
                Foreign::Function(signature) => {
                    let host = (declared.provider == Provider::Host).then(|| quote!(host));
                    let closure = self.closure_to_rust(signature, quote!(#value), host, &here);
                    quote!(::std::boxed::Box::new(#closure))
                }
                Foreign::Ref(inner) if inner.is_extern(self.declarations) => quote!(&*{ #value }),
                Foreign::Ref(inner) if **inner == Foreign::Base(Base::String) => {
                    quote!(&String::from_utf8_lossy(Str::as_bytes(#lent)))
                }
                Foreign::Ref(inner) => {
                    let value = self.convert(Direction::ToRust, (inner, ty), quote!(#value), &here, &place);
                    quote!(&#value)
                }
                _ if foreign.lends() => self.convert(Direction::ToRust, (foreign, ty), lent, &here, &place),
                _ => self.convert(Direction::ToRust, (foreign, ty), quote!(#value), &here, &place),
            }
        };
        let arguments: Vec<_> = declared.signature.rust_params().iter().zip(arguments).map(pass).gather();
        let callee = match declared.provider {
            Provider::Code if self.is_library() => quote!(<Code as Externs>::#name),
            Provider::Code => quote!(externs::#name),
            _ => quote!(host.#name),
        };
        let call = quote!(#callee(#(#arguments),*));
        let value = self.convert(Direction::ToEff, (&declared.signature.result, result), call, &here, &place);
        // What was lent is dropped at the `;`, so that it may be unique in the rest of the expression. An
        // executable makes the call in a closure, which does the same.
        match self.is_library() && declared.signature.params.iter().any(Foreign::lends) {
            true => Code::block(quote!({ let result = #value; result })),
            false => Code::atom(value),
        }
    }

    /// The types of a written extern's parameters, and `-> R`. A callback is a `Box`, which
    /// can be passed on as a closure; it borrows the host if there is one.
    pub fn extern_signature(&self, id: ExternId, mirrors: &TokenStream) -> (Vec<TokenStream>, TokenStream) {
        let declared = &self.declarations.externs[id];
        let param = |foreign: &Foreign| match foreign {
            Foreign::Function(signature) => {
                let bound = self.closure_bound("Fn", signature, mirrors);
                let is_lent = declared.provider == Provider::Host;
                let others = if is_lent { Some(quote!(+ '_)) } else { self.threads.callback_bounds() };
                quote!(::std::boxed::Box<dyn #bound #others>)
            }
            _ => self.foreign_type(foreign, mirrors),
        };
        let signature = &declared.signature;
        (signature.rust_params().iter().map(param).gather(), self.returns(&signature.result, mirrors))
    }

    /// The function that evaluates `value`, the code of an extern, and calls it if it is a function.
    pub fn extern_function(&self, id: ExternId, value: TokenStream, mirrors: &TokenStream) -> TokenStream {
        let (name, (types, result)) = (&self.extern_names[&id], self.extern_signature(id, mirrors));
        let (names, family) = (argument_names(types.len()), self.standard("ops", "FnMut"));
        let function = Ident::new("function", proc_macro2::Span::mixed_site());
        // The annotation gives a closure the types of its parameters.
        let body = if self.declarations.externs[id].signature.params.is_empty() {
            value
        } else {
            let is_atom = matches!(
                syn::parse2(value.clone()),
                Ok(syn::Expr::Path(_) | syn::Expr::Closure(_) | syn::Expr::Block(_))
            );
            let borrowed = if is_atom {
                quote_spanned!(value.span()=> &mut #value)
            } else {
                quote_spanned!(value.span()=> &mut { #value })
            };
            quote! {
                let #function: &mut dyn #family(#(#types),*) #result = #borrowed;
                #function(#(#names),*)
            }
        };
        quote!(fn #name(#(#names: #types),*) #result { #body })
    }

    /// What an executable needs for its externs.
    pub fn extern_items(&self) -> Vec<TokenStream> {
        let used: FxHashSet<ExternId> =
            self.functions.values().flat_map(|function| function.externs()).gather();
        let functions = used.into_iter().filter_map(|id| {
            let code = self.declarations.externs[id].code.as_ref()?;
            let (marker, function) =
                (self.marker(code), self.extern_function(id, extern_value(code.tokens()), &quote!()));
            Some(quote!(#[doc = #marker] pub #function))
        });
        // A closure in the type of an `extern` has its entries even if the program never calls that extern.
        let entries: Vec<_> = self.program.entries[1..].iter().map(|entry| &self.names[entry]).gather();
        let mention =
            (!entries.is_empty()).then(|| quote!(#[allow(dead_code)] const _: () = { #(_ = #entries;)* };));
        self.boundary_items(vec![(None, functions.collect())], &[]).into_iter().chain(mention).gather()
    }

    /// The comment on the item that holds `code`, by which rustc's errors are traced back.
    pub fn marker(&self, code: &RustCode) -> String {
        let marker = format!(" From {}.", self.sources.location(code.span)).replace(char::is_control, " ");
        self.boundary.markers.borrow_mut().push((marker.clone(), code.span));
        marker
    }
}
