//! Eff's types as Rust sees them, and the closures that pass between the two languages.

use rustc_hash::FxHashSet;

use super::{
    Base, Declarations, Definition, Extern, ExternId, Operation, OperationId, Provider, RustCode, TypeArg,
    TypeDecl, TypeDeclId, TypeExpr,
};
use crate::source::Span;

/// A type that unfolds to one with this many more parts has a declaration that recurs at ever larger
/// arguments.
const MAX_GROWTH: usize = 1000;

/// The Rust type of a value that passes between the languages.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Foreign {
    Base(Base),
    Tuple(Vec<Foreign>),
    Vec(Box<Foreign>),
    Option(Box<Foreign>),
    /// Where the field of a recursive type needs a pointer.
    Box(Box<Foreign>),
    /// A variant, a record or an `extern type`.
    Declared(TypeDeclId, Vec<Foreign>),
    /// A parameter of the enclosing declaration.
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

/// The ways in which closures of one signature pass.
#[derive(Clone, Debug, Default)]
pub struct Crossing {
    pub to_rust: bool,
    /// The `extern type` that holds a Rust closure, and the extern that calls it.
    pub to_eff: Option<(TypeDeclId, ExternId)>,
}

/// Why a type cannot pass.
#[derive(Clone, Copy, Debug)]
pub enum Unfit {
    Opaque,
    Irregular(TypeDeclId),
}

impl Unfit {
    pub fn reason(self, declarations: &Declarations) -> String {
        match self {
            Unfit::Opaque => "Rust has no counterpart of handlers, instances, scopes, arrays or `top`".into(),
            Unfit::Irregular(id) => {
                format!("`{}` recurs at other arguments than its own", declarations.types[id].name)
            }
        }
    }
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
            TypeExpr::Number(number) => Foreign::Base(number.base()),
            TypeExpr::Empty => Foreign::Never,
            TypeExpr::Param(index) => Foreign::Param(*index),
            TypeExpr::Tuple(components) => Foreign::Tuple(components.iter().map(inner).collect()),
            TypeExpr::Named(id, arguments) => {
                let argument = |argument: &TypeArg| match argument {
                    TypeArg::Type(ty) => Foreign::of(declarations, ty),
                    TypeArg::Dirt(_) => Foreign::Opaque,
                };
                let mut arguments: Vec<Foreign> = arguments.iter().map(argument).collect();
                if *id == declarations.list {
                    Foreign::Vec(Box::new(arguments.remove(0)))
                } else if *id == declarations.option {
                    Foreign::Option(Box::new(arguments.remove(0)))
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

    /// The fields of each variant of a declared type, in terms of its parameters.
    pub fn variants(declarations: &Declarations, id: TypeDeclId) -> Vec<Vec<Foreign>> {
        let field = |ty| Foreign::of(declarations, ty).boxed_within(declarations, id);
        declarations.variants(id).map(|fields| fields.into_iter().map(field).collect()).collect()
    }

    /// The same, at these arguments.
    pub fn variants_at(
        declarations: &Declarations,
        id: TypeDeclId,
        arguments: &[Foreign],
    ) -> Vec<Vec<Foreign>> {
        let substitute =
            |fields: Vec<Foreign>| fields.iter().map(|field| field.substituted(arguments)).collect();
        Foreign::variants(declarations, id).into_iter().map(substitute).collect()
    }

    fn boxed_within(self, declarations: &Declarations, enclosing: TypeDeclId) -> Foreign {
        let boxed = |part: Foreign| part.boxed_within(declarations, enclosing);
        match self {
            Foreign::Tuple(parts) => Foreign::Tuple(parts.into_iter().map(boxed).collect()),
            Foreign::Option(item) => Foreign::Option(boxed(*item).into()),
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
                        .extend(declarations.variants(id).flatten().map(|ty| Foreign::of(declarations, ty)));
                }
                Foreign::Vec(_) | Foreign::Function(_) => continue,
                _ => {}
            }
            pending.extend(ty.parts().into_iter().cloned());
        }
        false
    }

    /// The types that it is written with.
    pub fn parts(&self) -> Vec<&Foreign> {
        match self {
            Foreign::Tuple(parts) | Foreign::Declared(_, parts) => parts.iter().collect(),
            Foreign::Vec(part) | Foreign::Option(part) | Foreign::Box(part) => vec![part],
            Foreign::Function(signature) => signature.parts().collect(),
            Foreign::Base(_) | Foreign::Param(_) | Foreign::Never | Foreign::Opaque => Vec::new(),
        }
    }

    /// This type, and all that it or the declarations that it names are written with.
    pub fn mentioned(&self, declarations: &Declarations) -> Vec<Foreign> {
        let (mut found, mut seen, mut next) = (vec![self.clone()], FxHashSet::default(), 0);
        while let Some(ty) = found.get(next).cloned() {
            found.extend(ty.parts().into_iter().cloned());
            if let Foreign::Declared(id, _) = ty
                && seen.insert(id)
            {
                found.extend(Foreign::variants(declarations, id).concat());
            }
            next += 1;
        }
        found
    }

    pub fn mentions_function(&self, declarations: &Declarations) -> bool {
        self.mentioned(declarations).iter().any(|ty| matches!(ty, Foreign::Function(_)))
    }

    fn substituted(&self, arguments: &[Foreign]) -> Foreign {
        let one = |part: &Foreign| part.substituted(arguments);
        let all = |parts: &[Foreign]| parts.iter().map(one).collect();
        match self {
            Foreign::Param(index) => arguments.get(*index).cloned().unwrap_or(Foreign::Opaque),
            Foreign::Tuple(parts) => Foreign::Tuple(all(parts)),
            Foreign::Declared(id, parts) => Foreign::Declared(*id, all(parts)),
            Foreign::Vec(part) => Foreign::Vec(one(part).into()),
            Foreign::Option(part) => Foreign::Option(one(part).into()),
            Foreign::Box(part) => Foreign::Box(one(part).into()),
            Foreign::Function(signature) => Foreign::Function(
                Signature { params: all(&signature.params), result: one(&signature.result) }.into(),
            ),
            Foreign::Base(_) | Foreign::Never | Foreign::Opaque => self.clone(),
        }
    }

    fn size(&self) -> usize {
        1 + self.parts().into_iter().map(Foreign::size).sum::<usize>()
    }
}

impl Declarations {
    /// An operation as a function of one parameter.
    pub fn signature(&self, id: OperationId) -> Signature {
        let Operation { param, result, .. } = &self.operations[id];
        Signature { params: vec![Foreign::of(self, param)], result: Foreign::of(self, result) }
    }

    /// Checks that values of a closed type can pass in this direction, and records the closures
    /// that pass with them. What that declares is placed at `span`.
    pub fn admit(&mut self, ty: &Foreign, direction: Direction, span: Span) -> Result<(), Unfit> {
        let (mut pending, mut seen) = (vec![(ty.clone(), direction)], FxHashSet::default());
        let largest = ty.size() + MAX_GROWTH;
        while let Some((ty, direction)) = pending.pop() {
            if !seen.insert((ty.clone(), direction)) {
                continue;
            }
            match &ty {
                Foreign::Opaque | Foreign::Param(_) => return Err(Unfit::Opaque),
                Foreign::Declared(id, _) if ty.size() > largest => return Err(Unfit::Irregular(*id)),
                Foreign::Declared(id, arguments) => {
                    let fields = Foreign::variants_at(self, *id, arguments).concat();
                    let written = self.variants(*id).flatten();
                    let is_itself =
                        |field: &TypeExpr| matches!(field, TypeExpr::Named(other, _) if other == id);
                    if written
                        .zip(&fields)
                        .any(|(written, field)| is_itself(written) && field.parts() != [&ty])
                    {
                        return Err(Unfit::Irregular(*id));
                    }
                    pending.extend(fields.into_iter().map(|field| (field, direction)));
                }
                Foreign::Function(signature) => {
                    self.record_crossing(signature, direction, span);
                    pending
                        .extend(signature.params.iter().map(|param| (param.clone(), direction.reversed())));
                    pending.push((signature.result.clone(), direction));
                }
                _ => pending.extend(ty.parts().into_iter().map(|part| (part.clone(), direction))),
            }
        }
        Ok(())
    }

    /// The same for a function whose result goes in this direction, and which does not pass itself.
    pub fn admit_call(
        &mut self,
        signature: &Signature,
        direction: Direction,
        span: Span,
    ) -> Result<(), Unfit> {
        signature.params.iter().try_for_each(|param| self.admit(param, direction.reversed(), span))?;
        self.admit(&signature.result, direction, span)
    }

    fn record_crossing(&mut self, signature: &Signature, direction: Direction, span: Span) {
        let mut crossing = self.crossings.get(signature).cloned().unwrap_or_default();
        crossing.to_rust |= direction == Direction::ToRust;
        if direction == Direction::ToEff && crossing.to_eff.is_none() {
            let definition = Definition::Extern(RustCode { text: String::new(), span });
            let handle = self.generated_type("rust_closure", span, definition);
            let params = [&[Foreign::Declared(handle, Vec::new())], &signature.params[..]].concat();
            let call = Signature { params, result: signature.result.clone() };
            crossing.to_eff = Some((handle, self.generated_extern("call", span, call, Provider::Closure)));
        }
        self.crossings.insert(signature.clone(), crossing);
    }

    /// Declares a type that the program has not written, and cannot name.
    pub fn generated_type(&mut self, name: &str, span: Span, definition: Definition) -> TypeDeclId {
        self.types.alloc(TypeDecl {
            openness: super::Openness::Open,
            name: name.into(),
            span,
            params: Vec::new(),
            kinds: Vec::new(),
            definition,
        })
    }

    /// Declares an extern that the program has not written. Inference is over, so it needs no Eff type.
    pub fn generated_extern(
        &mut self,
        name: &str,
        span: Span,
        signature: Signature,
        provider: Provider,
    ) -> ExternId {
        self.externs.alloc(Extern {
            name: name.into(),
            span,
            ty: TypeExpr::Top,
            signature,
            provider,
            code: None,
        })
    }
}
