//! Scopes, and the references, arrays and instances that are made in them.

use super::handlers::Head;
use super::library::{Operation, source_methods, state_methods};
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    pub(super) fn run_scope(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let (name, own) = (self.name("s"), self.bit());
        let inner = context.allowing(context.allowed | own).with(&name, &Type::Scope(own, context.allowed));
        let content = Box::new(self.data_type(1));
        let made = [Type::Cell(content.clone(), own), Type::Source(own), Type::Array(content, own)];
        let made = &made[self.weighted(&[3, 2, 1])];
        let first = self.instance(&inner, made, 4).expect("the scope is live");
        Node::new(ty, format!("(runscope {name} -> $)"), [self.bind(&inner, first, ty, size - 2)])
    }

    /// A new reference, array or instance, if its scope is live.
    pub(super) fn instance(&mut self, context: &Context, ty: &Type, size: usize) -> Option<Node> {
        let (Type::Cell(_, own) | Type::Array(_, own) | Type::Source(own)) = ty else { return None };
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
        match self.weighted(&[6, 2, 2, 2]) {
            0 => Node::fragment(text + "$", [resume(self)]),
            1 => Node::fragment(text + "($; $)", [action(self), resume(self)]),
            2 => Node::fragment(text + "(let answer = $ in $; answer)", [resume(self), action(self)]),
            _ => Node::fragment(text + "(let _ = $ in $)", [resume(self), resume(self)]),
        }
    }
}
