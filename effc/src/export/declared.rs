//! Checks that the types and operations which are `pub` can pass to Rust, and that they are all that
//! an export mentions.

use super::{Planned, Planner};
use crate::declarations::{
    DeclaredAtom, Definition, Direction, Foreign, Kind, ModuleId, Openness, Operation, OperationId, TypeArg,
    TypeDeclId, TypeExpr, Unfit,
};
use crate::resolve::tree::Exported;
use crate::source::Home;
use crate::types::Effect;

impl Planner<'_> {
    pub(super) fn check_module(&self, id: ModuleId) -> Planned<()> {
        if Home::of(self.declarations().modules.all[id].file) == Home::Program {
            return Ok(());
        }
        let error = self.error("is a standard module, so its import cannot be `pub`");
        Err(error.help("export what Rust needs of it under names of your own").into())
    }

    /// Each function that leaves a generic operation admits its own instance.
    pub(super) fn check_operation(&mut self, id: OperationId) -> Planned<()> {
        if !has_rust_signature(&self.declarations().operations[id]) {
            return Err(
                self.unfit("Rust handles an operation at one type, so only its parameters can be variables")
            );
        }
        let signature = self.declarations().signature(id);
        signature.parts().try_for_each(|part| self.check_public(part))?;
        match self.declarations().operations[id].is_generic() {
            true if signature.parts().any(is_opaque) => Err(self.refused(Unfit::Opaque)),
            true => Ok(()),
            false => self.admit(&signature, Direction::ToEff),
        }
    }

    pub(super) fn check_fields(&self, id: TypeDeclId) -> Planned<()> {
        let declarations = self.declarations();
        if declarations.types[id].openness == Openness::Opaque {
            return Ok(());
        }
        if let Some(field) = declarations.fields(id).iter().find(|field| !field.quantifiers.is_empty()) {
            return Err(
                self.unfit(&format!("the field `{}` has a quantifier, and Rust's have none", field.name))
            );
        }
        let mut stated = Vec::new();
        declarations.variants(id).flatten().for_each(|field| stated_atoms(field, &mut stated));
        if let Some(&atom) = stated.iter().find(|&&atom| !self.is_built_in(atom)) {
            let name = Effect::Declared(atom).name(declarations, None);
            let reason = format!(
                "it holds a closure that may perform `{name}`, and no handler is around one that Rust calls"
            );
            return Err(self.unfit(&reason));
        }
        for field in Foreign::variants(declarations, id).concat() {
            if is_opaque(&field) {
                return Err(self.refused(Unfit::Opaque));
            }
            self.check_public(&field)?;
        }
        Ok(())
    }

    pub(super) fn check_public(&self, ty: &Foreign) -> Planned<()> {
        if let Foreign::Declared(id, _) | Foreign::Handle(id, _) = *ty
            && id != self.declarations().result
            && let declared = &self.declarations().types[id]
            && !matches!(declared.definition, Definition::Extern(_))
            && !self.is_exported(Exported::Type(id))
        {
            if self.declarations().modules.place(declared.span).is_some()
                || declared.span.in_prelude() && declared.name != "map"
            {
                let name = self.declarations().type_name(None, id);
                let error = self.error(&format!("mentions the type `{name}`, which Rust does not see"));
                return Err(Box::new(error.help(match declared.span.in_library() {
                    true => "convert it to a `pub` type or a list, or wrap it in a `pub opaque type`",
                    false => "Rust sees the `pub` types of the block, and of the modules that it has a `pub import` for",
                })));
            }
            let error = self.error(&format!("mentions the type `{}`, which is not `pub`", declared.name));
            return Err(Box::new(match declared.span.in_prelude() {
                true => error.help("pass a list of pairs, with `map_to_list` and `map_of_list`, or wrap it in a `pub opaque type`"),
                false => error.secondary(declared.span, "write `pub type` here"),
            }));
        }
        ty.parts().into_iter().try_for_each(|part| self.check_public(part))
    }
}

/// Whether its only variables are parameters that stand for types.
pub(super) fn has_rust_signature(operation: &Operation) -> bool {
    operation.quantifiers.is_empty() && !operation.kinds.contains(&Kind::Dirt)
}

/// Collects the effects that the closures in a field are declared to have.
fn stated_atoms(ty: &TypeExpr, atoms: &mut Vec<DeclaredAtom>) {
    match ty {
        TypeExpr::Tuple(parts) => parts.iter().for_each(|part| stated_atoms(part, atoms)),
        TypeExpr::Named(_, arguments) => arguments.iter().for_each(|argument| match argument {
            TypeArg::Type(ty) => stated_atoms(ty, atoms),
            TypeArg::Dirt(dirt) => atoms.extend(&dirt.atoms),
        }),
        TypeExpr::Function(param, result, dirt) => {
            atoms.extend(dirt.iter().flat_map(|dirt| &dirt.atoms));
            [param, result].into_iter().for_each(|part| stated_atoms(part, atoms));
        }
        _ => {}
    }
}

/// Whether a field is written with a type that Rust has nothing like. Arguments may be dirts.
fn is_opaque(ty: &Foreign) -> bool {
    match ty {
        Foreign::Opaque => true,
        Foreign::Declared(..) | Foreign::Handle(..) => false,
        _ => ty.parts().into_iter().any(is_opaque),
    }
}
