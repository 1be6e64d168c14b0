//! Builds a value only in the branch that uses it. In the others, it would share its parts for nothing.
//!
//! ```text
//! let p = (a, b) in if c then p else f a   =   if c then (let p = (a, b) in p) else f a
//! ```

use crate::collections::{FxHashMap, Gather};
use crate::ir::*;

/// Where a variable is used, among the branches of a block.
#[derive(Clone, Copy, PartialEq)]
enum Users {
    Branch(usize),
    Several,
}

pub fn sink_constructors(block: &mut Block) {
    let is_built =
        |statement: &Statement| matches!(statement, Statement::Let(_, Expr::Construct(..) | Expr::List(..)));
    if block.statements.iter().any(is_built) && !block.tail.branches().is_empty() {
        let mut users = FxHashMap::default();
        let note = |users: &mut FxHashMap<Var, Users>, var, user| {
            users
                .entry(var)
                .and_modify(|it| *it = if *it == user { user } else { Users::Several })
                .or_insert(user);
        };
        for (index, branch) in block.tail.branches().into_iter().enumerate() {
            branch.for_each_use(&mut |var| note(&mut users, var, Users::Branch(index)));
        }
        block.tail.for_each_operand(&mut |var| note(&mut users, var, Users::Several));
        let mut branches = block.tail.branches_mut();
        let (mut kept, mut sunk) = (Vec::new(), vec![Vec::new(); branches.len()]);
        for statement in std::mem::take(&mut block.statements).into_iter().rev() {
            let only_user = is_built(&statement).then(|| users.get(&statement.bound()[0]).copied()).flatten();
            let user = only_user.unwrap_or(Users::Several);
            statement.for_each_operand(&mut |var| note(&mut users, var, user));
            if let Statement::Join { body, .. } = &statement {
                body.for_each_use(&mut |var| note(&mut users, var, Users::Several));
            }
            if let Users::Branch(index) = user { &mut sunk[index] } else { &mut kept }.push(statement);
        }
        for (branch, statements) in branches.iter_mut().zip(sunk) {
            branch.statements.splice(..0, statements.into_iter().rev());
        }
        block.statements = kept.into_iter().rev().gather();
    }
    for statement in &mut block.statements {
        if let Statement::Join { body, .. } = statement {
            sink_constructors(body);
        }
    }
    block.tail.branches_mut().into_iter().for_each(sink_constructors);
}
