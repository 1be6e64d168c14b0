//! Builds a function statement by statement.

use la_arena::Arena;

use super::*;
use crate::collections::{Fill, Gather};
use crate::declarations::PrimitiveType;

#[derive(Default)]
pub struct Builder {
    pub locals: Arena<Local>,
    pub params: Vec<Var>,
    /// Those of the block that is being built.
    pub statements: Vec<Statement>,
    labels: u32,
}

impl Builder {
    /// A builder that knows the variables and labels of `function`, to rewrite its body.
    pub fn extending(function: &Function) -> Self {
        let labels =
            function.body.all_statements().filter_map(Statement::label).max().map_or(0, |last| last.0);
        Builder {
            locals: function.locals.clone(),
            params: function.params.clone(),
            statements: Vec::new(),
            labels,
        }
    }

    pub fn finish(self, name: impl Into<String>, origin: Origin, result: Ty, tail: Tail) -> Function {
        let body = Block { statements: self.statements, tail };
        Function { name: name.into(), origin, locals: self.locals, params: self.params, result, body }
    }

    pub fn type_of(&self, atom: &Atom) -> Ty {
        atom.ty(&self.locals)
    }

    pub fn types_of(&self, atoms: &[Atom]) -> Vec<Ty> {
        atoms.iter().map(|atom| self.type_of(atom)).gather()
    }

    pub fn temporary(&mut self, ty: Ty) -> Var {
        self.locals.alloc(Local { name: None, ty })
    }

    pub fn temporaries(&mut self, types: &[Ty]) -> Vec<Var> {
        types.iter().map(|&ty| self.temporary(ty)).gather()
    }

    pub fn named(&mut self, name: &str, ty: Ty) -> Var {
        self.locals.alloc(Local { name: (!name.is_empty()).then(|| name.into()), ty })
    }

    pub fn param(&mut self, name: &str, ty: Ty) -> Atom {
        let var = self.named(name, ty);
        self.params.push(var);
        Atom::Var(var)
    }

    pub fn params(&mut self, name: &str, types: &[Ty]) -> Vec<Atom> {
        types.iter().map(|&ty| self.param(name, ty)).gather()
    }

    pub fn param_from(&mut self, local: &Local) -> Atom {
        self.param(local.name.as_deref().unwrap_or(""), local.ty)
    }

    /// Parameters with the names and types of `vars` of `function`.
    pub fn params_like(&mut self, function: &Function, vars: &[Var]) -> Vec<Atom> {
        vars.iter().map(|&var| self.param_from(&function.locals[var])).gather()
    }

    pub fn params_of(&mut self, function: &Function) -> Vec<Atom> {
        self.params_like(function, &function.params)
    }

    pub fn alias(&mut self, vars: &[Var], values: Vec<Atom>) {
        self.statements
            .put_all(vars.iter().zip(values).map(|(&var, value)| Statement::Let(var, Expr::Atom(value))));
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    pub fn bind(&mut self, ty: Ty, expr: Expr) -> Atom {
        if let Expr::Atom(atom) = expr {
            return atom;
        }
        let var = self.temporary(ty);
        self.statements.push(Statement::Let(var, expr));
        Atom::Var(var)
    }

    pub fn construct(&mut self, ty: Ty, variant: usize, fields: Vec<Atom>) -> Atom {
        if ty == Ty::UNIT { Atom::UNIT } else { self.bind(ty, Expr::Construct(ty, variant, fields)) }
    }

    pub fn call(&mut self, program: &Program, function: FunctionId, args: Vec<Atom>) -> Atom {
        self.bind(program.functions[function].result, Expr::Call(function, args))
    }

    pub fn intrinsic(&mut self, ty: Ty, intrinsic: Intrinsic, args: Vec<Atom>) -> Atom {
        self.bind(ty, Expr::Intrinsic(intrinsic, args))
    }

    /// A primitive whose result has a base type.
    pub fn primitive<const N: usize>(&mut self, primitive: Primitive, args: [&Atom; N]) -> Atom {
        let PrimitiveType::Base(result) = primitive.signature().1 else {
            unreachable!("it gives a base type")
        };
        self.bind(Ty::of_base(result), Expr::Primitive(primitive, args.map(Atom::clone).into()))
    }

    pub fn fail(&mut self, message: Atom, location: Atom) -> Tail {
        self.intrinsic(Ty::NEVER, Intrinsic::Fail, vec![message, location]);
        Tail::Unreachable
    }

    pub fn block(&mut self, build: impl FnOnce(&mut Self) -> Tail) -> Block {
        let outer = std::mem::take(&mut self.statements);
        let tail = build(self);
        Block { statements: std::mem::replace(&mut self.statements, outer), tail }
    }

    /// Replaces each expression in `body`, which returns a `result`. `rewrite` is given its type too,
    /// and may add statements before it.
    pub fn rewrite_exprs(
        &mut self,
        body: &mut Block,
        result: Ty,
        rewrite: &mut dyn FnMut(&mut Self, Expr, Ty) -> Expr,
    ) {
        body.for_each_block_mut(&mut |block| {
            let Block { statements, tail } = std::mem::take(block);
            *block = self.block(|b| {
                for mut statement in statements {
                    if let Statement::Let(var, expr) = statement {
                        statement = Statement::Let(var, rewrite(b, expr, b.locals[var].ty));
                    }
                    b.statements.push(statement);
                }
                if let Tail::Return(expr) = tail { Tail::Return(rewrite(b, expr, result)) } else { tail }
            });
        });
    }

    /// Replaces each jump to `label` in `body` by what `build` makes of its arguments.
    pub fn replace_jumps(
        &mut self,
        body: &mut Block,
        label: Label,
        mut build: impl FnMut(&mut Self, Vec<Atom>) -> Tail,
    ) {
        body.for_each_block_mut(&mut |block| {
            if let Tail::Jump(target, args) = &mut block.tail
                && *target == label
            {
                let ending = self.block(|b| build(b, std::mem::take(args)));
                block.end_with(ending);
            }
        });
    }

    /// Makes `body` start by building `param` as a `variant` from new variables, and gives those.
    pub fn rebuild(&mut self, types: &Types, body: &mut Block, param: Var, variant: usize) -> Vec<Var> {
        let ty = self.locals[param].ty;
        let fields = self.temporaries(&types.fields(ty, variant));
        body.statements.insert(0, Statement::Let(param, Expr::Construct(ty, variant, atoms(&fields))));
        fields
    }

    /// Adds the statements of `block`, and gives its tail.
    pub fn append(&mut self, block: Block) -> Tail {
        self.statements.put_all(block.statements);
        block.tail
    }

    pub fn arm(
        &mut self,
        variant: usize,
        fields: &[Ty],
        build: impl FnOnce(&mut Self, Vec<Atom>) -> Tail,
    ) -> Arm {
        let fields = self.temporaries(fields);
        let body = self.block(|builder| build(builder, atoms(&fields)));
        Arm { variant, fields, body }
    }

    /// A match on `value` with an arm for every variant.
    pub fn cases(
        &mut self,
        types: &Types,
        value: &Atom,
        mut build: impl FnMut(&mut Self, usize, Vec<Atom>) -> Tail,
    ) -> Tail {
        let ty = self.type_of(value);
        let arm =
            |variant| self.arm(variant, &types.fields(ty, variant), |b, fields| build(b, variant, fields));
        let arms: Vec<Arm> = (0..types.variant_count(ty).expect("only data is matched on")).map(arm).gather();
        if arms.is_empty() { Tail::Unreachable } else { Tail::Match(value.var(), arms, None) }
    }

    /// What the block that `build` makes passes to its label.
    pub fn join(&mut self, types: &[Ty], build: impl FnOnce(&mut Self, Label) -> Tail) -> Vec<Atom> {
        let (label, params) = (self.label(), self.temporaries(types));
        let body = self.block(|builder| build(builder, label));
        let results = atoms(&params);
        self.statements.push(Statement::Join { label, params, body });
        results
    }

    /// The same for one value.
    pub fn choose(&mut self, ty: Ty, build: impl FnOnce(&mut Self, Label) -> Tail) -> Atom {
        self.join(&[ty], build).remove(0)
    }

    /// The fields of a value with one variant.
    pub fn unpack(&mut self, types: &Types, value: &Atom) -> Vec<Atom> {
        let fields = self.temporaries(&types.fields(self.type_of(value), 0));
        let results = atoms(&fields);
        if !fields.is_empty() {
            self.statements.push(Statement::Unpack(fields, value.var()));
        }
        results
    }

    /// A value of the type that [`Types::packed`] gives.
    pub fn pack(&mut self, types: &mut Types, mut parts: Vec<Atom>) -> Atom {
        parts.retain(|part| self.type_of(part) != Ty::UNIT);
        let ty = types.tuple(self.types_of(&parts));
        if parts.len() == 1 { parts.remove(0) } else { self.construct(ty, 0, parts) }
    }

    /// Undoes [`Builder::pack`] of values of the types `parts`.
    pub fn spread(&mut self, types: &Types, packed: &Atom, parts: &[Ty]) -> Vec<Atom> {
        let carried = match parts.iter().filter(|&&part| part != Ty::UNIT).count() {
            1 => vec![packed.clone()],
            _ => self.unpack(types, packed),
        };
        with_units(carried, parts)
    }

    /// The normal outcome with `value`, and with the `state` if the outcome has it.
    pub fn normal(&mut self, types: &mut Types, outcome: &Outcome, value: Atom, state: &[Atom]) -> Atom {
        let ty = outcome.ty(types, self.type_of(&value));
        let parts = [&[value], &state[..outcome.state.len()]].concat();
        let packed = self.pack(types, parts);
        if outcome.exit.is_some() { self.construct(ty, OK, vec![packed]) } else { packed }
    }

    /// The `value` and any state in `result`, an outcome. If it is an exit, `leave` ends the block.
    pub fn observe(
        &mut self,
        types: &Types,
        outcome: &Outcome,
        value: Ty,
        result: &Atom,
        leave: impl FnOnce(&mut Self, Atom) -> Tail,
    ) -> (Atom, Vec<Atom>) {
        let mut packed = result.clone();
        if let Some(exit) = outcome.exit {
            let normal = types.fields(self.type_of(result), OK);
            let split = |b: &mut Self, label| {
                let stay = b.arm(OK, &normal, |_, fields| Tail::Jump(label, fields));
                let leave = b.arm(ERR, &[exit], |b, mut fields| leave(b, fields.remove(0)));
                Tail::Match(result.var(), vec![stay, leave], None)
            };
            packed = self.join(&normal, split).remove(0);
        }
        let mut parts = self.spread(types, &packed, &outcome.parts(value));
        (parts.remove(0), parts)
    }
}

/// Values of the `types`, from the `carried` values of those that are not the unit type.
pub fn with_units(carried: Vec<Atom>, types: &[Ty]) -> Vec<Atom> {
    let mut carried = carried.into_iter();
    types.iter().map(|&ty| if ty == Ty::UNIT { None } else { carried.next() }.unwrap_or(Atom::UNIT)).gather()
}

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).gather()
}

impl Tail {
    pub fn branch(condition: Atom, yes: impl Into<Block>, no: impl Into<Block>) -> Tail {
        Tail::If(condition, Box::new(yes.into()), Box::new(no.into()))
    }

    pub fn value(atom: Atom) -> Tail {
        Tail::Return(Expr::Atom(atom))
    }

    /// Returns an [`Outcome`] of the type `result` that is an exit.
    pub fn exit(result: Ty, exit: Atom) -> Tail {
        Tail::Return(Expr::Construct(result, ERR, vec![exit]))
    }

    pub fn call(function: FunctionId, args: Vec<Atom>) -> Tail {
        Tail::Return(Expr::Call(function, args))
    }
}

impl From<Tail> for Block {
    fn from(tail: Tail) -> Block {
        Block { statements: Vec::new(), tail }
    }
}
