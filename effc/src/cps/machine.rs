//! The types of the general tier, and the code for each effect in terms of them.
//!
//! The stack of handlers is a list, whose entries have a variant for each handler of the program. Each holds
//! the frames between it and the next, so capturing costs a step for each handler that is crossed,
//! however many calls lie between. A captured piece is the same list in reverse.

use super::plan::Plan;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::continuations::{Control, Frames, Next};
use crate::ir::*;

/// What a stack starts with. The rest of the stack counts as the last field of each but `Top`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Entry {
    Top,
    /// The environment, a cell for each part of the state, and perhaps a continuation.
    Handler(HandlerId),
    /// A tree of [links](super::links).
    Link,
    /// An activation and a continuation.
    Region(Ty),
    /// A snapshot and a continuation. It occurs only in a captured piece.
    Suspended(Ty),
}

/// A function that is defined once all the entries are known.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Routine {
    /// Gives a value to the top entry.
    Pop(Ty),
    Perform(OperationId),
    Resume(HandlerId, OperationId),
    /// Moves the top entry to a captured piece.
    Shift,
    /// Drops the top entry.
    Discard,
    /// Moves a captured piece back onto the stack.
    Reinstall,
    PushLinks,
    /// Takes a tree of links one step apart, onto the stack.
    OpenLinks,
    /// Gives a scope the region on top of the stack, and says whether there is one.
    ShareRegion,
}

/// The variants of the stack: it is empty, or has an entry and a rest.
pub const TOP: usize = 0;
pub const PUSHED: usize = 1;

/// The variant of every frame type that returns to the top entry of the stack.
pub const POP: usize = 0;

pub struct Machine<'p> {
    pub program: &'p mut Program,
    pub plan: &'p Plan,
    pub stack: Ty,
    pub entry_type: Ty,
    /// What converted code gives when it has run to its end.
    pub answer: Ty,
    /// The tree of links, and its variant for each type of value that a link's continuation expects.
    pub links: Ty,
    pub linked: FxHashMap<Ty, usize>,
    /// Its variant for a handler, if any is linked, and the operations and the values that those receive.
    pub linked_handler: Option<usize>,
    pub linked_operations: Dirt,
    pub linked_values: Vec<Ty>,
    pub entries: FxHashSet<Entry>,
    pub routines: FxHashMap<Routine, FunctionId>,
    pub frames: FxHashMap<Ty, Frames>,
    /// For each type of value with which a run can end, its frame and its variant of the answer.
    halts: FxHashMap<Ty, (usize, usize)>,
    /// The result of each function before conversion.
    pub results: FxHashMap<FunctionId, Ty>,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p mut Program, plan: &'p Plan) -> Self {
        let stack = program.types.declare("handlers", DataKind::Frames);
        let entry_type = program.types.declare("handler", DataKind::Entries);
        program.types.add_variant(stack, "top", Vec::new());
        program.types.add_variant(stack, "pushed", vec![entry_type, stack]);
        let answer = program.types.declare("answer", DataKind::Exits);
        let links = program.types.declare("links", DataKind::Frames);
        program.types.add_variant(links, "both", vec![links, links]);
        let results = plan.functions.iter().map(|&id| (id, program.functions[id].result)).gather();
        let (linked, entries, routines, frames, halts) = Default::default();
        Machine {
            program,
            plan,
            stack,
            entry_type,
            answer,
            links,
            linked,
            linked_handler: None,
            linked_operations: Dirt::new(),
            linked_values: Vec::new(),
            entries,
            routines,
            frames,
            halts,
            results,
        }
    }

    pub fn routine(&mut self, routine: Routine) -> FunctionId {
        *self.routines.entry(routine).or_insert_with(|| self.program.declare())
    }

    /// The stack that a `routine` makes by putting `piece` on `stack`.
    pub fn restack(&mut self, b: &mut Builder, routine: Routine, piece: Atom, stack: Atom) -> Atom {
        b.bind(self.stack, Expr::Call(self.routine(routine), vec![piece, stack]))
    }

    pub fn frames(&mut self, value: Ty) -> &Frames {
        if !self.frames.contains_key(&value) {
            let ty = self.program.types.declare("frame", DataKind::Frames);
            let (mut frames, pop) = (Frames::new(self.program, ty, value), self.routine(Routine::Pop(value)));
            frames.add(self.program, "return", Vec::new(), pop);
            self.frames.insert(value, frames);
        }
        &self.frames[&value]
    }

    pub fn entry(&mut self, entry: Entry) -> usize {
        if let Some(variant) = self.entries.get_index_of(&entry) {
            return variant;
        }
        let types = &mut self.program.types;
        let (name, mut fields, value) = match entry {
            Entry::Top => unreachable!("an empty stack has no entry"),
            Entry::Handler(id) => {
                let handler = &self.program.handlers[id];
                let cells = handler.state.iter().map(|&state| types.intern(Type::Cell(state)));
                let value = self.plan.holds_continuation(handler).then_some(handler.result);
                (handler.name.clone(), handler.environment.iter().copied().chain(cells).gather(), value)
            }
            Entry::Link => ("link".to_owned(), vec![self.links], None),
            Entry::Region(value) => ("region".to_owned(), vec![Ty::ACTIVATION], Some(value)),
            Entry::Suspended(value) => ("suspended".to_owned(), vec![Ty::SNAPSHOT], Some(value)),
        };
        fields.put_all(value.map(|value| self.frames(value).ty));
        self.entries.insert(entry);
        self.program.types.add_variant(self.entry_type, name, fields)
    }

    pub fn push(&mut self, b: &mut Builder, entry: Entry, mut fields: Vec<Atom>) -> Atom {
        let rest = fields.pop().expect("the last field is the rest of the stack");
        let entry = b.construct(self.entry_type, self.entry(entry), fields);
        b.construct(self.stack, PUSHED, vec![entry, rest])
    }

    pub fn top(&mut self, b: &mut Builder) -> Atom {
        b.construct(self.stack, TOP, Vec::new())
    }

    /// Pushes a handler's entry onto what is `below`. Its environment and state start the `args`.
    /// Gives the stack, the cells of the state, and the other arguments.
    pub fn install(
        &mut self,
        b: &mut Builder,
        id: HandlerId,
        args: &[Atom],
        below: &[Atom],
    ) -> (Atom, Vec<Atom>, Vec<Atom>) {
        let (environment, state, rest) = self.program.handlers[id].divide(args);
        let cells = self.new_cells(b, state);
        (self.push(b, Entry::Handler(id), [environment, &cells, below].concat()), cells, rest.to_vec())
    }

    /// Cells for a handler's state. They belong to no scope: resuming a piece copies them.
    pub fn new_cells(&mut self, b: &mut Builder, state: &[Atom]) -> Vec<Atom> {
        let cell = |value: &Atom| {
            let scope = b.intrinsic(Ty::SCOPE, Intrinsic::GlobalScope, Vec::new());
            let ty = self.program.types.intern(Type::Cell(b.type_of(value)));
            b.intrinsic(ty, Intrinsic::NewCell, vec![scope, value.clone()])
        };
        state.iter().map(cell).gather()
    }

    /// Ends a block by giving `value` to the continuation `k`.
    pub fn give(&mut self, b: &Builder, k: Atom, value: Atom, stack: Atom) -> Tail {
        Tail::call(self.frames(b.type_of(&value)).apply, vec![k, value, stack])
    }

    /// Ends a block by calling any function with the continuation `k`.
    pub fn jump(
        &mut self,
        b: &mut Builder,
        function: FunctionId,
        args: Vec<Atom>,
        stack: Atom,
        k: Atom,
    ) -> Tail {
        if self.plan.converted.contains(&function) {
            return Tail::call(function, [args, vec![stack, k]].concat());
        }
        let value = self.value_of(b, function, args, stack.clone());
        self.give(b, k, value, stack)
    }

    /// Ends a block by running the body of the entry on top of the stack.
    fn enter(&mut self, b: &mut Builder, body: FunctionId, args: Vec<Atom>, stack: Atom) -> Tail {
        let pop = b.construct(self.frames(self.results[&body]).ty, POP, Vec::new());
        self.jump(b, body, args, stack, pop)
    }

    /// Ends a block by running `body` in a region of the scope that starts the `args`. Whatever captures one region
    /// captures the one next to it too. So scopes that recursion nests share one, which is crossed in one step.
    fn region(&mut self, b: &mut Builder, body: FunctionId, args: &[Atom], stack: Atom, k: Atom) -> Tail {
        let (scope, args, ty) = (&args[0], &args[1..], self.results[&body]);
        let own = b.block(|b| {
            let activation = b.intrinsic(Ty::ACTIVATION, Intrinsic::OpenRegion, vec![scope.clone()]);
            self.entry(Entry::Suspended(ty));
            let stack = self.push(b, Entry::Region(ty), vec![activation, k.clone(), stack.clone()]);
            self.enter(b, body, args.to_vec(), stack)
        });
        if !self.plan.nested.contains(&Effect::Region(body)) {
            return b.append(own);
        }
        let is_shared = b.bind(
            Ty::BOOL,
            Expr::Call(self.routine(Routine::ShareRegion), vec![scope.clone(), stack.clone()]),
        );
        Tail::branch(is_shared, b.block(|b| self.jump(b, body, args.to_vec(), stack, k)), own)
    }

    /// A call of any function that does not unwind.
    pub fn call(&mut self, b: &mut Builder, function: FunctionId, mut args: Vec<Atom>, stack: Atom) -> Expr {
        if self.plan.converted.contains(&function) {
            return Expr::Atom(self.run(b, Expr::Call(function, args), self.results[&function], stack));
        }
        args.put_all(self.plan.takes_stack(function).then_some(stack));
        Expr::Call(function, args)
    }

    pub fn value_of(&mut self, b: &mut Builder, function: FunctionId, args: Vec<Atom>, stack: Atom) -> Atom {
        let call = self.call(b, function, args, stack);
        b.bind(self.results[&function], call)
    }

    /// Runs an expression that needs a continuation to its end, from code that has none.
    pub fn run(&mut self, b: &mut Builder, expr: Expr, ty: Ty, stack: Atom) -> Atom {
        let (frame, variant) = self.halt(ty);
        let k = b.construct(self.frames(ty).ty, frame, Vec::new());
        let Tail::Return(call) = self.transfer(b, expr, ty, &[stack], Next::Tail(k)) else {
            unreachable!("a transfer ends in a call")
        };
        let answer = b.bind(self.answer, call).var();
        b.choose(ty, |b, label| {
            Tail::Match(answer, vec![b.arm(variant, &[ty], |_, it| Tail::Jump(label, it))], None)
        })
    }

    fn halt(&mut self, ty: Ty) -> (usize, usize) {
        if !self.halts.contains_key(&ty) {
            let variant = self.program.types.add_variant(self.answer, "value", vec![ty]);
            let mut b = Builder::default();
            let (value, _) = (b.param("value", ty), b.param("handlers", self.stack));
            let answer = Tail::Return(Expr::Construct(self.answer, variant, vec![value]));
            let halt = self.program.helper(b, "halt", self.answer, answer);
            self.frames(ty);
            self.halts.insert(ty, (self.frames[&ty].add(self.program, "halt", Vec::new(), halt), variant));
        }
        self.halts[&ty]
    }

    /// The code for a call or an effect that does not suspend.
    pub fn direct(&mut self, b: &mut Builder, expr: Expr, stack: Atom) -> Expr {
        match expr {
            Expr::Call(function, args) => self.call(b, function, args, stack),
            Expr::Effect(Effect::Perform(operation), args) => {
                Expr::Call(self.routine(Routine::Perform(operation)), [args, vec![stack]].concat())
            }
            Expr::Effect(Effect::Handle(id), args) => {
                let (handler, (stack, cells, args)) =
                    (self.program.handlers[id].clone(), self.install(b, id, &args, &[stack]));
                let (value, state) =
                    (self.value_of(b, handler.body, args, stack), read_state(b, &handler, &cells));
                Expr::Atom(b.normal(&mut self.program.types, &handler.outcome(), value, &state))
            }
            _ => unreachable!("resumptions and regions suspend, and nothing else needs the stack"),
        }
    }
}

impl Control for Machine<'_> {
    fn program(&mut self) -> &mut Program {
        self.program
    }

    fn suspends(&self, expr: &Expr) -> bool {
        self.plan.suspends(self.program, expr)
    }

    fn transfer(&mut self, b: &mut Builder, expr: Expr, ty: Ty, context: &[Atom], next: Next) -> Tail {
        let stack = context[0].clone();
        let k = match next {
            Next::Tail(k) => k,
            Next::Then(rest) => {
                self.frames(ty);
                self.frames[&ty].push(self.program, b, rest)
            }
        };
        let (body, args, stack) = match expr {
            Expr::Call(function, args) => return self.jump(b, function, args, stack, k),
            Expr::Effect(Effect::Perform(operation), mut args) => {
                args.put_all([stack, k]);
                args.put_all(self.plan.capturing.contains(&operation).then(|| self.top(b)));
                return Tail::call(self.routine(Routine::Perform(operation)), args);
            }
            Expr::Effect(Effect::Resume(handler, operation), args) => {
                return Tail::call(
                    self.routine(Routine::Resume(handler, operation)),
                    [args, vec![stack, k]].concat(),
                );
            }
            Expr::Effect(Effect::Handle(id), args) => {
                let handler = self.program.handlers[id].clone();
                if self.plan.is_linked(self.program, id) {
                    let (environment, _, args) = handler.divide(&args);
                    (
                        handler.body,
                        args.to_vec(),
                        self.link_handler(b, id, [environment, &[k]].concat(), stack),
                    )
                } else {
                    let (stack, _, args) = self.install(b, id, &args, &[k, stack]);
                    (handler.body, args, stack)
                }
            }
            Expr::Effect(Effect::Region(body), args) => return self.region(b, body, &args, stack, k),
            _ => unreachable!("only calls and effects suspend"),
        };
        self.enter(b, body, args, stack)
    }
}

/// The state in the `cells` of a handler's entry.
pub fn read_state(b: &mut Builder, handler: &Handler, cells: &[Atom]) -> Vec<Atom> {
    cells
        .iter()
        .zip(&handler.state)
        .map(|(cell, &ty)| b.intrinsic(ty, Intrinsic::ReadCell, vec![cell.clone()]))
        .gather()
}
