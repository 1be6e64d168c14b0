//! The stack of delimiters, and the continuations that are cut from it.

use std::rc::Rc;

use super::code::HandlerId;
use super::frames::Frames;
use super::instances::{Address, GlobalInstance, Instances, Label, Resource};
use super::value::{Fields, Value};
use crate::declarations::Occasion;
use crate::source::Span;

#[derive(Clone)]
pub enum Delimiter {
    /// `with h handle []`
    Handler(HandlerId, Fields),
    /// `runscope s -> []`
    Scope(Label),
    /// `check []`
    Check(Span),
    /// `protect cleanup []`
    Protect(Value, Occasion),
}

/// A delimiter, or a row of them, with the frames from there to the next one outwards.
#[derive(Clone)]
pub enum Segment {
    Single(Delimiter, Frames),
    Instances(Instances),
}

impl Segment {
    fn outside_mut(&mut self) -> &mut Frames {
        match self {
            Segment::Single(_, outside) => outside,
            Segment::Instances(instances) => instances.outside_mut(),
        }
    }
}

/// Segments, outermost first, each with the bytes of stack that it and those outside it stand for.
#[derive(Clone, Default)]
pub struct Segments(Vec<(Segment, u64)>);

/// The computation from an operation to its handler.
#[derive(Clone, Default)]
pub struct Continuation {
    /// The frames inside every delimiter.
    pub frames: Frames,
    pub segments: Segments,
    /// The instance whose handler is outside the segments, if they are the whole program.
    pub global: Option<Rc<GlobalInstance>>,
}

impl Segments {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn size(&self) -> u64 {
        self.0.last().map_or(0, |(_, size)| *size)
    }

    /// Each segment with its position, innermost first.
    pub fn outwards(&self) -> impl Iterator<Item = (usize, &Segment)> {
        self.0.iter().map(|(segment, _)| segment).enumerate().rev()
    }

    pub fn get_mut(&mut self, position: usize) -> Option<&mut Segment> {
        self.0.get_mut(position).map(|(segment, _)| segment)
    }

    pub fn push(&mut self, segment: Segment) {
        let frames = match &segment {
            Segment::Single(_, outside) => outside.size(),
            Segment::Instances(_) => 0,
        };
        let size = self.size() + frames + size_of::<(Segment, u64)>() as u64;
        self.0.push((segment, size));
    }

    pub fn pop(&mut self) -> Option<Segment> {
        self.0.pop().map(|(segment, _)| segment)
    }

    /// Takes off the segment at `position` and those inside it. Gives those with the frames outside
    /// them, which the segment no longer holds.
    pub fn cut(&mut self, position: usize) -> (Segments, Frames) {
        let mut inner = self.0.split_off(position);
        let outside = std::mem::take(inner[0].0.outside_mut());
        (Segments(inner), outside)
    }

    /// Like [`Segments::cut`], but leaves out the delimiter at `position`, as a shallow handler does.
    pub fn cut_inside(&mut self, position: usize) -> (Segments, Frames) {
        let (mut inner, outside) = self.cut(position);
        inner.0.remove(0);
        (inner, outside)
    }

    /// Like [`Segments::cut`], at the handler of one of the instances at `position`.
    pub fn cut_at_instance(&mut self, position: usize, address: Address) -> (Segments, Frames) {
        let mut inner = self.0.split_off(position);
        let Segment::Instances(instances) = &mut inner[0].0 else {
            unreachable!("the caller found it there")
        };
        let (older, outside) = instances.cut(address);
        let newer = std::mem::replace(instances, older);
        if !newer.is_empty() {
            self.push(Segment::Instances(newer));
        }
        (Segments(inner), outside)
    }

    /// Puts a continuation back inside the frames `around`, and gives the frames that are now innermost.
    pub fn reinstate(&mut self, continuation: Continuation, mut around: Frames) -> Frames {
        let Continuation { frames, segments, global } = continuation;
        if let Some(instance) = global {
            instance.outside.set(around);
            *self = segments;
            return frames;
        }
        let mut segments = segments.0.into_iter().map(|(segment, _)| segment);
        let Some(outermost) = segments.next() else { return frames.followed_by(around) };
        let apart = match (outermost, self.0.last_mut()) {
            (Segment::Instances(older), Some((Segment::Instances(newer), _))) => {
                newer.join(older, &mut around).err().map(Segment::Instances)
            }
            (outermost, _) => Some(outermost),
        };
        if let Some(mut segment) = apart {
            let outside = segment.outside_mut();
            *outside = std::mem::take(outside).followed_by(around);
            self.push(segment);
        }
        segments.for_each(|segment| self.push(segment));
        frames
    }

    /// Puts `resource` and the frames `outside` it just inside the scope at `position`.
    pub fn add_to_scope(
        &mut self,
        position: usize,
        label: Label,
        resource: Resource,
        outside: Frames,
    ) -> Address {
        if let Some(Segment::Instances(instances)) = self.get_mut(position + 1)
            && instances.is_extensible()
        {
            return instances.add_outermost(label, resource, outside);
        }
        let mut instances = Instances::default();
        let address = instances.add_outermost(label, resource, outside);
        let size = self.0[position].1;
        self.0.insert(position + 1, (Segment::Instances(instances), size));
        address
    }
}
