//! The forms of an export that are loops over its steps: `run_async` and `iter`.

use proc_macro2::TokenStream;
use quote::quote;

use super::Writer;
use super::steps::Steps;
use crate::collections::Gather;
use crate::declarations::{Foreign, Signature};
use crate::emit::names::{Namer, snake_case};

impl Writer<'_> {
    fn handler_signatures(&self, steps: &Steps) -> Vec<&Signature> {
        let externs = &self.emitter.declarations.externs;
        steps
            .subject
            .function
            .operations
            .iter()
            .map(|operation| &externs[operation.handler].signature)
            .gather()
    }

    /// An `async fn` is `Send` if its arguments and its steps are.
    pub fn run_async(&self, steps @ Steps { subject, variants, .. }: &Steps) -> TokenStream {
        let (root, mirrors, mut namer) =
            (&quote!(super::super::), &quote!(super::super::externs::), Namer::for_items());
        let [step, value, k] = ["step", "value", "k"].map(|name| namer.fresh(format!("__{name}")));
        let (mut handlers, mut arms, runtime) = (Vec::new(), Vec::new(), &self.emitter.threads.runtime);
        for (variant, signature) in variants[1..].iter().zip(self.handler_signatures(steps)) {
            let name = namer.fresh(snake_case(&variant.name.to_string()));
            let bound = self.emitter.closure_bound("AsyncFnMut", signature, mirrors);
            handlers.push(quote!(mut #name: impl #bound));
            let pattern = variant.with(Some(quote!(#value)), Some(quote!(#k)));
            let answer = match variant.payload {
                Some(_) => quote!(#runtime::answer(&mut #name, #value).await),
                None => quote!(#runtime::answer_unit(&mut #name).await),
            };
            arms.push(match variant.continuation {
                None => quote!(Step::#pattern => match #answer {}),
                Some(_) if signature.result == Foreign::UNIT => {
                    quote!(Step::#pattern => { #answer; #step = #k.resume() })
                }
                Some(_) => quote!(Step::#pattern => { let #value = #answer; #step = #k.resume(#value) }),
            });
        }
        let params = self.params(subject, steps.entry, root, &mut namer);
        let (params, names): (Vec<_>, Vec<_>) =
            params.into_iter().map(|it| (it.declaration, it.name)).unzip();
        let (generics, arguments) = (subject.generics.bounded(), subject.generics.turbofish());
        let result = self.emitter.returns(&subject.function.signature.result, mirrors);
        quote! {
            /// Runs it with an async closure for each operation.
            pub async fn run_async #generics(#(#handlers,)* #(#params),*) #result {
                let mut #step = self::start #arguments(#(#names),*);
                loop {
                    match #step { Step::Done(#value) => return #value, #(#arms,)* }
                }
            }
        }
    }

    /// Only for an export that leaves one operation, which gives `unit`. What it needs in the generated module goes
    /// to `outer`.
    pub fn iter(
        &self,
        steps @ Steps { subject, variants, .. }: &Steps,
        outer: &mut Vec<TokenStream>,
    ) -> Option<TokenStream> {
        let ([_, yielded], [signature]) = (&variants[..], &self.handler_signatures(steps)[..]) else {
            return None;
        };
        let continuation = &yielded.continuation.as_ref().filter(|_| signature.result == Foreign::UNIT)?.name;
        let (emitter, root, runtime) = (self.emitter, &quote!(super::super::), &self.emitter.threads.runtime);
        let params = self.params(subject, steps.entry, root, &mut Namer::for_items());
        let types =
            emitter.param_types(steps.entry).into_iter().take(params.len()).map(|ty| emitter.types.ty(ty));
        let alias = emitter.boundary.fresh("Arguments");
        outer.push(quote!(type #alias = (#(#types,)*);));

        let positions = (0..params.len()).map(syn::Index::from);
        let first =
            self.first_step(steps, &positions.map(|index| quote!(arguments.#index)).gather::<Vec<_>>());
        let (params, values): (Vec<_>, Vec<_>) =
            params.into_iter().map(|it| (it.declaration, it.value)).unzip();
        let item = emitter.foreign_type(&signature.params[0], &quote!(#root externs::));
        let (pattern, value) = (
            yielded.with(Some(quote!(item)), Some(quote!(k))),
            yielded.payload.as_ref().map_or(quote!(()), |_| quote!(item)),
        );
        let (applied, bounded, generics) =
            (steps.generics.applied(), steps.generics.bounded(), subject.generics.bounded());
        Some(quote! {
            #[doc(hidden)]
            #[derive(Clone)]
            pub struct Progress #applied(Stage #applied);
            #[derive(Clone)]
            enum Stage #applied { Fresh(#root #alias), Paused(#continuation #applied), Ended }
            impl #bounded #runtime::Advance<#item> for Progress #applied {
                #[inline]
                fn advance(&mut self) -> ::std::option::Option<#item> {
                    let step = match ::std::mem::replace(&mut self.0, Stage::Ended) {
                        Stage::Fresh(arguments) => { #first }
                        Stage::Paused(k) => k.resume(),
                        Stage::Ended => return ::std::option::Option::None,
                    };
                    match step {
                        Step::#pattern => {
                            self.0 = Stage::Paused(k);
                            ::std::option::Option::Some(#value)
                        }
                        Step::Done(_) => ::std::option::Option::None,
                    }
                }
            }
            /// What [`iter`] gives. It is an `Iterator`, and a clone goes on from the same place.
            pub type Iter #applied = #runtime::Iter<Progress #applied, #item>;
            /// The arguments of its operation, each computed when it is asked for.
            pub fn iter #generics(#(#params),*) -> Iter #applied {
                #runtime::Iter::new(Progress(Stage::Fresh((#(#values,)*))))
            }
        })
    }
}
