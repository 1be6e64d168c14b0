//! The form of an export that Rust drives: `start`, `Step`, and a continuation for each operation.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use super::functions::Subject;
use crate::collections::Gather;
use crate::declarations::{Direction, Foreign, Signature, TypeDeclId};
use crate::emit::foreign::{
    Form, Generics, Outline, Trait, Variants, argument_names, module_name, type_name,
};
use crate::emit::names::Namer;
use crate::emit::threads::Tie;
use crate::ir::{EntryKind, FunctionId, Ty};

/// The type `Step` of one export.
pub struct Steps<'a> {
    pub subject: &'a Subject<'a>,
    /// `Done`, and then the operations.
    pub variants: Vec<Variant>,
    pub generics: Generics,
    /// That of `start`.
    pub entry: FunctionId,
    /// The function that makes a `Step` of the program's own value. It takes the `tie` too, if there is one.
    converter: TokenStream,
    tie: Option<Tie>,
}

pub struct Variant {
    pub name: Ident,
    /// What messages call it.
    place: String,
    /// The result, or the operation's argument unless that is `()`.
    pub payload: Option<Foreign>,
    /// There is none if it cannot be resumed.
    pub continuation: Option<Continuation>,
}

pub struct Continuation {
    pub name: Ident,
    /// What resuming takes.
    pub signature: Signature,
    /// The name, in the generated module, for the type that it wraps.
    alias: Ident,
}

impl Variant {
    /// Leaves out the fields that it does not have.
    pub fn with(&self, payload: Option<TokenStream>, continuation: Option<TokenStream>) -> TokenStream {
        let fields = payload.filter(|_| self.payload.is_some()).into_iter();
        let fields: Vec<_> = fields.chain(continuation.filter(|_| self.continuation.is_some())).gather();
        let name = &self.name;
        if fields.is_empty() { quote!(#name) } else { quote!(#name(#(#fields),*)) }
    }
}

impl Writer<'_> {
    /// What the export's module has for it. What that needs in the generated module goes to `outer`.
    pub fn steps(&self, subject: &Subject, step: TypeDeclId, outer: &mut Vec<TokenStream>) -> TokenStream {
        let (emitter, entry) = (self.emitter, self.emitter.entry(EntryKind::Start(subject.index)));
        let (itself, ty) =
            (Foreign::own(emitter.declarations, step), emitter.program.functions[entry].result);
        let fields = emitter.paired_fields(step, &Vec::from_iter(itself.parts().into_iter().cloned()), ty);
        let (variants, generics) = (self.variants(subject, step, &fields), emitter.generics([&itself]));
        let resumes = variants.iter().filter_map(|variant| variant.continuation.as_ref());
        let resumes: Vec<_> = resumes.map(|k| emitter.closure_entry(EntryKind::Apply, &k.signature)).gather();
        let (name, arguments) = (emitter.boundary.fresh("step_to_rust"), generics.turbofish());
        let (converter, tie) = (quote!(super::super::#name #arguments), emitter.threads.tie(&resumes));

        let steps = Steps { subject, variants, generics, entry, converter, tie };
        outer.push(self.step_conversion(&steps, &name, ty, &fields));
        let (step_type, start) = (self.step_type(&steps), self.start(&steps));
        let (run_async, iter) = (self.run_async(&steps), self.iter(&steps, outer));
        quote!(#step_type #start #run_async #iter)
    }

    /// `fields` are those of the program's own type of steps.
    fn variants(&self, subject: &Subject, step: TypeDeclId, fields: &[Vec<(Foreign, Ty)>]) -> Vec<Variant> {
        // Two modules may give their operations one name.
        let mut namer = Namer::default();
        let variants = self.emitter.declarations.constructors(step).iter().zip(fields).enumerate();
        let variants = variants.map(|(index, (constructor, fields))| {
            let name = namer.fresh(type_name(&constructor.name).to_string());
            let continuation = match fields.get(1) {
                Some((Foreign::Function(resume), _)) => Some(Continuation {
                    name: format_ident!("{name}Continuation"),
                    signature: (**resume).clone(),
                    alias: self.emitter.boundary.fresh(format!("After{name}")),
                }),
                _ => None,
            };
            let payload =
                Some(fields[0].0.clone()).filter(|argument| index == 0 || *argument != Foreign::UNIT);
            let place = if index == 0 {
                subject.result_place()
            } else {
                format!("the operation `{}`", constructor.name)
            };
            Variant { name, place, payload, continuation }
        });
        variants.gather()
    }

    /// `Step`, and the continuations that it holds.
    fn step_type(&self, steps @ Steps { variants, generics, .. }: &Steps) -> TokenStream {
        let (mirrors, params, name) =
            (&quote!(super::super::externs::), generics.applied(), format_ident!("Step"));
        let declared = variants.iter().enumerate().map(|(index, variant)| {
            let payload = variant.payload.as_ref().map(|ty| self.emitter.foreign_type(ty, mirrors));
            let continuation =
                variant.continuation.as_ref().map(|Continuation { name, .. }| quote!(#name #params));
            let docs = if index == 0 {
                " It has returned this.".to_owned()
            } else {
                format!(" It performs `{}`.", variant.name)
            };
            let variant = variant.with(payload, continuation);
            quote!(#[doc = #docs] #variant)
        });
        let continuations = variants
            .iter()
            .filter_map(|it| Some(self.continuation(steps, it.continuation.as_ref()?, &it.place)));
        let count = |variant: &Variant| variant.payload.iter().count() + variant.continuation.iter().count();
        let forms =
            variants.iter().map(|variant| (Form::tuple(variant.name.clone()), count(variant))).gather();
        let held = variants.iter().filter_map(|variant| variant.payload.clone()).gather();
        let outline = Outline { name: &name, generics, forms, held };
        let [derive, implementations] =
            self.emitter.common_traits(&outline, &[Trait::Clone, Trait::Debug], mirrors);
        quote! {
            /// How far the computation has come.
            #derive
            #[must_use]
            pub enum Step #params { #(#declared),* }
            #implementations
            #(#continuations)*
        }
    }

    /// The function `name`, from the program's type `ty`, which has these `fields`, to `Step`.
    fn step_conversion(
        &self,
        steps: &Steps,
        name: &Ident,
        ty: Ty,
        fields: &[Vec<(Foreign, Ty)>],
    ) -> TokenStream {
        let (emitter, Steps { subject, variants, generics, tie, .. }) = (self.emitter, steps);
        let (module, function) =
            (module_name(self.place(subject.function.span)), &self.names.functions[subject.index]);
        let aliases = variants.iter().zip(fields).filter_map(|(variant, fields)| {
            let (alias, ty) = (&variant.continuation.as_ref()?.alias, emitter.types.ty(fields[1].1));
            Some(quote!(type #alias = #ty;))
        });
        let (held, marker) =
            (tie.map(|_| quote!(, tie)), generics.marker().map(|_| quote!(, ::std::marker::PhantomData)));
        // A continuation is wrapped as it is, where another closure would be converted.
        let field = |variant: usize, index: usize, value| match (&variants[variant], &fields[variant][index])
        {
            (Variant { continuation: Some(Continuation { name, .. }), .. }, _) if index == 1 => {
                quote!(#module::#function::#name(#value #held #marker))
            }
            (variant, (foreign, ty)) => {
                emitter.convert(Direction::ToRust, (foreign, *ty), quote!(#value), &quote!(), &variant.place)
            }
        };
        let mirror = |variant: usize, fields: &[TokenStream]| {
            let value = variants[variant].with(fields.first().cloned(), fields.get(1).cloned());
            quote!(#module::#function::Step::#value)
        };
        let body = emitter.variants_conversion(
            Direction::ToRust,
            ty,
            quote!(value),
            &Variants { mirror: &mirror, field: &field },
        );
        let (ty, tie) = (emitter.types.ty(ty), tie.map(|tie| emitter.threads.tie_type(tie)).into_iter());
        let (params, arguments) = (generics.bounded(), generics.applied());
        quote! {
            #(#aliases)*
            #[inline]
            fn #name #params(value: #ty #(, tie: #tie)*) -> #module::#function::Step #arguments { #body }
        }
    }

    /// In the export's module, the statements and the expression that give the first step for these Eff `arguments`.
    pub fn first_step(
        &self,
        Steps { entry, converter, tie, .. }: &Steps,
        arguments: &[TokenStream],
    ) -> TokenStream {
        let (root, tie) =
            (&quote!(super::super::), tie.map(|_| quote!(, ::std::default::Default::default())));
        let (start_up, call) =
            (self.emitter.start_up(root), self.emitter.call_entry(*entry, arguments, &quote!(&()), root));
        quote!(#start_up #converter(#call #tie))
    }

    fn start(&self, steps @ Steps { subject, .. }: &Steps) -> TokenStream {
        let params = self.params(subject, steps.entry, &quote!(super::super::), &mut Namer::for_items());
        let (params, arguments): (Vec<_>, Vec<_>) =
            params.into_iter().map(|it| (it.declaration, it.value)).unzip();
        let (generics, applied, body) =
            (subject.generics.bounded(), steps.generics.applied(), self.first_step(steps, &arguments));
        quote! {
            /// Runs it up to its first operation, or to its end.
            pub fn start #generics(#(#params),*) -> Step #applied { #body }
        }
    }

    fn continuation(
        &self,
        steps: &Steps,
        Continuation { name, signature, alias }: &Continuation,
        place: &str,
    ) -> TokenStream {
        let (root, Steps { generics, converter, tie, .. }) = (&quote!(super::super::), steps);
        let types = self.emitter.foreign_types(signature.rust_params(), &quote!(#root externs::));
        let arguments = argument_names(types.len());
        let call = self.emitter.apply_closure(signature, quote!(self.0), Some(quote!(&())), root, place);
        let call = match tie {
            None => call,
            Some(Tie::Pinned) => quote!(#call, self.1),
            Some(Tie::OwnTurns) => quote!(self.1.during((), |()| #call), self.1),
        };
        let others = tie.map(|tie| self.emitter.threads.tie_type(tie)).into_iter().chain(generics.marker());
        let (shown, params, bounded) = (name.to_string(), generics.applied(), generics.bounded());
        quote! {
            /// The rest of the computation. Clone it to resume it more than once.
            #[derive(Clone)]
            pub struct #name #params(pub(in super::super) #root #alias #(, pub(in super::super) #others)*);
            impl #bounded #name #params {
                /// Goes on with the operation's result, up to the next operation or the end.
                #[inline]
                pub fn resume(self, #(#arguments: #types),*) -> Step #params { #converter(#call) }
            }
            impl #params ::std::fmt::Debug for #name #params {
                fn fmt(&self, formatter: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                    formatter.debug_struct(#shown).finish_non_exhaustive()
                }
            }
        }
    }
}
