//! The rules for scopes, instances and arrays. `runscope^s` and `handle^l {h}` are the delimiters of
//! the scope `s` and the instance `l`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::effects::{Found, Request};
use super::{Machine, Next};
use crate::collections::Fill;
use crate::declarations::{MethodId, Primitive, Target};
use crate::interpreter::Rule;
use crate::interpreter::continuation::{Delimiter, Segment};
use crate::interpreter::dispose::Deep;
use crate::interpreter::frames::Frames;
use crate::interpreter::instances::{Address, GlobalInstance, Instances, Label, Resource};
use crate::interpreter::value::Value;

impl Machine<'_> {
    /// RUNSCOPE  runscope x -> c  ~>  runscope^s (c[s/x])  with s fresh
    pub(super) fn run_scope(&mut self) -> Next {
        let [body] = self.take_operands();
        self.reduce(Rule::RunScope, |_| "runscope <scope> -> …".to_owned())?;
        let scope = self.store.labels.fresh();
        self.operands.push(Value::Scope(scope));
        let outside = self.stack.capture();
        self.delimit(Delimiter::Scope(scope), outside, body)
    }

    /// RUNSCOPE-NEW  runscope^s (E[new @ s with h])
    ///                 ~>  runscope^s (let y = handle^l {h} (E[l]) in finally y)
    pub(super) fn new_instance(&mut self) -> Next {
        let [scope, Value::Handler(id, captured)] = self.take_operands() else {
            unreachable!("translation made a handler")
        };
        let request = Request { name: "new", argument: Value::Unit };
        let outside = self.finally_frame(id, &captured);
        let found = match scope {
            Value::Scope(scope) => self.find_scope(scope),
            Value::GlobalScope => self.find_check(),
            _ => return Err(self.stuck("this is not a scope")),
        };
        if let Found::Check(position) = found {
            return self.abandon(position, request);
        }
        self.reduce(Rule::New, |it| format!("new @ <scope> with {}", it.show_handler(id)))?;
        let instance = match (found, scope) {
            (Found::At(position, ()), _) => {
                Value::Instance(self.add_to_scope(position, Resource::Handler(id, captured), outside))
            }
            (_, Value::GlobalScope) => {
                let instance = GlobalInstance { handler: (id, captured), outside: Cell::new(outside) };
                Value::GlobalInstance(Rc::new(instance))
            }
            _ => return Err(self.unhandled(&request)),
        };
        self.give(instance)
    }

    /// LOCAL  handle x : I in c with h  ~>  let y = handle^l {h} (c[l/x]) in finally y  with l fresh
    pub(super) fn local_instance(&mut self) -> Next {
        let [Value::Handler(id, captured), Value::Closure(body, body_captured)] = self.take_operands() else {
            unreachable!("translation made a handler and a closure")
        };
        self.reduce(Rule::Local, |it| format!("handle <instance> in … with {}", it.show_handler(id)))?;
        let (mut row, outside) =
            (Instances::default(), self.finally_frame(id, &captured).followed_by(self.stack.capture()));
        let address = row.add_outermost(self.store.labels.fresh(), Resource::Handler(id, captured), outside);
        self.segments.push(Segment::Instances(row));
        self.check_depth()?;
        self.operands.push(Value::Instance(address));
        Ok(self.enter(body, &body_captured))
    }

    fn add_to_scope(&mut self, position: usize, resource: Resource, outside: Frames) -> Address {
        self.segments.add_to_scope(position, self.store.labels.fresh(), resource, outside)
    }

    fn find_scope(&self, scope: Label) -> Found<()> {
        self.search(None, |segment| {
            matches!(segment, Segment::Single(Delimiter::Scope(label), _) if *label == scope).then_some(())
        })
    }

    fn find_address(&self, address: Address, target: Option<Target>) -> Found<()> {
        self.search(target, |segment| {
            matches!(segment, Segment::Instances(row) if row.contains(address)).then_some(())
        })
    }

    /// The search for what is outside the whole program, which only a `check` can stop.
    fn find_check(&self) -> Found<()> {
        if self.context.code.has_check { self.search(None, |_| None) } else { Found::Nothing }
    }

    fn row_at(&mut self, position: usize) -> &mut Instances {
        let Some(Segment::Instances(row)) = self.segments.get_mut(position) else {
            unreachable!("the search found a row there")
        };
        row
    }

    /// INSTANCE-EFF-MATCH  handle^l {h} (E[l#op v])  ~>  c_op[v/x, (fun y -> handle^l {h} (E[y]))/k]
    pub(super) fn invoke(&mut self, method: MethodId) -> Next {
        let [instance, argument] = self.take_operands();
        let declarations = &self.context.program.declarations;
        let request = Request { name: &declarations.method(method).name, argument };
        self.reduce(Rule::Perform, |it| it.show_invocation(&instance, &request))?;
        let found = match &instance {
            Value::StaticInstance(id) => {
                let name = &format!("{}#{}", declarations.instances[*id].name, request.name);
                return self.raise(Request { name, ..request }, Target::Static(*id, method), None);
            }
            Value::Instance(address) => self.find_address(*address, Some(Target::Own(method))),
            Value::GlobalInstance(_) => self.find_check(),
            _ => return Err(self.stuck("this is not an instance")),
        };
        self.trace_rise(&request, &found)?;
        let ((id, captured), continuation) = match (instance, found) {
            (_, Found::Check(position)) => return self.abandon(position, request),
            (instance, Found::Protect(position)) => return self.unwind(position, instance, request),
            (Value::Instance(address), Found::At(position, ())) => {
                let Resource::Handler(id, captured) = self.row_at(position).resource(address).clone() else {
                    unreachable!("an instance's address is that of a handler")
                };
                self.trace_older_instances(&request, position, address)?;
                let cut = self.segments.cut_at_instance(position, address);
                ((id, captured), self.capture(cut))
            }
            (Value::GlobalInstance(instance), _) => {
                self.in_global_clause = true;
                let cut = (std::mem::take(&mut self.segments), instance.outside.take());
                let mut continuation = self.capture(cut);
                (continuation.global.insert(instance).handler.clone(), continuation)
            }
            _ => return Err(self.unhandled(&request)),
        };
        let clause = self.clause(id, Target::Own(method)).ok_or_else(|| self.unhandled(&request))?;
        self.reduce_handling(Rule::InstanceMatch, id, |it| it.show_request(&request))?;
        Ok(self.run_clause(clause, &captured, request, continuation))
    }

    /// An array is made in a scope as an instance is, with its items as the handler's state.
    pub(super) fn array(&mut self, primitive: Primitive) -> Next {
        self.reduce(Rule::Primitive, |it| it.show_primitive(primitive))?;
        let mut operands = std::mem::take(&mut self.operands);
        let request = Request { name: primitive.name(), argument: Value::Unit };
        let found = match &operands[0] {
            Value::Scope(scope) => self.find_scope(*scope),
            Value::Array(address, _) => self.find_address(*address, None),
            _ => self.find_check(),
        };
        let result = match (found, &operands[..]) {
            (Found::Check(position), _) => return self.abandon(position, request),
            (Found::Nothing, [Value::Scope(_) | Value::Array(..), ..]) => {
                return Err(self.unhandled(&request));
            }
            (found, [Value::Scope(_) | Value::GlobalScope, contents @ ..]) => {
                self.make_array(found, contents)?
            }
            (found, [array, Value::Int(index), item @ ..]) => self
                .access_array(found, array, *index as usize, item.first())
                .ok_or_else(|| self.stuck("an array has no such item"))?,
            _ => return Err(self.stuck("this is not an array")),
        };
        operands.clear();
        self.operands = operands;
        self.give(result)
    }

    fn make_array(&mut self, scope: Found<()>, contents: &[Value]) -> Next<Value> {
        let mut items = Vec::new();
        match contents {
            [Value::Int(length), item] => {
                if u32::try_from(*length).is_err() || items.try_reserve_exact(*length as usize).is_err() {
                    return Err(self.error("out of memory"));
                }
                items.resize(*length as usize, item.clone());
            }
            [Value::GlobalArray(original)] => items.clone_from(&original.0.borrow()),
            [original @ Value::Array(address, length)] => {
                for index in 0..*length as usize {
                    let found = self.find_address(*address, None);
                    let item = self.access_array(found, original, index, None);
                    items.push(item.ok_or_else(|| self.stuck("an array has no such item"))?);
                }
            }
            [list] => items.put_all(list.items().cloned()),
            _ => return Err(self.stuck("an array has no length")),
        }
        let Found::At(position, ()) = scope else {
            return Ok(Value::GlobalArray(Rc::new(Deep(RefCell::new(items)))));
        };
        let length = items.len() as u32;
        let resource = Resource::Array(items.into_iter().collect());
        Ok(Value::Array(self.add_to_scope(position, resource, Frames::default()), length))
    }

    /// Reads an item, or replaces it with `new`.
    fn access_array(
        &mut self,
        found: Found<()>,
        array: &Value,
        index: usize,
        new: Option<&Value>,
    ) -> Option<Value> {
        match (array, found, new) {
            (Value::GlobalArray(items), _, None) => return items.0.borrow().get(index).cloned(),
            (Value::GlobalArray(items), _, Some(new)) => *items.0.borrow_mut().get_mut(index)? = new.clone(),
            (Value::Array(address, _), Found::At(position, ()), None) => {
                let Resource::Array(items) = self.row_at(position).resource(*address) else { return None };
                return items.get(index).cloned();
            }
            (Value::Array(address, _), Found::At(position, ()), Some(new)) => {
                let Resource::Array(items) = self.row_at(position).resource_mut(*address) else {
                    return None;
                };
                *items.get_mut(index)? = new.clone();
            }
            _ => return None,
        }
        Some(Value::Unit)
    }
}
