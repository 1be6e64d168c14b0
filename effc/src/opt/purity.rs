//! What may be done with an expression: whether it can be dropped, and whether it can be moved.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::declarations::Purity;
use crate::ir::*;

/// Code that may fail or may never end counts as [`Purity::Writes`], since that can be observed.
pub struct Purities(FxHashMap<FunctionId, Purity>);

impl Purities {
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        let mut purities = Purities(FxHashMap::default());
        for component in graph.components() {
            if let [id] = component[..]
                && (!graph.is_recursive(&component) || descends(&program.functions[id], id))
            {
                purities.0.insert(id, Purity::Pure);
                let mut purity = Purity::Pure;
                program.functions[id].body.for_each_expr(&mut |expr| purity = purity.max(purities.of(expr)));
                purities.0.insert(id, purity);
            }
        }
        purities
    }

    pub fn is_pure(&self, function: FunctionId) -> bool {
        self.0.get(&function) == Some(&Purity::Pure)
    }

    pub fn of(&self, expr: &Expr) -> Purity {
        match expr {
            Expr::Atom(_) | Expr::Construct(..) | Expr::List(..) | Expr::Global(_) => Purity::Pure,
            Expr::Primitive(primitive, _) => primitive.purity(),
            Expr::Call(callee, _) => self.0.get(callee).copied().unwrap_or(Purity::Writes),
            Expr::Intrinsic(Intrinsic::GlobalScope, _) => Purity::Pure,
            Expr::Intrinsic(
                Intrinsic::FreshLabel | Intrinsic::NewScope | Intrinsic::NewCell | Intrinsic::ReadCell,
                _,
            ) => Purity::Reads,
            Expr::Intrinsic(..) | Expr::Effect(..) => Purity::Writes,
        }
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
        function.body.for_each_pattern(&mut |subject, _, fields| {
            if subject == param || parts.contains(&subject) {
                parts.extend(fields.iter().copied());
            }
        });
        let smaller = |args: &[Atom]| args[index].as_var().is_some_and(|var| parts.contains(&var));
        !function
            .body
            .any_expr(|expr| matches!(expr, Expr::Call(callee, args) if *callee == id && !smaller(args)))
    })
}
