//! The Rust variables that are in scope, and what they are called.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Writer;
use crate::collections::{Fill, FxHashSet, Gather};
use crate::emit::names::{ident, is_reserved, numbered, snake_case};
use crate::emit::tree::Parts;
use crate::ir::{Type, Var};

const LONGEST_SEARCH: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// The type is `Copy`.
    Copied,
    /// Likewise, but it is still in the `rt::Wide` of its field.
    Widened,
    Owned,
    /// A reference to something that outlives the call.
    Borrowed,
    /// The guard of a value that a cell or an array has lent. Its fields are `Borrowed`.
    Lent,
    /// A reference to a field of this variable, which is owned or itself a view.
    View(Var),
}

#[derive(Clone)]
pub struct Binding {
    /// The same in both passes.
    pub id: usize,
    pub name: Ident,
    pub mode: Mode,
    /// The variables that were bound to its fields, if it has been matched in place.
    pub parts: Option<Parts>,
}

/// The variables that are live, and those that live views point into. Others may be shadowed.
#[derive(Clone, Default)]
pub struct Scope {
    bindings: BTreeMap<Var, Binding>,
    names: FxHashSet<String>,
}

impl std::ops::Index<Var> for Scope {
    type Output = Binding;

    fn index(&self, var: Var) -> &Binding {
        self.get(var).expect("a variable is bound before it is used")
    }
}

impl Scope {
    pub fn get(&self, var: Var) -> Option<&Binding> {
        self.bindings.get(&var)
    }

    pub fn variables(&self) -> Vec<Var> {
        self.bindings.keys().copied().gather()
    }

    pub fn insert(&mut self, var: Var, binding: Binding) {
        self.names.insert(binding.name.to_string());
        self.bindings.insert(var, binding);
    }

    pub fn remove(&mut self, var: Var) {
        if let Some(binding) = self.bindings.remove(&var) {
            self.names.remove(&binding.name.to_string());
        }
    }

    pub fn set_parts(&mut self, var: Var, parts: &Parts) {
        self.bindings.entry(var).and_modify(|binding| binding.parts = Some(parts.clone()));
    }

    /// The owned variable that `var` is, or is a view of.
    pub fn root(&self, var: Var) -> Option<Var> {
        match self.get(var)?.mode {
            Mode::Owned => Some(var),
            Mode::View(whole) => self.root(whole),
            Mode::Copied | Mode::Widened | Mode::Borrowed | Mode::Lent => None,
        }
    }

    pub fn is_view(&self, var: Var) -> bool {
        self.get(var).is_some_and(|binding| matches!(binding.mode, Mode::View(_)))
    }

    /// The fields of `var` that are views.
    pub fn views(&self, var: Var) -> impl Iterator<Item = Var> {
        let parts = self.get(var).into_iter().flat_map(|binding| &binding.parts);
        parts.flat_map(|parts| parts.fields.iter().copied()).filter(|field| self.is_view(*field))
    }

    pub fn has_views(&self, var: Var) -> bool {
        self.views(var).next().is_some()
    }
}

/// What is known of the bindings of a whole body.
pub struct Bindings {
    /// For each binding, the one that it reads, which is only needed if it is.
    sources: Vec<Option<usize>>,
    pub used: FxHashSet<usize>,
    used_in_first_pass: FxHashSet<usize>,
    /// Names that no variable may shadow.
    reserved: FxHashSet<String>,
    /// The names in code that has not been put in a statement yet.
    unwritten: FxHashSet<String>,
}

impl Bindings {
    pub fn new(reserved: FxHashSet<String>, used_in_first_pass: FxHashSet<usize>) -> Bindings {
        let (used, unwritten) = Default::default();
        Bindings { sources: Vec::new(), used, used_in_first_pass, reserved, unwritten }
    }

    pub fn create(&mut self, name: Ident, mode: Mode, source: Option<usize>) -> Binding {
        self.sources.push(source);
        Binding { id: self.sources.len() - 1, name, mode, parts: None }
    }

    pub fn is_used(&self, binding: &Binding) -> bool {
        self.used_in_first_pass.contains(&binding.id)
    }

    /// The name of a binding, for code that reads it.
    pub fn read(&mut self, binding: &Binding) -> Ident {
        let mut next = Some(binding.id);
        while let Some(id) = next.filter(|id| self.used.insert(*id)) {
            next = self.sources[id];
        }
        self.unwritten.insert(binding.name.to_string());
        binding.name.clone()
    }

    /// The name of a parameter. If nothing reads that, the name tells rustc so.
    pub fn declared(&self, param: &Binding) -> Ident {
        if self.is_used(param) { param.name.clone() } else { format_ident!("_{}", param.name) }
    }

    /// The pattern that makes a binding.
    pub fn pattern(&self, binding: &Binding, by_reference: bool) -> TokenStream {
        let name = &binding.name;
        match (self.is_used(binding), by_reference) {
            (false, _) => quote!(_),
            (true, false) => quote!(#name),
            (true, true) => quote!(ref #name),
        }
    }

    /// All code so far is in statements, so the names that it reads may be shadowed.
    pub fn all_written(&mut self) {
        self.unwritten.clear();
    }

    /// Code that may read anything in `scope` is being held back.
    pub fn hold_back(&mut self, scope: &Scope) {
        self.unwritten.put_all(scope.names.iter().cloned());
    }

    pub fn fresh(&self, base: &str, scope: &Scope) -> Ident {
        let taken = [&scope.names, &self.reserved, &self.unwritten];
        let is_free = |name: &String| !is_reserved(name) && !taken.iter().any(|names| names.contains(name));
        // Among very many variables, it would take long to find the lowest number that is free.
        let numbers = (1..=LONGEST_SEARCH).chain(scope.names.len().max(LONGEST_SEARCH)..);
        ident(&numbers.map(|number| numbered(base, number)).find(is_free).expect("there is no last number"))
    }

    pub fn reserve(&mut self, base: &str, scope: &Scope) -> Ident {
        let name = self.fresh(base, scope);
        self.reserved.insert(name.to_string());
        name
    }

    /// Keeps the variables of `scope` from being shadowed, until they are released.
    pub fn reserve_all(&mut self, scope: &Scope) -> Vec<String> {
        self.reserved.put_all(scope.names.iter().cloned());
        scope.names.iter().cloned().gather()
    }

    pub fn release(&mut self, names: Vec<String>) {
        names.iter().for_each(|name| _ = self.reserved.remove(name));
    }
}

impl Writer<'_> {
    pub fn bind(&mut self, var: Var, mode: Mode) -> Binding {
        self.bind_as(var, None, mode, None)
    }

    /// Brings `var` into scope, or binds it again under the name that it has. `hint` is a name for
    /// it if the source gives none.
    pub fn bind_as(&mut self, var: Var, hint: Option<String>, mode: Mode, source: Option<usize>) -> Binding {
        let (name, parts) = match self.scope.get(var) {
            Some(binding) => (binding.name.clone(), binding.parts.clone()),
            None => {
                let name = self.function.locals[var].name.as_deref().or(hint.as_deref()).map(snake_case);
                // A name that is made up must not pass for one of the source's.
                let made_up = |name: String| {
                    if self.source_names.contains(&*name) { format!("tmp_{name}") } else { name }
                };
                let name = name.unwrap_or_else(|| made_up(self.name_for_type(var)));
                (self.bindings.fresh(&name, &self.scope), None)
            }
        };
        let binding = Binding { parts, ..self.bindings.create(name, mode, source) };
        self.scope.insert(var, binding.clone());
        binding
    }

    fn name_for_type(&self, var: Var) -> String {
        let ty = self.ty(var);
        if let Some(name) = self.emitter.types.name(ty) {
            let name = snake_case(name.to_string().trim_end_matches(|last: char| last.is_ascii_digit()));
            // The arguments of a type say little about a variable.
            return snake_case(name.split_once("_of_").map_or(&name, |(head, _)| head));
        }
        let name = match &self.emitter.program.types[ty] {
            Type::Bool => "holds",
            Type::Char => "byte",
            Type::Float | Type::Int => "number",
            Type::Str => "text",
            Type::Tuple(components) if components.len() == 2 => "pair",
            Type::Tuple(_) => "tuple",
            Type::List(_) => "list",
            Type::Option(_) => "option",
            Type::Result(..) => "result",
            Type::Cell(_) => "cell",
            Type::Array(_) => "array",
            Type::Scope => "scope",
            Type::Activation => "activation",
            Type::Snapshot => "snapshot",
            Type::Never | Type::Data(_) | Type::Extern(_) => "value",
        };
        name.to_owned()
    }
}
