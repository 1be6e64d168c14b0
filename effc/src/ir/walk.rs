//! Traversals of function bodies.

use std::collections::BTreeSet;

use la_arena::Arena;

use super::*;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};

pub type VarSet = BTreeSet<Var>;

impl Expr {
    /// The handler that it installs.
    pub fn handler(&self) -> Option<HandlerId> {
        if let Expr::Effect(Effect::Handle(handler), _) = self { Some(*handler) } else { None }
    }

    pub fn args(&self) -> &[Atom] {
        match self {
            Expr::Atom(atom) => std::slice::from_ref(atom),
            Expr::Global(_) => &[],
            Expr::Construct(_, _, args)
            | Expr::List(_, args)
            | Expr::Call(_, args)
            | Expr::Primitive(_, args)
            | Expr::Intrinsic(_, args)
            | Expr::Effect(_, args) => args,
        }
    }

    pub fn args_mut(&mut self) -> &mut [Atom] {
        match self {
            Expr::Atom(atom) => std::slice::from_mut(atom),
            Expr::Global(_) => &mut [],
            Expr::Construct(_, _, args)
            | Expr::List(_, args)
            | Expr::Call(_, args)
            | Expr::Primitive(_, args)
            | Expr::Intrinsic(_, args)
            | Expr::Effect(_, args) => args,
        }
    }
}

impl Tail {
    pub fn expr(&self) -> Option<&Expr> {
        if let Tail::Return(expr) = self { Some(expr) } else { None }
    }

    pub fn branches(&self) -> Vec<&Block> {
        let mut branches = Vec::new();
        self.add_branches(&mut branches);
        branches
    }

    fn add_branches<'t>(&'t self, branches: &mut Vec<&'t Block>) {
        match self {
            Tail::Return(_) | Tail::Jump(..) | Tail::Unreachable => {}
            Tail::If(_, yes, no) => branches.extend_from_slice(&[yes, no]),
            Tail::Match(_, arms, default) => {
                arms.iter().for_each(|arm| branches.push(&arm.body));
                default.iter().for_each(|default| branches.push(default));
            }
            Tail::Switch(_, arms, default) => {
                arms.iter().for_each(|arm| branches.push(&arm.1));
                branches.push(default);
            }
        }
    }

    pub fn branches_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Tail::Return(_) | Tail::Jump(..) | Tail::Unreachable => Vec::new(),
            Tail::If(_, yes, no) => vec![yes, no],
            Tail::Match(_, arms, default) => {
                arms.iter_mut().map(|arm| &mut arm.body).chain(default.as_deref_mut()).gather()
            }
            Tail::Switch(_, arms, default) => {
                arms.iter_mut().map(|arm| &mut arm.1).chain([&mut **default]).gather()
            }
        }
    }

    /// Visits the variables that it reads itself, apart from those that its branches read.
    pub fn for_each_operand(&self, visit: &mut dyn FnMut(Var)) {
        let atoms = match self {
            Tail::Return(expr) => expr.args(),
            Tail::Jump(_, args) => args,
            Tail::If(atom, ..) | Tail::Switch(atom, ..) => std::slice::from_ref(atom),
            Tail::Match(var, ..) => return visit(*var),
            Tail::Unreachable => &[],
        };
        atoms.iter().filter_map(Atom::as_var).for_each(visit);
    }
}

impl Statement {
    pub fn expr(&self) -> Option<&Expr> {
        if let Statement::Let(_, expr) = self { Some(expr) } else { None }
    }

    pub fn label(&self) -> Option<Label> {
        if let Statement::Join { label, .. } = self { Some(*label) } else { None }
    }

    pub fn bound(&self) -> &[Var] {
        match self {
            Statement::Let(var, _) => std::slice::from_ref(var),
            Statement::Unpack(vars, _) | Statement::Join { params: vars, .. } => vars,
        }
    }

    /// Whether the next statement follows it, unless it fails or performs an operation.
    pub fn falls_through(&self) -> bool {
        let Statement::Join { label, body, .. } = self else { return true };
        body.returns().next().is_none() && body.free_labels().all(|target| target == *label)
    }

    /// Visits the variables that it reads itself, apart from those that a join's body reads.
    pub fn for_each_operand(&self, visit: &mut dyn FnMut(Var)) {
        match self {
            Statement::Let(_, expr) => expr.args().iter().filter_map(Atom::as_var).for_each(visit),
            Statement::Unpack(_, var) => visit(*var),
            Statement::Join { .. } => {}
        }
    }
}

impl Block {
    /// This block and then those inside it, in order.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        // Most of the optimiser's time goes on this, so a block without branches allocates nothing.
        let (mut first, mut pending) = (Some(self), Vec::new());
        std::iter::from_fn(move || {
            let block = first.take().or_else(|| pending.pop())?;
            let waiting = pending.len();
            block.tail.add_branches(&mut pending);
            pending[waiting..].reverse();
            for statement in block.statements.iter().rev() {
                if let Statement::Join { body, .. } = statement {
                    pending.push(body);
                }
            }
            Some(block)
        })
    }

    pub fn all_statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks().flat_map(|block| &block.statements)
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.blocks()
            .flat_map(|block| block.statements.iter().filter_map(Statement::expr).chain(block.tail.expr()))
    }

    /// The expressions in tail position.
    pub fn returns(&self) -> impl Iterator<Item = &Expr> {
        self.blocks().filter_map(|block| block.tail.expr())
    }

    /// The arguments of each jump to `label`.
    pub fn jumps_to(&self, label: Label) -> impl Iterator<Item = &Vec<Atom>> {
        self.blocks().filter_map(move |block| match &block.tail {
            Tail::Jump(target, args) if *target == label => Some(args),
            _ => None,
        })
    }

    /// Puts `rest` in the place of its tail.
    pub fn end_with(&mut self, rest: Block) {
        self.statements.put_all(rest.statements);
        self.tail = rest.tail;
    }

    /// Visits the blocks inside this one, and then this one.
    pub fn for_each_block_mut(&mut self, visit: &mut dyn FnMut(&mut Block)) {
        for statement in &mut self.statements {
            if let Statement::Join { body, .. } = statement {
                body.for_each_block_mut(visit);
            }
        }
        self.tail.branches_mut().into_iter().for_each(|branch| branch.for_each_block_mut(visit));
        visit(self);
    }

    pub fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        self.exprs().for_each(visit);
    }

    pub fn for_each_expr_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        self.for_each_block_mut(&mut |block| {
            for statement in &mut block.statements {
                if let Statement::Let(_, expr) = statement {
                    visit(expr);
                }
            }
            if let Tail::Return(expr) = &mut block.tail {
                visit(expr);
            }
        });
    }

    pub fn any_expr(&self, test: impl FnMut(&Expr) -> bool) -> bool {
        self.exprs().any(test)
    }

    pub fn for_each_use(&self, visit: &mut dyn FnMut(Var)) {
        for block in self.blocks() {
            block.statements.iter().for_each(|statement| statement.for_each_operand(visit));
            block.tail.for_each_operand(visit);
        }
    }

    /// Each place where a value is taken apart: the value, its variant, and the fields.
    pub fn patterns(&self) -> Vec<(Var, usize, &[Var])> {
        let mut patterns = Vec::new();
        for block in self.blocks() {
            for statement in &block.statements {
                if let Statement::Unpack(fields, var) = statement {
                    patterns.push((*var, 0, &fields[..]));
                }
            }
            if let Tail::Match(var, arms, _) = &block.tail {
                patterns.put_all(arms.iter().map(|arm| (*var, arm.variant, &arm.fields[..])));
            }
        }
        patterns
    }

    /// The variables that are bound to a constructor, each with its variant and its fields.
    pub fn constructors(&self) -> FxHashMap<Var, (usize, Vec<Atom>)> {
        let built = |statement: &Statement| match statement {
            Statement::Let(var, Expr::Construct(_, variant, fields)) => {
                Some((*var, (*variant, fields.clone())))
            }
            _ => None,
        };
        self.all_statements().filter_map(built).gather()
    }

    pub fn use_counts(&self) -> FxHashMap<Var, usize> {
        let mut counts = FxHashMap::default();
        self.for_each_use(&mut |var| *counts.entry(var).or_default() += 1);
        counts
    }

    pub fn uses(&self, var: Var) -> usize {
        let mut count = 0;
        self.for_each_use(&mut |used| count += usize::from(used == var));
        count
    }

    pub fn free_vars(&self) -> VarSet {
        let fields = self.patterns().into_iter().flat_map(|(_, _, fields)| fields);
        let bound: FxHashSet<&Var> = self.all_statements().flat_map(Statement::bound).chain(fields).gather();
        let mut free = VarSet::new();
        self.for_each_use(&mut |var| free.put_all((!bound.contains(&var)).then_some(var)));
        free
    }

    /// Whether it jumps to a label that is bound outside it.
    pub fn jumps_out(&self) -> bool {
        self.free_labels().next().is_some()
    }

    pub fn free_labels(&self) -> impl Iterator<Item = Label> {
        let mut bound = FxHashSet::default();
        self.blocks().filter_map(move |block| {
            bound.put_all(block.statements.iter().filter_map(Statement::label));
            if let Tail::Jump(label, _) = block.tail {
                Some(label).filter(|it| !bound.contains(it))
            } else {
                None
            }
        })
    }

    /// The number of its statements and tails.
    pub fn size(&self) -> usize {
        self.blocks().map(|block| block.statements.len() + 1).sum()
    }

    /// Numbers the labels that it binds in the order in which they occur, with numbers that no builder reaches.
    pub fn renumber_labels(&mut self) {
        let fresh = (0..u32::MAX / 2).rev().map(Label);
        let numbers: FxHashMap<Label, Label> =
            self.all_statements().filter_map(Statement::label).zip(fresh).collect();
        self.relabel(&mut |label| numbers.get(&label).copied().unwrap_or(label));
    }

    /// Replaces each label, where it is bound and where it is jumped to.
    pub fn relabel(&mut self, relabel: &mut dyn FnMut(Label) -> Label) {
        self.for_each_block_mut(&mut |block| {
            for statement in &mut block.statements {
                if let Statement::Join { label, .. } = statement {
                    *label = relabel(*label);
                }
            }
            if let Tail::Jump(label, _) = &mut block.tail {
                *label = relabel(*label);
            }
        });
    }

    /// Replaces each variable, where it is bound and where it is read.
    pub fn rename(&mut self, rename: &mut dyn FnMut(Var) -> Var) {
        let in_atoms = |atoms: &mut [Atom], rename: &mut dyn FnMut(Var) -> Var| {
            for atom in atoms {
                if let Atom::Var(var) = atom {
                    *var = rename(*var);
                }
            }
        };
        self.for_each_block_mut(&mut |block| {
            for statement in &mut block.statements {
                match statement {
                    Statement::Let(var, expr) => {
                        in_atoms(expr.args_mut(), rename);
                        *var = rename(*var);
                    }
                    Statement::Unpack(fields, var) => {
                        fields.iter_mut().chain([var]).for_each(|var| *var = rename(*var))
                    }
                    Statement::Join { params, .. } => params.iter_mut().for_each(|var| *var = rename(*var)),
                }
            }
            match &mut block.tail {
                Tail::Return(expr) => in_atoms(expr.args_mut(), rename),
                Tail::Jump(_, args) => in_atoms(args, rename),
                Tail::If(atom, ..) | Tail::Switch(atom, ..) => in_atoms(std::slice::from_mut(atom), rename),
                Tail::Match(var, arms, _) => {
                    let fields = arms.iter_mut().flat_map(|arm| &mut arm.fields);
                    fields.chain([var]).for_each(|var| *var = rename(*var));
                }
                Tail::Unreachable => {}
            }
        });
    }
}

impl Function {
    /// A function made of part of another, which has `locals`. It keeps just the variables it needs.
    pub fn extract(
        name: String,
        origin: Origin,
        locals: &Arena<Local>,
        params: &[Var],
        result: Ty,
        mut body: Block,
    ) -> Function {
        let (mut kept, mut renamed) = (Arena::new(), FxHashMap::default());
        let mut rename = |var: Var| *renamed.entry(var).or_insert_with(|| kept.alloc(locals[var].clone()));
        let params = params.iter().map(|&param| rename(param)).gather();
        body.rename(&mut rename);
        Function { name, origin, locals: kept, params, result, body }
    }
}
