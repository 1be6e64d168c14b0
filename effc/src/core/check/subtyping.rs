//! Decides subtyping between the core's types, which may be recursive. It shares nothing with the solver:
//! it has no unknowns, and adds no constraints.

use std::rc::Rc;

use super::forms::{Form, Forms, Row, Ty, Unknown, View};
use crate::collections::FxHashSet;
use crate::types::{Atom, Dirt, Head, Polarity, Slot, Sort, Term};

pub struct Subtyping<'a> {
    pub forms: Forms<'a>,
    /// What has been proved, and what the proof in hand may assume once it has gone under a constructor.
    assumed: FxHashSet<(Ty, Ty)>,
    refuted: FxHashSet<(Ty, Ty)>,
}

type Parts = Rc<[(Slot, Ty)]>;

impl<'a> Subtyping<'a> {
    pub fn new(forms: Forms<'a>) -> Self {
        Subtyping { forms, assumed: FxHashSet::default(), refuted: FxHashSet::default() }
    }

    /// `lower <= upper`, for two types or two dirts.
    pub fn holds(&mut self, lower: Ty, upper: Ty) -> bool {
        if lower == upper {
            return true;
        }
        // SUB-INTER-G, SUB-INTER-G-!
        if let Form::Meet(parts) = self.forms.form(upper) {
            return parts.iter().all(|&part| self.holds(lower, part));
        }
        if self.forms.is_dirt(lower) {
            return self.dirts(lower, upper);
        }
        let members = self.members(upper, &FxHashSet::default());
        // SUB-UNION-L, and SUB-UNION-UB for those that `upper` names too.
        self.members(lower, &members).into_iter().all(|part| self.part_holds(part, upper, &members))
    }

    /// `ty`, and all that it is the union of, but for what is `known`.
    fn members(&mut self, ty: Ty, known: &FxHashSet<Ty>) -> FxHashSet<Ty> {
        let (mut members, mut pending) = (FxHashSet::default(), vec![ty]);
        while let Some(member) = pending.pop() {
            if !known.contains(&member)
                && members.insert(member)
                && let View::Union(parts) = self.forms.view(member)
            {
                pending.extend(parts.iter());
            }
        }
        members
    }

    fn part_holds(&mut self, lower: Ty, upper: Ty, members: &FxHashSet<Ty>) -> bool {
        // SUB-TOP
        if !self.with_head(members.iter().copied(), Head::Top).is_empty() {
            return true;
        }
        for &member in members {
            if let View::Intersection(parts) = self.forms.view(member)
                && parts.iter().all(|&part| self.holds(lower, part))
            {
                return true;
            }
        }
        match self.forms.view(lower) {
            // Its parts have their own turns. SUB-BOTTOM.
            View::Union(_) | View::Constructed(Head::Empty, _) => true,
            View::Quantifier(_, bound) => self.holds(bound, upper),
            View::Constructed(head, parts) => self.congruent((lower, upper), &[parts], head, members),
            // SUB-INTER-LB, or else the rules that distribute.
            View::Intersection(parts) => {
                parts.iter().any(|&part| self.holds(part, upper)) || {
                    parts.iter().any(|&part| {
                        let View::Constructed(head, _) = self.forms.view(part) else { return false };
                        let same = self.with_head(parts.iter().copied(), head);
                        same.len() > 1 && self.congruent((lower, upper), &same, head, members)
                    })
                }
            }
        }
    }

    fn with_head(&mut self, types: impl Iterator<Item = Ty>, wanted: Head) -> Vec<Parts> {
        let parts = types.filter_map(|ty| match self.forms.view(ty) {
            View::Constructed(head, parts) if head == wanted => Some(parts),
            _ => None,
        });
        parts.collect()
    }

    /// SUB-→, SUB-⇒, SUB-! and their like for every other head, after the SUB-DIST rules have made one type
    /// of the meet of those `below`, and one of the join of the `members` with the same head.
    fn congruent(&mut self, goal: (Ty, Ty), below: &[Parts], head: Head, members: &FxHashSet<Ty>) -> bool {
        let above = self.with_head(members.iter().copied(), head);
        if above.is_empty() || self.refuted.contains(&goal) {
            return false;
        }
        let (assumption, is_new) = self.assumed.insert_full(goal);
        let holds = !is_new
            || below[0].iter().enumerate().all(|(index, &(slot, _))| {
                let [below, above] =
                    [below, &above].map(|all| all.iter().map(|parts| parts[index].1).collect());
                let (lower, upper) = match slot.within(Polarity::Positive) {
                    Polarity::Positive => (below, above),
                    Polarity::Negative => (above, below),
                };
                let (lower, upper) =
                    (self.forms.lattice(Form::Meet, lower), self.forms.lattice(Form::Join, upper));
                self.holds(lower, upper)
            });
        if !holds {
            self.assumed.truncate(assumption);
            self.refuted.insert(goal);
        }
        holds
    }

    /// Each operation that `upper` has only at some load is compared by itself, and all else together.
    fn dirts(&mut self, lower: Ty, upper: Ty) -> bool {
        let upper = self.forms.row(upper);
        let loaded = upper.atoms.iter().filter_map(|(&atom, loads)| Some((atom, loads.clone()?)));
        let loaded: Vec<_> = loaded.filter(|&(atom, _)| !upper.allows(atom)).collect();
        self.included(lower, &loaded.iter().map(|&(atom, _)| atom).collect::<Vec<_>>(), &upper)
            && loaded.into_iter().all(|(atom, loads)| {
                let load = self.forms.lattice(Form::Join, loads);
                self.load_fits(lower, atom, load, &upper)
            })
    }

    /// Whether what is left of `lower` without the atoms `removed` is in `upper`.
    fn included(&mut self, lower: Ty, removed: &[Atom], upper: &Row) -> bool {
        // SUB-INTER-LB-!
        if let Form::Meet(parts) = self.forms.form(lower) {
            return parts.iter().any(|&part| self.included(part, removed, upper));
        }
        let lower = self.forms.row(lower);
        lower.atoms.keys().all(|&atom| removed.contains(&atom) || upper.allows(atom))
            && lower.unknowns.iter().all(|(&unknown, gone)| {
                let removed = [removed, gone].concat();
                let is_whole =
                    |gone: &Vec<Atom>| gone.iter().all(|&atom| removed.contains(&atom) || upper.allows(atom));
                [unknown, Unknown::Atom(Atom::Any)]
                    .iter()
                    .any(|it| upper.unknowns.get(it).is_some_and(is_whole))
                    || matches!(unknown, Unknown::Quantifier(quantifier) if {
                        let bound = self.forms.bound(quantifier, None);
                        self.included(bound, &removed, upper)
                    })
            })
    }

    /// Whether each `atom` that `lower` may hold is below `load`, or in an unknown part of `upper`.
    fn load_fits(&mut self, lower: Ty, atom: Atom, load: Ty, upper: &Row) -> bool {
        if let Form::Meet(parts) = self.forms.form(lower) {
            return parts.iter().any(|&part| self.load_fits(part, atom, load, upper));
        }
        let lower = self.forms.row(lower);
        let own = match lower.atoms.get(&atom) {
            None => true,
            Some(None) => self.is_greatest(load),
            Some(Some(loads)) => loads.iter().all(|&own| self.holds(own, load)),
        };
        let mut unknowns = lower.unknowns.iter().filter(|(_, gone)| !gone.contains(&atom));
        own && unknowns.all(|(&unknown, _)| {
            let bound = match unknown {
                _ if upper.unknowns.get(&unknown).is_some_and(|gone| !gone.contains(&atom)) => return true,
                Unknown::Quantifier(quantifier) => self.forms.bound(quantifier, None),
                Unknown::Atom(Atom::Local(rigid)) => match self.forms.graph.sort(rigid) {
                    Sort::Rest(outside) => self.forms.written(Term::Dirt(outside), None),
                    _ => return self.is_greatest(load),
                },
                Unknown::Atom(_) => return self.is_greatest(load),
            };
            self.load_fits(bound, atom, load, upper)
        })
    }

    /// Whether every load of its operation is below `load`.
    fn is_greatest(&mut self, load: Ty) -> bool {
        let mut members =
            self.members(load, &FxHashSet::default()).into_iter().map(|member| self.forms.view(member));
        let Some(View::Constructed(head, parts)) = members.find(|view| matches!(view, View::Constructed(..)))
        else {
            return false;
        };
        let extreme = |&(slot, part): &(Slot, Ty)| {
            let part = match (self.forms.is_dirt(part), slot.within(Polarity::Positive)) {
                (false, Polarity::Positive) => self.forms.constant(Head::Top),
                (false, Polarity::Negative) => self.forms.constant(Head::Empty),
                (true, Polarity::Positive) => self.forms.any_dirt(),
                (true, Polarity::Negative) => self.forms.written(Term::Dirt(Dirt::PURE), None),
            };
            (slot, part)
        };
        let greatest = Form::Built(head, parts.iter().map(extreme).collect());
        let greatest = self.forms.add(greatest);
        self.holds(greatest, load)
    }
}

impl Row {
    /// Whether it holds `atom` at every load.
    pub fn allows(&self, atom: Atom) -> bool {
        self.atoms.get(&atom) == Some(&None)
            || self.unknowns.get(&Unknown::Atom(Atom::Any)).is_some_and(|gone| !gone.contains(&atom))
    }
}
