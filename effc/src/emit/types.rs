//! How types are written in Rust: their names, definitions, constructors and patterns.

use std::cell::RefCell;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::analysis::layout::Layouts;
use super::code::{Code, tuple};
use super::functions::Lints;
use super::names::{Namer, camel_case, ident, snake_case};
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Declarations, TypeDeclId};
use crate::ir::{self, DataKind, Ty, Type};

/// clippy's limit for a function.
pub const MOST_ARGUMENTS: usize = 7;
/// clippy asks for an alias of a type with more brackets than about this.
const PLAIN_TYPE_BRACKETS: usize = 3;

pub struct RustTypes<'a> {
    types: &'a ir::Types,
    pub layouts: Layouts,
    /// Those of the source first, in its order.
    declared: FxHashMap<Ty, Declared>,
    /// The variants whose builders are called.
    built: RefCell<FxHashSet<(Ty, usize)>>,
    externs: FxHashMap<TypeDeclId, Ident>,
}

/// A type that generated code declares.
struct Declared {
    name: Ident,
    form: Form,
}

enum Form {
    /// With a name for the function that would build each variant.
    Enum {
        variants: Vec<Ident>,
        builders: Vec<Ident>,
    },
    Record {
        fields: Vec<Ident>,
    },
    TupleStruct,
    Alias,
}

impl Form {
    fn of(data: &ir::Data, declarations: &Declarations) -> Form {
        let (mut members, mut methods) = (Namer::default(), Namer::avoiding(&["clone"]));
        match (data.kind, &data.variants[..]) {
            (DataKind::Record(declaration), [_]) => {
                let fields = declarations.fields(declaration).iter();
                Form::Record { fields: fields.map(|field| members.fresh(snake_case(&field.name))).gather() }
            }
            (_, [_]) => Form::TupleStruct,
            (_, variants) => {
                let names = variants.iter().map(|variant| &variant.name);
                let (variants, builders) = names
                    .map(|name| (members.fresh(camel_case(name)), methods.fresh(snake_case(name))))
                    .unzip();
                Form::Enum { variants, builders }
            }
        }
    }
}

impl<'a> RustTypes<'a> {
    /// `mirror` gives the name of an `extern type` in the module `externs`.
    pub fn new(
        types: &'a ir::Types,
        declarations: &Declarations,
        layouts: Layouts,
        namer: &mut Namer,
        mirror: impl Fn(TypeDeclId) -> Ident,
    ) -> Self {
        let span = |ty: Ty| match types.kind(ty)? {
            DataKind::Variant(declared) | DataKind::Record(declared) => {
                Some(declarations.types[declared].span)
            }
            _ => None,
        };
        let mut ordered: Vec<Ty> = layouts.types().gather();
        ordered.arrange_by_key(|ty| (span(*ty).is_none_or(|span| span.in_library()), span(*ty), *ty));
        let (mut declared, mut externs) = (FxHashMap::default(), FxHashMap::default());
        for ty in ordered {
            let mut declare =
                |name, form| declared.insert(ty, Declared { name: namer.fresh(camel_case(name)), form });
            match types[ty] {
                Type::Extern(id) => _ = externs.insert(id, mirror(id)),
                Type::Data(data) if !types.data[data].variants.is_empty() => {
                    declare(&types.data[data].name, Form::of(&types.data[data], declarations));
                }
                Type::Tuple(_) if layouts[ty].is_named => _ = declare("Tuple", Form::TupleStruct),
                _ if layouts[ty].is_named => _ = declare("Nested", Form::Alias),
                _ => {}
            }
        }
        RustTypes { types, layouts, declared, built: RefCell::default(), externs }
    }

    pub fn is_copy(&self, ty: Ty) -> bool {
        self.layouts[ty].is_copy
    }

    /// Whether a value is a `struct`, a tuple or a pointer to one, and not an `enum`.
    pub fn is_product(&self, ty: Ty) -> bool {
        self.types.variant_count(ty) == Some(1)
    }

    pub fn name(&self, ty: Ty) -> Option<&Ident> {
        self.declared.get(&ty).map(|declared| &declared.name)
    }

    pub fn field_name(&self, ty: Ty, field: usize) -> Option<&Ident> {
        match &self.declared.get(&ty)?.form {
            Form::Record { fields } => Some(&fields[field]),
            _ => None,
        }
    }

    pub fn ty(&self, ty: Ty) -> TokenStream {
        let (name, pointer) = (self.name(ty), self.pointer(ty));
        match name {
            Some(name) if self.is_product(ty) && self.layouts[ty].is_boxed(0) => quote!(#pointer<#name>),
            Some(name) => quote!(#name),
            None => self.spelled_out(ty),
        }
    }

    fn spelled_out(&self, ty: Ty) -> TokenStream {
        let applied = |name: TokenStream, arguments: &[Ty]| {
            let arguments = arguments.iter().map(|argument| self.ty(*argument));
            quote!(#name<#(#arguments),*>)
        };
        match &self.types[ty] {
            Type::Bool => quote!(bool),
            Type::Char => quote!(u8),
            Type::Float => quote!(f64),
            Type::Int => quote!(i64),
            Type::Str => quote!(Str),
            // Only a type without variants is not declared.
            Type::Never | Type::Data(_) => quote!(Never),
            Type::Tuple(components) => tuple(&self.all(components)),
            Type::List(item) => applied(quote!(List), &[*item]),
            Type::Option(item) => applied(quote!(Option), &[*item]),
            Type::Result(value, exit) => applied(quote!(Result), &[*value, *exit]),
            Type::Cell(item) => applied(quote!(Cell), &[*item]),
            Type::Array(item) => applied(quote!(Array), &[*item]),
            Type::Scope => quote!(Scope),
            Type::Activation => quote!(Activation),
            Type::Snapshot => quote!(Snapshot),
            Type::Extern(id) => {
                let name = &self.externs[id];
                quote!(Rc<externs::#name>)
            }
        }
    }

    /// The type of the pointers to its boxed variants.
    fn pointer(&self, ty: Ty) -> TokenStream {
        if self.types.kind(ty) == Some(DataKind::Frames) { quote!(FrameRc) } else { quote!(Rc) }
    }

    fn all(&self, types: &[Ty]) -> Vec<TokenStream> {
        types.iter().map(|ty| self.ty(*ty)).gather()
    }

    /// The name of a variant of an `enum`.
    fn path(&self, ty: Ty, variant: usize) -> TokenStream {
        match (&self.types[ty], variant, self.declared.get(&ty)) {
            (Type::List(_), ir::NIL, _) => quote!(List::Nil),
            (Type::List(_), ..) => quote!(List::Cons),
            (Type::Option(_), ir::NONE, _) => quote!(None),
            (Type::Option(_), ..) => quote!(Some),
            (Type::Result(..), ir::OK, _) => quote!(Ok),
            (Type::Result(..), ..) => quote!(Err),
            (_, _, Some(Declared { name, form: Form::Enum { variants, .. } })) => {
                let variant = &variants[variant];
                quote!(#name::#variant)
            }
            _ => unreachable!("only an enum has named variants"),
        }
    }

    /// The pattern of a boxed variant of an `enum`, from the pattern of its pointer.
    pub fn pointer_pattern(&self, ty: Ty, variant: usize, pointer: TokenStream) -> TokenStream {
        let path = self.path(ty, variant);
        quote!(#path(#pointer))
    }

    /// The expression or the pattern that holds the fields of a variant: what its pointer points to
    /// if it is boxed, and otherwise the value.
    pub fn contents(&self, ty: Ty, variant: usize, fields: &[impl ToTokens]) -> TokenStream {
        let head = match self.declared.get(&ty) {
            Some(Declared { name, form: Form::Record { fields: names } }) => {
                return record(name, names, fields);
            }
            Some(Declared { name, form: Form::TupleStruct }) => quote!(#name),
            _ if self.is_product(ty) || self.layouts[ty].is_boxed(variant) => return tuple(fields),
            _ => self.path(ty, variant),
        };
        if fields.is_empty() { head } else { quote!(#head(#(#fields),*)) }
    }

    /// The `fields` of a variant, with `widen` applied to those that are widened.
    pub fn widening<T: ToTokens>(
        &self,
        ty: Ty,
        variant: usize,
        fields: &[T],
        widen: impl Fn(&T) -> TokenStream,
    ) -> Vec<TokenStream> {
        let stored = |(position, field)| {
            if self.layouts[ty].is_widened(variant, position) { widen(field) } else { quote!(#field) }
        };
        fields.iter().enumerate().map(stored).gather()
    }

    pub fn construct(&self, ty: Ty, variant: usize, fields: &[Code]) -> Code {
        let stored = self.widening(ty, variant, fields, |field| quote!(rt::wide(#field)));
        let (contents, pointer) = (self.contents(ty, variant, &stored), self.pointer(ty));
        let tokens = match (&self.types[ty], fields) {
            (Type::List(_), [head, rest]) => {
                return Code::atom(quote!(List::cons(#head, #rest)))
                    .typed_if(head.is_typed() || rest.is_typed());
            }
            _ if !self.layouts[ty].is_boxed(variant) => contents,
            _ if self.is_product(ty) => quote!(#pointer::new(#contents)),
            _ => match &self.declared[&ty] {
                Declared { name, form: Form::Enum { builders, .. } } if self.has_builder(ty, variant) => {
                    let builder = &builders[variant];
                    self.built.borrow_mut().insert((ty, variant));
                    quote!(#name::#builder(#(#fields),*))
                }
                _ => self.pointer_pattern(ty, variant, quote!(#pointer::new(#contents))),
            },
        };
        let is_typed = match (&self.types[ty], fields) {
            (Type::Data(_), _) => true,
            (Type::Tuple(_), _) if self.layouts[ty].is_named => true,
            (Type::Tuple(_), _) | (Type::Option(_), [_]) => fields.iter().all(Code::is_typed),
            _ => false,
        };
        Code::atom(tokens).typed_if(is_typed)
    }

    /// A `record` with another `value` in one field.
    pub fn with_field(&self, ty: Ty, record: &Code, index: usize, value: &Code) -> Code {
        let (name, field) = (self.name(ty), self.field_name(ty, index));
        if self.layouts[ty].is_boxed(0) {
            record.clone().then(quote!(.with(|record| &mut record.#field, #value)))
        } else {
            Code::atom(quote!({ let record = #record; #name { #field: #value, ..record } }))
        }
    }

    /// A boxed variant of a declared type is built by a function, to spare the reader the brackets.
    fn has_builder(&self, ty: Ty, variant: usize) -> bool {
        matches!(self.types.kind(ty), Some(DataKind::Variant(_)))
            && self.types.fields(ty, variant).len() <= MOST_ARGUMENTS
    }

    /// The functions that have been used to build variants of a type.
    fn builders(&self, ty: Ty, name: &Ident, builders: &[Ident]) -> Option<TokenStream> {
        let used =
            builders.iter().enumerate().filter(|(variant, _)| self.built.borrow().contains(&(ty, *variant)));
        let functions = used.map(|(variant, builder)| {
            let types = self.all(&self.types.fields(ty, variant));
            let names: Vec<Ident> =
                ('a'..).take(types.len()).map(|letter| ident(&letter.to_string())).gather();
            let contents = tuple(&names);
            let value = self.pointer_pattern(ty, variant, quote!(Rc::new(#contents)));
            quote!(fn #builder(#(#names: #types),*) -> Self { #value })
        });
        let functions: Vec<TokenStream> = functions.gather();
        (!functions.is_empty()).then(|| quote!(impl #name { #(#[inline] #functions)* }))
    }

    /// Whether clippy would find the type, as it is written, too complex.
    pub fn is_complex(tokens: &TokenStream) -> bool {
        tokens.to_string().matches(['<', '(']).count() > PLAIN_TYPE_BRACKETS
    }

    pub fn definitions(&self, lints: &mut Lints) -> Vec<TokenStream> {
        self.declared.iter().map(|(ty, declared)| self.definition(*ty, declared, lints)).gather()
    }

    fn definition(&self, ty: Ty, Declared { name, form }: &Declared, lints: &mut Lints) -> TokenStream {
        let fields = |variant| self.all(&self.types.fields(ty, variant));
        let mut written = Vec::new();
        let definition = match form {
            Form::Alias => {
                let ty = self.spelled_out(ty);
                return quote!(pub type #name = #ty;);
            }
            Form::TupleStruct => {
                written = fields(0);
                let fields = (!written.is_empty()).then(|| quote!((#(pub #written),*)));
                quote!(pub struct #name #fields;)
            }
            Form::Record { fields: names } => {
                written = fields(0);
                quote!(pub struct #name { #(pub #names: #written),* })
            }
            Form::Enum { variants, .. } => {
                let variants = variants.iter().enumerate().map(|(variant, name)| {
                    let mut fields = self.widening(ty, variant, &fields(variant), |it| quote!(rt::Wide<#it>));
                    if self.layouts[ty].is_boxed(variant) {
                        let (contents, pointer) = (tuple(&fields), self.pointer(ty));
                        fields = vec![quote!(#pointer<#contents>)];
                    }
                    written.put_all(fields.iter().cloned());
                    let layout = &self.layouts[ty];
                    let mark = (layout.needs_default && layout.default_variant == Some(variant))
                        .then(|| quote!(#[default]));
                    if fields.is_empty() { quote!(#mark #name) } else { quote!(#name(#(#fields),*)) }
                });
                let variants: Vec<TokenStream> = variants.gather();
                quote!(pub enum #name { #(#variants),* })
            }
        };
        let doc = self.purpose(ty).map(|text| quote!(#[doc = #text]));
        let copy = self.is_copy(ty).then(|| quote!(, Copy));
        let default = self.layouts[ty].needs_default.then(|| quote!(, Default));
        lints.note(0, written.iter());
        let builders =
            if let Form::Enum { builders, .. } = form { self.builders(ty, name, builders) } else { None };
        quote!(#doc #[derive(Clone #copy #default)] #definition #builders)
    }

    fn purpose(&self, ty: Ty) -> Option<&'static str> {
        match self.types.kind(ty)? {
            DataKind::Variant(_) | DataKind::Record(_) => None,
            DataKind::Closure => Some(" Closures, with what each has captured."),
            DataKind::Union => Some(" A union of types."),
            DataKind::Frames => Some(" A continuation: where it resumes, with what it needs there."),
            DataKind::Entries => Some(" An installed handler, with its variables and the frames outside it."),
            DataKind::Environment => Some(" What the clauses of a handler have captured."),
            DataKind::Exits => Some(" The ways to leave a handled computation early."),
        }
    }
}

/// A struct expression or pattern, with Rust's shorthands.
fn record(name: &Ident, names: &[Ident], fields: &[impl ToTokens]) -> TokenStream {
    let mut members = Vec::new();
    for (name, field) in names.iter().zip(fields) {
        let text = field.to_token_stream().to_string();
        if name == text.strip_prefix("ref ").unwrap_or(&text) {
            members.push(field.to_token_stream());
        } else if text != "_" {
            members.push(quote!(#name: #field));
        }
    }
    if members.len() < names.len() {
        members.push(quote!(..));
    }
    quote!(#name { #(#members),* })
}
