//! The rules for `protect`.

use super::effects::Request;
use super::{Machine, Next};
use crate::collections::Fill;
use crate::declarations::Occasion;
use crate::interpreter::Rule;
use crate::interpreter::code::{Action, Call, Pc};
use crate::interpreter::continuation::{Delimiter, Segment};
use crate::interpreter::frames::Waiting;
use crate::interpreter::value::Value;

impl Machine<'_> {
    pub(super) fn protect(&mut self, occasion: Occasion) -> Next {
        let [cleanup, body] = self.take_operands();
        let outside = self.stack.capture();
        self.delimit(Delimiter::Protect(cleanup, occasion), outside, body)
    }

    /// PROTECT-VAL  protect f (val v)  ~>  f (); val v
    pub(super) fn leave_protect(&mut self, cleanup: Value, value: Value) -> Next {
        self.reduce(Rule::ProtectVal, |it| format!("protect <fun> {}", it.show(&value)))?;
        Ok(self.clean_up(cleanup, Waiting::Cleaned, Box::new([value])))
    }

    /// PROTECT-EXCEPTION  protect f (Op(v, y. c))  ~>  f (); perform (Op v)  if Op cannot be resumed,
    ///                                                                          and no `check` receives it
    ///
    /// The `protect` is at `position`. The operation is that of `instance`, unless that is `()`.
    pub(super) fn unwind(&mut self, position: usize, instance: Value, request: Request) -> Next {
        self.reduce(Rule::ProtectException, |it| format!("protect <fun> {}", it.show_request(&request)))?;
        let Some(Segment::Single(Delimiter::Protect(cleanup, _), _)) = self.segments.get_mut(position) else {
            unreachable!("the search found it there")
        };
        let cleanup = std::mem::take(cleanup);
        let cut = self.segments.cut(position);
        self.capture(cut);
        Ok(self.clean_up(cleanup, Waiting::Unwinding(self.pc), Box::new([instance, request.argument])))
    }

    fn clean_up(&mut self, cleanup: Value, then: Waiting, kept: Box<[Value]>) -> Pc {
        let Value::Closure(function, captured) = cleanup else { unreachable!("translation made a closure") };
        self.stack.frozen.push(then, kept);
        self.enter(function, &captured)
    }

    pub(super) fn raise_again(&mut self, pc: Pc) -> Next {
        let Action::Call(call, _) = self.context.code.instructions[pc as usize].action else {
            unreachable!("only a call raises")
        };
        let (instance, argument) = (self.stack.take(0), self.stack.take(1));
        self.stack.leave();
        self.operands
            .put_all(matches!(call, Call::Invoke(_)).then_some(instance).into_iter().chain([argument]));
        self.pc = pc;
        self.call(call)
    }
}
