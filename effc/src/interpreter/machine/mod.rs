//! The machine's loop, and the rules for values, functions, `let`, `if` and `match`.

mod cleanup;
mod data;
mod effects;
mod redex;
mod scopes;

use std::rc::Rc;

use la_arena::ArenaMap;

use self::effects::Exit;
use super::code::{
    Action, Branches, Call, Code, Destination, Failure, FunctionId, HandlerId, Operand, Pattern, Pc,
};
use super::continuation::Segments;
use super::frames::{Stack, Waiting};
use super::instances::Label;
use super::primitives::{self, Fault};
use super::value::Value;
use super::{Host, Options, Reduction, Rule, Stop};
use crate::core::{Program, VarId};
use crate::declarations::Primitive;
use crate::source::{Sources, Span};

/// How many steps pass between two looks for an interruption.
const STEPS_BETWEEN_POLLS: u64 = 1 << 16;

/// What the machine reads and never changes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
    pub code: &'a Code,
    pub options: Options,
}

/// What lasts from one phrase to the next.
#[derive(Default)]
pub struct Store {
    globals: ArenaMap<VarId, Value>,
    labels: Label,
    pub steps: u64,
}

pub struct Machine<'a> {
    context: Context<'a>,
    store: &'a mut Store,
    host: &'a mut dyn Host,
    /// The instruction that is running, or that ran last.
    pc: Pc,
    stack: Stack,
    segments: Segments,
    /// The operands of the call or primitive that is being made.
    operands: Vec<Value>,
    /// The next step at which to trace, or to look at the limit and for an interruption.
    next_poll: u64,
    /// Set while a global instance's clause runs. Stopping then would lose the instance's state.
    in_global_clause: bool,
}

/// Why the machine's loop ends.
enum Halt {
    Finished(Value),
    Stopped(Stop),
}

/// Where the machine goes on.
type Next<T = Pc> = Result<T, Box<Halt>>;

impl From<Stop> for Box<Halt> {
    fn from(stop: Stop) -> Self {
        Box::new(Halt::Stopped(stop))
    }
}

impl<'a> Machine<'a> {
    pub fn new(context: Context<'a>, store: &'a mut Store, host: &'a mut dyn Host) -> Self {
        let (stack, segments, operands) = Default::default();
        Machine {
            context,
            store,
            host,
            pc: 0,
            stack,
            segments,
            operands,
            next_poll: 0,
            in_global_clause: false,
        }
    }

    pub fn run(mut self, phrase: FunctionId) -> Result<Value, Stop> {
        self.pc = self.enter(phrase, &[]);
        loop {
            match self.execute() {
                Ok(next) => self.pc = next,
                Err(halt) => match *halt {
                    Halt::Finished(value) => return Ok(value),
                    Halt::Stopped(stop) => return Err(stop),
                },
            }
        }
    }

    fn span(&self) -> Span {
        self.context.code.instructions[self.pc as usize].span
    }

    fn error(&self, message: impl Into<String>) -> Box<Halt> {
        Stop::Error { message: message.into(), span: self.span() }.into()
    }

    fn stuck(&self, reason: &'static str) -> Box<Halt> {
        Stop::Stuck { reason, span: self.span() }.into()
    }

    /// Counts one reduction.
    #[inline(always)]
    fn reduce(&mut self, rule: Rule, redex: impl FnOnce(&Self) -> String) -> Next<()> {
        self.reduce_at(rule, |it| (redex(it), it.span()))
    }

    /// Counts a reduction of `with handler handle body`.
    #[inline(always)]
    fn reduce_handling(
        &mut self,
        rule: Rule,
        handler: HandlerId,
        body: impl FnOnce(&Self) -> String,
    ) -> Next<()> {
        self.reduce_at(rule, |it| {
            (
                format!("with {} handle {}", it.show_handler(handler), body(it)),
                it.context.code.handlers[handler].span,
            )
        })
    }

    #[inline(always)]
    fn reduce_at(&mut self, rule: Rule, redex: impl FnOnce(&Self) -> (String, Span)) -> Next<()> {
        self.store.steps += 1;
        if self.store.steps < self.next_poll {
            return Ok(());
        }
        let redex = self.context.options.trace.then(|| redex(self));
        self.poll(rule, redex)
    }

    #[cold]
    fn poll(&mut self, rule: Rule, redex: Option<(String, Span)>) -> Next<()> {
        let limit = self.context.options.step_limit.unwrap_or(u64::MAX);
        if self.store.steps > limit {
            return Err(Stop::StepLimit { span: self.span() }.into());
        }
        if self.in_global_clause && redex.is_none() {
            return Ok(());
        }
        if self.host.interrupted() {
            return Err(Stop::Interrupted.into());
        }
        match redex {
            Some((redex, span)) => self.host.trace(&Reduction { rule, redex, span }).map_err(Stop::Output)?,
            None => self.next_poll = limit.min(self.store.steps + STEPS_BETWEEN_POLLS),
        }
        Ok(())
    }

    #[inline(always)]
    fn execute(&mut self) -> Next {
        let instruction = &self.context.code.instructions[self.pc as usize];
        let value = match &instruction.action {
            Action::Value(operand) => self.evaluate(operand),
            // LET-REC  let rec f x = c1 in c2  ~>  c2[(fun x -> let rec f x = c1 in c1)/f]
            Action::Rec(closure) => {
                let closure = self.evaluate(closure);
                self.reduce(Rule::LetRec, |it| format!("let rec {} = … in …", it.show_function(&closure)))?;
                return Ok(self.bind(closure));
            }
            Action::Primitive(primitive, operands) => {
                if let Some(next) = self.arithmetic(*primitive, operands, instruction.result) {
                    return Ok(next);
                }
                self.evaluate_all(operands);
                self.reduce(Rule::Primitive, |it| it.show_primitive(*primitive))?;
                self.primitive(*primitive)?
            }
            Action::Field(record, index) => {
                let record = self.evaluate(record);
                self.reduce(Rule::Project, |it| it.show_projection(&record, *index))?;
                let Value::Record(_, fields) = record else { return Err(self.stuck("this is not a record")) };
                fields[*index].clone()
            }
            // LET-STEP  c1 ~> c1'  gives  let x = c1 in c2  ~>  let x = c1' in c2
            Action::Call(call, operands) => {
                self.evaluate_all(operands);
                match instruction.result {
                    Destination::Return => self.stack.leave(),
                    _ => self.suspend(Waiting::Result(self.pc))?,
                }
                return self.call(*call);
            }
            Action::Jump(target) => return Ok(*target),
            // IF-TRUE   if true then c1 else c2   ~>  c1
            // IF-FALSE  if false then c1 else c2  ~>  c2
            Action::If(condition, branches) => {
                let Some(&Value::Bool(truth)) = self.peek(condition) else {
                    return Err(self.stuck("this condition is not a boolean"));
                };
                let rule = if truth { Rule::IfTrue } else { Rule::IfFalse };
                self.reduce(rule, |_| format!("if {truth} then … else …"))?;
                return Ok(self.branch(truth, branches));
            }
            // MATCH  match v with p -> c | …  ~>  c[v/p]  for the first p that v fits
            Action::Match(slot, pattern, branches) => {
                let scrutinee = self.stack.take(*slot);
                let fits = self.fits(&scrutinee, pattern);
                if fits {
                    let rule =
                        if matches!(pattern, Pattern::Tuple(_)) { Rule::MatchProd } else { Rule::Match };
                    self.reduce(rule, |it| format!("match {} with …", it.show(&scrutinee)))?;
                }
                self.stack.set(*slot, scrutinee);
                return Ok(self.branch(fits, branches));
            }
            Action::Fail(Failure::NoCase) => return Err(self.error("no case fits this value")),
            Action::Fail(Failure::Extern) => return Err(self.error("the interpreter cannot run an `extern`")),
        };
        if let Destination::Return = instruction.result {
            self.stack.leave();
            return self.give(value);
        }
        self.let_value(value)
    }

    /// PRIMITIVE and LET-VAL at once, for two integers and no trace. Most steps are these.
    #[inline(always)]
    fn arithmetic(&mut self, primitive: Primitive, operands: &[Operand], result: Destination) -> Option<Pc> {
        let ([left, right], Destination::Slot(slot, _)) = (operands, result) else { return None };
        let (&Value::Int(left), &Value::Int(right)) = (self.peek(left)?, self.peek(right)?) else {
            return None;
        };
        if self.store.steps + 2 >= self.next_poll {
            return None;
        }
        self.stack.set(slot, primitives::on_integers(primitive, left, right)?);
        self.store.steps += 2;
        Some(self.pc + 1)
    }

    #[inline(always)]
    fn branch(&mut self, success: bool, branches: &Branches) -> Pc {
        for slot in if success { &branches.dead_on_success } else { &branches.dead_on_failure } {
            self.stack.take(*slot).discard();
        }
        if success { self.pc + 1 } else { branches.otherwise }
    }

    /// LET-VAL  let x = val v in c  ~>  c[v/x]
    #[inline(always)]
    fn let_value(&mut self, value: Value) -> Next {
        self.reduce(Rule::LetVal, |it| it.show_let(&it.show(&value)))?;
        Ok(self.bind(value))
    }

    #[inline(always)]
    fn bind(&mut self, value: Value) -> Pc {
        match self.context.code.instructions[self.pc as usize].result {
            Destination::Slot(slot, _) => self.stack.set(slot, value),
            Destination::Global(variable) => drop(self.store.globals.insert(variable, value)),
            Destination::Return | Destination::Nowhere => {}
        }
        self.pc + 1
    }

    #[inline(always)]
    fn suspend(&mut self, waiting: Waiting) -> Next<()> {
        self.stack.suspend(waiting);
        self.check_depth()
    }

    #[inline(always)]
    fn check_depth(&self) -> Next<()> {
        if self.stack.size() + self.segments.size() > self.context.options.stack_limit {
            return Err(Stop::StackOverflow { span: self.span() }.into());
        }
        Ok(())
    }

    #[inline(always)]
    fn primitive(&mut self, primitive: Primitive) -> Next<Value> {
        let declarations = &self.context.program.declarations;
        let outcome = primitives::apply(primitive, &self.operands, declarations, self.host);
        self.operands.clear();
        outcome.map_err(|fault| match *fault {
            Fault::Error(message) => self.error(message),
            Fault::WrongOperands => self.stuck("a primitive has the wrong operands"),
            Fault::Stop(stop) => stop.into(),
        })
    }

    /// Takes the operands of a call that has `N`.
    fn take_operands<const N: usize>(&mut self) -> [Value; N] {
        let mut operands = self.operands.drain(..);
        std::array::from_fn(|_| operands.next().expect("a call has the operands of its kind"))
    }

    /// Makes a call with the operands. No function is running: the caller has returned, or waits.
    #[inline(always)]
    fn call(&mut self, call: Call) -> Next {
        match call {
            Call::Direct(function) => self.apply_closure(function, &[]),
            Call::Apply => {
                let function = self.operands.remove(0);
                self.apply(function)
            }
            Call::Perform(operation) => self.perform(operation),
            Call::Invoke(method) => self.invoke(method),
            Call::Handle => self.handle(),
            Call::Check => self.check(),
            Call::RunScope => self.run_scope(),
            Call::New => self.new_instance(),
            Call::Local => self.local_instance(),
            Call::Protect(occasion) => self.protect(occasion),
            Call::Array(primitive) => self.array(primitive),
        }
    }

    fn apply(&mut self, function: Value) -> Next {
        match function {
            Value::Closure(id, captured) if self.context.code.functions[id].arity == self.operands.len() => {
                self.apply_closure(id, &captured)
            }
            Value::Closure(..) => {
                let partial = [function].into_iter().chain(self.operands.drain(..)).collect();
                self.give(Value::Partial(partial))
            }
            Value::Partial(parts) => {
                self.operands.splice(..0, parts[1..].iter().cloned());
                self.apply(parts[0].clone())
            }
            Value::Continuation(continuation) => {
                self.resume(std::mem::take(&mut Rc::unwrap_or_clone(continuation).0))
            }
            _ => Err(self.stuck("this is not a function")),
        }
    }

    /// FUN-APP  (fun x -> c) v  ~>  c[v/x]
    #[inline(always)]
    fn apply_closure(&mut self, function: FunctionId, captured: &[Value]) -> Next {
        self.reduce(Rule::FunApp, |it| it.show_application(function))?;
        Ok(self.enter(function, captured))
    }

    /// Starts `function`, whose first variables are the operands and then `captured`.
    #[inline(always)]
    fn enter(&mut self, function: FunctionId, captured: &[Value]) -> Pc {
        self.stack.enter(&mut self.operands, captured);
        let function = &self.context.code.functions[function];
        for slot in &function.unused {
            self.stack.take(*slot).discard();
        }
        function.start
    }

    /// Gives `value` to the innermost frame or delimiter. No function is running.
    fn give(&mut self, mut value: Value) -> Next {
        loop {
            match self.stack.resume() {
                Some(Waiting::Result(pc)) => {
                    self.pc = pc;
                    return self.let_value(value);
                }
                Some(Waiting::Finally) => return self.finally(value),
                Some(Waiting::Cleaned) => {
                    value = self.stack.take(0);
                    self.stack.leave();
                }
                Some(Waiting::Unwinding(pc)) => return self.raise_again(pc),
                None => match self.leave_delimiter(value)? {
                    Exit::Returns(result) => value = result,
                    Exit::Runs(pc) => return Ok(pc),
                },
            }
        }
    }
}
