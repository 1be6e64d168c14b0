//! The evaluation context `let x = [] in c`, nested to any depth, between one delimiter and the next.
//!
//! Running code keeps its frames in two vectors. Capturing moves them to a shared list, and they come
//! back one at a time as calls return. A frame moves once for each time that it is pushed, so capture
//! takes constant amortised time whatever the depth.

use std::rc::Rc;

use super::code::Pc;
use super::dispose::dispose;
use super::value::Value;
use crate::collections::Fill;

/// Frames that are not running, innermost first.
#[derive(Clone, Default)]
pub struct Frames(Option<Rc<Node>>);

#[derive(Clone)]
struct Node {
    /// The bytes of stack that this node and those after it stand for.
    size: u64,
    first: First,
    rest: Frames,
}

#[derive(Clone)]
enum First {
    Frame(Waiting, Box<[Value]>),
    Frames(Frames),
}

/// What a frame does with the value that it waits for.
#[derive(Clone, Copy)]
pub enum Waiting {
    /// Makes it the result of this instruction.
    Result(Pc),
    /// Gives it to the `finally` clause of the handler that is the frame's only variable.
    Finally,
    /// Drops it, since it is a clean-up's, and gives the frame's only variable instead.
    Cleaned,
    /// Drops it too, and raises again the exception of this instruction, whose operands are the frame's variables.
    Unwinding(Pc),
}

impl Drop for Frames {
    fn drop(&mut self) {
        if let Some(node) = self.0.take() {
            dispose(node);
        }
    }
}

impl Frames {
    pub fn size(&self) -> u64 {
        self.0.as_ref().map_or(0, |node| node.size)
    }

    pub fn push(&mut self, waiting: Waiting, variables: Box<[Value]>) {
        let rest = std::mem::take(self);
        let size = rest.size() + (size_of::<Node>() + size_of_val(&*variables)) as u64;
        self.0 = Some(Rc::new(Node { size, first: First::Frame(waiting, variables), rest }));
    }

    /// These frames, then `rest`, in constant time.
    pub fn followed_by(self, rest: Frames) -> Frames {
        match (self.size(), rest.size()) {
            (0, _) => rest,
            (_, 0) => self,
            (own, more) => Frames(Some(Rc::new(Node { size: own + more, first: First::Frames(self), rest }))),
        }
    }

    /// Takes off the innermost frame, which is copied if a continuation shares it.
    pub fn pop(&mut self) -> Option<(Waiting, Box<[Value]>)> {
        let mut after = Frames::default();
        loop {
            let node = Rc::unwrap_or_clone(self.0.take()?);
            after = node.rest.followed_by(after);
            match node.first {
                First::Frames(inner) => *self = inner,
                First::Frame(waiting, variables) => {
                    *self = after;
                    return Some((waiting, variables));
                }
            }
        }
    }
}

/// The variables of the running function, and the frames from there to the nearest delimiter.
#[derive(Default)]
pub struct Stack {
    variables: Vec<Value>,
    /// Where the variables of the running function start.
    base: usize,
    /// The frames that wait, outermost first, each with the start of its variables.
    waiting: Vec<(Waiting, usize)>,
    /// The frames outside those.
    pub frozen: Frames,
}

impl Stack {
    pub fn size(&self) -> u64 {
        self.frozen.size() + (size_of_val(&*self.waiting) + size_of_val(&*self.variables)) as u64
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> &Value {
        &self.variables[self.base + slot as usize]
    }

    #[inline(always)]
    pub fn take(&mut self, slot: u32) -> Value {
        std::mem::take(&mut self.variables[self.base + slot as usize])
    }

    #[inline(always)]
    pub fn set(&mut self, slot: u32, value: Value) {
        let index = self.base + slot as usize;
        if let Some(variable) = self.variables.get_mut(index) {
            std::mem::replace(variable, value).discard();
        } else {
            while self.variables.len() < index {
                self.variables.push(Value::Unit);
            }
            self.variables.push(value);
        }
    }

    /// While no function is running, starts one with these variables.
    #[inline(always)]
    pub fn enter(&mut self, arguments: &mut Vec<Value>, captured: &[Value]) {
        self.variables.append(arguments);
        if !captured.is_empty() {
            self.variables.extend_from_slice(captured);
        }
    }

    /// Ends the running function.
    #[inline(always)]
    pub fn leave(&mut self) {
        while self.variables.len() > self.base
            && let Some(variable) = self.variables.pop()
        {
            variable.discard();
        }
    }

    /// Makes the running function a frame that waits for a value.
    #[inline(always)]
    pub fn suspend(&mut self, waiting: Waiting) {
        self.waiting.push((waiting, self.base));
        self.base = self.variables.len();
    }

    /// While no function is running, makes the innermost frame the running one.
    #[inline(always)]
    pub fn resume(&mut self) -> Option<Waiting> {
        if let Some((waiting, base)) = self.waiting.pop() {
            self.base = base;
            return Some(waiting);
        }
        let (waiting, variables) = self.frozen.pop()?;
        self.variables.put_all(variables);
        Some(waiting)
    }

    /// While no function is running, takes away every frame.
    pub fn capture(&mut self) -> Frames {
        let mut frames = std::mem::take(&mut self.frozen);
        let mut variables = self.variables.drain(..);
        for (index, &(waiting, start)) in self.waiting.iter().enumerate() {
            let end = self.waiting.get(index + 1).map_or(self.base, |next| next.1);
            frames.push(waiting, variables.by_ref().take(end - start).collect());
        }
        self.waiting.clear();
        self.base = 0;
        frames
    }
}
