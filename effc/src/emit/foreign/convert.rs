//! Converts values between their representation in generated code and their Rust mirrors.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::nth;
use crate::declarations::{Base, Definition, Direction, Foreign, TypeDeclId};
use crate::emit::Emitter;
use crate::emit::code::{Code, tuple};
use crate::emit::names::snake_case;
use crate::ir::{EntryKind, Ty, Type};

impl Emitter<'_> {
    /// The fields of each variant, with the type that each has on either side.
    pub fn paired_fields(&self, id: TypeDeclId, arguments: &[Foreign], ty: Ty) -> Vec<Vec<(Foreign, Ty)>> {
        let variants = Foreign::variants_at(self.declarations, id, arguments).into_iter().enumerate();
        variants
            .map(|(variant, fields)| fields.into_iter().zip(self.program.types.fields(ty, variant)).collect())
            .collect()
    }

    /// Whether both sides have the same Rust type.
    fn is_shared(&self, foreign: &Foreign, ty: Ty) -> bool {
        match (foreign, &self.program.types[ty]) {
            (Foreign::Base(base), _) => *base != Base::String,
            (Foreign::Opaque, _) => true,
            (Foreign::Option(item), Type::Option(other)) => self.is_shared(item, *other),
            (Foreign::Tuple(parts), Type::Tuple(others)) => {
                self.types.name(ty).is_none()
                    && parts.iter().zip(others).all(|(part, other)| self.is_shared(part, *other))
            }
            _ => false,
        }
    }

    /// The function that converts a type, unless none is needed.
    pub fn converter(&self, direction: Direction, foreign: &Foreign, ty: Ty) -> Option<Ident> {
        if self.is_shared(foreign, ty) {
            return None;
        }
        let name = || {
            let side = if direction == Direction::ToRust { "to_rust" } else { "from_rust" };
            let noun = match foreign {
                Foreign::Declared(id, _) => &self.declarations.types[*id].name,
                Foreign::Base(_) => "string",
                Foreign::Vec(_) => "list",
                Foreign::Option(_) => "option",
                Foreign::Tuple(_) => "tuple",
                Foreign::Function(_) => "closure",
                _ => "value",
            };
            self.boundary.names.borrow_mut().fresh(snake_case(&format!("{noun}_{side}")))
        };
        let mut conversions = self.boundary.conversions.borrow_mut();
        Some(conversions.entry((direction, foreign.clone(), ty)).or_insert_with(name).clone())
    }

    /// `converters` is the path, with its last `::`, of the module that declares them.
    pub fn convert(
        &self,
        direction: Direction,
        (foreign, ty): (&Foreign, Ty),
        value: TokenStream,
        converters: &TokenStream,
    ) -> TokenStream {
        match self.converter(direction, foreign, ty) {
            Some(function) => quote!(#converters #function(#value)),
            None => value,
        }
    }

    /// All the converters that have been named, and those that they call.
    pub fn converter_definitions(&self) -> Vec<TokenStream> {
        let mut definitions = Vec::new();
        while let Some(((direction, foreign, ty), name)) = nth(&self.boundary.conversions, definitions.len())
        {
            let (mut from, mut to) = (self.types.ty(ty), self.foreign_type(&foreign, &quote!(externs::)));
            if direction == Direction::ToEff {
                std::mem::swap(&mut from, &mut to);
            }
            let recurs = self.is_library()
                && matches!(foreign, Foreign::Declared(..))
                && self.types.layouts[ty].is_deep;
            let check = recurs
                .then(|| quote!(if rt::stack_is_low() { return rt::grow_stack(move || #name(value)); }));
            let body = self.conversion(direction, &foreign, ty);
            definitions.push(quote!(fn #name(value: #from) -> #to { #check #body }));
        }
        definitions
    }

    /// The body of a converter, whose parameter is `value`.
    fn conversion(&self, direction: Direction, foreign: &Foreign, ty: Ty) -> TokenStream {
        let to_rust = direction == Direction::ToRust;
        match (foreign, &self.program.types[ty]) {
            (Foreign::Base(_), _) => quote!(value.into()),
            (Foreign::Never, _) if to_rust => quote!(value.absurd()),
            (Foreign::Never, _) => quote!(match value {}),
            (Foreign::Declared(..), Type::Extern(_)) if to_rust => quote!(value.take()),
            (Foreign::Declared(..), Type::Extern(_)) => quote!(Rc::new(value)),
            (Foreign::Function(signature), _) if to_rust => {
                let closure = self.closure_to_rust(signature, quote!(value), None, &quote!());
                let pointer = self.threads.pointer();
                quote!(#pointer::new(#closure))
            }
            (Foreign::Function(signature), _) => {
                let wrap = self.closure_entry(EntryKind::Wrap, signature);
                self.call_entry(wrap, &[quote!(Rc::new(value))], &quote!(&()), &quote!())
            }
            (Foreign::Box(inner), _) if to_rust => {
                let value = self.convert(direction, (inner, ty), quote!(value), &quote!());
                quote!(Box::new(#value))
            }
            (Foreign::Box(inner), _) => self.convert(direction, (inner, ty), quote!(*value), &quote!()),
            (Foreign::Vec(item), Type::List(other)) | (Foreign::Option(item), Type::Option(other)) => {
                let map = self.converter(direction, item, *other).map(|function| quote!(.map(#function)));
                match foreign {
                    Foreign::Option(_) => quote!(value #map),
                    _ if to_rust => quote!(value #map.collect()),
                    _ => quote!(value.into_iter() #map.collect()),
                }
            }
            (Foreign::Tuple(parts), Type::Tuple(others)) => {
                let fields: Vec<_> = parts.iter().cloned().zip(others.iter().copied()).collect();
                self.variants_conversion(direction, ty, &[fields], &|_, fields| tuple(fields))
            }
            (Foreign::Declared(id, arguments), _) => {
                let (name, members) = (self.mirror(*id), self.mirror_members(*id));
                let is_record = matches!(self.declarations.types[*id].definition, Definition::Record(_));
                let mirror = |variant: usize, fields: &[TokenStream]| match &members[variant] {
                    _ if is_record => quote!(externs::#name { #(#members: #fields),* }),
                    member if fields.is_empty() => quote!(externs::#name::#member),
                    member => quote!(externs::#name::#member(#(#fields),*)),
                };
                self.variants_conversion(direction, ty, &self.paired_fields(*id, arguments, ty), &mirror)
            }
            _ => unreachable!("a value at the boundary has the representation of its type"),
        }
    }

    /// `mirror` writes the Rust side's expression or pattern for a variant.
    pub fn variants_conversion(
        &self,
        direction: Direction,
        ty: Ty,
        variants: &[Vec<(Foreign, Ty)>],
        mirror: &dyn Fn(usize, &[TokenStream]) -> TokenStream,
    ) -> TokenStream {
        let arms = variants.iter().enumerate().map(|(variant, fields)| {
            let names: Vec<_> =
                (0..fields.len()).map(|field| format_ident!("field_{field}").into_token_stream()).collect();
            let convert = |((foreign, ty), name): (&(Foreign, Ty), &TokenStream)| {
                self.convert(direction, (foreign, *ty), name.clone(), &quote!())
            };
            let converted: Vec<TokenStream> = fields.iter().zip(&names).map(convert).collect();
            if direction == Direction::ToEff {
                let value =
                    self.types.construct(ty, variant, &converted.iter().map(Code::atom).collect::<Vec<_>>());
                return (mirror(variant, &names), quote!(#value));
            }
            let (contents, value) = (self.types.contents(ty, variant, &names), mirror(variant, &converted));
            if self.types.is_product(ty) || !self.types.layouts[ty].is_boxed(variant) {
                return (contents, value);
            }
            let pattern = self.types.pointer_pattern(ty, variant, quote!(node));
            (pattern, quote!({ let #contents = node.take(); #value }))
        });
        let (patterns, values): (Vec<_>, Vec<_>) = arms.unzip();
        match (variants.len(), direction) {
            (0, Direction::ToRust) => quote!(value.absurd()),
            (1, Direction::ToRust) if self.types.layouts[ty].is_boxed(0) => {
                quote!(let #(#patterns)* = value.take(); #(#values)*)
            }
            (1, _) => quote!(let #(#patterns)* = value; #(#values)*),
            _ => quote!(match value { #(#patterns => #values,)* }),
        }
    }
}
