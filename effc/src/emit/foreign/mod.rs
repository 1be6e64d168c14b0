//! Eff's types as Rust programmers write them, for `extern` code and for the hosts of libraries.

mod attributes;
mod bound;
mod closures;
mod convert;
mod externs;
mod forms;
mod generics;
mod handles;
mod mirrors;
mod traits;

use std::cell::{Cell, RefCell};

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

pub use self::attributes::{documented, moved};
pub use self::closures::IN_CLOSURE;
pub use self::convert::Variants;
pub use self::externs::{argument_names, extern_type, extern_value};
pub use self::forms::{Form, type_name, value_name};
pub use self::generics::Generics;
pub use self::mirrors::module_name;
pub use self::traits::{Outline, Trait};
use super::Emitter;
use super::code::tuple;
use super::names::{Namer, camel_case, ident};
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{Base, Declarations, ExternId, Foreign, Signature, TypeDeclId};
use crate::ir::Ty;
use crate::source::Span;

/// What the conversions so far need to be declared.
#[derive(Default)]
pub struct Boundary {
    /// The name in the module `externs` of each declared type that Rust sees: its *mirror*.
    pub mirrors: RefCell<FxHashMap<TypeDeclId, Ident>>,
    pub mirror_names: RefCell<Namer>,
    conversions: RefCell<FxHashMap<convert::Conversion, Ident>>,
    /// For each opaque type, the enum that its handles hold, with the type of each variant.
    handles: RefCell<FxHashMap<TypeDeclId, (Ident, FxHashSet<Ty>)>>,
    /// The types of the arguments and the result of each generated extern that the program calls.
    calls: RefCell<FxHashMap<ExternId, (Vec<Ty>, Ty)>>,
    /// Those of the generated module.
    pub names: RefCell<Namer>,
    /// The comment above each piece of the user's Rust, with the place of that in the source.
    pub markers: RefCell<Vec<(String, Span)>>,
    /// Whether Rust may call, without a host, a closure that needs one.
    pub strands_closure: Cell<bool>,
}

impl Boundary {
    /// The name of the mirror of a type, which is then going to be declared.
    pub fn mirror(&self, declarations: &Declarations, id: TypeDeclId) -> Ident {
        let name = || self.mirror_names.borrow_mut().fresh(camel_case(&declarations.types[id].name));
        self.mirrors.borrow_mut().entry(id).or_insert_with(name).clone()
    }

    /// A name for an item of the generated module.
    pub fn fresh(&self, base: impl Into<String>) -> Ident {
        self.names.borrow_mut().fresh(base.into())
    }
}

/// A copy of an entry, so that writing its definition can add more.
fn nth<K: Clone>(named: &RefCell<FxHashMap<K, Ident>>, index: usize) -> Option<(K, Ident)> {
    named.borrow().get_index(index).map(|(key, name)| (key.clone(), name.clone()))
}

impl Emitter<'_> {
    /// An item of the standard library. In a host's crate, and beside mirrors, its name may be taken.
    fn standard(&self, module: &str, name: &str) -> TokenStream {
        let mut types = self.declarations.types.values();
        let is_taken =
            types.any(|declared| !declared.span.in_library() && camel_case(&declared.name) == name);
        let (module, name) = (ident(module), ident(name));
        if self.is_library() || is_taken { quote!(::std::#module::#name) } else { quote!(#name) }
    }

    /// The path of a declared type, without its arguments.
    fn mirror_path(&self, id: TypeDeclId, mirrors: &TokenStream) -> TokenStream {
        if id == self.declarations.result {
            return self.standard("result", "Result");
        }
        let name = self.mirror(id);
        quote!(#mirrors #name)
    }

    /// `mirrors` is the path, with its last `::`, of the module that declares them.
    pub fn foreign_type(&self, foreign: &Foreign, mirrors: &TokenStream) -> TokenStream {
        let applied = |module, name, part: &Foreign| {
            let (name, part) = (self.standard(module, name), self.foreign_type(part, mirrors));
            quote!(#name<#part>)
        };
        match foreign {
            Foreign::Base(Base::Bool) => quote!(bool),
            Foreign::Base(Base::Char) => quote!(u8),
            Foreign::Base(Base::Float) => quote!(f64),
            Foreign::Base(Base::Int) => quote!(i64),
            Foreign::Base(Base::String) => self.standard("string", "String"),
            Foreign::Base(Base::Unit) => quote!(()),
            Foreign::Number(number) => ident(number.name()).into_token_stream(),
            Foreign::Tuple(components) => tuple(&self.foreign_types(components, mirrors)),
            Foreign::Vec(item) => applied("vec", "Vec", item),
            Foreign::Option(item) => applied("option", "Option", item),
            Foreign::Box(item) => applied("boxed", "Box", item),
            Foreign::Ref(lent) => {
                let lent = match &**lent {
                    Foreign::Base(Base::String) => quote!(str),
                    Foreign::Vec(item) => {
                        let item = self.foreign_type(item, mirrors);
                        quote!([#item])
                    }
                    other => self.foreign_type(other, mirrors),
                };
                quote!(&#lent)
            }
            Foreign::Declared(id, arguments) | Foreign::Handle(id, arguments) => {
                let used: Vec<_> =
                    self.used_params(*id).iter().map(|param| arguments[*param].clone()).gather();
                let (name, used) = (self.mirror_path(*id, mirrors), self.foreign_types(&used, mirrors));
                if used.is_empty() { name } else { quote!(#name<#(#used),*>) }
            }
            Foreign::Param(index) => generics::param_name(*index).into_token_stream(),
            Foreign::Function(signature) => {
                let bound = self.closure_bound("Fn", signature, mirrors);
                let (pointer, shared) = (self.threads.pointer(), self.threads.bounds());
                quote!(#pointer<dyn #bound #shared>)
            }
            Foreign::Never | Foreign::Opaque => quote!(::std::convert::Infallible),
        }
    }

    pub fn foreign_types(&self, types: &[Foreign], mirrors: &TokenStream) -> Vec<TokenStream> {
        types.iter().map(|ty| self.foreign_type(ty, mirrors)).gather()
    }

    /// `-> R`, unless that is `()`.
    pub fn returns(&self, result: &Foreign, mirrors: &TokenStream) -> TokenStream {
        let written = self.foreign_type(result, mirrors);
        if *result == Foreign::UNIT { quote!() } else { quote!(-> #written) }
    }

    /// `Fn(A, B) -> R`, with that trait or another of its family.
    pub fn closure_bound(&self, family: &str, signature: &Signature, mirrors: &TokenStream) -> TokenStream {
        let (params, result) =
            (self.foreign_types(signature.rust_params(), mirrors), self.returns(&signature.result, mirrors));
        let family = self.standard("ops", family);
        quote!(#family(#(#params),*) #result)
    }
}
