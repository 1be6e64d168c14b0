//! Calls of the program's entries from Rust, and the closures that are made of them.

use proc_macro2::TokenStream;
use quote::quote;

use super::argument_names;
use crate::declarations::{Direction, Foreign, Signature, TypeDeclId};
use crate::emit::Emitter;
use crate::ir::{EntryKind, FunctionId, Ty};

impl Emitter<'_> {
    pub(in crate::emit) fn entry(&self, kind: EntryKind) -> FunctionId {
        let index = self.program.entry_kinds.iter().position(|other| *other == kind);
        self.program.entries[1 + index.expect("lowering makes an entry for each kind")]
    }

    /// The number that the entries for closures of this signature have in their roles.
    fn crossing(&self, signature: &Signature) -> usize {
        let crossings = &self.declarations.crossings;
        crossings.get_index_of(signature).expect("a closure is admitted before it passes")
    }

    pub(in crate::emit) fn param_types(&self, entry: FunctionId) -> Vec<Ty> {
        self.program.functions[entry].param_types()
    }

    /// Takes an argument for each parameter, and drops those of the unit type. `root` is the path,
    /// with its last `::`, of the generated module.
    pub(in crate::emit) fn call_entry(
        &self,
        entry: FunctionId,
        arguments: &[TokenStream],
        host: &TokenStream,
        root: &TokenStream,
    ) -> TokenStream {
        let passed = arguments.iter().zip(self.param_types(entry)).filter(|(_, ty)| *ty != Ty::UNIT);
        let passed = passed.map(|(argument, _)| argument).chain(self.hosted.contains(&entry).then_some(host));
        let name = &self.names[&entry];
        self.boundary.called.borrow_mut().insert(entry);
        quote!(#root #name(#(#passed),*))
    }

    /// A closure in the type of an `extern` has its entries even if the program never calls that extern.
    /// This item keeps rustc from warning of them, and must be made after every call of an entry.
    pub(super) fn uncalled_entries(&self) -> Option<TokenStream> {
        let called = self.boundary.called.borrow();
        let uncalled = self.program.entries[1..].iter().filter(|entry| !called.contains(entry));
        let names: Vec<_> = uncalled.map(|entry| &self.names[entry]).collect();
        (!names.is_empty()).then(|| quote!(#[allow(dead_code)] const _: () = { #(_ = #names;)* };))
    }

    /// Applies the Eff closure `function` to the Rust values that [`argument_names`] names, and gives
    /// an Eff value. Without a `host`, it must not call what one provides.
    pub(in crate::emit) fn apply_closure(
        &self,
        signature: &Signature,
        function: TokenStream,
        host: Option<TokenStream>,
        root: &TokenStream,
    ) -> (TokenStream, Ty) {
        let entry = self.entry(EntryKind::Apply(self.crossing(signature)));
        if host.is_none() && self.hosted.contains(&entry) {
            self.boundary.strands_closure.set(true);
        }
        let params = signature.params.iter().zip(self.param_types(entry).into_iter().skip(1));
        let arguments = params
            .zip(argument_names(signature.params.len()))
            .map(|(param, name)| self.convert(Direction::ToEff, param, quote!(#name), root));
        let arguments: Vec<_> = [function].into_iter().chain(arguments).collect();
        (
            self.call_entry(entry, &arguments, &host.unwrap_or(quote!(&())), root),
            self.program.functions[entry].result,
        )
    }

    /// The Rust value for the result of a `call` of an entry. One that never returns fits as it is.
    pub(in crate::emit) fn result_to_rust(
        &self,
        result: (&Foreign, Ty),
        call: TokenStream,
        root: &TokenStream,
    ) -> TokenStream {
        if result.1 == Ty::NEVER { call } else { self.convert(Direction::ToRust, result, call, root) }
    }

    /// The Rust closure for the Eff closure `value`. `root` is `super::` or nothing.
    pub(in crate::emit) fn closure_to_rust(
        &self,
        signature: &Signature,
        value: TokenStream,
        host: Option<TokenStream>,
        root: &TokenStream,
    ) -> TokenStream {
        let (call, ty) =
            self.apply_closure(signature, quote!(::std::clone::Clone::clone(&function)), host, root);
        let result = self.result_to_rust((&signature.result, ty), call, root);
        let names = argument_names(signature.rust_params().len());
        let types = self.foreign_types(signature.rust_params(), &quote!(#root externs::));
        let is_unit = self.param_types(self.entry(EntryKind::Apply(self.crossing(signature))))[0] == Ty::UNIT;
        let function = if is_unit { quote!(()) } else { quote!(function) };
        quote!({ let #function = #value; move |#(#names: #types),*| #result })
    }

    /// The Eff closure for `value`, an `Rc` of a Rust one.
    pub(super) fn closure_to_eff(&self, signature: &Signature, value: TokenStream) -> TokenStream {
        let entry = self.entry(EntryKind::Wrap(self.crossing(signature)));
        self.call_entry(entry, &[quote!(Rc::new(#value))], &quote!(&()), &quote!())
    }

    /// The signature of the Rust closures that a generated `extern type` holds.
    pub(in crate::emit) fn held_closure(&self, ty: TypeDeclId) -> Option<Foreign> {
        let mut crossings = self.declarations.crossings.iter();
        let (signature, _) =
            crossings.find(|(_, crossing)| crossing.to_eff.is_some_and(|(handle, _)| handle == ty))?;
        Some(Foreign::Function(signature.clone().into()))
    }
}
