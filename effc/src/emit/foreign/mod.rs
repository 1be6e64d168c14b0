//! Eff's types as Rust programmers write them, for `extern` code and for the hosts of libraries.

mod closures;
mod convert;
mod externs;
mod mirrors;

use std::cell::{Cell, RefCell};

use indexmap::IndexMap;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use rustc_hash::FxHashSet;

pub use self::externs::{Extern, argument_names, extern_type, extern_value};
pub use self::mirrors::{documented, type_name, value_name};
use super::Emitter;
use super::code::tuple;
use super::names::{Namer, camel_case, ident};
use crate::declarations::{Base, Direction, Foreign, Signature, TypeDeclId};
use crate::ir::{FunctionId, Ty};
use crate::source::Span;

/// What the conversions so far need to be declared.
#[derive(Default)]
pub struct Boundary {
    pub mirrors: RefCell<IndexMap<TypeDeclId, Ident>>,
    pub mirror_names: RefCell<Namer>,
    conversions: RefCell<IndexMap<(Direction, Foreign, Ty), Ident>>,
    pub names: RefCell<Namer>,
    /// The comment above each piece of the user's Rust, with the place of that in the source.
    pub markers: RefCell<Vec<(String, Span)>>,
    /// The entries that Rust calls.
    called: RefCell<FxHashSet<FunctionId>>,
    /// Whether Rust may call, without a host, a closure that needs one.
    pub strands_closure: Cell<bool>,
}

impl Boundary {
    /// `names` are those of the generated module.
    pub fn new(names: Namer) -> Boundary {
        Boundary { names: names.into(), ..Boundary::default() }
    }
}

impl Emitter<'_> {
    /// An item of the standard library. In a host's crate, and beside mirrors, its name may be taken.
    fn standard(&self, module: &str, name: &str) -> TokenStream {
        let mut types = self.declarations.types.values();
        let is_taken =
            types.any(|declared| !declared.span.in_prelude() && camel_case(&declared.name) == name);
        let (module, name) = (ident(module), ident(name));
        if self.is_library() || is_taken { quote!(::std::#module::#name) } else { quote!(#name) }
    }

    /// `mirrors` is the path, with its last `::`, of the module that declares them.
    pub(super) fn foreign_type(&self, foreign: &Foreign, mirrors: &TokenStream) -> TokenStream {
        let applied = |module, name, part: &Foreign| {
            let (name, part) = (self.standard(module, name), self.foreign_type(part, mirrors));
            quote!(#name<#part>)
        };
        match foreign {
            Foreign::Base(Base::Bool) => quote!(bool),
            Foreign::Base(Base::Float) => quote!(f64),
            Foreign::Base(Base::Int) => quote!(i64),
            Foreign::Base(Base::String) => self.standard("string", "String"),
            Foreign::Base(Base::Unit) => quote!(()),
            Foreign::Tuple(components) => tuple(&self.foreign_types(components, mirrors)),
            Foreign::Vec(item) => applied("vec", "Vec", item),
            Foreign::Option(item) => applied("option", "Option", item),
            Foreign::Box(item) => applied("boxed", "Box", item),
            Foreign::Declared(id, arguments) => {
                let used = self
                    .used_params(*id)
                    .into_iter()
                    .map(|param| self.foreign_type(&arguments[param], mirrors));
                let (name, used): (_, Vec<_>) = (self.mirror(*id), used.collect());
                if used.is_empty() { quote!(#mirrors #name) } else { quote!(#mirrors #name<#(#used),*>) }
            }
            Foreign::Param(index) => {
                let name = mirrors::param_name(*index);
                quote!(#name)
            }
            Foreign::Function(signature) => {
                let bound = self.closure_bound("Fn", signature, mirrors);
                quote!(::std::rc::Rc<dyn #bound>)
            }
            Foreign::Never | Foreign::Opaque => quote!(::std::convert::Infallible),
        }
    }

    pub(super) fn foreign_types(&self, types: &[Foreign], mirrors: &TokenStream) -> Vec<TokenStream> {
        types.iter().map(|ty| self.foreign_type(ty, mirrors)).collect()
    }

    /// `-> R`, unless that is `()`.
    pub(super) fn returns(&self, result: &Foreign, mirrors: &TokenStream) -> TokenStream {
        let written = self.foreign_type(result, mirrors);
        if *result == Foreign::UNIT { quote!() } else { quote!(-> #written) }
    }

    /// `Fn(A, B) -> R`, with that trait or another of its family.
    pub(super) fn closure_bound(
        &self,
        family: &str,
        signature: &Signature,
        mirrors: &TokenStream,
    ) -> TokenStream {
        let (params, result) =
            (self.foreign_types(signature.rust_params(), mirrors), self.returns(&signature.result, mirrors));
        let family = self.standard("ops", family);
        quote!(#family(#(#params),*) #result)
    }
}
