//! The names that Rust writes for types, variants and fields.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Member;
use syn::ext::IdentExt;

use super::moved;
use crate::collections::Gather;
use crate::declarations::{Constructor, Field, RustCode, TypeDeclId};
use crate::emit::Emitter;
use crate::emit::names::{Namer, camel_case, ident, snake_case};

/// The Rust name of a type, a constructor or an operation that Rust code may write.
pub fn type_name(source: &str) -> Ident {
    let is_fine = source.starts_with(char::is_uppercase) && source.chars().all(char::is_alphanumeric);
    ident(&if is_fine && source != "Self" { source.to_owned() } else { camel_case(source) })
}

/// The same for a function, a method or a field.
pub fn value_name(source: &str) -> Ident {
    let is_fine = source.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
    escaped(&if is_fine { source.to_owned() } else { snake_case(source).trim_end_matches('_').to_owned() })
}

/// A keyword becomes a raw identifier if it can.
fn escaped(name: &str) -> Ident {
    match name {
        "crate" | "self" | "super" => ident(&format!("{name}_")),
        _ if name == "gen" || syn::parse_str::<Ident>(name).is_err() => {
            Ident::new_raw(name, Span::call_site())
        }
        _ => ident(name),
    }
}

/// A name or a position that `#[rust(…)]` gives.
fn written_member(text: &str) -> Member {
    text.parse::<usize>().map_or_else(|_| escaped(text.trim_start_matches("r#")).into(), Member::from)
}

/// How Rust writes a struct, or one variant of an enum.
pub struct Form {
    /// `None` for a struct.
    pub variant: Option<Ident>,
    /// `None` if its fields go in parentheses, or it has none. One label for several fields holds their tuple.
    pub labels: Option<Vec<Member>>,
    pub span: Span,
}

impl Form {
    pub fn tuple(variant: Ident) -> Form {
        Form { variant: Some(variant), labels: None, span: Span::call_site() }
    }

    /// The `fields` as Rust has them, be they types, expressions or patterns.
    pub fn grouped(&self, fields: &[impl ToTokens]) -> Vec<TokenStream> {
        match (self.labels.as_deref(), fields) {
            (Some([_]), [_, _, ..]) => vec![quote_spanned!(self.span=> (#(#fields),*))],
            _ => fields.iter().map(ToTokens::to_token_stream).gather(),
        }
    }

    /// The expression with these `fields`, where `ty` is the path of the type.
    pub fn with(&self, ty: &TokenStream, fields: &[impl ToTokens]) -> TokenStream {
        self.written(ty, fields, None)
    }

    /// The pattern likewise. It allows other fields, since in a macro rustc would call them inaccessible,
    /// whereas of an expression it says which are missing.
    pub fn pattern(&self, ty: &TokenStream, fields: &[impl ToTokens]) -> TokenStream {
        let fields: Vec<_> = fields.iter().enumerate().map(|(n, it)| moved(it, self.field_span(n))).gather();
        self.written(ty, &fields, Some(quote!(..)))
    }

    fn written(&self, ty: &TokenStream, fields: &[impl ToTokens], rest: Option<TokenStream>) -> TokenStream {
        let fields = self.grouped(fields);
        let variant = self.variant.iter();
        let located = |mut token: proc_macro2::TokenTree| {
            token.set_span(self.span);
            token
        };
        let path: TokenStream = quote!(#ty #(::#variant)*).into_iter().map(located).collect();
        match &self.labels {
            Some(labels) => quote_spanned!(self.span=> #path { #(#labels: #fields,)* #rest }),
            None if fields.is_empty() => path,
            None => quote_spanned!(self.span=> #path(#(#fields),*)),
        }
    }

    /// Where rustc should point for a field.
    pub fn field_span(&self, index: usize) -> Span {
        match self.labels.as_ref().and_then(|labels| labels.get(index)) {
            Some(Member::Named(name)) => name.span(),
            Some(Member::Unnamed(index)) => index.span,
            None => self.span,
        }
    }
}

impl Emitter<'_> {
    /// One for each variant of a declared type. Those of a bound type are located in the source.
    pub fn forms(&self, id: TypeDeclId) -> Vec<Form> {
        let (declarations, binding) = (self.declarations, self.declarations.binding(id));
        if id == declarations.result {
            return ["Ok", "Err"].map(|name| Form::tuple(ident(name))).into();
        }
        let span = |span| binding.map_or_else(Span::call_site, |_| self.located(span));
        let mut namer = Namer::default();
        let mut distinct = |name: Ident| {
            let fresh = namer.fresh(name.unraw().to_string());
            if fresh == name.unraw() { name } else { fresh }
        };
        let at = |mut member: Member, place| {
            match &mut member {
                Member::Named(name) => name.set_span(span(place)),
                Member::Unnamed(index) => index.span = span(place),
            }
            member
        };
        if let fields @ [_, ..] = declarations.fields(id) {
            let label = |field: &Field| {
                let written = declarations.attributes(field.span).rust_names().1.pop().map(written_member);
                at(written.unwrap_or_else(|| distinct(value_name(&field.name)).into()), field.span)
            };
            let labels = Some(fields.iter().map(label).gather());
            return vec![Form { variant: None, labels, span: span(declarations.types[id].span) }];
        }
        let constructors = declarations.constructors(id);
        let form = |(index, constructor): (usize, &Constructor)| {
            let (written, names) = declarations.attributes(constructor.span).rust_names();
            let variant = written.map_or_else(|| distinct(type_name(&constructor.name)), ident);
            // `Meters of float` is `struct Meters(f64)`, if either side calls the type that, or it has positions.
            let is_tuple_struct = |path: &RustCode| {
                let last = path.text.split('<').next().and_then(|path| path.rsplit("::").next());
                last.is_some_and(|it| variant == it.trim_matches([' ', ')']))
                    || variant == type_name(&declarations.types[id].name)
                    || names.first().is_some_and(|name| name.starts_with(|c: char| c.is_ascii_digit()))
            };
            let is_struct =
                constructors.len() == 1 && written.is_none() && binding.is_some_and(is_tuple_struct);
            let labels: Option<Vec<Member>> = match names[..] {
                [] => is_struct
                    .then(|| (0..declarations.field_types(id, index).len()).map(Member::from).gather()),
                _ => Some(names.into_iter().map(written_member).gather()),
            };
            let labels =
                labels.map(|labels| labels.into_iter().map(|label| at(label, constructor.span)).gather());
            Form { variant: (!is_struct).then_some(variant), labels, span: span(constructor.span) }
        };
        constructors.iter().enumerate().map(form).gather()
    }
}
