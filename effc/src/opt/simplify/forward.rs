//! The forward pass: copies a function while it propagates constants and constructors, takes the
//! branches that those decide, and inlines calls. Every variable and label of the copy is fresh.

use super::fold::fold;
use super::inlining::{Choice, Inlining, Site};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Literal, Primitive};
use crate::ir::*;

const LONGEST_LOOK_BACK: usize = 16;

#[derive(Clone)]
enum Known {
    Variant(usize, Vec<Atom>),
    Literal(Literal),
    Not(Atom),
}

/// A function whose body is being copied: the one that is being simplified, or one inlined in it.
struct Frame<'f> {
    function: &'f Function,
    vars: FxHashMap<Var, Atom>,
    labels: FxHashMap<Label, Label>,
    /// Where its result goes, if not to the caller of the whole.
    returns: Option<Label>,
    /// How many variables there were before it, if it is named and inlined. Those keep their own names, or none.
    foreign: usize,
}

impl Frame<'_> {
    fn stand_for(&mut self, var: Var, atom: Atom) {
        self.vars.insert(var, if self.function.locals[var].ty == Ty::UNIT { Atom::UNIT } else { atom });
    }
}

struct Forward<'a> {
    program: &'a Program,
    inlining: &'a mut Inlining,
    b: Builder,
    known: FxHashMap<Var, Known>,
    /// The variables that are bound to the result of an expression.
    computed: FxHashSet<Var>,
    /// The comparisons whose results are in scope, and the globals that statements in scope have set.
    available: FxHashMap<Expr, Atom>,
    jumps: FxHashMap<Label, usize>,
    /// The functions that are being copied, outermost first.
    stack: Vec<FunctionId>,
    /// The variables that hold the continuation which is to be exposed.
    exposed: FxHashSet<Var>,
    size: usize,
    inlined: bool,
}

/// Control does not get past the statement, which ends its block like this.
struct Ends(Tail);

/// The copy, and whether anything was inlined. Calls that receive the parameter `expose`, or
/// something built from it, are inlined if at all possible.
pub fn forward(
    program: &Program,
    inlining: &mut Inlining,
    id: FunctionId,
    expose: Option<usize>,
) -> (Function, bool) {
    let (function, mut b) = (&program.functions[id], Builder::default());
    let args = b.params_of(function);
    let exposed = expose.and_then(|index| args[index].as_var()).into_iter().gather();
    let (known, jumps, size) = (FxHashMap::default(), FxHashMap::default(), function.body.size());
    let mut forward = Forward {
        program,
        inlining,
        b,
        known,
        computed: FxHashSet::default(),
        available: FxHashMap::default(),
        jumps,
        stack: Vec::new(),
        exposed,
        size,
        inlined: false,
    };
    let tail = forward.enter(id, args, None);
    (forward.b.finish(&function.name, function.origin.clone(), function.result, tail), forward.inlined)
}

impl Forward<'_> {
    fn enter(&mut self, id: FunctionId, args: Vec<Atom>, returns: Option<Label>) -> Tail {
        let function = &self.program.functions[id];
        let is_guest = function.origin.binder.is_some() && !self.stack.is_empty();
        let (vars, labels, foreign) =
            (FxHashMap::default(), FxHashMap::default(), usize::from(is_guest) * self.b.locals.len());
        let mut frame = Frame { function, vars, labels, returns, foreign };
        for (&param, arg) in function.params.iter().zip(args) {
            // An argument that is an intermediate result reads better in place than under the callee's name.
            // A function that the source names has its own words for things, which would mislead in its caller.
            if function.origin.binder.is_none()
                && arg.as_var().is_some_and(|var| !self.computed.contains(&var))
            {
                self.lend_name(&function.locals[param], &arg);
            }
            frame.stand_for(param, arg);
        }
        self.stack.push(id);
        let tail = self.block(&mut frame, &function.body);
        self.stack.pop();
        tail
    }

    fn atom(&self, frame: &Frame, atom: &Atom) -> Atom {
        let Atom::Var(var) = atom else { return atom.clone() };
        let atom = &frame.vars[var];
        match atom.as_var().and_then(|var| self.known.get(&var)) {
            Some(Known::Literal(literal)) => Atom::Literal(literal.clone()),
            _ => atom.clone(),
        }
    }

    fn known(&self, atom: &Atom) -> Option<Known> {
        match atom {
            Atom::Literal(literal) => Some(Known::Literal(literal.clone())),
            Atom::Var(var) => self.known.get(var).cloned(),
        }
    }

    fn lend_name(&mut self, local: &Local, atom: &Atom) {
        if let Atom::Var(copy) = *atom
            && self.b.locals[copy].name.is_none()
        {
            self.b.locals[copy].name = local.name.clone();
        }
    }

    /// Lets `vars` stand for `atoms`, which take their names if they have none.
    fn alias_all(&mut self, frame: &mut Frame, vars: &[Var], atoms: Vec<Atom>) {
        for (&var, atom) in vars.iter().zip(atoms) {
            if atom.as_var().is_some_and(|copy| copy.into_raw().into_u32() as usize >= frame.foreign) {
                self.lend_name(&frame.function.locals[var], &atom);
            }
            frame.stand_for(var, atom);
        }
    }

    fn fresh(&mut self, frame: &Frame, vars: &[Var]) -> Vec<Var> {
        vars.iter().map(|&var| self.b.locals.alloc(frame.function.locals[var].clone())).gather()
    }

    fn learn_fields(&mut self, var: Var, variant: usize, fields: &[Var]) {
        let field =
            |&field: &Var| if self.b.locals[field].ty == Ty::UNIT { Atom::UNIT } else { Atom::Var(field) };
        self.known.insert(var, Known::Variant(variant, fields.iter().map(field).gather()));
    }

    /// A block of its own, in which the `subject` is known to be something more.
    fn nested(&mut self, subject: Option<Var>, build: impl FnOnce(&mut Self) -> Tail) -> Block {
        let before = subject.and_then(|var| self.known.get(&var).cloned());
        let outer = std::mem::take(&mut self.b.statements);
        let tail = build(self);
        let block = self.close(0, tail);
        self.b.statements = outer;
        if let Some(var) = subject {
            self.known.remove(&var);
            self.known.put_all(before.map(|known| (var, known)));
        }
        block
    }

    /// Makes a block of the statements from `start` on, and forgets what they have shown.
    fn close(&mut self, start: usize, tail: Tail) -> Block {
        let statements = self.b.statements.split_off(start);
        for statement in &statements {
            match statement {
                Statement::Unpack(_, var) => _ = self.known.remove(var),
                Statement::Let(_, test @ Expr::Primitive(..)) => _ = self.available.remove(test),
                Statement::Let(_, Expr::Intrinsic(Intrinsic::SetGlobal(global), _)) => {
                    _ = self.available.remove(&Expr::Global(*global))
                }
                _ => {}
            }
        }
        Block { statements, tail }
    }

    fn assuming(&mut self, frame: &mut Frame, subject: &Atom, literal: Literal, block: &Block) -> Block {
        self.nested(subject.as_var(), |this| {
            this.known.insert(subject.var(), Known::Literal(literal));
            this.block(frame, block)
        })
    }

    fn block(&mut self, frame: &mut Frame, block: &Block) -> Tail {
        match block.statements.iter().try_for_each(|statement| self.statement(frame, statement)) {
            Ok(()) => self.tail(frame, &block.tail),
            Err(Ends(tail)) => tail,
        }
    }

    fn statement(&mut self, frame: &mut Frame, statement: &Statement) -> Result<(), Ends> {
        let values = match statement {
            Statement::Let(var, expr) => {
                let expr = self.expr(frame, expr);
                vec![self.bind(frame.function.locals[*var].ty, expr)?]
            }
            Statement::Unpack(fields, var) => self.unpack(frame, fields, &self.atom(frame, &Atom::Var(*var))),
            Statement::Join { label, params, body } => {
                let params = self.fresh(frame, params);
                self.join(params, |this, copy| {
                    frame.labels.insert(*label, copy);
                    this.block(frame, body)
                })?
            }
        };
        self.alias_all(frame, statement.bound(), values);
        Ok(())
    }

    fn unpack(&mut self, frame: &Frame, fields: &[Var], value: &Atom) -> Vec<Atom> {
        match self.known(value) {
            Some(Known::Variant(_, values)) => values,
            _ if fields.is_empty() => Vec::new(),
            _ => {
                let fields = self.fresh(frame, fields);
                self.learn_fields(value.var(), 0, &fields);
                self.b.statements.push(Statement::Unpack(fields.clone(), value.var()));
                atoms(&fields)
            }
        }
    }

    /// The values that reach the label. If control only falls through to it, no join is needed.
    fn join(
        &mut self,
        params: Vec<Var>,
        build: impl FnOnce(&mut Self, Label) -> Tail,
    ) -> Result<Vec<Atom>, Ends> {
        let (label, start) = (self.b.label(), self.b.statements.len());
        let tail = build(self, label);
        match (self.jumps.remove(&label), tail) {
            (None, tail) => Err(Ends(tail)),
            (Some(1), Tail::Jump(target, values)) if target == label => Ok(values),
            (_, tail) => {
                let (body, values) = (self.close(start, tail), atoms(&params));
                self.b.statements.push(Statement::Join { label, params, body });
                Ok(values)
            }
        }
    }

    fn jump(&mut self, label: Label, values: Vec<Atom>) -> Tail {
        *self.jumps.entry(label).or_default() += 1;
        Tail::Jump(label, values)
    }

    fn expr(&self, frame: &Frame, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        expr.args_mut().iter_mut().for_each(|arg| *arg = self.atom(frame, arg));
        let constant = match &expr {
            Expr::Primitive(primitive, args) => fold(*primitive, args).or_else(|| self.decided(&expr)),
            Expr::Global(global) => {
                self.inlining.constant(*global).or_else(|| self.available.get(&expr).cloned())
            }
            Expr::Intrinsic(Intrinsic::WriteCell, args) if self.has_just_read(&args[0], &args[1]) => {
                Some(Atom::UNIT)
            }
            Expr::Construct(Ty::UNIT, ..) => Some(Atom::UNIT),
            Expr::Intrinsic(Intrinsic::SetGlobal(global), _) if !self.inlining.is_read(*global) => {
                Some(Atom::UNIT)
            }
            _ => None,
        };
        constant.map_or(expr, Expr::Atom)
    }

    /// Whether `value` was read from `cell` in this block, with nothing since that could write to it.
    fn has_just_read(&self, cell: &Atom, value: &Atom) -> bool {
        let is_harmless = |statement: &&Statement| {
            use Expr::{Construct, Primitive};
            matches!(statement, Statement::Unpack(..) | Statement::Let(_, Construct(..) | Primitive(..)))
        };
        match self.b.statements.iter().rev().take(LONGEST_LOOK_BACK).find(|statement| !is_harmless(statement))
        {
            Some(Statement::Let(var, Expr::Intrinsic(Intrinsic::ReadCell, args))) => {
                args[0] == *cell && *value == Atom::Var(*var)
            }
            _ => false,
        }
    }

    /// The result of a comparison on which the code has already branched.
    fn decided(&self, test: &Expr) -> Option<Atom> {
        match self.known(self.available.get(test)?)? {
            Known::Literal(result) => Some(Atom::Literal(result)),
            _ => None,
        }
    }

    fn holds_exposed(&self, args: &[Atom]) -> bool {
        !self.exposed.is_empty()
            && args.iter().filter_map(Atom::as_var).any(|var| self.exposed.contains(&var))
    }

    /// Whether to inline `expr`, which is in tail position if `is_tail`.
    fn inlines(&mut self, expr: &Expr, is_tail: bool) -> bool {
        let Expr::Call(callee, args) = expr else { return false };
        let choice = |arg| match self.known(arg)? {
            Known::Variant(variant, _) => Some(Choice::Variant(variant)),
            Known::Literal(Literal::Int(number)) => Some(Choice::Number(number)),
            Known::Literal(Literal::Bool(truth)) => Some(Choice::Number(truth.into())),
            Known::Literal(_) => Some(Choice::Constant),
            Known::Not(_) => None,
        };
        let known = args.iter().map(choice).gather();
        let site =
            Site { stack: &self.stack, size: self.size, known, is_tail, exposes: self.holds_exposed(args) };
        let growth = self.inlining.decide(self.program, *callee, &site);
        self.size += growth.unwrap_or(0);
        self.inlined |= growth.is_some();
        growth.is_some()
    }

    fn bind(&mut self, ty: Ty, expr: Expr) -> Result<Atom, Ends> {
        let inlines = self.inlines(&expr, false);
        let known = match expr {
            Expr::Call(callee, args) if inlines => {
                let result = self.b.temporary(ty);
                let results = self.join(vec![result], |this, label| this.enter(callee, args, Some(label)));
                return Ok(results?.remove(0));
            }
            Expr::Construct(_, variant, ref fields) => Some(Known::Variant(variant, fields.clone())),
            Expr::Primitive(Primitive::Not, ref args) => Some(Known::Not(args[0].clone())),
            Expr::Intrinsic(Intrinsic::SetGlobal(global), ref args) => {
                self.available.insert(Expr::Global(global), args[0].clone());
                None
            }
            _ => None,
        };
        let exposed = known.is_some() && self.holds_exposed(expr.args());
        let is_computed = !matches!(expr, Expr::Atom(_));
        let test = matches!(expr, Expr::Primitive(primitive, _) if primitive.is_test()).then(|| expr.clone());
        let value = self.b.bind(ty, expr);
        self.computed.put_all(value.as_var().filter(|_| is_computed));
        self.available.put_all(test.map(|test| (test, value.clone())));
        if let (Atom::Var(var), Some(known)) = (&value, known) {
            self.known.insert(*var, known);
            self.exposed.put_all(exposed.then_some(*var));
        }
        match ty {
            Ty::NEVER => Err(Ends(Tail::Unreachable)),
            Ty::UNIT => Ok(Atom::UNIT),
            _ => Ok(value),
        }
    }

    fn tail(&mut self, frame: &mut Frame, tail: &Tail) -> Tail {
        match tail {
            Tail::Return(expr) => {
                let expr = self.expr(frame, expr);
                match (frame.returns, self.inlines(&expr, frame.returns.is_none()), expr) {
                    (returns, true, Expr::Call(callee, args)) => self.enter(callee, args, returns),
                    (None, _, expr) => Tail::Return(expr),
                    (Some(label), _, expr @ Expr::Call(..)) => {
                        let value = self.b.bind(frame.function.result, expr);
                        self.jump(label, vec![value])
                    }
                    (Some(label), _, expr) => match self.bind(frame.function.result, expr) {
                        Ok(value) => self.jump(label, vec![value]),
                        Err(Ends(tail)) => tail,
                    },
                }
            }
            Tail::Jump(label, args) => {
                self.jump(frame.labels[label], args.iter().map(|arg| self.atom(frame, arg)).gather())
            }
            Tail::If(condition, yes, no) => self.branch(frame, self.atom(frame, condition), yes, no),
            Tail::Match(var, arms, default) => {
                self.matching(frame, self.atom(frame, &Atom::Var(*var)), arms, default.as_deref())
            }
            Tail::Switch(value, arms, default) => match self.atom(frame, value) {
                Atom::Literal(literal) => {
                    let taken = arms.iter().find(|arm| Literal::Int(arm.0) == literal);
                    self.block(frame, taken.map_or(default, |arm| &arm.1))
                }
                value => {
                    let arm = |&(n, ref body)| (n, self.assuming(frame, &value, Literal::Int(n), body));
                    let arms = arms.iter().map(arm).gather();
                    Tail::Switch(value, arms, Box::new(self.nested(None, |this| this.block(frame, default))))
                }
            },
            Tail::Unreachable => Tail::Unreachable,
        }
    }

    fn branch(&mut self, frame: &mut Frame, condition: Atom, yes: &Block, no: &Block) -> Tail {
        match self.known(&condition) {
            Some(Known::Literal(literal)) => {
                self.block(frame, if literal == Literal::Bool(true) { yes } else { no })
            }
            Some(Known::Not(negated)) => self.branch(frame, negated, no, yes),
            _ => {
                let [yes, no] = [(true, yes), (false, no)]
                    .map(|(holds, block)| self.assuming(frame, &condition, Literal::Bool(holds), block));
                Tail::branch(condition, yes, no)
            }
        }
    }

    fn matching(&mut self, frame: &mut Frame, value: Atom, arms: &[Arm], default: Option<&Block>) -> Tail {
        let is_product = self.program.types.variant_count(self.b.type_of(&value)) == Some(1);
        let taken = match (self.known(&value), arms.first()) {
            (Some(Known::Variant(variant, fields)), _) => {
                // A dispatch has its arms in order, and may have thousands.
                let in_order = arms.get(variant).into_iter();
                in_order.chain(arms).find(|arm| arm.variant == variant).map(|arm| (arm, fields))
            }
            (_, Some(arm)) if is_product => Some((arm, self.unpack(frame, &arm.fields, &value))),
            (_, None) => None,
            _ => return self.undecided(frame, value.var(), arms, default),
        };
        match (taken, default) {
            (Some((arm, fields)), _) => {
                self.alias_all(frame, &arm.fields, fields);
                self.block(frame, &arm.body)
            }
            (None, Some(default)) => self.block(frame, default),
            (None, None) => Tail::Unreachable,
        }
    }

    fn undecided(&mut self, frame: &mut Frame, var: Var, arms: &[Arm], default: Option<&Block>) -> Tail {
        let arm = |arm: &Arm| {
            let fields = self.fresh(frame, &arm.fields);
            let body = self.nested(Some(var), |this| {
                this.learn_fields(var, arm.variant, &fields);
                this.alias_all(frame, &arm.fields, atoms(&fields));
                this.block(frame, &arm.body)
            });
            Arm { variant: arm.variant, fields, body }
        };
        let arms = arms.iter().map(arm).gather();
        let default = default.map(|default| self.nested(None, |this| this.block(frame, default)));
        Tail::Match(var, arms, default.map(Box::new))
    }
}
