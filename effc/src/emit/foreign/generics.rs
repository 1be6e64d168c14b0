//! The type parameters of Rust items.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::collections::{Fill, Gather};
use crate::declarations::{Foreign, Kind, Openness, TypeDeclId};
use crate::emit::Emitter;

pub fn param_name(index: usize) -> Ident {
    format_ident!("T{index}")
}

/// Each way to write them gives nothing if there are none.
pub struct Generics {
    pub indices: BTreeSet<usize>,
    pub names: Vec<Ident>,
    bounds: TokenStream,
}

impl Generics {
    /// `<T0, T1>`
    pub fn applied(&self) -> Option<TokenStream> {
        let names = &self.names;
        (!names.is_empty()).then(|| quote!(<#(#names),*>))
    }

    /// `::<T0, T1>`
    pub fn turbofish(&self) -> Option<TokenStream> {
        self.applied().map(|applied| quote!(::#applied))
    }

    /// With the bounds that a value needs to go into the program.
    pub fn bounded(&self) -> Option<TokenStream> {
        let Generics { names, bounds, .. } = self;
        (!names.is_empty()).then(|| quote!(<#(#names: #bounds),*>))
    }

    /// The type of a field that makes Rust count them as used.
    pub fn marker(&self) -> Option<TokenStream> {
        let names = &self.names;
        (!names.is_empty()).then(|| quote!(::std::marker::PhantomData<fn() -> (#(#names,)*)>))
    }
}

impl Emitter<'_> {
    /// The variables that show in the Rust for these types.
    pub fn generics<'f>(&self, types: impl IntoIterator<Item = &'f Foreign>) -> Generics {
        let (variables, shared) =
            (self.variables(types.into_iter().gather(), &mut Vec::new()), self.threads.bounds());
        Generics {
            names: variables.iter().copied().map(param_name).gather(),
            indices: variables,
            bounds: quote!(::std::clone::Clone #shared + 'static),
        }
    }

    /// Rust refuses a parameter that no field holds, other than by passing it to the type itself.
    pub(super) fn used_params(&self, id: TypeDeclId) -> BTreeSet<usize> {
        self.used_params_within(id, &mut Vec::new())
    }

    fn used_params_within(&self, id: TypeDeclId, enclosing: &mut Vec<TypeDeclId>) -> BTreeSet<usize> {
        let declared = &self.declarations.types[id];
        if declared.openness == Openness::Opaque || self.declarations.binding(id).is_some() {
            return (0..declared.kinds.len()).filter(|&index| declared.kinds[index] == Kind::Type).gather();
        }
        if enclosing.contains(&id) || declared.params.is_empty() {
            return BTreeSet::new();
        }
        enclosing.push(id);
        let used =
            self.variables(Foreign::variants(self.declarations, id).iter().flatten().gather(), enclosing);
        enclosing.pop();
        used
    }

    fn variables(&self, mut pending: Vec<&Foreign>, enclosing: &mut Vec<TypeDeclId>) -> BTreeSet<usize> {
        let mut used = BTreeSet::new();
        while let Some(ty) = pending.pop() {
            match ty {
                Foreign::Param(index) => _ = used.insert(*index),
                Foreign::Declared(id, arguments) | Foreign::Handle(id, arguments) => {
                    pending.put_all(
                        self.used_params_within(*id, enclosing).into_iter().map(|param| &arguments[param]),
                    );
                }
                _ => pending.put_all(ty.parts()),
            }
        }
        used
    }
}
