//! The functions that walk, cut and rebuild the stack of handlers.

use super::machine::{Entry, Machine, Routine, new_cell, read_cells};
use crate::declarations::{Depth, Primitive};
use crate::ir::*;

/// An operation on its way to its handler.
struct Request {
    operation: OperationId,
    label: Atom,
    argument: Atom,
    location: Atom,
}

/// The fields of a handler's entry.
struct Parts {
    environment: Vec<Atom>,
    cells: Vec<Atom>,
    /// The continuation, if it holds one, and the rest of the stack.
    below: Vec<Atom>,
}

impl Parts {
    fn new(handler: &Handler, mut environment: Vec<Atom>) -> Self {
        let mut cells = environment.split_off(handler.environment.len());
        Parts { environment, below: cells.split_off(handler.state.len()), cells }
    }

    fn rest(&self) -> Atom {
        self.below[self.below.len() - 1].clone()
    }

    /// The environment and the current state.
    fn context(&self, program: &Program, b: &mut Builder) -> Vec<Atom> {
        [self.environment.clone(), read_cells(program, b, &self.cells)].concat()
    }
}

impl Machine<'_> {
    /// Gives each type of resumption its fields: the frames up to the nearest handler, the captured
    /// piece of the stack, and what is needed to put a deep handler back.
    pub fn define_resumptions(&mut self, program: &mut Program) {
        for &id in &self.plan.handlers {
            let handler = program.handlers[id].clone();
            self.entry(program, Entry::Handler(id));
            if handler.depth == Depth::Shallow {
                self.allow_link(program, self.result(handler.body));
            }
            for clause in &handler.clauses {
                let Form::General { resumption } = clause.form else { continue };
                let mut fields = Vec::new();
                if self.plan.capturing.contains(&clause.operation) {
                    fields = vec![
                        self.frames(program, program.operations[clause.operation].result).ty,
                        self.stack,
                    ];
                    fields.extend(handler.environment.iter().filter(|_| handler.depth == Depth::Deep));
                }
                program.types.add_variant(resumption, "captured".to_owned(), fields);
            }
        }
    }

    pub fn define_routines(&mut self, program: &mut Program) {
        let mut next = 0;
        while let Some((&routine, &id)) = self.routines.get_index(next) {
            next += 1;
            let mut builder = Builder::default();
            let b = &mut builder;
            let (name, result, tail) = match routine {
                Routine::Pop(value) => ("pop_handler".to_owned(), self.answer, self.pop(program, b, value)),
                Routine::Perform(operation) => {
                    let Operation { name, param, result, addressing, .. } =
                        program.operations[operation].clone();
                    let label =
                        b.param("label", if addressing == Addressing::Labelled { Ty::INT } else { Ty::UNIT });
                    let request = Request {
                        operation,
                        label,
                        argument: b.param("argument", param),
                        location: b.param("location", Ty::STR),
                    };
                    match self.plan.unwinding.contains(&operation) {
                        true => {
                            (format!("perform_{name}"), self.answer, self.unwind(program, b, id, &request))
                        }
                        false => {
                            (format!("perform_{name}"), result, self.call_in_place(program, b, id, &request))
                        }
                    }
                }
                Routine::Resume(handler, operation) => {
                    let name = format!("resume_{}", program.operations[operation].name);
                    (name, self.answer, self.resume(program, b, handler, operation))
                }
                Routine::Shift => {
                    ("shift".to_owned(), program.types.tuple(vec![self.stack; 2]), self.shift(program, b))
                }
                Routine::PushLinks => ("push_links".to_owned(), self.stack, self.join_links(program, b)),
                Routine::Discard => ("discard".to_owned(), self.stack, self.discard(program, b)),
                Routine::Reinstall => ("reinstall".to_owned(), self.stack, self.reinstall(program, b, id)),
            };
            program.functions[id] = builder.finish(name, Origin::default(), result, tail);
        }
    }

    /// A match on `stack`, with an arm for each entry that `build` has code for.
    fn each_entry(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        stack: &Atom,
        default: Option<Block>,
        mut build: impl FnMut(&mut Self, &mut Program, &mut Builder, Entry, Vec<Atom>) -> Option<Tail>,
    ) -> Tail {
        let mut arms = Vec::new();
        for (variant, (entry, fields)) in self.entries.clone().into_iter().enumerate() {
            let mut wanted = false;
            let arm = b.arm(variant, &fields, |b, fields| {
                build(self, program, b, entry, fields).inspect(|_| wanted = true).unwrap_or(Tail::Unreachable)
            });
            arms.extend(wanted.then_some(arm));
        }
        let default = default.filter(|_| arms.len() < self.entries.len());
        if arms.is_empty() && default.is_none() {
            Tail::Unreachable
        } else {
            Tail::Match(stack.var(), arms, default.map(Box::new))
        }
    }

    fn pop(&mut self, program: &mut Program, b: &mut Builder, ty: Ty) -> Tail {
        let (value, stack) = (b.param("value", ty), b.param("handlers", self.stack));
        self.each_entry(program, b, &stack, None, |this, program, b, entry, fields| match entry {
            Entry::Handler(id) => {
                let handler = program.handlers[id].clone();
                (this.plan.holds_continuation(&handler) && this.result(handler.body) == ty).then_some(())?;
                let parts = Parts::new(&handler, fields);
                let (k, rest) = (parts.below[0].clone(), parts.rest());
                Some(match handler.ending {
                    Ending::Value(clause) => this.jump(
                        program,
                        b,
                        clause,
                        [parts.environment, vec![value.clone()]].concat(),
                        rest,
                        k,
                    ),
                    Ending::Outcome { .. } => {
                        let state = read_cells(program, b, &parts.cells);
                        let outcome = b.normal(&mut program.types, &handler.outcome(), value.clone(), &state);
                        this.give(program, b, k, outcome, rest)
                    }
                })
            }
            Entry::Link => this.pop_link(program, b, &value, &fields[0], &fields[1]),
            Entry::Region(expected) if expected == ty => {
                b.intrinsic(Ty::UNIT, Intrinsic::CloseRegion, vec![fields[0].clone()]);
                Some(this.give(program, b, fields[1].clone(), value.clone(), fields[2].clone()))
            }
            _ => None,
        })
    }

    /// The default handler's result, if the operation can get that far.
    fn by_default(&self, program: &Program, request: &Request) -> Option<Expr> {
        let default = program.operations[request.operation]
            .default
            .filter(|_| self.plan.reaches_top(program, request.operation))?;
        Some(Expr::Call(default, vec![request.argument.clone(), request.location.clone()]))
    }

    /// A clause that is called in place sees only the handlers outside its own.
    fn call_in_place(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        itself: FunctionId,
        request: &Request,
    ) -> Tail {
        let stack = b.param("handlers", self.stack);
        self.each_entry(program, b, &stack, None, |this, program, b, entry, fields| {
            let Some(rest) = fields.last().cloned() else {
                return this.by_default(program, request).map(Tail::Return);
            };
            let outwards = Tail::call(
                itself,
                vec![request.label.clone(), request.argument.clone(), request.location.clone(), rest.clone()],
            );
            let Entry::Handler(id) = entry else { return Some(outwards) };
            let handler = program.handlers[id].clone();
            let Some(clause) = handler.clause(request.operation) else { return Some(outwards) };
            let parts = Parts::new(&handler, fields);
            Some(if_addressed(
                b,
                &handler,
                &parts,
                request,
                |_| outwards,
                |b| {
                    let args = [parts.context(program, b), vec![request.argument.clone()]].concat();
                    let (call, outcome) =
                        (this.call(program, b, clause.function, args, rest), handler.outcome_of([clause]));
                    if outcome.state.is_empty() {
                        return Tail::Return(call);
                    }
                    let given = b.bind(this.result(clause.function), call);
                    let mut given = b.spread(
                        &program.types,
                        &given,
                        &outcome.parts(program.operations[request.operation].result),
                    );
                    for (cell, state) in parts.cells.iter().zip(given.split_off(1)) {
                        b.intrinsic(Ty::UNIT, Intrinsic::WriteCell, vec![cell.clone(), state]);
                    }
                    Tail::value(given.remove(0))
                },
            ))
        })
    }

    fn unwind(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        itself: FunctionId,
        request: &Request,
    ) -> Tail {
        let result = program.operations[request.operation].result;
        let (stack, k) = (b.param("handlers", self.stack), b.param("k", self.frames(program, result).ty));
        let captured =
            self.plan.capturing.contains(&request.operation).then(|| b.param("captured", self.stack));
        let (pair, step) = match captured {
            Some(_) => (program.types.tuple(vec![self.stack; 2]), self.routine(program, Routine::Shift)),
            None => (self.stack, self.routine(program, Routine::Discard)),
        };
        let outwards = |program: &Program, b: &mut Builder| {
            let stepped =
                b.bind(pair, Expr::Call(step, [stack.clone()].into_iter().chain(captured.clone()).collect()));
            let mut stacks =
                if captured.is_some() { b.unpack(&program.types, &stepped) } else { vec![stepped] };
            stacks.insert(1, k.clone());
            Tail::call(
                itself,
                [vec![request.label.clone(), request.argument.clone(), request.location.clone()], stacks]
                    .concat(),
            )
        };
        let default = b.block(|b| outwards(program, b));
        self.each_entry(program, b, &stack, Some(default), |this, program, b, entry, fields| {
            if entry == Entry::Top {
                let Some(default) = this.by_default(program, request) else { return Some(Tail::Unreachable) };
                let value = b.bind(result, default);
                let Some(captured) = captured.clone() else { return Some(Tail::Unreachable) };
                let stack = b.bind(
                    this.stack,
                    Expr::Call(this.routine(program, Routine::Reinstall), vec![captured, stack.clone()]),
                );
                return Some(this.give(program, b, k.clone(), value, stack));
            }
            let Entry::Handler(id) = entry else { return None };
            let handler = program.handlers[id].clone();
            let (clause, parts) = (handler.clause(request.operation)?, Parts::new(&handler, fields));
            let Form::General { resumption } = clause.form else { return None };
            let other = b.block(|b| outwards(program, b));
            let splice = |b: &mut Builder| b.append(other);
            Some(if_addressed(b, &handler, &parts, request, splice, |b| {
                let mut fields: Vec<Atom> =
                    captured.iter().flat_map(|captured| [k.clone(), captured.clone()]).collect();
                fields.extend(
                    parts
                        .environment
                        .iter()
                        .filter(|_| captured.is_some() && handler.depth == Depth::Deep)
                        .cloned(),
                );
                let last = vec![request.argument.clone(), b.construct(resumption, 0, fields)];
                let args = [parts.context(program, b), last].concat();
                this.jump(program, b, clause.function, args, parts.rest(), parts.below[0].clone())
            }))
        })
    }

    fn resume(
        &mut self,
        program: &mut Program,
        b: &mut Builder,
        id: HandlerId,
        operation: OperationId,
    ) -> Tail {
        let handler = program.handlers[id].clone();
        let Some(Form::General { resumption }) = handler.clause(operation).map(|clause| clause.form) else {
            unreachable!("resumptions of missing clauses have been removed")
        };
        let (resumption, value) =
            (b.param("resumption", resumption), b.param("value", program.operations[operation].result));
        let (state, stack) = (b.params("state", &handler.state), b.param("handlers", self.stack));
        let answer = if handler.depth == Depth::Deep { handler.result } else { self.result(handler.body) };
        let k = b.param("k", self.frames(program, answer).ty);
        if !self.plan.capturing.contains(&operation) {
            return Tail::Unreachable;
        }
        let fields = b.unpack(&program.types, &resumption);
        let stack = match handler.depth {
            Depth::Deep => {
                self.push_handler(program, b, id, &[&fields[2..], &state].concat(), vec![k, stack])
            }
            Depth::Shallow => self.link(program, b, k, answer, stack),
        };
        let stack = b.bind(
            self.stack,
            Expr::Call(self.routine(program, Routine::Reinstall), vec![fields[1].clone(), stack]),
        );
        self.give(program, b, fields[0].clone(), value, stack)
    }

    /// Whether an operation that unwinds can pass `entry`.
    fn can_be_crossed(&self, program: &Program, entry: Entry) -> bool {
        match entry {
            Entry::Handler(id) => self.plan.holds_continuation(&program.handlers[id]),
            Entry::Link | Entry::Region(_) => true,
            Entry::Top | Entry::Suspended(_) => false,
        }
    }

    fn shift(&mut self, program: &mut Program, b: &mut Builder) -> Tail {
        let (stack, captured) = (b.param("handlers", self.stack), b.param("captured", self.stack));
        self.each_entry(program, b, &stack, None, |this, program, b, mut entry, mut fields| {
            this.can_be_crossed(program, entry).then_some(())?;
            let rest = std::mem::replace(fields.last_mut()?, captured.clone());
            if let Entry::Region(ty) = entry {
                fields[0] = b.intrinsic(
                    program.types.intern(Type::Snapshot),
                    Intrinsic::SuspendRegion,
                    vec![fields[0].clone()],
                );
                entry = Entry::Suspended(ty);
            }
            let captured = this.push(program, b, entry, fields);
            Some(Tail::value(b.pack(&mut program.types, vec![rest, captured])))
        })
    }

    fn discard(&mut self, program: &mut Program, b: &mut Builder) -> Tail {
        let stack = b.param("handlers", self.stack);
        self.each_entry(program, b, &stack, None, |this, program, b, entry, mut fields| {
            this.can_be_crossed(program, entry).then_some(())?;
            if let Entry::Region(_) = entry {
                b.intrinsic(Ty::UNIT, Intrinsic::CloseRegion, vec![fields[0].clone()]);
            }
            fields.pop().map(Tail::value)
        })
    }

    /// State held in place is copied here, so that each resumption starts from the captured state.
    fn reinstall(&mut self, program: &mut Program, b: &mut Builder, itself: FunctionId) -> Tail {
        let (captured, stack) = (b.param("captured", self.stack), b.param("handlers", self.stack));
        self.each_entry(program, b, &captured, None, |this, program, b, mut entry, mut fields| {
            match entry {
                Entry::Top => return Some(Tail::value(stack.clone())),
                Entry::Handler(id) if this.can_be_crossed(program, entry) => {
                    let handler = &program.handlers[id];
                    for cell in &mut fields[handler.environment.len()..][..handler.state.len()] {
                        let state = read_cells(program, b, std::slice::from_ref(cell)).remove(0);
                        *cell = new_cell(program, b, state);
                    }
                }
                Entry::Suspended(ty) => {
                    fields[0] = b.intrinsic(
                        program.types.intern(Type::Activation),
                        Intrinsic::ResumeRegion,
                        vec![fields[0].clone()],
                    );
                    entry = Entry::Region(ty);
                }
                Entry::Link => {
                    let stack = this.push_links(program, b, fields[0].clone(), stack.clone());
                    return Some(Tail::call(itself, vec![fields[1].clone(), stack]));
                }
                Entry::Handler(_) | Entry::Region(_) => return None,
            }
            let rest = std::mem::replace(fields.last_mut()?, stack.clone());
            Some(Tail::call(itself, vec![rest, this.push(program, b, entry, fields)]))
        })
    }
}

/// Ends a block with `ours` if the request is for this handler, and with `other` if not.
fn if_addressed(
    b: &mut Builder,
    handler: &Handler,
    parts: &Parts,
    request: &Request,
    other: impl FnOnce(&mut Builder) -> Tail,
    ours: impl FnOnce(&mut Builder) -> Tail,
) -> Tail {
    if handler.addressing == Addressing::Nearest {
        return ours(b);
    }
    let same = b.bind(
        Ty::BOOL,
        Expr::Primitive(Primitive::Equal, vec![parts.environment[0].clone(), request.label.clone()]),
    );
    b.branch(same, ours, other)
}
