//! Decides whether a type can pass between Eff and Rust, and declares what it needs for that.

use super::{
    Declarations, Definition, Direction, Extern, ExternId, Foreign, Kind, Operation, OperationId, Provider,
    RustCode, Signature, TypeDecl, TypeDeclId, TypeExpr,
};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::source::Span;

/// A type that unfolds to one with this many more parts has a declaration that recurs at ever larger
/// arguments.
const MAX_GROWTH: usize = 1000;

/// What has been admitted so far.
#[derive(Clone, Debug, Default)]
pub struct Crossings {
    pub closures: FxHashMap<Signature, Crossing>,
    /// The `extern type` that holds the values of every type variable of a generic function.
    pub erased: Option<TypeDeclId>,
    /// For each opaque type, which of its arguments are such variables.
    handles: FxHashMap<TypeDeclId, Vec<bool>>,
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
    /// An opaque type passes both at a variable and at another type.
    Mixed(TypeDeclId),
}

impl Unfit {
    pub fn reason(self, declarations: &Declarations) -> String {
        let name = |id: TypeDeclId| &declarations.types[id].name;
        match self {
            Unfit::Opaque => "Rust has no counterpart of handlers, instances, scopes, arrays or `top`".into(),
            Unfit::Irregular(id) => format!("`{}` recurs at other arguments than its own", name(id)),
            Unfit::Mixed(id) => format!(
                "a handle is never converted, so an argument of `{}` must be a plain variable wherever \
                 it passes, or have no variable anywhere",
                name(id)
            ),
        }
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
                Foreign::Opaque => return Err(Unfit::Opaque),
                Foreign::Param(_) if self.crossings.erased.is_none() => {
                    self.crossings.erased = Some(self.generated_extern_type("rust_value", span));
                }
                Foreign::Handle(id, arguments) => self.record_handle(*id, arguments)?,
                Foreign::Declared(id, _) if ty.size() > largest => return Err(Unfit::Irregular(*id)),
                Foreign::Declared(id, arguments) => {
                    let fields = Foreign::variants_at(self, *id, arguments).concat();
                    let written = self.variants(*id).flatten();
                    let is_itself =
                        |field: &TypeExpr| matches!(field, TypeExpr::Named(other, _) if other == id);
                    if written
                        .zip(&fields)
                        .any(|(written, field)| is_itself(written) && *field != ty && field.parts() != [&ty])
                    {
                        return Err(Unfit::Irregular(*id));
                    }
                    pending.put_all(fields.into_iter().map(|field| (field, direction)));
                }
                Foreign::Function(signature) => {
                    self.record_crossing(signature, direction, span);
                    pending
                        .put_all(signature.params.iter().map(|param| (param.clone(), direction.reversed())));
                    pending.push((signature.result.clone(), direction));
                }
                _ => pending.put_all(ty.parts().into_iter().map(|part| (part.clone(), direction))),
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

    /// Generic code holds a value in another form than code for its type does. Rust could give a handle
    /// from the one to the other.
    fn record_handle(&mut self, id: TypeDeclId, arguments: &[Foreign]) -> Result<(), Unfit> {
        if self.types[id].kinds.iter().zip(arguments).any(|it| it == (&Kind::Type, &Foreign::Opaque)) {
            return Err(Unfit::Opaque);
        }
        let variables: Vec<_> = arguments.iter().map(|ty| matches!(ty, Foreign::Param(_))).gather();
        let is_plain = arguments.iter().map(Foreign::is_generic).eq(variables.iter().copied());
        let fits =
            is_plain && *self.crossings.handles.entry(id).or_insert_with(|| variables.clone()) == variables;
        if fits { Ok(()) } else { Err(Unfit::Mixed(id)) }
    }

    fn record_crossing(&mut self, signature: &Signature, direction: Direction, span: Span) {
        let mut crossing = self.crossings.closures.get(signature).cloned().unwrap_or_default();
        crossing.to_rust |= direction == Direction::ToRust;
        if direction == Direction::ToEff && crossing.to_eff.is_none() {
            let handle = self.generated_extern_type("rust_closure", span);
            let params = [&[Foreign::Declared(handle, Vec::new())], &signature.params[..]].concat();
            let call = Signature { params, result: signature.result.clone() };
            crossing.to_eff = Some((handle, self.generated_extern("call", span, call, Provider::Closure)));
        }
        self.crossings.closures.insert(signature.clone(), crossing);
    }

    fn generated_extern_type(&mut self, name: &str, span: Span) -> TypeDeclId {
        self.generated_type(name, span, Definition::Extern(RustCode { text: String::new(), span }))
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
