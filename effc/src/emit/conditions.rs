//! Makes one condition of the tests in a row that lead to the same exit, as those of an or-pattern do.
//!
//! ```text
//! if a { exit } else if b { exit } else { rest }   =   if a || b { exit } else { rest }
//! ```

use la_arena::Arena;

use super::tree::{Action, Block, Live, Statement, Tail};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::{Atom, Expr, Label, Local, Ty, Var};

/// Each test is a level of the tree, if not of the Rust.
const MOST_TESTS: usize = 16;

struct Merger<'a> {
    locals: &'a mut Arena<Local>,
    uses: &'a FxHashMap<Var, usize>,
    /// The labels that have been made, which come after all the others.
    labels: std::ops::Range<u32>,
}

pub fn merge_conditions(body: &mut Block, locals: &mut Arena<Local>) {
    let label =
        |it: &Statement| if let Action::Join { label, .. } = it.action { Some(label.0) } else { None };
    let first =
        body.all().flat_map(|block| &block.statements).filter_map(label).max().map_or(0, |last| last + 1);
    Merger { locals, uses: &body.count_uses(), labels: first..first }.block(body);
}

impl Merger<'_> {
    fn block(&mut self, block: &mut Block) {
        for statement in &mut block.statements {
            if let Action::Join { body, .. } = &mut statement.action {
                self.block(body);
            }
        }
        block.tail.branches_mut().into_iter().for_each(|branch| self.block(branch));
        let Tail::If(first, yes, no) = &mut block.tail else { return };
        let (exits_if, exit, inner) = if yes.size() == 1 { (true, yes, no) } else { (false, no, yes) };
        let Tail::If(_, second_yes, second_no) = &inner.tail else { return };
        let Some(place) = [second_yes, second_no].iter().position(|it| is_same_exit(it, exit)) else {
            return;
        };
        if !self.only_tests(inner) {
            return;
        }
        let (label, holds) = (Label(self.labels.end), self.locals.alloc(Local { name: None, ty: Ty::BOOL }));
        self.labels.end += 1;
        let give = |truth| Block::new(Vec::new(), Tail::Jump(label, vec![Atom::bool(truth)]));
        let mut second = std::mem::replace(&mut **inner, give(false));
        let mut branches = second.tail.branches_mut();
        **inner = std::mem::replace(branches[1 - place], give(!exits_if));
        *branches[place] = give(exits_if);
        let [yes, no] = if exits_if { [give(true), second] } else { [second, give(false)] };
        let body =
            Block::new(Vec::new(), Tail::If(std::mem::replace(first, holds.into()), yes.into(), no.into()));
        block
            .statements
            .push(Action::Join { label, params: vec![holds], body, after: Live::default() }.statement());
    }

    /// Whether the statements of `block` do nothing but work out the condition of its tail.
    fn only_tests(&self, block: &Block) -> bool {
        let (mut used_here, mut tests): (FxHashSet<Var>, _) = (block.uses().gather(), 0);
        let is_step = |statement: &Statement| match &statement.action {
            Action::Let(var, Expr::Primitive(..)) => {
                self.locals[*var].name.is_none() && self.uses.get(var) == Some(&1) && used_here.contains(var)
            }
            Action::Join { label, body, .. } if self.labels.contains(&label.0) => {
                tests += body.all().filter(|it| matches!(it.tail, Tail::If(..))).count();
                used_here.put_all(body.uses());
                true
            }
            _ => false,
        };
        block.statements.iter().rev().all(is_step) && tests < MOST_TESTS
    }
}

fn is_same_exit(first: &Block, second: &Block) -> bool {
    first.statements.is_empty()
        && second.statements.is_empty()
        && match (&first.tail, &second.tail) {
            (Tail::Return(first), Tail::Return(second)) => first == second,
            (Tail::Jump(first, ours), Tail::Jump(second, theirs)) => (first, ours) == (second, theirs),
            _ => false,
        }
}
