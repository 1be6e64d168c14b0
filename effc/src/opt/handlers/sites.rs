//! Finds where general handlers are installed, and whether their result is then applied to a state.

use super::clause::RESUME;
use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::*;
use crate::opt::purity::Purities;

/// The longest chain of applications that is tried as a handler's state.
const LONGEST_CHAIN: usize = 6;

/// One way to give `with h handle body` a state: the first few applications of its result.
#[derive(Clone)]
pub struct Site {
    pub handler: HandlerId,
    /// The functions that apply the result so far to the next part of the state.
    pub chain: Vec<FunctionId>,
    /// The code that computes the state and jumps to [`RESUME`] with it, if that code cannot simply
    /// run before the handler is installed.
    pub late: Option<Block>,
    /// Where the handler and each link of the chain are in their block, whose tail comes last.
    indices: Vec<usize>,
    args: Vec<Atom>,
    state: Vec<Atom>,
}

fn expr_at(block: &Block, index: usize) -> Option<(&Expr, Option<Var>)> {
    match block.statements.get(index) {
        Some(statement) => Some((statement.expr()?, statement.bound().first().copied())),
        None => Some((block.tail.expr()?, None)),
    }
}

/// If `block` installs a general handler at `start`, the ways to give it a state, shortest first.
/// `uses` counts the uses of each variable of the block's function.
pub fn ways(
    program: &Program,
    purities: &Purities,
    uses: &FxHashMap<Var, usize>,
    block: &Block,
    start: usize,
) -> Option<Vec<Site>> {
    let (expr, mut result) = expr_at(block, start)?;
    let handler = expr.handler().filter(|&handler| !program.handlers[handler].is_direct())?;
    let (chain, state, args) = (Vec::new(), Vec::new(), expr.args().to_vec());
    let mut site = Site { handler, chain, late: None, indices: vec![start], args, state };
    let (mut ways, mut between) = (vec![site.clone()], Vec::new());
    for index in start + 1..=block.statements.len() {
        let Some(function) = result.filter(|var| uses.get(var) == Some(&1)) else { break };
        match expr_at(block, index) {
            Some((Expr::Call(apply, args), next)) if args.first() == Some(&Atom::Var(function)) => {
                let Function { origin, locals, params, .. } = &program.functions[*apply];
                let applies = origin.role == Role::Dispatch && program.types.is_closure(locals[params[0]].ty);
                // A copy of a dispatch that is specialised for a handler takes that handler's environment too.
                if !applies || params.len() != 2 || site.chain.len() == LONGEST_CHAIN {
                    break;
                }
                site.chain.push(*apply);
                site.indices.push(index);
                site.state.push(args[1].clone());
                result = next;
                if !between.iter().all(|statement| purities.is_movable(statement)) {
                    let tail = Tail::Jump(RESUME, [&[Atom::UNIT], &site.state[..]].concat());
                    site.late = Some(Block { statements: between.clone(), tail });
                }
                ways.put_all(
                    site.late.as_ref().is_none_or(|late| stands_alone(late, uses)).then(|| site.clone()),
                );
            }
            _ => between.put_all(block.statements.get(index).cloned()),
        }
    }
    Some(ways)
}

/// Whether the code can be taken out of its function.
fn stands_alone(late: &Block, uses: &FxHashMap<Var, usize>) -> bool {
    let inside = late.use_counts();
    let mut bound = late.statements.iter().flat_map(Statement::bound);
    bound.all(|var| inside.get(var) == uses.get(var)) && late.statements.iter().all(Statement::falls_through)
}

impl Site {
    /// Where its last application is.
    pub fn end(&self) -> usize {
        self.indices[self.chain.len()]
    }

    /// Replaces it by a call of `function`, which takes the handler's arguments, and then the state
    /// or else the free variables of the code that computes it.
    pub fn replace(self, block: &mut Block, function: FunctionId) {
        let (passed, absorbed) = match &self.late {
            Some(late) => (atoms(&Vec::from_iter(late.free_vars())), (self.indices[0]..self.end()).gather()),
            None => (self.state.clone(), self.indices[..self.chain.len()].to_vec()),
        };
        let call = Expr::Call(function, [&self.args[..], &passed].concat());
        match block.statements.get_mut(self.end()) {
            Some(Statement::Let(_, expr)) => *expr = call,
            _ => block.tail = Tail::Return(call),
        }
        absorbed.into_iter().rev().for_each(|index| _ = block.statements.remove(index));
    }
}
