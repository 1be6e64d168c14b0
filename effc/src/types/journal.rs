//! Takes back the constraints of a phrase. Only the variables at the level [`GLOBAL`] outlast their phrase,
//! so it is enough to note what happens to those.

use super::dirt::Held;
use super::{Atom, AtomSet, DirtVariable, GLOBAL, Graph, Head, NodeId, Polarity};

/// A point to which the graph can go back.
#[derive(Clone, Copy, Debug)]
pub struct Checkpoint(usize);

/// Something that the solver has recorded of a variable.
#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    /// The last of its bounds on this side.
    Bound(NodeId, Polarity),
    /// The last of its upper edges. A lower edge comes from a lower level, so it can have none.
    Edge(DirtVariable),
    /// With what the variable held for it before.
    Atom(DirtVariable, Atom, Option<Held>),
    Demand(DirtVariable, NodeId),
    Met(NodeId, NodeId),
    Joined(NodeId, Head),
    /// With the filter that was known before.
    Filtered(DirtVariable, Option<DirtVariable>, Option<AtomSet>),
}

impl Graph {
    pub(super) fn note(&mut self, change: Change) {
        let level = match change {
            Change::Bound(node, _) | Change::Joined(node, _) => self.nodes[node].level,
            Change::Met(lower, upper) => self.nodes[lower].level.max(self.nodes[upper].level),
            Change::Edge(dirt)
            | Change::Atom(dirt, ..)
            | Change::Demand(dirt, _)
            | Change::Filtered(dirt, ..) => self.dirts[dirt].level,
        };
        if level == GLOBAL {
            self.journal.push(change);
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.journal.len())
    }

    /// What has been made since the checkpoint stays, but must not be used again.
    pub fn go_back(&mut self, Checkpoint(length): Checkpoint) {
        for change in self.journal.split_off(length).into_iter().rev() {
            match change {
                Change::Bound(node, Polarity::Positive) => _ = self.variable_mut(node).lower.pop(),
                Change::Bound(node, Polarity::Negative) => _ = self.variable_mut(node).upper.pop(),
                Change::Edge(dirt) => _ = self.dirts[dirt].upper.pop(),
                Change::Atom(dirt, atom, before) => {
                    let replace =
                        |held: &mut Held| held.atom != atom || before.map(|it| *held = it).is_some();
                    self.dirts[dirt].atoms.retain_mut(replace);
                }
                Change::Demand(dirt, demand) => {
                    self.dirts[dirt].demands.pop();
                    self.history.demands.remove(&(dirt, demand));
                }
                Change::Met(lower, upper) => _ = self.history.types.remove(&(lower, upper)),
                Change::Joined(node, head) => _ = self.history.joins.remove(&(node, head)),
                Change::Filtered(lower, upper, None) => _ = self.history.edges.remove(&(lower, upper)),
                Change::Filtered(lower, upper, Some(known)) => {
                    _ = self.history.edges.insert((lower, upper), known)
                }
            }
        }
    }
}
