//! Turns general handlers into direct ones, whose clauses are plain functions.
//!
//! ```text
//! (with h handle body) s   =   match (with h' from s handle body) with
//!                              | Ok (value, s') -> (h.return value) s'
//!                              | Exit saved     -> the rest of the clause that did not resume
//! ```

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::clause::{Analysis, EXIT, Endings, Obstacle, RESUME, ending_index};
use super::deferred::Deferred;
use super::sites::{self, Site};
use crate::declarations::Depth;
use crate::ir::*;
use crate::opt::simplify::Simplifier;

/// What lets handlers that only differ in their names share their specialised code.
#[derive(Default)]
pub struct Shared {
    exits: FxHashMap<Vec<Vec<Ty>>, Ty>,
    by_code: FxHashMap<(Vec<Ty>, Ty, Block), FunctionId>,
    /// For each direct clause, the first that had the same code.
    pub originals: FxHashMap<FunctionId, FunctionId>,
}

/// A clause whose paths end in [`RESUME`] or [`EXIT`]. It takes the environment, the state, the
/// argument and a continuation that it no longer uses.
struct Split {
    clause: Clause,
    function: Function,
    endings: Endings,
}

/// An exit: the function that finishes it, from the environment and what the clause saves.
struct Exit {
    function: FunctionId,
    saved: Vec<Ty>,
}

struct Conversion<'a> {
    program: &'a mut Program,
    simplifier: Simplifier,
    shared: &'a mut Shared,
}

/// Gives whether anything changed.
pub fn make_direct(program: &mut Program, shared: &mut Shared) -> bool {
    let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
    let simplifier = Simplifier::new(program, &graph);
    let mut conversion = Conversion { program, simplifier, shared };
    let mut wrappers: FxHashMap<(HandlerId, Vec<FunctionId>), Option<FunctionId>> = FxHashMap::default();
    let (mut changed, mut general) = (false, BTreeSet::new());
    for id in graph.functions() {
        let mut replacements = Vec::new();
        for readings in sites::find(
            conversion.program,
            &conversion.simplifier.purities,
            &conversion.program.functions[id],
        ) {
            let handler = readings[0].handler;
            let replacement = readings.into_iter().find_map(|site| {
                let wrapper = match site.late {
                    Some(_) => conversion.convert(id, &site),
                    None => *wrappers
                        .entry((handler, site.chain.clone()))
                        .or_insert_with(|| conversion.convert(id, &site)),
                };
                Some((site, wrapper?))
            });
            general.extend(replacement.is_none().then_some(handler));
            replacements.extend(replacement);
        }
        changed |= !replacements.is_empty();
        sites::replace(&mut conversion.program.functions[id].body, replacements);
    }
    let separated: FxHashMap<HandlerId, Vec<usize>> =
        general.into_iter().filter_map(|id| Some((id, conversion.separate(&dirts, id)?))).collect();
    for function in CallGraph::new(program).functions() {
        let Program { functions, handlers, .. } = program;
        functions[function].body.for_each_expr_mut(&mut |expr| {
            if let Expr::Effect(Effect::Handle(id), args) = expr
                && let Some(used) = separated.get(id)
            {
                let (end, copies) =
                    (handlers[*id].environment.len(), used.iter().map(|&index| args[index].clone()));
                args.splice(end..end, copies.collect::<Vec<_>>());
            }
        });
    }
    changed || !separated.is_empty()
}

impl Conversion<'_> {
    /// Applies the `chain` to `value`, with a part of the `state` at each link.
    fn apply_chain(
        &self,
        b: &mut Builder,
        mut expr: Expr,
        mut ty: Ty,
        chain: &[FunctionId],
        state: &[Atom],
    ) -> (Tail, Ty) {
        for (&link, state) in chain.iter().zip(state) {
            expr = Expr::Call(link, vec![b.bind(ty, expr), state.clone()]);
            ty = self.program.functions[link].result;
        }
        (Tail::Return(expr), ty)
    }

    fn state_types(&self, chain: &[FunctionId]) -> Vec<Ty> {
        chain.iter().map(|&link| self.program.functions[link].param_types()[1]).collect()
    }

    fn split(&mut self, handler: &Handler, clause: &Clause, chain: &[FunctionId]) -> Result<Split, Obstacle> {
        let (general, mut b) = (&self.program.functions[clause.function], Builder::default());
        let (environment, last) = general.params.split_at(handler.environment.len());
        let (environment, state) =
            (b.params_like(general, environment), b.params("", &self.state_types(chain)));
        let call = Expr::Call(clause.function, [environment, b.params_like(general, last)].concat());
        let (tail, result) = self.apply_chain(&mut b, call, handler.result, chain, &state);
        let k = b.params.len() - 1;
        let whole = b.finish(&general.name, general.origin.part(), result, tail);
        let id = self.program.functions.alloc(whole);
        // Each round may reveal one more closure that holds the continuation.
        for _ in 0..2 + chain.len() {
            self.simplifier.function(self.program, id, Some(k));
        }
        let mut function = self.program.functions[id].clone();
        if handler.depth == Depth::Shallow && function.body.uses(function.params[k]) > 0 {
            return Err(Obstacle::Escapes);
        }
        let endings = Analysis::split(&self.simplifier.purities, chain, &mut function)?;
        Ok(Split { clause: clause.clone(), function, endings })
    }

    /// The clauses of a handler, if all of them can do without their continuation.
    fn split_all(&mut self, id: HandlerId, chain: &[FunctionId]) -> Option<Vec<Split>> {
        let handler = self.program.handlers[id].clone();
        let mut splits = Vec::new();
        for (index, clause) in handler.clauses.iter().enumerate() {
            let split = self.split(&handler, clause, chain);
            let obstacle = split.as_ref().err().map(|obstacle| match handler.depth {
                Depth::Deep => obstacle.describe().to_owned(),
                Depth::Shallow => "its handler is shallow".to_owned(),
            });
            self.program.handlers[id].clauses[index].obstacle = obstacle;
            splits.extend(split);
        }
        (splits.len() == handler.clauses.len()).then_some(splits)
    }

    /// A function that does what a `site` in the function `place` does, by means of a direct handler.
    fn convert(&mut self, place: FunctionId, site: &Site) -> Option<FunctionId> {
        let (handler, chain) = (self.program.handlers[site.handler].clone(), &site.chain[..]);
        let Ending::Value(value) = handler.ending else { return None };
        let (mut splits, state) = (self.split_all(site.handler, chain)?, self.state_types(chain));
        let is_late = site.late.is_some() || splits.iter().any(|split| !split.endings.updates.is_empty());
        if is_late && !self.only_builds_functions(&handler, chain) {
            for clause in &mut self.program.handlers[site.handler].clauses {
                clause.obstacle =
                    Some("it has effects both before it takes its state and in computing one".to_owned());
            }
            return None;
        }
        let mut b = Builder::default();
        let (value_clause, body) = (&self.program.functions[value], &self.program.functions[handler.body]);
        let environment = b.params_like(value_clause, &value_clause.params[..handler.environment.len()]);
        let (args, origin) = (b.params_like(body, &body.params), value_clause.origin.part());
        let (deferred, state) = match is_late {
            true => {
                let (deferred, initial) = self.defer(&mut b, place, site, &mut splits);
                (Some(deferred), vec![initial])
            }
            false => (None, b.params("state", &state)),
        };
        let (direct, used, exits) = self.direct_handler(&handler, b.types_of(&state), splits);
        let args = used.iter().map(|&index| environment[index].clone()).chain(state).chain(args).collect();
        let installed = &self.program.handlers[direct];
        let outcome = b.bind(installed.result, Expr::Effect(Effect::Handle(direct), args));
        let types = &self.program.types;
        let leave = |b: &mut Builder, exit| finish_exit(types, b, &exits, &environment, &exit);
        let mut parts = b.observe(
            types,
            &installed.outcome(),
            self.program.functions[handler.body].result,
            &outcome,
            leave,
        );
        let mut state = parts.split_off(1);
        let mut returned = Expr::Call(value, [environment, parts].concat());
        if let Some(deferred) = deferred {
            returned = Expr::Atom(b.bind(handler.result, returned));
            state = deferred.force(self.program, &mut b, state.remove(0));
        }
        let (tail, result) = self.apply_chain(&mut b, returned, handler.result, chain, &state);
        Some(self.program.functions.alloc(b.finish(format!("with_{}", handler.name), origin, result, tail)))
    }

    /// Makes the clauses pass a deferred state, and gives the first, from new parameters.
    fn defer(
        &mut self,
        b: &mut Builder,
        place: FunctionId,
        site: &Site,
        splits: &mut [Split],
    ) -> (Deferred, Atom) {
        let state = self.state_types(&site.chain);
        let mut deferred = Deferred::new(self.program, state.clone());
        for Split { function, endings, .. } in splits {
            deferred.rewrite(self.program, function, std::mem::take(&mut endings.updates));
        }
        let initial = match &site.late {
            Some(late) => {
                let function = self.program.functions[place].clone();
                let (variant, saved) = deferred.add(self.program, &function, late.clone());
                let saved = b.params_like(&function, &saved);
                b.construct(deferred.ty, variant, saved)
            }
            None => {
                let state = b.params("state", &state);
                deferred.ready(b, state)
            }
        };
        deferred.finish(self.program);
        (deferred, initial)
    }

    /// Whether nothing can be observed between an operation and its clause's taking the whole state.
    fn only_builds_functions(&self, handler: &Handler, chain: &[FunctionId]) -> bool {
        let mut steps =
            handler.clauses.iter().map(|clause| &clause.function).chain(&chain[..chain.len() - 1]);
        steps.all(|&step| self.simplifier.purities.is_pure(step))
    }

    /// Moves the clauses that always resume in place to a direct handler just inside a general one,
    /// so that their operations need no continuation. The body now starts with the parameters that are
    /// at the given places in the environment.
    fn separate(&mut self, dirts: &Dirts, id: HandlerId) -> Option<Vec<usize>> {
        let handler = self.program.handlers[id].clone();
        let operations = handler.operations();
        let mut splits = Vec::new();
        for clause in
            handler.clauses.iter().filter(|clause| dirts.of(clause.function).is_disjoint(&operations))
        {
            splits.extend(
                self.split(&handler, clause, &[]).ok().filter(|split| split.endings.exits.is_empty()),
            );
        }
        if splits.is_empty() {
            return None;
        }
        let moved: Dirt = splits.iter().map(|split| split.clause.operation).collect();
        let (direct, used, _) = self.direct_handler(&handler, Vec::new(), splits);
        let (mut b, body) = (Builder::default(), &self.program.functions[handler.body]);
        let environment: Vec<Ty> = used.iter().map(|&index| handler.environment[index]).collect();
        let args = [b.params("", &environment), b.params_like(body, &body.params)].concat();
        let body = b.finish(
            &body.name,
            body.origin.part(),
            body.result,
            Tail::Return(Expr::Effect(Effect::Handle(direct), args)),
        );
        self.program.handlers[id].body = self.program.functions.alloc(body);
        self.program.handlers[id].clauses.retain(|clause| !moved.contains(&clause.operation));
        Some(used)
    }

    /// The handler, the places in the environment that it needs, and its exits.
    fn direct_handler(
        &mut self,
        handler: &Handler,
        state: Vec<Ty>,
        mut splits: Vec<Split>,
    ) -> (HandlerId, Vec<usize>, Vec<Exit>) {
        let count = handler.environment.len();
        let is_used = |&index: &usize| {
            index == 0 && handler.addressing == Addressing::Labelled
                || splits.iter().any(|split| split.function.body.uses(split.function.params[index]) > 0)
        };
        let used: Vec<usize> = (0..count).filter(is_used).collect();
        let (mut exits, mut saved) = (Vec::new(), Vec::new());
        for Split { function, endings, .. } in &mut splits {
            let environment = &function.params[..count];
            let outline = |block: Block| {
                let vars: Vec<Var> =
                    block.free_vars().into_iter().filter(|var| !environment.contains(var)).collect();
                let (name, origin) = (function.name.clone(), function.origin.clone());
                let exit = Function::extract(
                    name,
                    origin,
                    &function.locals,
                    &[environment, &vars].concat(),
                    function.result,
                    block,
                );
                exits.push(Exit {
                    saved: exit.param_types().split_off(count),
                    function: self.program.functions.alloc(exit),
                });
                (exits.len() - 1, vars)
            };
            saved.push(endings.exits.drain(..).map(outline).collect::<Vec<_>>());
        }
        let exit = self.exit_type(&exits);
        let mut direct = Handler {
            depth: Depth::Deep,
            environment: used.iter().map(|&index| handler.environment[index]).collect(),
            state,
            clauses: Vec::new(),
            ending: Ending::Outcome { exit },
            ..handler.clone()
        };
        direct.result =
            direct.outcome().ty(&mut self.program.types, self.program.functions[handler.body].result);
        for (split, saved) in splits.into_iter().zip(saved) {
            let params = &split.function.params;
            let params = used
                .iter()
                .map(|&index| params[index])
                .chain(params[count..params.len() - 1].iter().copied())
                .collect();
            direct.clauses.push(self.direct_clause(&direct, split, params, &saved, exits.len()));
        }
        (self.program.handlers.alloc(direct), used, exits)
    }

    fn exit_type(&mut self, exits: &[Exit]) -> Option<Ty> {
        let Program { types, functions, .. } = self.program;
        match exits {
            [] => None,
            [only] => Some(types.packed(&only.saved)),
            _ => Some(
                *self
                    .shared
                    .exits
                    .entry(exits.iter().map(|exit| exit.saved.clone()).collect())
                    .or_insert_with(|| {
                        let ty = types.declare("exit".to_owned(), DataKind::Exits);
                        for exit in exits {
                            types.add_variant(ty, functions[exit.function].name.clone(), exit.saved.clone());
                        }
                        ty
                    }),
            ),
        }
    }

    /// `saved` has, for each exit of the clause, its place among all `exits` and what it saves.
    fn direct_clause(
        &mut self,
        handler: &Handler,
        split: Split,
        params: Vec<Var>,
        saved: &[(usize, Vec<Var>)],
        exits: usize,
    ) -> Clause {
        let Split { clause, mut function, .. } = split;
        let state = atoms(&params[handler.environment.len()..params.len() - 1]);
        let mut conduct = Conduct { exits: !saved.is_empty(), ..Conduct::default() };
        function.body.for_each_block(&mut |block| {
            if let Tail::Jump(RESUME, values) = &block.tail {
                conduct.resumes = true;
                conduct.writes |=
                    values[1..].iter().zip(&state).any(|(new, old)| new != old && *new != Atom::UNIT);
            }
        });
        let clause = Clause { form: Form::Direct(conduct), obstacle: None, ..clause };
        let (outcome, types) = (handler.outcome_of([&clause]), &mut self.program.types);
        let result = outcome.ty(types, self.program.operations[clause.operation].result);
        let mut b = Builder::extending(&function);
        b.replace_jumps(&mut function.body, RESUME, |b, values| {
            Tail::value(b.normal(types, &outcome, values[..=outcome.state.len()].to_vec()))
        });
        if let Some(exit) = outcome.exit {
            b.replace_jumps(&mut function.body, EXIT, |b, args| {
                let (variant, saved) = &saved[ending_index(&args)];
                let saved = if exits == 1 {
                    b.pack(types, atoms(saved))
                } else {
                    b.construct(exit, *variant, atoms(saved))
                };
                Tail::Return(Expr::Construct(result, ERR, vec![saved]))
            });
        }
        let function =
            Function::extract(function.name, function.origin, &b.locals, &params, result, function.body);
        let code = (function.param_types(), result, function.body.clone());
        let id = self.program.functions.alloc(function);
        self.shared.originals.insert(id, *self.shared.by_code.entry(code).or_insert(id));
        Clause { function: id, ..clause }
    }
}

/// Ends a block by running the rest of the clause that gave `exit`.
fn finish_exit(types: &Types, b: &mut Builder, exits: &[Exit], environment: &[Atom], exit: &Atom) -> Tail {
    let finish = |exit: &Exit, saved: Vec<Atom>| Tail::call(exit.function, [environment, &saved].concat());
    if let [only] = exits {
        return finish(only, b.spread(types, exit, &only.saved));
    }
    let arm = |(variant, exit): (usize, &Exit)| b.arm(variant, &exit.saved, |_, saved| finish(exit, saved));
    Tail::Match(exit.var(), exits.iter().enumerate().map(arm).collect(), None)
}
