//! Generates the functions that print values. Each appends to the text so far.

use super::graph::Head;
use super::represent::{Opened, Shaped};
use super::{Dead, Helper, Live, Mono};
use crate::declarations::Openness;
use crate::declarations::{Base, Definition, Primitive};
use crate::ir::*;
use crate::lower::{Aggregate, Selector};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Position {
    Free,
    /// After a constructor, where a negative number or another application needs parentheses.
    Argument,
    /// The tail of a list, after an item.
    Rest,
}

fn concat(b: &mut Builder, out: Atom, more: Atom) -> Atom {
    if out == Atom::text("") { more } else { b.primitive(Primitive::Concat, [&out, &more]) }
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
        b.choose(Ty::BOOL, test)
    }

    pub fn show(&mut self, b: &mut Builder, out: Atom, value: &Shaped, position: Position) -> Atom {
        let may_need_parentheses = |head: &Head| match *head {
            Head::Base(base) => matches!(base, Base::Int | Base::Float),
            Head::Aggregate(Aggregate::Declared(id)) => id != self.layouts.declarations.list,
            _ => false,
        };
        let heads = self.grounds.alternatives(value.1);
        let position = if heads.iter().any(may_need_parentheses) { position } else { Position::Free };
        if let ([Head::Base(base)], Position::Free) = (&heads[..], position) {
            return show_base(b, out, value.0.clone(), *base);
        }
        b.bind(Ty::STR, Expr::Call(self.helper(Helper::Show(value.1, position)), vec![out, value.0.clone()]))
    }

    /// The body of [`Helper::Show`].
    pub fn show_any(&mut self, b: &mut Builder, out: Atom, value: &Shaped, position: Position) -> Tail {
        let list = Head::Aggregate(Aggregate::Declared(self.layouts.declarations.list));
        let heads = if position == Position::Rest { vec![list] } else { self.grounds.alternatives(value.1) };
        let types = &self.layouts.declarations.types;
        self.branch(b, value, &heads, None, |this, b, head, mut parts| {
            let out = out.clone();
            match (head, this.opaque_name(head)) {
                (_, Some(name)) => Ok(Tail::value(append(b, out, &format!("<{}>", name.0)))),
                (Head::Base(Base::Int | Base::Float), _) if position == Position::Argument => {
                    Ok(show_signed(b, out, parts.remove(0)))
                }
                (Head::Base(base), _) => Ok(Tail::value(show_base(b, out, parts.remove(0), base))),
                (Head::Aggregate(Aggregate::Declared(id)), _) if types[id].openness == Openness::Opaque => {
                    Ok(Tail::value(append(b, out, &format!("<{}>", types[id].name))))
                }
                (Head::Aggregate(aggregate), _) => {
                    this.show_data(b, out, &(parts.remove(0), value.1, aggregate), position)
                }
                _ => Err(Dead),
            }
        })
    }

    /// What a value that cannot be looked into is called, in the singular and the plural.
    pub fn opaque_name(&self, head: Head) -> Option<(&'static str, &'static str)> {
        let types = &self.layouts.declarations.types;
        Some(match head {
            Head::Object(id) => match self.inferred.objects[id.0].first() {
                Some((Selector::Call, _)) => ("fun", "functions"),
                Some((Selector::Handle, _)) => ("handler", "handlers"),
                _ => ("instance", "instances"),
            },
            Head::Resumption(..) => ("fun", "functions"),
            Head::Array | Head::Aggregate(Aggregate::Array) => ("array", "arrays"),
            Head::Aggregate(Aggregate::Scope) => ("scope", "scopes"),
            Head::Aggregate(Aggregate::Declared(id))
                if matches!(types[id].definition, Definition::Extern(_)) =>
            {
                ("extern", "extern values")
            }
            _ => return None,
        })
    }

    fn show_data(&mut self, b: &mut Builder, out: Atom, value: &Opened, position: Position) -> Live<Tail> {
        let (declarations, is_rest) = (self.layouts.declarations, position == Position::Rest);
        self.each_variant(b, value, |this, b, variant, fields| {
            let out = out.clone();
            let Aggregate::Declared(id) = value.2 else {
                return Ok(Tail::value(this.show_tuple(b, out, &fields)));
            };
            Ok(Tail::value(match &declarations.types[id].definition {
                _ if id == declarations.list && variant == NIL => {
                    append(b, out, if is_rest { "]" } else { "[]" })
                }
                _ if id == declarations.list => {
                    let out = append(b, out, if is_rest { "; " } else { "[" });
                    let (out, (rest, shape)) = (this.show(b, out, &fields[0], Position::Free), &fields[1]);
                    return Ok(Tail::call(
                        this.helper(Helper::Show(*shape, Position::Rest)),
                        vec![out, rest.clone()],
                    ));
                }
                Definition::Record(declared) => {
                    let names = declared.iter().map(|field| format!("{} = ", field.name));
                    this.show_all(b, out, ["{", "; ", "}"], names.zip(&fields))
                }
                Definition::Variant(constructors) if fields.is_empty() => {
                    append(b, out, &constructors[variant].name)
                }
                Definition::Variant(constructors) => {
                    let open = if position == Position::Argument { "(" } else { "" };
                    let out = append(b, out, &format!("{open}{} ", constructors[variant].name));
                    let out = match &fields[..] {
                        [argument] => this.show(b, out, argument, Position::Argument),
                        _ => this.show_tuple(b, out, &fields),
                    };
                    if position == Position::Argument { append(b, out, ")") } else { out }
                }
                Definition::Extern(_) => return Err(Dead),
            }))
        })
    }

    fn show_tuple(&mut self, b: &mut Builder, out: Atom, parts: &[Shaped]) -> Atom {
        self.show_all(b, out, ["(", ", ", ")"], std::iter::repeat(String::new()).zip(parts))
    }

    /// Prints the `parts` in brackets, each after its name.
    fn show_all<'a>(
        &mut self,
        b: &mut Builder,
        mut out: Atom,
        [open, separator, close]: [&str; 3],
        parts: impl Iterator<Item = (String, &'a Shaped)>,
    ) -> Atom {
        for (index, (name, part)) in parts.enumerate() {
            out = append(b, out, &format!("{}{name}", if index == 0 { open } else { separator }));
            out = self.show(b, out, part, Position::Free);
        }
        append(b, out, close)
    }
}

fn show_base(b: &mut Builder, out: Atom, value: Atom, base: Base) -> Atom {
    let text = if base == Base::Unit { Atom::text("()") } else { b.primitive(Primitive::ToString, [&value]) };
    concat(b, out, text)
}

fn show_signed(b: &mut Builder, out: Atom, number: Atom) -> Tail {
    let text = b.primitive(Primitive::ToString, [&number]);
    let first = b.primitive(Primitive::ByteAt, [&text, &Atom::int(0)]);
    let negative = b.primitive(Primitive::Equal, [&first, &Atom::int(b'-'.into())]);
    let enclosed = |b: &mut Builder| {
        let out = append(b, out.clone(), "(");
        let out = concat(b, out, text.clone());
        Tail::value(append(b, out, ")"))
    };
    Tail::branch(negative, b.block(enclosed), b.block(|b| Tail::value(concat(b, out, text))))
}
