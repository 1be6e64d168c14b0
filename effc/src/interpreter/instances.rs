//! The handlers of dynamic instances.
//!
//! `new` puts each handler just inside its scope, so those of one scope lie side by side, oldest
//! innermost. They are kept in one persistent vector, and the stack holds a range of it. Cutting the
//! stack at one of them cuts the range and resuming joins it again, so neither visits the handlers in
//! between. An array takes its place among them, and is captured and restored as they are.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use rpds::Vector;

use super::code::HandlerId;
use super::frames::Frames;
use super::value::{Fields, Value};

/// The identity of a scope, an instance or an array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Label(u64);

impl Label {
    /// Gives a label that no earlier call on this one gave.
    pub fn fresh(&mut self) -> Label {
        self.0 += 1;
        *self
    }
}

/// An instance or an array, and its place in the vector that holds it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    label: Label,
    index: u32,
}

/// An instance whose handler is outside the whole program. Nothing can capture that handler but its
/// own clauses, so it lives with the instance and is freed with it.
pub struct GlobalInstance {
    pub handler: (HandlerId, Fields),
    /// The frames outside the handler.
    pub outside: Cell<Frames>,
}

#[derive(Clone)]
pub enum Resource {
    Handler(HandlerId, Fields),
    Array(Vector<Value>),
}

#[derive(Clone)]
struct Entry {
    label: Label,
    resource: Resource,
    /// The frames between this entry and the next.
    outside: Frames,
}

/// Neighbouring handlers and arrays of one scope, innermost first.
#[derive(Clone, Default)]
pub struct Instances {
    entries: Rc<Vector<Entry>>,
    range: Range<usize>,
}

impl Instances {
    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }

    pub fn contains(&self, address: Address) -> bool {
        let index = address.index as usize;
        self.range.contains(&index) && self.entries[index].label == address.label
    }

    /// Whether [`Instances::add_outermost`] may be called.
    pub fn is_extensible(&self) -> bool {
        self.range.end == self.entries.len()
    }

    pub fn add_outermost(&mut self, label: Label, resource: Resource, outside: Frames) -> Address {
        Rc::make_mut(&mut self.entries).push_back_mut(Entry { label, resource, outside });
        self.range.end += 1;
        Address { label, index: self.range.end as u32 - 1 }
    }

    /// The entries, innermost first, each with its address and the frames outside it.
    pub fn outwards(&self) -> impl Iterator<Item = (Address, &Resource, &Frames)> {
        self.range.clone().map(|index| {
            let Entry { label, resource, outside } = &self.entries[index];
            (Address { label: *label, index: index as u32 }, resource, outside)
        })
    }

    pub fn resource(&self, address: Address) -> &Resource {
        &self.entries[address.index as usize].resource
    }

    pub fn resource_mut(&mut self, address: Address) -> &mut Resource {
        &mut self.entry_mut(address.index as usize).resource
    }

    fn entry_mut(&mut self, index: usize) -> &mut Entry {
        &mut Rc::make_mut(&mut self.entries)[index]
    }

    /// Takes off the innermost entry, and gives it with the frames outside it.
    pub fn pop(&mut self) -> Option<(Resource, Frames)> {
        let entry = &self.entries[self.range.next()?];
        Some((entry.resource.clone(), entry.outside.clone()))
    }

    /// Takes off the entries up to and including `address`, and gives them with the frames outside.
    pub fn cut(&mut self, address: Address) -> (Instances, Frames) {
        let index = address.index as usize;
        let outside = std::mem::take(&mut self.entry_mut(index).outside);
        let inner = Instances { entries: self.entries.clone(), range: self.range.start..index + 1 };
        self.range.start = index + 1;
        (inner, outside)
    }

    /// Undoes a [`Instances::cut`] that gave `inner`, unless either side has changed since.
    pub fn join(&mut self, inner: Instances, between: &mut Frames) -> Result<(), Instances> {
        if !Rc::ptr_eq(&self.entries, &inner.entries) || inner.range.end != self.range.start {
            return Err(inner);
        }
        // Without this other owner, the vector can be changed in place.
        let Instances { entries, range } = inner;
        drop(entries);
        self.entry_mut(range.end - 1).outside = std::mem::take(between);
        self.range.start = range.start;
        Ok(())
    }

    /// The frames outside the outermost entry.
    pub fn outside_mut(&mut self) -> &mut Frames {
        &mut self.entry_mut(self.range.end - 1).outside
    }
}
