//! The record types that are evident before inference: from an annotation, a declaration or a record
//! expression. Such a type chooses among the records that share a field, where any other choice would be
//! a type error.

use super::Resolver;
use super::imports::qualified;
use super::names::TypeName;
use super::tree::{Expr, ExprKind};
use crate::declarations::{FieldId, TypeDeclId, TypeExpr};
use crate::syntax::ast::{self, Name};

/// The declared type that a value certainly has, if that is known.
pub type Evident = Option<TypeDeclId>;

pub fn declared(ty: &TypeExpr) -> Evident {
    if let TypeExpr::Named(id, _) = ty { Some(*id) } else { None }
}

impl Resolver {
    pub(super) fn evident(&self, expr: &Expr) -> Evident {
        match &expr.kind {
            ExprKind::Var(var) => self.evident.get(var).copied(),
            ExprKind::Annotated(_, ty) => declared(ty),
            ExprKind::Record(id, _) => Some(*id),
            ExprKind::Update(_, fields) => Some(fields.first()?.0.ty),
            ExprKind::Field(_, field) => declared(&self.declarations().field(*field).ty),
            ExprKind::Block(_, last) => self.evident(last),
            _ => None,
        }
    }

    /// What an annotation names. Its errors are reported when it is resolved.
    pub(super) fn annotated(&self, ty: &ast::Type) -> Evident {
        let ast::TypeKind::Named(name, _) = &ty.kind else { return None };
        match self.names.types.get(&name.text)? {
            TypeName::Declared(id) => Some(id),
            TypeName::Alias(alias) => declared(&alias.body),
            _ => None,
        }
    }

    /// An expression that an annotation requires to have the type `expected`.
    pub(super) fn expr_as(&mut self, expr: &ast::Expr, expected: Evident) -> Expr {
        let ast::ExprKind::Record(base, fields) = &expr.kind else { return self.expr(expr) };
        Expr { span: expr.span, kind: self.record(expr.span, base.as_deref(), fields, expected) }
    }

    /// The field of `ty` that `label` names. That of an imported record needs no prefix.
    pub(super) fn field_of(&self, ty: Evident, label: &Name) -> Option<FieldId> {
        let ty = ty?;
        let find = |name: &Name| self.names.fields.all(&name.text).find(|field| field.ty == ty);
        find(label).or_else(|| self.names.modules.names().find_map(|prefix| find(&qualified(prefix, label))))
    }
}
