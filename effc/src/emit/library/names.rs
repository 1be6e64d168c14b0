//! The names that the host sees, which unlike generated ones may not be changed to avoid a clash, and the
//! imports that give them to it.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{Declarations, Definition, ModuleId, OperationId, Place, TypeDeclId};
use crate::diagnostics::Diagnostic;
use crate::emit::foreign::{Boundary, documented, extern_type, module_name, type_name, value_name};
use crate::emit::names::snake_case;
use crate::ir::{Export, Library};
use crate::source::Span;

/// The Rust names of what is `pub`.
pub struct PublicNames {
    /// Each with the module that it is in.
    types: Vec<(TypeDeclId, Place, Ident)>,
    /// Each with the module that declares it. That of a bound operation is only the host's in disguise.
    pub traits: FxHashMap<OperationId, (Place, Ident)>,
    /// In the order of the library's.
    pub functions: Vec<Ident>,
    items: Vec<Item>,
}

/// Something that the host can name.
struct Item {
    name: Ident,
    span: Span,
    place: Place,
    /// What it stands for, if it is a `pub import`.
    module: Option<ModuleId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Types,
    Values,
}

impl PublicNames {
    pub fn new(library: &Library, declarations: &Declarations) -> Result<Self, Vec<Diagnostic>> {
        let (mut seen, mut errors, mut items) = (FxHashMap::default(), Vec::new(), Vec::new());
        let is_bound = |export: &Export| declarations.attributes(export.span).rust.is_some();
        let mut claim = |name: Ident, &Export { span, .. }: &Export, namespaces: &[Namespace], module| {
            let place = declarations.modules.place(span);
            if let Some(first) =
                namespaces.iter().find_map(|&it| seen.insert((place, it, name.clone()), span))
            {
                let error =
                    Diagnostic::error(span, format!("two `pub` items would both be `{name}` in Rust"));
                errors.push(error.secondary(first, "this is the other").help("rename one of them"));
            }
            items.push(Item { name: name.clone(), span, place, module });
            (place, name)
        };
        let mut claim_type =
            |export: &Export| claim(type_name(&export.name), export, &[Namespace::Types], None);
        let types = library.types.iter().filter(|(_, export)| !is_bound(export));
        let types =
            types.map(|(id, export)| (*id, claim_type(export))).map(|(id, (place, name))| (id, place, name));
        let types = types.gather();
        let traits = library.operations.iter().map(|(id, export)| match is_bound(export) {
            true => (*id, (None, format_ident!("{}__{}", type_name(&export.name), id.into_raw().into_u32()))),
            false => (*id, claim_type(export)),
        });
        let traits = traits.gather();
        let functions = library.functions.iter().map(|function| {
            let Some((_, export)) = &function.export else { return format_ident!("run") };
            // One that leaves operations has a module too.
            let namespaces =
                &[Namespace::Values, Namespace::Types][..1 + usize::from(function.step.is_some())];
            claim(value_name(&export.name), export, namespaces, None).1
        });
        let functions = functions.gather();
        for (id, export) in &library.modules {
            claim(
                value_name(snake_case(&export.name).trim_end_matches('_')),
                export,
                &[Namespace::Types],
                Some(*id),
            );
        }
        if let Some((_, done)) = library.operations.iter().find(|(_, export)| export.name == "Done") {
            let error = Diagnostic::error(done.span, "a `pub` operation cannot be called `Done`");
            errors.push(error.note("`Step::Done` holds the result of a function"));
        }
        if errors.is_empty() { Ok(PublicNames { types, traits, functions, items }) } else { Err(errors) }
    }

    /// Keeps the block's own names from the mirrors of other types.
    pub fn reserve(&self, boundary: &Boundary) {
        for item in self.items.iter().filter(|item| item.place.is_none()) {
            boundary.mirror_names.borrow_mut().reserve(&item.name);
        }
        for (id, place, name) in &self.types {
            let alias = place.map(|_| boundary.mirror_names.borrow_mut().fresh(name.to_string()));
            boundary.mirrors.borrow_mut().insert(*id, alias.unwrap_or(name.clone()));
        }
    }

    /// Blocks that share a module have different exports, so the first tells them apart.
    pub fn module(&self) -> Ident {
        let first = self.items.iter().find(|item| item.place.is_none());
        let prefix = if first.is_some_and(|item| item.module.is_some()) { "__eff_mod" } else { "__eff" };
        let first = first.map_or("block".to_owned(), |item| item.name.to_string());
        let spelled = first.trim_start_matches("r#").chars().map(|letter| match letter.is_uppercase() {
            true => format!("0{}", letter.to_ascii_lowercase()),
            false => letter.to_string(),
        });
        format_ident!("{prefix}_{}", spelled.gather::<String>())
    }
}

/// The module that shows the items of an imported one, each as widely as its `pub` says.
fn facade_name(id: ModuleId) -> Ident {
    format_ident!("__module_{}", id.into_raw().into_u32())
}

impl Writer<'_> {
    /// The imports for the items of a module. `root` is the path of the generated module from there.
    pub fn exports(&self, place: Place, root: &TokenStream, attributes: &TokenStream) -> TokenStream {
        let export = |Item { name, span, module, .. }: &Item| {
            let visibility = self.emitter.visibility(*span, if place.is_some() { 2 } else { 0 });
            let ty = self.library.types.iter().find(|(_, export)| export.span == *span && place.is_none());
            // Only here can it be a plain alias, through which the host sees variants and fields.
            if let Some((id, export)) = ty
                && let Definition::Extern(code) = &self.emitter.declarations.types[*id].definition
            {
                let (docs, written) = (
                    documented(&export.docs, &format!("Eff's `{}`.", export.name)),
                    self.emitter.attributes(*span),
                );
                let ty = extern_type(self.braces(code));
                return quote!(#docs #attributes #written #visibility type #name = #ty;);
            }
            let Some(id) = *module else {
                let module = module_name(place);
                return quote!(#attributes #visibility use #root #module::#name;);
            };
            let (facade, written) = (facade_name(id), self.emitter.attributes(*span));
            quote!(#attributes #written #visibility use #root #facade as #name;)
        };
        self.names.items.iter().filter(|item| item.place == place).map(export).collect()
    }

    /// One for each module that has a `pub import`, however many those are.
    pub fn imported_modules(&self) -> Vec<TokenStream> {
        let mut seen = FxHashSet::default();
        let modules = self.library.modules.iter().filter(|(id, _)| seen.insert(*id)).map(|(id, export)| {
            let docs = documented(&export.docs, &format!("Eff's module `{}`.", export.name));
            let (name, exports) = (facade_name(*id), self.exports(Some(*id), &quote!(super::), &quote!()));
            quote!(#docs pub mod #name { #exports })
        });
        modules.gather()
    }
}
