//! Cuts a very long list literal into chunks.

use super::Splitter;
use super::long::{PIECE, items};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::declarations::Literal;
use crate::ir::{self, Atom, Block, Builder, Expr, FunctionId, Origin, Statement, Tail, Ty, Var};

/// Whether the emitter writes the items of a list as a table in memory.
pub fn is_table(items: &[Atom]) -> bool {
    let is_constant = |item: &Atom| match item {
        Atom::Literal(Literal::String(bytes)) => str::from_utf8(bytes).is_ok(),
        item => item.as_var().is_none(),
    };
    items.len() > 8 && items.iter().all(is_constant)
}

impl Splitter {
    /// Builds each part of a long list as soon as its items are there, so that few are live at once.
    pub fn chunk_lists(&mut self, block: &mut Block) {
        if let Tail::Return(list @ Expr::List(..)) = &mut block.tail
            && items(list) > PIECE
        {
            let var = self.temporary(self.function().result);
            block.statements.push(Statement::Let(var, std::mem::replace(list, Expr::Atom(var.into()))));
        }
        if !block.statements.iter().filter_map(Statement::expr).any(|expr| items(expr) > PIECE) {
            return;
        }
        let (mut defined, mut placed) = (FxHashMap::default(), Vec::new());
        for (position, mut statement) in
            build_early(std::mem::take(&mut block.statements)).into_iter().enumerate()
        {
            defined.put_all(statement.bound().iter().map(|var| (*var, position)));
            if let Statement::Let(_, expr) = &mut statement
                && items(expr) > PIECE
                && let Expr::List(ty, atoms) = expr.clone()
            {
                *expr = Expr::List(ty, Vec::new());
                for chunk in atoms.rchunks(PIECE / 2) {
                    let ready = chunk.iter().filter_map(|item| defined.get(&item.as_var()?)).max();
                    let (front, back) = (self.temporary(ty), self.temporary(ty));
                    let joined = Expr::Call(self.append(ty), ir::atoms(&[front, back]));
                    placed.push((
                        *ready.unwrap_or(&position),
                        Statement::Let(front, Expr::List(ty, chunk.into())),
                    ));
                    placed.push((position, Statement::Let(back, std::mem::replace(expr, joined))));
                }
            }
            placed.push((position, statement));
        }
        block.statements = in_order(placed);
    }

    fn append(&mut self, ty: Ty) -> FunctionId {
        let id = *self.appends.entry(ty).or_insert_with(|| {
            let (id, mut builder) = (self.program.declare(), Builder::default());
            let (front, back) = (builder.param("front", ty), builder.param("back", ty));
            let nil = builder.arm(ir::NIL, &[], |_, _| Tail::value(back.clone()));
            let cons = builder.arm(ir::CONS, &self.program.types.fields(ty, ir::CONS), |builder, fields| {
                let rest = builder.bind(ty, Expr::Call(id, vec![fields[1].clone(), back]));
                Tail::Return(Expr::Construct(ty, ir::CONS, vec![fields[0].clone(), rest]))
            });
            let tail = Tail::Match(front.var(), vec![nil, cons], None);
            self.program.functions[id] = builder.finish("join_chunks", Origin::default(), ty, tail);
            id
        });
        self.adopt(id)
    }
}

/// The items of a literal are built after all that they hold has been computed. This moves each
/// constructor up to the last statement that it waits for, along with its constant parts.
fn build_early(statements: Vec<Statement>) -> Vec<Statement> {
    let mut defined: FxHashMap<Var, usize> = FxHashMap::default();
    // After which statement each goes. A constant goes wherever it is first needed.
    let mut places: Vec<Option<usize>> = Vec::new();
    for (position, statement) in statements.iter().enumerate() {
        let mut ready = None;
        statement
            .for_each_operand(&mut |var| ready = ready.max(defined.get(&var).and_then(|at| places[*at])));
        let builds = matches!(statement.expr(), Some(Expr::Construct(..) | Expr::List(..)));
        places.push(if builds { ready } else { Some(position) });
        defined.put_all(statement.bound().iter().map(|var| (*var, position)));
    }
    for (position, statement) in statements.iter().enumerate().rev() {
        let place = *places[position].get_or_insert(position);
        statement.for_each_operand(&mut |var| {
            if let Some(&part) = defined.get(&var) {
                places[part] = Some(places[part].unwrap_or(part).min(place));
            }
        });
    }
    in_order(places.into_iter().zip(statements).gather())
}

fn in_order(mut placed: Vec<(impl Ord + Copy, Statement)>) -> Vec<Statement> {
    placed.arrange_by_key(|(place, _)| *place);
    placed.into_iter().map(|(_, statement)| statement).gather()
}
