//! The Rust function for an export, which converts its arguments, lends the program its handlers, and
//! calls an entry.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use crate::declarations::{Base, Direction, ExternId, Foreign, Provider};
use crate::emit::foreign::{argument_names, value_name};
use crate::emit::names::{Namer, snake_case};
use crate::ir::{EntryKind, ExportedFunction, Expr, Tail, Ty, Type};

/// The paths, each with its last `::`, from where code stands to the generated module and to the mirrors.
pub struct Paths {
    pub root: TokenStream,
    pub mirrors: TokenStream,
}

/// A parameter of a Rust function, and the Eff value that it gives.
pub struct Param {
    pub declaration: TokenStream,
    pub value: TokenStream,
}

impl Writer<'_> {
    pub(super) fn function(&self, index: usize, function: &ExportedFunction) -> TokenStream {
        let (emitter, paths) = (self.emitter, Paths { root: quote!(super::), mirrors: quote!(self::) });
        let (entry, mut namer) = (emitter.entry(EntryKind::Run(index)), Namer::for_items());
        let (mut params, mut closures) = self.handlers(function, &mut namer);
        let mut arguments = Vec::new();
        let names = param_names(function, &mut namer);
        let types = function.signature.rust_params().iter().zip(emitter.param_types(entry));
        for ((name, lent), (foreign, ty)) in names.iter().zip(&function.lent).zip(types) {
            let Param { declaration, value } = match *lent {
                Some(id) => {
                    closures.push((id, quote!(#name)));
                    let bound = self.host_bound(id);
                    Param { declaration: quote!(#name: impl #bound), value: quote!(()) }
                }
                None => self.param(name, foreign, ty, &paths),
            };
            params.push(declaration);
            arguments.push(value);
        }
        let (host, start) = (self.host(&closures), self.start_up(&paths));
        let call = emitter.call_entry(entry, &arguments, &quote!(&host), &paths.root);
        let ty = emitter.program.functions[entry].result;
        let is_absent_closure = ty == Ty::NEVER && function.signature.result != Foreign::Never;
        let allow = is_absent_closure.then(|| quote!(#[allow(unreachable_code)]));
        let (result, value) = self.result((&function.signature.result, ty), call, &paths);
        let (name, docs) = (&self.names.functions[index], self.docs(function));
        quote!(#docs #allow pub fn #name(#(#params),*) #result { #host #start #value })
    }

    /// `-> R`, and the Rust value for the result of `call`. A closure is given without an `Rc`.
    fn result(
        &self,
        (foreign, ty): (&Foreign, Ty),
        call: TokenStream,
        Paths { root, mirrors }: &Paths,
    ) -> (TokenStream, TokenStream) {
        let emitter = self.emitter;
        let Foreign::Function(signature) = foreign else {
            return (emitter.returns(foreign, mirrors), emitter.result_to_rust((foreign, ty), call, root));
        };
        let bound = emitter.closure_bound("Fn", signature, mirrors);
        let closure = emitter.closure_to_rust(signature, call, None, root);
        (quote!(-> impl #bound + ::std::clone::Clone + 'static), closure)
    }

    /// The export's own comment, and then its type in Eff.
    fn docs(&self, function: &ExportedFunction) -> Option<TokenStream> {
        let (binder, export) = function.export.as_ref()?;
        let mut lines = export.docs.clone();
        if !lines.is_empty() {
            lines.push(String::new());
        }
        lines.push(format!(" In Eff, `{}`.", self.emitter.signatures[binder]));
        Some(quote!(#(#[doc = #lines])*))
    }

    /// The parameters that come before the function's own, and the closure for each extern that they
    /// provide: the handlers of an export, or the locals of a block.
    fn handlers(
        &self,
        function: &ExportedFunction,
        namer: &mut Namer,
    ) -> (Vec<TokenStream>, Vec<(ExternId, TokenStream)>) {
        let declarations = self.emitter.declarations;
        let (mut params, mut closures) = (Vec::new(), Vec::new());
        for &(operation, id) in &function.operations {
            let source = &declarations.operations[operation].name;
            let (name, handler, method) =
                (namer.fresh(snake_case(source)), &self.names.traits[&operation], value_name(source));
            let arguments = argument_names(declarations.externs[id].signature.rust_params().len());
            params.push(quote!(#name: &mut (impl self::#handler + ?::std::marker::Sized)));
            closures
                .push((id, quote!(move |#(#arguments),*| self::#handler::#method(#name, #(#arguments),*))));
        }
        for (id, _) in self.written_externs(Provider::Host) {
            let (declared, name) =
                (&declarations.externs[id], namer.fresh(snake_case(&declarations.externs[id].name)));
            if declared.signature.params.is_empty() {
                let ty = self.emitter.foreign_type(&declared.signature.result, &quote!(self::));
                params.push(quote!(#name: #ty));
                let once = quote!(move || #name.take().expect("a definition is evaluated once"));
                closures.push((id, quote!({ let mut #name = ::std::option::Option::Some(#name); #once })));
            } else {
                let bound = self.host_bound(id);
                params.push(quote!(#name: impl #bound));
                closures.push((id, quote!(#name)));
            }
        }
        (params, closures)
    }

    /// An extern that is given a callback may be called again while it runs, so it cannot be `FnMut`.
    fn is_reentrant(&self, id: ExternId) -> bool {
        let declared = &self.emitter.declarations.externs[id];
        declared.code.is_some()
            && declared.signature.params.iter().any(|param| matches!(param, Foreign::Function(_)))
    }

    fn host_bound(&self, id: ExternId) -> TokenStream {
        let (types, result) = self.emitter.extern_signature(id, &quote!(self::));
        let family = if self.is_reentrant(id) { quote!(Fn) } else { quote!(FnMut) };
        quote!(::std::ops::#family(#(#types),*) #result)
    }

    /// Defines `host`, whose methods call the `closures`.
    fn host(&self, closures: &[(ExternId, TokenStream)]) -> TokenStream {
        if closures.is_empty() {
            return quote!(let host = (););
        }
        let generics: Vec<_> = (0..closures.len()).map(|index| format_ident!("F{index}")).collect();
        let bounds = closures.iter().map(|(id, _)| self.host_bound(*id));
        let methods = closures.iter().enumerate().map(|(index, &(id, _))| {
            let name = &self.emitter.extern_names[&id];
            let (types, result) = self.emitter.extern_signature(id, &quote!(self::));
            let (arguments, field) = (argument_names(types.len()), syn::Index::from(index));
            let borrow = if self.is_reentrant(id) { quote!(borrow) } else { quote!(borrow_mut) };
            quote! {
                #[inline]
                fn #name(&self, #(#arguments: #types),*) #result { (self.#field.#borrow())(#(#arguments),*) }
            }
        });
        let values = closures.iter().map(|(_, closure)| closure);
        quote! {
            struct Lent<#(#generics),*>(#(::std::cell::RefCell<#generics>),*);
            impl<#(#generics: #bounds),*> super::Host for Lent<#(#generics),*> { #(#methods)* }
            let host = Lent(#(::std::cell::RefCell::new(#values)),*);
        }
    }

    /// It takes what is convenient for the caller: any string, anything iterable, any closure.
    pub(super) fn param(
        &self,
        name: &Ident,
        foreign: &Foreign,
        ty: Ty,
        Paths { root, mirrors }: &Paths,
    ) -> Param {
        let (emitter, runtime) = (self.emitter, &self.embedding.runtime);
        let text = quote!(impl ::std::convert::AsRef<str>);
        let from_text = |value: &dyn quote::ToTokens| quote!(#runtime::Str::from(#value.as_ref()));
        let (written, value) = match (foreign, &emitter.program.types[ty]) {
            (Foreign::Base(Base::String), _) => (text, from_text(name)),
            (Foreign::Vec(item), Type::List(item_ty)) => {
                let (written, converted) = match **item {
                    Foreign::Base(Base::String) => (text, from_text(&quote!(item))),
                    _ => (
                        emitter.foreign_type(item, mirrors),
                        emitter.convert(Direction::ToEff, (item, *item_ty), quote!(item), root),
                    ),
                };
                (
                    quote!(impl ::std::iter::IntoIterator<Item = #written>),
                    quote!(#name.into_iter().map(|item| #converted).collect()),
                )
            }
            (Foreign::Function(signature), _) => {
                let bound = emitter.closure_bound("Fn", signature, mirrors);
                (
                    quote!(impl #bound + 'static),
                    emitter.convert(Direction::ToEff, (foreign, ty), quote!(::std::rc::Rc::new(#name)), root),
                )
            }
            _ => (
                emitter.foreign_type(foreign, mirrors),
                emitter.convert(Direction::ToEff, (foreign, ty), quote!(#name), root),
            ),
        };
        Param { declaration: quote!(#name: #written), value }
    }

    /// The top-level phrases run on each thread before its first call.
    pub(super) fn start_up(&self, paths: &Paths) -> TokenStream {
        let top_level = self.emitter.program.top_level();
        let body = &self.emitter.program.functions[top_level].body;
        if body.statements.is_empty() && matches!(body.tail, Tail::Return(Expr::Atom(_))) {
            return quote!();
        }
        let (root, runtime) = (&paths.root, &self.embedding.runtime);
        let call = self.emitter.call_entry(top_level, &[], &quote!(&()), root);
        quote!(#runtime::start_up(&#root STARTED, || _ = #call);)
    }
}

/// As in the source, where it has them.
pub fn param_names(function: &ExportedFunction, namer: &mut Namer) -> Vec<Ident> {
    let written = function.export.iter().flat_map(|(_, export)| &export.params).map(Option::as_deref);
    let names = written.chain(std::iter::repeat(None)).take(function.signature.params.len());
    names.map(|name| namer.fresh(snake_case(name.unwrap_or("argument")))).collect()
}
