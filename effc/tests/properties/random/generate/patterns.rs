//! Patterns and `match`.

use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    /// A pattern that cannot fail. Its variables are added to `context`.
    pub(super) fn irrefutable(&mut self, context: &mut Context, ty: &Type) -> String {
        match ty {
            Type::Unit if self.chance(70) => "()".into(),
            Type::Tuple(parts) if self.chance(70) => self.tuple_pattern(context, parts, Self::irrefutable),
            Type::Point if self.chance(40) => format!("{{x = {}}}", self.irrefutable(context, &Type::Int)),
            _ if ty.simplest().is_some() && self.chance(5) => "_".into(),
            _ => {
                let name = self.name("v");
                context.variables.push((name.clone(), ty.clone()));
                name
            }
        }
    }

    fn tuple_pattern(
        &mut self,
        context: &mut Context,
        parts: &[Type],
        part: fn(&mut Self, &mut Context, &Type) -> String,
    ) -> String {
        format!("({})", parts.iter().map(|ty| part(self, context, ty)).collect::<Vec<_>>().join(", "))
    }

    /// A pattern that may fail.
    pub(super) fn refutable(&mut self, context: &mut Context, ty: &Type) -> String {
        use Type::*;
        let mut part = |this: &mut Self, ty: &Type| {
            if this.chance(25) { this.refutable(context, ty) } else { this.irrefutable(context, ty) }
        };
        let pattern = match (ty, self.random.usize(..4)) {
            (Bool, choice) => (choice < 2).to_string(),
            (Int, 0) => "(0 | 2 | 4)".into(),
            (Int, choice) => choice.to_string(),
            (Char, choice) => {
                ["'e'", "('a' .. 'f')", r"('d' .. '\255')", r"('\n' | 'A' .. 'a')"][choice].into()
            }
            (String, choice) => ["\"\"", "\"a\""][choice % 2].into(),
            (Shape, 0) => format!("(Line {})", part(self, &Int)),
            (Shape, 1) => format!("(Box {})", part(self, &Tuple(vec![Int, String]))),
            (Shape, 2) => format!("(Wrap {})", part(self, &Shape)),
            (Shape, _) => {
                let name = self.name("v");
                context.variables.push((name.clone(), Int));
                format!("(Line {name} | Box ({name}, _))")
            }
            (Point, _) => format!("{{x = {}; tag = {}}}", part(self, &Int), part(self, &String)),
            (List(element), 0) => format!("[{}]", part(self, element)),
            (List(element), _) => format!("({} :: {})", part(self, element), part(self, ty)),
            (Option(content), _) => format!("(Some {})", part(self, content)),
            (Tree(element), _) => format!("(Node ({}, {}, _))", part(self, ty), part(self, element)),
            (Stream(effects), _) => {
                format!("(More ({}, {}))", part(self, &Int), part(self, &Unit.to(ty.clone(), *effects)))
            }
            (Tuple(parts), _) => self.tuple_pattern(context, parts, Self::refutable),
            _ => return self.irrefutable(context, ty),
        };
        if !self.chance(8) {
            return pattern;
        }
        let name = self.name("v");
        context.variables.push((name.clone(), ty.clone()));
        format!("({pattern} as {name})")
    }

    pub(super) fn matching(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let [first, rest] = self.split(size);
        let matched = match self.recent(&context.variables) {
            Some((_, known)) if self.chance(60) => known,
            _ => self.any_type(context, 2),
        };
        let count = self.random.usize(1..=2);
        let mut parts = vec![self.expression(context, &matched, first / 2)];
        let size = (rest + first / 2) / (count + 1);
        for _ in 0..count {
            let mut inner = context.clone();
            let pattern = self.refutable(&mut inner, &matched);
            let guard = self.chance(15).then(|| self.expression(&inner, &Type::Bool, 3));
            let guard =
                Node::sequence(guard.map(|guard| Node::fragment(" when $", [guard])).into_iter().collect());
            parts.push(Node::fragment(
                format!(" | {pattern}$ -> $"),
                [guard, self.expression(&inner, ty, size)],
            ));
        }
        parts.push(self.expression(context, ty, size));
        Node::new(ty, format!("(match $ with{} | _ -> $)", "$".repeat(count)), parts)
    }
}
