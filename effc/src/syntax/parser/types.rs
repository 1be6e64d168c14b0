//! Types and dirts.
//!
//! ```text
//! type    = product [ "->" result | [ "!" dirt ] "=>" result ]
//! result  = type [ "!" dirt ]
//! product = applied { "*" applied }
//! ```
//!
//! So a `!` belongs to the `=>` that follows its dirt, or else to the nearest arrow on its left.

use super::{Parsed, Parser};
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{Dirt, Type, TypeKind};
use crate::syntax::token::{Symbol, TokenKind};

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        match self.result_type()? {
            (ty, None) => Ok(ty),
            (_, Some(dirt)) => Err(Diagnostic::error(dirt.span, "these effects belong to no arrow")
                .help("effects follow the result of a function or a handler, as in `unit -> int ! {Print}`")
                .into()),
        }
    }

    /// A type, and the dirt after it that no arrow of its own has claimed.
    fn result_type(&mut self) -> Parsed<(Type, Option<Dirt>)> {
        self.nested(|p| {
            let start = p.span();
            let left = p.product_type()?;
            let left_dirt = p.eat_operator("!").then(|| p.dirt()).transpose()?;
            let kind = if p.eat(Symbol::FatArrow) {
                let (right, dirt) = p.result_type()?;
                TypeKind::Handler(left.into(), left_dirt, right.into(), dirt)
            } else if left_dirt.is_none() && p.eat(Symbol::Arrow) {
                let (right, dirt) = p.result_type()?;
                TypeKind::Function(left.into(), right.into(), dirt)
            } else {
                return Ok((left, left_dirt));
            };
            Ok((Type { span: p.since(start), kind }, None))
        })
    }

    pub(super) fn product_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        let first = self.applied_type()?;
        if !self.peek(0).is_operator("*") {
            return Ok(first);
        }
        let mut components = vec![first];
        while self.eat_operator("*") {
            components.push(self.nested(Self::applied_type)?);
        }
        Ok(Type { span: self.since(start), kind: TypeKind::Tuple(components) })
    }

    fn applied_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        let single = |p: &Self, kind| vec![Type { span: p.since(start), kind }];
        let mut args = match self.peek(0) {
            TokenKind::Param(text) => {
                let name = self.take_name(text);
                single(self, TypeKind::Param(name))
            }
            TokenKind::Lower(text) => {
                let name = self.take_name(text);
                single(self, TypeKind::Named(name, Vec::new()))
            }
            TokenKind::Symbol(Symbol::OpenBrace) => {
                let dirt = self.dirt()?;
                single(self, TypeKind::Dirt(dirt))
            }
            TokenKind::Symbol(Symbol::OpenParen) => {
                self.enclosed(Symbol::CloseParen, |p| p.separated(Symbol::Comma, Self::ty))?
            }
            _ => return Err(self.expected("a type")),
        };
        while self.is_lower_at(0) && !self.at_phrase_word() {
            self.deepen()?;
            let name = self.lower("a type")?;
            args = single(self, TypeKind::Named(name, args));
        }
        match <[Type; 1]>::try_from(args) {
            Ok([only]) => Ok(only),
            Err(_) => {
                Err(Diagnostic::error(self.since(start), "these type arguments have no type after them")
                    .help("a tuple type is written with `*`, as in `int * string`")
                    .into())
            }
        }
    }

    fn dirt(&mut self) -> Parsed<Dirt> {
        let mut dirt = Dirt { span: self.span(), atoms: Vec::new(), params: Vec::new() };
        if !self.is(Symbol::OpenBrace) {
            return Err(self.expected("effects in braces, such as `{Print}` or `{}`"));
        }
        let mut item = |p: &mut Self| {
            match p.peek(0) {
                TokenKind::Upper(text) | TokenKind::Lower(text) => dirt.atoms.push(p.take_name(text)),
                TokenKind::Param(text) => dirt.params.push(p.take_name(text)),
                _ => return Err(p.expected("an operation, an instance or a variable such as `'e`")),
            }
            Ok(())
        };
        self.enclosed(Symbol::CloseBrace, |p| match p.is(Symbol::CloseBrace) {
            true => Ok(Vec::new()),
            false => p.separated(Symbol::Comma, &mut item),
        })?;
        Ok(Dirt { span: self.since(dirt.span), ..dirt })
    }
}
