//! `let` and `let rec`, at the top level and inside expressions.

use super::Resolver;
use super::patterns::Binders;
use super::tree::{Binding, Expr, ExprKind, PatternKind, VarId};
use crate::collections::{Arrange, Digraph, Fill, FxHashMap, Gather};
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
            let function = defined_name(pattern).filter(|_| is_function(value));
            self.current.defining.put_all(function.map(|name| (name.clone(), definition.keyword)));
            let value = match &pattern.kind {
                ast::PatternKind::Var(_) => self.named_value(value),
                ast::PatternKind::Annotated(_, ty) => self.expr_as(value, self.annotated(ty)),
                _ => self.expr(value),
            };
            self.current.defining.truncate(outer);
            let pattern = self.pattern_of(self.evident(&value), pattern, &mut binders);
            self.check_irrefutable(&pattern);
            bindings.push(match (&pattern.kind, &value.kind) {
                (&PatternKind::Var(var), ExprKind::Quantified(..)) => Binding::Rec(vec![(var, value)]),
                _ => Binding::Let(pattern, value),
            });
        }
        (bindings, self.bind_all(binders))
    }

    /// What a name is defined as. Only here may an annotation have quantifiers, which the value can mention.
    fn named_value(&mut self, value: &ast::Expr) -> Expr {
        let ast::ExprKind::Annotated(inner, ast::Type { kind: ast::TypeKind::Quantified(names, ty), span }) =
            &value.kind
        else {
            return self.expr(value);
        };
        if !is_function(inner) {
            let error = Diagnostic::error(*span, "only a function can be defined with a quantifier")
                .secondary(inner.span, "this is not a `fun` or a `function`");
            self.error(error.help("give it a parameter, as in `fun x -> … x`, or leave the quantifier out"));
        }
        let (quantifiers, (ty, inner)) = self.quantified(names, |r| (r.annotation(ty), r.boxed(inner)));
        match ty.filter(|_| is_function(value)) {
            Some(ty) => Expr { span: *span, kind: ExprKind::Quantified(inner, quantifiers, ty) },
            None => *inner,
        }
    }

    fn recursive_definition(&mut self, definition: &ast::Let) -> (Vec<Binding>, Vec<VarId>) {
        let mut binders = Binders::default();
        let patterns: Vec<_> =
            definition.bindings.iter().map(|(pattern, _)| self.pattern(pattern, &mut binders)).gather();
        let defined = self.bind_all(binders);
        let mut functions = Vec::new();
        for (mut pattern, (_, value)) in patterns.into_iter().zip(&definition.bindings) {
            let start = self.current.mentioned.len();
            let is_named = matches!(pattern.kind, PatternKind::Var(_));
            let mut function =
                if is_named && is_function(value) { self.named_value(value) } else { self.expr(value) };
            while let PatternKind::Annotated(inner, ty) = pattern.kind {
                function = Expr { span: function.span, kind: ExprKind::Annotated(function.into(), ty) };
                pattern = *inner;
            }
            match pattern.kind {
                PatternKind::Var(var) if is_function(value) => {
                    functions.push(((var, function), start..self.current.mentioned.len()));
                }
                _ => self.error(
                    Diagnostic::error(pattern.span, "`let rec` can only define functions")
                        .secondary(value.span, "this is not a `fun` or a `function`")
                        .help("give it a parameter, as in `let rec f () = …`, or remove `rec`"),
                ),
            }
        }
        (self.groups(functions), defined)
    }

    /// The strongly connected components, each after those that it needs, so that it is generalised before
    /// they are used. Each function comes with its stretch of the variables that have been mentioned.
    fn groups(&self, functions: Vec<((VarId, Expr), std::ops::Range<usize>)>) -> Vec<Binding> {
        let mut graph = Digraph::new(functions.len());
        let nodes: FxHashMap<_, usize> = functions.iter().map(|((var, _), _)| *var).zip(0..).gather();
        for ((var, _), stretch) in functions.iter().filter(|_| functions.len() > 1) {
            for other in self.current.mentioned[stretch.clone()].iter().rev() {
                if let Some(&other) = nodes.get(other) {
                    graph.add_edge(nodes[var], other);
                }
            }
        }
        let mut functions: Vec<_> = functions.into_iter().map(|(function, _)| Some(function)).gather();
        let group = |mut component: Vec<usize>| {
            component.arrange();
            Binding::Rec(component.iter().filter_map(|&node| functions[node].take()).gather())
        };
        graph.components().into_iter().map(group).gather()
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
