//! What the resolver writes down for an editor: where each name stands, and what it means there.

use std::rc::Rc;

use super::Resolver;
use super::names::{Meaning, Named, Names, Sort};
use crate::declarations::Target;
use crate::source::{FileId, Span};
use crate::syntax::Recovery;
use crate::syntax::ast::{Name, Phrase};

#[derive(Clone, Default)]
pub struct Index {
    /// Of two with the same span and sort, the later is right.
    pub occurrences: Vec<Occurrence>,
    /// The names that mean nothing.
    pub unknown: Vec<(Name, Sort)>,
    /// Each path or prefix that stands for a file.
    pub links: Vec<(Span, FileId)>,
    pub handlers: Vec<WrittenHandler>,
    /// Those of every file.
    pub phrases: Vec<Rc<Phrase>>,
    /// The phrases of the program that may not be what was meant, so that their type errors say nothing.
    pub doubtful: Vec<Span>,
    /// A place at which to note what is in scope.
    pub cursor: Option<Span>,
    pub sight: Option<Sight>,
}

/// A name where it is declared or used.
#[derive(Clone)]
pub struct Occurrence {
    /// With any prefix, and the parentheses of an operator.
    pub span: Span,
    /// The name in its declaration. That of a built-in type is empty.
    pub declared: Span,
    pub meaning: Meaning,
}

#[derive(Clone)]
pub struct WrittenHandler {
    pub keyword: Span,
    /// What each `effect` clause handles, and its head.
    pub clauses: Vec<(Target, Span)>,
}

/// What is in scope at the cursor, and the sort of name that can stand there.
#[derive(Clone)]
pub struct Sight {
    pub sort: Sort,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(super) names: Names,
}

impl Resolver {
    pub(super) fn recovery(&self) -> Recovery {
        match self.index {
            #[cfg(feature = "cli")]
            Some(_) => Recovery::Mend,
            _ => Recovery::Skip,
        }
    }

    pub(super) fn note(&mut self, write: impl FnOnce(&mut Index)) {
        self.index.as_mut().map(write);
    }

    /// Notes that a name of this `sort` stands at `span`.
    pub(super) fn note_place(&mut self, span: Span, sort: Sort) {
        let is_asked = |index: &&mut Index| index.cursor.is_some_and(|cursor| span.contains(cursor));
        if let Some(index) = self.index.as_mut().filter(is_asked) {
            index.sight = Some(Sight { sort, names: self.names.clone() });
        }
    }

    pub(super) fn note_name(&mut self, span: Span, declared: Span, meaning: &impl Named) {
        self.note(|index| index.occurrences.push(Occurrence { span, declared, meaning: meaning.meaning() }));
    }

    /// Notes what a look-up of `name` has `found`.
    pub(super) fn note_use<T: Named>(&mut self, name: &Name, found: Option<&T>) {
        if self.index.is_none() {
            return;
        }
        self.note_place(name.span, T::SORT);
        // A label may have borrowed its prefix from another.
        if let Some(prefix) = name.prefix().filter(|_| name.span.range().len() >= name.text.len())
            && let Some(id) = self.names.modules.get(prefix)
        {
            let span = Span { end: name.span.start + prefix.len() as u32, ..name.span };
            let file = self.declarations().modules.all[id].file;
            self.note(|index| index.links.push((span, file)));
        }
        match found.and_then(|found| Some((found, self.declared(name, &found.meaning())?))) {
            Some((found, declared)) => self.note_name(name.span, declared, found),
            None => self.note(|index| index.unknown.push((name.clone(), T::SORT))),
        }
    }

    fn declared(&self, name: &Name, meaning: &Meaning) -> Option<Span> {
        let declarations = self.declarations();
        Some(match *meaning {
            Meaning::Value(_) => self.names.values.origin(&name.text)?.0,
            Meaning::Type(_) => self.names.types.origin(&name.text)?.0,
            Meaning::Constructor(id) => declarations.constructor(id).span,
            Meaning::Operation(id) => declarations.operations[id].span,
            Meaning::Interface(id) => declarations.interfaces[id].span,
            Meaning::Method(id) => declarations.method(id).span,
            Meaning::Field(id) => declarations.field(id).span,
        })
    }
}
