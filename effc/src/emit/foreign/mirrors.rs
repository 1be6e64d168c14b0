//! The Rust structs and enums that stand for declared types outside generated code, and the modules
//! that hold them.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::{Outline, Trait, documented, extern_type, moved, nth, type_name};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::{Definition, Foreign, Openness, Place, TypeDeclId};
use crate::emit::Emitter;
use crate::ir::Export;
use crate::source::Span;

/// The module, in the generated one, for what Rust sees of an Eff module. `externs` also has a name for
/// every mirror in the others.
pub fn module_name(place: Place) -> Ident {
    place.map_or(format_ident!("externs"), |id| format_ident!("__externs_{}", id.into_raw().into_u32()))
}

impl Emitter<'_> {
    pub fn mirror(&self, id: TypeDeclId) -> Ident {
        self.boundary.mirror(self.declarations, id)
    }

    /// The converters, then the modules with the mirrors and these `items`. `exports` are the types that Rust
    /// can name.
    pub fn boundary_items(
        &self,
        items: Vec<(Place, TokenStream)>,
        exports: &[(TypeDeclId, Export)],
    ) -> Vec<TokenStream> {
        let mut outer = self.converter_definitions();
        let bound = exports.iter().map(|(id, _)| *id).filter(|&id| self.declarations.binding(id).is_some());
        outer.put_all(bound.filter(|&id| !self.converts_both_ways(id)).map(|id| self.fit_check(id)));

        let (mut modules, mut next) = (FxHashMap::<Place, TokenStream>::from_iter([(None, quote!())]), 0);
        while let Some((id, alias)) = nth(&self.boundary.mirrors, next) {
            let export =
                exports.iter().find(|(own, _)| *own == id && self.declarations.binding(id).is_none());
            let place = export.and_then(|(_, export)| self.declarations.modules.place(export.span));
            let name = place.map_or(alias.clone(), |_| type_name(&self.declarations.types[id].name));
            let definition = self.mirror_definition(id, &name, export.map(|(_, export)| export), &mut outer);
            modules.entry(place).or_default().extend(definition);
            let module = module_name(place);
            modules[0].extend(place.map(|_| quote!(pub use super::#module::#name as #alias;)));
            next += 1;
        }
        outer.put_all(self.handle_contents());
        items.into_iter().for_each(|(place, item)| modules.entry(place).or_default().extend(item));
        // Attributes name derive macros and functions as the host does.
        let hosts = self.has_attribute(|_| true).then(|| {
            quote!(
                use super::super::*;
            )
        });
        let modules = modules.into_iter().filter(|(_, items)| !items.is_empty() || self.is_library());
        outer.put_all(modules.map(|(place, items)| {
            let name = module_name(place);
            quote!(pub mod #name { #hosts #items })
        }));
        outer
    }

    /// What it needs in the generated module goes to `outer`.
    fn mirror_definition(
        &self,
        id: TypeDeclId,
        name: &Ident,
        export: Option<&Export>,
        outer: &mut Vec<TokenStream>,
    ) -> TokenStream {
        let (declared, generics) =
            (&self.declarations.types[id], self.generics([&Foreign::own(self.declarations, id)]));
        let (docs, params) = (
            export.map(|it| documented(&it.docs, &format!("Eff's `{}`.", declared.name))),
            generics.applied(),
        );
        let attributes = export.map(|_| self.attributes(declared.span));
        let attributes = quote!(#docs #attributes);
        if let Some(ty) = self.held_type(id) {
            let held = self.boundary.fresh(name.to_string());
            outer.push(quote!(type #held = #ty;));
            return quote!(pub type #name = super::#held;);
        }
        let (code, ty) = match (&declared.definition, self.declarations.binding(id)) {
            (_, Some(code)) if self.is_absolute(code) => (code, self.bound_type(id, code)),
            (Definition::Extern(code), _) if !self.is_library() => (code, extern_type(code.tokens())),
            (Definition::Extern(code), _) | (_, Some(code)) => {
                // The type is written outside the module, where the host's names are in scope. Rust refuses to
                // use a path through the private trait `Externs` anywhere else, so a public one repeats it.
                let (names, number, alias) = (&generics.names, id.into_raw().into_u32(), self.mirror(id));
                outer.push(quote! {
                    impl<#(#names,)* T> Named<#number, (#(#names,)*)> for Code where Code: Externs<#alias #params = T> {
                        type Type = T;
                    }
                });
                let direct = self.declarations.binding(id).map(|_| self.constructor_path(id));
                outer.put_all(
                    direct.map(|direct| quote!(type #direct #params = <Code as Externs>::#alias #params;)),
                );
                (code, quote!(<super::Code as super::Named<#number, (#(#names,)*)>>::Type))
            }
            _ if declared.openness == Openness::Opaque => {
                return self.handle_definition(id, name, &attributes);
            }
            _ => {
                let definition = self.data_definition(id, name, export);
                return quote!(#attributes #definition);
            }
        };
        let marker = (!self.is_library()).then(|| self.marker(code)).into_iter();
        quote!(#attributes #(#[doc = #marker])* pub type #name #params = #ty;)
    }

    fn data_definition(&self, id: TypeDeclId, name: &Ident, export: Option<&Export>) -> TokenStream {
        let declarations = self.declarations;
        let mirrors = &if self.is_library() { quote!(super::externs::) } else { quote!() };
        let (variants, generics) =
            (Foreign::variants(declarations, id), self.generics([&Foreign::own(declarations, id)]));
        let forms: Vec<_> = self.forms(id).into_iter().zip(variants.iter().map(Vec::len)).gather();
        let preamble = |index: usize, span: Span, source: &str| {
            let docs = documented(&export?.member_docs[index], &format!("Eff's `{source}`."));
            let attributes = self.attributes(span);
            Some(quote!(#docs #attributes))
        };
        let params = generics.applied();
        // So the error of a derive is on the member that it is about.
        let placed = |tokens: TokenStream, span: Span| moved(tokens, self.located(span));
        let whole = self.located(declarations.types[id].span);
        let title = moved(quote!(#name #params), whole);
        let definition = if let fields @ [_, ..] = declarations.fields(id) {
            let members = forms[0].0.labels.iter().flatten().zip(self.foreign_types(&variants[0], mirrors));
            let members = members.zip(fields).enumerate().map(|(index, ((label, ty), field))| {
                let (preamble, visibility) =
                    (preamble(index, field.span, &field.name), self.visibility(field.span, 2));
                let member = placed(quote!(#visibility #label: #ty), field.span);
                quote!(#preamble #member)
            });
            quote_spanned!(whole=> pub struct #title { #(#members),* })
        } else {
            let declared = declarations.constructors(id).iter().zip(&forms).zip(&variants).enumerate();
            let declared = declared.map(|(index, ((constructor, (form, _)), fields))| {
                let (variant, types) = (&form.variant, form.grouped(&self.foreign_types(fields, mirrors)));
                let member = match &form.labels {
                    Some(labels) => quote!(#variant { #(#labels: #types),* }),
                    None if types.is_empty() => quote!(#variant),
                    None => quote!(#variant(#(#types),*)),
                };
                let (preamble, member) =
                    (preamble(index, constructor.span, &constructor.name), placed(member, constructor.span));
                quote!(#preamble #member)
            });
            quote_spanned!(whole=> pub enum #title { #(#declared),* })
        };
        let written = declarations.attributes(declarations.types[id].span).arguments("derive");
        let written: Vec<_> = written.flat_map(|list| list.split(|c: char| !c.is_alphanumeric())).gather();
        let mut traits = vec![Trait::Clone, Trait::Debug, Trait::PartialEq];
        traits.retain(|wanted| export.is_none() || !written.contains(&&*format!("{wanted:?}")));
        let outline = Outline { name, generics: &generics, forms, held: variants.concat() };
        let [derive, implementations] = self.common_traits(&outline, &traits, mirrors);
        quote!(#derive #definition #implementations)
    }
}
