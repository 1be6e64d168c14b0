//! What Rust holds of an opaque type, and what the program holds of Rust's closures and generic values.
//! None of these is looked into as it passes.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::closures::IN_CLOSURE;
use crate::collections::Gather;
use crate::declarations::{Direction, Foreign, Signature, TypeDeclId};
use crate::emit::Emitter;
use crate::emit::names::camel_case;
use crate::ir::{EntryKind, Ty};

impl Emitter<'_> {
    /// The enum that the handles of a type hold, and its variant for `ty`. Each instance of a generic type
    /// has its own.
    fn contents(&self, id: TypeDeclId, ty: Option<Ty>) -> (Ident, Option<Ident>) {
        let name =
            || self.boundary.fresh(camel_case(&format!("{}_contents", self.declarations.types[id].name)));
        let mut handles = self.boundary.handles.borrow_mut();
        let (name, types) = handles.entry(id).or_insert_with(|| (name(), Default::default()));
        (name.clone(), ty.map(|ty| format_ident!("At{}", types.insert_full(ty).0)))
    }

    /// The body of a converter, whose parameter is `value`.
    pub(super) fn handle_conversion(&self, direction: Direction, id: TypeDeclId, ty: Ty) -> TokenStream {
        let ((contents, variant), name) = (self.contents(id, Some(ty)), self.mirror(id));
        let is_generic = !self.used_params(id).is_empty();
        match direction {
            Direction::ToRust => {
                let marker = is_generic.then(|| quote!(, marker: ::std::marker::PhantomData));
                let tie =
                    self.threads.tie_of_handle(ty).map(|_| quote!(, ::std::default::Default::default()));
                quote!(externs::#name { contents: #contents::#variant(value #tie) #marker })
            }
            Direction::ToEff => {
                // `char` and `u8` are one type in Rust.
                let otherwise = quote!(else { ::std::panic!("this handle was made at another Eff type") });
                let otherwise = is_generic.then_some(otherwise);
                quote!(let #contents::#variant(value, ..) = value.contents #otherwise; value)
            }
        }
    }

    /// The struct `name`, which has these `attributes`.
    pub(super) fn handle_definition(
        &self,
        id: TypeDeclId,
        name: &Ident,
        attributes: &TokenStream,
    ) -> TokenStream {
        let (generics, (contents, _)) =
            (self.generics([&Foreign::own(self.declarations, id)]), self.contents(id, None));
        let (params, marker, shown) = (generics.applied(), generics.marker().into_iter(), name.to_string());
        quote! {
            #attributes
            #[derive(::std::clone::Clone)]
            pub struct #name #params { pub(super) contents: super::#contents, #(pub(super) marker: #marker)* }
            impl #params ::std::fmt::Debug for #name #params {
                fn fmt(&self, formatter: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                    formatter.debug_struct(#shown).finish_non_exhaustive()
                }
            }
        }
    }

    /// The enums, once every conversion has been written.
    pub(super) fn handle_contents(&self) -> Vec<TokenStream> {
        let handles = self.boundary.handles.borrow();
        let definitions = handles.values().map(|(name, types)| {
            let variants = (0..types.len()).map(|n| format_ident!("At{n}"));
            let types = types.iter().map(|&ty| {
                let tie = self.threads.tie_of_handle(ty).map(|tie| self.threads.tie_type(tie)).into_iter();
                let ty = self.types.ty(ty);
                quote!(#ty #(, #tie)*)
            });
            quote!(#[derive(Clone)] pub enum #name { #(#variants(#types)),* })
        });
        definitions.gather()
    }

    /// The body of the converter of a type variable.
    pub(super) fn erasure(&self, direction: Direction) -> TokenStream {
        let pointer = self.threads.pointer();
        match direction {
            Direction::ToEff => quote!(Rc::new(#pointer::new(value) as _)),
            Direction::ToRust => {
                quote!(#pointer::unwrap_or_clone(value.take().downcast().expect("a generic value keeps its type")))
            }
        }
    }

    /// The body of the converter of a Rust closure.
    pub(super) fn closure_conversion(&self, signature: &Signature) -> TokenStream {
        let crossing = &self.declarations.crossings.closures[signature];
        let (held, id) = crossing.to_eff.expect("a closure is admitted before it passes");
        let call = |arguments: &[TokenStream]| {
            let arguments = &arguments[..signature.rust_params().len()];
            quote!(value(#(#arguments),*))
        };
        let closure = self.closure_to_eff((id, signature), call, &quote!(), IN_CLOSURE);
        let (name, closure) =
            (self.mirror(held), closure.map_or(quote!(drop(value)), |it| quote!(Box::new(move #it))));
        let wrap = self.closure_entry(EntryKind::Wrap, signature);
        let wrapped = self.call_entry(wrap, &[quote!(Rc::new(closure))], &quote!(&()), &quote!());
        quote!(let closure: externs::#name = #closure; #wrapped)
    }

    /// The Rust for an `extern type` that the compiler has declared, as the generated module writes it.
    pub fn held_type(&self, id: TypeDeclId) -> Option<TokenStream> {
        let (crossings, pointer, shared) =
            (&self.declarations.crossings, self.threads.pointer(), self.threads.bounds());
        if crossings.erased == Some(id) {
            return Some(quote!(#pointer<dyn ::std::any::Any #shared>));
        }
        let mut calls = crossings.closures.values().filter_map(|crossing| crossing.to_eff);
        let (_, call) = calls.find(|(held, _)| *held == id)?;
        let boxed =
            |(params, result): (Vec<_>, _)| quote!(Box<dyn ::std::ops::Fn(#(#params),*) #result #shared>);
        Some(self.generated_signature(call).map_or(quote!(()), boxed))
    }
}
