//! Turns a decision tree into code. A case that the tree takes in several places becomes a join point.

use super::Lowerer;
use super::builder::{Destination, text};
use super::decision::{Compiler, Tree};
use super::functions::{Capture, Operand};
use super::tree::*;
use crate::core::{Case, Pattern, VarId};
use crate::declarations::{Literal, Primitive};
use crate::source::Span;

/// What to do on taking a case.
enum Action<'c> {
    Run(&'c Case, Destination),
    /// Pass the variables to a join point, after the guard.
    Jump(Option<&'c Case>, Label, Vec<VarId>),
}

struct Context<'c> {
    actions: Vec<Action<'c>>,
    span: Span,
}

impl Lowerer<'_> {
    pub(super) fn cases(
        &mut self,
        value: Atom,
        cases: &[Case],
        span: Span,
        destination: Destination,
    ) -> Tail {
        let patterns: Vec<&Pattern> = cases.iter().map(|case| &case.pattern).collect();
        let guarded: Vec<bool> = cases.iter().map(|case| case.guard.is_some()).collect();
        let tree = Compiler::compile(self, &value, &patterns, &guarded);
        let mut counts = vec![0; cases.len()];
        tree.count_cases(&mut counts);
        let action = |(case, count)| match count {
            0 | 1 => Action::Run(case, destination),
            _ => Action::Jump(Some(case), self.label(), case.pattern.variables()),
        };
        let context = Context { actions: cases.iter().zip(counts).map(action).collect(), span };
        let mut block = self.block(|this| this.decide(&tree, &context, None));
        for action in &context.actions {
            if let Action::Jump(Some(case), label, vars) = action {
                let join = Statement::Join { label: *label, params: self.rebind(vars), body: block };
                block = self.block(|this| this.computation(&case.body, destination));
                block.statements.insert(0, join);
            }
        }
        self.builder.statements.extend(block.statements);
        block.tail
    }

    /// Binds the variables of `pattern` for the rest of the current block.
    pub(super) fn destructure(&mut self, pattern: &Pattern, value: Atom, span: Span) {
        let tree = Compiler::compile(self, &value, &[pattern], &[false]);
        let vars = pattern.variables();
        let label = self.label();
        let context = Context { actions: vec![Action::Jump(None, label, vars.clone())], span };
        let body = self.block(|this| this.decide(&tree, &context, None));
        if let Tail::Jump(..) = body.tail
            && !body.statements.iter().any(|statement| matches!(statement, Statement::Join { .. }))
        {
            return self.builder.statements.extend(body.statements);
        }
        let params = self.rebind(&vars);
        self.builder.statements.push(Statement::Join { label, params, body });
    }

    fn rebind(&mut self, vars: &[VarId]) -> Vec<Var> {
        let params = self.temporaries(vars.len());
        for (var, param) in vars.iter().zip(&params) {
            self.let_stand(*var, Operand::Atom(Atom::Var(*param)));
        }
        params
    }

    fn branch(&mut self, tree: &Tree, context: &Context, fail: Option<Label>) -> Block {
        self.block(|this| this.decide(tree, context, fail))
    }

    fn decide(&mut self, tree: &Tree, context: &Context, fail: Option<Label>) -> Tail {
        match tree {
            Tree::Case { case, bindings, otherwise } => {
                for (var, value) in bindings {
                    self.let_stand(*var, Operand::Atom(value.clone()));
                }
                let action = &context.actions[*case];
                let guard = match action {
                    Action::Run(case, _) | Action::Jump(Some(case), ..) => case.guard.as_ref(),
                    Action::Jump(None, ..) => None,
                };
                let (Some(guard), Some(otherwise)) = (guard, otherwise) else {
                    return self.take(action, context);
                };
                let holds = self.guard(guard);
                let taken = self.block(|this| this.take(action, context));
                Tail::If(holds, Box::new(taken), Box::new(self.branch(otherwise, context, fail)))
            }
            Tree::Fail => match fail {
                Some(label) => Tail::Jump(label, Vec::new()),
                None => self.fail(text("no case fits this value"), self.location(context.span)),
            },
            Tree::Backtrack(first, second) => {
                self.join(Vec::new(), |this, label| this.decide(first, context, Some(label)));
                self.decide(second, context, fail)
            }
            Tree::Either { label, params, alternatives, next } => {
                let body = self.branch(alternatives, context, fail);
                self.builder.statements.push(Statement::Join { label: *label, params: params.clone(), body });
                self.decide(next, context, fail)
            }
            Tree::Fits(label, values) => Tail::Jump(*label, values.clone()),
            Tree::Unpack(value, aggregate, fields, next) => {
                self.builder.statements.push(Statement::Unpack(fields.clone(), *aggregate, value.clone()));
                self.decide(next, context, fail)
            }
            Tree::Pack(tuple, fields, next) => {
                let parts = fields.iter().copied().map(Atom::Var).collect();
                let expr = Expr::Construct(Aggregate::Tuple(fields.len()), 0, parts);
                self.builder.statements.push(Statement::Let(*tuple, expr));
                self.decide(next, context, fail)
            }
            Tree::Variants(value, ty, arms, default) => {
                let arm = |(variant, fields, next): &(usize, Vec<Var>, Tree)| Arm {
                    variant: *variant,
                    fields: fields.clone(),
                    body: self.branch(next, context, fail),
                };
                let arms = arms.iter().map(arm).collect();
                let default = default.as_ref().map(|next| Box::new(self.branch(next, context, fail)));
                Tail::Match(value.clone(), *ty, arms, default)
            }
            Tree::Literals(value, arms, default) => {
                let arms =
                    arms.iter().map(|(literal, next)| (literal, self.branch(next, context, fail))).collect();
                let default = default.as_ref().map(|next| self.branch(next, context, fail));
                self.literal_tests(value, arms, default)
            }
        }
    }

    /// A guard may be lowered more than once, so what it defines must be forgotten each time.
    fn guard(&mut self, guard: &crate::core::Computation) -> Atom {
        let scope = self.builder.scope.clone();
        let defined = self.meanings.len();
        let holds = self.result(guard);
        self.meanings.truncate(defined);
        self.builder.scope = scope;
        holds
    }

    fn take(&mut self, action: &Action, context: &Context) -> Tail {
        match action {
            Action::Run(case, destination) => self.computation(&case.body, *destination),
            Action::Jump(_, label, vars) => {
                let captures: Vec<Capture> = vars.iter().copied().map(Capture::Var).collect();
                Tail::Jump(*label, self.supply(&captures, context.span))
            }
        }
    }

    fn literal_tests(
        &mut self,
        value: &Atom,
        mut arms: Vec<(&Literal, Block)>,
        default: Option<Block>,
    ) -> Tail {
        let mut rest = default.unwrap_or_else(|| arms.swap_remove(1).1);
        if let Literal::Int(_) = arms[0].0 {
            let integer = |(literal, block): (&Literal, Block)| match literal {
                Literal::Int(n) => Some((*n, block)),
                _ => None,
            };
            return Tail::Switch(
                value.clone(),
                arms.into_iter().filter_map(integer).collect(),
                Box::new(rest),
            );
        }
        for (literal, taken) in arms.into_iter().rev() {
            let (taken, otherwise) = (Box::new(taken), Box::new(rest));
            rest = self.block(|this| match literal {
                Literal::Bool(true) => Tail::If(value.clone(), taken, otherwise),
                Literal::Bool(false) => Tail::If(value.clone(), otherwise, taken),
                _ => {
                    let args = vec![value.clone(), Atom::Literal(literal.clone()), text("")];
                    let equal = this.primitive(Primitive::Equal, args);
                    Tail::If(this.bind(equal), taken, otherwise)
                }
            });
        }
        self.builder.statements.extend(rest.statements);
        rest.tail
    }
}
