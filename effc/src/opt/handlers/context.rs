//! The *context* of a general handler that is being specialised: its environment, as every copy passes it on.
//!
//! The handled code often has the same values as parameters, above all for the clauses that were made direct. There
//! it takes them from the context, so that no frame saves them.

use super::reach::Reach;
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::ir::*;

/// With so many parts that may have counts, the environment is passed as one pointer.
const FEWEST_PACKED: usize = 3;

pub struct Context {
    /// The environment's parts.
    pub parts: Vec<Local>,
    /// The record that holds them, if there is one.
    packed: Option<Ty>,
    /// For each function and parameter that has been given anything, the part that it always is.
    aliases: FxHashMap<(FunctionId, usize), Option<usize>>,
}

impl Context {
    pub fn new(program: &mut Program, id: HandlerId, reach: &Reach) -> Context {
        let handler = &program.handlers[id];
        let clause = &program.functions[handler.value_clause()];
        let parts = handler.divide(&clause.params).0.iter().map(|&it| clause.locals[it].clone()).gather();
        let is_scalar = |ty: &&Ty| [Ty::BOOL, Ty::CHAR, Ty::FLOAT, Ty::INT, Ty::UNIT].contains(ty);
        let packed =
            (handler.environment.iter().filter(|ty| !is_scalar(ty)).count() >= FEWEST_PACKED).then(|| {
                let ty =
                    program.types.declare(format!("{}_environment", handler.name), DataKind::Environment);
                program.types.add_variant(ty, "environment", handler.environment.clone());
                ty
            });
        Context { parts, packed, aliases: aliases(program, id, reach) }
    }

    /// The parameters by which it is passed.
    pub fn params(&self) -> Vec<Local> {
        self.packed.map_or(self.parts.clone(), |ty| vec![Local { name: Some("environment".into()), ty }])
    }

    pub fn receive(&self, b: &mut Builder) -> Vec<Atom> {
        self.params().iter().map(|local| b.param_from(local)).gather()
    }

    pub fn pack(&self, b: &mut Builder, parts: Vec<Atom>) -> Vec<Atom> {
        self.packed.map_or(parts.clone(), |ty| vec![b.construct(ty, 0, parts)])
    }

    pub fn unpack(&self, b: &mut Builder, context: &[Atom]) -> Vec<Atom> {
        if self.packed.is_none() {
            return context.to_vec();
        }
        let fields: Vec<Var> = self.parts.iter().map(|local| b.locals.alloc(local.clone())).gather();
        b.statements.push(Statement::Unpack(fields.clone(), context[0].var()));
        atoms(&fields)
    }

    /// The function `id`, with the context as its last parameters.
    pub fn given_to(&self, program: &Program, id: FunctionId) -> Function {
        let mut function = program.functions[id].clone();
        let mut b = Builder::extending(&function);
        let context = self.receive(&mut b);
        let parts = self.unpack(&mut b, &context);
        let alias = |(index, &param)| Some((param, parts[(*self.aliases.get(&(id, index))?)?].var()));
        let renamed: FxHashMap<Var, Var> = function.params.iter().enumerate().filter_map(alias).gather();
        function.body.rename(&mut |var| renamed.get(&var).copied().unwrap_or(var));
        let tail = b.append(function.body);
        b.finish(function.name, function.origin, function.result, tail)
    }
}

fn aliases(program: &Program, id: HandlerId, reach: &Reach) -> FxHashMap<(FunctionId, usize), Option<usize>> {
    let (handler, mut aliases, mut pending) = (&program.handlers[id], FxHashMap::default(), Vec::new());
    let within: FxHashMap<_, _> =
        reach.functions.iter().map(|(id, _)| (*id, &program.functions[*id])).gather();
    for install in CallGraph::new(program).exprs(program).filter(|expr| expr.handler() == Some(id)) {
        let (environment, _, args) = handler.divide(install.args());
        let part = |arg: &Atom| environment.iter().position(|part| part == arg && *arg != Atom::UNIT);
        pending.push((handler.body, Vec::from_iter(args.iter().map(part))));
    }
    let mut visited = FxHashSet::default();
    while let Some((callee, given)) = pending.pop() {
        let mut changed = visited.insert(callee);
        for (index, part) in given.into_iter().enumerate() {
            let known = aliases.entry((callee, index)).or_insert(part);
            changed |= known.take_if(|known| Some(*known) != part).is_some();
        }
        let Function { params, body, .. } = within[&callee];
        let part = |arg: &Atom| aliases[&(callee, params.iter().position(|&it| arg.as_var() == Some(it))?)];
        for expr in body.exprs().filter(|_| changed) {
            if let Expr::Call(next, args) = expr
                && within.contains_key(next)
            {
                pending.push((*next, args.iter().map(part).gather()));
            }
        }
    }
    aliases
}
