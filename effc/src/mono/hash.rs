//! Generates structural hashing. Each function mixes a value into the hash so far.

use super::compare::select;
use super::graph::Head;
use super::represent::{Opened, Shaped};
use super::{Dead, Helper, Live, Mono};
use crate::declarations::{Base, Definition, Literal, Mark, Primitive};
use crate::ir::*;
use crate::lower::Aggregate;

impl Mono<'_> {
    pub fn hash(&mut self, b: &mut Builder, value: &Shaped, state: Atom) -> Expr {
        if let [Head::Base(base)] = self.grounds.alternatives(value.1)[..] {
            return self.hash_base(b, base, value.0.clone(), &state);
        }
        Expr::Call(self.helper(Helper::Hash(value.1)), vec![value.0.clone(), state])
    }

    /// The body of [`Helper::Hash`].
    pub fn hash_any(&mut self, b: &mut Builder, value: &Shaped, state: &Atom) -> Tail {
        let heads = self.grounds.alternatives(value.1);
        self.branch(b, value, &heads, None, |this, b, head, mut parts| match head {
            _ if this.opaque_name(head).is_some() => Ok(Tail::value(state.clone())),
            Head::Base(base) => Ok(Tail::Return(this.hash_base(b, base, parts.remove(0), state))),
            Head::Aggregate(aggregate) => this.hash_data(b, &(parts.remove(0), value.1, aggregate), state),
            _ => Err(Dead),
        })
    }

    fn hash_data(&mut self, b: &mut Builder, value: &Opened, state: &Atom) -> Live<Tail> {
        self.each_variant(b, value, |this, b, variant, fields| {
            let mut state = state.clone();
            // The fields of a constructor are the parts of its argument, if that is a tuple.
            let mut is_tuple = fields.len() > 1;
            if let Aggregate::Declared(id) = value.2 {
                state = this.marked(b, Mark::Declared(id, variant), &state);
                is_tuple &= matches!(this.layouts.declarations.types[id].definition, Definition::Variant(_));
            }
            if is_tuple {
                state = this.marked(b, Mark::Tuple(fields.len()), &state);
            }
            let Some((last, others)) = fields.split_last() else { return Ok(Tail::value(state)) };
            for field in others {
                let hashed = this.hash(b, field, state);
                state = b.bind(Ty::INT, hashed);
            }
            // The last is a tail call, so a list is a loop.
            Ok(Tail::Return(this.hash(b, last, state)))
        })
    }

    fn hash_base(&self, b: &mut Builder, base: Base, value: Atom, state: &Atom) -> Expr {
        let state = self.marked(b, Mark::Base(base), state);
        let contents = match base {
            Base::Unit => return Expr::Atom(state),
            Base::Bool => select(b, value, Atom::int(1), Atom::int(0)),
            Base::Char => b.primitive(Primitive::CharCode, [&value]),
            Base::Float => {
                // Adding zero turns `-0.` into `0.`, which it equals.
                let zero = Atom::Literal(Literal::Float(0_f64.to_bits()));
                let sum = b.primitive(Primitive::FloatAdd, [&value, &zero]);
                b.primitive(Primitive::FloatToBits, [&sum])
            }
            Base::Int | Base::String => value,
        };
        Expr::Primitive(Primitive::Hash, vec![contents, state])
    }

    fn marked(&self, b: &mut Builder, mark: Mark, state: &Atom) -> Atom {
        b.primitive(Primitive::Hash, [&Atom::int(mark.word(self.layouts.declarations)), state])
    }
}
