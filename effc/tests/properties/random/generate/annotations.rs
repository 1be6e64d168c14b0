//! Annotated expressions, and calls of the library's annotated functions.

use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    pub(super) fn annotated(&mut self, context: &Context, ty: &Type, size: usize) -> Option<Node> {
        let (other, allowed) = (self.data_type(1), context.allowed);
        let (template, parts) = match self.weighted(&[4, 2, 2, 1, 1]) {
            0 => (format!("($ : {})", ty.written()?), vec![ty.clone()]),
            1 => {
                let union = Type::Union(Box::new(other), Box::new(self.data_type(0)));
                (format!("(print ($ : {}); $)", union.written()?), vec![union, ty.clone()])
            }
            2 => {
                let steps = [Type::Int.to(other.clone(), allowed), other.to(ty.clone(), allowed)];
                ("(chain $ $ $)".into(), [&steps[..], &[Type::Int]].concat())
            }
            3 => ("(print (paired $); $)".into(), vec![Type::Int, ty.clone()]),
            _ => ("(let _ = eat $ $ in $)".into(), vec![other, Type::Int, ty.clone()]),
        };
        Some(self.fill(context, ty, &template, &parts, size))
    }
}
