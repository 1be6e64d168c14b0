//! Checks that the types and operations which are `pub` can pass to Rust, and that they are all that
//! an export mentions.

use super::{Planned, Planner};
use crate::declarations::{
    DeclaredAtom, Definition, Direction, Foreign, OperationId, TypeArg, TypeDeclId, TypeExpr, Unfit,
};
use crate::resolve::tree::Exported;
use crate::types::Effect;

impl Planner<'_> {
    pub(super) fn check_operation(&mut self, id: OperationId) -> Planned<()> {
        if self.declarations().operations[id].is_generic() {
            return Err(
                self.unfit("Rust handles an operation at one type, so its signature can have no variables")
            );
        }
        let signature = self.declarations().signature(id);
        signature.parts().try_for_each(|part| self.check_public(part))?;
        self.admit(&signature, Direction::ToEff)
    }

    pub(super) fn check_fields(&self, id: TypeDeclId) -> Planned<()> {
        let declarations = self.declarations();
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
                return Err(self.unfit(&Unfit::Opaque.reason(declarations)));
            }
            self.check_public(&field)?;
        }
        Ok(())
    }

    pub(super) fn check_public(&self, ty: &Foreign) -> Planned<()> {
        if let Foreign::Declared(id, _) = *ty
            && let declared = &self.declarations().types[id]
            && !matches!(declared.definition, Definition::Extern(_))
            && !self.is_exported(Exported::Type(id))
        {
            if self.declarations().modules.place(declared.span).is_some()
                || declared.span.in_prelude() && declared.name != "map"
            {
                let name = self.declarations().type_name(None, id);
                let error = self.error(&format!("mentions the type `{name}`, which Rust does not see"));
                return Err(error
                    .help("Rust sees the block's own `pub` types; convert it to one of those, or to a list")
                    .into());
            }
            let error = self.error(&format!("mentions the type `{}`, which is not `pub`", declared.name));
            return Err(Box::new(match declared.span.in_prelude() {
                true => error.help("pass a list of pairs, with `map_to_list` and `map_of_list`"),
                false => error.secondary(declared.span, "write `pub type` here"),
            }));
        }
        ty.parts().into_iter().try_for_each(|part| self.check_public(part))
    }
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
        Foreign::Declared(..) => false,
        _ => ty.parts().into_iter().any(is_opaque),
    }
}
