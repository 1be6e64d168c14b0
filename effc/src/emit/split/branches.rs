//! Cuts the branches out of a function that is too long or too deep to read, longest first. Each piece is
//! named for the variant that leads to it.

use std::cmp::Reverse;
use std::mem::{replace, take};

use super::Splitter;
use crate::collections::Gather;
use crate::ir::{Arm, Atom, Block, Builder, Expr, Label, Statement, Tail};

/// These are [lengths](length).
const LONGEST: usize = 230;
/// Up to here, a loop that the source has written as one function stays whole.
const LONGEST_LOOP: usize = 400;
/// A piece that is shorter than this is not worth its signature.
const SHORTEST_PIECE: usize = 36;
/// A statement with so many operands takes one more line.
const WIDE: usize = 5;
/// What the pattern and the braces of an arm take, about.
const ARM: usize = 4;
/// In branches.
const DEEPEST: usize = 9;

#[derive(Clone, Copy, Default)]
struct Extent {
    size: usize,
    depth: usize,
}

/// A block that is directly inside another.
enum Inner {
    /// The body of the join at this position.
    Join(usize),
    Branch(usize),
}

/// That of a block, without those inside it.
fn own_length(block: &Block) -> usize {
    let wrapped = |width: usize| 2 * (width.min(4 * WIDE) / WIDE);
    let statement = |statement: &Statement| match statement {
        // These are mostly nested in their uses.
        Statement::Let(_, expr @ (Expr::Construct(..) | Expr::Primitive(..))) => {
            1 + wrapped(expr.args().len())
        }
        Statement::Let(_, expr) => 2 + wrapped(expr.args().len()),
        Statement::Unpack(fields, _) => 2 + wrapped(fields.len()),
        Statement::Join { .. } => 4,
    };
    let arm = |arm: &Arm| 2 + 2 * arm.fields.len().min(2) + wrapped(arm.fields.len());
    let tail = match &block.tail {
        Tail::Return(expr) => 2 + wrapped(expr.args().len()),
        Tail::Match(_, arms, _) => 2 + arms.iter().map(arm).sum::<usize>(),
        Tail::If(..) | Tail::Switch(..) => 4,
        Tail::Jump(..) | Tail::Unreachable => 2,
    };
    tail + block.statements.iter().map(statement).sum::<usize>()
}

/// About twice the lines of its Rust.
fn length(block: &Block) -> usize {
    block.blocks().map(own_length).sum()
}

impl Splitter {
    pub fn outline_branches(&mut self, body: &mut Block) {
        self.whole_loop = self.function().origin.binder.map(|_| self.id);
        if body.size() > DEEPEST && self.shorten(body).size > LONGEST + LONGEST / 8 {
            self.lift_joins(body);
            if self.shorten(body).size > LONGEST_LOOP {
                self.whole_loop = None;
                self.lift_joins(body);
                self.shorten(body);
            }
        }
    }

    /// Replaces the jumps out of long joins by tail calls of what follows them, so that their branches can be cut out.
    fn lift_joins(&mut self, block: &mut Block) {
        let is_long = |statement: &Statement| match statement {
            Statement::Join { body, .. } => length(body) > LONGEST / 2 && !statement.falls_through(),
            _ => false,
        };
        while let Some(position) = block.statements.iter().rposition(is_long) {
            let mut rest =
                Block { statements: block.statements.split_off(position + 1), tail: take(&mut block.tail) };
            if rest.jumps_out() || self.goes_round(&rest) {
                block.end_with(rest);
                break;
            }
            let call = match rest.tail.expr() {
                Some(expr) if rest.statements.is_empty() => expr.clone(),
                _ => self.outline_as("rest", take(&mut rest), self.function().result),
            };
            let Some(Statement::Join { label, params, mut body }) = block.statements.pop() else {
                unreachable!("the statement is a join")
            };
            Builder::default().replace_jumps(&mut body, label, |_, values| {
                let mut call = call.clone();
                for arg in call.args_mut() {
                    let place = params.iter().position(|&param| *arg == param.into());
                    place.into_iter().for_each(|place| arg.clone_from(&values[place]));
                }
                Tail::Return(call)
            });
            block.end_with(body);
        }
        block.tail.branches_mut().into_iter().for_each(|branch| self.lift_joins(branch));
    }

    /// Works from the inside out. Gives what is left of `block`.
    fn shorten(&mut self, block: &mut Block) -> Extent {
        let mut inner = Vec::new();
        for (position, statement) in block.statements.iter_mut().enumerate() {
            if let Statement::Join { body, .. } = statement {
                inner.push((Inner::Join(position), self.shorten(body)));
            }
        }
        for (position, branch) in block.tail.branches_mut().into_iter().enumerate() {
            inner.push((Inner::Branch(position), self.shorten(branch)));
        }
        let mut size = own_length(block) + inner.iter().map(|(_, it)| it.size).sum::<usize>();
        inner.sort_by_key(|(_, extent)| Reverse(extent.size));
        for (place, extent) in &mut inner {
            let is_in_the_way = size > LONGEST && extent.size >= SHORTEST_PIECE || extent.depth >= DEEPEST;
            if is_in_the_way && self.outline_inner(block, place) {
                size -= extent.size;
                *extent = Extent::default();
            }
        }
        size -= self.outline_arms(block, size);
        Extent { size, depth: inner.iter().map(|(_, extent)| extent.depth + 1).max().unwrap_or(0) }
    }

    /// Gives whether it could.
    fn outline_inner(&mut self, block: &mut Block, place: &Inner) -> bool {
        match *place {
            Inner::Branch(position) => {
                let title = match &block.tail {
                    Tail::Match(var, arms, _) if position < arms.len() => self
                        .program
                        .types
                        .variant_name(self.function().locals[*var].ty, arms[position].variant),
                    _ => "rest",
                };
                let (title, branch) = (title.to_owned(), block.tail.branches_mut().swap_remove(position));
                self.outline_whole(&title, branch)
            }
            Inner::Join(position) => match &mut block.statements[position] {
                Statement::Join { body, .. } => self.outline_whole("part", body),
                _ => unreachable!("the statement is a join"),
            },
        }
    }

    /// Replaces a block that only returns by a tail call, and one that only jumps to one label by a call and a jump.
    fn outline_whole(&mut self, title: &str, block: &mut Block) -> bool {
        let Some(label) = block.free_labels().next() else {
            if self.goes_round(block) {
                return false;
            }
            let (body, result) = (replace(block, Tail::Unreachable.into()), self.function().result);
            *block = Tail::Return(self.outline_as(title, body, result)).into();
            return true;
        };
        let only_jumps = block.returns().next().is_none() && block.free_labels().all(|other| other == label);
        if only_jumps {
            let body = replace(block, Tail::Unreachable.into());
            *block = self.outline_jumping(title, body, label);
        }
        only_jumps
    }

    /// Whether `block` is part of a loop that the source has written as one function. With its arms apart,
    /// an evaluator could not borrow its term and its environment, and would run 1.6 times the instructions.
    fn goes_round(&self, block: &Block) -> bool {
        let is_again =
            |expr: &Expr| matches!(expr, Expr::Call(callee, _) if Some(*callee) == self.whole_loop);
        block.returns().any(is_again)
    }

    fn outline_jumping(&mut self, title: &str, mut body: Block, label: Label) -> Block {
        let passed = body.jumps_to(label).next().expect("the label is free in the block");
        let types: Vec<_> = passed.iter().map(|atom| atom.ty(&self.function().locals)).gather();
        let ty = self.program.types.tuple(types.clone());
        body.for_each_block_mut(&mut |block| match &block.tail {
            Tail::Jump(target, atoms) if *target == label => {
                block.tail = match &atoms[..] {
                    [only] => Tail::value(only.clone()),
                    _ => Tail::Return(Expr::Construct(ty, 0, atoms.clone())),
                }
            }
            _ => {}
        });
        let (result, call) = (self.temporary(ty), self.outline_as(title, body, ty));
        let (mut statements, mut values) = (vec![Statement::Let(result, call)], vec![result]);
        if types.len() != 1 {
            values = types.into_iter().map(|ty| self.temporary(ty)).gather();
            statements.push(Statement::Unpack(values.clone(), result));
        }
        Block { statements, tail: Tail::Jump(label, values.into_iter().map(Atom::Var).gather()) }
    }

    /// Moves the later arms of a match that is long although its arms are short. Gives how much has gone.
    fn outline_arms(&mut self, block: &mut Block, size: usize) -> usize {
        let mut gone = 0;
        while size.saturating_sub(gone) > LONGEST + LONGEST / 8
            && let Tail::Match(var, arms, default) = &mut block.tail
        {
            let (mut first, mut moved) = (arms.len(), 0);
            while first > 1 && moved < LONGEST {
                first -= 1;
                moved += length(&arms[first].body) + ARM;
            }
            let mut later = arms[first..].iter().map(|arm| &arm.body).chain(default.as_deref());
            if arms.len() - first < 2 || later.any(|body| body.jumps_out() || self.goes_round(body)) {
                break;
            }
            gone += moved;
            let later = Tail::Match(*var, arms.split_off(first), default.take()).into();
            *default =
                Some(Box::new(Tail::Return(self.outline_as("others", later, self.function().result)).into()));
        }
        gone.min(size)
    }
}
