//! Generates structural equality and ordering.

use super::graph::Head;
use super::represent::{Opened, Shaped};
use super::{Dead, Helper, Live, Mono};
use crate::collections::Gather;
use crate::declarations::{Base, Primitive};
use crate::ir::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    /// Gives a boolean.
    Equality,
    /// Gives -1, 0, 1, or [`UNORDERED`].
    Order,
}

const UNORDERED: i64 = 2;

/// A relation, with the location to blame for values that do not have it.
pub type Asked<'a> = (Relation, &'a Atom);

impl Relation {
    pub fn ty(self) -> Ty {
        if self == Relation::Equality { Ty::BOOL } else { Ty::INT }
    }

    fn same(self) -> Atom {
        if self == Relation::Equality { Atom::bool(true) } else { Atom::int(0) }
    }
}

/// `if condition then yes else no`
pub fn select(b: &mut Builder, condition: Atom, yes: Atom, no: Atom) -> Atom {
    b.choose(b.type_of(&yes), |_, label| {
        Tail::branch(condition, Tail::Jump(label, vec![yes]), Tail::Jump(label, vec![no]))
    })
}

impl Mono<'_> {
    pub fn comparison(
        &mut self,
        b: &mut Builder,
        primitive: Primitive,
        [first, second]: [&Shaped; 2],
        location: Atom,
    ) -> Live<Expr> {
        if let [Head::Base(Base::Bool | Base::Char | Base::Float | Base::Int | Base::String)] =
            self.grounds.alternatives(first.1)[..]
        {
            return Ok(Expr::Primitive(primitive, vec![first.0.clone(), second.0.clone()]));
        }
        let is_equality = matches!(primitive, Primitive::Equal | Primitive::NotEqual);
        let relation = if is_equality { Relation::Equality } else { Relation::Order };
        let related = self.relate(b, (relation, &location), [first, second]);
        if primitive == Primitive::Equal {
            return Ok(related);
        }
        let related = b.bind(relation.ty(), related);
        let is = |primitive, n| Expr::Primitive(primitive, vec![related.clone(), Atom::int(n)]);
        Ok(match primitive {
            Primitive::NotEqual => Expr::Primitive(Primitive::Not, vec![related]),
            Primitive::Less | Primitive::LessEqual => is(primitive, 0),
            Primitive::Greater => is(Primitive::Equal, 1),
            _ => {
                let unordered = b.bind(Ty::BOOL, is(Primitive::Equal, UNORDERED));
                if primitive == Primitive::Compare {
                    return Ok(Expr::Atom(select(b, unordered, Atom::int(1), related)));
                }
                Expr::Primitive(primitive, vec![select(b, unordered, Atom::int(-1), related), Atom::int(0)])
            }
        })
    }

    fn relate(&mut self, b: &mut Builder, (relation, location): Asked, pair: [&Shaped; 2]) -> Expr {
        let [(first, shape), (second, _)] = pair;
        if let [Head::Base(base)] = self.grounds.alternatives(*shape)[..] {
            return relate_bases(b, relation, base, first, second);
        }
        Expr::Call(
            self.helper(Helper::Relate(*shape, relation)),
            [first, second, location].map(Atom::clone).into(),
        )
    }

    /// The body of [`Helper::Relate`].
    pub fn relate_any(&mut self, b: &mut Builder, asked: Asked, [first, second]: [&Shaped; 2]) -> Tail {
        let (relation, location) = asked;
        let alternatives = self.grounds.alternatives(first.1);
        self.branch(b, first, &alternatives, None, |this, b, head, ours| {
            let opaque = this.opaque_name(head);
            let alike =
                |other: &Head| *other == head || opaque.is_some() && this.opaque_name(*other) == opaque;
            let alike: Vec<Head> = alternatives.iter().copied().filter(alike).gather();
            let different = b.block(|b| match relation {
                Relation::Equality => Tail::value(Atom::bool(false)),
                Relation::Order => {
                    b.fail(Atom::text("cannot order values of different types"), location.clone())
                }
            });
            Ok(this.branch(b, second, &alike, Some(different), |this, b, _, theirs| match (head, opaque) {
                (_, Some((_, plural))) => {
                    Ok(b.fail(Atom::text(&format!("cannot compare {plural}")), location.clone()))
                }
                (Head::Base(base), _) => {
                    Ok(Tail::Return(relate_bases(b, relation, base, &ours[0], &theirs[0])))
                }
                (Head::Aggregate(aggregate), _) => {
                    let [ours, theirs] = [&ours, &theirs].map(|parts| (parts[0].clone(), first.1, aggregate));
                    this.relate_data(b, asked, [&ours, &theirs])
                }
                _ => Err(Dead),
            }))
        })
    }

    fn relate_data(&mut self, b: &mut Builder, asked: Asked, [first, second]: [&Opened; 2]) -> Live<Tail> {
        let count = self.layouts.layout(first.2).len();
        self.each_variant(b, first, |this, b, variant, ours| {
            let arm = this
                .arm(b, second, variant, |this, b, theirs| Ok(this.relate_fields(b, asked, &ours, &theirs)));
            let different = (count > 1).then(|| {
                b.block(|b| match asked.0 {
                    Relation::Equality => Tail::value(Atom::bool(false)),
                    Relation::Order if variant == 0 => Tail::value(Atom::int(-1)),
                    Relation::Order if variant == count - 1 => Tail::value(Atom::int(1)),
                    Relation::Order => {
                        let rank = this.helper(Helper::Rank(b.type_of(&second.0)));
                        let theirs = b.bind(Ty::INT, Expr::Call(rank, vec![second.0.clone()]));
                        let ranks = vec![Atom::int(variant as i64), theirs];
                        Tail::Return(Expr::Primitive(Primitive::Compare, ranks))
                    }
                })
            });
            Ok(Tail::Match(second.0.var(), vec![arm], different.map(Box::new)))
        })
    }

    /// The first pair that is not equal decides. The last is a tail call, so a list is a loop.
    fn relate_fields(&mut self, b: &mut Builder, asked: Asked, ours: &[Shaped], theirs: &[Shaped]) -> Tail {
        let (relation, _) = asked;
        for (index, (first, second)) in ours.iter().zip(theirs).enumerate() {
            let related = self.relate(b, asked, [first, second]);
            if index + 1 == ours.len() {
                return Tail::Return(related);
            }
            let related = b.bind(relation.ty(), related);
            let (same, verdict) = match relation {
                Relation::Equality => (related, Atom::bool(false)),
                Relation::Order => (b.primitive(Primitive::Equal, [&related, &Atom::int(0)]), related),
            };
            b.join(&[], |_, label| Tail::branch(same, Tail::Jump(label, Vec::new()), Tail::value(verdict)));
        }
        Tail::value(relation.same())
    }
}

fn relate_bases(b: &mut Builder, relation: Relation, base: Base, first: &Atom, second: &Atom) -> Expr {
    let apply = |primitive| Expr::Primitive(primitive, vec![first.clone(), second.clone()]);
    match (base, relation) {
        (Base::Unit, _) => Expr::Atom(relation.same()),
        (_, Relation::Equality) => apply(Primitive::Equal),
        (Base::Float, Relation::Order) => {
            let greater = b.primitive(Primitive::Greater, [first, second]);
            let above = select(b, greater, Atom::int(1), Atom::int(UNORDERED));
            let (at_most, order) = (
                b.primitive(Primitive::LessEqual, [first, second]),
                b.bind(Ty::INT, apply(Primitive::Compare)),
            );
            Expr::Atom(select(b, at_most, order, above))
        }
        (_, Relation::Order) => apply(Primitive::Compare),
    }
}
