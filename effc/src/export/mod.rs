//! Decides what a program offers to a host written in Rust: which functions, at which Rust types,
//! with which operations left for the host to handle.

mod ground;
mod hidden;

use crate::core::{self, PhraseKind, VarId};
use crate::declarations::{
    Constructor, Declarations, DeclaredAtom, Definition, Direction, DirtExpr, ExternId, Foreign, OperationId,
    Provider, Signature, TypeDeclId, TypeExpr, Unfit,
};
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::{Export, Exported};
use crate::source::Span;
use crate::types::{Description, Effect, Effects};
pub use hidden::check_hidden_closures;

type Planned<T> = Result<T, Box<Diagnostic>>;

#[derive(Debug, Default)]
pub struct Library {
    pub functions: Vec<Function>,
    pub types: Vec<(TypeDeclId, Export)>,
    pub operations: Vec<(OperationId, Export)>,
}

#[derive(Debug)]
pub struct Function {
    /// `None` if it is the whole program, whose last phrase gives its result.
    pub export: Option<(VarId, Export)>,
    pub span: Span,
    pub signature: Signature,
    /// Its type in Eff, with every dirt that is an argument as large as Rust can bear.
    written: TypeExpr,
    /// For each parameter that is a closure and is only used during the call, the host's extern that
    /// calls it. Such a closure may borrow.
    pub lent: Vec<Option<ExternId>>,
    /// What it leaves unhandled, in alphabetical order, each with the host's extern that handles it.
    pub operations: Vec<(OperationId, ExternId)>,
    /// If there are any: a variant of its result, then one of each operation's argument and continuation.
    pub step: Option<TypeDeclId>,
}

impl Library {
    pub fn is_expression(&self) -> bool {
        self.functions.first().is_some_and(|function| function.export.is_none())
    }
}

/// Adds what the boundary needs to the program's declarations. `variable` finds an export in the core.
pub fn plan(
    core: &mut core::Program,
    exports: &[Export],
    variable: impl Fn(crate::resolve::tree::VarId) -> VarId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Library {
    let mut planner = Planner { core, exports };
    let mut library = Library::default();
    for export in exports {
        let planned = match export.item {
            Exported::Value(var) => {
                planner.function(variable(var), export).map(|function| library.functions.push(function))
            }
            Exported::Type(id) => {
                library.types.push((id, export.clone()));
                planner.check_fields(id, export.span)
            }
            Exported::Operation(id) => {
                library.operations.push((id, export.clone()));
                planner.check_operation(id, export.span)
            }
        };
        diagnostics.extend(planned.err().map(|error| *error));
    }
    if exports.is_empty() {
        match planner.expression() {
            Ok(function) => library.functions.extend(function),
            Err(error) => diagnostics.push(*error),
        }
    }
    library
}

struct Planner<'a> {
    core: &'a mut core::Program,
    exports: &'a [Export],
}

impl Planner<'_> {
    fn declarations(&self) -> &Declarations {
        &self.core.declarations
    }

    fn is_exported(&self, item: Exported) -> bool {
        self.exports.iter().any(|export| export.item == item)
    }

    /// The program as one function, if it ends in an expression. Its externs are then the host's locals.
    fn expression(&mut self) -> Planned<Option<Function>> {
        let Some(&core::Phrase { span, kind: PhraseKind::Expression(_, ty) }) = self.core.phrases.last()
        else {
            return Ok(None);
        };
        let subject = "this block";
        let (written, _) = self.ground(subject, ty, 0, span)?;
        let signature =
            Signature { params: Vec::new(), result: Foreign::of(self.declarations(), &written[0]) };
        self.admit(subject, &signature, Direction::ToRust, span)?;
        for declared in self.core.declarations.externs.values_mut().filter(|declared| declared.code.is_some())
        {
            declared.provider = Provider::Host;
        }
        Ok(Some(Function {
            export: None,
            span,
            signature,
            written: written[0].clone(),
            lent: Vec::new(),
            operations: Vec::new(),
            step: None,
        }))
    }

    fn function(&mut self, var: VarId, export: &Export) -> Planned<Function> {
        let (span, binder) = (export.span, self.core.binders[var].clone());
        let name = binder.name.unwrap_or_default();
        let subject = format!("`{name}`");
        if !name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            let error = Diagnostic::error(span, format!("the operator {subject} cannot be `pub`"));
            return Err(error.help(format!("export it under a name: `pub let name = ( {name} )`")).into());
        }
        let arity = if export.params.is_empty() { usize::MAX } else { export.params.len() };
        let (mut written, atoms) = self.ground(&subject, binder.ty, arity, span)?;
        let result = written.pop().unwrap_or(TypeExpr::Empty);
        let arrow = |result: TypeExpr, param: &TypeExpr| {
            TypeExpr::Function(param.clone().into(), result.into(), None)
        };
        let whole = written.iter().rev().fold(result.clone(), arrow);
        let foreign = |ty| Foreign::of(self.declarations(), ty);
        let signature = Signature { params: written.iter().map(foreign).collect(), result: foreign(&result) };
        signature.parts().try_for_each(|part| self.check_public(&subject, part, span))?;

        let unhandled = self.unhandled(&subject, &atoms, span)?;
        let lent = self.lend(&signature, &atoms, &unhandled, span);
        let mut passed = signature.clone();
        // A lent closure stays in Rust, unless `start` has to keep it.
        let is_kept = |(_, lent): &(Foreign, &Option<ExternId>)| lent.is_none() || !unhandled.is_empty();
        passed.params =
            passed.params.into_iter().zip(&lent).filter(is_kept).map(|(param, _)| param).collect();
        self.admit(&subject, &passed, Direction::ToRust, span)?;
        for id in lent.iter().flatten() {
            self.admit(
                &subject,
                &self.declarations().externs[*id].signature.clone(),
                Direction::ToEff,
                span,
            )?;
        }
        let step = (!unhandled.is_empty()).then(|| self.step_type(&name, result, &unhandled, span));
        let handler = |id: OperationId| {
            let (name, signature) =
                (self.declarations().operations[id].name.clone(), self.declarations().signature(id));
            (id, self.core.declarations.generated_extern(&name, span, signature, Provider::Host))
        };
        let operations = unhandled.into_iter().map(handler).collect();
        Ok(Function {
            export: Some((var, export.clone())),
            span,
            signature,
            written: whole,
            lent,
            operations,
            step,
        })
    }

    /// The parameters and the result of a Rust function for the type `ty`, and what a call may do. It
    /// takes `arity` arguments, or more if the closure that it would return needs the host.
    fn ground(
        &self,
        subject: &str,
        ty: core::TypeId,
        arity: usize,
        span: Span,
    ) -> Planned<(Vec<TypeExpr>, Vec<DeclaredAtom>)> {
        let (description, shown) = (self.core.describe(ty), self.core.show_type(ty));
        let description =
            ground::instantiate(&description).map_err(|problem| problem.error(subject, &shown, span))?;
        let mut spine = vec![&description];
        let mut effects = Vec::new();
        while let Some(Description::Function(_, result, dirt)) = spine.last() {
            spine.push(result);
            effects.push(dirt);
        }
        let last_needing_host = effects.iter().rposition(|dirt| self.needing_host(dirt).is_some());
        let arity = arity.min(effects.len()).max(last_needing_host.map_or(0, |last| last + 1));
        let params = spine[..arity].iter().filter_map(|arrow| match arrow {
            Description::Function(param, ..) => Some((&**param, Direction::ToEff)),
            _ => None,
        });
        let operations = self.declarations().operations.iter().map(|(id, _)| DeclaredAtom::Operation(id));
        let atoms = operations
            .chain([DeclaredAtom::Global, DeclaredAtom::Rust])
            .filter(|&atom| self.is_built_in(atom));
        let built_in = DirtExpr { atoms: atoms.collect(), params: Vec::new() };
        let mut written = Vec::new();
        for (part, direction) in params.chain([(spine[arity], Direction::ToRust)]) {
            let escaping =
                ground::closures(part, direction).into_iter().find_map(|dirt| self.needing_host(dirt));
            if let Some(name) = escaping {
                let error = Diagnostic::error(
                    span,
                    format!("{subject} gives Rust a closure that may perform `{name}`"),
                )
                .label(format!("its type is `{shown}`"))
                .help(format!(
                    "handle `{name}` inside the closure, since no handler is around it when Rust calls it"
                ));
                return Err(error.into());
            }
            written.push(ground::written(part, &built_in));
        }
        let atoms = effects[..arity].iter().flat_map(|dirt| dirt.atoms()).filter_map(|effect| match effect {
            Effect::Declared(atom) => Some(*atom),
            Effect::Local(_) => None,
        });
        Ok((written, atoms.collect()))
    }

    fn is_built_in(&self, atom: DeclaredAtom) -> bool {
        match atom {
            DeclaredAtom::Operation(id) => self.declarations().operations[id].default.is_some(),
            DeclaredAtom::Instance(_) => false,
            DeclaredAtom::Global | DeclaredAtom::Rust => true,
        }
    }

    /// The name of an effect in `dirt` that nothing handles by default.
    fn needing_host<'e>(&'e self, dirt: &'e Effects) -> Option<&'e str> {
        let found =
            dirt.atoms().find(|effect| !matches!(effect, Effect::Declared(atom) if self.is_built_in(*atom)));
        Some(found?.name(self.declarations()))
    }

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

    /// A closure outlives a call only in a global reference, or inside a closure that Rust is given.
    fn lend(
        &mut self,
        signature: &Signature,
        atoms: &[DeclaredAtom],
        operations: &[OperationId],
        span: Span,
    ) -> Vec<Option<ExternId>> {
        let declarations = self.declarations();
        let mut given = vec![signature.result.clone()];
        for param in &signature.params {
            given.extend(if let Foreign::Function(inner) = param {
                inner.parts().cloned().collect()
            } else {
                vec![param.clone()]
            });
        }
        given.extend(
            operations.iter().flat_map(|&id| declarations.signature(id).parts().cloned().collect::<Vec<_>>()),
        );
        if atoms.contains(&DeclaredAtom::Rust) {
            let written = declarations.externs.values().filter(|declared| declared.code.is_some());
            given.extend(written.flat_map(|declared| declared.signature.parts().cloned()));
        }
        let escapes = atoms.contains(&DeclaredAtom::Global)
            || given.iter().any(|ty| ty.mentions_function(declarations));
        let lend = |param: &Foreign| match param {
            Foreign::Function(inner) if !escapes => Some(self.core.declarations.generated_extern(
                "argument",
                span,
                (**inner).clone(),
                Provider::Host,
            )),
            _ => None,
        };
        signature.params.iter().map(lend).collect()
    }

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

    fn admit(
        &mut self,
        subject: &str,
        signature: &Signature,
        direction: Direction,
        span: Span,
    ) -> Planned<()> {
        let admitted = self.core.declarations.admit_call(signature, direction, span);
        admitted.map_err(|unfit| unfit_error(subject, &unfit.reason(self.declarations()), span))
    }

    fn check_operation(&mut self, id: OperationId, span: Span) -> Planned<()> {
        let subject = format!("`{}`", self.declarations().operations[id].name);
        let signature = self.declarations().signature(id);
        signature.parts().try_for_each(|part| self.check_public(&subject, part, span))?;
        self.admit(&subject, &signature, Direction::ToEff, span)
    }

    fn check_fields(&self, id: TypeDeclId, span: Span) -> Planned<()> {
        let declarations = self.declarations();
        let subject = format!("`{}`", declarations.types[id].name);
        let mut stated = Vec::new();
        declarations.variants(id).flatten().for_each(|field| ground::stated_atoms(field, &mut stated));
        if let Some(&atom) = stated.iter().find(|&&atom| !self.is_built_in(atom)) {
            let name = Effect::Declared(atom).name(declarations).to_owned();
            let reason = format!(
                "it holds a closure that may perform `{name}`, and no handler is around one that Rust calls"
            );
            return Err(unfit_error(&subject, &reason, span));
        }
        for field in Foreign::variants(declarations, id).concat() {
            if ground::is_opaque(&field) {
                return Err(unfit_error(&subject, &Unfit::Opaque.reason(declarations), span));
            }
            self.check_public(&subject, &field, span)?;
        }
        Ok(())
    }

    fn check_public(&self, subject: &str, ty: &Foreign, span: Span) -> Planned<()> {
        if let Foreign::Declared(id, _) = *ty
            && let declared = &self.declarations().types[id]
            && !matches!(declared.definition, Definition::Extern(_))
            && !self.is_exported(Exported::Type(id))
        {
            let error = Diagnostic::error(
                span,
                format!("{subject} mentions the type `{}`, which is not `pub`", declared.name),
            );
            return Err(Box::new(match declared.span.in_prelude() {
                true => error.help("pass a list of pairs, with `map_to_list` and `map_of_list`"),
                false => error.secondary(declared.span, "write `pub type` here"),
            }));
        }
        ty.parts().into_iter().try_for_each(|part| self.check_public(subject, part, span))
    }
}

fn unfit_error(subject: &str, reason: &str, span: Span) -> Box<Diagnostic> {
    Diagnostic::error(span, format!("{subject} has a type that cannot pass to Rust")).note(reason).into()
}
