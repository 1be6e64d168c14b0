//! Generates the functions that print values. Each appends to the text so far.

use super::graph::Head;
use super::represent::Shaped;
use super::{Dead, Helper, Mono};
use crate::declarations::{Base, Definition, Primitive};
use crate::ir::*;
use crate::lower::{Aggregate, Selector};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Position {
    Free,
    /// After a constructor, where a negative number or another application needs parentheses.
    Argument,
}

fn concat(b: &mut Builder, out: Atom, more: Atom) -> Atom {
    if out == Atom::text("") {
        more
    } else {
        b.bind(Ty::STR, Expr::Primitive(Primitive::Concat, vec![out, more]))
    }
}

fn append(b: &mut Builder, out: Atom, text: &str) -> Atom {
    concat(b, out, Atom::text(text))
}

impl Mono<'_> {
    pub fn is_unit(&mut self, b: &mut Builder, value: &Shaped) -> Atom {
        let unit = Head::Base(Base::Unit);
        if !self.is_wrapped(value.1) {
            return Atom::bool(self.grounds.alternatives(value.1) == [unit]);
        }
        let test = |b: &mut Builder, label| {
            let answer = |holds| Tail::Jump(label, vec![Atom::bool(holds)]);
            self.branch(b, value, &[unit], Some(answer(false).into()), |_, _, _, _| Ok(answer(true)))
        };
        b.join(&[Ty::BOOL], test).remove(0)
    }

    pub fn show(&mut self, b: &mut Builder, out: Atom, value: &Shaped) -> Result<Atom, Dead> {
        match self.grounds.alternatives(value.1)[..] {
            [Head::Base(base)] => Ok(show_base(b, out, value.0.clone(), base)),
            _ => Ok(self.call_show(b, out, value, Position::Free)),
        }
    }

    pub fn show_argument(&mut self, b: &mut Builder, out: Atom, value: &Shaped) -> Result<Atom, Dead> {
        let declared = |id| id != self.layouts.declarations.list;
        let may_need_parentheses = |head: &Head| match *head {
            Head::Base(base) => matches!(base, Base::Int | Base::Float),
            Head::Aggregate(Aggregate::Declared(id)) => declared(id),
            _ => false,
        };
        if self.grounds.alternatives(value.1).iter().any(may_need_parentheses) {
            return Ok(self.call_show(b, out, value, Position::Argument));
        }
        self.show(b, out, value)
    }

    fn call_show(&mut self, b: &mut Builder, out: Atom, (value, shape): &Shaped, position: Position) -> Atom {
        b.bind(Ty::STR, Expr::Call(self.helper(Helper::Show(*shape, position)), vec![out, value.clone()]))
    }

    /// The body of [`Helper::Show`].
    pub fn show_any(&mut self, b: &mut Builder, out: Atom, value: &Shaped, position: Position) -> Tail {
        self.branch(b, value, &self.grounds.alternatives(value.1), None, |this, b, head, mut parts| {
            let out = out.clone();
            match (head, this.opaque_name(head)) {
                (_, Some(name)) => Ok(Tail::value(append(b, out, &format!("<{}>", name.0)))),
                (Head::Base(Base::Int | Base::Float), _) if position == Position::Argument => {
                    Ok(show_signed(b, out, parts.remove(0)))
                }
                (Head::Base(base), _) => Ok(Tail::value(show_base(b, out, parts.remove(0), base))),
                (Head::Aggregate(aggregate), _) => {
                    this.show_aggregate(b, out, &(parts.remove(0), value.1), aggregate, position)
                }
                _ => Err(Dead),
            }
        })
    }

    /// What a value that cannot be looked into is called, in the singular and the plural.
    pub fn opaque_name(&self, head: Head) -> Option<(&'static str, &'static str)> {
        Some(match head {
            Head::Object(id) => match self.objects[id.0].first() {
                Some((Selector::Call, _)) => ("fun", "functions"),
                Some((Selector::Handle, _)) => ("handler", "handlers"),
                _ => ("instance", "instances"),
            },
            Head::Resumption(..) => ("fun", "functions"),
            Head::Array | Head::Aggregate(Aggregate::Array) => ("array", "arrays"),
            Head::Aggregate(Aggregate::Scope) => ("scope", "scopes"),
            Head::Aggregate(Aggregate::Declared(id)) => {
                match self.layouts.declarations.types[id].definition {
                    Definition::Extern(_) => ("extern", "extern values"),
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    fn show_aggregate(
        &mut self,
        b: &mut Builder,
        out: Atom,
        value: &Shaped,
        aggregate: Aggregate,
        position: Position,
    ) -> Result<Tail, Dead> {
        let declarations = self.layouts.declarations;
        self.each_variant(b, value, aggregate, |this, b, variant, fields| {
            let out = out.clone();
            let Aggregate::Declared(id) = aggregate else {
                return Ok(Tail::value(this.show_tuple(b, out, &fields)?));
            };
            Ok(Tail::value(match &declarations.types[id].definition {
                _ if id == declarations.list && variant == NIL => append(b, out, "[]"),
                _ if id == declarations.list => return this.show_item(b, out, "[", &fields),
                Definition::Record(declared) => {
                    let mut out = out;
                    for (index, (field, value)) in declared.iter().zip(&fields).enumerate() {
                        out = append(
                            b,
                            out,
                            &format!("{}{} = ", if index == 0 { "{" } else { "; " }, field.name),
                        );
                        out = this.show(b, out, value)?;
                    }
                    append(b, out, "}")
                }
                Definition::Variant(constructors) if fields.is_empty() => {
                    append(b, out, &constructors[variant].name)
                }
                Definition::Variant(constructors) => {
                    let open = if position == Position::Argument { "(" } else { "" };
                    let out = append(b, out, &format!("{open}{} ", constructors[variant].name));
                    let out = match &fields[..] {
                        [argument] => this.show_argument(b, out, argument)?,
                        _ => this.show_tuple(b, out, &fields)?,
                    };
                    if position == Position::Argument { append(b, out, ")") } else { out }
                }
                Definition::Extern(_) => return Err(Dead),
            }))
        })
    }

    fn show_tuple(&mut self, b: &mut Builder, mut out: Atom, parts: &[Shaped]) -> Result<Atom, Dead> {
        for (index, part) in parts.iter().enumerate() {
            out = append(b, out, if index == 0 { "(" } else { ", " });
            out = self.show(b, out, part)?;
        }
        Ok(append(b, out, ")"))
    }

    /// Prints the head of a list after `separator`, and then its tail.
    fn show_item(
        &mut self,
        b: &mut Builder,
        out: Atom,
        separator: &str,
        fields: &[Shaped],
    ) -> Result<Tail, Dead> {
        let out = append(b, out, separator);
        let out = self.show(b, out, &fields[0])?;
        Ok(Tail::call(self.helper(Helper::ShowRest(fields[1].1)), vec![out, fields[1].0.clone()]))
    }

    /// The body of [`Helper::ShowRest`].
    pub fn show_rest(&mut self, b: &mut Builder, out: Atom, list: &Shaped) -> Result<Tail, Dead> {
        let aggregate = Aggregate::Declared(self.layouts.declarations.list);
        let list = (self.project(b, list, Head::Aggregate(aggregate))?, list.1);
        self.each_variant(b, &list, aggregate, |this, b, variant, fields| match variant {
            NIL => Ok(Tail::value(append(b, out.clone(), "]"))),
            _ => this.show_item(b, out.clone(), "; ", &fields),
        })
    }
}

fn show_base(b: &mut Builder, out: Atom, value: Atom, base: Base) -> Atom {
    let text = match base {
        Base::Unit => Atom::text("()"),
        _ => b.bind(Ty::STR, Expr::Primitive(Primitive::ToString, vec![value])),
    };
    concat(b, out, text)
}

fn show_signed(b: &mut Builder, out: Atom, number: Atom) -> Tail {
    let text = b.bind(Ty::STR, Expr::Primitive(Primitive::ToString, vec![number]));
    let first = b.bind(Ty::INT, Expr::Primitive(Primitive::ByteAt, vec![text.clone(), Atom::int(0)]));
    let negative = b.bind(Ty::BOOL, Expr::Primitive(Primitive::Equal, vec![first, Atom::int(b'-'.into())]));
    let enclosed = |b: &mut Builder| {
        let out = append(b, out.clone(), "(");
        let out = concat(b, out, text.clone());
        Tail::value(append(b, out, ")"))
    };
    b.branch(negative, enclosed, |b| Tail::value(concat(b, out.clone(), text.clone())))
}
