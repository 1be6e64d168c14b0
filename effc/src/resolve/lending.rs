//! The type of an `extern`, where `&` marks what Rust only borrows.

use super::Resolver;
use super::names::TypeName;
use crate::collections::Fill;
use crate::declarations::{Foreign, Signature, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{Type, TypeKind};

impl Resolver {
    /// As Eff sees it, which is without any `&`, and as Rust does.
    pub(super) fn extern_type(&mut self, written: &Type) -> (TypeExpr, Signature) {
        let (mut params, mut rest) = (Vec::new(), written);
        while let TypeKind::Function(param, result, _) = &rest.kind {
            params.push(&**param);
            rest = result;
        }
        let mut pending = params.clone();
        while let Some(ty) = pending.pop() {
            self.current.lent.put_all(matches!(ty.kind, TypeKind::Borrowed(_)).then_some(ty.span));
            pending.put_all(self.lending_parts(ty));
        }
        let ty = self.ty(written);
        let mut signature = Signature::of(self.declarations(), &ty);
        for (param, written) in signature.params.iter_mut().zip(params) {
            self.lend(param, written, written);
        }
        (ty, signature)
    }

    /// Those of a tuple, a list or an option.
    fn lending_parts<'t>(&self, ty: &'t Type) -> &'t [Type] {
        let containers = [self.declarations().list, self.declarations().option];
        match &ty.kind {
            TypeKind::Tuple(parts) => parts,
            TypeKind::Named(name, parts) => match self.names.types.get(&name.text) {
                Some(TypeName::Declared(id)) if containers.contains(&id) => parts,
                _ => &[],
            },
            _ => &[],
        }
    }

    /// Marks what is borrowed in `ty`, which is `written` in the parameter `whole`.
    fn lend(&mut self, ty: &mut Foreign, written: &Type, whole: &Type) {
        if !matches!(written.kind, TypeKind::Borrowed(_)) {
            let parts = match ty {
                Foreign::Tuple(parts) => &mut parts[..],
                Foreign::Vec(item) | Foreign::Option(item) => std::slice::from_mut(&mut **item),
                _ => return,
            };
            return parts
                .iter_mut()
                .zip(self.lending_parts(written))
                .for_each(|it| self.lend(it.0, it.1, whole));
        }
        let declarations = self.declarations();
        let error = match ty.mentioned(declarations).iter().any(|part| part.is_extern(declarations)) {
            _ if ty.is_extern(declarations) || self.current.broken => None,
            true => Some(
                Diagnostic::error(written.span, "borrowing this would clone the `extern type` in it")
                    .help("put the `&` on that type itself, as in `(&table) list`"),
            ),
            false if written.span != whole.span => Some(
                Diagnostic::error(written.span, "only an `extern type` can be borrowed inside a parameter")
                    .help("remove the `&`, since any other value is converted anyway"),
            ),
            false => None,
        };
        error.into_iter().for_each(|error| self.error(error));
        *ty = Foreign::Ref(ty.clone().into());
    }
}
