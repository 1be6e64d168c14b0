//! Where the values of a type come from, in terms of the parameters of a function. A scheme forgets a
//! parameter that is only compared, so this is how the sides of a comparison are followed to a call.

use std::collections::VecDeque;

use super::{Graph, Head, Level, Meaning, NodeId, Slot, Term, Trail, Type};
use crate::collections::{Arrange, Fill, FxHashMap, FxHashSet, Gather};

/// How far into a parameter a path goes. Types may be recursive.
const MAX_PATH: usize = 4;

/// How many types are visited from one function's parameters, or for one side of a comparison.
const MAX_VISITS: usize = 500;

/// Leads into a type: at each step, to the argument at this index of the part with this head.
type Path = Vec<(Head, usize)>;

/// A part of the values of a type, or of a parameter.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Source {
    pub root: Root,
    path: Path,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Root {
    Type(Type),
    /// Counted along a curried function.
    Parameter(usize),
}

impl From<Type> for Source {
    fn from(ty: Type) -> Source {
        Source { root: Root::Type(Type { origin: Trail::NONE, ..ty }), path: Vec::new() }
    }
}

/// What reaches each variable from the parameters of one function.
pub struct Inflow {
    sources: FxHashMap<NodeId, Vec<Source>>,
    /// That of the function's surroundings.
    level: Level,
}

impl Graph {
    /// For a `function` that has been inferred above `level`, and is not yet generalised.
    pub fn inflow(&self, function: Type, level: Level) -> Inflow {
        let (mut pending, mut rest) = (VecDeque::new(), function);
        while let [only] = self.parts([rest])[..]
            && let Some((parameter, result, _)) = self.as_function(only)
            && pending.len() < MAX_VISITS
        {
            pending.push_back((parameter, Source { root: Root::Parameter(pending.len()), path: Vec::new() }));
            rest = result;
        }
        let mut sources = FxHashMap::<_, Vec<_>>::default();
        let mut seen = FxHashSet::default();
        while let Some((ty, source)) = pending.pop_front().filter(|_| seen.len() < MAX_VISITS) {
            if self.level(Term::Type(ty)) <= level || !seen.insert((ty.node, source.clone())) {
                continue;
            }
            if let Some(variable) = self.variable(ty.node) {
                let upper = || variable.upper.iter().map(|bound| bound.ty);
                // No call can pass anything else.
                let base = upper().find(|&bound| matches!(self.head(bound), Some(Head::Base(_))));
                let source = base.map_or(source, Source::from);
                pending.put_all(upper().map(|bound| (bound, source.clone())));
                sources.entry(ty.node).or_default().push(source);
            } else if let Some((head, arguments)) = self.constructed(ty)
                && source.path.len() < MAX_PATH
            {
                for (index, &(slot, term)) in arguments.iter().enumerate() {
                    let path = [&source.path[..], &[(head, index)]].concat();
                    let part = term.as_type().filter(|_| slot == Slot::Covariant);
                    pending.put_all(part.map(|part| (part, Source { path, ..source })));
                }
            }
        }
        Inflow { sources, level }
    }

    /// The same values as `side`, from the parameters and from types that outlast the function. `None` if they
    /// could be anything.
    pub fn trace(&self, side: &[Source], inflow: &Inflow) -> Option<Vec<Source>> {
        let (mut pending, mut found, mut seen) = (side.to_vec(), Vec::new(), FxHashSet::default());
        while let Some(source) = pending.pop() {
            let Root::Type(ty) = source.root else { return None };
            if !seen.insert((ty.node, source.path.clone())) {
                continue;
            }
            let within = |ty: Type, path: &[_]| Source { path: path.to_vec(), ..Source::from(ty) };
            match (self.meaning(ty), source.path.split_first()) {
                _ if seen.len() > MAX_VISITS => return None,
                (Meaning::Constructed(Head::Empty, _), _) => {}
                (
                    Meaning::Constructed(Head::Top, _) | Meaning::Quantifier(_) | Meaning::Intersection(_),
                    _,
                ) => {
                    return None;
                }
                (Meaning::Constructed(head, arguments), Some((&(wanted, index), rest))) => {
                    let part = arguments.get(index).filter(|_| head == wanted).and_then(|it| it.1.as_type());
                    pending.put_all(part.map(|part| within(part, rest)));
                }
                (Meaning::Union(members), _) if self.level(Term::Type(ty)) > inflow.level => {
                    pending.put_all(members.into_iter().map(|member| within(member, &source.path)));
                    for outer in inflow.sources.get(&ty.node).into_iter().flatten() {
                        found.push(Source { path: [&outer.path[..], &source.path].concat(), ..*outer });
                    }
                }
                _ => found.push(source),
            }
        }
        found.arrange();
        found.dedup();
        Some(found).filter(|found| !found.is_empty() && found.iter().all(|it| it.path.len() <= MAX_PATH))
    }

    /// The types of which `side` is the union. `None` if it could be anything.
    pub fn reached(&self, side: &[Source]) -> Option<Vec<Type>> {
        let mut all = Vec::new();
        for Source { root, path } in side {
            let Root::Type(root) = *root else { return None };
            let mut types = vec![root];
            for &(head, index) in path {
                let parts = self.certain_parts(types)?.into_iter().filter(|&it| self.head(it) == Some(head));
                types = parts.filter_map(|part| self.arguments(part).nth(index)?.as_type()).gather();
            }
            all.append(&mut types);
        }
        Some(all)
    }
}
