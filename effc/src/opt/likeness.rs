//! Compares blocks whatever their variables are called, and weighs them.

use la_arena::{Arena, RawIdx};

use crate::collections::{Fill, FxHashSet, Gather};
use crate::ir::*;

/// A block with its variables numbered in order, and their types. The free ones come first.
pub type Pattern = (Block, Vec<Ty>);
/// A pattern, and the free variables that it is about.
pub type Code = (Pattern, Vec<Var>);

pub fn code(locals: &Arena<Local>, mut block: Block) -> Code {
    let (free, mut vars) = (block.free_vars(), FxHashSet::default());
    block.for_each_use(&mut |var| vars.put_all(free.get(&var).copied()));
    let free = vars.iter().copied().gather();
    block.rename(&mut |var| Var::from_raw(RawIdx::from_u32(vars.insert_full(var).0 as u32)));
    block.renumber_labels();
    ((block, vars.iter().map(|&var| locals[var].ty).gather()), free)
}

/// About the number of words in its Rust.
pub fn weight(block: &Block) -> usize {
    let own = match &block.tail {
        Tail::Return(expr) => weight_of_expr(expr),
        Tail::Jump(_, args) => args.len(),
        Tail::Match(_, arms, _) => arms.iter().map(|arm| arm.fields.len()).sum(),
        _ => 0,
    };
    let branches = block.tail.branches().into_iter().map(|branch| 2 + weight(branch));
    own + block.statements.iter().map(weight_of_statement).chain(branches).sum::<usize>()
}

pub fn weight_of_statement(statement: &Statement) -> usize {
    match statement {
        Statement::Let(_, expr) => weight_of_expr(expr),
        Statement::Unpack(fields, _) => 1 + fields.len(),
        Statement::Join { params, body, .. } => 1 + params.len() + weight(body),
    }
}

fn weight_of_expr(expr: &Expr) -> usize {
    if let Expr::Atom(_) = expr { 0 } else { 1 + expr.args().len() }
}
