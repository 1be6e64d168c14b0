//! Keeps the code that lies between operations out of the copies that are made for handlers.
//!
//! A long *stretch* of statements that can at most raise an exception becomes a function, which the copies of its
//! caller share. If there turns out to be only one of those, the simplifier puts it back.

use crate::collections::{FxHashMap, Gather};
use crate::ir::*;

/// In statements, before any operator has been inlined.
const SHORTEST: usize = 16;
const MOST_RESULTS: usize = 4;

struct Cutter<'p> {
    program: &'p mut Program,
    dirts: &'p Dirts,
    /// Those that a clause may resume.
    operations: &'p Dirt,
    /// The function that is being cut, its variables, and how often each is used.
    id: FunctionId,
    b: Builder,
    uses: FxHashMap<Var, usize>,
}

pub fn outline_stretches(program: &mut Program) {
    let (graph, dirts) = (CallGraph::new(program), Dirts::new(program));
    let handlers = graph.handlers(program).into_iter();
    let mut operations: Dirt = handlers.flat_map(|id| program.handlers[id].operations()).gather();
    operations.retain(|&operation| program.operations[operation].result != Ty::NEVER);
    let top_level = program.top_level();
    for id in graph.functions().filter(|&id| id != top_level && !dirts.of(id).is_disjoint(&operations)) {
        let (b, mut body) =
            (Builder::extending(&program.functions[id]), std::mem::take(&mut program.functions[id].body));
        let mut cutter =
            Cutter { program, dirts: &dirts, operations: &operations, id, b, uses: body.use_counts() };
        cutter.block(&mut body);
        (program.functions[id].locals, program.functions[id].body) = (cutter.b.locals, body);
    }
    verify(program, "outlining stretches");
}

impl Cutter<'_> {
    fn block(&mut self, block: &mut Block) {
        let mut stretch = Vec::new();
        for mut statement in std::mem::take(&mut block.statements) {
            if self.is_quiet_statement(&statement) && statement.falls_through() {
                stretch.push(statement);
                continue;
            }
            block.statements.append(&mut self.outline(std::mem::take(&mut stretch)));
            if let Statement::Join { body, .. } = &mut statement {
                self.block(body);
            }
            block.statements.push(statement);
        }
        let end = Block { statements: stretch, tail: std::mem::take(&mut block.tail) };
        if self.is_quiet(&end) && end.size() >= SHORTEST && !end.jumps_out() {
            block.tail = Tail::Return(self.call(end, self.program.functions[self.id].result));
        } else {
            block.statements.append(&mut self.outline(end.statements));
            block.tail = end.tail;
            block.tail.branches_mut().into_iter().for_each(|branch| self.block(branch));
        }
    }

    fn is_quiet(&self, block: &Block) -> bool {
        block.statements.iter().all(|statement| self.is_quiet_statement(statement))
            && block.tail.expr().is_none_or(|expr| self.is_quiet_expr(expr))
            && block.tail.branches().into_iter().all(|branch| self.is_quiet(branch))
    }

    fn is_quiet_statement(&self, statement: &Statement) -> bool {
        !statement.bound().iter().any(|&var| self.may_await_state(var))
            && match statement {
                Statement::Let(_, expr) => self.is_quiet_expr(expr),
                Statement::Unpack(..) => true,
                Statement::Join { body, .. } => self.is_quiet(body),
            }
    }

    fn is_quiet_expr(&self, expr: &Expr) -> bool {
        !matches!(expr, Expr::Effect(Effect::Handle(_) | Effect::Resume(..), _))
            && !self.dirts.performs(self.program, expr, self.operations)
            && !expr.args().iter().filter_map(Atom::as_var).any(|var| self.may_await_state(var))
    }

    /// The function that a handler gives must stay in sight of its one application.
    fn may_await_state(&self, var: Var) -> bool {
        self.program.types.is_closure(self.b.locals[var].ty) && self.uses.get(&var) == Some(&1)
    }

    /// What takes the place of these `statements`.
    fn outline(&mut self, statements: Vec<Statement>) -> Vec<Statement> {
        let mut body = Block { statements, tail: Tail::Unreachable };
        let (inside, bound) = (body.use_counts(), body.statements.iter().flat_map(Statement::bound));
        let results: Vec<Var> = bound.copied().filter(|var| inside.get(var) != self.uses.get(var)).gather();
        if body.size() < SHORTEST || results.len() > MOST_RESULTS {
            return body.statements;
        }
        let (types, parts) = (&mut self.program.types, self.b.types_of(&atoms(&results)));
        let ty = types.packed(&parts);
        body.end_with(self.b.block(|b| Tail::value(b.pack(types, atoms(&results)))));
        let call = self.call(body, ty);
        let given = self.b.bind(ty, call);
        let values = self.b.spread(&self.program.types, &given, &parts);
        self.b.alias(&results, values);
        std::mem::take(&mut self.b.statements)
    }

    fn call(&mut self, body: Block, result: Ty) -> Expr {
        let (Function { name, origin, .. }, args) =
            (&self.program.functions[self.id], Vec::from_iter(body.free_vars()));
        let (name, origin) = (format!("{name}_part"), Origin { role: Role::Stretch, ..origin.part() });
        let function = Function::extract(name, origin, &self.b.locals, &args, result, body);
        Expr::Call(self.program.functions.alloc(function), atoms(&args))
    }
}
