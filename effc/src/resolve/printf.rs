//! `Printf`'s functions, which become a function of the arguments that their format asks for.
//!
//! ```text
//! printf "n = %4d" a   ⟶   let printf = fun x -> Printf.printf ("n = " ^ align_right 4 (to_string x)) in printf a
//! ```
//!
//! In the module, `printf` takes the finished text, and `align_right` is one of the private functions.

use std::ops::Range;

use super::Resolver;
use super::names::Value;
use super::tree::{Binding, Case, Expr, ExprKind, Pattern, PatternKind, Role, VarId, Variable};
use crate::declarations::{Base, Literal, Primitive};
use crate::diagnostics::Diagnostic;
use crate::source::{Span, standard_module};
use crate::syntax::ast::{self, Name};
use crate::syntax::format::{self, Conversion, Count, Piece, Style};

/// Each argument nests the tree a few levels deeper, which the parser has not counted.
const MAX_ARGUMENTS: usize = 200;

/// The function of one format, while it is built.
struct Formatter<'r> {
    resolver: &'r mut Resolver,
    /// `printf`, `eprintf` or `sprintf`.
    printer: VarId,
    /// That of the piece at hand.
    span: Span,
    params: Vec<Pattern>,
}

impl Resolver {
    /// The function of `Printf` that `name` stands for outside that module, if any.
    pub(super) fn printer(&self, name: &Name) -> Option<VarId> {
        let Value::Var(var) = self.names.values.get(&name.text)? else { return None };
        let home = self.program.variables[var].span.file;
        (home != name.span.file && Some(home) == standard_module("Printf")).then_some(var)
    }

    pub(super) fn report_missing_format(&mut self, name: &Name, span: Span) {
        let error = Diagnostic::error(
            span,
            format!("`{name}` must be followed by a format that is a string literal"),
        )
        .note(
            "the format decides the types of the arguments, so it must be known when the program is compiled",
        )
        .help(format!("to print any string `s`, write `{name} \"%s\" s`"));
        self.error(error);
    }

    pub(super) fn formatted(&mut self, name: &Name, arguments: &[ast::Expr]) -> Option<ExprKind> {
        let (printer, (format, arguments)) = (self.printer(name)?, arguments.split_first()?);
        let arguments = self.exprs(arguments);
        let ast::ExprKind::Literal(Literal::String(text)) = &format.kind else {
            self.report_missing_format(name, format.span);
            return None;
        };
        let place = |range| place_in(format.span, text, range);
        let pieces = format::parse(text)
            .map_err(|bad| self.error(Diagnostic::error(place(bad.place), bad.message).help(bad.help)))
            .ok()?;
        let count: usize = pieces.iter().map(Piece::arguments).sum();
        if count > MAX_ARGUMENTS {
            let message = format!("this format takes more than {MAX_ARGUMENTS} arguments");
            self.error(Diagnostic::error(format.span, message).help("divide it among several calls"));
            return None;
        }
        if let Some(extra) = arguments.get(count) {
            let plural = if count == 1 { "" } else { "s" };
            let message =
                format!("this format takes {count} argument{plural}, but is given {}", arguments.len());
            let error = Diagnostic::error(format.span, message)
                .secondary(extra.span, "no conversion is left for this");
            self.error(
                error.help("if a new expression starts there, put `;` before it, or `;;` at the top level"),
            );
            return None;
        }
        let span = name.span.to(format.span);
        let function =
            Formatter { resolver: self, printer, span, params: Vec::new() }.function(pieces, place);
        let Some(last) = arguments.last() else { return Some(function.kind) };
        // Messages about the arguments speak of this variable, which is not in scope.
        let var =
            self.program.variables.alloc(Variable { name: Some(name.text.to_string()), span: name.span });
        let binding = Binding::Let(Pattern { span: name.span, kind: PatternKind::Var(var) }, function);
        let call = Expr {
            span: span.to(last.span),
            kind: ExprKind::Apply(Expr { span, kind: ExprKind::Var(var) }.into(), arguments),
        };
        Some(ExprKind::Block(vec![binding], call.into()))
    }
}

/// Where a part of `text` stands in its literal. If unusual escapes hide that, it gives the whole.
fn place_in(literal: Span, text: &[u8], part: Range<usize>) -> Span {
    let escapes = |end: usize| {
        text[..end].iter().filter(|byte| text.is_ascii() && b"\n\t\r\\\"".contains(byte)).count()
    };
    let offset = |at: usize| literal.start as usize + 1 + at + escapes(at);
    if offset(text.len()) + 1 == literal.end as usize {
        Span::new(literal.file, offset(part.start)..offset(part.end))
    } else {
        literal
    }
}

impl Formatter<'_> {
    fn function(mut self, pieces: Vec<Piece>, place: impl Fn(Range<usize>) -> Span) -> Expr {
        let (whole, mut parts, mut flushes) = (self.span, Vec::new(), false);
        for piece in pieces {
            match piece {
                Piece::Text(text) => parts.push(self.node(ExprKind::Literal(Literal::String(text.into())))),
                Piece::Conversion(conversion) => {
                    self.span = place(conversion.place.clone());
                    parts.push(self.conversion(&conversion));
                    self.span = whole;
                }
                Piece::Flush => flushes = true,
            }
        }
        let text =
            parts.into_iter().reduce(|front, back| self.primitive(Primitive::Concat, vec![front, back]));
        let mut body = self.apply(self.printer, vec![text.unwrap_or_else(|| self.text(""))]);
        if flushes && self.resolver.program.variables[self.printer].name.as_deref() == Some("printf") {
            body = self.call("flushed", [body]);
        }
        self.params.into_iter().rev().fold(body, |body, pattern| Expr {
            span: whole,
            kind: ExprKind::Function(vec![Case { pattern, guard: None, body }]),
        })
    }

    /// As in OCaml, a flag, a width or a precision that does not suit the conversion is ignored.
    fn conversion(&mut self, conversion: &Conversion) -> Expr {
        let Conversion { flags, style, .. } = *conversion;
        let width = conversion.width.map(|count| self.count(count));
        let precision = conversion.precision.map(|count| self.count(count));
        let value = self.param(style.base());
        let pads_with_zeros =
            flags.zeros && (style.base() == Base::Float || style.base() == Base::Int && precision.is_none());
        let mut text = self.plain(conversion, precision, value);
        if let Some(sign) = flags.sign.filter(|_| style == Style::Decimal || style.base() == Base::Float) {
            let function = if style == Style::FloatLiteral { "with_sign_if_finite" } else { "with_sign" };
            text = self.call(function, [self.text(sign), text]);
        }
        if conversion.in_capitals {
            text = self.call("in_capitals", [text]);
        }
        match width.filter(|_| style.base() != Base::Char) {
            None => text,
            Some(width) if flags.left => self.call("align_left", [width, text]),
            Some(width) if pads_with_zeros => self.call("fill_zeros", [width, text]),
            Some(width) => self.call("align_right", [width, text]),
        }
    }

    /// The text of `value` before it gets a sign, capitals or padding.
    fn plain(&self, conversion: &Conversion, precision: Option<Expr>, value: Expr) -> Expr {
        let float = |name, default, precision: Option<Expr>, value| {
            self.call(name, [precision.unwrap_or_else(|| self.int(default)), value])
        };
        let (digits, prefix) = match conversion.style {
            Style::String => return value,
            Style::StringLiteral => return self.call("as_string_literal", [value]),
            Style::Char => {
                return self
                    .primitive(Primitive::OfByte, vec![self.primitive(Primitive::CharCode, vec![value])]);
            }
            Style::CharLiteral | Style::Bool => return self.primitive(Primitive::ToString, vec![value]),
            Style::Fixed => return float("as_fixed", 6, precision, value),
            Style::Scientific => return float("as_scientific", 6, precision, value),
            Style::General => return float("as_general", 6, precision, value),
            Style::FloatLiteral => return float("as_float_literal", 12, precision, value),
            Style::Decimal => (self.primitive(Primitive::ToString, vec![value]), None),
            Style::Unsigned => (self.call("as_unsigned", [value]), None),
            Style::Hexadecimal => (self.call("in_base", [self.int(4), value]), Some("0x")),
            Style::Octal => (self.call("in_base", [self.int(3), value]), Some("0")),
        };
        let digits = match prefix {
            _ if !conversion.flags.alternate => digits,
            Some(prefix) => self.call("with_prefix", [self.text(prefix), digits]),
            None => self.call("in_groups", [digits]),
        };
        match precision {
            Some(precision) => self.call("with_digits", [precision, digits]),
            None => digits,
        }
    }

    fn count(&mut self, count: Count) -> Expr {
        match count {
            Count::Written(count) => self.int(count),
            Count::Argument => self.param(Base::Int),
        }
    }

    fn param(&mut self, base: Base) -> Expr {
        let (span, var) = (self.span, self.resolver.fresh(None, self.span));
        self.params.push(Pattern { span, kind: PatternKind::Var(var) });
        self.node(ExprKind::InRole(self.node(ExprKind::Var(var)).into(), Role::Formatted(base)))
    }

    /// Calls a private function of the module, all of which come before the public ones.
    fn call<const N: usize>(&self, name: &str, arguments: [Expr; N]) -> Expr {
        let variables = &self.resolver.program.variables;
        let mut earlier =
            (0..self.printer.into_raw().into_u32()).rev().map(|raw| VarId::from_raw(raw.into()));
        let function = earlier.find(|&var| variables[var].name.as_deref() == Some(name));
        self.apply(function.expect("`Printf` defines it"), arguments.into())
    }

    fn apply(&self, function: VarId, arguments: Vec<Expr>) -> Expr {
        self.node(ExprKind::Apply(self.node(ExprKind::Var(function)).into(), arguments))
    }

    fn primitive(&self, primitive: Primitive, arguments: Vec<Expr>) -> Expr {
        self.node(ExprKind::Primitive(primitive, None, arguments))
    }

    fn text(&self, text: &str) -> Expr {
        self.node(ExprKind::Literal(Literal::string(text)))
    }

    fn int(&self, value: i64) -> Expr {
        self.node(ExprKind::Literal(Literal::Int(value)))
    }

    fn node(&self, kind: ExprKind) -> Expr {
        Expr { span: self.span, kind }
    }
}
