//! The modules of a program, and what each calls the declarations of the others.

use la_arena::{Arena, Idx};

use super::{Declarations, InterfaceId, OperationId, TypeDeclId};
use crate::collections::{FxHashMap, FxHashSet};
use crate::source::{FileId, Span};

pub type ModuleId = Idx<Module>;

#[derive(Clone, Debug)]
pub struct Module {
    /// The last part of the path by which it was first imported.
    pub name: String,
    pub file: FileId,
}

/// Where something is written: in an imported module, or else in the main file or the prelude.
pub type Place = Option<ModuleId>;

#[derive(Clone, Debug, Default)]
pub struct Modules {
    pub all: Arena<Module>,
    /// Each module's own file, and those that it has read with `#use`.
    pub files: FxHashMap<FileId, ModuleId>,
    /// The spans of the names that are `pub`.
    pub offered: FxHashSet<Span>,
    /// What an importer calls a module.
    pub prefixes: FxHashMap<(Place, ModuleId), String>,
    /// The declarations that an importer may name without a prefix, by the spans of their names.
    pub unprefixed: FxHashSet<(Place, Span)>,
}

impl Modules {
    pub fn place(&self, span: Span) -> Place {
        self.files.get(&span.file).copied()
    }

    /// Whether `span` is in the main file, or in one that it uses.
    pub fn is_main(&self, span: Span) -> bool {
        !span.in_library() && self.place(span).is_none()
    }

    /// How code in `place` would write the `name` that is `declared` there.
    pub fn spell(&self, place: Place, name: &str, declared: Span) -> String {
        match self.place(declared) {
            Some(home) if Some(home) != place && !self.unprefixed.contains(&(place, declared)) => {
                format!("{}.{name}", self.prefixes.get(&(place, home)).unwrap_or(&self.all[home].name))
            }
            _ => name.to_owned(),
        }
    }
}

impl Declarations {
    pub fn type_name(&self, place: Place, id: TypeDeclId) -> String {
        self.modules.spell(place, &self.types[id].name, self.types[id].span)
    }

    pub fn interface_name(&self, place: Place, id: InterfaceId) -> String {
        self.modules.spell(place, &self.interfaces[id].name, self.interfaces[id].span)
    }

    pub fn operation_name(&self, place: Place, id: OperationId) -> String {
        self.modules.spell(place, &self.operations[id].name, self.operations[id].span)
    }
}
