//! Plans the Rust function for a `pub` value or a block: its signature, the operations that it leaves to
//! the host, and which of its closures may borrow.

use super::call::Arity;
use super::{Planned, Planner};
use crate::core::{TypeId, VarId};
use crate::declarations::{
    Constructor, DeclaredAtom, Definition, Direction, ExternId, Foreign, OperationId, Provider, Signature,
    TypeDeclId, TypeExpr,
};
use crate::diagnostics::Diagnostic;
use crate::ir::{Export, ExportedFunction};
use crate::resolve::tree::Exported;
use crate::types::Effect;

impl Planner<'_> {
    /// The program as one function, if it ends in an expression. Its externs are then the host's locals.
    pub(super) fn block(&mut self, ty: TypeId) -> Planned<ExportedFunction> {
        let call = self.call(ty, Arity::Block)?;
        let signature = self.signature(&call);
        self.admit(&signature, Direction::ToRust)?;
        let written = self.core.declarations.externs.values_mut().filter(|declared| declared.code.is_some());
        written.for_each(|declared| declared.provider = Provider::Host);
        Ok(ExportedFunction {
            export: None,
            span: self.span,
            signature,
            written: call.result,
            lent: Vec::new(),
            operations: Vec::new(),
            step: None,
        })
    }

    pub(super) fn function(&mut self, var: VarId, export: Export) -> Planned<ExportedFunction> {
        let (span, name) = (self.span, &export.name);
        if !name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            let error = Diagnostic::error(span, format!("the operator `{name}` cannot be `pub`"));
            return Err(error.help(format!("export it under a name: `pub let name = ( {name} )`")).into());
        }
        let arity = match export.params.len() {
            0 => Arity::EveryArrow,
            count => Arity::Written(count),
        };
        let call = self.call(self.core.binders[var].ty, arity)?;
        let signature = self.signature(&call);
        signature.parts().try_for_each(|part| self.check_public(part))?;

        let unhandled = self.unhandled(&call.atoms)?;
        let may_keep = self.may_keep_closures(&signature, &call.atoms, &unhandled);
        let lent: Vec<_> =
            signature.params.iter().map(|it| if may_keep { None } else { self.lend(it) }).collect();
        // A lent closure stays in Rust, unless `start` has to keep it.
        let kept =
            signature.params.iter().zip(&lent).filter(|(_, lent)| lent.is_none() || !unhandled.is_empty());
        let passed =
            Signature { params: kept.map(|(param, _)| param.clone()).collect(), ..signature.clone() };
        self.admit(&passed, Direction::ToRust)?;
        for &id in lent.iter().flatten() {
            let closure = self.declarations().externs[id].signature.clone();
            self.admit(&closure, Direction::ToEff)?;
        }

        let written = call.curried();
        let step = (!unhandled.is_empty()).then(|| self.step_type(name, call.result, &unhandled));
        let operations = unhandled.into_iter().map(|id| (id, self.host_handler(id))).collect();
        Ok(ExportedFunction { export: Some((var, export)), span, signature, written, lent, operations, step })
    }

    /// The extern by which the host answers an operation.
    fn host_handler(&mut self, id: OperationId) -> ExternId {
        let declarations = &mut self.core.declarations;
        let (name, signature) = (declarations.operations[id].name.clone(), declarations.signature(id));
        declarations.generated_extern(&name, self.span, signature, Provider::Host)
    }

    /// The operations among `atoms` that are left to the host, in the order of its parameters.
    fn unhandled(&self, atoms: &[DeclaredAtom]) -> Planned<Vec<OperationId>> {
        let declarations = self.declarations();
        let mut operations = Vec::new();
        for &atom in atoms.iter().filter(|&&atom| !self.is_built_in(atom)) {
            let error = match atom {
                DeclaredAtom::Operation(id) if self.is_exported(Exported::Operation(id)) => {
                    operations.push(id);
                    continue;
                }
                DeclaredAtom::Operation(id) if declarations.operations[id].is_generic() => self
                    .error(&format!("leaves `{}` unhandled, which is generic", declarations.operations[id].name))
                    .help("handle it in Eff; its handler can perform a `pub` operation of one type to reach Rust"),
                DeclaredAtom::Operation(id) => {
                    let declared = &declarations.operations[id];
                    self.error(&format!("leaves `{}` unhandled, which is not `pub`", declared.name))
                        .secondary(declared.span, "it is declared here")
                        .help(format!("handle it, or write `pub effect {}` so that Rust can", declared.name))
                }
                _ => {
                    let name = Effect::Declared(atom).name(declarations, None);
                    self.error(&format!("leaves the instance `{name}` unhandled"))
                        .help("handle it in Eff; its handler can perform a `pub` operation to reach Rust")
                }
            };
            return Err(error.into());
        }
        operations.sort_by_cached_key(|&id| (declarations.operations[id].name.to_lowercase(), id));
        operations.dedup();
        Ok(operations)
    }

    /// The extern that calls `param`, if that is a closure which may borrow.
    fn lend(&mut self, param: &Foreign) -> Option<ExternId> {
        let Foreign::Function(signature) = param else { return None };
        Some(self.core.declarations.generated_extern(
            "argument",
            self.span,
            (**signature).clone(),
            Provider::Host,
        ))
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
    fn step_type(&mut self, name: &str, result: TypeExpr, operations: &[OperationId]) -> TypeDeclId {
        let (declarations, span) = (&mut self.core.declarations, self.span);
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
            let fields = [operation.param.clone()].into_iter().chain(resume).collect();
            constructors.push(constructor(&operation.name, fields));
        }
        declarations.types[id].definition = Definition::Variant(constructors);
        // The parts have been admitted, or have their own errors.
        let _ = declarations.admit(&Foreign::of(declarations, &step), Direction::ToRust, span);
        id
    }
}
