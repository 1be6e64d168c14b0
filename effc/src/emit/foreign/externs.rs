//! Calls of `extern` code. In an executable, each has a function in the module `externs`, where no
//! generated name is in scope. In a library, each is a method that the host implements.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::{Direction, Foreign, without_lone_unit};
use crate::declarations::{ExternId, RustCode};
use crate::emit::Emitter;
use crate::emit::code::Code;
use crate::emit::names::snake_case;
use crate::ir::{Expr, Intrinsic, Ty, Type};

/// An `extern` that the program calls.
pub struct Extern {
    pub name: Ident,
    /// `None` for a value.
    params: Option<Vec<(Foreign, Ty)>>,
    result: (Foreign, Ty),
}

impl Emitter<'_> {
    /// Describes the externs that the program uses, and finds the functions that need a host.
    pub(in crate::emit) fn find_externs(&mut self) {
        for ty in self.types.layouts.types().collect::<Vec<_>>() {
            if let Type::Extern(id) = self.program.types[ty] {
                let name = self.mirror(id);
                self.types.externs.insert(id, name);
            }
        }
        let mut callers = Vec::new();
        for (caller, function) in &self.functions {
            for (expr, result) in function.typed_exprs() {
                let Expr::Intrinsic(Intrinsic::Extern(id), arguments) = expr else { continue };
                callers.push(*caller);
                if !self.externs.contains_key(id) {
                    let arguments = arguments.iter().map(|argument| argument.ty(&function.locals)).collect();
                    let described = self.describe_extern(*id, arguments, result);
                    self.externs.insert(*id, described);
                }
            }
        }
        if self.is_library() {
            self.hosted = self.recursion.reaching(callers);
        }
    }

    fn describe_extern(&self, id: ExternId, arguments: Vec<Ty>, result: Ty) -> Extern {
        let declared = &self.core.declarations.externs[id];
        let name = self.boundary.names.borrow_mut().fresh(snake_case(&declared.name));
        match Foreign::of(&self.core.declarations, &declared.ty) {
            Foreign::Function(params, returned) => {
                let params = without_lone_unit(&params).iter().cloned().zip(arguments).collect();
                Extern { name, params: Some(params), result: (*returned, result) }
            }
            value => Extern { name, params: None, result: (value, result) },
        }
    }

    /// A type that Rust has nothing like crosses as it is, and can only be passed back.
    fn cross(&self, direction: Direction, (foreign, ty): &(Foreign, Ty), value: TokenStream) -> TokenStream {
        if self.is_convertible(foreign, *ty) {
            self.convert(direction, (foreign, *ty), value, &quote!())
        } else {
            value
        }
    }

    pub(in crate::emit) fn extern_call(&self, id: ExternId, arguments: &[Code]) -> Code {
        let Extern { name, params, result } = &self.externs[&id];
        let arguments = params
            .iter()
            .flatten()
            .zip(arguments)
            .map(|(param, code)| self.cross(Direction::ToRust, param, quote!(#code)));
        let call = if self.is_library() {
            quote!(host.#name(#(#arguments),*))
        } else {
            quote!(externs::#name(#(#arguments),*))
        };
        Code::atom(self.cross(Direction::ToEff, result, call))
    }

    /// The parameters of an extern's function, and its signature from them on. `root` is the path,
    /// with its last `::`, of the generated module.
    pub(in crate::emit) fn extern_signature(
        &self,
        id: ExternId,
        root: &TokenStream,
    ) -> (Vec<(Ident, TokenStream)>, TokenStream) {
        let written = |(foreign, ty): &(Foreign, Ty)| {
            if self.is_convertible(foreign, *ty) {
                self.foreign_type(foreign, &quote!(#root externs::))
            } else {
                self.alias(*ty, root)
            }
        };
        let Extern { params, result, .. } = &self.externs[&id];
        let params = params
            .iter()
            .flatten()
            .enumerate()
            .map(|(position, param)| (format_ident!("argument_{}", position + 1), written(param)));
        (params.collect(), written(result))
    }

    /// A name for the representation of `ty` that can be used outside the generated module.
    pub(in crate::emit) fn alias(&self, ty: Ty, root: &TokenStream) -> TokenStream {
        let name = || self.boundary.names.borrow_mut().fresh("Opaque".to_owned());
        let name = self.boundary.aliases.borrow_mut().entry(ty).or_insert_with(name).clone();
        quote!(#root #name)
    }

    /// The converters and aliases, then the module of mirrors with `functions` in it.
    pub(in crate::emit) fn boundary_items(
        &self,
        functions: TokenStream,
        code: &mut dyn FnMut(&RustCode) -> TokenStream,
    ) -> Vec<TokenStream> {
        let mut items = self.converter_definitions();
        for (ty, name) in self.boundary.aliases.borrow().iter() {
            let ty = self.types.ty(*ty);
            items.push(quote!(pub type #name = #ty;));
        }
        let mirrors = self.mirror_definitions(code);
        if !(mirrors.is_empty() && functions.is_empty()) {
            items.push(quote!(pub mod externs { #(#mirrors)* #functions }));
        }
        items
    }

    /// What an executable needs for its externs.
    pub(in crate::emit) fn extern_items(&self) -> Vec<TokenStream> {
        let functions = self.externs.iter().map(|(id, Extern { name, params, .. })| {
            let (written, result) = self.extern_signature(*id, &quote!(super::));
            let (names, types): (Vec<_>, Vec<_>) = written.into_iter().unzip();
            let code = &self.core.declarations.externs[*id].code;
            let value = match syn::parse_str::<syn::Block>(&format!("{{{}\n}}", code.text)) {
                Ok(block) => match &block.stmts[..] {
                    [syn::Stmt::Expr(only @ (syn::Expr::Path(_) | syn::Expr::Closure(_)), None)] => {
                        quote!(#only)
                    }
                    [syn::Stmt::Expr(only, None)] if params.is_none() => quote!(#only),
                    _ => quote!(#block),
                },
                Err(error) => error.into_compile_error(),
            };
            // The annotation gives a closure the types of its parameters.
            let body = match params {
                Some(_) => quote! {
                    let function: &mut dyn FnMut(#(#types),*) -> #result = &mut #value;
                    function(#(#names),*)
                },
                None => value,
            };
            let marker = self.marker(code);
            quote!(#[doc = #marker] pub fn #name(#(#names: #types),*) -> #result { #body })
        });
        let mut written_type = |code: &RustCode| {
            syn::parse_str::<syn::Type>(&code.text)
                .map_or_else(syn::Error::into_compile_error, |ty| quote!(#ty))
        };
        self.boundary_items(functions.collect(), &mut written_type)
    }

    /// The comment on the item that holds `code`, by which rustc's errors are traced back.
    pub(super) fn marker(&self, code: &RustCode) -> String {
        let marker = format!(" From {}.", self.sources.location(code.span)).replace(char::is_control, " ");
        self.boundary.markers.borrow_mut().push((marker.clone(), code.span));
        marker
    }
}
