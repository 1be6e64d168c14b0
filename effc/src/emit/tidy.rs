//! From the IR to the emitter's tree. This removes whatever rustc would call unreachable, along
//! with aliases, unit values and repeated matches, and finds the matches that are Rust's `?`.

use std::iter::zip;
use std::rc::Rc;

use la_arena::Arena;

use super::conditions::merge_conditions;
use super::tree::{Action, Block, Function, Live, Parts, Statement, Tail, variables};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Literal, Primitive, Purity};
use crate::ir::{self, Atom, Expr, FunctionId, Intrinsic, Label, Local, Ty, Type, Var};

pub type Functions = FxHashMap<FunctionId, Function>;

/// The functions that the entries reach.
pub fn tidy(program: &ir::Program) -> Functions {
    let mut functions = Functions::default();
    ir::components(&program.entries, |id| {
        let function = functions.entry(id).or_insert(tidy_function(program, &program.functions[id]));
        function.body.all_callees().gather()
    });
    functions.arrange_by(|key, _| *key);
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
    let (aliases, known, jumps) = Default::default();
    let mut tidier = Tidier { program, locals: function.locals.clone(), aliases, known, jumps };
    let mut body = tidier.block(&function.body);
    merge_conditions(&mut body, &mut tidier.locals);
    let uses = body.count_uses();
    body.for_each_mut(&mut |block| {
        sink_arithmetic(block, &tidier.locals, &uses);
        sink_past_unpacking(block, &tidier.locals, &uses);
        sink_into_joins(block, &tidier.locals, &uses);
    });
    let params = tidier.without_units(&function.params);
    Function { locals: tidier.locals, params, result: function.result, body }
}

/// Moves each step of arithmetic that has no name down to its one use, if that is in the same block,
/// so that it can be nested there. A constructor that holds nothing with a count is such a step too.
fn sink_arithmetic(block: &mut Block, locals: &Arena<Local>, uses: &FxHashMap<Var, usize>) {
    let is_scalar = |atom: &Atom| [Ty::BOOL, Ty::CHAR, Ty::FLOAT, Ty::INT].contains(&atom.ty(locals));
    let used_here: FxHashSet<Var> = block.uses().gather();
    let mut waiting: FxHashMap<Var, Vec<Statement>> = FxHashMap::default();
    // The first run is extended in place, so that a long chain takes linear time.
    let release = |vars: Vec<Var>, waiting: &mut FxHashMap<Var, Vec<Statement>>| {
        let mut runs = vars.iter().filter_map(|var| waiting.remove(var));
        let mut steps = runs.next().unwrap_or_default();
        steps.put_all(runs.flatten());
        steps
    };
    for statement in std::mem::take(&mut block.statements) {
        let steps = release(statement.action.uses(), &mut waiting);
        if let Action::Let(var, expr) = &statement.action
            && (locals[*var].name.is_none() && uses.get(var) == Some(&1) && used_here.contains(var))
            && match expr {
                Expr::Primitive(primitive, atoms) if primitive.purity() == Purity::Pure => {
                    atoms.iter().chain([&Atom::Var(*var)]).all(is_scalar)
                }
                Expr::Construct(_, _, atoms) => atoms.iter().all(|it| it.as_var().is_none() || is_scalar(it)),
                _ => false,
            }
        {
            waiting.entry(*var).or_insert(steps).push(statement);
        } else {
            block.statements.put_all(steps.into_iter().chain([statement]));
        }
    }
    block.statements.put_all(release(block.tail.uses(), &mut waiting));
}

/// Takes a value apart before the constructors just above, so that those can be nested in their uses.
fn sink_past_unpacking(block: &mut Block, locals: &Arena<Local>, uses: &FxHashMap<Var, usize>) {
    for position in 0..block.statements.len() {
        let Action::Unpack(subject, _) = block.statements[position].action else { continue };
        let can_follow = |statement: &&Statement| match &statement.action {
            Action::Let(var, Expr::Construct(_, _, atoms)) => {
                locals[*var].name.is_none()
                    && uses.get(var) == Some(&1)
                    && *var != subject
                    && !atoms.contains(&subject.into())
            }
            _ => false,
        };
        let count = block.statements[..position].iter().rev().take_while(can_follow).count();
        block.statements[position - count..=position].rotate_right(1);
    }
}

/// Moves the intermediate results just before a join into it, if it starts with their one use. `a < b && c` is
/// such a join.
fn sink_into_joins(block: &mut Block, locals: &Arena<Local>, uses: &FxHashMap<Var, usize>) {
    fn first_uses(block: &Block) -> Vec<Var> {
        match block.statements.first().map(|statement| &statement.action) {
            Some(Action::Join { body, .. }) => first_uses(body),
            Some(action) => action.uses(),
            None => block.tail.uses(),
        }
    }
    for mut statement in std::mem::take(&mut block.statements) {
        if let Action::Join { body, .. } = &mut statement.action {
            let (mut wanted, mut moved) = (first_uses(body), Vec::new());
            while let Some(Action::Let(var, expr)) = block.statements.last().map(|last| &last.action)
                && (locals[*var].name.is_none() && uses.get(var) == Some(&1) && wanted.contains(var))
            {
                wanted.extend(variables(expr.args()));
                moved.extend(block.statements.pop());
            }
            body.statements.splice(..0, moved.into_iter().rev());
        }
        block.statements.push(statement);
    }
}

struct Tidier<'a> {
    program: &'a ir::Program,
    locals: Arena<Local>,
    aliases: FxHashMap<Var, Var>,
    /// The variables whose parts are in scope, innermost last.
    known: FxHashMap<Var, Parts>,
    /// How many jumps to each label are left.
    jumps: FxHashMap<Label, usize>,
}

impl Tidier<'_> {
    fn without_units(&self, vars: &[Var]) -> Vec<Var> {
        vars.iter().copied().filter(|var| self.locals[*var].ty != Ty::UNIT).gather()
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

    fn arguments(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|atom| self.atom(atom)).filter(|atom| *atom != Atom::UNIT).gather()
    }

    fn expr(&self, expr: &Expr) -> Expr {
        let mut expr = match expr {
            Expr::Construct(Ty::UNIT, ..) => Expr::Atom(Atom::UNIT),
            Expr::List(ty, atoms) if atoms.is_empty() => Expr::Construct(*ty, ir::NIL, Vec::new()),
            Expr::Call(callee, atoms) => Expr::Call(*callee, self.arguments(atoms)),
            _ => expr.clone(),
        };
        expr.args_mut().iter_mut().for_each(|atom| *atom = self.atom(atom));
        expr
    }

    fn alias(&mut self, var: Var, original: Var) {
        if self.locals[original].name.is_none() {
            self.locals[original].name = self.locals[var].name.clone();
        }
        self.aliases.insert(var, original);
    }

    fn block(&mut self, block: &ir::Block) -> Block {
        let (scope, mut statements) = (self.known.len(), Vec::new());
        let tail = self.inline(block, &mut statements);
        self.known.truncate(scope);
        Block::new(statements, tail)
    }

    /// Adds the statements of a block to `out`.
    fn inline(&mut self, block: &ir::Block, out: &mut Vec<Statement>) -> Tail {
        for statement in &block.statements {
            match statement {
                ir::Statement::Let(var, expr) => match self.expr(expr) {
                    expr if diverges(self.program, &expr) => return Tail::Return(expr),
                    expr => self.define(*var, expr, out),
                },
                ir::Statement::Unpack(fields, var) => self.unpack(self.var(*var), 0, fields, out),
                &ir::Statement::Join { label, ref params, ref body } => {
                    let (scope, start, params) = (self.known.len(), out.len(), self.without_units(params));
                    match (self.inline(body, out), self.jumps.get(&label)) {
                        // Nothing reaches what follows.
                        (tail, None) => return tail,
                        // What follows is only reached from the end of the body.
                        (Tail::Jump(target, atoms), Some(1)) if target == label => {
                            zip(params, atoms)
                                .for_each(|(param, atom)| self.define(param, Expr::Atom(atom), out));
                        }
                        (tail, Some(_)) => {
                            self.known.truncate(scope);
                            let (body, after) = (Block::new(out.split_off(start), tail), Live::default());
                            out.push(Action::Join { label, params, body, after }.statement());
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

    fn tail(&mut self, tail: &ir::Tail, out: &mut Vec<Statement>) -> Tail {
        match tail {
            ir::Tail::Return(expr) => {
                let returned =
                    if let Expr::Atom(Atom::Var(var)) = expr { Some(self.var(*var)) } else { None };
                let is_returned =
                    |it: &mut Statement| matches!(it.action, Action::Let(var, _) if returned == Some(var));
                match out.pop_if(is_returned).map(|last| last.action) {
                    Some(Action::Let(_, last)) => Tail::Return(last),
                    _ => Tail::Return(self.expr(expr)),
                }
            }
            ir::Tail::Jump(label, atoms) => {
                *self.jumps.entry(*label).or_default() += 1;
                let atoms = self.arguments(atoms);
                // A value that is only handed on needs no `let` for its name.
                if let Some(Statement { action: Action::Let(var, _), .. }) = out.last()
                    && atoms == [Atom::Var(*var)]
                {
                    self.locals[*var].name = None;
                }
                Tail::Jump(*label, atoms)
            }
            ir::Tail::If(Atom::Literal(Literal::Bool(truth)), yes, no) => {
                self.inline(if *truth { yes } else { no }, out)
            }
            ir::Tail::If(test, yes, no) => {
                Tail::If(self.atom(test), self.block(yes).into(), self.block(no).into())
            }
            ir::Tail::Match(var, arms, default) => self.branch(self.var(*var), arms, default.as_deref(), out),
            ir::Tail::Switch(_, arms, default) if arms.is_empty() => self.inline(default, out),
            ir::Tail::Switch(atom, arms, default) => {
                let mut seen = FxHashSet::default();
                let arms = arms.iter().filter(|(key, _)| seen.insert(*key));
                let arms = arms.map(|(key, arm)| (*key, self.block(arm))).gather();
                Tail::Switch(self.atom(atom), arms, self.block(default).into())
            }
            ir::Tail::Unreachable => Tail::Unreachable,
        }
    }

    fn branch(
        &mut self,
        var: Var,
        arms: &[ir::Arm],
        default: Option<&ir::Block>,
        out: &mut Vec<Statement>,
    ) -> Tail {
        let ty = self.locals[var].ty;
        let known = self.known.get(&var).map(|parts| parts.variant);
        let mut seen = FxHashSet::default();
        let possible =
            |arm: &&ir::Arm| known.is_none_or(|known| known == arm.variant) && seen.insert(arm.variant);
        let arms: Vec<&ir::Arm> = arms.iter().filter(possible).gather();
        let variants = known.map(|_| 1).or(self.program.types.variant_count(ty)).expect("it has variants");
        let default = default.filter(|_| arms.len() < variants);
        match (&arms[..], default) {
            ([], None) => return Tail::Unreachable,
            ([], Some(default)) => return self.inline(default, out),
            ([only], None) => {
                self.unpack(var, only.variant, &only.fields, out);
                return self.inline(&only.body, out);
            }
            _ => {}
        }
        if let Some(success) = self.success(ty, &arms, default) {
            out.push(Action::Try(success.fields[0], var).statement());
            return self.inline(&success.body, out);
        }
        let unreachable = (arms.len() < variants).then(|| Block::new(Vec::new(), Tail::Unreachable));
        let arms = arms.into_iter().map(|arm| {
            let parts = Parts { variant: arm.variant, fields: Rc::from(&arm.fields[..]) };
            self.known.insert(var, parts.clone());
            (parts, self.block(&arm.body))
        });
        let arms = arms.gather();
        self.known.truncate(self.known.len().saturating_sub(1));
        let default = default.map(|default| self.block(default)).or(unreachable);
        Tail::Match(var, arms, default.map(Box::new))
    }

    /// The arm for `Ok` or `Some`, if the other one only returns the `Err` or `None` that it got.
    fn success<'a>(&self, ty: Ty, arms: &[&'a ir::Arm], default: Option<&ir::Block>) -> Option<&'a ir::Arm> {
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
        let passed =
            fields.iter().map(|field| self.atom(&Atom::Var(*field))).eq(atoms.iter().map(|it| self.atom(it)));
        let propagates = same_kind && *variant == failure && passed && body.statements.is_empty();
        arms.iter().copied().find(|arm| propagates && arm.variant != failure)
    }
}
