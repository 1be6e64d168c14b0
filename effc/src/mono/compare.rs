//! Generates structural equality and ordering.

use super::graph::Head;
use super::represent::Shaped;
use super::{Dead, Helper, Mono};
use crate::declarations::{Base, Primitive};
use crate::ir::*;
use crate::lower::Aggregate;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    /// Gives a boolean.
    Equality,
    /// Gives -1, 0, 1, or [`UNORDERED`].
    Order,
}

const UNORDERED: i64 = 2;

impl Relation {
    pub fn ty(self) -> Ty {
        if self == Relation::Equality { Ty::BOOL } else { Ty::INT }
    }

    fn same(self) -> Atom {
        if self == Relation::Equality { Atom::bool(true) } else { Atom::int(0) }
    }
}

fn test(b: &mut Builder, primitive: Primitive, first: &Atom, second: &Atom) -> Atom {
    b.bind(Ty::BOOL, Expr::Primitive(primitive, vec![first.clone(), second.clone()]))
}

fn fail(b: &mut Builder, message: &str, location: &Atom) -> Tail {
    b.intrinsic(Ty::NEVER, Intrinsic::Fail, vec![Atom::text(message), location.clone()]);
    Tail::Unreachable
}

/// `if condition then yes else no`
fn select(b: &mut Builder, condition: Atom, yes: Atom, no: Atom) -> Atom {
    let ty = b.type_of(&yes);
    b.join(&[ty], |b, label| {
        b.branch(condition, |_| Tail::Jump(label, vec![yes]), |_| Tail::Jump(label, vec![no]))
    })
    .remove(0)
}

impl Mono<'_> {
    pub fn comparison(
        &mut self,
        b: &mut Builder,
        primitive: Primitive,
        [first, second]: [&Shaped; 2],
        location: Atom,
    ) -> Result<Expr, Dead> {
        if let [Head::Base(Base::Bool | Base::Float | Base::Int | Base::String)] =
            self.grounds.alternatives(first.1)[..]
        {
            return Ok(Expr::Primitive(primitive, vec![first.0.clone(), second.0.clone()]));
        }
        let relation = if matches!(primitive, Primitive::Equal | Primitive::NotEqual) {
            Relation::Equality
        } else {
            Relation::Order
        };
        let related = self.relate(b, relation, first, &second.0, &location);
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
                let otherwise = Atom::int(if primitive == Primitive::Compare { 1 } else { -1 });
                let order = select(b, unordered, otherwise, related);
                if primitive == Primitive::Compare {
                    Expr::Atom(order)
                } else {
                    Expr::Primitive(primitive, vec![order, Atom::int(0)])
                }
            }
        })
    }

    fn relate(
        &mut self,
        b: &mut Builder,
        relation: Relation,
        (first, shape): &Shaped,
        second: &Atom,
        location: &Atom,
    ) -> Expr {
        match self.grounds.alternatives(*shape)[..] {
            [Head::Base(base)] => relate_bases(b, relation, base, first, second),
            _ => Expr::Call(
                self.helper(Helper::Relate(*shape, relation)),
                vec![first.clone(), second.clone(), location.clone()],
            ),
        }
    }

    /// The body of [`Helper::Relate`].
    pub fn relate_any(
        &mut self,
        b: &mut Builder,
        relation: Relation,
        [first, second]: [&Shaped; 2],
        location: &Atom,
    ) -> Tail {
        let alternatives = self.grounds.alternatives(first.1);
        self.branch(b, first, &alternatives, None, |this, b, head, ours| {
            let opaque = this.opaque_name(head);
            let alike =
                |other: &Head| *other == head || opaque.is_some() && this.opaque_name(*other) == opaque;
            let alike: Vec<Head> = alternatives.iter().copied().filter(alike).collect();
            let different = b.block(|b| match relation {
                Relation::Equality => Tail::value(Atom::bool(false)),
                Relation::Order => fail(b, "cannot order values of different types", location),
            });
            Ok(this.branch(b, second, &alike, Some(different), |this, b, _, theirs| match (head, opaque) {
                (_, Some((_, plural))) => Ok(fail(b, &format!("cannot compare {plural}"), location)),
                (Head::Base(base), _) => {
                    Ok(Tail::Return(relate_bases(b, relation, base, &ours[0], &theirs[0])))
                }
                (Head::Aggregate(aggregate), _) => {
                    let [ours, theirs] = [&ours, &theirs].map(|parts| (parts[0].clone(), first.1));
                    this.relate_aggregates(b, relation, aggregate, [&ours, &theirs], location)
                }
                _ => Err(Dead),
            }))
        })
    }

    fn relate_aggregates(
        &mut self,
        b: &mut Builder,
        relation: Relation,
        aggregate: Aggregate,
        [first, second]: [&Shaped; 2],
        location: &Atom,
    ) -> Result<Tail, Dead> {
        let count = self.layouts.layout(aggregate).len();
        self.each_variant(b, first, aggregate, |this, b, variant, ours| {
            let arm = this.arm(b, second, aggregate, variant, |this, b, theirs| {
                Ok(this.relate_fields(b, relation, &ours, &theirs, location))
            });
            let different = (count > 1).then(|| {
                b.block(|b| match relation {
                    Relation::Equality => Tail::value(Atom::bool(false)),
                    Relation::Order if variant == 0 => Tail::value(Atom::int(-1)),
                    Relation::Order if variant == count - 1 => Tail::value(Atom::int(1)),
                    Relation::Order => {
                        let rank = this.helper(Helper::Rank(b.type_of(&second.0)));
                        let theirs = b.bind(Ty::INT, Expr::Call(rank, vec![second.0.clone()]));
                        Tail::Return(Expr::Primitive(
                            Primitive::Compare,
                            vec![Atom::int(variant as i64), theirs],
                        ))
                    }
                })
            });
            Ok(Tail::Match(second.0.var(), vec![arm], different.map(Box::new)))
        })
    }

    /// The first pair that is not equal decides. The last is a tail call, so a list is a loop.
    fn relate_fields(
        &mut self,
        b: &mut Builder,
        relation: Relation,
        ours: &[Shaped],
        theirs: &[Shaped],
        location: &Atom,
    ) -> Tail {
        for (index, (first, second)) in ours.iter().zip(theirs).enumerate() {
            let related = self.relate(b, relation, first, &second.0, location);
            if index + 1 == ours.len() {
                return Tail::Return(related);
            }
            let related = b.bind(relation.ty(), related);
            let (same, verdict) = match relation {
                Relation::Equality => (related, Atom::bool(false)),
                Relation::Order => (test(b, Primitive::Equal, &related, &Atom::int(0)), related),
            };
            b.join(&[], |b, label| {
                b.branch(same, |_| Tail::Jump(label, Vec::new()), |_| Tail::value(verdict))
            });
        }
        Tail::value(relation.same())
    }

    /// The body of [`Helper::Rank`].
    pub fn rank(&self, b: &mut Builder, value: &Atom) -> Tail {
        let (types, ty) = (&self.out.types, b.type_of(value));
        let arm = |variant| {
            b.arm(variant, &types.fields(ty, variant), |_, _| Tail::value(Atom::int(variant as i64)))
        };
        Tail::Match(value.var(), (0..types.variant_count(ty).unwrap_or(0)).map(arm).collect(), None)
    }
}

fn relate_bases(b: &mut Builder, relation: Relation, base: Base, first: &Atom, second: &Atom) -> Expr {
    let apply = |primitive| Expr::Primitive(primitive, vec![first.clone(), second.clone()]);
    match (base, relation) {
        (Base::Unit, _) => Expr::Atom(relation.same()),
        (_, Relation::Equality) => apply(Primitive::Equal),
        (Base::Float, Relation::Order) => {
            let greater = test(b, Primitive::Greater, first, second);
            let above = select(b, greater, Atom::int(1), Atom::int(UNORDERED));
            let (at_most, order) =
                (test(b, Primitive::LessEqual, first, second), b.bind(Ty::INT, apply(Primitive::Compare)));
            Expr::Atom(select(b, at_most, order, above))
        }
        (_, Relation::Order) => apply(Primitive::Compare),
    }
}
