//! The emitter's own form of a function: the IR's, tidied into the shapes that Rust has, with the
//! liveness that decides between a move and a clone.

use std::collections::BTreeSet;
use std::rc::Rc;

use la_arena::Arena;

use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::ExternId;
use crate::ir::{Atom, Expr, FunctionId, GlobalId, Intrinsic, Label, Local, Ty, Var};

pub struct Function {
    pub locals: Arena<Local>,
    /// Without those of the unit type, which calls do not pass either.
    pub params: Vec<Var>,
    pub result: Ty,
    pub body: Block,
}

#[derive(Clone)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub tail: Tail,
    pub live: Live,
}

/// What the rest of a function needs, from some point on.
#[derive(Clone, Default)]
pub struct Live {
    pub vars: BTreeSet<Var>,
    /// The enclosing join points that can still be reached.
    pub labels: BTreeSet<Label>,
    /// Whether a call can follow, for the length of which nothing dead should be kept.
    pub calls: bool,
}

#[derive(Clone)]
pub struct Statement {
    pub action: Action,
    /// The variables that it uses or binds, and that are not used afterwards.
    pub dying: Vec<Var>,
    pub calls_after: bool,
}

#[derive(Clone)]
pub enum Action {
    Let(Var, Expr),
    /// `let first = second?;`
    Try(Var, Var),
    /// Binds the fields of a value that is known to be of this variant.
    Unpack(Var, Parts),
    /// The label is jumped to. Its parameters are without those of the unit type.
    Join {
        label: Label,
        params: Vec<Var>,
        body: Block,
        after: Live,
    },
    /// Puts an item in front of whatever list the function goes on to return.
    Push(Atom),
}

/// No variable is taken apart where its parts are already in scope.
#[derive(Clone)]
pub struct Parts {
    pub variant: usize,
    pub fields: Rc<[Var]>,
}

#[derive(Clone)]
pub enum Tail {
    Return(Expr),
    /// A tail call within a group, which becomes a jump.
    Continue(FunctionId, Vec<Atom>),
    Jump(Label, Vec<Atom>),
    If(Atom, Box<Block>, Box<Block>),
    /// The arms are distinct, and there is a default exactly if they leave out some variant.
    Match(Var, Vec<(Parts, Block)>, Option<Box<Block>>),
    Switch(Atom, Vec<(i64, Block)>, Box<Block>),
    Unreachable,
}

pub fn variables(atoms: &[Atom]) -> impl Iterator<Item = Var> {
    atoms.iter().filter_map(Atom::as_var)
}

impl Function {
    /// For each variable that is a field of a parameter, or of such a field, that parameter.
    pub fn parts_of_params(&self) -> FxHashMap<Var, Var> {
        let mut roots = FxHashMap::default();
        for (whole, parts) in self.body.all().flat_map(Block::matches) {
            if let Some(root) = roots.get(&whole).copied().or(self.params.contains(&whole).then_some(whole)) {
                roots.put_all(parts.fields.iter().map(|field| (*field, root)));
            }
        }
        roots
    }

    pub fn globals(&self) -> impl Iterator<Item = GlobalId> {
        self.body.all_exprs().filter_map(|expr| match expr {
            Expr::Global(global) | Expr::Intrinsic(Intrinsic::SetGlobal(global), _) => Some(*global),
            _ => None,
        })
    }

    pub fn externs(&self) -> impl Iterator<Item = ExternId> {
        self.body.all_exprs().filter_map(|expr| match expr {
            Expr::Intrinsic(Intrinsic::Extern(id), _) => Some(*id),
            _ => None,
        })
    }

    /// The types that it mentions, leaving out the variables that it no longer has.
    pub fn types(&self) -> Vec<Ty> {
        let bound = self.body.all().flat_map(|block| &block.statements).flat_map(|it| it.action.binds());
        self.params.iter().chain(bound).map(|var| self.locals[*var].ty).chain([self.result]).gather()
    }
}

impl Action {
    pub fn statement(self) -> Statement {
        Statement { action: self, dying: Vec::new(), calls_after: false }
    }

    /// The variables that it uses, apart from those in the body of a join.
    pub fn uses(&self) -> Vec<Var> {
        match self {
            Action::Let(_, expr) => variables(expr.args()).gather(),
            Action::Try(_, var) | Action::Unpack(var, _) => vec![*var],
            Action::Push(atom) => atom.as_var().into_iter().gather(),
            Action::Join { .. } => Vec::new(),
        }
    }

    pub fn binds(&self) -> &[Var] {
        match self {
            Action::Let(var, _) | Action::Try(var, _) => std::slice::from_ref(var),
            Action::Unpack(_, parts) => &parts.fields,
            Action::Join { params, .. } => params,
            Action::Push(_) => &[],
        }
    }
}

impl Tail {
    /// The variables that it uses, apart from those in its branches.
    pub fn uses(&self) -> Vec<Var> {
        match self {
            Tail::Return(expr) => variables(expr.args()).gather(),
            Tail::Continue(_, atoms) | Tail::Jump(_, atoms) => variables(atoms).gather(),
            Tail::If(atom, ..) | Tail::Switch(atom, ..) => atom.as_var().into_iter().gather(),
            Tail::Match(var, ..) => vec![*var],
            Tail::Unreachable => Vec::new(),
        }
    }

    pub fn branches(&self) -> Vec<&Block> {
        match self {
            Tail::If(_, yes, no) => vec![yes, no],
            Tail::Match(_, arms, rest) => arms.iter().map(|(_, arm)| arm).chain(rest.as_deref()).gather(),
            Tail::Switch(_, arms, rest) => arms.iter().map(|(_, arm)| arm).chain([&**rest]).gather(),
            _ => Vec::new(),
        }
    }

    pub fn branches_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Tail::If(_, yes, no) => vec![yes, no],
            Tail::Match(_, arms, rest) => {
                arms.iter_mut().map(|(_, arm)| arm).chain(rest.as_deref_mut()).gather()
            }
            Tail::Switch(_, arms, rest) => arms.iter_mut().map(|(_, arm)| arm).chain([&mut **rest]).gather(),
            _ => Vec::new(),
        }
    }
}

impl Block {
    pub fn new(statements: Vec<Statement>, tail: Tail) -> Block {
        Block { statements, tail, live: Live::default() }
    }

    /// This block and all those inside it, outermost first.
    pub fn all(&self) -> impl Iterator<Item = &Block> + Clone {
        let mut blocks = vec![self];
        let mut next = 0;
        while let Some(&block) = blocks.get(next) {
            blocks.put_all(block.statements.iter().filter_map(|statement| match &statement.action {
                Action::Join { body, .. } => Some(body),
                _ => None,
            }));
            blocks.put_all(block.tail.branches());
            next += 1;
        }
        blocks.into_iter()
    }

    pub fn all_exprs(&self) -> impl Iterator<Item = &Expr> {
        self.all().flat_map(Block::exprs)
    }

    /// What it and the blocks inside it call, other than by a jump.
    pub fn all_callees(&self) -> impl Iterator<Item = FunctionId> {
        self.all_exprs()
            .filter_map(|expr| if let Expr::Call(callee, _) = expr { Some(*callee) } else { None })
    }

    /// Where it and the blocks inside it go by a [`Tail::Continue`].
    pub fn all_jumps(&self) -> impl Iterator<Item = FunctionId> + Clone {
        self.all().filter_map(|block| if let Tail::Continue(to, _) = block.tail { Some(to) } else { None })
    }

    /// The variables that it uses, once for each use, leaving out the blocks inside it.
    pub fn uses(&self) -> impl Iterator<Item = Var> {
        self.statements.iter().flat_map(|statement| statement.action.uses()).chain(self.tail.uses())
    }

    /// The number of its statements and tails.
    pub fn size(&self) -> usize {
        self.all().map(|block| block.statements.len() + 1).sum()
    }

    pub fn count_uses(&self) -> FxHashMap<Var, usize> {
        let mut uses = FxHashMap::default();
        self.all().flat_map(Block::uses).for_each(|var| *uses.entry(var).or_default() += 1);
        uses
    }

    pub fn for_each_mut(&mut self, visit: &mut impl FnMut(&mut Block)) {
        visit(self);
        for statement in &mut self.statements {
            if let Action::Join { body, .. } = &mut statement.action {
                body.for_each_mut(visit);
            }
        }
        self.tail.branches_mut().into_iter().for_each(|branch| branch.for_each_mut(visit));
    }

    /// What this block takes apart, leaving out the blocks inside it.
    pub fn matches(&self) -> impl Iterator<Item = (Var, &Parts)> {
        let unpacked = self.statements.iter().filter_map(|statement| match &statement.action {
            Action::Unpack(var, parts) => Some((*var, parts)),
            _ => None,
        });
        let arms = if let Tail::Match(var, arms, _) = &self.tail { Some((var, arms)) } else { None };
        unpacked.chain(arms.into_iter().flat_map(|(var, arms)| arms.iter().map(|(parts, _)| (*var, parts))))
    }

    /// The expressions of this block, but not of those inside it.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let bound = self.statements.iter().filter_map(|statement| match &statement.action {
            Action::Let(_, expr) => Some(expr),
            _ => None,
        });
        bound.chain(if let Tail::Return(expr) = &self.tail { Some(expr) } else { None })
    }
}
