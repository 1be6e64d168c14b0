//! Values in part, by which warnings and fixes show what some cases do not match.

use super::tree::{Pattern, PatternKind};
use crate::collections::Gather;
use crate::declarations::{ConstructorId, Declarations, Literal, Place, TypeDeclId};
use crate::source::Span;

/// What a pattern tests at its top.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Head {
    Literal(Literal),
    Tuple(usize),
    Record(TypeDeclId),
    Constructor(ConstructorId),
}

#[derive(Clone)]
pub enum Example {
    Any,
    Built(Head, Vec<Example>),
}

/// Where an example stands, which decides its parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Position {
    Alone,
    ListHead,
    Argument,
}

impl Example {
    /// A pattern that matches it, with `_` for each number, character and string.
    pub fn pattern(&self, span: Span) -> Pattern {
        let Example::Built(head, parts) = self else { return Pattern { span, kind: PatternKind::Wildcard } };
        let mut parts = parts.iter().map(|part| part.pattern(span));
        let kind = match head {
            Head::Literal(literal @ (Literal::Bool(_) | Literal::Unit)) => {
                PatternKind::Literal(literal.clone())
            }
            Head::Literal(_) => PatternKind::Wildcard,
            Head::Tuple(_) => PatternKind::Tuple(parts.gather()),
            Head::Record(ty) => PatternKind::Record(*ty, parts.gather()),
            Head::Constructor(id) => PatternKind::Construct(*id, parts.next().map(Box::new)),
        };
        Pattern { span, kind }
    }

    /// As it would be written in `place`.
    pub fn show(&self, declarations: &Declarations, place: Place) -> String {
        self.at(declarations, place, Position::Alone)
    }

    fn at(&self, declarations: &Declarations, place: Place, position: Position) -> String {
        let Example::Built(head, parts) = self else { return "_".into() };
        let alone = |part: &Example| part.show(declarations, place);
        let wrap = |text: String, from: Position| if position >= from { format!("({text})") } else { text };
        let spell = |name: &str, declared| declarations.modules.spell(place, name, declared);
        let constructor = |id| spell(&declarations.constructor(id).name, declarations.constructor(id).span);
        match (head, &parts[..]) {
            (Head::Literal(negative @ Literal::Int(..0)), _) => {
                wrap(negative.to_string(), Position::Argument)
            }
            (Head::Literal(literal), _) => literal.to_string(),
            (Head::Tuple(_), _) => format!("({})", parts.iter().map(alone).gather::<Vec<_>>().join(", ")),
            (Head::Record(ty), _) => {
                let fields = declarations.fields(*ty).iter().zip(parts);
                let fields =
                    fields.map(|(it, part)| format!("{} = {}", spell(&it.name, it.span), alone(part)));
                format!("{{{}}}", fields.gather::<Vec<_>>().join("; "))
            }
            (Head::Constructor(id), [pair]) if *id == declarations.cons() => {
                let (first, rest) = match pair {
                    Example::Built(_, pair) => (&pair[0], &pair[1]),
                    Example::Any => (pair, pair),
                };
                let first = first.at(declarations, place, Position::ListHead);
                wrap(format!("{first} :: {}", alone(rest)), Position::ListHead)
            }
            (Head::Constructor(id), [argument]) => {
                let argument = argument.at(declarations, place, Position::Argument);
                wrap(format!("{} {argument}", constructor(*id)), Position::Argument)
            }
            (Head::Constructor(id), _) => constructor(*id),
        }
    }
}
