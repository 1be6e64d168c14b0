//! The side conditions of abstraction: a type mentions only the quantifiers and the rigid names that are in
//! scope, and a computation with effects abstracts over nothing that two uses could share.

use super::forms::{Form, Forms, Ty, Unknown, View};
use crate::collections::{FxHashMap, FxHashSet};
use crate::types::{Atom, Head, Polarity, Rigid, Term};

/// Something that a type can mention only where it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Quantifier(Term),
    Rigid(Rigid),
}

#[derive(Default)]
pub struct Scope {
    pub names: FxHashSet<Name>,
    /// For a type that has been found closed, the innermost name that it may need.
    closed: FxHashMap<Ty, Option<Name>>,
}

/// What `ty` mentions itself, and its parts, each with its polarity in `ty`.
fn layer(forms: &mut Forms, ty: Ty) -> (Vec<Name>, Vec<(Ty, Polarity)>) {
    let positive = |parts: &[Ty]| parts.iter().map(|&part| (part, Polarity::Positive)).collect::<Vec<_>>();
    if let Form::Meet(parts) = forms.form(ty) {
        return (Vec::new(), positive(&parts));
    }
    if forms.is_dirt(ty) {
        let row = forms.row(ty);
        let all = row.atoms.keys().copied().map(Unknown::Atom).chain(row.unknowns.keys().copied());
        let names = all.filter_map(|part| match part {
            Unknown::Quantifier(quantifier) => Some(Name::Quantifier(quantifier)),
            Unknown::Atom(Atom::Local(rigid)) => Some(Name::Rigid(rigid)),
            Unknown::Atom(_) => None,
        });
        return (names.collect(), row.atoms.values().flatten().flat_map(|loads| positive(loads)).collect());
    }
    match forms.view(ty) {
        View::Constructed(Head::Rigid(rigid), _) => (vec![Name::Rigid(rigid)], Vec::new()),
        View::Constructed(_, parts) => {
            (Vec::new(), parts.iter().map(|&(slot, part)| (part, slot.within(Polarity::Positive))).collect())
        }
        View::Quantifier(quantifier, _) => (vec![Name::Quantifier(quantifier)], Vec::new()),
        View::Union(parts) | View::Intersection(parts) => (Vec::new(), positive(&parts)),
    }
}

impl Scope {
    /// Whether all that `ty` mentions is in scope.
    pub fn closes(&mut self, forms: &mut Forms, ty: Ty) -> bool {
        let (mut pending, mut visited, mut innermost) = (vec![ty], FxHashSet::default(), None);
        while let Some(part) = pending.pop() {
            // Scopes nest, so while the innermost name is in scope the others are too.
            let known =
                self.closed.get(&part).filter(|name| name.is_none_or(|name| self.names.contains(&name)));
            let (names, parts) = match known {
                Some(name) => (Vec::from_iter(*name), Vec::new()),
                None if visited.insert(part) => layer(forms, part),
                None => continue,
            };
            for name in names {
                let Some(index) = self.names.get_index_of(&name) else { return false };
                innermost = innermost.max(Some(index));
            }
            pending.extend(parts.into_iter().map(|(part, _)| part));
        }
        let innermost = innermost.map(|index| self.names[index]);
        self.closed.extend(visited.into_iter().map(|part| (part, innermost)));
        true
    }
}

/// Whether a value of one of the `types` can give out anything whose type mentions one of the `quantifiers`.
/// If not, each is only a name for its bound.
pub fn produces(forms: &mut Forms, types: &[Ty], quantifiers: &[Term]) -> bool {
    let mut pending: Vec<_> = types.iter().map(|&ty| (ty, Polarity::Positive)).collect();
    let mut visited = FxHashSet::default();
    while let Some((ty, polarity)) = pending.pop() {
        if !visited.insert((ty, polarity)) {
            continue;
        }
        let (names, parts) = layer(forms, ty);
        for name in names {
            match name {
                Name::Quantifier(own) if quantifiers.contains(&own) => match polarity {
                    Polarity::Positive => return true,
                    Polarity::Negative => pending.push((forms.bound(own, None), polarity)),
                },
                _ => {}
            }
        }
        let within = |inner| if inner == Polarity::Positive { polarity } else { !polarity };
        pending.extend(parts.into_iter().map(|(part, inner)| (part, within(inner))));
    }
    false
}
