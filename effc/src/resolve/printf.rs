//! `Printf`'s functions, which become a function of the arguments that their format asks for.
//!
//! ```text
//! printf "n = %4d" a   ⟶   let printf = fun x -> Printf.printf ("n = " ^ align_right 4 (to_string x)) in printf a
//! ```
//!
//! In the module, `printf` takes the finished text, and `align_right` is one of the private functions. `fprintf` and
//! `bprintf` first take a function of another module, which is loaded only for a program that names them.

use std::ops::Range;

use super::Resolver;
use super::names::Value;
use super::tree::{Binding, Case, Expr, ExprKind, Pattern, PatternKind, Role, VarId, Variable};
use crate::collections::Gather;
use crate::declarations::{Base, Literal, Primitive};
use crate::diagnostics::Diagnostic;
use crate::source::{Sources, Span, standard_module};
use crate::syntax::ast::{self, Name};
use crate::syntax::format::{self, Conversion, Count, Piece, Style};

/// Each argument nests the tree a few levels deeper, which the parser has not counted.
const MAX_ARGUMENTS: usize = 200;

/// The functions that write to their first argument, each with the module and the function that do that.
const WRITERS: [(&str, &str, &str); 2] =
    [("fprintf", "Out_channel", "output_string"), ("bprintf", "Buffer", "add_string")];

/// The function of one format, while it is built.
struct Formatter<'r> {
    resolver: &'r mut Resolver,
    /// One of the module's public functions.
    printer: VarId,
    /// What holds the argument that comes before the format, if the printer takes one.
    target: Option<VarId>,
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

    pub(super) fn load_writer(&mut self, sources: &mut Sources, name: &Name) {
        if let Some((_, module, _)) = WRITERS.iter().find(|(printer, ..)| *printer == name.base())
            && self.printer(name).is_some()
            && let Err(error) = self.standard(sources, &Name { text: (*module).into(), span: name.span })
        {
            self.error(*error);
        }
    }

    pub(super) fn report_missing_format(&mut self, name: &Name, span: Span) {
        let (first, example) =
            target(name).map_or_else(Default::default, |it| (format!("a {it}, and "), format!("{it} ")));
        let error = Diagnostic::error(
            span,
            format!("`{name}` must be followed by {first}a format that is a string literal"),
        )
        .note(
            "the format decides the types of the arguments, so it must be known when the program is compiled",
        )
        .help(format!("to print any string `s`, write `{name} {example}\"%s\" s`"));
        self.error(error);
    }

    pub(super) fn formatted(&mut self, name: &Name, arguments: &[ast::Expr]) -> Option<ExprKind> {
        let printer = self.printer(name)?;
        let Some((before, [format, arguments @ ..])) = arguments.split_at_checked(target(name).iter().len())
        else {
            self.report_missing_format(name, name.span);
            return None;
        };
        let target = before.first().map(|target| (self.fresh(None, target.span), self.expr(target)));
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
        let var = target.as_ref().map(|(var, _)| *var);
        let mut function = Formatter { resolver: self, printer, target: var, span, params: Vec::new() }
            .function(pieces, place);
        if let Some((var, value)) = target {
            let binding = Binding::Let(Pattern { span: value.span, kind: PatternKind::Var(var) }, value);
            function = Expr { span, kind: ExprKind::Block(vec![binding], function.into()) };
        }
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

/// What the printer `name` takes before its format, if anything.
fn target(name: &Name) -> Option<&'static str> {
    match name.base() {
        "fprintf" => Some("channel"),
        "bprintf" => Some("buffer"),
        "ksprintf" => Some("continuation"),
        _ => None,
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
        let body = self.output(text.unwrap_or_else(|| self.text("")), flushes);
        self.params.into_iter().rev().fold(body, |body, pattern| Expr {
            span: whole,
            kind: ExprKind::Function(vec![Case { pattern, guard: None, body }]),
        })
    }

    /// Gives the finished text to the printer.
    fn output(&self, text: Expr, flushes: bool) -> Expr {
        let Variable { name, .. } = &self.resolver.program.variables[self.printer];
        let target = || {
            self.target
                .map(|var| Expr { span: self.resolver.program.variables[var].span, kind: ExprKind::Var(var) })
        };
        let first = match WRITERS.iter().find(|(printer, ..)| Some(*printer) == name.as_deref()) {
            Some((_, module, function)) => {
                Some(self.apply(self.function_of(module, function), Vec::from_iter(target())))
            }
            None => target(),
        };
        let output = self.apply(self.printer, first.into_iter().chain([text]).gather());
        match (name.as_deref(), target()) {
            (Some("printf"), _) if flushes => self.call("flushed", [output]),
            (Some("fprintf"), Some(channel)) if flushes => {
                let flush = self.node(ExprKind::Var(self.function_of("Out_channel", "flush")));
                self.call("and_then", [flush, channel, output])
            }
            _ => output,
        }
    }

    /// A function of a standard module that has been loaded.
    fn function_of(&self, module: &str, name: &str) -> VarId {
        let home = standard_module(module);
        let mut variables = self.resolver.program.variables.iter().rev();
        let found = variables.find(|(_, it)| Some(it.span.file) == home && it.name.as_deref() == Some(name));
        found.expect("the module defines it").0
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
