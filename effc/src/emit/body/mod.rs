//! Writes the code of a [group](Group) of functions, in one walk over each, and moves each value at its
//! last use.
//!
//! This file walks blocks and statements. [`members`] puts the functions of a group together,
//! [`expressions`] and [`primitives`] write values, [`control`] and [`jumps`] write how a block ends,
//! [`ownership`] takes values apart and drops them, and [`bindings`] names the variables.
//!
//! Rust declares a variable as `mut` or as unused, and a loop with its label, before the code that shows
//! which it is. So a group is written twice, and the second pass declares what the first has found.
//! Nothing that decides which bindings are made may differ between the passes.

mod bindings;
mod control;
mod expressions;
mod jumps;
mod members;
mod ownership;
mod primitives;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Lifetime;

use self::bindings::{Bindings, Mode, Scope};
use self::expressions::Pending;
use self::jumps::{Join, Target};
use super::Emitter;
use super::analysis::borrowing::{Lasts, Usage};
use super::analysis::groups::Group;
use super::code::Sequence;
use super::functions::{BaseCases, Param};
use super::names::{Namer, ident};
use super::tree::{self, Action, Block, Live, Statement};
use crate::collections::{FxHashMap, FxHashSet};
use crate::ir::{FunctionId, Label, Ty, Var};

/// What the jumps back to the start of a member have needed in a pass.
#[derive(Default)]
struct Loops {
    /// The members that are jumped back to.
    heads: FxHashSet<FunctionId>,
    /// The parameters that such a jump sets, and those of them that it sets through an anchor.
    assigned: FxHashSet<(FunctionId, Var)>,
    anchored: FxHashSet<Var>,
}

struct Writer<'a> {
    // Of the whole group.
    emitter: &'a Emitter<'a>,
    group: &'a Group,
    base_cases: Option<&'a BaseCases>,
    /// The parameters that those borrow, though the whole function owns them.
    lent: &'a [Var],
    bindings: Bindings,
    labels: FxHashMap<Target, Lifetime>,
    label_names: Namer,
    /// The variable for the list that is being built, and whether anything reads it.
    list: Ident,
    passes_list: bool,
    /// The [anchor](super::analysis::borrowing::Usage::may_have_anchor) of each parameter that may have one.
    anchors: FxHashMap<Var, Ident>,
    loops: Loops,
    loops_of_first_pass: Loops,

    // Of the member that is being written.
    id: FunctionId,
    function: &'a tree::Function,
    /// How often it uses each variable.
    uses: FxHashMap<Var, usize>,
    /// Its arrays that need no count even while they are lent.
    rows: FxHashSet<Var>,
    /// Whether it makes a recursive call other than by a jump.
    recurses: bool,
    /// What the source calls its variables.
    source_names: FxHashSet<&'a str>,
    /// The members that enclose it, and itself, with their parameters.
    enclosing: Vec<(FunctionId, Scope)>,
    joins: FxHashMap<Label, Join>,

    // Of the block that is being written, at the point that has been reached.
    scope: Scope,
    live: Live,
    pending: Vec<Pending>,
    out: Sequence,
}

/// The parameters and the body of a group's Rust function, or of the one for its `base_cases`.
pub fn write(
    emitter: &Emitter,
    group: &Group,
    base_cases: Option<&BaseCases>,
    lent: &[Var],
) -> (Vec<Param>, Sequence) {
    let pass = |loops_of_first_pass, used| {
        let mut bindings = Bindings::new(emitter.mentioned_by(group), used);
        let list =
            if group.builds_list { bindings.reserve("front", &Scope::default()) } else { ident("front") };
        Writer {
            emitter,
            group,
            base_cases,
            lent,
            list,
            passes_list: false,
            bindings,
            labels: FxHashMap::default(),
            label_names: Namer::default(),
            anchors: FxHashMap::default(),
            loops: Loops::default(),
            loops_of_first_pass,
            id: group.head,
            function: &emitter.functions[&group.head],
            uses: FxHashMap::default(),
            rows: FxHashSet::default(),
            recurses: false,
            source_names: FxHashSet::default(),
            enclosing: Vec::new(),
            joins: FxHashMap::default(),
            scope: Scope::default(),
            live: Live::default(),
            pending: Vec::new(),
            out: Sequence::default(),
        }
    };
    let mut first = pass(Loops::default(), FxHashSet::default());
    first.whole_group();
    pass(first.loops, first.bindings.used).whole_group()
}

impl<'a> Writer<'a> {
    /// Writes a block on its own, starting with what `prologue` writes. Falling off its end goes to `exit`.
    fn nested(&mut self, block: &'a Block, exit: Target, prologue: impl FnOnce(&mut Self)) -> Sequence {
        let live = std::mem::replace(&mut self.live, block.live.clone());
        let outer = (std::mem::take(&mut self.out), self.scope.clone(), live);
        prologue(self);
        // What only the other branches use dies on entering this one.
        self.settle(self.scope.variables());
        block.statements.iter().for_each(|statement| self.statement(statement));
        self.out.end = self.tail(&block.tail, exit);
        self.flush();
        self.out.length += 1;
        let sequence = std::mem::take(&mut self.out);
        (self.out, self.scope, self.live) = outer;
        self.out.length += sequence.length;
        sequence
    }

    fn statement(&mut self, Statement { action, dying, calls_after }: &'a Statement) {
        // From here on `live` is what follows the statement, so an operand that is not in it can move.
        self.live.vars.extend(action.binds());
        dying.iter().for_each(|var| _ = self.live.vars.remove(var));
        self.live.calls = *calls_after;
        match action {
            Action::Let(var, expr) => {
                let value = self.expr(expr, Some(*var));
                self.define(*var, value, dying);
            }
            Action::Try(var, result) => {
                let value = self.propagate(*result);
                self.define(*var, value, dying);
            }
            Action::Unpack(var, parts) => self.unpack(*var, parts),
            Action::Push(item) => {
                let (item, list) = (self.owned(item), self.list.clone());
                self.passes_list = true;
                self.emit(quote!(#list.push(#item);));
            }
            // Any variable may die in its body, so it settles them all itself.
            Action::Join { label, params, body, after } => return self.join(*label, params, body, after),
        }
        self.settle(dying.clone());
    }

    /// Adds a statement, after those that are [pending](Pending).
    fn emit(&mut self, statement: TokenStream) {
        self.flush();
        self.out.statements.push(statement);
        self.out.length += 1;
    }

    fn ty(&self, var: Var) -> Ty {
        self.function.locals[var].ty
    }

    /// How a parameter of the function or of a join, or the result of an expression, is held.
    fn mode(&self, var: Var) -> Mode {
        match self.usage(var) {
            _ if self.emitter.types.is_copy(self.ty(var)) => Mode::Copied,
            Usage { is_borrowed: false, .. } => Mode::Owned,
            Usage { lasts: Lasts::Loan, .. } => Mode::Lent,
            _ => Mode::Borrowed,
        }
    }

    fn usage(&self, var: Var) -> Usage {
        let usage = self.emitter.borrowing.usage(self.id, var);
        Usage { is_borrowed: usage.is_borrowed || self.lent.contains(&var), ..usage }
    }

    /// Whether `var` should be dropped before a call if it is dead. A string only matters if there is one
    /// in each frame of a recursion.
    fn is_heavy(&self, var: Var) -> bool {
        let layout = &self.emitter.types.layouts[self.ty(var)];
        if self.recurses { layout.is_unbounded() } else { layout.is_deep }
    }
}
