//! Converts values between their representation in generated code and their Rust mirrors.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::nth;
use crate::collections::Gather;
use crate::declarations::{Base, Direction, Foreign, TypeDeclId};
use crate::emit::Emitter;
use crate::emit::code::{Code, tuple};
use crate::emit::names::snake_case;
use crate::ir::{Ty, Type};

/// What one converter does.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Conversion {
    direction: Direction,
    foreign: Foreign,
    ty: Ty,
    /// Where its values are, for the message about a number that is out of range. Empty if it has none
    /// outside the declared types, whose fields speak for themselves.
    place: String,
}

/// How Rust's side of a struct or an enum is written.
pub struct Variants<'a> {
    /// The expression or the pattern for a variant with these fields.
    pub mirror: &'a dyn Fn(usize, &[TokenStream]) -> TokenStream,
    /// Converts one field of a variant, which is in this variable.
    pub field: &'a dyn Fn(usize, usize, Ident) -> TokenStream,
}

impl Emitter<'_> {
    /// The fields of each variant, with the type that each has on either side.
    pub fn paired_fields(&self, id: TypeDeclId, arguments: &[Foreign], ty: Ty) -> Vec<Vec<(Foreign, Ty)>> {
        let variants = Foreign::variants_at(self.declarations, id, arguments).into_iter().enumerate();
        variants
            .map(|(variant, fields)| fields.into_iter().zip(self.program.types.fields(ty, variant)).gather())
            .gather()
    }

    /// Whether both sides have the same Rust type.
    fn is_shared(&self, foreign: &Foreign, ty: Ty) -> bool {
        match (foreign, &self.program.types[ty]) {
            (Foreign::Base(base), _) => *base != Base::String,
            (Foreign::Option(item), Type::Option(other)) => self.is_shared(item, *other),
            (Foreign::Tuple(parts), Type::Tuple(others)) => {
                self.types.name(ty).is_none()
                    && parts.iter().zip(others).all(|(part, other)| self.is_shared(part, *other))
            }
            _ => false,
        }
    }

    /// The function that converts a type, unless none is needed.
    fn converter(
        &self,
        direction: Direction,
        (foreign, ty): (&Foreign, Ty),
        place: &str,
    ) -> Option<TokenStream> {
        if self.is_shared(foreign, ty) {
            return None;
        }
        let name = || {
            let side = if direction == Direction::ToRust { "to_rust" } else { "from_rust" };
            let noun = match foreign {
                Foreign::Declared(id, _) | Foreign::Handle(id, _) => &self.declarations.types[*id].name,
                Foreign::Number(number) => number.name(),
                Foreign::Base(_) => "string",
                Foreign::Vec(_) => "list",
                Foreign::Option(_) => "option",
                Foreign::Tuple(_) => "tuple",
                Foreign::Function(_) => "closure",
                _ => "value",
            };
            self.boundary.fresh(snake_case(&format!("{noun}_{side}")))
        };
        let place = if self.has_numbers(foreign) { place.to_owned() } else { String::new() };
        let conversion = Conversion { direction, foreign: foreign.clone(), ty, place };
        let name = self.boundary.conversions.borrow_mut().entry(conversion).or_insert_with(name).clone();
        let arguments = self.generics([foreign]).turbofish();
        Some(quote!(#name #arguments))
    }

    fn has_numbers(&self, foreign: &Foreign) -> bool {
        match foreign {
            Foreign::Number(_) => true,
            Foreign::Declared(id, _) if *id != self.declarations.result => false,
            Foreign::Function(_) | Foreign::Handle(..) => false,
            _ => foreign.parts().into_iter().any(|part| self.has_numbers(part)),
        }
    }

    /// `root` is the path, with its last `::`, of the generated module, and `place` says where the value is.
    /// One that [lends](Foreign::lends) is given by reference.
    pub fn convert(
        &self,
        direction: Direction,
        types: (&Foreign, Ty),
        value: TokenStream,
        root: &TokenStream,
        place: &str,
    ) -> TokenStream {
        match self.converter(direction, types, place) {
            Some(function) => quote!(#root #function(#value)),
            None => value,
        }
    }

    pub(super) fn converts_both_ways(&self, id: TypeDeclId) -> bool {
        let conversions = self.boundary.conversions.borrow();
        let own =
            conversions.keys().filter(|it| matches!(it.foreign, Foreign::Declared(own, _) if own == id));
        [Direction::ToEff, Direction::ToRust].iter().all(|&way| own.clone().any(|it| it.direction == way))
    }

    /// All the converters that have been named, and those that they call.
    pub(super) fn converter_definitions(&self) -> Vec<TokenStream> {
        let mut definitions = Vec::new();
        while let Some((conversion, name)) = nth(&self.boundary.conversions, definitions.len()) {
            let Conversion { direction, ref foreign, ty, .. } = conversion;
            let (mut from, mut to) = (self.types.ty(ty), self.foreign_type(foreign, &quote!(externs::)));
            if direction == Direction::ToEff {
                std::mem::swap(&mut from, &mut to);
            }
            let generics = self.generics([foreign]);
            let (params, arguments) = (generics.bounded(), generics.turbofish());
            let recurs = self.is_library()
                && matches!(foreign, Foreign::Declared(..))
                && self.types.layouts[ty].is_deep;
            let check = recurs.then(
                || quote!(if rt::stack_is_low() { return rt::grow_stack(move || #name #arguments(value)); }),
            );
            definitions.push(if foreign.lends() {
                let body = self.loan(&conversion);
                quote!(fn #name(value: &#from) -> #to { #body })
            } else {
                let body = self.conversion(&conversion);
                quote!(fn #name #params(value: #from) -> #to { #check #body })
            });
        }
        definitions
    }

    /// The body of a converter, whose parameter is `value`.
    fn conversion(&self, &Conversion { direction, ref foreign, ty, ref place }: &Conversion) -> TokenStream {
        let (to_rust, here) = (direction == Direction::ToRust, &quote!());
        match (foreign, &self.program.types[ty]) {
            (Foreign::Base(_), _) => quote!(value.into()),
            (Foreign::Number(number), _) => {
                let base = Foreign::Base(number.base());
                self.fit(direction, &base, quote!(value), here, (proc_macro2::Span::call_site(), place))
            }
            (Foreign::Never, _) if to_rust => quote!(value.absurd()),
            (Foreign::Never, _) => quote!(match value {}),
            (Foreign::Param(_), _) => self.erasure(direction),
            (Foreign::Handle(id, _), _) => self.handle_conversion(direction, *id, ty),
            (Foreign::Declared(..), Type::Extern(_)) if to_rust => quote!(value.take()),
            (Foreign::Declared(..), Type::Extern(_)) => quote!(Rc::new(value)),
            (Foreign::Function(signature), _) if to_rust => {
                let closure = self.closure_to_rust(signature, quote!(value), None, here);
                let pointer = self.threads.pointer();
                quote!(#pointer::new(#closure))
            }
            (Foreign::Function(signature), _) => self.closure_conversion(signature),
            (Foreign::Box(inner), _) if to_rust => {
                let value = self.convert(direction, (inner, ty), quote!(value), here, place);
                quote!(Box::new(#value))
            }
            (Foreign::Box(inner), _) => self.convert(direction, (inner, ty), quote!(*value), here, place),
            (Foreign::Vec(item), Type::List(other)) | (Foreign::Option(item), Type::Option(other)) => {
                let map =
                    self.converter(direction, (item, *other), place).map(|function| quote!(.map(#function)));
                match foreign {
                    Foreign::Option(_) => quote!(value #map),
                    _ if to_rust => quote!(value #map.collect()),
                    _ => quote!(value.into_iter() #map.collect()),
                }
            }
            (Foreign::Tuple(parts), Type::Tuple(others)) => {
                let field = |_, index: usize, name| {
                    self.convert(direction, (&parts[index], others[index]), quote!(#name), here, place)
                };
                self.variants_conversion(
                    direction,
                    ty,
                    quote!(value),
                    &Variants { mirror: &|_, fields| tuple(fields), field: &field },
                )
            }
            (Foreign::Declared(id, arguments), _) => {
                self.data_conversion(direction, (*id, arguments), ty, place)
            }
            _ => unreachable!("a value at the boundary has the representation of its type"),
        }
    }

    /// The same for a `value` that is a reference, of which Rust borrows parts.
    fn loan(&self, &Conversion { direction, ref foreign, ty, ref place }: &Conversion) -> TokenStream {
        let part = |foreign: &Foreign, ty, name: TokenStream| {
            let value = if foreign.lends() { name } else { quote!(Clone::clone(#name)) };
            self.convert(direction, (foreign, ty), value, &quote!(), place)
        };
        match (foreign, &self.program.types[ty]) {
            (Foreign::Vec(item), Type::List(other)) | (Foreign::Option(item), Type::Option(other)) => {
                let function = self.converter(direction, (item, *other), place);
                match foreign {
                    Foreign::Option(_) => quote!(value.as_ref().map(#function)),
                    _ => quote!(value.iter().map(#function).collect()),
                }
            }
            (Foreign::Tuple(parts), Type::Tuple(others)) => {
                let names: Vec<_> = (0..parts.len()).map(|index| format_ident!("field_{index}")).gather();
                let parts =
                    parts.iter().zip(others).zip(&names).map(|((it, ty), name)| part(it, *ty, quote!(#name)));
                let (pattern, pointer) = (
                    self.types.contents(ty, 0, &names),
                    self.types.layouts[ty].is_boxed(0).then(|| quote!(&**)),
                );
                quote!(let #pattern = #pointer value; (#(#parts),*))
            }
            _ => quote!(value),
        }
    }

    fn data_conversion(
        &self,
        direction: Direction,
        (id, arguments): (TypeDeclId, &[Foreign]),
        ty: Ty,
        place: &str,
    ) -> TokenStream {
        let (declarations, mirrors, here) = (self.declarations, &quote!(externs::), &quote!());
        let (forms, fields, path) =
            (self.forms(id), self.paired_fields(id, arguments, ty), self.constructor_path(id));
        let is_bound = declarations.binding(id).is_some();
        let field = |variant: usize, index: usize, mut name: Ident| {
            let (span, (foreign, ty)) = (forms[variant].field_span(index), &fields[variant][index]);
            let place = &match (declarations.fields(id).get(index), &declarations.types[id].name) {
                _ if id == declarations.result => place.to_owned(),
                (Some(field), ty) => format!("the field `{}` of `{ty}`", field.name),
                (None, ty) => {
                    format!("the variant `{}` of `{ty}`", declarations.constructors(id)[variant].name)
                }
            };
            name.set_span(span);
            let convert = |value| self.convert(direction, (foreign, *ty), value, here, place);
            let fit = |value| {
                if is_bound { self.fit(direction, foreign, value, mirrors, (span, place)) } else { value }
            };
            match direction {
                Direction::ToRust => fit(convert(quote!(#name))),
                Direction::ToEff => convert(fit(quote!(#name))),
            }
        };
        let mut value = format_ident!("value");
        if is_bound {
            value.set_span(self.located(declarations.types[id].span));
        }
        let mirror = |variant: usize, fields: &[TokenStream]| match direction {
            Direction::ToEff if is_bound => forms[variant].pattern(&path, fields),
            _ => forms[variant].with(&path, fields),
        };
        self.variants_conversion(direction, ty, quote!(#value), &Variants { mirror: &mirror, field: &field })
    }

    /// The statements and the expression that convert `value`.
    pub fn variants_conversion(
        &self,
        direction: Direction,
        ty: Ty,
        value: TokenStream,
        Variants { mirror, field }: &Variants,
    ) -> TokenStream {
        let count = self.program.types.variant_count(ty).unwrap_or(0);
        let arms = (0..count).map(|variant| {
            let names =
                (0..self.program.types.fields(ty, variant).len()).map(|index| format_ident!("field_{index}"));
            let converted: Vec<_> =
                names.clone().enumerate().map(|(index, name)| field(variant, index, name)).gather();
            let names: Vec<_> = names.map(Ident::into_token_stream).gather();
            if direction == Direction::ToEff {
                let value =
                    self.types.construct(ty, variant, &converted.iter().map(Code::atom).gather::<Vec<_>>());
                return (mirror(variant, &names), quote!(#value));
            }
            let (contents, value) = (self.types.contents(ty, variant, &names), mirror(variant, &converted));
            let narrowed = self.types.widening(ty, variant, &names, |name| quote!(*#name));
            if (0..names.len()).any(|position| self.types.layouts[ty].is_widened(variant, position)) {
                let (names, narrowed) = (tuple(&names), tuple(&narrowed));
                return (contents, quote!({ let #names = #narrowed; #value }));
            } else if self.types.is_product(ty) || !self.types.layouts[ty].is_boxed(variant) {
                return (contents, value);
            }
            let pattern = self.types.pointer_pattern(ty, variant, quote!(node));
            (pattern, quote!({ let #contents = node.take(); #value }))
        });
        let (patterns, values): (Vec<_>, Vec<_>) = arms.unzip();
        match (count, direction) {
            (0, Direction::ToRust) => quote!(value.absurd()),
            (1, Direction::ToRust) if self.types.layouts[ty].is_boxed(0) => {
                quote!(let #(#patterns)* = value.take(); #(#values)*)
            }
            (1, _) => quote!(let #(#patterns)* = value; #(#values)*),
            _ => quote!(match #value { #(#patterns => #values,)* }),
        }
    }
}
