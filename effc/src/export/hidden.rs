//! Checks the closures that reach Rust inside declared types, or through operations. Their dirts are
//! hidden in printed types, so inference is asked instead: each export is given to an `extern` of its
//! type, and an extern only takes closures that need no handler.

use crate::collections::{Fill, Gather};
use crate::declarations::{Base, Declarations, Depth, Foreign, Provider, Signature, Target, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::elaborate::Checker;
use crate::infer::Unhandled;
use crate::ir::{ExportedFunction, HostOperation, Library};
use crate::resolve::tree::*;
use crate::source::Span;

/// `declarations` are the program's, with what planning the `library` has added.
pub fn check_hidden_closures(
    program: &Program,
    declarations: &Declarations,
    library: &Library,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let hides = |function: &&ExportedFunction| {
        let mentioned = function.signature.parts().flat_map(|part| part.mentioned(declarations));
        let operations = function.operations.iter().map(|it| &declarations.externs[it.handler].signature);
        let passed = operations.flat_map(|signature| signature.parts().cloned());
        mentioned
            .filter(|ty| matches!(ty, Foreign::Declared(..) | Foreign::Handle(..)))
            .chain(passed)
            .any(|ty| ty.may_hold_closure(declarations))
    };
    let suspects: Vec<_> = library.functions.iter().filter(hides).gather();
    if suspects.is_empty() {
        return;
    }
    let mut program = program.clone();
    for function in suspects {
        Probe { program: &mut program, planned: declarations, span: function.span }.add(function);
    }
    let mut found = Vec::new();
    Checker::new(Unhandled::Deny).check(&program, &mut found);
    diagnostics.put_all(found.into_iter().filter(Diagnostic::is_error));
}

/// Adds the phrase that gives one export to an `extern`.
struct Probe<'a> {
    program: &'a mut Program,
    planned: &'a Declarations,
    span: Span,
}

impl Probe<'_> {
    /// `extern (fun a b -> handle f a b with effect (Op x) k -> k (extern x))`
    fn add(&mut self, function: &ExportedFunction) {
        let (span, unit) = (self.span, TypeExpr::Base(Base::Unit));
        let mut exports = self.program.module_exports.values().flatten().chain(&self.program.exports);
        let mut value = match exports.find(|it| it.span == span).map(|it| it.item) {
            Some(Exported::Value(var)) => self.mention(var),
            _ => match self.program.phrases.pop() {
                Some(Phrase { kind: PhraseKind::Expression(last), .. }) => last,
                _ => unreachable!("a block ends in an expression"),
            },
        };
        if !function.operations.is_empty() {
            let arguments: Vec<_> = function.signature.params.iter().map(|_| self.variable()).gather();
            let call = ExprKind::Apply(value.into(), arguments.iter().map(|&var| self.mention(var)).gather());
            let clauses = function.operations.iter().map(|operation| self.clause(operation)).gather();
            let handler =
                Handler { span, depth: Depth::Deep, clauses, value: Vec::new(), finally: Vec::new() };
            let handled =
                ExprKind::Handle(self.expr(ExprKind::Handler(handler.into())).into(), self.expr(call).into());
            let abstracted = |body, &var| self.expr(ExprKind::Function(vec![self.case(var, body)]));
            value = arguments.iter().rev().fold(self.expr(handled), abstracted);
        }
        let kind = PhraseKind::Expression(self.give(value, function.written.clone(), unit));
        self.program.phrases.push(Phrase { span, kind });
    }

    fn clause(&mut self, &HostOperation { id, handler, .. }: &HostOperation) -> Clause {
        let TypeExpr::Function(param, result, _) = self.planned.externs[handler].ty.clone() else {
            unreachable!("a handler has the type of its operation")
        };
        let (argument, continuation) = (self.variable(), self.variable());
        let reply = self.give(self.mention(argument), *param, *result);
        let body = ExprKind::Apply(self.mention(continuation).into(), vec![reply]);
        let cases = vec![self.case(argument, self.expr(body))];
        Clause { span: self.span, target: Target::Operation(id), continuation, cases }
    }

    /// `value`, given to a new extern of the type `param -> result`.
    fn give(&mut self, value: Expr, param: TypeExpr, result: TypeExpr) -> Expr {
        let (declarations, ty) =
            (&mut self.program.declarations, TypeExpr::Function(param.into(), result.into(), None));
        let signature = Signature::of(declarations, &ty);
        let id = declarations.generated_extern("host", self.span, signature, Provider::Host);
        declarations.externs[id].ty = ty;
        self.expr(ExprKind::Extern(id, vec![value]))
    }

    fn mention(&self, var: VarId) -> Expr {
        self.expr(ExprKind::Var(var))
    }

    fn variable(&mut self) -> VarId {
        self.program.variables.alloc(Variable { name: None, span: self.span })
    }

    fn expr(&self, kind: ExprKind) -> Expr {
        Expr { span: self.span, kind }
    }

    fn case(&self, var: VarId, body: Expr) -> Case {
        Case { pattern: Pattern { span: self.span, kind: PatternKind::Var(var) }, guard: None, body }
    }
}
