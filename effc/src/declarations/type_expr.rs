//! Types and dirts as a program writes them, with names resolved and aliases expanded.

use super::{InstanceId, InterfaceId, OperationId, TypeDeclId};

/// What a parameter stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Type,
    Dirt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    Bool,
    Char,
    Float,
    Int,
    String,
    Unit,
}

/// Another name for `int` or `float`, which chooses the Rust type that it has at the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number(&'static str);

impl Number {
    pub fn all() -> [Number; 12] {
        ["i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64", "usize", "f32", "f64"].map(Number)
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn base(self) -> Base {
        if self.0.starts_with('f') { Base::Float } else { Base::Int }
    }

    /// Whether it is the type that its base has anyway.
    pub fn is_default(self) -> bool {
        matches!(self.0, "i64" | "f64")
    }
}

/// A type as it is written, in a declaration or an annotation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeExpr {
    Base(Base),
    Number(Number),
    Empty,
    Top,
    /// A parameter of the enclosing declaration, or a variable of the enclosing phrase's annotations.
    Param(usize),
    Tuple(Vec<TypeExpr>),
    Named(TypeDeclId, Vec<TypeArg>),
    Function(Box<TypeExpr>, Box<TypeExpr>, Option<DirtExpr>),
    Handler(Box<TypeExpr>, Option<DirtExpr>, Box<TypeExpr>, Option<DirtExpr>),
    Instance(InterfaceId, Vec<TypeArg>, DirtExpr),
    Scope(DirtExpr),
    Array(Box<TypeExpr>, DirtExpr),
    /// Only an annotation has this and the two below.
    Union(Vec<TypeExpr>),
    Intersection(Vec<TypeExpr>),
    /// `(t as 'a)`
    Recursive(Box<TypeExpr>, usize),
}

/// A variable that a field, an operation or an annotation has of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quantifier {
    pub name: String,
    pub kind: Kind,
    /// What [`TypeExpr::Param`] and dirts call it.
    pub index: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeArg {
    Type(TypeExpr),
    Dirt(DirtExpr),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct DirtExpr {
    pub atoms: Vec<DeclaredAtom>,
    /// The arguments of those operations that are written with any.
    pub arguments: Vec<(OperationId, Vec<TypeArg>)>,
    pub params: Vec<usize>,
    /// In an annotation, what follows a `&`.
    pub and: Option<Box<DirtExpr>>,
}

/// An effect that a program can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum DeclaredAtom {
    Operation(OperationId),
    Instance(InstanceId),
    Global,
    Rust,
}

impl Base {
    pub const ALL: [Base; 6] = [Base::Bool, Base::Char, Base::Float, Base::Int, Base::String, Base::Unit];

    pub fn name(self) -> &'static str {
        match self {
            Base::Bool => "bool",
            Base::Char => "char",
            Base::Float => "float",
            Base::Int => "int",
            Base::String => "string",
            Base::Unit => "unit",
        }
    }
}

impl TypeExpr {
    /// Calls `visit` on this type and on each type inside it, other than in its dirts.
    pub fn visit(&self, visit: &mut impl FnMut(&TypeExpr)) {
        visit(self);
        match self {
            TypeExpr::Base(_)
            | TypeExpr::Number(_)
            | TypeExpr::Empty
            | TypeExpr::Top
            | TypeExpr::Param(_)
            | TypeExpr::Scope(_) => {}
            TypeExpr::Tuple(parts) | TypeExpr::Union(parts) | TypeExpr::Intersection(parts) => {
                parts.iter().for_each(|part| part.visit(visit))
            }
            TypeExpr::Array(inner, _) | TypeExpr::Recursive(inner, _) => inner.visit(visit),
            TypeExpr::Function(from, to, _) | TypeExpr::Handler(from, _, to, _) => {
                from.visit(visit);
                to.visit(visit);
            }
            TypeExpr::Named(_, arguments) | TypeExpr::Instance(_, arguments, _) => {
                for argument in arguments {
                    if let TypeArg::Type(ty) = argument {
                        ty.visit(visit);
                    }
                }
            }
        }
    }
}
