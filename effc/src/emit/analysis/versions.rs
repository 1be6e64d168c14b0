//! Finds the cells and arrays that may belong to a scope which keeps versions. Writing to any other needs no test,
//! whatever the rest of the program does.
//!
//! Scopes, cells and arrays are *handles*. They are followed back from where a region is opened to the new scopes that
//! can get there, and from those forwards, through all that is made in them.

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::Primitive;
use crate::emit::tidy::Functions;
use crate::emit::tree::{Action, Function, Tail, variables};
use crate::ir::{self, Atom, Cells, Expr, FunctionId, GlobalId, Intrinsic, Ty, Type, Var};

/// Where a handle can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Variable(FunctionId, Var),
    Result(FunctionId),
    Global(GlobalId),
    /// In a variant of a declared type or a tuple, at a position.
    Field(Ty, usize, usize),
    /// In any other container, such as a list. The type is that of the handle.
    Stored(Ty),
}

/// The variables whose handles may keep versions. It is `None` if the program's are all of the plain kind, or if Rust
/// code may move them about.
pub struct Versions(Option<FxHashSet<(FunctionId, Var)>>);

impl Versions {
    pub fn of(program: &ir::Program, functions: &Functions) -> Versions {
        if program.cells == Cells::Plain {
            return Versions(None);
        }
        let (edges, new, opened, foreign) = Default::default();
        let mut flows = Flows { types: &program.types, functions, edges, new, opened, foreign };
        functions.iter().for_each(|(&id, function)| flows.function(id, function));
        for entry in program.entries.iter().map(|entry| &functions[entry]) {
            flows
                .foreign
                .put_all(entry.params.iter().map(|param| entry.locals[*param].ty).chain([entry.result]));
        }
        if ir::reach(&flows.foreign, |ty| program.types.parts(ty)).keys().any(|ty| flows.is_handle(*ty)) {
            return Versions(None);
        }
        let sources = closure(&flows.opened, flows.edges.iter().map(|&(from, to)| (to, from)));
        flows.new.retain(|scope| sources.contains(scope));
        let variable = |node| if let Node::Variable(id, var) = node { Some((id, var)) } else { None };
        Versions(Some(closure(&flows.new, flows.edges.into_iter()).into_iter().filter_map(variable).gather()))
    }

    /// Whether the cell or array is of the kind that can keep versions, and is known not to.
    pub fn is_exempt(&self, function: FunctionId, var: Var) -> bool {
        self.0.as_ref().is_some_and(|versioned| !versioned.contains(&(function, var)))
    }
}

fn closure(roots: &[Node], edges: impl Iterator<Item = (Node, Node)>) -> FxHashSet<Node> {
    let mut next = FxHashMap::<Node, Vec<Node>>::default();
    edges.for_each(|(from, to)| next.entry(from).or_default().push(to));
    ir::reach(roots, |node| next.remove(&node).unwrap_or_default()).into_keys().gather()
}

struct Flows<'a> {
    types: &'a ir::Types,
    functions: &'a Functions,
    edges: Vec<(Node, Node)>,
    /// The scopes that are new, and those that get a region.
    new: Vec<Node>,
    opened: Vec<Node>,
    /// The types that pass between Eff and Rust.
    foreign: Vec<Ty>,
}

impl Flows<'_> {
    fn is_handle(&self, ty: Ty) -> bool {
        matches!(self.types[ty], Type::Scope | Type::Cell(_) | Type::Array(_))
    }

    /// Where a field of the type `ty` is.
    fn field(&self, whole: Ty, variant: usize, position: usize, ty: Ty) -> Node {
        match self.types[whole] {
            Type::Data(_) | Type::Tuple(_) => Node::Field(whole, variant, position),
            _ => Node::Stored(ty),
        }
    }

    fn flow(&mut self, ty: Ty, from: Node, to: Node) {
        if self.is_handle(ty) {
            self.edges.push((from, to));
        }
    }

    /// Passes `atoms` of the function `id` to the `params` of another, or of a join point.
    fn pass(&mut self, id: FunctionId, atoms: &[Atom], (to, params): (FunctionId, &[Var])) {
        for (var, param) in
            atoms.iter().zip(params).filter_map(|(atom, param)| Some((atom.as_var()?, *param)))
        {
            self.flow(self.functions[&id].locals[var].ty, Node::Variable(id, var), Node::Variable(to, param));
        }
    }

    fn function(&mut self, id: FunctionId, function: &Function) {
        let (ty, node) = (|var: Var| function.locals[var].ty, |var| Node::Variable(id, var));
        let mut joins = FxHashMap::default();
        for block in function.body.all() {
            for statement in &block.statements {
                match statement.action {
                    Action::Let(var, ref expr) => self.expr(id, expr, node(var), ty(var)),
                    Action::Try(var, _) => self.flow(ty(var), Node::Stored(ty(var)), node(var)),
                    Action::Push(Atom::Var(var)) => self.flow(ty(var), node(var), Node::Stored(ty(var))),
                    Action::Join { label, ref params, .. } => _ = joins.insert(label, params),
                    Action::Push(_) | Action::Unpack(..) => {}
                }
            }
            for (whole, parts) in block.matches() {
                for (position, &var) in parts.fields.iter().enumerate() {
                    self.flow(ty(var), self.field(ty(whole), parts.variant, position, ty(var)), node(var));
                }
            }
            match &block.tail {
                Tail::Return(expr) => self.expr(id, expr, Node::Result(id), function.result),
                Tail::Jump(label, atoms) => self.pass(id, atoms, (id, joins[label])),
                Tail::Continue(target, atoms) => {
                    self.expr(id, &Expr::Call(*target, atoms.clone()), Node::Result(id), function.result)
                }
                Tail::If(..) | Tail::Match(..) | Tail::Switch(..) | Tail::Unreachable => {}
            }
        }
    }

    /// The value of `expr`, which has the type `ty`, goes to `result`.
    fn expr(&mut self, id: FunctionId, expr: &Expr, result: Node, ty: Ty) {
        use Intrinsic::*;
        use Primitive::{ArrayCopy, ArrayGet, ArrayMake, ArrayOfList, ArraySet};
        let functions = self.functions;
        let (locals, atoms) = (&functions[&id].locals, expr.args());
        match expr {
            Expr::Call(callee, _) => {
                self.pass(id, atoms, (*callee, &functions[callee].params));
                self.flow(ty, Node::Result(*callee), result);
            }
            Expr::Global(global) => self.flow(ty, Node::Global(*global), result),
            Expr::Intrinsic(NewScope, _) => self.new.push(result),
            Expr::Intrinsic(OpenRegion | ShareRegion, _) => {
                self.opened.put_all(variables(atoms).map(|var| Node::Variable(id, var)))
            }
            Expr::Intrinsic(Extern(_), _) => {
                self.foreign.put_all(atoms.iter().map(|it| it.ty(locals)).chain([ty]))
            }
            Expr::Intrinsic(ReadCell, _) | Expr::Primitive(ArrayGet, _) => {
                self.flow(ty, Node::Stored(ty), result)
            }
            _ => {}
        }
        for (position, var) in atoms.iter().enumerate().filter_map(|(at, atom)| Some((at, atom.as_var()?))) {
            let own = locals[var].ty;
            let to = match (expr, position) {
                (Expr::Atom(_), _)
                | (
                    Expr::Intrinsic(NewCell, _) | Expr::Primitive(ArrayMake | ArrayOfList | ArrayCopy, _),
                    0,
                ) => result,
                (Expr::Construct(whole, variant, _), _) => self.field(*whole, *variant, position, own),
                (Expr::Intrinsic(SetField(position), _), 1) => self.field(ty, 0, *position, own),
                (Expr::Intrinsic(SetGlobal(global), _), _) => Node::Global(*global),
                (Expr::List(..), _)
                | (Expr::Intrinsic(NewCell | WriteCell, _), 1)
                | (Expr::Primitive(ArrayMake | ArraySet, _), 2) => Node::Stored(own),
                _ => continue,
            };
            self.flow(own, Node::Variable(id, var), to);
        }
    }
}
