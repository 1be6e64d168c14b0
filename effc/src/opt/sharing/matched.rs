//! Uses a value that has been taken apart wherever it is put together again.
//!
//! ```text
//! match l with x :: xs -> … x :: xs …   =   match l with x :: xs -> … l …
//! ```

use la_arena::Arena;

use crate::collections::{Fill, FxHashMap};
use crate::ir::*;

struct Reuse<'a> {
    types: &'a Types,
    locals: &'a Arena<Local>,
    /// The expression that would rebuild each value that has been matched, innermost last.
    matched: FxHashMap<Expr, Var>,
    /// The variables that have turned out to be one of those values.
    same: FxHashMap<Var, Var>,
    changed: bool,
}

/// Gives whether anything changed.
pub fn reuse_matched(types: &Types, function: &mut Function) -> bool {
    let Function { locals, body, .. } = function;
    let mut reuse =
        Reuse { types, locals, matched: FxHashMap::default(), same: FxHashMap::default(), changed: false };
    reuse.block(body);
    reuse.changed
}

impl Reuse<'_> {
    fn learn(&mut self, whole: Var, variant: usize, fields: &[Var]) {
        let ty = self.locals[whole].ty;
        // Frames are unique, and so are rebuilt where they were for nothing.
        if !fields.is_empty() && self.types.kind(ty) != Some(DataKind::Frames) {
            self.matched.entry(Expr::Construct(ty, variant, atoms(fields))).or_insert(whole);
        }
    }

    /// The matched value that `expr` rebuilds.
    fn rebuilt(&self, expr: &Expr) -> Option<Var> {
        let Expr::Construct(ty, variant, fields) = expr else { return None };
        let original =
            |field: &Atom| field.as_var().map(|var| Atom::Var(*self.same.get(&var).unwrap_or(&var)));
        let fields = fields.iter().map(original).collect::<Option<_>>()?;
        self.matched.get(&Expr::Construct(*ty, *variant, fields)).copied()
    }

    /// A tuple costs nothing to build, so it only counts as a part of something larger.
    fn replace(&mut self, expr: &mut Expr) -> Option<Var> {
        let whole = self.rebuilt(expr)?;
        if matches!(self.types[self.locals[whole].ty], Type::Data(_) | Type::List(_)) {
            (*expr, self.changed) = (Expr::Atom(whole.into()), true);
        }
        Some(whole)
    }

    fn block(&mut self, block: &mut Block) {
        let scope = self.matched.len();
        for statement in &mut block.statements {
            match statement {
                Statement::Let(var, expr) => {
                    let whole = self.replace(expr);
                    self.same.put_all(whole.map(|whole| (*var, whole)));
                }
                Statement::Unpack(fields, whole) => self.learn(*whole, 0, fields),
                // With a field in use after the join, the whole would be kept on every path through it.
                Statement::Join { body, .. } => {
                    let outside = std::mem::take(&mut self.matched);
                    self.block(body);
                    self.matched = outside;
                }
            }
        }
        match &mut block.tail {
            Tail::Return(expr) => _ = self.replace(expr),
            Tail::Match(whole, arms, default) => {
                for arm in arms {
                    let scope = self.matched.len();
                    self.learn(*whole, arm.variant, &arm.fields);
                    self.block(&mut arm.body);
                    self.matched.truncate(scope);
                }
                default.iter_mut().for_each(|default| self.block(default));
            }
            tail => tail.branches_mut().into_iter().for_each(|branch| self.block(branch)),
        }
        self.matched.truncate(scope);
    }
}
