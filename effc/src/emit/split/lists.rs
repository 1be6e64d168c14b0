//! Cuts a very long list literal into chunks.

use rustc_hash::FxHashMap;

use super::{PIECE, Splitter, items};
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

impl Splitter<'_> {
    /// Builds each part of a long list as soon as its items are there, so that few are live at once.
    pub(super) fn chunk_lists(&mut self, block: &mut Block) {
        if let Tail::Return(list @ Expr::List(..)) = &mut block.tail
            && items(list) > PIECE
        {
            let var = self.temporary(self.program.functions[self.id].result);
            block.statements.push(Statement::Let(var, std::mem::replace(list, Expr::Atom(var.into()))));
        }
        let is_long =
            |statement: &Statement| matches!(statement, Statement::Let(_, expr) if items(expr) > PIECE);
        if !block.statements.iter().any(is_long) {
            return;
        }
        build_early(block);
        let mut defined: FxHashMap<Var, usize> = FxHashMap::default();
        // What goes before the statement at each position.
        let mut inserted: Vec<Vec<Statement>> = vec![Vec::new(); block.statements.len()];
        for (position, statement) in block.statements.iter_mut().enumerate() {
            defined.extend(statement.bound().iter().map(|var| (*var, position)));
            let Statement::Let(_, expr) = statement else { continue };
            let (ty, atoms) = match expr {
                Expr::List(ty, atoms) if atoms.len() > PIECE && !is_table(atoms) => {
                    (*ty, std::mem::take(atoms))
                }
                _ => continue,
            };
            let mut chunks = Vec::new();
            for chunk in atoms.chunks(PIECE / 2) {
                let last = chunk.iter().filter_map(|item| defined.get(&item.as_var()?)).max();
                let var = self.temporary(ty);
                inserted[last.map_or(position, |last| last + 1)]
                    .push(Statement::Let(var, Expr::List(ty, chunk.to_vec())));
                chunks.push(Atom::Var(var));
            }
            let append = self.append(ty);
            let whole = chunks.into_iter().rev().reduce(|back, front| {
                let var = self.temporary(ty);
                inserted[position].push(Statement::Let(var, Expr::Call(append, vec![front, back])));
                Atom::Var(var)
            });
            *expr = Expr::Atom(whole.expect("a long list has chunks"));
        }
        let statements = std::mem::take(&mut block.statements).into_iter().zip(inserted);
        block.statements =
            statements.flat_map(|(statement, before)| before.into_iter().chain([statement])).collect();
    }

    fn append(&mut self, ty: Ty) -> FunctionId {
        *self.helpers.appends.entry(ty).or_insert_with(|| {
            let (id, mut builder) = (self.program.declare(), Builder::default());
            let (front, back) = (builder.param("front", ty), builder.param("back", ty));
            let nil = builder.arm(ir::NIL, &[], |_, _| Tail::value(back.clone()));
            let cons = builder.arm(ir::CONS, &self.program.types.fields(ty, ir::CONS), |builder, fields| {
                let rest = builder.bind(ty, Expr::Call(id, vec![fields[1].clone(), back]));
                Tail::Return(Expr::Construct(ty, ir::CONS, vec![fields[0].clone(), rest]))
            });
            let tail = Tail::Match(front.var(), vec![nil, cons], None);
            self.program.functions[id] = builder.finish("join_chunks", Origin::default(), ty, tail);
            self.pieces.insert(id, self.id);
            id
        })
    }
}

/// The items of a literal are built after all that they hold has been computed. This moves each
/// constructor up to the last statement that it waits for, along with its constant parts.
fn build_early(block: &mut Block) {
    let statements = std::mem::take(&mut block.statements);
    let builds =
        |statement: &Statement| matches!(statement, Statement::Let(_, Expr::Construct(..) | Expr::List(..)));
    let mut defined: FxHashMap<Var, usize> = FxHashMap::default();
    // After which statement each goes. A constant goes wherever it is first needed.
    let mut places: Vec<Option<usize>> = Vec::new();
    for (position, statement) in statements.iter().enumerate() {
        let mut ready = None;
        statement
            .for_each_operand(&mut |var| ready = ready.max(defined.get(&var).and_then(|at| places[*at])));
        places.push(if builds(statement) { ready } else { Some(position) });
        defined.extend(statement.bound().iter().map(|var| (*var, position)));
    }
    for (position, statement) in statements.iter().enumerate().rev() {
        let place = *places[position].get_or_insert(position);
        statement.for_each_operand(&mut |var| {
            if let Some(&part) = defined.get(&var) {
                places[part] = Some(places[part].unwrap_or(part).min(place));
            }
        });
    }
    let mut ordered: Vec<_> = places.into_iter().zip(statements).collect();
    ordered.sort_by_key(|(place, _)| *place);
    block.statements = ordered.into_iter().map(|(_, statement)| statement).collect();
}
