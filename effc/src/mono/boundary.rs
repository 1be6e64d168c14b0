//! The shapes of the values that pass to and from Rust.
//!
//! Each has exactly the shape of its type, and is converted if the program's flows have made more of
//! it. A closure cannot be converted, so all that pass with one signature share one shape. A
//! handle must not be, so all of one type share the shapes of their fields, whatever flows there.

use super::Mono;
use super::graph::{Graph, Head, Node};
use super::ground::Ground;
use super::layout::{Layouts, Slot};
use crate::collections::{FxHashMap, Gather};
use crate::declarations::{Foreign, Signature, TypeDeclId};
use crate::lower::Aggregate;

impl Layouts<'_> {
    /// Nodes for the parameters and the result.
    pub fn foreign_signature(&self, graph: &mut Graph, signature: &Signature) -> Vec<Node> {
        signature.parts().map(|part| self.foreign(graph, part, &mut FxHashMap::default())).gather()
    }

    fn foreign(&self, graph: &mut Graph, ty: &Foreign, open: &mut FxHashMap<Foreign, Node>) -> Node {
        if let Some(&node) = open.get(ty) {
            return node;
        }
        let (aggregate, parts) = match ty {
            Foreign::Base(base) => return graph.with(Head::Base(*base), Vec::new()),
            Foreign::Number(number) => return graph.with(Head::Base(number.base()), Vec::new()),
            Foreign::Handle(id, arguments) => return self.handle(graph, *id, arguments),
            Foreign::Param(_) => {
                let erased =
                    self.declarations.crossings.erased.expect("a variable is admitted before it passes");
                (Aggregate::Declared(erased), Vec::new())
            }
            Foreign::Box(inner) | Foreign::Ref(inner) => return self.foreign(graph, inner, open),
            Foreign::Function(signature) => return self.crossing(graph, signature),
            Foreign::Never | Foreign::Opaque => return graph.fresh(),
            Foreign::Tuple(parts) => (Aggregate::Tuple(parts.len()), parts.clone()),
            Foreign::Vec(item) => (Aggregate::Declared(self.declarations.list), vec![(**item).clone()]),
            Foreign::Option(item) => (Aggregate::Declared(self.declarations.option), vec![(**item).clone()]),
            Foreign::Declared(id, arguments) => {
                let layout = self.layout(Aggregate::Declared(*id));
                let fields = Foreign::variants_at(self.declarations, *id, arguments).concat().into_iter();
                let varying =
                    fields.zip(layout.iter().flatten()).filter(|(_, slot)| matches!(slot, Slot::Child(_)));
                (Aggregate::Declared(*id), varying.map(|(field, _)| field).gather())
            }
        };
        let node = graph.fresh();
        if let Foreign::Declared(..) = ty {
            open.insert(ty.clone(), node);
        }
        let children = parts.iter().map(|part| self.foreign(graph, part, open)).gather();
        let built = graph.with(Head::Aggregate(aggregate), children);
        graph.flow(node, built);
        node
    }

    fn handle(&self, graph: &mut Graph, id: TypeDeclId, arguments: &[Foreign]) -> Node {
        // The values of all variables have one form.
        let key = (id, arguments.iter().map(|ty| (!ty.is_generic()).then(|| ty.clone())).gather());
        let head = Head::Aggregate(Aggregate::Declared(id));
        let fields = graph.handles.get(&key).cloned().unwrap_or_else(|| {
            let node = self.fresh(graph, Aggregate::Declared(id));
            graph.share(&[node]);
            graph.children(node, head).expect("it was made with this head")
        });
        graph.handles.insert(key, fields.clone());
        graph.with(head, fields)
    }

    fn crossing(&self, graph: &mut Graph, signature: &Signature) -> Node {
        if let Some(&node) = graph.crossings.get(signature) {
            return node;
        }
        let node = graph.fresh();
        graph.crossings.insert(signature.clone(), node);
        let parts = self.foreign_signature(graph, signature).into_iter().rev();
        let arrows = parts.reduce(|result, param| graph.function(param, result));
        graph.flow(node, arrows.unwrap_or(node));
        graph.share(&[node]);
        node
    }
}

impl Mono<'_> {
    pub fn foreign_signature(&mut self, signature: &Signature) -> Vec<Ground> {
        let layouts = self.layouts;
        let shape =
            |part| self.grounds.isolated(|graph| layouts.foreign(graph, part, &mut FxHashMap::default()));
        signature.parts().map(shape).gather()
    }
}
