//! Which mutable state of a library more than one call can reach, and which entries use it.
//!
//! Cells are told apart by their types only, so the answers err on the side of sharing.

use std::collections::BTreeSet;

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Primitive, Purity};
use crate::ir::*;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// The cells, the arrays or the snapshots of one type.
    Of(Ty),
    /// That of the random numbers.
    Seed,
}

pub type States = BTreeSet<State>;

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Write,
}

/// What `expr` does to mutable state. Whatever is not known to read its first operand counts as writing to it.
fn access(expr: &Expr, function: &Function, program: &Program) -> Option<(Access, State)> {
    let access = match expr {
        Expr::Primitive(Primitive::RandomSeed, _) => return Some((Access::Write, State::Seed)),
        Expr::Primitive(Primitive::RandomInt | Primitive::RandomFloat, _) => {
            return Some((Access::Read, State::Seed));
        }
        Expr::Primitive(Primitive::ArrayCopy, operands) => {
            return Some((Access::Read, State::Of(operands.last()?.ty(&function.locals))));
        }
        Expr::Primitive(Primitive::ArrayLength | Primitive::ArrayHas, _)
        | Expr::Intrinsic(Intrinsic::SetGlobal(_) | Intrinsic::Extern(_), _) => return None,
        Expr::Primitive(Primitive::ArrayGet, _) | Expr::Intrinsic(Intrinsic::ReadCell, _) => Access::Read,
        Expr::Primitive(..) | Expr::Intrinsic(..) => Access::Write,
        _ => return None,
    };
    let ty = expr.args().first()?.ty(&function.locals);
    is_mutable(program, ty).then_some((access, State::Of(ty)))
}

/// Resuming a snapshot changes the cells of its region.
fn is_mutable(program: &Program, ty: Ty) -> bool {
    matches!(program.types[ty], Type::Cell(_) | Type::Array(_))
        || ty == Ty::SNAPSHOT && program.cells == Cells::Versioned
}

/// Whether `expr` may give another value when it runs on another thread.
fn consults_world(expr: &Expr) -> bool {
    use Primitive::*;
    match expr {
        Expr::Primitive(ArrayMake | ArrayOfList | ArrayCopy | ArrayGet | ArraySet, _)
        | Expr::Primitive(Print | PrintError | Args | ProgramName | Exit, _) => false,
        Expr::Primitive(primitive, _) => primitive.purity() != Purity::Pure,
        _ => matches!(expr, Expr::Intrinsic(Intrinsic::Extern(_) | Intrinsic::FreshLabel, _)),
    }
}

/// Where a value can be, on its way from a top-level definition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    TopLevel,
    Var(FunctionId, Var),
    Result(FunctionId),
    /// In any cell or array of this type.
    Inside(Ty),
}

pub struct Survey<'a> {
    program: &'a Program,
    graph: CallGraph,
    /// What can be written to once the top-level phrases have run, and the seed if anything sets it.
    pub written: States,
    /// The part of that which top-level values hold, if any of those is written to, and the seed.
    pub top_level: States,
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (written, top_level) = Default::default();
        let mut survey = Survey { program, graph: CallGraph::new(program), written, top_level };
        let later = survey.reached(&program.entries[1..]);
        let seeds = |expr: &Expr| matches!(expr, Expr::Primitive(Primitive::RandomSeed, _));
        survey.top_level.put_all(survey.graph.exprs(program).any(seeds).then_some(State::Seed));
        let writes = survey.accesses(&later).filter(|(access, _)| *access == Access::Write);
        survey.written = writes.map(|(_, state)| state).chain(survey.top_level.clone()).gather();

        let held = survey.states_in(survey.globals_read(&later).map(|global| program.globals[global].ty));
        if !held.is_disjoint(&survey.written) && survey.writes_to_top_level(&later) {
            survey.top_level.put_all(&held & &survey.written);
        }
        survey
    }

    pub fn reached(&self, roots: &[FunctionId]) -> Vec<FunctionId> {
        reach(roots, |id| self.graph.callees[&id].clone()).into_keys().gather()
    }

    fn exprs(&self, functions: &[FunctionId]) -> impl Iterator<Item = (&'a Function, &'a Expr)> {
        let functions = functions.iter().map(|id| &self.program.functions[*id]);
        functions.flat_map(|function| function.body.exprs().map(move |expr| (function, expr)))
    }

    fn accesses(&self, functions: &[FunctionId]) -> impl Iterator<Item = (Access, State)> {
        self.exprs(functions).filter_map(|(function, expr)| access(expr, function, self.program))
    }

    /// What the `functions` read or write.
    pub fn used_by(&self, functions: &[FunctionId]) -> States {
        self.accesses(functions).map(|(_, state)| state).gather()
    }

    pub fn globals_read(&self, functions: &[FunctionId]) -> impl Iterator<Item = GlobalId> {
        let global = |(_, expr): (_, &Expr)| if let Expr::Global(id) = expr { Some(*id) } else { None };
        self.exprs(functions).filter_map(global)
    }

    /// Those that are set.
    pub fn globals(&self) -> impl Iterator<Item = GlobalId> {
        self.graph.exprs(self.program).filter_map(global_set)
    }

    /// The types of what the `functions` give to externs, and of what those give back.
    pub fn exchanged(&self, functions: &[FunctionId]) -> Vec<Ty> {
        let mut types = Vec::new();
        for function in functions.iter().map(|id| &self.program.functions[*id]) {
            for (var, expr) in results(function) {
                if let Expr::Intrinsic(Intrinsic::Extern(_), arguments) = expr {
                    types.push(var.map_or(function.result, |var| function.locals[var].ty));
                    types.put_all(arguments.iter().map(|argument| argument.ty(&function.locals)));
                }
            }
        }
        types
    }

    /// These types, and those of all that their values can hold.
    pub fn types_in(&self, roots: impl IntoIterator<Item = Ty>) -> impl Iterator<Item = Ty> {
        let types = &self.program.types;
        let parts = |ty: Ty| match types[ty] {
            Type::Cell(item) | Type::Array(item) => vec![item],
            _ => (0..types.variant_count(ty).unwrap_or(0)).flat_map(|it| types.fields(ty, it)).gather(),
        };
        reach(&Vec::from_iter(roots), parts).into_keys()
    }

    /// What is mutable among them.
    pub fn states_in(&self, roots: impl IntoIterator<Item = Ty>) -> States {
        self.types_in(roots).filter(|ty| is_mutable(self.program, *ty)).map(State::Of).gather()
    }

    /// Whether the `functions` write to something that may have come from a top-level value. So a table
    /// that is only read is not mistaken for a local array of its type.
    fn writes_to_top_level(&self, functions: &[FunctionId]) -> bool {
        let (mut flows, mut targets) = (FxHashMap::<Place, Vec<Place>>::default(), Vec::new());
        let mut is_stateful = FxHashMap::default();
        for &id in functions {
            let function = &self.program.functions[id];
            let mut place = |atom: &Atom| {
                let (var, ty) = (atom.as_var()?, atom.ty(&function.locals));
                let holds = *is_stateful.entry(ty).or_insert_with(|| !self.states_in([ty]).is_empty());
                holds.then_some(Place::Var(id, var))
            };
            let mut flow =
                |from: Option<Place>, to| _ = from.map(|from| flows.entry(from).or_default().push(to));
            for (var, expr) in results(function) {
                let to = var.map_or(Place::Result(id), |var| Place::Var(id, var));
                let operands: Vec<_> = expr.args().iter().map(&mut place).gather();
                match (expr, access(expr, function, self.program)) {
                    (Expr::Global(_), _) => flow(Some(Place::TopLevel), to),
                    (Expr::Call(callee, _), _) => {
                        let params = operands.iter().zip(&self.program.functions[*callee].params);
                        params.for_each(|(from, param)| flow(*from, Place::Var(*callee, *param)));
                        flow(Some(Place::Result(*callee)), to);
                        continue;
                    }
                    (_, Some((access, State::Of(ty)))) => {
                        targets.put_all(operands[0].filter(|_| access == Access::Write));
                        operands[1..].iter().for_each(|from| flow(*from, Place::Inside(ty)));
                        flow(Some(Place::Inside(ty)), to);
                    }
                    _ => {}
                }
                operands.iter().for_each(|from| flow(*from, to));
            }
            for (whole, _, fields) in function.body.patterns() {
                fields.iter().for_each(|field| flow(place(&whole.into()), Place::Var(id, *field)));
            }
            for statement in function.body.all_statements() {
                if let Statement::Join { label, params, body } = statement {
                    let passed = body.jumps_to(*label).flat_map(|atoms| atoms.iter().zip(params));
                    passed.for_each(|(atom, param)| flow(place(atom), Place::Var(id, *param)));
                }
            }
        }
        let derived = reach(&[Place::TopLevel], |place| flows.remove(&place).unwrap_or_default());
        targets.iter().any(|target| derived.contains_key(target))
    }

    /// The top-level values that need not be the same on two threads which have each computed them.
    pub fn varying_globals(&self) -> FxHashSet<GlobalId> {
        let phrases = self.reached(&self.program.entries[..1]);
        let is_open = self.exprs(&phrases).any(|(_, expr)| consults_world(expr));
        let mut definitions = Vec::new();
        for id in phrases {
            let function = &self.program.functions[id];
            for global in function.body.exprs().filter_map(global_set) {
                let held = self.states_in([self.program.globals[global].ty]);
                let code = if is_open { self.reached(&[id]) } else { Vec::new() };
                // Another phrase may have written to it, or have computed it.
                let is_exposed = is_open && !(held.is_empty() && function.params.is_empty());
                let varies = is_exposed
                    || !held.is_disjoint(&self.top_level)
                    || self.exprs(&code).any(|(_, expr)| consults_world(expr));
                definitions.push((global, varies, FxHashSet::from_iter(self.globals_read(&code))));
            }
        }
        let roots = definitions.iter().filter(|(_, varies, _)| *varies).map(|(global, ..)| *global);
        let users = |used| definitions.iter().filter(|it| it.2.contains(&used)).map(|it| it.0).gather();
        reach(&Vec::from_iter(roots), users).into_keys().gather()
    }
}

fn global_set(expr: &Expr) -> Option<GlobalId> {
    if let Expr::Intrinsic(Intrinsic::SetGlobal(global), _) = expr { Some(*global) } else { None }
}

/// Each expression of a function, with the variable that it is bound to unless it is returned.
fn results(function: &Function) -> impl Iterator<Item = (Option<Var>, &Expr)> {
    let bound = function.body.all_statements().filter_map(|statement| match statement {
        Statement::Let(var, expr) => Some((Some(*var), expr)),
        _ => None,
    });
    bound.chain(function.body.returns().map(|expr| (None, expr)))
}
