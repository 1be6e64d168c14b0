//! The rules for operations, handlers, continuations and `check`.

use std::rc::Rc;

use super::{Halt, Machine, Next};
use crate::collections::Fill;
use crate::declarations::{DefaultHandler, Depth, Occasion, OperationId, Target};
use crate::interpreter::code::{FunctionId, HandlerId, Pc};
use crate::interpreter::continuation::{Continuation, Delimiter, Segment, Segments};
use crate::interpreter::dispose::Deep;
use crate::interpreter::frames::{Frames, Waiting};
use crate::interpreter::instances::Resource;
use crate::interpreter::value::{Fields, Value};
use crate::interpreter::{Rule, print};
use crate::source::Span;

/// What a delimiter does with the value of the computation inside it.
pub(super) enum Exit {
    Returns(Value),
    Runs(Pc),
}

/// An operation on its way out to its handler.
pub(super) struct Request<'a> {
    pub name: &'a str,
    pub argument: Value,
}

/// What stops a request.
pub(super) enum Found<T> {
    /// The segment at this position has what the search was for.
    At(usize, T),
    /// The `check` at this position comes first.
    Check(usize),
    /// The `protect` at this position comes first, and the request is an exception that no `check` receives.
    Protect(usize),
    Nothing,
}

impl Machine<'_> {
    /// HANDLE-STEP  c ~> c'  gives  with h handle c  ~>  with h handle c'
    ///
    /// `with h handle c` is `let x = with h' handle c in finally x`, where `h'` has no `finally` clause.
    pub(super) fn handle(&mut self) -> Next {
        let [handler, body] = self.take_operands();
        let Value::Handler(id, captured) = handler else { return Err(self.stuck("this is not a handler")) };
        self.reduce_handling(Rule::HandleStep, id, |_| "…".to_owned())?;
        let outside = self.finally_frame(id, &captured).followed_by(self.stack.capture());
        self.delimit(Delimiter::Handler(id, captured), outside, body)
    }

    pub(super) fn finally_frame(&self, handler: HandlerId, captured: &Fields) -> Frames {
        let mut frames = Frames::default();
        if self.context.code.handlers[handler].finally.is_some() {
            frames.push(Waiting::Finally, Box::new([Value::Handler(handler, captured.clone())]));
        }
        frames
    }

    pub(super) fn finally(&mut self, value: Value) -> Next {
        let Value::Handler(id, captured) = self.stack.take(0) else { unreachable!("the frame holds it") };
        self.stack.leave();
        let clause = self.context.code.handlers[id].finally.expect("only then is there a frame");
        let span = self.context.code.functions[clause].span;
        self.reduce_at(Rule::HandleFinally, |it| (format!("finally {}", it.show(&value)), span))?;
        self.operands.push(value);
        Ok(self.enter(clause, &captured))
    }

    pub(super) fn check(&mut self) -> Next {
        let [body] = self.take_operands();
        let outside = self.stack.capture();
        self.delimit(Delimiter::Check(self.span()), outside, body)
    }

    /// Runs `body`, a function of the operands, inside a new delimiter.
    pub(super) fn delimit(&mut self, delimiter: Delimiter, outside: Frames, body: Value) -> Next {
        let Value::Closure(function, captured) = body else { unreachable!("translation made a closure") };
        self.segments.push(Segment::Single(delimiter, outside));
        self.check_depth()?;
        Ok(self.enter(function, &captured))
    }

    /// HANDLE-VAL    with h handle (val v)     ~>  c_val[v/x]
    /// INSTANCE-VAL  handle^l {h} (val v)      ~>  c_val[v/x]
    /// RUNSCOPE-VAL  runscope^s (val v)        ~>  val v
    pub(super) fn leave_delimiter(&mut self, value: Value) -> Next<Exit> {
        let (rule, id, captured) = match self.segments.pop() {
            None => return Err(Box::new(Halt::Finished(value))),
            Some(Segment::Single(delimiter, outside)) => {
                self.stack.frozen = outside;
                match delimiter {
                    Delimiter::Handler(id, captured) => (Rule::HandleVal, id, captured),
                    Delimiter::Scope(_) => {
                        self.reduce(Rule::ScopeVal, |it| format!("runscope {}", it.show(&value)))?;
                        return Ok(Exit::Returns(value));
                    }
                    Delimiter::Protect(cleanup, Occasion::Exit) => {
                        return self.leave_protect(cleanup, value).map(Exit::Runs);
                    }
                    Delimiter::Protect(_, Occasion::Exception) => {
                        self.reduce(Rule::ProtectVal, |it| {
                            format!("on_exception <fun> {}", it.show(&value))
                        })?;
                        return Ok(Exit::Returns(value));
                    }
                    Delimiter::Check(span) => {
                        self.reduce(Rule::CheckVal, |it| format!("check {}", it.show(&value)))?;
                        self.report(span, &print::to_string(&value, &self.context.program.declarations));
                        return Ok(Exit::Returns(Value::Unit));
                    }
                }
            }
            Some(Segment::Instances(mut instances)) => {
                let (resource, outside) = instances.pop().expect("the stack holds no empty row");
                if !instances.is_empty() {
                    self.segments.push(Segment::Instances(instances));
                }
                self.stack.frozen = outside;
                let Resource::Handler(id, captured) = resource else { return Ok(Exit::Returns(value)) };
                (Rule::InstanceVal, id, captured)
            }
        };
        self.reduce_handling(rule, id, |it| it.show(&value))?;
        let Some(clause) = self.context.code.handlers[id].value else { return Ok(Exit::Returns(value)) };
        self.operands.push(value);
        Ok(Exit::Runs(self.enter(clause, &captured)))
    }

    fn report(&mut self, check: Span, text: &[u8]) {
        let location = self.context.sources.location(check);
        self.host.print_error(&[location.as_bytes(), b": ", text, b"\n"].concat());
    }

    /// PERFORM  perform (Op v)  ~>  Op(v, y. val y)
    pub(super) fn perform(&mut self, operation: OperationId) -> Next {
        let declaration = &self.context.program.declarations.operations[operation];
        let [argument] = self.take_operands();
        let request = Request { name: &declaration.name, argument };
        self.reduce(Rule::Perform, |it| format!("perform {}", it.show_request(&request)))?;
        self.raise(request, Target::Operation(operation), declaration.default)
    }

    /// HANDLE-EFF-MATCH  with h handle Op(v, y. c)  ~>  c_op[v/x, (fun y -> with h handle c)/k]
    ///
    /// If `h` is shallow, `k` is `fun y -> c`.
    pub(super) fn raise(
        &mut self,
        request: Request,
        target: Target,
        default: Option<DefaultHandler>,
    ) -> Next {
        let handlers = &self.context.code.handlers;
        let found = self.search(Some(target), |segment| {
            let Segment::Single(Delimiter::Handler(id, captured), _) = segment else { return None };
            Some((*id, self.clause(*id, target)?, captured.clone()))
        });
        self.trace_rise(&request, &found)?;
        match found {
            Found::At(position, (id, clause, captured)) => {
                self.reduce_handling(Rule::HandleEffMatch, id, |it| it.show_request(&request))?;
                let cut = match handlers[id].depth {
                    Depth::Deep => self.segments.cut(position),
                    Depth::Shallow => self.segments.cut_inside(position),
                };
                let continuation = self.capture(cut);
                Ok(self.run_clause(clause, &captured, request, continuation))
            }
            Found::Check(position) => self.abandon(position, request),
            Found::Protect(position) => {
                let instance =
                    if let Target::Static(id, _) = target { Value::StaticInstance(id) } else { Value::Unit };
                self.unwind(position, instance, request)
            }
            Found::Nothing => self.handle_by_default(request, default),
        }
    }

    pub(super) fn clause(&self, handler: HandlerId, target: Target) -> Option<FunctionId> {
        let clauses = &self.context.code.handlers[handler].clauses;
        clauses.iter().find(|(handled, _)| *handled == target).map(|(_, clause)| *clause)
    }

    /// LET-EFFECT       let x = Op(v, y. c1) in c2  ~>  Op(v, y. let x = c1 in c2)
    /// HANDLE-EFF-RISE  with h handle Op(v, y. c)   ~>  Op(v, y. with h handle c)  if h has no clause for Op
    ///
    /// Scopes and the handlers of other instances are passed in the same way.
    pub(super) fn search<T>(
        &self,
        target: Option<Target>,
        wanted: impl Fn(&Segment) -> Option<T>,
    ) -> Found<T> {
        let is_exception =
            || target.is_some_and(|target| self.context.program.declarations.is_exception(target));
        let (mut protect, mut receiver) = (None, Found::Nothing);
        for (position, segment) in self.segments.outwards() {
            match segment {
                Segment::Single(Delimiter::Check(_), _) => return Found::Check(position),
                Segment::Single(Delimiter::Protect(..), _) if protect.is_none() && is_exception() => {
                    protect = Some(position);
                    if !self.context.code.has_check {
                        break;
                    }
                }
                _ => {}
            }
            if let Some(found) = wanted(segment) {
                receiver = Found::At(position, found);
                break;
            }
        }
        protect.map_or(receiver, Found::Protect)
    }

    /// The continuation that ends with the segments of `cut`. The machine goes on outside them.
    pub(super) fn capture(&mut self, (segments, outside): (Segments, Frames)) -> Continuation {
        let frames = self.stack.capture();
        self.stack.frozen = outside;
        Continuation { frames, segments, global: None }
    }

    pub(super) fn run_clause(
        &mut self,
        clause: FunctionId,
        captured: &Fields,
        request: Request,
        continuation: Continuation,
    ) -> Pc {
        self.operands.put_all([request.argument, Value::Continuation(Rc::new(Deep(continuation)))]);
        self.enter(clause, captured)
    }

    /// RESUME  (fun y -> E[y]) v  ~>  E[v]  where E is the captured context
    pub(super) fn resume(&mut self, continuation: Continuation) -> Next {
        let [value] = self.take_operands();
        self.reduce(Rule::Resume, |it| format!("<continuation> {}", it.show(&value)))?;
        self.in_global_clause = false;
        let around = self.stack.capture();
        self.stack.frozen = self.segments.reinstate(continuation, around);
        self.give(value)
    }

    /// CHECK-EFFECT  check Op(v, y. c)  ~>  val ()
    pub(super) fn abandon(&mut self, position: usize, request: Request) -> Next {
        self.reduce(Rule::CheckEffect, |it| format!("check {}", it.show_request(&request)))?;
        if let Some(&mut Segment::Single(Delimiter::Check(span), _)) = self.segments.get_mut(position) {
            let argument = print::argument(&request.argument, &self.context.program.declarations);
            self.report(span, &[b"Call ", request.name.as_bytes(), b" ", &argument].concat());
        }
        let cut = self.segments.cut(position);
        self.capture(cut);
        self.give(Value::Unit)
    }

    fn handle_by_default(&mut self, request: Request, default: Option<DefaultHandler>) -> Next {
        let Some(default) = default else { return Err(self.unhandled(&request)) };
        self.reduce(Rule::HandleDefault, |it| it.show_request(&request))?;
        match (default, request.argument) {
            (DefaultHandler::Failure(message), Value::String(detail)) => {
                Err(self.error(format!("{message}: {}", String::from_utf8_lossy(&detail))))
            }
            (DefaultHandler::Failure(message), _) => Err(self.error(message)),
            (DefaultHandler::Primitive(primitive), argument) => {
                match argument {
                    Value::Tuple(components) => self.operands.extend_from_slice(&components),
                    argument => self.operands.push(argument),
                }
                let value = self.primitive(primitive)?;
                self.give(value)
            }
        }
    }

    pub(super) fn unhandled(&self, request: &Request) -> Box<Halt> {
        self.error(format!("unhandled operation {}", request.name))
    }
}
