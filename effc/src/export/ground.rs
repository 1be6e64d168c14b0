//! Finds the one instance of an inferred type that Rust can be given.
//!
//! Subtyping makes types more general than their authors think: `fun n -> if n < 0 then 0 else n` is an
//! `'a -> 'a | int`. Making all the parts of each union and intersection equal gives the ML type. Its
//! variables are those that are left, and one for each `top` that is taken and each `empty` that is given
//! as an argument: `top list -> empty option` is `'a list -> 'b option`.

use crate::collections::{Fill, FxHashMap, Gather};
use crate::core::Program;
use crate::declarations::{DeclaredAtom, DirtExpr, OperationId, TypeArg, TypeExpr};
use crate::types::{Description, Effect, Effects, Parameter, Polarity, Slot};

/// Why a type has no such instance: what it is, and what to do about that.
pub struct Problem(pub &'static str, pub &'static str);

pub const POLYMORPHIC: Problem =
    Problem("polymorphic", "Rust needs one type; add an annotation, such as `(x : int)`");
const MIXED: Problem =
    Problem("a union", "Rust needs one type; declare a variant with a constructor for each");
const RECURSIVE: Problem = Problem("recursive", "Rust needs a name for it; declare it with `type`");

/// A type without unions or intersections, whose variables are numbered from 0.
pub struct Instance {
    /// With its dirts.
    pub described: Description,
    pub ty: TypeExpr,
    /// The arguments of the generic operations that calling it may perform.
    pub operations: Vec<(OperationId, Vec<TypeExpr>)>,
    pub variables: usize,
}

/// `dirt` stands for each dirt that is an argument.
pub fn instantiate(core: &Program, ty: &Description, dirt: &DirtExpr) -> Result<Instance, Problem> {
    let mut unifier = Unifier { core, bound: FxHashMap::default(), open: Vec::new(), free: Vec::new() };
    let ty = unifier.without_lattice(ty)?;
    // The arguments of operations may bind variables too.
    let (draft, mut uses) =
        (unifier.resolve(&ty, Polarity::Positive, false)?, FxHashMap::<_, Vec<_>>::default());
    for effect in arrows(&draft).flat_map(|(.., dirt)| dirt.atoms()) {
        let (id, arguments) = match effect {
            Effect::Applied(id, arguments) => (*id, &arguments[..]),
            Effect::Declared(DeclaredAtom::Operation(id)) => (*id, &[][..]),
            _ => continue,
        };
        let count = core.declarations.operations[id].kinds.len();
        let known = uses.entry(id).or_insert_with(|| vec![None; count]);
        for (known, argument) in known.iter_mut().zip(arguments) {
            let Parameter::Type(argument) = argument else { continue };
            let argument = unifier.without_lattice(argument)?;
            *known = Some(known.take().map_or(Ok(argument.clone()), |known| unifier.unify(known, argument))?);
        }
    }
    unifier.free.clear();
    let (described, mut operations) = (unifier.resolve(&ty, Polarity::Positive, false)?, Vec::new());
    for (id, arguments) in uses {
        let argument = |(index, argument): (usize, Option<Description>)| {
            let mut polarity = Polarity::Negative;
            core.declarations.operations[id].param.visit(&mut |ty| {
                polarity = if *ty == TypeExpr::Param(index) { Polarity::Positive } else { polarity };
            });
            let argument = argument.map(|argument| unifier.resolve(&argument, polarity, true)).transpose()?;
            Ok(written(&argument.unwrap_or_else(|| unifier.variable(None)), dirt))
        };
        operations.push((id, arguments.into_iter().enumerate().map(argument).collect::<Result<_, _>>()?));
    }
    Ok(Instance { ty: written(&described, dirt), described, operations, variables: unifier.free.len() })
}

/// The parameter, the result and the dirt of each arrow along the spine of `ty`.
pub fn arrows(ty: &Description) -> impl Iterator<Item = (&Description, &Description, &Effects)> {
    fn arrow(ty: &Description) -> Option<(&Description, &Description, &Effects)> {
        if let Description::Function(param, result, dirt) = ty { Some((param, result, dirt)) } else { None }
    }
    std::iter::successors(arrow(ty), |(_, result, _)| arrow(result))
}

fn children(ty: &mut Description) -> Vec<&mut Description> {
    use Description::*;
    match ty {
        Tuple(parts) | Union(parts) | Intersection(parts) => parts.iter_mut().gather(),
        Function(from, to, _) | Handler(from, _, to, _) => vec![from, to],
        Array(item, _) | Recursive(item, _) => vec![item],
        Named(_, parameters) | Instance(_, parameters, _) => {
            let types = parameters.iter_mut().filter_map(|parameter| match parameter {
                Parameter::Type(ty) => Some(ty),
                Parameter::Dirt(_) => None,
            });
            types.gather()
        }
        Variable(_) | Unknown | Top | Empty | Base(_) | Scope(_) | Answer | Rigid(_) => Vec::new(),
    }
}

struct Unifier<'a> {
    core: &'a Program,
    bound: FxHashMap<usize, Description>,
    /// The variables that are being looked through, where meeting one again means a cycle.
    open: Vec<usize>,
    /// For each variable of the instance, the one that it was, if any.
    free: Vec<Option<usize>>,
}

impl Unifier<'_> {
    fn without_lattice(&mut self, ty: &Description) -> Result<Description, Problem> {
        let mut ty = ty.clone();
        for child in children(&mut ty) {
            *child = self.without_lattice(child)?;
        }
        match ty {
            Description::Recursive(..) => Err(RECURSIVE),
            Description::Union(parts) | Description::Intersection(parts) => {
                parts.into_iter().try_fold(Description::Empty, |all, part| self.unify(all, part))
            }
            ty => Ok(ty),
        }
    }

    fn unify(&mut self, first: Description, second: Description) -> Result<Description, Problem> {
        use Description::*;
        match (first, second) {
            (Empty | Top, other) | (other, Empty | Top) => Ok(other),
            (Variable(a), Variable(b)) if self.root(a) == self.root(b) => Ok(Variable(a)),
            (Variable(variable), other) | (other, Variable(variable)) => {
                let variable = self.root(variable);
                let unified = match (self.bound.remove(&variable), other) {
                    (None, Variable(other)) => Variable(self.root(other)),
                    (None, other) => other,
                    (Some(known), other) => self.through(variable, |this| this.unify(known, other))?,
                };
                self.bound.insert(variable, unified);
                Ok(Variable(variable))
            }
            (mut first, mut second) => {
                match (&mut first, &second) {
                    (Base(a), Base(b)) if a == b => {}
                    (Named(a, _), Named(b, _)) if a == b => {}
                    (Tuple(a), Tuple(b)) if a.len() == b.len() => {}
                    (Function(.., a), Function(.., b)) => a.0.put_all(b.0.iter().cloned()),
                    _ => return Err(MIXED),
                }
                for (ours, theirs) in children(&mut first).into_iter().zip(children(&mut second)) {
                    *ours = self.unify(ours.clone(), theirs.clone())?;
                }
                Ok(first)
            }
        }
    }

    fn root(&self, mut variable: usize) -> usize {
        for _ in 0..self.bound.len() {
            let Some(&Description::Variable(next)) = self.bound.get(&variable) else { break };
            variable = next;
        }
        variable
    }

    fn through<T>(
        &mut self,
        variable: usize,
        look: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        if self.open.contains(&variable) {
            return Err(RECURSIVE);
        }
        self.open.push(variable);
        let found = look(self)?;
        self.open.pop();
        Ok(found)
    }

    fn variable(&mut self, original: Option<usize>) -> Description {
        let known = original.and_then(|_| self.free.iter().position(|free| *free == original));
        self.free.put_all(known.is_none().then_some(original));
        Description::Variable(known.unwrap_or(self.free.len() - 1))
    }

    /// `empty` is a type of its own as a result, but `empty list` is the type of a list of anything.
    fn resolve(
        &mut self,
        ty: &Description,
        polarity: Polarity,
        is_argument: bool,
    ) -> Result<Description, Problem> {
        let slots: Vec<Slot> = match (ty, polarity) {
            (&Description::Variable(variable), _) => {
                let Some(known) = self.bound.get(&variable).cloned() else {
                    return Ok(self.variable(Some(variable)));
                };
                return self.through(variable, |this| this.resolve(&known, polarity, is_argument));
            }
            (Description::Top, Polarity::Negative) => return Ok(self.variable(None)),
            (Description::Empty, Polarity::Positive) if is_argument => return Ok(self.variable(None)),
            (Description::Top | Description::Unknown, _) => return Err(POLYMORPHIC),
            (Description::Function(..), _) => vec![Slot::Contravariant],
            (Description::Named(id, _), _) => {
                let types = &self.core.types;
                let arguments = types.graph.constructed(types.signatures.data[*id].ty).into_iter();
                let arguments = arguments.flat_map(|(_, arguments)| arguments.iter());
                let shown =
                    arguments.filter(|(slot, _)| matches!(slot, Slot::Covariant | Slot::Contravariant));
                shown.filter_map(|(slot, term)| term.as_type().map(|_| *slot)).gather()
            }
            _ => Vec::new(),
        };
        let (mut resolved, is_named) = (ty.clone(), matches!(ty, Description::Named(..)));
        for (index, child) in children(&mut resolved).into_iter().enumerate() {
            *child = self.resolve(
                child,
                slots.get(index).map_or(polarity, |slot| slot.within(polarity)),
                is_named,
            )?;
        }
        Ok(resolved)
    }
}

/// An instantiated type as it is written, with `dirt` for each that is an argument. What Rust has
/// nothing like becomes `top`.
fn written(ty: &Description, dirt: &DirtExpr) -> TypeExpr {
    let written = |part| written(part, dirt);
    match ty {
        Description::Base(base) => TypeExpr::Base(*base),
        Description::Empty => TypeExpr::Empty,
        Description::Variable(index) => TypeExpr::Param(*index),
        Description::Tuple(parts) => TypeExpr::Tuple(parts.iter().map(written).gather()),
        Description::Function(param, result, _) => {
            TypeExpr::Function(written(param).into(), written(result).into(), None)
        }
        Description::Named(id, parameters) => {
            let argument = |parameter: &Parameter| match parameter {
                Parameter::Type(ty) => TypeArg::Type(self::written(ty, dirt)),
                Parameter::Dirt(_) => TypeArg::Dirt(dirt.clone()),
            };
            TypeExpr::Named(*id, parameters.iter().map(argument).gather())
        }
        _ => TypeExpr::Top,
    }
}
