//! What each name stands for, in each of the namespaces.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Resolver;
use super::aliases::Alias;
use super::tree::{Export, Exported, VarId, Variable};
use crate::declarations::{
    Base, ConstructorId, FieldId, InstanceId, InterfaceId, MethodId, OperationId, TypeDeclId,
};
use crate::diagnostics::{Diagnostic, MAX_ERRORS};
use crate::source::Span;
use crate::syntax::ast::Name;

#[derive(Clone, Copy)]
pub enum Value {
    Var(VarId),
    Instance(InstanceId),
}

#[derive(Clone)]
pub enum TypeName {
    Base(Base),
    Empty,
    Top,
    Instance,
    Scope,
    Array,
    Declared(TypeDeclId),
    Alias(Rc<Alias>),
}

#[derive(Clone, Default)]
pub struct Names {
    /// The meanings of each name, innermost last.
    values: FxHashMap<Rc<str>, Vec<Value>>,
    /// The names in `values`, in the order in which they were bound.
    bound: Vec<Rc<str>>,
    pub types: Namespace<TypeName>,
    pub constructors: Namespace<ConstructorId>,
    pub operations: Namespace<OperationId>,
    pub interfaces: Namespace<InterfaceId>,
    pub methods: Namespace<MethodId>,
    /// Records may share a field's name. The latest is last.
    pub fields: FxHashMap<Rc<str>, Vec<FieldId>>,
    /// The names that declarations with errors have, or seem to have, in whichever namespace.
    pub poisoned: FxHashSet<Rc<str>>,
    /// Where each top-level value of the files so far is first defined, in scope yet or not.
    pub top_level: FxHashMap<Rc<str>, Span>,
}

#[derive(Clone)]
pub struct Namespace<T>(FxHashMap<Rc<str>, (T, Span)>);

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Namespace(FxHashMap::default())
    }
}

impl<T: Clone> Namespace<T> {
    pub fn get(&self, name: &str) -> Option<T> {
        self.0.get(name).map(|(meaning, _)| meaning.clone())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(|name| &**name)
    }

    /// Gives the place of the declaration that it replaces, unless that is the prelude's.
    pub fn insert(&mut self, name: &Name, meaning: T) -> Option<Span> {
        let replaced = self.0.insert(name.text.clone(), (meaning, name.span));
        replaced.map(|(_, span)| span).filter(|span| !span.in_prelude())
    }
}

impl Names {
    pub fn value(&self, name: &str) -> Option<Value> {
        self.values.get(name)?.last().copied()
    }

    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.values.iter().filter(|(_, meanings)| !meanings.is_empty()).map(|(name, _)| &**name)
    }

    pub fn bind(&mut self, name: &Name, value: Value) {
        self.values.entry(name.text.clone()).or_default().push(value);
        self.bound.push(name.text.clone());
    }

    /// Hides the values and constructors that the prelude keeps to itself.
    pub fn keep_only(&mut self, exports: &[Export]) {
        let exported: FxHashSet<_> = exports.iter().map(|export| export.item).collect();
        self.values.retain(|_, meanings| {
            matches!(meanings.last(), Some(&Value::Var(var)) if exported.contains(&Exported::Value(var)))
        });
        self.constructors.0.retain(|_, (id, _)| exported.contains(&Exported::Type(id.ty)));
        self.bound.clear();
        self.top_level.clear();
    }
}

impl Resolver {
    /// The values that `resolve` binds go out of scope when it returns.
    pub(super) fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.names.bound.len();
        let result = resolve(self);
        for name in self.names.bound.drain(outer..) {
            self.names.values.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    pub(super) fn fresh(&mut self, name: Option<&str>, span: Span) -> VarId {
        self.program.variables.alloc(Variable { name: name.map(str::to_owned), span })
    }

    pub(super) fn bind_fresh(&mut self, name: &Name) -> VarId {
        let var = self.fresh(Some(&name.text), name.span);
        self.names.bind(name, Value::Var(var));
        var
    }

    /// Enters `name` in a namespace, where it may shadow the prelude's but not the program's own.
    pub(super) fn declare<T: Clone>(
        &mut self,
        what: &str,
        name: &Name,
        meaning: T,
        namespace: fn(&mut Names) -> &mut Namespace<T>,
    ) {
        if let Some(first) = namespace(&mut self.names).insert(name, meaning) {
            self.twice(name, first, format!("the {what} `{name}` is declared twice"));
        }
    }

    pub(super) fn twice(&mut self, name: &Name, first: Span, message: String) {
        self.error(Diagnostic::error(name.span, message).label("again here").secondary(first, "first here"));
    }

    /// Reports each name that is the same as one before it, as "the {what} `x` is {verb} twice".
    pub(super) fn check_distinct<'a>(
        &mut self,
        names: impl IntoIterator<Item = &'a Name>,
        what: &str,
        verb: &str,
    ) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.twice(name, first, format!("the {what} `{name}` is {verb} twice"));
            }
        }
    }

    /// Passes on what a look-up of `name` has `found`, or reports that it is `unknown`.
    pub(super) fn known<T>(
        &mut self,
        name: &Name,
        found: Option<T>,
        unknown: impl FnOnce(&Self, &Name) -> Diagnostic,
    ) -> Option<T> {
        if self.names.poisoned.contains(&name.text) || found.is_none() && self.files.one_is_missing() {
            self.current.broken = true;
            return None;
        }
        if found.is_none() {
            self.report_unknown(name, unknown);
        }
        found
    }

    pub(super) fn report_unknown(&mut self, name: &Name, unknown: impl FnOnce(&Self, &Name) -> Diagnostic) {
        self.current.broken = true;
        // The other words of a loop, or the interface of an unfinished `new`, would be unknown too.
        let follows = ["for", "while", "new"].iter().any(|word| self.current.unknown.contains(*word));
        if follows || !self.current.unknown.insert(name.text.clone()) {
            return;
        }
        // A suggestion costs a pass over all names.
        if self.errors < MAX_ERRORS && !self.files.one_is_missing() {
            self.error(unknown(self, name));
        }
    }
}
