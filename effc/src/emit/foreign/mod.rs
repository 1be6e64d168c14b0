//! Eff's types as Rust programmers write them, for `extern` code and for the hosts of libraries.

mod convert;
mod externs;
mod mirrors;

use std::cell::RefCell;

use indexmap::IndexMap;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use rustc_hash::FxHashSet;

pub use self::convert::Direction;
pub use self::externs::Extern;
use super::Emitter;
use super::code::tuple;
use super::names::{Namer, camel_case, ident};
use crate::declarations::{Base, Declarations, Definition, TypeArg, TypeDeclId, TypeExpr};
use crate::ir::Ty;
use crate::source::Span;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Foreign {
    Base(Base),
    Tuple(Vec<Foreign>),
    Vec(Box<Foreign>),
    Option(Box<Foreign>),
    Box(Box<Foreign>),
    /// A variant, a record or an `extern type`.
    Declared(TypeDeclId, Vec<Foreign>),
    /// A parameter of the enclosing declaration.
    Param(usize),
    /// The parameters along a spine of arrows, and the result.
    Function(Vec<Foreign>, Box<Foreign>),
    Never,
    /// Rust has nothing like it.
    Opaque,
}

/// What the conversions so far need to be declared.
#[derive(Default)]
pub struct Boundary {
    mirrors: RefCell<IndexMap<TypeDeclId, Ident>>,
    mirror_names: RefCell<Namer>,
    conversions: RefCell<IndexMap<(Direction, Foreign, Ty), Ident>>,
    aliases: RefCell<IndexMap<Ty, Ident>>,
    names: RefCell<Namer>,
    /// The comment above each piece of the user's Rust, with the place of that in the source.
    pub markers: RefCell<Vec<(String, Span)>>,
}

impl Boundary {
    /// `names` are those of the generated module.
    pub fn new(names: Namer) -> Boundary {
        Boundary { names: names.into(), ..Boundary::default() }
    }
}

impl Foreign {
    pub fn of(declarations: &Declarations, ty: &TypeExpr) -> Foreign {
        Foreign::within(declarations, ty, None)
    }

    /// `enclosing` is the declaration that would hold a value of the type inline.
    fn within(declarations: &Declarations, ty: &TypeExpr, enclosing: Option<TypeDeclId>) -> Foreign {
        let inner = |ty| Foreign::within(declarations, ty, enclosing);
        match ty {
            TypeExpr::Base(base) => Foreign::Base(*base),
            TypeExpr::Empty => Foreign::Never,
            TypeExpr::Param(index) => Foreign::Param(*index),
            TypeExpr::Tuple(components) => Foreign::Tuple(components.iter().map(inner).collect()),
            TypeExpr::Named(id, arguments) => {
                let argument = |argument: &TypeArg| match argument {
                    TypeArg::Type(ty) if *id == declarations.list => Foreign::of(declarations, ty),
                    TypeArg::Type(ty) => Foreign::within(declarations, ty, enclosing),
                    TypeArg::Dirt(_) => Foreign::Opaque,
                };
                let mut arguments: Vec<Foreign> = arguments.iter().map(argument).collect();
                if *id == declarations.list {
                    Foreign::Vec(Box::new(arguments.remove(0)))
                } else if *id == declarations.option {
                    Foreign::Option(Box::new(arguments.remove(0)))
                } else if enclosing
                    .is_some_and(|enclosing| holds(declarations, *id, enclosing, &mut FxHashSet::default()))
                {
                    Foreign::Box(Box::new(Foreign::Declared(*id, arguments)))
                } else {
                    Foreign::Declared(*id, arguments)
                }
            }
            TypeExpr::Function(param, result, _) => match inner(result) {
                Foreign::Function(params, result) => {
                    Foreign::Function([vec![inner(param)], params].concat(), result)
                }
                result => Foreign::Function(vec![inner(param)], Box::new(result)),
            },
            _ => Foreign::Opaque,
        }
    }

    /// The fields of each variant of a declared type, in terms of its parameters.
    fn variants(declarations: &Declarations, id: TypeDeclId) -> Vec<Vec<Foreign>> {
        let field = |ty| Foreign::within(declarations, ty, Some(id));
        written_variants(declarations, id)
            .into_iter()
            .map(|fields| fields.into_iter().map(field).collect())
            .collect()
    }

    fn parts(&self) -> Vec<&Foreign> {
        match self {
            Foreign::Tuple(parts) | Foreign::Declared(_, parts) => parts.iter().collect(),
            Foreign::Vec(part) | Foreign::Option(part) | Foreign::Box(part) => vec![part],
            Foreign::Function(params, result) => params.iter().chain([&**result]).collect(),
            Foreign::Base(_) | Foreign::Param(_) | Foreign::Never | Foreign::Opaque => Vec::new(),
        }
    }

    fn substituted(&self, arguments: &[Foreign]) -> Foreign {
        let one = |part: &Foreign| Box::new(part.substituted(arguments));
        let all = |parts: &[Foreign]| parts.iter().map(|part| part.substituted(arguments)).collect();
        match self {
            Foreign::Param(index) => arguments.get(*index).cloned().unwrap_or(Foreign::Opaque),
            Foreign::Tuple(parts) => Foreign::Tuple(all(parts)),
            Foreign::Declared(id, parts) => Foreign::Declared(*id, all(parts)),
            Foreign::Vec(part) => Foreign::Vec(one(part)),
            Foreign::Option(part) => Foreign::Option(one(part)),
            Foreign::Box(part) => Foreign::Box(one(part)),
            Foreign::Function(params, result) => Foreign::Function(all(params), one(result)),
            Foreign::Base(_) | Foreign::Never | Foreign::Opaque => self.clone(),
        }
    }
}

fn written_variants(declarations: &Declarations, id: TypeDeclId) -> Vec<Vec<&TypeExpr>> {
    match &declarations.types[id].definition {
        Definition::Record(fields) => vec![fields.iter().map(|field| &field.ty).collect()],
        Definition::Extern(_) => Vec::new(),
        Definition::Variant(constructors) => constructors
            .iter()
            .map(|constructor| match &constructor.argument {
                Some(TypeExpr::Tuple(components)) => components.iter().collect(),
                argument => argument.iter().collect(),
            })
            .collect(),
    }
}

/// Whether a value of the declared type `outer` can be, or hold outside any list, one of `inner`.
fn holds(
    declarations: &Declarations,
    outer: TypeDeclId,
    inner: TypeDeclId,
    seen: &mut FxHashSet<TypeDeclId>,
) -> bool {
    let mut pending =
        if seen.insert(outer) { written_variants(declarations, outer).concat() } else { Vec::new() };
    while let Some(ty) = pending.pop() {
        match ty {
            TypeExpr::Tuple(components) => pending.extend(components),
            TypeExpr::Named(id, _) if *id == declarations.list => {}
            TypeExpr::Named(id, _) if holds(declarations, *id, inner, seen) => return true,
            TypeExpr::Named(_, arguments) => {
                pending.extend(arguments.iter().filter_map(|argument| match argument {
                    TypeArg::Type(ty) => Some(ty),
                    TypeArg::Dirt(_) => None,
                }))
            }
            _ => {}
        }
    }
    outer == inner
}

impl Emitter<'_> {
    /// An item of the standard library. In a host's crate, and beside mirrors, its name may be taken.
    fn standard(&self, module: &str, name: &str) -> TokenStream {
        let is_taken = self
            .core
            .declarations
            .types
            .values()
            .any(|declared| !declared.span.in_prelude() && camel_case(&declared.name) == name);
        let (module, name) = (ident(module), ident(name));
        if self.is_library() || is_taken { quote!(::std::#module::#name) } else { quote!(#name) }
    }

    /// `mirrors` is the path, with its last `::`, of the module that declares them.
    pub(super) fn foreign_type(&self, foreign: &Foreign, mirrors: &TokenStream) -> TokenStream {
        let all =
            |parts: &[Foreign]| parts.iter().map(|part| self.foreign_type(part, mirrors)).collect::<Vec<_>>();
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
            Foreign::Tuple(components) => tuple(&all(components)),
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
            Foreign::Function(params, result) => {
                let (params, result) = (all(without_lone_unit(params)), self.foreign_type(result, mirrors));
                let function = self.standard("ops", "Fn");
                quote!(impl #function(#(#params),*) -> #result)
            }
            Foreign::Never | Foreign::Opaque => quote!(::std::convert::Infallible),
        }
    }
}

/// A function of `unit` is one without parameters in Rust.
fn without_lone_unit(params: &[Foreign]) -> &[Foreign] {
    if params == [Foreign::Base(Base::Unit)] { &[] } else { params }
}
