//! The syntax tree: a program as it is written, with names as text.

use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::collections::Gather;
use crate::declarations::{
    Attributes, DefaultHandler, Depth, Literal, Occasion, Openness, Primitive, RustCode,
};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

/// The lines of a doc comment.
pub type Docs = Vec<String>;

#[derive(Debug)]
pub struct Phrase {
    pub span: Span,
    /// Its first token after any attributes.
    pub head: Span,
    /// The `pub` before it.
    pub public: Option<Span>,
    pub docs: Docs,
    pub attributes: Attributes,
    /// The first argument that starts a line at the margin, as if it were meant to start a phrase.
    pub run_on: Option<Span>,
    /// The first of its qualified names with each prefix.
    pub qualified: Vec<Name>,
    /// `None` if it is as it was written.
    pub mending: Option<Mending>,
    pub kind: PhraseKind,
}

/// How much had to be guessed to read a phrase that has a syntax error, least first. The tokens that were put in
/// have empty spans, and a *hole* is such a token that is a name without text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mending {
    /// Only what is plainly missing was put in, so its other errors are real.
    Filled,
    /// Brackets or keywords were put in. Its names mean what they should, but may be grouped wrongly.
    Closed,
    /// It may not be what was meant.
    Garbled,
}

#[derive(Debug)]
pub struct Import {
    /// Such as `Text.Word_wrap`.
    pub path: Name,
    /// What follows `as`, or else the last part of the path.
    pub prefix: Name,
    pub unprefixed: Unprefixed,
}

/// What an import brings without its prefix.
#[derive(Debug)]
pub enum Unprefixed {
    Listed(Vec<Name>),
    All,
}

#[derive(Debug)]
pub enum PhraseKind {
    Let(Let),
    Types(Vec<TypeDecl>, Openness),
    /// With its parameters.
    Operation(Vec<Name>, Signature, Option<DefaultHandler>),
    Interface {
        params: Vec<Name>,
        name: Name,
        methods: Vec<Signature>,
    },
    Instance(Name, Type),
    Extern(Name, Type, RustCode),
    ExternType(Name, RustCode),
    Expression(Expr),
    Import(Import),
    Use(Name),
    TypeOf(Expr),
    Help,
    Quit,
    /// It has a syntax error, and seems to define these values and to declare these other names.
    Broken {
        values: Vec<Name>,
        declared: Vec<Name>,
    },
}

#[derive(Debug)]
pub struct Let {
    pub keyword: Span,
    pub recursive: bool,
    /// `f x : t = e` is `f = fun x -> (e : t)` here.
    pub bindings: Vec<(Pattern, Expr)>,
}

/// The first of a group has the docs and the attributes of the phrase.
#[derive(Debug)]
pub struct TypeDecl {
    pub docs: Docs,
    pub attributes: Attributes,
    pub params: Vec<Name>,
    pub name: Name,
    pub body: TypeBody,
}

#[derive(Debug)]
pub enum TypeBody {
    Variant(Vec<Member<Option<Type>>>),
    Record(Vec<Member<Type>>),
    Alias(Type),
}

/// A constructor or a field.
#[derive(Debug)]
pub struct Member<T> {
    pub docs: Docs,
    pub attributes: Attributes,
    pub name: Name,
    pub ty: T,
}

#[derive(Debug)]
pub struct Signature {
    pub name: Name,
    /// `None` stands for `unit`.
    pub param: Option<Type>,
    pub result: Type,
}

#[derive(Debug)]
pub struct Type {
    pub span: Span,
    pub kind: TypeKind,
}

#[derive(Debug)]
pub enum TypeKind {
    Param(Name),
    Named(Name, Vec<Type>),
    Tuple(Vec<Type>),
    Function(Box<Type>, Box<Type>, Option<Dirt>),
    Handler(Box<Type>, Option<Dirt>, Box<Type>, Option<Dirt>),
    /// Only the argument of a named type may be this.
    Dirt(Dirt),
    Union(Vec<Type>),
    Intersection(Vec<Type>),
    /// `(t as 'a)`
    Recursive(Box<Type>, Name),
    /// `&t`, in the type of an `extern`.
    Borrowed(Box<Type>),
    /// `'a 'e. t`
    Quantified(Vec<Name>, Box<Type>),
}

#[derive(Debug)]
pub struct Dirt {
    pub span: Span,
    /// Each with its arguments, and the span of the whole.
    pub atoms: Vec<(Name, Vec<Type>, Span)>,
    pub params: Vec<Name>,
    /// What follows a `&`.
    pub and: Option<Box<Dirt>>,
}

#[derive(Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: ExprKind,
}

#[derive(Debug)]
pub enum ExprKind {
    Var(Name),
    Literal(Literal),
    /// A minus sign before a number: the function that the sign stands for, and the negative number.
    Negative(Name, Literal),
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Cons(Box<Expr>, Box<Expr>),
    /// An application of one holds its argument.
    Constructor(Name),
    Record(Option<Box<Expr>>, Vec<(Name, Expr)>),
    Field(Box<Expr>, Name),
    Fun(Vec<Pattern>, Box<Expr>),
    /// The span is that of the word `function`.
    Function(Span, Vec<Case>),
    Apply(Box<Expr>, Vec<Expr>),
    Infix(Name, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    /// The condition, then the body.
    While(Box<Expr>, Box<Expr>),
    For(Box<Counter>, Box<Expr>),
    /// `[| items |]`
    Array(Vec<Expr>),
    /// `array.(index)`
    Item(Box<Expr>, Box<Expr>),
    /// `string.[index]`
    Byte(Box<Expr>, Box<Expr>),
    /// `array.(index) <- value`
    SetItem(Box<Expr>, Box<Expr>, Box<Expr>),
    /// A `match` with `effect` cases is a [`ExprKind::Handle`].
    Match(Box<Expr>, Vec<Case>),
    Block(Vec<Statement>, Box<Expr>),
    Annotated(Box<Expr>, Type),
    Perform(Name, Option<Box<Expr>>),
    Method(Box<Expr>, Name),
    Handler(Box<Handler>),
    /// The handler, then the computation.
    Handle(Box<Expr>, Box<Expr>),
    RunScope(Name, Box<Expr>),
    New(Name, Box<Expr>, Box<Handler>),
    /// `handle x : interface in body with handler`
    Local(Name, Type, Box<Expr>, Box<Handler>),
    Check(Box<Expr>),
    /// `%protect cleanup body` or `%on_exception cleanup body`, in the library.
    Protect(Box<Expr>, Box<Expr>, Occasion),
    /// `%name arguments`, in the prelude.
    Primitive(Primitive, Vec<Expr>),
    /// `%global`, in the prelude.
    GlobalScope,
}

/// `name = first to last`, in a `for`.
#[derive(Debug)]
pub struct Counter {
    pub name: Name,
    pub first: Expr,
    pub direction: Direction,
    pub last: Expr,
}

#[derive(Clone, Copy, Debug)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Debug)]
pub enum Statement {
    Let(Let),
    Discard(Expr),
}

#[derive(Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Handler {
    /// The word that introduces it.
    pub keyword: Span,
    pub depth: Depth,
    pub operations: Vec<OperationCase>,
    pub value: Vec<Case>,
    pub finally: Vec<Case>,
}

#[derive(Debug)]
pub struct OperationCase {
    /// From `effect` to the continuation.
    pub head: Span,
    /// The `hits` of `hits#get`.
    pub instance: Option<Name>,
    pub operation: Name,
    pub argument: Option<Pattern>,
    pub continuation: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Pattern {
    pub span: Span,
    pub kind: PatternKind,
}

#[derive(Debug)]
pub enum PatternKind {
    Wildcard,
    Var(Name),
    Alias(Box<Pattern>, Name),
    Literal(Literal),
    /// `'a' .. 'z'`
    Range(RangeInclusive<u8>),
    Tuple(Vec<Pattern>),
    List(Vec<Pattern>),
    Cons(Box<Pattern>, Box<Pattern>),
    Construct(Name, Option<Box<Pattern>>),
    Record(Vec<(Name, Pattern)>),
    Or(Vec<Pattern>),
    Annotated(Box<Pattern>, Type),
}

impl Name {
    pub fn is_capitalised(&self) -> bool {
        self.base().starts_with(|c: char| c.is_ascii_uppercase())
    }

    /// The `List` of `List.map`.
    pub fn prefix(&self) -> Option<&str> {
        self.text
            .split_once('.')
            .map(|(prefix, _)| prefix)
            .filter(|it| it.starts_with(|c: char| c.is_ascii_uppercase()))
    }

    /// The text without any prefix.
    pub fn base(&self) -> &str {
        &self.text[self.prefix().map_or(0, |prefix| prefix.len() + 1)..]
    }

    /// The `Word_wrap` of the module `Text.Word_wrap`.
    pub fn last_part(&self) -> &str {
        self.text.rsplit('.').next().unwrap_or_default()
    }

    /// The `text/word_wrap.eff` of the module `Text.Word_wrap`.
    pub fn module_file(&self) -> String {
        format!("{}.eff", self.text.to_lowercase().replace('.', "/"))
    }

    /// Whether it is spelled with letters, as most operators are not.
    pub fn is_word(&self) -> bool {
        self.base().starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    pub fn is_hole(&self) -> bool {
        self.text.is_empty()
    }

    pub fn without_prefix(&self) -> Name {
        Name { text: self.base().into(), span: self.span }
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl Expr {
    pub fn without_annotations(&self) -> &ExprKind {
        match &self.kind {
            ExprKind::Annotated(inner, _) => inner.without_annotations(),
            kind => kind,
        }
    }

    /// A function's parameters as in `key _ ()`, if any has a name.
    pub fn parameter_names(&self) -> Option<String> {
        let ExprKind::Fun(params, _) = self.without_annotations() else { return None };
        fn word(param: &Pattern) -> &str {
            match &param.kind {
                PatternKind::Annotated(inner, _) => word(inner),
                PatternKind::Var(name) => &name.text,
                PatternKind::Literal(Literal::Unit) => "()",
                _ => "_",
            }
        }
        let words: Vec<_> = params.iter().map(word).gather();
        words.iter().any(|word| !matches!(*word, "_" | "()")).then(|| words.join(" "))
    }
}

impl Type {
    /// The dirts that are written directly in it.
    pub fn dirts(&self) -> impl Iterator<Item = &Dirt> {
        let written = match &self.kind {
            TypeKind::Dirt(dirt) => [Some(dirt), None],
            TypeKind::Function(_, _, dirt) => [dirt.as_ref(), None],
            TypeKind::Handler(_, inner, _, outer) => [inner.as_ref(), outer.as_ref()],
            _ => [None, None],
        };
        written.into_iter().flat_map(|first| std::iter::successors(first, |dirt| dirt.and.as_deref()))
    }

    /// Calls `visit` on this type and on each type inside it.
    pub fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Type)) {
        visit(self);
        match &self.kind {
            TypeKind::Param(_) | TypeKind::Dirt(_) => {}
            TypeKind::Named(_, parts)
            | TypeKind::Tuple(parts)
            | TypeKind::Union(parts)
            | TypeKind::Intersection(parts) => parts.iter().for_each(|part| part.visit(visit)),
            TypeKind::Recursive(inner, _) | TypeKind::Quantified(_, inner) | TypeKind::Borrowed(inner) => {
                inner.visit(visit)
            }
            TypeKind::Function(left, right, _) | TypeKind::Handler(left, _, right, _) => {
                left.visit(visit);
                right.visit(visit);
            }
        }
        let arguments = self.dirts().flat_map(|dirt| &dirt.atoms).flat_map(|(_, arguments, _)| arguments);
        arguments.for_each(|argument| argument.visit(visit));
    }
}
