//! Drops the parameters, and the fields of closures and frames, that nothing needs; and passes the
//! parts of a tuple that is taken apart.

use super::keep;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

const WIDEST_TUPLE: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Keep,
    Drop,
    Spread,
}

/// Somewhere that a value can be kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Var(FunctionId, Var),
    Field(Ty, usize, usize),
}

#[derive(Default)]
struct Changes {
    params: FxHashMap<FunctionId, Vec<Change>>,
    /// Which fields are kept.
    fields: FxHashMap<(Ty, usize), Vec<bool>>,
}

/// Gives whether anything changed. The simplifier should follow.
pub fn improve_signatures(program: &mut Program) -> bool {
    let graph = CallGraph::new(program);
    let pinned = pinned(program, &graph);
    let flows = Flows::new(program, &graph, &pinned);
    let sources = |place| flows.sources.get(&place).cloned().unwrap_or_default();
    let (needed, mut changes) =
        (reach(&flows.used, sources).into_keys().gather::<FxHashSet<_>>(), Changes::default());
    for id in graph.functions().filter(|id| !pinned.contains(id)) {
        let change = param_changes(program, id, &needed);
        changes.params.put_all(change.iter().any(|&it| it != Change::Keep).then_some((id, change)));
    }
    for (ty, variant) in flows.variants {
        let fields = 0..program.types.fields(ty, variant).len();
        let kept: Vec<bool> = fields.map(|index| needed.contains(&Place::Field(ty, variant, index))).gather();
        changes.fields.put_all(kept.contains(&false).then_some(((ty, variant), kept)));
    }
    let Program { functions, types, .. } = program;
    graph.functions().for_each(|id| changes.rewrite(types, id, &mut functions[id]));
    for (&(ty, variant), change) in &changes.fields {
        keep(&mut types.variants_mut(ty)[variant].fields, change);
    }
    verify(program, "improving signatures");
    !changes.params.is_empty() || !changes.fields.is_empty()
}

/// The functions whose signature something other than a call relies on.
pub fn pinned(program: &Program, graph: &CallGraph) -> FxHashSet<FunctionId> {
    let effects = graph.exprs(program).filter(|expr| matches!(expr, Expr::Effect(..)));
    let dispatches = graph.functions().filter(|&id| program.functions[id].origin.role == Role::Dispatch);
    effects.flat_map(|expr| program.callees(expr)).chain(dispatches).chain(program.entries.clone()).gather()
}

fn param_changes(program: &Program, id: FunctionId, needed: &FxHashSet<Place>) -> Vec<Change> {
    let function = &program.functions[id];
    let subject =
        |statement: &Statement| if let Statement::Unpack(_, var) = statement { Some(*var) } else { None };
    let unpacked: FxHashSet<Var> = function.body.all_statements().filter_map(subject).gather();
    let change = |&param: &Var| match &program.types[function.locals[param].ty] {
        _ if !needed.contains(&Place::Var(id, param)) => Change::Drop,
        Type::Tuple(parts) if parts.len() <= WIDEST_TUPLE && unpacked.contains(&param) => Change::Spread,
        _ => Change::Keep,
    };
    function.params.iter().map(change).gather()
}

/// How values move between places without being looked at.
#[derive(Default)]
struct Flows {
    /// The places whose values are used in some other way.
    used: Vec<Place>,
    sources: FxHashMap<Place, Vec<Place>>,
    /// Those whose fields may change.
    variants: FxHashSet<(Ty, usize)>,
}

impl Flows {
    fn new(program: &Program, graph: &CallGraph, pinned: &FxHashSet<FunctionId>) -> Self {
        let mut flows = Flows::default();
        for id in graph.functions() {
            let (function, mut uses) = (&program.functions[id], program.functions[id].body.use_counts());
            for expr in function.body.exprs() {
                for (index, arg) in expr.args().iter().enumerate() {
                    let target = match *expr {
                        Expr::Call(callee, _) if !pinned.contains(&callee) => {
                            Some(Place::Var(callee, program.functions[callee].params[index]))
                        }
                        Expr::Construct(ty, variant, _) => flows.field(program, ty, variant, index),
                        _ => None,
                    };
                    if let (Some(target), &Atom::Var(arg)) = (target, arg) {
                        flows.sources.entry(target).or_default().push(Place::Var(id, arg));
                        *uses.entry(arg).or_default() -= 1;
                    }
                }
            }
            for (subject, variant, fields) in function.body.patterns() {
                for (index, &var) in fields.iter().enumerate() {
                    let field = flows.field(program, function.locals[subject].ty, variant, index);
                    flows.sources.entry(Place::Var(id, var)).or_default().put_all(field);
                }
            }
            let used = uses.into_iter().filter(|&(_, count)| count > 0);
            flows.used.put_all(used.map(|(var, _)| Place::Var(id, var)));
        }
        flows
    }

    fn field(&mut self, program: &Program, ty: Ty, variant: usize, index: usize) -> Option<Place> {
        program.types.is_internal(ty).then(|| {
            self.variants.insert((ty, variant));
            Place::Field(ty, variant, index)
        })
    }
}

impl Changes {
    fn narrow<T>(&self, ty: Ty, variant: usize, fields: &mut Vec<T>) {
        self.fields.get(&(ty, variant)).into_iter().for_each(|kept| keep(fields, kept));
    }

    fn rewrite(&self, types: &Types, id: FunctionId, function: &mut Function) {
        let mut b = Builder::extending(function);
        b.rewrite_exprs(&mut function.body, function.result, &mut |b, expr, _| match expr {
            Expr::Call(callee, args) if self.params.contains_key(&callee) => {
                let pass = |(arg, change): (Atom, &Change)| match change {
                    Change::Keep => vec![arg],
                    Change::Drop => Vec::new(),
                    Change::Spread => b.unpack(types, &arg),
                };
                Expr::Call(callee, args.into_iter().zip(&self.params[&callee]).flat_map(pass).gather())
            }
            Expr::Construct(ty, variant, mut args) => {
                self.narrow(ty, variant, &mut args);
                Expr::Construct(ty, variant, args)
            }
            other => other,
        });
        function.body.for_each_block_mut(&mut |block| {
            for statement in &mut block.statements {
                if let Statement::Unpack(fields, subject) = statement {
                    self.narrow(b.locals[*subject].ty, 0, fields);
                }
            }
            if let Tail::Match(subject, arms, _) = &mut block.tail {
                arms.iter_mut()
                    .for_each(|arm| self.narrow(b.locals[*subject].ty, arm.variant, &mut arm.fields));
            }
        });
        for (index, param) in std::mem::take(&mut function.params).into_iter().enumerate() {
            match self.params.get(&id).map_or(Change::Keep, |changes| changes[index]) {
                Change::Keep => function.params.push(param),
                Change::Drop => {}
                Change::Spread => function.params.put_all(b.rebuild(types, &mut function.body, param, 0)),
            }
        }
        function.locals = b.locals;
    }
}
