//! Links: what is left to do after a shallow resumption, whose frames have no handler under them. A handler that
//! recursion nests and that receives only exceptions, as that of a `protect` does, is a link too.
//!
//! Links that meet on the stack are joined into one, a tree, so that however many pile up, an
//! operation crosses them in one step. The tree is taken apart again as values and exceptions pass it.

use super::machine::{Entry, Machine, POP, PUSHED, Routine};
use crate::collections::Fill;
use crate::ir::*;

/// The variant of the tree that holds an inner and an outer part. Each other holds a continuation or a handler.
const BOTH: usize = 0;

impl Machine<'_> {
    /// Allows for links whose continuation expects a `value`.
    pub fn allow_link(&mut self, value: Ty) {
        self.entry(Entry::Link);
        if !self.linked.contains_key(&value) {
            let frames = vec![self.frames(value).ty];
            self.linked.insert(value, self.program.types.add_variant(self.links, "one", frames));
        }
    }

    pub fn allow_linked_handler(&mut self, handler: &Handler) {
        self.entry(Entry::Link);
        self.linked_operations.put_all(handler.operations());
        self.linked_values.push(self.results[&handler.body]);
        if self.linked_handler.is_none() {
            self.linked_handler =
                Some(self.program.types.add_variant(self.links, "handler", vec![self.entry_type]));
        }
    }

    /// The stack with a handler on top, whose entry has these `fields`.
    pub fn link_handler(&mut self, b: &mut Builder, id: HandlerId, fields: Vec<Atom>, stack: Atom) -> Atom {
        let entry = b.construct(self.entry_type, self.entry(Entry::Handler(id)), fields);
        let link =
            b.construct(self.links, self.linked_handler.expect("it has been allowed for"), vec![entry]);
        self.restack(b, Routine::PushLinks, link, stack)
    }

    /// The stack with `k`, which expects a `value`, on top. If `k` only returns to the stack, it
    /// needs no link, so that pipes run in constant space.
    pub fn link(&mut self, b: &mut Builder, k: Atom, value: Ty, stack: Atom) -> Atom {
        b.choose(self.stack, |b, label| {
            let bare = b.arm(POP, &[], |_, _| Tail::Jump(label, vec![stack.clone()]));
            let linked = b.block(|b| {
                let one = b.construct(self.links, self.linked[&value], vec![k.clone()]);
                Tail::Jump(label, vec![self.restack(b, Routine::PushLinks, one, stack)])
            });
            Tail::Match(k.var(), vec![bare], Some(Box::new(linked)))
        })
    }

    /// The body of [`Routine::PushLinks`].
    pub fn push_links(&mut self, b: &mut Builder) -> Tail {
        let (inner, stack) = (b.param("links", self.links), b.param("handlers", self.stack));
        let first = |this: &mut Self, b: &mut Builder| {
            Some(Tail::value(this.push(b, Entry::Link, vec![inner.clone(), stack.clone()])))
        };
        let join = |this: &mut Self, b: &mut Builder, entry, fields: Vec<Atom>| match entry {
            Entry::Top => first(this, b),
            Entry::Link => {
                let both = b.construct(this.links, BOTH, vec![inner.clone(), fields[0].clone()]);
                Some(Tail::value(this.push(b, Entry::Link, vec![both, fields[1].clone()])))
            }
            _ => None,
        };
        self.each_entry(b, &stack, join, |this, b, _, _| first(this, b))
    }

    /// The arm that puts the two parts of a tree on the `rest` of the stack, and goes on from there.
    fn part_links(&mut self, b: &mut Builder, rest: &Atom, then: impl FnOnce(Atom) -> Tail) -> Arm {
        b.arm(BOTH, &[self.links; 2], |b, parts| {
            let push = |stack, part| self.push(b, Entry::Link, vec![part, stack]);
            then(parts.into_iter().rfold(rest.clone(), push))
        })
    }

    /// The body of [`Routine::OpenLinks`]. A continuation is dropped, since only an exception opens one.
    pub fn open_links(&mut self, b: &mut Builder) -> Tail {
        let (links, rest) = (b.param("links", self.links), b.param("handlers", self.stack));
        let both = self.part_links(b, &rest, Tail::value);
        let handler =
            b.arm(self.linked_handler.expect("some handler is linked"), &[self.entry_type], |b, entry| {
                Tail::value(b.construct(self.stack, PUSHED, vec![entry[0].clone(), rest.clone()]))
            });
        let dropped = (!self.linked.is_empty()).then(|| Box::new(Tail::value(rest).into()));
        Tail::Match(links.var(), vec![both, handler], dropped)
    }

    /// Gives `value` to the innermost of `links`, if one can expect it.
    pub fn pop_link(&mut self, b: &mut Builder, value: &Atom, links: &Atom, rest: &Atom) -> Option<Tail> {
        let ty = b.type_of(value);
        let pop = self.routine(Routine::Pop(ty));
        let again = |stack| Tail::call(pop, vec![value.clone(), stack]);
        let opened = (self.linked_values.contains(&ty))
            .then(|| b.block(|b| again(self.restack(b, Routine::OpenLinks, links.clone(), rest.clone()))));
        let Some(&variant) = self.linked.get(&ty) else { return opened.map(|block| b.append(block)) };
        let frames = self.frames(ty).ty;
        let mut arms =
            vec![b.arm(variant, &[frames], |b, k| self.give(b, k[0].clone(), value.clone(), rest.clone()))];
        if opened.is_none() {
            arms.push(self.part_links(b, rest, again));
        }
        Some(Tail::Match(links.var(), arms, opened.map(Box::new)))
    }
}
