//! Rewrites of a program's text that keep its meaning. The names that they bind have a prime and a number,
//! which no real program's names have.

use std::ops::Range;

use effc::declarations::Literal;
use effc::syntax::ast::{Expr, ExprKind, Let, PatternKind, Phrase, PhraseKind};

use super::sites;
use crate::stages::{is_lazy, parse};

/// What the rewrites need, before the program can shadow it.
pub const PREAMBLE: &str =
    "effect 'a relay'0 = { relay'0 : 'a -> 'a } effect Relay'0 : int -> int let ref_in'0 = ref_in ;;\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    EtaExpand,
    WrapInAFunction,
    WrapAnOperator,
    NameASubexpression,
    MoveADefinition,
    ThroughATuple,
    ThroughAReference,
    ThroughAnInstance,
    ThroughAnOperation,
}

pub const RULES: [Rule; 9] = [
    Rule::EtaExpand,
    Rule::WrapInAFunction,
    Rule::WrapAnOperator,
    Rule::NameASubexpression,
    Rule::MoveADefinition,
    Rule::ThroughATuple,
    Rule::ThroughAReference,
    Rule::ThroughAnInstance,
    Rule::ThroughAnOperation,
];

/// A part of the text, and what takes its place.
type Edit = (Range<usize>, String);

impl Rule {
    /// `text`, rewritten at one of the places where the rule applies, if there is one.
    pub fn apply(self, text: &str, random: &mut fastrand::Rng) -> Option<String> {
        let mut phrases = parse(text);
        phrases.retain(|phrase| phrase.span.start as usize >= PREAMBLE.len());
        let edits: Vec<Edit> = match self {
            Rule::MoveADefinition => {
                phrases.windows(2).filter_map(|pair| moved(text, &pair[0], &pair[1])).collect()
            }
            _ => sites::expressions(text, &phrases)
                .into_iter()
                .filter_map(|expr| self.at(text, expr))
                .collect(),
        };
        let (range, replacement) = random.choice(edits)?;
        Some([&text[..range.start], &replacement, &text[range.end..]].concat())
    }

    fn at(self, text: &str, expr: &Expr) -> Option<Edit> {
        let spelled = |expr: &Expr| format!("( {} )", &text[expr.span.range()]);
        let eta_expanded = |function: &Expr| {
            (function.span.range(), format!(" (let f'0 = {} in fun x'0 -> f'0 x'0) ", spelled(function)))
        };
        let e = spelled(expr);
        let replacement = match (self, &expr.kind) {
            (Rule::EtaExpand, ExprKind::Fun(..) | ExprKind::Function(..)) => return Some(eta_expanded(expr)),
            (Rule::EtaExpand, ExprKind::Apply(function, _)) if sites::is_written_out(text, function) => {
                return Some(eta_expanded(function));
            }
            (Rule::WrapInAFunction, _) => format!("let f'0 () = {e} in f'0 ()"),
            (Rule::WrapAnOperator, ExprKind::Infix(name, left, right)) if !is_lazy(&name.text) => {
                format!("let f'0 x'0 y'0 = x'0 {name} y'0 in f'0 {} {}", spelled(left), spelled(right))
            }
            (Rule::NameASubexpression, _) => {
                let first = evaluated_first(expr)?;
                let before = &text[expr.span.start as usize..first.span.start as usize];
                let after = &text[first.span.end as usize..expr.span.end as usize];
                // Its scope holds code that may use an earlier name of this rule.
                let name = format!("x'{}", text.len());
                format!("let {name} = {} in {before} {name} {after}", spelled(first))
            }
            (Rule::ThroughATuple, _) => format!("match (0, {e}) with (_, x'0) -> x'0"),
            (Rule::ThroughAReference, _) => {
                format!(
                    "let x'0 = {e} in runscope s'0 -> let r'0 = ref_in'0 s'0 x'0 in r'0#put x'0; r'0#get ()"
                )
            }
            (Rule::ThroughAnInstance, _) => {
                let instance = "new relay'0 @ s'0 with effect (relay'0 y'0) k'0 -> k'0 y'0";
                format!("let x'0 = {e} in runscope s'0 -> ({instance})#relay'0 x'0")
            }
            (Rule::ThroughAnOperation, _) if looks_like_an_integer(expr) => {
                format!("handle perform (Relay'0 {e}) with effect (Relay'0 x'0) k'0 -> k'0 x'0")
            }
            _ => return None,
        };
        Some((expr.span.range(), format!(" ({replacement}) ")))
    }
}

/// An operation has one type, so only some values can go through it.
fn looks_like_an_integer(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(literal) => matches!(literal, Literal::Int(_)),
        ExprKind::Infix(name, ..) => matches!(&*name.text, "+" | "-" | "*" | "/" | "mod"),
        _ => false,
    }
}

/// The part of `expr` before which nothing happens.
fn evaluated_first(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::If(first, ..)
        | ExprKind::Match(first, _)
        | ExprKind::Infix(_, first, _)
        | ExprKind::Cons(first, _)
        | ExprKind::Field(first, _)
        | ExprKind::Item(first, _)
        | ExprKind::SetItem(first, ..)
        | ExprKind::Perform(_, Some(first)) => Some(first),
        ExprKind::Tuple(parts) | ExprKind::List(parts) | ExprKind::Array(parts) => parts.first(),
        ExprKind::For(counter, _) => Some(&counter.first),
        ExprKind::Apply(function, arguments) => match function.kind {
            ExprKind::Var(_) | ExprKind::Constructor(_) => arguments.first(),
            _ => Some(function),
        },
        _ => None,
    }
}

/// Makes a top-level definition local to the phrase after it. If that is a definition too, it hands on
/// the names that the rest of the program may need.
fn moved(text: &str, definition: &Phrase, next: &Phrase) -> Option<Edit> {
    let (PhraseKind::Let(first), None, None) = (&definition.kind, definition.public, next.public) else {
        return None;
    };
    let rest = &text[next.span.end as usize..];
    let mut names = names(first)?;
    names.retain(|name| rest.contains(name.as_str()));
    let both = format!("{} in\n{}", &text[definition.span.range()], &text[next.span.range()]);
    let replacement = match &next.kind {
        PhraseKind::Expression(_) if names.is_empty() => format!(";; {both}"),
        PhraseKind::Let(second) => {
            names.extend(self::names(second)?);
            names.sort();
            names.dedup();
            format!("let ({0}) = {both} in ({0})", names.join(", "))
        }
        _ => return None,
    };
    Some((definition.span.to(next.span).range(), replacement))
}

/// What a definition binds, if that is only plain names.
fn names(definition: &Let) -> Option<Vec<String>> {
    let name = |kind: &PatternKind| match kind {
        PatternKind::Var(name) if name.span.range().len() == name.text.len() => Some(name.to_string()),
        _ => None,
    };
    definition.bindings.iter().map(|(pattern, _)| name(&pattern.kind)).collect()
}
