//! Top-level phrases, and the definitions that they share with `let … in`.

use super::names::Value;
use super::patterns::Binders;
use super::tree::{
    Binding, Export, Exported, Expr, ExprKind, Pattern, PatternKind, Phrase, PhraseKind, VarId,
};
use super::{Current, Resolver};
use crate::declarations::{Literal, Primitive};
use crate::diagnostics::Diagnostic;
use crate::source::{Loader, Sources, Span};
use crate::syntax::ast::{self, Name};

const HELP: &str = "\
#use \"file.eff\"  reads the phrases of a file
#type e          prints the type of e, and does not evaluate it
#help            prints this text
#quit            ends the program
";

impl Resolver {
    /// A file that is used `again` has its definitions run again, but declares nothing anew.
    pub(super) fn phrases(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        phrases: &[ast::Phrase],
        again: bool,
    ) {
        for phrase in phrases {
            if let ast::PhraseKind::Let(definition) = &phrase.kind {
                for name in definition.bindings.iter().filter_map(|(pattern, _)| defined_name(pattern)) {
                    self.names.top_level.entry(name.text.clone()).or_insert(name.span);
                }
            }
        }
        for phrase in phrases {
            if self.quit {
                return;
            }
            self.current = Current { run_on: phrase.run_on, ..Current::default() };
            let mut exported = Vec::new();
            let kinds = match &phrase.kind {
                ast::PhraseKind::Use(path) => {
                    self.use_file(sources, loader, path);
                    continue;
                }
                kind if again && declares(kind) => continue,
                _ => self.phrase(phrase, &mut exported),
            };
            if self.current.broken {
                continue;
            }
            if phrase.public.is_some() && !again {
                self.program.exports.append(&mut exported);
            }
            let params = self.current.params.kinds();
            let phrases =
                kinds.into_iter().map(|kind| Phrase { span: phrase.span, params: params.clone(), kind });
            self.program.phrases.extend(phrases);
        }
    }

    fn phrase(&mut self, phrase: &ast::Phrase, exported: &mut Vec<Export>) -> Vec<PhraseKind> {
        let (bindings, defined) = match &phrase.kind {
            ast::PhraseKind::Let(definition) => self.definition(definition),
            ast::PhraseKind::Extern(name, ty, code) => {
                let (binding, var) = self.declare_extern(name, ty, code);
                (vec![binding], vec![var])
            }
            ast::PhraseKind::Expression(expr) => return vec![PhraseKind::Expression(self.expr(expr))],
            ast::PhraseKind::TypeOf(expr) => return vec![PhraseKind::TypeOf(self.expr(expr))],
            ast::PhraseKind::Help => return vec![PhraseKind::Definition(help(phrase.span))],
            ast::PhraseKind::Broken { values, declared } => {
                self.current.broken = true;
                // What a broken declaration only mentions keeps its meaning.
                let unknown = declared.iter().filter(|name| self.names.types.get(&name.text).is_none());
                self.names.poisoned.extend(unknown.map(|name| name.text.clone()).collect::<Vec<_>>());
                (Vec::new(), values.iter().map(|name| self.bind_fresh(name)).collect())
            }
            ast::PhraseKind::Quit | ast::PhraseKind::Use(_) => {
                self.quit = true;
                return Vec::new();
            }
            _ => {
                self.declaration(phrase, exported);
                return Vec::new();
            }
        };
        if self.current.broken {
            self.poisoned.extend(&defined);
        } else if phrase.span.in_prelude() {
            self.wrappers.extend(bindings.iter().filter_map(wrapped_primitive));
        }
        if phrase.public.is_some() {
            exported.extend(defined.iter().map(|&var| {
                let span = self.program.variables[var].span;
                Export {
                    params: written_params(phrase, span),
                    ..Export::new(Exported::Value(var), span, &phrase.docs)
                }
            }));
        }
        bindings.into_iter().map(PhraseKind::Definition).collect()
    }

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

    pub(super) fn bind_all(&mut self, binders: Binders) -> Vec<VarId> {
        let bind = |(name, var): (Name, VarId)| {
            self.names.bind(&name, Value::Var(var));
            var
        };
        binders.into_variables().map(bind).collect()
    }
}

fn declares(kind: &ast::PhraseKind) -> bool {
    use ast::PhraseKind::*;
    matches!(kind, Types(_) | Operation(..) | Interface { .. } | Instance(..) | ExternType(..))
}

fn defined_name(pattern: &ast::Pattern) -> Option<&Name> {
    match &pattern.kind {
        ast::PatternKind::Var(name) => Some(name),
        ast::PatternKind::Annotated(inner, _) => defined_name(inner),
        _ => None,
    }
}

fn is_function(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ast::ExprKind::Annotated(inner, _) => is_function(inner),
        kind => matches!(kind, ast::ExprKind::Fun(..) | ast::ExprKind::Function(..)),
    }
}

/// The parameters of the function that `phrase` defines under the name at `name`. A `function`
/// right after them has one more.
fn written_params(phrase: &ast::Phrase, name: Span) -> Vec<Option<String>> {
    fn bare(expr: &ast::Expr) -> &ast::ExprKind {
        if let ast::ExprKind::Annotated(inner, _) = &expr.kind { bare(inner) } else { &expr.kind }
    }
    let ast::PhraseKind::Let(definition) = &phrase.kind else { return Vec::new() };
    let Some((_, value)) = definition.bindings.iter().find(|(pattern, _)| pattern.span == name) else {
        return Vec::new();
    };
    let (params, body) = match bare(value) {
        ast::ExprKind::Fun(params, body) => (&params[..], bare(body)),
        other => (&[][..], other),
    };
    let named = params.iter().map(|param| defined_name(param).map(Name::to_string));
    named.chain(matches!(body, ast::ExprKind::Function(..)).then_some(None)).collect()
}

/// Recognises `let f x y = %primitive x y`.
fn wrapped_primitive(binding: &Binding) -> Option<(VarId, Primitive)> {
    let Binding::Let(pattern, value) = binding else { return None };
    let PatternKind::Var(function) = pattern.kind else { return None };
    let (mut body, mut params) = (value, Vec::new());
    while let ExprKind::Function(cases) = &body.kind
        && let [case] = &cases[..]
        && let PatternKind::Var(param) = case.pattern.kind
    {
        params.push(Some(param));
        body = &case.body;
    }
    let ExprKind::Primitive(primitive, None, arguments) = &body.kind else { return None };
    let passed = arguments.iter().map(|argument| match argument.kind {
        ExprKind::Var(var) => Some(var),
        _ => None,
    });
    passed.eq(params).then_some((function, *primitive))
}

fn help(span: Span) -> Binding {
    let text = Expr { span, kind: ExprKind::Literal(Literal::string(HELP)) };
    let print = Expr { span, kind: ExprKind::Primitive(Primitive::Print, None, vec![text]) };
    Binding::Let(Pattern { span, kind: PatternKind::Wildcard }, print)
}
