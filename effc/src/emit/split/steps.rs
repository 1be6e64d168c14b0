//! In long code that runs once, a step that allocates is a call of a function that is not inlined.
//! Otherwise rustc would optimise thousands of copies of the allocator.

use super::Splitter;
use crate::declarations::Primitive;
use crate::ir::{Block, Builder, Expr, Origin, Statement, Tail, Ty, Type};

/// A list with more items than this is built by a loop, which rustc leaves alone.
const MOST_ITEMS: usize = 8;

impl Splitter<'_> {
    pub(super) fn call_for_steps(&mut self, block: &mut Block) {
        for statement in &mut block.statements {
            if let Statement::Let(var, expr) = statement
                && let Some(name) = self.step_name(expr)
            {
                *expr = self.step(name, expr, self.locals[*var].ty);
            }
        }
    }

    fn step_name(&self, expr: &Expr) -> Option<&'static str> {
        let types = &self.program.types;
        match expr {
            Expr::Primitive(Primitive::Concat, _) => Some("concat"),
            Expr::List(_, items) if items.len() <= MOST_ITEMS => Some("list"),
            Expr::Construct(ty, variant, _) if types.fields(*ty, *variant).contains(ty) => {
                Some(if let Type::List(_) = types[*ty] { "cons" } else { "node" })
            }
            _ => None,
        }
    }

    /// A call of the function that does what `expr` does to any operands.
    fn step(&mut self, name: &str, expr: &Expr, result: Ty) -> Expr {
        let (mut b, mut general) = (Builder::default(), expr.clone());
        general.args_mut().iter_mut().for_each(|arg| *arg = b.param("", arg.ty(&self.locals)));
        let helper = *self.helpers.steps.entry(general.clone()).or_insert_with(|| {
            let id = self.program.functions.alloc(b.finish(
                name,
                Origin::default(),
                result,
                Tail::Return(general),
            ));
            self.pieces.insert(id, self.id);
            id
        });
        Expr::Call(helper, expr.args().to_vec())
    }
}
