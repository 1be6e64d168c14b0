//! Eff's types as Rust sees them.

use super::{Base, Declarations, Definition, Number, Openness, TypeArg, TypeDeclId, TypeExpr};
use crate::collections::{Fill, FxHashSet, Gather};

/// The Rust type of a value that passes between the languages.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Foreign {
    Base(Base),
    /// Any but `i64` and `f64`.
    Number(Number),
    Tuple(Vec<Foreign>),
    Vec(Box<Foreign>),
    Option(Box<Foreign>),
    /// Where the field of a recursive type needs a pointer.
    Box(Box<Foreign>),
    /// A variant, a record or an `extern type`.
    Declared(TypeDeclId, Vec<Foreign>),
    /// An opaque type, whose values Rust holds as they are.
    Handle(TypeDeclId, Vec<Foreign>),
    /// What an `extern` borrows.
    Ref(Box<Foreign>),
    /// A parameter of the enclosing declaration, or of a generic function.
    Param(usize),
    Function(Box<Signature>),
    Never,
    /// Rust has nothing like it.
    Opaque,
}

/// The parameters along a spine of arrows, and the result. A value has no parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Foreign>,
    pub result: Foreign,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    ToRust,
    ToEff,
}

impl Direction {
    pub fn reversed(self) -> Direction {
        match self {
            Direction::ToRust => Direction::ToEff,
            Direction::ToEff => Direction::ToRust,
        }
    }
}

impl Signature {
    pub fn of(declarations: &Declarations, mut ty: &TypeExpr) -> Signature {
        let mut params = Vec::new();
        while let TypeExpr::Function(param, result, _) = ty {
            params.push(Foreign::of(declarations, param));
            ty = result;
        }
        Signature { params, result: Foreign::of(declarations, ty) }
    }

    /// The parameters and then the result.
    pub fn parts(&self) -> impl Iterator<Item = &Foreign> {
        self.params.iter().chain([&self.result])
    }

    /// A function of `unit` is one without parameters in Rust.
    pub fn rust_params(&self) -> &[Foreign] {
        if self.params == [Foreign::UNIT] { &[] } else { &self.params }
    }
}

impl Foreign {
    pub const UNIT: Foreign = Foreign::Base(Base::Unit);

    pub fn of(declarations: &Declarations, ty: &TypeExpr) -> Foreign {
        let inner = |ty| Foreign::of(declarations, ty);
        match ty {
            TypeExpr::Base(base) => Foreign::Base(*base),
            TypeExpr::Number(number) if number.is_default() => Foreign::Base(number.base()),
            TypeExpr::Number(number) => Foreign::Number(*number),
            TypeExpr::Empty => Foreign::Never,
            TypeExpr::Param(index) => Foreign::Param(*index),
            TypeExpr::Tuple(components) => Foreign::Tuple(components.iter().map(inner).gather()),
            TypeExpr::Named(id, arguments) => {
                let argument = |argument: &TypeArg| match argument {
                    TypeArg::Type(ty) => Foreign::of(declarations, ty),
                    TypeArg::Dirt(_) => Foreign::Opaque,
                };
                let mut arguments: Vec<Foreign> = arguments.iter().map(argument).gather();
                if *id == declarations.list {
                    Foreign::Vec(Box::new(arguments.remove(0)))
                } else if *id == declarations.option {
                    Foreign::Option(Box::new(arguments.remove(0)))
                } else if declarations.types[*id].openness == Openness::Opaque {
                    Foreign::Handle(*id, arguments)
                } else {
                    Foreign::Declared(*id, arguments)
                }
            }
            TypeExpr::Function(..) => Foreign::Function(Signature::of(declarations, ty).into()),
            TypeExpr::Top
            | TypeExpr::Union(_)
            | TypeExpr::Intersection(_)
            | TypeExpr::Recursive(..)
            | TypeExpr::Handler(..)
            | TypeExpr::Instance(..)
            | TypeExpr::Scope(_)
            | TypeExpr::Array(..) => Foreign::Opaque,
        }
    }

    /// A declared type at its own parameters.
    pub fn own(declarations: &Declarations, id: TypeDeclId) -> Foreign {
        let params = (0..declarations.types[id].params.len()).map(TypeExpr::Param);
        Foreign::of(declarations, &TypeExpr::Named(id, params.map(TypeArg::Type).gather()))
    }

    /// The fields of each variant of a declared type, in terms of its parameters. Where Rust declares the
    /// type, it has also chosen the pointers.
    pub fn variants(declarations: &Declarations, id: TypeDeclId) -> Vec<Vec<Foreign>> {
        let field = |ty| match declarations.binding(id) {
            Some(_) => Foreign::of(declarations, ty),
            None => Foreign::of(declarations, ty).boxed_within(declarations, id),
        };
        declarations.variants(id).map(|fields| fields.into_iter().map(field).gather()).gather()
    }

    /// The same, at these arguments.
    pub fn variants_at(
        declarations: &Declarations,
        id: TypeDeclId,
        arguments: &[Foreign],
    ) -> Vec<Vec<Foreign>> {
        let substitute =
            |fields: Vec<Foreign>| fields.iter().map(|field| field.substituted(arguments)).gather();
        Foreign::variants(declarations, id).into_iter().map(substitute).gather()
    }

    fn boxed_within(self, declarations: &Declarations, enclosing: TypeDeclId) -> Foreign {
        let boxed = |part: Foreign| part.boxed_within(declarations, enclosing);
        match self {
            Foreign::Tuple(parts) => Foreign::Tuple(parts.into_iter().map(boxed).gather()),
            Foreign::Option(item) => Foreign::Option(boxed(*item).into()),
            Foreign::Declared(id, parts) if id == declarations.result => {
                Foreign::Declared(id, parts.into_iter().map(boxed).gather())
            }
            Foreign::Declared(..) if self.holds_inline(declarations, enclosing) => Foreign::Box(self.into()),
            other => other,
        }
    }

    /// Whether a value of this type can be one of `inner`, or hold one outside any list or closure.
    fn holds_inline(&self, declarations: &Declarations, inner: TypeDeclId) -> bool {
        let (mut pending, mut seen) = (vec![self.clone()], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            match ty {
                Foreign::Declared(id, _) if id == inner => return true,
                Foreign::Declared(id, _) if seen.insert(id) => {
                    pending
                        .put_all(declarations.variants(id).flatten().map(|ty| Foreign::of(declarations, ty)));
                }
                Foreign::Vec(_) | Foreign::Function(_) | Foreign::Handle(..) => continue,
                _ => {}
            }
            pending.put_all(ty.parts().into_iter().cloned());
        }
        false
    }

    /// The types that it is written with.
    pub fn parts(&self) -> Vec<&Foreign> {
        match self {
            Foreign::Tuple(parts) | Foreign::Declared(_, parts) | Foreign::Handle(_, parts) => {
                parts.iter().gather()
            }
            Foreign::Vec(part) | Foreign::Option(part) | Foreign::Box(part) | Foreign::Ref(part) => {
                vec![part]
            }
            Foreign::Function(signature) => signature.parts().gather(),
            Foreign::Base(_) | Foreign::Number(_) | Foreign::Param(_) | Foreign::Never | Foreign::Opaque => {
                Vec::new()
            }
        }
    }

    /// Whether this type, or one that it is written with, passes the test.
    pub fn contains(&self, test: &impl Fn(&Foreign) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.contains(test))
    }

    pub fn is_generic(&self) -> bool {
        self.contains(&|ty| matches!(ty, Foreign::Param(_)))
    }

    pub fn lends(&self) -> bool {
        self.contains(&|ty| matches!(ty, Foreign::Ref(_)))
    }

    pub fn is_extern(&self, declarations: &Declarations) -> bool {
        matches!(self, Foreign::Declared(id, _) if matches!(declarations.types[*id].definition, Definition::Extern(_)))
    }

    /// This type, and all that it or the declarations that it names are written with.
    pub fn mentioned(&self, declarations: &Declarations) -> Vec<Foreign> {
        let (mut found, mut seen, mut next) = (vec![self.clone()], FxHashSet::default(), 0);
        while let Some(ty) = found.get(next).cloned() {
            found.put_all(ty.parts().into_iter().cloned());
            if let Foreign::Declared(id, _) = ty
                && seen.insert(id)
            {
                found.put_all(Foreign::variants(declarations, id).concat());
            }
            next += 1;
        }
        found
    }

    pub fn mentions_function(&self, declarations: &Declarations) -> bool {
        self.mentioned(declarations).iter().any(|ty| matches!(ty, Foreign::Function(_)))
    }

    /// The same, but it looks inside handles too.
    pub fn may_hold_closure(&self, declarations: &Declarations) -> bool {
        let handle = |ty| if let Foreign::Handle(id, _) = ty { Some(id) } else { None };
        let mut pending: Vec<_> = self.mentioned(declarations).into_iter().filter_map(handle).gather();
        let (mut found, mut seen) = (self.mentions_function(declarations), FxHashSet::default());
        while let Some(id) = pending.pop() {
            for field in declarations.variants(id).flatten() {
                field.visit(&mut |ty| match ty {
                    TypeExpr::Named(id, _) => pending.put_all(seen.insert(*id).then_some(*id)),
                    _ => found |= matches!(ty, TypeExpr::Function(..) | TypeExpr::Handler(..)),
                });
            }
        }
        found
    }

    pub fn substituted(&self, arguments: &[Foreign]) -> Foreign {
        let one = |part: &Foreign| part.substituted(arguments);
        let all = |parts: &[Foreign]| parts.iter().map(one).gather();
        match self {
            Foreign::Param(index) => arguments.get(*index).cloned().unwrap_or(Foreign::Opaque),
            Foreign::Tuple(parts) => Foreign::Tuple(all(parts)),
            Foreign::Declared(id, parts) => Foreign::Declared(*id, all(parts)),
            Foreign::Handle(id, parts) => Foreign::Handle(*id, all(parts)),
            Foreign::Ref(part) => Foreign::Ref(one(part).into()),
            Foreign::Vec(part) => Foreign::Vec(one(part).into()),
            Foreign::Option(part) => Foreign::Option(one(part).into()),
            Foreign::Box(part) => Foreign::Box(one(part).into()),
            Foreign::Function(signature) => Foreign::Function(
                Signature { params: all(&signature.params), result: one(&signature.result) }.into(),
            ),
            Foreign::Base(_) | Foreign::Number(_) | Foreign::Never | Foreign::Opaque => self.clone(),
        }
    }

    pub(super) fn size(&self) -> usize {
        1 + self.parts().into_iter().map(Foreign::size).sum::<usize>()
    }
}
