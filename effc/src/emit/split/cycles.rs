//! Keeps apart the functions of a very large cycle of tail calls, which would otherwise be one loop in one
//! function. Each becomes a piece that returns its [exit](super::deep::Exit), for a trampoline to take:
//!
//! ```text
//! bounce(exit) = match exit { Return(c) => c, _ => bounce(resume(exit)) }
//! resume(exit) = match exit { Call_f(a) => f_part(a), Call_g(b) => g_part(b), … }
//! ```

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Splitter;
use super::long::weight;
use crate::ir::{self, Block, Builder, CallGraph, Expr, FunctionId, Origin, Statement, Tail};

/// A [weight]. rustc 1.95 needs 2.5 GB to check the borrows of one loop of 33,000 lines.
const LONGEST_CYCLE: usize = 3000;

impl Splitter {
    pub fn split_cycles(&mut self) {
        let callee = |expr: &Expr| if let Expr::Call(callee, _) = expr { Some(*callee) } else { None };
        let ids: Vec<FunctionId> = CallGraph::new(&self.program).functions().collect();
        let tail_callees =
            |id: FunctionId| self.program.functions[id].body.returns().filter_map(callee).collect();
        for cycle in ir::components(&ids, tail_callees) {
            let length: usize = cycle.iter().map(|id| weight(&self.program.functions[*id].body)).sum();
            if cycle.len() > 1 && length > LONGEST_CYCLE {
                self.add_trampoline(&cycle);
            }
        }
    }

    fn add_trampoline(&mut self, cycle: &[FunctionId]) {
        let (mut builder, result) = (Builder::default(), self.program.functions[cycle[0]].result);
        let exit = builder.param("exit", self.exit_type).var();
        let declaration = builder.finish("bounce", Origin::default(), result, Tail::Unreachable);
        let trampoline = self.program.functions.alloc(declaration);
        let (mut pieces, mut variants) = (FxHashMap::default(), BTreeSet::new());
        for &id in cycle {
            self.edit(id, |splitter, mut body| {
                variants.extend(splitter.return_exits(&mut body));
                let params = splitter.function().params.clone();
                pieces.insert(id, splitter.piece(&params, splitter.exit_type, body));
                splitter.bounce(trampoline, Expr::Call(pieces[&id], ir::atoms(&params)))
            });
        }
        self.edit(trampoline, |splitter, _| {
            let (mut calls, mut ways_out) = (Vec::new(), Vec::new());
            for mut arm in variants.into_iter().map(|variant| splitter.take_exit(variant)) {
                match &mut arm.body.tail {
                    Tail::Return(Expr::Call(callee, _)) if pieces.contains_key(callee) => {
                        *callee = pieces[callee];
                        calls.push(arm);
                    }
                    _ => ways_out.push(arm),
                }
            }
            let resume = splitter.piece(&[exit], splitter.exit_type, Tail::Match(exit, calls, None).into());
            let again = splitter.bounce(trampoline, Expr::Call(resume, vec![exit.into()]));
            splitter.bound_nesting(resume);
            Tail::Match(exit, ways_out, Some(again.into())).into()
        });
    }

    fn bounce(&mut self, trampoline: FunctionId, call: Expr) -> Block {
        let exit = self.temporary(self.exit_type);
        let statements = vec![Statement::Let(exit, call)];
        Block { statements, tail: Tail::call(trampoline, vec![exit.into()]) }
    }
}
