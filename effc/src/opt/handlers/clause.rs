//! Recognises a clause that needs no continuation, because on each path it either resumes once,
//! last, or does not resume at all.
//!
//! Under a state-passing handler, resuming gives a function that is then applied to the next state.
//! Those applications are the handler's *chain*, each a *link* of it, and count as part of resuming.

use crate::collections::{FxHashMap, Gather};
use crate::declarations::{Depth, Literal, Purity};
use crate::ir::*;
use crate::opt::purity::Purities;
use crate::opt::simplify::Simplifier;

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
    Shallow,
    Early,
}

impl Obstacle {
    pub fn describe(self) -> &'static str {
        match self {
            Obstacle::Escapes => "stores its continuation or passes it on",
            Obstacle::NotLast => "goes on after resuming, or resumes more than once",
            Obstacle::Shallow => "uses the continuation of a shallow handler",
            Obstacle::Early => {
                "may have effects before it has the whole state, which is computed with effects too"
            }
        }
    }
}

/// The types of the parts of the state, one for each link.
pub fn state_types(program: &Program, chain: &[FunctionId]) -> Vec<Ty> {
    chain.iter().map(|&link| program.functions[link].param_types()[1]).gather()
}

/// Applies a function, given with its type, to the `state`. Gives the type of the result too.
pub fn apply_chain(
    program: &Program,
    b: &mut Builder,
    function: (Expr, Ty),
    chain: &[FunctionId],
    state: &[Atom],
) -> (Tail, Ty) {
    let (applied, ty) = chain.iter().zip(state).fold(function, |(function, ty), (&link, part)| {
        (Expr::Call(link, vec![b.bind(ty, function), part.clone()]), program.functions[link].result)
    });
    (Tail::Return(applied), ty)
}

/// A clause, applied to the state, whose paths end in jumps to [`RESUME`], [`EXIT`] or [`UPDATE`].
pub struct Split {
    pub clause: Clause,
    pub function: Function,
    pub environment: Vec<Var>,
    pub state: Vec<Var>,
    pub argument: Var,
    pub endings: Endings,
}

impl Split {
    pub fn new(
        program: &mut Program,
        simplifier: &mut Simplifier,
        handler: &Handler,
        clause: &Clause,
        chain: &[FunctionId],
    ) -> Result<Split, Obstacle> {
        // fun environment state argument k -> clause environment argument k state
        let (general, mut b) = (&program.functions[clause.function], Builder::default());
        let stateful = Handler { state: state_types(program, chain), ..handler.clone() };
        let (environment, _, rest) = handler.divide(&general.params);
        let (environment, state) = (b.params_like(general, environment), b.params("", &stateful.state));
        let call = Expr::Call(clause.function, [environment, b.params_like(general, rest)].concat());
        let (tail, result) = apply_chain(program, &mut b, (call, handler.result), chain, &state);
        let last = b.params.len() - 1;
        let id = program.functions.alloc(b.finish(&general.name, general.origin.part(), result, tail));
        // Each round may reveal one more closure that holds the continuation.
        for _ in 0..2 + chain.len() {
            simplifier.function(program, id, Some(last));
        }

        let mut function = program.functions[id].clone();
        let (environment, state, &[argument, k]) = stateful.divide(&function.params) else {
            unreachable!("a general clause takes an argument and a continuation")
        };
        if handler.depth == Depth::Shallow && function.body.uses(k) > 0 {
            return Err(Obstacle::Shallow);
        }
        let (environment, state, (labels, endings)) =
            (environment.to_vec(), state.to_vec(), Default::default());
        let mut analysis = Analysis { purities: &simplifier.purities, chain, k, labels, endings };
        // A clean-up would otherwise be copied to each place that raises, and be passed all the way down to it.
        if clause.span.is_none() && function.body.uses(k) == 0 {
            function.body = analysis.exit(std::mem::take(&mut function.body)).into();
        } else {
            analysis.block(&mut function.body, None)?;
        }
        Ok(Split {
            clause: clause.clone(),
            function,
            environment,
            state,
            argument,
            endings: analysis.endings,
        })
    }

    /// A clause that leaves at once, and performs `operation` again in code that gives a `result`.
    pub fn forwarding(program: &Program, operation: OperationId, handler: &Handler, result: Ty) -> Split {
        let (mut b, declared) = (Builder::default(), &program.operations[operation]);
        let (environment, state) = (b.temporaries(&handler.environment), b.temporaries(&handler.state));
        let argument = b.named("argument", declared.param);
        let passed = if declared.param == Ty::UNIT { Atom::UNIT } else { argument.into() };
        let again = Expr::Effect(Effect::Perform(operation), vec![Atom::UNIT, passed, Atom::text("")]);
        let exit = b.block(|b| {
            b.bind(declared.result, again);
            Tail::Unreachable
        });
        let leave = Tail::Jump(EXIT, vec![Atom::int(0)]);
        let form = Form::Direct(Paths { resumes: false, writes: false, exits: true });
        Split {
            clause: Clause { operation, span: None, function: handler.body, form, obstacle: None },
            function: b.finish(format!("raise_{}", declared.name), Origin::default(), result, leave),
            environment,
            state,
            argument,
            endings: Endings { exits: vec![exit], updates: Vec::new() },
        }
    }

    pub fn paths(&self) -> Paths {
        let jumps = |label| self.function.body.jumps_to(label);
        let is_new = |(new, &old): (&Atom, &Var)| *new != Atom::Var(old) && *new != Atom::UNIT;
        Paths {
            resumes: jumps(RESUME).next().is_some(),
            writes: jumps(RESUME).any(|values| values[1..].iter().zip(&self.state).any(is_new)),
            exits: jumps(EXIT).next().is_some(),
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

struct Analysis<'a> {
    purities: &'a Purities,
    chain: &'a [FunctionId],
    k: Var,
    /// For each join point, what was pending at it.
    labels: FxHashMap<Label, Option<Var>>,
    endings: Endings,
}

impl Analysis<'_> {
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
            let whole = std::mem::take(block);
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
                    let tail = std::mem::take(&mut block.tail);
                    let update = Block { statements: statements.gather(), tail };
                    return self.after_resuming(block, update, next);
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
        if update.jumps_to(RESUME).next().is_some()
            && update.exprs().all(|it| self.purities.of(it) == Purity::Pure)
        {
            block.end_with(update);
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
