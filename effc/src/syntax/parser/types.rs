//! Types and dirts.
//!
//! ```text
//! type    = lattice [ "->" result | [ "!" dirt ] "=>" result ]
//! result  = type [ "!" dirt ]
//! lattice = product { "|" product } | product { "&" product }
//! product = applied { "*" applied }
//! ```
//!
//! So a `!` belongs to the `=>` that follows its dirt, or else to the nearest arrow on its left. Only an annotation
//! has `|`, `&` and `as`.

use super::{Parsed, Parser, hole};
use crate::diagnostics::Diagnostic;
use crate::syntax::ast::{Dirt, Name, Type, TypeKind};
use crate::syntax::token::{Keyword, Symbol, TokenKind};

/// Where a type stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Declaration,
    Annotation,
}

impl Parser<'_> {
    pub(super) fn annotation(&mut self) -> Parsed<Type> {
        self.place = Place::Annotation;
        let ty = self.quantified_type();
        self.place = Place::Declaration;
        ty
    }

    /// `'a 'e. t`, or a plain type.
    pub(super) fn quantified_type(&mut self) -> Parsed<Type> {
        let count = (0..).take_while(|&ahead| matches!(self.peek(ahead), TokenKind::Param(_))).count();
        if count == 0 || !self.is_at(count, Symbol::Dot) {
            return self.ty();
        }
        let start = self.span();
        let names = (0..count).map(|_| self.type_variable()).collect::<Parsed<_>>()?;
        self.bump();
        let kind = TypeKind::Quantified(names, self.ty()?.into());
        Ok(Type { span: self.since(start), kind })
    }

    pub(super) fn type_variable(&mut self) -> Parsed<Name> {
        match self.peek(0) {
            TokenKind::Param(text) => Ok(self.take_name(text)),
            _ => Err(self.expected("a type parameter such as `'a`")),
        }
    }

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
            let left = p.lattice_type()?;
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

    fn lattice_type(&mut self) -> Parsed<Type> {
        let mut parts = vec![self.product_type()?];
        let (start, operator) = (parts[0].span, self.peek(0));
        let is_union = *operator == Symbol::Bar.into();
        while self.place == Place::Annotation
            && (is_union || operator.is_operator("&"))
            && self.eat(operator.clone())
        {
            parts.push(self.nested(Self::product_type)?);
        }
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let kind = if is_union { TypeKind::Union(parts) } else { TypeKind::Intersection(parts) };
        Ok(Type { span: self.since(start), kind })
    }

    /// A type in parentheses, which may name itself.
    fn enclosed_type(&mut self) -> Parsed<Type> {
        let ty = self.ty()?;
        if self.place == Place::Declaration || !self.eat(Keyword::As) {
            return Ok(ty);
        }
        let name = self.type_variable()?;
        Ok(Type { span: self.since(ty.span), kind: TypeKind::Recursive(ty.into(), name) })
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
        if self.eat_operator("&") {
            if self.peek(0).is_word("mut") && (self.is_lower_at(1) || self.is_at(1, Symbol::OpenParen)) {
                let error = Diagnostic::error(start.to(self.span()), "Eff cannot lend a value mutably")
                    .help("take the value and return the new one, or put a `RefCell` or a `Mutex` in the `extern type`");
                return Err(error.into());
            }
            let kind = TypeKind::Borrowed(self.nested(Self::applied_type)?.into());
            return Ok(Type { span: self.since(start), kind });
        }
        match <[Type; 1]>::try_from(self.type_arguments()?) {
            Ok([only]) => Ok(only),
            Err(_) => {
                Err(Diagnostic::error(self.since(start), "these type arguments have no type after them")
                    .help("a tuple type is written with `*`, as in `int * string`")
                    .into())
            }
        }
    }

    /// One type, or several in parentheses.
    fn type_arguments(&mut self) -> Parsed<Vec<Type>> {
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
                self.enclosed(Symbol::CloseParen, |p| p.separated(Symbol::Comma, Self::enclosed_type))?
            }
            _ => return Err(self.expected_type()),
        };
        while self.is_lower_at(0) && !self.at_phrase_word() {
            self.deepen()?;
            let name = self.lower("a type")?;
            args = single(self, TypeKind::Named(name, args));
        }
        Ok(args)
    }

    fn dirt(&mut self) -> Parsed<Dirt> {
        let mut dirt = Dirt { span: self.span(), atoms: Vec::new(), params: Vec::new(), and: None };
        if !self.is(Symbol::OpenBrace) {
            return Err(self
                .want(Symbol::OpenBrace)
                .expected("effects in braces, such as `{Print}` or `{}`"));
        }
        self.enclosed(Symbol::CloseBrace, |p| match p.is(Symbol::CloseBrace) {
            true => Ok(Vec::new()),
            false => p.separated(Symbol::Comma, |p| p.nested(|p| p.effect(&mut dirt))),
        })?;
        if self.place == Place::Annotation && self.is_at(1, Symbol::OpenBrace) && self.eat_operator("&") {
            dirt.and = Some(self.nested(Self::dirt)?.into());
        }
        Ok(Dirt { span: self.since(dirt.span), ..dirt })
    }

    /// Adds one item to `dirt`.
    fn effect(&mut self, dirt: &mut Dirt) -> Parsed<()> {
        let start = self.span();
        let has_arguments = self.is_lower_at(1) || self.is_upper_at(1);
        match self.peek(0) {
            TokenKind::Param(text) if !has_arguments => dirt.params.push(self.take_name(text)),
            TokenKind::Upper(text) => dirt.atoms.push((self.take_name(text), Vec::new(), start)),
            TokenKind::Lower(text) if !has_arguments => {
                dirt.atoms.push((self.take_name(text), Vec::new(), start))
            }
            TokenKind::Param(_)
            | TokenKind::Lower(_)
            | TokenKind::Symbol(Symbol::OpenParen | Symbol::OpenBrace) => {
                let arguments = self.type_arguments()?;
                if !self.is_upper_at(0) {
                    let help = "effects are separated by commas, and an operation follows its arguments, as in `{int Yield, 'e}`";
                    return Err(self.expected("an operation").help(help).into());
                }
                dirt.atoms.push((self.upper("an operation")?, arguments, self.since(start)));
            }
            _ => {
                return Err(self
                    .want(hole())
                    .expected("an operation, an instance or a variable such as `'e`"));
            }
        }
        Ok(())
    }
}
