//! A program as a module of a host's crate. The code around the module, which knows what the host
//! is promised, is written by the caller with the pieces that this gives.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::analysis::groups::Group;
use super::foreign::{Direction, Foreign};
use super::{Emitter, Target};
use crate::core;
use crate::declarations::{ExternId, RustCode, TypeDeclId, TypeExpr};
use crate::ir::{self, FunctionId, Ty};
use crate::source::Sources;

/// Each `root` below is the path of the module, with its last `::`, from where the result is put.
/// Each [`TypeExpr`] is closed, and is the source type of values that are represented by the [`Ty`].
pub struct Library<'a> {
    emitter: Emitter<'a>,
    groups: Vec<Group>,
}

/// A method of the module's trait `Host`, which stands for an `extern`. It takes `&self`.
pub struct HostMethod {
    pub id: ExternId,
    pub name: Ident,
    /// Without a lone `unit`.
    pub params: Vec<(Ident, TokenStream)>,
    pub result: TokenStream,
}

impl<'a> Library<'a> {
    pub fn new(program: &'a super::Prepared, core: &'a core::Program, sources: &'a Sources) -> Self {
        let (emitter, groups) = Emitter::new(program, core, sources, Target::Library);
        Library { emitter, groups }
    }

    pub fn program(&self) -> &ir::Program {
        self.emitter.program
    }

    /// Whether there is a Rust type to convert to and from. There is none for a function.
    pub fn is_convertible(&self, source: &TypeExpr, ty: Ty) -> bool {
        self.emitter.is_convertible(&self.foreign(source), ty)
    }

    fn foreign(&self, source: &TypeExpr) -> Foreign {
        Foreign::of(&self.emitter.core.declarations, source)
    }

    /// The type that the host sees.
    pub fn rust_type(&self, source: &TypeExpr, root: &TokenStream) -> TokenStream {
        self.emitter.foreign_type(&self.foreign(source), &quote!(#root externs::))
    }

    /// The type that generated code uses. It is `Clone`.
    pub fn eff_type(&self, ty: Ty, root: &TokenStream) -> TokenStream {
        self.emitter.alias(ty, root)
    }

    pub fn to_rust(&self, source: &TypeExpr, ty: Ty, value: TokenStream, root: &TokenStream) -> TokenStream {
        self.emitter.convert(Direction::ToRust, (&self.foreign(source), ty), value, root)
    }

    pub fn to_eff(&self, source: &TypeExpr, ty: Ty, value: TokenStream, root: &TokenStream) -> TokenStream {
        self.emitter.convert(Direction::ToEff, (&self.foreign(source), ty), value, root)
    }

    /// The path of the Rust mirror of a declared type.
    pub fn export(&self, id: TypeDeclId, root: &TokenStream) -> TokenStream {
        let name = self.emitter.mirror(id);
        quote!(#root externs::#name)
    }

    /// Calls an entry with one owned argument for each parameter. Those of the unit type are not
    /// evaluated. `host` is a reference to a `Host`, and is left out if the entry needs none.
    pub fn call(
        &self,
        entry: FunctionId,
        arguments: &[TokenStream],
        host: &TokenStream,
        root: &TokenStream,
    ) -> TokenStream {
        let types = self.emitter.program.functions[entry].param_types();
        let arguments =
            arguments.iter().zip(types).filter(|(_, ty)| *ty != Ty::UNIT).map(|(argument, _)| argument);
        let (name, arguments) =
            (&self.emitter.names[&entry], arguments.chain(self.needs_host(entry).then_some(host)));
        quote!(#root #name(#(#arguments),*))
    }

    pub fn needs_host(&self, entry: FunctionId) -> bool {
        self.emitter.hosted.contains(&entry)
    }

    /// A host need only implement those that the entries which it is given to can reach.
    pub fn host_methods(&self, root: &TokenStream) -> Vec<HostMethod> {
        let method = |(id, described): (&ExternId, &super::foreign::Extern)| {
            let (params, result) = self.emitter.extern_signature(*id, root);
            HostMethod { id: *id, name: described.name.clone(), params, result }
        };
        self.emitter.externs.iter().map(method).collect()
    }

    /// The items of the module. `runtime` is the path of the runtime's crate, and `code` gives the
    /// type that an `extern type` stands for, as it is written two modules down.
    pub fn finish(self, runtime: TokenStream, code: &mut dyn FnMut(&RustCode) -> TokenStream) -> TokenStream {
        let methods =
            self.host_methods(&quote!()).into_iter().map(|HostMethod { name, params, result, .. }| {
                let types = params.iter().map(|(_, ty)| ty);
                quote!(fn #name(&self, #(_: #types),*) -> #result { ::std::unreachable!() })
            });
        let host = quote!(pub trait Host { #(#methods)* });
        let closing = |emitter: &Emitter| [vec![host], emitter.boundary_items(quote!(), code)].concat();
        self.emitter.file(&self.groups, runtime, closing).into_tokens()
    }
}
