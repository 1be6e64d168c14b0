//! Plans the Rust function for a `pub` value or a block: its signature, the operations that it leaves to
//! the host, and which of its closures may borrow.

use super::call::{Arity, Call};
use super::declared::has_rust_signature;
use super::{Planned, Planner};
use crate::collections::{Arrange, Gather};
use crate::core::{TypeId, VarId};
use crate::declarations::{
    Base, Constructor, DeclaredAtom, Definition, Direction, ExternId, Foreign, Kind, OperationId, Provider,
    Signature, TypeArg, TypeDeclId, TypeExpr,
};
use crate::diagnostics::Diagnostic;
use crate::ir::{Export, ExportedFunction, HostOperation};
use crate::resolve::tree::{self, Exported};
use crate::types::Effect;

impl Planner<'_> {
    /// The program as one function, if it ends in an expression. Its externs are then the host's locals.
    pub(super) fn block(&mut self, ty: TypeId) -> Planned<ExportedFunction> {
        let call = self.call(ty, None, Arity::Block)?;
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

    pub(super) fn function(
        &mut self,
        source: tree::VarId,
        var: VarId,
        export: Export,
    ) -> Planned<ExportedFunction> {
        let (span, name) = (self.span, &export.name);
        if !name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            let error = Diagnostic::error(span, format!("the operator `{name}` cannot be `pub`"));
            return Err(error.help(format!("export it under a name: `pub let name = ( {name} )`")).into());
        }
        let arity = match export.params.len() {
            0 => Arity::EveryArrow,
            count => Arity::Written(count),
        };
        let call = self.call(self.core.binders[var].ty, Some(source), arity)?;
        let signature = self.signature(&call);
        signature.parts().try_for_each(|part| self.check_public(part))?;

        let unhandled = self.unhandled(&call.atoms)?;
        let operations =
            unhandled.into_iter().map(|id| self.leave(id, &call)).collect::<Planned<Vec<_>>>()?;
        let may_keep = self.may_keep_closures(&signature, &call.atoms, &operations);
        let lent: Vec<_> =
            signature.params.iter().map(|it| if may_keep { None } else { self.lend(it) }).gather();
        // A lent closure stays in Rust, unless `start` has to keep it.
        let kept =
            signature.params.iter().zip(&lent).filter(|(_, lent)| lent.is_none() || !operations.is_empty());
        let passed = Signature { params: kept.map(|(param, _)| param.clone()).gather(), ..signature.clone() };
        self.admit(&passed, Direction::ToRust)?;
        for &id in lent.iter().flatten() {
            let closure = self.declarations().externs[id].signature.clone();
            self.admit(&closure, Direction::ToEff)?;
        }

        let written = call.curried();
        let step = (!operations.is_empty()).then(|| self.step_type(name, call, &operations));
        Ok(ExportedFunction { export: Some((var, export)), span, signature, written, lent, operations, step })
    }

    /// Declares the extern by which the host answers an operation, at the type that it has in `call`.
    fn leave(&mut self, id: OperationId, call: &Call) -> Planned<HostOperation> {
        let declared = self.declarations().operations[id].clone();
        let arguments = call.operations.iter().find(|(own, _)| *own == id).map_or(&[][..], |(_, it)| it);
        let [param, result] = [&declared.param, &declared.result].map(|ty| substituted(ty, arguments));
        let foreign = |ty| Foreign::of(self.declarations(), ty);
        let signature = Signature { params: vec![foreign(&param)], result: foreign(&result) };
        let arguments: Vec<_> = arguments.iter().map(foreign).gather();
        // Any other has been checked where it is declared.
        if declared.is_generic() || !self.is_exported(Exported::Operation(id)) {
            signature.parts().try_for_each(|part| self.check_public(part))?;
            self.admit(&signature, Direction::ToEff)?;
        }
        let declarations = &mut self.core.declarations;
        let handler = declarations.generated_extern(&declared.name, self.span, signature, Provider::Host);
        declarations.externs[handler].ty = TypeExpr::Function(param.into(), result.into(), None);
        Ok(HostOperation { id, arguments, handler })
    }

    /// The operations among `atoms` that are left to the host, in the order of its parameters.
    fn unhandled(&self, atoms: &[DeclaredAtom]) -> Planned<Vec<OperationId>> {
        let declarations = self.declarations();
        let (mut operations, mut left) = (Vec::new(), atoms.to_vec());
        left.retain(|&atom| !self.is_built_in(atom));
        // What `iter` is for needs no trait, so it may come from a module that Rust does not see.
        let is_yielded = |id: OperationId| {
            let declared = &declarations.operations[id];
            left.iter().all(|&atom| atom == DeclaredAtom::Operation(id))
                && declared.result == TypeExpr::Base(Base::Unit)
                && declarations.modules.offered.contains(&declared.span)
                && has_rust_signature(declared)
        };
        for &atom in &left {
            let error = match atom {
                DeclaredAtom::Operation(id) if self.is_exported(Exported::Operation(id)) || is_yielded(id) => {
                    operations.push(id);
                    continue;
                }
                DeclaredAtom::Operation(id) if !declarations.modules.is_main(declarations.operations[id].span) => self
                    .error(&format!("leaves `{}` unhandled, which Rust does not see", declarations.operation_name(None, id)))
                    .note("an operation of another module needs a `pub import`, unless it is the only one left and gives `unit`")
                    .help("handle it in Eff; its handler can perform a `pub` operation to reach Rust"),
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
        operations.arrange_by_key(|&id| (declarations.operations[id].name.to_lowercase(), id));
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

    /// A closure outlives a call only in a global reference, or inside a closure or a handle that Rust is given.
    fn may_keep_closures(
        &self,
        signature: &Signature,
        atoms: &[DeclaredAtom],
        operations: &[HostOperation],
    ) -> bool {
        let declarations = self.declarations();
        let is_closure = |ty: &Foreign| ty.may_hold_closure(declarations);
        let passes_closure = |signature: &Signature| signature.parts().any(is_closure);
        let in_param = |param: &Foreign| match param {
            Foreign::Function(inner) => passes_closure(inner),
            _ => is_closure(param),
        };
        let mut written = declarations.externs.values().filter(|declared| declared.code.is_some());
        atoms.contains(&DeclaredAtom::Global)
            || is_closure(&signature.result)
            || signature.params.iter().any(in_param)
            || operations.iter().any(|it| passes_closure(&declarations.externs[it.handler].signature))
            || atoms.contains(&DeclaredAtom::Rust)
                && written.any(|declared| passes_closure(&declared.signature))
    }

    /// `type name_step = Done of result | Op of argument * (answer -> name_step) | …`
    fn step_type(&mut self, name: &str, call: Call, operations: &[HostOperation]) -> TypeDeclId {
        let (declarations, span) = (&mut self.core.declarations, self.span);
        let id = declarations.generated_type(&format!("{name}_step"), span, Definition::Variant(Vec::new()));
        let step = TypeExpr::Named(id, (0..call.variables).map(TypeExpr::Param).map(TypeArg::Type).gather());
        let constructor = |name: &str, fields| Constructor {
            name: name.into(),
            span,
            argument: Some(TypeExpr::Tuple(fields)),
        };
        let mut constructors = vec![constructor("Done", vec![call.result])];
        for operation in operations {
            let (declared, handler) =
                (&declarations.operations[operation.id], &declarations.externs[operation.handler]);
            let TypeExpr::Function(param, result, _) = handler.ty.clone() else {
                unreachable!("`leave` has typed it")
            };
            let resume =
                (!declared.is_exception()).then(|| TypeExpr::Function(result, step.clone().into(), None));
            constructors.push(constructor(&declared.name, [*param].into_iter().chain(resume).gather()));
        }
        let declared = &mut declarations.types[id];
        declared.definition = Definition::Variant(constructors);
        (declared.params, declared.kinds) =
            (0..call.variables).map(|index| (index.to_string(), Kind::Type)).unzip();
        // The parts have been admitted, or have their own errors.
        let _ = declarations.admit(&Foreign::own(declarations, id), Direction::ToRust, span);
        id
    }
}

/// A type that can pass, with these `arguments` for its parameters.
fn substituted(ty: &TypeExpr, arguments: &[TypeExpr]) -> TypeExpr {
    let part = |ty: &TypeExpr| substituted(ty, arguments);
    match ty {
        TypeExpr::Param(index) => arguments.get(*index).cloned().unwrap_or(TypeExpr::Top),
        TypeExpr::Tuple(parts) => TypeExpr::Tuple(parts.iter().map(part).gather()),
        TypeExpr::Function(param, result, dirt) => {
            TypeExpr::Function(part(param).into(), part(result).into(), dirt.clone())
        }
        TypeExpr::Named(id, own) => {
            let argument = |own: &TypeArg| {
                if let TypeArg::Type(ty) = own { TypeArg::Type(part(ty)) } else { own.clone() }
            };
            TypeExpr::Named(*id, own.iter().map(argument).gather())
        }
        _ => ty.clone(),
    }
}
