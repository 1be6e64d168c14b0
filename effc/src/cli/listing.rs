//! A stage of a compiled program as a list of items, each traced back to the source.

use crate::core::{self, PhraseKind, VarId};
use crate::source::Span;
use crate::{emit, ir};

pub struct Item {
    pub name: String,
    pub text: String,
    /// The source that it implements, each part with the variable that names it.
    pub origins: Vec<(Span, Option<VarId>)>,
    /// The function of the IR that it is, if it is one.
    pub function: Option<ir::FunctionId>,
    /// Whether it runs the top-level phrases.
    pub is_top_level: bool,
}

impl Item {
    /// Text that comes from no part of the source.
    pub fn plain(text: String) -> Item {
        Item { name: String::new(), text, origins: Vec::new(), function: None, is_top_level: false }
    }

    /// Whether it comes from the prelude alone.
    pub fn is_from_prelude(&self) -> bool {
        !self.origins.is_empty() && self.origins.iter().all(|(span, _)| span.in_library())
    }
}

pub fn of_core(program: &core::Program, phrase: &core::Phrase) -> Item {
    let variables = match &phrase.kind {
        PhraseKind::Definition(binding) => binding.variables(),
        PhraseKind::Expression(..) => Vec::new(),
    };
    let names: Vec<_> = variables.iter().filter_map(|it| program.binders[*it].name.as_deref()).collect();
    let (name, text) = (names.join(", "), core::print::phrase(program, phrase));
    Item { name, origins: vec![(phrase.span, None)], ..Item::plain(text) }
}

fn origin(program: &ir::Program, id: ir::FunctionId) -> Option<(Span, Option<VarId>)> {
    let origin = &program.functions[id].origin;
    Some((origin.span.filter(|_| id != program.top_level())?, origin.binder))
}

/// The functions that are reached: the program's in the order of the source, then the others.
pub fn of_ir(program: &ir::Program) -> Vec<Item> {
    let mut functions: Vec<_> = ir::CallGraph::new(program).functions().collect();
    functions.sort_by_key(|id| {
        let own = origin(program, *id).map(|(span, _)| span).filter(|span| !span.in_library());
        (own.is_none(), own, *id != program.top_level(), *id)
    });
    let item = |id: ir::FunctionId| Item {
        name: program.functions[id].name.clone(),
        text: ir::print_function(program, id),
        origins: origin(program, id).into_iter().collect(),
        function: Some(id),
        is_top_level: id == program.top_level(),
    };
    functions.into_iter().map(item).collect()
}

/// The declarations of the types that these items of the IR use.
pub fn types_in(program: &ir::Program, items: &[Item]) -> String {
    ir::print_types(program, &items.iter().filter_map(|item| item.function).collect::<Vec<_>>())
}

pub fn of_rust(program: &ir::Program, rust: &emit::Rust) -> Vec<Item> {
    let item = |function: &emit::Function| Item {
        name: function.name.clone(),
        text: function.text(),
        origins: function.sources.iter().filter_map(|id| origin(program, *id)).collect(),
        function: None,
        is_top_level: function.sources.contains(&program.top_level()),
    };
    rust.functions.iter().map(item).collect()
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}
