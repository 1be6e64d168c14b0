//! Copies a function for a frame or a closure that its caller builds and that it only matches on.
//! The copy takes the fields, so the value is never built and the match is decided once.

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

const LARGEST_COPIED: usize = 100;
/// How many statements may be copied in all.
const BUDGET: usize = 400;

/// A function, one of its parameters, and a variant for it.
type Case = (FunctionId, usize, usize);

#[derive(Default)]
pub struct Variants {
    copies: FxHashMap<Case, FunctionId>,
    /// The size of the copies so far.
    spent: usize,
}

impl Variants {
    /// Redirects the calls that can use a copy, and gives whether there were any. No signature may
    /// change between one round and the next.
    pub fn round(&mut self, program: &mut Program) -> bool {
        let graph = CallGraph::new(program);
        // Copying one of several functions that call each other would only make their loop larger.
        let alone = graph.components().into_iter().filter(|component| component.len() == 1).flatten();
        let mut matched: FxHashSet<_> = alone.flat_map(|id| matched_params(program, id)).gather();
        matched.put_all(self.copies.keys().map(|&(id, index, _)| (id, index)));
        let mut changed = false;
        for id in graph.functions() {
            let (mut body, built) =
                (program.functions[id].body.clone(), program.functions[id].body.constructors());
            body.for_each_expr_mut(&mut |expr| {
                let Expr::Call(callee, args) = expr else { return };
                let known = |index: usize| Some((index, built.get(&args[index].as_var()?)?));
                let found =
                    (0..args.len()).filter(|&index| matched.contains(&(*callee, index))).find_map(known);
                if let Some((index, (variant, fields))) = found
                    && let Some(copy) = self.copy(program, (*callee, index, *variant))
                {
                    args.splice(index..=index, fields.iter().cloned());
                    (*callee, changed) = (copy, true);
                }
            });
            program.functions[id].body = body;
        }
        verify(program, "copying functions for variants");
        changed
    }

    fn copy(&mut self, program: &mut Program, case: Case) -> Option<FunctionId> {
        if let Some(&copy) = self.copies.get(&case) {
            return Some(copy);
        }
        let (original, index, variant) = case;
        self.spent =
            Some(self.spent + program.functions[original].body.size()).filter(|&spent| spent <= BUDGET)?;
        let mut copy = program.functions[original].clone();
        let (mut b, param) = (Builder::extending(&copy), copy.params[index]);
        copy.params.splice(index..=index, b.rebuild(&program.types, &mut copy.body, param, variant));
        let ty = b.locals[param].ty;
        copy.locals = b.locals;
        copy.origin.notes.push(format!("specialised for `{}`", program.types.variant_name(ty, variant)));
        Some(*self.copies.entry(case).or_insert(program.functions.alloc(copy)))
    }
}

/// The parameters that are only matched on, and passed on unchanged to the function itself.
fn matched_params(program: &Program, id: FunctionId) -> Vec<(FunctionId, usize)> {
    let function = &program.functions[id];
    let is_matched = |&index: &usize| {
        let param = function.params[index];
        if !program.types.is_internal(function.locals[param].ty) || function.body.size() > LARGEST_COPIED {
            return false;
        }
        let matches = function
            .body
            .blocks()
            .filter(|it| matches!(it.tail, Tail::Match(var, ..) if var == param))
            .count();
        let passes_on = |expr: &&Expr| matches!(expr, Expr::Call(callee, args) if *callee == id && args[index] == Atom::Var(param));
        let passes = function.body.exprs().filter(passes_on).count();
        matches > 0 && passes > 0 && matches + passes == function.body.uses(param)
    };
    (0..function.params.len()).filter(is_matched).map(|index| (id, index)).gather()
}
