//! What may be done with an expression: whether it can be dropped, and whether it can be moved.

use crate::collections::{Fill, FxHashSet, Gather};
use crate::declarations::Purity;
use crate::ir::*;

/// Code that may fail or may never end counts as [`Purity::Writes`], since that can be observed.
pub struct Purities(Summaries<Purity>);

fn purity(known: &Summaries<Purity>, expr: &Expr) -> Purity {
    use Intrinsic::*;
    match expr {
        Expr::Atom(_) | Expr::Construct(..) | Expr::List(..) | Expr::Global(_) => Purity::Pure,
        Expr::Primitive(primitive, _) => primitive.purity(),
        Expr::Call(callee, _) => known.get(*callee).copied().unwrap_or(Purity::Writes),
        Expr::Intrinsic(GlobalScope, _) => Purity::Pure,
        Expr::Intrinsic(FreshLabel | NewScope | NewCell | ReadCell, _) => Purity::Reads,
        Expr::Intrinsic(..) | Expr::Effect(..) => Purity::Writes,
    }
}

impl Purities {
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        Purities::trusting(program, graph, &FxHashSet::default())
    }

    /// The same, if recursion among the functions in `ending` is known to end.
    pub fn trusting(program: &Program, graph: &CallGraph, ending: &FxHashSet<FunctionId>) -> Self {
        let ends = |cycle: &[FunctionId]| {
            cycle.iter().all(|id| ending.contains(id))
                || matches!(*cycle, [id] if descends(&program.functions[id], id))
        };
        let endless: FxHashSet<FunctionId> =
            graph.cycles().into_iter().filter(|cycle| !ends(cycle)).flatten().gather();
        let summarise = |known: &Summaries<Purity>, id| {
            let least = if endless.contains(&id) { Purity::Writes } else { Purity::Pure };
            program.functions[id].body.exprs().map(|expr| purity(known, expr)).fold(least, Purity::max)
        };
        Purities(Summaries::solve(&program.entries, |id| graph.callees[&id].clone(), Purity::Pure, summarise))
    }

    pub fn is_pure(&self, function: FunctionId) -> bool {
        self.0.get(function) == Some(&Purity::Pure)
    }

    pub fn of(&self, expr: &Expr) -> Purity {
        purity(&self.0, expr)
    }

    /// Whether other code may be moved across `statement`.
    pub fn is_movable(&self, statement: &Statement) -> bool {
        match statement {
            Statement::Let(_, expr) => self.of(expr) == Purity::Pure,
            Statement::Unpack(..) => true,
            Statement::Join { body, .. } => {
                statement.falls_through() && !body.any_expr(|expr| self.of(expr) != Purity::Pure)
            }
        }
    }
}

/// Whether every recursive call takes a part of one and the same parameter, so that the function ends.
fn descends(function: &Function, id: FunctionId) -> bool {
    function.params.iter().enumerate().any(|(index, &param)| {
        let mut parts = FxHashSet::default();
        for (subject, _, fields) in function.body.patterns() {
            if subject == param || parts.contains(&subject) {
                parts.put_all(fields.iter().copied());
            }
        }
        let smaller = |args: &[Atom]| args[index].as_var().is_some_and(|var| parts.contains(&var));
        let is_larger = |it: &Expr| matches!(it, Expr::Call(callee, args) if *callee == id && !smaller(args));
        !function.body.any_expr(is_larger)
    })
}
