//! Decides which calls to inline.
//!
//! rustc inlines too, so the aim here is only to remove what it cannot: closures, frames and wrappers that
//! stand between an operation and its clause. A function is moved to its only call, or copied where the copy
//! is about as small as the call. So the program does not grow, and its Rust reads like its source.

use std::cmp::Reverse;
use std::hash::{Hash, Hasher};

use la_arena::ArenaMap;

use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

/// Sizes are in statements and tails. Copying any callee of up to 40 gained the benchmarks next to nothing,
/// and made some Rust a hundred times as long.
const TINY: usize = 4;
const SMALL: usize = 8;
/// Of a larger callee, it is not worth finding out how much the arguments leave.
const LARGEST_DECIDED: usize = 40;
/// The limit for a callee that hides a continuation or a handler's state from its caller.
const EXPOSING: usize = 400;
/// A callee is moved to its only call if it is this short, or if both together are not long.
const SHORT: usize = 20;
const LONG: usize = 80;
/// A function that is this large takes in no more but tiny ones, as rustc slows down on them.
const LARGEST_CALLER: usize = 2500;
/// A larger recursive group is a machine with many states, and not a loop.
const LARGEST_LOOP: usize = 4;
/// All the copies of one function in a loop, together.
const COPIED_INTO_LOOP: usize = 40;
const DEEPEST: usize = 12;

/// Which branch a value takes.
#[derive(Clone, Copy)]
pub enum Choice {
    Variant(usize),
    /// A boolean counts as 0 or 1.
    Number(i64),
    /// Any other literal.
    Constant,
}

/// A call, in a function that is being simplified.
pub struct Site<'s> {
    /// That function, and then those inlined into it around the call.
    pub stack: &'s [FunctionId],
    pub size: usize,
    /// What is known of each argument.
    pub known: Vec<Option<Choice>>,
    pub is_tail: bool,
    pub exposes: bool,
}

#[derive(Hash)]
struct Summary {
    size: usize,
    calls_itself: bool,
    /// Whether it branches on a variant, and can neither fail nor call anything.
    matches: bool,
    /// Whether it ends in a handler that gives a function, which its caller may apply to a state.
    awaits_state: bool,
    /// For each parameter, whether the function branches on it or takes it apart.
    inspects: Vec<bool>,
}

pub struct Inlining {
    summaries: FxHashMap<FunctionId, Summary>,
    mentions: FxHashMap<FunctionId, usize>,
    /// The recursive group of each function, and the number of its members.
    component: FxHashMap<FunctionId, (usize, usize)>,
    /// A function from each cycle of calls. These are never copied, so copying ends.
    loop_breakers: FxHashSet<FunctionId>,
    constants: ArenaMap<GlobalId, Atom>,
    read: FxHashSet<GlobalId>,
    /// Whether functions may still be copied for handlers.
    has_handlers: bool,
}

impl Inlining {
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        let mut inlining = Inlining {
            summaries: FxHashMap::default(),
            mentions: graph.mentions(),
            component: FxHashMap::default(),
            loop_breakers: FxHashSet::default(),
            constants: constants(program, graph),
            read: FxHashSet::default(),
            has_handlers: graph.exprs(program).any(|expr| expr.handler().is_some()),
        };
        program.entries.iter().for_each(|&entry| *inlining.mentions.entry(entry).or_default() += 1);
        graph.functions().for_each(|id| inlining.summarise(program, id));
        for (index, mut component) in graph.components().into_iter().enumerate() {
            inlining.component.put_all(component.iter().map(|&id| (id, (index, component.len()))));
            // The largest functions are the least worth inlining, so the search starts from those.
            component.arrange_by_key(|id| Reverse(inlining.summaries[id].size));
            let mut is_open = FxHashMap::default();
            for id in component {
                inlining.break_loops(program, graph, id, &mut is_open);
            }
        }
        inlining
    }

    /// A depth-first search of one recursive group, in which each back edge leads to a loop breaker.
    fn break_loops(
        &mut self,
        program: &Program,
        graph: &CallGraph,
        id: FunctionId,
        is_open: &mut FxHashMap<FunctionId, bool>,
    ) {
        match is_open.get(&id) {
            Some(true) => _ = self.loop_breakers.insert(id),
            None if self.summaries[&id].calls_itself => {}
            None if program.functions[id].origin.role != Role::Dispatch => {
                is_open.insert(id, true);
                for &callee in &graph.callees[&id] {
                    if self.shared_group(id, callee).is_some() {
                        self.break_loops(program, graph, callee, is_open);
                    }
                }
                is_open.insert(id, false);
            }
            _ => {}
        }
    }

    /// Takes note of the current body of a function.
    pub fn summarise(&mut self, program: &Program, id: FunctionId) {
        let function = &program.functions[id];
        let mut inspected = FxHashSet::default();
        for block in function.body.blocks().filter(|it| !matches!(it.tail, Tail::Return(_) | Tail::Jump(..)))
        {
            block.tail.for_each_operand(&mut |var| _ = inspected.insert(var));
        }
        for expr in function.body.exprs() {
            match expr {
                Expr::Call(callee, args) if program.functions[*callee].origin.role == Role::Dispatch => {
                    inspected.put_all(args[0].as_var())
                }
                Expr::Global(global) => _ = self.read.insert(*global),
                _ => {}
            }
        }
        let summary = Summary {
            size: function.body.size(),
            calls_itself: function
                .body
                .any_expr(|expr| matches!(expr, Expr::Call(callee, _) if *callee == id)),
            matches: function.body.blocks().any(|block| matches!(block.tail, Tail::Match(..)))
                && !function.body.any_expr(|expr| {
                    matches!(expr, Expr::Call(..) | Expr::Effect(..) | Expr::Intrinsic(Intrinsic::Fail, _))
                }),
            awaits_state: program.types.is_closure(function.result)
                && function.body.returns().any(|expr| expr.handler().is_some()),
            inspects: function.params.iter().map(|param| inspected.contains(param)).gather(),
        };
        self.summaries.insert(id, summary);
    }

    /// Hashes what is known about whatever `expr`, in `caller`, refers to.
    pub fn digest(&self, program: &Program, caller: FunctionId, expr: &Expr, hasher: &mut impl Hasher) {
        match *expr {
            Expr::Call(callee, _) => {
                let mentions = self.mentions.get(&callee).map(|&count| count.min(COPIED_INTO_LOOP));
                let role = program.functions[callee].origin.role;
                (self.summaries.get(&callee), mentions, role, role == Role::Stretch && self.has_handlers)
                    .hash(hasher);
                (self.shared_group(caller, callee), self.loop_breakers.contains(&callee)).hash(hasher);
            }
            Expr::Global(global) | Expr::Intrinsic(Intrinsic::SetGlobal(global), _) => {
                (self.constant(global), self.is_read(global)).hash(hasher);
            }
            _ => {}
        }
    }

    /// The size of the recursive group that both functions are in.
    fn shared_group(&self, first: FunctionId, second: FunctionId) -> Option<usize> {
        let group = self.component.get(&first)?;
        (self.component.get(&second) == Some(group)).then_some(group.1)
    }

    pub fn constant(&self, global: GlobalId) -> Option<Atom> {
        self.constants.get(global).cloned()
    }

    pub fn is_read(&self, global: GlobalId) -> bool {
        self.read.contains(&global)
    }

    /// How much the caller grows, if the call is to be inlined.
    pub fn decide(&mut self, program: &Program, callee: FunctionId, site: &Site) -> Option<usize> {
        let growth = self.growth(program, callee, site);
        let mentions = self.mentions.entry(callee).or_default();
        match (growth, site.stack.len()) {
            (Some(_), 1) => *mentions = mentions.saturating_sub(1),
            // This is a new copy of a call, so the callee no longer has just one.
            (None, 2..) if !site.stack[1..].iter().all(|inlined| self.mentions.get(inlined) == Some(&0)) => {
                *self.mentions.entry(callee).or_default() += 1;
            }
            _ => {}
        }
        growth
    }

    fn growth(&self, program: &Program, id: FunctionId, site: &Site) -> Option<usize> {
        let (summary, caller) = (self.summaries.get(&id)?, site.stack[0]);
        // A dispatch stays a bare match, so that it is cheap to inline, and the top level a list of phrases.
        if program.functions[caller].origin.role == Role::Dispatch || program.top_level() == caller {
            return None;
        }
        if site.stack.len() > DEEPEST {
            return None;
        }
        // Of a dispatch on a known closure or frame only one call is left, however many arms it has.
        if program.functions[id].origin.role == Role::Dispatch {
            return (site.known[0].is_some() && site.size < 2 * LARGEST_CALLER).then_some(1);
        }
        // Inlining recursion would only unroll it.
        if summary.calls_itself || site.stack.contains(&id) {
            return None;
        }
        let callee = &program.functions[id];
        let size = if summary.size <= LARGEST_DECIDED { size_at(callee, site) } else { summary.size };
        (size <= self.largest_callee(callee, id, site)).then_some(size - 1)
    }

    /// The size up to which `callee` is inlined at `site`. The first rule that applies decides: the
    /// limits on rustc's time, then what removes a handler, then what keeps loops finite, then speed.
    fn largest_callee(&self, callee: &Function, id: FunctionId, site: &Site) -> usize {
        // rustc's time grows faster than the size of a function.
        if site.size > LARGEST_CALLER {
            return if site.size > 2 * LARGEST_CALLER { 0 } else { TINY };
        }
        // A handler becomes direct only if every use of its continuation and its state is in sight.
        let summary = &self.summaries[&id];
        if site.exposes || summary.awaits_state {
            return EXPOSING;
        }
        // Moving a function to its only call copies nothing. One that a reader would look for is kept,
        // unless it is part of the caller's loop.
        let Origin { role, binder, span, .. } = callee.origin;
        let is_named =
            role == Role::Derived || binder.is_some() && !span.is_some_and(|span| span.in_library());
        let (group, mentions) = (self.shared_group(site.stack[0], id), self.mentions.get(&id).copied());
        let is_only_call = site.stack.len() == 1 && mentions == Some(1);
        if role == Role::Stretch {
            return if is_only_call && !self.has_handlers { LARGEST_CALLER } else { TINY };
        }
        if is_only_call && (!is_named || site.is_tail && group.is_some()) {
            // A loop that is one function is the fastest, however long it is.
            let closes_loop = site.is_tail && group.is_some_and(|members| members <= LARGEST_LOOP);
            return if closes_loop { LARGEST_CALLER } else { LONG.saturating_sub(site.size).max(SHORT) };
        }
        // Each cycle keeps one function, or copying would not end.
        if self.loop_breakers.contains(&id) {
            return 0;
        }
        // Copying the other members of a small cycle into that one makes it a plain loop.
        let all_copies = summary.size * mentions.unwrap_or(1).max(1);
        if group.is_some_and(|members| members <= LARGEST_LOOP) && all_copies <= COPIED_INTO_LOOP {
            return COPIED_INTO_LOOP;
        }
        // A copy of any other member of a cycle brings in more calls of it, so it has to be smaller.
        let is_decided =
            summary.inspects.iter().zip(&site.known).any(|(inspects, known)| *inspects && known.is_some());
        if self.component.get(&id).is_some_and(|&(_, members)| members > 1) {
            return if is_decided { TINY } else { TINY - 1 };
        }
        // The library's operators check their arguments. In place, a check can be decided, and its operation go.
        let is_operator = binder.is_some() && !is_named;
        // One that only matches would take several lines, and its call takes one.
        if is_operator && summary.matches && !is_decided {
            return 0;
        }
        if is_decided || is_operator { SMALL } else { TINY }
    }
}

/// The size of `callee` without the branches that the arguments at `site` rule out.
fn size_at(callee: &Function, site: &Site) -> usize {
    let known = |var: Var| site.known[callee.params.iter().position(|&param| param == var)?];
    let (mut size, mut pending) = (0, vec![&callee.body]);
    while let Some(block) = pending.pop() {
        for statement in &block.statements {
            size += usize::from(!matches!(statement, Statement::Unpack(_, var) if known(*var).is_some()));
            pending.put_all(if let Statement::Join { body, .. } = statement { Some(body) } else { None });
        }
        let mut choice = None;
        block.tail.for_each_operand(&mut |var| choice = known(var));
        let taken = match (&block.tail, choice) {
            (Tail::If(_, yes, no), Some(Choice::Number(truth))) => Some(if truth == 1 { &**yes } else { no }),
            (Tail::Switch(_, arms, default), Some(Choice::Number(key))) => {
                Some(arms.iter().find(|arm| arm.0 == key).map_or(&**default, |arm| &arm.1))
            }
            (Tail::Match(_, arms, default), Some(Choice::Variant(variant))) => {
                arms.iter().find(|arm| arm.variant == variant).map(|arm| &arm.body).or(default.as_deref())
            }
            _ => None,
        };
        size += usize::from(taken.is_none());
        pending.put_all(taken.map_or_else(|| block.tail.branches(), |taken| vec![taken]));
    }
    size
}

/// The globals that are only ever set to one literal. A definition with branches may set its global
/// in several places, and in several functions once it has been split at a continuation.
fn constants(program: &Program, graph: &CallGraph) -> ArenaMap<GlobalId, Atom> {
    let mut assigned = FxHashMap::<GlobalId, Vec<&Atom>>::default();
    for expr in graph.exprs(program) {
        if let Expr::Intrinsic(Intrinsic::SetGlobal(global), args) = expr {
            assigned.entry(*global).or_default().push(&args[0]);
        }
    }
    assigned.retain(|_, values| values.iter().all(|value| value.as_var().is_none() && *value == values[0]));
    assigned.into_iter().map(|(global, values)| (global, values[0].clone())).gather()
}
