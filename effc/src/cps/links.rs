//! Links: what is left to do after a shallow resumption, whose frames have no handler under them.
//!
//! Links that meet on the stack are joined into one, a tree, so that however many pile up, an
//! operation crosses them in one step. The tree is taken apart again as values return through it.

use super::machine::{Entry, Machine, POP, Routine};
use crate::ir::*;

/// The variant of the tree that holds an inner and an outer part. Each other holds a continuation.
const BOTH: usize = 0;

pub struct Links {
    pub ty: Ty,
    /// The type of value that each of those continuations expects.
    values: Vec<Ty>,
}

impl Links {
    pub fn new(program: &mut Program) -> Self {
        let ty = program.types.declare("links".to_owned(), DataKind::Frames);
        program.types.add_variant(ty, "both".to_owned(), vec![ty, ty]);
        Links { ty, values: Vec::new() }
    }

    fn variant(&self, value: Ty) -> Option<usize> {
        self.values.iter().position(|&other| other == value).map(|index| BOTH + 1 + index)
    }
}

impl Machine<'_> {
    /// Allows for links whose continuation expects a `value`.
    pub fn allow_link(&mut self, program: &mut Program, value: Ty) {
        self.entry(program, Entry::Link);
        if self.links.variant(value).is_none() {
            let frames = self.frames(program, value).ty;
            program.types.add_variant(self.links.ty, "one".to_owned(), vec![frames]);
            self.links.values.push(value);
        }
    }

    /// The stack with `k`, which expects a `value`, on top. If `k` only returns to the stack, it
    /// needs no link, so that pipes run in constant space.
    pub fn link(&mut self, program: &mut Program, b: &mut Builder, k: Atom, value: Ty, stack: Atom) -> Atom {
        let variant = self.links.variant(value).expect("links have been allowed for");
        let ty = self.stack;
        let choose = |b: &mut Builder, label| {
            let bare = b.arm(POP, &[], |_, _| Tail::Jump(label, vec![stack.clone()]));
            let linked = b.block(|b| {
                let one = b.construct(self.links.ty, variant, vec![k.clone()]);
                Tail::Jump(label, vec![self.push_links(program, b, one, stack)])
            });
            Tail::Match(k.var(), vec![bare], Some(Box::new(linked)))
        };
        b.join(&[ty], choose).remove(0)
    }

    pub fn push_links(&mut self, program: &mut Program, b: &mut Builder, links: Atom, stack: Atom) -> Atom {
        b.bind(self.stack, Expr::Call(self.routine(program, Routine::PushLinks), vec![links, stack]))
    }

    /// The body of [`Routine::PushLinks`].
    pub fn join_links(&mut self, program: &mut Program, b: &mut Builder) -> Tail {
        let (inner, stack) = (b.param("links", self.links.ty), b.param("handlers", self.stack));
        let joined = b.arm(self.entry(program, Entry::Link), &[self.links.ty, self.stack], |b, fields| {
            let both = b.construct(self.links.ty, BOTH, vec![inner.clone(), fields[0].clone()]);
            Tail::value(self.push(program, b, Entry::Link, vec![both, fields[1].clone()]))
        });
        let first = b.block(|b| Tail::value(self.push(program, b, Entry::Link, vec![inner, stack.clone()])));
        Tail::Match(stack.var(), vec![joined], Some(Box::new(first)))
    }

    /// Gives `value` to the innermost of `links`, if one can expect it.
    pub fn pop_link(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        value: &Atom,
        links: &Atom,
        rest: &Atom,
    ) -> Option<Tail> {
        let ty = b.type_of(value);
        let (variant, frames) = (self.links.variant(ty)?, self.frames(program, ty).ty);
        let one = b
            .arm(variant, &[frames], |b, k| self.give(program, b, k[0].clone(), value.clone(), rest.clone()));
        let both = b.arm(BOTH, &[self.links.ty; 2], |b, parts| {
            let stack = parts
                .into_iter()
                .rfold(rest.clone(), |stack, part| self.push(program, b, Entry::Link, vec![part, stack]));
            Tail::call(self.routine(program, Routine::Pop(ty)), vec![value.clone(), stack])
        });
        Some(Tail::Match(links.var(), vec![one, both], None))
    }
}
