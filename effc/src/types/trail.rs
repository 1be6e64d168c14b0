//! Where constraints come from. A trail is the sequence of steps in the program by which a value or an
//! operation gets from one place to another. Trails share their parts, so joining two takes constant time.

use std::cell::RefCell;

use super::Graph;
use crate::collections::{Fill, FxHashSet};

/// A place in the program and what happens there. Only inference knows what it stands for.
pub type StepId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Trail(u32);

impl Trail {
    pub const NONE: Trail = Trail(0);
}

/// How the thing that a trail follows relates to the value that takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nesting {
    /// It is that value.
    Whole,
    /// It comes out of that value, as a component or a result.
    Output,
    /// It goes into that value, as an argument, and so travels the other way.
    Input,
}

/// A step as part of a trail.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    pub step: StepId,
    pub nesting: Nesting,
    /// Whether it lies in an earlier definition, which was fine on its own.
    pub inherited: bool,
}

#[derive(Clone, Copy, Debug)]
enum Link {
    Nothing,
    Step(StepId),
    Join(Trail, Trail),
    Output(Trail),
    Input(Trail),
    Inherited(Trail),
}

/// It only grows, and adding to it changes no trail, so those who only read the graph may add too.
#[derive(Clone, Debug)]
pub(super) struct Trails(RefCell<Vec<Link>>);

impl Default for Trails {
    fn default() -> Self {
        Trails(RefCell::new(vec![Link::Nothing]))
    }
}

impl Trails {
    fn add(&self, link: Link) -> Trail {
        let mut links = self.0.borrow_mut();
        links.push(link);
        Trail(links.len() as u32 - 1)
    }

    fn wrap(&self, trail: Trail, link: fn(Trail) -> Link) -> Trail {
        if trail == Trail::NONE { trail } else { self.add(link(trail)) }
    }

    pub(super) fn join(&self, first: Trail, second: Trail) -> Trail {
        match (first, second) {
            (Trail::NONE, only) | (only, Trail::NONE) => only,
            _ => self.add(Link::Join(first, second)),
        }
    }

    pub(super) fn output(&self, trail: Trail) -> Trail {
        self.wrap(trail, Link::Output)
    }

    pub(super) fn input(&self, trail: Trail) -> Trail {
        self.wrap(trail, Link::Input)
    }

    pub(super) fn inherited(&self, trail: Trail) -> Trail {
        self.wrap(trail, Link::Inherited)
    }
}

impl Graph {
    pub fn step(&self, step: StepId) -> Trail {
        self.trails.add(Link::Step(step))
    }

    pub fn first_step(&self, trail: Trail) -> Option<StepId> {
        self.passages(trail).first().map(|passage| passage.step)
    }

    /// The steps of `trail` in the order in which they are taken, each of them once.
    pub fn passages(&self, trail: Trail) -> Vec<Passage> {
        let mut passages = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![(trail, Nesting::Whole, false)];
        while let Some((trail, nesting, inherited)) = pending.pop() {
            if !seen.insert(trail) {
                continue;
            }
            let backwards = nesting == Nesting::Input;
            let (along, against) =
                if backwards { (Nesting::Input, Nesting::Output) } else { (Nesting::Output, Nesting::Input) };
            match self.trails.0.borrow()[trail.0 as usize] {
                Link::Nothing => {}
                Link::Step(step) => passages.push(Passage { step, nesting, inherited }),
                Link::Join(first, second) => {
                    let order = if backwards { [first, second] } else { [second, first] };
                    pending.put_all(order.map(|part| (part, nesting, inherited)));
                }
                Link::Output(inner) => pending.push((inner, along, inherited)),
                Link::Input(inner) => pending.push((inner, against, inherited)),
                Link::Inherited(inner) => pending.push((inner, nesting, true)),
            }
        }
        passages
    }
}
