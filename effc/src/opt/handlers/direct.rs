//! Turns general handlers into *direct* ones, whose clauses are plain functions from a state to a
//! result and the next state, or else to an exit.
//!
//! ```text
//! (with h handle body) s   =   match (with h' from s handle body) with
//!                              | Ok (value, s') -> (h.return value) s'
//!                              | Exit saved     -> the rest of the clause that did not resume
//! ```
//!
//! [`sites`] finds the left side, [`Split`] takes each clause of `h` apart, and this builds `h'` and
//! the right side.

use std::collections::BTreeSet;

use super::clause::{EXIT, Obstacle, RESUME, Split, apply_chain, state_types};
use super::deferred::Deferred;
use super::exceptions::Exceptions;
use super::exits::{ExitTypes, Exits};
use super::sites::{self, Site};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::Depth;
use crate::ir::*;
use crate::opt::simplify::Simplifier;

/// What lets handlers that only differ in their names share their specialised code.
#[derive(Default)]
pub struct Shared {
    exceptions: Exceptions,
    exit_types: ExitTypes,
    by_code: FxHashMap<(Vec<Ty>, Ty, Block), FunctionId>,
    /// For each direct clause, the first that had the same code.
    pub originals: FxHashMap<FunctionId, FunctionId>,
    /// The copy of each function for the clauses that it can reach.
    pub copies: FxHashMap<(FunctionId, Vec<(OperationId, FunctionId)>), FunctionId>,
}

impl Shared {
    pub fn new(program: &mut Program) -> Shared {
        Shared { exceptions: Exceptions::new(program), ..Shared::default() }
    }
}

/// A direct handler that has been made from a general one.
struct Direct {
    id: HandlerId,
    /// The places in the general handler's environment that make up this one's.
    needs: Vec<usize>,
    exits: Exits,
}

/// The clauses that keep a handler general.
type Obstacles = Vec<(OperationId, Obstacle)>;

struct Conversion<'a> {
    program: &'a mut Program,
    simplifier: Simplifier,
    shared: &'a mut Shared,
    /// The right side of the rule for each handler and chain, so that sites share it.
    converted: FxHashMap<(HandlerId, Vec<FunctionId>), Result<FunctionId, Obstacles>>,
    general: BTreeSet<HandlerId>,
}

/// Gives whether anything changed. Where a handler stays general, the clauses to blame say why.
pub fn make_direct(program: &mut Program, shared: &mut Shared) -> bool {
    let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
    for id in graph.handlers(program) {
        program.handlers[id].clauses.iter_mut().for_each(|clause| clause.obstacle = None);
    }
    let (simplifier, converted) = (Simplifier::new(program, &graph), FxHashMap::default());
    let mut conversion = Conversion { program, simplifier, shared, converted, general: BTreeSet::new() };
    let changed = graph.functions().fold(false, |changed, id| conversion.function(id) | changed);
    let general = std::mem::take(&mut conversion.general).into_iter();
    let separated: FxHashMap<_, _> =
        general.filter_map(|id| Some((id, conversion.separate(&dirts, id)?))).gather();
    pass_environments(program, &separated);
    changed || !separated.is_empty()
}

/// Where a handler has been `separated`, gives its body the part of the environment that it now needs.
fn pass_environments(program: &mut Program, separated: &FxHashMap<HandlerId, Vec<usize>>) {
    for function in CallGraph::new(program).functions() {
        program.functions[function].body.for_each_expr_mut(&mut |expr| {
            if let Expr::Effect(Effect::Handle(id), args) = expr
                && let Some(needs) = separated.get(id)
            {
                let (environment, state, rest) = program.handlers[*id].divide(args);
                *args = [environment, state, &select(environment, needs), rest].concat();
            }
        });
    }
}

fn select<T: Clone>(environment: &[T], needs: &[usize]) -> Vec<T> {
    needs.iter().map(|&place| environment[place].clone()).gather()
}

impl Conversion<'_> {
    /// Converts what handlers it can in one function, and gives whether there were any.
    fn function(&mut self, id: FunctionId) -> bool {
        let body = &self.program.functions[id].body;
        if !body.any_expr(|expr| expr.handler().is_some()) {
            return false;
        }
        let (mut body, uses, mut changed) = (body.clone(), body.use_counts(), false);
        body.for_each_block_mut(&mut |block| {
            // Counted from the end, a place stays the same when statements before it are removed.
            let mut from_end = block.statements.len() + 1;
            while from_end > 0 {
                let (length, purities) = (block.statements.len(), &self.simplifier.purities);
                from_end -= 1;
                let Some(ways) = sites::ways(self.program, purities, &uses, block, length - from_end) else {
                    continue;
                };
                from_end = length - ways[ways.len() - 1].end();
                if let Some((site, function)) = self.first_way(id, ways) {
                    site.replace(block, function);
                    changed = true;
                }
            }
        });
        self.program.functions[id].body = body;
        changed
    }

    /// Converts a handler in the function `place`, with the shortest chain that will do. If none will,
    /// the longest has come nearest, so its obstacles are the ones to report.
    fn first_way(&mut self, place: FunctionId, ways: Vec<Site>) -> Option<(Site, FunctionId)> {
        let (handler, mut obstacles) = (ways[0].handler, Obstacles::new());
        for site in ways {
            // The code for a late state belongs to one site.
            let key = site.late.is_none().then(|| (handler, site.chain.clone()));
            let known = key.as_ref().and_then(|key| self.converted.get(key).cloned());
            let converted = known.unwrap_or_else(|| self.convert(place, &site));
            self.converted.put_all(key.map(|key| (key, converted.clone())));
            match converted {
                Ok(function) => return Some((site, function)),
                Err(found) => obstacles = found,
            }
        }
        for clause in &mut self.program.handlers[handler].clauses {
            let found = obstacles.iter().find(|(operation, _)| *operation == clause.operation);
            clause.obstacle = found.map(|(_, obstacle)| obstacle.describe());
        }
        self.general.insert(handler);
        None
    }

    /// The clauses of a handler, if all of them can do without their continuation.
    fn split_all(&mut self, handler: &Handler, chain: &[FunctionId]) -> Result<Vec<Split>, Obstacles> {
        let (mut splits, mut obstacles) = (Vec::new(), Obstacles::new());
        for clause in &handler.clauses {
            match Split::new(self.program, &mut self.simplifier, handler, clause, chain) {
                Ok(split) => splits.push(split),
                Err(obstacle) => obstacles.push((clause.operation, obstacle)),
            }
        }
        if obstacles.is_empty() { Ok(splits) } else { Err(obstacles) }
    }

    /// A deferred state is computed as a clause starts, and not when the clause has taken all of it.
    /// So nothing in between may be observable.
    fn may_defer(&self, handler: &Handler, chain: &[FunctionId]) -> Result<(), Obstacles> {
        let is_pure = |step: &FunctionId| self.simplifier.purities.is_pure(*step);
        let takes_parts_purely = chain.iter().rev().skip(1).all(is_pure);
        let blamed =
            handler.clauses.iter().filter(|clause| !takes_parts_purely || !is_pure(&clause.function));
        let obstacles: Obstacles = blamed.map(|clause| (clause.operation, Obstacle::Early)).gather();
        if obstacles.is_empty() && takes_parts_purely { Ok(()) } else { Err(obstacles) }
    }

    /// The right side of the rule, as a function to call at `site`.
    fn convert(&mut self, place: FunctionId, site: &Site) -> Result<FunctionId, Obstacles> {
        let (handler, chain) = (self.program.handlers[site.handler].clone(), &site.chain[..]);
        let mut splits = self.split_all(&handler, chain)?;
        let is_late = site.late.is_some() || splits.iter().any(|split| !split.endings.updates.is_empty());
        if is_late {
            self.may_defer(&handler, chain)?;
        }

        let (mut b, value_clause) = (Builder::default(), handler.value_clause());
        let (ending, body) = (&self.program.functions[value_clause], &self.program.functions[handler.body]);
        let environment = b.params_like(ending, handler.divide(&ending.params).0);
        let (args, value, origin) = (b.params_of(body), body.result, ending.origin.part());
        let deferred = is_late.then(|| Deferred::new(self.program, &mut b, place, site, &mut splits));
        let first_state = match &deferred {
            Some((_, first)) => vec![first.clone()],
            None => b.params("state", &state_types(self.program, chain)),
        };

        let state = b.types_of(&first_state);
        if Exits::are_exceptions(&self.shared.exceptions, &splits) {
            let (stateful, result) =
                (Handler { state: state.clone(), ..handler.clone() }, splits[0].function.result);
            let forwarded = self.shared.exceptions.forwarded_by(site.handler);
            splits.put_all(forwarded.map(|it| Split::forwarding(self.program, it, &stateful, result)));
        }

        // with h' from s handle body
        let Direct { id, needs, exits } = self.direct_handler(&handler, state, splits);
        let (direct, types) = (&self.program.handlers[id], &self.program.types);
        let args = [select(&environment, &needs), first_state, args].concat();
        let outcome = b.bind(direct.result, Expr::Effect(Effect::Handle(id), args));
        // | Exit saved -> …
        let exit = |b: &mut Builder, saved| exits.finish(types, b, &environment, &saved);
        let (value, mut state) = b.observe(types, &direct.outcome(), value, &outcome, exit);
        // | Ok (value, s') -> (h.return value) s'
        let mut returned = Expr::Call(value_clause, [environment, vec![value]].concat());
        if let Some((deferred, _)) = deferred {
            returned = Expr::Atom(b.bind(handler.result, returned));
            state = deferred.force(self.program, &mut b, state);
        }
        let (tail, result) = apply_chain(self.program, &mut b, (returned, handler.result), chain, &state);
        Ok(self.program.functions.alloc(b.finish(format!("with_{}", handler.name), origin, result, tail)))
    }

    /// Moves the clauses that always resume to a direct handler just inside a general one, so that
    /// their operations need no continuation. Gives what the new body needs of the environment.
    fn separate(&mut self, dirts: &Dirts, id: HandlerId) -> Option<Vec<usize>> {
        // A moved clause would stay in the continuation, which a shallow handler's must not.
        let handler = Some(self.program.handlers[id].clone()).filter(|it| it.depth == Depth::Deep)?;
        // A moved clause runs inside the general handler, which must not see what it performs.
        let operations = handler.operations();
        let movable =
            handler.clauses.iter().filter(|clause| dirts.of(clause.function).is_disjoint(&operations));
        let split = |clause| Split::new(self.program, &mut self.simplifier, &handler, clause, &[]).ok();
        let splits: Vec<Split> =
            movable.filter_map(split).filter(|split| split.endings.exits.is_empty()).gather();
        if splits.is_empty() {
            return None;
        }
        let moved: Dirt = splits.iter().map(|split| split.clause.operation).gather();
        let direct = self.direct_handler(&handler, Vec::new(), splits);
        let (mut b, body) = (Builder::default(), &self.program.functions[handler.body]);
        let args = [b.params("", &select(&handler.environment, &direct.needs)), b.params_of(body)].concat();
        let handle = Tail::Return(Expr::Effect(Effect::Handle(direct.id), args));
        let body = b.finish(&body.name, body.origin.part(), body.result, handle);
        self.program.handlers[id].body = self.program.functions.alloc(body);
        self.program.handlers[id].clauses.retain(|clause| !moved.contains(&clause.operation));
        Some(direct.needs)
    }

    fn direct_handler(&mut self, general: &Handler, state: Vec<Ty>, mut splits: Vec<Split>) -> Direct {
        // Exits are finished where the whole environment is at hand, so they need none of it here.
        let is_needed = |&place: &usize| {
            let is_label = place == 0 && general.addressing == Addressing::Labelled;
            is_label || splits.iter().any(|split| split.function.body.uses(split.environment[place]) > 0)
        };
        let needs: Vec<usize> = (0..general.environment.len()).filter(is_needed).gather();
        let exits =
            Exits::outline(self.program, &mut self.shared.exit_types, &self.shared.exceptions, &mut splits);
        let mut direct = Handler {
            depth: Depth::Deep,
            environment: select(&general.environment, &needs),
            state,
            clauses: Vec::new(),
            ending: Ending::Outcome { exit: exits.ty },
            ..general.clone()
        };
        let value = self.program.functions[general.body].result;
        direct.result = direct.outcome().ty(&mut self.program.types, value);
        direct.clauses =
            splits.into_iter().map(|split| self.direct_clause(&direct, &needs, &exits, split)).gather();
        Direct { id: self.program.handlers.alloc(direct), needs, exits }
    }

    /// The clause as a function that returns an outcome where its paths end.
    fn direct_clause(&mut self, handler: &Handler, needs: &[usize], exits: &Exits, split: Split) -> Clause {
        let form = Form::Direct(split.paths());
        let Split { clause, mut function, environment, state, argument, .. } = split;
        let clause = Clause { form, obstacle: None, ..clause };
        let (outcome, types) = (handler.outcome().narrowed([form].into_iter()), &mut self.program.types);
        let result = outcome.ty(types, self.program.operations[clause.operation].result);
        let mut b = Builder::extending(&function);
        b.replace_jumps(&mut function.body, RESUME, |b, mut values| {
            let next_state = values.split_off(1);
            Tail::value(b.normal(types, &outcome, values.remove(0), &next_state))
        });
        b.replace_jumps(&mut function.body, EXIT, |b, args| Tail::exit(result, exits.value(types, b, args)));

        let params = [select(&environment, needs), state, vec![argument]].concat();
        let function =
            Function::extract(function.name, function.origin, &b.locals, &params, result, function.body);
        let code = (function.param_types(), result, function.body.clone());
        let id = self.program.functions.alloc(function);
        self.shared.originals.insert(id, *self.shared.by_code.entry(code).or_insert(id));
        Clause { function: id, ..clause }
    }
}
