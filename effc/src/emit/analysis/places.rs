//! Finds the reads of cells and arrays that need not count what they read.
//!
//! - `m.(i).(j)`: the row is *lent*, if nothing writes to an array of that type before the function leaves or loops.
//! - `r := f !r`: the value is *taken*, and so may be unique, if every path overwrites it before anything
//!   reads a cell of that type. The cell holds its type's default in the meantime.

use std::ops::BitOr;

use super::layout::Layouts;
use super::recursion::Recursion;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Primitive, Purity};
use crate::emit::Target;
use crate::emit::tidy::{Functions, diverges};
use crate::emit::tree::{Action, Block, Function, Statement, Tail};
use crate::ir::{self, Atom, Expr, FunctionId, Intrinsic, Label, Summaries, Ty, Type, Var};

/// How many steps may lie between a read and the writes that let it take the value.
const FURTHEST_WRITE: usize = 200;
/// Through how many definitions two operands are compared.
const DEEPEST_OPERAND: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Clone,
    /// It may be lent, if its cell or array is borrowed.
    Lend,
    Take,
}

/// A set of types of cells and arrays, a bit each. In a program with very many, some share a bit.
type Kinds = u128;

/// The cells and arrays that some code uses.
#[derive(Clone, Copy, Default, PartialEq)]
struct Traffic {
    reads: Kinds,
    writes: Kinds,
    /// The writes that are in a loop or a recursion.
    repeated: Kinds,
}

impl BitOr for Traffic {
    type Output = Traffic;

    fn bitor(self, other: Traffic) -> Traffic {
        let (reads, writes) = (self.reads | other.reads, self.writes | other.writes);
        Traffic { reads, writes, repeated: self.repeated | other.repeated }
    }
}

pub struct Places {
    readings: FxHashMap<(FunctionId, Var), Reading>,
    /// For each type, the kinds that it may have any number of along a spine, and whose contents may be large.
    strung: FxHashMap<Ty, Kinds>,
    /// For each function, those of all such kinds to which it may write any number of times.
    filled: FxHashMap<FunctionId, Kinds>,
}

/// The cell, or the array and the index, that `expr` reads.
pub fn read_by(expr: &Expr) -> Option<&[Atom]> {
    match expr {
        Expr::Intrinsic(Intrinsic::ReadCell, place) | Expr::Primitive(Primitive::ArrayGet, place) => {
            Some(place)
        }
        _ => None,
    }
}

fn written_by(expr: &Expr) -> Option<&[Atom]> {
    match expr {
        Expr::Intrinsic(Intrinsic::WriteCell, atoms) | Expr::Primitive(Primitive::ArraySet, atoms) => {
            Some(&atoms[..atoms.len() - 1])
        }
        _ => None,
    }
}

impl Places {
    /// Also tells the `layouts` which types have to have a default.
    pub(in crate::emit) fn of(
        program: &ir::Program,
        functions: &Functions,
        layouts: &mut Layouts,
        recursion: &Recursion,
        target: Target,
    ) -> Places {
        let holds_pointers = |ty: &Ty| matches!(program.types[*ty], Type::Cell(item) | Type::Array(item) if !layouts[item].is_copy);
        let bits = (0..Kinds::BITS).cycle().map(|bit| 1 << bit);
        let kinds: FxHashMap<Ty, Kinds> = layouts.types().filter(holds_pointers).zip(bits).gather();
        let ids: Vec<FunctionId> = functions.keys().copied().gather();
        let targets = |id| functions[&id].body.all_callees().chain(functions[&id].body.all_jumps());
        let known = Summaries::solve(
            &ids,
            |id| targets(id).gather(),
            Traffic::default(),
            |known, id| {
                let own =
                    functions[&id].body.all_exprs().map(|expr| traffic(&kinds, known, &functions[&id], expr));
                let all =
                    own.chain(targets(id).map(|to| *known.of(to))).fold(Traffic::default(), BitOr::bitor);
                let repeats = targets(id).any(|to| recursion.is_recursive_call(id, to));
                Traffic { repeated: if repeats { all.writes } else { all.repeated }, ..all }
            },
        );
        let strung = strung_kinds(&program.types, layouts, &kinds);
        let any = strung.values().fold(0, BitOr::bitor);
        let filled = ids.into_iter().map(|id| (id, known.of(id).repeated & any)).gather();

        let mut readings = FxHashMap::default();
        for (&id, function) in functions {
            let may_unwind = !matches!(target, Target::Executable);
            let (definitions, fields, joins, found, overwritable) = Default::default();
            let mut search = Search {
                program,
                layouts,
                kinds: &kinds,
                known: &known,
                id,
                function,
                may_unwind,
                definitions,
                fields,
                joins,
                readings: found,
                overwritable,
            };
            search.block(&function.body, &mut FxHashMap::default());
            for (var, reading) in search.take_what_is_overwritten() {
                if reading == Reading::Take {
                    layouts.require_default(&program.types, function.locals[var].ty);
                }
                readings.insert((id, var), reading);
            }
        }
        Places { readings, strung, filled }
    }

    /// How the read that binds `var` gets its value.
    pub fn reading(&self, function: FunctionId, var: Var) -> Reading {
        self.readings.get(&(function, var)).copied().unwrap_or(Reading::Clone)
    }

    /// Whether a value of this type can grow without bound while `function` walks along it, as the head of a
    /// memoised stream does, or a list of buffers.
    pub fn fills(&self, function: FunctionId, ty: Ty) -> bool {
        self.filled[&function] & self.strung[&ty] != 0
    }

    pub fn fills_any(&self, function: FunctionId) -> bool {
        self.filled[&function] != 0
    }
}

fn strung_kinds(types: &ir::Types, layouts: &Layouts, kinds: &FxHashMap<Ty, Kinds>) -> FxHashMap<Ty, Kinds> {
    let (mut held, mut strung) = (FxHashMap::<Ty, Kinds>::default(), FxHashMap::<Ty, Kinds>::default());
    for component in ir::components(&Vec::from_iter(layouts.types()), |ty| types.parts(ty)) {
        let parts: Vec<Ty> = component.iter().flat_map(|member| types.parts(*member)).gather();
        let of_parts =
            |known: &FxHashMap<Ty, Kinds>| parts.iter().filter_map(|it| known.get(it)).fold(0, BitOr::bitor);
        let has_large_items = |ty: &&Ty| types.parts(**ty).iter().any(|item| layouts[*item].is_unbounded());
        let own = component.iter().filter(has_large_items).filter_map(|member| kinds.get(member));
        let all = own.fold(of_parts(&held), BitOr::bitor);
        for &member in &component {
            let is_recursive = layouts[member].is_recursive || matches!(types[member], Type::List(_));
            let has_spine = is_recursive && !types.is_stack_of_handlers(member);
            strung.insert(member, if has_spine { all } else { of_parts(&strung) });
            held.insert(member, all);
        }
    }
    strung
}

fn traffic(
    kinds: &FxHashMap<Ty, Kinds>,
    known: &Summaries<Traffic>,
    function: &Function,
    expr: &Expr,
) -> Traffic {
    let kinds = |atoms: &[Atom]| {
        atoms.iter().filter_map(|atom| kinds.get(&atom.ty(&function.locals))).fold(0, BitOr::bitor)
    };
    let (reads, writes) = match (expr, written_by(expr)) {
        (_, Some(place)) => (0, kinds(place)),
        (Expr::Call(callee, _), _) => return *known.of(*callee),
        // Rust may call Eff again.
        (Expr::Intrinsic(Intrinsic::Extern(_), _), _) => (Kinds::MAX, Kinds::MAX),
        // These remember or restore any number of cells.
        (
            Expr::Intrinsic(Intrinsic::SuspendRegion | Intrinsic::ResumeRegion | Intrinsic::CloseRegion, _),
            _,
        ) => (Kinds::MAX, Kinds::MAX),
        (Expr::Intrinsic(Intrinsic::ReadCell, atoms), _) => (kinds(atoms), 0),
        (Expr::Primitive(primitive, atoms), _) => match primitive.purity() {
            Purity::Pure => (0, 0),
            Purity::Reads => (kinds(atoms), 0),
            Purity::Writes => (kinds(atoms), kinds(atoms)),
        },
        _ => (0, 0),
    };
    Traffic { reads, writes, repeated: 0 }
}

/// The rest of a block.
type Rest<'a> = (&'a [Statement], &'a Tail);

/// A read of a value that has pointers.
#[derive(Clone, Copy)]
struct Read<'a> {
    var: Var,
    place: &'a [Atom],
    kind: Kinds,
    rest: Rest<'a>,
}

/// Goes through one function.
struct Search<'a> {
    program: &'a ir::Program,
    layouts: &'a Layouts,
    kinds: &'a FxHashMap<Ty, Kinds>,
    known: &'a Summaries<Traffic>,
    id: FunctionId,
    function: &'a Function,
    /// Whether a failure is a panic, after which the host may look at the cells.
    may_unwind: bool,
    definitions: FxHashMap<Var, &'a Expr>,
    /// For each field of a value, that value and which field it is.
    fields: FxHashMap<Var, (Var, usize, usize)>,
    /// What follows each join point.
    joins: FxHashMap<Label, Rest<'a>>,
    readings: FxHashMap<Var, Reading>,
    /// The reads after which something may write to their kind.
    overwritable: Vec<Read<'a>>,
}

impl<'a> Search<'a> {
    fn traffic(&self, expr: &Expr) -> Traffic {
        traffic(self.kinds, self.known, self.function, expr)
    }

    /// The kind of a place whose values have pointers.
    fn kind(&self, place: &[Atom]) -> Option<Kinds> {
        let ty = place[0].ty(&self.function.locals);
        self.kinds.get(&ty).copied()
    }

    /// Sorts the reads of a block, and gives what may be written from its start on. `ahead` has the same for
    /// the join points around it.
    fn block(&mut self, block: &'a Block, ahead: &mut FxHashMap<Label, Kinds>) -> Kinds {
        for (whole, parts) in block.matches() {
            let fields = parts.fields.iter().enumerate();
            self.fields.put_all(fields.map(|(position, field)| (*field, (whole, parts.variant, position))));
        }
        let mut writes = match &block.tail {
            Tail::Return(expr) => self.traffic(expr).writes,
            Tail::Jump(label, _) => ahead[label],
            // A jump to another function may be written as a call.
            Tail::Continue(target, _) if *target != self.id => self.known.of(*target).writes,
            tail => tail.branches().into_iter().fold(0, |all, branch| all | self.block(branch, ahead)),
        };
        for (position, statement) in block.statements.iter().enumerate().rev() {
            let rest = (&block.statements[position + 1..], &block.tail);
            match &statement.action {
                &Action::Let(var, ref expr) => {
                    self.definitions.insert(var, expr);
                    match read_by(expr).and_then(|place| Some((place, self.kind(place)?))) {
                        Some((_, kind)) if kind & writes == 0 => _ = self.readings.insert(var, Reading::Lend),
                        Some((place, kind)) => self.overwritable.push(Read { var, place, kind, rest }),
                        None => writes |= self.traffic(expr).writes,
                    }
                }
                Action::Join { label, body, .. } => {
                    self.joins.insert(*label, rest);
                    ahead.insert(*label, writes);
                    writes = self.block(body, ahead);
                }
                Action::Try(..) | Action::Unpack(..) | Action::Push(_) => {}
            }
        }
        writes
    }

    fn take_what_is_overwritten(mut self) -> FxHashMap<Var, Reading> {
        for read in std::mem::take(&mut self.overwritable) {
            let has_default = self.layouts[self.function.locals[read.var].ty].has_default;
            if has_default && self.is_overwritten(read) {
                self.readings.insert(read.var, Reading::Take);
            }
        }
        self.readings
    }

    /// Whether nobody could tell if the place were left with its default after the `read`.
    fn is_overwritten(&self, read: Read<'a>) -> bool {
        let default = self.layouts[self.function.locals[read.var].ty].default_variant;
        let overwrites = |expr| written_by(expr).is_some_and(|place| self.are_same(place, read.place, 0));
        let looks = |expr: &Expr| {
            let may_fail = matches!(expr, Expr::Call(..)) || diverges(self.program, expr);
            self.traffic(expr).reads & read.kind != 0 || self.may_unwind && may_fail
        };
        let start = |block: &'a Block| (&block.statements[..], &block.tail);
        let (mut paths, mut joined) = (vec![read.rest], FxHashSet::default());
        for _ in 0..FURTHEST_WRITE {
            match paths.pop() {
                None => return true,
                Some(([first, rest @ ..], tail)) => match &first.action {
                    Action::Let(_, expr) if overwrites(expr) => {}
                    Action::Let(_, expr) if looks(expr) => return false,
                    Action::Push(_) if self.may_unwind => return false,
                    Action::Try(..) => return false,
                    Action::Join { body, .. } => paths.push(start(body)),
                    Action::Let(..) | Action::Unpack(..) | Action::Push(_) => paths.push((rest, tail)),
                },
                Some(([], Tail::Return(expr)))
                    if overwrites(expr) || diverges(self.program, expr) && !looks(expr) => {}
                Some(([], Tail::Return(_) | Tail::Continue(..))) => return false,
                Some(([], Tail::Jump(label, _))) => {
                    paths.put_all(joined.insert(label).then(|| self.joins[label]))
                }
                // Where the value was the default, the place still has it.
                Some(([], Tail::Match(subject, arms, others))) if *subject == read.var => {
                    let changed = arms.iter().filter(|(parts, _)| Some(parts.variant) != default);
                    let variants = self.program.types.variant_count(self.function.locals[read.var].ty);
                    let only_default_is_left =
                        default.is_some() && variants == Some(changed.clone().count() + 1);
                    paths.put_all(changed.map(|(_, arm)| start(arm)));
                    paths.put_all(others.as_deref().filter(|_| !only_default_is_left).map(start));
                }
                Some(([], tail)) => paths.put_all(tail.branches().into_iter().map(start)),
            }
        }
        false
    }

    /// Whether the operands are sure to be equal, on a path that computes both.
    fn are_same(&self, left: &[Atom], right: &[Atom], depth: usize) -> bool {
        let is_same = |(left, right): (&Atom, &Atom)| match (left, right) {
            _ if left == right => true,
            (Atom::Var(left), Atom::Var(right)) => {
                depth < DEEPEST_OPERAND && self.is_same(*left, *right, depth + 1)
            }
            _ => false,
        };
        left.len() == right.len() && left.iter().zip(right).all(is_same)
    }

    fn is_same(&self, left: Var, right: Var, depth: usize) -> bool {
        if let (Some(left), Some(right)) = (self.fields.get(&left), self.fields.get(&right)) {
            return (left.1, left.2) == (right.1, right.2)
                && self.are_same(&[left.0.into()], &[right.0.into()], depth);
        }
        let (Some(first), Some(second)) = (self.definitions.get(&left), self.definitions.get(&right)) else {
            return false;
        };
        let is_same_operation = match (first, second) {
            (Expr::Global(first), Expr::Global(second)) => first == second,
            (Expr::Primitive(first, _), Expr::Primitive(second, _)) if first.purity() == Purity::Pure => {
                first == second
            }
            // Nothing writes to the place after either read.
            _ => [left, right].iter().all(|var| self.readings.get(var) == Some(&Reading::Lend)),
        };
        is_same_operation && self.are_same(first.args(), second.args(), depth)
    }
}
