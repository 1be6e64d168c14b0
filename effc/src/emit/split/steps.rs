//! In long code that runs once, a step that allocates is a call of a function that is not inlined.
//! Otherwise rustc would optimise thousands of copies of the allocator.

use super::Splitter;
use crate::declarations::Primitive;
use crate::ir::{Block, Builder, Expr, Origin, Statement, Tail, Type};

/// A list with more items than this is built by a loop, which rustc leaves alone.
const MOST_ITEMS: usize = 8;

impl Splitter {
    pub fn call_for_steps(&mut self, block: &mut Block) {
        for statement in &mut block.statements {
            let Statement::Let(var, expr) = statement else { continue };
            let name =
                match expr {
                    Expr::Primitive(Primitive::Concat, _) => "concat",
                    Expr::List(_, items) if items.len() <= MOST_ITEMS => "list",
                    Expr::Construct(ty, variant, _)
                        if self.program.types.fields(*ty, *variant).contains(ty) =>
                    {
                        if let Type::List(_) = self.program.types[*ty] { "cons" } else { "node" }
                    }
                    _ => continue,
                };
            // The helper does the same to any operands.
            let (mut builder, mut general, locals) =
                (Builder::default(), expr.clone(), &self.function().locals);
            general.args_mut().iter_mut().for_each(|arg| *arg = builder.param("", arg.ty(locals)));
            let helper =
                builder.finish(name, Origin::default(), locals[*var].ty, Tail::Return(general.clone()));
            let id = *self.steps.entry(general).or_insert_with(|| self.program.functions.alloc(helper));
            *expr = Expr::Call(self.adopt(id), expr.args().to_vec());
        }
    }
}
