//! Top-level phrases: definitions, declarations and directives.

use super::hints::bare_handler_type;
use super::{Parsed, Parser};
use crate::declarations::{Attributes, DefaultHandler, Openness, RustCode};
use crate::diagnostics::Diagnostic;
use crate::source::library_text;
use crate::syntax::ast::{Docs, Member, Name, Phrase, PhraseKind, Signature, Type, TypeBody, TypeDecl};
use crate::syntax::token::{Keyword, Symbol, TokenKind};

impl Parser<'_> {
    pub(super) fn phrase(&mut self) -> Parsed<Phrase> {
        let (start, mut preamble) = (self.span(), Default::default());
        self.preamble(&mut preamble)?;
        let ((docs, mut attributes), head) = (preamble, self.span());
        let length = self.visibility_length(0).filter(|&length| self.at_pub() || self.at_import(length));
        let public = length.map(|length| self.visibility(length, &mut attributes));
        if self.at_import(0) {
            let (kind, (run_on, qualified, mending)) =
                (PhraseKind::Import(self.import()?), Default::default());
            let span = self.since(start);
            return Ok(Phrase { span, head, public, docs, attributes, run_on, qualified, mending, kind });
        }
        let is_opaque = public.is_some() && self.bump_if(self.peek(0).is_word("opaque"));
        let kind = match self.peek(0) {
            TokenKind::Keyword(Keyword::Let) => self.let_phrase()?,
            TokenKind::Keyword(Keyword::Type) => {
                self.bump();
                let openness = if is_opaque { Openness::Opaque } else { Openness::Open };
                let before = (docs.clone(), attributes.clone());
                let mut group = self.attributed(Keyword::And, before, Self::type_declaration)?;
                group
                    .iter_mut()
                    .for_each(|decl| decl.attributes.restriction.clone_from(&attributes.restriction));
                PhraseKind::Types(group, openness)
            }
            TokenKind::Keyword(Keyword::Effect) => self.effect_declaration()?,
            TokenKind::Symbol(Symbol::Hash) if !self.is_upper_at(1) => self.directive()?,
            _ if self.at_declaration("instance") => self.instance_declaration()?,
            _ if self.at_extern() => self.extern_declaration()?,
            _ if self.at > self.phrase_start => return Err(self.expected("a definition")),
            _ if self.may_be_expression(self.phrase_start) => PhraseKind::Expression(self.expression()?),
            _ => return Err(self.expected("a definition or `;;`")),
        };
        if !self.is(Symbol::SemiSemi) && !self.is(TokenKind::End) && !self.at_definition() {
            return Err(self.unfinished_phrase());
        }
        let docs = if matches!(kind, PhraseKind::Types(..)) { docs } else { self.with_remark(docs) };
        Ok(Phrase {
            span: self.since(start),
            head,
            public,
            docs,
            attributes,
            run_on: self.run_on,
            qualified: self.qualified_names(),
            mending: None,
            kind,
        })
    }

    pub(super) fn at_definition(&self) -> bool {
        self.peek(0).starts_definition() || self.attribute_count() > 0 || self.at_phrase_word()
    }

    /// Whether a phrase starts here with a token that could also continue an expression or a type.
    pub(super) fn at_phrase_word(&self) -> bool {
        self.open_brackets == 0
            && (self.at_pub() || self.at_declaration("instance") || self.at_extern() || self.at_directive())
    }

    /// A `pub` that ends its line is a variable at the end of the phrase before.
    fn at_pub(&self) -> bool {
        let Some(length) = self.visibility_length(0) else { return false };
        let (next, after) = (self.peek(length), self.token(length + 1));
        let is_opaque =
            next.is_word("opaque") && after.kind == Keyword::Type.into() && after.indent.is_none();
        (next.starts_definition() || is_opaque || next.is_word("extern") || next.is_word("instance"))
            && self.token(length).indent.is_none()
    }

    fn at_declaration(&self, word: &str) -> bool {
        self.peek(0).is_word(word) && self.is_lower_at(1) && self.is_at(2, Symbol::Colon)
    }

    fn at_extern(&self) -> bool {
        self.at_declaration("extern") || self.peek(0).is_word("extern") && self.is_at(1, Keyword::Type)
    }

    fn at_directive(&self) -> bool {
        let uses = self.peek(1).is_word("use") && matches!(self.peek(2), TokenKind::String(_));
        self.is(Symbol::Hash) && self.token(0).indent.is_some() && (uses || self.is_at(1, Keyword::Type))
    }

    /// Whether the token at `index` is the first of the file after its imports, or follows a `;;`.
    fn may_be_expression(&self, index: usize) -> bool {
        index == self.after_imports || self.tokens[index - 1].kind == Symbol::SemiSemi.into()
    }

    /// A definition, or an expression if an `in` follows it.
    fn let_phrase(&mut self) -> Parsed<PhraseKind> {
        let (start, variables) = (self.at, self.variables);
        let definition = self.let_bindings()?;
        if !self.is(Keyword::In) {
            return Ok(PhraseKind::Let(definition));
        }
        if !self.may_be_expression(start) {
            let error =
                Diagnostic::error(definition.keyword, "an expression at the top level needs `;;` before it")
                    .label("write `;;` before this")
                    .secondary(self.span(), "this `in` makes it an expression, and not a definition");
            return Err(error.into());
        }
        (self.at, self.variables) = (start, variables);
        Ok(PhraseKind::Expression(self.expression()?))
    }

    fn type_declaration(&mut self, docs: Docs, attributes: Attributes) -> Parsed<TypeDecl> {
        let params = self.type_params()?;
        let name = self.lower("a type")?;
        self.expect(Symbol::Equal)?;
        let has_bar = self.is_at(self.attribute_count(), Symbol::Bar);
        let body = if self.is(Symbol::OpenBrace) {
            TypeBody::Record(self.braced("a field", Self::field_declaration)?)
        } else if has_bar || self.is_upper_at(self.attribute_count()) {
            let mut before = Default::default();
            if has_bar {
                self.preamble(&mut before)?;
                self.bump();
            }
            TypeBody::Variant(self.attributed(Symbol::Bar, before, |p, docs, attributes| {
                let name = p.upper("a constructor")?;
                let ty = p.eat(Keyword::Of).then(|| p.ty()).transpose()?;
                Ok(Member { docs: p.with_remark(docs), attributes, name, ty })
            })?)
        } else {
            TypeBody::Alias(self.ty()?)
        };
        // One after a variant is about its last constructor.
        let docs = if matches!(body, TypeBody::Variant(_)) { docs } else { self.with_remark(docs) };
        Ok(TypeDecl { docs, attributes, params, name, body })
    }

    /// A field may itself be called `pub`.
    fn field_declaration(&mut self) -> Parsed<Member<Type>> {
        let mut preamble = Default::default();
        self.preamble(&mut preamble)?;
        let (docs, mut attributes) = preamble;
        if let Some(length) = self.visibility_length(0).filter(|&length| self.is_lower_at(length)) {
            self.visibility(length, &mut attributes);
        }
        let name = self.lower("a field")?;
        self.expect(Symbol::Colon)?;
        let ty = self.quantified_type()?;
        Ok(Member { docs: self.with_remark(docs), attributes, name, ty })
    }

    /// Variance is inferred, so its marks are read and dropped.
    fn type_params(&mut self) -> Parsed<Vec<Name>> {
        let param = |p: &mut Self| {
            let _ = p.eat_operator("+") || p.eat_operator("-");
            p.type_variable()
        };
        match self.peek(0) {
            TokenKind::Symbol(Symbol::OpenParen) => {
                self.enclosed(Symbol::CloseParen, |p| p.separated(Symbol::Comma, param))
            }
            TokenKind::Param(_) | TokenKind::Operator(_) => Ok(vec![param(self)?]),
            _ => Ok(Vec::new()),
        }
    }

    fn effect_declaration(&mut self) -> Parsed<PhraseKind> {
        self.bump();
        let params = self.type_params()?;
        if self.is_upper_at(0) || self.is_at(1, Symbol::Colon) {
            let name = self.upper("an operation")?;
            let signature = self.signature(name)?;
            let has_default = self.span().in_library() && self.eat(Symbol::Equal);
            return Ok(PhraseKind::Operation(
                params,
                signature,
                has_default.then(|| self.default_handler()).transpose()?,
            ));
        }
        let name = self.lower("an interface")?;
        self.expect(Symbol::Equal)?;
        if !self.is(Symbol::OpenBrace) {
            return Err(self.want(Symbol::OpenBrace).expected("`{` and the interface's operations"));
        }
        let methods = self.braced("an operation", |p| {
            let name = p.lower("an interface's operation")?;
            p.signature(name)
        })?;
        Ok(PhraseKind::Interface { params, name, methods })
    }

    fn signature(&mut self, name: Name) -> Parsed<Signature> {
        self.expect(Symbol::Colon)?;
        if matches!(self.peek(0), TokenKind::Param(_)) && self.is_at(1, Symbol::Dot) {
            let error =
                Diagnostic::error(self.span().to(self.token(1).span), "an operation needs no quantifier");
            return Err(error
                .help("remove it: each variable that is not a parameter is chosen afresh at each call")
                .into());
        }
        let start = self.at;
        let first = self.product_type()?;
        if self.is(Symbol::FatArrow) || self.peek(0).is_operator("!") {
            self.at = start;
            return Err(bare_handler_type(&name, &self.ty()?));
        }
        Ok(if self.eat(Symbol::Arrow) {
            Signature { name, param: Some(first), result: self.ty()? }
        } else {
            Signature { name, param: None, result: first }
        })
    }

    /// In the library: `%primitive`, or the message of a failure.
    fn default_handler(&mut self) -> Parsed<DefaultHandler> {
        if self.eat_operator("%") {
            return Ok(DefaultHandler::Primitive(self.primitive_name()?));
        }
        let TokenKind::String(_) = self.peek(0) else { return Err(self.expected("a message")) };
        Ok(DefaultHandler::Failure(library_text(self.bump()).trim_matches('"')))
    }

    fn instance_declaration(&mut self) -> Parsed<PhraseKind> {
        self.bump();
        let name = self.lower("an instance")?;
        self.variables.bind(&name.text);
        self.expect(Symbol::Colon)?;
        Ok(PhraseKind::Instance(name, self.ty()?))
    }

    fn extern_declaration(&mut self) -> Parsed<PhraseKind> {
        self.bump();
        if self.eat(Keyword::Type) {
            return Ok(PhraseKind::ExternType(self.lower("a type")?, self.rust_code()?));
        }
        let name = self.variable()?;
        self.expect(Symbol::Colon)?;
        Ok(PhraseKind::Extern(name, self.ty()?, self.rust_code()?))
    }

    fn rust_code(&mut self) -> Parsed<RustCode> {
        self.expect(Symbol::Equal)?;
        match self.peek(0) {
            TokenKind::Rust(text) => Ok(RustCode { text: text.to_string(), span: self.bump() }),
            _ => Err(self.want(TokenKind::Rust("".into())).expected("Rust code in braces")),
        }
    }

    fn directive(&mut self) -> Parsed<PhraseKind> {
        self.bump();
        if self.eat(Keyword::Type) {
            return Ok(PhraseKind::TypeOf(self.expression()?));
        }
        let kind = match self.peek(0) {
            word if word.is_word("help") => PhraseKind::Help,
            word if word.is_word("quit") => PhraseKind::Quit,
            word if word.is_word("use") => {
                self.bump();
                let TokenKind::String(path) = self.peek(0) else {
                    return Err(self.expected("the name of a file, in quotes"));
                };
                PhraseKind::Use(Name { text: String::from_utf8_lossy(path).into(), span: self.span() })
            }
            _ => return Err(self.expected("a directive: `use`, `type`, `help` or `quit`")),
        };
        self.bump();
        Ok(kind)
    }
}
