//! The names that the host sees, which unlike generated ones may not be changed to avoid a clash.

use proc_macro2::Ident;
use quote::format_ident;
use rustc_hash::FxHashMap;

use crate::declarations::{OperationId, TypeDeclId};
use crate::diagnostics::Diagnostic;
use crate::emit::foreign::{Boundary, type_name, value_name};
use crate::ir::{Export, Library};

/// The Rust names of what is `pub`.
pub struct PublicNames {
    types: Vec<(TypeDeclId, Ident)>,
    pub traits: FxHashMap<OperationId, Ident>,
    /// In the order of the library's.
    pub functions: Vec<Ident>,
    pub all: Vec<Ident>,
}

impl PublicNames {
    pub fn new(library: &Library) -> Result<Self, Vec<Diagnostic>> {
        let (mut seen, mut errors, mut all) = (FxHashMap::default(), Vec::new(), Vec::new());
        let mut claim = |name: Ident, export: &Export| {
            if let Some(first) = seen.insert(name.clone(), export.span) {
                let error =
                    Diagnostic::error(export.span, format!("two `pub` items would both be `{name}` in Rust"));
                errors.push(error.secondary(first, "this is the other").help("rename one of them"));
            }
            all.push(name.clone());
            name
        };
        let mut claim_type = |export: &Export| claim(type_name(&export.name), export);
        let types = library.types.iter().map(|(id, export)| (*id, claim_type(export))).collect();
        let traits = library.operations.iter().map(|(id, export)| (*id, claim_type(export))).collect();
        let functions = library.functions.iter().map(|function| match &function.export {
            Some((_, export)) => claim(value_name(&export.name), export),
            None => format_ident!("run"),
        });
        let functions = functions.collect();
        if let Some((_, done)) = library.operations.iter().find(|(_, export)| export.name == "Done") {
            let error = Diagnostic::error(done.span, "a `pub` operation cannot be called `Done`");
            errors.push(error.note("`Step::Done` holds the result of a function"));
        }
        if errors.is_empty() { Ok(PublicNames { types, traits, functions, all }) } else { Err(errors) }
    }

    /// Keeps these names from the mirrors of other types.
    pub fn reserve(&self, boundary: &Boundary) {
        for name in &self.all {
            boundary.mirror_names.borrow_mut().reserve(name);
        }
        boundary.mirrors.borrow_mut().extend(self.types.iter().cloned());
    }

    /// Blocks that share a module have different exports, so the first tells them apart.
    pub fn module(&self) -> Ident {
        let first = self.all.first().map_or("block".to_owned(), Ident::to_string);
        let spelled = first.trim_start_matches("r#").chars().map(|letter| match letter.is_uppercase() {
            true => format!("0{}", letter.to_ascii_lowercase()),
            false => letter.to_string(),
        });
        format_ident!("__eff_{}", spelled.collect::<String>())
    }
}
