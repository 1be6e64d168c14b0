//! Links: what is left to do after a shallow resumption, whose frames have no handler under them.
//!
//! Links that meet on the stack are joined into one, a tree, so that however many pile up, an
//! operation crosses them in one step. The tree is taken apart again as values return through it.

use super::machine::{Entry, Machine, POP, Routine};
use crate::ir::*;

/// The variant of the tree that holds an inner and an outer part. Each other holds a continuation.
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

    /// Gives `value` to the innermost of `links`, if one can expect it.
    pub fn pop_link(&mut self, b: &mut Builder, value: &Atom, links: &Atom, rest: &Atom) -> Option<Tail> {
        let ty = b.type_of(value);
        let (variant, frames) = (*self.linked.get(&ty)?, self.frames(ty).ty);
        let one = b.arm(variant, &[frames], |b, k| self.give(b, k[0].clone(), value.clone(), rest.clone()));
        let both = b.arm(BOTH, &[self.links; 2], |b, parts| {
            let push = |stack, part| self.push(b, Entry::Link, vec![part, stack]);
            let stack = parts.into_iter().rfold(rest.clone(), push);
            Tail::call(self.routine(Routine::Pop(ty)), vec![value.clone(), stack])
        });
        Some(Tail::Match(links.var(), vec![one, both], None))
    }
}
