//! The Rust function for an export, which converts its arguments, lends the program its handlers, and
//! calls an entry.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Writer;
use crate::collections::{Fill, Gather};
use crate::declarations::{Base, Direction, Foreign, Provider};
use crate::emit::foreign::{Generics, IN_CLOSURE, value_name};
use crate::emit::names::{Namer, snake_case};
use crate::ir::{EntryKind, ExportedFunction, FunctionId, HostOperation, Ty, Type};

/// An export, with what all its forms share.
pub struct Subject<'a> {
    pub index: usize,
    pub function: &'a ExportedFunction,
    pub generics: Generics,
    /// The function that makes its host, if it needs one.
    lender: Option<Ident>,
}

/// How a function is given its handlers.
#[derive(Clone, Copy, PartialEq)]
enum Handlers {
    OneEach,
    Together,
}

/// A parameter of a Rust function.
pub struct Param {
    pub name: Ident,
    pub declaration: TokenStream,
    /// What the program is given.
    pub value: TokenStream,
}

/// The parameters that a function has so far, and the closures for its host.
#[derive(Default)]
struct Lent {
    params: Vec<TokenStream>,
    closures: Vec<TokenStream>,
    setup: TokenStream,
}

impl Subject<'_> {
    /// What messages call it.
    fn title(&self) -> String {
        self.function
            .export
            .as_ref()
            .map_or("the block".to_owned(), |(_, export)| format!("`{}`", export.name))
    }

    pub fn result_place(&self) -> String {
        format!("the result of {}", self.title())
    }
}

impl Writer<'_> {
    /// The function, and its module if it leaves operations. What they need in the generated module goes to `outer`.
    pub fn function(
        &self,
        index: usize,
        function: &ExportedFunction,
        outer: &mut Vec<TokenStream>,
    ) -> TokenStream {
        let (emitter, name) = (self.emitter, &self.names.functions[index]);
        let handlers = function.operations.iter().map(|operation| operation.handler);
        let signatures = handlers.clone().map(|id| &emitter.declarations.externs[id].signature);
        let generics =
            emitter.generics(function.signature.parts().chain(signatures.flat_map(|it| it.parts())));
        let locals = self.written_externs(Provider::Host).map(|(id, _)| id);
        let (lender, definition) =
            self.lender(handlers.chain(locals).chain(function.lent.iter().flatten().copied())).unzip();
        outer.put_all(definition);

        let subject = Subject { index, function, generics, lender };
        let (docs, whole) =
            (self.docs(function), self.handled(&subject, name, Handlers::OneEach, &quote!(super::)));
        let Some(step) = function.step else { return quote!(#docs #whole) };
        let has_traits =
            function.operations.iter().all(|operation| self.names.traits.contains_key(&operation.id));
        let with = has_traits.then(|| {
            let with =
                self.handled(&subject, &value_name("with"), Handlers::Together, &quote!(super::super::));
            quote!(#[doc = " Runs it with one value that handles every operation."] #with)
        });
        let (stepwise, about) = (self.steps(&subject, step, outer), format!(" Other ways to run `{name}`."));
        quote!(#docs #whole #[doc = #about] pub mod #name { #with #stepwise })
    }

    /// The function `name`, which runs the export to its end. `root` is the path of the generated module.
    fn handled(
        &self,
        subject: &Subject,
        name: &Ident,
        handlers: Handlers,
        root: &TokenStream,
    ) -> TokenStream {
        let (emitter, function, mirrors) = (self.emitter, subject.function, &quote!(#root externs::));
        let (entry, mut namer) = (emitter.entry(EntryKind::Run(subject.index)), Namer::for_items());
        let mut lent = self.handlers(function, handlers, root, &mut namer);
        self.locals(&mut lent, mirrors, &mut namer);
        let mut arguments = Vec::new();
        for (index, Param { name, mut declaration, value }) in
            self.params(subject, entry, root, &mut namer).into_iter().enumerate()
        {
            if let Some(id) = function.lent[index] {
                let signature = &emitter.declarations.externs[id].signature;
                let (bound, count) =
                    (emitter.closure_bound("FnMut", signature, mirrors), signature.rust_params().len());
                let call = |arguments: &[TokenStream]| called(&quote!(#name), &arguments[..count]);
                lent.closures.put_all(emitter.closure_to_eff((id, signature), call, root, IN_CLOSURE));
                declaration = quote!(mut #name: impl #bound);
            }
            lent.params.push(declaration);
            arguments.push(value);
        }
        let Lent { params, closures, setup } = lent;
        let host = subject.lender.as_ref().map_or(quote!(()), |lender| quote!(#root #lender(#(#closures),*)));
        let (start, call) =
            (emitter.start_up(root), emitter.call_entry(entry, &arguments, &quote!(&host), root));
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
            other => (
                emitter.returns(other, mirrors),
                emitter.result_to_rust((other, ty), call, root, &subject.result_place()),
            ),
        };
        let generics = subject.generics.bounded();
        quote!(#allow pub fn #name #generics(#(#params),*) #result { #setup let host = #host; #start #value })
    }

    /// The export's own comment, then its type in Eff, and then its attributes.
    fn docs(&self, function: &ExportedFunction) -> Option<TokenStream> {
        let (binder, export) = function.export.as_ref()?;
        let (lines, signature) = (&export.docs, format!(" In Eff, `{}`.", self.emitter.signatures[binder]));
        let (gap, attributes) =
            ((!lines.is_empty()).then(|| quote!(#[doc = ""])), self.emitter.attributes(export.span));
        Some(quote!(#(#[doc = #lines])* #gap #[doc = #signature] #attributes))
    }

    /// The parameters for the operations, which come before the function's own.
    fn handlers(
        &self,
        function: &ExportedFunction,
        handlers: Handlers,
        root: &TokenStream,
        namer: &mut Namer,
    ) -> Lent {
        let (emitter, declarations, mut lent) = (self.emitter, self.emitter.declarations, Lent::default());
        let shared = (handlers == Handlers::Together).then(|| namer.fresh("handler".to_owned()));
        if let Some(name) = &shared {
            let traits = function.operations.iter().map(|operation| self.handler_trait(operation, root));
            lent.params.push(quote!(#name: &mut (impl #(#traits +)* ?::std::marker::Sized)));
            lent.setup = quote!(let #name = ::std::cell::RefCell::new(#name););
        }
        for operation @ &HostOperation { id, handler, .. } in &function.operations {
            let (source, signature) =
                (&declarations.operations[id].name, &declarations.externs[handler].signature);
            let handler_trait = self.handler_trait(operation, root);
            let receiver = match &shared {
                Some(name) => quote!(&mut **::std::cell::RefCell::borrow_mut(&#name)),
                None => {
                    let closure = || emitter.closure_bound("FnMut", signature, &quote!(#root externs::));
                    let (name, bound) =
                        (namer.fresh(snake_case(source)), handler_trait.clone().unwrap_or_else(closure));
                    lent.params.push(quote!(#name: &mut (impl #bound + ?::std::marker::Sized)));
                    quote!(#name)
                }
            };
            let call = |arguments: &[TokenStream]| match &handler_trait {
                Some(path) => {
                    let (method, arguments) =
                        (value_name(source), &arguments[..declarations.signature(id).rust_params().len()]);
                    quote!(<_ as #path>::#method(#receiver, #(#arguments),*))
                }
                None => called(&receiver, &arguments[..signature.rust_params().len()]),
            };
            lent.closures.put_all(emitter.closure_to_eff(
                (handler, signature),
                call,
                root,
                &format!("the operation `{source}`"),
            ));
        }
        lent
    }

    /// The same for the externs of a block, which are the host's locals.
    fn locals(&self, lent: &mut Lent, mirrors: &TokenStream, namer: &mut Namer) {
        for (id, _) in self.written_externs(Provider::Host) {
            let declared = &self.emitter.declarations.externs[id];
            let name = namer.fresh(snake_case(&declared.name));
            if declared.signature.params.is_empty() {
                let ty = self.emitter.foreign_type(&declared.signature.result, mirrors);
                lent.params.push(quote!(#name: #ty));
                let once = quote!(move || #name.take().expect("a definition is evaluated once"));
                lent.closures.push(quote!({ let mut #name = ::std::option::Option::Some(#name); #once }));
            } else {
                let bound = self.host_bound(id, mirrors);
                lent.params.push(quote!(#name: impl #bound));
                lent.closures.push(quote!(#name));
            }
        }
    }

    /// The export's own parameters, for a call of `entry`, named as in the source where it names them.
    pub fn params(
        &self,
        subject: &Subject,
        entry: FunctionId,
        root: &TokenStream,
        namer: &mut Namer,
    ) -> Vec<Param> {
        let written =
            subject.function.export.iter().flat_map(|(_, export)| &export.params).map(Option::as_deref);
        let types = subject.function.signature.rust_params().iter().zip(self.emitter.param_types(entry));
        let param = |(source, types): (Option<&str>, _)| {
            let place = source.map_or("an argument".to_owned(), |name| format!("the argument `{name}`"));
            let name = namer.fresh(snake_case(source.unwrap_or("argument")));
            self.param(name, types, root, &format!("{place} of {}", subject.title()))
        };
        written.chain(std::iter::repeat(None)).zip(types).map(param).gather()
    }

    /// It takes what is convenient for the caller: any string, anything iterable, any closure.
    fn param(&self, name: Ident, (foreign, ty): (&Foreign, Ty), root: &TokenStream, place: &str) -> Param {
        let (emitter, runtime, mirrors) =
            (self.emitter, &self.emitter.threads.runtime, &quote!(#root externs::));
        let to_eff = |foreign: &Foreign, ty, value| {
            emitter.convert(Direction::ToEff, (foreign, ty), value, root, place)
        };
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
            // A closure that is only lent stays in Rust.
            (Foreign::Function(_), _) if ty == Ty::UNIT => (quote!(), quote!(())),
            (Foreign::Function(signature), _) => {
                let bound = emitter.closure_bound("Fn", signature, mirrors);
                let (shared, pointer) = (emitter.threads.bounds(), emitter.threads.pointer());
                (quote!(impl #bound #shared + 'static), to_eff(foreign, ty, quote!(#pointer::new(#name))))
            }
            _ => converted(foreign, ty, quote!(#name)),
        };
        Param { declaration: quote!(#name: #written), name, value }
    }
}

fn called(function: &TokenStream, arguments: &[TokenStream]) -> TokenStream {
    quote!(#function(#(#arguments),*))
}
