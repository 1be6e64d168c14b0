//! The IR type of each shape, and the code that moves a value into and out of one alternative.
//!
//! A shape with one alternative is represented by that alternative: a closure that can only be one
//! function is just the tuple of what it captures. Any other shape is a nominal type with a variant
//! for each alternative, and so is one that would otherwise be infinite or huge.

use super::graph::Head;
use super::ground::Ground;
use super::layout::Slot;
use super::{Dead, Helper, Live, Mono};
use crate::collections::{FxHashMap, Gather};
use crate::declarations::{Base, Definition, TypeDeclId};
use crate::ir::*;
use crate::lower::Aggregate;

/// The most fields that nested tuples and captures may add up to before they get a type of their own.
const HEAVIEST: usize = 32;

/// A value with its shape.
pub type Shaped = (Atom, Ground);

/// An expression with the shape of its value.
pub type Computed = (Expr, Ground);

/// A value that has been projected to an aggregate, with the shape of the whole.
pub type Opened = (Atom, Ground, Aggregate);

#[derive(Default)]
pub struct Representations {
    types: FxHashMap<Ground, Ty>,
    /// The shapes that are a nominal type around their alternatives.
    wrapped: FxHashMap<Ground, bool>,
    declared: FxHashMap<(TypeDeclId, Vec<Ground>), Ty>,
    weights: FxHashMap<Ground, usize>,
}

impl Mono<'_> {
    pub fn base(&mut self, base: Base) -> Ground {
        self.grounds.single(Head::Base(base))
    }

    pub fn children(&self, ground: Ground, head: Head) -> Live<Vec<Ground>> {
        self.grounds.children(ground, head).map(<[_]>::to_vec).ok_or(Dead)
    }

    /// The shapes that the type of a lone alternative is spelled with.
    fn spelled_with(&self, ground: Ground) -> Vec<Ground> {
        let declarations = self.layouts.declarations;
        match self.grounds.alternatives(ground)[..] {
            [Head::Aggregate(Aggregate::Declared(id))]
                if id != declarations.list && id != declarations.option =>
            {
                Vec::new()
            }
            [Head::Resumption(..)] => Vec::new(),
            [head] => self.children(ground, head).expect("the shape has this head"),
            _ => Vec::new(),
        }
    }

    fn contains_itself(&self, ground: Ground) -> bool {
        let parts = |whole| {
            let is_nominal = self.representations.wrapped.get(&whole) == Some(&true);
            if !is_nominal && self.grounds.on_one_cycle(ground, whole) {
                self.spelled_with(whole)
            } else {
                Vec::new()
            }
        };
        reach(&self.spelled_with(ground), parts).contains_key(&ground)
    }

    pub fn is_wrapped(&mut self, ground: Ground) -> bool {
        if let Some(&wrapped) = self.representations.wrapped.get(&ground) {
            return wrapped;
        }
        let mut wrapped = self.grounds.alternatives(ground).len() > 1 || self.contains_itself(ground);
        self.representations.wrapped.insert(ground, wrapped);
        if !wrapped {
            let parts = self.spelled_with(ground);
            let weight_of =
                |part| if self.is_wrapped(part) { 1 } else { self.representations.weights[&part] };
            let weight = parts.iter().copied().map(weight_of).sum::<usize>();
            // A closure that captures nothing but such closures is `()`.
            let is_packed = matches!(self.grounds.alternatives(ground)[..], [Head::Object(_)]);
            let weight = if is_packed { weight } else { weight.max(parts.len()).max(1) };
            wrapped = weight > HEAVIEST;
            self.representations.weights.insert(ground, weight);
            self.representations.wrapped.insert(ground, wrapped);
        }
        wrapped
    }

    pub fn ty(&mut self, ground: Ground) -> Ty {
        if let Some(&ty) = self.representations.types.get(&ground) {
            return ty;
        }
        let alternatives = self.grounds.alternatives(ground);
        if !self.is_wrapped(ground) {
            let ty = alternatives.first().map_or(Ty::NEVER, |&head| self.alternative_type(ground, head));
            self.representations.types.insert(ground, ty);
            return ty;
        }
        let is_closure =
            alternatives.iter().all(|head| matches!(head, Head::Object(_) | Head::Resumption(..)));
        let ty = match self.opaque_name(alternatives[0]) {
            Some(("instance", _)) if is_closure => self.out.types.declare("instance", DataKind::Closure),
            _ if is_closure => self.out.types.declare("closure", DataKind::Closure),
            _ => self.out.types.declare("union", DataKind::Union),
        };
        self.representations.types.insert(ground, ty);
        for head in alternatives {
            let (name, fields) = (self.alternative_name(head), self.part_types(ground, head));
            self.out.types.add_variant(ty, name, without_units(&fields));
        }
        ty
    }

    pub fn types(&mut self, grounds: &[Ground]) -> Vec<Ty> {
        grounds.iter().map(|&ground| self.ty(ground)).gather()
    }

    pub fn child_types(&mut self, ground: Ground, head: Head) -> Vec<Ty> {
        self.types(&self.children(ground, head).expect("the shape has this head"))
    }

    /// The types of what [`Mono::wrap`] takes for `head`.
    fn part_types(&mut self, ground: Ground, head: Head) -> Vec<Ty> {
        if let Head::Object(_) = head {
            self.child_types(ground, head)
        } else {
            vec![self.alternative_type(ground, head)]
        }
    }

    pub fn alternative_name(&self, head: Head) -> String {
        let code = |version| self.source(version).name.clone();
        match head {
            Head::Base(base) => format!("{base:?}"),
            Head::Aggregate(Aggregate::Declared(id)) => self.layouts.declarations.types[id].name.clone(),
            Head::Aggregate(Aggregate::Tuple(_)) => "tuple".to_owned(),
            Head::Aggregate(Aggregate::Scope) => "scope".to_owned(),
            Head::Object(id) => {
                self.inferred.objects[id.0].first().map_or("instance".to_owned(), |method| code(method.1))
            }
            Head::Resumption(handler, _) => format!("resume_{}", code(handler)),
            _ => format!("{head:?}"),
        }
    }

    pub fn alternative_type(&mut self, ground: Ground, head: Head) -> Ty {
        let declarations = self.layouts.declarations;
        let ty = match head {
            Head::Base(base) => return Ty::of_base(base),
            Head::Store => Type::Scope,
            Head::Cell => Type::Cell(self.child_types(ground, head)[0]),
            Head::Array => Type::Array(self.child_types(ground, head)[0]),
            Head::Aggregate(Aggregate::Declared(id)) if id == declarations.list => {
                Type::List(self.child_types(ground, head)[0])
            }
            Head::Aggregate(Aggregate::Declared(id)) if id == declarations.option => {
                Type::Option(self.child_types(ground, head)[0])
            }
            Head::Aggregate(Aggregate::Declared(id)) => return self.declared_type(ground, id),
            Head::Aggregate(_) => Type::Tuple(self.child_types(ground, head)),
            Head::Object(_) => {
                let captures = self.child_types(ground, head);
                return self.out.types.packed(&captures);
            }
            Head::Resumption(version, clause) => {
                let signature = self.children(ground, head).expect("the shape has this head");
                return self.handler(version, &signature).1[clause];
            }
            Head::Method(_) | Head::Operation(_) => unreachable!("{head:?} is not an alternative"),
        };
        self.out.types.intern(ty)
    }

    fn declared_type(&mut self, ground: Ground, id: TypeDeclId) -> Ty {
        let aggregate = Aggregate::Declared(id);
        let key = (id, self.children(ground, Head::Aggregate(aggregate)).expect("the shape has this head"));
        if let Some(&ty) = self.representations.declared.get(&key) {
            return ty;
        }
        let declaration = &self.layouts.declarations.types[id];
        let (kind, names) = match &declaration.definition {
            Definition::Extern(_) => return self.out.types.intern(Type::Extern(id)),
            Definition::Record(_) => (DataKind::Record(id), vec![&declaration.name]),
            Definition::Variant(constructors) => {
                (DataKind::Variant(id), constructors.iter().map(|c| &c.name).gather())
            }
        };
        let ty = self.out.types.declare(declaration.name.clone(), kind);
        self.representations.declared.insert(key, ty);
        for (variant, name) in names.into_iter().enumerate() {
            let fields = self.fields(ground, aggregate, variant);
            let field = |(slot, field)| if let Slot::Itself = slot { ty } else { self.ty(field) };
            let fields = fields.into_iter().map(field).gather();
            self.out.types.add_variant(ty, name.clone(), fields);
        }
        ty
    }

    fn fields(&mut self, ground: Ground, aggregate: Aggregate, variant: usize) -> Vec<(Slot, Ground)> {
        let children = self.children(ground, Head::Aggregate(aggregate)).expect("the shape has this head");
        let field = |&slot: &Slot| match slot {
            Slot::Rigid(head) => (slot, self.grounds.single(head)),
            Slot::Itself => (slot, ground),
            Slot::Child(index) => (slot, children[index]),
        };
        self.layouts.layout(aggregate)[variant].iter().map(field).gather()
    }

    /// The value of shape `ground` that is the alternative `head` with these parts: an object's
    /// captures, or else the alternative itself.
    pub fn wrap(&mut self, b: &mut Builder, ground: Ground, head: Head, mut parts: Vec<Atom>) -> Atom {
        let ty = self.ty(ground);
        if !self.is_wrapped(ground) {
            return b.pack(&mut self.out.types, parts);
        }
        let variant =
            self.grounds.alternatives(ground).binary_search(&head).expect("the shape has this head");
        parts.retain(|part| b.type_of(part) != Ty::UNIT);
        b.construct(ty, variant, parts)
    }

    /// Branches on the alternative of `value`. `build` gets the parts that [`Mono::wrap`] takes,
    /// for each head that is `wanted`, and the others go to `otherwise`.
    pub fn branch(
        &mut self,
        b: &mut Builder,
        (value, ground): &Shaped,
        wanted: &[Head],
        otherwise: Option<Block>,
        mut build: impl FnMut(&mut Self, &mut Builder, Head, Vec<Atom>) -> Live<Tail>,
    ) -> Tail {
        let (alternatives, mut arms) = (self.grounds.alternatives(*ground), Vec::new());
        for (variant, &head) in alternatives.iter().enumerate().filter(|(_, head)| wanted.contains(head)) {
            let types = self.part_types(*ground, head);
            if !self.is_wrapped(*ground) {
                let parts = b.spread(&self.out.types, value, &types);
                return build(self, b, head, parts).unwrap_or(Tail::Unreachable);
            }
            arms.push(b.arm(variant, &without_units(&types), |b, fields| {
                build(self, b, head, with_units(fields, &types)).unwrap_or(Tail::Unreachable)
            }));
        }
        let otherwise = otherwise.filter(|_| arms.len() < alternatives.len());
        if arms.is_empty() {
            return b.append(otherwise.unwrap_or(Tail::Unreachable.into()));
        }
        Tail::Match(value.var(), arms, otherwise.map(Box::new))
    }

    /// The alternative `head` of a value that the program's types show to have it.
    pub fn project(&mut self, b: &mut Builder, value: &Shaped, head: Head) -> Live<Atom> {
        self.children(value.1, head)?;
        if !self.is_wrapped(value.1) {
            return Ok(value.0.clone());
        }
        let ty = self.alternative_type(value.1, head);
        Ok(b.choose(ty, |b, label| {
            self.branch(b, value, &[head], None, |_, _, _, it| Ok(Tail::Jump(label, it)))
        }))
    }

    /// Converts a value to the shape `to`. If the shapes differ, one of them is rigid or belongs to
    /// a primitive or an extern, and so has one alternative.
    pub fn coerce(&mut self, b: &mut Builder, value: &Shaped, to: Ground) -> Live<Atom> {
        if value.1 == to {
            return Ok(value.0.clone());
        }
        let head = match (&self.grounds.alternatives(value.1)[..], &self.grounds.alternatives(to)[..]) {
            ([head], _) | (_, [head]) => *head,
            ([], _) | (_, []) => return Err(Dead),
            _ => unreachable!("inference has unified the two shapes"),
        };
        if self.children(value.1, head)? != self.children(to, head)? {
            let convert = self.helper(Helper::Convert(value.1, to, head));
            return Ok(b.bind(self.ty(to), Expr::Call(convert, vec![value.0.clone()])));
        }
        let alternative = self.project(b, value, head)?;
        Ok(self.wrap(b, to, head, vec![alternative]))
    }

    /// Returns the value of an expression in the shape `to`, by a tail call if it can.
    pub fn give(&mut self, b: &mut Builder, (expr, shape): Computed, to: Ground) -> Live<Tail> {
        if shape == to {
            return Ok(Tail::Return(expr));
        }
        let value = (b.bind(self.ty(shape), expr), shape);
        Ok(Tail::value(self.coerce(b, &value, to)?))
    }

    pub fn coerce_all(&mut self, b: &mut Builder, values: &[Shaped], to: &[Ground]) -> Live<Vec<Atom>> {
        values.iter().zip(to).map(|(value, &to)| self.coerce(b, value, to)).collect()
    }

    /// Rebuilds a value whose parts have other shapes in `to`.
    pub fn convert(&mut self, b: &mut Builder, value: &Shaped, to: Ground, head: Head) -> Live<Tail> {
        let Head::Aggregate(aggregate) = head else { return Err(Dead) };
        let alternative = (self.project(b, value, head)?, value.1, aggregate);
        self.each_variant(b, &alternative, |this, b, variant, fields| {
            Ok(Tail::value(this.construct(b, to, aggregate, variant, &fields)?))
        })
    }

    pub fn construct(
        &mut self,
        b: &mut Builder,
        ground: Ground,
        aggregate: Aggregate,
        variant: usize,
        values: &[Shaped],
    ) -> Live<Atom> {
        let (head, mut fields) = (Head::Aggregate(aggregate), Vec::new());
        for (value, (slot, field)) in values.iter().zip(self.fields(ground, aggregate, variant)) {
            let value = self.coerce(b, value, field)?;
            let is_itself = matches!(slot, Slot::Itself);
            fields.push(if is_itself { self.project(b, &(value, field), head)? } else { value });
        }
        let built = b.construct(self.alternative_type(ground, head), variant, fields);
        Ok(self.wrap(b, ground, head, vec![built]))
    }

    /// Gives shapes to the `fields` taken from one variant of a value.
    pub fn shaped(
        &mut self,
        b: &mut Builder,
        value: &Opened,
        variant: usize,
        fields: Vec<Atom>,
    ) -> Vec<Shaped> {
        let &(_, ground, aggregate) = value;
        let slots = self.fields(ground, aggregate, variant);
        let shape = |(value, (slot, field))| match slot {
            Slot::Itself => (self.wrap(b, ground, Head::Aggregate(aggregate), vec![value]), field),
            _ => (value, field),
        };
        fields.into_iter().zip(slots).map(shape).gather()
    }

    /// One arm of a match on `value`.
    pub fn arm(
        &mut self,
        b: &mut Builder,
        value: &Opened,
        variant: usize,
        build: impl FnOnce(&mut Self, &mut Builder, Vec<Shaped>) -> Live<Tail>,
    ) -> Arm {
        b.arm(variant, &self.out.types.fields(b.type_of(&value.0), variant), |b, fields| {
            let fields = self.shaped(b, value, variant, fields);
            build(self, b, fields).unwrap_or(Tail::Unreachable)
        })
    }

    /// A match on `value`, with an arm for every variant.
    pub fn each_variant(
        &mut self,
        b: &mut Builder,
        value: &Opened,
        mut build: impl FnMut(&mut Self, &mut Builder, usize, Vec<Shaped>) -> Live<Tail>,
    ) -> Live<Tail> {
        let count = self.layouts.layout(value.2).len();
        let arm = |variant| self.arm(b, value, variant, |this, b, fields| build(this, b, variant, fields));
        let arms: Vec<Arm> = (0..count).map(arm).gather();
        if arms.is_empty() { Err(Dead) } else { Ok(Tail::Match(value.0.var(), arms, None)) }
    }
}
