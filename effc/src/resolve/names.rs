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
    pub values: Namespace<Value>,
    pub types: Namespace<TypeName>,
    pub constructors: Namespace<ConstructorId>,
    pub operations: Namespace<OperationId>,
    pub interfaces: Namespace<InterfaceId>,
    pub methods: Namespace<MethodId>,
    /// Records may share a field's name, so here the hidden meanings count too.
    pub fields: Namespace<FieldId>,
    /// The names that declarations with errors have, or seem to have, in whichever namespace.
    pub poisoned: FxHashSet<Rc<str>>,
    /// Where each top-level value of the files so far is first defined, in scope yet or not.
    pub top_level: FxHashMap<Rc<str>, Span>,
}

#[derive(Clone)]
pub struct Namespace<T> {
    /// The meanings of each name, latest last.
    meanings: FxHashMap<Rc<str>, Vec<(T, Span)>>,
    /// The names in the order in which they got those meanings.
    order: Vec<Rc<str>>,
}

/// How many meanings each namespace had at some point.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mark([usize; 7]);

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Namespace { meanings: FxHashMap::default(), order: Vec::new() }
    }
}

impl<T: Clone> Namespace<T> {
    pub fn get(&self, name: &str) -> Option<T> {
        self.all(name).next()
    }

    /// The latest first.
    pub fn all(&self, name: &str) -> impl Iterator<Item = T> {
        self.meanings.get(name).into_iter().flatten().rev().map(|(meaning, _)| meaning.clone())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.meanings.iter().filter(|(_, meanings)| !meanings.is_empty()).map(|(name, _)| &**name)
    }

    /// Gives the place of the declaration that it hides.
    pub fn insert(&mut self, name: &Name, meaning: T) -> Option<Span> {
        self.order.push(name.text.clone());
        let meanings = self.meanings.entry(name.text.clone()).or_default();
        let hidden = meanings.last().map(|&(_, span)| span);
        meanings.push((meaning, name.span));
        hidden
    }

    fn truncate(&mut self, count: usize) {
        for name in self.order.drain(count..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
    }
}

impl Names {
    /// Hides the values and constructors that the prelude keeps to itself.
    pub fn keep_only(&mut self, exports: &[Export]) {
        let exported: FxHashSet<_> = exports.iter().map(|export| export.item).collect();
        self.values.meanings.retain(|_, meanings| {
            matches!(meanings.last(), Some(&(Value::Var(var), _)) if exported.contains(&Exported::Value(var)))
        });
        self.constructors.meanings.retain(|_, meanings| exported.contains(&Exported::Type(meanings[0].0.ty)));
        self.top_level.clear();
    }

    pub fn mark(&self) -> Mark {
        let Names { values, types, constructors, operations, interfaces, methods, fields, .. } = self;
        let orders = [
            &values.order,
            &types.order,
            &constructors.order,
            &operations.order,
            &interfaces.order,
            &methods.order,
            &fields.order,
        ];
        Mark(orders.map(Vec::len))
    }

    /// Takes back all that has been bound or declared since `mark`.
    pub fn forget(
        &mut self,
        Mark([values, types, constructors, operations, interfaces, methods, fields]): Mark,
    ) {
        self.values.truncate(values);
        self.types.truncate(types);
        self.constructors.truncate(constructors);
        self.operations.truncate(operations);
        self.interfaces.truncate(interfaces);
        self.methods.truncate(methods);
        self.fields.truncate(fields);
        self.poisoned.clear();
        self.top_level = FxHashMap::default();
    }
}

impl Resolver {
    /// The values that `resolve` binds go out of scope when it returns.
    pub(super) fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.names.values.order.len();
        let result = resolve(self);
        self.names.values.truncate(outer);
        result
    }

    pub(super) fn fresh(&mut self, name: Option<&str>, span: Span) -> VarId {
        self.program.variables.alloc(Variable { name: name.map(str::to_owned), span })
    }

    pub(super) fn bind_fresh(&mut self, name: &Name) -> VarId {
        let var = self.fresh(Some(&name.text), name.span);
        self.names.values.insert(name, Value::Var(var));
        var
    }

    /// Enters `name` in a namespace, where it may hide only the prelude's or one of an outdated file.
    pub(super) fn declare<T: Clone>(
        &mut self,
        what: &str,
        name: &Name,
        meaning: T,
        namespace: fn(&mut Names) -> &mut Namespace<T>,
    ) {
        let hidden = namespace(&mut self.names).insert(name, meaning);
        if let Some(first) = hidden.filter(|first| !first.in_prelude() && !self.files.is_outdated(first.file))
        {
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
