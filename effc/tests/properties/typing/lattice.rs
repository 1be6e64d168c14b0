//! The solver and the simplifier on random polar types: the equations of the lattice, and that
//! simplification keeps a type's meaning.

use std::collections::HashMap;

use effc::declarations::{Base, DeclaredAtom};
use effc::types::Polarity::{self, Negative, Positive};
use effc::types::{
    Atom, Description, Dirt, Effect, Effects, Graph, Head, Row, Substitution, Term, Trail, Type,
    Unconstrained,
};
use fastrand::Rng;

use super::subsumption::{equivalent, subsumes};

/// Recursive types are numbered from here, apart from the free variables.
const FIRST_BOUND: usize = 100;

struct Types {
    random: Rng,
    variables: usize,
}

impl Types {
    fn seeded(count: u64, variables: usize) -> impl Iterator<Item = Types> {
        (0..count).map(move |seed| Types { random: Rng::with_seed(seed), variables })
    }

    fn polar(&mut self, polarity: Polarity, depth: usize) -> Description {
        self.under(polarity, depth, &[])
    }

    /// `binders` has the polarity of each enclosing recursive type.
    fn under(&mut self, polarity: Polarity, depth: usize, binders: &[Polarity]) -> Description {
        let part = |this: &mut Self, polarity| this.under(polarity, depth - 1, binders);
        let back = binders.iter().rposition(|&bound| bound == polarity);
        match self.random.usize(if depth == 0 { 0..8 } else { 4..20 }) {
            0 => [Description::Top, Description::Empty][self.random.usize(..2)].clone(),
            1 | 2 if back.is_some() => Description::Variable(FIRST_BOUND + back.unwrap_or_default()),
            3..=6 if self.variables > 0 => Description::Variable(self.random.usize(..self.variables)),
            choice if choice < 8 => Description::Base([Base::Int, Base::Bool][self.random.usize(..2)]),
            8..10 => Description::Tuple(vec![part(self, polarity), part(self, polarity)]),
            10..15 => function(part(self, !polarity), part(self, polarity), self.dirt(polarity)),
            15..19 => several(polarity, [part(self, polarity), part(self, polarity)]),
            _ => {
                let inner = [binders, &[polarity]].concat();
                let body = function(
                    self.under(!polarity, depth - 1, &inner),
                    self.under(polarity, depth - 1, &inner),
                    self.dirt(polarity),
                );
                Description::Recursive(Box::new(body), FIRST_BOUND + binders.len())
            }
        }
    }

    fn dirt(&mut self, polarity: Polarity) -> Effects {
        let (rows, most) = if polarity == Positive { (1, 2) } else { (self.random.usize(1..=2), 1) };
        let mut row = |_| {
            let atoms = [DeclaredAtom::Global, DeclaredAtom::Rust]
                .into_iter()
                .filter(|_| self.random.usize(..3) == 0);
            let atoms = atoms.map(Effect::Declared).collect();
            let count = self.random.usize(..=most + 1).min(most).min(self.variables);
            Row { atoms, variables: (0..count).map(|_| self.random.usize(..self.variables)).collect() }
        };
        Effects((0..rows).map(&mut row).collect())
    }
}

fn function(from: Description, to: Description, effects: Effects) -> Description {
    Description::Function(Box::new(from), Box::new(to), effects)
}

fn several<const N: usize>(polarity: Polarity, parts: [Description; N]) -> Description {
    if polarity == Positive {
        Description::Union(parts.into())
    } else {
        Description::Intersection(parts.into())
    }
}

fn several_dirts(polarity: Polarity, Effects(first): &Effects, Effects(second): &Effects) -> Effects {
    if polarity == Negative {
        return Effects([&first[..], second].concat());
    }
    let (first, second) = (&first[0], &second[0]);
    let atoms = [&first.atoms[..], &second.atoms].concat();
    Effects(vec![Row { atoms, variables: [&first.variables[..], &second.variables].concat() }])
}

/// Puts descriptions into a graph, with a bounded variable for each union and intersection.
#[derive(Default)]
struct Loader {
    graph: Graph,
    types: HashMap<usize, Type>,
    dirts: HashMap<usize, Dirt>,
}

impl Loader {
    fn bound(&mut self, variable: Term, part: Term, polarity: Polarity) {
        let (lower, upper) = if polarity == Positive { (part, variable) } else { (variable, part) };
        assert!(self.graph.constrain(lower, upper, Trail::NONE).is_empty());
    }

    fn ty(&mut self, ty: &Description, polarity: Polarity) -> Type {
        let parts = match ty {
            Description::Variable(id) => {
                return *self.types.entry(*id).or_insert_with(|| self.graph.fresh(1));
            }
            Description::Top => return self.graph.constant(Head::Top),
            Description::Empty => return self.graph.constant(Head::Empty),
            Description::Base(base) => return self.graph.base(*base),
            Description::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.ty(part, polarity)).collect();
                return self.graph.tuple(&parts);
            }
            Description::Function(from, to, effects) => {
                let (from, to, dirt) =
                    (self.ty(from, !polarity), self.ty(to, polarity), self.dirt(effects, polarity));
                return self.graph.function(from, to, dirt);
            }
            Description::Union(parts) | Description::Intersection(parts) => &parts[..],
            Description::Recursive(body, _) => std::slice::from_ref(&**body),
            _ => panic!("the tests do not make {ty:?}"),
        };
        let variable = self.graph.fresh(1);
        if let Description::Recursive(_, id) = ty {
            self.types.insert(*id, variable);
        }
        for part in parts {
            let part = self.ty(part, polarity);
            self.bound(Term::Type(variable), Term::Type(part), polarity);
        }
        variable
    }

    fn dirt(&mut self, effects: &Effects, polarity: Polarity) -> Dirt {
        let whole = self.graph.fresh_dirt(1);
        for row in &effects.0 {
            let tails = row
                .variables
                .iter()
                .map(|id| *self.dirts.entry(*id).or_insert_with(|| self.graph.fresh_dirt(1)));
            let tails: Vec<_> = tails.chain(row.variables.is_empty().then_some(Dirt::PURE)).collect();
            for tail in tails {
                let atoms = row.atoms.iter().filter_map(|atom| match atom {
                    Effect::Declared(atom) => Some(Atom::Declared(*atom)),
                    Effect::Local(_) | Effect::Applied(..) => None,
                });
                self.bound(Term::Dirt(whole), Term::Dirt(self.graph.extend_dirt(atoms, tail)), polarity);
            }
        }
        whole
    }

    fn describe(&self, ty: Type) -> Description {
        self.graph.describe(ty, Dirt::PURE, Positive, Unconstrained::Extreme).0
    }
}

fn simplified(ty: &Description) -> Description {
    let mut loader = Loader::default();
    let ty = loader.ty(ty, Positive);
    loader.describe(ty)
}

fn is_subtype(lower: &Description, upper: &Description) -> bool {
    let mut loader = Loader::default();
    let (lower, upper) = (loader.ty(lower, Positive), loader.ty(upper, Negative));
    loader.graph.constrain(Term::Type(lower), Term::Type(upper), Trail::NONE).is_empty()
}

#[test]
fn the_judge_tells_general_types_from_special_ones() {
    let pure = || Effects(vec![Row::default()]);
    let (a, int) = (Description::Variable(0), Description::Base(Base::Int));
    let (identity, on_ints) =
        (function(a.clone(), a.clone(), pure()), function(int.clone(), int.clone(), pure()));
    assert!(subsumes(&identity, &on_ints) && !subsumes(&on_ints, &identity));
    let kept = function(several(Negative, [a.clone(), int.clone()]), a.clone(), pure());
    assert!(subsumes(&kept, &on_ints) && !subsumes(&on_ints, &kept));
    assert!(equivalent(
        &function(several(Negative, [a.clone(), int.clone()]), several(Positive, [a, int]), pure()),
        &on_ints
    ));
}

#[test]
fn simplification_keeps_a_type_equivalent() {
    for mut types in Types::seeded(2000, 3) {
        let original = types.polar(Positive, 4);
        let shown = simplified(&original);
        assert!(equivalent(&original, &shown), "{original:?}\nis shown as\n{shown:?}");

        let mut loader = Loader::default();
        let ty = loader.ty(&original, Positive);
        let scheme = loader.graph.generalise(&[ty], Dirt::PURE, 0, |_| false).expect("the type is small");
        let instance = Substitution::new(1).ty(&mut loader.graph, scheme.types[0]);
        let generalised = loader.describe(instance);
        assert!(equivalent(&original, &generalised), "{original:?}\nis generalised to\n{generalised:?}");
    }
}

/// Without variables, equal types have the very same simplest form.
#[test]
fn the_equations_of_unions_and_intersections_hold() {
    for mut types in Types::seeded(200, 0) {
        for polarity in [Positive, Negative] {
            let [a, b, c] = [(); 3].map(|()| types.polar(polarity, 2));
            let [from, other] = [(); 2].map(|()| types.polar(!polarity, 2));
            let [d, e] = [(); 2].map(|()| types.dirt(polarity));
            let both = |first: &Description, second: &Description| {
                several(polarity, [first.clone(), second.clone()])
            };
            let (neutral, absorbing) = match polarity {
                Positive => (Description::Empty, Description::Top),
                Negative => (Description::Top, Description::Empty),
            };
            let pair = |first: &Description, second: &Description| {
                Description::Tuple(vec![first.clone(), second.clone()])
            };
            let arrow = |effects: Effects| function(from.clone(), a.clone(), effects);
            let equations = [
                ("idempotence", both(&a, &a), a.clone()),
                ("commutativity", both(&a, &b), both(&b, &a)),
                ("associativity", both(&a, &both(&b, &c)), both(&both(&a, &b), &c)),
                ("identity", both(&a, &neutral), a.clone()),
                ("annihilation", both(&a, &absorbing), absorbing.clone()),
                ("tuples", both(&pair(&a, &b), &pair(&c, &a)), pair(&both(&a, &c), &both(&b, &a))),
                ("idempotence of dirts", arrow(several_dirts(polarity, &d, &d)), arrow(d.clone())),
                (
                    "commutativity of dirts",
                    arrow(several_dirts(polarity, &d, &e)),
                    arrow(several_dirts(polarity, &e, &d)),
                ),
                (
                    "functions",
                    both(&arrow(d.clone()), &function(other.clone(), b.clone(), e.clone())),
                    function(
                        several(!polarity, [from.clone(), other]),
                        both(&a, &b),
                        several_dirts(polarity, &d, &e),
                    ),
                ),
            ];
            for (name, left, right) in equations {
                let [left, right] = [left, right].map(|side| match polarity {
                    Positive => simplified(&side),
                    Negative => simplified(&function(side, Description::Top, Effects(vec![Row::default()]))),
                });
                assert_eq!(left, right, "{name}");
            }
        }
    }
}

/// `A | B <= C` if and only if `A <= C` and `B <= C`, and dually. Absorption and `A <= B iff A | B = B`
/// follow from these.
#[test]
fn unions_are_least_upper_bounds_and_intersections_greatest_lower_ones() {
    let mut outcomes = [0, 0];
    for mut types in Types::seeded(2000, 0) {
        let ([a, b], [c, d]) =
            ([(); 2].map(|()| types.polar(Positive, 1)), [(); 2].map(|()| types.polar(Negative, 1)));
        let holds = is_subtype(&a, &c);
        outcomes[usize::from(holds)] += 1;
        assert_eq!(is_subtype(&several(Positive, [a.clone(), b.clone()]), &c), holds && is_subtype(&b, &c));
        assert_eq!(is_subtype(&a, &several(Negative, [c.clone(), d.clone()])), holds && is_subtype(&a, &d));
        assert!(is_subtype(&a, &Description::Top) && is_subtype(&Description::Empty, &c));
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}
