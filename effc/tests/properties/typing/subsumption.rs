//! Decides whether one polar type is at least as general as another, by Dolan's algorithm. It shares
//! nothing with the simplifier, so that it can judge it.

use std::collections::{BTreeSet, HashMap, HashSet};

use effc::declarations::DeclaredAtom;
use effc::types::{Description, Effect, Effects, Row};

/// The atoms that tests use, and `None` for all others.
const ATOMS: [Option<DeclaredAtom>; 3] = [Some(DeclaredAtom::Global), Some(DeclaredAtom::Rust), None];

pub fn equivalent(first: &Description, second: &Description) -> bool {
    subsumes(first, second) && subsumes(second, first)
}

/// Whether some instance of `general` is a subtype of `special`.
pub fn subsumes(general: &Description, special: &Description) -> bool {
    let mut terms = Terms::default();
    let [general, special] = [general, special].map(|ty| terms.add(ty, true, &HashMap::new()));
    let mut pending = vec![(terms.close([general]), terms.close([special]), true)];
    let mut seen = HashSet::new();
    let mut bounds: HashMap<Variable, [Vec<Set>; 2]> = HashMap::new();
    while let Some((general, special, positive)) = pending.pop() {
        if terms.absorbs(&special) || !seen.insert((general.clone(), special.clone(), positive)) {
            continue;
        }
        for &part in &general {
            match &terms.0[part] {
                Term::Several(_) => {}
                Term::Absorbing => return false,
                Term::Variable(variable) => {
                    bounds.entry(*variable).or_default()[usize::from(positive)].push(special.clone())
                }
                Term::Constructed(head, _) => {
                    let (Some(ours), Some(theirs)) =
                        (terms.children(&general, head), terms.children(&special, head))
                    else {
                        return false;
                    };
                    pending.extend(
                        ours.into_iter().zip(theirs).map(|((same, a), (_, b))| (a, b, positive == same)),
                    );
                }
            }
        }
    }
    // A variable can be chosen if whatever it must lie above is below whatever it must lie below.
    let mut pairs = bounds
        .values()
        .flat_map(|[lower, upper]| lower.iter().flat_map(move |a| upper.iter().map(move |b| (a, b))));
    pairs.all(|(lower, upper)| terms.below(lower, upper, &mut Vec::new()))
}

/// A type variable, or the part of a dirt variable that concerns one atom.
type Variable = (usize, Option<usize>);
type Set = BTreeSet<usize>;

enum Term {
    /// A union if positive, and an intersection if negative.
    Several(Vec<usize>),
    /// `top` if positive, and `empty` if negative.
    Absorbing,
    Variable(Variable),
    /// Each argument with whether it is covariant.
    Constructed(String, Vec<(bool, usize)>),
}

#[derive(Default)]
struct Terms(Vec<Term>);

impl Terms {
    fn push(&mut self, term: Term) -> usize {
        self.0.push(term);
        self.0.len() - 1
    }

    fn extreme(&mut self, top: bool, positive: bool) -> usize {
        self.push(if top == positive { Term::Absorbing } else { Term::Several(Vec::new()) })
    }

    fn add(&mut self, ty: &Description, positive: bool, recursive: &HashMap<usize, usize>) -> usize {
        let term = match ty {
            Description::Variable(id) if recursive.contains_key(id) => return recursive[id],
            Description::Variable(id) => Term::Variable((*id, None)),
            Description::Top | Description::Empty => return self.extreme(*ty == Description::Top, positive),
            Description::Base(base) => Term::Constructed(format!("{base:?}"), Vec::new()),
            Description::Tuple(parts) => {
                let parts = parts.iter().map(|part| (true, self.add(part, positive, recursive)));
                Term::Constructed("*".into(), parts.collect())
            }
            Description::Function(from, to, effects) => {
                let mut arguments = vec![
                    (false, self.add(from, !positive, recursive)),
                    (true, self.add(to, positive, recursive)),
                ];
                arguments.extend(self.dirt(effects, positive).map(|part| (true, part)));
                Term::Constructed("->".into(), arguments)
            }
            Description::Union(parts) | Description::Intersection(parts) => {
                Term::Several(parts.iter().map(|part| self.add(part, positive, recursive)).collect())
            }
            Description::Recursive(body, id) => {
                let (knot, mut recursive) = (self.push(Term::Absorbing), recursive.clone());
                recursive.insert(*id, knot);
                self.0[knot] = Term::Several(vec![self.add(body, positive, &recursive)]);
                return knot;
            }
            _ => panic!("the tests do not make {ty:?}"),
        };
        self.push(term)
    }

    /// A dirt is, for each atom, an element of the lattice with two points.
    fn dirt(&mut self, effects: &Effects, positive: bool) -> [usize; 3] {
        std::array::from_fn(|index| {
            let mut row = |Row { atoms, variables }: &Row| {
                let present = ATOMS[index].is_some_and(|atom| atoms.contains(&Effect::Declared(atom)));
                if present || variables.is_empty() {
                    return vec![self.extreme(present, positive)];
                }
                variables.iter().map(|&id| self.push(Term::Variable((id, Some(index))))).collect()
            };
            let parts = effects.0.iter().flat_map(&mut row).collect();
            self.push(Term::Several(parts))
        })
    }

    fn close(&self, seeds: impl IntoIterator<Item = usize>) -> Set {
        let (mut set, mut pending) = (Set::new(), Vec::from_iter(seeds));
        while let Some(part) = pending.pop() {
            if let (true, Term::Several(parts)) = (set.insert(part), &self.0[part]) {
                pending.extend(parts);
            }
        }
        set
    }

    fn absorbs(&self, set: &Set) -> bool {
        set.iter().any(|&part| matches!(self.0[part], Term::Absorbing))
    }

    fn children(&self, set: &Set, wanted: &str) -> Option<Vec<(bool, Set)>> {
        let all = set.iter().filter_map(|&part| match &self.0[part] {
            Term::Constructed(head, arguments) if head == wanted => Some(arguments),
            _ => None,
        });
        let all: Vec<_> = all.collect();
        let places = all.first()?.iter().enumerate();
        Some(
            places
                .map(|(place, &(same, _))| (same, self.close(all.iter().map(|arguments| arguments[place].1))))
                .collect(),
        )
    }

    /// Whether the intersection `lower` is a subtype of the union `upper`.
    fn below(&self, lower: &Set, upper: &Set, assumed: &mut Vec<(Set, Set)>) -> bool {
        let pair = (lower.clone(), upper.clone());
        if self.absorbs(lower) || self.absorbs(upper) || assumed.contains(&pair) {
            return true;
        }
        assumed.push(pair);
        let holds = lower.iter().any(|&part| match &self.0[part] {
            Term::Variable(ours) => {
                upper.iter().any(|&other| matches!(&self.0[other], Term::Variable(theirs) if ours == theirs))
            }
            Term::Constructed(head, _) => {
                self.children(lower, head).zip(self.children(upper, head)).is_some_and(|(a, b)| {
                    let mut places = a.iter().zip(&b);
                    places.all(
                        |((same, a), (_, b))| {
                            if *same { self.below(a, b, assumed) } else { self.below(b, a, assumed) }
                        },
                    )
                })
            }
            Term::Several(_) | Term::Absorbing => false,
        });
        assumed.pop();
        holds
    }
}
