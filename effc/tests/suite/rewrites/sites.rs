//! Finds the expressions of a program whose text can be replaced by that of another expression.

use effc::syntax::ast::{Case, Expr, ExprKind, Handler, Let, Phrase, PhraseKind, Statement};

pub fn expressions<'a>(text: &'a str, phrases: &'a [Phrase]) -> Vec<&'a Expr> {
    let mut sites = Sites { text, found: Vec::new() };
    for phrase in phrases {
        match &phrase.kind {
            PhraseKind::Let(definition) => sites.definition(definition),
            PhraseKind::Expression(expr) => sites.expression(expr),
            _ => {}
        }
    }
    sites.found
}

/// Whether the function of an application is written as an expression, as `!`, `-` and `Some` are not.
pub fn is_written_out(text: &str, function: &Expr) -> bool {
    match function.kind {
        ExprKind::Constructor(_) => false,
        _ => text[function.span.range()].starts_with(|c: char| c.is_alphabetic() || "(_".contains(c)),
    }
}

struct Sites<'a> {
    text: &'a str,
    found: Vec<&'a Expr>,
}

impl<'a> Sites<'a> {
    fn expression(&mut self, expr: &'a Expr) {
        self.found.push(expr);
        self.inside(expr);
    }

    fn all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        exprs.into_iter().for_each(|expr| self.expression(expr));
    }

    fn definition(&mut self, definition: &'a Let) {
        for (pattern, value) in &definition.bindings {
            // The function of `let f x = e` is not written out, and that of a `let rec` must stay one.
            let has_params = !self.text[pattern.span.end as usize..value.span.start as usize].contains('=');
            if has_params || definition.recursive { self.inside(value) } else { self.expression(value) }
        }
    }

    fn cases(&mut self, cases: &'a [Case]) {
        self.all(cases.iter().flat_map(|case| case.guard.iter().chain([&case.body])));
    }

    fn handler(&mut self, handler: &'a Handler) {
        self.all(handler.operations.iter().flat_map(|case| case.guard.iter().chain([&case.body])));
        self.cases(&handler.value);
        self.cases(&handler.finally);
    }

    fn inside(&mut self, expr: &'a Expr) {
        use ExprKind as E;
        match &expr.kind {
            E::Var(_) | E::Literal(_) | E::Negative(..) | E::Constructor(_) | E::GlobalScope => {}
            E::Tuple(parts) | E::List(parts) | E::Array(parts) | E::Primitive(_, parts) => self.all(parts),
            E::Cons(left, right)
            | E::Infix(_, left, right)
            | E::Protect(left, right, _)
            | E::While(left, right)
            | E::Byte(left, right)
            | E::Item(left, right) => self.all([&**left, right]),
            E::Field(inner, _)
            | E::Fun(_, inner)
            | E::Annotated(inner, _)
            | E::Method(inner, _)
            | E::RunScope(_, inner)
            | E::Check(inner) => self.expression(inner),
            E::Perform(_, argument) => self.all(argument.as_deref()),
            E::If(condition, yes, no) => self.all([&**condition, yes].into_iter().chain(no.as_deref())),
            E::For(counter, body) => self.all([&counter.first, &counter.last, body]),
            E::SetItem(array, index, value) => self.all([&**array, index, value]),
            E::Function(_, cases) => self.cases(cases),
            E::Handler(handler) => self.handler(handler),
            E::Record(base, fields) => {
                self.all(base.as_deref());
                // In `{ x }`, the value is also the field's name.
                self.all(fields.iter().filter(|(name, value)| name.span != value.span).map(|field| &field.1));
            }
            E::Apply(function, arguments) => {
                self.all(is_written_out(self.text, function).then_some(&**function));
                self.all(arguments);
            }
            E::Match(subject, cases) => {
                self.expression(subject);
                self.cases(cases);
            }
            E::Block(statements, last) => {
                for statement in statements {
                    match statement {
                        Statement::Let(definition) => self.definition(definition),
                        Statement::Discard(expr) => self.expression(expr),
                    }
                }
                self.expression(last);
            }
            E::Handle(handler, body) => {
                // The handler of `handle e with …` spans all of that.
                if handler.span.contains(body.span) {
                    self.inside(handler)
                } else {
                    self.expression(handler)
                }
                self.expression(body);
            }
            E::New(_, inner, handler) | E::Local(_, _, inner, handler) => {
                self.expression(inner);
                self.handler(handler);
            }
        }
    }
}
