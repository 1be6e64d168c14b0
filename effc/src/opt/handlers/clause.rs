//! Recognises a clause that needs no continuation, because on each path it either resumes once,
//! last, or does not resume at all.
//!
//! Under a state-passing handler, resuming gives a function that is then applied to the next state.
//! Those applications are the handler's *chain*, and count as part of resuming.

use rustc_hash::FxHashMap;

use crate::declarations::{Literal, Purity};
use crate::ir::*;
use crate::opt::purity::Purities;

/// Where a path that resumes jumps to, with the operation's result and the next state.
pub const RESUME: Label = Label(u32::MAX);
/// Where a path that does not resume jumps to, with the index of its exit.
pub const EXIT: Label = Label(u32::MAX - 1);

/// Where a path jumps to that resumes and then has to compute the next state, with the index of that
/// update and the operation's result.
pub const UPDATE: Label = Label(u32::MAX - 2);

/// The code that a clause's paths lead to, by the index that each jump gives.
#[derive(Default)]
pub struct Endings {
    /// What runs in place of the handled computation.
    pub exits: Vec<Block>,
    /// Code that ends in [`RESUME`], and which may have effects, fail or not end.
    pub updates: Vec<Block>,
}

/// The index that a jump to [`EXIT`] or [`UPDATE`] gives.
pub fn ending_index(args: &[Atom]) -> usize {
    let Atom::Literal(Literal::Int(index)) = args[0] else { unreachable!("an ending has an index") };
    index as usize
}

/// Why a clause needs its continuation.
#[derive(Clone, Copy)]
pub enum Obstacle {
    Escapes,
    NotLast,
}

impl Obstacle {
    pub fn describe(self) -> &'static str {
        match self {
            Obstacle::Escapes => "its continuation is stored or passed on",
            Obstacle::NotLast => "it goes on after resuming, or resumes more than once",
        }
    }
}

/// A resumption whose chain is not yet complete.
#[derive(Clone)]
struct Pending {
    /// The result of the last link.
    function: Var,
    /// The operation's result, and the state so far.
    values: Vec<Atom>,
}

pub struct Analysis<'a> {
    purities: &'a Purities,
    chain: &'a [FunctionId],
    k: Var,
    /// For each join point, what was pending at it.
    labels: FxHashMap<Label, Option<Var>>,
    endings: Endings,
}

impl<'a> Analysis<'a> {
    /// Ends each path of a clause, whose last parameter is its continuation, in a jump to
    /// [`RESUME`], [`EXIT`] or [`UPDATE`].
    pub fn split(
        purities: &'a Purities,
        chain: &'a [FunctionId],
        clause: &mut Function,
    ) -> Result<Endings, Obstacle> {
        let k = clause.params[clause.params.len() - 1];
        let mut analysis =
            Analysis { purities, chain, k, labels: FxHashMap::default(), endings: Endings::default() };
        analysis.block(&mut clause.body, None)?;
        Ok(analysis.endings)
    }

    fn exit(&mut self, block: Block) -> Tail {
        self.endings.exits.push(block);
        Tail::Jump(EXIT, vec![Atom::int(self.endings.exits.len() as i64 - 1)])
    }

    /// What has been passed to the continuation, if `expr` is the next step in resuming it.
    fn link(&self, expr: &Expr, pending: &Option<Pending>) -> Option<Vec<Atom>> {
        let (args, before) = match (expr, pending) {
            (Expr::Effect(Effect::Resume(..), args), None) if args[0] == Atom::Var(self.k) => (args, &[][..]),
            (Expr::Call(callee, args), Some(Pending { function, values }))
                if self.chain.get(values.len() - 1) == Some(callee) && args[0] == Atom::Var(*function) =>
            {
                (args, &values[..])
            }
            _ => return None,
        };
        (!args[1].as_var().is_some_and(|var| self.is_continuation(var, pending)))
            .then(|| [before, &args[1..]].concat())
    }

    fn is_continuation(&self, var: Var, pending: &Option<Pending>) -> bool {
        var == self.k || pending.as_ref().is_some_and(|pending| pending.function == var)
    }

    /// Fails if one of the `operands` is the continuation.
    fn ignores(
        &self,
        pending: &Option<Pending>,
        operands: impl FnOnce(&mut dyn FnMut(Var)),
    ) -> Result<(), Obstacle> {
        let mut uses = false;
        operands(&mut |var| uses |= self.is_continuation(var, pending));
        match (uses, pending) {
            (false, _) => Ok(()),
            (true, None) => Err(Obstacle::Escapes),
            (true, Some(_)) => Err(Obstacle::NotLast),
        }
    }

    fn block(&mut self, block: &mut Block, mut pending: Option<Pending>) -> Result<(), Obstacle> {
        if pending.is_none()
            && block.tail != Tail::Unreachable
            && block.uses(self.k) == 0
            && !block.jumps_out()
        {
            let whole = std::mem::replace(block, Tail::Unreachable.into());
            block.tail = self.exit(whole);
            return Ok(());
        }
        let mut statements = std::mem::take(&mut block.statements).into_iter();
        while let Some(mut statement) = statements.next() {
            if let Statement::Let(var, expr) = &statement
                && let Some(values) = self.link(expr, &pending)
            {
                if values.len() > self.chain.len() {
                    return Err(Obstacle::NotLast);
                }
                let next = Pending { function: *var, values };
                if pending.is_none() {
                    let tail = std::mem::replace(&mut block.tail, Tail::Unreachable);
                    return self.after_resuming(
                        block,
                        Block { statements: statements.collect(), tail },
                        next,
                    );
                }
                pending = Some(next);
                continue;
            }
            self.ignores(&pending, |visit| statement.for_each_operand(visit))?;
            if let Statement::Join { label, body, .. } = &mut statement {
                self.labels.insert(*label, pending.as_ref().map(|pending| pending.function));
                self.block(body, pending.clone())?;
            }
            block.statements.push(statement);
        }
        self.tail(&mut block.tail, pending)
    }

    /// Ends `block` with the code that computes the next state. That code runs after the resumed
    /// computation has done its next step, so only if it is pure can it simply run in place.
    fn after_resuming(
        &mut self,
        block: &mut Block,
        mut update: Block,
        pending: Pending,
    ) -> Result<(), Obstacle> {
        let result = pending.values[0].clone();
        self.block(&mut update, Some(pending))?;
        let mut resumes = false;
        update.for_each_block(&mut |block| resumes |= matches!(block.tail, Tail::Jump(RESUME, _)));
        if resumes && !update.any_expr(|expr| self.purities.of(expr) != Purity::Pure) {
            block.statements.extend(update.statements);
            block.tail = update.tail;
        } else {
            block.tail = Tail::Jump(UPDATE, vec![Atom::int(self.endings.updates.len() as i64), result]);
            self.endings.updates.push(update);
        }
        Ok(())
    }

    fn tail(&mut self, tail: &mut Tail, pending: Option<Pending>) -> Result<(), Obstacle> {
        if let Tail::Return(expr) = tail
            && let Some(values) =
                self.link(expr, &pending).filter(|values| values.len() == self.chain.len() + 1)
        {
            *tail = Tail::Jump(RESUME, values);
            return Ok(());
        }
        self.ignores(&pending, |visit| tail.for_each_operand(visit))?;
        match (&*tail, &pending) {
            (Tail::Return(_), Some(_)) => return Err(Obstacle::NotLast),
            (Tail::Return(_), None) => *tail = self.exit(tail.clone().into()),
            (Tail::Jump(label, _), _)
                if self.labels[label] != pending.as_ref().map(|pending| pending.function) =>
            {
                return Err(Obstacle::NotLast);
            }
            _ => {}
        }
        tail.branches_mut().into_iter().try_for_each(|branch| self.block(branch, pending.clone()))
    }
}
