//! Cuts functions into *pieces*, which are functions of their own, where a reader or rustc could not take them whole.
//! rustc recurses over nested blocks on a stack of a fixed size, and its time grows faster than the length
//! of a function.

mod branches;
mod deep;
mod lists;
mod long;
mod records;
mod steps;

use self::deep::Exit;
pub use self::lists::is_table;
use self::long::{LONGEST_FUNCTION, weight};
use super::names::snake_case;
use crate::collections::{FxHashMap, FxHashSet};
use crate::declarations::Declarations;
use crate::ir::continuations::stem;
use crate::ir::{
    self, Block, CallGraph, DataKind, Expr, FunctionId, Local, Origin, Statement, Tail, Ty, Var,
};

pub type Pieces = FxHashMap<FunctionId, Piece>;

#[derive(Clone, Copy)]
pub struct Piece {
    /// The function that it was cut out of.
    pub whole: FunctionId,
    pub cut: Cut,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// LLVM may put the function together again.
    ForReader,
    ForRustc,
}

struct Splitter {
    program: ir::Program,
    /// The function that is being cut.
    id: FunctionId,
    /// The same, while the branches by which it calls itself last are to stay in it.
    whole_loop: Option<FunctionId>,
    cut: Cut,
    pieces: Pieces,
    /// The type by which a piece tells its caller where to go on, and what each variant stands for.
    exit_type: Ty,
    exits: FxHashSet<(Exit, Vec<Ty>)>,
    /// The helpers that all pieces share: by list type, and by what they give.
    appends: FxHashMap<Ty, FunctionId>,
    steps: FxHashMap<Expr, FunctionId>,
}

pub fn split(whole: &ir::Program, declarations: &Declarations) -> (ir::Program, Pieces) {
    let mut program = whole.clone();
    super::titles::entitle(&mut program, declarations);
    let exit_type = program.types.declare("piece_exit".to_owned(), DataKind::Exits);
    let (pieces, exits, appends, steps) = Default::default();
    let mut splitter = Splitter {
        program,
        id: whole.top_level(),
        whole_loop: None,
        cut: Cut::ForRustc,
        pieces,
        exit_type,
        exits,
        appends,
        steps,
    };
    for id in CallGraph::new(whole).functions() {
        splitter.edit(id, |splitter, mut body| {
            splitter.update_records(&mut body);
            splitter.outline_deep_blocks(&mut body);
            body
        });
    }
    // Those pieces may be long too.
    let graph = CallGraph::new(&splitter.program);
    let repeated = graph.repeated(whole);
    for id in graph.functions() {
        if weight(&splitter.program.functions[id].body) > LONGEST_FUNCTION {
            splitter.edit(id, |splitter, mut body| {
                body.for_each_block_mut(&mut |block| splitter.chunk_lists(block));
                if !repeated.contains(&id) {
                    body.for_each_block_mut(&mut |block| splitter.call_for_steps(block));
                }
                let uses = body.use_counts();
                body.for_each_block_mut(&mut |block| splitter.outline_runs(block, &uses));
                splitter.outline_ends(&mut body);
                body
            });
        }
    }
    splitter.cut = Cut::ForReader;
    for id in CallGraph::new(&splitter.program).functions() {
        splitter.edit(id, |splitter, mut body| {
            splitter.outline_branches(&mut body);
            body
        });
    }
    (splitter.program, splitter.pieces)
}

impl Splitter {
    /// Replaces the body of a function.
    fn edit(&mut self, id: FunctionId, edit: impl FnOnce(&mut Self, Block) -> Block) {
        self.id = id;
        let body = std::mem::replace(&mut self.program.functions[id].body, Tail::Unreachable.into());
        self.program.functions[id].body = edit(self, body);
    }

    fn function(&self) -> &ir::Function {
        &self.program.functions[self.id]
    }

    fn temporary(&mut self, ty: Ty) -> Var {
        self.program.functions[self.id].locals.alloc(Local { name: None, ty })
    }

    /// Records that `piece` was made for the function that is being cut.
    fn adopt(&mut self, piece: FunctionId) -> FunctionId {
        let whole = self.pieces.get(&self.id).map_or(self.id, |piece| piece.whole);
        self.pieces.insert(piece, Piece { whole, cut: self.cut });
        piece
    }

    fn piece(&mut self, title: &str, params: &[Var], result: Ty, mut body: Block) -> FunctionId {
        share_reads(&mut body);
        let ir::Function { name, origin, locals, .. } = self.function();
        let origin = Origin { notes: vec![format!("a part of `{}`", snake_case(name))], ..origin.part() };
        let piece = ir::Function::extract(
            if title.contains("_after_") { title.to_owned() } else { format!("{}_{title}", stem(name)) },
            origin,
            locals,
            params,
            result,
            body,
        );
        let id = self.program.functions.alloc(piece);
        self.adopt(id)
    }

    /// A call of a new piece with this body.
    fn outline(&mut self, body: Block, result: Ty) -> Expr {
        self.outline_as("part", body, result)
    }

    fn outline_as(&mut self, title: &str, body: Block, result: Ty) -> Expr {
        let arguments = Vec::from_iter(body.free_vars());
        Expr::Call(self.piece(title, &arguments, result, body), ir::atoms(&arguments))
    }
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
