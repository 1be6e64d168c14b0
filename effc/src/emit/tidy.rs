//! From the IR to the emitter's tree. This removes whatever rustc would call unreachable, along
//! with aliases, unit values and repeated matches, and finds the matches that are Rust's `?`.

use std::rc::Rc;

use indexmap::IndexMap;
use la_arena::Arena;
use rustc_hash::{FxHashMap, FxHashSet};

use super::tree::{Action, Block, Function, Live, Parts, Statement, Tail};
use crate::declarations::{Literal, Primitive, Purity};
use crate::ir::{self, Atom, Expr, FunctionId, Intrinsic, Label, Local, Ty, Type, Var};

pub type Functions = IndexMap<FunctionId, Function>;

/// The functions that the entries reach.
pub fn tidy(program: &ir::Program) -> Functions {
    let mut functions = Functions::default();
    let mut queue: Vec<FunctionId> = program.entries.iter().rev().copied().collect();
    while let Some(id) = queue.pop() {
        if functions.contains_key(&id) {
            continue;
        }
        let function = tidy_function(program, &program.functions[id]);
        queue.extend(function.body.all().into_iter().flat_map(Block::callees));
        functions.insert(id, function);
    }
    functions.sort_unstable_keys();
    functions
}

/// Whether the Rust for `expr` has the type `!`.
pub fn diverges(program: &ir::Program, expr: &Expr) -> bool {
    match expr {
        Expr::Call(callee, _) => program.functions[*callee].result == Ty::NEVER,
        Expr::Primitive(Primitive::Exit, _) | Expr::Intrinsic(Intrinsic::Fail, _) => true,
        _ => false,
    }
}

fn tidy_function(program: &ir::Program, function: &ir::Function) -> Function {
    let mut tidier = Tidier {
        program,
        locals: function.locals.clone(),
        aliases: FxHashMap::default(),
        known: IndexMap::default(),
        jumps: FxHashMap::default(),
    };
    let mut body = tidier.block(&function.body, None);
    let uses = body.count_uses();
    body.for_each_mut(&mut |block| sink_arithmetic(block, &tidier.locals, &uses));
    let params = tidier.without_units(&function.params);
    Function { locals: tidier.locals, params, result: function.result, body }
}

/// Moves each step of arithmetic that has no name down to its one use, if that is in the same block,
/// so that it can be nested there.
fn sink_arithmetic(block: &mut Block, locals: &Arena<Local>, uses: &FxHashMap<Var, usize>) {
    let is_scalar = |atom: &Atom| [Ty::BOOL, Ty::FLOAT, Ty::INT].contains(&atom.ty(locals));
    let used = block.statements.iter().flat_map(|statement| statement.action.uses());
    let used_here: FxHashSet<Var> = used.chain(block.tail.uses()).collect();
    let mut waiting: FxHashMap<Var, Vec<Statement>> = FxHashMap::default();
    // The first run is extended in place, so that a long chain takes linear time.
    let release = |vars: Vec<Var>, waiting: &mut FxHashMap<Var, Vec<Statement>>| {
        let mut runs = vars.iter().filter_map(|var| waiting.remove(var));
        let mut steps = runs.next().unwrap_or_default();
        steps.extend(runs.flatten());
        steps
    };
    for statement in std::mem::take(&mut block.statements) {
        let mut steps = release(statement.action.uses(), &mut waiting);
        let sinks = match &statement.action {
            Action::Let(var, Expr::Primitive(primitive, atoms)) if primitive.purity() == Purity::Pure => {
                let is_intermediate =
                    locals[*var].name.is_none() && uses.get(var) == Some(&1) && used_here.contains(var);
                Some(*var).filter(|var| {
                    is_intermediate && is_scalar(&Atom::Var(*var)) && atoms.iter().all(is_scalar)
                })
            }
            _ => None,
        };
        steps.push(statement);
        match sinks {
            Some(var) => _ = waiting.insert(var, steps),
            None => block.statements.extend(steps),
        }
    }
    block.statements.extend(release(block.tail.uses(), &mut waiting));
}

struct Tidier<'a> {
    program: &'a ir::Program,
    locals: Arena<Local>,
    aliases: FxHashMap<Var, Var>,
    /// The variables whose parts are in scope, innermost last.
    known: IndexMap<Var, Parts>,
    /// How many jumps to each label are left.
    jumps: FxHashMap<Label, usize>,
}

/// How a block goes on, once its statements have been tidied.
enum Rest<'a> {
    Done(Tail),
    /// With another block's statements, since that is the only way forward.
    Inline(&'a ir::Block),
}

impl<'a> Tidier<'a> {
    fn without_units(&self, vars: &[Var]) -> Vec<Var> {
        vars.iter().copied().filter(|var| self.locals[*var].ty != Ty::UNIT).collect()
    }

    fn var(&self, var: Var) -> Var {
        self.aliases.get(&var).copied().unwrap_or(var)
    }

    fn atom(&self, atom: &Atom) -> Atom {
        match atom {
            Atom::Var(var) if self.locals[*var].ty == Ty::UNIT => Atom::UNIT,
            Atom::Var(var) => Atom::Var(self.var(*var)),
            literal => literal.clone(),
        }
    }

    fn atoms(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    fn arguments(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|atom| self.atom(atom)).filter(|atom| *atom != Atom::UNIT).collect()
    }

    fn expr(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Atom(atom) => Expr::Atom(self.atom(atom)),
            Expr::Construct(Ty::UNIT, ..) => Expr::Atom(Atom::UNIT),
            Expr::Construct(ty, variant, atoms) => Expr::Construct(*ty, *variant, self.atoms(atoms)),
            Expr::List(ty, atoms) if atoms.is_empty() => Expr::Construct(*ty, ir::NIL, Vec::new()),
            Expr::List(ty, atoms) => Expr::List(*ty, self.atoms(atoms)),
            Expr::Call(callee, atoms) => Expr::Call(*callee, self.arguments(atoms)),
            Expr::Primitive(primitive, atoms) => Expr::Primitive(*primitive, self.atoms(atoms)),
            Expr::Intrinsic(intrinsic, atoms) => Expr::Intrinsic(*intrinsic, self.atoms(atoms)),
            Expr::Global(global) => Expr::Global(*global),
            Expr::Effect(..) => unreachable!("the CPS transform leaves no effects"),
        }
    }

    fn alias(&mut self, var: Var, original: Var) {
        if self.locals[original].name.is_none() {
            self.locals[original].name = self.locals[var].name.clone();
        }
        self.aliases.insert(var, original);
    }

    /// `matched` is a variable whose parts the block starts with.
    fn block(&mut self, block: &'a ir::Block, matched: Option<(Var, &Parts)>) -> Block {
        let scope = self.known.len();
        self.known.extend(matched.map(|(var, parts)| (var, parts.clone())));
        let mut statements = Vec::new();
        let tail = self.inline(block, &mut statements);
        self.known.truncate(scope);
        Block::new(statements, tail)
    }

    /// Adds the statements of a block to `out`.
    fn inline(&mut self, mut block: &'a ir::Block, out: &mut Vec<Statement>) -> Tail {
        loop {
            match self.sequence(block, out) {
                Rest::Done(tail) => return tail,
                Rest::Inline(next) => block = next,
            }
        }
    }

    fn sequence(&mut self, block: &'a ir::Block, out: &mut Vec<Statement>) -> Rest<'a> {
        for statement in &block.statements {
            match statement {
                ir::Statement::Let(var, expr) => match self.expr(expr) {
                    expr if diverges(self.program, &expr) => return Rest::Done(Tail::Return(expr)),
                    expr => self.define(*var, expr, out),
                },
                ir::Statement::Unpack(fields, var) => self.unpack(self.var(*var), 0, fields, out),
                ir::Statement::Join { label, params, body } => {
                    let (scope, start) = (self.known.len(), out.len());
                    let tail = self.inline(body, out);
                    match (self.jumps.get(label), tail) {
                        (None, tail) => return Rest::Done(tail),
                        (Some(1), Tail::Jump(target, atoms)) if target == *label => {
                            let params = self.without_units(params).into_iter();
                            params
                                .zip(atoms)
                                .for_each(|(param, atom)| self.define(param, Expr::Atom(atom), out));
                        }
                        (_, tail) => {
                            self.known.truncate(scope);
                            let body = Block::new(out.split_off(start), tail);
                            let (label, params) = (*label, self.without_units(params));
                            out.push(
                                Action::Join { label, params, body, after: Live::default() }.statement(),
                            );
                        }
                    }
                }
            }
        }
        self.tail(&block.tail, out)
    }

    fn define(&mut self, var: Var, expr: Expr, out: &mut Vec<Statement>) {
        match expr {
            Expr::Atom(Atom::Var(original)) => self.alias(var, original),
            Expr::Atom(Atom::UNIT) => {}
            expr => out.push(Action::Let(var, expr).statement()),
        }
    }

    fn unpack(&mut self, var: Var, variant: usize, fields: &[Var], out: &mut Vec<Statement>) {
        if let Some(parts) = self.known.get(&var).cloned() {
            fields.iter().zip(&*parts.fields).for_each(|(field, original)| self.alias(*field, *original));
        } else if !fields.is_empty() {
            let parts = Parts { variant, fields: fields.into() };
            self.known.insert(var, parts.clone());
            out.push(Action::Unpack(var, parts).statement());
        }
    }

    fn tail(&mut self, tail: &'a ir::Tail, out: &mut Vec<Statement>) -> Rest<'a> {
        Rest::Done(match tail {
            ir::Tail::Return(expr) => {
                let returns_last = |last: &mut Statement| {
                    matches!((&last.action, expr), (Action::Let(var, _), Expr::Atom(Atom::Var(returned)))
                        if *var == self.var(*returned))
                };
                match out.pop_if(returns_last).map(|last| last.action) {
                    Some(Action::Let(_, last)) => Tail::Return(last),
                    _ => Tail::Return(self.expr(expr)),
                }
            }
            ir::Tail::Jump(label, atoms) => {
                *self.jumps.entry(*label).or_default() += 1;
                let atoms = self.arguments(atoms);
                // A value that is only handed on needs no `let` for its name.
                if let (Some(Statement { action: Action::Let(var, _), .. }), [only]) =
                    (out.last(), &atoms[..])
                    && *only == Atom::Var(*var)
                {
                    self.locals[*var].name = None;
                }
                Tail::Jump(*label, atoms)
            }
            ir::Tail::If(Atom::Literal(Literal::Bool(truth)), yes, no) => {
                return Rest::Inline(if *truth { yes } else { no });
            }
            ir::Tail::If(condition, yes, no) => Tail::If(
                self.atom(condition),
                Box::new(self.block(yes, None)),
                Box::new(self.block(no, None)),
            ),
            ir::Tail::Match(var, arms, default) => {
                return self.branch(self.var(*var), arms, default.as_deref(), out);
            }
            ir::Tail::Switch(_, arms, default) if arms.is_empty() => return Rest::Inline(default),
            ir::Tail::Switch(atom, arms, default) => {
                let mut seen = FxHashSet::default();
                let arms = arms.iter().filter(|(key, _)| seen.insert(*key));
                let arms = arms.map(|(key, arm)| (*key, self.block(arm, None))).collect();
                Tail::Switch(self.atom(atom), arms, Box::new(self.block(default, None)))
            }
            ir::Tail::Unreachable => Tail::Unreachable,
        })
    }

    fn branch(
        &mut self,
        var: Var,
        arms: &'a [ir::Arm],
        default: Option<&'a ir::Block>,
        out: &mut Vec<Statement>,
    ) -> Rest<'a> {
        let ty = self.locals[var].ty;
        let known = self.known.get(&var).map(|parts| parts.variant);
        let mut seen = FxHashSet::default();
        let possible =
            |arm: &&ir::Arm| known.is_none_or(|known| known == arm.variant) && seen.insert(arm.variant);
        let arms: Vec<&ir::Arm> = arms.iter().filter(possible).collect();
        let variants = if known.is_some() { 1 } else { self.program.types.variant_count(ty).unwrap_or(0) };
        let default = default.filter(|_| arms.len() < variants);
        match (&arms[..], default) {
            ([], None) => return Rest::Done(Tail::Unreachable),
            ([], Some(default)) => return Rest::Inline(default),
            ([only], None) => {
                self.unpack(var, only.variant, &only.fields, out);
                return Rest::Inline(&only.body);
            }
            _ => {}
        }
        if let Some(success) = self.success(ty, &arms, default) {
            out.push(Action::Try(success.fields[0], var).statement());
            return Rest::Inline(&success.body);
        }
        let unreachable = (arms.len() < variants).then(|| Block::new(Vec::new(), Tail::Unreachable));
        let arms = arms.into_iter().map(|arm| {
            let parts = Parts { variant: arm.variant, fields: Rc::from(&arm.fields[..]) };
            let body = self.block(&arm.body, Some((var, &parts)));
            (parts, body)
        });
        let arms = arms.collect();
        let default = default.map(|default| self.block(default, None)).or(unreachable);
        Rest::Done(Tail::Match(var, arms, default.map(Box::new)))
    }

    /// The arm for `Ok` or `Some`, if the other one only returns the `Err` or `None` that it got.
    fn success(&self, ty: Ty, arms: &[&'a ir::Arm], default: Option<&ir::Block>) -> Option<&'a ir::Arm> {
        let types = &self.program.types;
        let failure = match types[ty] {
            Type::Result(..) => ir::ERR,
            Type::Option(_) => ir::NONE,
            _ => return None,
        };
        let (fields, body) = match arms.iter().find(|arm| arm.variant == failure) {
            Some(arm) => (&arm.fields[..], &arm.body),
            None => (&[][..], default?),
        };
        let ir::Tail::Return(Expr::Construct(result, variant, atoms)) = &body.tail else { return None };
        let same_kind = match (&types[ty], &types[*result]) {
            (Type::Result(_, given), Type::Result(_, returned)) => given == returned,
            (given, returned) => matches!((given, returned), (Type::Option(_), Type::Option(_))),
        };
        let passed = fields.iter().map(|field| self.atom(&Atom::Var(*field))).eq(self.atoms(atoms));
        let propagates = same_kind && *variant == failure && passed && body.statements.is_empty();
        arms.iter().copied().find(|arm| propagates && arm.variant != failure)
    }
}
