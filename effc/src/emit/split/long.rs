//! Cuts a very long function: first the runs of statements in it, and then the ends of its blocks.

use std::collections::BTreeMap;

use super::{Splitter, is_table};
use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::{self, Block, Expr, Statement, Tail, Var};

/// These two are [weights](weight).
pub const LONGEST_FUNCTION: usize = 1200;
pub const PIECE: usize = 120;
/// A run goes on for a while to find a place where it gives back no more variables than this.
const FEW_RESULTS: usize = 6;
/// The end of a block is not cut off where it needs more variables than this.
const MOST_PARAMETERS: usize = 64;

/// The number of statements, with a list counting for its items.
pub fn weight(block: &Block) -> usize {
    block.size() + block.exprs().map(items).sum::<usize>()
}

pub fn items(expr: &Expr) -> usize {
    match expr {
        Expr::List(_, items) if !is_table(items) => items.len(),
        _ => 0,
    }
}

/// Statements that follow one another, on their way to becoming a piece.
#[derive(Default)]
struct Run {
    statements: Vec<Statement>,
    weight: usize,
    /// The variables that they bind and that are used after them, with how often.
    results: BTreeMap<Var, usize>,
}

impl Run {
    fn push(&mut self, statement: Statement, uses: &FxHashMap<Var, usize>) {
        let mut count = |var| {
            if let Some(left @ 2..) = self.results.remove(&var) {
                self.results.insert(var, left - 1);
            }
        };
        statement.for_each_operand(&mut count);
        self.weight += match &statement {
            Statement::Let(_, expr) => 1 + items(expr),
            Statement::Unpack(..) => 1,
            Statement::Join { body, .. } => {
                body.for_each_use(&mut count);
                weight(body)
            }
        };
        self.results.put_all(statement.bound().iter().filter_map(|var| Some((*var, *uses.get(var)?))));
        self.statements.push(statement);
    }
}

impl Splitter {
    /// Replaces each long run of statements that control cannot leave by a call. `uses` counts the
    /// uses of each variable in the whole function.
    pub fn outline_runs(&mut self, block: &mut Block, uses: &FxHashMap<Var, usize>) {
        let mut run = Run::default();
        for statement in std::mem::take(&mut block.statements) {
            if run.weight >= if run.results.len() <= FEW_RESULTS { PIECE } else { 4 * PIECE } {
                self.outline_run(std::mem::take(&mut run), &mut block.statements);
            }
            if statement.falls_through() {
                run.push(statement, uses);
            } else {
                block.statements.put_all(std::mem::take(&mut run).statements.into_iter().chain([statement]));
            }
        }
        block.statements.append(&mut run.statements);
    }

    fn outline_run(&mut self, Run { statements, results, .. }: Run, out: &mut Vec<Statement>) {
        let results: Vec<Var> = results.into_keys().gather();
        let ty = self.program.types.tuple(results.iter().map(|var| self.function().locals[*var].ty).gather());
        if let [only] = results[..] {
            let call = self.outline(Block { statements, tail: Tail::value(only.into()) }, ty);
            return out.push(Statement::Let(only, call));
        }
        let (tuple, tail) = (self.temporary(ty), Tail::Return(Expr::Construct(ty, 0, ir::atoms(&results))));
        let call = self.outline(Block { statements, tail }, ty);
        out.put_all([Statement::Let(tuple, call), Statement::Unpack(results, tuple)]);
    }

    /// Replaces long ends of blocks by tail calls. Gives the size of what is left.
    pub fn outline_ends(&mut self, block: &mut Block) -> usize {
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
            let end = Block { statements: block.statements.split_off(position), tail };
            if end.jumps_out() || end.free_vars().len() > MOST_PARAMETERS {
                block.end_with(end);
                next_attempt = 2 * size;
            } else {
                block.tail = Tail::Return(self.outline(end, self.function().result));
                (size, next_attempt) = (1, 3 * PIECE);
            }
        }
        // After a failed attempt, the enclosing block waits for as much again before it tries.
        if size >= 3 * PIECE { 0 } else { size }
    }
}
