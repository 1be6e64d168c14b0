//! Finds the values of `extern type`s that Rust is given. Unless such a value is unique it must be cloned, however
//! large it is, so whatever holds it is worth owning.

use crate::declarations::{Declarations, ExternId, Foreign, Provider};
use crate::emit::tree::Function;
use crate::ir::{self, Expr, Intrinsic, Type, Var};

/// The operands of calls into Rust that hold one.
pub fn given_away(function: &Function, program: &ir::Program, declarations: &Declarations) -> Vec<Var> {
    let is_lent = |id: ExternId, position: usize| {
        let declared = &declarations.externs[id];
        match declared.provider {
            Provider::Closure => position == 0,
            _ => declared.signature.params.get(position).is_some_and(|it| matches!(it, Foreign::Ref(_))),
        }
    };
    let holds_extern = |var: Var| {
        let held = ir::reach(&[function.locals[var].ty], |ty| program.types.parts(ty));
        held.keys().any(|ty| matches!(program.types[*ty], Type::Extern(_)))
    };
    let mut given = Vec::new();
    for expr in function.body.all_exprs() {
        let Expr::Intrinsic(Intrinsic::Extern(id), operands) = expr else { continue };
        for (position, operand) in operands.iter().enumerate() {
            match operand.as_var() {
                Some(var) if !is_lent(*id, position) && holds_extern(var) => given.push(var),
                _ => {}
            }
        }
    }
    given
}
