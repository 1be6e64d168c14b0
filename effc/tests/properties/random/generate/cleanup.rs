//! `protect`, and the exceptions that pass it.

use super::types::within;
use super::{Context, Generator, Type};
use crate::random::tree::Node;

const FAILURES: [&str; 5] =
    ["(print (1 / zero))", "(hd [])", "(failwith \"lost\")", "(assert_ (zero > 0))", "(exit 0)"];

impl Generator {
    /// A `protect` whose clean-up shows when it runs. Its body often raises, and its clean-up sometimes does.
    pub(super) fn protected(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let mut cleanup = self.expression(context, &Type::Unit, size / 4);
        if self.chance(20) {
            cleanup = Node::new(&Type::Unit, "($; print_string \"?\"; $)", [cleanup, self.raise(context)]);
        }
        let mut body = self.expression(context, ty, size * 2 / 3);
        if self.chance(50) {
            body = Node::new(ty, "(let kept = $ in $; kept)", [body, self.raise(context)]);
        }
        let mark = self.random.uppercase();
        Node::new(
            ty,
            format!("(protect (fun () -> print_string \"{mark}\"; $) (fun () -> $))"),
            [cleanup, body],
        )
    }

    /// Perhaps raises an exception. Built-in ones are rare unless they may be handled, since they end the program.
    pub(super) fn raise(&mut self, context: &Context) -> Node {
        let mut exceptions = self.exceptions(context);
        for (name, ty) in &context.variables {
            if matches!(ty, Type::Exception(own) if within(*own, context.allowed)) {
                exceptions.push((format!("({name}#throw $)"), Type::String));
            }
        }
        let raised = match self.recent(&exceptions) {
            Some((template, argument)) if self.chance(90) => {
                self.fill(context, &Type::Unit, &template, &[argument], 2)
            }
            _ if self.chance(35) => Node::new(&Type::Unit, FAILURES[self.weighted(&[4, 4, 1, 1, 1])], []),
            _ => return Node::new(&Type::Unit, "()", []),
        };
        Node::new(&Type::Unit, "(if $ then $ else ())", [self.expression(context, &Type::Bool, 1), raised])
    }

    /// How to raise each declared exception that is allowed, and the type of its argument.
    pub(super) fn exceptions(&self, context: &Context) -> Vec<(String, Type)> {
        let allowed = self.atoms.iter().filter(|atom| atom.bit & context.allowed != 0);
        let raising =
            allowed.flat_map(|atom| &atom.operations).filter(|operation| operation.result == Type::Empty);
        raising.map(|operation| (operation.performed(), operation.parameter.clone())).collect()
    }
}
