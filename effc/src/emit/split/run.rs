//! Finds where to cut a long sequence of statements.

use std::collections::btree_map::{BTreeMap, Entry};

use rustc_hash::FxHashMap;

use super::{PIECE, statement_weight};
use crate::ir::{Statement, Var};

const FEW_RESULTS: usize = 6;

/// Statements that follow one another, on their way to becoming a function.
#[derive(Default)]
pub struct Run {
    pub statements: Vec<Statement>,
    weight: usize,
    /// The variables that they bind and that are used after them, with how often.
    pub unfinished: BTreeMap<Var, usize>,
}

impl Run {
    pub fn push(&mut self, statement: Statement, uses: &FxHashMap<Var, usize>) {
        let mut count = |var| {
            if let Entry::Occupied(mut left) = self.unfinished.entry(var) {
                *left.get_mut() -= 1;
                if *left.get() == 0 {
                    left.remove();
                }
            }
        };
        match &statement {
            Statement::Join { body, .. } => body.for_each_use(&mut count),
            other => other.for_each_operand(&mut count),
        }
        self.unfinished.extend(statement.bound().iter().filter_map(|var| Some((*var, *uses.get(var)?))));
        self.weight += statement_weight(&statement);
        self.statements.push(statement);
    }

    /// It goes on for a while to find a place where it has little to give back.
    pub fn is_complete(&self) -> bool {
        self.weight >= if self.unfinished.len() <= FEW_RESULTS { PIECE } else { 4 * PIECE }
    }
}
