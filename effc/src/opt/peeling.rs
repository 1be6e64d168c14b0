//! Does not push a frame that the next step would pop. A walk that keeps its own stack or continuation calls
//! itself with one more frame, and about half of those calls meet a leaf, which goes back to that frame at once.
//! So the cases for leaves are peeled off the call, and the simplifier cancels the frame against the match on it.
//!
//! ```text
//! eval f (Arg (a, k))   =   match f with Var i -> eval a (Fun (lookup i, k)) | _ -> eval f (Arg (a, k))
//! ```

use la_arena::ArenaMap;

use super::keep;
use crate::collections::{FxHashMap, Gather};
use crate::ir::*;

/// In statements: what is copied for one leaf at one call, and in all.
const LARGEST_CASE: usize = 14;
const BUDGET: usize = 80;
/// In a larger walk, the frames are a small part of the work.
const LARGEST_WALK: usize = 60;

/// Gives whether it changed anything.
pub fn peel_leaves(program: &mut Program) -> bool {
    let mut left = BUDGET;
    for id in CallGraph::new(program).cycles().concat() {
        let walk = &program.functions[id];
        if walk.body.size() > LARGEST_WALK || !walk.body.statements.iter().all(can_repeat) {
            continue;
        }
        let (mut b, mut body, built) =
            (Builder::extending(walk), walk.body.clone(), walk.body.constructors());
        body.for_each_block_mut(&mut |block| {
            let Tail::Return(call @ Expr::Call(callee, args)) = &block.tail else { return };
            let pushes = args.iter().enumerate().filter(|_| *callee == id).filter_map(|(index, arg)| {
                let (variant, fields) = built.get(&arg.as_var()?)?;
                let stack = walk.params[index];
                let is_pushed = fields.contains(&stack.into()) && walk.body.uses(arg.var()) == 1;
                (is_pushed && !is_lent(walk, stack)).then_some(Push {
                    program,
                    walk,
                    stack,
                    variant: *variant,
                })
            });
            let mut peelings = pushes.map(|push| (push.leaves(), push));
            let Some((leaves, push)) = peelings.find(|(leaves, _)| !leaves.is_empty()) else { return };
            let Some(rest) = left.checked_sub(leaves.iter().map(|leaf| leaf.size).sum()) else { return };
            left = rest;
            let peeled = b.block(|b| push.peeled(b, &leaves, call));
            block.end_with(peeled);
        });
        (program.functions[id].locals, program.functions[id].body) = (b.locals, body);
    }
    verify(program, "peeling leaves");
    left < BUDGET
}

/// What comes before the walk's first branch runs again if there is no leaf.
fn can_repeat(statement: &Statement) -> bool {
    match statement {
        Statement::Let(_, Expr::Primitive(primitive, _)) => primitive.is_test(),
        Statement::Unpack(..) => true,
        Statement::Let(..) | Statement::Join { .. } => false,
    }
}

/// An environment grows as a stack does, but it is read where it is and seldom popped.
fn is_lent(walk: &Function, param: Var) -> bool {
    let mut exprs = walk.body.all_statements().filter_map(Statement::expr);
    exprs.any(|expr| matches!(expr, Expr::Call(_, args) if args.contains(&param.into())))
}

/// A call of `walk` by itself, whose argument for `stack` is a new frame of this `variant`.
struct Push<'p> {
    program: &'p Program,
    walk: &'p Function,
    stack: Var,
    variant: usize,
}

/// A branch at the start of the walk that pops the frame.
struct Leaf {
    position: usize,
    /// The function that it ends by calling, if that is what pops.
    popper: Option<FunctionId>,
    size: usize,
}

impl Push<'_> {
    fn leaves(&self) -> Vec<Leaf> {
        let Function { body, locals, .. } = self.walk;
        let is_node = |position: usize| match &body.tail {
            Tail::Match(subject, arms, _) => arms.get(position).is_none_or(|arm| {
                *subject == self.stack
                    || arm.fields.iter().any(|field| locals[*field].ty == locals[*subject].ty)
            }),
            Tail::Switch(_, arms, _) => position == arms.len(),
            _ => false,
        };
        let leaf = |(position, case): (usize, &Block)| {
            let (popper, size) = match &case.tail {
                _ if is_node(position) || case.uses(self.stack) != 1 => return None,
                Tail::Return(Expr::Call(callee, args)) => {
                    let popper = &self.program.functions[*callee];
                    let param = popper.params[args.iter().position(|arg| *arg == self.stack.into())?];
                    (Some(*callee), case.size() + self.size_after_pop(&popper.body, param)?)
                }
                _ => (None, self.size_after_pop(case, self.stack)?),
            };
            (size <= LARGEST_CASE).then_some(Leaf { position, popper, size })
        };
        body.tail.branches().into_iter().enumerate().filter_map(leaf).gather()
    }

    /// How much is left of `block` once the frame in `stack` is known, if its first branch is its only use of that.
    fn size_after_pop(&self, block: &Block, stack: Var) -> Option<usize> {
        let mut blocks = block.blocks();
        let first = blocks.find(|it| !it.statements.iter().any(|statement| statement.label().is_some()))?;
        let Tail::Match(subject, arms, _) = &first.tail else { return None };
        let untaken = first.tail.branches().into_iter().map(Block::size).sum::<usize>();
        let taken = &arms.iter().find(|arm| arm.variant == self.variant)?.body;
        (*subject == stack && block.uses(stack) == 1).then(|| block.size() - untaken + taken.size() - 1)
    }

    /// The walk's first branch, with only the `leaves`, in the place of `call`.
    fn peeled(&self, b: &mut Builder, leaves: &[Leaf], call: &Expr) -> Tail {
        let mut tail = enter(b, self.walk, call);
        let mut kept = vec![false; tail.branches().len()];
        for leaf in leaves {
            kept[leaf.position] = true;
            let case = tail.branches_mut().swap_remove(leaf.position);
            if let (Some(popper), Some(call)) = (leaf.popper, case.tail.expr()) {
                case.end_with(b.block(|b| enter(b, &self.program.functions[popper], call)));
            }
        }
        let pushing = Block::from(Tail::Return(call.clone()));
        match &mut tail {
            Tail::Match(_, arms, default) => {
                keep(arms, &kept);
                *default = Some(Box::new(pushing));
            }
            Tail::Switch(_, arms, default) => {
                keep(arms, &kept);
                **default = pushing;
            }
            Tail::If(_, yes, no) => **if kept[0] { no } else { yes } = pushing,
            Tail::Return(_) | Tail::Jump(..) | Tail::Unreachable => unreachable!("a leaf is a branch"),
        }
        tail
    }
}

/// Adds a copy of the body of `function`, which is what `call` calls, and gives its tail.
fn enter(b: &mut Builder, function: &Function, call: &Expr) -> Tail {
    let (mut body, mut labels) = (function.body.clone(), FxHashMap::default());
    let vars: ArenaMap<Var, Var> =
        function.locals.iter().map(|(var, local)| (var, b.locals.alloc(local.clone()))).gather();
    body.rename(&mut |var| vars[var]);
    body.relabel(&mut |label| *labels.entry(label).or_insert_with(|| b.label()));
    b.alias(&function.params.iter().map(|param| vars[*param]).gather::<Vec<_>>(), call.args().to_vec());
    b.append(body)
}
