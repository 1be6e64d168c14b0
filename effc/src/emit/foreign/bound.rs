//! The Rust types and traits that `#[rust(…)]` names. The compiler cannot see them, so the runtime's trait
//! `Fits` chooses each conversion, and rustc points to the Eff source where none fits.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use crate::collections::Gather;
use crate::declarations::{Base, Direction, Foreign, RustCode, TypeDeclId};
use crate::emit::Emitter;

/// Looks through the invisible brackets around a fragment of `macro_rules!`.
fn flattened(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => flattened(group.stream()),
        other => vec![other],
    };
    tokens.into_iter().flat_map(open).gather()
}

/// What stands in the brackets that `tokens` end with.
fn enclosed(tokens: TokenStream) -> Option<TokenStream> {
    if let TokenTree::Group(group) = flattened(tokens).pop()? { Some(group.stream()) } else { None }
}

impl Emitter<'_> {
    /// The path in `#[rust(…)]`, with these `arguments` after it.
    pub fn bound_path(&self, code: &RustCode, arguments: Option<TokenStream>) -> syn::Result<TokenStream> {
        let original = self.original(code).and_then(enclosed).and_then(enclosed);
        let parsed = original.map_or_else(
            || syn::parse_str::<syn::Path>(&code.text),
            |it| syn::parse2(flattened(it).into_iter().collect()),
        );
        let message = "expected the path of a Rust item, as in `#[rust(crate::Item)]`";
        let path = parsed.map_err(|_| syn::Error::new(self.located(code.span), message))?;
        Ok(quote!(#path #arguments))
    }

    /// Whether the path of a bound type means the same in generated code as around it.
    pub fn is_absolute(&self, code: &RustCode) -> bool {
        let first = code.text.trim_start_matches(['(', '$', ' ']).split("::").next();
        !self.is_library() || matches!(first.map(str::trim), Some("crate" | ""))
    }

    /// The path by which the generated module builds and matches the values of a declared type. rustc does not
    /// see variants and fields through the trait `Named`, so a type that needs that has a second alias.
    pub(super) fn constructor_path(&self, id: TypeDeclId) -> TokenStream {
        match self.declarations.binding(id) {
            Some(code) if !self.is_absolute(code) => {
                format_ident!("__{}", self.mirror(id)).into_token_stream()
            }
            _ => self.mirror_path(id, &quote!(externs::)),
        }
    }

    /// The Rust type that a type is bound to, at its own parameters.
    pub fn bound_type(&self, id: TypeDeclId, code: &RustCode) -> TokenStream {
        let arguments = self.generics([&Foreign::own(self.declarations, id)]).applied();
        self.bound_path(code, arguments).unwrap_or_else(syn::Error::into_compile_error)
    }

    /// Takes a `value` between the natural Rust type of `foreign` and the one that the host has declared.
    pub fn fit(
        &self,
        direction: Direction,
        foreign: &Foreign,
        value: TokenStream,
        mirrors: &TokenStream,
        (span, place): (Span, &str),
    ) -> TokenStream {
        let method = match direction {
            Direction::ToRust => format_ident!("from_eff", span = span),
            Direction::ToEff => format_ident!("into_eff", span = span),
        };
        let (runtime, shape) = (self.runtime(), self.shape(foreign, mirrors));
        quote_spanned!(span=> <_ as #runtime::fit::Fits<#shape>>::#method(#value, #place))
    }

    fn runtime(&self) -> TokenStream {
        if self.is_library() { self.threads.runtime.clone() } else { quote!(rt) }
    }

    fn shape(&self, foreign: &Foreign, mirrors: &TokenStream) -> TokenStream {
        let parts = foreign.parts().into_iter().map(|part| self.shape(part, mirrors));
        let container = match foreign {
            Foreign::Base(Base::Int | Base::Float | Base::String) => {
                return self.foreign_type(foreign, mirrors);
            }
            Foreign::Tuple(all) if all.len() <= effc_runtime::fit::WIDEST_TUPLE => {
                return quote!((#(#parts),*));
            }
            Foreign::Vec(_) => self.standard("vec", "Vec"),
            Foreign::Option(_) => self.standard("option", "Option"),
            Foreign::Declared(id, _) if *id == self.declarations.result => self.mirror_path(*id, mirrors),
            _ => {
                let (runtime, ty) = (self.runtime(), self.foreign_type(foreign, mirrors));
                return quote!(#runtime::fit::Same<#ty>);
            }
        };
        quote!(#container<#(#parts),*>)
    }

    /// A function that only compiles if a bound type fits. It stands in for the conversions that nothing
    /// needs: taking a value apart finds a variant that Eff lacks, and building one finds such a field.
    pub(super) fn fit_check(&self, id: TypeDeclId) -> TokenStream {
        let (itself, mirrors) = (Foreign::own(self.declarations, id), &quote!(externs::));
        let (path, ty) = (self.constructor_path(id), self.foreign_type(&itself, mirrors));
        let variants = self.forms(id).into_iter().zip(Foreign::variants(self.declarations, id));
        let arms = variants.map(|(form, fields)| {
            let names: Vec<_> =
                (0..fields.len()).map(|n| format_ident!("field_{n}", span = form.field_span(n))).gather();
            let fitted = fields.iter().zip(&names);
            let fitted = fitted.map(|(field, name)| {
                let fit = |value, way| self.fit(way, field, value, mirrors, (name.span(), ""));
                fit(fit(quote!(#name), Direction::ToEff), Direction::ToRust)
            });
            let (pattern, value) =
                (form.pattern(&path, &names), form.with(&path, &fitted.gather::<Vec<_>>()));
            quote!(#pattern => #value,)
        });
        let (generics, value) = (
            self.generics([&itself]),
            format_ident!("value", span = self.located(self.declarations.types[id].span)),
        );
        let (name, generics) = (self.boundary.fresh("check_fit"), generics.bounded());
        quote!(fn #name #generics(#value: #ty) -> #ty { match #value { #(#arms)* } })
    }
}
