//! `Clone`, `Debug` and `PartialEq` for a generated struct or enum, as far as what it holds has them.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Member;
use syn::ext::IdentExt;

use super::{Form, Generics};
use crate::collections::{Fill, Gather};
use crate::declarations::{Foreign, TypeDeclId};
use crate::emit::Emitter;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trait {
    Clone,
    Debug,
    PartialEq,
}

/// A struct or an enum.
pub struct Outline<'a> {
    pub name: &'a Ident,
    pub generics: &'a Generics,
    /// Each with the number of its fields.
    pub forms: Vec<(Form, usize)>,
    /// The types of its fields, apart from any that have all the traits.
    pub held: Vec<Foreign>,
}

impl Emitter<'_> {
    /// The attribute that derives some of the `traits`, and the implementations of the others.
    ///
    /// Rust's own types need not have a trait. A bound under `for<'a>` may be false, whereas `derive` would
    /// give an error.
    pub fn common_traits(
        &self,
        outline: &Outline,
        traits: &[Trait],
        mirrors: &TokenStream,
    ) -> [TokenStream; 2] {
        let (mut derived, mut implementations, mut leaves) = (Vec::new(), TokenStream::new(), Vec::new());
        outline.held.iter().for_each(|ty| self.find_leaves(ty, &mut Vec::new(), &mut leaves));
        for &wanted in traits {
            let (path, mut unknown) = (self.trait_path(wanted), Vec::new());
            let may_have = |leaf: &Foreign| match (leaf, wanted) {
                (Foreign::Function(_) | Foreign::Handle(..), Trait::Clone)
                | (Foreign::Handle(..), Trait::Debug) => true,
                (Foreign::Function(_) | Foreign::Handle(..), _) => false,
                (_, Trait::Clone) if leaf.is_extern(self.declarations) => true,
                _ => {
                    unknown.push(self.foreign_type(leaf, mirrors));
                    true
                }
            };
            match (leaves.iter().all(may_have), &unknown[..]) {
                (false, _) => {}
                (true, []) => derived.push(path),
                (true, _) => {
                    let (name, params, applied) =
                        (outline.name, &outline.generics.names, outline.generics.applied());
                    let method = method(outline, wanted);
                    implementations.extend(quote! {
                        impl<#(#params: #path),*> #path for #name #applied where #(for<'a> #unknown: #path),* { #method }
                    });
                }
            }
        }
        [if derived.is_empty() { quote!() } else { quote!(#[derive(#(#derived),*)]) }, implementations]
    }

    fn trait_path(&self, wanted: Trait) -> TokenStream {
        match wanted {
            Trait::Clone => self.standard("clone", "Clone"),
            Trait::Debug => quote!(::std::fmt::Debug),
            Trait::PartialEq => self.standard("cmp", "PartialEq"),
        }
    }

    /// The closures, handles and types of Rust's own that a value of `ty` may hold.
    fn find_leaves(&self, ty: &Foreign, visited: &mut Vec<Foreign>, leaves: &mut Vec<Foreign>) {
        let declarations = self.declarations;
        let is_rusts = |id: TypeDeclId| declarations.binding(id).is_some() || ty.is_extern(declarations);
        match ty {
            Foreign::Declared(id, arguments) if !is_rusts(*id) => {
                arguments.iter().for_each(|argument| self.find_leaves(argument, visited, leaves));
                // A type may recur at ever larger arguments.
                let visits =
                    visited.iter().filter(|it| matches!(it, Foreign::Declared(other, _) if other == id));
                if visits.count() < MOST_INSTANCES && !visited.contains(ty) {
                    visited.push(ty.clone());
                    let fields = Foreign::variants_at(declarations, *id, arguments).concat();
                    fields.iter().for_each(|field| self.find_leaves(field, visited, leaves));
                }
            }
            Foreign::Declared(..) | Foreign::Function(_) | Foreign::Handle(..) => {
                leaves.put_all((!leaves.contains(ty)).then(|| ty.clone()));
            }
            _ => ty.parts().into_iter().for_each(|part| self.find_leaves(part, visited, leaves)),
        }
    }
}

/// How many instances of one generic type are searched.
const MOST_INSTANCES: usize = 8;

fn method(outline: &Outline, wanted: Trait) -> TokenStream {
    let arms = outline.forms.iter().map(|(form, count)| {
        let [ours, theirs] =
            ["a", "b"].map(|side| (0..*count).map(|n| format_ident!("{side}{n}")).gather::<Vec<_>>());
        let (pattern, title) =
            (form.with(&quote!(Self), &ours), form.variant.as_ref().unwrap_or(outline.name).to_string());
        match (wanted, &form.labels) {
            (Trait::Clone, _) => {
                let cloned: Vec<_> =
                    ours.iter().map(|field| quote!(::std::clone::Clone::clone(#field))).gather();
                let cloned = form.with(&quote!(Self), &cloned);
                quote!(#pattern => #cloned)
            }
            (Trait::Debug, Some(labels)) => {
                let labels = labels.iter().map(|label| match label {
                    Member::Named(name) => name.unraw().to_string(),
                    position => position.to_token_stream().to_string(),
                });
                let values = form.grouped(&ours);
                quote!(#pattern => f.debug_struct(#title) #(.field(#labels, &#values))* .finish())
            }
            (Trait::Debug, None) => quote!(#pattern => f.debug_tuple(#title) #(.field(#ours))* .finish()),
            (Trait::PartialEq, _) => {
                let other = form.with(&quote!(Self), &theirs);
                quote!((#pattern, #other) => true #(&& #ours == #theirs)*)
            }
        }
    });
    match wanted {
        Trait::Clone => quote!(fn clone(&self) -> Self { match self { #(#arms,)* } }),
        Trait::Debug => {
            quote!(fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result { match self { #(#arms,)* } })
        }
        Trait::PartialEq => {
            let different = (outline.forms.len() > 1).then(|| quote!(_ => false));
            quote!(fn eq(&self, other: &Self) -> bool { match (self, other) { #(#arms,)* #different } })
        }
    }
}
