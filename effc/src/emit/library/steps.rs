//! The form of an export that Rust drives: `start`, `Step`, and a continuation for each operation.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use super::functions::{Param, Paths, param_names};
use crate::declarations::{Direction, Foreign, Role, Signature, TypeDeclId};
use crate::emit::foreign::argument_names;
use crate::emit::names::{Namer, camel_case};
use crate::export::Function;

impl Writer<'_> {
    /// The function that makes a `Step` of the program's own value, and the export's module.
    pub(super) fn steps(
        &self,
        index: usize,
        function: &Function,
        step: TypeDeclId,
    ) -> (TokenStream, TokenStream) {
        let (emitter, paths) =
            (self.emitter, Paths { root: quote!(super::super::), mirrors: quote!(super::) });
        let (module, entry) = (&self.names.functions[index], emitter.entry(Role::Start(index)));
        let (root, ty) = (&paths.root, emitter.program.functions[entry].result);
        let converter = emitter.boundary.names.borrow_mut().fresh("step_to_rust".to_owned());
        let mut variants = emitter.paired_fields(step, &[], ty);
        let operations = function.operations.iter().map(|(id, _)| self.names.traits[id].clone());
        let names: Vec<Ident> = [format_ident!("Done")].into_iter().chain(operations).collect();
        // An operation's argument is left out if it is `()`.
        let shown: Vec<bool> = variants
            .iter()
            .enumerate()
            .map(|(variant, fields)| variant == 0 || fields[0].0 != Foreign::UNIT)
            .collect();
        let continuation = |variant: usize| format_ident!("{}Continuation", names[variant]);
        let with_fields = |name: &Ident, fields: Vec<TokenStream>| {
            if fields.is_empty() { quote!(#name) } else { quote!(#name(#(#fields),*)) }
        };

        let (mut declared, mut continuations, mut printable) = (Vec::new(), Vec::new(), true);
        for (variant, fields) in variants.iter_mut().enumerate() {
            let mut types =
                Vec::from_iter(shown[variant].then(|| emitter.foreign_type(&fields[0].0, &paths.mirrors)));
            printable &= emitter.is_plain_data(&fields[0].0);
            if let Some((foreign, _)) = fields.get_mut(1)
                && let Foreign::Function(signature) = std::mem::replace(foreign, Foreign::Opaque)
            {
                let name = continuation(variant);
                continuations.push(self.continuation(&name, &signature, &converter, &paths));
                types.push(quote!(#name));
            }
            let docs = if variant == 0 {
                " It has returned this.".to_owned()
            } else {
                format!(" It performs `{}`.", names[variant])
            };
            let variant = with_fields(&names[variant], types);
            declared.push(quote!(#[doc = #docs] #variant));
        }
        let body = emitter.variants_conversion(Direction::ToRust, ty, &variants, &|variant, fields| {
            let name = continuation(variant);
            let k = fields.get(1).map(|k| quote!(externs::#module::#name(#k)));
            let value = with_fields(
                &names[variant],
                shown[variant].then(|| fields[0].clone()).into_iter().chain(k).collect(),
            );
            quote!(externs::#module::Step::#value)
        });
        let eff_type = emitter.types.ty(ty);
        let aliases = variants.iter().enumerate().filter_map(|(variant, fields)| {
            let (name, ty) =
                (variant_alias(&converter, &continuation(variant)), emitter.types.ty(fields.get(1)?.1));
            Some(quote!(type #name = #ty;))
        });
        let conversion = quote!(#(#aliases)* #[inline] fn #converter(value: #eff_type) -> externs::#module::Step { #body });

        let params =
            param_names(function, &mut Namer::for_items()).into_iter().zip(function.signature.rust_params());
        let params = params
            .zip(emitter.param_types(entry))
            .map(|((name, foreign), ty)| self.param(&name, foreign, ty, &paths));
        let (params, arguments): (Vec<_>, Vec<_>) =
            params.map(|Param { declaration, value }| (declaration, value)).unzip();
        let (start, call) =
            (self.start_up(&paths), emitter.call_entry(entry, &arguments, &quote!(&()), root));
        let (docs, debug) =
            (format!(" Runs `{module}` one operation at a time."), printable.then(|| quote!(Debug)));
        let module = quote! {
            #[doc = #docs]
            pub mod #module {
                /// How far the computation has come.
                #[derive(Clone, #debug)]
                #[must_use]
                pub enum Step { #(#declared),* }
                #(#continuations)*
                /// Runs it up to its first operation, or to its end.
                pub fn start(#(#params),*) -> Step { #start #root #converter(#call) }
            }
        };
        (conversion, module)
    }

    fn continuation(
        &self,
        name: &Ident,
        signature: &Signature,
        converter: &Ident,
        Paths { root, mirrors }: &Paths,
    ) -> TokenStream {
        let types = self.emitter.foreign_types(signature.rust_params(), mirrors);
        let (arguments, alias) = (argument_names(types.len()), variant_alias(converter, name));
        let (call, _) = self.emitter.apply_closure(signature, quote!(self.0), Some(quote!(&())), root);
        let shown = name.to_string();
        quote! {
            /// The rest of the computation. Clone it to resume it more than once.
            #[derive(Clone)]
            pub struct #name(pub(in super::super) #root #alias);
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
