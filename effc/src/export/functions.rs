//! Plans the Rust function for a `pub` value or a block: its signature, the operations that it leaves to
//! the host, and which of its closures may borrow.

use super::call::Arity;
use super::{Planned, Planner, described};
use crate::core::{self, PhraseKind, VarId};
use crate::declarations::{
    Constructor, DeclaredAtom, Definition, Direction, ExternId, Foreign, OperationId, Provider, Signature,
    TypeDeclId, TypeExpr,
};
use crate::diagnostics::Diagnostic;
use crate::ir::ExportedFunction;
use crate::resolve::tree::{Export, Exported};
use crate::source::Span;
use crate::types::Effect;

impl Planner<'_> {
    /// The program as one function, if it ends in an expression. Its externs are then the host's locals.
    pub(super) fn expression(&mut self) -> Planned<Option<ExportedFunction>> {
        let Some(&core::Phrase { span, kind: PhraseKind::Expression(_, ty) }) = self.core.phrases.last()
        else {
            return Ok(None);
        };
        let subject = "this block";
        let call = self.call(subject, ty, Arity::Block, span)?;
        let signature = self.signature(&call);
        self.admit(subject, &signature, Direction::ToRust, span)?;
        let written = self.core.declarations.externs.values_mut().filter(|declared| declared.code.is_some());
        written.for_each(|declared| declared.provider = Provider::Host);
        Ok(Some(ExportedFunction {
            export: None,
            span,
            signature,
            written: call.result,
            lent: Vec::new(),
            operations: Vec::new(),
            step: None,
        }))
    }

    pub(super) fn function(&mut self, var: VarId, export: &Export) -> Planned<ExportedFunction> {
        let (span, binder) = (export.span, self.core.binders[var].clone());
        let name = binder.name.expect("an export has a name");
        let subject = format!("`{name}`");
        if !name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            let error = Diagnostic::error(span, format!("the operator {subject} cannot be `pub`"));
            return Err(error.help(format!("export it under a name: `pub let name = ( {name} )`")).into());
        }
        let arity = match export.params.len() {
            0 => Arity::EveryArrow,
            count => Arity::Written(count),
        };
        let call = self.call(&subject, binder.ty, arity, span)?;
        let signature = self.signature(&call);
        signature.parts().try_for_each(|part| self.check_public(&subject, part, span))?;

        let unhandled = self.unhandled(&subject, &call.atoms, span)?;
        let lent = self.lend(&signature, &call.atoms, &unhandled, span);
        // A lent closure stays in Rust, unless `start` has to keep it.
        let kept =
            signature.params.iter().zip(&lent).filter(|(_, lent)| lent.is_none() || !unhandled.is_empty());
        let passed =
            Signature { params: kept.map(|(param, _)| param.clone()).collect(), ..signature.clone() };
        self.admit(&subject, &passed, Direction::ToRust, span)?;
        for &id in lent.iter().flatten() {
            let closure = self.declarations().externs[id].signature.clone();
            self.admit(&subject, &closure, Direction::ToEff, span)?;
        }

        let written = call.curried();
        let step = (!unhandled.is_empty()).then(|| self.step_type(&name, call.result, &unhandled, span));
        let operations = unhandled.into_iter().map(|id| (id, self.host_handler(id, span))).collect();
        Ok(ExportedFunction {
            export: Some((var, described(&name, export))),
            span,
            signature,
            written,
            lent,
            operations,
            step,
        })
    }

    /// The extern by which the host answers an operation.
    fn host_handler(&mut self, id: OperationId, span: Span) -> ExternId {
        let declarations = &mut self.core.declarations;
        let (name, signature) = (declarations.operations[id].name.clone(), declarations.signature(id));
        declarations.generated_extern(&name, span, signature, Provider::Host)
    }

    /// The operations among `atoms` that are left to the host, in the order of its parameters.
    fn unhandled(&self, subject: &str, atoms: &[DeclaredAtom], span: Span) -> Planned<Vec<OperationId>> {
        let declarations = self.declarations();
        let mut operations = Vec::new();
        for &atom in atoms.iter().filter(|&&atom| !self.is_built_in(atom)) {
            let error = match atom {
                DeclaredAtom::Operation(id) if self.is_exported(Exported::Operation(id)) => {
                    operations.push(id);
                    continue;
                }
                DeclaredAtom::Operation(id) => {
                    let declared = &declarations.operations[id];
                    Diagnostic::error(
                        span,
                        format!("{subject} leaves `{}` unhandled, which is not `pub`", declared.name),
                    )
                    .secondary(declared.span, "it is declared here")
                    .help(format!("handle it, or write `pub effect {}` so that Rust can", declared.name))
                }
                _ => {
                    let name = Effect::Declared(atom).name(declarations).to_owned();
                    Diagnostic::error(span, format!("{subject} leaves the instance `{name}` unhandled"))
                        .help("handle it in Eff; its handler can perform a `pub` operation to reach Rust")
                }
            };
            return Err(error.into());
        }
        operations.sort_by_cached_key(|&id| (declarations.operations[id].name.to_lowercase(), id));
        operations.dedup();
        Ok(operations)
    }

    /// For each parameter that is a closure which may borrow, the extern that calls it.
    fn lend(
        &mut self,
        signature: &Signature,
        atoms: &[DeclaredAtom],
        operations: &[OperationId],
        span: Span,
    ) -> Vec<Option<ExternId>> {
        let may_keep = self.may_keep_closures(signature, atoms, operations);
        let declarations = &mut self.core.declarations;
        let lend = |param: &Foreign| match param {
            Foreign::Function(inner) if !may_keep => {
                Some(declarations.generated_extern("argument", span, (**inner).clone(), Provider::Host))
            }
            _ => None,
        };
        signature.params.iter().map(lend).collect()
    }

    /// A closure outlives a call only in a global reference, or inside a closure that Rust is given.
    fn may_keep_closures(
        &self,
        signature: &Signature,
        atoms: &[DeclaredAtom],
        operations: &[OperationId],
    ) -> bool {
        let declarations = self.declarations();
        let is_closure = |ty: &Foreign| ty.mentions_function(declarations);
        let passes_closure = |signature: &Signature| signature.parts().any(is_closure);
        let in_param = |param: &Foreign| match param {
            Foreign::Function(inner) => passes_closure(inner),
            _ => is_closure(param),
        };
        let mut written = declarations.externs.values().filter(|declared| declared.code.is_some());
        atoms.contains(&DeclaredAtom::Global)
            || is_closure(&signature.result)
            || signature.params.iter().any(in_param)
            || operations.iter().any(|&id| passes_closure(&declarations.signature(id)))
            || atoms.contains(&DeclaredAtom::Rust)
                && written.any(|declared| passes_closure(&declared.signature))
    }

    /// `type name_step = Done of result | Op of argument * (answer -> name_step) | …`
    fn step_type(
        &mut self,
        name: &str,
        result: TypeExpr,
        operations: &[OperationId],
        span: Span,
    ) -> TypeDeclId {
        let declarations = &mut self.core.declarations;
        let id = declarations.generated_type(&format!("{name}_step"), span, Definition::Variant(Vec::new()));
        let step = TypeExpr::Named(id, Vec::new());
        let constructor = |name: &str, fields| Constructor {
            name: name.into(),
            span,
            argument: Some(TypeExpr::Tuple(fields)),
        };
        let mut constructors = vec![constructor("Done", vec![result])];
        for operation in operations.iter().map(|&id| &declarations.operations[id]) {
            let resume = TypeExpr::Function(operation.result.clone().into(), step.clone().into(), None);
            let resume = (operation.result != TypeExpr::Empty).then_some(resume);
            constructors.push(constructor(
                &operation.name,
                [operation.param.clone()].into_iter().chain(resume).collect(),
            ));
        }
        declarations.types[id].definition = Definition::Variant(constructors);
        // The parts have been admitted, or have their own errors.
        let _ = declarations.admit(&Foreign::of(declarations, &step), Direction::ToRust, span);
        id
    }
}
