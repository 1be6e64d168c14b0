//! The functions that walk, cut and rebuild the stack of handlers.

use super::machine::{Entry, Machine, PUSHED, Routine, TOP, read_state};
use crate::collections::{Fill, Gather};
use crate::declarations::{Depth, Primitive};
use crate::ir::*;

/// An operation on its way to its handler.
struct Request {
    operation: OperationId,
    label: Atom,
    argument: Atom,
    location: Atom,
}

impl Machine<'_> {
    /// Gives each type of resumption its fields: the frames up to the nearest handler, the captured
    /// piece of the stack, and what is needed to put a deep handler back.
    pub fn define_resumptions(&mut self) {
        for &id in &self.plan.handlers {
            let handler = self.program.handlers[id].clone();
            self.entry(Entry::Handler(id));
            if handler.depth == Depth::Shallow {
                self.allow_link(self.results[&handler.body]);
            }
            if self.plan.is_linked(self.program, id) {
                self.allow_linked_handler(&handler);
            }
            for &Clause { operation, form, .. } in &handler.clauses {
                let Form::General { resumption } = form else { continue };
                let mut fields = Vec::new();
                if self.plan.capturing.contains(&operation) {
                    fields = vec![self.frames(self.program.operations[operation].result).ty, self.stack];
                    fields.extend(handler.environment.iter().filter(|_| handler.depth == Depth::Deep));
                }
                self.program.types.add_variant(resumption, "captured", fields);
            }
        }
    }

    pub fn define_routines(&mut self) {
        let mut next = 0;
        while let Some((&routine, &id)) = self.routines.get_index(next) {
            next += 1;
            let mut builder = Builder::default();
            let b = &mut builder;
            let (name, result, tail) = match routine {
                Routine::Pop(value) => ("pop_handler".to_owned(), self.answer, self.pop(b, value)),
                Routine::Perform(operation) => {
                    let declared = self.program.operations[operation].clone();
                    let (label, argument) =
                        (b.param("label", declared.label()), b.param("argument", declared.param));
                    let request =
                        Request { operation, label, argument, location: b.param("location", Ty::STR) };
                    let name = format!("perform_{}", declared.name);
                    match self.plan.unwinding.contains(&operation) {
                        true => (name, self.answer, self.unwind(b, &request)),
                        false => (name, declared.result, self.call_in_place(b, &request)),
                    }
                }
                Routine::Resume(handler, operation) => {
                    let name = format!("resume_{}", self.program.operations[operation].name);
                    (name, self.answer, self.resume(b, handler, operation))
                }
                Routine::Shift => ("shift".to_owned(), self.pair_of_stacks(), self.shift(b)),
                Routine::PushLinks => ("push_links".to_owned(), self.stack, self.push_links(b)),
                Routine::OpenLinks => ("open_links".to_owned(), self.stack, self.open_links(b)),
                Routine::ShareRegion => ("share_region".to_owned(), Ty::BOOL, self.share_region(b)),
                Routine::Discard => ("discard".to_owned(), self.stack, self.discard(b)),
                Routine::Reinstall => ("reinstall".to_owned(), self.stack, self.reinstall(b)),
            };
            self.program.functions[id] = builder.finish(name, Origin::default(), result, tail);
        }
    }

    fn pair_of_stacks(&mut self) -> Ty {
        self.program.types.tuple(vec![self.stack; 2])
    }

    /// A match on `stack`, with an arm for each entry that `build` has code for. What is done `otherwise`, with
    /// the entry and the rest of the stack, is written once for all the others.
    pub(super) fn each_entry(
        &mut self,
        b: &mut Builder,
        stack: &Atom,
        mut build: impl FnMut(&mut Self, &mut Builder, Entry, Vec<Atom>) -> Option<Tail>,
        otherwise: impl FnOnce(&mut Self, &mut Builder, Atom, Atom) -> Option<Tail>,
    ) -> Tail {
        let top = wanted_arm(b, TOP, &[], |b, fields| build(self, b, Entry::Top, fields));
        let pushed = wanted_arm(b, PUSHED, &[self.entry_type, self.stack], |b, parts| {
            let (first, rest, mut arms) = (&parts[0], &parts[1], Vec::new());
            for (variant, entry) in self.entries.clone().into_iter().enumerate() {
                let types = self.program.types.fields(self.entry_type, variant);
                let with_rest = |b: &mut Builder, fields: Vec<Atom>| {
                    build(self, b, entry, [fields, vec![rest.clone()]].concat())
                };
                arms.put_all(wanted_arm(b, variant, &types, with_rest));
            }
            let is_partial = arms.len() < self.entries.len();
            let others =
                |b: &mut Builder, _| is_partial.then(|| otherwise(self, b, first.clone(), rest.clone()))?;
            match wanted_arm(b, 0, &[], others).map(|arm| arm.body) {
                default if arms.is_empty() => default.map(|default| b.append(default)),
                default => Some(Tail::Match(first.var(), arms, default.map(Box::new))),
            }
        });
        let arms: Vec<Arm> = top.into_iter().chain(pushed).gather();
        if arms.is_empty() { Tail::Unreachable } else { Tail::Match(stack.var(), arms, None) }
    }

    fn pop(&mut self, b: &mut Builder, ty: Ty) -> Tail {
        let (value, stack) = (b.param("value", ty), b.param("handlers", self.stack));
        let receive = |this: &mut Self, b: &mut Builder, entry, fields: Vec<Atom>| match (entry, &fields[..])
        {
            (Entry::Handler(id), _) => {
                let handler = this.program.handlers[id].clone();
                let (environment, cells, [k, rest]) = handler.divide(&fields) else { return None };
                let (value, k, rest) = (value.clone(), k.clone(), rest.clone());
                (this.results[&handler.body] == ty).then(|| match handler.ending {
                    Ending::Value(clause) => this.jump(b, clause, [environment, &[value]].concat(), rest, k),
                    Ending::Outcome { .. } => {
                        let state = read_state(b, &handler, cells);
                        let outcome = b.normal(&mut this.program.types, &handler.outcome(), value, &state);
                        this.give(b, k, outcome, rest)
                    }
                })
            }
            (Entry::Link, [links, rest]) => this.pop_link(b, &value, links, rest),
            (Entry::Region(expected), [activation, k, rest]) if expected == ty => {
                b.intrinsic(Ty::UNIT, Intrinsic::CloseRegion, vec![activation.clone()]);
                Some(this.give(b, k.clone(), value.clone(), rest.clone()))
            }
            _ => None,
        };
        self.each_entry(b, &stack, receive, |_, _, _, _| None)
    }

    /// The default handler's result, if the operation can get that far.
    fn by_default(&self, Request { operation, argument, location, .. }: &Request) -> Option<Expr> {
        let default = self.program.operations[*operation].default?;
        self.plan
            .reaches_top(self.program, *operation)
            .then(|| Expr::Call(default, vec![argument.clone(), location.clone()]))
    }

    /// Goes on with the search, where `stacks` are the routine's other arguments.
    fn pass_on(
        &mut self,
        Request { operation, label, argument, location }: &Request,
        stacks: &[Atom],
    ) -> Tail {
        let request = [label, argument, location].into_iter();
        Tail::call(self.routine(Routine::Perform(*operation)), request.chain(stacks).cloned().gather())
    }

    /// A clause that is called in place sees only the handlers outside its own.
    fn call_in_place(&mut self, b: &mut Builder, request: &Request) -> Tail {
        let (stack, result) =
            (b.param("handlers", self.stack), self.program.operations[request.operation].result);
        let call = |this: &mut Self, b: &mut Builder, entry, fields: Vec<Atom>| {
            let Some(rest) = fields.last().cloned() else {
                return this.by_default(request).map(Tail::Return);
            };
            let Entry::Handler(id) = entry else { return None };
            let handler = this.program.handlers[id].clone();
            let clause = handler.clause(request.operation)?;
            let outwards = this.pass_on(request, std::slice::from_ref(&rest));
            let (environment, cells, _) = handler.divide(&fields);
            Some(if_addressed(b, &handler, environment, request, outwards.into(), |b| {
                let args =
                    [environment.to_vec(), read_state(b, &handler, cells), vec![request.argument.clone()]]
                        .concat();
                let outcome = handler.outcome_of(&[clause.operation].into());
                if outcome.state.is_empty() {
                    return Tail::Return(this.call(b, clause.function, args, rest));
                }
                let given = this.value_of(b, clause.function, args, rest);
                let mut given = b.spread(&this.program.types, &given, &outcome.parts(result));
                for (cell, state) in cells.iter().zip(given.split_off(1)) {
                    b.intrinsic(Ty::UNIT, Intrinsic::WriteCell, vec![cell.clone(), state]);
                }
                Tail::value(given.remove(0))
            }))
        };
        self.each_entry(b, &stack, call, |this, _, _, rest| Some(this.pass_on(request, &[rest])))
    }

    fn unwind(&mut self, b: &mut Builder, request: &Request) -> Tail {
        let result = self.program.operations[request.operation].result;
        let (stack, k) = (b.param("handlers", self.stack), b.param("k", self.frames(result).ty));
        let captured =
            self.plan.capturing.contains(&request.operation).then(|| b.param("captured", self.stack));
        let outwards = |this: &mut Self, b: &mut Builder| {
            let Some(captured) = captured.clone() else {
                let rest =
                    b.bind(this.stack, Expr::Call(this.routine(Routine::Discard), vec![stack.clone()]));
                return this.pass_on(request, &[rest, k.clone()]);
            };
            let shift = Expr::Call(this.routine(Routine::Shift), vec![stack.clone(), captured]);
            let pair = b.bind(this.pair_of_stacks(), shift);
            let mut stacks = b.unpack(&this.program.types, &pair);
            stacks.insert(1, k.clone());
            this.pass_on(request, &stacks)
        };
        let handle = |this: &mut Self, b: &mut Builder, entry, fields: Vec<Atom>| {
            if entry == Entry::Top {
                let value = this.by_default(request).map(|default| b.bind(result, default));
                let Some((value, captured)) = value.zip(captured.clone()) else {
                    return Some(Tail::Unreachable);
                };
                let stack = this.restack(b, Routine::Reinstall, captured, stack.clone());
                return Some(this.give(b, k.clone(), value, stack));
            }
            if entry == Entry::Link && this.linked_operations.contains(&request.operation) {
                let stack = this.restack(b, Routine::OpenLinks, fields[0].clone(), fields[1].clone());
                return Some(this.pass_on(request, &[stack, k.clone()]));
            }
            let Entry::Handler(id) = entry else { return None };
            let handler = this.program.handlers[id].clone();
            let &Clause { function, form: Form::General { resumption }, .. } =
                handler.clause(request.operation)?
            else {
                unreachable!("the clauses for an operation that unwinds are general")
            };
            // A handler without a continuation has a body that cannot unwind.
            let (environment, cells, [outer_k, rest]) = handler.divide(&fields) else {
                return Some(Tail::Unreachable);
            };
            let other = b.block(|b| outwards(this, b));
            Some(if_addressed(b, &handler, environment, request, other, |b| {
                let kept = if handler.depth == Depth::Deep { environment } else { &[] };
                let held = captured.iter().flat_map(|captured| [&k, captured].into_iter().chain(kept));
                let last = [request.argument.clone(), b.construct(resumption, 0, held.cloned().gather())];
                let args = [environment, &read_state(b, &handler, cells), &last].concat();
                this.jump(b, function, args, rest.clone(), outer_k.clone())
            }))
        };
        self.each_entry(b, &stack, handle, |this, b, _, _| Some(outwards(this, b)))
    }

    fn resume(&mut self, b: &mut Builder, id: HandlerId, operation: OperationId) -> Tail {
        let (handler, result) =
            (self.program.handlers[id].clone(), self.program.operations[operation].result);
        let resumption =
            handler.resumption(operation).expect("what resumes a missing clause has been removed");
        let answer = if handler.depth == Depth::Deep { handler.result } else { self.results[&handler.body] };
        let (resumption, value) = (b.param("resumption", resumption), b.param("value", result));
        let (state, stack) = (b.params("state", &handler.state), b.param("handlers", self.stack));
        let k = b.param("k", self.frames(answer).ty);
        // A resumption of an operation that captures nothing is empty, and never used.
        let [frames, captured, environment @ ..] = &b.unpack(&self.program.types, &resumption)[..] else {
            return Tail::Unreachable;
        };
        let stack = match handler.depth {
            Depth::Deep => self.install(b, id, &[environment, &state].concat(), &[k, stack]).0,
            Depth::Shallow => self.link(b, k, answer, stack),
        };
        let stack = self.restack(b, Routine::Reinstall, captured.clone(), stack);
        self.give(b, frames.clone(), value, stack)
    }

    fn shift(&mut self, b: &mut Builder) -> Tail {
        let (stack, captured) = (b.param("handlers", self.stack), b.param("captured", self.stack));
        let suspend = |this: &mut Self, b: &mut Builder, entry, mut fields: Vec<Atom>| {
            let Entry::Region(ty) = entry else { return None };
            let rest = std::mem::replace(fields.last_mut()?, captured.clone());
            fields[0] = b.intrinsic(Ty::SNAPSHOT, Intrinsic::SuspendRegion, vec![fields[0].clone()]);
            let captured = this.push(b, Entry::Suspended(ty), fields);
            Some(Tail::value(b.pack(&mut this.program.types, vec![rest, captured])))
        };
        self.each_entry(b, &stack, suspend, |this, b, entry, rest| {
            let captured = b.construct(this.stack, PUSHED, vec![entry, captured.clone()]);
            Some(Tail::value(b.pack(&mut this.program.types, vec![rest, captured])))
        })
    }

    /// No continuation ends in a link, so that does not part two regions.
    fn share_region(&mut self, b: &mut Builder) -> Tail {
        let (scope, stack) = (b.param("scope", Ty::SCOPE), b.param("handlers", self.stack));
        let (again, no) = (self.routine(Routine::ShareRegion), || Some(Tail::value(Atom::bool(false))));
        let share = |_: &mut Self, b: &mut Builder, entry, fields: Vec<Atom>| match entry {
            Entry::Top => no(),
            Entry::Link => Some(Tail::call(again, vec![scope.clone(), fields[1].clone()])),
            Entry::Region(_) => {
                b.intrinsic(Ty::UNIT, Intrinsic::ShareRegion, vec![fields[0].clone(), scope.clone()]);
                Some(Tail::value(Atom::bool(true)))
            }
            Entry::Handler(_) | Entry::Suspended(_) => None,
        };
        self.each_entry(b, &stack, share, |_, _, _, _| no())
    }

    fn discard(&mut self, b: &mut Builder) -> Tail {
        let stack = b.param("handlers", self.stack);
        let close = |_: &mut Self, b: &mut Builder, entry, mut fields: Vec<Atom>| {
            let Entry::Region(_) = entry else { return None };
            b.intrinsic(Ty::UNIT, Intrinsic::CloseRegion, vec![fields[0].clone()]);
            fields.pop().map(Tail::value)
        };
        self.each_entry(b, &stack, close, |_, _, _, rest| Some(Tail::value(rest)))
    }

    /// State held in place is copied here, so that each resumption starts from the captured state.
    fn reinstall(&mut self, b: &mut Builder) -> Tail {
        let (captured, stack) = (b.param("captured", self.stack), b.param("handlers", self.stack));
        let again = self.routine(Routine::Reinstall);
        let restore = |this: &mut Self, b: &mut Builder, entry, mut fields: Vec<Atom>| {
            let Some(rest) = fields.pop() else { return Some(Tail::value(stack.clone())) };
            fields.push(stack.clone());
            let stack = match entry {
                Entry::Handler(id) => {
                    let handler = this.program.handlers[id].clone();
                    (!handler.state.is_empty() && this.plan.holds_continuation(&handler)).then_some(())?;
                    let (environment, cells, below) = handler.divide(&fields);
                    let context = [environment, &read_state(b, &handler, cells)].concat();
                    this.install(b, id, &context, below).0
                }
                Entry::Suspended(ty) => {
                    fields[0] = b.intrinsic(Ty::ACTIVATION, Intrinsic::ResumeRegion, vec![fields[0].clone()]);
                    this.push(b, Entry::Region(ty), fields)
                }
                Entry::Link => this.restack(b, Routine::PushLinks, fields[0].clone(), stack.clone()),
                Entry::Top | Entry::Region(_) => return None,
            };
            Some(Tail::call(again, vec![rest, stack]))
        };
        self.each_entry(b, &captured, restore, |this, b, entry, rest| {
            Some(Tail::call(again, vec![rest, b.construct(this.stack, PUSHED, vec![entry, stack.clone()])]))
        })
    }
}

/// An arm, if `build` has code for it.
fn wanted_arm(
    b: &mut Builder,
    variant: usize,
    fields: &[Ty],
    build: impl FnOnce(&mut Builder, Vec<Atom>) -> Option<Tail>,
) -> Option<Arm> {
    let mut is_wanted = false;
    let arm = b
        .arm(variant, fields, |b, fields| build(b, fields).inspect(|_| is_wanted = true).unwrap_or_default());
    is_wanted.then_some(arm)
}

/// Ends a block with `ours` if the request is for this handler, and with `other` if not.
fn if_addressed(
    b: &mut Builder,
    handler: &Handler,
    environment: &[Atom],
    request: &Request,
    other: Block,
    ours: impl FnOnce(&mut Builder) -> Tail,
) -> Tail {
    if handler.addressing == Addressing::Nearest {
        return ours(b);
    }
    let same = b.primitive(Primitive::Equal, [&environment[0], &request.label]);
    Tail::branch(same, b.block(ours), other)
}
