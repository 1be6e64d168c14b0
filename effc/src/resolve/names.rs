//! What each name stands for, in each of the namespaces.

use std::rc::Rc;

use super::aliases::Alias;
pub use super::tree::Value;
use super::tree::{Export, Exported};
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{
    Base, ConstructorId, FieldId, InterfaceId, MethodId, ModuleId, Number, OperationId, TypeDeclId,
};
use crate::source::Span;
use crate::syntax::ast::Name;

#[derive(Clone)]
pub enum TypeName {
    Base(Base),
    Number(Number),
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
    /// By their prefixes.
    pub modules: Namespace<ModuleId>,
    /// The names that declarations with errors have, or seem to have, in whichever namespace.
    pub poisoned: FxHashSet<Rc<str>>,
    /// Where each top-level value of the files so far is first defined, in scope yet or not.
    pub top_level: FxHashMap<Rc<str>, Span>,
}

/// What a name stands for in one of the namespaces that a module can offer.
#[derive(Clone)]
pub enum Meaning {
    Value(Value),
    Type(TypeName),
    Constructor(ConstructorId),
    Operation(OperationId),
    Interface(InterfaceId),
    Method(MethodId),
    Field(FieldId),
}

/// The namespaces of those meanings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Value,
    Type,
    Constructor,
    Operation,
    Interface,
    Method,
    Field,
}

/// What a name stands for in one namespace.
pub trait Named: Clone {
    const SORT: Sort;

    fn meaning(&self) -> Meaning;
}

macro_rules! named {
    ($($sort:ident $ty:ty),*) => {
        $(impl Named for $ty {
            const SORT: Sort = Sort::$sort;

            fn meaning(&self) -> Meaning {
                Meaning::$sort(self.clone())
            }
        })*

        impl Meaning {
            pub fn sort(&self) -> Sort {
                match self { $(Meaning::$sort(_) => Sort::$sort),* }
            }
        }
    };
}

named!(
    Value Value, Type TypeName, Constructor ConstructorId, Operation OperationId, Interface InterfaceId,
    Method MethodId, Field FieldId
);

/// How a name came by a meaning.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Own,
    /// It has a prefix, or is in the list of an import.
    Named(ModuleId),
    /// By `(..)`.
    Open(ModuleId),
    /// Two imports bring it, so it has none.
    Clash(ModuleId, ModuleId),
    /// Its prefix has since been given to another module, so it has none.
    Withdrawn,
}

#[derive(Clone)]
struct Entry<T> {
    meaning: T,
    span: Span,
    origin: Origin,
}

#[derive(Clone)]
pub struct Namespace<T> {
    /// The meanings of each name, latest last.
    meanings: FxHashMap<Rc<str>, Vec<Entry<T>>>,
    /// The names in the order in which they got those meanings.
    order: Vec<Rc<str>>,
}

/// How many meanings each namespace had at some point.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mark([usize; 8]);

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
        let entries = self.meanings.get(name).into_iter().flatten().rev();
        let stands = |entry: &&Entry<T>| !matches!(entry.origin, Origin::Clash(..) | Origin::Withdrawn);
        entries.take_while(stands).map(|entry| entry.meaning.clone())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.meanings.keys().map(|name| &**name).filter(|name| self.get(name).is_some())
    }

    /// Where the latest meaning of `name` is declared, and how it came here.
    pub fn origin(&self, name: &str) -> Option<(Span, Origin)> {
        self.meanings.get(name)?.last().map(|entry| (entry.span, entry.origin))
    }

    pub fn insert(&mut self, name: &Name, meaning: T) {
        self.enter(name, meaning, Origin::Own);
    }

    fn enter(&mut self, name: &Name, meaning: T, origin: Origin) {
        self.order.push(name.text.clone());
        self.meanings.entry(name.text.clone()).or_default().push(Entry { meaning, span: name.span, origin });
    }

    /// Enters a name from another module. If `rivals` has the module that brought it before, neither wins,
    /// unless just one of them is imported by a list.
    fn bring(&mut self, name: &Name, meaning: T, origin: Origin, rivals: &[ModuleId]) {
        let is_rival = |first, second| first != second && rivals.contains(&first);
        let origin = match (self.origin(&name.text).map(|(_, origin)| origin), origin) {
            (Some(Origin::Named(first)), Origin::Open(second)) if is_rival(first, second) => return,
            (Some(Origin::Open(first) | Origin::Clash(first, _)), Origin::Open(second))
            | (Some(Origin::Named(first)), Origin::Named(second))
                if is_rival(first, second) =>
            {
                Origin::Clash(first, second)
            }
            _ => origin,
        };
        self.enter(name, meaning, origin);
    }

    /// The file's own names after the first `count`, with all the meanings that they have got since.
    fn since(&self, count: usize, wrap: fn(T) -> Meaning) -> Vec<(Name, Meaning)> {
        let mut later = FxHashMap::<&str, usize>::default();
        let entries = self.order[count..].iter().rev().filter_map(|text| {
            let skipped = later.entry(text).or_default();
            *skipped += 1;
            let entry = self.meanings.get(text)?.iter().nth_back(*skipped - 1)?;
            (entry.origin == Origin::Own)
                .then(|| (Name { text: text.clone(), span: entry.span }, wrap(entry.meaning.clone())))
        });
        let mut entries: Vec<_> = entries.gather();
        entries.reverse();
        entries
    }

    /// How many meanings it has been given.
    pub fn count(&self) -> usize {
        self.order.len()
    }

    pub fn truncate(&mut self, count: usize) {
        for name in self.order.drain(count..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
    }
}

impl Names {
    /// Hides the values and constructors that the prelude keeps to itself.
    pub fn keep_only(&mut self, exports: &[Export]) {
        let exported: FxHashSet<_> = exports.iter().map(|export| export.item).gather();
        self.values.meanings.retain(|_, meanings| {
            matches!(meanings.last(), Some(&Entry { meaning: Value::Var(var), .. }) if exported.contains(&Exported::Value(var)))
        });
        self.constructors
            .meanings
            .retain(|_, meanings| exported.contains(&Exported::Type(meanings[0].meaning.ty)));
        self.top_level.clear();
    }

    pub fn mark(&self) -> Mark {
        let Names { values, types, constructors, operations, interfaces, methods, fields, modules, .. } =
            self;
        let orders = [
            &values.order,
            &types.order,
            &constructors.order,
            &operations.order,
            &interfaces.order,
            &methods.order,
            &fields.order,
            &modules.order,
        ];
        Mark(orders.map(Vec::len))
    }

    /// What the file itself has bound or declared since `mark`.
    pub fn since(&self, Mark(counts): Mark) -> Vec<(Name, Meaning)> {
        [
            self.values.since(counts[0], Meaning::Value),
            self.types.since(counts[1], Meaning::Type),
            self.constructors.since(counts[2], Meaning::Constructor),
            self.operations.since(counts[3], Meaning::Operation),
            self.interfaces.since(counts[4], Meaning::Interface),
            self.methods.since(counts[5], Meaning::Method),
            self.fields.since(counts[6], Meaning::Field),
        ]
        .concat()
    }

    /// Enters a name from another module. `rivals` are those that the same file has imported.
    pub fn bring(&mut self, name: &Name, meaning: &Meaning, origin: Origin, rivals: &[ModuleId]) {
        match meaning.clone() {
            Meaning::Value(it) => self.values.bring(name, it, origin, rivals),
            Meaning::Type(it) => self.types.bring(name, it, origin, rivals),
            Meaning::Constructor(it) => self.constructors.bring(name, it, origin, rivals),
            Meaning::Operation(it) => self.operations.bring(name, it, origin, rivals),
            Meaning::Interface(it) => self.interfaces.bring(name, it, origin, rivals),
            Meaning::Method(it) => self.methods.bring(name, it, origin, rivals),
            Meaning::Field(it) => self.fields.bring(name, it, origin, rivals),
        }
    }

    /// Two modules that both bring `name`, in some namespace.
    pub fn clash(&self, name: &str) -> Option<(ModuleId, ModuleId)> {
        let origins = [
            self.values.origin(name),
            self.types.origin(name),
            self.constructors.origin(name),
            self.operations.origin(name),
            self.interfaces.origin(name),
            self.methods.origin(name),
            self.fields.origin(name),
        ];
        origins.into_iter().find_map(|origin| match origin? {
            (_, Origin::Clash(first, second)) => Some((first, second)),
            _ => None,
        })
    }

    /// Takes back all that has been bound or declared since `mark`.
    pub fn forget(
        &mut self,
        Mark([values, types, constructors, operations, interfaces, methods, fields, modules]): Mark,
    ) {
        self.values.truncate(values);
        self.types.truncate(types);
        self.constructors.truncate(constructors);
        self.operations.truncate(operations);
        self.interfaces.truncate(interfaces);
        self.methods.truncate(methods);
        self.fields.truncate(fields);
        self.modules.truncate(modules);
        self.poisoned.clear();
        self.top_level = FxHashMap::default();
    }
}

#[cfg(feature = "cli")]
impl super::Sight {
    /// Each name of this `sort`, with its meaning. A field is there once for each record that has it.
    pub fn names(&self, sort: Sort) -> Vec<(Name, Meaning)> {
        fn list<T: Named>(namespace: &Namespace<T>) -> Vec<(Name, Meaning)> {
            let shown = if T::SORT == Sort::Field { usize::MAX } else { 1 };
            let entries = namespace.meanings.iter().flat_map(|(text, entries)| {
                let standing = entries.iter().rev().take(namespace.all(text).count().min(shown));
                standing.map(|entry| (Name { text: text.clone(), span: entry.span }, entry.meaning.meaning()))
            });
            entries.gather()
        }
        match sort {
            Sort::Value => list(&self.names.values),
            Sort::Type => list(&self.names.types),
            Sort::Constructor => list(&self.names.constructors),
            Sort::Operation => list(&self.names.operations),
            Sort::Interface => list(&self.names.interfaces),
            Sort::Method => list(&self.names.methods),
            Sort::Field => list(&self.names.fields),
        }
    }

    pub fn modules(&self) -> impl Iterator<Item = (&str, ModuleId)> {
        self.names.modules.names().filter_map(|prefix| Some((prefix, self.names.modules.get(prefix)?)))
    }
}
