//! Definitions, at the top level or before an `in`.

use std::rc::Rc;

use super::library::{Callable, Quantifiers};
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    /// A `let` without its `in`, and the context after it.
    pub(super) fn definition(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let ty = match self.weighted(&[4, 4, 4, 2, 2, 2, 2, 2, 2, 2, 2, 5]) {
            0 => return self.recursive(context, size),
            1 => return self.polymorphic(context, "let", size),
            2 => {
                let (result, latent) = (self.any_type(context, 1), self.latent(context));
                let effects = self.widened(latent, self.declared());
                let function = self.any_type(context, 1).to(result, effects);
                if self.chance(40) { self.any_type(context, 1).to(function, 0) } else { function }
            }
            3 => self.handler_type(context),
            4 => Type::Int.to(self.handler_type(context), 0),
            5 => self.any_type(context, 2),
            6 => return self.recursive_over_a_type(context, size),
            7 => return self.recursive_over_a_scope(context, size),
            8 => return self.group_that_splits(context, size),
            9 => return self.generalised_past_exception(context, size),
            10 if self.chance(50) => Type::Job,
            10 => Type::Reorder(self.latent(context)),
            _ => return self.computed(context, size),
        };
        let name = self.name("f");
        let value = self.construct(context, &ty, size).unwrap_or_else(|| self.expression(context, &ty, size));
        (Node::fragment(format!("let {name} = $"), [value]), context.with(&name, &ty))
    }

    /// A pattern bound to what a computation gives.
    fn computed(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let ty = if self.chance(15) { self.handler_type(context) } else { self.any_type(context, 2) };
        let value = match self.chance(40) {
            true => self.fill(
                context,
                &ty,
                "(if $ then $ else $)",
                &[Type::Bool, ty.clone(), ty.clone()],
                size + 3,
            ),
            false => self.expression(context, &ty, size),
        };
        let mut after = context.clone();
        (Node::fragment(format!("let {} = $", self.irrefutable(&mut after, &ty)), [value]), after)
    }

    fn handler_type(&mut self, context: &Context) -> Type {
        let (input, output) = (Box::new(self.data_type(0)), Box::new(self.data_type(1)));
        Type::Handler { input, handled: self.handled_atoms(context), output, effects: self.latent(context) }
    }

    /// One function or two that call each other, with a counter that goes down at each call.
    fn recursive(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let names: Vec<_> = (0..=self.weighted(&[3, 1])).map(|_| self.name("loop")).collect();
        let (parameter, effects) = (self.any_type(context, 1), self.latent(context));
        let result = if self.chance(50) { parameter.clone() } else { self.any_type(context, 1) };
        let callable =
            |template| Rc::new(Callable::new(template, [parameter.clone()], result.clone(), effects));
        let mut parts = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let counter = self.name("n");
            let mut inner = context.allowing(effects).with(&counter, &Type::Int);
            let pattern = self.irrefutable(&mut inner, &parameter);
            let base = self.expression(&inner, &result, 2);
            let again = format!("({} ({counter} - 1) $)", names[(index + 1) % names.len()]);
            let [first, rest] = self.split(size / names.len() + 2);
            let step = match self.weighted(&[4, 3, 3, 3]) {
                0 => {
                    let action = self.expression(&inner, &Type::Unit, first + 1);
                    Node::new(
                        &result,
                        "($; $)",
                        [action, self.fill(&inner, &result, &again, std::slice::from_ref(&parameter), rest)],
                    )
                }
                1 => {
                    let call = self.fill(&inner, &result, &again, std::slice::from_ref(&parameter), first);
                    self.bind(&inner, call, &result, rest)
                }
                2 => {
                    let handled = self.handled_again(&inner);
                    let inside = inner.allowing(effects | handled);
                    let call =
                        self.fill(&inside, &result, &again, std::slice::from_ref(&parameter), first + 2);
                    let body = self.bind(&inside, call, &result, rest);
                    let clauses = self.handler_clauses(&inner, &result, handled, &result, 4);
                    Node::new(&result, "(handle $ with$)", [body, clauses])
                }
                _ => {
                    inner.functions.extend([callable(again.clone()), callable(again)]);
                    self.expression(&inner, &result, first + rest + 2)
                }
            };
            let keyword = if index == 0 { "let rec" } else { "\nand" };
            let template = format!("{keyword} {name} {counter} {pattern} = if {counter} <= 0 then $ else $");
            parts.push(Node::fragment(template, [base, step]));
        }
        let mut after = context.clone();
        for count in ["2", "(zero + 3)"] {
            after.functions.push(callable(format!("({} {count} $)", names[0])));
        }
        (Node::sequence(parts), after)
    }

    /// A function over a type, a dirt and perhaps a scope, whose place in its template is `@`.
    pub(super) fn polymorphic(&mut self, context: &Context, keyword: &str, size: usize) -> (Node, Context) {
        let name = self.name("poly");
        let variable = self.variable();
        let scope = if self.chance(30) { self.bit() } else { 0 };
        let quantifiers = Quantifiers { types: vec![variable], dirt: self.bit(), scope };
        self.inferred |= quantifiers.dirt;
        let effects =
            quantifiers.dirt | scope | if self.chance(50) { self.one_of_each(self.declared()) } else { 0 };
        let any = Type::Variable(variable);

        let mut inner = context.allowing(effects);
        let (mut head, mut template) = (format!("{keyword} {name}"), format!("({name}"));
        if scope != 0 {
            let scope_name = self.name("s");
            inner = inner.with(&scope_name, &Type::Scope(scope, 0));
            head += &format!(" {scope_name}");
            template += " @";
        }
        // A thunk may perform more than the function does, which then has to handle it.
        let thunk = Type::Unit.to(any.clone(), effects | self.declared() & self.random.u128(..));
        let others = [thunk, any.clone().to(any.clone(), effects), any.clone().list(), Type::Int];
        let parameters = [any.clone(), others[self.weighted(&[5, 3, 1, 1])].clone()];
        for parameter in &parameters {
            let parameter_name = self.name("p");
            inner = inner.with(&parameter_name, parameter);
            head += &format!(" {parameter_name}");
        }
        let results = [
            any.clone(),
            any.clone().list(),
            any.clone().option(),
            Type::Tuple(vec![any, Type::Int]),
            Type::Int,
        ];
        let result = results[self.weighted(&[5, 2, 1, 1, 1])].clone();
        let body = self.expression(&inner, &result, size + 3);

        let mut after = context.clone();
        let callable = Rc::new(Callable {
            quantifiers,
            ..Callable::new(template + " $ $)", parameters, result, effects)
        });
        after.functions.extend([callable.clone(), callable]);
        (Node::fragment(head + " = $", [body]), after)
    }
}
