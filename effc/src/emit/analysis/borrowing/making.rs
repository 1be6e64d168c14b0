//! Finds the types of which a call may make new values.
//!
//! All values of any other type were alive when the call began. However many of them its frames keep after they have
//! died, that is no more memory than the program has needed already. So an evaluator may borrow its terms.

use std::cell::RefCell;

use crate::collections::{FxHashMap, FxHashSet};
use crate::emit::analysis::places::read_by;
use crate::emit::analysis::recursion::Recursion;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Tail};
use crate::ir::{self, Expr, FunctionId, Ty};

pub struct Making<'a> {
    recursion: &'a Recursion,
    makers: FxHashMap<Ty, Vec<FunctionId>>,
    /// The functions that reach those, for the types that have been asked about.
    reaching: RefCell<FxHashMap<Ty, FxHashSet<FunctionId>>>,
}

impl<'a> Making<'a> {
    pub fn of(program: &ir::Program, functions: &Functions, recursion: &'a Recursion) -> Self {
        let is_new = |expr: &Expr| match expr {
            Expr::Atom(_) | Expr::Call(..) | Expr::Global(_) => false,
            Expr::Construct(_, _, fields) => !fields.is_empty(),
            _ => read_by(expr).is_none(),
        };
        let mut makers = FxHashMap::<Ty, Vec<FunctionId>>::default();
        for (&id, function) in functions {
            for block in function.body.all() {
                let bound = block.statements.iter().filter_map(|statement| match &statement.action {
                    Action::Let(var, expr) if is_new(expr) => Some(function.locals[*var].ty),
                    Action::Push(_) | Action::Try(..) => Some(function.result),
                    _ => None,
                });
                let returns_new = matches!(&block.tail, Tail::Return(expr) if is_new(expr));
                for ty in bound.chain(returns_new.then_some(function.result)) {
                    makers.entry(ty).or_default().push(id);
                }
            }
        }
        // A handler is alive for as long as its body runs.
        makers.retain(|ty, _| !program.types.is_stack_of_handlers(*ty));
        Making { recursion, makers, reaching: RefCell::default() }
    }

    pub fn may_make(&self, function: FunctionId, ty: Ty) -> bool {
        let reaching = || self.recursion.reaching(self.makers.get(&ty).cloned().unwrap_or_default());
        self.reaching.borrow_mut().entry(ty).or_insert_with(reaching).contains(&function)
    }
}
