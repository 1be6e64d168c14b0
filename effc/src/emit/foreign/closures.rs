//! Calls of the program's entries from Rust, the closures that are made of them, and Rust's closures as
//! the program calls them.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::argument_names;
use crate::collections::Gather;
use crate::declarations::{Direction, ExternId, Foreign, Provider, Signature};
use crate::emit::Emitter;
use crate::emit::code::Code;
use crate::ir::{EntryKind, FunctionId, Ty};

pub const IN_CLOSURE: &str = "a call of a closure";

impl Emitter<'_> {
    pub fn entry(&self, kind: EntryKind) -> FunctionId {
        let index = self.program.entry_kinds.iter().position(|other| *other == kind);
        self.program.entries[1 + index.expect("lowering makes an entry for each kind")]
    }

    /// The entry of this `kind` for the closures of a signature.
    pub fn closure_entry(&self, kind: fn(usize) -> EntryKind, signature: &Signature) -> FunctionId {
        let crossing = self.declarations.crossings.closures.get_index_of(signature);
        self.entry(kind(crossing.expect("a closure is admitted before it passes")))
    }

    pub fn param_types(&self, entry: FunctionId) -> Vec<Ty> {
        self.program.functions[entry].param_types()
    }

    /// Takes an argument for each parameter, and drops those of the unit type. `root` is the path,
    /// with its last `::`, of the generated module.
    pub fn call_entry(
        &self,
        entry: FunctionId,
        arguments: &[TokenStream],
        host: &TokenStream,
        root: &TokenStream,
    ) -> TokenStream {
        let passed = arguments.iter().zip(self.param_types(entry)).filter(|(_, ty)| *ty != Ty::UNIT);
        let passed: Vec<_> = passed.map(|(argument, _)| argument).gather();
        self.enter(entry, &passed, root, |passed| {
            let (name, passed) =
                (&self.names[&entry], passed.iter().chain(self.hosted.contains(&entry).then_some(host)));
            quote!(#root #name(#(#passed),*))
        })
    }

    /// Applies the Eff closure `function` to the Rust values that [`argument_names`] names, and gives
    /// an Eff value. Without a `host`, it must not call what one provides.
    pub fn apply_closure(
        &self,
        signature: &Signature,
        function: TokenStream,
        host: Option<TokenStream>,
        root: &TokenStream,
        place: &str,
    ) -> TokenStream {
        let entry = self.closure_entry(EntryKind::Apply, signature);
        if host.is_none() && self.hosted.contains(&entry) {
            self.boundary.strands_closure.set(true);
        }
        let params = signature.params.iter().zip(self.param_types(entry).into_iter().skip(1));
        let named = params.zip(argument_names(signature.params.len()));
        let arguments =
            named.map(|(param, name)| self.convert(Direction::ToEff, param, quote!(#name), root, place));
        let arguments: Vec<_> = [function].into_iter().chain(arguments).gather();
        self.call_entry(entry, &arguments, &host.unwrap_or(quote!(&())), root)
    }

    /// The Rust value for the result of a `call` of an entry. One that never returns fits as it is.
    pub fn result_to_rust(
        &self,
        result: (&Foreign, Ty),
        call: TokenStream,
        root: &TokenStream,
        place: &str,
    ) -> TokenStream {
        if result.1 == Ty::NEVER { call } else { self.convert(Direction::ToRust, result, call, root, place) }
    }

    /// The Rust closure for the Eff closure `value`. `root` is `super::` or nothing.
    pub fn closure_to_rust(
        &self,
        signature: &Signature,
        value: TokenStream,
        host: Option<TokenStream>,
        root: &TokenStream,
    ) -> TokenStream {
        let entry = self.closure_entry(EntryKind::Apply, signature);
        let call = self.apply_closure(
            signature,
            quote!(::std::clone::Clone::clone(&function)),
            host,
            root,
            IN_CLOSURE,
        );
        let result = self.result_to_rust(
            (&signature.result, self.program.functions[entry].result),
            call,
            root,
            IN_CLOSURE,
        );
        let result = self.return_to_extern(result, &signature.result);
        let names = argument_names(signature.rust_params().len());
        let types = self.foreign_types(signature.rust_params(), &quote!(#root externs::));
        let function = if self.param_types(entry)[0] == Ty::UNIT { quote!(()) } else { quote!(function) };
        // The closures that pass through it may be any of their types.
        let inner = signature.parts().flat_map(|part| part.mentioned(self.declarations));
        let inner = inner.filter_map(|ty| match ty {
            Foreign::Function(inner) if self.declarations.crossings.closures.get(&*inner)?.to_rust => {
                Some(self.closure_entry(EntryKind::Apply, &inner))
            }
            _ => None,
        });
        let Some(tie) = self.threads.tie(&Vec::from_iter(inner.chain([entry]))) else {
            return quote!({ let #function = #value; move |#(#names: #types),*| #result });
        };
        let tie = self.threads.tie_type(tie);
        quote!({
            let (#function, tie) = (#value, <#tie as ::std::default::Default>::default());
            move |#(#names: #types),*| { let _tie = &tie; #result }
        })
    }

    /// The call of a handler or a closure of Rust's. These take and give the program's own values, and
    /// [convert them themselves](Self::closure_to_eff), since only they know the types of a generic function.
    pub(super) fn generated_call(
        &self,
        id: ExternId,
        arguments: impl Iterator<Item = (Ty, Code)>,
        result: Ty,
    ) -> Code {
        let (declared, name) = (&self.declarations.externs[id], &self.extern_names[&id]);
        let (mut types, mut arguments): (Vec<_>, Vec<_>) = arguments.unzip();
        let mut callee = quote!(host.#name);
        if declared.provider == Provider::Closure {
            let (_, closure) = (types.remove(0), arguments.remove(0));
            callee = quote!((#closure));
        }
        self.boundary.calls.borrow_mut().insert(id, (types, result));
        let call = quote!(#callee(#(#arguments),*));
        Code::atom(if declared.signature.result == Foreign::Never && result != Ty::NEVER {
            quote!(#call.absurd())
        } else {
            call
        })
    }

    /// The types of the parameters of a generated extern, and `-> R`, unless the program never calls it.
    pub fn generated_signature(&self, id: ExternId) -> Option<(Vec<TokenStream>, TokenStream)> {
        let (params, result) = self.boundary.calls.borrow().get(&id)?.clone();
        let returns = self.declarations.externs[id].signature.result != Foreign::Never;
        let result = if returns { self.types.ty(result) } else { quote!(Never) };
        Some((params.into_iter().map(|ty| self.types.ty(ty)).gather(), quote!(-> #result)))
    }

    /// The closure that provides a generated extern, unless the program never calls it. `call` is given the
    /// Rust value for each parameter of `signature`.
    pub fn closure_to_eff(
        &self,
        (id, signature): (ExternId, &Signature),
        call: impl FnOnce(&[TokenStream]) -> TokenStream,
        root: &TokenStream,
        place: &str,
    ) -> Option<TokenStream> {
        let (params, result) = self.boundary.calls.borrow().get(&id)?.clone();
        let names: Vec<_> = (0..params.len()).map(|index| format_ident!("_{index}")).gather();
        let typed = signature.params.iter().zip(params).zip(&names);
        let arguments =
            typed.map(|(param, name)| self.convert(Direction::ToRust, param, quote!(#name), root, place));
        let call = call(&arguments.gather::<Vec<_>>());
        let body = match signature.result {
            Foreign::Never => quote!(match #call {}),
            _ => self.convert(Direction::ToEff, (&signature.result, result), call, root, place),
        };
        Some(quote!(|#(#names),*| #body))
    }
}
