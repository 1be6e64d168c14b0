//! The form of an export that Rust drives: `start`, `Step`, and a continuation for each operation.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use super::functions::param_names;
use crate::declarations::{Direction, Foreign, Signature, TypeDeclId};
use crate::emit::foreign::argument_names;
use crate::emit::names::{Namer, camel_case};
use crate::emit::threads::Tie;
use crate::ir::{EntryKind, ExportedFunction, FunctionId, Ty};

/// A variant of `Step`: `Done`, or an operation.
struct Variant {
    name: Ident,
    docs: String,
    /// The result, or the operation's argument unless that is `()`.
    payload: Option<Foreign>,
    /// The name of its continuation, with what resuming takes. There is none if it cannot be resumed.
    continuation: Option<(Ident, Signature)>,
}

impl Variant {
    /// Leaves out the fields that it does not have.
    fn with(&self, payload: Option<TokenStream>, continuation: Option<TokenStream>) -> TokenStream {
        let (name, fields) = (&self.name, Vec::from_iter(payload.into_iter().chain(continuation)));
        if fields.is_empty() { quote!(#name) } else { quote!(#name(#(#fields),*)) }
    }
}

impl Writer<'_> {
    /// The function that makes a `Step` of the program's own value, and the export's module.
    pub fn steps(
        &self,
        index: usize,
        function: &ExportedFunction,
        step: TypeDeclId,
    ) -> (TokenStream, TokenStream) {
        let emitter = self.emitter;
        let (module, entry) = (&self.names.functions[index], emitter.entry(EntryKind::Start(index)));
        let ty = emitter.program.functions[entry].result;
        let converter = emitter.boundary.names.borrow_mut().fresh("step_to_rust".to_owned());
        let fields = emitter.paired_fields(step, &[], ty);
        let variants = self.variants(function, &fields);

        let resumes = variants.iter().filter_map(|variant| variant.continuation.as_ref());
        let resumes = resumes.map(|(_, resume)| emitter.closure_entry(EntryKind::Apply, resume));
        let tie = emitter.threads.tie(&resumes.collect::<Vec<_>>());

        let step_type = self.step_type(&variants, &converter, tie);
        let conversion = self.step_conversion(&converter, module, &variants, (ty, tie), fields);
        let start = self.start(function, entry, &converter, tie);
        let docs = format!(" Runs `{module}` one operation at a time.");
        (conversion, quote!(#[doc = #docs] pub mod #module { #step_type #start }))
    }

    /// `fields` are those of the program's own type of steps.
    fn variants(&self, function: &ExportedFunction, fields: &[Vec<(Foreign, Ty)>]) -> Vec<Variant> {
        let done = Variant {
            name: format_ident!("Done"),
            docs: " It has returned this.".to_owned(),
            payload: Some(fields[0][0].0.clone()),
            continuation: None,
        };
        let operations = function.operations.iter().zip(&fields[1..]).map(|((id, _), fields)| {
            let name = self.names.traits[id].clone();
            let continuation = match fields.get(1) {
                Some((Foreign::Function(resume), _)) => {
                    Some((format_ident!("{name}Continuation"), (**resume).clone()))
                }
                _ => None,
            };
            let payload = Some(fields[0].0.clone()).filter(|argument| *argument != Foreign::UNIT);
            Variant { docs: format!(" It performs `{name}`."), name, payload, continuation }
        });
        [done].into_iter().chain(operations).collect()
    }

    /// `Step`, and the continuations that it holds.
    fn step_type(&self, variants: &[Variant], converter: &Ident, tie: Option<Tie>) -> TokenStream {
        let declared = variants.iter().map(|variant| {
            let payload = variant.payload.as_ref().map(|ty| self.emitter.foreign_type(ty, &quote!(super::)));
            let continuation = variant.continuation.as_ref().map(|(name, _)| quote!(#name));
            let (docs, variant) = (&variant.docs, variant.with(payload, continuation));
            quote!(#[doc = #docs] #variant)
        });
        let continuations = variants.iter().filter_map(|variant| variant.continuation.as_ref());
        let continuations =
            continuations.map(|(name, resume)| self.continuation(name, resume, converter, tie));
        let mut payloads = variants.iter().filter_map(|variant| variant.payload.as_ref());
        let debug = payloads.all(|ty| self.emitter.is_plain_data(ty)).then(|| quote!(Debug));
        quote! {
            /// How far the computation has come.
            #[derive(Clone, #debug)]
            #[must_use]
            pub enum Step { #(#declared),* }
            #(#continuations)*
        }
    }

    /// The function `converter`, from the program's type `ty` to `Step`. It takes the `tie` too, if there is one.
    fn step_conversion(
        &self,
        converter: &Ident,
        module: &Ident,
        variants: &[Variant],
        (ty, tie): (Ty, Option<Tie>),
        mut fields: Vec<Vec<(Foreign, Ty)>>,
    ) -> TokenStream {
        let emitter = self.emitter;
        let mut aliases = Vec::new();
        for (variant, fields) in variants.iter().zip(&mut fields) {
            if let (Some((name, _)), [_, (foreign, ty)]) = (&variant.continuation, &mut fields[..]) {
                // A continuation is wrapped as it is, where another closure would be converted.
                *foreign = Foreign::Opaque;
                let (alias, ty) = (variant_alias(converter, name), emitter.types.ty(*ty));
                aliases.push(quote!(type #alias = #ty;));
            }
        }
        let held = tie.map(|_| quote!(, tie));
        let body = emitter.variants_conversion(Direction::ToRust, ty, &fields, &|variant, fields| {
            let variant = &variants[variant];
            let wrapped = variant.continuation.as_ref().zip(fields.get(1));
            let wrapped = wrapped.map(|((name, _), k)| quote!(externs::#module::#name(#k #held)));
            let value = variant.with(variant.payload.as_ref().map(|_| fields[0].clone()), wrapped);
            quote!(externs::#module::Step::#value)
        });
        let (ty, tie) = (emitter.types.ty(ty), tie.map(|tie| emitter.threads.tie_type(tie)).into_iter());
        quote!(#(#aliases)* #[inline] fn #converter(value: #ty #(, tie: #tie)*) -> externs::#module::Step { #body })
    }

    fn start(
        &self,
        function: &ExportedFunction,
        entry: FunctionId,
        converter: &Ident,
        tie: Option<Tie>,
    ) -> TokenStream {
        let (names, root) = (param_names(function, &mut Namer::for_items()), &quote!(super::super::));
        let types = function.signature.rust_params().iter().zip(self.emitter.param_types(entry));
        let params = names.iter().zip(types).map(|(name, (foreign, ty))| self.param(name, foreign, ty, root));
        let (params, arguments): (Vec<_>, Vec<_>) = params.map(<(_, _)>::from).unzip();
        let (start_up, tie) =
            (self.emitter.start_up(root), tie.map(|_| quote!(, ::std::default::Default::default())));
        let call = self.emitter.call_entry(entry, &arguments, &quote!(&()), root);
        quote! {
            /// Runs it up to its first operation, or to its end.
            pub fn start(#(#params),*) -> Step { #start_up #root #converter(#call #tie) }
        }
    }

    fn continuation(
        &self,
        name: &Ident,
        signature: &Signature,
        converter: &Ident,
        tie: Option<Tie>,
    ) -> TokenStream {
        let root = &quote!(super::super::);
        let types = self.emitter.foreign_types(signature.rust_params(), &quote!(super::));
        let (arguments, alias) = (argument_names(types.len()), variant_alias(converter, name));
        let call = self.emitter.apply_closure(signature, quote!(self.0), Some(quote!(&())), root);
        let call = match tie {
            None => call,
            Some(Tie::Pinned) => quote!(#call, self.1),
            Some(Tie::OwnTurns) => quote!(self.1.during((), |()| #call), self.1),
        };
        let (shown, tie) = (name.to_string(), tie.map(|tie| self.emitter.threads.tie_type(tie)).into_iter());
        quote! {
            /// The rest of the computation. Clone it to resume it more than once.
            #[derive(Clone)]
            pub struct #name(pub(in super::super) #root #alias #(, pub(in super::super) #tie)*);
            impl #name {
                /// Goes on with the operation's result, up to the next operation or the end.
                #[inline]
                pub fn resume(self, #(#arguments: #types),*) -> Step { #root #converter(#call) }
            }
            impl ::std::fmt::Debug for #name {
                fn fmt(&self, formatter: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                    formatter.debug_struct(#shown).finish_non_exhaustive()
                }
            }
        }
    }
}

/// The name, in the generated module, for the type that a continuation wraps.
fn variant_alias(converter: &Ident, continuation: &Ident) -> Ident {
    format_ident!("{}{continuation}", camel_case(&converter.to_string()))
}
