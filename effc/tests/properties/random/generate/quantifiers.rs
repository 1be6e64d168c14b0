//! Polymorphism beyond a `let` of a function: explicit quantifiers, groups that split, and computations
//! that can only raise.

use std::rc::Rc;

use super::library::Callable;
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    /// A function that calls itself at other types.
    pub(super) fn recursive_over_a_type(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let [name, counter, given] = ["deeper", "n", "p"].map(|prefix| self.name(prefix));
        let (variable, effects) = (self.variable(), self.latent(context));
        let any = Type::Variable(variable);
        let results = [(any.clone(), "'a"), (any.clone().list(), "'a list"), (Type::Int, "int")];
        let (result, written) = &results[self.random.usize(..3)];
        let callable = |count: &str| {
            let template = format!("({name} {count} $)");
            Rc::new(Callable::new(template, [any.clone()], result.clone(), effects).for_all(variable))
        };
        let before = context.allowing(effects).with(&counter, &Type::Int).with(&given, &any);
        let mut inner = before.clone();
        inner.functions.push(callable(&format!("({counter} - 1)")));
        let parts = [self.expression(&before, result, 2), self.after_newest(&before, &inner, result, size)];
        let template = format!(
            "let rec {name} : 'a. int -> 'a -> {written} = fun {counter} {given} -> if {counter} <= 0 then $ else $"
        );
        let mut after = context.clone();
        after.functions.extend([callable("2"), callable("(zero + 3)")]);
        (Node::fragment(template, parts), after)
    }

    /// A function that opens a scope at each level, and passes a reference of it to the next.
    pub(super) fn recursive_over_a_scope(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let [name, counter, parent, scope, child, rest] =
            ["walk", "n", "p", "s", "v", "r"].map(|prefix| self.name(prefix));
        let (rigid, own, effects) = (self.bit(), self.bit(), self.latent(context));
        self.rigid |= rigid;
        let cell = |bit| Type::Cell(Box::new(Type::Int), bit);
        let outer = context.allowing(effects | rigid).with(&counter, &Type::Int).with(&parent, &cell(rigid));
        let inner = outer.allowing(outer.allowed | own).with(&scope, &Type::Scope(own, outer.allowed));
        let inner = inner.with(&child, &cell(own));
        let base = self.after_use(&outer, (&parent, &cell(rigid)), &Type::Int, 2);
        let call = Node::new(&Type::Int, format!("({name} ({counter} - 1) {child})"), []);
        let step = self.bind(&inner, call, &Type::Int, size);
        let template = format!(
            "let rec {name} : 'e. int -> (int state, {{'e}}) inst -> int ! {{'e, '{rest}}} = fun {counter} {parent} -> \
             if {counter} <= 0 then $ else \
             (runscope {scope} -> let {child} = ref_in {scope} (!{parent} + 1) in $ + !{child})"
        );
        let mut after = context.clone();
        for start in ["(let first = $ in runscope own -> # 2 (ref_in own first))", "(# (zero + 3) (ref $))"] {
            after.functions.push(Rc::new(Callable::new(
                start.replace('#', &name),
                [Type::Int],
                Type::Int,
                effects,
            )));
        }
        (Node::fragment(template, [base, step]), after)
    }

    /// A `let rec` in which one member uses another polymorphically.
    pub(super) fn group_that_splits(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let (used, mut after) = self.polymorphic(context, "\nand", size / 2);
        let (name, result, effects) = (self.name("user"), self.data_type(1), self.latent(context));
        let inner = after.allowing(effects);
        let calls = [(); 2].map(|()| self.after_newest(context, &inner, &result, size / 4));
        let user = Node::fragment(format!("let rec {name} () = (print $; $)"), calls);
        after.functions.push(Rc::new(Callable::new(format!("({name} ())"), [], result, effects)));
        (Node::sequence(vec![user, used]), after)
    }

    /// A polymorphic function that is the result of a computation which may raise.
    pub(super) fn generalised_past_exception(&mut self, context: &Context, size: usize) -> (Node, Context) {
        let (name, given, variable, effects) =
            (self.name("late"), self.name("p"), self.variable(), self.latent(context));
        let any = Type::Variable(variable);
        // The operations of an instance do not count as exceptions here.
        let mut exceptions = self.exceptions(context);
        exceptions.retain(|(template, _)| !template.contains('#'));
        let raised = self.random.choice(exceptions);
        let raised =
            raised.and_then(|(template, argument)| Some(template.replace('$', &argument.simplest()?)));
        let first = match raised {
            Some(raised) => format!("if zero {} 0 then {raised} else ()", [">", "="][self.weighted(&[4, 1])]),
            None => "10 / (zero + 1)".into(),
        };
        let body = self.expression(&context.allowing(effects).with(&given, &any), &any, size);
        let mut after = context.clone();
        let template = format!("(fst ({name} $, {name} \"other\"))");
        after.functions.push(Rc::new(Callable::new(template, [any.clone()], any, effects).for_all(variable)));
        (Node::fragment(format!("let {name} = (let _ = ({first}) in fun {given} -> $)"), [body]), after)
    }

    /// Makes a record with a quantified field, uses it, and goes on.
    pub(super) fn after_record(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let record = if self.chance(50) { Type::Job } else { Type::Reorder(context.allowed) };
        let (name, made) = (self.name("v"), self.quantified_record(context, &record, size / 2));
        let rest = self.after_use(&context.with(&name, &record), (&name, &record), ty, size / 2 - 1);
        Node::new(ty, format!("(let {name} = $ in $)"), [made, rest])
    }

    /// A [`Type::Reorder`] or a [`Type::Job`], new or updated.
    pub(super) fn quantified_record(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let name = self.name("p");
        let (field, plain, inner, result) = if let Type::Reorder(effects) = ty {
            let items = Type::Variable(self.variable()).list();
            ("apply", "rank", context.allowing(*effects).with(&name, &items), items)
        } else {
            let rigid = self.bit();
            self.rigid |= rigid;
            ("launch", "cost", context.allowing(rigid).with(&name, &Type::Scope(rigid, 0)), Type::Int)
        };
        let body = |this: &mut Self, size| {
            let made = Type::Cell(Box::new(Type::Int), inner.allowed);
            match (*ty == Type::Job && size > 0).then(|| this.instance(&inner, &made, 2)).flatten() {
                Some(made) => this.bind(&inner, made, &result, size - 1),
                None => this.expression(&inner, &result, size),
            }
        };
        let (template, parts) = match if size > 1 { self.weighted(&[3, 2, 1]) } else { 0 } {
            0 => (
                format!("{{{field} = (fun {name} -> $); {plain} = $}}"),
                [body(self, size.saturating_sub(1)), self.expression(context, &Type::Int, 0)],
            ),
            1 => (
                format!("{{($) with {field} = (fun {name} -> $)}}"),
                [self.expression(context, ty, size / 3), body(self, size / 2)],
            ),
            _ => (
                format!("{{($) with {plain} = $}}"),
                [self.expression(context, ty, size - 1), self.expression(context, &Type::Int, 1)],
            ),
        };
        Node::new(ty, template, parts)
    }
}
