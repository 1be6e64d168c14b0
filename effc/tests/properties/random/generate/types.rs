//! The generator's own types, which guide it. They are simpler than the compiler's, and every program
//! that they allow has a principal type.

/// A set of operations, static instances, scopes and dirt variables, one bit for each. Built-in
/// operations are allowed everywhere and have no bit.
pub type Effects = u128;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    Empty,
    Shape,
    Point,
    Tuple(Vec<Type>),
    List(Box<Type>),
    Option(Box<Type>),
    Tree(Box<Type>),
    Union(Box<Type>, Box<Type>),
    Function(Box<Type>, Box<Type>, Effects),
    Handler {
        input: Box<Type>,
        handled: Effects,
        output: Box<Type>,
        effects: Effects,
    },
    Stream(Effects),
    /// An instance of `state`. With no effects, it is a global reference.
    Cell(Box<Type>, Effects),
    Array(Box<Type>, Effects),
    /// An instance of the interface `source`.
    Source(Effects),
    /// A local instance of the interface `exc`.
    Exception(Effects),
    /// An instance of the interface `chooser`, whose methods are polymorphic.
    Chooser(Effects),
    /// A record with a field that quantifies over a type, and what that field performs.
    Reorder(Effects),
    /// A record with a field that quantifies over a scope.
    Job,
    /// Its own bit, and what is allowed outside it.
    Scope(Effects, Effects),
    Variable(usize),
}

/// What the variables of a polymorphic function stand for at one call.
#[derive(Default)]
pub struct Instantiation {
    pub types: Vec<(usize, Type)>,
    pub effects: Vec<(Effects, Effects)>,
}

impl Instantiation {
    pub fn effects(&self, effects: Effects) -> Effects {
        let kept = self.effects.iter().fold(effects, |kept, (bit, _)| kept & !bit);
        self.effects.iter().filter(|(bit, _)| effects & bit != 0).fold(kept, |all, (_, by)| all | by)
    }

    pub fn get(&self, variable: usize) -> Option<&Type> {
        self.types.iter().find(|(known, _)| *known == variable).map(|(_, ty)| ty)
    }
}

pub fn within(effects: Effects, allowed: Effects) -> bool {
    effects & !allowed == 0
}

impl Type {
    pub fn list(self) -> Type {
        Type::List(Box::new(self))
    }

    pub fn option(self) -> Type {
        Type::Option(Box::new(self))
    }

    pub fn tree(self) -> Type {
        Type::Tree(Box::new(self))
    }

    pub fn to(self, result: Type, effects: Effects) -> Type {
        Type::Function(Box::new(self), Box::new(result), effects)
    }

    pub fn fits(&self, expected: &Type) -> bool {
        use Type::*;
        match (self, expected) {
            _ if self == expected => true,
            (_, Union(first, second)) => self.fits(first) || self.fits(second),
            (List(found), List(expected)) | (Option(found), Option(expected)) => found.fits(expected),
            (Tuple(found), Tuple(expected)) => {
                found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| a.fits(b))
            }
            (Function(from, to, effects), Function(given, expected, allowed)) => {
                given.fits(from) && to.fits(expected) && within(*effects, *allowed)
            }
            (Stream(effects), Stream(allowed)) | (Reorder(effects), Reorder(allowed)) => {
                within(*effects, *allowed)
            }
            _ => false,
        }
    }

    /// Whether its values can be tested for equality, and print in full.
    pub fn is_comparable(&self) -> bool {
        use Type::*;
        match self {
            Unit | Bool | Int | Float | Char | String | Shape | Point => true,
            Tuple(parts) => parts.iter().all(Type::is_comparable),
            List(part) | Option(part) | Tree(part) => part.is_comparable(),
            Union(first, second) => first.is_comparable() && second.is_comparable(),
            _ => false,
        }
    }

    /// Whether it is comparable and has no union, whose sides have no order.
    pub fn is_ordered(&self) -> bool {
        use Type::*;
        match self {
            Tuple(parts) => parts.iter().all(Type::is_ordered),
            List(part) | Option(part) | Tree(part) => part.is_ordered(),
            Union(..) => false,
            _ => self.is_comparable(),
        }
    }

    /// Chooses for some of `variables` so that `self` becomes more like `target`.
    pub fn match_with(&self, target: &Type, variables: &[usize], chosen: &mut Instantiation) {
        use Type::*;
        match (self, target) {
            (Variable(id), _) if variables.contains(id) && chosen.get(*id).is_none() => {
                chosen.types.push((*id, target.clone()));
            }
            (List(a), List(b))
            | (Option(a), Option(b))
            | (Tree(a), Tree(b))
            | (Function(_, a, _), Function(_, b, _)) => {
                a.match_with(b, variables, chosen);
            }
            (Tuple(parts), Tuple(targets)) => {
                parts.iter().zip(targets).for_each(|(a, b)| a.match_with(b, variables, chosen))
            }
            _ => {}
        }
    }

    pub fn instantiate(&self, with: &Instantiation) -> Type {
        use Type::*;
        let part = |ty: &Type| Box::new(ty.instantiate(with));
        match self {
            Unit | Bool | Int | Float | Char | String | Empty | Shape | Point | Job => self.clone(),
            Variable(id) => with.get(*id).unwrap_or(self).clone(),
            Tuple(parts) => Tuple(parts.iter().map(|part| part.instantiate(with)).collect()),
            List(element) => List(part(element)),
            Option(content) => Option(part(content)),
            Tree(element) => Tree(part(element)),
            Union(first, second) => Union(part(first), part(second)),
            Function(from, to, effects) => Function(part(from), part(to), with.effects(*effects)),
            Handler { input, handled, output, effects } => Handler {
                input: part(input),
                handled: *handled,
                output: part(output),
                effects: with.effects(*effects),
            },
            Stream(effects) => Stream(with.effects(*effects)),
            Cell(content, scope) => Cell(part(content), with.effects(*scope)),
            Array(element, scope) => Array(part(element), with.effects(*scope)),
            Source(scope) => Source(with.effects(*scope)),
            Exception(own) => Exception(with.effects(*own)),
            Chooser(own) => Chooser(with.effects(*own)),
            Reorder(effects) => Reorder(with.effects(*effects)),
            Scope(own, outside) => Scope(with.effects(*own), *outside),
        }
    }

    /// How an annotation writes it, if it can. Dirts are left to be inferred.
    pub fn written(&self) -> Option<String> {
        Some(match self {
            Type::Unit => "unit".into(),
            Type::Bool => "bool".into(),
            Type::Int => "int".into(),
            Type::Float => "float".into(),
            Type::Char => "char".into(),
            Type::String => "string".into(),
            Type::Shape => "shape".into(),
            Type::Point => "point".into(),
            Type::List(element) => format!("{} list", element.written()?),
            Type::Option(content) => format!("{} option", content.written()?),
            Type::Tree(element) => format!("{} tree", element.written()?),
            Type::Union(first, second) => format!("({} | {})", first.written()?, second.written()?),
            Type::Function(from, to, _) => format!("({} -> {})", from.written()?, to.written()?),
            Type::Tuple(parts) => {
                format!("({})", parts.iter().map(Type::written).collect::<Option<Vec<_>>>()?.join(" * "))
            }
            _ => return None,
        })
    }

    /// The shortest closed expression of this type, if there is one.
    pub fn simplest(&self) -> Option<String> {
        Some(match self {
            Type::Unit => "()".into(),
            Type::Bool => "true".into(),
            Type::Int => "0".into(),
            Type::Float => "0.".into(),
            Type::Char => "'a'".into(),
            Type::String => "\"\"".into(),
            Type::Shape => "Dot".into(),
            Type::Point => "{x = 0; tag = \"\"}".into(),
            Type::List(_) => "[]".into(),
            Type::Option(_) => "None".into(),
            Type::Tree(_) => "Leaf".into(),
            Type::Stream(_) => "Done".into(),
            Type::Union(first, _) => first.simplest()?,
            Type::Function(_, to, _) => format!("(fun _ -> {})", to.simplest()?),
            Type::Tuple(parts) => {
                format!("({})", parts.iter().map(Type::simplest).collect::<Option<Vec<_>>>()?.join(", "))
            }
            _ => return None,
        })
    }
}
