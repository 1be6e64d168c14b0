//! The types, operations, interfaces and instances that a program declares, with names resolved.
//! Name resolution fills these tables; every later stage reads them. Literals, primitives and the other
//! leaves that all the trees share, the syntax tree included, are here too.

mod attributes;
mod crossing;
mod foreign;
mod literal;
mod mark;
mod modules;
mod primitive;
mod type_expr;

use std::rc::Rc;

use la_arena::{Arena, Idx};

use crate::collections::{FxHashMap, Gather};
use crate::source::{Sources, Span};
pub use attributes::Attributes;
pub use crossing::{Crossings, Unfit};
pub use foreign::{Direction, Foreign, Signature};
pub use literal::Literal;
pub use mark::Mark;
pub use modules::{Module, ModuleId, Modules, Place};
pub use primitive::{Primitive, PrimitiveType, Purity};
pub use type_expr::{Base, DeclaredAtom, DirtExpr, Kind, Number, Quantifier, TypeArg, TypeExpr};

pub type TypeDeclId = Idx<TypeDecl>;
pub type OperationId = Idx<Operation>;
pub type InterfaceId = Idx<Interface>;
pub type InstanceId = Idx<Instance>;
pub type ExternId = Idx<Extern>;

/// The ids of all but the first `count` entries of `arena`.
pub fn ids_from<T>(count: usize, arena: &Arena<T>) -> impl Iterator<Item = Idx<T>> + use<T> {
    (count as u32..arena.len() as u32).map(|index| Idx::from_raw(index.into()))
}

#[derive(Clone, Debug)]
pub struct Declarations {
    pub modules: Rc<Modules>,
    pub types: Arena<TypeDecl>,
    pub operations: Arena<Operation>,
    pub interfaces: Arena<Interface>,
    pub instances: Arena<Instance>,
    pub externs: Arena<Extern>,
    /// By the span of the name that they are written on.
    pub attributes: Rc<FxHashMap<Span, Attributes>>,
    pub crossings: Crossings,
    /// The variant type with the constructors `[]` and `::`, in that order.
    pub list: TypeDeclId,
    /// The prelude's `option`, with `None` and `Some` in that order.
    pub option: TypeDeclId,
    /// The prelude's `result`, with `Ok` and `Error` in that order.
    pub result: TypeDeclId,
}

impl Default for Declarations {
    /// Has only `list`, whose constructors no program could declare.
    fn default() -> Self {
        // The prelude starts with `option` and `result`.
        let [list, option, result] = [0, 1, 2].map(|index: u32| Idx::from_raw(index.into()));
        let span = Span::new(Sources::prelude(), 0..0);
        let item = TypeExpr::Param(0);
        let pair = TypeExpr::Tuple(vec![item.clone(), TypeExpr::Named(list, vec![TypeArg::Type(item)])]);
        let constructor = |name: &str, argument| Constructor { name: name.into(), span, argument };
        let declared = TypeDecl {
            openness: Openness::Open,
            name: "list".into(),
            span,
            params: vec!["a".into()],
            kinds: vec![Kind::Type],
            definition: Definition::Variant(vec![constructor("[]", None), constructor("::", Some(pair))]),
        };
        Declarations {
            types: Arena::from_iter([declared]),
            operations: Arena::new(),
            interfaces: Arena::new(),
            instances: Arena::new(),
            externs: Arena::new(),
            crossings: Crossings::default(),
            modules: Rc::default(),
            attributes: Rc::default(),
            list,
            option,
            result,
        }
    }
}

impl Declarations {
    /// Adds what `later`, which has grown out of these tables, has gained.
    pub fn catch_up(&mut self, later: &Declarations) {
        fn extend<T: Clone>(own: &mut Arena<T>, later: &Arena<T>) {
            own.extend(ids_from(own.len(), later).map(|id| later[id].clone()));
        }
        extend(&mut self.types, &later.types);
        extend(&mut self.operations, &later.operations);
        extend(&mut self.interfaces, &later.interfaces);
        extend(&mut self.instances, &later.instances);
        extend(&mut self.externs, &later.externs);
        self.crossings.clone_from(&later.crossings);
        self.modules = later.modules.clone();
        self.attributes = later.attributes.clone();
    }

    pub fn modules_mut(&mut self) -> &mut Modules {
        Rc::make_mut(&mut self.modules)
    }

    pub fn nil(&self) -> ConstructorId {
        ConstructorId { ty: self.list, index: 0 }
    }

    pub fn cons(&self) -> ConstructorId {
        ConstructorId { ty: self.list, index: 1 }
    }

    /// There are none unless `ty` is a variant type.
    pub fn constructors(&self, ty: TypeDeclId) -> &[Constructor] {
        match &self.types[ty].definition {
            Definition::Variant(constructors) => constructors,
            Definition::Record(_) | Definition::Extern(_) => &[],
        }
    }

    pub fn constructor(&self, id: ConstructorId) -> &Constructor {
        &self.constructors(id.ty)[id.index]
    }

    /// There are none unless `ty` is a record type.
    pub fn fields(&self, ty: TypeDeclId) -> &[Field] {
        match &self.types[ty].definition {
            Definition::Record(fields) => fields,
            Definition::Variant(_) | Definition::Extern(_) => &[],
        }
    }

    pub fn field(&self, id: FieldId) -> &Field {
        &self.fields(id.ty)[id.index]
    }

    pub fn method(&self, id: MethodId) -> &Method {
        &self.interfaces[id.interface].methods[id.index]
    }

    /// Whether it is the interface of references, which is the first that the prelude declares.
    pub fn is_state(&self, id: InterfaceId) -> bool {
        id.into_raw().into_u32() == 0
    }

    /// Whether what a clause for `target` handles can never be resumed.
    pub fn is_exception(&self, target: Target) -> bool {
        match target {
            Target::Operation(id) => self.operations[id].is_exception(),
            Target::Static(_, id) | Target::Own(id) => self.method(id).result == TypeExpr::Empty,
        }
    }

    /// A record has one.
    pub fn variant_count(&self, ty: TypeDeclId) -> usize {
        self.constructors(ty).len() + usize::from(!self.fields(ty).is_empty())
    }

    /// A constructor that is declared with a tuple has a field for each component.
    pub fn field_types(&self, ty: TypeDeclId, variant: usize) -> Vec<&TypeExpr> {
        match self.constructors(ty).get(variant).map(|constructor| &constructor.argument) {
            Some(Some(TypeExpr::Tuple(components))) => components.iter().gather(),
            Some(argument) => argument.iter().gather(),
            None => self.fields(ty).iter().map(|field| &field.ty).gather(),
        }
    }

    /// The fields of each variant.
    pub fn variants(&self, ty: TypeDeclId) -> impl Iterator<Item = Vec<&TypeExpr>> {
        (0..self.variant_count(ty)).map(move |variant| self.field_types(ty, variant))
    }
}

/// A nominal type. Aliases are expanded by name resolution and do not appear here.
#[derive(Clone, Debug)]
pub struct TypeDecl {
    pub name: String,
    pub span: Span,
    pub params: Vec<String>,
    /// One for each parameter.
    pub kinds: Vec<Kind>,
    pub definition: Definition,
    pub openness: Openness,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Openness {
    Open,
    /// Other modules see no constructors or fields, and its values print as `<name>`.
    Opaque,
}

#[derive(Clone, Debug)]
pub enum Definition {
    Variant(Vec<Constructor>),
    Record(Vec<Field>),
    /// A Rust type, opaque in Eff.
    Extern(RustCode),
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    pub span: Span,
    pub argument: Option<TypeExpr>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub span: Span,
    pub quantifiers: Vec<Quantifier>,
    pub ty: TypeExpr,
}

/// A constructor, by its place in the declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConstructorId {
    pub ty: TypeDeclId,
    pub index: usize,
}

/// A record field, by its place in the declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FieldId {
    pub ty: TypeDeclId,
    pub index: usize,
}

/// When a clean-up runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// `%protect`: when the body returns, and when an exception leaves it.
    Exit,
    /// `%on_exception`: only the latter. Where no exception can occur, the optimiser sees that it never runs.
    Exception,
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub name: String,
    pub span: Span,
    /// One for each parameter.
    pub kinds: Vec<Kind>,
    /// The other variables of its signature, which each `perform` chooses afresh.
    pub quantifiers: Vec<Quantifier>,
    pub param: TypeExpr,
    pub result: TypeExpr,
    /// What the handler around the whole program does with it, if it is built in.
    pub default: Option<DefaultHandler>,
    /// Whether it is left out of dirts. A private operation with a default handler is: it cannot go unhandled,
    /// and no other module can handle it.
    pub is_silent: bool,
}

impl Operation {
    /// Whether it can never be resumed.
    pub fn is_exception(&self) -> bool {
        self.result == TypeExpr::Empty
    }

    /// Whether its signature has variables.
    pub fn is_generic(&self) -> bool {
        !self.kinds.is_empty() || !self.quantifiers.is_empty()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum DefaultHandler {
    /// Resumes with the primitive's result. A tuple is spread over the primitive's parameters.
    Primitive(Primitive),
    /// A run-time error with this message, followed by the argument if that is a string.
    Failure(&'static str),
}

#[derive(Clone, Debug)]
pub struct Interface {
    pub name: String,
    pub span: Span,
    pub params: Vec<String>,
    /// One for each parameter.
    pub kinds: Vec<Kind>,
    pub methods: Vec<Method>,
}

/// An operation of an interface.
#[derive(Clone, Debug)]
pub struct Method {
    pub name: String,
    pub span: Span,
    /// The variables of its signature that are not parameters of the interface.
    pub quantifiers: Vec<Quantifier>,
    pub param: TypeExpr,
    pub result: TypeExpr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MethodId {
    pub interface: InterfaceId,
    pub index: usize,
}

/// A static instance.
#[derive(Clone, Debug)]
pub struct Instance {
    pub name: String,
    pub span: Span,
    pub interface: InterfaceId,
    pub args: Vec<TypeArg>,
}

/// Whether a handler stays around its continuations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Depth {
    Deep,
    Shallow,
}

/// What a clause handles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Operation(OperationId),
    Static(InstanceId, MethodId),
    /// An operation of the instance that the enclosing `new` makes.
    Own(MethodId),
}

/// A Rust value or function.
#[derive(Clone, Debug)]
pub struct Extern {
    pub name: String,
    pub span: Span,
    /// `top` if the compiler has declared it, after inference.
    pub ty: TypeExpr,
    pub signature: Signature,
    pub provider: Provider,
    /// `None` if the compiler has declared it.
    pub code: Option<RustCode>,
}

/// Where a call of an extern goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provider {
    /// To its code, which is the same for every call.
    Code,
    /// To something that the host has lent for the call into Eff that is running.
    Host,
    /// To the Rust closure that is its first argument.
    Closure,
}

/// The Rust between a pair of braces or brackets. The span lets a macro find its original tokens.
#[derive(Clone, Debug)]
pub struct RustCode {
    pub text: String,
    pub span: Span,
}
