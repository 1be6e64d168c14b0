//! The Rust structs and enums that stand for declared types outside generated code.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Foreign;
use crate::declarations::{Definition, RustCode, TypeDeclId};
use crate::emit::Emitter;
use crate::emit::names::{Namer, camel_case, ident, snake_case};

pub fn param_name(index: usize) -> Ident {
    format_ident!("T{index}")
}

impl Emitter<'_> {
    /// The name of the mirror of a type, which is then going to be declared.
    pub(in crate::emit) fn mirror(&self, id: TypeDeclId) -> Ident {
        let name = || {
            self.boundary.mirror_names.borrow_mut().fresh(camel_case(&self.core.declarations.types[id].name))
        };
        self.boundary.mirrors.borrow_mut().entry(id).or_insert_with(name).clone()
    }

    /// The names of its variants or its fields.
    pub(super) fn mirror_members(&self, id: TypeDeclId) -> Vec<Ident> {
        let mut namer = Namer::default();
        match &self.core.declarations.types[id].definition {
            Definition::Variant(constructors) => {
                constructors.iter().map(|each| namer.fresh(camel_case(&each.name))).collect()
            }
            Definition::Record(fields) => {
                fields.iter().map(|field| namer.fresh(snake_case(&field.name))).collect()
            }
            Definition::Extern(_) => Vec::new(),
        }
    }

    /// Rust refuses a parameter that no field holds, other than by passing it to the type itself.
    pub(super) fn used_params(&self, id: TypeDeclId) -> BTreeSet<usize> {
        self.used_params_within(id, &mut Vec::new())
    }

    fn used_params_within(&self, id: TypeDeclId, enclosing: &mut Vec<TypeDeclId>) -> BTreeSet<usize> {
        let mut used = BTreeSet::new();
        if enclosing.contains(&id) || self.core.declarations.types[id].params.is_empty() {
            return used;
        }
        enclosing.push(id);
        let fields = Foreign::variants(&self.core.declarations, id).concat();
        let mut pending: Vec<&Foreign> = fields.iter().collect();
        while let Some(ty) = pending.pop() {
            match ty {
                Foreign::Param(index) => _ = used.insert(*index),
                Foreign::Declared(other, arguments) => {
                    pending.extend(
                        self.used_params_within(*other, enclosing).into_iter().map(|param| &arguments[param]),
                    );
                }
                _ => pending.extend(ty.parts()),
            }
        }
        enclosing.pop();
        used
    }

    /// All the mirrors that have been named, and those that they mention. `code` gives the type
    /// that an `extern type` stands for.
    pub(in crate::emit) fn mirror_definitions(
        &self,
        code: &mut dyn FnMut(&RustCode) -> TokenStream,
    ) -> Vec<TokenStream> {
        let mut definitions = Vec::new();
        loop {
            let next = self.boundary.mirrors.borrow().get_index(definitions.len()).map(|(id, _)| *id);
            let Some(id) = next else { return definitions };
            definitions.push(self.mirror_definition(id, code));
        }
    }

    fn mirror_definition(
        &self,
        id: TypeDeclId,
        code: &mut dyn FnMut(&RustCode) -> TokenStream,
    ) -> TokenStream {
        let declaration = &self.core.declarations.types[id];
        let (name, members) = (self.mirror(id), self.mirror_members(id));
        let params: Vec<Ident> = self.used_params(id).into_iter().map(param_name).collect();
        let generics = (!params.is_empty()).then(|| quote!(<#(#params),*>));
        let written = |fields: Vec<Foreign>| {
            fields.iter().map(|field| self.foreign_type(field, &quote!())).collect::<Vec<_>>()
        };
        let mut variants = Foreign::variants(&self.core.declarations, id).into_iter().map(written);
        let definition = match &declaration.definition {
            Definition::Extern(rust) => {
                let (marker, ty) = (self.marker(rust), code(rust));
                return quote!(#[doc = #marker] pub type #name = #ty;);
            }
            Definition::Record(_) => {
                let fields = variants.next().unwrap_or_default();
                quote!(pub struct #name #generics { #(pub #members: #fields),* })
            }
            Definition::Variant(_) => {
                let fields = variants.map(|fields| (!fields.is_empty()).then(|| quote!((#(#fields),*))));
                quote!(pub enum #name #generics { #(#members #fields),* })
            }
        };
        // An extern type need only be `Clone`.
        let traits: &[&str] = if self.mentions_extern(id, &mut Vec::new()) {
            &["Clone"]
        } else {
            &["Clone", "Debug", "PartialEq"]
        };
        let traits = traits.iter().map(|name| ident(name));
        quote!(#[derive(#(#traits),*)] #definition)
    }

    fn mentions_extern(&self, id: TypeDeclId, seen: &mut Vec<TypeDeclId>) -> bool {
        let fields = if seen.contains(&id) {
            Vec::new()
        } else {
            Foreign::variants(&self.core.declarations, id).concat()
        };
        seen.push(id);
        let mut pending: Vec<&Foreign> = fields.iter().collect();
        while let Some(ty) = pending.pop() {
            if matches!(ty, Foreign::Declared(other, _) if self.mentions_extern(*other, seen)) {
                return true;
            }
            pending.extend(ty.parts());
        }
        matches!(self.core.declarations.types[id].definition, Definition::Extern(_))
    }
}
