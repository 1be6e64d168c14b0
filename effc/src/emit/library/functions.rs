//! The Rust function for an export, which converts its arguments, lends the program its handlers, and
//! calls an entry.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use crate::declarations::{Base, Direction, ExternId, Foreign, Provider};
use crate::emit::foreign::{argument_names, value_name};
use crate::emit::names::{Namer, snake_case};
use crate::ir::{EntryKind, ExportedFunction, Ty, Type};

impl Writer<'_> {
    pub fn function(&self, index: usize, function: &ExportedFunction) -> TokenStream {
        let (emitter, root, mirrors) = (self.emitter, &quote!(super::), &quote!(self::));
        let (entry, mut namer) = (emitter.entry(EntryKind::Run(index)), Namer::for_items());
        let (mut params, mut closures) = self.handlers(function, &mut namer);
        let mut arguments = Vec::new();
        let names = param_names(function, &mut namer);
        let types = function.signature.rust_params().iter().zip(emitter.param_types(entry));
        for ((name, lent), (foreign, ty)) in names.iter().zip(&function.lent).zip(types) {
            let [declaration, value] = match *lent {
                Some(id) => {
                    closures.push((id, quote!(#name)));
                    let bound = self.host_bound(id);
                    [quote!(#name: impl #bound), quote!(())]
                }
                None => self.param(name, foreign, ty, root),
            };
            params.push(declaration);
            arguments.push(value);
        }
        let (host, start) = (self.host(&closures), emitter.start_up(root));
        let call = emitter.call_entry(entry, &arguments, &quote!(&host), root);
        let ty = emitter.program.functions[entry].result;
        let is_absent_closure = ty == Ty::NEVER && function.signature.result != Foreign::Never;
        let allow = is_absent_closure.then(|| quote!(#[allow(unreachable_code)]));
        let (result, value) = match &function.signature.result {
            // A closure is given without an `Rc`.
            Foreign::Function(signature) => {
                let bound = emitter.closure_bound("Fn", signature, mirrors);
                let closure = emitter.closure_to_rust(signature, call, None, root);
                let shared = emitter.threads.bounds();
                (quote!(-> impl #bound + ::std::clone::Clone #shared + 'static), closure)
            }
            other => (emitter.returns(other, mirrors), emitter.result_to_rust((other, ty), call, root)),
        };
        let (name, docs) = (&self.names.functions[index], self.docs(function));
        quote!(#docs #allow pub fn #name(#(#params),*) #result { #host #start #value })
    }

    /// The export's own comment, and then its type in Eff.
    fn docs(&self, function: &ExportedFunction) -> Option<TokenStream> {
        let (binder, export) = function.export.as_ref()?;
        let (lines, signature) = (&export.docs, format!(" In Eff, `{}`.", self.emitter.signatures[binder]));
        let gap = (!lines.is_empty()).then(|| quote!(#[doc = ""]));
        Some(quote!(#(#[doc = #lines])* #gap #[doc = #signature]))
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
            let (name, method) = (namer.fresh(snake_case(source)), value_name(source));
            let (handler, signature) = (&self.names.traits[&operation], &declarations.externs[id].signature);
            let arguments = argument_names(signature.rust_params().len());
            let closure = quote!(move |#(#arguments),*| self::#handler::#method(#name, #(#arguments),*));
            params.push(quote!(#name: &mut (impl self::#handler + ?::std::marker::Sized)));
            closures.push((id, closure));
        }
        for (id, declared) in self.externs(Provider::Host).filter(|(_, declared)| declared.code.is_some()) {
            let name = namer.fresh(snake_case(&declared.name));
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

    /// The declaration of a parameter, and the Eff value that it gives. It takes what is convenient for the
    /// caller: any string, anything iterable, any closure. `root` is the path of the generated module.
    pub fn param(&self, name: &Ident, foreign: &Foreign, ty: Ty, root: &TokenStream) -> [TokenStream; 2] {
        let (emitter, runtime, mirrors) =
            (self.emitter, &self.emitter.threads.runtime, &quote!(#root externs::));
        let to_eff =
            |foreign: &Foreign, ty, value| emitter.convert(Direction::ToEff, (foreign, ty), value, root);
        let converted = |foreign: &Foreign, ty, value| match foreign {
            Foreign::Base(Base::String) => {
                (quote!(impl ::std::convert::AsRef<str>), quote!(#runtime::Str::from(#value.as_ref())))
            }
            _ => (emitter.foreign_type(foreign, mirrors), to_eff(foreign, ty, value)),
        };
        let (written, value) = match (foreign, &emitter.program.types[ty]) {
            (Foreign::Vec(item), Type::List(item_ty)) => {
                let (written, item) = converted(item, *item_ty, quote!(item));
                let value = quote!(#name.into_iter().map(|item| #item).collect());
                (quote!(impl ::std::iter::IntoIterator<Item = #written>), value)
            }
            (Foreign::Function(signature), _) => {
                let bound = emitter.closure_bound("Fn", signature, mirrors);
                let (shared, pointer) = (emitter.threads.bounds(), emitter.threads.pointer());
                (quote!(impl #bound #shared + 'static), to_eff(foreign, ty, quote!(#pointer::new(#name))))
            }
            _ => converted(foreign, ty, quote!(#name)),
        };
        [quote!(#name: #written), value]
    }
}

/// As in the source, where it has them.
pub fn param_names(function: &ExportedFunction, namer: &mut Namer) -> Vec<Ident> {
    let written = function.export.iter().flat_map(|(_, export)| &export.params).map(Option::as_deref);
    let names = written.chain(std::iter::repeat(None)).take(function.signature.params.len());
    names.map(|name| namer.fresh(snake_case(name.unwrap_or("argument")))).collect()
}
