//! The shapes of declared types. A field whose representation can vary is a child of the type's
//! head, so the closures kept in a value are tracked like those in a variable.

use std::rc::Rc;

use super::graph::{Graph, Head, Node};
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{Declarations, TypeArg, TypeDeclId, TypeExpr};
use crate::lower::Aggregate;

/// Where the shape of a field comes from.
#[derive(Clone, Copy)]
pub enum Slot {
    Rigid(Head),
    /// The type that it is a field of.
    Itself,
    Child(usize),
}

/// The fields of each variant.
pub type Layout = Rc<[Vec<Slot>]>;

pub struct Layouts<'d> {
    pub declarations: &'d Declarations,
    declared: FxHashMap<TypeDeclId, Layout>,
}

/// The nodes made so far for one mention of a type.
#[derive(Default)]
struct Expansion {
    done: FxHashMap<(TypeDeclId, Vec<Node>), Node>,
    open: FxHashMap<TypeDeclId, (Node, Vec<Node>)>,
}

impl<'d> Layouts<'d> {
    pub fn new(declarations: &'d Declarations) -> Self {
        let mut rigid: FxHashSet<TypeDeclId> = declarations.types.iter().map(|(id, _)| id).gather();
        let rigid_head = |rigid: &FxHashSet<TypeDeclId>, ty: &TypeExpr| match ty {
            TypeExpr::Base(base) => Some(Head::Base(*base)),
            TypeExpr::Number(number) => Some(Head::Base(number.base())),
            TypeExpr::Named(id, _) if rigid.contains(id) => Some(Head::Aggregate(Aggregate::Declared(*id))),
            _ => None,
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, _) in declarations.types.iter() {
                if declarations.variants(id).flatten().any(|ty| rigid_head(&rigid, ty).is_none()) {
                    changed |= rigid.remove(&id);
                }
            }
        }
        let layout = |(id, _)| {
            let mut children = 0..;
            let mut slot = |ty: &TypeExpr| match (ty, rigid_head(&rigid, ty)) {
                (TypeExpr::Named(other, _), _) if *other == id => Slot::Itself,
                (_, Some(head)) => Slot::Rigid(head),
                (_, None) => Slot::Child(children.next().expect("the range is endless")),
            };
            let variants = declarations.variants(id).map(|fields| fields.into_iter().map(&mut slot).gather());
            (id, variants.collect())
        };
        Layouts { declarations, declared: declarations.types.iter().map(layout).gather() }
    }

    pub fn layout(&self, aggregate: Aggregate) -> Layout {
        match aggregate {
            Aggregate::Declared(id) => self.declared[&id].clone(),
            Aggregate::Tuple(count) => Rc::new([(0..count).map(Slot::Child).gather()]),
            Aggregate::Scope | Aggregate::Array => self.layout(Aggregate::Tuple(2)),
        }
    }

    /// A node for a value of `aggregate` about which nothing else is known.
    pub fn fresh(&self, graph: &mut Graph, aggregate: Aggregate) -> Node {
        let Aggregate::Declared(id) = aggregate else {
            let children = self.layout(aggregate)[0].iter().map(|_| graph.fresh()).gather();
            return graph.with(Head::Aggregate(aggregate), children);
        };
        let args = self.declarations.types[id].params.iter().map(|_| graph.fresh()).gather();
        self.declared(graph, id, args, &mut Expansion::default())
    }

    fn declared(
        &self,
        graph: &mut Graph,
        id: TypeDeclId,
        args: Vec<Node>,
        expansion: &mut Expansion,
    ) -> Node {
        if let Some((node, params)) = expansion.open.get(&id) {
            // A type that recurs at other arguments needs one representation for them all.
            params.iter().zip(args).for_each(|(&param, arg)| graph.flow(param, arg));
            return *node;
        }
        if let Some(&node) = expansion.done.get(&(id, args.clone())) {
            return node;
        }
        let node = graph.fresh();
        expansion.open.insert(id, (node, args.clone()));
        let mut children = Vec::new();
        for (ty, slot) in self.declarations.variants(id).flatten().zip(self.declared[&id].iter().flatten()) {
            match slot {
                Slot::Rigid(_) => {}
                Slot::Itself => _ = self.expand(graph, ty, &args, expansion),
                Slot::Child(_) => children.push(self.expand(graph, ty, &args, expansion)),
            }
        }
        let built = graph.with(Head::Aggregate(Aggregate::Declared(id)), children);
        graph.flow(node, built);
        expansion.open.remove(&id);
        expansion.done.insert((id, args), node);
        node
    }

    fn expand(&self, graph: &mut Graph, ty: &TypeExpr, params: &[Node], expansion: &mut Expansion) -> Node {
        match ty {
            TypeExpr::Base(base) => graph.with(Head::Base(*base), Vec::new()),
            TypeExpr::Number(number) => graph.with(Head::Base(number.base()), Vec::new()),
            TypeExpr::Param(index) if *index < params.len() => params[*index],
            TypeExpr::Tuple(parts) => {
                let children = parts.iter().map(|part| self.expand(graph, part, params, expansion)).gather();
                graph.with(Head::Aggregate(Aggregate::Tuple(parts.len())), children)
            }
            TypeExpr::Named(id, args) => {
                let argument = |arg: &TypeArg| match arg {
                    TypeArg::Type(ty) => self.expand(graph, ty, params, expansion),
                    TypeArg::Dirt(_) => graph.fresh(),
                };
                let args = args.iter().map(argument).gather();
                self.declared(graph, *id, args, expansion)
            }
            TypeExpr::Function(param, result, _) => {
                let [param, result] = [param, result].map(|ty| self.expand(graph, ty, params, expansion));
                graph.function(param, result)
            }
            // The program's flows say all that matters about the rest.
            _ => graph.fresh(),
        }
    }
}
