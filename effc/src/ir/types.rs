//! The representations of values. Equal types have equal [`Ty`]s.

use la_arena::{Arena, Idx};

use crate::collections::{Arrange, FxHashSet, Gather};
use crate::declarations::{Base, TypeDeclId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ty(u32);

/// The variants of a [`Type::List`].
pub const NIL: usize = 0;
pub const CONS: usize = 1;
/// The variants of a [`Type::Option`].
pub const NONE: usize = 0;
pub const SOME: usize = 1;
/// The variants of a [`Type::Result`]: a normal result and an early exit.
pub const OK: usize = 0;
pub const ERR: usize = 1;

pub type DataId = Idx<Data>;

/// Only a [`Data`] can be recursive, apart from the spine of a list.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Char,
    Float,
    Int,
    Str,
    /// Has no values.
    Never,
    /// One variant. The unit type is the empty tuple, and there is no tuple of one.
    Tuple(Vec<Ty>),
    List(Ty),
    Option(Ty),
    Result(Ty, Ty),
    Data(DataId),
    Cell(Ty),
    Array(Ty),
    Scope,
    Activation,
    Snapshot,
    Extern(TypeDeclId),
}

/// A nominal type. The emitter decides which of its variants go behind a pointer.
#[derive(Clone, Debug)]
pub struct Data {
    /// Like the names of variants and functions, it need be neither unique nor valid Rust.
    pub name: String,
    pub kind: DataKind,
    pub variants: Vec<Variant>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataKind {
    /// A declared variant type. A constructor declared with a tuple has one field for each component.
    Variant(TypeDeclId),
    /// A declared record: one variant, with the declaration's fields.
    Record(TypeDeclId),
    /// The functions, handlers or instances that can reach one place, with what each captures.
    Closure,
    /// A dynamic value: one variant for each shape that can reach one place.
    Union,
    /// Part of a continuation. It is nearly always unique, so it should be moved, not borrowed.
    Frames,
    /// The entries of the stack of handlers. Each lies inside its node of the stack.
    Entries,
    /// What the clauses of a handler have captured, which all its continuations share.
    Environment,
    /// The ways out of a handled computation, with what each carries.
    Exits,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: String,
    pub fields: Vec<Ty>,
}

#[derive(Clone, Debug)]
pub struct Types {
    interned: FxHashSet<Type>,
    pub data: Arena<Data>,
}

impl Ty {
    pub const BOOL: Ty = Ty(0);
    pub const FLOAT: Ty = Ty(1);
    pub const INT: Ty = Ty(2);
    pub const STR: Ty = Ty(3);
    pub const NEVER: Ty = Ty(4);
    pub const UNIT: Ty = Ty(5);
    pub const SCOPE: Ty = Ty(6);
    pub const ACTIVATION: Ty = Ty(7);
    pub const SNAPSHOT: Ty = Ty(8);
    pub const CHAR: Ty = Ty(9);

    /// Its place among [`Types::all`].
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    pub fn of_base(base: Base) -> Ty {
        match base {
            Base::Bool => Ty::BOOL,
            Base::Char => Ty::CHAR,
            Base::Float => Ty::FLOAT,
            Base::Int => Ty::INT,
            Base::String => Ty::STR,
            Base::Unit => Ty::UNIT,
        }
    }
}

pub fn without_units(types: &[Ty]) -> Vec<Ty> {
    types.iter().copied().filter(|&ty| ty != Ty::UNIT).gather()
}

impl Default for Types {
    fn default() -> Self {
        use Type::*;
        let constants = [Bool, Float, Int, Str, Never, Tuple(Vec::new()), Scope, Activation, Snapshot, Char];
        Types { interned: constants.into_iter().gather(), data: Arena::new() }
    }
}

impl std::ops::Index<Ty> for Types {
    type Output = Type;

    fn index(&self, ty: Ty) -> &Type {
        &self.interned[ty.0 as usize]
    }
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> Ty {
        Ty(self.interned.insert_full(ty).0 as u32)
    }

    /// Each comes after its parts, unless it is nominal.
    pub(super) fn all(&self) -> impl Iterator<Item = Ty> + use<> {
        (0..self.interned.len() as u32).map(Ty)
    }

    /// The types that the definition of `ty` mentions.
    pub fn parts(&self, ty: Ty) -> Vec<Ty> {
        match self[ty] {
            Type::List(item) | Type::Cell(item) | Type::Array(item) => vec![item],
            _ => {
                (0..self.variant_count(ty).unwrap_or(0)).flat_map(|variant| self.fields(ty, variant)).gather()
            }
        }
    }

    /// Puts `by(ty)` for each nominal type in every definition. Gives what each of [`Types::all`] has become.
    pub(super) fn replace_nominal(&mut self, by: impl Fn(Ty) -> Ty) -> Vec<Ty> {
        let mut replaced: Vec<Ty> = Vec::new();
        for ty in self.all() {
            let mut new = self[ty].clone();
            let parts = match &mut new {
                Type::Tuple(parts) => parts.iter_mut().gather(),
                Type::List(part) | Type::Option(part) | Type::Cell(part) | Type::Array(part) => vec![part],
                Type::Result(value, exit) => vec![value, exit],
                _ => Vec::new(),
            };
            parts.into_iter().for_each(|part| *part = replaced[part.index()]);
            replaced.push(if let Type::Data(_) = new { by(ty) } else { self.intern(new) });
        }
        let variants = self.data.values_mut().flat_map(|data| &mut data.variants);
        variants.flat_map(|variant| &mut variant.fields).for_each(|field| *field = replaced[field.index()]);
        replaced
    }

    /// The tuple of `components`, or the component itself if there is one.
    pub fn tuple(&mut self, components: Vec<Ty>) -> Ty {
        match components[..] {
            [only] => only,
            _ => self.intern(Type::Tuple(components)),
        }
    }

    /// The tuple of those `parts` that carry information.
    pub fn packed(&mut self, parts: &[Ty]) -> Ty {
        self.tuple(without_units(parts))
    }

    /// A new nominal type, so far without variants.
    pub fn declare(&mut self, name: impl Into<String>, kind: DataKind) -> Ty {
        let data = self.data.alloc(Data { name: name.into(), kind, variants: Vec::new() });
        self.intern(Type::Data(data))
    }

    /// Adds a variant to a type made by [`Types::declare`], and gives its index.
    pub fn add_variant(&mut self, ty: Ty, name: impl Into<String>, fields: Vec<Ty>) -> usize {
        let variants = self.variants_mut(ty);
        variants.push(Variant { name: name.into(), fields });
        variants.len() - 1
    }

    /// The kind of a nominal type.
    pub fn kind(&self, ty: Ty) -> Option<DataKind> {
        if let Type::Data(data) = self[ty] { Some(self.data[data].kind) } else { None }
    }

    /// Whether `ty` is one whose variants and fields the compiler has chosen, and nothing shows.
    pub fn is_internal(&self, ty: Ty) -> bool {
        matches!(
            self.kind(ty),
            Some(
                DataKind::Closure
                    | DataKind::Frames
                    | DataKind::Entries
                    | DataKind::Environment
                    | DataKind::Exits
            )
        )
    }

    pub fn variants_mut(&mut self, ty: Ty) -> &mut Vec<Variant> {
        let Type::Data(data) = self[ty] else { unreachable!("only a nominal type can be changed") };
        &mut self.data[data].variants
    }

    /// Drops the variants of a nominal type that are not `kept`, which this sorts. Gives whether there were any.
    pub fn keep_variants(&mut self, ty: Ty, kept: &mut Vec<usize>) -> bool {
        kept.arrange();
        kept.dedup();
        let all = std::mem::take(self.variants_mut(ty));
        *self.variants_mut(ty) = kept.iter().map(|&variant| all[variant].clone()).gather();
        kept.len() < all.len()
    }

    pub fn is_stack_of_handlers(&self, ty: Ty) -> bool {
        let is_entry = |part: Ty| self.kind(part) == Some(DataKind::Entries);
        self.kind(ty) == Some(DataKind::Frames) && self.parts(ty).into_iter().any(is_entry)
    }

    pub fn is_closure(&self, ty: Ty) -> bool {
        self.kind(ty) == Some(DataKind::Closure)
    }

    /// How many variants `ty` has, or `None` if it cannot be taken apart.
    pub fn variant_count(&self, ty: Ty) -> Option<usize> {
        match &self[ty] {
            Type::Never => Some(0),
            Type::Tuple(_) => Some(1),
            Type::List(_) | Type::Option(_) | Type::Result(..) => Some(2),
            Type::Data(data) => Some(self.data[*data].variants.len()),
            _ => None,
        }
    }

    /// The types of the fields of one variant of `ty`.
    pub fn fields(&self, ty: Ty, variant: usize) -> Vec<Ty> {
        match (&self[ty], variant) {
            (Type::Tuple(components), _) => components.clone(),
            (Type::List(item), CONS) => vec![*item, ty],
            (Type::Option(field), SOME) | (Type::Result(field, _), OK) | (Type::Result(_, field), ERR) => {
                vec![*field]
            }
            (Type::Data(data), _) => self.data[*data].variants[variant].fields.clone(),
            _ => Vec::new(),
        }
    }
}
