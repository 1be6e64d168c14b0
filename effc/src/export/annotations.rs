//! Puts back what inference forgets and Rust needs: that a definition is annotated `u8`, say, and not `int`.
//!
//! Only the annotations on the definition itself count: on its name, its parameters and its result. Where
//! two speak of one place, the outer wins.

use super::ground::Instance;
use crate::collections::Gather;
use crate::declarations::{OperationId, TypeArg, TypeExpr};
use crate::resolve::tree::{Binding, Expr, ExprKind, Pattern, PatternKind, PhraseKind, Program, VarId};

/// Applies the annotations of the top-level definition of `var`, or else of the program's last expression.
pub fn annotate(instance: &mut Instance, source: &Program, var: Option<VarId>) {
    let (ty, mut annotator) = (&mut instance.ty, Annotator { operations: &mut instance.operations });
    let Some(var) = var else {
        if let Some(PhraseKind::Expression(last)) = source.phrases.last().map(|phrase| &phrase.kind) {
            annotator.expr(ty, last);
        }
        return;
    };
    let span = source.variables[var].span;
    if let Some(declared) = source.declarations.externs.values().find(|declared| declared.span == span) {
        return annotator.written(ty, &declared.ty);
    }
    for phrase in source.phrases.iter().filter(|phrase| phrase.span.contains(span)) {
        match &phrase.kind {
            PhraseKind::Definition(Binding::Let(pattern, value)) => {
                annotator.definition(ty, var, pattern, &[Part::Value(value)]);
            }
            PhraseKind::Definition(Binding::Rec(functions)) => {
                functions
                    .iter()
                    .filter(|(own, _)| *own == var)
                    .for_each(|(_, value)| annotator.expr(ty, value));
            }
            _ => {}
        }
    }
}

/// What is known of the value that a pattern is matched against.
#[derive(Clone, Copy)]
enum Part<'a> {
    Value(&'a Expr),
    Type(&'a TypeExpr),
}

impl<'a> Part<'a> {
    fn component(self, index: usize) -> Vec<Part<'a>> {
        match self {
            Part::Value(Expr { kind: ExprKind::Tuple(parts), .. }) => {
                Vec::from_iter(parts.get(index).map(Part::Value))
            }
            Part::Value(Expr { kind: ExprKind::Annotated(inner, ty), .. }) => {
                [Part::Value(inner).component(index), Part::Type(ty).component(index)].concat()
            }
            Part::Type(TypeExpr::Tuple(parts)) => Vec::from_iter(parts.get(index).map(Part::Type)),
            _ => Vec::new(),
        }
    }
}

struct Annotator<'a> {
    operations: &'a mut [(OperationId, Vec<TypeExpr>)],
}

impl Annotator<'_> {
    /// Finds `var` in the pattern of its definition.
    fn definition(&mut self, ty: &mut TypeExpr, var: VarId, pattern: &Pattern, known: &[Part]) {
        match &pattern.kind {
            PatternKind::Var(own) if *own == var => known.iter().for_each(|part| match part {
                Part::Value(value) => self.expr(ty, value),
                Part::Type(written) => self.written(ty, written),
            }),
            PatternKind::Annotated(inner, written) => {
                self.definition(ty, var, inner, &[known, &[Part::Type(written)]].concat());
            }
            PatternKind::Tuple(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    let known: Vec<_> = known.iter().flat_map(|whole| whole.component(index)).gather();
                    self.definition(ty, var, part, &known);
                }
            }
            _ => {}
        }
    }

    fn expr(&mut self, ty: &mut TypeExpr, expr: &Expr) {
        match (&expr.kind, ty) {
            (ExprKind::Annotated(inner, written) | ExprKind::Quantified(inner, _, written), ty) => {
                self.expr(ty, inner);
                self.written(ty, written);
            }
            (ExprKind::Block(_, last), ty) => self.expr(ty, last),
            (ExprKind::Tuple(parts), TypeExpr::Tuple(types)) => {
                types.iter_mut().zip(parts).for_each(|(ty, part)| self.expr(ty, part));
            }
            (ExprKind::Function(cases), TypeExpr::Function(param, result, _)) => {
                for case in cases {
                    self.pattern(param, &case.pattern);
                    self.expr(result, &case.body);
                }
            }
            _ => {}
        }
    }

    fn pattern(&mut self, ty: &mut TypeExpr, pattern: &Pattern) {
        match (&pattern.kind, ty) {
            (PatternKind::Annotated(inner, written), ty) => {
                self.pattern(ty, inner);
                self.written(ty, written);
            }
            (PatternKind::Alias(inner, _), ty) => self.pattern(ty, inner),
            (PatternKind::Tuple(parts), TypeExpr::Tuple(types)) => {
                types.iter_mut().zip(parts).for_each(|(ty, part)| self.pattern(ty, part));
            }
            _ => {}
        }
    }

    fn written(&mut self, ty: &mut TypeExpr, written: &TypeExpr) {
        let (mut rest, operations) = (written, &mut *self.operations);
        while let TypeExpr::Function(_, result, dirt) = rest {
            for (id, arguments) in dirt.iter().flat_map(|dirt| &dirt.arguments) {
                let own = operations.iter_mut().filter(|(own, _)| own == id).flat_map(|(_, types)| types);
                own.zip(arguments).for_each(|(ty, argument)| refine_argument(ty, argument));
            }
            rest = result;
        }
        refine(ty, written);
    }
}

fn refine(ty: &mut TypeExpr, written: &TypeExpr) {
    use TypeExpr::*;
    match (ty, written) {
        // An `empty` that nobody wrote has been taken for any type.
        (ty @ (Base(_) | Number(_)), Base(_) | Number(_)) | (ty @ Param(_), Empty) => *ty = written.clone(),
        (Tuple(parts), Tuple(written)) => parts.iter_mut().zip(written).for_each(|(ty, it)| refine(ty, it)),
        (Function(param, result, _), Function(from, to, _)) => {
            refine(param, from);
            refine(result, to);
        }
        (Named(_, arguments), Named(_, written)) => {
            for (argument, written) in arguments.iter_mut().zip(written) {
                if let TypeArg::Type(ty) = argument {
                    refine_argument(ty, written);
                }
            }
        }
        _ => {}
    }
}

fn refine_argument(ty: &mut TypeExpr, written: &TypeArg) {
    if let TypeArg::Type(written) = written {
        refine(ty, written);
    }
}
