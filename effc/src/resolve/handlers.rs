//! Operations, and the handlers for them. The clauses for one operation are gathered into one.

use super::coverage::Cases;
use super::expressions::unit;
use super::patterns::Binders;
use super::suggest::listed;
use super::tree::{
    Binding, Case, Clause, Expr, ExprKind, Handler, LocalInstance, Pattern, PatternKind, VarId,
};
use super::{Resolver, WrittenHandler};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::{Base, InterfaceId, Literal, MethodId, Target, TypeExpr};
use crate::diagnostics::{Diagnostic, Fix, Side};
use crate::source::Span;
use crate::syntax::ast::{self, Name};

/// Whether an operation with this parameter may be written without an argument.
fn accepts_unit(param: &TypeExpr) -> bool {
    matches!(param, TypeExpr::Base(Base::Unit) | TypeExpr::Top | TypeExpr::Param(_))
}

impl Resolver {
    pub(super) fn perform(&mut self, span: Span, name: &Name, argument: Option<&ast::Expr>) -> ExprKind {
        let resolved = argument.map_or_else(|| unit(span), |argument| self.expr(argument));
        let operation = self.known(name, self.names.operations.get(&name.text), Self::unknown_operation);
        let Some(operation) = operation else { return self.hole(span, vec![resolved]) };
        if argument.is_none() && !accepts_unit(&self.declarations().operations[operation].param) {
            let error = Diagnostic::error(span, format!("the operation `{name}` expects an argument"));
            self.error(error.help(format!("the two go in parentheses together: `perform ({name} x)`")));
        }
        self.checking_for_stop(operation, Expr { span, kind: ExprKind::Perform(operation, resolved.into()) })
    }

    /// A static instance's own interface comes first, in case a later one has the same name.
    pub(super) fn method(&mut self, span: Span, instance: &ast::Expr, name: &Name) -> ExprKind {
        let instance = self.boxed(instance);
        let method = match instance.kind {
            ExprKind::Instance(id) => self.method_of(self.declarations().instances[id].interface, name),
            _ => self.known(
                name,
                self.names.methods.get(&name.text).or_else(|| self.imported_method(name)),
                Self::unknown_method,
            ),
        };
        let Some(method) = method else { return self.hole(span, vec![*instance]) };
        ExprKind::Method(instance, method)
    }

    fn method_of(&mut self, interface: InterfaceId, name: &Name) -> Option<MethodId> {
        let methods = &self.declarations().interfaces[interface].methods;
        let index = methods.iter().position(|method| method.name == *name.text);
        let method = index.map(|index| MethodId { interface, index });
        self.known(name, method, |r, name| r.unknown_method_of(interface, name))
    }

    pub(super) fn new_instance(
        &mut self,
        span: Span,
        name: &Name,
        scope: &ast::Expr,
        handler: &ast::Handler,
    ) -> Option<ExprKind> {
        let scope = self.boxed(scope);
        let interface = self.known(name, self.names.interfaces.get(&name.text), Self::unknown_interface)?;
        let (handler, strays) = self.handler(span, handler, Some(interface));
        Some(self.with_strays(span, ExprKind::New(interface, scope, handler.into()), strays))
    }

    /// The clauses cannot see the instance.
    pub(super) fn local_instance(
        &mut self,
        span: Span,
        name: &Name,
        interface: &ast::Type,
        body: &ast::Expr,
        handler: &ast::Handler,
    ) -> Option<ExprKind> {
        let interface = self.local_interface(interface);
        let (variable, body) = self.scoped(|r| (r.bind_fresh(name), r.expr(body)));
        let Some((interface, arguments)) = interface else { return Some(self.hole(span, vec![body])) };
        self.current.handling.push(name.clone());
        let (handler, strays) = self.handler(span, handler, Some(interface));
        self.current.handling.pop();
        let local = LocalInstance { variable, interface, arguments, body, handler };
        Some(self.with_strays(span, ExprKind::Local(local.into()), strays))
    }

    pub(super) fn handler_value(&mut self, span: Span, handler: &ast::Handler) -> ExprKind {
        let (handler, strays) = self.handler(span, handler, None);
        self.with_strays(span, ExprKind::Handler(handler.into()), strays)
    }

    /// A handler with a clause for something unknown may handle anything, so it becomes a hole.
    fn with_strays(&mut self, span: Span, kind: ExprKind, strays: Vec<Case>) -> ExprKind {
        if strays.is_empty() {
            return kind;
        }
        let strays = strays.into_iter().map(|case| Expr { span, kind: ExprKind::Function(vec![case]) });
        self.hole(span, strays.chain([Expr { span, kind }]).gather())
    }

    /// `own` is the interface of the new or local instance that the handler belongs to. Also gives the cases whose
    /// operations are unknown.
    fn handler(
        &mut self,
        span: Span,
        handler: &ast::Handler,
        own: Option<InterfaceId>,
    ) -> (Handler, Vec<Case>) {
        let mut clauses: FxHashMap<Target, Clause> = FxHashMap::default();
        let (mut heads, mut strays) = (Vec::new(), Vec::new());
        for written in &handler.operations {
            let target = self.target(written, own);
            let earlier = target.and_then(|target| clauses.get(&target)).map(|clause| clause.continuation);
            let name = match &written.continuation.kind {
                ast::PatternKind::Var(name) => Some(&*name.text),
                _ => None,
            };
            let continuation = earlier.unwrap_or_else(|| self.fresh(name, written.continuation.span));
            self.current.clauses.push(target);
            let case = self.scoped(|r| r.operation_case(written, continuation));
            self.current.clauses.pop();
            let Some(target) = target else {
                strays.push(case);
                continue;
            };
            heads.push((target, written.head));
            let clause = Clause { span: written.head, target, continuation, cases: Vec::new() };
            clauses.entry(target).or_insert(clause).cases.push(case);
        }
        if strays.is_empty() {
            self.check_interfaces_covered(handler.keyword, &clauses, own);
        }
        for clause in clauses.values() {
            if let Some(first) = handler.operations.iter().find(|written| written.head == clause.span) {
                self.check_cases(clause.span, &clause.cases, Cases::Effect(first));
            }
        }
        self.note(|index| index.handlers.push(WrittenHandler { keyword: handler.keyword, clauses: heads }));
        let mut cases = |cases: &[ast::Case], form| {
            cases.first().map_or(Vec::new(), |first| self.cases(first.pattern.span, cases, form))
        };
        let (value, finally) = (cases(&handler.value, Cases::Plain), cases(&handler.finally, Cases::Finally));
        let clauses = clauses.into_values().gather();
        (Handler { span, depth: handler.depth, clauses, value, finally }, strays)
    }

    fn target(&mut self, case: &ast::OperationCase, own: Option<InterfaceId>) -> Option<Target> {
        let name = &case.operation;
        let target = match (&case.instance, own) {
            (None, Some(interface)) if !name.is_capitalised() => {
                Target::Own(self.method_of(interface, name)?)
            }
            (_, Some(interface)) => {
                let interface = &self.declarations().interfaces[interface];
                let message =
                    format!("the handler of a new `{}` can only handle that instance", interface.name);
                let help = format!(
                    "name its operations alone, as in `effect ({} x) k -> …`",
                    interface.methods[0].name
                );
                self.error(Diagnostic::error(case.head, message).help(help));
                return None;
            }
            (Some(instance), None) => {
                let instance = self.static_instance(instance)?;
                Target::Static(
                    instance,
                    self.method_of(self.declarations().instances[instance].interface, name)?,
                )
            }
            (None, None) => Target::Operation(self.known(
                name,
                self.names.operations.get(&name.text),
                Self::unknown_operation,
            )?),
        };
        self.check_argument_pattern(case, target);
        Some(target)
    }

    /// A clause may leave out its pattern only where `()` would do.
    fn check_argument_pattern(&mut self, case: &ast::OperationCase, target: Target) {
        let name = &case.operation;
        let param = match target {
            Target::Operation(id) => &self.declarations().operations[id].param,
            Target::Static(_, id) | Target::Own(id) => &self.declarations().method(id).param,
        };
        if case.argument.is_none() && !accepts_unit(param) {
            let error = Diagnostic::error(
                case.head,
                format!("this clause has no pattern for the argument of `{name}`"),
            );
            let instance = case.instance.as_ref().map_or(String::new(), |instance| format!("{instance}#"));
            self.error(error.help(format!("write `effect ({instance}{name} x) k -> …`")));
        }
    }

    fn operation_case(&mut self, case: &ast::OperationCase, continuation: VarId) -> Case {
        let mut binders = Binders::default();
        let pattern = match &case.argument {
            Some(argument) => self.pattern(argument, &mut binders),
            None => Pattern { span: case.operation.span, kind: PatternKind::Literal(Literal::Unit) },
        };
        let annotations = self.continuation(&case.continuation, continuation, &mut binders);
        self.bind_all(binders);
        let guard = case.guard.as_ref().map(|guard| self.expr(guard));
        let mut body = self.expr(&case.body);
        if !annotations.is_empty() {
            body = Expr { span: body.span, kind: ExprKind::Block(annotations, body.into()) };
        }
        Case { pattern, guard, body }
    }

    /// Names the continuation `var`. Each annotation on it becomes `let _ = (k : t)`.
    fn continuation(&mut self, pattern: &ast::Pattern, var: VarId, binders: &mut Binders) -> Vec<Binding> {
        let span = pattern.span;
        match &pattern.kind {
            ast::PatternKind::Wildcard => {}
            ast::PatternKind::Var(name) => drop(self.binder(name, binders, Some(var))),
            ast::PatternKind::Annotated(inner, ty) => {
                let mut annotations = self.continuation(inner, var, binders);
                let Some(ty) = self.annotation(ty) else { return annotations };
                let kind = ExprKind::Annotated(Expr { span, kind: ExprKind::Var(var) }.into(), ty);
                annotations
                    .push(Binding::Let(Pattern { span, kind: PatternKind::Wildcard }, Expr { span, kind }));
                return annotations;
            }
            _ => {
                self.pattern(pattern, binders);
                let error =
                    Diagnostic::error(span, "a continuation is a function, so its pattern is a name or `_`");
                self.error(error.help("a clause is written `effect (Op argument) k -> …`"));
            }
        }
        Vec::new()
    }

    /// An instance has one atom in a dirt, which a handler can only remove whole.
    fn check_interfaces_covered(
        &mut self,
        keyword: Span,
        clauses: &FxHashMap<Target, Clause>,
        own: Option<InterfaceId>,
    ) {
        let mut instances = FxHashMap::default();
        instances.put_all(own.map(|interface| (None, (interface, keyword))));
        for clause in clauses.values() {
            if let Target::Static(instance, method) = clause.target {
                instances.entry(Some(instance)).or_insert((method.interface, clause.span));
            }
        }
        for (instance, (interface, span)) in instances {
            let declared = &self.declarations().interfaces[interface];
            let is_missing = |&(index, _): &(usize, _)| {
                let method = MethodId { interface, index };
                !clauses.contains_key(&instance.map_or(Target::Own(method), |id| Target::Static(id, method)))
            };
            let missing: Vec<_> = declared
                .methods
                .iter()
                .enumerate()
                .filter(is_missing)
                .map(|(_, method)| &*method.name)
                .gather();
            let Some(first) = missing.first() else { continue };
            let (subject, prefix) = match instance.map(|id| &self.declarations().instances[id].name) {
                Some(name) => (format!("a handler for `{name}`"), format!("{name}#")),
                None => (format!("the handler of a new `{}`", declared.name), String::new()),
            };
            let mut error =
                Diagnostic::error(span, format!("{subject} must also cover {}", listed(&missing)))
                    .note("an instance's operations are handled all together")
                    .help(format!("add a clause `effect ({prefix}{first} x) k -> …`"));
            if let Some(clause) = clauses.values().next() {
                let added = |name| format!("effect ({prefix}{name} _) k -> k (failwith \"todo\")\n| ");
                let edit = Side::Before.of(clause.span, missing.iter().map(added).gather::<String>());
                error = error.fix(Fix::new("Add the missing clauses", [edit]));
            }
            self.error(error);
        }
    }
}
