//! Translates the body of one copy of a function to the IR.

use la_arena::ArenaMap;

use super::graph::Head;
use super::ground::{Ground, Substitution};
use super::infer::{Scheme, primitive_head, result_of};
use super::represent::{Computed, Opened, Shaped};
use super::show::Position;
use super::versions::VersionId;
use super::{Helper, Live, Mono};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::{Base, Primitive, PrimitiveType};
use crate::ir::*;
use crate::lower::{self, Aggregate, Selector};

pub struct Translation<'m, 'p> {
    pub mono: &'m mut Mono<'p>,
    pub version: VersionId,
    pub source: &'p lower::Function,
    scheme: &'p Scheme,
    substitution: Substitution,
    values: ArenaMap<lower::Var, Atom>,
    labels: FxHashMap<Label, (Label, Vec<Ground>)>,
    /// Its signature, then its context.
    pub key: &'m [Ground],
    pub signature: &'m [Ground],
}

impl<'p> Mono<'p> {
    pub fn translate(&mut self, version: VersionId, key: &[Ground]) -> Function {
        let (source, scheme) = (self.source(version), &self.inferred.schemes[version]);
        let (substitution, signature) =
            (self.grounds.substitution(&scheme.key(), key), &key[..scheme.signature.len()]);
        let (values, labels) = (ArenaMap::default(), FxHashMap::default());
        let mut this =
            Translation { mono: self, version, source, scheme, substitution, values, labels, key, signature };
        let mut b = Builder::default();
        b.params = this.declare(&mut b, &source.params);
        let tail = this.block(&mut b, &source.body).unwrap_or(Tail::Unreachable);
        let mut origin = source.origin.clone();
        let known = origin.binder.and_then(|_| self.known_functions(&signature[..signature.len() - 1]));
        origin.notes.put_all(known);
        b.finish(&source.name, origin, self.ty(result_of(signature)), tail)
    }
}

impl<'p> Translation<'_, 'p> {
    /// A function that can only be one closure is just what that captures, for which its name would be wrong.
    fn name(&mut self, var: lower::Var, shape: Ground) -> Option<&'p str> {
        let is_captures = !self.mono.is_wrapped(shape) && self.mono.only_function(shape).is_some();
        self.source.locals[var].name.as_deref().filter(|_| !is_captures)
    }

    fn shape(&mut self, var: lower::Var) -> Ground {
        self.mono.grounds.resolve(self.scheme.vars[var], &mut self.substitution)
    }

    /// The copy of a callee, with its signature.
    pub fn callee(&mut self, callee: lower::Callee) -> (FunctionId, Vec<Ground>) {
        let wanted = self.mono.grounds.resolve_all(&self.scheme.callees[callee.0], &mut self.substitution);
        self.mono.copy(self.mono.versions.all[self.version].callees[callee.0], &wanted)
    }

    fn declare(&mut self, b: &mut Builder, vars: &[lower::Var]) -> Vec<Var> {
        let declare = |&var: &lower::Var| {
            let shape = self.shape(var);
            let local = b.named(self.name(var, shape).unwrap_or(""), self.mono.ty(shape));
            self.values.insert(var, Atom::Var(local));
            local
        };
        vars.iter().map(declare).gather()
    }

    fn define(&mut self, b: &mut Builder, var: lower::Var, value: &Shaped) -> Live<()> {
        let shape = self.shape(var);
        let value = self.mono.coerce(b, value, shape)?;
        if let (Atom::Var(local), Some(name)) = (&value, self.name(var, shape)) {
            b.locals[*local].name.get_or_insert_with(|| name.into());
        }
        self.values.insert(var, value);
        Ok(())
    }

    fn define_all(&mut self, b: &mut Builder, vars: &[lower::Var], values: &[Shaped]) -> Live<()> {
        vars.iter().zip(values).try_for_each(|(&var, value)| self.define(b, var, value))
    }

    fn value(&mut self, atom: &lower::Atom) -> Shaped {
        match atom {
            lower::Atom::Var(var) => (self.values[*var].clone(), self.shape(*var)),
            lower::Atom::Literal(literal) => (Atom::Literal(literal.clone()), self.mono.base(literal.base())),
        }
    }

    fn values(&mut self, atoms: &[lower::Atom]) -> Vec<Shaped> {
        atoms.iter().map(|atom| self.value(atom)).gather()
    }

    fn pass(&mut self, b: &mut Builder, atom: &lower::Atom, to: Ground) -> Live<Atom> {
        let value = self.value(atom);
        self.mono.coerce(b, &value, to)
    }

    fn pass_all(&mut self, b: &mut Builder, atoms: &[lower::Atom], to: &[Ground]) -> Live<Vec<Atom>> {
        let values = self.values(atoms);
        self.mono.coerce_all(b, &values, to)
    }

    /// The alternative `head` of a value, with the shape of the whole.
    fn open(&mut self, b: &mut Builder, atom: &lower::Atom, head: Head) -> Live<Shaped> {
        let value = self.value(atom);
        Ok((self.mono.project(b, &value, head)?, value.1))
    }

    fn opened(&mut self, b: &mut Builder, atom: &lower::Atom, aggregate: Aggregate) -> Live<Opened> {
        self.open(b, atom, Head::Aggregate(aggregate)).map(|(value, shape)| (value, shape, aggregate))
    }

    fn scalar(&mut self, b: &mut Builder, atom: &lower::Atom, base: Base) -> Live<Atom> {
        Ok(self.open(b, atom, Head::Base(base))?.0)
    }

    fn text(&mut self, b: &mut Builder, atom: &lower::Atom) -> Live<Atom> {
        self.scalar(b, atom, Base::String)
    }

    /// The alternative `head` of the shape `to`, which `expr` makes from its type.
    fn build(&mut self, b: &mut Builder, to: Ground, head: Head, expr: impl FnOnce(Ty) -> Expr) -> Computed {
        let ty = self.mono.alternative_type(to, head);
        let value = b.bind(ty, expr(ty));
        (Expr::Atom(self.mono.wrap(b, to, head, vec![value])), to)
    }

    fn nested(&mut self, b: &mut Builder, block: &lower::Block) -> Block {
        b.block(|b| self.block(b, block).unwrap_or(Tail::Unreachable))
    }

    fn block(&mut self, b: &mut Builder, block: &lower::Block) -> Live<Tail> {
        for statement in &block.statements {
            self.statement(b, statement)?;
        }
        Ok(match &block.tail {
            lower::Tail::Return(expr) => {
                let value = self.expr(b, expr, result_of(self.signature))?;
                self.mono.give(b, value, result_of(self.signature))?
            }
            lower::Tail::Jump(label, args) => {
                let (label, shapes) = self.labels[label].clone();
                Tail::Jump(label, self.pass_all(b, args, &shapes)?)
            }
            lower::Tail::If(condition, yes, no) => {
                let condition = self.scalar(b, condition, Base::Bool)?;
                Tail::branch(condition, self.nested(b, yes), self.nested(b, no))
            }
            lower::Tail::Match(value, ty, arms, default) => {
                let value = self.opened(b, value, Aggregate::Declared(*ty))?;
                let arms = arms.iter().map(|arm| self.arm(b, &value, arm)).gather();
                let default = default.as_ref().map(|block| Box::new(self.nested(b, block)));
                Tail::Match(value.0.var(), arms, default)
            }
            lower::Tail::Switch(value, arms, default) => {
                let value = self.scalar(b, value, Base::Int)?;
                let arms = arms.iter().map(|(n, block)| (*n, self.nested(b, block))).gather();
                Tail::Switch(value, arms, Box::new(self.nested(b, default)))
            }
            lower::Tail::Fail(message, location) => {
                let (message, location) = (self.text(b, message)?, self.text(b, location)?);
                b.fail(message, location)
            }
            lower::Tail::Handle(handler) => self.handler(b, handler)?,
            lower::Tail::Unreachable => Tail::Unreachable,
        })
    }

    fn arm(&mut self, b: &mut Builder, value: &Opened, arm: &lower::Arm) -> Arm {
        b.arm(arm.variant, &self.mono.out.types.fields(b.type_of(&value.0), arm.variant), |b, fields| {
            let fields = self.mono.shaped(b, value, arm.variant, fields);
            let bound = self.define_all(b, &arm.fields, &fields);
            bound.and_then(|()| self.block(b, &arm.body)).unwrap_or(Tail::Unreachable)
        })
    }

    fn statement(&mut self, b: &mut Builder, statement: &lower::Statement) -> Live<()> {
        match statement {
            lower::Statement::Let(var, expr) => {
                let target = self.shape(*var);
                let (expr, shape) = self.expr(b, expr, target)?;
                let value = (b.bind(self.mono.ty(shape), expr), shape);
                self.define(b, *var, &value)
            }
            lower::Statement::Unpack(vars, aggregate, value) => {
                let value = self.opened(b, value, *aggregate)?;
                let fields = b.unpack(&self.mono.out.types, &value.0);
                let fields = self.mono.shaped(b, &value, 0, fields);
                self.define_all(b, vars, &fields)
            }
            lower::Statement::Join { label: source, params, body } => {
                let (label, shapes) = (b.label(), params.iter().map(|&param| self.shape(param)).gather());
                self.labels.insert(*source, (label, shapes));
                let (body, params) = (self.nested(b, body), self.declare(b, params));
                b.statements.push(Statement::Join { label, params, body });
                Ok(())
            }
        }
    }

    /// The expression and its shape. What it builds, it builds in the shape `target`.
    fn expr(&mut self, b: &mut Builder, expr: &lower::Expr, target: Ground) -> Live<Computed> {
        let intrinsic = |intrinsic, args: &[Atom]| Expr::Intrinsic(intrinsic, args.to_vec());
        let (built, unit) = (|value| (Expr::Atom(value), target), self.mono.base(Base::Unit));
        Ok(match expr {
            lower::Expr::Construct(aggregate, variant, fields) => {
                let fields = self.values(fields);
                built(self.mono.construct(b, target, *aggregate, *variant, &fields)?)
            }
            lower::Expr::List(items) => {
                let head = Head::Aggregate(Aggregate::Declared(self.mono.layouts.declarations.list));
                let items =
                    self.pass_all(b, items, &vec![self.mono.children(target, head)?[0]; items.len()])?;
                let list = |ty| {
                    if items.is_empty() { Expr::Construct(ty, NIL, items) } else { Expr::List(ty, items) }
                };
                self.build(b, target, head, list)
            }
            lower::Expr::Object { methods, captures } => {
                let head = self.mono.object_head(self.version, methods);
                let captures = self.pass_all(b, captures, &self.mono.children(target, head)?)?;
                built(self.mono.wrap(b, target, head, captures))
            }
            lower::Expr::NewCell { store, value } => {
                let content = self.mono.children(target, Head::Cell)?[0];
                let args = [self.open(b, store, Head::Store)?.0, self.pass(b, value, content)?];
                self.build(b, target, Head::Cell, |_| intrinsic(Intrinsic::NewCell, &args))
            }
            lower::Expr::Atom(atom) => {
                let (atom, shape) = self.value(atom);
                (Expr::Atom(atom), shape)
            }
            lower::Expr::Call(callee, args) => {
                let (callee, signature) = self.callee(*callee);
                (Expr::Call(callee, self.pass_all(b, args, &signature)?), result_of(&signature))
            }
            lower::Expr::Invoke(object, selector, argument) => {
                let (object, argument) = (self.value(object), self.value(argument));
                self.mono.invoke(b, &object, *selector, &argument)?
            }
            lower::Expr::Primitive(primitive, args) => self.primitive(b, *primitive, args)?,
            lower::Expr::Perform { operation, label, argument, location } => {
                let slot =
                    self.mono.program.slot(*operation).map(|slot| self.key[self.signature.len() + slot]);
                let shape = label.as_ref().map(|label| self.value(label).1).or(slot);
                let (operation, [param, result]) = self.mono.operation(*operation, shape)?;
                let label =
                    label.as_ref().map_or(Ok(Atom::UNIT), |label| self.scalar(b, label, Base::Int))?;
                let args = vec![label, self.pass(b, argument, param)?, self.text(b, location)?];
                (Expr::Effect(Effect::Perform(operation), args), result)
            }
            lower::Expr::Region { store, thunk } => {
                let (store, (thunk, shape)) = (self.open(b, store, Head::Store)?.0, self.value(thunk));
                let result = self.mono.children(shape, Head::Method(Selector::Call))?[1];
                let region = Effect::Region(self.mono.helper(Helper::Force(shape)));
                (Expr::Effect(region, vec![store, thunk]), result)
            }
            lower::Expr::ShowArgument(out, value) => {
                let (out, value) = (self.text(b, out)?, self.value(value));
                (Expr::Atom(self.mono.show(b, out, &value, Position::Argument)), self.mono.base(Base::String))
            }
            lower::Expr::IsUnit(value) => {
                let value = self.value(value);
                (Expr::Atom(self.mono.is_unit(b, &value)), self.mono.base(Base::Bool))
            }
            lower::Expr::Global(global) => {
                let (global, shape) = self.mono.global(*global);
                (Expr::Global(global), shape)
            }
            lower::Expr::SetGlobal(global, value) => {
                let (global, shape) = self.mono.global(*global);
                (intrinsic(Intrinsic::SetGlobal(global), &[self.pass(b, value, shape)?]), unit)
            }
            lower::Expr::FreshLabel => (intrinsic(Intrinsic::FreshLabel, &[]), self.mono.base(Base::Int)),
            lower::Expr::Store(which) => (intrinsic(*which, &[]), self.mono.grounds.single(Head::Store)),
            lower::Expr::ReadCell(cell) => {
                let (cell, shape) = self.open(b, cell, Head::Cell)?;
                (intrinsic(Intrinsic::ReadCell, &[cell]), self.mono.children(shape, Head::Cell)?[0])
            }
            lower::Expr::WriteCell(cell, value) => {
                let (cell, shape) = self.open(b, cell, Head::Cell)?;
                let value = self.pass(b, value, self.mono.children(shape, Head::Cell)?[0])?;
                (intrinsic(Intrinsic::WriteCell, &[cell, value]), unit)
            }
            lower::Expr::Extern(id, args) => {
                let signature =
                    self.mono.foreign_signature(&self.mono.layouts.declarations.externs[*id].signature);
                let args = self.pass_all(b, args, &signature)?;
                (Expr::Intrinsic(Intrinsic::Extern(*id), args), result_of(&signature))
            }
        })
    }

    fn primitive(&mut self, b: &mut Builder, primitive: Primitive, args: &[lower::Atom]) -> Live<Computed> {
        let ((params, result), values) = (primitive.signature(), self.values(args));
        let list = Head::Aggregate(Aggregate::Declared(self.mono.layouts.declarations.list));
        let any = match (primitive, params[0]) {
            (Primitive::ArrayMake, _) => values[2].1,
            (Primitive::ArrayOfList, _) => self.mono.children(values[1].1, list)?[0],
            (Primitive::ArrayCopy, _) => self.mono.children(values[1].1, Head::Array)?[0],
            (_, PrimitiveType::Array) => self.mono.children(values[0].1, Head::Array)?[0],
            _ => values[0].1,
        };
        let result = self.primitive_shape(&result, any);
        if primitive == Primitive::ToString {
            return Ok((Expr::Atom(self.mono.show(b, Atom::text(""), &values[0], Position::Free)), result));
        }
        if primitive == Primitive::Hash {
            let state = self.mono.coerce(b, &values[1], result)?;
            return Ok((self.mono.hash(b, &values[0], state), result));
        }
        if primitive.is_comparison() {
            let location = self.text(b, &args[2])?;
            return Ok((self.mono.comparison(b, primitive, [&values[0], &values[1]], location)?, result));
        }
        // An array or a list of a recursive type is wrapped in a nominal type, which the runtime does not know.
        let mut operands = Vec::new();
        for (param, value) in params.iter().zip(&values) {
            let shape = self.primitive_shape(param, any);
            let operand = self.mono.coerce(b, value, shape)?;
            operands.push(match primitive_head(self.mono.layouts, param) {
                Some((head, _)) => self.mono.project(b, &(operand, shape), head)?,
                None => operand,
            });
        }
        if primitive.is_located() {
            operands.push(self.text(b, &args[params.len()])?);
        }
        let call = Expr::Primitive(primitive, operands);
        match primitive_head(self.mono.layouts, &primitive.signature().1) {
            Some((head, _)) if self.mono.is_wrapped(result) => Ok(self.build(b, result, head, |_| call)),
            _ => Ok((call, result)),
        }
    }

    fn primitive_shape(&mut self, ty: &PrimitiveType, any: Ground) -> Ground {
        let heads = match primitive_head(self.mono.layouts, ty) {
            Some((head, children)) => {
                vec![(head, children.into_iter().map(|child| self.primitive_shape(child, any)).gather())]
            }
            None if *ty == PrimitiveType::Any => return any,
            None => Vec::new(),
        };
        self.mono.grounds.intern(heads)
    }
}
