//! The Rust structs and enums that stand for declared types outside generated code.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;

use super::{extern_type, nth};
use crate::declarations::{Definition, Foreign, TypeDeclId};
use crate::emit::Emitter;
use crate::emit::names::{Namer, camel_case, ident, snake_case};
use crate::ir::Export;

pub fn param_name(index: usize) -> Ident {
    format_ident!("T{index}")
}

/// The Rust name of a type, a constructor or an operation that Rust code may write.
pub fn type_name(source: &str) -> Ident {
    let is_fine = source.starts_with(char::is_uppercase) && source.chars().all(char::is_alphanumeric);
    ident(&if is_fine && source != "Self" { source.to_owned() } else { camel_case(source) })
}

/// The same for a function, a method or a field. A keyword becomes a raw identifier if it can.
pub fn value_name(source: &str) -> Ident {
    let is_fine = source.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
    let name = if is_fine { source.to_owned() } else { snake_case(source).trim_end_matches('_').to_owned() };
    match &*name {
        "crate" | "self" | "super" => ident(&(name + "_")),
        _ if name == "gen" || syn::parse_str::<Ident>(&name).is_err() => {
            Ident::new_raw(&name, Span::call_site())
        }
        _ => ident(&name),
    }
}

/// The lines of a doc comment as attributes, or else this text.
pub fn documented(lines: &[String], otherwise: &str) -> TokenStream {
    let otherwise = format!(" {otherwise}");
    if lines.is_empty() { quote!(#[doc = #otherwise]) } else { quote!(#(#[doc = #lines])*) }
}

impl Emitter<'_> {
    pub fn mirror(&self, id: TypeDeclId) -> Ident {
        self.boundary.mirror(self.declarations, id)
    }

    /// The names of its variants or its fields.
    pub fn mirror_members(&self, id: TypeDeclId) -> Vec<Ident> {
        let declarations = self.declarations;
        let constructors = declarations.constructors(id).iter().map(|it| type_name(&it.name));
        let fields = declarations.fields(id).iter().map(|field| value_name(&field.name));
        let mut namer = Namer::default();
        let distinct = |name: Ident| {
            let fresh = namer.fresh(name.unraw().to_string());
            if fresh == name.unraw() { name } else { fresh }
        };
        constructors.chain(fields).map(distinct).collect()
    }

    /// Rust refuses a parameter that no field holds, other than by passing it to the type itself.
    pub fn used_params(&self, id: TypeDeclId) -> BTreeSet<usize> {
        self.used_params_within(id, &mut Vec::new())
    }

    fn used_params_within(&self, id: TypeDeclId, enclosing: &mut Vec<TypeDeclId>) -> BTreeSet<usize> {
        let mut used = BTreeSet::new();
        if enclosing.contains(&id) || self.declarations.types[id].params.is_empty() {
            return used;
        }
        enclosing.push(id);
        let fields = Foreign::variants(self.declarations, id).concat();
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

    /// All the mirrors that have been named, and those that they mention.
    pub fn mirror_definitions(&self, exports: &[(TypeDeclId, Export)]) -> Vec<TokenStream> {
        let mut definitions = Vec::new();
        while let Some((id, name)) = nth(&self.boundary.mirrors, definitions.len()) {
            let export = exports.iter().find(|(exported, _)| *exported == id).map(|(_, export)| export);
            let declaration = &self.declarations.types[id];
            let docs =
                export.map(|export| documented(&export.docs, &format!("Eff's `{}`.", declaration.name)));
            definitions.push(match (&declaration.definition, self.held_closure(id)) {
                (_, Some(closure)) => {
                    let ty = self.foreign_type(&closure, &quote!());
                    quote!(pub type #name = #ty;)
                }
                (Definition::Extern(code), None) => {
                    // In a library, the type is written outside the module, where the host's names are in scope.
                    let hosts = self.is_library().then(|| quote!(<super::Code as super::Externs>::#name));
                    let (marker, ty) =
                        (self.marker(code), hosts.unwrap_or_else(|| extern_type(code.tokens())));
                    quote!(#docs #[doc = #marker] pub type #name = #ty;)
                }
                _ => {
                    let definition = self.mirror_definition(id, export);
                    quote!(#docs #definition)
                }
            });
        }
        definitions
    }

    fn mirror_definition(&self, id: TypeDeclId, export: Option<&Export>) -> TokenStream {
        let declarations = self.declarations;
        let (name, members) = (self.mirror(id), self.mirror_members(id));
        let params: Vec<Ident> = self.used_params(id).into_iter().map(param_name).collect();
        let generics = (!params.is_empty()).then(|| quote!(<#(#params),*>));
        let variants = Foreign::variants(declarations, id);
        let mut types = variants.iter().map(|fields| self.foreign_types(fields, &quote!()));
        let docs = members.iter().enumerate().map(|(index, member)| {
            export
                .map(|export| documented(&export.member_docs[index], &format!("Eff's `{}`.", member.unraw())))
        });
        let definition = if declarations.fields(id).is_empty() {
            let fields = types.map(|fields| (!fields.is_empty()).then(|| quote!((#(#fields),*))));
            quote!(pub enum #name #generics { #(#docs #members #fields),* })
        } else {
            let fields = types.next().expect("a record has one variant");
            quote!(pub struct #name #generics { #(#docs pub #members: #fields),* })
        };
        let itself = Foreign::Declared(id, Vec::new());
        if self.is_plain_data(&itself) {
            return quote!(#[derive(Clone, Debug, PartialEq)] #definition);
        }
        let traits = (!itself.mentions_function(declarations))
            .then(|| self.conditional_traits(id, &params, &variants));
        quote!(#[derive(Clone)] #definition #traits)
    }

    /// Whether it holds no closure and no `extern type`, so that it is `Debug` and `PartialEq`.
    pub fn is_plain_data(&self, ty: &Foreign) -> bool {
        !ty.mentions_function(self.declarations) && self.extern_types_in(ty).is_empty()
    }

    fn extern_types_in(&self, ty: &Foreign) -> BTreeSet<TypeDeclId> {
        let mentioned = ty.mentioned(self.declarations).into_iter();
        let declared =
            mentioned.filter_map(|ty| if let Foreign::Declared(id, _) = ty { Some(id) } else { None });
        declared
            .filter(|id| matches!(self.declarations.types[*id].definition, Definition::Extern(_)))
            .collect()
    }

    /// `Debug` and `PartialEq` if the extern types inside have them, which they need not. A bound
    /// under `for<'a>` may be false, whereas `derive` would give an error.
    fn conditional_traits(&self, id: TypeDeclId, params: &[Ident], variants: &[Vec<Foreign>]) -> TokenStream {
        let (name, members) = (self.mirror(id), self.mirror_members(id));
        let is_record = !self.declarations.fields(id).is_empty();
        let (mut shown, mut compared) = (Vec::new(), Vec::new());
        for (variant, fields) in variants.iter().enumerate() {
            let [ours, theirs] = ["a", "b"]
                .map(|side| (0..fields.len()).map(|n| format_ident!("{side}{n}")).collect::<Vec<_>>());
            let (member, labels) =
                (&members[variant], members.iter().map(|member| member.unraw().to_string()));
            let pattern = |names: &[Ident]| match names {
                _ if is_record => quote!(Self { #(#members: #names),* }),
                [] => quote!(Self::#member),
                _ => quote!(Self::#member(#(#names),*)),
            };
            let (first, second, title) =
                (pattern(&ours), pattern(&theirs), if is_record { &name } else { member }.to_string());
            shown.push(match is_record {
                true => quote!(#first => f.debug_struct(#title) #(.field(#labels, #ours))* .finish()),
                false => quote!(#first => f.debug_tuple(#title) #(.field(#ours))* .finish()),
            });
            compared.push(quote!((#first, #second) => true #(&& #ours == #theirs)*));
        }
        let external = self.extern_types_in(&Foreign::Declared(id, Vec::new()));
        let bounded: Vec<_> =
            external.into_iter().map(|id| self.mirror(id)).chain(params.iter().cloned()).collect();
        let different = (variants.len() > 1).then(|| quote!(_ => false));
        quote! {
            impl<#(#params),*> ::std::fmt::Debug for #name<#(#params),*> where #(for<'a> #bounded: ::std::fmt::Debug),* {
                fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                    match self { #(#shown,)* }
                }
            }
            impl<#(#params),*> ::std::cmp::PartialEq for #name<#(#params),*> where #(for<'a> #bounded: ::std::cmp::PartialEq),* {
                fn eq(&self, other: &Self) -> bool {
                    match (self, other) { #(#compared,)* #different }
                }
            }
        }
    }
}
