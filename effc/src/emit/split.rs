//! Cuts very long functions and list literals into pieces, since the time that rustc takes grows
//! faster than the size of a function.

use std::borrow::Cow;

use la_arena::Arena;
use rustc_hash::FxHashMap;

use crate::ir::{
    self, Atom, Block, Builder, CallGraph, Expr, FunctionId, Local, Origin, Statement, Tail, Ty, Var,
};

/// In statements, with a list counting for its items.
const LARGEST_FUNCTION: usize = 1200;
const PIECE: usize = 120;
/// The rest of a block is not cut off where it needs more variables than this.
const MOST_PARAMETERS: usize = 64;

/// For each function that was cut out of another, that other.
pub type Pieces = FxHashMap<FunctionId, FunctionId>;

/// A program in which no function is too long.
pub struct Prepared<'a> {
    pub(super) program: Cow<'a, ir::Program>,
    pub(super) pieces: Pieces,
}

impl<'a> Prepared<'a> {
    pub fn new(whole: &'a ir::Program) -> Self {
        let mut prepared = Prepared { program: Cow::Borrowed(whole), pieces: Pieces::default() };
        let mut appends = FxHashMap::default();
        for id in CallGraph::new(whole).functions() {
            let ir::Function { body, locals, .. } = &whole.functions[id];
            if weight(body) > LARGEST_FUNCTION {
                let (program, pieces) = (prepared.program.to_mut(), &mut prepared.pieces);
                Splitter { program, id, locals: locals.clone(), pieces, appends: &mut appends }
                    .split(body.clone());
            }
        }
        prepared
    }
}

/// Whether the emitter writes the items of a list as a table in memory.
pub fn is_table(items: &[Atom]) -> bool {
    let is_constant = |item: &Atom| match item {
        Atom::Literal(crate::declarations::Literal::String(bytes)) => str::from_utf8(bytes).is_ok(),
        item => item.as_var().is_none(),
    };
    items.len() > 8 && items.iter().all(is_constant)
}

fn weight(block: &Block) -> usize {
    let mut weight = block.size();
    block.for_each_expr(&mut |expr| weight += items(expr));
    weight
}

fn items(expr: &Expr) -> usize {
    match expr {
        Expr::List(_, items) if !is_table(items) => items.len(),
        _ => 0,
    }
}

fn statement_weight(statement: &Statement) -> usize {
    match statement {
        Statement::Let(_, expr) => 1 + items(expr),
        Statement::Unpack(..) => 1,
        Statement::Join { body, .. } => weight(body),
    }
}

struct Splitter<'a> {
    program: &'a mut ir::Program,
    id: FunctionId,
    locals: Arena<Local>,
    pieces: &'a mut Pieces,
    /// By list type.
    appends: &'a mut FxHashMap<Ty, FunctionId>,
}

impl Splitter<'_> {
    fn split(mut self, mut body: Block) {
        body.for_each_block_mut(&mut |block| self.chunk_lists(block));
        let uses = body.use_counts();
        body.for_each_block_mut(&mut |block| self.outline_runs(block, &uses));
        self.outline_ends(&mut body);
        let function = &mut self.program.functions[self.id];
        (function.body, function.locals) = (body, self.locals);
    }

    fn temporary(&mut self, ty: Ty) -> Var {
        self.locals.alloc(Local { name: None, ty })
    }

    /// Builds each part of a long list as soon as its items are there, so that few are live at once.
    fn chunk_lists(&mut self, block: &mut Block) {
        if let Tail::Return(list @ Expr::List(..)) = &mut block.tail
            && items(list) > PIECE
        {
            let var = self.temporary(self.program.functions[self.id].result);
            block.statements.push(Statement::Let(var, std::mem::replace(list, Expr::Atom(var.into()))));
        }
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
        *self.appends.entry(ty).or_insert_with(|| {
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

    /// Replaces each long run of statements that control cannot leave by a call. `uses` counts the
    /// uses of each variable in the whole function.
    fn outline_runs(&mut self, block: &mut Block, uses: &FxHashMap<Var, usize>) {
        let (mut run, mut run_weight) = (Vec::new(), 0);
        for statement in std::mem::take(&mut block.statements) {
            if run_weight >= PIECE {
                self.outline_run(std::mem::take(&mut run), uses, &mut block.statements);
                run_weight = 0;
            }
            if !statement.falls_through() {
                block.statements.extend(run.drain(..).chain([statement]));
                run_weight = 0;
            } else {
                run_weight += statement_weight(&statement);
                run.push(statement);
            }
        }
        block.statements.append(&mut run);
    }

    fn outline_run(
        &mut self,
        statements: Vec<Statement>,
        uses: &FxHashMap<Var, usize>,
        out: &mut Vec<Statement>,
    ) {
        let mut run = Block { statements, tail: Tail::Unreachable };
        let inside = run.use_counts();
        let bound = run.statements.iter().flat_map(Statement::bound).copied();
        let results: Vec<Var> = bound.filter(|var| uses.get(var) > inside.get(var)).collect();
        let ty = self.program.types.tuple(results.iter().map(|var| self.locals[*var].ty).collect());
        if let [only] = results[..] {
            run.tail = Tail::value(only.into());
            return out.push(Statement::Let(only, self.outline(run, ty)));
        }
        run.tail = Tail::Return(Expr::Construct(ty, 0, ir::atoms(&results)));
        let tuple = self.temporary(ty);
        out.extend([Statement::Let(tuple, self.outline(run, ty)), Statement::Unpack(results, tuple)]);
    }

    /// Replaces long ends of blocks by tail calls. Gives the size of what is left.
    fn outline_ends(&mut self, block: &mut Block) -> usize {
        let mut size =
            1 + block.tail.branches_mut().into_iter().map(|branch| self.outline_ends(branch)).sum::<usize>();
        let mut next_attempt = 3 * PIECE;
        for position in (0..=block.statements.len()).rev() {
            size += match block.statements.get_mut(position) {
                Some(Statement::Join { body, .. }) => self.outline_ends(body),
                statement => usize::from(statement.is_some()),
            };
            if size < next_attempt {
                continue;
            }
            let tail = std::mem::replace(&mut block.tail, Tail::Unreachable);
            let mut end = Block { statements: block.statements.split_off(position), tail };
            if end.jumps_out() || end.free_vars().len() > MOST_PARAMETERS {
                block.statements.append(&mut end.statements);
                block.tail = end.tail;
                next_attempt = 2 * size;
            } else {
                block.tail = Tail::Return(self.outline(end, self.program.functions[self.id].result));
                (size, next_attempt) = (1, 3 * PIECE);
            }
        }
        // After a failed attempt, the enclosing block waits for as much again before it tries.
        if size >= 3 * PIECE { 0 } else { size }
    }

    /// A call of a new function with this body.
    fn outline(&mut self, body: Block, result: Ty) -> Expr {
        let arguments: Vec<Var> = body.free_vars().into_iter().collect();
        let whole = &self.program.functions[self.id];
        let name = format!("{}_part", whole.name);
        let origin = Origin { notes: vec!["part of a very long function".to_owned()], ..whole.origin.part() };
        let id = self.program.functions.alloc(ir::Function::extract(
            name,
            origin,
            &self.locals,
            &arguments,
            result,
            body,
        ));
        self.pieces.insert(id, self.id);
        Expr::Call(id, ir::atoms(&arguments))
    }
}
