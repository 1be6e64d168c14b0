//! The selective CPS conversion of one function, which both the specialiser and the general tier use.
//!
//! A continuation is data: a chain of frames. After a call that may suspend, the rest of the
//! function becomes a function of its own, and a frame holds what that needs. Join points that no
//! suspension crosses stay as they are.

use super::*;
use crate::collections::{Arrange, FxHashMap, Gather};

/// The continuations that expect one type of value.
pub struct Frames {
    pub ty: Ty,
    pub value: Ty,
    /// Takes a continuation, a value and the context.
    pub apply: FunctionId,
    /// For each variant, the function of the value, the variant's fields and the context.
    targets: Vec<FunctionId>,
}

impl Frames {
    pub fn new(program: &mut Program, ty: Ty, value: Ty) -> Self {
        Frames { ty, value, apply: program.declare(), targets: Vec::new() }
    }

    pub fn add(&mut self, program: &mut Program, name: &str, fields: Vec<Ty>, target: FunctionId) -> usize {
        self.targets.push(target);
        program.types.add_variant(self.ty, name, fields)
    }

    /// A new frame that goes on with `rest`.
    pub fn push(&mut self, program: &mut Program, b: &mut Builder, rest: Rest) -> Atom {
        let variant = self.add(program, &rest.place, b.types_of(&rest.saved), rest.function);
        b.construct(self.ty, variant, rest.saved)
    }

    /// Defines `apply`, once every frame has been added.
    pub fn finish(&self, program: &mut Program, name: &str, context: &[Local], answer: Ty) {
        let mut b = Builder::default();
        let (k, value) = (b.param("k", self.ty), b.param("", self.value));
        let context: Vec<Atom> = context.iter().map(|local| b.param_from(local)).gather();
        let tail = b.cases(&program.types, &k, |_, variant, fields| {
            Tail::call(self.targets[variant], [vec![value.clone()], fields, context.clone()].concat())
        });
        program.functions[self.apply] =
            b.finish(name, Origin { role: Role::Dispatch, ..Origin::default() }, answer, tail);
    }
}

/// The rest of a function. It takes a value, what is `saved`, and the context.
pub struct Rest {
    pub function: FunctionId,
    pub saved: Vec<Atom>,
    /// Names the frame.
    pub place: String,
}

/// Where the value of an expression that may suspend goes.
pub enum Next {
    /// To this continuation.
    Tail(Atom),
    Then(Rest),
}

/// What a use of the conversion decides.
pub trait Control {
    fn program(&mut self) -> &mut Program;

    fn suspends(&self, expr: &Expr) -> bool;

    /// Ends a block with an expression that suspends and has type `ty`.
    fn transfer(&mut self, b: &mut Builder, expr: Expr, ty: Ty, context: &[Atom], next: Next) -> Tail;
}

/// How one function is converted.
pub struct Convention {
    /// How many of its last parameters are the context, which is passed along and not saved.
    pub context: usize,
    pub frames: Ty,
    pub apply: FunctionId,
    pub answer: Ty,
}

/// `function` with a continuation as one more parameter.
pub fn convert(control: &mut impl Control, mut function: Function, convention: &Convention) -> Function {
    let mut b = Builder::extending(&function);
    let context = function.params[function.params.len() - convention.context..].to_vec();
    let (k, body) = (b.param("k", convention.frames), std::mem::take(&mut function.body));
    let (joins, mut unpacked) = (FxHashMap::default(), FxHashMap::<_, Vec<_>>::default());
    for (place, statement) in body.all_statements().enumerate() {
        if let Statement::Unpack(fields, whole) = statement {
            unpacked.entry(*whole).or_default().push((place, fields.clone()));
        }
    }
    let mut converter =
        Converter { control, convention, b, function: &function, k, context, joins, unpacked };
    let (body, b) = (converter.block(body), converter.b);
    Function::extract(function.name, function.origin, &b.locals, &b.params, convention.answer, body)
}

struct Converter<'a, C> {
    control: &'a mut C,
    convention: &'a Convention,
    b: Builder,
    function: &'a Function,
    k: Atom,
    context: Vec<Var>,
    /// The join points that have become functions.
    joins: FxHashMap<Label, Rest>,
    /// Each time that a value is taken apart: the place of that statement, and the variables for the fields.
    unpacked: FxHashMap<Var, Vec<(usize, Vec<Var>)>>,
}

impl<C: Control> Converter<'_, C> {
    /// Works backwards, so that each piece is small by the time its free variables are needed.
    fn block(&mut self, block: Block) -> Block {
        let mut rest = self.tail(block.tail);
        let mut before = Vec::new();
        for statement in block.statements.into_iter().rev() {
            match statement {
                Statement::Let(var, expr) if self.control.suspends(&expr) => {
                    let name = format!("after_{}", self.describe(&expr));
                    let next = Next::Then(self.outline(name, &[var], prepend(&mut before, rest)));
                    rest = self.transfer(expr, self.b.locals[var].ty, next);
                }
                Statement::Join { label, params, body } if self.is_split(&body) => {
                    let join = self.outline("rest".to_owned(), &params, prepend(&mut before, rest));
                    self.joins.insert(label, join);
                    rest = self.block(body);
                }
                Statement::Join { label, params, body } => {
                    before.push(Statement::Join { label, params, body: self.block(body) })
                }
                statement => before.push(statement),
            }
        }
        prepend(&mut before, rest)
    }

    fn is_split(&self, block: &Block) -> bool {
        block.all_statements().filter_map(Statement::expr).any(|expr| self.control.suspends(expr))
    }

    fn tail(&mut self, mut tail: Tail) -> Block {
        let context = atoms(&self.context);
        match tail {
            Tail::Return(expr) if self.control.suspends(&expr) => {
                self.transfer(expr, self.function.result, Next::Tail(self.k.clone()))
            }
            Tail::Return(expr) => self.b.block(|b| {
                let value = b.bind(self.function.result, expr);
                Tail::call(self.convention.apply, [vec![self.k.clone(), value], context].concat())
            }),
            Tail::Jump(label, args) if self.joins.contains_key(&label) => {
                let Rest { function, saved, .. } = &self.joins[&label];
                Tail::call(*function, [args, saved.clone(), context].concat()).into()
            }
            _ => {
                for branch in tail.branches_mut() {
                    *branch = self.block(std::mem::take(branch));
                }
                tail.into()
            }
        }
    }

    fn transfer(&mut self, expr: Expr, ty: Ty, next: Next) -> Block {
        self.b.block(|b| self.control.transfer(b, expr, ty, &atoms(&self.context), next))
    }

    /// Takes apart again what `body` needs both whole and in part, so that a frame holds only the whole.
    fn unpack_again(&self, body: &mut Block, free: &mut VarSet) {
        let (mut statements, mut wholes) = (Vec::new(), Vec::from_iter(free.iter().copied()));
        while let Some(whole) = wholes.pop() {
            for (place, fields) in self.unpacked.get(&whole).into_iter().flatten() {
                if fields.iter().any(|field| free.contains(field)) {
                    statements.push((*place, Statement::Unpack(fields.clone(), whole)));
                    fields.iter().for_each(|field| _ = free.remove(field));
                    wholes.extend(fields);
                }
            }
        }
        // One of the wholes may be a field of another.
        statements.arrange_by_key(|(place, _)| *place);
        body.statements.splice(0..0, statements.into_iter().map(|(_, statement)| statement));
    }

    fn outline(&mut self, point: String, params: &[Var], mut body: Block) -> Rest {
        let mut saved = body.free_vars();
        self.unpack_again(&mut body, &mut saved);
        saved.retain(|var| !params.contains(var) && !self.context.contains(var));
        let saved: Vec<Var> = saved.into_iter().gather();
        let (Function { name, origin, .. }, answer) = (self.function, self.convention.answer);
        let place = format!("{}_{point}", stem(name).trim_end_matches("_rest"));
        let params = [params, &saved, &self.context].concat();
        let function = Function::extract(place.clone(), origin.part(), &self.b.locals, &params, answer, body);
        Rest { function: self.control.program().functions.alloc(function), saved: atoms(&saved), place }
    }

    fn describe(&mut self, expr: &Expr) -> &str {
        let program = self.control.program();
        stem(match expr {
            Expr::Call(callee, _) => &program.functions[*callee].name,
            Expr::Effect(Effect::Perform(operation), _) => &program.operations[*operation].name,
            Expr::Effect(Effect::Handle(_), _) => "handle",
            Expr::Effect(Effect::Region(_), _) => "scope",
            _ => "resume",
        })
    }
}

/// A function's name without what each handler has added to it.
pub fn stem(name: &str) -> &str {
    name.split("_in_").next().and_then(|name| name.split("_after_").next()).unwrap_or(name)
}

/// `rest` after the statements that `reversed` holds.
fn prepend(reversed: &mut Vec<Statement>, rest: Block) -> Block {
    Block { statements: reversed.drain(..).rev().chain(rest.statements).gather(), tail: rest.tail }
}
