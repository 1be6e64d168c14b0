//! The limit on the size of types. The graph shares equal parts, so a type that doubles at each step is
//! small there, but not when it is printed or compiled.

use super::{Graph, NodeId, Polarity, Slot, Term, Type};
use crate::collections::FxHashMap;

/// The most constructors and variables that one type may have when it is written out.
pub const MAX_TYPE_SIZE: usize = 50_000;

#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

/// The sizes that have been found so far. They hold until the graph gets more constraints.
#[derive(Default)]
pub struct Measure(FxHashMap<(NodeId, Polarity), usize>);

impl Measure {
    pub fn check(&mut self, graph: &Graph, ty: Type) -> Result<(), TooLarge> {
        if self.size(graph, ty, Polarity::Positive) > MAX_TYPE_SIZE { Err(TooLarge) } else { Ok(()) }
    }

    /// A union or an intersection counts as its largest part, and the way back round a cycle as one.
    fn size(&mut self, graph: &Graph, ty: Type, polarity: Polarity) -> usize {
        let arguments = graph.constructed(ty).map_or(&[][..], |(_, arguments)| arguments);
        let bounds = graph.variable(ty.node).map_or(&[][..], |variable| variable.bounds(polarity));
        if arguments.is_empty() && bounds.is_empty() {
            return 1;
        }
        if let Some(&size) = self.0.get(&(ty.node, polarity)) {
            return size;
        }
        self.0.insert((ty.node, polarity), 1);
        let mut size = bounds.iter().map(|bound| self.size(graph, bound.ty, polarity)).max().unwrap_or(1);
        for &(slot, argument) in arguments {
            if slot != Slot::Written
                && let Term::Type(argument) = argument
            {
                size = size.saturating_add(self.size(graph, argument, slot.within(polarity)));
            }
        }
        self.0.insert((ty.node, polarity), size);
        size
    }
}
