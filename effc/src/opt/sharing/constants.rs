//! Builds each constant list or tree once, as a global, instead of each time that its code runs.

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::Literal;
use crate::ir::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ConstantId(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Constant {
    Literal(Literal),
    /// A variant of the type, or else a list.
    Built(Ty, Option<usize>, Vec<ConstantId>),
}

#[derive(Default)]
pub struct Constants {
    /// Each, with whether building it allocates. Parts come before what holds them.
    all: FxHashMap<Constant, bool>,
    globals: FxHashMap<ConstantId, GlobalId>,
}

impl Constants {
    /// Makes a function read its constants from globals, and gives whether it has any. That leaves
    /// their parts as dead code.
    pub fn hoist(&mut self, program: &mut Program, id: FunctionId) -> bool {
        let Program { types, functions, globals, .. } = program;
        let Function { name, locals, result, body, .. } = &mut functions[id];
        let mut known = FxHashMap::default();
        for statement in body.all_statements() {
            if let Statement::Let(var, expr) = statement {
                known.put_all(self.of(types, &known, expr).map(|constant| (*var, constant)));
            }
        }
        let mut changed = false;
        let mut replace = |expr: &mut Expr, own_name: Option<&str>, ty: Ty| {
            let Some(constant) = self.of(types, &known, expr).filter(|constant| self.all[constant.0]) else {
                return;
            };
            let name = || own_name.map_or_else(|| format!("{name}_constant"), str::to_owned);
            let global =
                self.globals.entry(constant).or_insert_with(|| globals.alloc(Global { name: name(), ty }));
            (*expr, changed) = (Expr::Global(*global), true);
        };
        body.for_each_block_mut(&mut |block| {
            for statement in &mut block.statements {
                if let Statement::Let(var, expr) = statement {
                    replace(expr, locals[*var].name.as_deref(), locals[*var].ty);
                }
            }
            if let Tail::Return(expr) = &mut block.tail {
                replace(expr, None, *result);
            }
        });
        changed
    }

    /// The constant that `expr` builds, if all its operands are literals or `known`.
    fn of(&mut self, types: &Types, known: &FxHashMap<Var, ConstantId>, expr: &Expr) -> Option<ConstantId> {
        let (&Expr::Construct(ty, ..) | &Expr::List(ty, _)) = expr else { return None };
        let part = |atom: &Atom| match atom {
            Atom::Var(var) => known.get(var).copied(),
            Atom::Literal(literal) => Some(self.intern(Constant::Literal(literal.clone()), false)),
        };
        let parts: Vec<ConstantId> = expr.args().iter().map(part).collect::<Option<_>>()?;
        let holds_allocation = parts.iter().any(|part| self.all[part.0]);
        Some(match *expr {
            _ if types.kind(ty) == Some(DataKind::Frames) => return None,
            Expr::Construct(_, variant, _) => {
                let is_node = types.fields(ty, variant).contains(&ty);
                self.intern(Constant::Built(ty, Some(variant), parts), is_node || holds_allocation)
            }
            _ => self.intern(Constant::Built(ty, None, parts), !expr.args().is_empty()),
        })
    }

    fn intern(&mut self, constant: Constant, allocates: bool) -> ConstantId {
        let position = self.all.get_index_of(&constant).unwrap_or(self.all.len());
        self.all.insert(constant, allocates);
        ConstantId(position)
    }

    /// Makes the top level start by setting the globals that the functions of `graph` still read.
    pub fn define(&self, program: &mut Program, graph: &CallGraph) {
        let global = |expr: &Expr| if let Expr::Global(global) = expr { Some(*global) } else { None };
        let read: FxHashSet<GlobalId> = graph.exprs(program).filter_map(global).gather();
        let (mut b, mut built) = (Builder::default(), FxHashMap::default());
        for (&constant, &global) in self.globals.iter().filter(|(_, global)| read.contains(global)) {
            let value = self.build(&mut b, &mut built, constant);
            b.intrinsic(Ty::UNIT, Intrinsic::SetGlobal(global), vec![value]);
        }
        if b.statements.is_empty() {
            return;
        }
        let notes = vec!["builds the constant lists and trees of the program's functions".to_owned()];
        let origin = Origin { notes, ..Origin::default() };
        let define =
            program.functions.alloc(b.finish("define_constants", origin, Ty::UNIT, Tail::value(Atom::UNIT)));
        let top_level = program.top_level();
        let Function { locals, body, .. } = &mut program.functions[top_level];
        let done = locals.alloc(Local { name: None, ty: Ty::UNIT });
        body.statements.insert(0, Statement::Let(done, Expr::Call(define, Vec::new())));
    }

    /// What allocates is `built` once, since a constant may hold one part many times over.
    fn build(&self, b: &mut Builder, built: &mut FxHashMap<ConstantId, Atom>, id: ConstantId) -> Atom {
        if let Some(value) = built.get(&id) {
            return value.clone();
        }
        let (constant, &allocates) = self.all.get_index(id.0).expect("an id is a place in the table");
        let value = match *constant {
            Constant::Literal(ref literal) => Atom::Literal(literal.clone()),
            Constant::Built(ty, variant, ref parts) => {
                let parts = parts.iter().map(|&part| self.build(b, built, part)).gather();
                b.bind(
                    ty,
                    if let Some(it) = variant {
                        Expr::Construct(ty, it, parts)
                    } else {
                        Expr::List(ty, parts)
                    },
                )
            }
        };
        built.put_all(allocates.then(|| (id, value.clone())));
        value
    }
}
