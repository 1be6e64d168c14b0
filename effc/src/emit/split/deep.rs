//! Cuts out the blocks that nest too deeply, innermost first, and the later arms of very wide matches.
//!
//! A piece cannot jump to a join point of its caller, so it returns which [`Exit`] it takes instead:
//!
//! ```text
//! match piece(x) { Jump(a) => jump 'outer(a), Call(b) => return f(b), Return(c) => return c }
//! ```

use std::collections::BTreeSet;
use std::mem::{replace, take};

use super::Splitter;
use crate::collections::{FxHashSet, Gather};
use crate::ir::{self, Arm, Atom, Block, Expr, FunctionId, Label, Statement, Tail};

/// A level is up to two of Rust's expressions. rustc 1.95 overflows its stack on 450 nested matches.
const DEEPEST: usize = 40;
/// rustc 1.95 needs gigabytes for a match that moves the fields out of thousands of variants.
const WIDEST: usize = 200;

/// How control leaves a block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Exit {
    Jump(Label),
    /// The caller of the piece makes it, so that it is still a tail call.
    Call(FunctionId),
    Return,
}

impl Splitter {
    /// Gives how deeply `block` nests afterwards.
    pub fn outline_deep_blocks(&mut self, block: &mut Block) -> usize {
        let joins = block.statements.iter_mut().filter_map(|statement| match statement {
            Statement::Join { body, .. } => Some(body),
            _ => None,
        });
        let inner = joins.chain(block.tail.branches_mut());
        let depth = 1 + inner.map(|inner| self.outline_deep_blocks(inner)).max().unwrap_or(0);
        while let Tail::Match(var, arms, default) = &mut block.tail
            && arms.len() > WIDEST
        {
            let later = arms.split_off(arms.len() - WIDEST);
            *default = Some(self.outline_block(Tail::Match(*var, later, default.take()).into()).into());
        }
        if depth < DEEPEST {
            return depth;
        }
        *block = self.outline_block(replace(block, Tail::Unreachable.into()));
        2
    }

    /// A block of at most two levels that does the same by a call.
    fn outline_block(&mut self, mut body: Block) -> Block {
        if !body.jumps_out() {
            return Tail::Return(self.outline(body, self.function().result)).into();
        }
        let (variants, exit) = (self.return_exits(&mut body), self.temporary(self.exit_type));
        let statements = vec![Statement::Let(exit, self.outline(body, self.exit_type))];
        let arms = variants.into_iter().map(|variant| self.take_exit(variant)).gather();
        Block { statements, tail: Tail::Match(exit, arms, None) }
    }

    /// Makes `body` return each exit in place of taking it. Gives the variants that it may return.
    fn return_exits(&mut self, body: &mut Block) -> BTreeSet<usize> {
        let own_labels: FxHashSet<Label> = body.all_statements().filter_map(Statement::label).gather();
        let mut variants = BTreeSet::new();
        body.for_each_block_mut(&mut |block| {
            let (exit, atoms) = match &mut block.tail {
                Tail::Jump(label, atoms) if !own_labels.contains(label) => (Exit::Jump(*label), take(atoms)),
                Tail::Return(Expr::Call(callee, atoms)) => (Exit::Call(*callee), take(atoms)),
                Tail::Return(expr) => {
                    let result = self.temporary(self.function().result);
                    block.statements.push(Statement::Let(result, expr.clone()));
                    (Exit::Return, vec![result.into()])
                }
                // An exit of an inner piece that leaves this one too is passed on as it is. Otherwise
                // each piece would have an arm for every join point around it.
                Tail::Match(exit, arms, default) if self.function().locals[*exit].ty == self.exit_type => {
                    arms.retain(|arm| matches!(arm.body.tail, Tail::Jump(..)));
                    return *default = Some(Box::new(Tail::value((*exit).into()).into()));
                }
                _ => return,
            };
            let types: Vec<_> = atoms.iter().map(|atom| atom.ty(&self.function().locals)).gather();
            let (variant, is_new) = self.exits.insert_full((exit, types.clone()));
            if is_new {
                self.program.types.add_variant(self.exit_type, "exit".to_owned(), types);
            }
            variants.insert(variant);
            block.tail = Tail::Return(Expr::Construct(self.exit_type, variant, atoms));
        });
        variants
    }

    fn take_exit(&mut self, variant: usize) -> Arm {
        let (exit, types) = self.exits[variant].clone();
        let fields: Vec<_> = types.into_iter().map(|ty| self.temporary(ty)).gather();
        let tail = match exit {
            Exit::Jump(label) => Tail::Jump(label, ir::atoms(&fields)),
            Exit::Call(callee) => Tail::call(callee, ir::atoms(&fields)),
            Exit::Return => Tail::value(Atom::Var(fields[0])),
        };
        Arm { variant, fields, body: tail.into() }
    }
}
