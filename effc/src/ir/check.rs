//! Checks that a program is well typed and well scoped. Tests run this after every pass.

use super::*;
use crate::collections::{FxHashMap, FxHashSet};
use crate::declarations::{Depth, PrimitiveType};

type Checked<T = ()> = Result<T, String>;

/// In a build with debug assertions, as for tests, stops if `pass` has left a fault in the part of
/// `program` that its entries reach.
pub fn verify(program: &Program, pass: &str) {
    if !cfg!(debug_assertions) {
        return;
    }
    for id in CallGraph::new(program).functions() {
        let (function, (bound, visible, labels)) = (&program.functions[id], Default::default());
        let mut checker = Checker { program, function, bound, visible, labels };
        if let Err(fault) = checker.scoped(&function.params, &function.body) {
            panic!("the IR is ill-formed after {pass}: {fault}, in\n{}", print_function(program, id));
        }
    }
}

struct Checker<'p> {
    program: &'p Program,
    function: &'p Function,
    bound: FxHashSet<Var>,
    visible: FxHashSet<Var>,
    /// Every label so far, with the types of its parameters while it is in scope.
    labels: FxHashMap<Label, Option<Vec<Ty>>>,
}

/// Fails with a formatted message, unless the condition holds.
macro_rules! require {
    ($holds:expr, $($fault:tt)*) => {
        if !$holds {
            return Err(format!($($fault)*));
        }
    };
}

impl Checker<'_> {
    fn agree(&self, found: &[Ty], expected: &[Ty], what: &dyn std::fmt::Debug) -> Checked {
        let show = |types: &[Ty]| {
            types.iter().map(|&ty| self.program.types.display(ty)).collect::<Vec<_>>().join(", ")
        };
        require!(found == expected, "found ({}) for ({}) at {what:?}", show(found), show(expected));
        Ok(())
    }

    fn declared(&self, vars: &[Var]) -> Vec<Ty> {
        vars.iter().map(|&var| self.function.locals[var].ty).collect()
    }

    fn atom(&self, atom: &Atom) -> Checked<Ty> {
        require!(atom.as_var().is_none_or(|var| self.visible.contains(&var)), "{atom:?} is not in scope");
        Ok(atom.ty(&self.function.locals))
    }

    fn atoms(&self, atoms: &[Atom]) -> Checked<Vec<Ty>> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    fn bind(&mut self, vars: &[Var]) -> Checked {
        self.visible.extend(vars);
        require!(vars.iter().all(|&var| self.bound.insert(var)), "one of {vars:?} is bound twice");
        Ok(())
    }

    fn scoped(&mut self, vars: &[Var], block: &Block) -> Checked {
        self.bind(vars)?;
        for statement in &block.statements {
            self.statement(statement)?;
            self.bind(statement.bound())?;
        }
        self.tail(&block.tail)?;
        for var in vars.iter().chain(block.statements.iter().flat_map(Statement::bound)) {
            self.visible.remove(var);
        }
        Ok(())
    }

    fn fields(&self, ty: Ty, variant: usize) -> Checked<Vec<Ty>> {
        let exists = self.program.types.variant_count(ty).is_some_and(|count| variant < count);
        require!(exists, "{} has no variant {variant}", self.program.types.display(ty));
        Ok(self.program.types.fields(ty, variant))
    }

    fn statement(&mut self, statement: &Statement) -> Checked {
        match statement {
            Statement::Let(var, expr) => self.expr(expr, self.function.locals[*var].ty),
            Statement::Unpack(fields, var) => {
                let ty = self.atom(&Atom::Var(*var))?;
                require!(self.program.types.variant_count(ty) == Some(1), "cannot unpack {var:?}");
                self.agree(&self.declared(fields), &self.fields(ty, 0)?, statement)
            }
            Statement::Join { label, params, body } => {
                let fresh = self.labels.insert(*label, Some(self.declared(params))).is_none();
                require!(fresh, "{label:?} is bound twice");
                self.scoped(&[], body)?;
                self.labels.insert(*label, None);
                Ok(())
            }
        }
    }

    fn tail(&mut self, tail: &Tail) -> Checked {
        match tail {
            Tail::Return(expr) => return self.expr(expr, self.function.result),
            Tail::Jump(label, args) => {
                let Some(Some(params)) = self.labels.get(label) else {
                    return Err(format!("{label:?} is not in scope"));
                };
                self.agree(&self.atoms(args)?, params, tail)?;
            }
            Tail::If(condition, ..) => self.agree(&[self.atom(condition)?], &[Ty::BOOL], condition)?,
            Tail::Switch(value, ..) => self.agree(&[self.atom(value)?], &[Ty::INT], value)?,
            Tail::Match(var, arms, default) => {
                let (ty, mut seen) = (self.atom(&Atom::Var(*var))?, FxHashSet::default());
                for arm in arms {
                    require!(seen.insert(arm.variant), "two arms for one variant of {var:?}");
                    self.agree(&self.declared(&arm.fields), &self.fields(ty, arm.variant)?, &arm.fields)?;
                    self.scoped(&arm.fields, &arm.body)?;
                }
                return default.iter().try_for_each(|default| self.scoped(&[], default));
            }
            Tail::Unreachable => {}
        }
        tail.branches().into_iter().try_for_each(|branch| self.scoped(&[], branch))
    }

    fn expr(&self, expr: &Expr, expected: Ty) -> Checked {
        let args = self.atoms(expr.args())?;
        let (params, result) = match expr {
            Expr::Atom(_) => (args.clone(), args[0]),
            Expr::Construct(ty, variant, _) => (self.fields(*ty, *variant)?, *ty),
            Expr::List(ty, items) => (vec![self.fields(*ty, CONS)?[0]; items.len()], *ty),
            Expr::Call(callee, _) => self.signature(*callee),
            Expr::Global(global) => (Vec::new(), self.program.globals[*global].ty),
            Expr::Effect(effect, _) => self.effect(*effect)?,
            Expr::Intrinsic(intrinsic, _) => self.intrinsic(*intrinsic, &args, expected),
            Expr::Primitive(primitive, _) => {
                let (params, result) = primitive.signature();
                let mut any = None;
                let mut pairs = params.iter().zip(&args).chain([(&result, &expected)]);
                let fits = params.len() + usize::from(primitive.is_located()) == args.len()
                    && pairs.all(|(pattern, &ty)| self.fits(pattern, ty, &mut any));
                let scalar = [Ty::BOOL, Ty::CHAR, Ty::FLOAT, Ty::INT, Ty::STR].contains(&args[0]);
                require!(fits && (params[0] != PrimitiveType::Any || scalar), "ill-typed {expr:?}");
                return Ok(());
            }
        };
        self.agree(&args, &params, expr)?;
        self.agree(&[result], &[expected], expr)
    }

    fn signature(&self, function: FunctionId) -> (Vec<Ty>, Ty) {
        let function = &self.program.functions[function];
        (function.param_types(), function.result)
    }

    fn fits(&self, pattern: &PrimitiveType, ty: Ty, any: &mut Option<Ty>) -> bool {
        match (pattern, &self.program.types[ty]) {
            (PrimitiveType::Base(base), _) => ty == Ty::of_base(*base),
            (PrimitiveType::Any, _) => *any.get_or_insert(ty) == ty,
            (PrimitiveType::Array, Type::Array(item)) => self.fits(&PrimitiveType::Any, *item, any),
            (PrimitiveType::List(pattern), Type::List(item))
            | (PrimitiveType::Option(pattern), Type::Option(item)) => self.fits(pattern, *item, any),
            (PrimitiveType::Pair(first, second), Type::Tuple(parts)) => {
                parts.len() == 2 && self.fits(first, parts[0], any) && self.fits(second, parts[1], any)
            }
            (PrimitiveType::Empty, Type::Never) | (PrimitiveType::Scope, Type::Scope) => true,
            _ => false,
        }
    }

    fn intrinsic(&self, intrinsic: Intrinsic, args: &[Ty], result: Ty) -> (Vec<Ty>, Ty) {
        let types = &self.program.types;
        let given = |index: usize| args.get(index).copied().unwrap_or(Ty::NEVER);
        let content = |ty: Ty| if let Type::Cell(content) = types[ty] { content } else { Ty::NEVER };
        match intrinsic {
            Intrinsic::Fail => (vec![Ty::STR, Ty::STR], Ty::NEVER),
            Intrinsic::SetGlobal(global) => (vec![self.program.globals[global].ty], Ty::UNIT),
            Intrinsic::StrandFrame => (Vec::new(), Ty::UNIT),
            Intrinsic::FreshLabel => (Vec::new(), Ty::INT),
            Intrinsic::NewScope | Intrinsic::GlobalScope => (Vec::new(), Ty::SCOPE),
            Intrinsic::NewCell => (vec![Ty::SCOPE, content(result)], result),
            Intrinsic::ReadCell => (vec![given(0)], content(given(0))),
            Intrinsic::WriteCell => (vec![given(0), content(given(0))], Ty::UNIT),
            Intrinsic::OpenRegion => (vec![Ty::SCOPE], Ty::ACTIVATION),
            Intrinsic::ShareRegion => (vec![Ty::ACTIVATION, Ty::SCOPE], Ty::UNIT),
            Intrinsic::CloseRegion => (vec![Ty::ACTIVATION], Ty::UNIT),
            Intrinsic::SuspendRegion => (vec![Ty::ACTIVATION], Ty::SNAPSHOT),
            Intrinsic::ResumeRegion => (vec![Ty::SNAPSHOT], Ty::ACTIVATION),
            Intrinsic::SetField(index) => (vec![result, types.fields(result, 0)[index]], result),
            Intrinsic::Extern(_) => (args.to_vec(), result),
        }
    }

    fn effect(&self, effect: Effect) -> Checked<(Vec<Ty>, Ty)> {
        let program = self.program;
        Ok(match effect {
            Effect::Perform(operation) => {
                let operation = &program.operations[operation];
                (vec![operation.label(), operation.param, Ty::STR], operation.result)
            }
            Effect::Handle(handler) => {
                let handler = &program.handlers[handler];
                self.handler(handler)?;
                let (args, _) = self.signature(handler.body);
                ([&handler.environment[..], &handler.state, &args].concat(), handler.result)
            }
            Effect::Resume(handler, operation) => {
                let handler = &program.handlers[handler];
                let resumption = handler
                    .resumption(operation)
                    .ok_or_else(|| format!("{effect:?} has no general clause"))?;
                let result = match handler.depth {
                    Depth::Deep => handler.result,
                    Depth::Shallow => program.functions[handler.body].result,
                };
                ([&[resumption, program.operations[operation].result], &handler.state[..]].concat(), result)
            }
            Effect::Region(body) => {
                let (params, result) = self.signature(body);
                ([Ty::SCOPE].into_iter().chain(params).collect(), result)
            }
        })
    }

    fn handler(&self, handler: &Handler) -> Checked {
        let context = [&handler.environment[..], &handler.state].concat();
        let has = |function, last: &[Ty], result: Option<Ty>| {
            let (params, found) = self.signature(function);
            self.agree(&params, &[&context, last].concat(), &handler.name)?;
            self.agree(&[found], &[result.unwrap_or(found)], &handler.name)
        };
        if let Ending::Value(value) = handler.ending {
            has(value, &[self.signature(handler.body).1], Some(handler.result))?;
        }
        handler.clauses.iter().try_for_each(|clause| {
            let param = self.program.operations[clause.operation].param;
            match clause.form {
                Form::General { resumption } => {
                    has(clause.function, &[param, resumption], Some(handler.result))
                }
                Form::Direct(_) => has(clause.function, &[param], None),
            }
        })
    }
}
