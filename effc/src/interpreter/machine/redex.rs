//! Writes redexes for a trace, and spells out the steps that the machine takes all at once.

use super::effects::{Found, Request};
use super::{Machine, Next};
use crate::collections::Gather;
use crate::core::VarId;
use crate::declarations::Primitive;
use crate::interpreter::code::{Destination, FunctionId, HandlerId};
use crate::interpreter::continuation::{Delimiter, Segment};
use crate::interpreter::frames::{Frames, Waiting};
use crate::interpreter::instances::{Address, Instances, Resource};
use crate::interpreter::value::Value;
use crate::interpreter::{Rule, print};
use crate::source::{Position, Span};

impl Machine<'_> {
    pub(super) fn show(&self, value: &Value) -> String {
        match value {
            Value::Closure(..) => self.show_function(value),
            Value::Handler(id, _) => self.show_handler(*id),
            Value::Continuation(_) => "<continuation>".to_owned(),
            _ => print::excerpt(value, &self.context.program.declarations),
        }
    }

    fn name(&self, variable: Option<VarId>) -> Option<&str> {
        self.context.program.binders[variable?].name.as_deref()
    }

    /// `line:column`
    fn position(&self, span: Span) -> String {
        let Position { line, column } = self.context.sources.position(span);
        format!("{line}:{column}")
    }

    pub(super) fn show_function(&self, closure: &Value) -> String {
        let Value::Closure(id, _) = closure else { return "<fun>".to_owned() };
        self.function_name(*id)
    }

    fn function_name(&self, id: FunctionId) -> String {
        let function = &self.context.code.functions[id];
        self.name(function.name)
            .map_or_else(|| format!("<fun {}>", self.position(function.span)), str::to_owned)
    }

    pub(super) fn show_handler(&self, id: HandlerId) -> String {
        format!("<handler {}>", self.position(self.context.code.handlers[id].span))
    }

    pub(super) fn show_let(&self, value: &str) -> String {
        let variable = match self.context.code.instructions[self.pc as usize].result {
            Destination::Slot(_, variable) => variable,
            Destination::Global(variable) => Some(variable),
            Destination::Return | Destination::Nowhere => None,
        };
        format!("let {} = {value} in …", self.name(variable).unwrap_or("_"))
    }

    pub(super) fn show_application(&self, function: FunctionId) -> String {
        self.show_call(
            &self.function_name(function),
            &self.operands[..self.context.code.functions[function].arity],
        )
    }

    pub(super) fn show_primitive(&self, primitive: Primitive) -> String {
        let name = self.context.code.primitive_names.get(&primitive).copied();
        self.show_call(self.name(name).unwrap_or(primitive.name()), &self.operands)
    }

    fn show_call(&self, function: &str, arguments: &[Value]) -> String {
        let mut words: Vec<_> = arguments.iter().map(|argument| self.show(argument)).gather();
        let is_operator = !function.contains(|c: char| c.is_alphanumeric()) || function == "mod";
        words.insert(usize::from(is_operator && words.len() == 2), function.to_owned());
        words.join(" ")
    }

    pub(super) fn show_projection(&self, record: &Value, index: usize) -> String {
        let field = match record {
            Value::Record(ty, _) => self.context.program.declarations.fields(*ty).get(index),
            _ => None,
        };
        format!("{}.{}", self.show(record), field.map_or("_", |field| &field.name))
    }

    pub(super) fn show_request(&self, request: &Request) -> String {
        format!("({} {})", request.name, self.show(&request.argument))
    }

    pub(super) fn show_invocation(&self, instance: &Value, request: &Request) -> String {
        let instance = match instance {
            Value::StaticInstance(id) => &self.context.program.declarations.instances[*id].name,
            _ => "<instance>",
        };
        format!("{instance}#{} {}", request.name, self.show(&request.argument))
    }

    /// Traces the way of `request` out through each frame and segment, up to where it was `found`.
    pub(super) fn trace_rise<T>(&mut self, request: &Request, found: &Found<T>) -> Next<()> {
        if !self.context.options.trace {
            return Ok(());
        }
        let request = self.show_request(request);
        self.stack.frozen = self.stack.capture();
        self.trace_frames(&request, self.stack.frozen.clone())?;
        let first = match found {
            Found::At(position, _) | Found::Check(position) | Found::Protect(position) => position + 1,
            Found::Nothing => 0,
        };
        for position in (first..self.segments.len()).rev() {
            match self.segments.get_mut(position).expect("it is within the length").clone() {
                Segment::Instances(row) => self.trace_row(&request, &row, None)?,
                Segment::Single(delimiter, outside) => {
                    match delimiter {
                        Delimiter::Handler(id, _) => {
                            self.reduce_handling(Rule::HandleEffRise, id, |_| request.to_owned())?;
                        }
                        Delimiter::Protect(..) => {
                            self.reduce(Rule::HandleEffRise, |_| format!("protect <fun> {request}"))?
                        }
                        _ => self.reduce(Rule::ScopeRise, |_| format!("runscope {request}"))?,
                    }
                    self.trace_frames(&request, outside)?;
                }
            }
        }
        Ok(())
    }

    /// Traces the rest of the way, past the instances at `position` that are inside the one at `address`.
    pub(super) fn trace_older_instances(
        &mut self,
        request: &Request,
        position: usize,
        address: Address,
    ) -> Next<()> {
        match self.segments.get_mut(position) {
            Some(Segment::Instances(row)) if self.context.options.trace => {
                let row = row.clone();
                self.trace_row(&self.show_request(request), &row, Some(address))
            }
            _ => Ok(()),
        }
    }

    fn trace_row(&mut self, request: &str, row: &Instances, end: Option<Address>) -> Next<()> {
        for (_, resource, outside) in row.outwards().take_while(|(address, ..)| Some(*address) != end) {
            if let Resource::Handler(id, _) = resource {
                self.reduce_handling(Rule::InstanceRise, *id, |_| request.to_owned())?;
            }
            self.trace_frames(request, outside.clone())?;
        }
        Ok(())
    }

    fn trace_frames(&mut self, request: &str, mut frames: Frames) -> Next<()> {
        let performer = self.pc;
        while let Some((waiting, _)) = frames.pop() {
            if let Waiting::Result(pc) = waiting {
                self.pc = pc;
                self.reduce(Rule::LetEffect, |it| it.show_let(request))?;
                self.pc = performer;
            }
        }
        Ok(())
    }
}
