//! Cuts very long functions and list literals into pieces, since the time that rustc takes grows
//! faster than the size of a function.

mod lists;
mod run;
mod steps;

use std::borrow::Cow;

use la_arena::Arena;
use rustc_hash::FxHashMap;

pub use self::lists::is_table;
use self::run::Run;
use crate::ir::{self, Block, CallGraph, Expr, FunctionId, Local, Origin, Statement, Tail, Ty, Var};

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
        let (graph, helpers) = (CallGraph::new(whole), &mut Helpers::default());
        let repeated = graph.repeated(whole);
        for id in graph.functions() {
            let ir::Function { body, locals, .. } = &whole.functions[id];
            if weight(body) > LARGEST_FUNCTION {
                let (program, pieces) = (prepared.program.to_mut(), &mut prepared.pieces);
                let mut splitter = Splitter { program, id, locals: locals.clone(), pieces, helpers };
                let mut body = body.clone();
                body.for_each_block_mut(&mut |block| splitter.chunk_lists(block));
                if !repeated.contains(&id) {
                    body.for_each_block_mut(&mut |block| splitter.call_for_steps(block));
                }
                splitter.split(body);
            }
        }
        prepared
    }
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
    helpers: &'a mut Helpers,
}

/// The functions that all pieces share.
#[derive(Default)]
struct Helpers {
    /// By list type.
    appends: FxHashMap<Ty, FunctionId>,
    /// By what they give.
    steps: FxHashMap<Expr, FunctionId>,
}

/// Makes a block read each global once.
fn share_reads(block: &mut Block) {
    let mut read = FxHashMap::default();
    for statement in &mut block.statements {
        if let Statement::Let(var, expr) = statement
            && let Expr::Global(global) = *expr
            && let first = *read.entry(global).or_insert(*var)
            && first != *var
        {
            *expr = Expr::Atom(first.into());
        }
    }
}

impl Splitter<'_> {
    fn split(mut self, mut body: Block) {
        let uses = body.use_counts();
        body.for_each_block_mut(&mut |block| self.outline_runs(block, &uses));
        self.outline_ends(&mut body);
        let function = &mut self.program.functions[self.id];
        (function.body, function.locals) = (body, self.locals);
    }

    fn temporary(&mut self, ty: Ty) -> Var {
        self.locals.alloc(Local { name: None, ty })
    }

    /// Replaces each long run of statements that control cannot leave by a call. `uses` counts the
    /// uses of each variable in the whole function.
    fn outline_runs(&mut self, block: &mut Block, uses: &FxHashMap<Var, usize>) {
        let mut run = Run::default();
        for statement in std::mem::take(&mut block.statements) {
            if run.is_complete() {
                self.outline_run(std::mem::take(&mut run), &mut block.statements);
            }
            if statement.falls_through() {
                run.push(statement, uses);
            } else {
                block.statements.extend(std::mem::take(&mut run).statements.into_iter().chain([statement]));
            }
        }
        block.statements.append(&mut run.statements);
    }

    fn outline_run(&mut self, Run { statements, unfinished, .. }: Run, out: &mut Vec<Statement>) {
        let mut run = Block { statements, tail: Tail::Unreachable };
        let results: Vec<Var> = unfinished.into_keys().collect();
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
    fn outline(&mut self, mut body: Block, result: Ty) -> Expr {
        share_reads(&mut body);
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
