//! `runscope` and `new`, which are ordinary names unless the rest of their form follows.

use super::{Parsed, Parser};
use crate::declarations::Depth;
use crate::syntax::ast::{ExprKind, OperationCase};
use crate::syntax::token::{Keyword, Symbol, Token};

/// Whether these tokens start with `new name @`.
pub(super) fn starts_with_new(tokens: &[Token]) -> bool {
    matches!(tokens, [new, name, at, ..]
        if new.kind.is_word("new") && name.kind.is_lower() && at.kind.is_operator("@"))
}

/// Only the handler of a `new` names an interface's operation without an instance, and it always does.
fn is_own_clause(case: &OperationCase) -> bool {
    case.instance.is_none() && !case.operation.is_capitalised()
}

impl Parser<'_> {
    pub(super) fn at_runscope(&self) -> bool {
        let binds = self.is_lower_at(1) || self.is_at(1, Symbol::Underscore);
        self.peek(0).is_word("runscope") && binds && self.is_at(2, Symbol::Arrow)
    }

    pub(super) fn runscope(&mut self) -> Parsed<ExprKind> {
        self.bump();
        let scope = if self.is(Symbol::Underscore) { self.take_name(&"_".into()) } else { self.variable()? };
        self.bump();
        Ok(ExprKind::RunScope(scope, self.expression()?.into()))
    }

    pub(super) fn at_new(&self) -> bool {
        starts_with_new(&self.tokens[self.at..]) && !self.plain_news.contains(&self.at)
    }

    /// Takes nothing and gives `None` if `new x @ y` turns out to append two lists.
    pub(super) fn new_instance(&mut self) -> Parsed<Option<ExprKind>> {
        let (start, deepest) = (self.at, self.deepest);
        let instance = self.try_new_instance()?;
        if instance.is_none() {
            (self.at, self.deepest) = (start, deepest);
            self.plain_news.insert(start);
        }
        Ok(instance)
    }

    fn try_new_instance(&mut self) -> Parsed<Option<ExprKind>> {
        let start = self.bump();
        let interface = self.lower("an interface")?;
        self.bump();
        if !self.at_atom(0) {
            return Ok(None);
        }
        let scope = self.nested(Self::application)?;
        if !self.is(Keyword::With) && !self.at_effect_clause() {
            return Ok(None);
        }
        self.expect(Keyword::With)?;
        // In `match new x @ y with …`, only the clauses tell whose `with` it is.
        let contested = self.subject_brackets == Some(self.open_brackets);
        if contested && !self.at_case() && !self.is(Keyword::Finally) {
            return Ok(None);
        }
        let handler = self.clauses(start.to(interface.span), Depth::Deep)?;
        let is_instance = !contested || handler.operations.iter().any(is_own_clause);
        Ok(is_instance.then(|| ExprKind::New(interface, scope.into(), handler.into())))
    }
}
