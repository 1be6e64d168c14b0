//! The types of the general tier, and the code for each effect in terms of them.
//!
//! The stack of handlers is a list with a variant for each handler of the program. Each entry holds
//! the frames between it and the next, so capturing costs a step for each handler that is crossed,
//! however many calls lie between. A captured piece is the same list in reverse.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::links::Links;
use super::plan::Plan;
use crate::ir::continuations::{Control, Frames, Next};
use crate::ir::*;

/// A variant of the stack. The last field of each but `Top` is the rest of the stack.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Entry {
    Top,
    /// The environment, a cell for each part of the state, and perhaps a continuation.
    Handler(HandlerId),
    /// Some [`Links`].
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
}

/// The variant of every frame type that returns to the top entry of the stack.
pub const POP: usize = 0;

pub struct Machine<'p> {
    pub plan: &'p Plan,
    pub stack: Ty,
    /// What converted code gives when it has run to its end.
    pub answer: Ty,
    pub links: Links,
    pub entries: IndexMap<Entry, Vec<Ty>, FxBuildHasher>,
    pub routines: IndexMap<Routine, FunctionId, FxBuildHasher>,
    pub frames: IndexMap<Ty, Frames, FxBuildHasher>,
    /// For each type of value with which a run can end, its frame and its variant of the answer.
    halts: IndexMap<Ty, (usize, usize), FxBuildHasher>,
    /// The result of each function before conversion.
    results: IndexMap<FunctionId, Ty, FxBuildHasher>,
}

impl<'p> Machine<'p> {
    pub fn new(program: &mut Program, plan: &'p Plan) -> Self {
        let mut machine = Machine {
            plan,
            stack: program.types.declare("handlers".to_owned(), DataKind::Frames),
            answer: program.types.declare("answer".to_owned(), DataKind::Exits),
            links: Links::new(program),
            entries: IndexMap::default(),
            routines: IndexMap::default(),
            frames: IndexMap::default(),
            halts: IndexMap::default(),
            results: plan.functions.iter().map(|&id| (id, program.functions[id].result)).collect(),
        };
        machine.entry(program, Entry::Top);
        machine
    }

    pub fn result(&self, function: FunctionId) -> Ty {
        self.results[&function]
    }

    pub fn routine(&mut self, program: &mut Program, routine: Routine) -> FunctionId {
        *self.routines.entry(routine).or_insert_with(|| program.declare())
    }

    pub fn frames(&mut self, program: &mut Program, value: Ty) -> &mut Frames {
        if !self.frames.contains_key(&value) {
            let ty = program.types.declare("frame".to_owned(), DataKind::Frames);
            let (mut frames, pop) =
                (Frames::new(program, ty, value), self.routine(program, Routine::Pop(value)));
            frames.add(program, "return".to_owned(), Vec::new(), pop);
            self.frames.insert(value, frames);
        }
        &mut self.frames[&value]
    }

    pub fn entry(&mut self, program: &mut Program, entry: Entry) -> usize {
        if let Some(variant) = self.entries.get_index_of(&entry) {
            return variant;
        }
        let (name, mut fields, value) = match entry {
            Entry::Top => ("top".to_owned(), Vec::new(), None),
            Entry::Handler(id) => {
                let handler = program.handlers[id].clone();
                let cells = handler.state.iter().map(|&state| program.types.intern(Type::Cell(state)));
                let fields = handler.environment.iter().copied().chain(cells).collect();
                (
                    handler.name.clone(),
                    fields,
                    self.plan.holds_continuation(&handler).then_some(handler.result),
                )
            }
            Entry::Link => ("link".to_owned(), vec![self.links.ty], None),
            Entry::Region(value) => {
                ("region".to_owned(), vec![program.types.intern(Type::Activation)], Some(value))
            }
            Entry::Suspended(value) => {
                ("suspended".to_owned(), vec![program.types.intern(Type::Snapshot)], Some(value))
            }
        };
        fields.extend(value.map(|value| self.frames(program, value).ty));
        fields.extend((entry != Entry::Top).then_some(self.stack));
        self.entries.insert(entry, fields.clone());
        program.types.add_variant(self.stack, name, fields)
    }

    pub fn push(&mut self, program: &mut Program, b: &mut Builder, entry: Entry, fields: Vec<Atom>) -> Atom {
        b.construct(self.stack, self.entry(program, entry), fields)
    }

    pub fn top(&mut self, program: &mut Program, b: &mut Builder) -> Atom {
        self.push(program, b, Entry::Top, Vec::new())
    }

    /// Pushes a handler's entry, given its environment and state, and then what is `below`.
    pub fn push_handler(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        id: HandlerId,
        context: &[Atom],
        below: Vec<Atom>,
    ) -> Atom {
        let (environment, state) = context.split_at(program.handlers[id].environment.len());
        let cells: Vec<Atom> = state.iter().map(|state| new_cell(program, b, state.clone())).collect();
        self.push(program, b, Entry::Handler(id), [environment, &cells, &below].concat())
    }

    /// Ends a block by giving `value` to the continuation `k`.
    pub fn give(&mut self, program: &mut Program, b: &Builder, k: Atom, value: Atom, stack: Atom) -> Tail {
        Tail::call(self.frames(program, b.type_of(&value)).apply, vec![k, value, stack])
    }

    /// Ends a block by calling any function with the continuation `k`.
    pub fn jump(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        function: FunctionId,
        args: Vec<Atom>,
        stack: Atom,
        k: Atom,
    ) -> Tail {
        if self.plan.converted.contains(&function) {
            return Tail::call(function, [args, vec![stack, k]].concat());
        }
        let call = self.call(program, b, function, args, stack.clone());
        let value = b.bind(self.result(function), call);
        self.give(program, b, k, value, stack)
    }

    /// The value of a call of any function that does not unwind.
    pub fn call(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        function: FunctionId,
        mut args: Vec<Atom>,
        stack: Atom,
    ) -> Expr {
        if self.plan.converted.contains(&function) {
            return Expr::Atom(self.run(
                program,
                b,
                Expr::Call(function, args),
                self.result(function),
                stack,
            ));
        }
        args.extend(self.plan.takes_stack(function).then_some(stack));
        Expr::Call(function, args)
    }

    /// Runs an expression that needs a continuation to its end, from code that has none.
    pub fn run(&mut self, program: &mut Program, b: &mut Builder, expr: Expr, ty: Ty, stack: Atom) -> Atom {
        let (frame, variant) = self.halt(program, ty);
        let k = b.construct(self.frames(program, ty).ty, frame, Vec::new());
        let Tail::Return(call) = self.transfer(program, b, expr, ty, &[stack], Next::Tail(k)) else {
            unreachable!("a transfer ends in a call")
        };
        let answer = b.bind(self.answer, call);
        let take = |b: &mut Builder, label| {
            Tail::Match(answer.var(), vec![b.arm(variant, &[ty], |_, value| Tail::Jump(label, value))], None)
        };
        b.join(&[ty], take).remove(0)
    }

    fn halt(&mut self, program: &mut Program, ty: Ty) -> (usize, usize) {
        if !self.halts.contains_key(&ty) {
            let variant = program.types.add_variant(self.answer, "value".to_owned(), vec![ty]);
            let mut b = Builder::default();
            let (value, _) = (b.param("value", ty), b.param("handlers", self.stack));
            let halt = b.finish(
                "halt",
                Origin::default(),
                self.answer,
                Tail::Return(Expr::Construct(self.answer, variant, vec![value])),
            );
            let halt = program.functions.alloc(halt);
            let frame = self.frames(program, ty).add(program, "halt".to_owned(), Vec::new(), halt);
            self.halts.insert(ty, (frame, variant));
        }
        self.halts[&ty]
    }

    /// The code for an expression that does not suspend.
    pub fn direct(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        expr: Expr,
        ty: Ty,
        stack: Atom,
    ) -> Expr {
        match expr {
            Expr::Call(function, args) => self.call(program, b, function, args, stack),
            Expr::Effect(Effect::Perform(operation), args) => {
                Expr::Call(self.routine(program, Routine::Perform(operation)), [args, vec![stack]].concat())
            }
            Expr::Effect(Effect::Handle(id), mut context) => {
                let handler = program.handlers[id].clone();
                let args = context.split_off(handler.environment.len() + handler.state.len());
                let state = context.split_off(handler.environment.len());
                let cells: Vec<Atom> = state.into_iter().map(|state| new_cell(program, b, state)).collect();
                let stack =
                    self.push(program, b, Entry::Handler(id), [context, cells.clone(), vec![stack]].concat());
                let call = self.call(program, b, handler.body, args, stack);
                let (value, state) =
                    (b.bind(self.result(handler.body), call), read_cells(program, b, &cells));
                Expr::Atom(b.normal(&mut program.types, &handler.outcome(), value, &state))
            }
            Expr::Effect(Effect::Region(body), mut scope) => {
                let args = scope.split_off(1);
                if program.cells == Cells::Plain {
                    return self.call(program, b, body, args, stack);
                }
                let activation =
                    b.intrinsic(program.types.intern(Type::Activation), Intrinsic::OpenRegion, scope);
                let call = self.call(program, b, body, args, stack);
                let value = b.bind(ty, call);
                b.intrinsic(Ty::UNIT, Intrinsic::CloseRegion, vec![activation]);
                Expr::Atom(value)
            }
            expr => expr,
        }
    }
}

impl Control for Machine<'_> {
    fn suspends(&self, program: &Program, expr: &Expr) -> bool {
        self.plan.suspends(program, expr)
    }

    fn transfer(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        expr: Expr,
        ty: Ty,
        context: &[Atom],
        next: Next,
    ) -> Tail {
        let stack = context[0].clone();
        let k = match next {
            Next::Tail(k) => k,
            Next::Then(rest) => self.frames(program, ty).push(program, b, rest),
        };
        let (effect, mut args) = match expr {
            Expr::Effect(effect, args) => (effect, args),
            Expr::Call(function, args) => return self.jump(program, b, function, args, stack, k),
            _ => unreachable!("only calls and effects suspend"),
        };
        let (body, body_args, stack) = match effect {
            Effect::Perform(operation) => {
                args.extend([stack, k]);
                args.extend(self.plan.capturing.contains(&operation).then(|| self.top(program, b)));
                return Tail::call(self.routine(program, Routine::Perform(operation)), args);
            }
            Effect::Resume(handler, operation) => {
                return Tail::call(
                    self.routine(program, Routine::Resume(handler, operation)),
                    [args, vec![stack, k]].concat(),
                );
            }
            Effect::Handle(id) => {
                let handler = &program.handlers[id];
                let (body, body_args) =
                    (handler.body, args.split_off(handler.environment.len() + handler.state.len()));
                (body, body_args, self.push_handler(program, b, id, &args, vec![k, stack]))
            }
            Effect::Region(body) => {
                let body_args = args.split_off(1);
                let activation =
                    b.intrinsic(program.types.intern(Type::Activation), Intrinsic::OpenRegion, args);
                self.entry(program, Entry::Suspended(ty));
                (body, body_args, self.push(program, b, Entry::Region(ty), vec![activation, k, stack]))
            }
        };
        let pop = b.construct(self.frames(program, self.result(body)).ty, POP, Vec::new());
        self.jump(program, b, body, body_args, stack, pop)
    }
}

/// A cell for a handler's state. It belongs to no scope: resuming a piece copies it.
pub fn new_cell(program: &mut Program, b: &mut Builder, value: Atom) -> Atom {
    let scope = b.intrinsic(Ty::SCOPE, Intrinsic::GlobalScope, Vec::new());
    b.intrinsic(program.types.intern(Type::Cell(b.type_of(&value))), Intrinsic::NewCell, vec![scope, value])
}

pub fn read_cells(program: &Program, b: &mut Builder, cells: &[Atom]) -> Vec<Atom> {
    let read = |cell: &Atom| {
        let Type::Cell(content) = program.types[b.type_of(cell)] else {
            unreachable!("state is kept in cells")
        };
        b.intrinsic(content, Intrinsic::ReadCell, vec![cell.clone()])
    };
    cells.iter().map(read).collect()
}
