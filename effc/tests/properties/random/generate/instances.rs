//! Scopes, the references, arrays and instances that are made in them, and local instances.

use std::rc::Rc;

use super::handlers::Head;
use super::library::{Atom, Operation, chooser_methods, operation, source_methods, state_methods};
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    pub(super) fn run_scope(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let (name, own) = (self.name("s"), self.bit());
        let inner = context.allowing(context.allowed | own).with(&name, &Type::Scope(own, context.allowed));
        let content = Box::new(self.data_type(1));
        let made = [
            Type::Cell(content.clone(), own),
            Type::Source(own),
            Type::Array(content, own),
            Type::Chooser(own),
        ];
        let made = &made[self.weighted(&[3, 2, 1, 1])];
        let first = self.instance(&inner, made, 4).expect("the scope is live");
        Node::new(ty, format!("(runscope {name} -> $)"), [self.bind(&inner, first, ty, size - 2)])
    }

    /// `handle x : I in … with …`, whose clauses are as free as those of any deep handler.
    pub(super) fn local_instance(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let (name, bit, content) = (self.name("i"), self.bit(), self.data_type(1));
        let (interface, operations, instance) = match self.weighted(&[3, 2, 2, 2]) {
            0 => ("exc", vec![operation("throw", Type::String, Type::Empty)], Type::Exception(bit)),
            1 => ("source", source_methods(["next", "feed"]), Type::Source(bit)),
            2 => ("chooser", chooser_methods(["pick", "either"]), Type::Chooser(bit)),
            _ => ("state", state_methods(["get", "put"], &content), Type::Cell(Box::new(content), bit)),
        };
        self.locals.push(Rc::new(Atom { name: interface, bit, operations, is_generic: false }));
        let input = if self.chance(60) { ty.clone() } else { self.any_type(context, 1) };
        let inside = context.allowing(context.allowed | bit).with(&name, &instance);
        let protected = if interface == "exc" { 8 } else { 2 };
        let body = match self.weighted(&[6, 2, protected]) {
            0 => self.after_use(&inside, (&name, &instance), &input, size * 2 / 3),
            1 if size > 6 => self.local_instance(&inside, &input, size * 2 / 3),
            _ => self.protected(&inside, &input, size * 2 / 3),
        };
        let clauses = self.handler_clauses(context, &input, bit, ty, size / 3 + 2);
        Node::new(ty, format!("(handle {name} : {interface} in $ with$)"), [body, clauses])
    }

    /// A new reference, array or instance, if its scope is live.
    pub(super) fn instance(&mut self, context: &Context, ty: &Type, size: usize) -> Option<Node> {
        let (Type::Cell(_, own) | Type::Array(_, own) | Type::Source(own) | Type::Chooser(own)) = ty else {
            return None;
        };
        let (scope, _, outside) = context.scopes().into_iter().find(|(_, live, _)| live == own)?;
        let clause_context = context.allowing(outside);
        let (interface, methods, state) = match ty {
            Type::Array(element, _) => {
                return Some(self.fill(
                    context,
                    ty,
                    &format!("(array_make_in {scope} 2 $)"),
                    std::slice::from_ref(element),
                    size,
                ));
            }
            Type::Cell(content, _) if self.chance(65) => {
                return Some(self.fill(
                    context,
                    ty,
                    &format!("(ref_in {scope} $)"),
                    std::slice::from_ref(content),
                    size,
                ));
            }
            Type::Cell(content, _) => {
                ("state", state_methods(["get", "put"], content), Some((**content).clone()))
            }
            Type::Chooser(_) => ("chooser", chooser_methods(["pick", "either"]), None),
            _ => ("source", source_methods(["next", "feed"]), self.chance(50).then_some(Type::Int)),
        };
        let clauses = methods
            .iter()
            .map(|method| self.instance_clause(&clause_context, method, state.as_ref(), size / 2));
        let mut clauses: Vec<_> = clauses.collect();
        clauses.push(match &state {
            Some(state) => Node::fragment(
                "\n  | answer -> (fun _ -> answer)\n  | finally run -> run $",
                [self.expression(&clause_context, state, 1)],
            ),
            None if self.chance(50) => Node::sequence(Vec::new()),
            None => Node::fragment(
                "\n  | finally answer -> $; answer",
                [self.expression(&clause_context, &Type::Unit, 3)],
            ),
        });
        Some(Node::new(ty, format!("(new {interface} @ {scope} with$)"), [Node::sequence(clauses)]))
    }

    /// The answer is unknown here, so each clause gives back what some call of its continuation gave.
    fn instance_clause(
        &mut self,
        context: &Context,
        method: &Operation,
        state: Option<&Type>,
        size: usize,
    ) -> Node {
        let method = &self.in_clause(method);
        let Head { mut text, continuation: k, mut context } = self.head(context, method);
        if let Some(state) = state {
            let name = self.name("st");
            text += &format!("fun {name} -> ");
            context = context.with(&name, state);
        }
        let passed: Vec<_> = [&method.result].into_iter().chain(state).cloned().collect();
        let resume = |this: &mut Self| {
            let arguments = passed.iter().map(|ty| this.expression(&context, ty, size)).collect::<Vec<_>>();
            Node::fragment(format!("{k}{}", " $".repeat(passed.len())), arguments)
        };
        let action = |this: &mut Self| this.expression(&context, &Type::Unit, size + 2);
        if let Some(clause) = self.clause_around_continuation(&context) {
            return Node::fragment(text + "(handle $ with$)", [resume(self), clause]);
        }
        match self.weighted(&[6, 2, 2, 2]) {
            0 => Node::fragment(text + "$", [resume(self)]),
            1 => Node::fragment(text + "($; $)", [action(self), resume(self)]),
            2 => Node::fragment(text + "(let answer = $ in $; answer)", [resume(self), action(self)]),
            _ => Node::fragment(text + "(let _ = $ in $)", [resume(self), resume(self)]),
        }
    }

    /// Now and then, a clause for an operation that the continuation of an instance may perform.
    fn clause_around_continuation(&mut self, context: &Context) -> Option<Node> {
        let handled = self.handleable(context) & context.allowed;
        // The operations of an instance would all need clauses.
        let is_plain = |atom: &Atom| !atom.operations[0].name.contains('#');
        let atom = self.atoms.iter().rfind(|atom| atom.bit & handled != 0 && is_plain(atom))?.clone();
        let operation = self.in_clause(&atom.operations[0]);
        if operation.result == Type::Empty || self.chance(20) {
            return None;
        }
        let Head { text, continuation, context } = self.head(context, &operation);
        let reply = self.expression(&context, &operation.result, 2);
        Some(Node::fragment(format!("{text}print_string \"&\"; {continuation} $"), [reply]))
    }
}
