//! `let` and `let rec`, at the top level and inside expressions.

use super::Resolver;
use super::patterns::Binders;
use super::tree::{Binding, Expr, ExprKind, PatternKind, VarId};
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{self, Name};

impl Resolver {
    /// Leaves the variables that it defines in scope, and gives them too.
    pub(super) fn definition(&mut self, definition: &ast::Let) -> (Vec<Binding>, Vec<VarId>) {
        if definition.recursive {
            return self.recursive_definition(definition);
        }
        let mut binders = Binders::default();
        let mut bindings = Vec::new();
        for (pattern, value) in &definition.bindings {
            let outer = self.current.defining.len();
            self.current.defining.extend(defined_name(pattern).filter(|_| is_function(value)).cloned());
            let value = self.expr(value);
            self.current.defining.truncate(outer);
            let pattern = self.pattern(pattern, &mut binders);
            self.check_irrefutable(&pattern);
            bindings.push(Binding::Let(pattern, value));
        }
        (bindings, self.bind_all(binders))
    }

    fn recursive_definition(&mut self, definition: &ast::Let) -> (Vec<Binding>, Vec<VarId>) {
        let mut binders = Binders::default();
        let patterns: Vec<_> =
            definition.bindings.iter().map(|(pattern, _)| self.pattern(pattern, &mut binders)).collect();
        let defined = self.bind_all(binders);
        let mut functions = Vec::new();
        for (mut pattern, (_, value)) in patterns.into_iter().zip(&definition.bindings) {
            let mut function = self.expr(value);
            while let PatternKind::Annotated(inner, ty) = pattern.kind {
                function = Expr { span: function.span, kind: ExprKind::Annotated(function.into(), ty) };
                pattern = *inner;
            }
            match pattern.kind {
                PatternKind::Var(var) if is_function(value) => functions.push((var, function)),
                _ => self.error(
                    Diagnostic::error(pattern.span, "`let rec` can only define functions")
                        .secondary(value.span, "this is not a `fun` or a `function`")
                        .help("give it a parameter, as in `let rec f () = …`, or remove `rec`"),
                ),
            }
        }
        (vec![Binding::Rec(functions)], defined)
    }
}

/// The name that `pattern` is, apart from annotations.
pub fn defined_name(pattern: &ast::Pattern) -> Option<&Name> {
    match &pattern.kind {
        ast::PatternKind::Var(name) => Some(name),
        ast::PatternKind::Annotated(inner, _) => defined_name(inner),
        _ => None,
    }
}

fn is_function(expr: &ast::Expr) -> bool {
    matches!(expr.without_annotations(), ast::ExprKind::Fun(..) | ast::ExprKind::Function(..))
}
